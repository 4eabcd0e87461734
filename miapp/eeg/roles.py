"""What each channel of a stream or a file is: its name, its kind and its unit, with the grounds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from miapp.eeg.caps import known_cap
from miapp.eeg.channels import position, standard_name, standard_names
from miapp.eeg.devices import Device, recognise
from miapp.eeg.kinds import (
    BRAIN_KINDS,
    EEG,
    MISC,
    STIM,
    counts_up,
    holds_codes,
    is_other_unit,
    kind_by_words,
)
from miapp.eeg.units import activity, microvolts_per, scale_to_microvolts
from miapp.language import listed, tr

_SPARE_INPUT = re.compile(r"(\d-)?(EXG? ?\d+|Erg\d|X\d|BIP ?\d+|Ext ?\d*|CM)", re.IGNORECASE)
_NUMBERED = re.compile(r"((ch|chan|channel|col|column)[ _#-]*)?\d*", re.IGNORECASE)
_UNTYPED = ("", "unknown", "n/a", "none")
_SENSOR_SHARE = 0.01  # of the electrodes' activity
_RAILED = 2000.0

Verdict = tuple[str, str]  # a kind and its ground


@dataclass(frozen=True)
class Channel:
    """A channel as its stream or file describes it; blank where that does not say."""

    label: str = ""
    unit: str = ""
    kind: str = ""


@dataclass(frozen=True)
class Role:
    name: str  # standard, and unique among all the channels
    kind: str  # MNE's word: eeg, eog, emg, ecg, resp, gsr, temperature, stim or misc
    unit: str  # as declared, or else as the table of devices has it
    ground: str = ""  # why it is not EEG, such as "by its name"

    @property
    def is_eeg(self) -> bool:
        return self.kind == EEG


@dataclass(frozen=True)
class Roles:
    channels: tuple[Role, ...]  # one for each that was described, in order
    notes: tuple[str, ...] = ()  # what was inferred, which the user should check
    device: Device | None = None

    @property
    def eeg_rows(self) -> list[int]:
        return [row for row, role in enumerate(self.channels) if role.is_eeg]

    @property
    def other_rows(self) -> list[int]:
        return [row for row, role in enumerate(self.channels) if not role.is_eeg]


def identify(
    channels: Sequence[Channel],
    data: np.ndarray | Sequence[np.ndarray] | None = None,
    sfreq: float = 250.0,
    stream_name: str = "",
    source_id: str = "",
) -> Roles:
    """Decide by the table of devices, by types and names, and last by `data`, a row a channel.

    A flat channel stays EEG, since it may be an electrode that has yet to be connected.
    """
    device = recognise(len(channels), stream_name, source_id)
    notes: list[str] = []
    others: dict[int, Verdict] = {}
    if device:
        channels, others = _as_device(channels, device, notes)
    others = _by_description(channels) | others
    if data is not None and not (device and device.eeg):
        seen = _by_signal(channels, data, sfreq, others)
        if len(others) + len(seen) < len(channels):
            others |= seen
    else:
        seen = {}
    labels = [channel.label for channel in channels]
    rows = [row for row in range(len(channels)) if row not in others]
    if cap := known_cap([labels[row] for row in rows]):
        for row, name in zip(rows, cap[0], strict=True):
            labels[row] = name
        notes.append(cap[1])
    # The EEG has first claim on a name. A blank is numbered by its place among all channels.
    order = [*rows, *sorted(others)]
    unique = standard_names(labels[row].strip() or f"Ch{row + 1}" for row in order)
    names = dict(zip(order, unique, strict=True))
    if guessed := [f"{names[row]} (" + seen[row][1] + ")" for row in sorted(seen) if row in others]:
        notes.append(tr("Not taken for EEG: {channels}.", channels=listed(guessed)))
    roles = []
    for row, channel in enumerate(channels):
        kind, ground = others.get(row, (EEG, ""))
        roles.append(Role(names[row], kind, channel.unit, ground))
    return Roles(tuple(roles), tuple(notes), device)


def microvolt_factors(
    data: np.ndarray, units: Sequence[str], sfreq: float
) -> tuple[np.ndarray, list[str]]:
    """What to multiply each row of EEG by, and any doubts. Rows of one unit are judged together."""
    declared = [microvolts_per(unit) for unit in units]
    factors, doubts = np.ones(len(units)), []
    for factor in dict.fromkeys(declared):
        rows = [row for row, other in enumerate(declared) if other == factor]
        alike = data if len(rows) == len(data) else data[rows]
        factors[rows], doubt = scale_to_microvolts(alike, units[rows[0]], sfreq)
        doubts += [doubt] if doubt else []
    return factors, doubts


def kind_by_name(label: str) -> str:
    """What a name says when taken alone; EEG unless it says otherwise."""
    return EEG if _is_site(label) else kind_by_words(label) or EEG


def _is_site(label: str) -> bool:
    return position(standard_name(label)) is not None


def _as_device(
    channels: Sequence[Channel], device: Device, notes: list[str]
) -> tuple[list[Channel], dict[int, Verdict]]:
    rows = device.eeg_rows(len(channels))
    rest = [row for row in range(len(channels)) if row not in rows]
    known = [
        replace(channel, unit=channel.unit or device.unit) if row in rows else channel
        for row, channel in enumerate(channels)
    ]
    for row, label in zip(rest, device.others, strict=False):
        known[row] = replace(known[row], label=known[row].label or label)
    sites = device.sites.split()
    if len(sites) == len(rows) and not any(_is_site(known[row].label) for row in rows):
        for row, site in zip(rows, sites, strict=True):
            known[row] = replace(known[row], label=site)
        notes.append(
            tr(
                "The stream names no sites, so it is given those of the {device}: {sites}.",
                device=device.title,
                sites=listed(sites),
            )
        )
    ground = tr("by the layout of the {device}", device=device.title)
    return known, {row: (kind_by_words(known[row].label) or MISC, ground) for row in rest}


def _by_description(channels: Sequence[Channel]) -> dict[int, Verdict]:
    types = [channel.kind.strip().lower() for channel in channels]
    # Some amplifiers give every channel a type such as AUX or signal.
    types_help = any(kind in BRAIN_KINDS for kind in types)
    units_help = any(microvolts_per(channel.unit) for channel in channels)
    others: dict[int, Verdict] = {}
    vague: dict[int, Verdict] = {}  # these count only if some EEG is left beside them
    for row, channel in enumerate(channels):
        named, typed = kind_by_name(channel.label), kind_by_words(channel.kind)
        if typed not in (None, MISC):
            # Translators: this and the like say, in brackets, why a channel is not taken for EEG.
            others[row] = (str(typed), tr("by its type"))
        elif named != EEG:
            others[row] = (named, tr("by its name"))
        elif types_help and types[row] not in (*BRAIN_KINDS, *_UNTYPED):
            others[row] = (MISC, tr("by its type"))
        elif _is_site(channel.label):
            continue
        elif units_help and is_other_unit(channel.unit):
            others[row] = (MISC, tr("by its unit"))
        elif typed:
            vague[row] = (MISC, tr("by its type"))
        elif _SPARE_INPUT.fullmatch(channel.label.strip()):
            vague[row] = (MISC, tr("a spare input beside the cap"))
    left = len(channels) - len(others) - len(vague)
    return others | vague if left and left >= len(vague) / 4 else others


def _by_signal(
    channels: Sequence[Channel],
    data: np.ndarray | Sequence[np.ndarray],
    sfreq: float,
    others: dict[int, Verdict],
) -> dict[int, Verdict]:
    rows = [row for row in range(len(channels)) if row not in others]
    seen: dict[int, Verdict] = {}
    for row in rows:
        if _is_site(channels[row].label):
            continue
        if counts_up(data[row]):
            seen[row] = (MISC, tr("it counts up"))
        elif holds_codes(data[row]):
            seen[row] = (STIM, tr("it holds a few codes"))
    rows = [row for row in rows if row not in seen]
    if not rows or not all(_NUMBERED.fullmatch(channels[row].label.strip()) for row in rows):
        return seen
    # Amplifiers send their sensors and states after the electrodes, often with a counter.
    sizes = {row: float(activity(data[row][None], sfreq)[0]) for row in rows}
    usual = np.percentile(list(sizes.values()), 75)
    has_counter = any(kind == MISC and row > rows[0] for row, (kind, _) in seen.items())
    for row in reversed(rows):
        if 0 < sizes[row] < _SENSOR_SHARE * usual:
            seen[row] = (MISC, tr("it is far smaller than the EEG"))
        elif sizes[row] == 0 and has_counter and abs(data[row][0]) < _RAILED:
            seen[row] = (MISC, tr("it is constant, beside a counter"))
        else:
            break
    return seen
