"""Damaged and oversized files end in a recording or a MiappError, and soon."""

import faulthandler
import gzip
import io
import os
import shutil
import struct
import tracemalloc
import zipfile
import zlib
from contextlib import suppress

import numpy as np
import pytest
import scipy.sparse
from scipy.io import loadmat, savemat

from miapp.eeg.trials import cut_trials
from miapp.errors import MiappError
from miapp.formats.read import read_recording
from tests.formats import vendor_files

ROUNDS = int(os.environ.get("MIAPP_DAMAGE_ROUNDS", 12))
EXTREMES = (b"\xff\xff\xff\x7f", b"\xff\xff\xff\xff", bytes(4), b"9e99", b'",;\n')
CASES = (
    *(
        f"matlab_layouts/{n}.mat"
        for n in ("bnci", "recoverix", "openvibe", "cho", "lee", "fieldtrip")
    ),
    *(f"unread_kinds/{name}" for name in ("trials.npz", "run.xlsx", "run.easy")),
    "gtec_trials/gtec.mat",
    "liu_mat/stroke.mat",
    "late_words/hand.csv",
    "emotiv_edf/emotiv.edf",
    "marked_bad/bad_raw.fif",
    "brainvision_text/text.vhdr",
    "label_files/by_onset.csv",
)
VENDORS = ("neuroscan", "ant", "curry", "egi_raw", "nicolet", "persyst")


def damaged(content, rng):
    """Mostly near either end, where headers and tables of events lie."""
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        at = int(len(content) ** rng.uniform(0.3, 1)) - 1
        at = len(content) - 1 - at if rng.random() < 0.3 else at
        kind = rng.integers(8)
        if kind == 0:
            del content[max(at, 2) : max(at, 2) + rng.choice([1, 100, len(content)])]
        elif kind < 4:
            content[at & ~3 : (at & ~3) + 4] = EXTREMES[rng.integers(len(EXTREMES))]
        else:
            content[at] = rng.integers(256)
    return bytes(content)


def damaged_inside(content, rng):
    """With the archive's checksums mended, so that the damage reaches what reads its members."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as new:
        chosen = rng.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), rng) if name == chosen else old.read(name))
    return packed.getvalue()


@pytest.mark.parametrize("name", [*CASES, *VENDORS])
def test_damage_gives_a_sound_recording_or_a_message(case, tmp_path, name):
    if name in VENDORS:
        path = getattr(vendor_files, name)(tmp_path)
        parts = sorted(tmp_path.iterdir())
    else:
        path = shutil.copytree(case(name).parent, tmp_path / "a") / case(name).name
        parts = sorted(path.parent.glob("text.*")) or [path]
    path, labels = (path.with_name("plain.edf"), path) if "label" in name else (path, None)
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    assert read_recording(path, sfreq=128, labels=labels).data.size
    faulthandler.dump_traceback_later(60 + ROUNDS, exit=True, file=2)
    try:
        for _ in range(ROUNDS):
            part = parts[rng.integers(len(parts))]
            content = part.read_bytes()
            inside = content.startswith(b"PK") and rng.random() < 0.7
            part.write_bytes((damaged_inside if inside else damaged)(content, rng))
            try:
                check_sound(read_recording(path, sfreq=128, labels=labels))
            except MiappError as error:
                assert error.cause and error.remedy
            part.write_bytes(content)
    finally:
        faulthandler.cancel_dump_traceback_later()


def check_sound(recording):
    n_channels, n_samples = recording.data.shape
    assert n_channels == len(set(recording.channels)) and not np.isinf(recording.data).any()
    assert recording.auxiliary is None or recording.auxiliary.data.shape[1] == n_samples
    assert all(0 < sample < n_samples for sample in recording.breaks)
    for event in recording.events:
        assert 0 <= event.onset_s <= recording.duration_s and 0 <= event.duration_s < np.inf
    cut_trials([recording], {event.name: "left" for event in recording.events[:3]})


def test_damage_to_the_elements_of_a_matlab_file_never_crashes(tmp_path):
    parts = {"names": np.array(["C3", "C4"], object), "z": [1j, 2], "links": scipy.sparse.eye(3)}
    savemat(path := tmp_path / "a.mat", {"s": parts, "X": np.ones((2, 2, 20)), "fs": 100})
    content, rng, opened = np.frombuffer(path.read_bytes(), np.uint8), np.random.default_rng(0), 0
    for _ in range(25 * ROUNDS):
        changed = content.copy()
        changed[128 + 4 * rng.integers(160, size=2)] = rng.choice([*range(20), 255], 2)
        path.write_bytes(changed.tobytes())
        with suppress(MiappError):
            opened += read_recording(path).sfreq > 0
    assert 0 < opened < 25 * ROUNDS


def packed_zeros(path, member, start, megabytes=120):
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=4) as archive:
        archive.writestr(member, start + bytes(megabytes * 10**6))


def npy_header(shape):
    header = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header, fields)
    return header.getvalue()


def mat_with_shape(path, value, shape):
    """A variable inside a structure, where a list of the file's variables does not show it."""
    savemat(path, {"s": {"X": value}})
    assert loadmat(path)["s"].size
    old = struct.pack("<4i", 5, 8, *value.shape)
    path.write_bytes(path.read_bytes().replace(old, struct.pack("<4i", 5, 8, *shape)))


def mat_of_zeros(path):
    savemat(path, {"s": {"X": np.zeros((15, 10**6))}}, do_compression=True)


OVERSIZED = {
    "zeros.npz": lambda path: packed_zeros(path, "X.npy", npy_header((15, 10**6))),
    "claim.npz": lambda path: packed_zeros(path, "X.npy", npy_header((10**5, 10**6)), 0),
    "claim.npy": lambda path: path.write_bytes(npy_header((900, 10**6))),
    "strings.xlsx": lambda path: packed_zeros(path, "xl/sharedStrings.xml", b""),
    "zeros.mat": mat_of_zeros,
    "numbers.mat": lambda path: mat_with_shape(path, np.ones((2, 3)), (10**5, 10**5)),
    "cells.mat": lambda path: mat_with_shape(path, np.ones((2, 3), object), (900, 10**6)),
    "zeros.fif.gz": lambda path: path.write_bytes(gzip.compress(bytes(10**7)) * 12),
}


@pytest.mark.parametrize("name", OVERSIZED)
def test_what_would_exhaust_memory_is_refused_before_it_is_spent(case, tmp_path, name):
    OVERSIZED[name](tmp_path / name)
    for known in ("unread_kinds/trials.npz", "unread_kinds/run.xlsx", "marked_bad/bad_raw.fif"):
        if known.endswith(name.split(".")[1]) or (
            "npz" in known and name.endswith((".mat", ".npy"))
        ):
            read_recording(case(known))  # so that what the reader imports is not counted
    tracemalloc.start()
    try:
        with pytest.raises(MiappError, match=r"reads up to|cut short|less than it claims"):
            read_recording(tmp_path / name, sfreq=100)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
