"""Step 4: recording the examples that the model learns from."""

import contextlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

from miapp.eeg.cues import class_order
from miapp.errors import MiappError
from miapp.protocol.protocol import REST
from miapp.session.visit import next_run
from miapp.storage.record.records import RunKind
from miapp.ui.pages.page import NextStep
from miapp.ui.pages.running import RunningPage
from miapp.ui.protocol_picker import ProtocolPicker
from miapp.ui.widgets import (
    STRETCH,
    Banner,
    attempt,
    button,
    card,
    column,
    counted,
    label,
    panel,
    tick,
)
from miapp.ui.workspace import Workspace

if TYPE_CHECKING:
    from miapp.session.run.run import Run

_MOVEMENTS = {
    "left": "the left hand",
    "right": "the right hand",
    "feet": "the feet",
    "tongue": "the tongue",
}


def instructions(labels: Sequence[str]) -> str:
    moved = " or ".join(_MOVEMENTS.get(c, c) for c in class_order(labels) if c != REST)
    lines = [
        "When the cross appears, look at it and keep still.",
        f"When the picture asks for {moved}, imagine that movement again and again. Feel it "
        "rather than see it, and do not really move.",
        *["When it says “Rest”, keep looking at the screen and imagine nothing."]
        * (REST in labels),
        "Keep the jaw loose. Blink and swallow during “Relax”.",
    ]
    return "\n".join(f"•  {line}" for line in lines)


class CalibratePage(RunningPage):
    title = "Calibrate"
    hint = "The patient imagines each movement on cue, so that miapp can learn what it looks like."
    kind = RunKind.CALIBRATION

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.picker = ProtocolPicker(workspace, self.kind)
        self.picker.changed.connect(self.show_set_up)
        self.skip = button("Go to feedback", self.going_to("feedback"))
        self.so_far = Banner(self.skip)
        self._runs_wanted = 1
        keys = "In either window, Space pauses or goes on, and Esc stops."
        self.instructions = label()
        advice = card("What to tell the patient", self.instructions, label(keys, "muted"))
        self.end_early = tick("End as soon as the imagery has been shown to be detectable")
        self.at_once = tick(
            "Give feedback from the first trial (not yet verified for this patient)"
        )
        for box in (self.end_early, self.at_once):
            box.clicked.connect(lambda: attempt(self, self._save_options))
        self._why_not = label(role="muted")
        self._options = card("To save time", self.end_early, self.at_once, self._why_not)
        self.unverified = Banner()
        set_up = column(self.so_far, self.picker, self._options, advice, STRETCH)
        self.arrange_views(panel(set_up), self.unverified)

    def show_set_up(self) -> None:
        self.picker.reload()
        self._show_options()
        with contextlib.suppress(MiappError):  # the picker says what is wrong
            self.instructions.setText(instructions(next_run.timeline(self.visit, self.kind).labels))
        runs = self.visit.counted_runs(self.kind)
        self._runs_wanted = next_run.planned_calibration_runs(self.visit) - len(runs)
        self.skip.setVisible(not runs)
        if runs:
            so_far = counted(sum(run.n_trials for run in runs), "trial")
            self.so_far.say(f"Recorded in this visit: {so_far}.")
        elif self.workspace.registry.models(self.visit.patient.id):
            self.so_far.say("This patient has a model from before, so calibrating is optional.")
        else:
            self.so_far.clear()

    def first_step(self) -> NextStep:
        return "Start calibration", self._start

    def step_after(self, run: "Run") -> NextStep:
        if not run.outcomes:
            return "Start again", self._start
        if self._runs_wanted > 1 and not run.ended_early:
            return "Start the next run", self._start
        return "Next: train", self.going_to("train")

    def result(self, run: "Run") -> None:
        self.unverified.clear()
        if not run.outcomes:
            self.status.say("The run ended before its first whole trial.", "warning")
        elif run.ended_early:
            words = f"{len(run.outcomes)} trials were enough: the imagery can be detected."
            self.status.say(words, "good")
        elif len(run.outcomes) < len(run.timeline.trials):
            saved = f"Stopped early, with {counted(len(run.outcomes), 'trial')} saved."
            self.status.say(f"{saved} Another run adds to them, and more trials train better.")
        else:
            more = " Let the patient rest before the next run." if self._runs_wanted > 1 else ""
            self.status.say(f"Saved {counted(len(run.outcomes), 'trial')}.{more}", "good")

    def _start(self) -> None:
        self.conductor.start_calibration()
        done = len(self.visit.counted_runs(self.kind))
        self._runs_wanted = next_run.planned_calibration_runs(self.visit) - done
        self.watch()
        words = "The patient's feedback is from a model of other people: not yet verified."
        self.unverified.say(words if self.run and self.run.live else None, "warning")

    def _show_options(self) -> None:
        visit, reason = self.visit, ""
        self._options.setVisible(visit.is_auto)
        try:
            next_run.first_model(visit)
        except MiappError as error:
            reason = error.cause
        self._why_not.setText(reason)
        self._why_not.setVisible(bool(reason))
        self.at_once.setEnabled(not reason)
        self.at_once.setChecked(visit.preferences.feedback_at_once and not reason)
        self.end_early.setEnabled(not visit.rig.replayed)
        self.end_early.setChecked(visit.preferences.end_early and not visit.rig.replayed)

    def _save_options(self) -> None:
        self.visit.prefer(
            end_early=self.end_early.isChecked(), feedback_at_once=self.at_once.isChecked()
        )
