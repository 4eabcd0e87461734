"""What in a calibration's EEG may have hidden the tries. The limits are rules of thumb."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from miapp.eeg.channels import over_hand_area, position
from miapp.eeg.faults import MUSCLES, WEAKER
from miapp.eeg.judge import watched_rows
from miapp.eeg.quality import Grade, check_electrodes
from miapp.eeg.spectra import band_power, spectrum
from miapp.eeg.trials import Trials

_MANY_SPOILED = 0.25
_THETA_HZ, _DROWSY_RATIO = (4.0, 8.0), 2.0
_FEWEST_TRIALS, _SAMPLED_TRIALS = 12, 8
_HEMISPHERES: dict[str | None, tuple[Literal["left", "right"], ...]] = {
    "left": ("right",),
    "right": ("left",),
    None: ("left", "right"),
}
_HAND_AREA = {"left": "C3", "right": "C4"}


@dataclass(frozen=True)
class Obstacles:
    trials: int = 0
    spoiled: int = 0  # if they are many
    artefact: str = ""  # the commonest among those
    electrode: str = ""  # over the affected hand's area, if it is poor or missing
    is_drowsy: bool = False


def find_obstacles(
    trials: Trials, artefacts: Sequence[str | None], affected: str | None
) -> Obstacles:
    """In the newest run. `artefacts` has an entry for each trial."""
    rows = np.flatnonzero(trials.runs == trials.runs.max())
    faults = Counter(fault for row in rows if (fault := artefacts[row]))
    if MUSCLES.cause in faults:  # a jaw that lets go looks like a weaker signal
        faults[MUSCLES.cause] += faults.pop(WEAKER.cause, 0)
    are_many = faults.total() >= _MANY_SPOILED * len(rows)
    return Obstacles(
        trials=len(rows),
        spoiled=faults.total() if are_many else 0,
        artefact=faults.most_common(1)[0][0] if are_many else "",
        electrode=_poor_electrode(trials, rows, affected),
        is_drowsy=_is_drowsy(trials, [row for row in rows if not artefacts[row]]),
    )


def _poor_electrode(trials: Trials, rows: np.ndarray, affected: str | None) -> str:
    if all(position(name) is None for name in trials.channels):
        return ""
    sampled = rows[:: max(len(rows) // _SAMPLED_TRIALS, 1)]
    poor = Counter(
        finding.channel
        for row in sampled
        for finding in check_electrodes(trials.data[row], trials.sfreq, trials.channels)
        if finding.grade is not Grade.GOOD
    )
    for hemisphere in _HEMISPHERES[affected]:
        if not (near := over_hand_area(hemisphere, trials.channels)):
            return _HAND_AREA[hemisphere]
        if 2 * poor[near[0]] > len(sampled):
            return near[0]
    return ""


def _is_drowsy(trials: Trials, rows: list[int]) -> bool:
    """Theta has doubled from the first third to the last, at a quarter of the central channels."""
    if len(rows) < _FEWEST_TRIALS:
        return False
    central, third = watched_rows(trials.channels, trials.channels), len(rows) // 3
    spectra = (spectrum(trials.data[row, central], trials.sfreq) for row in rows)
    theta = [band_power(hz, density, *_THETA_HZ) for hz, density in spectra]
    early, late = np.median(theta[:third], axis=0), np.median(theta[-third:], axis=0)
    return bool(np.mean(late > _DROWSY_RATIO * early) >= 0.25)
