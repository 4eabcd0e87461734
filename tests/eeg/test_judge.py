from functools import cache, partial

import numpy as np
import pytest

from miapp.acquisition.brain import CAP, Brain, Person
from miapp.eeg import faults
from miapp.eeg.judge import STEADY_TRIALS, Judge, judge_run, watched_rows
from tests import disturbances
from tests.disturbances import MORE_RESTING, MORE_TRYING, TRYING, Scene

CUES_S = 3.0 + 8.0 * np.arange(8)


@cache
def eeg(sfreq=250):
    return Brain(Person(sfreq=sfreq), 0).next(66 * sfreq).astype(float)


def trials_with(fault, sfreq=250, **options):
    data = fault(Scene(eeg(sfreq), CAP, sfreq, CUES_S, **options))
    return np.array([data[:, (cue - 2) * sfreq : (cue + 4) * sfreq] for cue in CUES_S.astype(int)])


@pytest.mark.parametrize("sfreq", [125, 500])
@pytest.mark.parametrize(
    ("disturbance", "fault"),
    [
        (disturbances.gain_changes, faults.WEAKER),
        (MORE_RESTING["gain_halves"], faults.WEAKER),
        (partial(disturbances.gain_changes, gain=0.2, site="C5"), faults.WEAKER),
        (partial(disturbances.gain_changes, gain=6), faults.STRONGER),
        (disturbances.channels_alike, faults.ALIKE),
        (disturbances.gel_bridges, faults.BRIDGED),
        (disturbances.cap_off, faults.NO_EEG),
        (partial(disturbances.losses_filled_in, share=0.5), faults.LOST),
        (partial(disturbances.losses_filled_in, share=0.5, kind="cubic"), faults.LOST),
        (partial(disturbances.gain_changes, gain=0, site="C3", width_m=0.01), faults.FLAT),
    ],
)
def test_a_fault_is_found_within_a_second_and_named(disturbance, fault, sfreq):
    verdicts = judge_run(trials_with(disturbance, sfreq)[:5], CAP, sfreq)
    assert [verdict.fault for verdict in verdicts[:3]] == [None] * 3
    assert 0.5 < verdicts[3].sound_s < 1.5
    assert (verdicts[4].fault, verdicts[4].sound_s) == (fault, 0)
    assert faults.remedy_for(fault.cause) == fault.remedy


@pytest.mark.parametrize("clean_trials", [0, 3])
def test_a_jaw_that_lets_go_at_the_cue_never_becomes_usual(clean_trials):
    trials = trials_with(disturbances.jaw_lets_go, clean_trials=clean_trials)
    verdicts = judge_run(trials, CAP, 250)[clean_trials:]
    assert all(verdict.fault and not verdict.starts_afresh for verdict in verdicts)


@pytest.mark.parametrize("name", [*TRYING, *MORE_TRYING])
def test_what_lies_outside_the_band_withholds_nothing_but_hum_is_named(name):
    verdicts = judge_run(trials_with((TRYING | MORE_TRYING)[name]), CAP, 250)
    assert not any(verdict.fault for verdict in verdicts)
    assert [v.is_humming for v in verdicts] == [False] * 3 + ["sway" not in name] * 5


def test_only_the_trials_with_artefacts_are_withheld():
    trials = trials_with(disturbances.control) + 30_000
    trials[1, :, 900:1000] += 40 * np.random.default_rng(0).standard_normal((16, 100))
    trials[3, 2, 600:650] += 1500
    trials[5, 5, 1490] = np.nan
    found = {n: v.fault for n, v in enumerate(judge_run(trials, CAP, 250)) if v.fault}
    assert found == {1: faults.MUSCLES, 3: faults.MOVEMENT, 5: faults.LOST}


def test_the_verdict_does_not_depend_on_how_the_samples_arrive():
    trials, judge = trials_with(MORE_RESTING["gain_halves"]), Judge(CAP, 250)
    rng, live = np.random.default_rng(0), []
    for trial in trials:
        for stop in np.sort(rng.integers(500, 1500, 12)):
            judge.follow(trial[:, :stop])
        live.append(judge.finish(trial))
    assert live == judge_run(trials, CAP, 250)


def test_a_steady_new_gain_becomes_usual_but_a_lost_reference_never():
    verdicts = judge_run(trials_with(disturbances.gain_changes), CAP, 250)
    assert [bool(v.fault) for v in verdicts[3:]] == [True] * (STEADY_TRIALS + 1) + [False]
    assert [n for n, v in enumerate(verdicts) if v.starts_afresh] == [3 + STEADY_TRIALS]
    assert all(v.fault for v in judge_run(trials_with(disturbances.channels_alike), CAP, 250)[3:])


def test_a_change_asks_for_a_baseline_which_mends_it():
    trials, judge = trials_with(disturbances.gain_changes), Judge(CAP, 250)
    asked = [(judge.finish(trial), judge.wants_baseline)[1] for trial in trials[:4]]
    assert asked == [False, False, False, True]
    judge.start_afresh(eeg()[:, :5000] / 3)
    assert not judge.wants_baseline and judge.finish(trials[4]).fault is None


def test_only_the_sound_part_of_a_baseline_is_used():
    rest, judge = eeg()[:, :5000].copy(), Judge(CAP, 250)
    assert judge.sound_stretch(rest) == slice(0, 5000)
    rest[:, 4500] = np.nan
    rest[:, 1000:1500] += 40 * np.random.default_rng(0).standard_normal((16, 500))
    sound = judge.sound_stretch(rest)
    assert 1500 <= sound.start < 1750 and sound.stop == 4500
    assert judge.sound_stretch(np.random.default_rng(0).standard_normal((16, 5000))) is None


def test_a_cap_that_is_off_from_the_start_is_no_baseline_and_never_usual():
    trials, judge = trials_with(MORE_RESTING["cap_off_and_drifting"])[4:], Judge(CAP, 250)
    assert judge.sound_stretch(trials[0]) is None
    assert {judge.finish(trial).fault for trial in trials} == {faults.NO_EEG}
    assert judge.finish(eeg()[:, :1500]).fault is None


def test_a_baseline_with_a_dead_electrode_is_not_used():
    rest = eeg()[:, :5000] * np.array([[name != "C3"] for name in CAP])
    assert Judge(CAP, 250, needed=CAP).sound_stretch(rest) is None


@pytest.mark.parametrize("width_m", [0.01, 0.08])
def test_a_gain_that_rises_on_part_of_the_cap_is_not_muscle_for_ever(width_m):
    cap = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4")
    trials = trials_with(partial(disturbances.gain_changes, gain=4, site="C3", width_m=width_m))
    trials, judge = trials[:, [CAP.index(name) for name in cap]], Judge(cap, 250)
    found = [(judge.finish(trial).fault, judge.wants_baseline) for trial in trials]
    assert found[4] == (faults.STRONGER, True) and found[-1] == (None, False)


def test_gains_that_become_even_are_not_a_lost_reference():
    rest = eeg()[:, :5000] + eeg()[:, :5000].mean(axis=0)
    judge = Judge(CAP, 250)
    judge.start_afresh(rest * np.array([[4 if name[-1] in "135" else 1] for name in CAP]))
    assert judge.finish(rest[:, :1500]).fault == faults.WEAKER
    assert judge.sound_stretch(rest) == slice(0, 5000)


def test_a_flat_reference_matters_only_if_the_model_reads_it():
    trial = eeg()[:, :1500] * np.array([[name != "Cz"] for name in CAP])
    assert Judge(CAP, 250).finish(trial).fault is None
    assert Judge(CAP, 250, needed=CAP).finish(trial).fault == faults.DEAD


def test_an_epoch_without_a_lead_in_is_judged_from_its_first_real_sample():
    trial = np.pad(eeg()[:, :1000], ((0, 0), (500, 0)), mode="edge")
    assert Judge(CAP, 250).finish(trial).fault is None
    assert Judge(CAP, 250).finish(0 * trial).fault == faults.FLAT


def test_blinks_at_the_forehead_are_not_watched():
    channels = ("Fp1", "C3", "Fp2", "C4", "Oz")
    assert watched_rows(channels, channels) == [1, 3]


def test_a_hearts_lead_is_not_flat_between_its_beats():
    trials = trials_with(disturbances.control)[:, :4]
    since_beat = np.arange(trials.shape[2]) % 200
    trials[:, 3] = trials[:, 3] / 70 + 20 * np.exp(-(((since_beat - 20) / 3) ** 2))
    assert not any(verdict.fault for verdict in judge_run(trials, "abcd", 250))
