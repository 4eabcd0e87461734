"""The handover: precautions, adverse events, and how the last visit went."""

import textwrap
from collections.abc import Mapping
from functools import partial
from typing import Any

from PyQt6.QtWidgets import QWidget

from miapp.language import joined, recognised, shown, tr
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
        self._shown = facts = handover(self._workspace.registry, patient)
        self.severe.say(joined("\n", (event.in_words() for event in self.unreviewed)), "bad")
        self.precautions.say(
            facts.precautions and tr("Precautions: {precautions}", precautions=facts.precautions),
            "warning",
        )
        others = [event.in_words() for event in facts.events if not event.needs_review]
        self.events.say(joined("\n", others), "warning")
        self.felt_bad.say(
            tr("Last visit: {pain_and_tiredness}", pain_and_tiredness=facts.felt)
            if facts.felt_bad
            else None,
            "warning",
        )
        self.trial.say(facts.trial)
        self._show_last_visit(facts, patient)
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

    def _show_last_visit(self, facts: Handover, patient: Patient) -> None:
        last, device = facts.last, self._workspace.registry.preferences(patient.id).device
        if last is None:
            heading = tr("No visit yet")
        elif facts.treated_by:
            heading = tr(
                "Last visit: {day}, treated by {therapist!s}",
                day=last.started.date(),
                therapist=facts.treated_by,
            )
        else:
            heading = tr("Last visit: {day}", day=last.started.date())
        self.heading.setText(heading)
        self._lacks_result = last
        about = [
            tr("Last amplifier: {device}", device=recognised(device)) if last and device else "",
            patient.notes.strip(),
        ]
        texts = {
            self.result: tr("Working out the result…") if last else "",
            self.felt: "" if facts.felt_bad else facts.felt,
            self.notes: tr("Notes: {notes!s}", notes=last.notes.strip())
            if last and last.notes.strip()
            else "",
            self.about: joined("\n", filter(None, about)),
        }
        for part, words in texts.items():
            part.setText(_breakable(shown(words)))
            part.setVisible(bool(words))

    def _show_result(self, visit: VisitRecord, numbers: Mapping[str, Any]) -> None:
        if self._shown is not None and self._shown.last == visit:
            self.result.setText(result_in_words(numbers))


def _breakable(words: str) -> str:
    """A label cannot wrap a very long word, such as a pasted address."""
    lines = (line.split(" ") for line in words.splitlines())
    return "\n".join(" ".join(" ".join(textwrap.wrap(w, 40)) for w in line) for line in lines)
