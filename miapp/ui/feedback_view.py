"""A feedback run as the operator follows it."""

from typing import TYPE_CHECKING

from PyQt6.QtWidgets import QWidget

from miapp.eeg.faults import HUMMING
from miapp.evaluation.detection import Detection, limb
from miapp.evaluation.outcomes import Outcome, live_detection, live_score
from miapp.protocol import markers
from miapp.protocol.protocol import EARNED
from miapp.session.feedback.feedback import Feedback
from miapp.session.run.view import RunView
from miapp.ui.plots.decisions import ClassBars, EvidenceCourse, TrialCourse
from miapp.ui.widgets import (
    STRETCH,
    Banner,
    Tone,
    button,
    card,
    column,
    label,
    row,
)

if TYPE_CHECKING:
    from miapp.session.run.run import Run

_CONCEALED = "Its counts are hidden while the controlled trial is blinded."


class FeedbackView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._run: Run | None = None
        self._view: RunView | None = None
        self._n_scored = 0
        self.bars, self.course, self.evidence = ClassBars(), TrialCourse(), EvidenceCourse()
        self.score, self.hits = label(role="figure", wrap=False), label()
        self.live_state = label(role="muted")
        self.recentre = button("Recentre", self._recentre)
        self.stuck = Banner(self.recentre)
        self.new_baseline = button("Take a new baseline", self._take_baseline)
        self.rising, self.signal = Banner(self.new_baseline), Banner()
        score = card("Score", self.score, self.hits, STRETCH, self.live_state)
        score.setMinimumWidth(270)
        self._bars_card = card("", self.bars)
        decisions = row((self._bars_card, 2), (card("", self.course, self.evidence), 4), (score, 2))
        self.setLayout(column(self.signal, self.stuck, self.rising, (decisions, 1)))

    def watch(self, run: "Run", view: RunView) -> None:
        assert run.live is not None
        self._run, self._view, is_concealed = run, view, view.is_concealed
        feedback, imagery_s = run.live.feedback, max(t.imagery_s for t in run.timeline.trials)
        self.bars.prepare(feedback.classes)
        self.course.prepare(feedback.classes, imagery_s)
        self.evidence.prepare(imagery_s, with_evidence=not is_concealed)
        self.evidence.setVisible(feedback.kind == EARNED)
        self.course.setVisible(feedback.kind != EARNED)
        self._bars_card.setVisible(not is_concealed)
        self.new_baseline.setVisible(run.timeline.replayed_run is None)
        self._show_score()

    def refresh(self) -> None:
        run, view = self._run, self._view
        if run is None or run.live is None or view is None:
            return
        feedback, trace = run.live.feedback, view.trace
        if feedback.kind == EARNED:
            self.evidence.draw(view.evidence)
        else:
            self.course.draw(trace)
        self.bars.draw(trace)
        if self._n_scored != len(view.outcomes):
            self._show_score()
        self._warn(run, feedback)
        self.live_state.setText("Sham feedback" if view.is_sham else "")

    def verdict(self) -> tuple[str, Tone]:
        if self._view is not None and self._view.is_concealed:
            return f"The run is saved. {_CONCEALED}", "info"
        outcomes = self._outcomes()
        if (detection := live_detection(outcomes, self._side)) is not None:
            if self._is_open_sham:
                return "The hand followed a sham script. " + detection.verdict(), "info"
            tone: Tone = "good" if detection.passes else "warning"
            return detection.verdict(live=True), tone
        if (score := live_score(outcomes)) is None:
            return "No trial had good signal from start to end.", "warning"
        return score.verdict, "good" if score.above_chance else "warning"

    @property
    def _is_open_sham(self) -> bool:
        return self._view is not None and self._view.is_sham

    @property
    def _side(self) -> str | None:
        return self._run.record.purpose.affected_side if self._run else None

    def _outcomes(self) -> list[Outcome]:
        return self._view.outcomes if self._view else []

    def _warn(self, run: "Run", feedback: Feedback) -> None:
        self.signal.say(*_signal_words(run, feedback))
        stuck_on = None if run.finished or feedback.kind == EARNED else feedback.decoder.stuck_on
        words = stuck_on and f"The bar keeps going to “{stuck_on}”, whatever the cue."
        self.stuck.say(words, "warning")
        self.recentre.setEnabled(feedback.decoder.can_recentre)
        under_way = run.baseline_is_due or run.scene in (markers.READY, markers.BASELINE_START)
        rising = feedback.false_rate_is_rising and not (run.finished or under_way)
        words = "The hand would have moved in the last rests. The patient or the cap has changed."
        self.rising.say(words if rising else None, "warning")

    def _show_score(self) -> None:
        outcomes = self._outcomes()
        self._n_scored = len(outcomes)
        assert self._run is not None and self._run.live is not None
        if self._view is not None and self._view.is_concealed:
            self.score.setText("–")
            self.hits.setText(_CONCEALED)
            return
        if self._run.live.feedback.kind == EARNED:
            self._show_detection(outcomes)
            return
        score = live_score(outcomes)
        self.score.setText(f"{score.accuracy:.0%}" if score else "–")
        lines = []
        for name in score.classes if score else ():
            cued = [o for o in outcomes if o.label == name and not o.spoiled]
            lines.append(f"{name}: {sum(o.predicted == name for o in cued)} of {len(cued)}")
        if spoiled := sum(bool(outcome.spoiled) for outcome in outcomes):
            lines.append(f"{spoiled} not counted (bad signal)")
        self.hits.setText("\n".join(lines) or "No trial yet")

    def _show_detection(self, outcomes: list[Outcome]) -> None:
        found = live_detection(outcomes, self._side) or Detection(0, (), 0, 0)
        own = found.leading
        self.score.setText(f"{own.hits} of {own.tries}")
        tries = f"tries moved the {found.subject}"
        if self._is_open_sham:
            tries = f"tries of the {found.subject} were detected"
        lines = [tries, f"{own.false_activations} of {own.rests} rests would have"]
        if own.median_latency_s:
            lines.append(f"Latency {own.median_latency_s:.1f} s")
        for name, part in found.others.items():
            lines.append(f"{limb(name).capitalize()}: {part.hits} of {part.tries}")
        if spoiled := sum(not outcome.counts for outcome in outcomes):
            lines.append(f"{spoiled} not counted (bad signal)")
        self.hits.setText("\n".join(lines))

    def _take_baseline(self) -> None:
        if self._run is not None:
            self._run.take_baseline()

    def _recentre(self) -> None:
        if self._run is not None and self._run.live is not None:
            self._run.live.wants_recentre = True


def _signal_words(run: "Run", feedback: Feedback) -> tuple[str | None, Tone]:
    if run.finished or (fault := feedback.signal_fault) is None:
        return None, "info"
    if fault == HUMMING:
        return f"There is {fault.cause}. It is filtered out. {fault.remedy}", "warning"
    words = f"Feedback is withheld for {fault.cause}. {fault.remedy}"
    if run.baseline_is_due or run.scene == markers.BASELINE_START:
        words += " miapp is taking a new baseline: ask the patient to rest."
    return words, "bad"
