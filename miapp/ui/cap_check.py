"""Whether the signal is good, in one line."""

import time
from collections import Counter
from collections.abc import Collection, Sequence

from PyQt6.QtWidgets import QWidget

from miapp.acquisition.amplifier import Amplifier
from miapp.eeg.quality import WINDOW_S, Finding, Grade, check_electrodes
from miapp.language import listed, sentences, tr, tr_plural
from miapp.ui.background import Background
from miapp.ui.widgets import Banner, Tone

CAP_CHECK_S = WINDOW_S / 2  # the least EEG that is judged
_EVERY_S = 1.0
_MOST_NAMED = 6


class CapCheck(Banner):
    def __init__(self, *extras: QWidget) -> None:
        super().__init__(*extras)
        self.findings: list[Finding] | None = None  # of the electrodes in use, once judged
        self._judge, self._checked = Background(self), 0.0

    @property
    def needs_mending(self) -> bool:
        """One electrode is bad, or most are doubtful."""
        grades = [finding.grade for finding in self.findings or ()]
        return Grade.BAD in grades or 2 * grades.count(Grade.GOOD) < len(grades)

    def restart(self) -> None:
        self.findings, self._checked = None, 0.0

    def follow(self, amplifier: Amplifier, excluded: Collection[str]) -> None:
        def judge() -> list[Finding]:
            data, _ = amplifier.buffer.latest(round(WINDOW_S * amplifier.sfreq))
            found = check_electrodes(data, amplifier.sfreq, amplifier.channels)
            return [finding for finding in found if finding.channel not in excluded]

        if amplifier.problem:
            self.findings = []
            self.say(tr("No signal is coming from the amplifier."), "bad")
            return
        if self.findings:
            self.say(*cap_in_words(self.findings))
        else:
            self.say(tr("Checking the cap…"))
        has_enough = amplifier.buffer.total >= CAP_CHECK_S * amplifier.sfreq
        if has_enough and not self._judge.busy and time.monotonic() - self._checked > _EVERY_S:
            self._checked = time.monotonic()
            self._judge.do(judge, self._keep)

    def _keep(self, findings: list[Finding]) -> None:
        self.findings = findings


def cap_in_words(findings: Sequence[Finding]) -> tuple[str, Tone]:
    """Of the electrodes in use. Only the commonest of the worst faults is named."""
    faulty = [finding for finding in findings if finding.grade is not Grade.GOOD]
    if not faulty:
        return tr_plural(
            "The {count} electrode in use is good.",
            "All {count} electrodes in use are good.",
            len(findings),
        ), "good"
    worst = [finding for finding in faulty if finding.grade is Grade.BAD] or faulty
    reason, remedy = Counter((f.reason, f.remedy) for f in worst).most_common(1)[0][0]
    names = [finding.channel for finding in worst if finding.reason == reason]
    where = listed(names[:_MOST_NAMED])
    if unnamed := len(names[_MOST_NAMED:]):
        where = tr_plural(
            "{electrodes} and {count} more",
            "{electrodes} and {count} more",
            unnamed,
            electrodes=where,
        )
    good = tr_plural(
        "{good} of {count} electrode is good.",
        "{good} of {count} electrodes are good.",
        len(findings),
        good=len(findings) - len(faulty),
    )
    tone: Tone = "bad" if worst[0].grade is Grade.BAD else "warning"
    return sentences(
        good, tr("{fault}: {electrodes}.", fault=reason, electrodes=where), remedy
    ), tone
