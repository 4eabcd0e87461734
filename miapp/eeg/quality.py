"""Whether each electrode is usable, and if not, why and what to do."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import scipy

from miapp.eeg.faults import ALIKE, LOST, NO_EEG
from miapp.eeg.filters import band_pass, band_pass_sections
from miapp.eeg.judge import cap_faults
from miapp.eeg.levels import FLAT_UV, MUSCLE_HZ, held_share, nearest_differences
from miapp.eeg.spectra import band_power, spectrum
from miapp.language import tr

WINDOW_S = 4.0
_DECODED_HZ = (8.0, 30.0)
# Mains harms by what gets through the decoder's filter, as a share of the EEG in its band.
_MAINS_SHARE = (0.5, 1.5)
_DECODED_UV = (5.0, 15.0)  # the least and most that such EEG is taken to be
_LONE_MAINS = 10.0  # so many times the cap's usual mains is a contact that is failing
# RMS microvolts at which an electrode becomes doubtful, and bad.
_LONE_MAINS_UV = (30.0, 100.0)
_MUSCLE_UV = (12.0, 25.0)
_SWING_UV = (100.0, 250.0)
_RAIL_UV = 2000.0
_CLIPPED_SHARE = 0.05
_BRIDGED_SHARE = 0.03  # two electrodes differ by less than this share of their own size
_ADRIFT_SIZE, _ADRIFT_CORRELATION, _USUAL_CORRELATION = 0.5, 0.35, 0.7


class Grade(StrEnum):
    GOOD = "good"
    DOUBTFUL = "doubtful"
    BAD = "bad"


@dataclass(frozen=True)
class Finding:
    channel: str
    grade: Grade = Grade.GOOD
    reason: str = ""
    remedy: str = ""


def check_electrodes(data: np.ndarray, sfreq: float, channels: Sequence[str]) -> list[Finding]:
    """Judge a few seconds of EEG, (n_channels, n_times), one finding per channel."""
    lost = ~np.isfinite(data)
    filled = np.array([_bridge_gaps(row) for row in data.astype(np.float64)])
    frequencies, density = spectrum(filled, sfreq)

    def rms(low: float, high: float) -> np.ndarray:
        return np.sqrt(band_power(frequencies, density, low, high))

    swing, muscle = rms(2, 30), rms(*MUSCLE_HZ)
    mains = {hz: rms(hz - 2, hz + 2.5) for hz in (50, 60)}
    decoded = np.clip(rms(*_DECODED_HZ), *_DECODED_UV)
    passed = {hz: mains[hz] * _decoders_gain(hz, sfreq) / decoded for hz in mains}
    lone = {hz: size * (size > _LONE_MAINS * np.median(size)) for hz, size in mains.items()}
    partners = _bridge_partners(band_pass(filled, 2, 30, sfreq), swing > FLAT_UV)
    of_cap = cap_faults(filled, channels, sfreq)
    # A driver that fills in what it loses does so on every channel at once.
    hidden = Grade.GOOD if lost.any() else _grade(of_cap.get(LOST, 0), (0.1, 0.5))
    is_noise = of_cap.get(NO_EEG, 0) > 0.5 and np.median(muscle) < _MUSCLE_UV[0]
    is_adrift = _is_adrift(band_pass(filled, *_DECODED_HZ, sfreq))
    findings = []
    for row, name in enumerate(channels):
        hz = max(mains, key=lambda hz: mains[hz][row])
        partner = channels[partners[row]] if row in partners else None
        faults = [
            (_grade(lost[row].mean(), (0, 0.2)), tr("Losing samples"), LOST.remedy),
            (_bad_if(_is_clipped(filled[row])), tr("Saturated"), tr("Re-seat it and add gel.")),
            # Translators: an electrode whose signal is a flat line.
            (_bad_if(swing[row] < FLAT_UV), tr("Flat"), tr("Check that its lead is plugged in.")),
            (hidden, tr("Losing samples"), LOST.remedy),
            (_bad_if(is_noise), tr("Noise without EEG"), NO_EEG.remedy),
            (_bad_if(of_cap.get(ALIKE, 0) > 0.5), tr("The same signal everywhere"), ALIKE.remedy),
            (
                max(
                    _grade(passed[hz][row], _MAINS_SHARE),
                    _grade(lone[hz][row], _LONE_MAINS_UV),
                    key=list(Grade).index,
                ),
                tr("Mains noise at {hz} Hz", hz=hz),
                tr("Add gel, and move power cables away."),
            ),
            (
                Grade.DOUBTFUL if is_adrift[row] else Grade.GOOD,
                tr("Noise without EEG"),
                tr("Check that it touches the scalp, and is plugged in."),
            ),
            (_grade(muscle[row], _MUSCLE_UV), tr("Muscle activity"), tr("Relax the jaw and neck.")),
            (
                _grade(swing[row], _SWING_UV),
                tr("Large swings"),
                tr("Press it down; fix loose cables."),
            ),
            (
                Grade.DOUBTFUL if partner else Grade.GOOD,
                tr("Bridged with {electrode}", electrode=partner),
                tr("Wipe away the gel between them."),
            ),
        ]
        worst = max(faults, key=lambda fault: list(Grade).index(fault[0]))
        findings.append(Finding(name) if worst[0] is Grade.GOOD else Finding(name, *worst))
    return findings


def _decoders_gain(hz: float, sfreq: float) -> float:
    if hz >= sfreq / 2:
        return 0.0
    sections = band_pass_sections(*_DECODED_HZ, sfreq)
    return float(abs(scipy.signal.sosfreqz(sections, [hz], fs=sfreq)[1][0]))


def _grade(value: float, limits: tuple[float, float]) -> Grade:
    return list(Grade)[sum(bool(value > limit) for limit in limits)]


def _bad_if(condition: bool) -> Grade:
    return Grade.BAD if condition else Grade.GOOD


def _bridge_gaps(row: np.ndarray) -> np.ndarray:
    present = np.flatnonzero(np.isfinite(row))
    if not present.size:
        return np.zeros_like(row)
    return np.interp(np.arange(len(row)), present, row[present])


def _is_clipped(row: np.ndarray) -> bool:
    low, high = row.min(), row.max()
    if high - low < FLAT_UV:
        return bool(abs(high) > _RAIL_UV)
    return bool(held_share(row) > _CLIPPED_SHARE)


def _is_adrift(data: np.ndarray) -> np.ndarray:
    """For each channel: whether it is weak and like no other, on a cap whose others are alike."""
    size = data.std(axis=1)
    scaled = data / np.maximum(size, FLAT_UV)[:, None]
    correlations = np.abs(scaled @ scaled.T) / data.shape[1]
    np.fill_diagonal(correlations, 0)
    best = correlations.max(axis=1)
    if not (related := best > _USUAL_CORRELATION).any():
        return related
    return (best < _ADRIFT_CORRELATION) & (size < _ADRIFT_SIZE * np.median(size[related]))


def _bridge_partners(data: np.ndarray, alive: np.ndarray) -> dict[int, int]:
    if len(rows := np.flatnonzero(alive)) < 2:
        return {}
    difference, partners = nearest_differences(data[rows])
    bridged = difference < _BRIDGED_SHARE**2 * np.mean(data[rows] ** 2, axis=1)
    return dict(zip(rows[bridged].tolist(), rows[partners[bridged]].tolist(), strict=True))
