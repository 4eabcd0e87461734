"""A course as charts. Visits whose figures are not alike are never joined by a line."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

from miapp.evaluation.assessment import BLINDED, FEEDBACK_MARKS, PRACTICE
from miapp.evaluation.detection import limb
from miapp.language import joined, listed, tr, tr_context
from miapp.language.names import class_name
from miapp.reports.course import Course, Row, day_of, leading_numbers
from miapp.reports.signal import SIDES
from miapp.storage.record.scales import Scale, find_scale

DAYS_LABEL = tr("Days since the first visit")
_UNNAMED = tr("This needs hand cues and electrodes with standard names.")
_CHANCE = tr_context("what guessing gives", "chance")
_SCORE = tr_context("on a clinical scale", "Score")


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
        return [limb(row["side"]), *live(row)] if row["side"] else live(row)

    hits = lines.of(tr("hits"), "hit_rate", 100, of_hand, ends="hit_rate")
    false = lines.of(tr_context("false activations", "false"), "false_activation_rate", 100, live)
    shares = hits + false + lines.of(tr("other hand"), "other_rate", 100, live)
    latency = lines.of(tr("median"), "median_latency_s", 1, of_hand)
    earned = [
        Chart(tr("Hits and false activations"), tr("Tries, or rests (%)"), shares, "", (0, 100)),
        Chart(tr("Latency"), tr("From the cue (s)"), latency, tr("No hit yet.")),
    ]
    accuracy = lines.of(
        tr_context("during feedback", "live"), "live_accuracy", 100, live, ends="live"
    )
    accuracy += lines.of(
        tr("calibration"), "calibration_accuracy", 100, _kind(course, "calibration")
    )
    chance = next(iter(lines.of(_CHANCE, "live_chance", 100, lambda row: [])), None)
    is_blinded = any(row["feedback"] == BLINDED for row in course.counted)
    empty = tr("Concealed until unblinding.") if is_blinded else tr("No feedback run or model yet.")
    return [
        *(earned if hits else ()),
        Chart(tr("Accuracy"), tr("Trials correct (%)"), accuracy, empty, (0, 100), chance),
        *_clinical_charts(course, lines.clinical()),
        *_rhythm_charts(course, lines),
    ]


def _clinical_charts(course: Course, lines: list[Series]) -> list[Chart]:
    """Scales differ in range and direction, so only shares of a range may have one axis."""
    named = [(line, find_scale(line.name, course.scales, line.values)) for line in lines]
    shares = [share for line, scale in named if (share := _share_of_range(line, scale))]
    together = {share.name for share in shares} if len(shares) > 1 else set()
    found = [Chart(tr("Clinical scores (up is better)"), tr("% of range"), shares, "", (0, 100))]
    found = found if together else []
    for line, scale in named:
        if line.name not in together:
            title = tr("Clinical score")
            if scale and not scale.higher_is_better:
                title = tr("Clinical score (lower is better)")
            unit = tr("Score ({unit})", unit=scale.unit) if scale and scale.unit else _SCORE
            limits = (scale.lowest, scale.highest) if scale and scale.highest is not None else None
            found.append(Chart(title, unit, [line], "", limits))
    empty = tr("Only “unable” so far.") if course.scores else tr("None entered yet.")
    return found or [Chart(tr("Clinical scores"), _SCORE, [], empty)]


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
    names = tr_context("of the head", "left side"), tr_context("of the head", "right side")
    for side, name in zip(SIDES, names, strict=True):
        erd += lines.of(name, f"mu_erd_percent_{hands[0]}_cue_{side}_hemisphere", 1, at(side))
    for hand in hands:
        key = f"mu_laterality_{hand}_cue"
        laterality += lines.of(limb(hand), key, 1, at(*SIDES), ends=key)
    title = tr("Mu rhythm, imagining the left hand")
    if hands[0] == "right":
        title = tr("Mu rhythm, imagining the right hand")
    return [
        Chart(title, tr("Change (%)"), erd, _UNNAMED),
        Chart(
            tr("Laterality (1: opposite side alone)"),
            tr("Index (−1 to 1)"),
            laterality,
            tr("No rhythm has clearly weakened yet.") if erd else _UNNAMED,
            (-1, 1),
        ),
    ]


def _feedback(row: Row) -> list[str]:
    return [FEEDBACK_MARKS[row["feedback"]]] if row["feedback"] in FEEDBACK_MARKS else []


def _kind(course: Course, name: str) -> Callable[[Row], list[str]]:
    """What sets a visit's figure apart. The classes are named only if they change."""
    key = f"{name}_classes"
    vary = len({row[key] for row in course.counted if row[key]}) > 1

    def marks(row: Row) -> list[str]:
        classes: str = joined("/", map(class_name, row[key].split(" / ")))
        return [classes] * vary + _feedback(row) * (name == "live")

    return marks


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
                marks = [*kind(row), *[PRACTICE] * (row["practice"] and name != _CHANCE)]
                groups.setdefault(listed([name, *marks]), []).append(row)

        def values(rows: list[Row], key: str) -> list[float]:
            return [factor * row[key] for row in rows]

        return [
            Series(
                label,
                [self._day(day_of(row)) for row in rows],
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
        return (day - (day_of(visits[0]) if visits else scores[0].day)).days
