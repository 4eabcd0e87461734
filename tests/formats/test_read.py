import pickle
import sys
from pathlib import Path

import edfio
import numpy as np
import pytest

from miapp.eeg.trials import cut_trials
from miapp.errors import MiappError
from miapp.formats.read import read_recording, recordings_in
from miapp.formats.reading.limits import MAX_FILE_BYTES
from miapp.formats.runfile.writer import RunWriter


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.edf", None, "does not exist"),
        ("a.edf", b"", "is empty"),
        ("a.docx", b"PK", "not a kind of file"),
        ("a.edf", b"<html>Not found</html>", "content is something else"),
        ("a.xdf", b"0       ", "content is something else"),
        ("a.edf", b"0" + b"?" * 999, "damaged"),
        ("a.xdf", b"XDF:" + b"?" * 999, "no EEG stream"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_named_with_the_cause(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(MiappError, match=f"{name}.*{message}"):
        read_recording(tmp_path / name)


def test_a_missing_library_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    (tmp_path / "a.gdf").write_bytes(b"GDF 1.25")
    monkeypatch.setitem(sys.modules, "miapp.formats.readers.gdf", None)
    with pytest.raises(MiappError, match="part of miapp is missing"):
        read_recording(tmp_path / "a.gdf")


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(MiappError, match="is a folder"):
        read_recording(tmp_path)


@pytest.mark.parametrize("name", ["a.edf", "a.xdf"])
def test_random_damage_gives_a_sound_recording_or_a_message(tmp_path, name):
    rng = np.random.default_rng(0)
    path, eeg = tmp_path / name, rng.normal(0, 20, (1, 200))
    if name == "a.edf":
        notes = [edfio.EdfAnnotation(1, 1, "T1")]
        edfio.Edf([edfio.EdfSignal(eeg[0], 100, label="C3")], annotations=notes).write(path)
    else:
        with RunWriter(path, channels=["C3"], sfreq=100, classes=[], metadata={}) as writer:
            for k in range(0, 200, 20):
                writer.write_eeg(eeg[:, k : k + 20], np.arange(k, k + 20) / 100)
                writer.write_marker("beep", k / 100)
    original = np.frombuffer(path.read_bytes(), np.uint8)
    opened = 0
    for _ in range(100):
        content = original.copy()
        content[rng.integers(content.size, size=2)] = rng.integers(256, size=2)
        path.write_bytes(content.tobytes())
        try:
            recording = read_recording(path)
        except MiappError as error:
            assert name in error.cause
        else:
            opened += 1
            assert len(recording.data) == len(recording.channels)
            assert all(0 <= event.onset_s <= recording.duration_s for event in recording.events)
    assert 0 < opened < 100


def test_a_folder_lists_its_recordings_in_order(tmp_path):
    table = "C3,C4\n" + "1.5,2.5\n" * 200
    wanted = ["run2.edf", "run10.edf", "s.gdf", "t.csv", "v.vhdr"]
    others = ["s.mat", "t_labels.csv", "t_events.tsv", "v.dat", "v.vmrk", "._t.csv", "x-ica.fif"]
    for name in wanted + others:
        (tmp_path / name).write_text(table)
    (tmp_path / "notes.txt").write_text("Cap 2, size 56\n")
    assert [path.name for path in recordings_in(tmp_path)] == wanted


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)  # sparse, so it takes no room
    with pytest.raises(MiappError, match="up to 8 GB"):
        read_recording(tmp_path / "a.csv")


@pytest.mark.parametrize("suffix", [".mat", ".set", ".fif", ".dat", ".csv", ".pkl"])
def test_a_pickle_is_never_loaded(tmp_path, suffix):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    (tmp_path / f"a{suffix}").write_bytes(pickle.dumps(Trap()))
    with pytest.raises(MiappError):
        read_recording(tmp_path / f"a{suffix}")
    assert not (tmp_path / "ran").exists()


def test_runs_in_another_format_order_and_rate_combine(tmp_path):
    def waves(sfreq):
        return 20 * np.sin(2 * np.pi * np.outer([3, 7], np.arange(10 * sfreq) / sfreq))

    signals = [edfio.EdfSignal(waves(100)[n], 100, label=c) for n, c in enumerate(["C3", "C4"])]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(3, 4, "left")]).write(tmp_path / "a.edf")
    table = np.column_stack([*waves(200)[::-1], np.repeat([0, 1, 0], [600, 800, 600])])
    np.savetxt(tmp_path / "b.txt", table, header="c4 c3 marker")
    runs = [read_recording(tmp_path / "a.edf"), read_recording(tmp_path / "b.txt", sfreq=200)]
    first, second = cut_trials(runs, [None, {"1": "right"}]).data
    # Causal resampling delays by ten samples.
    np.testing.assert_allclose(second[:, 110:], first[:, 100:-10], atol=0.1)
