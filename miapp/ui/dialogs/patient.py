"""A patient's details and clinical scores."""

from dataclasses import replace
from datetime import date

from PyQt6.QtWidgets import QLineEdit, QPlainTextEdit, QWidget

from miapp.language import formatted, shown, tr
from miapp.language.speaking import current_catalogue, language_names
from miapp.storage.record.precautions import precautions, save_precautions
from miapp.storage.record.records import Patient
from miapp.storage.record.registry import Registry
from miapp.storage.record.scales import find_scale, known_scales, stored_scale_name
from miapp.storage.typed import check_past, read_date
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.dialogs.scale import ScaleDialog
from miapp.ui.score_table import SCALE, SCORE, ScoreTable
from miapp.ui.widgets import STRETCH, button, choice, form, label, row

# Translators: the patient's weak arm.
SIDES = {None: tr("None or not known"), "left": tr("Left arm"), "right": tr("Right arm")}


class PatientDialog(Dialog):
    def __init__(self, parent: QWidget, registry: Registry, patient: Patient | None = None) -> None:
        super().__init__(parent, tr("Patient's details") if patient else tr("New patient"))
        self._registry = registry
        self.patient = known = patient or Patient("", language=current_catalogue())
        self.pseudonym = QLineEdit(known.pseudonym)
        self.pseudonym.setPlaceholderText(shown(tr("A code, never the real name")))
        self.pseudonym.setMaxLength(40)
        self.side = choice(SIDES, known.affected_side)
        self.stroke_date = QLineEdit(
            shown(formatted(known.stroke_date)) if known.stroke_date else ""
        )
        self.stroke_date.setPlaceholderText(
            shown(tr("If known, such as {day}", day=date(2026, 11, 23)))
        )
        languages = language_names()
        languages.setdefault(known.language, known.language)  # its catalogue may be elsewhere
        self.language = choice(languages, known.language)
        self.notes = QPlainTextEdit(known.notes)
        self.precautions = QPlainTextEdit(precautions(registry, known.id))
        self.precautions.setPlaceholderText(shown(tr("Shown before every visit, such as epilepsy")))
        for field in (self.precautions, self.notes):
            field.setTabChangesFocus(True)
            field.setMaximumHeight(52)
        self.scores = ScoreTable(registry.scores(known.id), known_scales(registry))
        self.add_score = button(tr("Add a score"), self.scores.add)
        remove = button(tr("Remove"), self.scores.remove)
        self.arrange(
            form(
                {
                    tr("Pseudonym"): self.pseudonym,
                    tr("Affected side"): self.side,
                    tr("Date of stroke"): self.stroke_date,
                    tr("Patient's language"): self.language,
                    tr("Precautions"): self.precautions,
                    tr("Notes"): self.notes,
                }
            ),
            label(tr("Clinical scores"), "heading"),
            (self.scores, 1),
            row(self.add_score, remove, STRETCH, button(tr("New scale…"), self._add_scale)),
        )

    def apply(self) -> None:
        scores = self.scores.scores()
        stroke = self.stroke_date.text().strip()
        self.patient = self._registry.save_patient(
            replace(
                self.patient,
                pseudonym=self.pseudonym.text(),
                affected_side=self.side.currentData(),
                stroke_date=check_past(read_date(stroke)) if stroke else None,
                language=self.language.currentData(),
                notes=self.notes.toPlainText(),
            )
        )
        save_precautions(self._registry, self.patient.id, self.precautions.toPlainText())
        self._registry.save_scores(self.patient.id, scores)

    def _add_scale(self) -> None:
        def offer() -> None:
            table.scales = known_scales(self._registry)
            last = table.rowCount() - 1
            if not unknown:
                if last < 0 or table.cell(last, SCORE).text():
                    table.add()
                table.cell(table.rowCount() - 1, SCALE).setText(table.scales[-1].name)
            table.show_ranges()

        table = self.scores
        name = "" if table.selected is None else table.cell(table.selected, SCALE).text()
        unknown = "" if find_scale(stored_scale_name(name), table.scales) else name
        dialog = ScaleDialog(self, self._registry, unknown)
        dialog.accepted.connect(offer)
        dialog.open()
