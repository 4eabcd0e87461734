"""`auto` through a run: baselines, adaptation, and replay from the file."""

from dataclasses import replace

import numpy as np
import pytest

from miapp.decoding.model import train
from miapp.decoding.recipe import Recipe
from miapp.decoding.run_decoder import RunDecoder
from miapp.decoding.untrained import untrained_model
from miapp.eeg.caps import CAPS
from miapp.eeg.recording import LogEntry
from miapp.errors import MiappError
from miapp.evaluation.calibration import Calibration
from miapp.evaluation.outcomes import REALIGN, RECENTRE, TRIAL
from miapp.evaluation.prediction import predict_recording
from miapp.storage.models import load_model, save_model
from tests.decoding.methods.auto.people import (
    ALONE,
    AUTO,
    HANDS,
    another_day,
    hit_rate,
    played,
    recording,
    rest_of,
    trials_of,
)


@pytest.fixture(scope="module")
def model():
    return train(trials_of(recording(0)), AUTO)


def without(run, *names):
    rows = [row for row, name in enumerate(run.channels) if name not in names]
    channels = tuple(run.channels[row] for row in rows)
    return replace(run, data=run.data[rows], channels=channels, dead=names)


def predicted(*arguments, **options):
    return np.array(
        [list(p.probabilities.values()) for p in predict_recording(*arguments, **options)]
    )


@pytest.mark.parametrize("options", [{"baseline": True}, {"follow": True}, {"adapt": True}])
def test_the_next_day_is_survived(model, options):
    days = [another_day(recording(seed), seed, dead="CP3") for seed in (1, 2)]
    frozen = np.mean([hit_rate(model, day) for day in days])
    assert np.mean([hit_rate(model, day, **options) for day in days]) >= max(0.8, frozen + 0.2)


def test_each_windows_model_is_realigned_too():
    model = train(trials_of(recording(0)), Recipe("auto", {"strategy": "per-window"}))
    same_day = hit_rate(model, recording(1))
    assert hit_rate(model, another_day(recording(1), 1), baseline=True) >= same_day - 0.1


def test_on_the_same_day_nothing_moves(model):
    found = played(model, recording(1), baseline=True, follow=True)
    np.testing.assert_array_equal(found, played(model, recording(1)))


@pytest.mark.parametrize("value", [0.0, np.nan, 187500.0])
def test_a_missing_electrode_is_the_same_as_a_dead_one(model, value):
    run = recording(1)
    dead = replace(run, data=np.where(np.array(run.channels)[:, None] == "C3", value, run.data))
    np.testing.assert_allclose(predicted(model, dead), predicted(model, without(run, "C3")))
    assert hit_rate(model, without(run, "C3")) >= 0.8


def test_too_many_dead_electrodes_or_one_that_the_cap_lacks_are_refused(model):
    with pytest.raises(MiappError, match="lacks"):
        RunDecoder(model, ("C3", "Cz", "C4"), 128.0, dead=model.required_channels)
    with pytest.raises(MiappError, match="lacks: C3"):
        predict_recording(model, replace(without(recording(1), "C3"), dead=()))


def test_a_useless_baseline_changes_nothing(model):
    run = recording(1)
    decoder, trial = RunDecoder(model, run.channels, run.sfreq), trials_of(run).data[0]
    before = decoder.probabilities(trial)
    for rest in (run.data[:, :0], run.data[:, :100], 0 * rest_of(run), np.nan * rest_of(run)):
        decoder.realign(rest)
    assert decoder.needs_baseline and (decoder.probabilities(trial) == before).all()
    decoder.realign(rest_of(run))
    assert not decoder.needs_baseline


def test_other_methods_stay_as_they_are():
    model, run = train(trials_of(recording(0)), Recipe("csp-svm")), recording(1)
    decoder = RunDecoder(model, run.channels, run.sfreq, adapt=True)
    assert not decoder.can_adapt and not decoder.needs_baseline
    assert (played(model, run, baseline=True, adapt=True) == played(model, run)).all()


@pytest.mark.parametrize(
    ("cap", "sfreq"), [("Stroke study, 16 channels", 250.0), ("Graz, 3 channels", 128.0)]
)
def test_feedback_from_the_first_trial(cap, sfreq, tmp_path):
    run = recording(4, channels=CAPS[cap], sfreq=sfreq)
    fresh = untrained_model(run.channels, sfreq, HANDS[::-1], 4.0, AUTO)
    save_model(Calibration(fresh, None, "not tested"), tmp_path / "m")
    fresh = load_model(tmp_path / "m").model
    assert "not yet verified" in fresh.notes[-1]
    assert hit_rate(fresh, run) >= 0.65
    assert hit_rate(fresh, run, baseline=True) >= 0.7
    assert hit_rate(fresh, run, follow=True) >= 0.7


@pytest.mark.parametrize(
    ("channels", "classes", "recipe"),
    [
        (("a", "b"), HANDS, AUTO),
        (("C3", "C4"), ("left", "rest"), AUTO),
        (("C3", "C4"), HANDS, ALONE),
        (("C3", "C4"), HANDS, Recipe("csp-svm")),
    ],
)
def test_no_untrained_model_without_a_prior_that_covers(channels, classes, recipe):
    with pytest.raises(MiappError, match="calibration"):
        untrained_model(channels, 128.0, classes, 4.0, recipe)


def test_adapting_overrules_the_prior_within_a_run():
    run = recording(1, "swapped", 60)
    fresh = untrained_model(run.channels, run.sfreq, HANDS, 4.0, AUTO)
    decided = np.array(HANDS)[played(fresh, run, baseline=True, adapt=True).argmax(axis=1)]
    assert hit_rate(fresh, run, baseline=True) <= 0.3
    assert np.mean((decided == trials_of(run).labels)[20:]) >= 0.85


@pytest.mark.parametrize("adapt", [True, False])
def test_a_run_replays_exactly(model, adapt):
    run = another_day(recording(1, sfreq=250.0, n_trials=12))
    shown = without(run, "C5")
    decoder, trials = (
        RunDecoder(model, shown.channels, run.sfreq, adapt=adapt, dead=shown.dead),
        trials_of(shown),
    )
    decoder.realign(shown.data[:, 100:5000])
    log, live = [LogEntry(REALIGN, {"start": 100, "stop": 5000})], []
    for number, (trial, label) in enumerate(zip(trials.data, trials.labels, strict=True)):
        if number == 8:
            decoder.recentre()
            log.append(LogEntry(RECENTRE, {}))
        decoder.probabilities(trial[:, :-100])
        live.append(decoder.finish(trial, label, clean=number != 3))
        cue = round(trials.onsets_s[number] * run.sfreq)
        log.append(LogEntry(TRIAL, {"cue_sample": cue, "spoiled": "jaw" if number == 3 else None}))
    stored = replace(run, log=tuple(log), metadata={"adapt": adapt, "excluded": ["C5"]})
    np.testing.assert_array_equal(predicted(model, stored), live)


def test_labels_of_a_foreign_file_are_read_only_on_request(model):
    run, other = another_day(recording(1, n_trials=12)), {"left": "right", "right": "left"}
    np.testing.assert_array_equal(predicted(model, run, other), predicted(model, run))
    learning, misled = (predicted(model, run, events, "labels") for events in (None, other))
    assert (learning[0] == misled[0]).all() and (learning[-1] != misled[-1]).all()
    np.testing.assert_array_equal(predicted(model, run, adapt="none"), played(model, run))
