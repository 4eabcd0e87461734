"""The ways off the straight path: unnamed channels, a weak model, a stuck bar, settings."""

from dataclasses import asdict, replace

from PyQt6.QtTest import QTest

from miapp.acquisition.brain import Person
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.decoding.recipe import Recipe
from miapp.formats.read import read_recording
from miapp.ui import theme
from miapp.ui.dialogs.method import MethodDialog
from tests.rigging import SHORT, LabAmplifier, simulated_calibration


def test_a_stream_without_names_gets_a_montage_that_is_remembered(user):
    with LabAmplifier(n_channels=9) as lab:
        lab.memory = 0.92
        user.press("Start visit")
        user.press("Connect")
        user.sees("the channels have no names")
        user.look("signal-unnamed")
        user.press("Channel names")
        dialog = user.front
        QTest.keyClicks(dialog.cap, "U")
        dialog.table.cell(1, 1).setText("c3")
        user.press("Save")
        user.sees("C3 is given twice")
        dialog.table.cell(1, 1).setText("")
        dialog.offset.setValue(30)
        user.look("dialog-montage")
        user.press("Save")
        user.sees("All 7 electrodes in use are good")
        stream = user.window.workspace.amplifier.stream
        assert stream.name == lab.source_id
        user.press("Amplifier")
        assert user.page.source.is_same_source(stream)
        user.visit.connect(stream)
        assert user.window.workspace.amplifier.channels[:3] == ("C3", "Cz", "C4")
        assert user.visit.rig.device.cue_offset_ms == 30


def test_a_brainflow_board_is_added_once_and_offered_again(user):
    user.press("Start visit")
    user.press("Add a board")
    user.front.board.setCurrentIndex(user.front.board.findData("SYNTHETIC_BOARD"))
    user.press("Use this board")
    user.press("Connect")
    user.sees("electrodes")
    rig = user.visit.rig
    rig.disconnect()
    rig.connect_again(user.visit.preferences.device, [])
    assert rig.amplifier.stream.name == "BrainFlow Synthetic"


def test_a_weak_model_needs_a_reason_and_a_stuck_bar_can_be_recentred(user):
    user.press("Start visit")
    visit = user.visit
    always_left = {"left": {"C4": 2.0}, "right": {"C4": 2.0}}
    visit.connect(SimulatedAmplifier(Person(1.0, erd=always_left), speed=12))
    visit.prefer(protocol=asdict(replace(SHORT, feedback_trials=40)), adapt=False)
    visit.learning.calibration = replace(
        simulated_calibration(), score=simulated_calibration(0).score
    )
    user.press("Feedback")
    user.sees("Record another calibration run")
    user.press("Start all the same")
    user.press("Start all the same")
    user.sees("No reason is given")
    user.front.reason.setText("Patient's wish")
    user.look("dialog-override")
    user.press("Start all the same")
    user.sees("The bar keeps going to “left”")
    user.look("feedback-stuck")
    user.press("Recentre")
    user.wait(lambda: "right" in [outcome.predicted for outcome in visit.run.outcomes[6:]])
    user.wait(lambda: visit.run.live.feedback.decoder.stuck_on is None)
    visit.close()
    recording = read_recording(visit.runs()[0].path)
    assert recording.metadata["override"] == "Patient's wish"
    assert "recentre" in [entry.kind for entry in recording.log]


def test_back_up_delete_restore_and_go_dark(user, tmp_path):
    page = user.page
    user.press("Settings")
    user.press("Back up")
    user.choose_file(tmp_path / "backup.zip")
    user.sees("Everything is backed up")
    user.press("Done")
    assert user.page is page  # and so what it showed is not lost
    next(a for a in user.page.more.menu().actions() if a.text() == "Delete…").trigger()
    user.press("Delete for good")
    assert user.page.table.rowCount() == 0
    user.press("Settings")
    user.press("Restore")
    user.choose_file(tmp_path / "backup.zip")
    user.press("Restore")
    user.sees("Restored")
    light = theme.colours()
    QTest.keyClicks(user.front.theme, "D")
    user.look("dialog-settings")
    user.press("Done")
    assert user.page.table.cell(0, 0).text() == "P1"
    assert theme.colours() != light
    user.look("patient-dark")


def test_advanced_sets_the_papers_parameters_and_keeps_a_change_to_them(user):
    dialog = MethodDialog(user.window, Recipe("mst-svm"))
    dialog.open()
    dialog.fields["paper"].click()
    user.wait(lambda: dialog.fields["low_hz"].text() == "1")
    dialog.fields["high_hz"].setText("thirty")
    user.press("Use these")
    user.sees("not a value for high_hz")
    dialog.fields["high_hz"].setText("30")
    user.press("Use these")
    assert dialog.recipe == Recipe("mst-svm", {"paper": True, "high_hz": 30.0})
