"""Retakes the manual's pictures: `python -m tests.pictures [FOLDER]`. Needs Linux, as the tests do.

A simulated patient has a course on record, and then a visit in the real window, on two monitors.
"""

import subprocess
import sys
import tempfile
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from PyQt6.QtTest import QTest

from miapp.acquisition.brain import Person
from miapp.acquisition.network import confine_to_this_computer
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.stimulus import messages
from miapp.storage.protocols import default_protocol
from miapp.storage.record.precautions import save_precautions
from miapp.storage.record.records import ClinicalScore, Patient
from miapp.storage.record.registry import Registry
from miapp.storage.record.scales import ARAT, NINE_HOLE_PEG
from miapp.storage.record.therapists import give_name
from miapp.storage.record.wellbeing import Answer, save_adverse_event, save_answer
from miapp.ui import app
from tests import desktop
from tests.session.clinic import Clinic, amplifier
from tests.ui.operator import Operator

MONITORS = {"own": (0, 0, 1366, 768), "patients": (1366, 0, 1280, 720)}
PICTURES = Path(__file__).parent.parent / "docs" / "pictures"
PERSON = Person(1.0)
HIT_RATES = (0.45, 0.6, 0.5, 0.65, 0.6)


def make_up_a_course(data):
    """The runs' results are drawn at random; nobody was treated."""
    with pytest.MonkeyPatch.context() as patch:
        clinic = Clinic(data, patch, default_protocol(), amplifier("Made-up EEG"))
        registry, (patient, other) = clinic.registry, clinic.patients
        registry.save_patient(replace(patient, pseudonym="Made-up A"))
        registry.save_patient(replace(other, pseudonym="Made-up B"))
        clinic.time = datetime.now() - timedelta(days=len(HIT_RATES))
        first_day = clinic.time.date()
        give_name(registry, "XY")
        clinic.calibrate()
        clinic.train()
        for clinic.rig.hit_rate in HIT_RATES:
            clinic.give_feedback()
            last_day, visit = clinic.time.date(), clinic.visit.record
            clinic.next_day()
        clinic.time -= timedelta(days=1)
        for question, answer in (("pain", 1), ("tiredness", 2)):
            save_answer(registry, visit, Answer(question, answer, 1))
        save_adverse_event(registry, visit, "mild", "Red skin under the chin strap")
        clinic.visit.save_notes("Prefers the cup. Rest the arm on a cushion.", finished=True)
        save_precautions(registry, patient.id, "Shoulder subluxation")
        scores = [(first_day, ARAT, 12), (last_day, ARAT, 13), (first_day, NINE_HOLE_PEG, None)]
        registry.save_scores(patient.id, [ClinicalScore(d, s.name, v) for d, s, v in scores])


def take(folder, data):
    def shoot(name):
        QTest.qWait(300)
        window.grab().save(str(folder / f"{name}.png"))

    def is_moving():
        run, mirror = user.visit.run, user.page.mirror
        is_early = any(time_s < 4.5 for time_s, _ in run.live.trace[-1:])
        return len(run.outcomes) > 5 and is_early and mirror.scene == "left" and mirror.level > 0.7

    registry = Registry(data)
    patient = registry.save_patient(Patient("Simulated", "left"))
    with app.opened(registry, [SimulatedAmplifier(PERSON, speed=12, seed=0)]) as window:
        user = Operator(window)
        user.click_row(user.page.table, 0)
        user.sees("hand moved in")
        shoot("handover")
        user.page.choose(patient)
        for words in ("Start visit", "Connect"):
            user.press(words)
        user.sees("electrodes in use")
        shoot("signal")
        user.press("Next: calibrate")
        user.start_calibration()
        user.wait(lambda: user.visit.run.finished, 300)
        user.press("Next: train")
        user.page.primary.click()
        user.sees("The model works")
        user.press("Show details")
        shoot("train")
        user.press("Show details")
        user.visit.connect(SimulatedAmplifier(PERSON, speed=2, seed=1))  # slow enough to catch
        for words in ("Next: feedback", "Start feedback"):
            user.press(words)
        user.wait(is_moving, 300)
        user.visit.rig.window.send(messages.Screenshot(folder / "patient.png"))
        window.grab().save(str(folder / "feedback.png"))
        QTest.qWait(2000)


def main(folder):
    confine_to_this_computer()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, desktop.desk(MONITORS):
        data = Path(scratch, "data")
        make_up_a_course(data)
        take(folder, data)
        report = ("report", "Made-up A", "--data-dir", data, "-o", scratch)
        subprocess.run([sys.executable, "-m", "miapp", *report], check=True)
        (pdf,) = Path(scratch).glob("*progress.pdf")
        first_page = ("-png", "-singlefile", "-r", "80", "-H", "680")
        subprocess.run(["pdftoppm", *first_page, pdf, folder / "progress"], check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if sys.argv[1:] else PICTURES)
