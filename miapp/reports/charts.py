"""A course as charts. Visits whose figures are not alike are never joined by a line."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from miapp.evaluation.assessment import BLINDED, REAL
from miapp.reports.course import Course, Row, leading_numbers
from miapp.reports.signal import SIDES
from miapp.storage.record.scales import Scale, find_scale

DAYS_LABEL = "Days since the first visit"
_UNNAMED = "This needs hand cues and electrodes with standard names."


@dataclass(frozen=True)
class Series:
    name: str
    days: list[int]  # counted from the first visit
    values: list[float]
    interval: tuple[list[float], list[float]] | None = None  # 95%


@dataclass(frozen=True)
class Chart:
    """Drawn alike on the progress page and in its PDF."""

    title: str
    y_label: str
    series: list[Series]
    empty: str
    limits: tuple[float, float] | None = None
    level: Series | None = None  # a dashed line to compare with


def charts(course: Course) -> list[Chart]:
    lines, live = _Lines(course), _kind(course, "live")

    def of_hand(row: Row) -> list[str]:
        return [f"{row['side']} hand", *live(row)] if row["side"] else live(row)

    hits = lines.of("hits", "hit_rate", 100, of_hand, ends="hit_rate")
    false = lines.of("false", "false_activation_rate", 100, live)
    shares = hits + false + lines.of("other hand", "other_rate", 100, live)
    latency = lines.of("median", "median_latency_s", 1, of_hand)
    earned = [
        Chart("Hits and false activations", "Tries, or rests (%)", shares, "", (0, 100)),
        Chart("Latency", "From the cue (s)", latency, "No hit yet."),
    ]
    accuracy = lines.of("live", "live_accuracy", 100, live, ends="live")
    accuracy += lines.of("calibration", "calibration_accuracy", 100, _kind(course, "calibration"))
    chance = next(iter(lines.of("chance", "live_chance", 100, lambda row: [])), None)
    is_blinded = any(row["feedback"] == BLINDED for row in course.counted)
    empty = "Concealed until unblinding." if is_blinded else "No feedback run or model yet."
    return [
        *(earned if hits else ()),
        Chart("Accuracy", "Trials correct (%)", accuracy, empty, (0, 100), chance),
        *_clinical_charts(course, lines.clinical()),
        *_rhythm_charts(course, lines),
    ]


def _clinical_charts(course: Course, lines: list[Series]) -> list[Chart]:
    """Scales differ in range and direction, so only shares of a range may have one axis."""
    named = [(line, find_scale(line.name, course.scales, line.values)) for line in lines]
    shares = [share for line, scale in named if (share := _share_of_range(line, scale))]
    together = {share.name for share in shares} if len(shares) > 1 else set()
    found = [Chart("Clinical scores (up is better)", "% of range", shares, "", (0, 100))]
    found = found if together else []
    for line, scale in named:
        if line.name not in together:
            title = "Clinical score" + " (lower is better)" * bool(
                scale and not scale.higher_is_better
            )
            unit = f"Score ({scale.unit})" if scale and scale.unit else "Score"
            limits = (scale.lowest, scale.highest) if scale and scale.highest is not None else None
            found.append(Chart(title, unit, [line], "", limits))
    empty = "Only “unable” so far." if course.scores else "None entered yet."
    return found or [Chart("Clinical scores", "Score", [], empty)]


def _share_of_range(line: Series, scale: Scale | None) -> Series | None:
    if scale is None or scale.highest is None:
        return None
    worst = scale.lowest if scale.higher_is_better else scale.highest
    shares = [100 * abs(value - worst) / (scale.highest - scale.lowest) for value in line.values]
    return Series(line.name, line.days, shares)


def _rhythm_charts(course: Course, lines: "_Lines") -> list[Chart]:
    def at(*sides: str) -> Callable[[Row], list[str]]:
        return lambda row: [
            "/".join(row[f"erd_electrode_{side}_hemisphere"] for side in sides),
            *_feedback(row),
        ]

    hands = [course.patient.affected_side] if course.patient.affected_side else list(SIDES)
    erd, laterality = [], []
    for side in SIDES:
        erd += lines.of(
            f"{side} side", f"mu_erd_percent_{hands[0]}_cue_{side}_hemisphere", 1, at(side)
        )
    for hand in hands:
        key = f"mu_laterality_{hand}_cue"
        laterality += lines.of(f"{hand} hand", key, 1, at(*SIDES), ends=key)
    return [
        Chart(f"Mu rhythm, imagining the {hands[0]} hand", "Change (%)", erd, _UNNAMED),
        Chart(
            "Laterality (1: opposite side alone)",
            "Index (−1 to 1)",
            laterality,
            "No rhythm has clearly weakened yet." if erd else _UNNAMED,
            (-1, 1),
        ),
    ]


def _feedback(row: Row) -> list[str]:
    return [row["feedback"]] if row["feedback"] not in (None, REAL) else []


def _kind(course: Course, name: str) -> Callable[[Row], list[str]]:
    """What sets a visit's figure apart. The classes are named only if they change."""
    key = f"{name}_classes"
    vary = len({row[key] for row in course.counted if row[key]}) > 1
    return lambda row: [row[key].replace(" / ", "/")] * vary + _feedback(row) * (name == "live")


class _Lines:
    def __init__(self, course: Course) -> None:
        self._course = course

    def of(
        self, name: str, key: str, factor: float, kind: Callable[[Row], list[str]], ends: str = ""
    ) -> list[Series]:
        """One for each kind of visit. `ends` begins the keys of the interval."""
        groups: dict[str, list[Row]] = {}
        for row in map(leading_numbers, self._course.counted):
            if row.get(key) is not None:
                marks = [*kind(row), *["practice"] * (row["practice"] and name != "chance")]
                groups.setdefault(", ".join([name, *marks]), []).append(row)

        def values(rows: list[Row], key: str) -> list[float]:
            return [factor * row[key] for row in rows]

        return [
            Series(
                label,
                [self._day(date.fromisoformat(row["date"])) for row in rows],
                values(rows, key),
                (values(rows, f"{ends}_low"), values(rows, f"{ends}_high")) if ends else None,
            )
            for label, rows in groups.items()
        ]

    def clinical(self) -> list[Series]:
        """A test that the patient was unable to do has no point."""
        by_scale: dict[str, Series] = {}
        for score in self._course.scores:
            if score.value is not None:
                line = by_scale.setdefault(score.scale, Series(score.scale, [], []))
                line.days.append(self._day(score.day))
                line.values.append(score.value)
        return list(by_scale.values())

    def _day(self, day: date) -> int:
        visits, scores = self._course.visits, self._course.scores
        return (day - (date.fromisoformat(visits[0]["date"]) if visits else scores[0].day)).days
