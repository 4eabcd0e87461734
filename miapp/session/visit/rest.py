"""A rest between planned runs, and the questions that the patient is asked in it."""

from miapp.protocol import markers
from miapp.protocol.course_plan import CoursePlan
from miapp.stimulus import messages
from miapp.stimulus.window import PatientWindow
from miapp.storage.record.wellbeing import PAIN_FIRST

_ASKED_FROM, _ASKED_FOR = 0.2, 0.3  # shares of a rest: a question that is not answered is skipped


class Rest:
    def __init__(self, plan: CoursePlan, window: PatientWindow) -> None:
        self.left_s = plan.rest_s
        self.question: str | None = None  # on the patient's screen
        self.answered: set[str] = set()
        self._plan, self._window = plan, window

    def skip(self) -> None:
        self.left_s = 0.0

    def revive_window(self) -> None:
        if self._window.failure is not None and self._window.appearance is not None:
            self._window.open(self._window.appearance)
            self._window.send(messages.Hold(markers.BREAK))
            self.question = None  # so that one that is due is asked again

    def pass_time(self, seconds: float) -> None:
        self.left_s = max(self.left_s - seconds, 0.0)
        if (question := self._due_question()) != self.question:
            self.question = question
            self._window.send(messages.Ask(question) if question else messages.Hold(markers.BREAK))

    def _due_question(self) -> str | None:
        share = 1 - self.left_s / self._plan.rest_s
        for number, question in enumerate(PAIN_FIRST, start=1):
            is_due = _ASKED_FROM <= share < _ASKED_FROM + number * _ASKED_FOR
            if self._plan.asks and is_due and question not in self.answered:
                return question
        return None
