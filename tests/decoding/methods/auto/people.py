"""Simulated people for the tests of `auto`."""

import random
from dataclasses import replace
from functools import cache

import numpy as np

from miapp.acquisition.brain import CONTRALATERAL_ERD, Person, simulate_run
from miapp.decoding.recipe import Recipe
from miapp.decoding.run_decoder import RunDecoder
from miapp.eeg.trials import cut_trials
from miapp.protocol.protocol import Protocol

AUTO, ALONE = Recipe("auto"), Recipe("auto", {"prior": "none"})
HANDS = ("left", "right")
ERDS = {
    "usual": CONTRALATERAL_ERD,
    "weak on one side": {"left": {"C4": 0.15}, "right": {"C3": 1.0}},
    "moved to the other side": {"left": {"C3": 1.0}, "right": {"C3": 0.1}},
    "swapped": {"left": {"C3": 1.0}, "right": {"C4": 1.0}},
}


@cache
def recording(seed, erd="usual", n_trials=30, classes=HANDS, **traits):
    protocol = Protocol(imagery_s=4.0, relax_s=1.0, baseline_s=20.0)
    timeline = protocol.timeline(classes, n_trials, random.Random(seed))
    person = Person(**{"skill": 1.0, "sfreq": 128.0, "erd": ERDS[erd]} | traits)
    return simulate_run(person, timeline, seed)


def trials_of(*recordings):
    return cut_trials(recordings)


def rest_of(run):
    return run.data[:, : round(20 * run.sfreq)]


def another_day(run, seed=0, dead=None):
    """Other gains, some mixing, and perhaps a flat electrode."""
    rng, n = np.random.default_rng(seed), len(run.channels)
    mixing = rng.lognormal(0, 0.5, (n, 1)) * (np.eye(n) + 0.03 * rng.standard_normal((n, n)))
    if dead:
        mixing[run.channels.index(dead)] = 0
    return replace(run, data=(mixing @ run.data).astype(np.float32))


def played(model, run, *, baseline=False, **modes):
    """The probabilities of a run's trials, one after the other."""
    decoder, trials = (
        RunDecoder(model, run.channels, run.sfreq, dead=run.dead, **modes),
        trials_of(run),
    )
    if baseline:
        decoder.realign(rest_of(run))
    return np.array(
        [decoder.finish(*pair) for pair in zip(trials.data, trials.labels, strict=True)]
    )


def hit_rate(model, run, **options):
    decided = np.array(model.classes)[played(model, run, **options).argmax(axis=1)]
    return np.mean(decided == trials_of(run).labels)
