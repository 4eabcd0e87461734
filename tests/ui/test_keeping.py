"""Backups, restores, corrections, deletion and clinical scores, in the real widgets."""

import sqlite3
import threading
from contextlib import closing
from dataclasses import asdict, replace
from datetime import date, datetime

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest

from miapp.acquisition.brain import Person
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.formats.runfile.writer import RunWriter
from miapp.storage.backup import keys, packing
from miapp.storage.backup.daily_backup import choose_folder
from miapp.storage.record.pulses import Pulse, note_pulse
from miapp.storage.record.records import ClinicalScore, Patient, Purpose, RunKind
from miapp.storage.record.wellbeing import Answer, save_adverse_event, save_answer, wellbeing
from miapp.ui.daily_backup import DailyBackup
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.score_table import DAY, RANGE, SCALE, SCORE
from tests.rigging import SHORT
from tests.storage.keeping import add_patient


def look_now(user):
    user.window.findChild(DailyBackup).next_look = 0


def type_in(table, row, column, text):
    table.setCurrentCell(row, column)
    editor = table.indexWidget(table.currentIndex())
    QTest.keyClick(editor, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    QTest.keyClicks(editor, text)


def test_from_no_backup_to_a_daily_one_a_restore_and_a_deletion(user, tmp_path):
    registry = user.window.workspace.registry
    registry.add_visit(registry.patient("P1").id, datetime(2026, 1, 5))
    lost = registry.all_runs(add_patient(registry, "<b>P2").id)[0].path
    lost.unlink()
    look_now(user)
    user.sees("No daily backup is being made")
    user.press("Settings")
    user.sees("No backup has been made yet")
    user.press("Choose folder")
    (tmp_path / "disk").mkdir()
    user.choose_file(tmp_path / "disk")
    user.sees("One is made each day")
    user.press("Done")
    look_now(user)
    user.sees(f"{lost.name} of <b>P2 is missing")
    user.look("backup-lacks-a-run")
    (backup,) = tmp_path.glob(f"disk/*/miapp-backup-{date.today()}.zip")

    add_patient(registry, "P3")
    user.press("Settings")
    user.sees("is missing")
    user.look("dialog-settings-backups")
    user.press("Restore")
    user.choose_file(backup)
    question = user.sees("All patients, recordings, models and settings will be replaced")
    assert "2 patients, 2 visits and 1 run; miapp now has 3 patients" in question
    assert "data of P3." in question and "is missing" in question
    assert "Kept, however new: allocations, unblindings" in question
    user.look("dialog-restore")
    user.press("Restore")
    user.sees("Restored")
    user.press("Done")

    user.page.choose(registry.patient("P1"))
    next(a for a in user.page.more.menu().actions() if a.text() == "Delete…").trigger()
    user.press("Delete for good")
    assert str(backup) in user.sees("still hold their data")
    user.window.findChild(Dialog).close()
    encrypt_lose_everything_and_restore(user, tmp_path)


def encrypt_lose_everything_and_restore(user, tmp_path):
    def choose(button, path):
        user.press(button)
        user.choose_file(path)

    registry = user.window.workspace.registry
    key, wrong, backup = tmp_path / "key.txt", tmp_path / "wrong.txt", tmp_path / "disk/b.zip.age"
    keys.save_new_key(registry.folder, wrong)
    user.press("Settings")
    user.press("Set up encryption")
    choose("Save a new key", key)
    user.sees("on the same disk as the data")
    choose("Back up", backup)
    user.sees("Now open the key")
    user.press("Cancel")
    user.sees("Encryption stays off")
    backup.unlink()
    user.press("Set up encryption")
    choose("Use a key you have", key)
    choose("Back up", backup)
    user.sees("Now open the key")
    choose("Open the key", wrong)
    user.sees("This key does not open b.zip.age")
    assert not user.front.ok.isEnabled() and not keys.is_encrypting(registry.folder)
    choose("Open the key", key)
    user.sees("The key restores the backup: 1 patient")
    assert not user.front.ok.isEnabled()
    user.press("kept away from this computer")
    user.look("dialog-encryption")
    user.press("Turn on encryption")
    user.sees("Anyone can read these")
    user.look("dialog-encrypt-earlier")
    user.press("Encrypt them")
    user.sees("The earlier files are encrypted")
    user.look("dialog-settings-encrypted")
    assert not list(tmp_path.glob("disk/*/*.zip"))

    user.press("Stop encrypting")
    user.press("Stop encrypting")
    user.sees("Whoever finds a backup")
    registry.delete_patient(registry.patient("<b>P2").id)
    choose("Restore", backup)
    user.sees("opens only with the key")
    user.look("dialog-key")
    choose("Open the key", key)
    user.press("From now on, encrypt")  # not ticked, where the clinic has backups of its own
    user.look("dialog-restore-encrypted")
    user.press("Restore")
    user.sees("Restored")
    assert registry.patient("<b>P2") and keys.is_encrypting(registry.folder)
    user.press("Done")


def test_the_daily_backup_stands_still_during_a_run(user, tmp_path, monkeypatch):
    def slow_read(*arguments):
        reads.append((threading.current_thread().name, visit.is_recording))
        go_on.wait(60)
        return read(*arguments)

    registry, reads, go_on, read = (
        user.window.workspace.registry,
        [],
        threading.Event(),
        packing._read,
    )
    monkeypatch.setattr(packing, "_read", slow_read)
    add_patient(registry, "P2", n_runs=3)
    visit = user.window.workspace.begin_visit(registry.patient("P1"))
    visit.prefer(protocol=asdict(replace(SHORT, trials=60)))
    visit.connect(SimulatedAmplifier(Person()))
    user.window.go("calibrate")
    (tmp_path / "disk").mkdir()
    choose_folder(registry, tmp_path / "disk")
    look_now(user)
    user.wait(lambda: reads)
    user.start_calibration()
    user.wait(lambda: visit.is_recording)
    go_on.set()
    QTest.qWait(700)
    assert len(reads) == 1
    visit.run.stop()
    user.wait(lambda: list(tmp_path.glob("disk/*/miapp-*.zip")))
    assert reads == [("backup_0", False)] * 3


def test_scores_are_typed_freely_and_stored_ones_stay(user):
    registry = user.window.workspace.registry
    patient = registry.patient("P1")
    old = [("2026-01-05", "Fugl-Meyer (arm)", 230), ("2026-01-06", "Grip ", 12.3456789012345)]
    with closing(sqlite3.connect(registry.path)) as connection, connection:
        connection.executemany(f"INSERT INTO scores VALUES ('{patient.id}', ?, ?, ?)", old)
    stored = registry.scores(patient.id)
    user.press("Details")
    table = user.front.scores
    user.press("Add a score")
    type_in(table, 2, DAY, "3.2.2026")
    type_in(table, 2, SCALE, "Fugl-Meyer upper extremity")
    type_in(table, 2, SCORE, "230")
    assert table.cell(2, DAY).text() == "2026-02-03"
    assert table.cell(2, RANGE).text() == "0 to 66 points; higher is better"
    user.press("Save")
    user.sees("Row 3: Fugl-Meyer upper extremity cannot be 230")
    type_in(table, 2, SCORE, "23/66")
    user.press("Add a score")
    type_in(table, 3, SCALE, "Modified Ashworth (wrist)")
    type_in(table, 3, SCORE, "1+")
    user.press("Add a score")
    type_in(table, 4, SCALE, "Pain")
    type_in(table, 4, SCORE, "1,5")
    user.press("Save")
    user.sees("'Pain' is not a known scale")
    user.press("New scale")
    QTest.keyClicks(user.front.highest, "10")
    user.front.better.setCurrentIndex(1)
    user.look("dialog-scale")
    user.press("Add scale")
    user.look("dialog-scores")
    user.press("Save")
    assert registry.scores(patient.id) == [
        *stored,
        ClinicalScore(date(2026, 2, 3), "Fugl-Meyer upper extremity", 23),
        ClinicalScore(date.today(), "Modified Ashworth (wrist)", 1.5),
        ClinicalScore(date.today(), "Pain", 1.5),
    ]
    user.press("Details")
    assert user.front.scores.cell(3, SCORE).text() == "1+"
    user.press("Cancel")


def test_the_summary_tells_of_interruptions_and_an_entry_is_amended_and_the_visit_moved(user):
    workspace = user.window.workspace
    registry = workspace.registry
    wrong, right = registry.patient("P1"), registry.save_patient(Patient("<b>P2"))
    visit = registry.add_visit(wrong.id)
    run = registry.add_run(visit, RunKind.FEEDBACK, Purpose(wrong.id))
    header = {"channels": ("C3",), "sfreq": 100.0, "classes": ()}
    with RunWriter(run.path, **header, metadata={"planned_trials": 40}) as writer:
        writer.write_eeg(np.ones((1, 300)), np.arange(300) / 100)
        writer.write_log("pause", 1.0, reason="The amplifier has stopped sending.")
    registry.save_run(replace(run, state="finished"))
    note_pulse(registry, Pulse(run.id, 1, "left", registry.now(), 1.5, ended=True))
    save_adverse_event(registry, visit, "severe", "<b>Seizure")
    save_answer(registry, visit, Answer("pain", 4, 0))
    workspace.begin_visit(wrong, visit)
    workspace.go("summary")
    user.sees("(The amplifier has stopped sending), ended after 0 of 40 trials")
    user.sees("told to act for 1.5 s")
    user.look("summary-interrupted")

    user.press("Amend an entry")
    user.front.grade.setCurrentText("Moderate")
    user.press("Amend")
    user.sees("No reason is given")
    user.front.reason.setText("Seen again")
    user.look("dialog-amend")
    user.press("Amend")
    assert user.sees("Moderate adverse event").endswith("<b>Seizure.")

    workspace.go("progress")
    user.wait(lambda: user.page.course)
    user.page.tabs.setCurrentIndex(1)
    user.click_row(user.page.visits, 0)
    user.look("progress-visit-changes")
    user.press("Move the visit")
    user.front.patient.setCurrentText("<b>P2")
    user.front.reason.setText("The wrong row")
    user.look("dialog-move-visit")
    user.press("Move")
    user.wait(lambda: user.window.page_name == "patient" and workspace.visit is None)
    (moved,) = registry.visits(right.id)
    assert registry.visits(wrong.id) == [] and wellbeing(registry, moved).worst("pain") == 4
