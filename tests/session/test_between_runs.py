"""Keys and faults that fall between two runs of a plan, by a fake clock."""

import threading

import pytest

from miapp.errors import MiappError
from miapp.session.visit.conductor import State
from miapp.stimulus import messages
from miapp.storage.record.reviews import save_review, unreviewed
from tests.session.test_any_moment import Ward

GONE = messages.Gone("The patient's screen has closed.")


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        yield Ward(tmp_path_factory.mktemp("ward"), patch, seed=0)


@pytest.fixture
def conductor(ward):
    """Armed, in the first run of a plan."""
    ward.do_end()
    ward.do_wait()
    ward.do_carry_on()
    assert ward.conductor.state is State.RUNNING
    return ward.conductor


def tick_through_a_rest(ward):
    for _ in range(2):
        ward.conductor.tick()
        ward.now += 2 * ward.conductor.plan.rest_s


@pytest.mark.parametrize("is_skipped", [False, True])
def test_a_pause_just_as_a_run_ends_holds_the_rest(ward, conductor, is_skipped):
    if is_skipped:
        conductor.skip()
    ward.run.stop(wait=True)
    conductor.press(messages.TOGGLE_PAUSE)
    tick_through_a_rest(ward)
    assert (conductor.state, conductor.held_because) == (State.HELD, "Paused.")


def test_a_pause_that_was_ended_holds_no_rest(ward, conductor):
    conductor.pause()
    conductor.go_on()
    ward.run.stop(wait=True)
    conductor.tick()
    assert conductor.state is State.RESTING


def test_going_on_brings_a_dead_screen_back_at_once_and_lets_its_last_report_through(
    ward, conductor, monkeypatch
):
    def open_again(appearance):
        """The real one waits for the thread that reads the dead window's reports."""
        reader = threading.Thread(target=window.watcher, args=[GONE], daemon=True)
        reader.start()
        reader.join(5)
        assert not reader.is_alive()
        window.failure = None

    window = ward.rig.window
    ward.run.stop(wait=True)
    conductor.tick()
    monkeypatch.setattr(window, "open", open_again, raising=False)
    window.failure, window.appearance = GONE.reason, messages.Appearance()
    window.watcher(GONE)
    assert conductor.state is State.HELD
    conductor.go_on()
    conductor.tick()
    assert window.failure is None and ward.run is None


def test_esc_disarms_while_a_run_is_being_started(ward, conductor, monkeypatch):
    def start_slowly(*_):
        key.start()
        key.join(0.3)
        was_armed.append(ward.rig.stimulator.armed is not None)

    key, was_armed = threading.Thread(target=conductor.press, args=[messages.STOP]), []
    ward.run.stop(wait=True)
    monkeypatch.setattr("miapp.session.visit.starting.start_feedback", start_slowly)
    tick_through_a_rest(ward)
    key.join()
    conductor.tick()
    assert was_armed == [False] and conductor.state is State.HELD


def test_a_severe_event_ends_the_plan_and_nothing_starts_until_it_is_reviewed(ward, conductor):
    conductor.see_to_the_patient()
    conductor.record_adverse_event("severe", "Seizure")
    conductor.go_on()
    ward.do_wait()
    conductor.tick()
    assert conductor.state is State.DONE and ward.run is None
    for start in (
        conductor.start_feedback,
        conductor.start_calibration,
        conductor.start_watched_practice,
    ):
        with pytest.raises(MiappError, match=r"Seizure\. Not yet reviewed"):
            start()
    (seizure,) = unreviewed(ward.registry, ward.visit.patient.id)
    save_review(ward.registry, seizure, "Seen by the neurologist")
    ward.do_carry_on()
    assert conductor.state is State.RUNNING
