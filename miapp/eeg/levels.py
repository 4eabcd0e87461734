"""What the judge of the signal measures: half a second of EEG, every quarter of a second."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import signal

from miapp.eeg.filters import band_pass_sections, hum_sections, sway_sections

STEP_S, WINDOW_S = 0.25, 0.5
SETTLING_S = 0.25  # of the filters
SLOW_HZ, MOTOR_HZ, MUSCLE_HZ = (2.0, 7.0), (7.0, 30.0), (30.0, 45.0)
# The rows of `Levels.uv`. SPREAD is what parts a channel from the mean of all, and OWN from the one
# that is most like it. PEAK is the motor band with its clicks, which MOTOR ignores. ROUGH is the
# third difference of the raw samples.
SLOW, MOTOR, MUSCLE, SPREAD, OWN, PEAK, HUM, ROUGH = range(8)
FLAT_UV = 0.1
_MEDIAN_TO_RMS = 1.4826
_SHORTEST_FILL_S = 0.025
_FEWEST_KIN = 3  # channels


@dataclass(frozen=True, eq=False)
class Levels:
    """Of several windows."""

    uv: np.ndarray  # (n_windows, 8, n_channels) RMS; NaN from a lost sample on
    clipped: np.ndarray  # (n_windows, n_channels): the share of samples held at an extreme
    smoothest: np.ndarray  # (n_windows,): ROUGH over all channels, in the moment when it is least

    def joined(self, later: "Levels") -> "Levels":
        return Levels(
            uv=np.concatenate([self.uv, later.uv]),
            clipped=np.concatenate([self.clipped, later.clipped]),
            smoothest=np.concatenate([self.smoothest, later.smoothest]),
        )


class Meter:
    """Filters one stretch of EEG as it grows. How it arrives makes no difference."""

    def __init__(self, sfreq: float) -> None:
        self.width = round(WINDOW_S * sfreq)
        self._sfreq = sfreq
        self._states: list[np.ndarray] = []
        self._bands = np.empty((4, 0, 0), np.float32)

    def measure(self, so_far: np.ndarray, ends: np.ndarray) -> Levels:
        """The windows of (n_channels, n_times) that end before these samples."""
        samples = ends[:, None] + np.arange(-self.width, 0)
        raw = so_far[:, samples].swapaxes(0, 1).astype(np.float64)
        with np.errstate(invalid="ignore"):  # lost samples pass through
            self._filter(so_far)
            slow, motor, muscle, hum = self._bands[..., samples].swapaxes(1, 2)
            fast = motor + muscle
            spread = fast - fast.mean(axis=1, keepdims=True) if len(so_far) > 1 else fast
            own = np.sqrt(nearest_differences(fast)[0])
            rows = [_rms(slow), _typical(motor), _typical(muscle), _typical(spread), own]
            rough = np.abs(np.diff(raw, 3, axis=-1))
            rows += [_rms(motor), _typical(hum), rough.mean(axis=-1)]
            return Levels(np.stack(rows, axis=1), held_share(raw), _smoothest(rough, self._sfreq))

    def _filter(self, so_far: np.ndarray) -> None:
        filters, done = _filters(self._sfreq), self._bands.shape[2]
        if done == so_far.shape[1]:
            return
        if not done:
            self._states = [np.zeros((len(sections), len(so_far), 2)) for sections in filters]
            self._bands = np.empty((4, len(so_far), 0), np.float32)

        def filtered(which: int, data: np.ndarray) -> np.ndarray:
            if len(filters[which]):
                data, self._states[which] = signal.sosfilt(
                    filters[which], data, zi=self._states[which]
                )
            return data

        raw = so_far[:, done:].astype(np.float64) - so_far[:, :1]
        quiet = filtered(0, raw)
        bands = [*(filtered(which, quiet) for which in (1, 2, 3)), filtered(4, raw - quiet)]
        self._bands = np.concatenate([self._bands, np.array(bands, np.float32)], axis=2)


def window_ends(n_samples: int, sfreq: float) -> np.ndarray:
    """In a stretch without a cue."""
    times = np.arange(SETTLING_S + WINDOW_S, n_samples / sfreq + 1e-9, STEP_S)
    return np.round(times * sfreq).astype(int)


@lru_cache(maxsize=32)
def _filters(sfreq: float) -> tuple[np.ndarray, ...]:
    def band(low: float, high: float, order: int) -> np.ndarray:
        high = min(high, 0.48 * sfreq)
        return band_pass_sections(min(low, 0.8 * high), high, sfreq, order)

    motor = np.vstack([sway_sections(sfreq), band(*MOTOR_HZ, 2)])
    return hum_sections(sfreq), band(*SLOW_HZ, 2), motor, band(*MUSCLE_HZ, 3), band(45, 65, 2)


def _rms(windows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(windows**2, axis=-1))


def _typical(windows: np.ndarray) -> np.ndarray:
    """An RMS that the click of a jerked lead does not raise."""
    middle = windows.shape[-1] // 2
    median = np.sort(np.abs(windows), axis=-1)[..., middle]
    return np.where(np.isfinite(windows[..., -1]), _MEDIAN_TO_RMS * median, np.nan)


def nearest_differences(data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each channel of (..., n_channels, n_times): the mean square of its difference from the
    channel that is most like it, and that channel's row. A lone channel is set against zero.
    """
    data = data.astype(np.float64)
    covariance = data @ data.swapaxes(-1, -2) / data.shape[-1]
    power = np.diagonal(covariance, axis1=-2, axis2=-1)
    differences = np.maximum(power[..., None] + power[..., None, :] - 2 * covariance, 0)
    if (n_channels := data.shape[-2]) == 1:
        return power, np.zeros(power.shape, int)
    differences[..., np.arange(n_channels), np.arange(n_channels)] = np.inf
    return differences.min(axis=-1), differences.argmin(axis=-1)


def kinship_and_slope(raw: np.ndarray, sfreq: float) -> tuple[float, float]:
    """Of a few seconds of several channels: their RMS correlation in the motor band, and the
    typical one's density at 7-14 Hz over that at 16-24 Hz. Flat or lost ones are left out.
    """
    hz = np.fft.rfftfreq(raw.shape[1], 1 / sfreq)
    with np.errstate(invalid="ignore", divide="ignore"):
        raw = raw[np.ptp(raw, axis=1) > 0].astype(np.float64)
        if len(raw) < _FEWEST_KIN:
            return np.nan, np.nan
        taper = signal.windows.tukey(raw.shape[1])
        spectra = np.fft.rfft((raw - raw.mean(axis=1, keepdims=True)) * taper)

        def band(low: float, high: float) -> np.ndarray:
            return spectra[:, (hz >= low) & (hz < high)]

        motor = band(*MOTOR_HZ) / np.linalg.norm(band(*MOTOR_HZ), axis=1, keepdims=True)
        correlations = (motor @ motor.conj().T).real[np.triu_indices(len(raw), 1)]
        slopes = (_rms(np.abs(band(7, 14))) / _rms(np.abs(band(16, 24)))) ** 2
    return float(_rms(correlations)), float(np.median(slopes))


def held_share(raw: np.ndarray) -> np.ndarray:
    """Of samples that stay at an extreme from one to the next, as a clean wave's peaks do not."""
    low, high = raw.min(axis=-1, keepdims=True), raw.max(axis=-1, keepdims=True)
    now = raw[..., 1:]
    return np.mean((now == raw[..., :-1]) & ((now == low) | (now == high)), axis=-1)


def _smoothest(rough: np.ndarray, sfreq: float) -> np.ndarray:
    length = max(round(_SHORTEST_FILL_S * sfreq), 4)
    moments = np.lib.stride_tricks.sliding_window_view(rough.mean(axis=-2), length, axis=-1)
    return moments.max(axis=-1).min(axis=-1)
