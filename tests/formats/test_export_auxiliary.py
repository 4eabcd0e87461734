"""Channels that are not EEG go out with the EEG, as MNE reads them."""

import json

import mne
import numpy as np
import pytest

from miapp.eeg.recording import Auxiliary, Event, Recording
from miapp.formats.export import FORMATS, export_runs
from miapp.formats.read import read_recording

RANDOM = np.random.default_rng(0)
EMG, TILT = RANDOM.normal(0, 0.05, (2, 1000))
CODES = np.where(np.arange(1000) % 250 < 5, 3, 0)
OTHERS = Auxiliary(
    np.array([EMG, TILT, CODES, 1.7e9 + 128 * np.arange(1000), np.nan * EMG], np.float32),
    ("Forearm", "Ch9", "TRG", "Timestamp", "EOG, left"),
    ("emg", "misc", "stim", "misc", "eog"),
    ("mV", "m/s²", "microvolts", "", ""),
)


def recording(**metadata):
    eeg = RANDOM.normal(0, 10, (2, 1000)).astype(np.float32)
    events = (Event(1.0, "left", 2.0),)
    return Recording(eeg, 250.0, ("C3", "C4"), events, metadata=metadata, auxiliary=OTHERS)


@pytest.mark.parametrize("format", FORMATS)
def test_they_keep_their_values_and_do_not_come_back_as_eeg(format, tmp_path):
    (path,) = export_runs([recording()], tmp_path, format, "01").files
    raw = mne.io.read_raw(path, verbose="error")
    assert raw.ch_names[:5] == ["C3", "C4", "EMG Forearm", "MISC Ch9", "TRG"]
    emg, tilt, codes = raw.get_data()[2:5]
    np.testing.assert_allclose(emg, EMG * 1e-3, atol=1e-8)
    np.testing.assert_allclose(tilt, TILT, atol=1e-4)
    np.testing.assert_array_equal(codes, CODES)
    assert read_recording(path).channels == ("C3", "C4")


@pytest.mark.parametrize(("metadata", "maker"), [({}, "n/a"), ({"maker": "g.tec"}, "g.tec")])
def test_bids_gives_their_types_and_the_amplifiers_own_maker(metadata, maker, tmp_path):
    (path,) = export_runs([recording(**metadata)], tmp_path, "bids", "01").files
    assert json.loads(path.with_suffix(".json").read_text("utf-8-sig"))["Manufacturer"] == maker
    rows = next(tmp_path.rglob("*channels.tsv")).read_text("utf-8-sig").splitlines()[1:]
    assert [row.split("\t")[1] for row in rows] == [
        "EEG",
        "EEG",
        "EMG",
        "MISC",
        "TRIG",
        "MISC",
        "EOG",
    ]
