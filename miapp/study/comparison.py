"""Several methods' evaluations on the same people, side by side."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import scipy

from miapp.decoding.prior import SEEN
from miapp.evaluation.evaluation import Evaluation, TimeCourse
from miapp.evaluation.paired import holm, mcnemar, signed_rank
from miapp.evaluation.scores import ALPHA, tail_probability
from miapp.language import listed, sentences, tr

_FEWEST_FOR_SIGNED_RANK = 6  # with fewer people, its p cannot come down to 0.05


@dataclass(frozen=True)
class Failure:
    subject: str
    method: str | None  # None: for every method
    message: str

    def __str__(self) -> str:
        if self.method:
            return tr(
                "{person} is left out of {method}: {reason}",
                person=self.subject,
                method=self.method,
                reason=self.message,
            )
        return tr("{person} is left out: {reason}", person=self.subject, reason=self.message)


@dataclass(frozen=True)
class Activations:
    """How often the hand would have moved, summed over the people whose detector was tested."""

    hits: int
    tries: int
    false_activations: int
    rests: int
    n_subjects: int
    n_passing: int  # whose hits are beyond chance

    @property
    def hit_rate(self) -> float | None:
        return self.hits / self.tries if self.tries else None

    @property
    def false_rate(self) -> float | None:
        return self.false_activations / self.rests if self.rests else None


@dataclass(frozen=True)
class Summary:
    """One method's means over the people whom it scored."""

    accuracy: float
    interval: tuple[float, float]  # 95%: of one person's accuracy, or of the mean of several
    chance: float
    kappa: float
    bits_per_trial: float
    n_subjects: int
    n_above_chance: int
    cross_validated: float | None
    held_out: float | None
    course: TimeCourse
    activations: Activations


@dataclass(frozen=True)
class Pair:
    better: str
    worse: str
    difference: float  # of the accuracies, where both have one
    test: str
    n: int  # people or trials
    p_value: float
    corrected_p_value: float

    @property
    def differ(self) -> bool:
        return self.corrected_p_value <= ALPHA


@dataclass(frozen=True)
class Best:
    method: str
    accuracy: float
    p_value: float  # against chance, multiplied by the number of methods
    above_chance: bool
    verdict: str


@dataclass(frozen=True, eq=False)
class Comparison:
    results: dict[str, dict[str, Evaluation]]  # by method, then by subject
    subjects: tuple[str, ...]  # those with a result
    failures: tuple[Failure, ...] = ()
    remarks: tuple[str, ...] = ()
    n_resumed: int = 0  # results that an earlier comparison had already found

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        """Of the methods that scored somebody."""
        return {name: _summary(list(of.values())) for name, of in self.results.items() if of}

    @property
    def chance(self) -> float:
        return float(np.mean([summary.chance for summary in self.summaries.values()]))

    @cached_property
    def pairs(self) -> list[Pair]:
        pairs = (self._pair(*two) for two in combinations(self.summaries, 2))
        tests = sorted(filter(None, pairs), key=lambda test: test[-1])
        corrected = holm([test[-1] for test in tests])
        return [Pair(*test, p) for test, p in zip(tests, corrected, strict=True)]

    def best(self, subject: str | None = None) -> Best:
        """For one person, or for all. Only methods that scored the most people take part."""
        entrants = {
            name: [result for who, result in of.items() if subject in (None, who)]
            for name, of in self.results.items()
        }
        n_methods = sum(map(bool, entrants.values()))
        name = max(entrants, key=lambda n: (len(entrants[n]), _mean_accuracy(entrants[n])))
        scores = [result.score for result in entrants[name]]
        n, hits = sum(s.n_trials for s in scores), sum(int(s.confusion.trace()) for s in scores)
        chance = sum(s.chance * s.n_trials for s in scores) / n
        alone = tail_probability(hits, n, chance, entrants[name][0].main.cross_validated)
        p_value, accuracy = min(1.0, alone * n_methods), _mean_accuracy(entrants[name])
        verdict = _verdict(name, accuracy, chance, p_value <= ALPHA, n_methods, len(scores))
        return Best(name, accuracy, p_value, p_value <= ALPHA, verdict)

    @property
    def flattered(self) -> list[str]:
        """The methods whose prior has seen the recordings that they were scored on."""
        return [
            name
            for name, of in self.results.items()
            if any(note.startswith(SEEN) for result in of.values() for note in result.notes)
        ]

    @property
    def verdict(self) -> str:
        cautions = (
            tr("But for {method}: {caution}", method=name, caution=SEEN) for name in self.flattered
        )
        return sentences(self._ranking(), *cautions)

    def _ranking(self) -> str:
        best = self.best()
        rivals = [pair for pair in self.pairs if best.method in (pair.better, pair.worse)]
        beaten = [pair.worse for pair in rivals if pair.differ and pair.better == best.method]
        if not rivals:
            return best.verdict
        if not beaten:
            lead = tr("Its lead over the others may be luck.")
        elif len(beaten) < len(rivals):
            lead = tr("The paired tests put it ahead of {methods} only.", methods=listed(beaten))
        elif len(beaten) > 1:
            lead = tr("The paired tests put it ahead of all the others.")
        else:
            lead = tr("The paired tests put it ahead of {method}.", method=beaten[0])
        return sentences(best.verdict, lead)

    @property
    def warnings(self) -> list[str]:
        """Who is left out, what makes the figures unlike each other, and the models' notes."""
        lines = [*map(str, self.failures), *self.remarks]
        everyone = [result for of in self.results.values() for result in of.values()]
        if len({result.main.classes for result in everyone}) > 1:
            lines.append(tr("The people do not all have the same classes, so the means mix tasks."))
        if len({tuple(of) for of in self.results.values() if of}) > 1:
            lines.append(tr("The means are over different people; the paired tests are not."))
        if self.pairs and 1 < len(self.subjects) < _FEWEST_FOR_SIGNED_RANK:
            lines.append(
                tr(
                    "Paired tests need at least {fewest} people to show a difference.",
                    fewest=_FEWEST_FOR_SIGNED_RANK,
                )
            )
        noted: dict[tuple[str, str], list[str]] = {}
        for name, of in self.results.items():
            for subject, result in of.items():
                for note in result.notes:
                    noted.setdefault((name, note), []).append(subject)
        for (name, note), who in noted.items():
            if len(who) == len(self.subjects) > 1:
                lines.append(tr("{method}, for everyone: {note}", method=name, note=note))
            else:
                lines.append(
                    tr("{method}, for {people}: {note}", method=name, people=listed(who), note=note)
                )
        return lines

    def _pair(self, first: str, second: str) -> tuple[str, str, float, str, int, float] | None:
        ours, theirs = self.results[first], self.results[second]
        both = [(ours[who], theirs[who]) for who in ours if who in theirs]
        if not both:
            return None
        differences = [a.score.accuracy - b.score.accuracy for a, b in both]
        if len(both) > 1:
            test = ("Wilcoxon", len(both), signed_rank(differences))  # English
        else:
            a, b = (result.main for result in both[0])
            test = ("McNemar", len(a.labels), mcnemar(a.hits, b.hits, a.cross_validated))
        mean = float(np.mean(differences))
        return (first, second, mean, *test) if mean >= 0 else (second, first, -mean, *test)


def _verdict(
    method: str, accuracy: float, chance: float, is_better: bool, n_methods: int, n_people: int
) -> str:
    figures = {
        "method": method,
        "accuracy": accuracy,
        "chance": chance,
        "methods": n_methods,
        "people": n_people,
    }
    if n_methods > 1:
        if n_people > 1:
            best = tr(
                "{method} is the best of {methods}, with {accuracy:.0%} correct on average over "
                "{people} people.",
                **figures,
            )
        else:
            best = tr("{method} is the best of {methods}, with {accuracy:.0%} correct.", **figures)
        if is_better:
            return sentences(
                best,
                tr("Allowing for that choice, it is better than chance ({chance:.0%}).", **figures),
            )
        return sentences(
            best,
            tr("Allowing for that choice, it is no better than chance ({chance:.0%}).", **figures),
        )
    if n_people > 1 and is_better:
        return tr(
            "{method} gets {accuracy:.0%} correct on average over {people} people, which is better "
            "than chance ({chance:.0%}).",
            **figures,
        )
    if n_people > 1:
        return tr(
            "{method} gets {accuracy:.0%} correct on average over {people} people, which is no "
            "better than chance ({chance:.0%}).",
            **figures,
        )
    if is_better:
        return tr(
            "{method} gets {accuracy:.0%} correct, which is better than chance ({chance:.0%}).",
            **figures,
        )
    return tr(
        "{method} gets {accuracy:.0%} correct, which is no better than chance ({chance:.0%}).",
        **figures,
    )


def _mean_accuracy(results: list[Evaluation]) -> float:
    return sum(result.score.accuracy for result in results) / max(len(results), 1)


def _summary(results: list[Evaluation]) -> Summary:
    scores, mean = [result.score for result in results], _mean_accuracy(results)
    interval = scores[0].interval
    if len(scores) > 1:
        error = np.std([score.accuracy for score in scores], ddof=1) / np.sqrt(len(scores))
        half = float(scipy.stats.t.ppf(0.975, len(scores) - 1) * error)
        interval = (max(0.0, mean - half), min(1.0, mean + half))
    crossed = [r.cross_validation.score.accuracy for r in results if r.cross_validation]
    held = [r.hold_out.score.accuracy for r in results if r.hold_out]
    return Summary(
        accuracy=mean,
        interval=interval,
        chance=float(np.mean([score.chance for score in scores])),
        kappa=float(np.mean([score.kappa for score in scores])),
        bits_per_trial=float(np.mean([score.bits_per_trial for score in scores])),
        n_subjects=len(scores),
        n_above_chance=sum(score.above_chance for score in scores),
        cross_validated=float(np.mean(crossed)) if len(crossed) == len(scores) else None,
        held_out=float(np.mean(held)) if len(held) == len(scores) else None,
        course=_mean_course([result.course for result in results]),
        activations=activations(results),
    )


def activations(results: list[Evaluation]) -> Activations:
    tested = [result.detection for result in results if result.detection]
    return Activations(
        hits=sum(one.hits for one in tested),
        tries=sum(one.tries for one in tested),
        false_activations=sum(one.false_activations for one in tested),
        rests=sum(one.rests for one in tested),
        n_subjects=len(tested),
        n_passing=sum(one.passes for one in tested),
    )


def _mean_course(courses: list[TimeCourse]) -> TimeCourse:
    """Over the times that everyone's trials reach."""
    end = min(course.times_s[-1] for course in courses)
    times = [time for time in courses[0].times_s if time < end] + [end]
    accuracy = np.mean([np.interp(times, c.times_s, c.accuracy) for c in courses], axis=0)
    kappa = np.mean([np.interp(times, c.times_s, c.kappa) for c in courses], axis=0)
    return TimeCourse(times, accuracy.tolist(), kappa.tolist())
