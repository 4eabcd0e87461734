"""What each of an amplifier's channels is, remembered for that device."""

from dataclasses import replace

from PyQt6.QtWidgets import QWidget

from miapp.acquisition.amplifier import Amplifier
from miapp.eeg.caps import CAPS
from miapp.eeg.channels import standard_name
from miapp.eeg.kinds import EEG
from miapp.eeg.roles import kind_by_name
from miapp.errors import MiappError
from miapp.language import tr, tr_context
from miapp.palette import BLUE
from miapp.storage.record.records import DeviceSettings
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.plots.head import Dot, Head
from miapp.ui.table import Table
from miapp.ui.widgets import choice, form, label, number, row

_UNITS = {
    "": tr("As the amplifier says"),
    "nV": tr("Nanovolts"),
    "uV": tr("Microvolts"),
    "mV": tr("Millivolts"),
    "V": tr("Volts"),
}


class ChannelNamesDialog(Dialog):
    def __init__(self, parent: QWidget, amplifier: Amplifier, device: DeviceSettings) -> None:
        super().__init__(parent, tr("Channel names"))
        self.resize(760, 600)
        self.device = device
        inputs = amplifier.inputs
        self._electrodes = inputs.electrode_rows
        self._inputs = [f"{n}: {name}" for n, name in enumerate(inputs.own_names, start=1)]
        fitting = [name for name, cap in CAPS.items() if len(cap) <= len(self._electrodes)]
        self.cap = choice({"": tr("Choose a cap, or type the names")} | {n: n for n in fitting})
        self.cap.activated.connect(self._fill_from_cap)
        self.table = Table(
            [tr_context("of an amplifier", "Input"), tr("Electrode (blank: not EEG)")]
        )
        self.table.setEditTriggers(Table.EditTrigger.AllEditTriggers)
        self.table.fill(list(zip(self._inputs, inputs.names, strict=True)))
        self.table.itemChanged.connect(self._draw)
        self.head = Head()
        self.unit = choice(_UNITS, device.unit)
        self.offset = number(device.cue_offset_ms, -500, 500, "ms", decimals=0)
        self._draw()
        self.arrange(
            label(
                tr(
                    "Check the order against the cap's wiring: it is remembered for this "
                    "amplifier. An input that is blank, or has a name such as EMG, is recorded but "
                    "never decoded."
                )
            ),
            self.cap,
            (row((self.table, 1), (self.head, 1)), 1),
            form(
                {tr("Unit"): self.unit, tr("Cue delay, which Check timing measures"): self.offset}
            ),
        )

    def apply(self) -> None:
        names = self._names()
        used = [name for name in names if name]
        if repeated := [name for name in used if used.count(name) > 1]:
            raise MiappError(
                tr("{electrode} is given twice.", electrode=repeated[0]),
                tr("Give each input its own name."),
            )
        if sum(kind_by_name(name) == EEG for name in used) < 2:
            raise MiappError(
                tr("Fewer than two inputs are named as EEG."), tr("Name the EEG inputs.")
            )
        unit, offset = self.unit.currentData(), self.offset.value()
        self.device = replace(self.device, names=names, unit=unit, cue_offset_ms=offset)

    def _names(self) -> tuple[str, ...]:
        rows = range(self.table.rowCount())
        return tuple(standard_name(self.table.cell(row, 1).text()) for row in rows)

    def _fill_from_cap(self) -> None:
        if cap := CAPS.get(self.cap.currentData()):
            names = dict(zip(self._electrodes, cap, strict=False))
            self.table.fill([(own, names.get(row, "")) for row, own in enumerate(self._inputs)])
            self._draw()

    def _draw(self) -> None:
        if names := [name for name in self._names() if name]:
            self.head.show_dots(dict.fromkeys(names, Dot(BLUE)))
