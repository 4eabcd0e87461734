"""What would make a cross-validated score too good, whatever the method."""

import numpy as np

from miapp.eeg.trials import Trials
from miapp.errors import MiappError

_PRINT_HZ = (8.0, 30.0)
_PRINT_CHANNELS = 8
_FEWEST_TO_TELL = 16  # values in a fingerprint; fewer could agree by luck
_SAME = 0.98


def refuse_repeats(trials: Trials) -> None:
    """A copy of a run counts even if it was converted to another format, or replayed."""
    prints = _fingerprints(trials)
    if prints.shape[1] < _FEWEST_TO_TELL:
        return
    same = (prints @ prints.T > _SAME) & (trials.runs[:, None] < trials.runs)
    if same.any():
        first, second = trials.runs[np.argwhere(same)[0]] + 1
        raise MiappError(
            f"Runs {first} and {second} hold the same trials, so the model would be "
            "tested on what it had learnt.",
            "Give each recording once.",
        )


def order_notes(trials: Trials) -> tuple[str, ...]:
    """Cautions for trials whose class could be told from when they were recorded."""
    if len({frozenset(trials.labels[trials.runs == run]) for run in set(trials.runs)}) > 1:
        return (
            "The runs hold different classes, so whatever tells the runs apart raises the score. "
            "Only the permutation test allows for that.",
        )
    if np.sum(trials.labels[1:] != trials.labels[:-1]) < len(trials.classes):
        return (
            "The trials come class by class. If they were recorded in that order, any slow "
            "change in the signal raises the score; cue the classes in random order.",
        )
    return ()


def _fingerprints(trials: Trials) -> np.ndarray:
    """The fine ripple of each trial's spectrum, as unit vectors; zero for a flat trial.

    It is unmoved by gain, rounding or a few samples' delay, and no two real trials share it.
    """
    n_channels, n_times = trials.data.shape[1:]
    hz = np.fft.rfftfreq(n_times, 1 / trials.sfreq)
    band = (hz >= _PRINT_HZ[0]) & (hz <= _PRINT_HZ[1])
    signal = trials.data[:, :: -(-n_channels // _PRINT_CHANNELS)].astype(np.float64)
    spectra = np.abs(np.fft.rfft((signal - signal[..., :1]) * np.hanning(n_times)))[..., band]
    ripple = np.diff(np.log(spectra + 1e-30)).reshape(len(trials), -1)
    return ripple / np.maximum(np.linalg.norm(ripple, axis=1, keepdims=True), 1e-30)
