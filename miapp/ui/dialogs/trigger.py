"""Arming the trigger for one run."""

from collections.abc import Sequence
from dataclasses import replace

from PyQt6.QtWidgets import QComboBox, QWidget
from serial.tools.list_ports import comports

from miapp.errors import MiappError
from miapp.session.trigger import Arming, SerialLine
from miapp.storage.registry import Registry
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import STRETCH, choice, form, label, number, row, tick

_BAUDS = (9600, 19_200, 38_400, 57_600, 115_200)


class TriggerDialog(Dialog):
    def __init__(
        self, parent: QWidget, registry: Registry, classes: Sequence[str], affected: str | None
    ) -> None:
        super().__init__(parent, "Arm the trigger", "Arm for the next run")
        self._registry = registry
        self.arming: Arming | None = None
        settings = registry.settings()
        self.labels = {name: tick(name, name == affected) for name in classes}
        self.port = QComboBox()
        self.port.setEditable(True)
        self.port.addItems(["", *(port.device for port in comports())])
        self.port.setCurrentText(settings.trigger_port)
        self.baud = choice({baud: str(baud) for baud in _BAUDS}, settings.trigger_baud)
        self.threshold = number(100 * settings.trigger_threshold, 55, 99, "%", decimals=0)
        self.longest = number(settings.trigger_longest_s, 0.2, 10, "s")
        self.rest = number(settings.trigger_rest_s, 1, 120, "s")
        self.arrange(
            label(
                "The trigger fires only on the cued class, above the threshold and with good "
                "signal. Use it only with a device that has its own safety controls and turns "
                "itself off when miapp's heartbeat stops."
            ),
            form(
                {
                    "Fire on": row(*self.labels.values(), STRETCH),
                    "Probability above": self.threshold,
                    "On for at most": self.longest,
                    "Then off for at least": self.rest,
                    "Serial port (blank: LSL only)": self.port,
                    "Baud rate": self.baud,
                }
            ),
        )

    def apply(self) -> None:
        labels = tuple(name for name, box in self.labels.items() if box.isChecked())
        if not labels:
            raise MiappError("No class is ticked.", "Tick the movement that the device helps with.")
        arming = Arming(
            labels,
            self.threshold.value() / 100,
            self.longest.value(),
            self.rest.value(),
            self.port.currentText().strip(),
            self.baud.currentData(),
        )
        if arming.port:
            SerialLine(arming.port, arming.baud).close()
        self._registry.save_settings(
            replace(
                self._registry.settings(),
                trigger_port=arming.port,
                trigger_baud=arming.baud,
                trigger_threshold=arming.threshold,
                trigger_longest_s=arming.longest_s,
                trigger_rest_s=arming.rest_s,
            )
        )
        self.arming = arming
