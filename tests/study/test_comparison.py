from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from miapp.decoding.prior import SEEN
from miapp.eeg.trials import cut_trials
from miapp.evaluation.detection import Detection
from miapp.evaluation.evaluation import Decisions, Evaluation, TimeCourse
from miapp.evaluation.paired import holm, mcnemar, signed_rank
from miapp.reports import comparison as tables
from miapp.study.comparison import Comparison
from miapp.study.store import trials_digest
from tests.decoding.synthetic import as_recording, make_trials


def outcome(hits, n=40, first=0):
    """Balanced, independent trials, of which `hits` from the `first` on are right."""
    classes = ("left", "right")
    labels = tuple(classes[i % 2] for i in range(n))
    predicted = tuple(classes[(i + (not first <= i < first + hits)) % 2] for i in range(n))
    main = Decisions("made up", False, classes, labels, predicted)
    return Evaluation(main, None, TimeCourse([1.0], [hits / n], [0.0]), None, ())


def compared(**hits):
    results = {m: {f"P{i}": outcome(h) for i, h in enumerate(each)} for m, each in hits.items()}
    return Comparison(results, tuple(max(results.values(), key=len)))


@pytest.mark.parametrize("seed", range(4))
def test_the_signed_rank_test_matches_scipy(seed):
    rng = np.random.default_rng(seed)
    smooth, tied = rng.normal(0.4, 1, 20), rng.integers(-2, 5, 7)
    assert signed_rank(smooth) == pytest.approx(stats.wilcoxon(smooth, method="exact").pvalue)
    exact = stats.wilcoxon(tied, method=stats.PermutationMethod())
    assert signed_rank(tied / 45) == pytest.approx(exact.pvalue)


def test_methods_that_agree_do_not_differ():
    assert signed_rank([0.0] * 8) == 1
    assert mcnemar(np.ones(9, bool), np.ones(9, bool), False) == 1


def test_holm_steps_down():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([]) == []


def test_one_person_is_tested_by_trial():
    (pair,) = Comparison({"a": {"P": outcome(20)}, "b": {"P": outcome(30, first=2)}}, ("P",)).pairs
    assert (pair.better, pair.test, pair.n, pair.difference) == ("b", "McNemar", 40, 0.25)
    assert pair.p_value == pytest.approx(stats.binomtest(12, 14).pvalue)


def test_a_cohort_is_tested_by_person_and_corrected():
    low = np.arange(20, 28)
    comparison = compared(a=low, b=low + 8, c=low[::-1])
    assert [pair.corrected_p_value for pair in comparison.pairs] == [3 * 2 / 2**8] * 2 + [1]
    assert "ahead of all the others" in comparison.verdict
    expected = stats.ttest_1samp(low / 40, 0).confidence_interval()
    assert comparison.summaries["a"].interval == pytest.approx(expected)


def test_the_best_of_several_needs_more():
    assert compared(a=[26]).best().above_chance
    best = compared(a=[26], b=[20], c=[18]).best()
    assert (best.method, best.above_chance) == ("a", False)
    assert "no better than chance" in best.verdict


@pytest.mark.parametrize("n_people", [1, 4])
def test_the_best_of_eight_guessers_is_rarely_above_chance(n_people):
    made, people = [outcome(hits) for hits in range(41)], tuple("PQRS"[:n_people])
    verdicts = []
    for study in np.random.default_rng(0).binomial(40, 0.5, (600, 8, n_people)):
        results = {
            m: {p: made[h] for p, h in zip(people, row, strict=True)} for m, row in enumerate(study)
        }
        verdicts.append(Comparison(results, people).best().above_chance)
    assert 0 < np.mean(verdicts) <= 0.065


def test_the_verdict_names_a_method_whose_prior_has_seen_the_recordings():
    results = {"auto": {"P": replace(outcome(38), notes=(SEEN,))}, "b": {"P": outcome(22)}}
    assert Comparison(results, ("P",)).verdict.endswith(f"But for auto: {SEEN}")
    assert SEEN not in compared(auto=[38], b=[22]).verdict


def test_a_method_cannot_win_by_failing_on_the_hard_people():
    comparison = compared(a=[38, 20, 21], b=[36], c=[])
    assert comparison.best().method == "a"
    assert "different people" in " ".join(comparison.warnings)


def test_hits_and_false_activations_stand_beside_the_accuracy():
    detections = {
        "P": Detection(tries=20, latencies_s=(1.0,) * 18, rests=10, false_activations=1),
        "Q": Detection(tries=20, latencies_s=(1.0,) * 4, rests=10, false_activations=2),
        "R": None,
    }
    results = {who: replace(outcome(30), detection=one) for who, one in detections.items()}
    comparison = Comparison({"a": results}, tuple(results))
    row = dict(zip(*tables.method_cells(comparison), strict=True))
    assert (row["Accuracy"], row["Hits"], row["False"]) == ("75.0%", "55%", "15%")
    assert tables.detection_cells(comparison)[1] == ["a", "22 of 40", "3 of 20", "1 of 2"]
    people = [row[-2:] for row in tables.subject_cells(comparison)[1:]]
    assert people == [["18 of 20", "1 of 10"], ["4 of 20", "2 of 10"], ["–", "–"]]


def test_a_result_is_not_resumed_if_only_the_rest_between_trials_differs():
    trials = cut_trials([as_recording(make_trials(4))])
    first, *others = trials.surroundings
    changed = replace(trials, surroundings=(replace(first, rest=first.rest + 1), *others))
    assert trials_digest(changed) != trials_digest(trials)
