"""Tiredness and pain, asked with faces."""

from functools import partial

from PIL.ImageQt import ImageQt
from PyQt6.QtCore import QSize, pyqtSignal
from PyQt6.QtGui import QIcon, QPixmap
from PyQt6.QtWidgets import QPushButton, QWidget

from miapp.stimulus import faces, messages
from miapp.storage.record.wellbeing import PAIN_FIRST, on_the_scale, wellbeing
from miapp.ui.widgets import STRETCH, button, card, column, panel, row
from miapp.ui.workspace import Workspace

_PIXELS = 30


class WellbeingPanel(QWidget):
    """Nothing waits for an answer."""

    answered = pyqtSignal(str, int, arguments=["question", "answer"])

    def __init__(self, workspace: Workspace, *, folded: bool = False) -> None:
        """If `folded`, a question's faces show only once it is asked, always in the same place."""
        super().__init__()
        self._workspace, self._folded = workspace, folded
        self.asked: str | None = None  # from here, and still on the patient's screen
        self.faces = {q: [self._face(q, answer) for answer in faces.ANSWERS] for q in PAIN_FIRST}
        self._rows = {question: panel(row(*faces_)) for question, faces_ in self.faces.items()}
        halves = []
        for question, shown in self._rows.items():
            policy = shown.sizePolicy()
            policy.setRetainSizeWhenHidden(True)
            shown.setSizePolicy(policy)
            ask = button(f"Ask about {question}", partial(self._send, question, None))
            halves.append((row(ask, shown, STRETCH), 1))
        self.setLayout(column(card("", row(*halves))))

    def unfold(self, question: str) -> None:
        self._rows[question].show()

    def reload(self) -> None:
        visit, given = self._workspace.visit, {}
        if visit is not None and visit.record is not None:
            answers = wellbeing(visit.registry, visit.record).answers
            given = {a.question: a.answer for a in answers if a.after_runs == len(visit.runs())}
        for question, buttons in self.faces.items():
            self._rows[question].setVisible(not self._folded or question in given)
            for answer, face in enumerate(buttons):
                face.setChecked(given.get(question) == answer)

    def _face(self, question: str, answer: int) -> QPushButton:
        face = button(str(answer), partial(self._answer, question, answer))
        face.setCheckable(True)
        face.setIcon(
            QIcon(QPixmap.fromImage(ImageQt(faces.face(question, answer, 3 * _PIXELS)).copy()))
        )
        face.setIconSize(QSize(_PIXELS, _PIXELS))
        face.setAccessibleName(f"{question.capitalize()} {on_the_scale(answer)}")
        face.setStyleSheet("QPushButton { padding: 2px; } :checked { border: 3px solid #0072b2; }")
        return face

    def _answer(self, question: str, answer: int) -> None:
        if (conductor := self._workspace.conductor) is not None:
            conductor.answer(question, answer)
            for other, face in enumerate(self.faces[question]):
                face.setChecked(other == answer)
            self._send(question, answer)
            self.answered.emit(question, answer)

    def _send(self, question: str, answer: int | None) -> None:
        if (visit := self._workspace.visit) is not None and not visit.is_recording:
            self.asked = question
            self.unfold(question)
            self._workspace.rig.window.send(messages.Ask(question, answer))
