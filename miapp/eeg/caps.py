"""Common caps: their channel orders, and how to know one from its channels' names."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from miapp.eeg.channels import position, sites, standard_name
from miapp.language import listed, tr

CAPS: dict[str, tuple[str, ...]] = {  # English: sites, and a product's name
    name: tuple(channels.split())
    for name, channels in {
        tr("Stroke study, 16 channels"): "FC3 FCz FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 Pz",
        tr("Motor cortex, 8 channels"): "FC3 FC4 C3 Cz C4 CP3 CPz CP4",
        tr("Graz, 3 channels"): "C3 Cz C4",
        tr("Graz, 22 channels"): (
            "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"
        ),
        "Unicorn Hybrid Black": "Fz C3 Cz C4 Pz PO7 Oz PO8",
        tr("OpenBCI Ultracortex, 8 channels"): "Fp1 Fp2 C3 C4 P7 P8 O1 O2",
        tr("OpenBCI Ultracortex, 16 channels"): "Fp1 Fp2 C3 C4 P7 P8 O1 O2 F7 F8 F3 F4 T7 T8 P3 P4",
        tr(
            "10-20 system, 19 channels"
        ): "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2",
    }.items()
}

_BANK_NAME = re.compile(r"(?:EEG[ _:-]*)?(?:\d-)?([A-H])(\d\d?)", re.IGNORECASE)
_BANK_SIZE = 32
_BIOSEMI_SIZES = (16, 32, 64, 128, 160, 256)
# BioSemi puts the ring Fpz-T7-Oz at 92 degrees from Cz, and the 10-05 sphere at 72.
_BIOSEMI_TO_SPHERE = 72 / 92
_SAME_SITE_DEGREES = 7.0  # the 10-05 sites are 9 degrees apart
_FEWEST_ANCHORS = 3


def known_cap(labels: Sequence[str]) -> tuple[list[str], str] | None:
    """The standard names of EEG channels so labelled, and the ground, if that needs the cap."""
    return _biosemi(labels) or _partly_named(labels)


def _biosemi(labels: Sequence[str]) -> tuple[list[str], str] | None:
    matches = [_BANK_NAME.fullmatch(label.strip()) for label in labels]
    pins = {row: f"{m[1].upper()}{int(m[2])}" for row, m in enumerate(matches) if m}
    # C3, F4 and A1 are also 10-05 names, so it takes several that are not.
    telling = [pin for pin in pins.values() if re.fullmatch(r"A([3-9]|\d\d)|B\d+", pin)]
    if len(telling) < _FEWEST_ANCHORS or len(pins) < 0.75 * len(labels):
        return None
    needed = max(_pin_number(pin) for pin in pins.values()) + 1
    size = next((size for size in _BIOSEMI_SIZES if size >= needed), None)
    # A part of a cap could be from any larger one, and other makers number their grids alike.
    if size is None or len(pins) < 0.75 * size:
        names = [_pin_name(pins[row]) if row in pins else n for row, n in enumerate(labels)]
        return names, tr("The channels are named by bank and number, so their sites are unknown.")
    layout = _biosemi_sites(size)
    names = [
        layout.get(_pin_number(pins[row]), _pin_name(pins[row])) if row in pins else label
        for row, label in enumerate(labels)
    ]
    hands = [
        # Translators: a pin of the amplifier, and its site on the head, as in "A13 is C3".
        tr("{pin} is {site}", pin=pins[row], site=names[row])
        for row in pins
        if names[row] in ("C3", "C4")
    ]
    if not hands:
        return names, tr(
            "The channels are named by bank and number, so they are given the sites of BioSemi's "
            "standard cap of {size}.",
            size=size,
        )
    return names, tr(
        "The channels are named by bank and number, so they are given the sites of BioSemi's "
        "standard cap of {size}: {pins}.",
        size=size,
        pins=listed(hands, "and"),
    )


def _pin_name(pin: str) -> str:
    return f"Pin {pin}"  # English, as every channel's name is


def _pin_number(pin: str) -> int:
    return _BANK_SIZE * (ord(pin[0]) - ord("A")) + int(pin[1:]) - 1


@cache
def _biosemi_sites(size: int) -> dict[int, str]:
    """The 10-05 site of each pin that lies at one."""
    import mne
    from scipy.optimize import linear_sum_assignment

    montage = mne.channels.make_standard_montage(f"biosemi{size}")
    if size <= 64:
        return dict(enumerate(montage.ch_names))
    x, y, z = np.array(list(montage.get_positions()["ch_pos"].values())).T
    polar, around = np.arctan2(np.hypot(x, y), z) * _BIOSEMI_TO_SPHERE, np.arctan2(y, x)
    pins = np.stack([np.sin(polar) * np.cos(around), np.sin(polar) * np.sin(around), np.cos(polar)])
    names = sites()
    degrees = np.degrees(np.arccos(np.clip(pins.T @ np.array([*map(position, names)]).T, -1, 1)))
    # The root keeps an exact match from being given up to suit its neighbours.
    pairs = zip(*linear_sum_assignment(np.sqrt(degrees.clip(0, _SAME_SITE_DEGREES))), strict=True)
    return {int(pin): names[at] for pin, at in pairs if degrees[pin, at] < _SAME_SITE_DEGREES}


def _partly_named(labels: Sequence[str]) -> tuple[list[str], str] | None:
    named = {row: n for row, n in enumerate(map(standard_name, labels)) if position(n) is not None}
    if not _FEWEST_ANCHORS <= len(named) <= len(labels) / 2:
        return None
    for title, cap in CAPS.items():
        if len(cap) == len(labels) and all(cap[row] == name for row, name in named.items()):
            return list(cap), (
                tr(
                    "Only {electrodes} are named. They stand where they do in the cap '{cap}', so "
                    "the other {number} are given its sites.",
                    electrodes=listed(named.values()),
                    cap=title,
                    number=len(cap) - len(named),
                )
            )
    return None
