"""Choosing the decoding method: the usual ones in sight, the rest behind "Advanced"."""

from functools import partial

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QRadioButton, QWidget

from miapp.decoding.method_table import DEFAULT_METHOD, METHODS
from miapp.decoding.recipe import Recipe
from miapp.language import listed, sentences, shown, tr
from miapp.ui.dialogs.method import MethodDialog
from miapp.ui.widgets import STRETCH, button, card, column, label, row

_IN_SIGHT = (DEFAULT_METHOD, "ctws-csp", "mst-svm", "csp-svm")


class MethodPicker(QWidget):
    chosen = pyqtSignal(object, arguments=["recipe"])

    def __init__(self) -> None:
        super().__init__()
        self.recipe = Recipe(DEFAULT_METHOD)
        self.options: dict[str, QRadioButton] = {}
        for name in dict.fromkeys([*_IN_SIGHT, *METHODS]):
            title = METHODS[name].title
            if name == DEFAULT_METHOD:
                title = tr("{method} (recommended)", method=title)
            self.options[name] = option = QRadioButton(shown(title))
            option.clicked.connect(partial(self._pick, name))
            if name not in _IN_SIGHT:
                option.hide()  # all in a row, even for a moment, would widen the window
        self.advanced = button(tr("Advanced…"), self._edit)
        self._summary = label(role="muted")
        choices = row(
            label(tr("Method"), "heading", wrap=False),
            *self.options.values(),
            STRETCH,
            self.advanced,
        )
        choices.setSpacing(20)
        self.setLayout(column(card("", choices, self._summary)))

    def show_recipe(self, recipe: Recipe) -> None:
        self.recipe = recipe
        for name, option in self.options.items():
            option.setVisible(name in _IN_SIGHT or name == recipe.method)
        self.options[recipe.method].setChecked(True)
        changes = listed(f"{name} = {value}" for name, value in recipe.settings.items())
        self._summary.setText(
            sentences(
                METHODS[recipe.method].summary, changes and tr("With {settings}.", settings=changes)
            )
        )

    def _pick(self, name: str) -> None:
        if name != self.recipe.method:
            self.chosen.emit(Recipe(name))

    def _edit(self) -> None:
        dialog = MethodDialog(self, self.recipe)
        dialog.accepted.connect(lambda: self.chosen.emit(dialog.recipe))
        dialog.open()
