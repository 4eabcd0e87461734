"""The figures of one visit, worked out from its run files."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.evaluation.assessment import NOTHING, SHAM, Assessment, pooled_where_alike
from miapp.language import listed, sentences, tr, tr_plural
from miapp.reports.asked import asked_numbers
from miapp.reports.dose import SHAM_DOSE_KEYS, TELLING_KEYS, dose_numbers, stimulation_numbers
from miapp.reports.plain_words import felt_in_words
from miapp.reports.runs import RunFigures, is_reported, read_run
from miapp.reports.signal import Signal, measure_signal
from miapp.storage.models import load_model
from miapp.storage.origins import assess_model, method_title, model_name
from miapp.storage.record.records import RunKind, RunRecord, VisitRecord
from miapp.storage.record.registry import Registry
from miapp.storage.record.reviews import Incident, incidents_of_visit
from miapp.storage.record.therapists import treated_by
from miapp.storage.record.wellbeing import Wellbeing, wellbeing


@dataclass(eq=False)
class VisitFigures:
    record: VisitRecord
    runs: list[RunFigures] = field(default_factory=list)  # all, counted or not
    lives: list[Assessment] = field(default_factory=list)  # one for each kind of feedback run
    estimate: Assessment | None = None  # of the last model that was tested on this visit's runs
    earlier: Assessment | None = None  # or else of one that was made in it from other runs
    is_practice: bool = False
    n_trials: int = 0
    facts: list[dict[str, Any]] = field(default_factory=list)  # from the counted runs' files
    method: str = ""
    signal: Signal = field(default_factory=Signal)
    dose: dict[str, Any] = field(default_factory=dict)
    wellbeing: Wellbeing = field(default_factory=Wellbeing)
    incidents: list[Incident] = field(default_factory=list)
    treated_by: str = ""
    withdrawn: list[str] = field(default_factory=list)  # sentences, about models
    problems: list[str] = field(default_factory=list)

    @property
    def live(self) -> Assessment | None:
        return next(iter(self.lives), None)

    @property
    def every(self) -> list[Assessment]:
        return [*self.lives, *filter(None, [self.estimate, self.earlier])]

    @property
    def is_concealed(self) -> bool:
        return any(run.is_concealed for run in self.runs)

    @property
    def interruptions(self) -> str:
        return sentences(
            *(
                tr(
                    "Run {run:d}: {interruptions}.",
                    run=run.record.number,
                    interruptions=listed(run.interruptions),
                )
                for run in self.runs
                if run.interruptions
            )
        )

    def of_runs(self, key: str) -> list[Any]:
        """The distinct values that the runs' files give for `key`."""
        return list(dict.fromkeys(facts[key] for facts in self.facts if facts.get(key)))

    def numbers(self) -> dict[str, Any]:
        """The figures under the names that they have in CSV and JSON."""
        live, estimate = self.live or NOTHING, self.estimate or NOTHING
        n_sham = sum(bool(facts.get("sham")) for facts in self.facts)
        values = {
            **live.detection_numbers(),
            "problems": self.problems,
            **self.dose,
            **self.wellbeing.numbers(),
            "treated_by": self.treated_by,
            "practice": self.is_practice,
            "feedback": self.live and live.conditions.feedback,
            "device": ", ".join(self.of_runs("device")),
            "method": self.method,
            "trials": self.n_trials,
            "sham_runs": None if self.is_concealed else n_sham,
            "interruptions": self.interruptions,
            "override": "; ".join(self.of_runs("override")),
        }
        for name, figure in (("live", live), ("calibration", estimate)):
            values |= {f"{name}_{key}": value for key, value in figure.score_numbers().items()}
            values[f"{name}_classes"] = " / ".join(figure.conditions.classes)
            values[f"{name}_origin"] = figure.provenance if figure is not NOTHING else ""
        aside = [run.record for run in self.runs if run.record.aside]
        set_aside = "; ".join(f"run {run.number}: {run.aside}" for run in aside)  # English: for CSV
        return values | {
            "other_feedback": sentences(
                *(sentences(f.verdict, f.provenance) for f in self.lives[1:])
            ),
            "set_aside": set_aside,
            **self.signal.numbers(),
            "figures": [figure.numbers() for figure in self.every],
        }


def wellbeing_in_words(worst: Mapping[str, Any]) -> str:
    """Of `Course.wellbeing`."""
    events = tr("No adverse event was recorded.")
    if visits := worst["visits_with_events"]:
        events = tr_plural(
            "Adverse events: in visit {visits}.",
            "Adverse events: in visits {visits}.",
            len(visits),
            visits=listed(map(str, visits)),
        )
    return sentences(felt_in_words(worst), events)


def visit_figures(
    registry: Registry, visit: VisitRecord, wanted: Callable[[RunRecord], bool] = lambda run: True
) -> VisitFigures:
    """What cannot be read is named in `problems`, and the rest is still reported."""
    registry.take_in_files(visit.id)
    records = filter(wanted, registry.runs(visit.id, aside_too=True))
    read = [read_run(registry, visit, run) for run in records if is_reported(registry, run)]
    figures = VisitFigures(visit, runs=[run for run, _ in read])
    figures.problems = [run.problem for run in figures.runs if run.problem]
    # Trying the app first must not add to the patient's figures, nor stand in for a lost run.
    standing = [run.record for run in figures.runs if not run.record.aside]
    figures.is_practice = bool(standing) and all(run.practice for run in standing)
    counted = {
        run: file for run, file in read if file and run.record.practice == figures.is_practice
    }
    _add_feedback(figures, counted)
    with _noting_problems(figures):
        _add_model(figures, registry)
    with _noting_problems(figures):
        _add_signal(figures, counted)
    with _noting_problems(figures):
        add_entries(figures, registry)
    return figures


def add_entries(figures: VisitFigures, registry: Registry) -> None:
    """What people have entered, which can change while the runs stay as they are."""
    figures.treated_by = treated_by(registry, figures.record)
    figures.incidents = incidents_of_visit(registry, figures.record)
    figures.wellbeing = wellbeing(registry, figures.record)


@contextmanager
def _noting_problems(figures: VisitFigures) -> Iterator[None]:
    try:
        yield
    except MiappError as error:
        figures.problems.append(error.cause)


def _add_feedback(figures: VisitFigures, counted: dict[RunFigures, Recording]) -> None:
    figures.facts = [file.metadata for file in counted.values()]
    figures.n_trials = sum(len(run.figure.outcomes) for run in counted if run.figure)
    figures.method = listed(map(method_title, figures.of_runs("method")))
    feedback = {
        run.figure: (file, run.side)
        for run, file in counted.items()
        if run.is_feedback and run.figure
    }
    figures.lives = pooled_where_alike(figure for figure in feedback if figure.outcomes)
    given = [(run.record, pulse) for run in figures.runs for pulse in run.pulses]
    figures.dose = dose_numbers([*feedback.values()]) | stimulation_numbers(given)
    figures.dose |= asked_numbers([*counted.values()])
    sham = dose_numbers([run for of, run in feedback.items() if of.conditions.feedback == SHAM])
    if figures.is_concealed:
        figures.dose |= dict.fromkeys(TELLING_KEYS)
    if sham["tries_cued"]:  # a nought would be untrue of a concealed sham arm
        figures.dose |= {key: sham[key.removeprefix("sham_")] for key in SHAM_DOSE_KEYS}


def _add_model(figures: VisitFigures, registry: Registry) -> None:
    visit = figures.record
    standing = registry.models(visit.patient_id)
    models = [
        model
        for model in registry.models(visit.patient_id, withdrawn_too=True)
        if model.visit_id == visit.id and (figures.is_practice or not model.practice)
    ]
    figures.withdrawn = [
        tr(
            "{model} is withdrawn: it learnt from a run that was set aside or moved.",
            model=model_name(model.path.name, None).capitalize(),
        )
        for model in models
        if model not in standing
    ]
    for record in (model for model in reversed(models) if model in standing):
        if not record.path.exists():
            figures.problems.append(
                tr("The model's file {file} is missing.", file=record.path.name)
            )
        elif not (figures.earlier and record.basis.is_update):
            calibration = load_model(record.path)
            side = (figures.live or NOTHING).conditions.affected
            figure = assess_model(registry, record, calibration, side)
            figures.method = figures.method or method_title(calibration.model.recipe.method)
            is_known = figure.runs or not record.basis.is_guess
            is_own = is_known and all(run.visit == visit.number for run in figure.runs)
            if is_own and not record.basis.is_update:
                figures.estimate, figures.earlier = figure, None
                return
            figures.earlier = figures.earlier or figure


def _add_signal(figures: VisitFigures, counted: dict[RunFigures, Recording]) -> None:
    if counted := {
        run: file
        for run, file in counted.items()
        if run.figure and run.figure.outcomes and run.record.kind is not RunKind.WATCHED
    }:
        feedback = figures.live and figures.live.conditions.feedback
        alike = [
            run.record
            for run in counted
            if not run.is_feedback or (run.figure and run.figure.conditions.feedback == feedback)
        ]
        measure_signal(figures.signal, [run.record for run in counted], [*counted.values()], alike)
