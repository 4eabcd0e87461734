"""The script that a sham run follows.

Sham is yoked: its tries are drawn from a real run's, so that on average their number, length and
timing match. It is never a copy, which would show who is yoked to whom, and so name both arms.
"""

import random
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from miapp.decoding.detection.blocks import BLOCK_S, end_s
from miapp.errors import MiappError
from miapp.evaluation.calibration import Calibration
from miapp.evaluation.detection import Detection
from miapp.evaluation.outcomes import stored_outcomes
from miapp.language import tr
from miapp.protocol.protocol import REST
from miapp.storage.record.allocation import membership
from miapp.storage.record.records import SHAM, Purpose, RunRecord
from miapp.storage.record.registry import Registry
from miapp.storage.runs import load_run

Spans = tuple[tuple[float, float], ...]  # in which the hand moves in one try, from the cue
_FEWEST_TRIES = 4  # in a donor's run; one that was stopped at once says little of their pace
_SCRIPT_TRIES = 1000  # more than a run has, so that no stretch comes round again
_TO_THE_END_S = 1000.0


@dataclass(frozen=True)
class _Try:
    is_affected: bool
    spans: Spans


@dataclass(frozen=True)
class Arm:
    script: tuple[Spans, ...] | None = None  # one for each try in turn; None for real feedback
    facts: dict[str, Any] = field(default_factory=dict)  # for the run's file


def arm_of_next_run(
    registry: Registry,
    purpose: Purpose,
    calibration: Calibration,
    rng: random.Random | None = None,
    *,
    cues: Sequence[str] = (),
) -> Arm:
    """By the run's `cues`, a try of the affected hand follows one of the donor's affected hand."""
    if not (purpose.trial or purpose.arm == SHAM):
        return Arm(None, {"sham": False})
    # In a trial both arms get this far, so that neither an error nor a delay tells them apart.
    if calibration.detection is None or not calibration.detection.tries:
        raise MiappError(
            tr("This run needs a model whose detector has been tested."),
            tr("Calibrate and train first."),
        )
    tries, donor = _tries_to_draw_from(registry, purpose, calibration.detection)
    facts: dict[str, Any] = {"controlled_trial": purpose.trial} if purpose.trial else {}
    if purpose.arm != SHAM:
        return Arm(None, facts | {"sham": False})
    side = purpose.affected_side
    are_affected = [label == side for label in cues if label != REST] if side in cues else []
    script = _varied(tries, are_affected, rng or random.Random())
    return Arm(script, facts | {"sham": True, "yoked_to": donor})


def _tries_to_draw_from(
    registry: Registry, purpose: Purpose, calibrated: Detection
) -> tuple[list[_Try], str]:
    """And whose they are. Until a real run exists, those of the patient's own calibration."""
    donors = [purpose.patient_id]
    if purpose.trial and (found := membership(registry, purpose.patient_id)) is not None:
        trial, member = found
        donors = [partner.patient_id for partner in trial.partners(member)]
    number = len(_like_runs(registry, purpose.patient_id, purpose))
    for donor in donors:
        # Its run of the same number, or else the nearest before that.
        for run in reversed(_like_runs(registry, donor, purpose)[: number + 1]):
            if not run.is_sham and len(tries := _clean_tries(run)) >= _FEWEST_TRIES:
                return tries, f"run {run.id}"  # English
    tries = []
    for name, part in (calibrated.by_movement or {"": calibrated}).items():
        is_affected = name == purpose.affected_side
        tries += [_Try(is_affected, ((start_s, _TO_THE_END_S),)) for start_s in part.latencies_s]
        tries += [_Try(is_affected, ())] * (part.tries - part.hits)
    return tries, "own calibration"  # English


def _like_runs(registry: Registry, patient_id: str, purpose: Purpose) -> list[RunRecord]:
    runs = registry.therapy_runs(patient_id, practice=purpose.practice)
    return [run for run in runs if run.purpose.trial == purpose.trial]


def _clean_tries(run: RunRecord) -> list[_Try]:
    """The patient's own bad signal will hold the hand back, so the donor's must not as well."""
    with suppress(MiappError):  # a lost file leaves the next donor
        outcomes = stored_outcomes(load_run(run))
        clean = [o for o in outcomes if o.movement and not (o.is_rest or o.spoiled)]
        return [_Try(o.label == run.purpose.affected_side, o.shown) for o in clean]
    return []


def _varied(tries: list[_Try], are_affected: list[bool], rng: random.Random) -> tuple[Spans, ...]:
    pools = [[one for one in tries if one.is_affected == so] or tries for so in are_affected]
    pools += [tries] * (_SCRIPT_TRIES - len(pools))
    return tuple(_nudged(rng.choice(pool).spans, rng) for pool in pools)


def _nudged(spans: Spans, rng: random.Random) -> Spans:
    """Begun a block earlier or later, as a real one could be; only where both are possible."""
    if not spans:
        return spans
    (start_s, stop_s), *later = spans
    if start_s - BLOCK_S >= end_s(0) and start_s + BLOCK_S < stop_s:
        start_s += rng.choice((-BLOCK_S, 0, BLOCK_S))
    return ((start_s, stop_s), *later)
