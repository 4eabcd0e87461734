"""Looking through recorded trials, and overruling which of them are trained on."""

from collections.abc import Callable, Sequence
from functools import partial

from PyQt6.QtWidgets import QLineEdit, QWidget

from miapp.eeg.trials import Trials
from miapp.errors import MiappError
from miapp.language import recognised, shown, tr, tr_context, tr_plural
from miapp.language.names import class_name
from miapp.storage.record.history import overrule
from miapp.storage.record.records import RunRecord
from miapp.storage.record.registry import Registry
from miapp.storage.runs import TrialMark, load_trials
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.plots.eeg import Traces
from miapp.ui.table import Table
from miapp.ui.widgets import card, form, label, row
from miapp.ui.workspace import Workspace


class TrialsDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        registry: Registry,
        runs: Sequence[RunRecord],
        trials: Trials,
        marks: list[TrialMark],
    ) -> None:
        super().__init__(parent, tr("Review trials"))
        self.resize(1100, 600)
        self._registry, self._trials, self._marks = registry, trials, marks
        self._runs = {run.id: run for run in runs}
        visits = {run.id: registry.visit(run.visit_id).number for run in runs}
        self.table = Table(
            [
                tr_context("tick to learn from a trial", "Use"),
                tr("Cue"),
                tr("Signal"),
                tr("Operator's reason"),
            ]
        )
        self.table.fill(
            [
                (
                    tr(
                        "Visit {visit}, run {run}, trial {trial}",
                        visit=visits[mark.run_id],
                        run=self._runs[mark.run_id].number,
                        trial=mark.number + 1,
                    ),
                    class_name(mark.label),
                    "⚠ " + recognised(mark.artefact)
                    if mark.artefact
                    else "✓ " + tr_context("signal", "good"),
                    mark.reason,
                )
                for mark in marks
            ],
            [mark.used for mark in marks],
        )
        self.traces = Traces(seconds=trials.imagery_s + 1)
        self.table.itemSelectionChanged.connect(self._draw)
        self.table.selectRow(next((i for i, mark in enumerate(marks) if mark.artefact), 0))
        n_bad = sum(bool(mark.artefact) for mark in marks)
        self.reason = QLineEdit()
        self.reason.setPlaceholderText(shown(tr("For the report and the patient's history")))
        self.arrange(
            label(
                tr_plural(
                    "{bad} of {count} trial has bad signal. Only ticked ones are learnt.",
                    "{bad} of {count} trials have bad signal. Only ticked ones are learnt.",
                    len(marks),
                    bad=n_bad,
                )
            ),
            (row((self.table, 3), (card("", self.traces), 3)), 1),
            form({tr("Reason for your changes"): self.reason}),
        )

    def apply(self) -> None:
        for run in self._runs.values():
            overruled = {
                mark.number: self.table.is_ticked(index)
                for index, mark in enumerate(self._marks)
                if mark.run_id == run.id and self.table.is_ticked(index) != (mark.artefact is None)
            }
            overrule(self._registry, run.id, overruled, self.reason.text())

    def _draw(self) -> None:
        if (index := self.table.selected) is not None:
            trials = self._trials
            self.traces.draw(trials.data[index], trials.sfreq, trials.channels, trials.imagery_s)
            self.traces.mark([(0, class_name(self._marks[index].label))])


def review_trials(
    parent: QWidget, workspace: Workspace, runs: Sequence[RunRecord], changed: Callable[[], None]
) -> None:
    def show(loaded: tuple[Trials, list[TrialMark]]) -> None:
        dialog = TrialsDialog(parent, workspace.registry, runs, *loaded)
        dialog.accepted.connect(changed)
        dialog.open()

    if not runs or workspace.visit is None:
        raise MiappError(tr("There is no run to look at."), tr("Record or choose one first."))
    workspace.background.do(partial(load_trials, runs, workspace.visit.preferences.excluded), show)
