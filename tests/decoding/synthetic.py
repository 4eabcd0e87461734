"""Made-up trials in which each class quietens a 10 Hz rhythm at one known channel."""

import numpy as np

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
