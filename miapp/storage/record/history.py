"""Undoing a slip: a run is set aside, brought back or moved, and the patient's history says so.

Nothing is erased. Models and figures follow by themselves, since each knows its runs.
"""

import contextlib
import getpass
import json
import shutil
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from miapp.errors import MiappError
from miapp.storage.folder import private_file
from miapp.storage.record import database
from miapp.storage.record.records import MODEL_SUFFIX, ModelRecord, RunRecord, VisitRecord
from miapp.storage.record.registry import Registry


@dataclass(frozen=True)
class Change:
    time: datetime
    what: str  # never names another patient, since it goes into reports
    reason: str
    who: str  # the computer's account; miapp has no log-in of its own
    other_patient: str | None = None


def history(registry: Registry, patient_id: str) -> list[Change]:
    """Oldest first."""
    with database.transaction(registry.path) as connection:
        rows = connection.execute(
            "SELECT time, what, reason, who, other_patient FROM history WHERE patient = ? "
            "ORDER BY id",
            (patient_id,),
        )
        return [Change(datetime.fromisoformat(time), *rest) for time, *rest in rows]


def set_aside(registry: Registry, run_id: int, reason: str) -> None:
    run, visit = _open_to_change(registry, run_id, reason)
    if run.aside:
        raise MiappError(f"{_name(run, visit)} is set aside already.", "Choose another run.")
    with database.transaction(registry.path) as connection:
        connection.execute("UPDATE runs SET aside = ? WHERE id = ?", (reason.strip(), run.id))
        _note(connection, registry, visit, f"{_name(run, visit)} was set aside.", reason)


def bring_back(registry: Registry, run_id: int, reason: str) -> None:
    run, visit = _open_to_change(registry, run_id, reason)
    if not run.aside:
        raise MiappError(f"{_name(run, visit)} is not set aside.", "Choose one that is.")
    with database.transaction(registry.path) as connection:
        connection.execute("UPDATE runs SET aside = '' WHERE id = ?", (run.id,))
        _note(connection, registry, visit, f"{_name(run, visit)} was brought back.", reason)


def move(
    registry: Registry, run_id: int, patient_id: str, visit_id: int | None, reason: str
) -> RunRecord:
    """Without `visit_id`, to that patient's visit of the same day, which is made if need be.

    Files are copied first and the old ones removed last, so a crash leaves the run whole.
    """
    run, source = _open_to_change(registry, run_id, reason)
    target = _target(registry, source, registry.patient(patient_id).id, visit_id)
    number = registry.next_run_number(target.id)
    path = registry.new_path(target, f"run-{number:02d}-{run.kind}", run.path.suffix)
    moved = replace(run, visit_id=target.id, number=number, path=path)
    models = {
        model: registry.new_path(target, model.path.stem, model.path.suffix)
        for model in _models_going_along(registry, run, source, target)
    }
    beside = {run.path.with_suffix(MODEL_SUFFIX): path.with_suffix(MODEL_SUFFIX)}
    files = {run.path: path} | beside | {model.path: new for model, new in models.items()}
    is_other = target.patient_id != source.patient_id
    if is_other and not run.path.is_file():  # put back later, it would be in the wrong folder
        raise MiappError(
            f"The file of {_name(run, source).lower()} is missing.",
            "Put it back from a backup first, or set the run aside.",
        )
    try:
        for old, new in files.items():
            if old.is_file():
                with private_file(new) as draft:
                    shutil.copyfile(old, draft)
        with database.transaction(registry.path) as connection:
            _enter_move(connection, registry, moved, models)
            here, there = _name(run, source), _name(moved, target)
            if is_other:
                words = f"{here} was moved to another patient."
                _note(connection, registry, source, words, reason, target.patient_id)
                words = f"{there} was moved here from another patient."
                _note(connection, registry, target, words, reason, source.patient_id)
            else:
                _note(connection, registry, source, f"{here} became {there.lower()}.", reason)
    except MiappError:
        _remove(*files.values())
        raise
    _remove(*files)
    return moved


def overrule(registry: Registry, run_id: int, used: Mapping[int, bool], reason: str = "") -> None:
    """`used` holds every trial of the run on which the operator now differs from miapp."""
    run = registry.run(run_id)
    visit, reason = registry.visit(run.visit_id), reason.strip()
    changed = sorted(n for n in {*used, *run.overruled} if used.get(n) != run.overruled.get(n))
    why = {n: reason if n in changed else run.why_overruled.get(n, "") for n in used}
    with database.transaction(registry.path) as connection:
        connection.execute(
            "UPDATE runs SET overruled = ?, why_overruled = ? WHERE id = ?",
            (json.dumps(dict(used)), json.dumps(why), run.id),
        )
        outcomes = {False: "left out", True: "used despite bad signal", None: "as miapp judges"}
        for outcome, words in outcomes.items():
            if numbers := [str(n + 1) for n in changed if used.get(n) is outcome]:
                trials = f"trial{'s' * (len(numbers) > 1)} {', '.join(numbers)}"
                _note(
                    connection, registry, visit, f"{_name(run, visit)}, {trials}: {words}.", reason
                )


def _open_to_change(registry: Registry, run_id: int, reason: str) -> tuple[RunRecord, VisitRecord]:
    if not reason.strip():
        raise MiappError("No reason is given.", "Type one, or cancel.")
    if (run := registry.run(run_id)).state == "recording":
        raise MiappError("This run is still being recorded.", "Stop it first.")
    return run, registry.visit(run.visit_id)


def _target(
    registry: Registry, source: VisitRecord, patient_id: str, visit_id: int | None
) -> VisitRecord:
    visits = registry.visits(patient_id)
    if visit_id is None:
        day = source.started.date()
        found = [visit for visit in visits if visit.started.date() == day and visit != source]
        return found[-1] if found else registry.add_visit(patient_id, source.started)
    if visit_id == source.id:
        raise MiappError("The run is in that visit already.", "Choose another.")
    for visit in visits:
        if visit.id == visit_id:
            return visit
    raise MiappError("That visit is not this patient's.", "Choose one of theirs.")


def _models_going_along(
    registry: Registry, run: RunRecord, source: VisitRecord, target: VisitRecord
) -> list[ModelRecord]:
    """Those of the run's visit that were tested on the target's runs alone, once it is there."""
    theirs = {run.id, *(r.id for r in registry.all_runs(target.patient_id, aside_too=True))}
    there = {run.id, *(r.id for r in registry.runs(target.id, aside_too=True))}
    return [
        model
        for model in registry.models(source.patient_id, withdrawn_too=True)
        if model.visit_id == source.id
        and run.id in model.basis.scored
        and there.issuperset(model.basis.scored)
        and theirs.issuperset(model.basis.learnt)
    ]


def _enter_move(
    connection: sqlite3.Connection,
    registry: Registry,
    run: RunRecord,
    models: Mapping[ModelRecord, Path],
) -> None:
    connection.execute(
        "UPDATE runs SET visit = ?, number = ?, file = ? WHERE id = ?",
        (run.visit_id, run.number, registry.relative(run.path), run.id),
    )
    connection.executemany(
        "UPDATE models SET visit = ?, file = ? WHERE id = ?",
        [(run.visit_id, registry.relative(path), model.id) for model, path in models.items()],
    )


def _note(
    connection: sqlite3.Connection,
    registry: Registry,
    visit: VisitRecord,
    what: str,
    reason: str,
    other_patient: str | None = None,
) -> None:
    time = registry.now().isoformat(timespec="seconds")
    connection.execute(
        "INSERT INTO history VALUES (NULL, ?, ?, ?, ?, ?, ?)",
        (visit.patient_id, time, what, reason.strip(), _account(), other_patient),
    )


def _account() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # an account without a name
        return ""


def _name(run: RunRecord, visit: VisitRecord) -> str:
    return f"Visit {visit.number}, run {run.number}"


def _remove(*paths: Path) -> None:
    for path in paths:
        with contextlib.suppress(OSError):  # a spare copy harms no figure
            path.unlink()
