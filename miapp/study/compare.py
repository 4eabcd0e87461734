"""Evaluating several methods on every person of a study."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from logging import getLogger
from pathlib import Path

from miapp.decoding.progress import Progress, part
from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import Trials
from miapp.errors import MiappError
from miapp.evaluation.evaluation import Evaluation, evaluate
from miapp.evaluation.plan import Plan
from miapp.language import joined, sentences, tr
from miapp.study import store
from miapp.study.comparison import Comparison, Failure
from miapp.study.people import Study
from miapp.study.workers import on_cluster, on_cores

KEPT_FOLDER = "comparisons"  # within the data folder
_MOST_TOLD = 3


@dataclass(frozen=True)
class Computing:
    keep_in: Path | None = None  # where results are kept, and found again
    jobs: int | None = None  # processes; all cores by default
    scheduler: str | None = None  # a Dask cluster's address, in place of this computer


@dataclass(frozen=True)
class _Task:
    subject: str
    method: str
    key: str
    trials: Trials
    recipe: Recipe
    plan: Plan


def with_strategies(recipes: Sequence[Recipe], strategies: Sequence[str] = ()) -> dict[str, Recipe]:
    """By the method's name, or with several strategies by `method/strategy`."""
    named = {}
    for recipe in recipes:
        for strategy in strategies:
            name = f"{recipe.method}/{strategy}" if len(set(strategies)) > 1 else recipe.method
            named[name] = Recipe(recipe.method, {**recipe.settings, "strategy": strategy})
    return named or {recipe.method: recipe for recipe in recipes}


def compare(
    study: Study,
    recipes: Mapping[str, Recipe],
    plan: Plan | None = None,
    computing: Computing | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Every recipe on everyone. What fails is listed; it raises only if everything does."""
    if not study or not recipes:
        raise MiappError(tr("There is nothing to compare."), tr("Choose recordings and a method."))
    for recipe in recipes.values():
        recipe.resolved()
    computing, report = computing or Computing(), part(progress, 0, 1)
    tally, total = _Tally(computing.keep_in), len(study) * len(recipes)
    tasks = tally.tasks(study, recipes, plan or Plan())
    report(0.0, tr("Reading the recordings"))
    if computing.scheduler is None:
        finished = on_cores(_work, tasks, min(total, computing.jobs or total))
    else:
        finished = on_cluster(_work, tasks, computing.scheduler)
    with closing(finished):
        for subject, method, key, outcome in finished:
            tally.add(subject, method, key, outcome)
            done = len(tally.outcomes) + len(tally.unread) * len(recipes)
            report(
                done / total,
                tr(
                    "{done} of {total} done: {person}, {method}",
                    done=done,
                    total=total,
                    person=subject,
                    method=method,
                ),
            )
    return tally.comparison(list(study), list(recipes))


def _work(task: _Task) -> tuple[str, str, str, Evaluation | str]:
    try:
        return task.subject, task.method, task.key, evaluate(task.trials, task.recipe, task.plan)
    except Exception as error:
        return task.subject, task.method, task.key, _told(error)


def _told(error: Exception) -> str:
    if isinstance(error, MiappError):
        return str(error)
    getLogger(__name__).info("A calculation failed", exc_info=error)
    return tr(
        "The calculation failed ({kind}: {error}). Check the recordings.",
        kind=type(error).__name__,
        error=error,
    )


@dataclass
class _Tally:
    keep_in: Path | None
    outcomes: dict[tuple[str, str], Evaluation | str] = field(default_factory=dict)
    unread: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    n_resumed: int = 0
    can_keep: bool = True

    def tasks(self, study: Study, recipes: Mapping[str, Recipe], plan: Plan) -> Iterator[_Task]:
        """Those still to do. Reading a person only when a worker has room bounds the memory."""
        for subject, load in study.items():
            try:
                trials = load()
            except Exception as error:
                self.unread[subject] = _told(error)
                continue
            self.remarks += [joined(": ", (subject, warning)) for warning in trials.warnings]
            digest = store.trials_digest(trials)
            for method, recipe in recipes.items():
                key = store.evaluation_key(digest, recipe, plan)
                if self.keep_in and (kept := store.load_evaluation(self.keep_in, key)):
                    self.outcomes[subject, method] = kept
                    self.n_resumed += 1
                else:
                    yield _Task(subject, method, key, trials, recipe, plan)

    def add(self, subject: str, method: str, key: str, outcome: Evaluation | str) -> None:
        self.outcomes[subject, method] = outcome
        if self.keep_in and self.can_keep and isinstance(outcome, Evaluation):
            try:
                store.save_evaluation(self.keep_in, key, outcome)
            except MiappError as error:
                self.can_keep = False
                self.remarks.append(sentences(tr("This comparison cannot be resumed."), str(error)))

    def comparison(self, subjects: list[str], methods: list[str]) -> Comparison:
        results: dict[str, dict[str, Evaluation]] = {method: {} for method in methods}
        failures = [Failure(subject, None, why) for subject, why in self.unread.items()]
        for subject in (name for name in subjects if name not in self.unread):
            outcomes = {method: self.outcomes[subject, method] for method in methods}
            reasons = {method: why for method, why in outcomes.items() if isinstance(why, str)}
            if len(reasons) == len(methods) and len(set(reasons.values())) == 1:
                failures.append(Failure(subject, None, reasons[methods[0]]))
            else:
                failures += [Failure(subject, method, why) for method, why in reasons.items()]
            for method, outcome in outcomes.items():
                if isinstance(outcome, Evaluation):
                    results[method][subject] = outcome
        scored = tuple(s for s in subjects if any(s in of for of in results.values()))
        if not scored:
            raise MiappError(
                tr("Nobody could be scored."), joined("\n", map(str, failures[:_MOST_TOLD]))
            )
        return Comparison(results, scored, tuple(failures), tuple(self.remarks), self.n_resumed)
