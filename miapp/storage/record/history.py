"""Undoing a slip: a run is set aside, or a run or visit is moved, and the history says so.

Nothing is erased. Models and figures follow by themselves, since each knows its runs.
"""

import contextlib
import getpass
import json
import re
import shutil
import sqlite3
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from miapp.errors import MiappError
from miapp.language import listed, recognised, tr, tr_context
from miapp.storage.folder import FIGURES_CACHE, make_private, private_file
from miapp.storage.record import database
from miapp.storage.record.records import (
    MODEL_SUFFIX,
    ModelRecord,
    RunRecord,
    VisitRecord,
    from_plain,
)
from miapp.storage.record.registry import Registry
from miapp.storage.record.rows import insert

A_RESTORE = tr_context("reason for a change", "A restore")


@dataclass(frozen=True)
class Change:
    time: datetime
    what: str  # never names another patient, since it goes into reports
    reason: str
    who: str  # the computer's account; miapp has no log-in of its own
    other_patient: str | None = None


def history(registry: Registry, patient_id: str) -> list[Change]:
    """Oldest first."""
    rows = registry.query("SELECT * FROM history WHERE patient = ? ORDER BY id", patient_id)
    return [_change(row) for row in rows]


def note(
    connection: sqlite3.Connection,
    registry: Registry,
    patient_id: str,
    what: str,
    reason: str,
    other_patient: str | None = None,
) -> None:
    """In the transaction that makes the change."""
    insert(
        connection,
        "history",
        patient=patient_id,
        time=registry.now().replace(microsecond=0),
        what=what,
        reason=reason.strip(),
        who=account(),
        other_patient=other_patient,
    )


def check_reason(reason: str) -> None:
    if not reason.strip():
        raise MiappError(tr("No reason is given."), tr("Type one, or cancel."))


def set_aside(registry: Registry, run_id: int, reason: str) -> None:
    run, visit = _open_to_change(registry, run_id, reason)
    if run.aside:
        raise MiappError(
            tr(
                "Visit {visit:d}, run {run:d} is set aside already.",
                visit=visit.number,
                run=run.number,
            ),
            tr("Choose another run."),
        )
    with database.transaction(registry.path) as connection:
        connection.execute("UPDATE runs SET aside = ? WHERE id = ?", (reason.strip(), run.id))
        what = tr("Visit {visit:d}, run {run:d} was set aside.", visit=visit.number, run=run.number)
        note(connection, registry, visit.patient_id, what, reason)


def bring_back(registry: Registry, run_id: int, reason: str) -> None:
    run, visit = _open_to_change(registry, run_id, reason)
    if not run.aside:
        raise MiappError(
            tr(
                "Visit {visit:d}, run {run:d} is not set aside.", visit=visit.number, run=run.number
            ),
            tr("Choose one that is."),
        )
    with database.transaction(registry.path) as connection:
        connection.execute("UPDATE runs SET aside = '' WHERE id = ?", (run.id,))
        what = tr(
            "Visit {visit:d}, run {run:d} was brought back.", visit=visit.number, run=run.number
        )
        note(connection, registry, visit.patient_id, what, reason)


def move(
    registry: Registry, run_id: int, patient_id: str, visit_id: int | None, reason: str
) -> RunRecord:
    """Without `visit_id`, to that patient's visit of the same day, which is made if need be."""
    run, source = _open_to_change(registry, run_id, reason)
    patient_id = registry.patient(patient_id).id
    # Put back later, the file would be in the wrong patient's folder.
    if patient_id != source.patient_id and not run.path.is_file():
        raise MiappError(
            tr(
                "The file of visit {visit:d}, run {run:d} is missing.",
                visit=source.number,
                run=run.number,
            ),
            tr("Put it back from a backup first, or set the run aside."),
        )
    target = _target(registry, source, patient_id, visit_id)
    number = registry.next_run_number(target.id)
    path = registry.new_path(target, f"run-{number:02d}-{run.kind}", run.path.suffix)
    moved = replace(run, visit_id=target.id, number=number, path=path)
    models = {
        model: registry.new_path(target, model.path.stem, model.path.suffix)
        for model in _models_going_along(registry, run, source, target)
    }
    beside = {run.path.with_suffix(MODEL_SUFFIX): path.with_suffix(MODEL_SUFFIX)}
    files = {run.path: path} | beside | {model.path: new for model, new in models.items()}
    with _moving(registry, files) as connection:
        _enter_move(connection, registry, moved, models)
        connection.execute(  # a visit that was made for the run was given by the same people
            "INSERT INTO therapists (visit, time, name, corrects) "
            "SELECT :target, time, name, corrects FROM therapists WHERE visit = :source "
            "AND NOT EXISTS (SELECT 1 FROM therapists WHERE visit = :target) ORDER BY id",
            {"source": source.id, "target": target.id},
        )
        old = {"visit": source.number, "run": run.number}
        if source.patient_id == target.patient_id:
            what = tr(
                "Visit {visit:d}, run {run:d} became visit {new_visit:d}, run {new_run:d}.",
                **old,
                new_visit=target.number,
                new_run=number,
            )
            note(connection, registry, source.patient_id, what, reason)
        else:
            went = tr("Visit {visit:d}, run {run:d} was moved to another patient.", **old)
            came = tr(
                "Visit {visit:d}, run {run:d} was moved here from another patient.",
                visit=target.number,
                run=number,
            )
            note(connection, registry, source.patient_id, went, reason, target.patient_id)
            note(connection, registry, target.patient_id, came, reason, source.patient_id)
    return moved


def move_visit(registry: Registry, visit_id: int, patient_id: str, reason: str) -> VisitRecord:
    """With its runs, pulses, models, answers, adverse events, notes and history."""
    check_reason(reason)
    if any(run.state == "recording" for run in registry.runs(visit_id, aside_too=True)):
        raise MiappError(tr("A run of this visit is still being recorded."), tr("Stop it first."))
    if registry.visit(visit_id).patient_id == patient_id:
        raise MiappError(tr("The visit is this patient's already."), tr("Choose another."))
    return rehouse_visit(registry, visit_id, registry.patient(patient_id).id, reason)


def rehouse_visit(
    registry: Registry, visit_id: int, patient_id: str, reason: str | None, number: int = 0
) -> VisitRecord:
    """Without a `reason`, it repeats a move that the history has already, and its `number`."""
    visit, number = registry.visit(visit_id), registry.next_visit_number(patient_id, number)
    moved = replace(visit, patient_id=patient_id, number=number)
    while any(registry.visit_folder(moved).glob("*")):  # left by a crash
        number = max(number + 1, registry.next_visit_number(patient_id))
        moved = replace(moved, number=number)
    old, new = registry.visit_folder(visit), registry.visit_folder(moved)
    _remove(old / FIGURES_CACHE)
    with _moving(registry, {file: new / file.relative_to(old) for file in old.rglob("*")}) as db:
        sql = "UPDATE visits SET patient = ?, number = ?, moves = moves + 1 WHERE id = ?"
        db.execute(sql, (patient_id, moved.number, visit.id))
        for table in ("runs", "models"):
            sql = f"UPDATE {table} SET file = replace(file, ?, ?) WHERE visit = ?"
            db.execute(sql, (registry.relative(old), registry.relative(new), visit.id))
        if reason is not None:
            _copy_history(db, visit, moved)
            day = visit.started.date()
            went = tr(
                "Visit {visit:d} of {day} was moved to another patient.",
                visit=visit.number,
                day=day,
            )
            came = tr(
                "Visit {visit:d} of {day} was moved here from another patient.",
                visit=moved.number,
                day=day,
            )
            note(db, registry, visit.patient_id, went, reason, patient_id)
            note(db, registry, patient_id, came, reason, visit.patient_id)
    with contextlib.suppress(OSError):
        old.rmdir()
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
        for outcome in (False, True, None):
            if numbers := [str(n + 1) for n in changed if used.get(n) is outcome]:
                what = _overruling_in_words(visit, run, numbers, outcome)
                note(connection, registry, visit.patient_id, what, reason)


def _overruling_in_words(
    visit: VisitRecord, run: RunRecord, numbers: list[str], is_used: bool | None
) -> str:
    trials = tr("trial {number:d}", number=int(numbers[0]))
    if len(numbers) > 1:
        # Translators: such as "trials 2, 5".
        trials = tr("trials {numbers}", numbers=listed(numbers))
    which = {"visit": visit.number, "run": run.number, "trials": trials}
    if is_used is None:
        return tr("Visit {visit:d}, run {run:d}, {trials}: as miapp judges.", **which)
    if is_used:
        return tr("Visit {visit:d}, run {run:d}, {trials}: used despite bad signal.", **which)
    return tr("Visit {visit:d}, run {run:d}, {trials}: left out.", **which)


def _change(row: sqlite3.Row) -> Change:
    is_restore = row["what"].startswith("Changes to") and row["reason"] == A_RESTORE  # English
    reason = A_RESTORE if is_restore else row["reason"]
    return from_plain(Change, dict(row, what=recognised(row["what"]), reason=reason))


def _open_to_change(registry: Registry, run_id: int, reason: str) -> tuple[RunRecord, VisitRecord]:
    check_reason(reason)
    if (run := registry.run(run_id)).state == "recording":
        raise MiappError(tr("This run is still being recorded."), tr("Stop it first."))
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
        raise MiappError(tr("The run is in that visit already."), tr("Choose another."))
    for visit in visits:
        if visit.id == visit_id:
            return visit
    raise MiappError(tr("That visit is not this patient's."), tr("Choose one of theirs."))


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


def _copy_history(connection: sqlite3.Connection, visit: VisitRecord, moved: VisitRecord) -> None:
    """Or the new patient's reports would not show that an adverse event was withdrawn."""
    own: list[dict[str, object]] = []
    its_name = re.compile(rf"^(Visit|Changes to visit) {visit.number}(?=[:,])")
    sql = "SELECT * FROM history WHERE patient = ? ORDER BY id"
    for row in connection.execute(sql, (visit.patient_id,)):
        if re.fullmatch(
            rf"Visit {visit.number} of \S+ was moved to another patient\.", row["what"]
        ):
            own.clear()  # those were of an earlier visit with this number
        elif its_name.match(row["what"]) and row["other_patient"] is None:
            own.append(dict(row, what=its_name.sub(rf"\1 {moved.number}", row["what"])))
    for change in own:
        insert(connection, "history", **change | {"id": None, "patient": moved.patient_id})


@contextlib.contextmanager
def _moving(registry: Registry, files: Mapping[Path, Path]) -> Iterator[sqlite3.Connection]:
    """Files are copied first and the old ones removed last, so that a crash leaves all whole."""
    try:
        for old, new in files.items():
            if old.is_file():
                make_private(new.parent)
                with private_file(new) as draft:
                    shutil.copyfile(old, draft)
        with database.transaction(registry.path) as connection:
            yield connection
    except MiappError:
        _remove(*files.values())
        raise
    _remove(*files)


def account() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # an account without a name
        return ""


def _remove(*paths: Path) -> None:
    for path in paths:
        with contextlib.suppress(OSError):  # a spare copy harms no figure
            path.unlink()
