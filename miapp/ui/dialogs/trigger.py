"""Arming the trigger."""

from dataclasses import replace

from PyQt6.QtWidgets import QComboBox, QLayout, QWidget
from serial.tools.list_ports import comports

from miapp.language import shown, tr
from miapp.language.names import class_name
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
        is_planned = next_run.plan(conductor.visit)
        arm = tr("Arm for the planned runs") if is_planned else tr("Arm for one run")
        super().__init__(parent, tr("Arm the trigger"), arm)
        self._conductor, self._grounds = conductor, grounds
        self._registry = conductor.visit.registry
        settings = self._registry.settings()
        self.labels = {
            name: tick(class_name(name), name == grounds.affected_side)
            for name in grounds.movements
        }
        self.is_test = tick(tr("This is a test of the device. Nobody is attached to it."))
        self.port = QComboBox()
        self.port.setEditable(True)
        self.port.addItems(["", *(port.device for port in comports())])
        self.port.setCurrentText(settings.trigger_port)
        if (field := self.port.lineEdit()) is not None:
            field.setPlaceholderText(shown(tr("None: another program drives it")))
        self.baud = choice({baud: str(baud) for baud in _BAUDS}, settings.trigger_baud)
        low, high = LIMITS["threshold"]
        self.threshold = number(100 * settings.trigger_threshold, 100 * low, 100 * high, "%", 0)
        self.longest = number(settings.trigger_longest_s, *LIMITS["longest_s"], "s")
        self.rest = number(settings.trigger_rest_s, *LIMITS["rest_s"], "s")
        source = Banner()
        is_sound = grounds.is_earned and not grounds.objections
        source.say(grounds.source, "info" if is_sound else "warning")
        # Translators: before the cued movements for which the trigger may fire.
        rows: dict[str, QWidget | QLayout] = {tr("Fire on"): row(*self.labels.values(), STRETCH)}
        if not grounds.is_earned:
            rows[tr("Probability above")] = self.threshold
        rows[tr("On for at most")] = self.longest
        rows[tr("Then off for at least")] = self.rest
        rows[tr("Serial port (blank: LSL only)") if with_details else tr("The device's port")] = (
            self.port
        )
        if with_details:
            rows[tr("Baud rate")] = self.baud
        advice = label(
            tr(
                "The trigger fires only on the cued movement and with good signal. Use it only "
                "with a device that has its own safety controls and turns itself off if miapp "
                "falls silent."
            )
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
