"""Tiredness and pain, asked with faces."""

from functools import partial

from PIL.ImageQt import ImageQt
from PyQt6.QtCore import QSize, pyqtSignal
from PyQt6.QtGui import QIcon, QPixmap
from PyQt6.QtWidgets import QPushButton, QWidget

from miapp.stimulus import faces, messages
from miapp.storage.record.wellbeing import QUESTIONS, wellbeing
from miapp.ui.widgets import STRETCH, button, card, column, row
from miapp.ui.workspace import Workspace

_PIXELS = 34


class WellbeingPanel(QWidget):
    """Nothing waits for an answer."""

    answered = pyqtSignal(str, int, arguments=["question", "answer"])

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.faces = {q: [self._face(q, answer) for answer in faces.ANSWERS] for q in QUESTIONS}
        parts: list[QWidget] = []
        for question, buttons in self.faces.items():
            parts += [
                button(f"Ask about {question}", partial(self._send, question, None)),
                *buttons,
            ]
        self.setLayout(column(card("", row(*parts[:6], STRETCH, *parts[6:]))))

    def reload(self) -> None:
        visit, given = self._workspace.visit, {}
        if visit is not None and visit.record is not None:
            answers = wellbeing(visit.registry, visit.record).answers
            given = {a.question: a.answer for a in answers if a.after_runs == len(visit.runs())}
        for question, buttons in self.faces.items():
            for answer, face in enumerate(buttons):
                face.setChecked(given.get(question) == answer)

    def _face(self, question: str, answer: int) -> QPushButton:
        face = button("", partial(self._answer, question, answer))
        face.setCheckable(True)
        face.setIcon(
            QIcon(QPixmap.fromImage(ImageQt(faces.face(question, answer, 3 * _PIXELS)).copy()))
        )
        face.setIconSize(QSize(_PIXELS, _PIXELS))
        face.setAccessibleName(f"{question.capitalize()} {answer} of 4")
        face.setStyleSheet("QPushButton { padding: 2px; } :checked { border: 3px solid #0072b2; }")
        return face

    def _answer(self, question: str, answer: int) -> None:
        if (conductor := self._workspace.conductor) is not None:
            conductor.answer(question, answer)
            self.reload()
            self._send(question, answer)
            self.answered.emit(question, answer)

    def _send(self, question: str, answer: int | None) -> None:
        if (visit := self._workspace.visit) is not None and not visit.is_recording:
            self._workspace.rig.window.send(messages.Ask(question, answer))
