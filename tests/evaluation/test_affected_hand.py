"""A good hand must not carry the verdict for a weak one, and nor must the trials left out."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import fisher_exact

import miapp
from miapp.acquisition.brain import kind_of_person
from miapp.cli.main import main
from miapp.evaluation.detecting import detect
from miapp.evaluation.detection import Detection
from miapp.evaluation.outcomes import Outcome, live_detection
from miapp.evaluation.plan import Detecting
from miapp.evaluation.splits import choose_split
from miapp.evaluation.stopping import DetectionStop
from tests.evaluation.test_detection import run_of
from tests.rigging import GIFTED, write_edf

ONE_HANDED = replace(GIFTED, channels=("C3", "Cz", "C4", "FC3"), erd=GIFTED.erd | {"left": {}})


def tried(label, hits, count, movement=None, **fields):
    return [
        Outcome(
            label,
            movement=movement or label,
            activated=number < hits,
            activation_s=1.0 if number < hits else None,
            **fields,
        )
        for number in range(count)
    ]


RUN = [
    *tried("left", 0, 16),
    *tried("right", 15, 16),
    *tried("rest", 1, 6, "left"),
    *tried("rest", 0, 4, "right"),
]


def test_the_words_lead_with_the_affected_hand():
    assert live_detection(RUN).passes and live_detection(RUN, "right").passes
    found = live_detection(RUN, "left")
    assert not found.passes and (found.hits, found.tries) == (15, 32)
    assert found.verdict(live=True) == (
        "The affected left hand moved in 0 of 16 tries. (To compare, right hand: 15 of 16.) The "
        "affected hand would have moved in 1 of 6 rests. That is no better than chance. Only "
        "imagery of the right hand is detected. Over many trials, expect 0% to 19% of the affected "
        "hand's tries, and 3% to 56% of rests."
    )


def test_a_feedback_run_names_the_good_hand_though_few_rests_were_scored_as_it():
    others = [*tried("right", 7, 8), *tried("rest", 0, 6, "left"), *tried("rest", 0, 2, "right")]
    idle, unsure = (live_detection([*tried("left", n, 24), *others], "left") for n in (2, 9))
    assert idle.meaning == (
        "That is no better than chance. Only imagery of the right hand is detected."
    )
    assert unsure.meaning == "With so few trials, luck alone can give that difference."
    assert "Only" not in live_detection(others, "left").verdict()


def test_a_hand_is_set_against_the_rests_that_were_scored_as_it():
    restless = [*tried("left", 12, 24), *tried("rest", 4, 8, "left"), *tried("rest", 0, 24, "feet")]
    expected = fisher_exact([[12, 12], [4, 4]], alternative="greater").pvalue
    assert live_detection(restless, "left").p_value == pytest.approx(expected)


def test_a_weak_hand_that_was_never_cued_does_not_pass_but_feet_are_judged_as_they_are():
    for movement, passes in (("right", False), ("feet", True)):
        run = [*tried(movement, 16, 16), *tried("rest", 0, 8, movement)]
        assert live_detection(run, "left").passes is passes


def test_another_test_cannot_pass_counts_that_do_not():
    assert not Detection(36, (1.0,) * 5, 12, 1, sequential_p=0.001).passes
    assert Detection(36, (1.0,) * 36, 12, 0, sequential_p=0.001).p_value == 0.001


def test_further_tries_cost_each_hand():
    before = live_detection(RUN, "right")
    assert before.discounted(4).p_value == pytest.approx(4 * before.p_value)


@pytest.mark.parametrize("hits", [0, 1])
def test_whether_a_trial_counts_does_not_depend_on_its_outcome(hits):
    for label in ("left", "rest"):
        assert tried(label, hits, 1, spoiled="muscle", judged_s=3.0)[0].counts
    assert not tried("left", 0, 1, spoiled="muscle", judged_s=0.5)[0].counts


@pytest.mark.parametrize("tense_in", [("left",), ("rest",), ("left", "rest")])
def test_tensing_does_not_make_noise_pass(tense_in):
    rng = random.Random(0)

    def trial(label):
        judged_s = rng.uniform(0, 4) if label in tense_in and rng.random() < 0.8 else None
        start_s = rng.uniform(0.75, 6)
        activated = rng.random() < 0.3 and start_s <= (judged_s or 6)
        return Outcome(
            label,
            spoiled=judged_s and "muscle",
            judged_s=judged_s,
            movement="left",
            activated=activated,
            activation_s=start_s if activated else None,
        )

    visits = ([trial(label) for label in ["left"] * 120 + ["rest"] * 30] for _ in range(200))
    assert sum(live_detection(visit, "left").passes for visit in visits) <= 10


@pytest.mark.parametrize("hand", ["left", "right"])
def test_the_simulated_patient_has_one_idle_hand(hand):
    idle, typical = (kind_of_person(kind, 1).erd for kind in (f"idle-{hand}", "typical"))
    assert {name: erd for name, erd in idle.items() if erd != typical[name]} == {hand: {}}


def test_calibration_ends_early_only_on_the_affected_hand():
    trials = miapp.cut_trials([run_of(ONE_HANDED, 0, 48, 16)])
    for side, ends in (("right", True), ("left", False)):
        stop = DetectionStop(miapp.Recipe("auto"), trials.channels, trials.sfreq, affected=side)
        for trial, label in zip(trials.data, trials.labels, strict=True):
            stop.add(trial, label)
        assert stop.enough is ends


def test_a_won_bet_does_not_end_calibration_without_a_margin():
    trials = miapp.cut_trials([run_of(ONE_HANDED, 1, 26, 8)])
    stop = DetectionStop(miapp.Recipe("auto"), trials.channels, trials.sfreq, affected="left")
    stop.p_value = 1e-4
    for trial, label in zip(trials.data, trials.labels, strict=True):
        stop.add(trial, label)
    assert not stop.enough


def test_a_spoiled_hit_tests_a_detector_no_more_than_a_spoiled_miss():
    trials = miapp.cut_trials([run_of(ONE_HANDED, 3, 32, 12)])
    tense = np.flatnonzero(trials.labels == "left")[1::2]
    late = trials.data[tense, :, -round(trials.sfreq) :]
    trials.data[tense, :, -late.shape[2] :] += np.random.default_rng(0).normal(0, 80, late.shape)

    def tries(moved):
        around = [
            replace(one, moved_s=1.5) if number in moved else one
            for number, one in enumerate(trials.surroundings)
        ]
        own = replace(trials, surroundings=tuple(around))
        found = detect(own, miapp.Recipe("auto"), Detecting(), choose_split(own)).detection
        return found.by_movement["left"].tries

    assert tries(moved=tense) == tries(moved=()) == 8


def test_the_commands_give_each_movement_and_the_affected_hands_verdict(tmp_path, capsys):
    file = write_edf(tmp_path / "run.edf", run_of(ONE_HANDED, 2, 32))
    common = [str(file), "--method", "csp-svm", "--json", "--events"]

    def detection(*words):
        assert main([words[0], *common, "T1=left,T2=right", *words[1:]]) == 0
        return json.loads(capsys.readouterr().out)["detection"]

    both = detection("evaluate")
    left, right = both["by_movement"].values()
    assert (left["tries"], left["passes"], right["tries"], right["passes"]) == (16, False, 16, True)
    assert both["passes"] and both["hits"] == left["hits"] + right["hits"]
    weak = detection("train", "--affected", "left", "-o", str(tmp_path / "m"))
    assert not weak["passes"] and weak["by_movement"] == both["by_movement"]
    assert miapp.load_model(tmp_path / "m").detection.verdict() == weak["verdict"]
    later = write_edf(tmp_path / "later.edf", run_of(ONE_HANDED, 4, 16))
    predict = ["predict", str(tmp_path / "m"), str(later), "--events", "T1=left,T2=right"]
    assert main([*predict, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [part["tries"] for part in result["detection"]["by_movement"].values()] == [8, 8]
    assert result["detection"]["affected"] == "left" and "Only imagery" in result["warnings"][0]
    assert main(predict) == 0
    text = capsys.readouterr().out
    assert text.index("The affected left hand") < text.index("were correct")
    few = write_edf(tmp_path / "few.edf", run_of(ONE_HANDED, 5, 6))
    untested = ["train", str(few), *common[1:], "T1=left,T2=right", "-o", str(tmp_path / "few")]
    assert main([*untested, "--affected", "left"]) == 0
    assert "affected hand has no verdict" in json.loads(capsys.readouterr().out)["warnings"][-1]
    assert main(["evaluate", *common, "T1=feet,T2=right", "--affected", "left"]) == 2
    assert "T1=left" in "".join(capsys.readouterr())
