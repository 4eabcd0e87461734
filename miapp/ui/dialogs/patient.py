"""A patient's details and clinical scores."""

import math
from dataclasses import replace
from datetime import date

from PyQt6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from miapp.errors import MiappError
from miapp.stimulus.words import LANGUAGES
from miapp.storage.records import ClinicalScore, Patient
from miapp.storage.registry import Registry
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.table import Table
from miapp.ui.widgets import STRETCH, button, choice, form, label, row

SIDES = {None: "None or not known", "left": "Left arm", "right": "Right arm"}


class PatientDialog(Dialog):
    def __init__(self, parent: QWidget, registry: Registry, patient: Patient | None = None) -> None:
        super().__init__(parent, "Patient's details" if patient else "New patient")
        self._registry = registry
        self.patient = known = patient or Patient("")
        self.pseudonym = QLineEdit(known.pseudonym)
        self.pseudonym.setPlaceholderText("A code, never the real name")
        self.pseudonym.setMaxLength(40)
        self.side = choice(SIDES, known.affected_side)
        self.stroke_date = QLineEdit(known.stroke_date.isoformat() if known.stroke_date else "")
        self.stroke_date.setPlaceholderText("Year-month-day, if known")
        self.language = choice(LANGUAGES, known.language)
        self.notes = QPlainTextEdit(known.notes)
        self.notes.setTabChangesFocus(True)
        self.notes.setMaximumHeight(70)
        self.scores = Table(["Date", "Scale", "Score"], "Optional, such as Fugl-Meyer.", stretch=1)
        self.scores.setEditTriggers(Table.EditTrigger.AllEditTriggers)
        self.scores.setMinimumHeight(160)
        self.scores.fill([(str(s.day), s.scale, f"{s.value:g}") for s in registry.scores(known.id)])
        self.add_score = button("Add a score", self._add_score)
        self.arrange(
            form(
                {
                    "Pseudonym": self.pseudonym,
                    "Affected side": self.side,
                    "Date of stroke": self.stroke_date,
                    "Patient's language": self.language,
                    "Notes": self.notes,
                }
            ),
            label("Clinical scores", "heading"),
            (self.scores, 1),
            row(self.add_score, button("Remove", self._remove_score), STRETCH),
        )

    def apply(self) -> None:
        scores = [self._score(index) for index in range(self.scores.rowCount())]
        stroke = self.stroke_date.text().strip()
        self.patient = self._registry.save_patient(
            replace(
                self.patient,
                pseudonym=self.pseudonym.text(),
                affected_side=self.side.currentData(),
                stroke_date=_past_date(stroke) if stroke else None,
                language=self.language.currentData(),
                notes=self.notes.toPlainText(),
            )
        )
        self._registry.save_scores(self.patient.id, scores)

    def _add_score(self) -> None:
        index = self.scores.rowCount()
        scale = self.scores.cell(index - 1, 1).text() if index else "Fugl-Meyer (arm)"
        self.scores.setRowCount(index + 1)
        self.scores.cell(index, 0).setText(str(date.today()))
        self.scores.cell(index, 1).setText(scale)
        self.scores.setFocus()
        self.scores.setCurrentItem(self.scores.cell(index, 2))

    def _remove_score(self) -> None:
        if self.scores.selected is not None:
            self.scores.removeRow(self.scores.selected)

    def _score(self, index: int) -> ClinicalScore:
        day, scale, text = (self.scores.cell(index, column).text().strip() for column in range(3))
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not scale or not math.isfinite(value):
            raise MiappError(
                f"Clinical score {index + 1} lacks its scale or a number.",
                "Fill it in, or remove that row.",
            )
        return ClinicalScore(_past_date(day), scale, value)


def _past_date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError as error:
        raise MiappError(
            f"'{text}' is not a date.", f"Write it as year-month-day, such as {date.today()}."
        ) from error
    if day > date.today():
        raise MiappError(f"{day} is in the future.", "Check the year.")
    return day
