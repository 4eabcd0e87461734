"""How far a long calculation has come, with a way out of it."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtWidgets import QProgressBar, QWidget

from miapp.language import tr
from miapp.session.job import Job
from miapp.ui.widgets import button, card, column, label, row


class JobProgress(QWidget):
    def __init__(self, cancel: Callable[[], object]) -> None:
        super().__init__()
        self._step, self._bar = label(), QProgressBar()
        self._bar.setTextVisible(False)
        self.setLayout(
            column(card("", row((self._step, 1), (self._bar, 2), button(tr("Cancel"), cancel))))
        )

    def follow(self, job: Job[Any] | None) -> None:
        self.setVisible(job is not None)
        if job is not None:
            fraction, step = job.progress
            self._step.setText(step)
            self._bar.setMaximum(100 if fraction else 0)  # with no maximum, it shows it is alive
            self._bar.setValue(round(100 * fraction))
