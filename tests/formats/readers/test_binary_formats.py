"""BDF, GDF, BCI2000, BrainVision, EEGLAB and FIF, from files whose content is known."""

import struct
from contextlib import suppress

import edfio
import mne
import numpy as np
import pybv
import pytest
import scipy.io

from miapp.eeg.cues import find_cues
from miapp.eeg.recording import Event
from miapp.eeg.trials import cut_trials
from miapp.errors import MiappError
from miapp.formats.read import read_recording

EEG = np.random.default_rng(0).normal(0, 20, (2, 1000)).round()
CODES = np.zeros(1000)
CODES[100:400], CODES[600:900] = 1, 2
HELD = (Event(1, "1", 3), Event(6, "2", 3))


def write_gdf(path, events=((101, 769), (601, 770)), unit=4275, scale=1, extra=0, records=10):
    """Version 2, with ten records of a second and `extra` blocks of optional header."""
    fixed = bytearray(b"GDF 2.20".ljust(256, b"\0"))
    struct.pack_into("<H", fixed, 184, 3 + extra)
    struct.pack_into("<qIIH", fixed, 236, records, 1, 1, 2)
    signals = bytearray((b"C3".ljust(16) + b"C4".ljust(16)).ljust(512, b"\0"))
    struct.pack_into("<2H", signals, 204, unit, unit)
    limits = np.repeat([-1000 * scale, 1000 * scale, -1000, 1000], 2)
    struct.pack_into("<8d", signals, 208, *limits)
    struct.pack_into("<4I", signals, 432, 100, 100, 3, 3)
    body = EEG.reshape(2, 10, 100).transpose(1, 0, 2).astype("<i2").tobytes()
    places, kinds = zip(*events, strict=True)
    table = struct.pack(f"<BHxf{len(events)}I{len(events)}H", 1, len(events), 100, *places, *kinds)
    path.write_bytes(fixed + signals + bytes(256 * extra) + body + table)
    return path


def write_bci2000(path, sample_type="int16", count=2):
    lines = (
        "[ State Vector Definition ]\r\nRunning 1 0 0 0\r\nStimulusCode 8 0 2 0\r\n"
        "TargetCode 8 0 0 7\r\n[ Parameter Definition ]\r\n"
        "Source:Signal%20Properties int SamplingRate= 100Hz 256Hz 1 % // rate\r\n"
        "Source list ChannelNames= 2 C3 C4 % % % // names\r\n"
        "Source floatlist SourceChGain= { a b } 0.5muV 0.001mV 1 % %\r\n"
        "Source floatlist SourceChOffset= 2 10 0 0 % %\r\n\r\n"
    )
    first = f"BCI2000V= 1.1 HeaderLen= %6d SourceCh= {count} StatevectorLen= 3 "
    first += f"DataFormat= {sample_type}\r\n"
    frames = np.zeros(1000, [("eeg", sample_type, 2), ("states", "<u2"), ("stimulus", "u1")])
    frames["eeg"], frames["states"] = (EEG * [[2], [1]] + [[10], [0]]).T, CODES * 128 + 1
    path.write_bytes((first % len(first % 0 + lines) + lines).encode() + frames.tobytes())
    return path


def write_brainvision(folder):
    pybv.write_brainvision(
        data=EEG * 1e-6,
        sfreq=100,
        ch_names=["C3", "C4"],
        fname_base="a",
        folder_out=folder,
        events=np.array([[100, 1], [600, 2]]),
    )
    return folder / "a.vhdr"


def write_eeglab(path, data, events, **fields):
    def records(**columns):
        return np.rec.fromarrays([np.array(c, object) for c in columns.values()], names=[*columns])

    eeg = {
        "data": data,
        "nbchan": 2.0,
        "srate": 100.0,
        "pnts": 1000.0,
        "trials": 1.0,
        "xmin": 0.0,
        "chanlocs": records(labels=["C3", "C4"]),
        "event": records(**events),
    }
    scipy.io.savemat(path, {"EEG": eeg | fields}, appendmat=False)
    return path


def raw_array(first_samp=0):
    info = mne.create_info(["C3", "C4", "eye", "STI 014"], 100, ["eeg", "eeg", "eog", "stim"])
    data = np.vstack([EEG * 1e-6, EEG[:1] * 1e-6, CODES])
    return mne.io.RawArray(data, info, first_samp, verbose="error")


def check(recording, events=HELD):
    assert (recording.channels, recording.sfreq) == (("C3", "C4"), 100)
    np.testing.assert_allclose(recording.data, EEG, atol=0.01)
    assert [e.name for e in recording.events] == [e.name for e in events]
    times = [[(e.onset_s, e.duration_s) for e in some] for some in (recording.events, events)]
    np.testing.assert_allclose(*times, atol=0.011)


def test_an_edf_trigger_channel_gives_events(tmp_path):
    rows = {"C3": EEG[0], "C4": EEG[1], "Trigger": CODES}
    signals = [edfio.EdfSignal(row, 100, label=name) for name, row in rows.items()]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    check(read_recording(tmp_path / "a.edf"))


def test_bdf_status_bits_and_spare_inputs_are_left_out(tmp_path):
    status = CODES + 0x10000 * (np.arange(1000) % 7 == 0) + 0x100000
    rows = {"C3": EEG[0], "C4": EEG[1], "EXG1": EEG[1], "Status": status}
    whole = (-(2**23), 2**23 - 1)
    signals = [edfio.BdfSignal(v, 100, label=k, physical_range=whole) for k, v in rows.items()]
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    check(read_recording(tmp_path / "a.bdf"))


@pytest.mark.parametrize(
    ("unit", "scale", "extra"), [(4275, 1, 0), (4274, 1e-3, 0), (4256, 1e-6, 0), (4276, 1e3, 2)]
)
def test_gdf_2_in_any_unit_and_with_events_that_coincide(tmp_path, unit, scale, extra):
    events = [(101, 768), (101, 769), (601, 770)]
    recording = read_recording(write_gdf(tmp_path / "a.gdf", events, unit, scale, extra))
    check(recording, [Event(1, "768"), Event(1, "769"), Event(6, "770")])
    assert recording.warnings == ()


def test_a_cut_off_gdf_opens_with_a_warning(tmp_path):
    path = write_gdf(tmp_path / "a.gdf")
    path.write_bytes(path.read_bytes()[: 768 + 1700])
    recording = read_recording(path)
    np.testing.assert_allclose(recording.data, EEG[:, :400], atol=0.01)
    assert "promises 10 s, and 4 s are there" in recording.warnings[0]


def test_unknown_graz_cues_get_their_labels_from_the_file_beside(tmp_path):
    path = write_gdf(tmp_path / "A01E.gdf", [(101, 783), (601, 783)])
    with pytest.raises(MiappError, match=r"2 trials whose classes.*--labels"):
        find_cues(read_recording(path))
    scipy.io.savemat(tmp_path / "A01E.mat", {"classlabel": [[4], [1]]})
    assert [cue.label for cue in find_cues(read_recording(path))] == ["tongue", "left"]
    (tmp_path / "other.txt").write_text("2\n3\n1\n")
    with pytest.raises(MiappError, match=r"3 labels, but A01E\.gdf has 2 trials"):
        read_recording(path, labels=tmp_path / "other.txt")


@pytest.mark.parametrize("sample_type", ["int16", "int32", "float32"])
def test_bci2000_gains_names_and_a_state_across_two_bytes(tmp_path, sample_type):
    check(read_recording(write_bci2000(tmp_path / "a.dat", sample_type)))


@pytest.mark.parametrize("marker", ["1", "S1", "S  1", "Stimulus/S  1"])
def test_brainvision_markers_go_by_any_of_their_names(tmp_path, marker):
    recording = read_recording(write_brainvision(tmp_path))
    check(recording, [Event(1, "Stimulus/S  1"), Event(6, "Stimulus/S  2")])
    assert [cue.onset_s for cue in find_cues(recording, {marker: "left"})] == [1]


def test_a_new_segment_is_a_break_and_missing_parts_are_named(tmp_path):
    path = write_brainvision(tmp_path)
    with path.with_suffix(".vmrk").open("a") as file:
        file.write("Mk9=New Segment,,501,1,0\n")
    assert read_recording(path).breaks == (500,)
    path.with_suffix(".vmrk").unlink()
    assert "marker file (.vmrk) is missing" in read_recording(path).warnings[0]
    path.with_suffix(".eeg").unlink()
    with pytest.raises(MiappError, match=r"missing.*a\.eeg"):
        read_recording(path)


def test_eeglab_with_a_separate_file_and_a_boundary(tmp_path):
    EEG.T.astype("<f4").tofile(tmp_path / "a.fdt")
    events = {"type": ["left", "boundary", "right"], "latency": [101.0, 500.5, 601.0]}
    recording = read_recording(write_eeglab(tmp_path / "a.set", "a.fdt", events))
    check(recording, [Event(1, "left"), Event(6, "right")])
    assert recording.breaks == (500,)


@pytest.mark.parametrize(("step_ms", "warnings"), [(10, 0), (0.01, 0), (4, 1)])
def test_eeglab_follows_its_rate_and_says_when_its_times_disagree(tmp_path, step_ms, warnings):
    events = {"type": ["left", "right"], "latency": [101.0, 601.0]}
    path = write_eeglab(tmp_path / "a.set", EEG, events, times=np.arange(1000.0) * step_ms)
    recording = read_recording(path)
    assert recording.sfreq == 100
    assert sum("against 250 Hz in times" in note for note in recording.warnings) == warnings


def test_an_eeglab_epoch_is_named_by_the_event_at_its_time_zero(tmp_path):
    events = {
        "type": ["left", "press", "cross", "right"],
        "latency": [101.0, 180.0, 510.0, 601.0],
        "epoch": [1.0, 1.0, 2.0, 2.0],
    }
    data = EEG.reshape(2, 2, 500).transpose(0, 2, 1)
    path = write_eeglab(tmp_path / "a.set", data, events, pnts=500.0, trials=2.0, xmin=-1.0)
    check(read_recording(path), [Event(1, "left", 4), Event(6, "right", 4)])


@pytest.mark.parametrize("name", ["a_raw.fif", "any name.fif.gz"])
def test_fif_counts_time_from_its_first_sample_and_each_event_once(tmp_path, name):
    raw = raw_array(first_samp=777).set_annotations(mne.Annotations([1], [3], ["1"]))
    raw.save(tmp_path / name, verbose="error")
    check(read_recording(tmp_path / name))


@pytest.mark.parametrize(("tmin", "tmax"), [(-0.5, 2), (0, 1.2), (0.5, 2.5)])
def test_every_fif_epoch_is_a_whole_trial(tmp_path, tmin, tmax):
    events, names = [[100, 0, 5], [600, 0, 6]], {"left_hand": 5, "right_hand": 6}
    epochs = mne.Epochs(raw_array(), events, names, tmin, tmax, None, verbose="error")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    recording = read_recording(tmp_path / "a-epo.fif")
    trials = cut_trials([recording])
    assert trials.labels.tolist() == ["left", "right"]
    expected = epochs.get_data("eeg", verbose="error") * 1e6
    np.testing.assert_allclose(trials.data[..., -expected.shape[2] :], expected, atol=0.01)
    assert trials.imagery_s == pytest.approx(tmax - max(tmin, 0) + 0.01)
    assert [cue.label for cue in find_cues(recording, {"6": "feet"})] == ["feet"]


def test_a_fif_file_of_something_else_says_so(tmp_path):
    mne.write_events(tmp_path / "a-eve.fif", np.array([[1, 0, 1]]))
    with pytest.raises(MiappError, match=r"a-eve\.fif"):
        read_recording(tmp_path / "a-eve.fif")


def test_a_size_that_only_the_header_claims_is_refused(tmp_path):
    header = write_brainvision(tmp_path)
    header.write_bytes(header.read_bytes().replace(b"Channels=2", b"Channels=2000000000"))
    edf = tmp_path / "a.edf"
    edfio.Edf([edfio.EdfSignal(EEG[0], 100, label="C3")]).write(edf)
    edf.write_bytes(edf.read_bytes()[:236] + b"99999999" + edf.read_bytes()[244:])
    events = {"type": ["a", "b"], "latency": [1.0, 2.0]}
    for path in (
        header,
        edf,
        write_gdf(tmp_path / "a.gdf", records=2**40),
        write_bci2000(tmp_path / "b.dat", count=10**9),
        write_eeglab(tmp_path / "a.set", "a.fdt", events, pnts=1e12),
    ):
        with pytest.raises(MiappError, match=rf"{path.name} claims .* miapp reads"):
            read_recording(path)


@pytest.mark.parametrize("write", [write_gdf, write_bci2000])
def test_random_damage_or_a_cut_gives_a_sound_recording_or_a_message(tmp_path, write):
    rng = np.random.default_rng(0)
    path = write(tmp_path / ("a.gdf" if write is write_gdf else "a.dat"))
    original, opened = np.frombuffer(path.read_bytes(), np.uint8), 0
    for round_ in range(80):
        content = original[: rng.integers(1, original.size) if round_ % 2 else None].copy()
        content[rng.integers(min(content.size, 768), size=2)] = rng.integers(256, size=2)
        path.write_bytes(content.tobytes())
        with suppress(MiappError):
            recording = read_recording(path)
            opened += 1
            assert len(recording.data) == len(recording.channels)
            assert all(0 <= event.onset_s <= recording.duration_s for event in recording.events)
    assert 0 < opened < 80
