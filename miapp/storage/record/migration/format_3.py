"""From format 2 to 3: each run has its purpose, and the clinical record is only added to."""

import hashlib
import json
import sqlite3
from pathlib import Path

from miapp.errors import MiappError
from miapp.language import tr
from miapp.storage.record.migration import released_files
from miapp.storage.record.migration.format_2 import real_set_up, runs_with_headers
from miapp.storage.record.rows import insert

# A `key` names a visit, run or entry in every copy of the registry, which an id does not.
# `moves` tells which of two copies knows better whose a visit is.
# `unread` marks a run or visit whose file from a released version has yet to be taken in.
_ADDITIONS = (
    "ALTER TABLE visits ADD key TEXT NOT NULL DEFAULT ''",
    "ALTER TABLE visits ADD unread INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE visits ADD moves INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE runs ADD key TEXT NOT NULL DEFAULT ''",
    "ALTER TABLE runs ADD unread INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE runs ADD trial TEXT NOT NULL DEFAULT ''",
    "ALTER TABLE runs ADD arm TEXT NOT NULL DEFAULT 'real'",
    "ALTER TABLE runs ADD affected_side TEXT",
    """CREATE TABLE allocations (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        key TEXT NOT NULL UNIQUE,
        trial TEXT NOT NULL,
        patient TEXT UNIQUE REFERENCES patients ON DELETE SET NULL,
        arm TEXT NOT NULL,
        enrolled TEXT NOT NULL,
        upcoming TEXT NOT NULL
    )""",
    """CREATE TABLE unblindings (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        allocation TEXT NOT NULL UNIQUE REFERENCES allocations (key),
        time TEXT NOT NULL,
        reason TEXT NOT NULL
    )""",
    """CREATE TABLE answers (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        visit INTEGER NOT NULL REFERENCES visits ON DELETE CASCADE,
        key TEXT NOT NULL,
        time TEXT NOT NULL,
        question TEXT NOT NULL,
        answer INTEGER NOT NULL,
        after_runs INTEGER NOT NULL,
        withdrawn INTEGER NOT NULL DEFAULT 0
    )""",
    """CREATE TABLE adverse_events (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        visit INTEGER NOT NULL REFERENCES visits ON DELETE CASCADE,
        key TEXT NOT NULL,
        time TEXT NOT NULL,
        severity TEXT NOT NULL,
        words TEXT NOT NULL,
        withdrawn INTEGER NOT NULL DEFAULT 0
    )""",
    """CREATE TABLE pulses (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        run INTEGER NOT NULL REFERENCES runs ON DELETE CASCADE,
        number INTEGER NOT NULL,
        label TEXT NOT NULL,
        began TEXT NOT NULL,
        lasted_s REAL NOT NULL,
        ended INTEGER NOT NULL,
        is_test INTEGER NOT NULL
    )""",
    """CREATE TABLE reviews (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        visit INTEGER NOT NULL REFERENCES visits ON DELETE CASCADE,
        event TEXT NOT NULL,
        words TEXT NOT NULL,
        time TEXT NOT NULL,
        who TEXT NOT NULL,
        reason TEXT NOT NULL
    )""",
    """CREATE TABLE therapists (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        visit INTEGER NOT NULL REFERENCES visits ON DELETE CASCADE,
        time TEXT NOT NULL,
        name TEXT NOT NULL,
        corrects INTEGER NOT NULL
    )""",
    """CREATE TABLE precautions (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        patient TEXT NOT NULL REFERENCES patients ON DELETE CASCADE,
        time TEXT NOT NULL,
        who TEXT NOT NULL,
        words TEXT NOT NULL
    )""",
    # A test that the patient was unable to do has no value, and SQLite cannot drop a NOT NULL.
    "ALTER TABLE scores RENAME TO old_scores",
    """CREATE TABLE scores (
        patient TEXT NOT NULL REFERENCES patients ON DELETE CASCADE,
        day TEXT NOT NULL,
        scale TEXT NOT NULL,
        value REAL
    )""",
    "INSERT INTO scores SELECT * FROM old_scores WHERE patient IN (SELECT id FROM patients)",
    "DROP TABLE old_scores",  # English
    "CREATE INDEX pulses_by_run ON pulses (run, number)",
    # A deleted patient's place in a trial stays, without a name, so that the arms stay balanced.
    """CREATE TRIGGER forget_reason AFTER UPDATE OF patient ON allocations BEGIN
        UPDATE unblindings SET reason = '' WHERE allocation = NEW.key;
    END""",
    """CREATE TRIGGER forget_patient AFTER DELETE ON patients BEGIN
        UPDATE runs SET recorded_for = '' WHERE recorded_for = OLD.id;
    END""",
)
_VISIT_STANDS = "EXISTS (SELECT 1 FROM visits WHERE id = OLD.visit)"
_PATIENT_STANDS = "EXISTS (SELECT 1 FROM patients WHERE id = OLD.patient)"
# What SQLite refuses, and when. The conditions let through only what deleting a patient does.
_REFUSED = {
    "UPDATE ON answers": "1",
    "UPDATE ON adverse_events": "1",
    "UPDATE ON pulses": "1",
    "UPDATE ON reviews": "1",
    "UPDATE ON therapists": "1",
    "UPDATE ON precautions": "1",
    "UPDATE OF id, key, trial, arm, enrolled, upcoming ON allocations": "1",
    "UPDATE OF patient ON allocations": f"NEW.patient NOT NULL OR {_PATIENT_STANDS}",  # English
    "UPDATE OF id, allocation, time ON unblindings": "1",
    "UPDATE OF reason ON unblindings": "NEW.reason != '' OR "
    "(SELECT patient FROM allocations WHERE key = OLD.allocation) NOT NULL",
    "UPDATE OF id, patient, time, what, reason, who ON history": "1",
    "UPDATE OF practice, trial, arm, affected_side ON runs": "NOT OLD.unread",
    "UPDATE OF recorded_for ON runs": "EXISTS (SELECT 1 FROM patients WHERE id = OLD.recorded_for)",
    "DELETE ON answers": _VISIT_STANDS,
    "DELETE ON adverse_events": _VISIT_STANDS,
    "DELETE ON reviews": _VISIT_STANDS,
    "DELETE ON therapists": _VISIT_STANDS,
    "DELETE ON precautions": _PATIENT_STANDS,
    "DELETE ON pulses": "EXISTS (SELECT 1 FROM runs WHERE id = OLD.run)",
    "DELETE ON runs": f"{_VISIT_STANDS} AND EXISTS (SELECT 1 FROM pulses WHERE run = OLD.id)",
    "DELETE ON visits": _PATIENT_STANDS,
    "DELETE ON history": _PATIENT_STANDS,
    "DELETE ON allocations": "1",
    "DELETE ON unblindings": "1",
}
_TRIALS_KEY = "controlled trials"  # English


def to_format_3(connection: sqlite3.Connection, folder: Path) -> None:
    """Within the caller's transaction. `take_in_files` does the rest."""
    for statement in _ADDITIONS:
        connection.execute(statement)
    connection.create_function("key_of", -1, _key_of)
    connection.execute("UPDATE visits SET unread = 1, key = key_of(patient, id, started)")
    connection.execute(
        "UPDATE runs SET unread = 1, key = key_of(recorded_for, id, kind), "
        "affected_side = (SELECT affected_side FROM patients WHERE id = recorded_for)"
    )
    _take_in_trials(connection)
    _mend_practice(connection, folder)
    for number, (action, condition) in enumerate(_REFUSED.items()):
        connection.execute(
            f"CREATE TRIGGER only_added_to_{number} BEFORE {action} WHEN {condition} BEGIN "
            "SELECT RAISE(ABORT, 'the clinical record is only added to'); END"
        )
    connection.execute("PRAGMA user_version = 3")


def take_in_files(
    connection: sqlite3.Connection, folder: Path, visit_id: int | None = None
) -> None:
    """Those of a released version that are still unread, and can be read now. None is changed."""
    sql = "SELECT * FROM runs WHERE unread AND visit = ifnull(?, visit)"
    for run in connection.execute(sql, (visit_id,)).fetchall():
        _take_in_run(connection, run, folder / run["file"])
    sql = "SELECT * FROM visits WHERE unread AND id = ifnull(?, id)"
    for visit in connection.execute(sql, (visit_id,)).fetchall():
        place = folder / "patients" / visit["patient"] / f"visit-{visit['number']:02d}"
        _take_in_wellbeing(connection, visit, place / released_files.WELLBEING_FILE)


def _key_of(*parts: object) -> str:
    """The same for an old backup as for the registry that it was made of."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _take_in_trials(connection: sqlite3.Connection) -> None:
    row = connection.execute("SELECT value FROM settings WHERE key = ?", (_TRIALS_KEY,)).fetchone()
    stored = json.loads(row["value"]) if row else {}
    if stored.get("format_version", 1) > 1:
        raise MiappError(
            tr("The controlled trials were stored by a newer miapp."), tr("Update miapp.")
        )
    patients = {row["id"] for row in connection.execute("SELECT id FROM patients")}
    for trial in stored.get("trials", ()):
        for place, member in enumerate(trial["members"]):
            key = _key_of(trial["name"], place, member["enrolled"])
            is_deleted = member["patient_id"] not in patients
            insert(
                connection,
                "allocations",
                key=key,
                trial=trial["name"],
                patient=None if is_deleted else member["patient_id"],
                arm=member["arm"],
                enrolled=member["enrolled"],
                upcoming=" ".join(trial["upcoming"]) if member is trial["members"][-1] else "",
            )
            if time := member.get("unblinded"):
                reason = "" if is_deleted else member["reason"]
                insert(connection, "unblindings", allocation=key, time=time, reason=reason)
    connection.execute("DELETE FROM settings WHERE key = ?", (_TRIALS_KEY,))


def _mend_practice(connection: sqlite3.Connection, folder: Path) -> None:
    """Version 0.2 took what 0.1 had from BrainFlow's synthetic board for the patient's."""
    for model in connection.execute("SELECT * FROM models WHERE NOT practice").fetchall():
        is_from_format_1 = json.loads(model["basis"]).get("is_guess")
        if is_from_format_1 and released_files.is_practice_device(model["device"]):
            connection.execute("UPDATE models SET practice = 1 WHERE id = ?", (model["id"],))
    for patient in connection.execute("SELECT id, preferences FROM patients").fetchall():
        preferences = json.loads(patient["preferences"])
        is_practice = released_files.is_practice_device(preferences.get("device", ""))
        if preferences.get("sham") or (is_practice and not preferences.get("practice")):
            runs = runs_with_headers(connection, folder, patient["id"])
            if not preferences.get("practice"):
                preferences = real_set_up(preferences, runs)
            # Only 0.1 left the tick on after a sham run, and only its files lack "practice".
            given = [run["metadata"] for run in runs if run["kind"] == "feedback"]
            if given and given[-1].get("sham") and "practice" not in given[-1]:
                preferences["sham_lasts"] = bool(preferences.get("sham"))
            connection.execute(
                "UPDATE patients SET preferences = ? WHERE id = ?",
                (json.dumps(preferences), patient["id"]),
            )


def _take_in_run(connection: sqlite3.Connection, run: sqlite3.Row, path: Path) -> None:
    if (header := released_files.run_header(path)) is None:
        return
    trial, is_feedback = header.metadata.get("controlled_trial", ""), run["kind"] == "feedback"
    pulses = released_files.logged_pulses(path, header) if is_feedback else []
    if not (is_feedback or header.is_practice):  # a calibration's file did not name the trial
        sql = "SELECT trial FROM allocations WHERE patient = ? AND enrolled <= ?"
        found = connection.execute(sql, (run["recorded_for"], header.began.isoformat())).fetchone()
        trial = found["trial"] if found else ""
    purpose = (header.is_practice, trial, "sham" if header.metadata.get("sham") else "real")
    if pulses is None and purpose == (run["practice"], run["trial"], run["arm"]):
        return  # the registry may be read-only
    # Pulses that cannot be read are tried again. The purpose must not wait for them.
    was_unread = connection.execute(
        "UPDATE runs SET practice = ?, trial = ?, arm = ?, unread = ? WHERE id = ? AND unread",
        (*purpose, pulses is None, run["id"]),
    ).rowcount
    if pulses and was_unread:  # or another miapp has just done it
        is_test = bool((header.metadata.get("trigger") or {}).get("is_test"))
        for number, pulse in enumerate(pulses, start=1):
            insert(connection, "pulses", run=run["id"], number=number, is_test=is_test, **pulse)


def _take_in_wellbeing(connection: sqlite3.Connection, visit: sqlite3.Row, path: Path) -> None:
    if (told := released_files.told_wellbeing(path)) is None:
        return
    sql = "UPDATE visits SET unread = 0 WHERE id = ? AND unread"
    if connection.execute(sql, (visit["id"],)).rowcount:
        answers, events = told
        for answer in answers:
            key = _key_of(visit["key"], answer)
            insert(connection, "answers", visit=visit["id"], key=key, time="", **answer)
        for number, event in enumerate(events):
            key = _key_of(visit["key"], number, event)
            insert(connection, "adverse_events", visit=visit["id"], key=key, **event)
