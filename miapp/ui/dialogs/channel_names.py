"""What each of an amplifier's channels is, remembered for that device."""

from PyQt6.QtWidgets import QWidget

from miapp.acquisition.amplifier import Amplifier
from miapp.eeg.caps import CAPS
from miapp.eeg.channels import standard_name
from miapp.errors import MiappError
from miapp.palette import BLUE
from miapp.storage.records import DeviceSettings
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.plots.head import Dot, Head
from miapp.ui.table import Table
from miapp.ui.widgets import choice, form, label, number, row

_UNITS = {"": "As the amplifier says", "uV": "Microvolts", "mV": "Millivolts", "V": "Volts"}


class ChannelNamesDialog(Dialog):
    def __init__(self, parent: QWidget, amplifier: Amplifier, device: DeviceSettings) -> None:
        super().__init__(parent, "Channel names")
        self.resize(760, 600)
        self.device = device
        fitting = [name for name, cap in CAPS.items() if len(cap) <= len(amplifier.names)]
        self.cap = choice({"": "Choose a cap, or type the names"} | {n: n for n in fitting})
        self.cap.activated.connect(self._fill_from_cap)
        self.table = Table(["Input", "Electrode (blank: not EEG)"])
        self.table.setEditTriggers(Table.EditTrigger.AllEditTriggers)
        self.table.fill([(str(n), name) for n, name in enumerate(amplifier.names, start=1)])
        self.table.itemChanged.connect(self._draw)
        self.head = Head()
        self.unit = choice(_UNITS, device.unit)
        self.offset = number(device.cue_offset_ms, -500, 500, "ms", decimals=0)
        self._draw()
        self.arrange(
            label("Check the order against the cap's wiring: it is remembered for this amplifier."),
            self.cap,
            (row((self.table, 1), (self.head, 1)), 1),
            form({"Unit": self.unit, "Cue delay, as measured with a photodiode": self.offset}),
        )

    def apply(self) -> None:
        names = self._names()
        used = [name for name in names if name]
        if repeated := [name for name in used if used.count(name) > 1]:
            raise MiappError(f"{repeated[0]} is given twice.", "Give each input its own name.")
        if len(used) < 2:
            raise MiappError("Fewer than two inputs have a name.", "Name the EEG inputs.")
        self.device = DeviceSettings(names, self.unit.currentData(), self.offset.value())

    def _names(self) -> tuple[str, ...]:
        rows = range(self.table.rowCount())
        return tuple(standard_name(self.table.cell(row, 1).text()) for row in rows)

    def _fill_from_cap(self) -> None:
        if cap := CAPS.get(self.cap.currentData()):
            names = [*cap, *[""] * (self.table.rowCount() - len(cap))]
            self.table.fill([(str(n), name) for n, name in enumerate(names, start=1)])
            self._draw()

    def _draw(self) -> None:
        if names := [name for name in self._names() if name]:
            self.head.show_dots(dict.fromkeys(names, Dot(BLUE)))
