"""One patient's data as a zip file, to hand over."""

import contextlib
import json
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

from miapp.errors import MiappError
from miapp.storage.backup.backup_log import EXPORT, Entry, changing_log
from miapp.storage.backup.keys import check_no_key_near, public_key
from miapp.storage.backup.packing import (
    WITHHELD,
    Changed,
    Packer,
    check_place,
    files_under,
    kept_changing,
)
from miapp.storage.backup.writing import writing_zip
from miapp.storage.folder import FIGURES_CACHE, private_file
from miapp.storage.record.allocation import membership
from miapp.storage.record.history import history
from miapp.storage.record.precautions import precaution_versions
from miapp.storage.record.pulses import pulses
from miapp.storage.record.purpose import hides_results
from miapp.storage.record.records import Patient, RunRecord
from miapp.storage.record.registry import Registry
from miapp.storage.record.reviews import reviews
from miapp.storage.record.scales import find_scale, known_scales
from miapp.storage.record.therapists import every_entry
from miapp.storage.record.wellbeing import every_version

EXPORT_VERSION = 1


def export_patient(registry: Registry, patient: Patient, path: Path) -> dict[str, str]:
    """The patient's files, and `patient.json`. Returns which file is lacking or faulty, and why."""
    check_place(registry.folder, path)
    check_no_key_near(registry.folder, path.parent)
    key = public_key(registry.folder)
    registry.take_in_files()
    folder = registry.patient_folder(patient.id)
    runs = registry.all_runs(patient.id, aside_too=True)
    listed = [record.path for record in runs]
    listed += [model.path for model in registry.models(patient.id, withdrawn_too=True)]
    if video := registry.preferences(patient.id).video:
        listed.append(folder / video)
    files = files_under(folder, folder) | {_name(registry, patient, file): file for file in listed}
    files = {name: file for name, file in files.items() if file.name != FIGURES_CACHE}
    # Such a run's file names its arm.
    withheld = [_name(registry, patient, run.path) for run in runs if hides_results(registry, run)]
    try:
        with private_file(path) as draft, writing_zip(draft, key, lambda: None) as archive:
            packer = Packer(archive, lambda: None)
            packer.add_all(
                {name: file for name, file in files.items() if name not in withheld},
                interrupted=(run.path for run in runs if run.state != "finished"),
            )
            problems = packer.problems | dict.fromkeys(withheld, WITHHELD)
            details = _details(registry, patient) | {"problems": problems}
            text = json.dumps(details, indent=1, default=str, ensure_ascii=False)
            archive.writestr("patient.json", text)
    except Changed as error:
        raise kept_changing() from error
    with contextlib.suppress(MiappError), changing_log(registry.folder) as log:
        made = datetime.now().isoformat(timespec="seconds")
        log.add(Entry(str(path.resolve()), EXPORT, made, [patient.id], problems))
    return problems


def _details(registry: Registry, patient: Patient) -> dict[str, Any]:
    scores, scales = registry.scores(patient.id), known_scales(registry)
    return {
        "format_version": EXPORT_VERSION,
        "patient": asdict(patient),
        "precautions": precaution_versions(registry, patient.id),
        "preferences": asdict(registry.preferences(patient.id)),
        "clinical_scores": [asdict(score) | {"unable": score.is_unable} for score in scores],
        "clinical_scales": {
            name: asdict(scale)
            for name in sorted({score.scale for score in scores})
            if (scale := find_scale(name, scales, (s.value for s in scores if s.scale == name)))
        },
        "controlled_trial": _allocation(registry, patient),
        "visits": [
            {
                **asdict(visit),
                **every_version(registry, visit),
                "reviews": [asdict(review) for review in reviews(registry, visit)],
                "therapists": every_entry(registry, visit),
                "runs": [
                    _run(registry, patient, r) for r in registry.runs(visit.id, aside_too=True)
                ],
            }
            for visit in registry.visits(patient.id)
        ],
        "history": [
            {key: value for key, value in asdict(change).items() if key != "other_patient"}
            for change in history(registry, patient.id)
        ],
    }


def _allocation(registry: Registry, patient: Patient) -> dict[str, Any] | None:
    if (found := membership(registry, patient.id)) is None:
        return None
    trial, member = found
    arm = None if member.is_concealed else member.arm
    return {"name": trial.name, "enrolled": member.enrolled, "arm": arm}


def _run(registry: Registry, patient: Patient, run: RunRecord) -> dict[str, Any]:
    is_open = not hides_results(registry, run)
    return {key: value for key, value in asdict(run).items() if key != "purpose"} | {
        "path": _name(registry, patient, run.path),
        "was_moved": run.purpose.patient_id != patient.id,
        "practice": run.practice,
        "trial": run.purpose.trial,
        "affected_side": run.purpose.affected_side,
        "arm": run.purpose.arm if is_open else None,
        "pulses": [asdict(pulse) for pulse in pulses(registry, run.id)] if is_open else None,
    }


def _name(registry: Registry, patient: Patient, file: Path) -> str:
    folder = registry.patient_folder(patient.id)
    return file.relative_to(folder if folder in file.parents else registry.folder).as_posix()
