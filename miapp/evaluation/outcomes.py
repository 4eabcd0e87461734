"""What happened in each trial of a run, as it is shown live and as it is stored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from miapp.decoding.detection.blocks import end_s
from miapp.eeg.markers import class_order
from miapp.eeg.recording import LogEntry, Recording
from miapp.evaluation.detection import Detection
from miapp.evaluation.scores import Score, score
from miapp.formats.runfile.layout import REALIGN, RECENTRE, TRIAL
from miapp.protocol.protocol import REST


@dataclass(frozen=True)
class Outcome:
    label: str
    predicted: str | None = None
    probabilities: dict[str, float] | None = None
    spoiled: str | None = None  # what was wrong with the signal, if feedback was withheld
    rewarded: bool = False  # whether the patient was praised
    catch: bool = False  # a rest that the protocol mixed in
    # The rest is given with earned feedback. Times count from the cue.
    movement: str | None = None  # the cued one, or the one that a rest was scored as
    activated: bool | None = None
    activation_s: float | None = None
    release_s: float | None = None
    moved_s: float | None = None  # when the patient's hand first moved; in sham, by the script
    shown: tuple[tuple[float, float], ...] = ()  # each span in which it moved
    judged_s: float | None = None  # how much of the trial the detector read, if not all
    starts_afresh: bool = False  # after it, a changed but steady signal became the usual one
    concealed: bool = False  # never stored: see `storage.record.blinding`

    @property
    def is_rest(self) -> bool:
        return self.label == REST

    @property
    def held_s(self) -> float:
        """The longest that the patient saw the hand stay moved."""
        return max((round(end - start, 3) for start, end in self.shown), default=0.0)

    @property
    def counts(self) -> bool:
        """Towards hits and false activations: if it was sound until the hand could first move.

        That is settled before any outcome. To leave out later faults would drop the hits that a
        stimulator spoils, and to leave out only their misses would let noise pass.
        """
        return self.activated is not None and (self.judged_s is None or self.judged_s >= end_s(0))


def stored_outcomes(recording: Recording) -> list[Outcome]:
    return [_stored(entry) for entry in recording.log if entry.kind == TRIAL]


def _stored(entry: LogEntry) -> Outcome:
    known = {k: v for k, v in entry.fields.items() if k in Outcome.__dataclass_fields__}
    known["shown"] = tuple(map(tuple, known.get("shown", ())))
    return Outcome(known.pop("label", ""), **known)


def live_history(recording: Recording) -> dict[int, tuple[list[LogEntry], Outcome]]:
    """By each cue's sample: what was done to the decoder just before it, and its outcome."""
    history = {}
    changes: list[LogEntry] = []
    for entry in recording.log:
        if entry.kind == TRIAL:
            history[entry.fields["cue_sample"]] = (changes, _stored(entry))
            changes = []
        elif entry.kind in (RECENTRE, REALIGN):
            changes.append(entry)
    return history


def live_score(outcomes: Sequence[Outcome]) -> Score | None:
    """The score of the trials with good signal: a clenched jaw must not count, right or not."""
    outcomes = [outcome for outcome in outcomes if not outcome.spoiled and _has_class(outcome)]
    if not outcomes:
        return None
    classes = class_order([c for o in outcomes for c in (o.label, *(o.probabilities or ()))])
    return score([o.label for o in outcomes], [o.predicted for o in outcomes], classes)


def live_detection(outcomes: Sequence[Outcome], side: str | None = None) -> Detection | None:
    """None unless the feedback was earned, and some trial counts. `side` is the affected one."""
    if not (counted := [outcome for outcome in outcomes if outcome.counts]):
        return None
    by_movement = {
        name: _tallied([o for o in counted if (o.movement if o.is_rest else o.label) == name])
        for name in class_order([outcome.label for outcome in outcomes if not outcome.is_rest])
    }
    return replace(_tallied(counted), by_movement=by_movement).for_side(side)


def _tallied(outcomes: Sequence[Outcome]) -> Detection:
    tries = [outcome for outcome in outcomes if not outcome.is_rest]
    rests = [outcome for outcome in outcomes if outcome.is_rest]
    return Detection(
        tries=len(tries),
        latencies_s=tuple(o.activation_s for o in tries if o.activation_s is not None),
        rests=len(rests),
        false_activations=sum(bool(rest.activated) for rest in rests),
        cut_rests=sum(bool(rest.spoiled and not rest.activated) for rest in rests),
    )


def _has_class(outcome: Outcome) -> bool:
    if outcome.concealed:
        return False
    return not outcome.is_rest or outcome.label in (outcome.probabilities or ())
