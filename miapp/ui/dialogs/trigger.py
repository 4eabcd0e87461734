"""Arming the trigger for one run."""

from dataclasses import replace

from PyQt6.QtWidgets import QComboBox, QWidget
from serial.tools.list_ports import comports

from miapp.protocol.protocol import REST
from miapp.session.policy import check_arming
from miapp.session.rig.trigger import LIMITS, Arming, SerialLine
from miapp.session.visit.visit import Visit
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import STRETCH, Banner, choice, form, label, number, row, tick

_BAUDS = (9600, 19_200, 38_400, 57_600, 115_200)


class TriggerDialog(Dialog):
    def __init__(self, parent: QWidget, visit: Visit) -> None:
        runs = "the planned runs" if visit.preferences.plan else "the next run"
        super().__init__(parent, "Arm the trigger", f"Arm for {runs}")
        self._registry, feedback = visit.registry, visit.prepare_feedback()
        self.arming: Arming | None = None
        settings, affected = visit.registry.settings(), visit.patient.affected_side
        assert visit.rig.amplifier is not None
        self._device, self._is_practice = visit.rig.amplifier.stream.device, visit.is_practice
        movements = feedback.movements or [name for name in feedback.classes if name != REST]
        self.labels = {name: tick(name, name == affected) for name in movements}
        self.is_test = tick("This is a test of the device. Nobody is attached to it.")
        self.port = QComboBox()
        self.port.setEditable(True)
        self.port.addItems(["", *(port.device for port in comports())])
        self.port.setCurrentText(settings.trigger_port)
        self.baud = choice({baud: str(baud) for baud in _BAUDS}, settings.trigger_baud)
        low, high = LIMITS["threshold"]
        self.threshold = number(100 * settings.trigger_threshold, 100 * low, 100 * high, "%", 0)
        self.longest = number(settings.trigger_longest_s, *LIMITS["longest_s"], "s")
        self.rest = number(settings.trigger_rest_s, *LIMITS["rest_s"], "s")
        source = Banner()
        is_sound = feedback.movements and not visit.objections(feedback)
        source.say(visit.trigger_source(feedback), "info" if is_sound else "warning")
        self.arrange(
            source,
            label(
                "The trigger fires only on the cued movement and with good signal. Use it only "
                "with a device that has its own safety controls and turns itself off when "
                "miapp's heartbeat stops."
            ),
            form(
                {
                    "Fire on": row(*self.labels.values(), STRETCH),
                    **({} if feedback.movements else {"Probability above": self.threshold}),
                    "On for at most": self.longest,
                    "Then off for at least": self.rest,
                    "Serial port (blank: LSL only)": self.port,
                    "Baud rate": self.baud,
                }
            ),
            *[self.is_test] * self._is_practice,
        )

    def apply(self) -> None:
        labels = tuple(name for name, box in self.labels.items() if box.isChecked())
        arming = Arming(
            labels,
            self.threshold.value() / 100,
            self.longest.value(),
            self.rest.value(),
            self.port.currentText().strip(),
            self.baud.currentData(),
            self.is_test.isChecked(),
        )
        check_arming(arming, self._device, practice=self._is_practice)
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
