"""Finding trials that are one piece of EEG: overlapping windows, and copies with small changes."""

from collections.abc import Callable
from functools import lru_cache
from weakref import ref

import numpy as np
import scipy

from miapp.eeg.trials import Trials, lead_in_samples

_SHARED_SAMPLES = 16
_PRINT_HZ = (8.0, 30.0)
_PRINT_CHANNELS = 8
_FEWEST_TO_TELL = 16  # values in a fingerprint; fewer could agree by luck
_SAME_PRINT = 0.98
# Waveforms are compared from 4 Hz, above blinks and evoked waves, to 32 Hz, below mains and muscle.
_WAVE_HZ, _SLOWEST_HZ = 64.0, 4.0
_COMPONENTS = 6
_LEAST_CORRELATION = 0.45
_LEAST_DEVIATIONS = 7.5  # of chance, which millions of pairs and delays get to try
_LEAST_OVERLAP, _LEAST_OVERLAP_S = 0.25, 0.75  # a shorter likeness may be that of two blinks
_MOST_TO_DELAY = 1500  # trials; the time grows with their square
_MOST_RUNS_TO_DELAY = 8  # more are searched one by one: windows slide within a run
_BATCH = 128  # trials at a time, which bounds the memory


def originals(trials: Trials) -> np.ndarray:
    """For each trial, the first of those that it shares EEG with, which may be itself.

    Only the imagery counts: at a fast pace, a lead-in rightly holds the end of the trial before.
    """
    return _originals(ref(trials))


def same_spectrum(trials: Trials) -> np.ndarray:
    """(n_pairs, 2) trials with the same fine ripple in their spectra.

    It is unmoved by gain, rounding, reversal or a few samples' delay, and no two real trials
    share it.
    """
    imagery = trials.data[..., lead_in_samples(trials.sfreq) :]
    n_channels, n_times = imagery.shape[1:]
    hz = np.fft.rfftfreq(n_times, 1 / trials.sfreq)
    band = (hz >= _PRINT_HZ[0]) & (hz <= _PRINT_HZ[1])

    def ripple_of(some: np.ndarray) -> np.ndarray:
        signal = some[:, :: -(-n_channels // _PRINT_CHANNELS)].astype(np.float64)
        spectra = np.abs(np.fft.rfft((signal - signal[..., :1]) * np.hanning(n_times)))[..., band]
        return np.diff(np.log(spectra + 1e-30)).reshape(len(some), -1)

    ripple = _in_batches(ripple_of, imagery)
    if ripple.shape[1] < _FEWEST_TO_TELL:
        return np.empty((0, 2), int)
    return _alike(ripple, _SAME_PRINT)


@lru_cache(maxsize=4)
def _originals(held: "ref[Trials]") -> np.ndarray:
    trials = held()
    assert trials is not None
    imagery = trials.data[..., lead_in_samples(trials.sfreq) :]
    if not all(np.isfinite(trial).all() for trial in imagery):
        imagery = np.nan_to_num(imagery)
    runs = trials.runs * (len(np.unique(trials.runs)) > _MOST_RUNS_TO_DELAY)
    waves = _whitened(imagery, trials.sfreq)
    flat = waves.reshape(len(waves), -1)
    pairs = [same_spectrum(trials), _alike(flat, _least_correlation(_n_free(waves)))]
    # Windows that slide across a change of class must not chain a whole run together.
    for label in trials.classes:
        for run in np.unique(runs[trials.labels == label]):
            rows = np.flatnonzero((trials.labels == label) & (runs == run))
            pairs.append(rows[_sharing_samples(imagery[rows])])
            if len(rows) <= _MOST_TO_DELAY:
                pairs.append(rows[_alike_with_delay(waves[rows])])
    first, second = np.concatenate(pairs).T
    links = scipy.sparse.coo_array((np.ones(len(first)), (first, second)), (len(trials),) * 2)
    families = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    return np.unique(families, return_index=True)[1][families]


def _in_batches(work: Callable[[np.ndarray], np.ndarray], trials: np.ndarray) -> np.ndarray:
    return np.concatenate([work(trials[at : at + _BATCH]) for at in range(0, len(trials), _BATCH)])


def _sharing_samples(imagery: np.ndarray) -> np.ndarray:
    """Pairs that hold the very same run of samples, wherever in the trial."""
    n_starts = imagery.shape[2] - _SHARED_SAMPLES + 1
    if n_starts < 1:
        return np.empty((0, 2), int)
    rng = np.random.default_rng(0)
    samples = np.zeros((len(imagery), imagery.shape[2]), np.uint64)
    for row in range(imagery.shape[1]):
        factor = np.uint64(rng.integers(2**63))
        samples += imagery[:, row].astype(np.float32).view(np.uint32) * (factor | 1)
    windows = np.lib.stride_tricks.sliding_window_view(samples, _SHARED_SAMPLES, axis=1)
    hashes = windows @ (rng.integers(2**63, size=_SHARED_SAMPLES, dtype=np.uint64) | 1)
    moving = (windows[..., 2:] != windows[..., 1:-1]).all(axis=2)  # not flat, railed or padded
    moving &= (windows[..., 2:] != windows[..., :-2]).all(axis=2)
    owners = np.nonzero(moving)[0]
    _, first, kind = np.unique(hashes[moving], return_index=True, return_inverse=True)
    pairs = np.column_stack([owners[first][kind], owners])
    return pairs[pairs[:, 0] != pairs[:, 1]]


def _whitened(imagery: np.ndarray, sfreq: float) -> np.ndarray:
    """The strongest spatial components as near-white noise, so that no rhythm or artefact rules."""
    n_times = imagery.shape[2]
    n_kept = max(min(round(n_times * _WAVE_HZ / sfreq), n_times), 1)
    # Cosines, unlike a Fourier series, make no step of a trial's two ends.
    spectra = _in_batches(
        lambda some: scipy.fft.dct(some - some[..., :1], norm="ortho")[..., :n_kept].copy(), imagery
    )
    spectra[..., : int(2 * _SLOWEST_HZ * n_times / sfreq) + 1] = 0
    spectra /= np.maximum(np.linalg.norm(spectra, axis=(1, 2), keepdims=True), 1e-20)
    power, axes = np.linalg.eigh(np.tensordot(spectra, spectra, ((0, 2), (0, 2))))
    strongest = axes[:, power > 1e-4 * power[-1]][:, -_COMPONENTS:]
    spectra = strongest.T @ spectra
    usual = np.sqrt(np.mean(spectra**2, axis=0))
    spectra /= usual + 1e-2 * usual.mean(axis=1, keepdims=True) + 1e-20
    # Once more for each trial, whose own rhythm may be far stronger than usual.
    own = scipy.ndimage.uniform_filter1d(spectra**2, 9)
    waves = scipy.fft.idct(spectra / np.sqrt(np.abs(own) + 1e-3), norm="ortho")
    # An artefact that reaches every component must count once.
    power, axes = np.linalg.eigh(waves @ waves.mT)
    scale = np.sqrt(np.abs(power) + 1e-2 * power[:, -1:] + 1e-20)
    waves = (axes / scale[:, None]) @ axes.mT @ waves
    limit = 2 * np.median(np.abs(waves), axis=2, keepdims=True)
    waves = np.clip(waves, -limit, limit)
    return waves / np.maximum(waves.std(axis=2, keepdims=True), 1e-20)


def _n_free(waves: np.ndarray) -> float:
    """How many independent values a trial holds: fewer than its size if its band is narrow."""
    if not waves.any():
        return 1.0
    power = np.mean(scipy.fft.dct(waves, norm="ortho") ** 2, axis=0)
    return float(power.sum() ** 2 / np.sum(power**2))


def _least_correlation(n_free: float | np.ndarray) -> np.ndarray:
    return np.maximum(_LEAST_DEVIATIONS / np.sqrt(n_free), _LEAST_CORRELATION)


def _alike(vectors: np.ndarray, least: float | np.ndarray) -> np.ndarray:
    unit = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-30)
    pairs = [
        np.argwhere(np.abs(unit[start : start + 512] @ unit.T) > least) + np.array([start, 0])
        for start in range(0, len(unit), 512)
    ]
    found = np.concatenate(pairs)
    return found[found[:, 0] < found[:, 1]]


def _alike_with_delay(waves: np.ndarray) -> np.ndarray:
    """Pairs whose waveforms agree once one is shifted, as noisy or rescaled windows do."""
    n_trials, n_components, n_times = waves.shape
    size = scipy.fft.next_fast_len(2 * n_times, real=True)
    # Twice as many delays as samples, since a shift need not be a whole sample at this rate.
    delays = np.abs(np.fft.fftfreq(2 * size, 1 / size))
    overlap = np.maximum(n_times - delays, 1)
    least = _least_correlation(_n_free(waves) * overlap / n_times) * overlap * n_components / 2
    least[overlap < max(_LEAST_OVERLAP * n_times, _LEAST_OVERLAP_S * _WAVE_HZ)] = np.inf
    spectra = scipy.fft.rfft(waves, size)
    pairs = [np.empty((0, 2), int)]
    for trial in range(n_trials - 1 if n_components else 0):
        cross = np.einsum("cf,ncf->nf", spectra[trial].conj(), spectra[trial + 1 :])
        later = np.flatnonzero((np.abs(scipy.fft.irfft(cross, 2 * size)) > least).any(axis=1))
        pairs.append(np.column_stack([np.full(len(later), trial), trial + 1 + later]))
    return np.concatenate(pairs)
