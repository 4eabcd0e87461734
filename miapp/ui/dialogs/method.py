"""Every method, and every one of its parameters."""

import html

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QScrollArea, QWidget

from miapp.decoding.method_table import METHODS
from miapp.decoding.parameters.parameter import Parameter
from miapp.decoding.recipe import Recipe
from miapp.language import formatted, joined, shown, tr
from miapp.storage.typed import decimal_mark
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import button, choice, form, label, panel, row, tick

Field = QCheckBox | QComboBox | QLineEdit


class MethodDialog(Dialog):
    def __init__(self, parent: QWidget, recipe: Recipe) -> None:
        super().__init__(parent, tr("Method and parameters"), tr("Use these"))
        self.resize(860, 620)
        self.recipe = recipe
        self.fields: dict[str, Field] = {}
        self.method = choice({name: m.title for name, m in METHODS.items()}, recipe.method)
        self.method.currentIndexChanged.connect(self._show_defaults)
        self._about, self._scroll = label(role="muted"), QScrollArea()
        self._scroll.setWidgetResizable(True)
        self._show(recipe)
        self.arrange(
            self.method,
            self._about,
            (self._scroll, 1),
            footer=(button(tr("Defaults"), self._show_defaults),),
        )

    def apply(self) -> None:
        method = METHODS[self.method.currentData()]
        values = {p: p.parse(_text(p, self.fields[p.name])) for p in method.parameters}
        defaults = method.defaults(paper=self._wants_paper)
        changed = {p.name: value for p, value in values.items() if value != defaults[p.name]}
        self.recipe = Recipe(method.name, changed)

    @property
    def _wants_paper(self) -> bool:
        return isinstance(box := self.fields.get("paper"), QCheckBox) and box.isChecked()

    def _show_paper(self) -> None:
        self._show(Recipe(self.method.currentData(), {"paper": self._wants_paper}))

    def _show_defaults(self) -> None:
        self._show(Recipe(self.method.currentData()))

    def _show(self, recipe: Recipe) -> None:
        method, values = METHODS[recipe.method], recipe.resolved()
        self._about.setText(joined("\n", [method.summary, method.citation]))
        self.fields = {p.name: _field(p, values[p.name]) for p in method.parameters}
        if isinstance(box := self.fields.get("paper"), QCheckBox):
            # Queued, because showing the values anew deletes the box that was clicked.
            box.clicked.connect(lambda: QTimer.singleShot(0, self._show_paper))
        rows = {
            p.label: row(self.fields[p.name], (label(p.help, "muted"), 1))
            for p in method.parameters
        }
        self._scroll.setWidget(panel(form(rows)))


def _field(parameter: Parameter, value: object) -> Field:
    field: Field
    if isinstance(value, bool):
        field = tick("", value)
    elif parameter.choices:
        field = choice({name: name for name in parameter.choices}, value)
    else:
        field = QLineEdit(shown(formatted(value, "g")) if isinstance(value, float) else str(value))
    field.setFixedWidth(150)
    field.setAccessibleName(shown(parameter.label))
    field.setToolTip(html.escape(f"{parameter.name}: {shown(parameter.allowed)}"))
    return field


def _text(parameter: Parameter, field: Field) -> str:
    if isinstance(field, QCheckBox):
        return str(field.isChecked())
    if isinstance(field, QComboBox):
        return field.currentData()
    is_number = isinstance(parameter.default, float)
    return field.text().replace(decimal_mark() or ".", ".") if is_number else field.text()
