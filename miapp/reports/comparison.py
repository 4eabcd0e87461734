"""A comparison as tables: of text for people, and of numbers for spreadsheets."""

from dataclasses import asdict

from miapp.evaluation.evaluation import Evaluation, TimeCourse
from miapp.study.comparison import Activations, Comparison, activations

Cells = list[list[str]]  # the headings, then the rows
MAXIMUM_CAVEAT = "A maximum is picked after the fact, so it flatters."
HITS_AND_FALSE = (
    "Hits: tries in which the hand would have moved. False: rests in which it would have too."
)


def method_cells(comparison: Comparison) -> Cells:
    rows = [
        [
            name,
            f"{summary.accuracy:.1%}",
            "{:.0%} to {:.0%}".format(*summary.interval),
            *_rates(summary.activations),
            _percent(summary.held_out if _is_crossed(comparison) else summary.cross_validated),
            f"{summary.kappa:.2f}",
            f"{summary.bits_per_trial:.2f}",
            f"{summary.n_above_chance} of {summary.n_subjects}",
        ]
        for name, summary in comparison.summaries.items()
    ]
    beside = "Hold-out" if _is_crossed(comparison) else "Cross-validated"
    return [
        [
            *("Method", "Accuracy", "95% interval", "Hits", "False"),
            *(beside, "Kappa", "Bits/trial", "Above chance"),
        ],
        *rows,
    ]


def subject_cells(comparison: Comparison) -> Cells:
    rows = []
    for subject in comparison.subjects:
        results, best = (
            [of.get(subject) for of in comparison.results.values()],
            comparison.best(subject),
        )
        evaluation = comparison.results[best.method][subject]
        score = evaluation.score
        rows.append(
            [
                *(subject, str(score.n_trials), f"{score.chance:.0%}"),
                "yes" if best.above_chance else "no",
                *(_percent(result.score.accuracy if result else None) for result in results),
                *_counts(activations([evaluation])),
            ]
        )
    return [["Person", "Trials", "Chance", "Above it", *comparison.results, "Hits", "False"], *rows]


def detection_cells(comparison: Comparison) -> Cells:
    rows = [
        [name, *_counts(counts), f"{counts.n_passing} of {counts.n_subjects}"]
        for name, summary in comparison.summaries.items()
        if (counts := summary.activations).tries
    ]
    return [
        ["Method", "Hits in tries", "False activations in rests", "People beyond chance"],
        *rows,
    ]


def _rates(counts: Activations) -> list[str]:
    return ["–" if rate is None else f"{rate:.0%}" for rate in (counts.hit_rate, counts.false_rate)]


def _counts(counts: Activations) -> list[str]:
    pairs = ((counts.hits, counts.tries), (counts.false_activations, counts.rests))
    return [f"{count} of {total}" if total else "–" for count, total in pairs]


def pair_cells(comparison: Comparison) -> Cells:
    rows = [
        [
            *(pair.better, pair.worse, f"{100 * pair.difference:.1f}"),
            f"{pair.test}, {pair.n} {'trials' if pair.test == 'McNemar' else 'people'}",
            *(f"{pair.p_value:.2g}", f"{pair.corrected_p_value:.2g}"),
            "yes" if pair.differ else "unproven",
        ]
        for pair in comparison.pairs
    ]
    return [["Ahead", "Behind", "Lead (points)", "Test", "p", "Corrected p", "Differ"], *rows]


def permutation_cells(comparison: Comparison) -> Cells:
    rows = [
        [subject, method, f"{test.mean_accuracy:.1%}", f"{test.p_value:.2g}"]
        for method, results in comparison.results.items()
        for subject, result in results.items()
        if (test := result.permutation)
    ]
    return [["Person", "Method", "With shuffled labels", "p"], *rows]


def course_cells(course: TimeCourse) -> Cells:
    return [
        ["Seconds", *(f"{time:.1f}" for time in course.times_s)],
        ["Accuracy", *(f"{accuracy:.0%}" for accuracy in course.accuracy)],
        ["Kappa", *(f"{kappa:.2f}" for kappa in course.kappa)],
    ]


def further_findings(evaluation: Evaluation) -> list[str]:
    """What there is to say besides the main score."""
    lines = []
    if beside := evaluation.beside:
        lines.append(f"With {beside.scheme}: {beside.score.verdict}")
    if test := evaluation.permutation:
        lines.append(
            f"With the labels shuffled {test.n} times, {test.mean_accuracy:.0%} were correct on "
            f"average: p = {test.p_value:.2g}."
        )
    (at, accuracy), (kappa_at, kappa) = map(evaluation.course.maximum, ("accuracy", "kappa"))
    maxima = (
        f"Maximum accuracy {accuracy:.0%} at {at:.1f} s, kappa {kappa:.2f} at {kappa_at:.1f} s."
    )
    return [*lines, f"{maxima} {MAXIMUM_CAVEAT}"]


def result_rows(comparison: Comparison) -> list[dict[str, object]]:
    """One for each person and method, and one for each failure."""
    rows = [
        {"subject": subject, "method": method} | _numbers(of[subject])
        for subject in comparison.subjects
        for method, of in comparison.results.items()
        if subject in of
    ]
    return rows + [
        {"subject": failure.subject, "method": failure.method, "problem": failure.message}
        for failure in comparison.failures
    ]


def _numbers(evaluation: Evaluation) -> dict[str, object]:
    score, crossed, held = evaluation.score, evaluation.cross_validation, evaluation.hold_out
    values: dict[str, object] = {
        "scheme": evaluation.main.scheme,
        "n_trials": score.n_trials,
        "accuracy": score.accuracy,
        "interval_low": score.interval[0],
        "interval_high": score.interval[1],
        "chance": score.chance,
        "p_value": score.p_value,
        "above_chance": score.above_chance,
        "kappa": score.kappa,
        "itr_bits_per_trial": score.bits_per_trial,
        "cross_validation_accuracy": crossed and crossed.score.accuracy,
        "hold_out_accuracy": held and held.score.accuracy,
    }
    values |= {f"recall_{name}": share for name, share in score.recall.items()}
    for measure in ("accuracy", "kappa"):
        time, value = evaluation.course.maximum(measure)
        values |= {f"maximum_{measure}": value, f"maximum_{measure}_at_s": time}
    if evaluation.permutation:
        values |= {f"permutation_{k}": v for k, v in asdict(evaluation.permutation).items()}
    values["notes"] = " ".join(evaluation.notes)
    for key in ("hits", "tries", "hit_rate", "false_activations", "rests", "false_rate"):
        values[key] = getattr(evaluation.detection, key, None)
    return values | {"detection_passes": evaluation.detection and evaluation.detection.passes}


def _is_crossed(comparison: Comparison) -> bool:
    return all(r.main.cross_validated for of in comparison.results.values() for r in of.values())


def _percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.1%}"
