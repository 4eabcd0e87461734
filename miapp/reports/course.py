"""A patient's figures across visits."""

import contextlib
import json
from dataclasses import dataclass
from datetime import date
from typing import Any

from miapp import __version__
from miapp.acquisition.practice import is_practice
from miapp.errors import MiappError
from miapp.reports.visit import VisitFigures, visit_figures
from miapp.storage.allocation import is_concealed
from miapp.storage.folder import private_file
from miapp.storage.records import ClinicalScore, Patient, VisitRecord
from miapp.storage.registry import Registry
from miapp.storage.wellbeing import wellbeing

Row = dict[str, Any]
_CACHE, _CACHE_VERSION = "figures-cache.json", 2


@dataclass(frozen=True)
class Series:
    name: str
    days: list[int]  # counted from the first visit
    values: list[float]
    interval: tuple[list[float], list[float]] | None = None


@dataclass(frozen=True)
class Chart:
    """Drawn alike on the progress page and in its PDF."""

    title: str
    y_label: str
    series: list[Series]
    empty: str
    limits: tuple[float, float] | None = None
    level: Series | None = None  # a dashed line to compare with


@dataclass(frozen=True)
class Course:
    patient: Patient
    visits: list[Row]
    scores: list[ClinicalScore]

    def rows(self) -> list[Row]:
        """Visits and clinical scores in one table, by date."""
        scores = [
            {
                "patient": self.patient.pseudonym,
                "date": str(s.day),
                "scale": s.scale,
                "score": s.value,
            }
            for s in self.scores
        ]
        return sorted([*self.visits, *scores], key=lambda row: row["date"])

    def charts(self) -> list[Chart]:
        hands = [self.patient.affected_side] if self.patient.affected_side else ["left", "right"]
        live = self._series("live, with 95% interval", "live_accuracy", 100)
        low, high = (self._series("", f"live_{end}", 100).values for end in ("low", "high"))
        unnamed = "This needs hand cues and electrodes with standard names."
        hits = self._series("hits", "hit_rate", 100)
        likely = [self._series("", f"hit_rate_{end}", 100).values for end in ("low", "high")]
        earned = [
            Chart(
                "The hand moved",
                "Share of trials (%)",
                [
                    Series(
                        "in tries, with 95% interval",
                        hits.days,
                        hits.values,
                        (likely[0], likely[1]),
                    ),
                    self._series("would have in rests", "false_activation_rate", 100),
                ],
                "",
                (0, 100),
            ),
            Chart(
                "Latency",
                "From the cue (s)",
                [self._series("median", "median_latency_s")],
                "No hit yet.",
            ),
        ]
        return [
            *(earned if hits.values else ()),
            Chart(
                "Accuracy",
                "Trials correct (%)",
                [
                    Series(live.name, live.days, live.values, (low, high)),
                    self._series("calibration estimate", "calibration_accuracy", 100),
                ],
                "No feedback run or model yet.",
                (0, 100),
                self._series("chance", "live_chance", 100),
            ),
            Chart("Clinical scores", "Score (points)", self._clinical(), "None entered yet."),
            Chart(
                f"Mu rhythm while imagining the {hands[0]} hand",
                "Change from rest (%)",
                [
                    self._series(
                        f"{side} hemisphere", f"mu_erd_percent_{hands[0]}_cue_{side}_hemisphere"
                    )
                    for side in ("left", "right")
                ],
                unnamed,
            ),
            Chart(
                "Laterality (1: the opposite hemisphere alone)",
                "Index (−1 to 1)",
                [self._series(f"{hand} hand", f"mu_laterality_{hand}_cue") for hand in hands],
                unnamed,
                (-1, 1),
            ),
        ]

    def _day(self, day: date) -> int:
        first = date.fromisoformat(self.visits[0]["date"]) if self.visits else self.scores[0].day
        return (day - first).days

    def _series(self, name: str, key: str, factor: float = 1) -> Series:
        # A visit of practice would pass for a good day of the patient's.
        real = [row for row in self.visits if not is_practice(row["device"])]
        rows = [row for row in real or self.visits if row.get(key) is not None]
        days = [self._day(date.fromisoformat(row["date"])) for row in rows]
        return Series(name, days, [factor * row[key] for row in rows])

    def _clinical(self) -> list[Series]:
        by_scale: dict[str, list[ClinicalScore]] = {}
        for score in self.scores:
            by_scale.setdefault(score.scale, []).append(score)
        return [
            Series(scale, [self._day(s.day) for s in scores], [s.value for s in scores])
            for scale, scores in by_scale.items()
        ]


DAYS_LABEL = "Days since the first visit"
VISIT_HEADINGS = (
    "Visit",
    "Date",
    "Trials",
    "Hits",
    "False",
    "Live accuracy",
    "Calibration",
    "Remarks",
)


def visit_cells(row: Row) -> tuple[str, ...]:
    """Under `VISIT_HEADINGS`."""

    def accuracy(name: str) -> str:
        if row[f"{name}_accuracy"] is None:
            return "–"
        verdict = "above chance" if row[f"{name}_above_chance"] else "not above chance"
        return f"{row[f'{name}_accuracy']:.0%}, {verdict}"

    remarks = [word for word, key in (("sham", "sham_runs"), ("override", "override")) if row[key]]
    remarks += ["practice"] if is_practice(row["device"]) else []
    return (
        *(str(row["visit"]), row["date"], str(row["trials"])),
        f"{row['hits']} of {row['tries']}" if row["tries"] else "–",
        f"{row['false_activations']} of {row['rests']}" if row["rests"] else "–",
        *(accuracy("live"), accuracy("calibration"), ", ".join(remarks)),
    )


def visit_row(patient: Patient, visit: VisitRecord, numbers: Row) -> Row:
    head = {"patient": patient.pseudonym, "visit": visit.number, "date": str(visit.started.date())}
    return head | numbers | {"notes": visit.notes}


def course(registry: Registry, patient: Patient) -> Course:
    rows = [
        visit_row(patient, visit, _cached(registry, visit) or measure(registry, visit).numbers())
        for visit in registry.visits(patient.id)
    ]
    return Course(patient, [row for row in rows if row["trials"]], registry.scores(patient.id))


def measure(registry: Registry, visit: VisitRecord) -> VisitFigures:
    """A visit's figures. Their numbers are kept, since reading 25 visits anew takes a minute."""
    figures = visit_figures(registry, visit)
    cache = {"of": _state(registry, visit), "numbers": figures.numbers()}
    if not figures.problems:
        path = registry.visit_folder(visit) / _CACHE
        # A read-only folder can still be reported on.
        with contextlib.suppress(MiappError), private_file(path) as draft:
            draft.write_text(json.dumps(cache), encoding="utf-8")
    return figures


def _cached(registry: Registry, visit: VisitRecord) -> Row | None:
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        cache = json.loads((registry.visit_folder(visit) / _CACHE).read_text(encoding="utf-8"))
        if cache["of"] == _state(registry, visit):
            return cache["numbers"]
    return None


def _state(registry: Registry, visit: VisitRecord) -> str:
    runs = [(run.id, run.n_trials, run.overruled) for run in registry.runs(visit.id)]
    models = [m.id for m in registry.models(visit.patient_id) if m.visit_id == visit.id]
    told = (is_concealed(registry, visit.patient_id), wellbeing(registry, visit))
    return repr((__version__, _CACHE_VERSION, runs, models, told))
