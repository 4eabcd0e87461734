"""What the patient is asked to do today, and whether they need the lesson first."""

from miapp.protocol.course_plan import CoursePlan
from miapp.protocol.lesson import SHOWN_LIMBS, teaching_order
from miapp.session.visit.visit import Visit
from miapp.stimulus.limbs import MOVEMENTS
from miapp.stimulus.script import VIDEO, Script
from miapp.storage.record.records import RunKind, RunRecord, from_plain


def earlier_visits(visit: Visit) -> int:
    """Those with a run. Practice has a count of its own."""
    today = visit.record.id if visit.record else None
    return len({run.visit_id for run in _own_runs(visit)} - {today})


def movement(visit: Visit) -> str:
    """The chosen one, or the one that the plan has come to, starting from it."""
    preferences, names = visit.preferences, list(MOVEMENTS)
    if preferences.video:
        return VIDEO
    first = names.index(preferences.movement) if preferences.movement in names else 0
    if from_plain(CoursePlan, preferences.plan).changes_movement:
        return names[(first + earlier_visits(visit)) % len(names)]
    return names[first]


def script(visit: Visit, language: str | None = None) -> Script:
    return Script(language or visit.patient.language, visit.preferences.task, movement(visit))


def cues(visit: Visit) -> list[str]:
    """Those of a calibration, in the order in which they are taught."""
    side, protocol = visit.patient.affected_side, visit.protocol
    if replayed := visit.rig.replayed:
        return teaching_order([label for file in replayed for _, label, _ in file], side)
    rests = ["rest"] if protocol.catch_trials else []
    return teaching_order([*protocol.labels(side), *rests], side)


def watched_limb(visit: Visit) -> str:
    first_cued = next((cue for cue in cues(visit) if cue in SHOWN_LIMBS), "right")
    return visit.patient.affected_side or first_cued


def needs_lesson(visit: Visit) -> bool:
    """Before a first calibration, and before a new day's try if the last did not pass."""
    if visit.had_lesson or visit.rig.replayed or visit.counted_runs(RunKind.CALIBRATION):
        return False
    has_calibrated = any(run.kind is RunKind.CALIBRATION for run in _own_runs(visit))
    return not has_calibrated or visit.has_failed


def _own_runs(visit: Visit) -> list[RunRecord]:
    runs = visit.registry.all_runs(visit.patient.id)
    return [run for run in runs if run.n_trials and run.practice == visit.is_practice]
