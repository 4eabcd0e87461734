import numpy as np
import pytest

from miapp.acquisition.brain import CAP, Brain, Person
from miapp.eeg.quality import Grade, check_electrodes
from miapp.formats.read import read_recording
from tests import disturbances

TIME = np.arange(1000) / 250
NOISE = np.random.default_rng(0).standard_normal(1000)


def eeg(n_times=1000, seed=0):
    return Brain(Person(), seed).next(n_times)


def test_a_good_signal_is_good_whatever_its_offset():
    assert {f.grade for f in check_electrodes(eeg() + 30_000, 250, CAP)} == {Grade.GOOD}


@pytest.mark.parametrize(
    ("spoil", "grade", "reason"),
    [
        (lambda x: 0 * x, Grade.BAD, "Flat"),
        (lambda x: 0 * x + 187_500, Grade.BAD, "Saturated"),
        (lambda x: np.clip(x, -8, 8), Grade.BAD, "Saturated"),
        (lambda x: x + 60 * np.sin(2 * np.pi * 50 * TIME), Grade.DOUBTFUL, "Mains noise at 50 Hz"),
        (lambda x: x + 300 * np.sin(2 * np.pi * 60 * TIME), Grade.BAD, "Mains noise at 60 Hz"),
        (lambda x: NOISE + 20 * np.sin(2 * np.pi * 50 * TIME), Grade.DOUBTFUL, "Noise without EEG"),
        (lambda x: x + 50 * NOISE, Grade.DOUBTFUL, "Muscle activity"),
        (lambda x: x + 600 * np.sin(2 * np.pi * 4 * TIME), Grade.BAD, "Large swings"),
        (lambda x: np.where(abs(TIME - 2) < 0.05, np.nan, x), Grade.DOUBTFUL, "Losing samples"),
        (lambda x: np.nan * x, Grade.BAD, "Losing samples"),
    ],
)
def test_each_fault_is_named_at_its_electrode_alone(spoil, grade, reason):
    data = eeg()
    data[4] = spoil(data[4])
    (found,) = [f for f in check_electrodes(data, 250, CAP) if f.grade != Grade.GOOD]
    assert (found.channel, found.grade, found.reason) == ("C3", grade, reason)
    assert found.remedy


def test_bridged_electrodes_name_each_other():
    data = eeg()
    data[5] = data[4] + 0.1 * NOISE + 500
    found = {f.channel: f.reason for f in check_electrodes(data, 250, CAP) if f.reason}
    assert found == {"C3": "Bridged with C1", "C1": "Bridged with C3"}


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (disturbances.cap_off, "Noise without EEG"),
        (disturbances.MORE_RESTING["cap_off_and_drifting"], "Noise without EEG"),
        (disturbances.channels_alike, "The same signal everywhere"),
        (disturbances.losses_filled_in, "Losing samples"),
    ],
)
def test_a_fault_of_the_whole_cap_leaves_no_electrode_good(fault, reason):
    data = fault(disturbances.Scene(eeg(), CAP, 250, np.array([-1.0]), clean_trials=0))
    assert {(f.grade, f.reason) for f in check_electrodes(data, 250, CAP)} == {(Grade.BAD, reason)}


@pytest.mark.parametrize(("mains_uv", "grade"), [(300, Grade.GOOD), (6000, Grade.BAD)])
def test_mains_on_the_whole_cap_counts_by_what_reaches_the_decoder(mains_uv, grade):
    data = eeg() + mains_uv * np.sin(2 * np.pi * 60 * TIME)
    found = check_electrodes(data, 250, CAP)
    assert {(f.grade, f.reason[:5]) for f in found} == {(grade, "Mains" * (grade != Grade.GOOD))}


def test_openbcis_own_recording_is_good_while_its_wearer_is_still(real_data):
    recording = read_recording(real_data / "formats" / "openbci-v6.txt")
    found = check_electrodes(recording.data[:, 7500:8500], recording.sfreq, recording.channels)
    assert {finding.grade for finding in found} == {Grade.GOOD}
