"""A feedback run as the operator follows it."""

from typing import TYPE_CHECKING

from PyQt6.QtWidgets import QBoxLayout, QWidget

from miapp.eeg.faults import HUMMING, MAY_BE_USUAL
from miapp.evaluation.detection import Detection, limb, moved_in_words
from miapp.evaluation.outcomes import Outcome, live_detection, live_score
from miapp.language import formatted, joined, sentences, tr, tr_plural
from miapp.language.names import class_name
from miapp.protocol import markers
from miapp.protocol.protocol import EARNED
from miapp.reports.plain_words import luck_in_words
from miapp.session.feedback.feedback import Feedback
from miapp.session.run.view import RunView
from miapp.ui.plots.decisions import ClassBars, EffortBar, EvidenceCourse, TrialCourse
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
from miapp.ui.words import out_of
from miapp.ui.workspace import Workspace

if TYPE_CHECKING:
    from miapp.session.run.run import Run

# By the affected side, if the count is of that hand alone.
_MOVED = {
    # Translators: it stands below a figure such as "3 of 8".
    None: tr("tries moved the hand"),
    # Translators: it stands below a figure such as "3 of 8".
    "left": tr("tries moved the affected left hand"),
    # Translators: it stands below a figure such as "3 of 8".
    "right": tr("tries moved the affected right hand"),
}
_DETECTED = {
    # Translators: it stands below a figure such as "3 of 8".
    None: tr("tries of the hand were detected"),
    # Translators: it stands below a figure such as "3 of 8".
    "left": tr("tries of the affected left hand were detected"),
    # Translators: it stands below a figure such as "3 of 8".
    "right": tr("tries of the affected right hand were detected"),
}


class FeedbackView(QWidget):
    """`warnings` is for the page to place, across its whole width."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._run: Run | None = None
        self._view: RunView | None = None
        self._scored: tuple[int, bool] | None = None  # trials, and whether with details
        self.bars, self.course, self.evidence = ClassBars(), TrialCourse(), EvidenceCourse()
        self.effort = EffortBar()
        self.score, self.hits = label(role="figure", wrap=False), label()
        self.live_state = label(role="muted")
        self.recentre = button(tr("Recentre"), self._recentre)
        self.stuck = Banner(self.recentre)
        self.new_baseline = button(tr("Take a new baseline"), self._take_baseline)
        self.mend_signal = button(tr("Take a new baseline"), self._take_baseline)
        self.rising, self.signal = Banner(self.new_baseline), Banner(self.mend_signal)
        self.warnings = column(self.signal, self.stuck, self.rising)
        self._score_card = card("", self.score, self.hits, self.live_state, STRETCH)
        self._score_card.setMinimumWidth(270)
        self._bars_card = card("", row((self.effort, 2), (self.bars, 3)))
        self._course_card = card("", self.course, self.evidence)
        self._layout = column((self._score_card, 2), (self._course_card, 4), (self._bars_card, 3))
        self._course_card.hide()
        self.setLayout(self._layout)

    def watch(self, run: "Run", view: RunView) -> None:
        assert run.live is not None
        self._run, self._view, is_concealed = run, view, view.is_concealed
        feedback, imagery_s = run.live.feedback, max(t.imagery_s for t in run.timeline.trials)
        self.bars.prepare(feedback.classes)
        self.course.prepare(feedback.classes, imagery_s)
        self.evidence.prepare(imagery_s, with_evidence=not is_concealed)
        self.evidence.setVisible(feedback.kind == EARNED)
        self.course.setVisible(feedback.kind != EARNED)
        self.new_baseline.setVisible(run.timeline.replayed_run is None)
        self._scored = None
        self.refresh()

    def refresh(self) -> None:
        run, view = self._run, self._view
        if run is None or run.live is None or view is None:
            return
        feedback, trace = run.live.feedback, view.trace
        details, is_earned = self._workspace.shows_details, feedback.kind == EARNED
        if self._scored != (len(run.outcomes), details):
            self._scored = len(run.outcomes), details
            self._arrange(details=details, is_earned=is_earned)
            self._show_score()
        if not details:  # the bars sink between tries, as the hand does
            in_a_try = run.live.level is not None and not run.finished
            trace = trace if in_a_try else []
            self.effort.draw(view.evidence if in_a_try else [])
        elif is_earned:
            self.evidence.draw(view.evidence)
        else:
            self.course.draw(trace)
        self._bars_card.setVisible(not view.is_concealed and (details or not run.finished))
        self.bars.draw(trace)
        self._warn(run, feedback)
        self.live_state.setText(tr("Sham feedback") if view.is_sham else "")

    def verdict(self) -> tuple[str, Tone]:
        if self._view is not None and self._view.is_concealed:
            return tr(
                "The run is saved. Its counts are hidden while the controlled trial is blinded."
            ), "info"
        outcomes = self._outcomes()
        if (detection := live_detection(outcomes, self._side)) is not None:
            if self._is_open_sham:
                return sentences(
                    tr("The hand followed a sham script."), detection.verdict()
                ), "info"
            tone: Tone = "good" if detection.passes else "warning"
            if self._workspace.shows_details:
                return detection.verdict(live=True), tone
            own = detection.leading
            moved = moved_in_words(detection.affected, own.hits, own.tries)
            return sentences(moved, luck_in_words(detection.passes)), tone
        if (score := live_score(outcomes)) is None:
            return tr("No trial had good signal from start to end."), "warning"
        return score.verdict, "good" if score.above_chance else "warning"

    @property
    def _is_open_sham(self) -> bool:
        return self._view is not None and self._view.is_sham

    @property
    def _side(self) -> str | None:
        return self._run.record.purpose.affected_side if self._run else None

    def _outcomes(self) -> list[Outcome]:
        return self._view.outcomes if self._view else []

    def _arrange(self, *, details: bool, is_earned: bool) -> None:
        directions = QBoxLayout.Direction
        self._layout.setDirection(directions.RightToLeft if details else directions.TopToBottom)
        self._layout.setStretchFactor(self._score_card, 2 if details else 0)
        self._course_card.setVisible(details)
        self.effort.setVisible(is_earned and not details)
        self.bars.name_axis("left", tr("Probability (%)") if details else tr("Looks like (%)"))

    def _warn(self, run: "Run", feedback: Feedback) -> None:
        self.signal.say(*_signal_words(run, feedback))
        stuck_on = None if run.finished or feedback.kind == EARNED else feedback.decoder.stuck_on
        words = stuck_on and tr(
            "The bar keeps going to “{movement}”, whatever the cue.", movement=class_name(stuck_on)
        )
        self.stuck.say(words, "warning")
        self.recentre.setEnabled(feedback.decoder.can_recentre)
        under_way = run.baseline_is_due or run.scene in (markers.READY, markers.BASELINE_START)
        may_mend = feedback.signal_fault in MAY_BE_USUAL and run.timeline.replayed_run is None
        self.mend_signal.setVisible(may_mend and not under_way)
        rising = feedback.false_rate_is_rising and not (run.finished or under_way)
        words = tr(
            "The hand would have moved in the last rests. The patient or the cap has changed."
        )
        self.rising.say(words if rising else None, "warning")

    def _show_score(self) -> None:
        outcomes = self._outcomes()
        assert self._run is not None and self._run.live is not None
        if self._view is not None and self._view.is_concealed:
            self.score.setText(str(self._view.tries))
            so_far = _tries_so_far(
                self._view.tries, self._side if self._view.cues_affected else None
            )
            self.hits.setText(sentences(so_far, tr("Results are hidden in a blinded trial.")))
            return
        if self._run.live.feedback.kind == EARNED:
            self._show_detection(outcomes)
            return
        score = live_score(outcomes)
        self.score.setText(formatted(score.accuracy, ".0%") if score else "–")
        lines: list[str] = []
        for name in score.classes if score else ():
            cued = [o for o in outcomes if o.label == name and not o.spoiled]
            correct = sum(o.predicted == name for o in cued)
            lines.append(joined(": ", [class_name(name), out_of(correct, len(cued))]))
        if spoiled := sum(bool(outcome.spoiled) for outcome in outcomes):
            lines.append(_not_counted(spoiled))
        self.hits.setText(joined("\n", lines) or tr("No trial yet"))

    def _show_detection(self, outcomes: list[Outcome]) -> None:
        found = live_detection(outcomes, self._side) or Detection(0, (), 0, 0)
        own = found.leading
        self.score.setText(out_of(own.hits, own.tries) if own.tries else "–")
        what = (_DETECTED if self._is_open_sham else _MOVED)[found.affected]
        if not self._workspace.shows_details:
            self.hits.setText(what)
            return
        lines: list[str] = [what]
        if own.rests:
            lines.append(
                tr_plural(
                    "It would have moved in {moved} of {count} rest",
                    "It would have moved in {moved} of {count} rests",
                    own.rests,
                    moved=own.false_activations,
                )
            )
        if own.median_latency_s:
            lines.append(tr("Latency {seconds:.1f} s", seconds=own.median_latency_s))
        for name, part in found.others.items():
            lines.append(joined(": ", [limb(name).capitalize(), out_of(part.hits, part.tries)]))
        if spoiled := sum(not outcome.counts for outcome in outcomes):
            lines.append(_not_counted(spoiled))
        self.hits.setText(joined("\n", lines))

    def _take_baseline(self) -> None:
        if self._run is not None:
            self._run.take_baseline()

    def _recentre(self) -> None:
        if self._run is not None and self._run.live is not None:
            self._run.live.wants_recentre = True


def _not_counted(trials: int) -> str:
    # Translators: a number of trials.
    return tr_plural("{count} not counted (bad signal)", "{count} not counted (bad signal)", trials)


def _tries_so_far(count: int, side: str | None) -> str:
    if side == "left":
        # Translators: the number stands above this, so leave it out.
        return tr_plural(
            "try of the affected left hand so far.",
            "tries of the affected left hand so far.",
            count,
        )
    if side == "right":
        # Translators: the number stands above this, so leave it out.
        return tr_plural(
            "try of the affected right hand so far.",
            "tries of the affected right hand so far.",
            count,
        )
    # Translators: the number stands above this, so leave it out.
    return tr_plural("try so far.", "tries so far.", count)


def _signal_words(run: "Run", feedback: Feedback) -> tuple[str | None, Tone]:
    if run.finished or (fault := feedback.signal_fault) is None:
        return None, "info"
    if fault == HUMMING:
        return sentences(tr("There is mains hum. It is filtered out."), fault.remedy), "warning"
    # Translators: the cause is a noun phrase such as "a dead electrode", and may follow a colon.
    parts = [tr("Feedback is withheld for {cause}.", cause=fault.cause), fault.remedy]
    if run.baseline_is_due or run.scene == markers.BASELINE_START:
        parts.append(tr("miapp is taking a new baseline: ask the patient to rest."))
    elif fault in MAY_BE_USUAL and run.timeline.replayed_run is None:
        parts.append(tr("If it lasts all the same, take a new baseline."))
    return sentences(*parts), "bad"
