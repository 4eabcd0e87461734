"""Trials that are one piece of EEG, and cues that make no trial."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from miapp.decoding.recipe import Recipe
from miapp.eeg.recording import Event, LogEntry, Recording
from miapp.eeg.trials import Trials, cut_trials
from miapp.errors import MiappError
from miapp.evaluation.calibration import calibrate
from miapp.evaluation.copies import originals
from miapp.evaluation.evaluation import evaluate
from miapp.evaluation.plan import Plan
from miapp.evaluation.scores import score
from miapp.evaluation.splits import choose_split
from miapp.formats.read import read_recording
from tests.formats.simulated import CAP, NAMES, simulate

RUN = simulate(imagery=False)
CSP = Recipe("csp-svm")
HANDS = {"T1": "left", "T2": "right"}
STRIP = [row + site for row in ("FC", "C", "CP") for site in "531z246"]


def as_trials(epochs, labels, sfreq=128, channels=CAP):
    data = np.pad(epochs, ((0, 0), (0, 0), (2 * sfreq, 0)), "edge").astype("f4")
    zeros = np.zeros(len(data), int)
    return Trials(data, np.array(labels), sfreq, tuple(channels), zeros, zeros * 1.0)


def shuffled(versions):
    """With the trial that each row came from."""
    order = np.random.default_rng(0).permutation(24 * len(versions))
    labels = [NAMES[k] for k in np.tile(RUN.classes, len(versions))[order]]
    return as_trials(np.concatenate(versions)[order], labels), order % 24


def noisy(epochs, size):
    return epochs + np.random.default_rng(round(size * 100)).normal(0, size, epochs.shape)


def scaled(epochs):
    return (epochs - epochs.mean(2, keepdims=True)) / epochs.std(2, keepdims=True) * 10


WHOLE = RUN.epochs(0, 4)


@pytest.mark.parametrize(
    "versions",
    [
        [WHOLE, WHOLE],
        [WHOLE, noisy(WHOLE, 3), noisy(WHOLE, 4)],
        [WHOLE, -0.7 * WHOLE + 100],
        [WHOLE, WHOLE[..., ::-1]],
        [RUN.epochs(start, start + 1) for start in (0, 0.75, 1.5)],
        [scaled(RUN.epochs(start, start + 2)) for start in (0, 1, 2)],
        [noisy(RUN.epochs(start, start + 3), 1 + start) for start in (0, 0.51, 1)],
        [WHOLE, WHOLE * [[1], [0], [1], [1], [1]]],
    ],
    ids=["same", "noise", "gain", "reversed", "windows", "scaled windows", "jitter", "dropout"],
)
def test_the_versions_of_a_trial_share_a_fold_and_one_is_tested(versions):
    trials, source = shuffled(versions)
    assert (source[originals(trials)] == source).all()
    for scheme in ("blocks", "hold-out"):
        for train, test in choose_split(trials, scheme).parts():
            assert not set(source[train]) & set(source[test])
            assert len(set(source[test])) == len(test)
    assert choose_split(trials).tested.sum() == 24


@pytest.mark.parametrize("scheme", ["auto", "hold-out"])
def test_overlapping_noise_stays_at_chance_in_every_figure(scheme):
    trials, _ = shuffled([RUN.epochs(start, start + 2) for start in np.arange(5) / 4])
    result = evaluate(trials, CSP, Plan(scheme, 3, permutations=19 * (scheme == "auto")))
    assert result.main.cross_validated == (scheme == "auto")
    assert not (result.cross_validation.score.above_chance or result.hold_out.score.above_chance)
    assert "only 24 separate pieces" in " ".join(result.notes)


def test_windows_that_slide_over_one_stretch_for_each_class_are_refused():
    windows = [RUN.eeg[:, at : at + 256] for at in range(0, 64 * 40, 64)]
    with pytest.raises(MiappError, match="overlap or are copies"):
        calibrate(as_trials(windows, ["left"] * 20 + ["right"] * 20), CSP)


def test_trials_at_a_fast_pace_with_a_common_evoked_wave_are_all_separate():
    run = simulate(trial_s=4)
    trials = as_trials(run.epochs(0, 4), [NAMES[k] for k in run.classes])
    trials.data[..., :256] = run.epochs(-2, 0)
    trials.data[..., 280:320] += 30 * np.hanning(40)
    trials.data[...] += 40 * np.sin(2 * np.pi * 50 * np.arange(768) / 128)
    assert originals(trials).tolist() == list(range(24))


def test_a_score_far_below_chance_asks_whether_the_classes_are_swapped():
    labels = ["left", "right"] * 15
    assert "swapped" in score(labels, labels[::-1], ("left", "right")).verdict
    assert "swapped" not in score(labels, ["left"] * 30, ("left", "right")).verdict
    assert "swapped" not in score(labels, [None] * 30, ("left", "right")).verdict


def real_runs(real_data, person):
    runs = [read_recording(path) for path in sorted((real_data / "eegmmidb" / person).iterdir())]
    return [(run, [event for event in run.events if event.name != "T0"]) for run in runs]


def test_real_trials_copied_with_noise_or_split_into_electrode_pairs(real_data):
    real = cut_trials([run for run, _ in real_runs(real_data, "S009")], HANDS)
    assert len(set(originals(real))) == 45
    epochs = real.data[:, [real.channels.index(name) for name in STRIP], 320:960]
    pairs = [[7 * row + site, 7 * row + 6 - site] for row in range(3) for site in range(3)]
    for versions, channels in (
        ([epochs, noisy(epochs, 1)], STRIP),
        ([epochs[:, pair] for pair in pairs], ("C3", "C4")),
    ):
        order = np.random.default_rng(0).permutation(45 * len(versions))
        labels = np.tile(real.labels, len(versions))[order]
        trials = as_trials(np.concatenate(versions)[order], labels, 160, channels)
        result = calibrate(trials, CSP, split=choose_split(trials, n_folds=3)).score
        assert (result.n_trials, result.above_chance) == (45, False)


def marked(*events):
    return Recording(RUN.eeg.astype("f4"), 128, CAP, tuple(Event(*event) for event in events))


def test_self_paced_trials_keep_their_own_lengths():
    lengths = [0.6, 2, 1, 4, 1.4, 3, 3, 4, 2, 0.6, 4, 3]
    run = marked(*((4 + 8 * n, NAMES[1 + n // 2 % 2], s) for n, s in enumerate(lengths)))
    trials = cut_trials([run])
    assert (len(trials), trials.imagery_s) == (8, 2)
    assert trials.warnings[-1] == "4 of 12 trials left out: imagery of under 1.5 s."


def test_cues_that_collide_are_left_out():
    run = marked(
        (4, "left", 4), *((20, name, 4) for name in ("left", "right", "left")), (28, "right", 4)
    )
    trials = cut_trials([run])
    assert trials.onsets_s.tolist() == [4, 28]
    assert trials.warnings == ("3 of 5 trials left out: cues of different classes at one time.",)
    assert len(cut_trials([replace(run, log=(LogEntry("trial", {}),))])) == 5  # as it was live


def test_the_trials_under_bad_spans_are_those_that_mne_drops():
    rng = np.random.default_rng(0)
    bad = [
        (at / 128, "BAD_muscle", n / 128)
        for at, n in rng.integers((RUN.n - 300, 300), size=(12, 2))
    ]
    events = sorted([*bad, *((cue / 128, "left", 4) for cue in RUN.cues)])
    with mne.use_log_level("error"):
        raw = RUN.raw().set_annotations(
            mne.Annotations(*(np.array(bad, object).T[[0, 2, 1]]).tolist())
        )
        cues = np.column_stack([RUN.cues, 0 * RUN.cues, RUN.classes])
        kept = mne.Epochs(raw, cues, None, 0, 4 - 1 / 128, None, preload=True).events[:, 0]
    assert 10 < len(kept) < 24
    assert (cut_trials([marked(*events)]).onsets_s * 128).tolist() == kept.tolist()
