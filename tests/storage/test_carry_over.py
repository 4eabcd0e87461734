"""A restore keeps the clinical facts that are newer than its backup."""

import zipfile
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import pytest

from miapp.errors import MiappError
from miapp.storage.backup.archive import back_up, restore
from miapp.storage.record import history
from miapp.storage.record.allocation import controlled_trials, enrol, membership, unblind
from miapp.storage.record.pulses import Pulse, note_pulse, pulses
from miapp.storage.record.records import ClinicalScore
from miapp.storage.record.registry import Registry
from miapp.storage.record.wellbeing import (
    Answer,
    amend,
    every_version,
    save_adverse_event,
    save_answer,
    wellbeing,
)
from tests.storage.keeping import add_patient


@pytest.fixture
def registry(tmp_path):
    return Registry(tmp_path / "data", lambda: datetime(2026, 3, 2, 9))


def test_allocation_and_its_history_survive(registry, tmp_path, monkeypatch):
    block = ["sham", "real", "real", "sham"]
    monkeypatch.setattr("miapp.storage.record.allocation._new_block", lambda: block)
    enrol(registry, "Pilot", (first := add_patient(registry, "A")).id)
    back_up(registry, tmp_path / "b.zip")
    enrol(registry, "Pilot", (later := add_patient(registry, "B")).id)
    unblind(registry, "Pilot", "A peek", first.id)
    before = controlled_trials(registry), history.history(registry, first.id)
    for _ in range(2):
        restore(registry, tmp_path / "b.zip")
        assert (controlled_trials(registry), history.history(registry, first.id)) == before
    assert registry.patients() == [first, later]
    enrol(registry, "Pilot", (third := add_patient(registry, "C")).id)
    assert membership(registry, third.id)[1].arm == block[2]


def test_newer_answers_events_pulses_scores_and_moved_visits_survive(registry, tmp_path):
    def facts():
        return {
            (patient.pseudonym, visit.id): (
                every_version(registry, visit),
                [
                    (pulses(registry, run.id), run.path.read_bytes())
                    for run in registry.runs(visit.id, aside_too=True)
                ],
                registry.scores(patient.id),
            )
            for patient in registry.patients()
            for visit in registry.visits(patient.id)
        }

    wrong = add_patient(registry, "A")
    (visit,), (old_run,) = registry.visits(wrong.id), registry.all_runs(wrong.id)
    save_answer(registry, visit, Answer("pain", 4, 1))
    back_up(registry, tmp_path / "b.zip")
    right = add_patient(registry, "B")
    (new_run,) = registry.all_runs(right.id)
    for run in (old_run, new_run):
        note_pulse(registry, Pulse(run.id, 1, "left", registry.now(), 2.0, ended=True))
    for face in (1, 4, 1):
        amend(registry, visit, replace(wellbeing(registry, visit).answers[0], answer=face), "Slip")
    save_adverse_event(registry, visit, "severe", "Seizure")
    registry.save_scores(right.id, [ClinicalScore(date(2026, 1, 5), "ARAT", 20)])
    history.move_visit(registry, visit.id, right.id, "B was in the chair")
    history.set_aside(registry, old_run.id, "Asleep")
    before = facts()
    restore(registry, tmp_path / "b.zip")
    assert facts() == before
    assert not registry.run(old_run.id).aside
    assert "run 1 were undone" in history.history(registry, right.id)[-1].what


def test_a_released_backup_adds_no_second_copy_of_what_was_migrated(registry, tmp_path):
    with zipfile.ZipFile(Path(__file__).parent.parent / "fixtures" / "0.2.zip") as outer:
        backup = Path(outer.extract("backup.zip", tmp_path))
    for _ in range(2):
        restore(registry, backup)
    tables = ("patients", "visits", "allocations", "adverse_events")
    assert [len(registry.query(f"SELECT * FROM {table}")) for table in tables] == [1] * 4


def test_a_backup_with_another_allocation_of_a_patient_is_refused(registry, tmp_path):
    patient = add_patient(registry, "A")
    back_up(registry, tmp_path / "b.zip")
    restore(other := Registry(tmp_path / "other"), tmp_path / "b.zip")
    for place in (registry, other):
        enrol(place, "Pilot", patient.id)
    back_up(other, tmp_path / "other.zip")
    before = controlled_trials(registry)
    with pytest.raises(MiappError, match="never replaced"):
        restore(registry, tmp_path / "other.zip")
    assert controlled_trials(registry) == before


def test_a_damaged_registry_does_not_stop_a_restore(registry, tmp_path):
    patient = add_patient(registry, "A")
    back_up(registry, tmp_path / "b.zip")
    registry.path.write_bytes(b"not a database" * 100)
    restore(registry, tmp_path / "b.zip")
    assert registry.patients() == [patient]


def test_visits_keep_their_numbers_which_the_history_and_printed_reports_give(registry, tmp_path):
    wrong, right = add_patient(registry, "A"), add_patient(registry, "B")
    back_up(registry, tmp_path / "b.zip")
    second, third = (registry.add_visit(right.id) for _ in range(2))
    save_adverse_event(registry, second, "mild", "Itching")
    save_answer(registry, third, Answer("pain", 1, 0))
    history.move_visit(registry, registry.visits(wrong.id)[0].id, right.id, "B was in the chair")
    before = registry.visits(right.id)
    restore(registry, tmp_path / "b.zip")
    assert registry.visits(right.id) == before


def test_a_run_that_is_back_with_the_wrong_patient_is_in_their_history(registry, tmp_path):
    wrong = add_patient(registry, "A")
    back_up(registry, tmp_path / "b.zip")
    (run,), right = registry.all_runs(wrong.id), add_patient(registry, "B")
    history.move(registry, run.id, right.id, None, "B was in the chair")
    restore(registry, tmp_path / "b.zip")
    assert registry.all_runs(wrong.id) == [run]
    assert [change.what for change in history.history(registry, wrong.id)] == [
        "Visit 1, run 1 was moved to another patient.",
        "Changes to visit 1, run 1 were undone.",
    ]


def test_a_visit_that_was_moved_and_back_keeps_its_new_number(registry, tmp_path):
    own, other = add_patient(registry, "A"), add_patient(registry, "B")
    (first,), _ = registry.visits(own.id), registry.add_visit(own.id)
    back_up(registry, tmp_path / "b.zip")
    for patient in (other, own):
        history.move_visit(registry, first.id, patient.id, "A slip")
    before = registry.visits(own.id), registry.all_runs(own.id)
    restore(registry, tmp_path / "b.zip")
    assert (registry.visits(own.id), registry.all_runs(own.id)) == before
    assert before[1][0].path.is_file()


def test_an_older_copy_on_another_computer_undoes_nothing_of_a_newer_backup(registry, tmp_path):
    wrong, right = add_patient(registry, "A"), add_patient(registry, "B")
    back_up(registry, tmp_path / "b.zip")
    restore(other := Registry(tmp_path / "other"), tmp_path / "b.zip")
    history.set_aside(registry, registry.all_runs(right.id)[0].id, "Asleep")
    history.move_visit(registry, registry.visits(wrong.id)[0].id, right.id, "B was in the chair")
    back_up(registry, tmp_path / "b.zip")
    restore(other, tmp_path / "b.zip")
    assert other.visits(right.id) == registry.visits(right.id)
    assert history.history(other, right.id) == history.history(registry, right.id)
