"""Bringing samples to microvolts, whatever their header calls the unit."""

import re

import numpy as np

_FACTORS = {
    **dict.fromkeys(("v", "volt", "volts"), 1e6),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), 1e3),
    **dict.fromkeys(("uv", "μv", "muv", "microv", "microvolt", "microvolts"), 1.0),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts"), 1e-3),
}
_UNIT_NAMES = {1e6: "volts", 1e3: "millivolts", 1.0: "microvolts", 1e-3: "nanovolts"}
# From a quiet bipolar lead to a noisy dry electrode or ECoG; see `_activity`.
_PLAUSIBLE_UV = (0.1, 3000.0)
_TYPICAL_UV = 8.0
_JUDGED_AT_HZ = 250.0  # at a higher rate, the steps of the same signal are smaller


def microvolts_per(unit: str | None) -> float | None:
    """The factor from `unit` to microvolts; `-6` is a power of ten of volts. None if unknown."""
    text = (unit or "").strip().casefold()  # casefold also turns the micro sign into Greek mu
    if re.fullmatch(r"0|-\d", text):
        return 10.0 ** (int(text) + 6)
    return _FACTORS.get(text)


def amplitude_uv(data: np.ndarray) -> float:
    """The median over channels of their standard deviation, lost samples aside."""
    spreads = [good.std(dtype=np.float64) for row in data if (good := row[np.isfinite(row)]).size]
    return float(np.median(spreads)) if spreads else 0.0


def scale_to_microvolts(
    data: np.ndarray, unit: str | None, sfreq: float = _JUDGED_AT_HZ
) -> tuple[float, str | None]:
    """The factor that brings `data` (n_channels, n_samples) to microvolts, and any warning.

    The declared unit is believed unless it makes the signal impossibly large or small for EEG.
    """
    declared = microvolts_per(unit)
    believed = declared or 1.0
    activity = _activity(data[:, :: max(int(sfreq / _JUDGED_AT_HZ), 1)])
    if activity == 0 or _PLAUSIBLE_UV[0] <= activity * believed <= _PLAUSIBLE_UV[1]:
        return believed, None
    factors = sorted({*_UNIT_NAMES, believed * 1e-6})
    likely = min(factors, key=lambda factor: abs(np.log(activity * factor / _TYPICAL_UV)))
    claim = f"The unit is given as {unit}" if declared else "No known unit is given"
    reading = _UNIT_NAMES.get(likely, f"units of {likely:g} microvolts")
    return likely, f"{claim}, but the signal's size only fits {reading}, so it is read as that."


def _activity(data: np.ndarray) -> float:
    # Steps between samples ignore the offset and drift of DC-coupled amplifiers.
    spreads = []
    for row in data[:, :100_000]:
        steps = np.diff(row[np.isfinite(row)].astype(np.float64))
        if steps.size and (spread := np.median(np.abs(steps))) > 0:
            spreads.append(spread)
    return float(np.median(spreads)) if spreads else 0.0
