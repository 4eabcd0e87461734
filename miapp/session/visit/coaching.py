"""For a calibration that does not pass: the likeliest reason, one thing to try, and when to stop."""

from dataclasses import dataclass

from miapp.evaluation.detection import Detection, limb
from miapp.evaluation.obstacles import Obstacles
from miapp.protocol.lesson import ATTEMPT
from miapp.session.visit import next_run
from miapp.session.visit.visit import Visit
from miapp.storage.record.records import RunKind

_NEARLY_P = 0.2
_SHORTEST_TRY = 1 / 3  # of a run; one that was stopped sooner has not tired the patient
ENOUGH_FOR_TODAY = (
    "That is enough calibration for today. Offer watched practice, and try again at the next visit."
)
ONE_MORE = "If one more run does not pass, stop calibrating for today."


@dataclass(frozen=True)
class Advice:
    reason: str
    remedy: str

    def __str__(self) -> str:
        return f"Likeliest reason: {self.reason} Try this: {self.remedy}"


def advise(obstacles: Obstacles, detection: Detection | None, task: str) -> Advice:
    """What can be mended at the cap comes before what is asked of the patient."""
    if obstacles.electrode:
        return Advice(
            f"electrode {obstacles.electrode}, which matters most, gives little or no good signal.",
            "mend it in the signal check.",
        )
    if obstacles.spoiled:
        share = f"{obstacles.spoiled} of {obstacles.trials} trials"
        if obstacles.artefact == "muscle activity":
            return Advice(
                f"tense muscles spoiled {share}.",
                "support the arms and head, and ask for a loose jaw and less effort.",
            )
        return Advice(
            f"{obstacles.artefact} spoiled {share}.", "check that the cap and its cable sit firmly."
        )
    if detection and detection.detected_instead:
        return Advice(
            f"only the {limb(detection.detected_instead[0])} shows, so the task is understood.",
            _feel_it(task),
        )
    if obstacles.is_drowsy:
        return Advice(
            "the patient seems to have grown drowsy.",
            "give five minutes' break, with talk and fresh air.",
        )
    if detection and detection.p_value <= _NEARLY_P:
        return Advice(
            "the tries may be showing, but faintly.", "go on just as before, for more trials."
        )
    return Advice("the signal is good, but the tries look the same as rest.", _feel_it(task))


def has_tried_enough(visit: Visit) -> bool:
    """One run more than the protocol plans."""
    shortest = _SHORTEST_TRY * (visit.protocol.trials + visit.protocol.catch_trials)
    runs = [run for run in visit.counted_runs(RunKind.CALIBRATION) if run.n_trials >= shortest]
    return len(runs) > next_run.planned_calibration_runs(visit)


def _feel_it(task: str) -> str:
    if task == ATTEMPT:
        return "move the weak hand for the patient a few times, so that they feel what to try."
    return (
        "have the patient attempt the movement, not just imagine it. Choose that under Calibrate."
    )
