"""A patient's figures across visits."""

import contextlib
import hashlib
import json
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from miapp import __version__
from miapp.errors import MiappError
from miapp.evaluation.assessment import FEEDBACK_MARKS, PRACTICE, SHAM
from miapp.evaluation.detection import out_of
from miapp.language import formatted, joined, listed, sentences, tr, tr_context, tr_plural
from miapp.language.as_json import from_json, to_json
from miapp.language.names import class_name
from miapp.reports.dose import (
    IN_TESTS,
    SET_ASIDE,
    SHAM_DOSE_KEYS,
    STIMULATION,
    STIMULATION_KEYS,
    course_dose,
    seconds_in_words,
    stimulation_apart,
    total_of,
)
from miapp.reports.visit import VisitFigures, visit_figures
from miapp.storage.folder import FIGURES_CACHE, private_file
from miapp.storage.origins import run_names
from miapp.storage.record.history import Change, history
from miapp.storage.record.precautions import precautions
from miapp.storage.record.pulses import pulses
from miapp.storage.record.purpose import is_concealed
from miapp.storage.record.records import ClinicalScore, Patient, VisitRecord
from miapp.storage.record.registry import Registry
from miapp.storage.record.reviews import Incident, incidents
from miapp.storage.record.scales import Scale, known_scales
from miapp.storage.record.therapists import treated_by
from miapp.storage.record.wellbeing import PAIN_FIRST, QUESTIONS, on_the_scale, wellbeing

Row = dict[str, Any]
_CACHE_VERSION = 8
VISIT_HEADINGS = (
    tr("Visit"),
    tr("Date"),
    tr("Hits"),
    tr_context("false activations", "False"),
    tr("Latency"),
    tr("Accuracy"),
    tr("Calibration"),
    tr("Remarks"),
)
THERAPY_HEADINGS = (
    *(tr("Visit"), tr("Date"), tr("Minutes"), tr("Tries"), tr("Activations"), tr("Stimulation")),
    *(tr("Pain"), tr("Tiredness"), tr("Adverse events"), tr("Treated by")),
)
HISTORY_HEADINGS = (
    tr("When"),
    tr_context("to the record", "Change"),
    tr_context("who made a change", "By"),
    tr("Reason"),
)


@dataclass(frozen=True)
class Course:
    patient: Patient
    visits: list[Row]
    scores: list[ClinicalScore]
    history: list[Change]
    scales: list[Scale]
    incidents: list[Incident] = field(default_factory=list)
    precautions: str = ""
    planned_visits: int | None = None

    @property
    def counted(self) -> list[Row]:
        """A visit of practice would pass for a good day of the patient's."""
        return [row for row in self.visits if not row["practice"]] or self.visits

    @property
    def problems(self) -> list[str]:
        return [
            tr("Visit {visit:d}: {problem}", visit=row["visit"], problem=words)
            for row in self.visits
            for words in row["problems"]
        ]

    @property
    def dose(self) -> Row:
        """All that was given, with the sham part named. The false rate mixes no sham with real."""
        rows = self.counted
        real = course_dose([row for row in rows if row["feedback"] not in (None, SHAM)] or rows)
        sham = [row for row in rows if SHAM_DOSE_KEYS[0] in row]
        return course_dose(rows) | {
            "false_activation_rate": real["false_activation_rate"],
            **{key: round(sum(row[key] for row in sham), 2) for key in SHAM_DOSE_KEYS if sham},
            **{key: total_of(self.visits, key) for key in (SET_ASIDE, IN_TESTS)},
            "visits": len(rows),
            "visits_of_other_side": [
                row["visit"]
                for row in rows
                if row["affected_side"] not in (None, self.patient.affected_side)
            ],
            "practice": any(row["practice"] for row in rows),
        }

    @property
    def wellbeing(self) -> Row:
        """The worst of all the visits, under a row's keys, and the visits that had an event."""
        rated = {q: [row[q] for row in self.visits if row[q] is not None] for q in QUESTIONS}
        having = [row["visit"] for row in self.visits if row["adverse_events"]]
        return {q: max(rated[q], default=None) for q in QUESTIONS} | {"visits_with_events": having}

    def rows(self) -> list[Row]:
        """Visits and clinical scores in one flat table, by date."""
        name = self.patient.pseudonym
        scores = [
            {"patient": name, "date": str(s.day), "scale": s.scale, "score": s.value}
            | {"unable": s.is_unable}
            for s in self.scores
        ]
        return sorted([*map(flat, self.visits), *scores], key=lambda row: row["date"])


def flat(row: Row) -> Row:
    """For a spreadsheet. The `_origin` columns say in words what `figures` holds."""
    plain = {key: value for key, value in row.items() if key != "figures"}
    return plain | {"problems": " ".join(row["problems"])}


def leading_numbers(row: Row) -> Row:
    """A visit's row, with the affected hand's counts in place of all hands', if it has them."""
    if row["affected_tries"] is None:
        return row | {"side": None, "other_hits": None, "other_tries": None, "other_rate": None}
    own = {key.removeprefix("affected_"): row[key] for key in row if key.startswith("affected_")}
    hits, tries = row["hits"] - own["hits"], row["tries"] - own["tries"]
    rate = hits / tries if tries else None
    return row | own | {"other_hits": hits, "other_tries": tries, "other_rate": rate}


def visit_cells(row: Row) -> tuple[str, ...]:
    """Under `VISIT_HEADINGS`."""

    def accuracy(name: str) -> str:
        if row[f"{name}_accuracy"] is None:
            return "–"
        figure = {"accuracy": row[f"{name}_accuracy"], "trials": row[f"{name}_n_trials"]}
        if not row[f"{name}_above_chance"]:
            return tr("{accuracy:.0%} of {trials:d}, not above chance", **figure)
        if _affected_hand_fails(row, name):
            return tr("{accuracy:.0%} of {trials:d}, but affected hand not detected", **figure)
        return tr("{accuracy:.0%} of {trials:d}, above chance", **figure)

    n_left_out = row["trials_with_bad_signal"] + row["trials_left_out_by_operator"]
    remarks = {
        tr("INCOMPLETE"): row["problems"],
        tr("affected hand not beyond chance"): row["affected_tries"]
        and not row["hits_beyond_chance"],
        FEEDBACK_MARKS.get(row["feedback"], ""): row["feedback"] in FEEDBACK_MARKS,
        tr_context("a model was used though not trusted", "override"): row["override"],
        tr_plural(
            "{left_out} of {count} trial left out",
            "{left_out} of {count} trials left out",
            row["trials"],
            left_out=n_left_out,
        ): n_left_out,
        tr("other runs not pooled"): row["other_feedback"],
        tr("interrupted"): row["interruptions"],
        tr("run set aside"): row["set_aside"],
        tr("adverse event"): row["adverse_events"],
        PRACTICE: row["practice"],
    }
    own = leading_numbers(row)
    hits = out_of(own["hits"], own["tries"]) if row["tries"] else "–"
    if own["side"]:
        hits = class_name(own["side"]) + ": " + hits
    if own["other_tries"]:
        # Translators: the hits of the movements other than the affected hand's.
        other = tr(
            "(other: {hits:d} of {tries:d})", hits=own["other_hits"], tries=own["other_tries"]
        )
        hits = sentences(hits, other)
    latency = own["median_latency_s"]
    return (
        *(str(row["visit"]), formatted(day_of(row)), hits),
        out_of(own["false_activations"], own["rests"]) if own["rests"] else "–",
        tr("{seconds:.1f} s", seconds=latency) if latency else "–",
        *(accuracy("live"), accuracy("calibration")),
        listed(words for words, so in remarks.items() if so),
    )


def day_of(row: Row) -> date:
    return date.fromisoformat(row["date"])


def _affected_hand_fails(row: Row, kind: str) -> bool:
    """In the leading figure of that kind, whose accuracy the other hand can carry alone."""
    figure = next(figure for figure in row["figures"] if figure["kind"] == kind)
    return bool(figure["affected_tries"]) and figure["hits_beyond_chance"] is False


def therapy_cells(row: Row) -> tuple[str, ...]:
    """Under `THERAPY_HEADINGS`."""

    def affected_first(key: str) -> str:
        if row["affected_tries_cued"] in (0, row["tries_cued"]):
            return str(row[key])
        own = row[f"affected_{key}"]
        # Translators: counts for the affected hand, and for the other movements.
        return tr("{affected:d} affected, {other:d} other", affected=own, other=row[key] - own)

    activations: str = tr("concealed")
    stimulation = activations
    if row["activations"] is not None:
        activations = affected_first("activations")
        if "sham_activations" in row:
            sham = tr("({activations:d} sham)", activations=row["sham_activations"])
            activations = sentences(activations, sham)
        stimulation = joined(" + ", [seconds_in_words(row[STIMULATION]), *stimulation_apart(row)])
    return (
        f"{row['visit']} (" + PRACTICE + ")" if row["practice"] else str(row["visit"]),
        *(
            formatted(day_of(row)),
            formatted(row["therapy_minutes"], ".1f"),
            affected_first("tries_cued"),
        ),
        *(activations, stimulation),
        *("–" if row[q] is None else on_the_scale(row[q]) for q in PAIN_FIRST),
        row["adverse_events"] or "–",
        row["treated_by"] or "–",
    )


def history_cells(change: Change) -> tuple[str, ...]:
    """Under `HISTORY_HEADINGS`."""
    return formatted(change.time, "%Y-%m-%d %H:%M"), change.what, change.who, change.reason or "–"


def visit_row(patient: Patient, visit: VisitRecord, numbers: Row) -> Row:
    head = {"patient": patient.pseudonym, "visit": visit.number, "date": str(visit.started.date())}
    return head | numbers | {"notes": visit.notes}


def course(registry: Registry, patient: Patient) -> Course:
    rows = [
        visit_row(
            patient, visit, kept_numbers(registry, visit) or measure(registry, visit).numbers()
        )
        for visit in registry.visits(patient.id)
    ]
    return Course(
        patient=patient,
        visits=[row for row in rows if _has_something_to_tell(row)],
        scores=registry.scores(patient.id),
        history=history(registry, patient.id),
        scales=known_scales(registry),
        incidents=incidents(registry, patient.id),
        precautions=precautions(registry, patient.id),
        planned_visits=registry.preferences(patient.id).plan.get("visits"),
    )


def _has_something_to_tell(row: Row) -> bool:
    is_rated = any(row[question] is not None for question in QUESTIONS)
    may_have_fired = any(row[key] != 0 for key in STIMULATION_KEYS)
    return is_rated or may_have_fired or any(map(row.get, ("trials", "problems", "adverse_events")))


def measure(registry: Registry, visit: VisitRecord) -> VisitFigures:
    """A visit's figures. Their numbers are kept, since reading 25 visits anew takes a minute."""
    state, figures = _state(registry, visit), visit_figures(registry, visit)
    # A file that is there and cannot be read may only be locked for now.
    if not any(run.problem and not run.figure and run.record.path.exists() for run in figures.runs):
        path = registry.visit_folder(visit) / FIGURES_CACHE
        # A read-only folder can still be reported on.
        with contextlib.suppress(MiappError), private_file(path) as draft:
            cache = {"of": state, "numbers": to_json(figures.numbers())}
            draft.write_text(json.dumps(cache), encoding="utf-8")
    return figures


def kept_numbers(registry: Registry, visit: VisitRecord) -> Row | None:
    """Those that `measure` last gave, if they still hold."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        cache = json.loads(
            (registry.visit_folder(visit) / FIGURES_CACHE).read_text(encoding="utf-8")
        )
        if cache["of"] == _state(registry, visit):
            return from_json(cache["numbers"])
    return None


def _state(registry: Registry, visit: VisitRecord) -> str:
    """All that the figures rest on, the files among it: one that is lost or cut changes this."""
    registry.take_in_files(visit.id)
    patient_id, runs = visit.patient_id, registry.runs(visit.id, aside_too=True)
    models = [m for m in registry.models(patient_id, withdrawn_too=True) if m.visit_id == visit.id]
    learnt = {run_id for model in models for run_id in model.basis.learnt}
    try:
        told = repr(wellbeing(registry, visit))
    except MiappError as error:
        told = error.cause
    state = (
        *(__version__, _CACHE_VERSION, visit.started, runs, models, told),
        registry.patient(patient_id).affected_side,
        treated_by(registry, visit),
        run_names(registry, patient_id, learnt) if learnt else (),
        [_stamp(path) for path in (*(r.path for r in runs), *(m.path for m in models))],
        [(is_concealed(registry, run.purpose), pulses(registry, run.id)) for run in runs],
    )
    return hashlib.sha256(repr(state).encode()).hexdigest()


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        found = path.stat()
    except OSError:
        return ()
    return found.st_size, found.st_mtime_ns, found.st_ctime_ns
