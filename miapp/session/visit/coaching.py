"""For a calibration that does not pass: the likeliest reason, a thing to try, and when to stop."""

from dataclasses import dataclass

from miapp.eeg.faults import MUSCLES, remedy_for
from miapp.evaluation.detection import Detection
from miapp.evaluation.obstacles import Obstacles
from miapp.language import joined, recognised, tr, tr_plural
from miapp.language.names import class_name
from miapp.protocol.lesson import ATTEMPT
from miapp.session import policy
from miapp.session.visit import next_run
from miapp.session.visit.visit import Visit
from miapp.storage.record.records import RunKind

_NEARLY_P = 0.2
_SHORTEST_TRY = 1 / 3  # of a run; one that was stopped sooner has not tired the patient
ENOUGH_FOR_TODAY = tr(
    "That is enough calibration for today. Offer watched practice, and try again at the next visit."
)
_ONE_MORE = tr("If one more run does not pass, stop calibrating for today.")


@dataclass(frozen=True)
class Advice:
    reason: str
    remedy: str

    @property
    def likeliest(self) -> str:
        return tr("Likeliest reason: {reason}", reason=self.reason)

    def __str__(self) -> str:
        return self.likeliest + "\n" + tr("Try this: {remedy}", remedy=self.remedy)


def advise(obstacles: Obstacles, detection: Detection | None, task: str) -> Advice:
    """What can be mended at the cap comes before what is asked of the patient."""
    spoiled, trials = obstacles.spoiled, obstacles.trials
    if obstacles.artefact == MUSCLES.cause:  # first, since it makes every electrode look poor
        reason = tr_plural(
            "A tense jaw or neck spoiled {spoiled} of {count} trial.",
            "A tense jaw or neck spoiled {spoiled} of {count} trials.",
            trials,
            spoiled=spoiled,
        )
        return Advice(reason, _loosen(task))
    if detection and detection.has_muscle:
        return Advice(
            tr("The jaw or neck tightens in the tries, and may hide them."), _loosen(task)
        )
    if obstacles.electrode:
        return Advice(
            tr(
                "Electrode {electrode}, which matters most, is poor or missing.",
                electrode=obstacles.electrode,
            ),
            tr("Mend it in the signal check."),
        )
    if obstacles.spoiled:
        return Advice(
            tr_plural(
                "{spoiled} of {count} trial was spoiled by {artefact}.",
                "{spoiled} of {count} trials were spoiled by {artefact}.",
                trials,
                spoiled=spoiled,
                artefact=recognised(obstacles.artefact),
            ),
            remedy_for(obstacles.artefact) or tr("Go through the signal check again."),
        )
    if detection and detection.detected_instead:
        return Advice(
            _only_shows(detection.detected_instead[0]),
            _feel_it(task),
        )
    if obstacles.is_drowsy:
        return Advice(
            tr("The patient seems to have grown drowsy."),
            tr("Give five minutes' break, with talk and fresh air."),
        )
    if detection and detection.p_value <= _NEARLY_P:
        return Advice(
            tr("The tries may be showing, but faintly."),
            tr("Go on just as before, for more trials."),
        )
    return Advice(
        tr("The signal is good, so the patient may not have the feel of the movement yet."),
        _feel_it(task),
    )


def after_training(visit: Visit) -> str | None:
    """None unless a calibration has just been trained on, and has not passed."""
    trained = visit.learning.trained
    if trained is None or trained.obstacles is None or not visit.has_failed:
        return None
    when_to_stop = ENOUGH_FOR_TODAY if has_tried_enough(visit) else _ONE_MORE
    if not (visit.doubt or "").endswith(policy.CALIBRATE_AGAIN):  # it has a remedy of its own
        return when_to_stop
    found = trained.calibration.detection
    found = found and found.for_side(visit.patient.affected_side)
    advice = advise(trained.obstacles, found, visit.preferences.task)
    if has_tried_enough(visit):
        next_time = tr("Next time: {remedy}", remedy=advice.remedy)
        return joined("\n", [when_to_stop, advice.likeliest, next_time])
    return joined("\n", [str(advice), when_to_stop])


def may_watch(visit: Visit) -> bool:
    """Whether to offer watched practice: calibration has been tried, and no model passes."""
    has_tried = visit.has_failed or bool(visit.counted_runs(RunKind.CALIBRATION))
    is_live = visit.rig.amplifier is not None and not visit.rig.replayed
    return has_tried and is_live and visit.doubt is not None


def has_tried_enough(visit: Visit) -> bool:
    """One run more than the protocol plans."""
    shortest = _SHORTEST_TRY * (visit.protocol.trials + visit.protocol.catch_trials)
    runs = [run for run in visit.counted_runs(RunKind.CALIBRATION) if run.n_trials >= shortest]
    return len(runs) > next_run.planned_calibration_runs(visit)


def _only_shows(movement: str) -> str:
    if movement == "left":
        return tr("The task is understood, but only the left hand shows.")
    if movement == "right":
        return tr("The task is understood, but only the right hand shows.")
    return tr("The task is understood, but only “{movement}” shows.", movement=class_name(movement))


def _loosen(task: str) -> str:
    if task == ATTEMPT:
        return tr(
            "Ask for a far gentler try, with the mouth ajar. If that fails, change to imagining."
        )
    return tr("Support the arms and head, and ask for a loose jaw.")


def _feel_it(task: str) -> str:
    if task == ATTEMPT:
        return tr("Move the weak hand for the patient a few times, so that they feel what to try.")
    return tr("Let the patient gently attempt the movement: choose that on the Calibrate page.")
