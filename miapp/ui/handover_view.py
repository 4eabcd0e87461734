"""The handover: precautions, adverse events, and how the last visit went."""

import textwrap
from collections.abc import Mapping
from functools import partial
from typing import Any

from PyQt6.QtWidgets import QWidget

from miapp.reports.handover import Handover, handover
from miapp.reports.plain_words import result_in_words
from miapp.storage.record.records import Patient, VisitRecord
from miapp.storage.record.reviews import Incident
from miapp.ui.scrolling import Scrolling
from miapp.ui.widgets import STRETCH, Banner, card, column, label
from miapp.ui.workspace import Workspace


class HandoverView(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.is_measuring = False
        self._shown: Handover | None = None
        self._lacks_result: VisitRecord | None = None
        self.severe, self.precautions, self.events, self.felt_bad = (Banner() for _ in range(4))
        self.heading, self.result, self.felt = label(role="heading"), label(), label()
        self.notes, self.about, self.trial = label(), label(role="muted"), Banner()
        self._card = card("", self.heading, self.result, self.felt, self.notes, self.about)
        self._banners = (self.severe, self.precautions, self.events, self.felt_bad, self.trial)
        body = column(*self._banners[:-1], self._card, self.trial, STRETCH)
        self.setLayout(column(Scrolling(body, squeeze=False)))

    @property
    def unreviewed(self) -> list[Incident]:
        return [event for event in self._shown.events if event.needs_review] if self._shown else []

    def show_patient(self, patient: Patient | None) -> None:
        self._shown = self._lacks_result = None
        self._card.setVisible(patient is not None)
        for banner in self._banners:
            banner.clear()
        if patient is None:
            return
        self._shown = shown = handover(self._workspace.registry, patient)
        self.severe.say("\n".join(event.in_words() for event in self.unreviewed), "bad")
        self.precautions.say(shown.precautions and f"Precautions: {shown.precautions}", "warning")
        others = [event.in_words() for event in shown.events if not event.needs_review]
        self.events.say("\n".join(others), "warning")
        self.felt_bad.say(f"Last visit: {shown.felt}" if shown.felt_bad else None, "warning")
        self.trial.say(shown.trial)
        self._show_last_visit(shown, patient)
        self.refresh()

    def refresh(self) -> None:
        """The result waits for modules that load behind the first window."""
        if (visit := self._lacks_result) is None or not self._workspace.is_loaded:
            return
        from miapp.reports.course import kept_numbers, measure

        def work() -> Mapping[str, Any]:
            try:
                return measure(registry, visit).numbers()
            finally:
                self.is_measuring = False

        registry, self._lacks_result = self._workspace.registry, None
        if (numbers := kept_numbers(registry, visit)) is not None:
            self._show_result(visit, numbers)
        else:
            self.is_measuring = True
            self._workspace.background.do(work, partial(self._show_result, visit))

    def _show_last_visit(self, shown: Handover, patient: Patient) -> None:
        last, device = shown.last, self._workspace.registry.preferences(patient.id).device
        heading = f"Last visit: {last.started.date()}" if last else "No visit yet"
        if shown.treated_by:
            heading += f", treated by {shown.treated_by}"
        self.heading.setText(heading)
        self._lacks_result = last
        about = [f"Last amplifier: {device}" if last and device else "", patient.notes.strip()]
        texts = {
            self.result: "Working out the result…" if last else "",
            self.felt: "" if shown.felt_bad else shown.felt,
            self.notes: f"Notes: {last.notes.strip()}" if last and last.notes.strip() else "",
            self.about: "\n".join(filter(None, about)),
        }
        for part, words in texts.items():
            part.setText(_breakable(words))
            part.setVisible(bool(words))

    def _show_result(self, visit: VisitRecord, numbers: Mapping[str, Any]) -> None:
        if self._shown is not None and self._shown.last == visit:
            self.result.setText(result_in_words(numbers))


def _breakable(words: str) -> str:
    """A label cannot wrap a very long word, such as a pasted address."""
    lines = (line.split(" ") for line in words.splitlines())
    return "\n".join(" ".join(" ".join(textwrap.wrap(w, 40)) for w in line) for line in lines)
