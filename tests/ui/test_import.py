import os
from pathlib import Path
from types import SimpleNamespace

import mne
import numpy as np
import pytest
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QFileDialog, QWidget
from scipy.io import savemat

from miapp.acquisition.board import PLAYBACK, SYNTHETIC
from miapp.eeg.recording import Event, Recording
from miapp.formats.export import export_runs
from miapp.formats.read import read_recording
from miapp.ui.background import Background
from miapp.ui.dialogs.board import BoardDialog
from miapp.ui.dialogs.events import EventsDialog
from miapp.ui.dialogs.missing import LabelsDialog, RateDialog
from miapp.ui.dialogs.opening import ask_recordings
from miapp.ui.dialogs.reading import ReadingDialog
from miapp.ui.widgets import Banner
from tests.formats import misleading

TRIALS = np.random.default_rng(0).normal(0, 10, (4, 2, 200))


@pytest.fixture
def window(qtbot):
    window = QWidget()
    qtbot.addWidget(window)
    window.problem, window.background, window.chosen = Banner(), Background(window), []
    yield window
    window.background.close()


def shown(qtbot, window, kind):
    def visible():
        return [dialog for dialog in window.findChildren(kind) if dialog.isVisible()]

    qtbot.waitUntil(lambda: bool(visible()), timeout=30_000)
    return visible()[0]


def choose(qtbot, window, *paths):
    workspace = SimpleNamespace(background=window.background)
    ask_recordings(window, workspace, lambda *chosen: window.chosen.extend(chosen))
    files = shown(qtbot, window, QFileDialog)
    files.selectedFiles = lambda: list(map(str, paths))
    files.done(QFileDialog.DialogCode.Accepted)


def test_a_missing_rate_and_missing_labels_are_asked_for(qtbot, window, tmp_path):
    savemat(tmp_path / "a.mat", {"X": TRIALS})
    savemat(tmp_path / "b.mat", {"X": TRIALS, "y": [2, 2, 1, 1]})
    (tmp_path / "classes.txt").write_text("1\n2\n1\n2\n")
    choose(qtbot, window, tmp_path / "a.mat", tmp_path / "b.mat")

    rate = shown(qtbot, window, RateDialog)
    rate.ok.click()
    assert "No rate is given" in rate.problem.text()
    rate.rate.setValue(128)
    rate.ok.click()

    labels = shown(qtbot, window, LabelsDialog)
    labels.path.setText(str(tmp_path / "classes.txt"))
    labels.ok.click()

    events = shown(qtbot, window, EventsDialog)
    events.classes[None, "1"].setCurrentText("left")
    events.classes[None, "2"].setCurrentText("feet")
    events.ok.click()
    runs, maps = window.chosen
    assert [run.sfreq for run in runs] == [128, 128]
    assert ["".join(event.name for event in run.events) for run in runs] == ["1212", "2211"]
    assert maps == [{"1": "left", "2": "feet"}] * 2


def test_one_can_go_on_with_the_labelled_trials_alone(qtbot, window, tmp_path):
    savemat(tmp_path / "a.mat", {"X": TRIALS, "y": [1, 2, np.nan, np.nan], "fs": 100})
    choose(qtbot, window, tmp_path / "a.mat")
    shown(qtbot, window, LabelsDialog).skip.click()
    events = shown(qtbot, window, EventsDialog)
    assert [marker for _, marker in events.classes] == ["1", "2", "unlabelled"]


def test_a_bids_folder_opens_by_its_description(qtbot, window, tmp_path):
    run = Recording(TRIALS[0], 100, ("C3", "C4"), (Event(0, "769"), Event(1, "right_hand")))
    export_runs([run, run], tmp_path, "bids", "a")
    choose(qtbot, window, tmp_path / "dataset_description.json")
    shown(qtbot, window, EventsDialog).ok.click()
    assert window.chosen[1] == [{"769": "left", "right_hand": "right"}] * 2


def test_a_bad_file_is_named_in_the_window(qtbot, window, tmp_path):
    (tmp_path / "a.gdf").write_text("<html>")
    choose(qtbot, window, tmp_path / "a.gdf")
    qtbot.waitUntil(lambda: "a.gdf is named like GDF" in window.problem.text())


def test_the_board_dialog_keeps_only_what_the_board_needs(window, tmp_path):
    dialog = BoardDialog(window, {"board": SYNTHETIC, "serial_port": "COM3"})
    dialog.board.setCurrentText("Playback File")
    dialog.ok.click()
    assert "no such file" in dialog.problem.text()
    (tmp_path / "a.csv").touch()
    dialog.file.setText(str(tmp_path / "a.csv"))
    dialog.ok.click()
    file = str(tmp_path / "a.csv")
    assert dialog.settings == {"board": PLAYBACK, "file": file, "master_board": SYNTHETIC}


def keep_picture(dialog, name):
    if folder := os.environ.get("MIAPP_SCREENSHOTS"):
        Path(folder).mkdir(parents=True, exist_ok=True)
        QTest.qWait(150)
        dialog.grab().save(str(Path(folder) / f"{name}.png"))


def decisions(dialog):
    table = dialog.view.decisions
    return {table.cell(n, 0).text(): table.cell(n, 1).text() for n in range(table.rowCount())}


def test_a_guess_is_shown_with_the_signal_and_can_be_overruled_for_good(qtbot, window, tmp_path):
    misleading.liu_mat(tmp_path)
    (tmp_path / "miapp.toml").write_text("sfreq = 128")
    choose(qtbot, window, tmp_path / "stroke.mat")
    first = shown(qtbot, window, EventsDialog)
    assert decisions(first)["Cue (a guess)"].startswith("2 s after")
    assert not first.view.shades
    first.classes[None, "1"].setCurrentText("left")
    first.classes[None, "2"].setCurrentText("right")
    assert [shade.getRegion() for shade in first.view.shades] == [(2, 6), (10, 14), (18, 22)]
    keep_picture(first, "import")

    first.change.click()
    reading = shown(qtbot, window, ReadingDialog)
    reading.fields["cue_at"].setEditText("soon")
    reading.ok.click()
    assert "a number from" in reading.problem.text()
    keep_picture(reading, "import-settings")
    reading.fields["cue_at"].setEditText("3")
    reading.fields["channel_names"].setEditText("FC3,C3,Cz,C4,FC4")
    reading.fields["events"].setEditText("1=left,2=right")
    reading.keep.click()
    reading.ok.click()

    again = shown(qtbot, window, EventsDialog)
    assert decisions(again)["Cue"].startswith("3 s after")
    again.ok.click()
    (run,), maps = window.chosen
    assert maps == [{"1": "left", "2": "right"}]
    for recording in (run, read_recording(tmp_path / "stroke.mat")):
        assert (recording.events[0].onset_s, recording.channels[1]) == (3, "C3")


def test_an_ambiguous_file_gets_a_question(qtbot, window, tmp_path):
    savemat(tmp_path / "a.mat", {"p": TRIALS, "q": TRIALS[::-1], "y": [1, 2, 1, 2], "fs": 100})
    choose(qtbot, window, tmp_path / "a.mat")
    question = shown(qtbot, window, ReadingDialog)
    assert "p (4 x 2 x 200), q (4 x 2 x 200)" in question.problem.text()
    question.fields["variables"].setCurrentIndex(1)
    question.ok.click()
    recording = shown(qtbot, window, EventsDialog).recording
    np.testing.assert_allclose(recording.data[:, :200], TRIALS[-1], rtol=1e-6)


def test_trials_marked_as_bad_are_shown_as_left_out(qtbot, window, tmp_path):
    with mne.use_log_level("error"):
        misleading.marked_bad(tmp_path)
    choose(qtbot, window, tmp_path / "bad_raw.fif")
    dialog = shown(qtbot, window, EventsDialog)
    assert "18 trials. 6 more are left out" in dialog.view.caption.text()
    keep_picture(dialog, "import-bad")
