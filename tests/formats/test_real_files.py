"""Files that other people's programs wrote."""

from collections import Counter

import mne
import numpy as np
import pytest

from miapp.eeg.cues import find_cues
from miapp.eeg.markers import marker_key
from miapp.eeg.units import amplitude_uv
from miapp.formats.read import read_recording, recordings_in
from miapp.formats.reading.options import MissingRate

GRAZ = {"768": 40, "786": 40, "785": 40, "781": 40, "769": 20, "770": 20}
SESSION = {"1": 10, "2": 10, "3": 10, "9": 30, "1111": 30, "111": 1, "99": 1}


@pytest.mark.parametrize(
    ("name", "sfreq", "n_channels", "microvolts", "events"),
    [
        ("graz.gdf", 256, 4, (3, 5), GRAZ),
        ("openbci-session.xdf", 125, 11, (1000, 2000), SESSION),
        ("bci2000.dat", 160, 64, (10, 50), {"1": 8, "2": 7}),
        ("test_NO.vhdr", 5000, 63, (500, 600), {}),
        ("test_NO.eeg", 5000, 63, (500, 600), {}),
        ("test_bdf_stim_channel.bdf", 500, 3, (100, 105), {"1": 7, "2": 1, "4": 1}),
        ("test_raw_2021.set", 128, 3, (20, 22), {"square": 4, "rt": 2}),
        ("test_utf8_annotations.edf", 200, 8, (70, 72), {"record start": 1, "仰卧": 1}),
    ],
)
def test_rate_channels_microvolts_and_events(
    real_data, name, sfreq, n_channels, microvolts, events
):
    recording = read_recording(real_data / "formats" / name)
    assert (recording.sfreq, len(recording.channels)) == (sfreq, n_channels)
    assert microvolts[0] < amplitude_uv(recording.data) < microvolts[1]
    assert Counter(marker_key(event.name) for event in recording.events) == events
    assert not any("unit" in warning for warning in recording.warnings)


@pytest.mark.parametrize(("name", "skip"), [("openbci-old.txt", 6), ("openbci-v6.txt", 5)])
def test_openbci_tables_give_their_eight_channels(real_data, name, skip):
    path = real_data / "formats" / name
    recording = read_recording(path)
    expected = np.loadtxt(path, np.float32, delimiter=",", skiprows=skip, usecols=range(1, 9))
    assert (recording.sfreq, recording.events, recording.breaks) == (250, (), ())
    np.testing.assert_array_equal(recording.data, expected.T)


def test_unicorn_needs_its_rate(real_data):
    path = real_data / "formats/unicorn.csv"
    with pytest.raises(MissingRate, match="--sfreq"):
        read_recording(path)
    assert read_recording(path, sfreq=250).channels == tuple(f"EEG {n}" for n in range(1, 9))


def test_bci2000_agrees_with_mne_but_for_the_gain(real_data):
    path = real_data / "formats/bci2000.dat"
    recording, peer = read_recording(path), mne.io.read_raw_bci2k(path, True, verbose="error")
    np.testing.assert_allclose(recording.data[0], (peer.get_data()[0] - 43) * 0.01617, atol=1e-3)
    onsets = mne.find_events(peer, verbose="error")[:, 0]
    assert [round(event.onset_s * 160) for event in recording.events] == onsets.tolist()


def test_eeglab_epochs_agree_with_mne(real_data):
    path = real_data / "formats/test_epochs_onefile.set"
    recording, peer = read_recording(path), mne.io.read_epochs_eeglab(path, verbose="error")
    np.testing.assert_allclose(recording.data, np.hstack(peer.get_data()) * 1e6, atol=1e-3)
    assert recording.breaks == (8, 16, 24)
    assert [event.onset_s * 50 for event in recording.events] == pytest.approx([3, 11, 19, 27])


def test_graz_cues_need_no_telling(real_data):
    cues = find_cues(read_recording(real_data / "formats/graz.gdf"))
    assert Counter((cue.label, round(cue.duration_s, 2)) for cue in cues) == {
        ("left", 4): 20,
        ("right", 4): 20,
    }


def test_the_parts_of_a_recording_are_listed_once(real_data):
    names = {path.name for path in (real_data / "formats").iterdir()}
    listed = {path.name for path in recordings_in(real_data / "formats")}
    assert names - listed == {"test_NO.eeg", "test_NO.vmrk"}
