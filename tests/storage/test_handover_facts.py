"""Reviews, therapists and precautions: each moves, outlasts a restore and is exported."""

import json
import zipfile
from dataclasses import replace
from datetime import date

import pytest

from miapp.errors import MiappError
from miapp.storage.backup.archive import back_up, restore
from miapp.storage.backup.patient_export import export_patient
from miapp.storage.record import history
from miapp.storage.record.precautions import precautions, save_precautions
from miapp.storage.record.records import ClinicalScore
from miapp.storage.record.registry import Registry
from miapp.storage.record.reviews import incidents, save_review, unreviewed
from miapp.storage.record.scales import ARAT, NINE_HOLE_PEG, STANDARD, show_score
from miapp.storage.record.therapists import (
    correct_therapist,
    give_name,
    note_therapist,
    treated_by,
)
from miapp.storage.record.wellbeing import amend, save_adverse_event
from tests.storage.keeping import add_patient

UNABLE = ClinicalScore(date(2020, 1, 1), NINE_HOLE_PEG.name, None)


@pytest.fixture
def registry(tmp_path):
    return Registry(tmp_path / "data")


def with_seizure(registry):
    patient = add_patient(registry, "A")
    (visit,) = registry.visits(patient.id)
    save_adverse_event(registry, visit, "severe", "Seizure")
    return patient, visit


def test_a_review_needs_a_reason_and_covers_the_event_as_it_stood(registry):
    patient, visit = with_seizure(registry)
    save_adverse_event(registry, visit, "mild", "Itch")
    (seizure,) = unreviewed(registry, patient.id)
    with pytest.raises(MiappError, match="No reason"):
        save_review(registry, seizure, " ")
    save_review(registry, seizure, "Cleared by neurology", "Dr X")
    assert unreviewed(registry, patient.id) == []
    seizure, itch = incidents(registry, patient.id)
    assert "Reviewed by Dr X" in seizure.in_words() and "review" not in itch.in_words()
    amend(registry, visit, replace(seizure.event, words="Two seizures"), "Told later")
    amend(registry, visit, replace(itch.event, severity="severe"), "It blistered")
    assert len(unreviewed(registry, patient.id)) == 2


def test_whoever_takes_over_is_named_too_and_a_correction_replaces_both(registry):
    _, visit = with_seizure(registry)
    for name in ("AB", "AB", "CD"):
        give_name(registry, name)
        note_therapist(registry, visit)
    assert treated_by(registry, visit) == "AB, CD"
    correct_therapist(registry, visit, "EF")
    assert treated_by(registry, visit) == "EF"


def test_they_outlast_a_restore_are_exported_and_move_with_the_visit(registry, tmp_path):
    (patient, visit), other = with_seizure(registry), add_patient(registry, "B")
    save_precautions(registry, patient.id, "Pacemaker")
    back_up(registry, tmp_path / "backup.zip")
    save_precautions(registry, patient.id, "Pacemaker; epilepsy")
    save_review(registry, unreviewed(registry, patient.id)[0], "Cleared")
    correct_therapist(registry, visit, "AB")
    registry.save_scores(patient.id, [UNABLE])
    restore(registry, tmp_path / "backup.zip")
    assert precautions(registry, patient.id) == "Pacemaker; epilepsy"
    assert registry.scores(patient.id) == [UNABLE]

    export_patient(registry, patient, tmp_path / "a.zip")
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        details = json.loads(archive.read("patient.json"))
    assert [row["words"] for row in details["precautions"]] == ["Pacemaker", "Pacemaker; epilepsy"]
    assert [row["reason"] for row in details["visits"][0]["reviews"]] == ["Cleared"]
    assert [row["name"] for row in details["visits"][0]["therapists"]] == ["AB"]
    assert details["clinical_scores"][0]["unable"]

    moved = history.move_visit(registry, visit.id, other.id, "B was in the chair")
    assert incidents(registry, patient.id) == [] and treated_by(registry, moved) == "AB"
    assert [incident.review.reason for incident in incidents(registry, other.id)] == ["Cleared"]


def test_only_a_timed_test_can_be_unable(registry):
    patient = add_patient(registry, "A")
    assert NINE_HOLE_PEG.read(" Unable ") is None and show_score(UNABLE, STANDARD) == "unable"
    with pytest.raises(MiappError, match="Only a timed test"):
        ARAT.read("unable")
    for scale in (ARAT.name, "A scale that nobody knows"):
        with pytest.raises(MiappError):
            registry.save_scores(patient.id, [replace(UNABLE, scale=scale)])
