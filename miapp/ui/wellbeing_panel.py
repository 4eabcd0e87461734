"""Tiredness and pain, asked with faces."""

from functools import partial

from PIL.ImageQt import ImageQt
from PyQt6.QtCore import QSize, pyqtSignal
from PyQt6.QtGui import QIcon, QPixmap
from PyQt6.QtWidgets import QPushButton, QWidget

from miapp.language import joined, sentences, shown, tr
from miapp.stimulus import faces, messages
from miapp.storage.record.wellbeing import PAIN_FIRST, on_the_scale, question_name, wellbeing
from miapp.ui.widgets import STRETCH, button, card, column, panel, row
from miapp.ui.workspace import Workspace

_PIXELS = 30

_ASK = {faces.PAIN: tr("Ask about pain"), faces.TIREDNESS: tr("Ask about tiredness")}


class WellbeingPanel(QWidget):
    """Nothing waits for an answer."""

    answered = pyqtSignal(str, int, arguments=["question", "answer"])

    def __init__(self, workspace: Workspace, *, folded: bool = False) -> None:
        """If `folded`, only the faces of the question last asked show, each in its own place."""
        super().__init__()
        self._workspace, self._folded = workspace, folded
        self.asked: str | None = None  # from here, and still on the patient's screen
        self.faces = {q: [self._face(q, answer) for answer in faces.ANSWERS] for q in PAIN_FIRST}
        self._rows = {question: panel(row(*faces_)) for question, faces_ in self.faces.items()}
        self._asks = {q: button("", partial(self._send, q, None)) for q in PAIN_FIRST}
        halves = []
        for question, answers_row in self._rows.items():
            policy = answers_row.sizePolicy()
            policy.setRetainSizeWhenHidden(True)
            answers_row.setSizePolicy(policy)
            ask = self._asks[question]
            self._show_answer(question, None)
            ask.setMinimumWidth(ask.sizeHint().width())  # or an answer would shift the faces
            halves.append((row(ask, answers_row, STRETCH), 1))
        self.setLayout(column(card("", row(*halves))))

    def unfold(self, question: str) -> None:
        for other, answers_row in self._rows.items():
            answers_row.setVisible(other == question or not self._folded)

    def reload(self) -> None:
        visit, given = self._workspace.visit, {}
        if visit is not None and visit.record is not None:
            answers = wellbeing(visit.registry, visit.record).answers
            given = {a.question: a.answer for a in answers if a.after_runs == len(visit.runs())}
        for question, answers_row in self._rows.items():
            answers_row.setVisible(not self._folded)
            self._show_answer(question, given.get(question))

    def _show_answer(self, question: str, answer: int | None) -> None:
        for other, face in enumerate(self.faces[question]):
            face.setChecked(other == answer)
        words = _ASK[question]
        if answer is not None:
            words = joined(": ", [question_name(question).capitalize(), on_the_scale(answer)])
        self._asks[question].setText(words)

    def _face(self, question: str, answer: int) -> QPushButton:
        face = button(str(answer), partial(self._answer, question, answer))
        face.setCheckable(True)
        face.setIcon(
            QIcon(QPixmap.fromImage(ImageQt(faces.face(question, answer, 3 * _PIXELS)).copy()))
        )
        face.setIconSize(QSize(_PIXELS, _PIXELS))
        face.setAccessibleName(
            shown(sentences(question_name(question).capitalize(), on_the_scale(answer)))
        )
        face.setStyleSheet("QPushButton { padding: 2px; } :checked { border: 3px solid #0072b2; }")
        return face

    def _answer(self, question: str, answer: int) -> None:
        if (conductor := self._workspace.conductor) is not None:
            conductor.answer(question, answer)
            self._show_answer(question, answer)
            self._send(question, answer)
            self.answered.emit(question, answer)

    def _send(self, question: str, answer: int | None) -> None:
        if (visit := self._workspace.visit) is not None and not visit.is_recording:
            self.asked = question
            self.unfold(question)
            self._workspace.rig.window.send(messages.Ask(question, answer))
