"""Made-up trials in which each class quietens a 10 Hz rhythm at one known channel."""

import mne
import numpy as np

from miapp.decoding.model import Trainer
from miapp.decoding.recipe import Recipe
from miapp.eeg.recording import Event, Recording
from miapp.eeg.trials import LEAD_IN_S, Trials

CAP = ("C3", "C4", "Cz", "Pz", "FC3", "FC4", "CP3", "CP4")
QUIETENED = {"left": 1, "right": 0, "feet": 2, "tongue": 3}


def make_trials(
    per_class=12,
    classes=("left", "right"),
    channels=CAP,
    *,
    sfreq=128.0,
    imagery_s=4.0,
    effect=0.7,
    runs=1,
    seed=0,
):
    rng = np.random.default_rng(seed)
    labels = np.concatenate([rng.permutation(classes) for _ in range(per_class)])
    times = np.arange(round((LEAD_IN_S + imagery_s) * sfreq)) / sfreq - LEAD_IN_S
    shape = (len(labels), len(channels), 1)
    rhythm = np.sin(2 * np.pi * (rng.uniform(9, 12, shape) * times + rng.random(shape)))
    rhythm *= 8 * rng.lognormal(0, 0.1, shape)
    for trial, label in zip(rhythm, labels, strict=True):
        trial[QUIETENED[label], times > 0.3] *= 1 - effect
    noise = 3 * np.sqrt(sfreq / 128) * rng.standard_normal(rhythm.shape)
    order = np.arange(len(labels))
    return Trials(
        data=(rhythm + noise).astype(np.float32),
        labels=labels,
        sfreq=sfreq,
        channels=tuple(channels),
        runs=order * runs // len(labels),
        onsets_s=LEAD_IN_S + order * (LEAD_IN_S + imagery_s),
    )


def as_recording(trials):
    """The trials end to end."""
    length_s = trials.data.shape[2] / trials.sfreq
    events = tuple(
        Event(LEAD_IN_S + number * length_s, str(label), trials.imagery_s)
        for number, label in enumerate(trials.labels)
    )
    return Recording(np.hstack(list(trials.data)), trials.sfreq, trials.channels, events)


def decisions(model, trials):
    decoder = model.decoder(trials.channels, trials.sfreq)
    return np.array([model.classes[decoder.probabilities(trial).argmax()] for trial in trials.data])


def accuracy(model, trials):
    return np.mean(decisions(model, trials) == trials.labels)


def untuned(method, **settings):
    """Without the search over C and gamma, for tests of something else."""
    return Recipe(method, settings | ({"C": 1, "gamma": 0.25} if method == "mst-svm" else {}))


def held_out_accuracy(trials, recipe, n_tested):
    """Of the live decisions on the last trials. It takes one fit, where a whole model takes six."""
    seen, unseen = np.split(np.arange(len(trials)), [-n_tested])
    course = Trainer(trials, recipe).held_out_course(seen, unseen, [trials.imagery_s])
    return np.mean(course[:, 0] == trials.labels[unseen])


def phase_locked(delays_s, *, strength=1.0, rest=2.0, seed=0):
    """Epochs of 4 s from the cue, on four channels at 128 Hz, and their alternating classes.

    Each class has its own 2 s waveform, mostly at its own channel, starting 1 s plus the delay
    in. Until then there is resting activity, about `rest` times the noise.
    """
    waves = np.random.default_rng(100).standard_normal((2, 1, 256))
    waves = strength * waves * np.array([[1.0, 0.7, 0, 0], [0.7, 1.0, 0, 0]])[:, :, None]
    rng, targets = np.random.default_rng(seed), np.arange(len(delays_s)) % 2
    epochs = rng.standard_normal((len(targets), 4, 512))
    for epoch, target, delay_s in zip(epochs, targets, delays_s, strict=True):
        start = round((1 + delay_s) * 128)
        epoch[:, :start] += rest * rng.lognormal(0, 0.3, (4, 1)) * rng.standard_normal((4, start))
        epoch[:, start : start + 256] += waves[target]
    return epochs, targets


def as_mne(trials, names=CAP):
    info = mne.create_info([*names, "EOG"], trials.sfreq, ["eeg"] * len(names) + ["eog"])
    volts = 1e-6 * trials.data[:, [*map(CAP.index, names), 0]].astype(float)
    events = np.c_[
        np.arange(len(trials)), np.zeros(len(trials), int), 1 + (trials.labels == "right")
    ]
    return mne.EpochsArray(volts, info, events, trials.tmin, verbose="error")
