"""A first visit of someone whose tries do not show, from the lesson to watched practice."""

from dataclasses import asdict, replace

import pytest
from PyQt6.QtTest import QTest

from miapp.acquisition.brain import Person
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.eeg.trials import cut_trials
from miapp.errors import MiappError
from miapp.formats.read import read_recording
from miapp.storage.record.records import Patient, Preferences
from miapp.storage.record.registry import Registry
from miapp.ui import app
from tests.rigging import EARNED
from tests.ui.operator import Operator

IDLE = Person(0, ("C3", "Cz", "C4"), 125.0)


def test_the_lesson_a_warning_midway_coaching_and_watched_practice(tmp_path, monkeypatch):
    monkeypatch.setattr("miapp.evaluation.detection.ALPHA", 0)  # or luck would pass one in twenty
    monkeypatch.setattr("miapp.session.visit.outlook._LEAD", 2)
    registry = Registry(tmp_path)
    patient = registry.save_patient(Patient("P1", "left", language="de"))
    protocol = replace(EARNED, trials=22, catch_trials=12, imagery_s=3, relax_s=1)
    registry.save_preferences(patient.id, Preferences(protocol=asdict(protocol), end_early=False))
    with app.opened(registry, [SimulatedAmplifier(IDLE, speed=16)]) as window:
        user, published = Operator(window), []
        for words in ("Start visit", "Connect", "Next: calibrate"):
            user.press(words)
        visit, conductor = user.visit, window.workspace.conductor
        monkeypatch.setattr(visit.rig, "publish", lambda marker, time: published.append(marker))
        user.sees("stellen Sie sich immer wieder vor, die angezeigte Hand zu öffnen")
        QTest.keyClicks(user.page.task, "Att")
        user.sees("versuchen Sie immer wieder sanft")
        user.look("calibrate-german")
        user.press("Start calibration")
        user.press("Pause")
        user.sees("This part will be shown again")
        user.look("lesson")
        user.wait(lambda: user.page.lesson_view.mirror.scene == "pause")
        user.press("Adverse event")  # nothing of the visit is on record yet
        user.front.words.setPlainText("Dizzy")
        user.press("Record it")
        user.sees("No severity is chosen")
        user.front.severity.setCurrentIndex(0)
        user.press("Record it")
        user.press("Resume")
        user.wait(lambda: conductor.lesson is None)
        user.wait(lambda: visit.run is not None and len(visit.run.outcomes) >= 17)
        assert published[0] == "run_start"  # the lesson sent nothing
        user.press("Pause")
        user.sees("Halfway, the tries do not show yet")
        user.look("calibrate-midway")
        user.press("Resume")
        user.press("Next: train")
        user.page.primary.click()
        user.sees("If one more run does not pass")
        user.look("train-coaching")

        published.clear()
        user.press("Watched practice")
        user.sees("bewegt sich das Bild von selbst")
        user.wait(lambda: len(visit.run.outcomes) >= 2)
        user.look("watched")
        mirror = user.page.mirror
        user.wait(lambda: mirror.scene == "watched" and 0 < mirror.level < 1)
        assert visit.run.grounds is None and visit.run.live is None
        conductor.stop()
        user.sees("recorded as unearned")
        assert "watched" in published and not {"left", "right"} & set(published)
        assert [read_recording(run.path).metadata["task"] for run in visit.runs()] == [
            "attempt"
        ] * 2
        user.press("Next: summary")
        user.sees("movements, unearned")
        user.look("summary-watched")
        user.sees("Mild adverse event")
    with pytest.raises(MiappError, match="Nothing is learnt from watched practice"):
        cut_trials([read_recording(visit.runs()[-1].path)], {"watched": "left", "relax": "rest"})
