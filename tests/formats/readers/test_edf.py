import edfio
import numpy as np
import pytest

from miapp.eeg.recording import Event
from miapp.errors import MiappError
from miapp.formats.read import read_recording

MICROVOLTS = np.random.default_rng(0).normal(0, 20, (3, 1000))


def signal(label, values=MICROVOLTS[0], unit="uV", rate=100):
    return edfio.EdfSignal(values, rate, label=label, physical_dimension=unit)


def write(path, signals, annotations=()):
    notes = [edfio.EdfAnnotation(*note) for note in annotations]
    edfio.Edf(signals, annotations=notes).write(path)
    return path


def test_a_real_run_agrees_with_another_reader(real_data):
    path = real_data / "eegmmidb/S007/S007R04.edf"
    recording, peer = read_recording(path), edfio.read_edf(path)
    assert (recording.sfreq, recording.data.dtype, recording.warnings) == (160, np.float32, ())
    assert recording.channels[:4] == ("FC5", "FC3", "FC1", "FCz")
    np.testing.assert_allclose(recording.data, [s.data for s in peer.signals], atol=1e-3)
    assert [e.name for e in recording.events] == [note.text for note in peer.annotations]
    np.testing.assert_allclose(
        [(e.onset_s, e.duration_s) for e in recording.events],
        [(note.onset, note.duration) for note in peer.annotations],
    )


def test_a_real_cut_off_download_opens_with_a_warning(real_data):
    recording = read_recording(real_data / "formats/truncated.edf")
    assert recording.duration_s == 48
    assert "cut short" in recording.warnings[0]
    assert "123 s" in recording.warnings[0]


@pytest.mark.parametrize(
    ("unit", "per_microvolt", "doubted"),
    [
        *[("uV", 1, False), ("uv", 1, False), ("", 1, False)],
        *[("mV", 1e-3, False), ("V", 1e-6, False), ("nV", 1e3, False)],
        *[("V", 1, True), ("uV", 1e-6, True)],
    ],
)
def test_samples_come_in_microvolts(tmp_path, unit, per_microvolt, doubted):
    path = write(tmp_path / "a.EDF", [signal("C3", MICROVOLTS[0] * per_microvolt, unit)])
    recording = read_recording(path)
    np.testing.assert_allclose(recording.data[0], MICROVOLTS[0], atol=0.01)
    assert bool(recording.warnings) == doubted


def test_only_eeg_is_kept_under_standard_names(tmp_path):
    signals = [
        signal("ECG", np.tile(MICROVOLTS[2], 4), rate=400),
        signal("EEG T3-REF", MICROVOLTS[0]),
        signal("EOG left"),
        signal("cz", MICROVOLTS[1] / 1000, "mV"),
        signal("cz", MICROVOLTS[2]),
        signal("Slow", MICROVOLTS[0, :10], rate=1),
    ]
    recording = read_recording(write(tmp_path / "a.edf", signals))
    assert (recording.channels, recording.sfreq) == (("T7", "Cz", "Cz-2"), 100)
    np.testing.assert_allclose(recording.data, MICROVOLTS, atol=0.01)
    assert recording.warnings == ("Left out, being sampled at another rate: Slow.",)


@pytest.mark.parametrize("stored", ["Füße".encode(), "Füßexx".encode("latin-1")])
def test_annotations_in_either_encoding(tmp_path, stored):
    path = write(tmp_path / "a.edf", [signal("C3")], [(2.5, 4, "123456")])
    path.write_bytes(path.read_bytes().replace(b"123456", stored))
    (event,) = read_recording(path).events
    assert (event.onset_s, event.name[:4], event.duration_s) == (2.5, "Füße", 4)


def test_a_gap_in_a_discontinuous_file_is_a_break(tmp_path):
    path = write(tmp_path / "a.edf", [signal("C3")], [(1.5, 2, "early"), (9.25, 2, "late")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    # The last record, and its annotation, begin at 50 s instead of 9 s.
    last = b"+9\x14\x14\x00+9.25\x152\x14late\x14"
    assert last in content
    path.write_bytes(content.replace(last, b"+50\x14\x14\x00+50.25\x152\x14la\x14"))
    recording = read_recording(path)
    assert recording.breaks == (900,)
    assert recording.events == (Event(1.5, "early", 2), Event(9.25, "la", 2))


def test_cut_anywhere_it_gives_the_whole_records_or_a_message(tmp_path):
    path = write(tmp_path / "a.edf", [signal("C3")], [(0.5, 1, "T1")])
    content, whole = path.read_bytes(), read_recording(path).data
    header = 3 * 256
    record = (len(content) - header) // 10
    for size in range(1, len(content), 97):
        path.write_bytes(content[:size])
        if size < header + record:
            with pytest.raises(MiappError, match=r"cut (short|off)"):
                read_recording(path)
        else:
            recording = read_recording(path)
            assert np.array_equal(recording.data, whole[:, : (size - header) // record * 100])
            assert "cut short" in recording.warnings[0]


def test_an_impossible_rate_is_refused(tmp_path):
    path = write(tmp_path / "a.edf", [signal("C3")])
    content = path.read_bytes()
    path.write_bytes(content[:244] + b"0.000001" + content[252:])
    with pytest.raises(MiappError, match="up to 100000 Hz"):
        read_recording(path)


def test_a_file_without_eeg_is_refused(tmp_path):
    with pytest.raises(MiappError, match="no EEG channel, only: ECG"):
        read_recording(write(tmp_path / "a.edf", [signal("ECG")]))
