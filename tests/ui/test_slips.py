"""A therapist's slips, undone in the real window."""

from dataclasses import asdict
from datetime import date

from PyQt6.QtTest import QTest

from miapp.reports.course import course, measure
from miapp.reports.pdf import write_course_pdf, write_visit_pdf
from miapp.storage.record.precautions import save_precautions
from miapp.storage.record.records import ClinicalScore
from miapp.storage.record.reviews import incidents
from miapp.storage.record.therapists import give_name
from miapp.storage.record.wellbeing import Answer, save_adverse_event, save_answer
from miapp.ui import app
from tests.session.clinic import HANDS, Clinic
from tests.ui.operator import Operator


def three_visits(clinic):
    registry, visit = clinic.registry, clinic.visit
    visit.prefer(protocol=asdict(HANDS))
    give_name(registry, "AB")
    save_precautions(registry, visit.patient.id, "Epilepsy")
    for day in range(3):
        clinic.time = clinic.time.replace(day=2 + 3 * day)
        visit.prefer(excluded=("C3",) * (day == 2))
        clinic.calibrate()
        clinic.train()
        runs = [clinic.give_feedback(sham=day == 1) for _ in range(2)]
    runs[0].path.unlink()
    save_answer(registry, visit.record, Answer("pain", 2, 3))
    save_adverse_event(registry, visit.record, "mild", "Shoulder ache")
    scores = [("Fugl-Meyer upper extremity", 2, 20), ("Fugl-Meyer upper extremity", 8, 24)]
    scores += [("ARAT", 2, 11), ("ARAT", 8, 12)]
    registry.save_scores(
        visit.patient.id, [ClinicalScore(date(2026, 3, d), name, v) for name, d, v in scores]
    )


def test_setting_aside_moving_and_a_new_day(tmp_path, monkeypatch):
    three_visits(clinic := Clinic(tmp_path / "data", monkeypatch))
    registry, (patient, other) = clinic.registry, clinic.patients
    with app.opened(registry) as window:
        user = Operator(window)
        user.click_row(user.page.table, 0)
        for words in ("Mild adverse event", "pain 2 of 4", "Precautions: Epilepsy"):
            user.sees(words)
        user.sees("Last visit: 2026-03-08, treated by AB")
        user.sees("The affected left hand moved in")
        user.look("handover")
        user.press("Start visit")
        user.sees("The last amplifier, Lab, is not streaming")
        assert window.page_name == "amplifier"
        user.sees("Visit of A")
        user.press("Patient")
        user.click_row(user.page.table, 1)
        user.wait(lambda: not window.links["summary"].isEnabled())
        user.click_row(user.page.table, 0)
        window.problem.clear()
        user.press("Summary")
        user.sees("These figures are incomplete. Run 2 is in no figure")
        user.sees("pain 2 of 4")
        assert not user.page.tabs.isVisible() and "✓" not in user.texts()
        user.press("Show details")
        assert registry.settings().details
        for tab in (4, 3, 2, 1, 0):
            user.page.tabs.setCurrentIndex(tab)
            user.look(f"summary-incomplete-{tab}")
        write_visit_pdf(patient, measure(registry, user.visit.record), tmp_path / "visit.pdf")

        user.click_row(user.page.runs, 0)
        user.press("Set aside")
        user.front.ok.click()
        user.sees("No reason is given")
        user.front.reason.setText("The cap had slipped")
        user.look("dialog-set-aside")
        user.front.ok.click()
        user.sees("Model 03 is withdrawn")

        user.press("Progress")
        user.sees("Some figures are incomplete. Visit 3: Run 2")
        user.page.tabs.setCurrentIndex(2)
        user.click_row(user.page.runs, 2)
        user.press("Move")
        QTest.keyClicks(user.front.patient, "B")
        user.front.reason.setText("It was B's")
        user.look("dialog-move")
        user.front.ok.click()
        user.wait(lambda: user.page.course)
        user.click_row(user.page.runs, 0)
        user.press("Bring back")
        user.front.reason.setText("It had not")
        user.front.ok.click()
        user.wait(lambda: user.page.history.rowCount() == 3)
        assert user.page.history.cell(1, 1).text() == (
            "Visit 3, run 3 was moved to another patient. That patient is B."
        )
        user.page.visits.selectRow(2)
        for tab in range(5):
            user.page.tabs.setCurrentIndex(tab)
            user.look(f"progress-slips-{tab}")
        write_course_pdf(user.page.course, tmp_path / "course.pdf")

        user.press("Summary")
        user.press("Adverse event")
        QTest.keyClicks(user.front.severity, "S")
        user.front.words.setPlainText("Seizure")
        user.press("Record it")
        user.sees("Seizure. Not yet reviewed.")

        clinic.next_day()
        user.sees("A new day is a new visit")
        user.click_row(user.page.table, 0)
        user.sees("Seizure. Not yet reviewed.")
        user.wait(lambda: user.page.primary.text() == "Review the event…")
        user.page.primary.click()
        user.press("Record the review")
        user.sees("No reason is given")
        user.front.reason.setPlainText("Seen by the neurologist")
        user.look("dialog-review")
        user.press("Record the review")
        user.sees("Start visit")
        assert incidents(registry, patient.id)[-1].review.who == "AB"
        assert user.visit is None and window.page_name == "patient" and not user.unexpected
    assert [row["trials"] for row in course(registry, other).visits] == [8]
