"""Finding where a waveform that trials share begins in each of them."""

import numpy as np
from scipy import fft
from scipy.signal import fftconvolve

_SEEDS = 4
_ROUNDS = 3
_FEWEST_TRIALS = 8
_EVIDENCE = 4.0  # standard errors


def sliding_correlation(signal: np.ndarray, references: np.ndarray) -> np.ndarray:
    """Pearson's r at every start, summed over channels: (n_trials, n_times - length + 1).

    `signal` is (n_trials, n_channels, n_times); `references` (n_trials or 1, n_channels, length).
    """
    signal = signal.astype(np.float64)
    length = references.shape[-1]
    centred = references - references.mean(axis=-1, keepdims=True)
    products = fftconvolve(signal, centred[..., ::-1], axes=-1)[..., length - 1 : signal.shape[-1]]
    running = np.zeros((2, *signal.shape[:2], signal.shape[2] + 1))
    np.cumsum([signal, signal**2], axis=-1, out=running[..., 1:])
    sums, squares = running[..., length:] - running[..., :-length]
    norms = (squares - sums**2 / length) * np.sum(centred**2, axis=-1, keepdims=True)
    return np.sum(products / np.sqrt(np.where(norms > 0, norms, np.inf)), axis=1)


def windows_at(signal: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    cut = [trial[:, start : start + length] for trial, start in zip(signal, starts, strict=True)]
    return np.array(cut, np.float64)


def shared_onsets(signal: np.ndarray, usual: int, length: int) -> np.ndarray | None:
    """Each trial's start, their median at `usual`; None unless they clearly share a waveform.

    Some start always matches best, so a waveform taken from half of the trials must match the
    other half better than one of the same spectrum with random phases does.
    """
    if len(signal) < _FEWEST_TRIALS or signal.shape[2] <= length:
        return None
    half, others = signal[::2], signal[1::2]
    # A mean over scattered onsets cancels itself, so single trials make the first waveform.
    seeds = half[:_SEEDS, None, :, usual : usual + length]
    best = max(seeds, key=lambda seed: sliding_correlation(half, seed).max(axis=1).sum())
    _, waveform = _settled(half, best, usual)
    spectrum = fft.rfft(waveform)
    turns = np.random.default_rng(0).random(spectrum.shape[-1])
    decoy = fft.irfft(spectrum * np.exp(2j * np.pi * turns), length)
    real, chance = (sliding_correlation(others, w).max(axis=1) for w in (waveform, decoy))
    lead = real - chance
    if lead.mean() <= _EVIDENCE * lead.std(ddof=1) / np.sqrt(len(lead)):
        return None
    return _settled(signal, waveform, usual)[0]


def _settled(signal: np.ndarray, waveform: np.ndarray, usual: int) -> tuple[np.ndarray, np.ndarray]:
    """Starts and their mean window, after aligning and averaging in turn."""
    length = waveform.shape[-1]
    for _ in range(_ROUNDS):
        starts = sliding_correlation(signal, waveform).argmax(axis=1)
        starts = np.clip(starts + usual - int(np.median(starts)), 0, signal.shape[2] - length)
        waveform = windows_at(signal, starts, length).mean(axis=0, keepdims=True)
    return starts, waveform
