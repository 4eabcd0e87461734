"""Channel names in their standard 10-05 spelling, and where they lie on the head."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Literal

import numpy as np

SENSORIMOTOR = (
    *("FC3", "FC1", "FCz", "FC2", "FC4"),
    *("C5", "C3", "C1", "Cz", "C2", "C4", "C6"),
    *("CP3", "CP1", "CPz", "CP2", "CP4"),
)

_OLD_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}
# Standard names to which the montage gives no position.
_SPELLING_ONLY = ("Nz", "A1", "A2", "M1", "M2")
_DECORATION = re.compile(r"^eeg[\s_:.-]*|[\s_:-]+(ref|le|avg|car|[am][12])$|[.\s]+$", re.IGNORECASE)


@cache
def _unit_positions() -> dict[str, np.ndarray]:
    import mne  # slow to import, and not needed to start the app

    montage = mne.channels.make_standard_montage("spherical_1005")
    return {
        name: xyz / np.linalg.norm(xyz) for name, xyz in montage.get_positions()["ch_pos"].items()
    }


@cache
def _spellings() -> dict[str, str]:
    return {name.lower(): name for name in (*_unit_positions(), *_SPELLING_ONLY)} | _OLD_NAMES


def standard_name(label: str) -> str:
    """`C3..` and `EEG c3-REF` become `C3`, `T3` becomes `T7`; other labels are only trimmed."""
    label = label.strip()
    return _spellings().get(_DECORATION.sub("", label).lower(), label)


def standard_names(labels: Iterable[str]) -> tuple[str, ...]:
    """Standard and unique names: a blank becomes `Ch<number>`, a repeat gets `-2`, `-3`..."""
    names: list[str] = []
    for number, label in enumerate(labels, start=1):
        name = first = standard_name(label) or f"Ch{number}"
        repeat = 1
        while name in names:
            repeat += 1
            name = f"{first}-{repeat}"
        names.append(name)
    return tuple(names)


def sites() -> tuple[str, ...]:
    """Every name that has a position."""
    return tuple(_unit_positions())


def position(name: str) -> np.ndarray | None:
    """A unit vector (right, front, up), or None for a name outside the 10-05 system."""
    return _unit_positions().get(name)


def flat_position(name: str) -> tuple[float, float] | None:
    """The head from above, nose up: Cz is at the origin, the ring Fpz-T7-Oz at radius 0.8."""
    xyz = position(name)
    if xyz is None:
        return None
    radius = np.arccos(np.clip(xyz[2], -1, 1)) / (np.pi / 2)
    angle = np.arctan2(xyz[1], xyz[0])
    return float(radius * np.cos(angle)), float(radius * np.sin(angle))


def nearest(target: str, channels: Sequence[str], within_degrees: float = 180) -> list[str]:
    """Those of `channels` that have a position, nearest to `target` first."""
    centre = position(target)
    if centre is None:
        return []
    angles = {
        name: np.degrees(np.arccos(np.clip(xyz @ centre, -1, 1)))
        for name in channels
        if (xyz := position(name)) is not None
    }
    return sorted((n for n in angles if angles[n] <= within_degrees), key=lambda n: angles[n])


def over_hand_area(side: Literal["left", "right"], channels: Sequence[str]) -> list[str]:
    """The channels over one hemisphere's hand area, nearest first."""
    return nearest("C3" if side == "left" else "C4", channels, within_degrees=27)
