"""BrainFlow's synthetic and playback boards; no hardware is tried."""

import json
import sys
from contextlib import closing

import numpy as np
import pylsl
import pytest

from miapp.acquisition.board import PLAYBACK, SYNTHETIC, BoardAmplifier, board_names
from miapp.errors import MiappError
from miapp.session.rig.rig import Rig
from miapp.stimulus.window import PatientWindow
from miapp.storage.record.registry import Registry
from tests.rigging import wait_for


@pytest.fixture
def rig(tmp_path):
    with closing(Rig(Registry(tmp_path / "data"), PatientWindow())) as rig:
        yield rig


def test_the_synthetic_board_streams_on_this_computers_clock_and_is_reopened(rig):
    board = BoardAmplifier(json.loads(json.dumps({"board": SYNTHETIC})))
    amplifier = rig.connect(board)
    assert (amplifier.sfreq, amplifier.channels[:4]) == (250, ("Fz", "C3", "Cz", "C4"))
    assert amplifier.stream.device == "BrainFlow Synthetic (16 channels)"
    total = wait_for(lambda: amplifier.buffer.total)
    assert abs(amplifier.buffer.times(total - 1, total)[0] - pylsl.local_clock()) < 5
    assert not any("clock" in warning for warning in amplifier.warnings)

    board.board.stop_stream()
    wait_for(lambda: amplifier.problem)
    wait_for(lambda: not amplifier.problem and amplifier.breaks)
    rig.disconnect()
    assert not board.board.is_prepared()


def test_the_playback_board_delivers_its_file_sample_for_sample(rig, tmp_path):
    table = np.zeros((2500, 24))  # a Cyton's rows
    table[:, 1:9] = np.random.default_rng(0).normal(0, 20, (2500, 8)).round(2)
    table[:, 22] = 1.7e9 + np.arange(2500) / 250
    np.savetxt(tmp_path / "cyton.csv", table, "%.6f", "\t")
    settings = {
        "board": PLAYBACK,
        "file": str(tmp_path / "cyton.csv"),
        "master_board": "CYTON_BOARD",
    }
    amplifier, chunks = rig.connect(BoardAmplifier(settings)), []
    amplifier.subscribe(lambda chunk: chunks.append(chunk.samples))
    wait_for(lambda: sum(chunk.shape[1] for chunk in chunks) > 100)
    got, eeg = np.hstack(chunks).T, table[:, 1:9].astype(np.float32)
    (first,) = np.flatnonzero((eeg == got[0]).all(axis=1))
    np.testing.assert_array_equal(got, eeg.take(first + np.arange(len(got)), 0, mode="wrap"))
    assert amplifier.channels[0] == "Ch1"  # where a Cyton's leads are is for the operator to say


def test_what_cannot_be_opened_is_named(rig, tmp_path):
    with pytest.raises(MiappError, match="no EEG board 'TOASTER'"):
        BoardAmplifier({"board": "TOASTER"})
    settings = {"board": PLAYBACK, "file": str(tmp_path / "none"), "master_board": SYNTHETIC}
    with pytest.raises(MiappError, match="Playback File cannot be opened"):
        rig.connect(BoardAmplifier(settings))


def test_without_brainflow_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    with pytest.raises(MiappError, match=r"miapp\[brainflow\]"):
        board_names()


def test_a_lossy_radio_link_shows_in_the_packet_counter(rig, tmp_path):
    table = np.zeros((2500, 24))
    table[:, 0], table[:, 22] = np.arange(2500) % 256, 1.7e9 + np.arange(2500) / 250
    table[:, 1:9] = np.random.default_rng(0).normal(0, 20, (2500, 8))
    np.savetxt(tmp_path / "cyton.csv", table[np.arange(2500) % 50 != 7], "%.6f", "\t")
    settings = {"file": str(tmp_path / "cyton.csv"), "master_board": "CYTON_BOARD"}
    amplifier = rig.connect(BoardAmplifier({"board": PLAYBACK, **settings}))
    wait_for(lambda: amplifier.buffer.total > 250)
    assert amplifier.lost_samples == pytest.approx(amplifier.buffer.total / 50, abs=2)
    assert any("Samples lost" in warning for warning in amplifier.warnings)
    assert "Accel 1" in [role.name for role in amplifier.inputs.others]
