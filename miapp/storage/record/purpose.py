"""What a run is for. It is decided here, once, and stored with the run."""

from miapp.storage.record.allocation import controlled_trials, membership
from miapp.storage.record.records import REAL, SHAM, Patient, Purpose, RunKind, RunRecord
from miapp.storage.record.registry import Registry


def purpose_of_next_run(
    registry: Registry, patient: Patient, kind: RunKind, *, practice: bool, wants_sham: bool
) -> Purpose:
    """Practice ignores the allocation, which it would give away. Only feedback can be sham."""
    preferences = registry.preferences(patient.id)
    trial, is_sham = "", wants_sham or (preferences.sham and preferences.sham_lasts)
    if (found := membership(registry, patient.id)) is not None:
        trial = "" if practice else found[0].name
        is_sham = not practice and found[1].arm == SHAM
    return Purpose(
        patient_id=patient.id,
        practice=practice,
        trial=trial,
        arm=SHAM if is_sham and kind is RunKind.FEEDBACK else REAL,
        affected_side=patient.affected_side,
    )


def is_concealed(registry: Registry, purpose: Purpose) -> bool:
    """Whether the run's arm must not be shown, wherever the run has been moved since."""
    if not purpose.trial:
        return False
    if (trial := controlled_trials(registry).get(purpose.trial)) is None:
        return True
    own = [member for member in trial.members if member.patient_id == purpose.patient_id]
    return any(member.is_concealed for member in own or trial.members)


def hides_results(registry: Registry, run: RunRecord) -> bool:
    """A calibration is the same in both arms, and has nothing to hide."""
    return run.kind is RunKind.FEEDBACK and is_concealed(registry, run.purpose)
