"""A patient's plan for the course and for each visit."""

from dataclasses import asdict
from typing import Any

from PyQt6.QtWidgets import QWidget

from miapp.language import tr
from miapp.protocol.course_plan import CoursePlan, plan_ranges
from miapp.session.visit.visit import Visit
from miapp.storage.record.records import from_plain
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.widgets import button, form, label, number, tick


class CoursePlanDialog(Dialog):
    def __init__(self, parent: QWidget, visit: Visit) -> None:
        super().__init__(parent, tr("Plan"))
        self._visit = visit
        plan, limits = from_plain(CoursePlan, visit.preferences.plan), plan_ranges()
        self.numbers = {
            name: number(getattr(plan, name), r.low, r.high, "s" * name.endswith("_s"), 0)
            for name, r in limits.items()
        }
        self.asks = tick(tr("Ask about tiredness and pain in each rest"), plan.asks)
        self.changes_movement = tick(
            tr("Another movement at each visit: opening, the wrist, the cup"), plan.changes_movement
        )
        self.changes_movement.setEnabled(not visit.preferences.video)  # which shows but one
        self.lengthens_hold = tick(
            tr("Ask for a longer hold once most tries are earned"), plan.lengthens_hold
        )
        self.arrange(
            label(
                tr(
                    "With a plan, one Start takes the visit through its runs and rests to the "
                    "summary."
                )
            ),
            form({limits[name].label: box for name, box in self.numbers.items()}),
            self.asks,
            self.changes_movement,
            self.lengthens_hold,
            footer=(button(tr("No plan"), self._drop),),
        )

    def apply(self) -> None:
        values: dict[str, Any] = {name: round(box.value()) for name, box in self.numbers.items()}
        plan = CoursePlan(
            asks=self.asks.isChecked(),
            changes_movement=self.changes_movement.isChecked(),
            lengthens_hold=self.lengthens_hold.isChecked(),
            **values,
        )
        self._visit.prefer(plan=asdict(plan))

    def _drop(self) -> None:
        self._visit.prefer(plan={})
        self.accept()
