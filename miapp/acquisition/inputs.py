"""An amplifier's inputs, sorted into EEG in microvolts and the rest."""

from dataclasses import dataclass, replace

import numpy as np

from miapp.acquisition.streams import Description, Stream
from miapp.eeg.channels import standard_names
from miapp.eeg.kinds import EEG, MISC, STIM
from miapp.eeg.roles import Role, identify, kind_by_name, microvolt_factors
from miapp.eeg.units import microvolts_per
from miapp.language import tr

_MICROVOLTS = "microvolts"


@dataclass(frozen=True)
class Wiring:
    """The operator's corrections to what a stream says about itself."""

    names: tuple[str, ...] = ()  # one per channel of the stream; blank where it is not EEG
    unit: str = ""


class Inputs:
    def __init__(
        self, stream: Stream, description: Description, wiring: Wiring, first: np.ndarray
    ) -> None:
        """`first` is some of what the stream has sent, (n_inputs, n)."""
        self._sfreq, self._gains = stream.sfreq, np.array(description.gains)[:, None]
        found = identify(description.channels, first, stream.sfreq, stream.name, stream.source_id)
        self.roles, self.notes = list(found.channels), list(found.notes)
        if len(found.eeg_rows) < 2:
            self.roles = [replace(role, kind=EEG, ground="") for role in self.roles]
            self.notes = [tr("Fewer than two channels look like EEG, so all are taken for it.")]
        self.names = tuple(role.name if role.is_eeg else "" for role in self.roles)
        # These two are the stream's own, whatever the operator says.
        self.own_names = tuple(
            channel.label.strip() or role.name
            for channel, role in zip(description.channels, self.roles, strict=True)
        )
        self.electrode_rows = [row for row, name in enumerate(self.names) if name]
        # A board's sensors come after the inputs that were named.
        if wiring.names and len(wiring.names) <= len(self.roles):
            self._rename((*wiring.names, *[""] * (len(self.roles) - len(wiring.names))))
        self.eeg_rows = [row for row, role in enumerate(self.roles) if role.is_eeg]
        self.other_rows = [row for row, role in enumerate(self.roles) if not role.is_eeg]
        self._known_factor = microvolts_per(wiring.unit)
        if self._known_factor is None and description.exact_unit:
            self._known_factor = 1.0
        self.set_factors(np.ones(len(self.eeg_rows)))
        factors, self.unit_doubts = self.judge_unit(self.split(first)[0])
        self.set_factors(factors)

    @property
    def others(self) -> list[Role]:
        """The inputs that are not EEG, with the unit that `split` gives them."""
        roles = [self.roles[row] for row in self.other_rows]
        return [replace(role, unit=_MICROVOLTS) if _is_voltage(role) else role for role in roles]

    def set_factors(self, factors: np.ndarray) -> None:
        """One for each EEG channel, from its unit to microvolts."""
        # An input that is declared in the same unit as the EEG is wrong in the same way.
        by_unit = dict(zip((self.roles[r].unit for r in self.eeg_rows), factors, strict=True))
        scale = np.ones((len(self.roles), 1))
        scale[self.eeg_rows, 0] = factors
        for row in self.other_rows:
            if _is_voltage(role := self.roles[row]):
                scale[row] = by_unit.get(role.unit) or microvolts_per(role.unit)
        self.factors, self._scale = factors, self._gains * scale

    def split(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The EEG in microvolts and the other inputs, from what was sent."""
        # In few steps, since each may have to wait its turn behind a busy thread.
        scaled = np.empty(values.shape, np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            np.multiply(values, self._scale, out=scaled, casting="unsafe")
        return scaled[self.eeg_rows] if self.other_rows else scaled, scaled[self.other_rows]

    def judge_unit(self, eeg: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """The factors that fit `eeg`, which was scaled by the present ones, and any doubts."""
        if self._known_factor:
            return np.full(len(eeg), self._known_factor), []
        units = [self.roles[row].unit for row in self.eeg_rows]
        return microvolt_factors(eeg / self.factors[:, None], units, self._sfreq)

    def _rename(self, names: tuple[str, ...]) -> None:
        kinds = [kind_by_name(name) if name else None for name in names]
        if kinds.count(EEG) < 2:
            self.notes.append(tr("The remembered channel names leave no EEG, and are not used."))
            return
        # The operator's names have first claim; a blank input keeps its own.
        order = sorted(range(len(names)), key=lambda row: not names[row])
        own = standard_names(names[row] or self.roles[row].name for row in order)
        for row, name in zip(order, own, strict=True):
            role = self.roles[row]
            if kinds[row] or role.is_eeg:
                role = replace(role, kind=kinds[row] or MISC, ground=tr("by the operator's choice"))
            self.roles[row] = replace(role, name=name)
        self.names, self.notes = names, []


def _is_voltage(role: Role) -> bool:
    return role.kind != STIM and microvolts_per(role.unit) is not None
