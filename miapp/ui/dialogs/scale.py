"""A clinical scale of the clinic's own."""

from PyQt6.QtWidgets import QLineEdit, QWidget

from miapp.storage.record.registry import Registry
from miapp.storage.record.scales import Scale, add_scale
from miapp.storage.typed import read_number
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import choice, form, label


class ScaleDialog(Dialog):
    def __init__(self, parent: QWidget, registry: Registry, name: str = "") -> None:
        super().__init__(parent, "New scale", "Add scale")
        self._registry = registry
        self.name, self.unit = QLineEdit(name), QLineEdit("points")
        self.lowest, self.highest = QLineEdit("0"), QLineEdit()
        self.name.setMaxLength(60)
        self.unit.setMaxLength(20)
        self.highest.setPlaceholderText("Empty if there is none")
        self.better = choice({True: "A higher score", False: "A lower score"})
        fields = {
            "Name": self.name,
            "Lowest score": self.lowest,
            "Highest score": self.highest,
            "Unit": self.unit,
            "Better is": self.better,
        }
        hint = "It is offered for every patient. To correct one, add it again under its name."
        self.arrange(form(fields), label(hint, "muted"))

    def apply(self) -> None:
        highest = self.highest.text().strip()
        scale = Scale(
            self.name.text().strip(),
            read_number(self.lowest.text()),
            read_number(highest) if highest else None,
            self.better.currentData(),
            self.unit.text().strip(),
        )
        add_scale(self._registry, scale)
