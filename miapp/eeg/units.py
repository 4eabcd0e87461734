"""Bringing samples to microvolts, whatever their header calls the unit."""

import re

import numpy as np

from miapp.language import sentences, tr

_FACTORS = {
    **dict.fromkeys(("v", "volt", "volts"), 1e6),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), 1e3),
    **dict.fromkeys(("uv", "μv", "muv", "microv", "microvolt", "microvolts"), 1.0),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts"), 1e-3),
}
_UNIT_NAMES = {
    1e6: tr("volts"),
    1e3: tr("millivolts"),
    1.0: tr("microvolts"),
    1e-3: tr("nanovolts"),
}
# Sizes are those of `activity`. From a quiet bipolar lead to a noisy dry electrode or ECoG:
_PLAUSIBLE_UV = (0.1, 1000.0)
_DOUBTED_ABOVE_UV = 400.0
_TYPICAL_UV = 8.0
_COUNTS_ABOVE = 80.0  # EEG that is stored in whole microvolts is smaller
MAY_BE_COUNTS = tr("Whole numbers this large may be the amplifier's counts, and not microvolts.")
_JUDGED_HZ = (5.0, 35.0)  # above drift, and well below the mains
_MOST_SECONDS = 15
_LEAKAGE = 2e-4  # a band that holds less of the signal than this holds only the window's error


def microvolts_per(unit: str | None) -> float | None:
    """The factor from `unit` to microvolts, or None if it is unknown.

    `-6` is a power of ten of volts, and `0.1 uV` the size of a count.
    """
    text = (unit or "").strip().casefold()  # casefold also turns the micro sign into Greek mu
    if re.fullmatch(r"0|-\d", text):
        return 10.0 ** (int(text) + 6)
    if (scaled := re.fullmatch(r"(\d*\.?\d+) ?(\D+)", text)) and scaled[2] in _FACTORS:
        return float(scaled[1]) * _FACTORS[scaled[2]] or None
    return _FACTORS.get(text)


def amplitude_uv(data: np.ndarray) -> float:
    """The median over channels of their standard deviation, lost samples aside."""
    spreads = [good.std(dtype=np.float64) for row in data if (good := row[np.isfinite(row)]).size]
    return float(np.median(spreads)) if spreads else 0.0


def without_mains(data: np.ndarray, sfreq: float) -> np.ndarray:
    """A few seconds of `data` less its drift and the mains, for looking at its size."""
    filled = np.nan_to_num(_fill_lost(data.astype(np.float64)[:, None])[:, 0])
    time = np.linspace(-1, 1, data.shape[1])
    phases = 2 * np.pi * np.outer((50, 60), np.arange(data.shape[1]) / sfreq)
    # Slowly changing waves, since the mains is never at quite its frequency.
    envelopes = np.polynomial.legendre.legvander(time, 4).T
    waves = (np.vstack([np.sin(phases), np.cos(phases)])[:, None] * envelopes).reshape(20, -1)
    waves = np.vstack([waves, envelopes[:2]])
    filled -= filled.mean(axis=1, keepdims=True)
    return filled - np.linalg.lstsq(waves.T, filled.T, rcond=None)[0].T @ waves


def scale_to_microvolts(
    data: np.ndarray, unit: str | None, sfreq: float = 250.0
) -> tuple[float, str | None]:
    """The factor that brings `data` (n_channels, n_samples) to microvolts, and any warning.

    The declared unit is believed unless it makes the signal impossibly large or small for EEG.
    """
    declared = microvolts_per(unit)
    sizes = activity(data, sfreq)
    if not sizes.any():
        return declared or 1.0, None
    size = float(np.median(sizes[sizes > 0]))
    factor, doubt = _fitting_factor(size, unit)
    if not declared and size > _COUNTS_ABOVE and _is_whole(data[:, :1000]):
        doubt = sentences(
            doubt or tr("The signal is about {size:.0f} in size.", size=size), MAY_BE_COUNTS
        )
    return factor, doubt


def _is_whole(data: np.ndarray) -> bool:
    known = data[np.isfinite(data)]
    # From 2 ** 23 on, single precision has no fractions left.
    return bool((known == np.round(known)).all() and (np.abs(known) < 2**23).any())


def _fitting_factor(size: float, unit: str | None) -> tuple[float, str | None]:
    declared = microvolts_per(unit)
    believed = declared or 1.0
    if _PLAUSIBLE_UV[0] <= size * believed <= _DOUBTED_ABOVE_UV:
        return believed, None
    if _PLAUSIBLE_UV[0] <= size * believed <= _PLAUSIBLE_UV[1]:
        return believed, (
            tr(
                "The signal is about {size:.0f} µV, which is too large for EEG. Check the "
                "electrodes, and the unit.",
                size=size * believed,
            )
        )
    factors = sorted({*_UNIT_NAMES, believed * 1e-6})
    likely = min(factors, key=lambda factor: abs(np.log(size * factor / _TYPICAL_UV)))
    reading = _UNIT_NAMES.get(likely, tr("units of {size:g} microvolts", size=likely))
    if declared:
        return likely, tr(
            "The unit is given as {given}, but the signal's size only fits {unit}, so it is read "
            "as that.",
            given=unit,
            unit=reading,
        )
    return likely, tr(
        "No known unit is given, but the signal's size only fits {unit}, so it is read as that.",
        unit=reading,
    )


def activity(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Each channel's usual RMS where EEG has its rhythms; 0 if it has nothing there.

    Offset, drift and mains are left out, being any size at all on an electrode without gel.
    """
    length = min(data.shape[1], max(round(sfreq), 16))
    if length < 4:
        return np.zeros(len(data))
    count = min(data.shape[1] // length, _MOST_SECONDS)
    starts = np.linspace(0, data.shape[1] - length, count).astype(int)
    pieces = np.stack([data[:, start : start + length] for start in starts], 1).astype(np.float64)
    window, hz = np.kaiser(length, 12), np.fft.rfftfreq(length, 1 / sfreq)
    band = (hz >= _JUDGED_HZ[0]) & (hz <= _JUDGED_HZ[1])
    with np.errstate(invalid="ignore", over="ignore"):
        pieces = _fill_lost(pieces)
        pieces -= pieces[..., :1].copy()  # so that a constant leaves no rounding error
        pieces -= pieces.mean(axis=-1, keepdims=True)
        power = np.abs(np.fft.rfft(pieces * window)) ** 2 * 2 / (length * (window**2).sum())
        sizes = np.sqrt(power[..., band].sum(axis=-1))
        telling = np.isfinite(sizes) & (sizes > _LEAKAGE * pieces.std(axis=-1))
    return np.array(
        [np.median(row[ok]) if ok.any() else 0.0 for row, ok in zip(sizes, telling, strict=True)]
    )


def _fill_lost(pieces: np.ndarray) -> np.ndarray:
    for index in zip(*np.nonzero(~np.isfinite(pieces).all(axis=-1)), strict=True):
        present = np.flatnonzero(np.isfinite(piece := pieces[index]))
        if present.size:
            pieces[index] = np.interp(np.arange(piece.size), present, piece[present])
    return pieces
