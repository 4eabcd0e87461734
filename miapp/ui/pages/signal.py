"""Step 3: is every electrode good, and can the patient see and hear?"""

import contextlib
import time

import numpy as np

from miapp.acquisition.amplifier import Amplifier
from miapp.eeg.channels import position
from miapp.eeg.quality import WINDOW_S, Finding, Grade, check_electrodes
from miapp.errors import MiappError
from miapp.language import sentences, tr, tr_context
from miapp.palette import GREEN, ORANGE, VERMILION
from miapp.stimulus import messages
from miapp.ui.background import Background
from miapp.ui.cap_check import cap_in_words
from miapp.ui.dialogs.channel_names import ChannelNamesDialog
from miapp.ui.dialogs.screen import ScreenDialog
from miapp.ui.pages.page import ONE_SCREEN, PAGE_OF_RUN, NextStep, Page
from miapp.ui.plots.eeg import Spectrum, Traces
from miapp.ui.plots.head import Dot, Head
from miapp.ui.plots.plot import legend
from miapp.ui.table import Table
from miapp.ui.theme import colours
from miapp.ui.widgets import Banner, attempt, button, card, column, row
from miapp.ui.workspace import Workspace

_DOTS = {
    Grade.GOOD: Dot(GREEN, "✓"),
    Grade.DOUBTFUL: Dot(ORANGE, "!"),
    Grade.BAD: Dot(VERMILION, "✕"),
}
_GRADES = {
    Grade.GOOD: tr_context("signal", "good"),
    Grade.DOUBTFUL: tr_context("signal", "doubtful"),
    Grade.BAD: tr_context("signal", "bad"),
}
_LEFT_OUT = Dot(None, "–")
_CHECK_EVERY_S = 1.0


class SignalPage(Page):
    title = tr("Signal check")
    hint = tr(
        "Ask the patient to sit still. Mend the marked electrodes, or untick to leave one out."
    )

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.findings: list[Finding] = []
        self._checked, self._judge = 0.0, Background(self)
        self.status, self.notices = Banner(), Banner()
        self.head, self.traces, self.spectrum = Head(), Traces(), Spectrum()
        self.head.clicked.connect(lambda name: self._use(name, name in self._excluded))
        self.table = Table(
            [tr_context("column of ticks", "Use"), tr("Signal"), tr("What to do")],
            tr("Listening to the electrodes…"),
        )
        self.table.ticked.connect(lambda index, on: self._use(self.findings[index].channel, on))
        key = [(dot.sign, dot.fill or "", _GRADES[grade]) for grade, dot in _DOTS.items()]
        self.channel_names = button(tr("Channel names…"), self._edit_channel_names)
        self.screen_options = button(
            tr("Patient's screen…"), lambda: ScreenDialog(self, workspace).open()
        )
        self.test_screen = button(tr_context("action", "Test screen"), workspace.show_test_card)
        self.test_beep = button(
            tr_context("action", "Test beep"),
            lambda: workspace.rig.window.send(messages.TestBeep()),
        )
        head = card("", (self.head, 1), legend([*key, ("–", colours().muted, tr("left out"))]))
        self._plots = card("", self.traces), card("", self.spectrum)
        beside = column((self._plots[0], 3), (row((self.table, 3), (self._plots[1], 2)), 2))
        self.arrange(
            self.status,
            (row((head, 4), (beside, 7)), 1),
            self.notices,
            footer=(self.channel_names, self.screen_options, self.test_screen, self.test_beep),
        )

    @property
    def _excluded(self) -> tuple[str, ...]:
        return self.visit.preferences.excluded

    def enter(self) -> None:
        self._checked, self.findings = 0.0, []
        self.table.fill([])
        if not self.visit.is_recording:
            self.workspace.show_patient_screen()
            with contextlib.suppress(MiappError):  # the Feedback page names an unreadable model
                self.visit.learning.use_last_model()

    def leave(self) -> None:
        if self.workspace.visit is not None and not self.visit.is_recording:
            self.workspace.rig.window.send(messages.Hold(messages.WAITING))

    def refresh(self) -> None:
        amplifier, window = self.workspace.amplifier, self.workspace.rig.window
        idle = not self.visit.is_recording and not self.workspace.background.busy
        for control in (self.channel_names, self.screen_options):
            control.setEnabled(idle and amplifier is not None)
        self.test_beep.setEnabled(idle and window.is_open)
        self.test_screen.setEnabled(idle and (window.is_open or window.failure is not None))
        for plot in self._plots:
            plot.setVisible(self.workspace.shows_details)
        if amplifier is None:
            return
        notices = [*amplifier.warnings, *window.notices, *filter(None, [window.failure])]
        hints = [ONE_SCREEN, tr("Test screen shows it.")] if self.workspace.has_one_screen else []
        self.notices.say(
            sentences(*notices, *amplifier.inputs.notes, *hints), "warning" if notices else "info"
        )
        if self.workspace.shows_details:
            self.traces.follow(amplifier)
        if time.monotonic() - self._checked > _CHECK_EVERY_S:
            self._check(amplifier)

    def next_step(self) -> NextStep:
        if self.workspace.amplifier is None:
            busy = self.workspace.background.busy
            return tr("Choose an amplifier"), None if busy else self.going_to("amplifier")
        if (run := self.visit.run) is not None and not run.finished:
            return tr("Back to the run"), self.going_to(PAGE_OF_RUN[run.record.kind])
        if not self.visit.needs_calibration:
            return tr("Next: feedback"), self.going_to("feedback")
        return tr("Next: calibrate"), self.going_to("calibrate")

    def _check(self, amplifier: Amplifier) -> None:
        def judge() -> tuple[np.ndarray, list[Finding]]:
            data, _ = amplifier.buffer.latest(round(WINDOW_S * sfreq))
            return data, check_electrodes(data, sfreq, channels)

        def show(judged: tuple[np.ndarray, list[Finding]]) -> None:
            if amplifier is self.workspace.amplifier:
                data, self.findings = judged
                self.visit.cap_checked_on = amplifier
                self.spectrum.draw(data, sfreq, channels)
                self._show_findings()

        sfreq, channels = amplifier.sfreq, amplifier.channels
        if amplifier.problem:
            self.status.say(
                sentences(amplifier.problem, tr("Check its power and its program.")), "bad"
            )
        elif amplifier.buffer.total < WINDOW_S / 2 * sfreq:
            self.status.say(tr("Listening to the electrodes…"))
            self.head.show_dots(dict.fromkeys(channels, Dot()))
        elif not self._judge.busy:
            self._checked = time.monotonic()
            self._judge.do(judge, show)

    def _show_findings(self) -> None:
        findings = self.findings
        used = [finding.channel not in self._excluded for finding in findings]
        dots = [_DOTS[f.grade] if use else _LEFT_OUT for f, use in zip(findings, used, strict=True)]
        self.head.show_dots({f.channel: dot for f, dot in zip(findings, dots, strict=True)})
        self.table.fill(
            [
                (
                    f.channel,
                    f"{_DOTS[f.grade].sign} " + (f.reason or _GRADES[f.grade].capitalize()),
                    f.remedy,
                )
                for f in findings
            ],
            used,
        )
        words, tone = cap_in_words([f for f, use in zip(findings, used, strict=True) if use])
        if tone == "good" and all(position(finding.channel) is None for finding in findings):
            words = tr("The signal is good, but the channels have no names. Choose Channel names.")
            tone = "warning"
        self.status.say(words, tone)

    def _use(self, channel: str, use: bool) -> None:
        def change() -> None:
            excluded = {*self._excluded} - {channel} if use else {*self._excluded, channel}
            if sum(finding.channel not in excluded for finding in self.findings) < 2:
                raise MiappError(
                    tr("Decoding needs at least two electrodes."), tr("Mend this one.")
                )
            self.visit.prefer(excluded=tuple(sorted(excluded)))

        if self.findings:
            attempt(self, change)
            self._show_findings()

    def _edit_channel_names(self) -> None:
        rig = self.workspace.rig
        assert rig.amplifier is not None
        dialog = ChannelNamesDialog(self, rig.amplifier, rig.device)

        def reconnect() -> None:
            device = dialog.device
            self.workspace.background.do(lambda: rig.save_device(device), lambda _: self.enter())

        dialog.accepted.connect(reconnect)
        dialog.open()
