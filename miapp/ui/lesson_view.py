"""What the therapist reads aloud: the script before a run, and a line at a time in the lesson."""

from collections.abc import Callable

from PyQt6.QtWidgets import QProgressBar, QWidget

from miapp.language import tr
from miapp.language.speaking import current
from miapp.protocol import markers
from miapp.protocol.lesson import SHOW_S
from miapp.session.visit import teaching
from miapp.session.visit.lesson import Lesson
from miapp.session.visit.visit import Visit
from miapp.stimulus.script import Script
from miapp.ui.patient_mirror import PatientMirror
from miapp.ui.widgets import Banner, card, column, label


class ScriptText(QWidget):
    """In the patient's language, and below that in the therapist's if it is another."""

    def __init__(self, role: str = "") -> None:
        super().__init__()
        self.spoken, self.meaning = label(role=role), label(role="muted")
        self.setLayout(column(self.spoken, self.meaning))

    def show_lines(self, visit: Visit, lines_of: Callable[[Script], list[str]]) -> None:
        languages = {self.spoken: visit.patient.language, self.meaning: current()}
        for text, language in languages.items():
            lines = lines_of(teaching.script(visit, language))
            text.setText("\n".join(f"•  {line}" if lines[1:] else line for line in lines))
        self.meaning.setVisible(self.meaning.text() != self.spoken.text())


class LessonView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.bar, self.status, self.script = QProgressBar(), Banner(), ScriptText("title")
        self.bar.setTextVisible(False)
        self.mirror = PatientMirror()
        self._shown: object = None
        self.setLayout(
            column(
                card(tr("The lesson"), self.bar),
                self.status,
                card(tr("Say to the patient"), self.script),
                (card(tr("The patient sees"), (self.mirror, 1)), 1),
            )
        )

    def prepare(self, visit: Visit) -> None:
        if (appearance := visit.rig.window.appearance) is not None:
            self.mirror.prepare(appearance, teaching.cues(visit), is_lesson=True)

    def follow(self, visit: Visit, lesson: Lesson, *, is_held: bool) -> None:
        self.bar.setRange(0, len(lesson.parts))
        self.bar.setValue(lesson.done)
        if (step := lesson.step) is not self._shown:
            self._shown = step
            self.script.show_lines(visit, lambda script: [script.line(step.marker, step.acted)])
        if step.acted and not is_held:
            self.mirror.follow_watched(step.acted, SHOW_S / visit.amplifier.speed)
        else:
            self.mirror.follow(markers.PAUSE if is_held else step.marker, None, None)
