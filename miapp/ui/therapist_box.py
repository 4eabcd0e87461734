"""A therapist's name, chosen from those known or typed in."""

from collections.abc import Callable

from PyQt6.QtWidgets import QComboBox, QLineEdit

from miapp.language import shown, tr
from miapp.storage.record.registry import Registry
from miapp.storage.record.therapists import known_names
from miapp.ui.widgets import attempt


class TherapistBox(QComboBox):
    def __init__(self, registry: Registry, save: Callable[[str], object]) -> None:
        super().__init__()
        self._registry, self._save, self._saved = registry, save, ""
        self.setLineEdit(field := QLineEdit())
        self.setCompleter(None)  # or "Jo" would become "Joan"
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.setAccessibleName(shown(tr("Treated by")))
        self.setFixedWidth(180)
        field.setPlaceholderText(shown(tr("Your name or initials")))
        field.setMaxLength(60)
        field.editingFinished.connect(self.commit)
        self.activated.connect(self.commit)

    def show_name(self, name: str) -> None:
        self._saved = shown(name)
        self.clear()
        self.addItems(known_names(self._registry))
        self.setEditText(self._saved)

    def commit(self) -> None:
        """Also for a page to call as it is left, which a key can do with the name half typed."""
        if (name := self.currentText()) != self._saved:
            self._saved = name
            attempt(self, lambda: self._save(name))
