import os
import signal
import subprocess
import time
from dataclasses import asdict, replace

import numpy as np
import pylsl
import pytest

from miapp.acquisition import streams
from miapp.errors import MiappError
from miapp.evaluation.outcomes import live_score, stored_outcomes
from miapp.evaluation.prediction import predict_recording
from miapp.formats.read import read_recording
from miapp.protocol import markers
from miapp.session.run.run import UPDATE_S
from miapp.session.visit import starting, training_plans
from miapp.session.visit.conductor import Conductor
from miapp.stimulus import messages
from miapp.storage.record.records import ModelRecord
from tests.rigging import AWKWARD_TEXT, SHORT, simulated_calibration, start_all_the_same, wait_for


def finish(visit):
    wait_for(lambda: visit.run.finished)
    visit.collect()
    return read_recording(visit.runs()[-1].path)


def in_imagery(run, after=0):
    return wait_for(lambda: len(run.outcomes) >= after and run.scene in run.timeline.labels)


def names(recording):
    return [event.name for event in recording.events]


@pytest.fixture
def levels(visit, monkeypatch):
    """Each feedback level that goes to the real window."""
    sent, send = [], visit.rig.window.send

    def tap(order):
        if isinstance(order, messages.Level):
            sent.append((order.trial, order.level))
        send(order)

    monkeypatch.setattr(visit.rig.window, "send", tap)
    return sent


def test_markers_go_out_over_lsl_and_into_the_file_with_the_same_stamps(visit):
    inlet = pylsl.StreamInlet(streams.find(visit.rig.source_id).info)
    inlet.open_stream(10)
    starting.start_calibration(visit)
    in_imagery(visit.run)
    visit.run.note(AWKWARD_TEXT)
    recording = finish(visit)
    texts, stamps = inlet.pull_chunk(1.0)
    assert [(time, text) for time, (text,) in zip(stamps, texts, strict=True)] == list(
        visit.run.markers
    )
    cues = [event for event in recording.events if event.name in SHORT.classes]
    flips = [time for time, text in visit.run.markers if text in SHORT.classes]
    assert [cue.name for cue in cues] == visit.run.timeline.labels
    np.testing.assert_allclose(np.diff([c.onset_s for c in cues]), 6 * np.diff(flips), atol=0.01)
    assert markers.NOTE_PREFIX + AWKWARD_TEXT in names(recording)
    assert visit.runs()[-1].path.stat().st_mode & 0o077 == 0


def test_a_pause_repeats_the_trial_and_both_screens_can_pause_resume_and_stop(visit):
    def press(key):
        subprocess.run(["xdotool", "mousemove", "960", "540", "key", key], check=True)

    visit.prefer(protocol=asdict(replace(SHORT, imagery_s=8)))
    conductor = Conductor(visit)
    conductor.start_calibration()
    run = visit.run
    in_imagery(run, after=1)
    conductor.pause()
    wait_for(lambda: run.scene == markers.PAUSE)
    press("space")
    in_imagery(run, after=2)
    press("space")
    wait_for(lambda: run.scene == markers.PAUSE)
    conductor.go_on()
    wait_for(lambda: len(run.outcomes) == 3)
    press("Escape")
    recording = finish(visit)
    assert [o.label for o in stored_outcomes(recording)] == run.timeline.labels[:3]
    assert names(recording).count(markers.PAUSE) == names(recording).count(markers.RESUME) == 2
    assert markers.TRIAL_ABORTED in names(recording)


def test_feedback_is_frequent_and_the_file_gives_the_same_decisions_after_recentring(visit, levels):
    visit.prefer(protocol=asdict(replace(SHORT, feedback_trials=8)), positive_only=True)
    starting.start_feedback(visit)
    visit.run.live.wants_recentre = True  # waits until it has seen each class twice
    recording = finish(visit)
    assert "recentre" in [entry.kind for entry in recording.log]
    again = predict_recording(visit.learning.calibration.model, recording)
    assert [p.probabilities for p in again] == [o.probabilities for o in visit.run.outcomes]
    assert UPDATE_S <= 0.1 and {trial for trial, _ in levels} == set(range(8))
    assert min(level for _, level in levels if level is not None) == 0
    timing = next(entry.fields for entry in recording.log if entry.kind == "timing")
    assert timing["feedback_delay_p95_ms"] > 0 and timing["late_frames"] >= 0


def test_clenching_the_jaw_earns_nothing(visit, levels):
    starting.start_feedback(visit)
    wait_for(lambda: len(visit.run.outcomes) == 2)
    visit.rig.built_in.brain.clenching = True
    finish(visit)
    outcomes = visit.run.outcomes
    assert [o.spoiled for o in outcomes[:2]] == [None, None]
    assert (outcomes[3].spoiled, outcomes[3].rewarded) == ("muscle activity", False)
    assert {level for trial, level in levels if trial == 3} <= {0.0, None}
    assert live_score(outcomes).n_trials == sum(not o.spoiled for o in outcomes) < 4


def test_sham_moves_the_bar_without_the_eeg_and_is_recorded_as_sham(visit, levels):
    visit.prefer(sham=True, difficulty="hard")
    starting.start_feedback(visit)
    recording = finish(visit)
    assert recording.metadata["sham"] is True
    real = [(2 * o.probabilities[o.label] - 1) / 0.95 for o in visit.run.outcomes]
    shown = list(dict(levels).values())
    assert np.abs(shown).max() > 0.05 and not np.allclose(shown, np.clip(real, -1, 1), atol=0.01)


def test_a_model_at_chance_needs_a_reason_which_is_recorded(visit):
    visit.learning.calibration = simulated_calibration(skill=0)
    with pytest.raises(MiappError, match="no better than chance"):
        starting.start_feedback(visit)
    assert visit.record is None
    start_all_the_same(visit, "To try it")
    wait_for(lambda: visit.run.outcomes)
    visit.run.stop()
    assert finish(visit).metadata["override"] == "To try it"


def test_a_model_is_refused_for_an_excluded_channel_or_an_unlearnt_class(visit):
    visit.prefer(excluded=("C3",))
    with pytest.raises(MiappError, match="needs C3"):
        starting.start_feedback(visit)
    visit.prefer(excluded=(), protocol=asdict(replace(SHORT, classes=("left", "feet"))))
    with pytest.raises(MiappError, match="cues feet"):
        starting.start_feedback(visit)


def test_a_model_from_practice_is_refused_on_another_amplifier(visit, tmp_path):
    visit.learning.record = ModelRecord(1, 1, tmp_path, "Replayed recording (64 channels)", True)
    with pytest.raises(MiappError, match="not from this patient's EEG"):
        starting.start_feedback(visit)


def test_when_the_amplifier_stops_the_run_pauses_reconnects_and_repeats_the_trial(visit):
    visit.prefer(protocol=asdict(replace(SHORT, trials=2, imagery_s=12)))
    starting.start_calibration(visit)
    run, simulator = visit.run, visit.rig.built_in
    in_imagery(run, after=1)
    simulator.stop()
    wait_for(lambda: run.scene == markers.PAUSE)
    assert (run.held_because, len(run.outcomes)) == ("The amplifier has stopped sending.", 1)
    simulator.start(visit.rig.source_id)
    recording = finish(visit)
    assert [o.label for o in stored_outcomes(recording)] == run.timeline.labels
    (gap,) = recording.breaks
    assert [e.onset_s for e in recording.events if e.name in SHORT.classes][
        1
    ] * recording.sfreq > gap


def test_when_the_patient_window_dies_recording_goes_on_and_it_can_be_restarted(visit):
    starting.start_calibration(visit)
    run = visit.run
    in_imagery(run, after=1)
    os.kill(visit.rig.window.pid, signal.SIGKILL)
    wait_for(lambda: run.held_because == "The patient's screen has closed.")
    run.resume()
    recording = finish(visit)
    assert len(stored_outcomes(recording)) == 4
    first, last = run.markers[0][0], run.markers[-1][0]
    assert not recording.breaks
    assert recording.duration_s == pytest.approx(6 * (last - first), rel=0.05)


def test_a_fault_in_decoding_does_not_end_the_recording(visit, monkeypatch):
    starting.start_feedback(visit)
    monkeypatch.setattr(visit.run.live.feedback.decoder, "probabilities", lambda _: 1 / 0)
    recording = finish(visit)
    assert len(stored_outcomes(recording)) == 4
    assert "recording goes on" in visit.run.notice


def test_training_can_be_cancelled_or_die_and_then_be_done_again(visit):
    visit.prefer(protocol=asdict(replace(SHORT, trials=10)), method="csp-svm")
    starting.start_calibration(visit)
    finish(visit)
    visit.learning.start(training_plans.training_plan(visit))
    visit.learning.job.cancel()
    visit.collect()
    assert visit.learning.job is visit.learning.trained is None
    visit.learning.start(training_plans.training_plan(visit))
    os.kill(visit.learning.job.pid, signal.SIGKILL)
    wait_for(lambda: visit.learning.job.done)
    with pytest.raises(MiappError, match="stopped unexpectedly"):
        visit.collect()
    visit.learning.start(training_plans.training_plan(visit))
    wait_for(lambda: visit.learning.job.done)
    visit.collect()
    assert visit.learning.calibration.score.n_trials == sum(
        mark.used for mark in visit.learning.trained.marks
    )
    assert visit.learning.record.path.is_file()


def test_a_cue_that_a_stalled_window_hardly_showed_is_repeated(visit):
    visit.prefer(end_early=False, protocol=asdict(replace(SHORT, trials=6)))
    starting.start_calibration(visit)
    wait_for(lambda: visit.run.outcomes)
    os.kill(visit.rig.window.pid, signal.SIGSTOP)
    time.sleep(1.4)  # two trials at this speed, and too short to count as a hang
    os.kill(visit.rig.window.pid, signal.SIGCONT)
    wait_for(lambda: visit.run.paused or visit.run.finished, 60)
    visit.run.resume()
    wait_for(lambda: visit.run.finished, 60)
    visit.collect()
    cues = [
        e.onset_s for e in read_recording(visit.runs()[0].path).events if e.name in SHORT.classes
    ]
    assert len(cues) == 6 and np.diff(cues).min() > SHORT.imagery_s
