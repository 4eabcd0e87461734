"""The clinical record's tables, as SQLite itself guards them."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from miapp.storage.record import history
from miapp.storage.record.allocation import controlled_trials, enrol, unblind
from miapp.storage.record.precautions import save_precautions
from miapp.storage.record.pulses import Pulse, note_pulse, pulses
from miapp.storage.record.purpose import purpose_of_next_run
from miapp.storage.record.records import Patient, RunKind
from miapp.storage.record.registry import Registry
from miapp.storage.record.reviews import save_review, unreviewed
from miapp.storage.record.therapists import correct_therapist
from miapp.storage.record.wellbeing import (
    Answer,
    save_adverse_event,
    save_answer,
    wellbeing,
    withdraw,
)

NOON = datetime(2026, 3, 2, 12)
GUARDED = ("allocations", "unblindings", "answers", "adverse_events", "pulses", "history")
GUARDED += ("reviews", "therapists", "precautions")


def treated(registry, name):
    patient = registry.save_patient(Patient(name, "left"))
    enrol(registry, "Pilot", patient.id)
    unblind(registry, "Pilot", f"{name} fell", patient.id)
    visit, kind = registry.add_visit(patient.id), RunKind.FEEDBACK
    purpose = purpose_of_next_run(registry, patient, kind, practice=False, wants_sham=False)
    run = replace(registry.add_run(visit, kind, purpose), state="finished")
    registry.save_run(run)
    run.path.touch()
    note_pulse(registry, Pulse(run.id, 1, "left", NOON, 0.0, ended=False))
    save_answer(registry, visit, Answer("pain", 4, 1))
    save_adverse_event(registry, visit, "severe", f"{name} had a seizure")
    save_review(registry, unreviewed(registry, patient.id)[0], f"{name} saw a doctor")
    correct_therapist(registry, visit, f"{name}'s therapist")
    save_precautions(registry, patient.id, f"{name} has epilepsy")
    history.set_aside(registry, run.id, f"{name} was unwell")
    return patient, run


def test_sqlite_refuses_to_change_or_delete_any_of_it(tmp_path):
    treated(registry := Registry(tmp_path), "Wilhelmina")
    with closing(sqlite3.connect(registry.path)) as connection:
        changes = [f"DELETE FROM {table}" for table in (*GUARDED, "runs", "visits")]
        for column in ("recorded_for", "practice", "trial", "arm", "affected_side"):
            changes.append(f"UPDATE runs SET {column} = ''")
        for table in GUARDED:
            columns = [row[1] for row in connection.execute(f"PRAGMA table_info({table})")]
            changes += [f"UPDATE {table} SET {c} = 7" for c in columns if c != "other_patient"]
        for sql in changes:
            with pytest.raises(sqlite3.IntegrityError, match="only added to"):
                connection.execute(sql)


def test_a_deleted_patient_leaves_no_trace_but_a_nameless_place_in_the_trial(tmp_path):
    registry = Registry(tmp_path)
    (gone, _), (kept, _) = treated(registry, "Wilhelmina"), treated(registry, "Bartholomew")
    moved = registry.add_run(
        registry.visits(kept.id)[0],
        RunKind.FEEDBACK,
        registry.all_runs(gone.id, aside_too=True)[0].purpose,
    )
    registry.delete_patient(gone.id)
    stored = registry.path.read_bytes()
    assert b"Wilhelmina" not in stored and gone.id.encode() not in stored
    assert [len(registry.query(f"SELECT * FROM {table}")) for table in GUARDED[:5]] == [
        2,
        2,
        1,
        1,
        1,
    ]
    members = controlled_trials(registry)["Pilot"].members
    assert [(m.patient_id, m.reason) for m in members] == [("", ""), (kept.id, "Bartholomew fell")]
    assert registry.run(moved.id).purpose.trial == "Pilot"


def test_the_latest_note_of_a_pulse_counts_and_a_crash_adds_the_receivers_time_out(tmp_path):
    registry = Registry(tmp_path)
    _, run = treated(registry, "A")
    first = Pulse(run.id, 1, "left", NOON, 1.25, ended=True)
    second = Pulse(run.id, 2, "left", NOON + timedelta(seconds=9.5), 1.0, ended=False)
    for pulse in (first, replace(second, lasted_s=0), second):
        note_pulse(registry, pulse)
    assert pulses(registry, run.id) == [first, second]
    assert (first.dose_s, second.dose_s) == (1.25, 1.5)


def test_a_moved_visit_takes_its_own_history_along(tmp_path):
    registry = Registry(tmp_path)
    wrong, right = (registry.save_patient(Patient(name)) for name in "AB")
    for severity in ("mild", "severe"):  # each in a visit 1, since the number is given again
        visit = registry.add_visit(wrong.id)
        save_adverse_event(registry, visit, severity, "A fall")
        withdraw(registry, visit, wellbeing(registry, visit).adverse_events[0], "Not in the visit")
        history.move_visit(registry, visit.id, right.id, "The wrong row")
    changes = history.history(registry, right.id)
    assert [c.what.split(" adverse")[0] for c in changes if c.reason == "Not in the visit"] == [
        "Visit 1: mild",
        "Visit 2: severe",
    ]
