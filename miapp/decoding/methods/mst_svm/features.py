"""The features that Xu et al. 2020 compare. Each takes (..., n_times) to (..., n_features)."""

import numpy as np
from scipy import fft

_TINY = 1e-100
_BAND_HZ = 4.0


def mst_power(
    signal: np.ndarray,
    sfreq: float,
    frequencies: np.ndarray,
    p: float | np.ndarray,
    q: float | np.ndarray,
) -> np.ndarray:
    """The time mean of |MST|² at each frequency; `p` and `q` may be one for each.

    The window is a Gaussian of p / f^q seconds. By Parseval's theorem the mean is a weighted sum
    of the signal's power spectrum, so the transform itself is never formed.
    """
    n_times = signal.shape[-1]
    bins = fft.rfftfreq(n_times, 1 / sfreq)
    width = 2 * np.pi * p / frequencies**q
    bins = bins[bins <= np.max(frequencies + 6 / width), None]  # beyond, weights are below 1e-15
    # A real signal's bins also stand for their negative twins, except at zero and Nyquist.
    twinned = (bins > 0) & (2 * np.arange(len(bins))[:, None] != n_times)
    weights = np.exp(-(((bins - frequencies) * width) ** 2))
    weights += twinned * np.exp(-(((bins + frequencies) * width) ** 2))
    weights[weights < 1e-15] = 0  # denormal numbers would slow the product many times over
    return _weighted_spectrum(signal, weights / n_times**2)


def band_edges(low: float, high: float) -> np.ndarray:
    """Of equal bands, about 4 Hz wide."""
    return np.linspace(low, high, max(1, round((high - low) / _BAND_HZ)) + 1)


def band_powers(signal: np.ndarray, sfreq: float, edges: np.ndarray) -> np.ndarray:
    """The mean square between each pair of neighbouring edges."""
    n_times = signal.shape[-1]
    bins, step = fft.rfftfreq(n_times, 1 / sfreq)[:, None], sfreq / n_times
    # A bin that straddles an edge is shared, so that short and long windows agree.
    below = np.clip((edges - bins) / step + 0.5, 0, 1)
    return _weighted_spectrum(signal, 2 * np.diff(below) / n_times**2)


def _weighted_spectrum(signal: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The squared FFT's first bins times (n_bins, n_features), in the signal's precision."""
    rows = signal.reshape(-1, signal.shape[-1])
    weights = np.repeat(weights, 2, axis=0).astype(np.result_type(signal, np.float32))
    result = np.empty((len(rows), weights.shape[1]), weights.dtype)
    size = max(1, 2**16 // rows.shape[1])  # stays in the processor's cache
    for start in range(0, len(rows), size):
        parts = fft.rfft(rows[start : start + size]).view(weights.dtype)  # real and imaginary
        result[start : start + size] = np.square(parts, out=parts)[:, : len(weights)] @ weights
    return result.reshape(*signal.shape[:-1], -1)


def ar_coefficients(signal: np.ndarray, order: int) -> np.ndarray:
    """The a of x[n] = Σ a[i] x[n − 1 − i] + noise, by the Yule-Walker equations."""
    n_times = signal.shape[-1]
    lags = [
        np.vecdot(signal[..., k:], signal[..., : max(n_times - k, 0)]) for k in range(order + 1)
    ]
    correlation = np.stack(lags, axis=-1) / (lags[0][..., None] + _TINY)
    correlation[..., 0] = 1 + 1e-9  # solvable for a flat signal too
    toeplitz = correlation[..., np.abs(np.subtract.outer(range(order), range(order)))]
    return np.linalg.solve(toeplitz, correlation[..., 1:, None])[..., 0]


def lbp_histogram(signal: np.ndarray, points: int) -> np.ndarray:
    """The shares of the `points` + 2 rotation-invariant uniform local binary patterns.

    A sample's neighbours are the `points` / 2 samples on either side, joined into a ring.
    """
    reach = points // 2
    around = np.lib.stride_tricks.sliding_window_view(signal, 2 * reach + 1, axis=-1)
    bits = np.array([around[..., k] >= around[..., reach] for k in range(points + 1) if k != reach])
    changes = np.sum(bits != np.roll(bits, 1, axis=0), axis=0, dtype=np.int8)
    codes = np.where(changes <= 2, bits.sum(axis=0, dtype=np.int8), points + 1)
    return np.stack([np.mean(codes == code, axis=-1) for code in range(points + 2)], axis=-1)
