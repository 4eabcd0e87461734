"""What every reader does to another program's signals: pick the EEG, normalise units and names."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from miapp.eeg.channels import position, standard_name, standard_names
from miapp.eeg.recording import Event, Recording
from miapp.eeg.units import microvolts_per, scale_to_microvolts
from miapp.errors import MiappError

BRAIN_KINDS = ("eeg", "ecog", "seeg", "ieeg")
_OTHER_SIGNAL = re.compile(
    r"([hvlr]?eog|ecg|ekg|emg|resp|gsr|eda|ppg|spo2|sao2|temp|acc|gyr|aux|misc|stim|sti\b|sti\d|trig"
    r"|status|marker|event|counter|battery|validation|timestamp|photo|[eb]df annotations)",
    re.IGNORECASE,
)
_SPARE_INPUT = re.compile(r"EXG[1-8]|Erg[12]|Plet")  # BioSemi's, beside the cap


@dataclass(frozen=True)
class Channel:
    """A channel as its file describes it; blank where the file does not say."""

    label: str = ""
    unit: str = ""
    kind: str = ""


def is_eeg_name(label: str) -> bool:
    name = standard_name(label)
    return position(name) is not None or not _OTHER_SIGNAL.match(re.sub("^EEG[ _:-]*", "", name))


def eeg_rows(name: str, channels: Sequence[Channel], never: Sequence[str] = ()) -> list[int]:
    """Which channels carry EEG, going by their names, and by their kinds where those help."""
    # Some amplifiers give every channel a kind such as AUX.
    kinds_help = any(channel.kind.lower() in BRAIN_KINDS for channel in channels)

    def is_eeg(channel: Channel) -> bool:
        if kinds_help and channel.kind and channel.kind.lower() not in BRAIN_KINDS:
            return False
        return channel.kind not in never and is_eeg_name(channel.label)

    rows = [row for row, channel in enumerate(channels) if is_eeg(channel)]
    rows = [row for row in rows if not _SPARE_INPUT.fullmatch(channels[row].label)] or rows
    if not rows:
        labels = ", ".join(channel.label for channel in channels)
        raise MiappError(f"{name} has no EEG channel, only: {labels}.", "Use an EEG recording.")
    return rows


def normalised_recording(
    name: str,
    data: np.ndarray,
    sfreq: float,
    channels: Sequence[Channel],
    *,
    events: Iterable[Event] = (),
    breaks: Iterable[int] = (),
    warnings: Iterable[str] = (),
) -> Recording:
    """A recording from `data` (n_channels, n_samples): EEG in each channel's declared unit."""
    if not data.size:
        raise no_samples(name)
    notes = list(warnings)
    microvolts = np.empty(data.shape, np.float32)
    factors = [microvolts_per(channel.unit) for channel in channels]
    for factor in dict.fromkeys(factors):
        rows = [row for row, other in enumerate(factors) if other == factor]
        alike = data if len(rows) == len(data) else data[rows]
        scale, doubt = scale_to_microvolts(alike, channels[rows[0]].unit, sfreq)
        with np.errstate(over="ignore", invalid="ignore"):
            for row in rows:
                microvolts[row] = data[row] * scale
        notes += [doubt] if doubt else []
    microvolts[np.isinf(microvolts)] = np.nan
    names = standard_names(channel.label for channel in channels)
    if not any(channel.label.strip() for channel in channels):
        notes.append("The channels have no names, so they are numbered.")
    alive = np.fmax.reduce(microvolts, axis=1) > np.fmin.reduce(microvolts, axis=1)
    dead = tuple(compress(names, ~alive)) if alive.any() else ()
    if not alive.any():
        notes.append("Every channel is flat throughout.")
    elif dead:
        notes.append(f"Flat throughout, so left out: {', '.join(dead)}.")
        microvolts, names = microvolts[alive], tuple(compress(names, alive))
    return Recording(
        data=microvolts,
        sfreq=float(sfreq),
        channels=names,
        events=tuple(sorted(events, key=lambda event: event.onset_s)),
        breaks=tuple(breaks),
        name=name,
        warnings=tuple(notes),
        dead=dead,
    )


def no_samples(name: str) -> MiappError:
    return MiappError(
        f"{name} holds no EEG samples.",
        "It was stopped or cut off before any arrived: use another recording.",
    )


def cut_short(promised_s: float, found_s: float) -> str:
    return (
        f"The file is cut short: its header promises {promised_s:g} s, and {found_s:g} s are there."
    )
