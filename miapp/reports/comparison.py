"""A comparison as tables: of text for people, and of numbers for spreadsheets."""

from dataclasses import asdict

from miapp.evaluation.detection import out_of
from miapp.evaluation.evaluation import Evaluation, TimeCourse
from miapp.language import formatted, listed, sentences, tr, tr_context, tr_plural
from miapp.study.comparison import Activations, Comparison, activations

Cells = list[list[str]]  # the headings, then the rows
MAXIMUM_CAVEAT = tr("A maximum is picked after the fact, so it flatters.")
HITS_AND_FALSE = tr(
    "Hits: tries in which the hand would have moved. False: rests in which it would have too."
)


def method_cells(comparison: Comparison) -> Cells:
    rows = [
        [
            name,
            formatted(summary.accuracy, ".1%"),
            tr("{low:.0%} to {high:.0%}", low=summary.interval[0], high=summary.interval[1]),
            *_rates(summary.activations),
            _percent(summary.held_out if _is_crossed(comparison) else summary.cross_validated),
            formatted(summary.kappa, ".2f"),
            formatted(summary.bits_per_trial, ".2f"),
            out_of(summary.n_above_chance, summary.n_subjects),
        ]
        for name, summary in comparison.summaries.items()
    ]
    beside = tr("Hold-out") if _is_crossed(comparison) else tr("Cross-validated")
    return [
        [
            *(
                tr("Method"),
                tr("Accuracy"),
                tr("95% interval"),
                tr("Hits"),
                tr_context("false activations", "False"),
            ),
            *(beside, tr("Kappa"), tr("Bits/trial"), tr("Above chance")),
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
                *(subject, str(score.n_trials), formatted(score.chance, ".0%")),
                tr("yes") if best.above_chance else tr("no"),
                *(_percent(result.score.accuracy if result else None) for result in results),
                *_counts(activations([evaluation])),
            ]
        )
    return [
        [
            tr("Person"),
            tr("Trials"),
            tr_context("what guessing gives", "Chance"),
            tr("Above it"),
            *comparison.results,
            tr("Hits"),
            tr_context("false activations", "False"),
        ],
        *rows,
    ]


def detection_cells(comparison: Comparison) -> Cells:
    rows = [
        [name, *_counts(counts), out_of(counts.n_passing, counts.n_subjects)]
        for name, summary in comparison.summaries.items()
        if (counts := summary.activations).tries
    ]
    return [
        [
            tr("Method"),
            tr("Hits in tries"),
            tr("False activations in rests"),
            tr("People beyond chance"),
        ],
        *rows,
    ]


def _rates(counts: Activations) -> list[str]:
    return [
        "–" if rate is None else formatted(rate, ".0%")
        for rate in (counts.hit_rate, counts.false_rate)
    ]


def _counts(counts: Activations) -> list[str]:
    pairs = ((counts.hits, counts.tries), (counts.false_activations, counts.rests))
    return [out_of(count, total) if total else "–" for count, total in pairs]


def pair_cells(comparison: Comparison) -> Cells:
    rows = [
        [
            *(pair.better, pair.worse, formatted(100 * pair.difference, ".1f")),
            listed([pair.test, _trials(pair.n) if pair.test == "McNemar" else _people(pair.n)]),
            *(formatted(pair.p_value, ".2g"), formatted(pair.corrected_p_value, ".2g")),
            tr("yes") if pair.differ else tr("unproven"),
        ]
        for pair in comparison.pairs
    ]
    return [
        [
            tr_context("two methods compared", "Ahead"),
            tr_context("two methods compared", "Behind"),
            tr_context("two methods compared", "Lead (points)"),
            tr_context("two methods compared", "Test"),
            "p",
            tr("Corrected p"),
            tr_context("two methods compared", "Differ"),
        ],
        *rows,
    ]


def _trials(count: int) -> str:
    return tr_plural("{count} trial", "{count} trials", count)


def _people(count: int) -> str:
    return tr_plural("{count} person", "{count} people", count)


def permutation_cells(comparison: Comparison) -> Cells:
    rows = [
        [subject, method, formatted(test.mean_accuracy, ".1%"), formatted(test.p_value, ".2g")]
        for method, results in comparison.results.items()
        for subject, result in results.items()
        if (test := result.permutation)
    ]
    return [[tr("Person"), tr("Method"), tr("With shuffled labels"), "p"], *rows]


def course_cells(course: TimeCourse) -> Cells:
    return [
        [tr("Seconds"), *(formatted(time, ".1f") for time in course.times_s)],
        [tr("Accuracy"), *(formatted(accuracy, ".0%") for accuracy in course.accuracy)],
        [tr("Kappa"), *(formatted(kappa, ".2f") for kappa in course.kappa)],
    ]


def further_findings(evaluation: Evaluation) -> list[str]:
    """What there is to say besides the main score."""
    lines: list[str] = []
    if beside := evaluation.beside:
        # Translators: the way of testing is a self-standing name, and the verdict whole sentences.
        lines.append(
            tr(
                "With {way_of_testing}: {verdict}",
                way_of_testing=beside.scheme,
                verdict=beside.score.verdict,
            )
        )
    if test := evaluation.permutation:
        lines.append(
            tr_plural(
                "With the labels shuffled {count} time, {accuracy:.0%} were correct on average: p "
                "= {p:.2g}.",
                "With the labels shuffled {count} times, {accuracy:.0%} were correct on average: p "
                "= {p:.2g}.",
                test.n,
                accuracy=test.mean_accuracy,
                p=test.p_value,
            )
        )
    (at, accuracy), (kappa_at, kappa) = map(evaluation.course.maximum, ("accuracy", "kappa"))
    maxima = tr(
        "Maximum accuracy {accuracy:.0%} at {seconds:.1f} s, kappa {kappa:.2f} at "
        "{kappa_seconds:.1f} s.",
        accuracy=accuracy,
        seconds=at,
        kappa=kappa,
        kappa_seconds=kappa_at,
    )
    return [*lines, sentences(maxima, MAXIMUM_CAVEAT)]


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
    return "–" if share is None else formatted(share, ".1%")
