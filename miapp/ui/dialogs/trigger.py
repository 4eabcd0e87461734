"""Arming the trigger."""

from dataclasses import replace

from PyQt6.QtWidgets import QComboBox, QLayout, QWidget
from serial.tools.list_ports import comports

from miapp.session.rig.arming import LIMITS, Arming
from miapp.session.visit import next_run
from miapp.session.visit.conductor import Conductor
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import STRETCH, Banner, choice, form, label, number, row, tick

_BAUDS = (9600, 19_200, 38_400, 57_600, 115_200)


class TriggerDialog(Dialog):
    def __init__(
        self, parent: QWidget, conductor: Conductor, *, with_details: bool = False
    ) -> None:
        grounds = conductor.grounds()
        runs = "the planned runs" if next_run.plan(conductor.visit) else "one run"
        super().__init__(parent, "Arm the trigger", f"Arm for {runs}")
        self._conductor, self._grounds = conductor, grounds
        self._registry = conductor.visit.registry
        settings = self._registry.settings()
        self.labels = {
            name: tick(name, name == grounds.affected_side) for name in grounds.movements
        }
        self.is_test = tick("This is a test of the device. Nobody is attached to it.")
        self.port = QComboBox()
        self.port.setEditable(True)
        self.port.addItems(["", *(port.device for port in comports())])
        self.port.setCurrentText(settings.trigger_port)
        if (field := self.port.lineEdit()) is not None:
            field.setPlaceholderText("None: another program drives it")
        self.baud = choice({baud: str(baud) for baud in _BAUDS}, settings.trigger_baud)
        low, high = LIMITS["threshold"]
        self.threshold = number(100 * settings.trigger_threshold, 100 * low, 100 * high, "%", 0)
        self.longest = number(settings.trigger_longest_s, *LIMITS["longest_s"], "s")
        self.rest = number(settings.trigger_rest_s, *LIMITS["rest_s"], "s")
        source = Banner()
        is_sound = grounds.is_earned and not grounds.objections
        source.say(grounds.source, "info" if is_sound else "warning")
        rows: dict[str, QWidget | QLayout] = {"Fire on": row(*self.labels.values(), STRETCH)}
        if not grounds.is_earned:
            rows["Probability above"] = self.threshold
        rows["On for at most"] = self.longest
        rows["Then off for at least"] = self.rest
        rows["Serial port (blank: LSL only)" if with_details else "The device's port"] = self.port
        if with_details:
            rows["Baud rate"] = self.baud
        advice = label(
            "The trigger fires only on the cued movement and with good signal. Use it only with a "
            "device that has its own safety controls and turns itself off if miapp falls silent."
        )
        self.arrange(source, advice, form(rows), self.is_test)
        self.is_test.setVisible(grounds.is_practice)

    def apply(self) -> None:
        labels = tuple(name for name, box in self.labels.items() if box.isChecked())
        arming = Arming(
            labels=labels,
            threshold=self.threshold.value() / 100,
            longest_s=self.longest.value(),
            rest_s=self.rest.value(),
            port=self.port.currentText().strip(),
            baud=self.baud.currentData(),
            is_test=self.is_test.isChecked(),
        )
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
        self._conductor.arm(arming, self._grounds)
