"""Whether a run's feedback is real or sham, and the script that a sham run follows.

Sham is yoked: it replays a real run's movements, so that their number, length and timing match.
"""

import random
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from miapp.acquisition.practice import is_practice_run
from miapp.errors import MiappError
from miapp.evaluation.calibration import Calibration
from miapp.evaluation.outcomes import stored_outcomes
from miapp.storage.record.allocation import membership
from miapp.storage.record.records import SHAM, Purpose, RunKind, RunRecord
from miapp.storage.record.registry import Registry
from miapp.storage.runs import load_run

Spans = tuple[tuple[float, float], ...]  # in which the hand moves in one try, from the cue
_FEWEST_TRIES = 4  # in a run that is replayed; one that was stopped at once would repeat too much
_TO_THE_END_S = 1000.0


@dataclass(frozen=True)
class Arm:
    script: tuple[Spans, ...] | None = None  # one for each try in turn; None for real feedback
    facts: dict[str, Any] = field(default_factory=dict)  # for the run's file


def arm_of_next_run(registry: Registry, purpose: Purpose, calibration: Calibration) -> Arm:
    patient_id, practice, donors = purpose.patient_id, purpose.practice, []
    facts: dict[str, Any] = {"controlled_trial": purpose.trial} if purpose.trial else {}
    if purpose.arm != SHAM:
        return Arm(None, facts | {"sham": False})
    if purpose.trial and (found := membership(registry, patient_id)) is not None:
        trial, member = found
        donors = [partner.patient_id for partner in trial.partners(member)]
    number = len(_feedback_runs(registry, patient_id))
    for donor in (*donors, patient_id):
        runs = _feedback_runs(registry, donor)
        # Its run of the same number, or else the nearest before that.
        for run in runs[: number + 1][::-1]:
            if script := _script_of(run, practice):
                return Arm(script, facts | {"sham": True, "yoked_to": f"run {run.id}"})
    return Arm(_script_like(calibration), facts | {"sham": True, "yoked_to": "own calibration"})


def _feedback_runs(registry: Registry, patient_id: str) -> list[RunRecord]:
    return [r for r in registry.all_runs(patient_id) if r.kind is RunKind.FEEDBACK and r.n_trials]


def _script_of(run: RunRecord, practice: bool) -> tuple[Spans, ...]:
    with suppress(MiappError):  # a lost file leaves the next donor
        recording = load_run(run)
        if not recording.metadata.get("sham") and is_practice_run(recording) == practice:
            tries = [o for o in stored_outcomes(recording) if o.movement and not o.is_rest]
            return tuple(o.shown for o in tries) if len(tries) >= _FEWEST_TRIES else ()
    return ()


def _script_like(calibration: Calibration) -> tuple[Spans, ...]:
    """Until a real run exists: the hits of the patient's own calibration, in another order."""
    if (found := calibration.detection) is None:
        raise MiappError("Sham feedback needs a tested model to take its pace from.", "Calibrate.")
    script: list[Spans] = [((start_s, _TO_THE_END_S),) for start_s in found.latencies_s]
    script += [()] * (found.tries - found.hits)
    random.shuffle(script)
    return tuple(script)
