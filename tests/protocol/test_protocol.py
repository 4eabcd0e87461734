import random
from collections import Counter
from dataclasses import replace
from itertools import groupby

import pytest

from miapp.errors import MiappError
from miapp.protocol import markers
from miapp.protocol.protocol import Protocol, balanced_order
from miapp.protocol.timeline import READY_S, follow_recording


def steps_of(protocol, which=None, with_baseline=True):
    timeline = protocol.timeline(protocol.classes, protocol.trials, random.Random(0))
    return timeline.steps(which or range(protocol.trials), with_baseline=with_baseline)


def test_the_default_is_beep_at_0_cue_from_2_to_8_and_relax_to_10():
    steps = steps_of(Protocol())
    first = [(s.at_s - READY_S, "cue" if s.cued_trial == 0 else s.marker) for s in steps[1:6]]
    assert first == [(0, "trial_start"), (0, "beep"), (2, "cue"), (8, "relax"), (10, "trial_end")]
    assert Counter(s.marker for s in steps if s.cued_trial is not None) == {"left": 30, "right": 30}
    assert (steps[-1].at_s, steps[-1].marker) == (READY_S + 600, markers.RUN_END)


@pytest.mark.parametrize("labels", [("a", "b"), ("a", "b", "c"), ("a", "b", "c", "d")])
def test_the_order_is_random_balanced_and_without_long_streaks(labels):
    orders = [balanced_order(labels, 60, random.Random(seed)) for seed in range(50)]
    assert len({tuple(order) for order in orders}) == 50
    for order in orders:
        assert set(Counter(order).values()) == {60 // len(labels)}
        assert max(len(list(streak)) for _, streak in groupby(order)) <= 3


@pytest.mark.parametrize(
    ("classes", "counts"),
    [
        (("left", "right"), {"left": 18, "right": 6}),
        (("left", "right", "feet"), {"left": 18, "right": 3, "feet": 3}),
        (("left", "right", "rest"), {"left": 12, "right": 4, "rest": 8}),
        (("left", "rest"), {"left": 12, "rest": 12}),
        (("right", "feet"), {"right": 12, "feet": 12}),
    ],
)
def test_the_affected_hand_gets_its_share_all_through_a_run(classes, counts):
    protocol = Protocol(classes=classes, feedback_trials=24, affected_percent=75)
    for seed in range(10):
        labels = protocol.timeline(classes, 24, random.Random(seed), favoured="left").labels
        assert Counter(labels) == counts
        assert "right" not in classes or set(labels[:16]) & set(labels[8:]) - {"left", "rest"}
    assert len(set(Counter(protocol.timeline(classes, 24, random.Random(0)).labels).values())) == 1


def test_baseline_breaks_and_random_pauses_are_in_the_timeline():
    protocol = Protocol(trials=6, baseline_s=20, break_every=2, break_s=15, random_pause_s=2)
    steps = steps_of(protocol)
    times = {
        name: [s.at_s for s in steps if s.marker == name] for name in {s.marker for s in steps}
    }
    assert times["baseline_end"][0] - times["baseline_start"][0] == 20
    assert len(times["break"]) == 2  # none after the last trial
    assert times["ready"][1] - times["break"][0] == pytest.approx(15)
    pauses = [times["trial_start"][n + 1] - times["trial_end"][n] for n in (0, 2, 4)]
    assert len(set(pauses)) == 3 and all(0 < pause < 2 for pause in pauses)
    assert "baseline_start" not in [s.marker for s in steps_of(protocol, with_baseline=False)]


def test_the_affected_hand_follows_the_patient():
    protocol = Protocol(classes=("affected", "rest"))
    assert protocol.labels("left") == ("left", "rest")
    with pytest.raises(MiappError, match="no affected side"):
        protocol.labels(None)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"trials": 61}, "Use 62 trials"),
        ({"trials": 60.5}, "whole number"),
        ({"imagery_s": "6"}, "seconds from 2 to 30"),
        ({"imagery_s": float("nan")}, "seconds from 2 to 30"),
        ({"beep_s": 3}, "after the cue"),
        ({"classes": ("left",)}, "at least two"),
        ({"classes": ("left", "elbow")}, "no cue for 'elbow'"),
        ({"classes": ("left", "affected")}, "not both"),
        ({"name": " "}, "no name"),
    ],
)
def test_a_bad_protocol_says_what_to_change(change, words):
    with pytest.raises(MiappError, match=words):
        replace(Protocol(), **change)


@pytest.mark.parametrize("which", [[0, 1, 2, 3], [1, 2, 3], [0, 2, 3]])
def test_a_replay_is_at_each_recorded_cue_when_it_is_shown(which):
    cues = [(1.0, "left", 4.0), (9.5, "right", 4.1), (14.0, "left", 4.0), (30.0, "right", 3.0)]
    shown = []
    for step in follow_recording(2, cues).steps(which, with_baseline=True):
        if seek := markers.Seek.parse(step.marker):
            assert seek.run == 2
            lead = seek.position_s - step.at_s
        elif step.cued_trial is not None:
            shown.append((pytest.approx(step.at_s + lead), step.marker))
    assert shown == [cues[index][:2] for index in which]
