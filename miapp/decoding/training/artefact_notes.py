"""Noticing when the channels that a model reads tell the classes apart by eyes or muscles."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.signal import periodogram
from scipy.special import fdtrc

from miapp.decoding.channels.sensorimotor import is_frontal
from miapp.decoding.examples import class_means
from miapp.language import tr

_MUSCLE_HZ = (35.0, 75.0)
_MAINS_HZ = (50.0, 60.0)
_EYE_HZ = 4.0
_P_VALUE = 0.01  # for all the channels together
_FILTERED_AWAY = np.log(1000)  # EEG falls by some tens over such a band
_RIVAL = 0.8  # of the best effect elsewhere


def artefact_notes(
    windows: Iterable[np.ndarray],
    targets: np.ndarray,
    channels: Sequence[str],
    sfreq: float,
    band: tuple[float, float],
) -> list[str]:
    """`windows` are batches of the stretch that the model reads, on its own `channels`."""
    measures = np.concatenate([_measures(w, sfreq, band) for w in windows], axis=1)
    in_band, muscle, level, lower, upper = measures
    if band[1] <= _MUSCLE_HZ[1] and np.median(lower - upper) > _FILTERED_AWAY:
        return [
            tr(
                "The data hold almost nothing in the upper half of the decoder's band, {low:g} to "
                "{high:g} Hz: they seem to have been low-pass filtered. Use unfiltered recordings.",
                low=band[0],
                high=band[1],
            )
        ]
    effect = _effects(in_band, targets)
    frontal = np.array([is_frontal(name) for name in channels])
    at_front = np.maximum(effect, _effects(level, targets)) if band[0] < _EYE_HZ else effect

    def rival(suspect: np.ndarray, sound: np.ndarray) -> str | None:
        """The channel at which the suspect activity tells the classes apart as well as any."""
        is_strong = suspect.max() >= _RIVAL * sound.max()
        if is_strong and _p_value(suspect.max(), targets) * len(channels) < _P_VALUE:
            return channels[int(suspect.argmax())]
        return None

    notes: list[str] = []
    if channel := rival(at_front * frontal, effect * ~frontal):
        notes.append(
            tr(
                "The model may lean on frontal activity: the classes differ at {channel} about as "
                "much as anywhere, or more. Eye movements or frowning do that; ask for still eyes, "
                "or leave out frontal channels.",
                channel=channel,
            )
        )
    if channel := rival(_effects(muscle, targets), effect):
        notes.append(
            tr(
                "The model may lean on muscle activity: at {channel} the classes differ above "
                "{hz:g} Hz about as much as in the model's band, or more. Check that the jaw, neck "
                "and shoulders are relaxed.",
                channel=channel,
                hz=_MUSCLE_HZ[0],
            )
        )
    return notes


def _measures(window: np.ndarray, sfreq: float, band: tuple[float, float]) -> np.ndarray:
    """(5, n_trials, n_channels): log power in the band and in the muscles', the mean level, and
    log power in the band's two halves.
    """
    hz, power = periodogram(window, sfreq, ("tukey", 0.25), detrend="linear")
    off_mains = np.abs(hz[:, None] - _MAINS_HZ).min(axis=1) > 2
    muscle = (hz >= _MUSCLE_HZ[0]) & (hz <= _MUSCLE_HZ[1]) & off_mains
    bands: tuple[np.ndarray, ...] = ((hz >= band[0]) & (hz <= band[1]), muscle)
    bands += (bands[0] & (hz < np.mean(band)), bands[0] & (hz >= np.mean(band)))
    logs = [np.log(power[..., inside].sum(axis=-1) + 1e-100) for inside in bands]
    return np.array([*logs[:2], window.mean(axis=-1) - window[..., 0], *logs[2:]])


def _effects(values: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """For each channel, the share of the variance over trials that lies between the classes."""
    centred = values - values.mean(axis=0)
    means = class_means(centred, targets)
    return np.mean(means[targets] ** 2, axis=0) / (np.mean(centred**2, axis=0) + 1e-12)


def _p_value(effect: float, targets: np.ndarray) -> float:
    """Of a one-way analysis of variance."""
    between, within = targets.max(), len(targets) - targets.max() - 1
    return float(fdtrc(between, within, effect / between / max(1 - effect, 1e-12) * within))
