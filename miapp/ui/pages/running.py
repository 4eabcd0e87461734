"""What the calibration and feedback pages share: a set-up view, then the run as it goes."""

import time
from typing import TYPE_CHECKING, ClassVar

from PyQt6.QtWidgets import QLineEdit, QProgressBar, QStackedWidget, QWidget

from miapp.language import joined, sentences, shown, tr, tr_context, tr_plural
from miapp.language.names import class_name
from miapp.protocol import markers
from miapp.storage.record.records import RunKind
from miapp.storage.record.reviews import Incident, unreviewed
from miapp.ui.cap_check import CapCheck
from miapp.ui.dialogs.dialog import confirm
from miapp.ui.dialogs.review import REVIEW, ReviewDialog
from miapp.ui.pages.page import ONE_SCREEN, NextStep, Page
from miapp.ui.patient_mirror import PatientMirror
from miapp.ui.plots.eeg import RhythmPower, Traces
from miapp.ui.widgets import Banner, Item, Tone, button, card, column, label, panel, row
from miapp.ui.workspace import Workspace

if TYPE_CHECKING:
    from miapp.session.run.run import Run

_SCENES = {
    markers.READY: tr("Get ready"),
    markers.BASELINE_START: tr("Resting baseline"),
    markers.BASELINE_END: tr("Get ready"),
    markers.TRIAL_START: tr_context("what the patient looks at", "Cross"),
    markers.RELAX: tr("Relax"),
    markers.TRIAL_END: tr("Relax"),
    markers.BREAK: tr("Break"),
    markers.WATCHED: tr("Watching"),
    markers.PAUSE: tr("Paused"),
    markers.RUN_END: tr("Finished"),
}
_DRAWN_MARKERS = {
    markers.BEEP: tr_context("marker", "beep"),
    markers.RELAX: tr_context("marker", "relax"),
    markers.PAUSE: tr_context("marker", "pause"),
}
_RHYTHMS_EVERY_S = 0.25


class RunningPage(Page):
    kind: ClassVar[RunKind]

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.run: Run | None = None
        self.scene = label(role="heading", wrap=False)
        self.scene.setMinimumWidth(150)
        self.count = label(wrap=False)
        self.bar = QProgressBar()
        self.bar.setTextVisible(False)
        self.status = Banner()
        self.traces, self.rhythms = Traces(seconds=10, most=8), RhythmPower()
        self.note = QLineEdit()
        self.note.setPlaceholderText(shown(tr("Type a note, then press Enter")))
        self.note.setAccessibleName(shown(tr("Note")))
        self.note.setMinimumWidth(260)
        self.note.returnPressed.connect(self._add_note)
        self.stop = button(tr("Stop"), self._ask_to_stop)
        self.uncover = button(tr("Show the patient's window"), workspace.uncover_patient_screen)
        self.again = button(tr("Another run"), self._set_up_again)
        self.adverse = self.adverse_event_button(self.look_for_events)
        self.severe, self.signal, self.mirror = Banner(), CapCheck(), PatientMirror()
        self._unreviewed: list[Incident] = []
        self._mirror_card = card(tr("The patient sees"), (self.mirror, 1))
        self._eeg = panel(row((card("", self.traces), 3), (card("", self.rhythms), 2)))
        self._views = QStackedWidget()
        self._rhythms_drawn = 0.0
        self._end_was_seen = False

    def arrange_views(
        self,
        set_up: QWidget,
        *live: Item,
        beside: QWidget | None = None,
        footer: tuple[QWidget, ...] = (),
    ) -> None:
        """`beside` stands next to the patient's screen, or in its place while details show."""
        progress = card("", row(self.scene, (self.bar, 1), self.count))
        self._middle = panel(row((self._mirror_card, 1), *([(beside, 1)] if beside else [])))
        self._has_beside = beside is not None
        self._views.addWidget(set_up)
        running = column(
            progress, self.status, self.signal, *live, (self._middle, 4), (self._eeg, 5)
        )
        self._views.addWidget(panel(running))
        buttons = (self.stop, self.note, self.uncover, self.again, self.adverse, *footer)
        for part in (*buttons, self._eeg):  # all at once, even for a moment, would widen the window
            part.hide()
        self.arrange(self.severe, (self._views, 1), footer=buttons)

    def show_set_up(self) -> None:
        """Bring the set-up view up to date."""

    def first_step(self) -> NextStep:
        raise NotImplementedError

    def step_after(self, run: "Run") -> NextStep:
        raise NotImplementedError

    def result(self, run: "Run") -> None:
        """Say in `status` how the finished run went."""

    def watch(self) -> None:
        """Show the run that has just started."""
        self.run = self.visit.run
        self._views.setCurrentIndex(1)
        if self.run and (appearance := self.workspace.rig.window.appearance) is not None:
            cues = {trial.acted or trial.label for trial in self.run.timeline.trials}
            self.mirror.prepare(appearance, cues, with_feedback=self.run.live is not None)
        self.tick()

    def mirrored(self, run: "Run") -> tuple[str, float | None]:
        """The scene that the patient sees, and how far the cued hand has moved."""
        if run.finished:
            return markers.RUN_END, None
        if run.paused or run.held_because:
            return markers.PAUSE, None
        return run.scene, run.live.level if run.live else None

    def look_for_events(self) -> None:
        self._unreviewed = unreviewed(self.workspace.registry, self.visit.patient.id)
        self.severe.say(joined("\n", (incident.in_words() for incident in self._unreviewed)), "bad")

    def enter(self) -> None:
        self.look_for_events()
        # A run that ended while the operator was at the signal check still shows its result.
        unseen = self.run is not None and self.run is self.visit.run and not self._end_was_seen
        if not unseen:
            self._set_up_again()

    def refresh(self) -> None:
        run = self.run
        recording = run is not None and not run.finished
        self._end_was_seen = not recording
        self.stop.setVisible(recording)
        self.note.setVisible(recording)
        self.uncover.setVisible(recording and self.workspace.has_one_screen)
        self.again.setVisible(run is not None and run.finished and not self._unreviewed)
        self.adverse.show()
        if run is None:
            return
        self._show_plain_or_details(run)
        done, planned = len(run.outcomes), len(run.timeline.trials)
        self.bar.setRange(0, planned)
        self.bar.setValue(planned if run.ended_early else done)
        minutes, seconds = divmod(round(run.time_left_s), 60)
        count = tr_plural("{done} of {count} trial", "{done} of {count} trials", planned, done=done)
        left = tr("{minutes}:{seconds:02d} left", minutes=minutes, seconds=seconds)
        self.count.setText(joined("  ·  ", [count, left]) if recording else count)
        scene = run.scene if recording else markers.RUN_END
        self.scene.setText(_SCENES.get(scene) or tr("Cue: {cue}", cue=class_name(scene)))
        if recording:
            self._report_state(run)
        elif self._unreviewed:
            self.status.clear()
        elif run.failure:
            self.status.say(sentences(run.failure, tr("What was recorded is kept.")), "bad")
        else:
            self.result(run)

    def _show_plain_or_details(self, run: "Run") -> None:
        details = self.workspace.shows_details
        self._eeg.setVisible(details)
        self._mirror_card.setVisible(not details)
        self._middle.setVisible(self._has_beside or not details)
        if details:
            self.signal.clear()
            if not run.finished:
                self._draw_eeg(run)
        else:
            self._follow_the_screen(run)
            self.signal.follow(
                self.visit.rig.amplifier or run.amplifier, self.visit.preferences.excluded
            )

    def _follow_the_screen(self, run: "Run") -> None:
        (scene, level), trial = self.mirrored(run), run.timeline.trials[0]
        if scene == markers.WATCHED and trial.acted:
            self.mirror.follow_watched(trial.acted, trial.imagery_s / run.amplifier.speed)
        else:
            self.mirror.follow(scene, level, self.workspace.rig.window.progress)

    def _draw_eeg(self, run: "Run") -> None:
        names = _DRAWN_MARKERS | {cue: class_name(cue) for cue in run.timeline.labels}
        drawn = [
            (at, names.get(text) or text.removeprefix(markers.NOTE_PREFIX))
            for at, text in run.markers.copy()
            if text in names or text.startswith(markers.NOTE_PREFIX)
        ]
        self.traces.follow(run.amplifier, drawn)
        if time.monotonic() - self._rhythms_drawn > _RHYTHMS_EVERY_S:
            self._rhythms_drawn = time.monotonic()
            self.rhythms.follow(run.amplifier, self.visit.preferences.excluded)

    def next_step(self) -> NextStep:
        if self._unreviewed and (self.run is None or self.run.finished):
            return (
                (tr("Next: summary"), self.going_to("summary"))
                if self.run
                else (REVIEW, self._review)
            )
        if self.run is None:
            return self.first_step()
        if self.run.finished:
            return self.step_after(self.run)
        if self.workspace.rig.window.failure:
            return tr("Restart the patient's screen"), self.conductor.go_on
        if self.run.paused:
            return tr("Resume"), self.conductor.go_on
        return tr("Pause"), self.conductor.pause

    def _report_state(self, run: "Run") -> None:
        if run.amplifier.problem:
            words = tr(
                "The run is paused. It goes on, repeating the lost trial, once the EEG is back."
            )
            self.status.say(sentences(run.amplifier.problem, words), "bad")
        elif run.held_because:
            tone: Tone = "bad" if self.workspace.rig.window.failure else "info"
            self.status.say(
                sentences(run.held_because, tr("The EEG is still being recorded.")), tone
            )
        elif run.paused:
            self.status.say(tr("Paused. A trial that was cut short will be repeated."))
        elif disarmed := self._unexpected_disarming():
            self.status.say(disarmed, "bad")
        elif not run.notice and self.workspace.has_one_screen and len(run.outcomes) < 3:
            self.status.say(sentences(ONE_SCREEN, tr("The button below shows it.")))
        else:
            self.status.say(run.notice, "warning")

    def _unexpected_disarming(self) -> str | None:
        disarmed = self.conductor.disarming
        return disarmed.words if disarmed and not disarmed.is_expected else None

    def _set_up_again(self) -> None:
        self.run = None
        self._views.setCurrentIndex(0)
        self.workspace.show_patient_screen()
        self.show_set_up()

    def _ask_to_stop(self) -> None:
        self.conductor.pause()  # at once, so that nothing is triggered while the question is open
        words = tr("The run is paused. If you stop it, its whole trials so far are kept.")
        confirm(self, tr("Stop this run?"), words, tr("Stop the run"), self.conductor.stop)

    def _review(self) -> None:
        dialog = ReviewDialog(self, self.workspace.registry, self._unreviewed[0])
        dialog.accepted.connect(self.look_for_events)
        dialog.open()

    def _add_note(self) -> None:
        if self.run is not None and self.note.text().strip():
            self.run.note(self.note.text().strip())
            self.note.clear()
