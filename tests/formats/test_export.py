import html
from dataclasses import replace

import mne
import mne_bids
import numpy as np
import pytest

from miapp.eeg.recording import Event, Recording
from miapp.errors import MiappError
from miapp.formats.export import FORMATS, export_runs
from miapp.formats.read import read_recording, runs_at
from miapp.formats.reading.bids import bids_subjects

# Offsets as a DC-coupled amplifier has them, and a length that fills no whole EDF record.
EEG = np.random.default_rng(0).normal(0, 20, (3, 1234)) + np.array([[60_000], [-450_000], [0]])
EVENTS = (Event(0, "start"), Event(1, "left", 2), Event(3.5, "Füße, 王: 1"), Event(4, "769", 0.5))
RUN = Recording(
    EEG.astype(np.float32),
    250.0,
    ("C3", "Cz", "C4"),
    (*EVENTS, Event(4.6, "note: Mrs Smith sneezed")),
    name="Smith.xdf",
    metadata={"patient": "Smith"},
)
every_format = pytest.mark.parametrize("format", FORMATS)


def through_mne(path, format):
    if format == "bids":
        return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path), verbose="error")
    return mne.io.read_raw(path, verbose="error")


def marks(raw):
    return [
        Event(
            round(a["onset"], 4),
            html.unescape(a["description"]).removeprefix("Comment/"),
            round(a["duration"], 4),
        )
        for a in raw.annotations
    ]


@every_format
def test_mne_reads_back_the_samples_and_events(tmp_path, format):
    (path,) = export_runs([RUN], tmp_path, format, "P-07").files
    raw = through_mne(path, format)
    assert (raw.ch_names, raw.info["sfreq"]) == (["C3", "Cz", "C4"], 250)
    step = 0.04 if format == "fif" else 0.002  # FIF rounds to single precision again, in volts
    np.testing.assert_allclose(raw.get_data()[:, :1234] * 1e6, RUN.data, atol=step, rtol=0)
    padding = [Event(4.936, "BAD_ACQ_SKIP", 0.064)] if format == "edf" else []
    assert marks(raw) == [*EVENTS, *padding]


@every_format
def test_lost_samples_and_breaks_survive(tmp_path, format):
    data = RUN.data.copy()
    data[:, 300:320], data[1, 700:705], data[:, -3:] = np.nan, np.nan, np.nan
    (path,) = export_runs([replace(RUN, data=data, breaks=(800,))], tmp_path, format, "a").files
    raw = through_mne(path, format)
    assert Event(3.2, "BAD boundary") in marks(raw)
    if format == "edf":
        assert Event(1.2, "BAD_ACQ_SKIP", 0.08) in marks(raw)
        assert np.nanmax(np.abs(raw.get_data()[:, :1234] * 1e6 - data)) < 0.002
    else:
        np.testing.assert_allclose(raw.get_data() * 1e6, data, atol=0.04, rtol=0)
    again = read_recording(path)
    np.testing.assert_allclose(again.data, data, atol=0.07, rtol=0)
    assert (again.breaks, again.events) == ((800,), EVENTS)


@every_format
def test_no_name_goes_out_and_only_the_owner_can_read(tmp_path, format):
    export_runs([RUN], tmp_path / "out", format, "../P 07")
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert any(path.name.startswith("sub-P07_") for path in files)
    for path in files:
        assert b"Smith" not in path.read_bytes() + bytes(path)
        assert (path.stat().st_mode & 0o077, path.relative_to(tmp_path).parts[0]) == (0, "out")
    (path,) = export_runs([RUN], tmp_path / "noted", format, "a", notes=True).files
    assert read_recording(path).events[-1].name == "note: Mrs Smith sneezed"


@pytest.mark.parametrize("sfreq", [160, 512.5, 249.87, 1000 / 3])
def test_edf_keeps_an_odd_rate_and_shortens_odd_names(tmp_path, sfreq):
    names = ("A very long channel 1", "A very long channel 2", "Ü")
    done = export_runs(
        [replace(RUN, sfreq=sfreq, channels=names, events=())], tmp_path, "edf", "王"
    )
    again = read_recording(done.files[0])
    assert (again.sfreq, again.data.shape) == (pytest.approx(sfreq, rel=1e-6), (3, 1234))
    assert "names are changed" in done.warnings[0]


def test_coarse_edf_is_warned_of(tmp_path):
    drifting = RUN.data + np.linspace(0, 1e5, 1234, dtype=np.float32) * [[1], [0], [0]]
    (warning,) = export_runs([replace(RUN, data=drifting)], tmp_path, "edf", "a").warnings
    assert "range of C3 is stored in steps of up to 1.5 uV" in warning


def test_bids_grows_by_subjects_and_overwrites_nothing(tmp_path):
    first = export_runs([RUN] * 3, tmp_path, "bids", "a", [1, 1, 2]).files
    second = export_runs([replace(RUN, events=())], tmp_path, "bids", "b", [1]).files
    assert first[2] == tmp_path / "sub-a/ses-02/eeg/sub-a_ses-02_task-imagery_run-01_eeg.vhdr"
    assert bids_subjects(tmp_path) == {"sub-a": first, "sub-b": second}
    assert runs_at(tmp_path / "sub-a/ses-01") == first[:2]
    people = (tmp_path / "participants.tsv").read_text("utf-8-sig").splitlines()
    assert [line.split()[0] for line in people] == ["participant_id", "sub-a", "sub-b"]
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    with pytest.raises(MiappError, match="exists already"):
        export_runs([RUN, RUN], tmp_path, "bids", "b", [2, 1])
    assert before == {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}


def test_the_tables_of_bids_overrule_the_file(tmp_path):
    folder = tmp_path / "sub-a/eeg"
    export_runs([RUN], folder, "edf", "a")
    events = "onset\tduration\ttrial_type\tvalue\n1\tn/a\tcue\t1\n2\t2\tcue\t2\n3\t0\tend\t9\n"
    (tmp_path / "task-imagery_events.tsv").write_text(events)
    channels = "name\ttype\tstatus\nC3\tEEG\tgood\nCz\tEMG\tgood\nC4\tEEG\tbad\n"
    (folder / "sub-a_task-imagery_channels.tsv").write_text(channels)
    recording = read_recording(*runs_at(tmp_path))
    assert recording.channels == ("C3",)
    assert recording.events == (Event(1, "cue/1"), Event(2, "cue/2", 2), Event(3, "end"))
    assert recording.data.shape == (1, 1234)
