import numpy as np
import pytest

from miapp.eeg.cues import Cue, find_cues
from miapp.eeg.markers import class_order, parse_event_map
from miapp.eeg.recording import Event, Recording
from miapp.errors import MiappError


def marked(*events):
    return Recording(np.zeros((1, 1)), 100.0, ("Cz",), tuple(Event(*event) for event in events))


def test_numbers_match_by_value_and_a_trial_ends_by_the_next_cue():
    cues = find_cues(marked((1, "2.000000"), (4, "3")), parse_event_map("2=Left, 3.0=right"))
    assert cues == [Cue(1, "left", 3), Cue(4, "right", 4)]


def test_graz_trials_align_to_the_cue_and_rejected_ones_go():
    recording = marked(
        *[(0, "768"), (3, "769", 1.25), (8, "800")],
        *[(10, "768"), (10, "1023"), (13, "770")],
        *[(20, "768"), (23, "771"), (24, "781", 5)],
    )
    assert find_cues(recording) == [Cue(3, "left", 5), Cue(23, "feet", 6)]


def test_unknown_markers_are_listed():
    with pytest.raises(MiappError, match=r"T1 \(2x\)"):
        find_cues(marked((1, "T1"), (9, "T1")))


@pytest.mark.parametrize("text", ["", "T1", "T1=", "T1=left,T1=right", "2=left,2.0=right"])
def test_a_malformed_event_map_is_refused(text):
    with pytest.raises(MiappError):
        parse_event_map(text)


def test_known_classes_come_first():
    assert class_order(["both", "feet", "right", "left"]) == ("left", "right", "feet", "both")


def test_a_markers_own_name_comes_before_its_other_names():
    assert find_cues(marked((1, "S1"), (9, "1")), {"1": "left"}) == [Cue(9, "left", 4)]
    assert find_cues(marked((1, "cue/1"), (9, "11")), {"1": "left"}) == [Cue(1, "left", 4)]


def test_a_cue_that_is_marked_twice_is_one_trial():
    recording = marked((1, "769"), (1.01, "left", 5), (9, "right", 5), (9, "770", 5))
    assert find_cues(recording) == [Cue(1.01, "left", 5), Cue(9, "right", 5)]
