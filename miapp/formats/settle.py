"""What every reader does to another program's signals: pick the EEG, settle units and names."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from miapp.eeg.channels import position, standard_name, standard_names
from miapp.eeg.recording import Event, Recording
from miapp.eeg.units import microvolts_per, settle_scale
from miapp.errors import MiappError

MAX_CHANNELS = 4096
MAX_SFREQ = 100_000.0

_BRAIN_KINDS = ("eeg", "ecog", "seeg", "ieeg")
_OTHER_SIGNAL = re.compile(
    r"([hvlr]?eog|ecg|ekg|emg|resp|gsr|eda|ppg|spo2|sao2|temp|acc|gyro|aux|misc|stim|sti\b|trig"
    r"|status|marker|event|counter|battery|validation|timestamp|photo|[eb]df annotations)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Channel:
    """A channel as its file describes it; blank where the file does not say."""

    label: str = ""
    unit: str = ""
    kind: str = ""


def check_limits(name: str, n_channels: int, sfreq: float) -> None:
    """Refuses what only a damaged header would claim, before memory is spent on it."""
    if not (0 < n_channels <= MAX_CHANNELS and 0 < sfreq <= MAX_SFREQ):
        raise MiappError(
            f"{name} claims {n_channels} channels at {sfreq:g} Hz; miapp reads 1 to "
            f"{MAX_CHANNELS} channels at up to {MAX_SFREQ:g} Hz.",
            "Its header may be damaged: export it again.",
        )


def eeg_rows(name: str, channels: Sequence[Channel]) -> list[int]:
    """Which channels carry EEG, going by their names, and by their kinds where those help."""
    # Some amplifiers give every channel a kind such as AUX.
    kinds_help = any(channel.kind.lower() in _BRAIN_KINDS for channel in channels)

    def is_eeg(channel: Channel) -> bool:
        if kinds_help and channel.kind and channel.kind.lower() not in _BRAIN_KINDS:
            return False
        label = standard_name(channel.label)
        return position(label) is not None or not _OTHER_SIGNAL.match(label)

    rows = [row for row, channel in enumerate(channels) if is_eeg(channel)]
    if not rows:
        labels = ", ".join(channel.label for channel in channels)
        raise MiappError(f"{name} has no EEG channel, only: {labels}.", "Use an EEG recording.")
    return rows


def settled_recording(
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
        scale, doubt = settle_scale(alike, channels[rows[0]].unit)
        with np.errstate(over="ignore", invalid="ignore"):
            for row in rows:
                microvolts[row] = data[row] * scale
        notes += [doubt] if doubt else []
    microvolts[np.isinf(microvolts)] = np.nan
    names = standard_names(channel.label for channel in channels)
    if not any(channel.label.strip() for channel in channels):
        notes.append("The channels have no names, so they are numbered.")
    return Recording(
        data=microvolts,
        sfreq=float(sfreq),
        channels=names,
        events=tuple(sorted(events, key=lambda event: event.onset_s)),
        breaks=tuple(breaks),
        name=name,
        warnings=(*notes, *_dead_channels(microvolts, names)),
    )


def no_samples(name: str) -> MiappError:
    return MiappError(
        f"{name} holds no EEG samples.",
        "It was stopped or cut off before any arrived: use another recording.",
    )


def _dead_channels(data: np.ndarray, names: Sequence[str]) -> list[str]:
    varies = np.fmax.reduce(data, axis=1) > np.fmin.reduce(data, axis=1)
    dead = [name for name, alive in zip(names, varies, strict=True) if not alive]
    return [f"Flat throughout: {', '.join(dead)}."] if dead else []
