"""What to compare, and how to test it."""

from PyQt6.QtWidgets import QWidget

from miapp.decoding.method_table import DEFAULT_METHOD, METHODS
from miapp.decoding.recipe import Recipe
from miapp.errors import MiappError
from miapp.evaluation.plan import SCHEMES, Plan
from miapp.language import joined, shown, tr, tr_context
from miapp.study.compare import with_strategies
from miapp.ui.dialogs.method import MethodDialog
from miapp.ui.table import Table
from miapp.ui.widgets import button, card, choice, column, form, label, number, tick

_TICKED_AT_FIRST = ("csp-svm", DEFAULT_METHOD)
_PERMUTATIONS = {
    0: tr_context("label shuffles", "None"),
    99: tr("99 (slow)"),
    999: tr("999 (very slow)"),
}


class ComparisonChoices(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._recipes = {name: Recipe(name) for name in METHODS}
        self.methods = Table([tr("Methods")])
        self._list([name in _TICKED_AT_FIRST for name in METHODS])
        self.methods.cellDoubleClicked.connect(self._edit)
        if (side := self.methods.verticalHeader()) is not None:
            side.setDefaultSectionSize(23)
        strategy = METHODS[DEFAULT_METHOD].parameter("strategy")
        self.strategies = {name: tick(name, name == strategy.default) for name in strategy.choices}
        for box in self.strategies.values():
            box.setToolTip(shown(strategy.help))
        self.scheme, self.permutations = choice(SCHEMES), choice(_PERMUTATIONS)
        self.folds = number(10, 2, 100, decimals=0)
        self.scheme.currentIndexChanged.connect(self._offer_folds)
        self._form = form(
            {
                tr_context("parts of a cross-validation", "Blocks"): self.folds,
                tr("Label shuffles"): self.permutations,
            }
        )
        self.scheme.setAccessibleName(shown(tr_context("way of testing a method", "Test")))
        self._offer_folds()
        ticks = column(*self.strategies.values())
        ticks.setSpacing(5)
        layout = column(
            (self.methods, 1),
            button(tr("Parameters…"), self._edit),
            card(
                "",
                label(tr("Online strategies"), "muted"),
                ticks,
                label(tr_context("way of testing a method", "Test"), "muted"),
                self.scheme,
                self._form,
            ),
        )
        layout.setSpacing(6)
        self.setLayout(layout)
        self.setFixedWidth(270)

    def recipes(self) -> dict[str, Recipe]:
        recipes = [r for row, r in enumerate(self._recipes.values()) if self.methods.is_ticked(row)]
        strategies = [name for name, box in self.strategies.items() if box.isChecked()]
        if not recipes or not strategies:
            raise MiappError(
                tr("No strategy is chosen.") if recipes else tr("No method is chosen."),
                tr("Tick one or more."),
            )
        return with_strategies(recipes, strategies)

    def plan(self) -> Plan:
        scheme = self.scheme.currentData()
        folds = round(self.folds.value()) if scheme == "blocks" else None
        return Plan(scheme, folds, self.permutations.currentData())

    def _offer_folds(self) -> None:
        self._form.setRowVisible(self.folds, self.scheme.currentData() == "blocks")

    def _list(self, ticks: list[bool]) -> None:
        rows = [
            [tr("{method} (changed)", method=name) if r.settings else name]
            for name, r in self._recipes.items()
        ]
        self.methods.fill(rows, ticks)
        for row, method in enumerate(METHODS.values()):
            self.methods.cell(row, 0).setToolTip(
                shown(joined("\n", [method.title, method.summary]))
            )

    def _edit(self) -> None:
        def keep() -> None:
            recipe, names = dialog.recipe, list(METHODS)
            self._recipes[recipe.method] = recipe
            self._list(
                [self.methods.is_ticked(n) or names[n] == recipe.method for n in range(len(names))]
            )
            if "strategy" in recipe.settings:
                self.strategies[str(recipe.settings["strategy"])].setChecked(True)

        dialog = MethodDialog(self, list(self._recipes.values())[self.methods.selected or 0])
        dialog.accepted.connect(keep)
        dialog.open()
