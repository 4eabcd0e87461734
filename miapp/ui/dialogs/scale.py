"""A clinical scale of the clinic's own."""

from PyQt6.QtWidgets import QLineEdit, QWidget

from miapp.language import shown, tr
from miapp.storage.record.registry import Registry
from miapp.storage.record.scales import POINTS, Scale, add_scale, stored_unit
from miapp.storage.typed import read_number
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import choice, form, label


class ScaleDialog(Dialog):
    def __init__(self, parent: QWidget, registry: Registry, name: str = "") -> None:
        super().__init__(parent, tr("New scale"), tr("Add scale"))
        self._registry = registry
        self.name, self.unit = QLineEdit(name), QLineEdit(shown(POINTS))
        self.lowest, self.highest = QLineEdit("0"), QLineEdit()
        self.name.setMaxLength(60)
        self.unit.setMaxLength(20)
        self.highest.setPlaceholderText(shown(tr("Empty if there is none")))
        self.better = choice({True: tr("A higher score"), False: tr("A lower score")})
        fields: dict[str, QWidget] = {
            tr("Name"): self.name,
            tr("Lowest score"): self.lowest,
            tr("Highest score"): self.highest,
            tr("Unit"): self.unit,
            tr("Better is"): self.better,
        }
        hint = tr("It is offered for every patient. To correct one, add it again under its name.")
        self.arrange(form(fields), label(hint, "muted"))

    def apply(self) -> None:
        highest = self.highest.text().strip()
        scale = Scale(
            self.name.text().strip(),
            read_number(self.lowest.text()),
            read_number(highest) if highest else None,
            self.better.currentData(),
            stored_unit(self.unit.text().strip()),
        )
        add_scale(self._registry, scale)
