"""A recording's channels, EEG and other, as the writers need them."""

from dataclasses import dataclass

import numpy as np

from miapp.eeg.channels import standard_names
from miapp.eeg.kinds import EEG, STIM
from miapp.eeg.recording import Recording
from miapp.eeg.roles import kind_by_name
from miapp.eeg.units import microvolts_per


@dataclass(frozen=True, eq=False)
class Signal:
    name: str
    kind: str
    unit: str  # "uV" for every voltage
    samples: np.ndarray

    @property
    def is_voltage(self) -> bool:
        return self.unit == "uV"


def signals_of(recording: Recording) -> list[Signal]:
    """The EEG, then the rest, named so that a format without types does not make EEG of them."""
    rows = zip(recording.channels, recording.data, strict=True)
    signals = [Signal(name, EEG, "uV", samples) for name, samples in rows]
    if (other := recording.auxiliary) is None:
        return signals
    telling = [
        name if kind_by_name(name) != EEG else f"{kind.upper()} {name}"
        for name, kind in zip(other.channels, other.kinds, strict=True)
    ]
    names = standard_names([*recording.channels, *telling])[len(signals) :]
    for name, kind, unit, samples in zip(names, other.kinds, other.units, other.data, strict=True):
        if kind != STIM and (factor := microvolts_per(unit)):
            signals.append(Signal(name, kind, "uV", samples * factor))
        else:
            signals.append(Signal(name, kind, "" if microvolts_per(unit) else unit, samples))
    return signals
