"""Naming the runs and the model behind a figure, as the registry has them now."""

import re
from collections.abc import Collection
from pathlib import Path

from miapp.decoding.method_table import METHODS
from miapp.evaluation.assessment import Assessment, Conditions, RunName
from miapp.evaluation.calibration import Calibration
from miapp.language import tr
from miapp.storage.record.records import ModelRecord
from miapp.storage.record.registry import Registry

_ON_EARLIER_RUNS = ", on earlier runs"  # English: it ends an updated model's stored scheme


def on_earlier_runs(scheme: str) -> str:
    # Translators: {scheme} says how a model was tested, such as "each run left out".
    return tr("{scheme}, on earlier runs", scheme=scheme)


def method_title(method: str) -> str:
    return METHODS[method].title if method in METHODS else method


def model_name(file: str | None, method: str | None) -> str:
    name = Path(file or "").stem.replace("-", " ")
    if numbered := re.fullmatch(r"model (\d+\+*)", name):
        name = tr("model {number}", number=numbered[1])
    title = method_title(method or "")
    return name + " (" + title + ")" if name and title else name or title


def run_names(registry: Registry, patient_id: str, ids: Collection[int]) -> tuple[RunName, ...]:
    visits = {visit.id: visit for visit in registry.visits(patient_id)}
    return tuple(
        RunName(visits[run.visit_id].number, run.number, visits[run.visit_id].started.date())
        for run in registry.all_runs(patient_id)
        if run.id in ids
    )


def assess_model(
    registry: Registry, record: ModelRecord, calibration: Calibration, side: str | None = None
) -> Assessment:
    """For the affected `side`, by default the one in the patient's details."""
    model, basis = calibration.model, record.basis
    is_unknown = basis.is_guess and calibration.scheme.endswith(_ON_EARLIER_RUNS)
    patient_id = registry.visit(record.visit_id).patient_id
    side = side or registry.patient(patient_id).affected_side
    practice = record.device if record.practice else ""
    detectors = model.detector.channels if model.detector else ()
    return Assessment(
        conditions=Conditions(model.classes, practice=practice, affected=side),
        runs=run_names(registry, patient_id, () if is_unknown else basis.scored),
        models=(model_name(record.path.name, model.recipe.method),),
        electrodes=tuple(dict.fromkeys([*model.required_channels, *detectors])),
        score=calibration.score,
        detection=calibration.detection and calibration.detection.for_side(side),
        left_out=None if basis.is_guess else basis.left_out,
        scheme=calibration.scheme,
        tries=basis.tries,
    )
