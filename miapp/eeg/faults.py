"""What can be wrong with the signal, how each is told, and what mends it.

Imagery weakens the motor rhythms and little else. So whatever weakens the bands beside them as
well, or raises any band sharply, is not imagery.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from miapp.eeg.levels import (
    FLAT_UV,
    HUM,
    MOTOR,
    MOTOR_HZ,
    MUSCLE,
    OWN,
    PEAK,
    ROUGH,
    SLOW,
    SPREAD,
    Levels,
    kinship_and_slope,
)
from miapp.language import sentences, tr, tr_plural


@dataclass(frozen=True)
class Fault:
    cause: str  # as run files store it
    remedy: str
    is_change: bool = False  # the signal may be sound in itself, once its rest has been learnt


# Translators: each fault's name stands alone in tables, and after a colon.
LOST = Fault(tr("lost samples"), tr("Check the wireless link or the cable, and the battery."))
DEAD = Fault(tr("a dead electrode"), tr("Check that its lead is plugged in."))
FLAT = Fault(tr("a flat or saturated electrode"), tr("Re-seat it and add gel."))
NO_EEG = Fault(tr("noise without EEG"), tr("Check that the cap is on and plugged in."))
ALIKE = Fault(
    tr("the same signal on every electrode"), tr("Check the reference and ground electrodes.")
)
BRIDGED = Fault(tr("electrodes that are bridged"), tr("Wipe away the gel between them."))
MUSCLES = Fault(
    tr("muscle activity"), tr("Ask the patient to relax the jaw and neck, between tries too.")
)
MOVEMENT = Fault(
    tr("movement or a loose electrode"), tr("Fix the cables, and press the electrodes down.")
)
WEAKER = Fault(
    tr("a signal that has become weaker"),
    tr("Check the amplifier's gain and the electrodes."),
    is_change=True,
)
STRONGER = Fault(
    tr("a signal that has become stronger"),
    tr("Check the amplifier's gain and the reference."),
    is_change=True,
)
HUMMING = Fault(
    tr("mains hum"), tr("Move power cables and devices away, and check the ground electrode.")
)
WITHOUT_EEG = (FLAT, DEAD, ALIKE, NO_EEG)
MAY_BE_USUAL = (MUSCLES, BRIDGED)  # sound signal can look so after a baseline that was not sound
# Where several hold at once, the first is named.
_FAULTS = (LOST, FLAT, ALIKE, STRONGER, MUSCLES, NO_EEG, MOVEMENT, WEAKER, BRIDGED)

# Ratios are of amplitudes, to what is usual for the same electrode.
_PART, _MUSCLE_PART = 0.25, 0.1  # of the electrodes
_MUSCLE_RATIO, _LASTING_MUSCLE = 3.5, 2.6
_MUSCLE_UV = (3.0, 30.0)  # never an artefact below the first; always one above the second
_BURST_RATIO, _BURST_UV = 8.0, 50.0
_CLIPPED, _SMOOTH, _FLAT_RATIO = 0.15, 0.15, 0.1
_FALL, _LONE_FALL, _PART_FALL = (0.5, 0.62), (0.3, 0.42), 0.5  # at once, and over a second
_LASTING = 3  # windows, which span a second
_RISE, _EVEN = 2.0, 1.6
_ALIKE_RATIO, _ALIKE_SHARE, _BRIDGED_RATIO = 0.35, 0.05, 0.2
_DISTINCT_SHARE = 0.2
_HUM_RATIO, _HUM_UV = 4.0, (30.0, 150.0)
# An amplifier's own noise is white, and differs from one electrode to the next.
_WHITE_SLOW, _WHITE_MOTOR, _UNRELATED, _PARTED = 0.95, 1.6, 0.9, 2.0
_KINSHIP, _SLOPE = 0.19, 1.6  # chance gives a correlation of 0.13 in two seconds


def remedy_for(cause: str) -> str:
    """Empty for a cause that is not the signal's."""
    return next((fault.remedy for fault in (*_FAULTS, DEAD) if fault.cause == cause), "")


def withheld_in(number: int, n_trials: int, cause: str) -> str:
    # Translators: {cause} is a fault's name, which is not declined: a colon may go before it.
    return tr_plural(
        "Feedback is withheld in {number} of {count} trial, for {cause}.",
        "Feedback is withheld in {number} of {count} trials, for {cause}.",
        n_trials,
        number=number,
        cause=cause,
    )


def left_out_by_detector(number: int, n_trials: int, cause: str) -> str:
    # Translators: {cause} is a fault's name, which is not declined: a colon may go before it.
    return tr_plural(
        "The detector leaves out {number} of {count} trial, for {cause}.",
        "The detector leaves out {number} of {count} trials, for {cause}.",
        n_trials,
        number=number,
        cause=cause,
    )


def fault_notes(
    causes: Sequence[str | None], what_follows: Callable[[int, int, str], str], n_humming: int = 0
) -> list[str]:
    """A note for each kind among the trials' causes, with its remedy."""
    notes: list[str] = [
        sentences(what_follows(count, len(causes), cause), remedy_for(cause))
        for cause, count in Counter(filter(None, causes)).items()
    ]
    if n_humming:
        hum = tr_plural(
            "{number} of {count} trial has mains hum, which is filtered out.",
            "{number} of {count} trials have mains hum, which is filtered out.",
            len(causes),
            number=n_humming,
        )
        notes.append(sentences(hum, HUMMING.remedy))
    return notes


def faults_of(levels: Levels, usual: np.ndarray) -> list[Fault | None]:
    """For each of consecutive windows, from it and earlier ones. `usual` is like one's `uv`."""
    uv = levels.uv
    ratio = _ratios(uv, usual)
    lasting = _lasting(ratio)
    typical, lately = _middle(ratio), _middle(lasting)
    # An electrode that is always flat, such as the reference, is the signal check's business.
    alive, flat = usual[PEAK] >= FLAT_UV, uv[:, PEAK] < FLAT_UV
    # A heart's lead is almost flat between any two beats.
    stuck = (flat & (uv[:, PEAK] < _FLAT_RATIO * usual[MOTOR])) | (levels.clipped > _CLIPPED)
    holds = {
        LOST: np.isnan(uv).any(axis=(1, 2)) | is_filled_in(levels, usual),
        FLAT: (stuck & alive).any(axis=1) | (flat.mean(axis=1) > 0.5),
        ALIKE: are_alike(uv, usual),
        STRONGER: _is_stronger(typical, lately),
        MUSCLES: _is_muscle(uv[:, MUSCLE], ratio[:, MUSCLE], lasting[:, MUSCLE]),
        NO_EEG: is_noise(uv, usual),
        MOVEMENT: (uv[:, PEAK] > np.maximum(_BURST_RATIO * usual[PEAK], _BURST_UV)).any(axis=1),
        WEAKER: _is_weaker(ratio, lasting, typical, lately),
        BRIDGED: (ratio[:, OWN] < _BRIDGED_RATIO * np.minimum(ratio[:, PEAK], 1)).any(axis=1),
    }
    table = np.array([holds[fault] for fault in _FAULTS])
    return [_FAULTS[column.argmax()] if column.any() else None for column in table.T]


def are_alike(uv: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """For each window: whether the electrodes have little but what they all share."""
    ratios, level = _ratios(uv, usual), _middle(uv)
    ratio = _middle(ratios)
    has_fallen = ratio[:, SPREAD] < _ALIKE_RATIO * np.minimum(ratio[:, MOTOR], 1)
    # Unequal gains part the electrodes too, until the high ones come down.
    has_evened = np.mean(ratios[:, MOTOR] < _PART_FALL, axis=1) >= _PART
    has_fallen &= ~(has_evened & (level[:, SPREAD] > _DISTINCT_SHARE * level[:, MOTOR]))
    return has_fallen | (level[:, SPREAD] < _ALIKE_SHARE * level[:, MOTOR])


def is_noise(uv: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """For each window: whether it and the last few hold an amplifier's noise and no EEG."""
    level = _middle(_lasting(np.maximum(uv, 1e-9), uv[:1]))
    is_white = level[:, SLOW] < _WHITE_SLOW * level[:, MUSCLE]
    is_white &= level[:, MOTOR] < _WHITE_MOTOR * level[:, MUSCLE]
    ratio = _middle(_ratios(uv, usual))
    have_parted = ratio[:, OWN] > _PARTED * ratio[:, PEAK]
    have_parted &= ratio[:, PEAK] < 1  # or else it is noise on top of the EEG
    return (is_white | have_parted) & (level[:, OWN] > _UNRELATED * level[:, PEAK])


def is_unrelated_noise(raw: np.ndarray, sfreq: float) -> bool:
    """Of two seconds or more. Drift or an amplifier's filters can keep its noise from looking
    white, but on a head the electrodes share much, or show a rhythm.
    """
    if sfreq < 2 * MOTOR_HZ[1]:
        return False
    kinship, slope = kinship_and_slope(raw, sfreq)
    return kinship < _KINSHIP and slope < _SLOPE


def is_higher_gain(uv: np.ndarray, usual: np.ndarray) -> bool:
    """Of several windows: whether the electrodes that have risen did so in all bands alike.

    Half a second cannot tell that from muscle, if it is only some of them.
    """
    ratio = np.median(_ratios(uv, usual), axis=0)
    risen = ratio[:, ratio[MUSCLE] > _RISE]
    if not risen.size:
        return False
    return bool(np.median(risen[MUSCLE] / risen[[SLOW, MOTOR]], axis=1).max() < _EVEN)


def is_filled_in(levels: Levels, usual: np.ndarray) -> np.ndarray:
    """For each window: whether all the electrodes at once run smoothly for a moment.

    Some drivers hide lost packets under zeros, the last value, a line or a spline.
    """
    rough = np.minimum(levels.uv[:, ROUGH].mean(axis=1), usual[ROUGH].mean())
    return levels.smoothest < _SMOOTH * rough


def is_humming(uv: np.ndarray, usual: np.ndarray) -> bool:
    """Of one window. Hum is filtered out, so it is named but spoils nothing."""
    return bool(np.mean(uv[HUM] > np.clip(_HUM_RATIO * usual[HUM], *_HUM_UV)) >= 0.5)


def _is_muscle(uv: np.ndarray, ratio: np.ndarray, lasting: np.ndarray) -> np.ndarray:
    counts = uv > _MUSCLE_UV[0]
    sudden = np.mean(counts & (ratio > _MUSCLE_RATIO), axis=1) >= _PART
    # The jaw shows first at the ends of the strip.
    held = np.mean(counts & (lasting > _LASTING_MUSCLE), axis=1) >= _MUSCLE_PART
    return sudden | held | (_middle(uv) > _MUSCLE_UV[1])


def _is_stronger(typical: np.ndarray, lately: np.ndarray) -> np.ndarray:
    # Muscle raises the fast bands most; a gain raises all alike.
    bands = typical[:, [SLOW, MOTOR, MUSCLE, SPREAD]]
    is_even = typical[:, MUSCLE] < _EVEN * typical[:, MOTOR]
    has_lasted = lately[:, [SLOW, MOTOR, MUSCLE, SPREAD]].min(axis=1) > _RISE
    return is_even & (has_lasted | (bands.min(axis=1) > _MUSCLE_RATIO))


def _is_weaker(
    ratio: np.ndarray, lasting: np.ndarray, typical: np.ndarray, lately: np.ndarray
) -> np.ndarray:
    whole = typical[:, [MOTOR, MUSCLE, SPREAD]].max(axis=1) < _FALL[0]
    whole |= lately[:, [MOTOR, MUSCLE, SPREAD]].max(axis=1) < _FALL[1]
    fallen = lasting[:, [MOTOR, MUSCLE]].max(axis=1) < _PART_FALL
    part = fallen.sum(axis=1) >= max(_PART * fallen.shape[1], 2)  # one alone can be imagery
    lone = (ratio[:, [MOTOR, MUSCLE]].max(axis=1) < _LONE_FALL[0]).any(axis=1)
    lone |= (lasting[:, [MOTOR, MUSCLE]].max(axis=1) < _LONE_FALL[1]).any(axis=1)
    let_go = np.mean(ratio[:, MUSCLE] < 1 / _MUSCLE_RATIO, axis=1) >= _PART
    return whole | part | lone | let_go


def _ratios(uv: np.ndarray, usual: np.ndarray) -> np.ndarray:
    return np.maximum(uv, FLAT_UV / 10) / np.maximum(usual, FLAT_UV / 10)


def _lasting(values: np.ndarray, before: np.ndarray | float = 1.0) -> np.ndarray:
    """The geometric mean of each window and those just before it."""
    padded = np.concatenate([np.broadcast_to(before, (_LASTING - 1, *values.shape[1:])), values])
    product = np.prod([padded[n : n + len(values)] for n in range(_LASTING)], axis=0)
    return product ** (1 / _LASTING)


def _middle(values: np.ndarray) -> np.ndarray:
    """The median over the electrodes; quicker than NumPy's on arrays so small."""
    ordered, count = np.sort(values, axis=-1), values.shape[-1]
    return (ordered[..., count // 2] + ordered[..., (count - 1) // 2]) / 2
