"""The two printed reports: of a visit, and of a course of visits."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from miapp.evaluation.detection import ONE_HAND_IS_ENOUGH
from miapp.evaluation.erd import IMAGERY_FROM_S, Erd
from miapp.palette import BLUE, GREY, series_colour
from miapp.reports.charts import DAYS_LABEL, Chart, charts
from miapp.reports.course import (
    HISTORY_HEADINGS,
    THERAPY_HEADINGS,
    VISIT_HEADINGS,
    Course,
    history_cells,
    therapy_cells,
    visit_cells,
)
from miapp.reports.dose import dose_in_short, dose_in_words
from miapp.reports.overview import (
    NO_CAUSE,
    NO_EVENT,
    SAFETY,
    events_in_words,
    repetitions_chart,
    sections,
)
from miapp.reports.plain_words import NOT_THE_RESULT, felt_in_words, result_in_words
from miapp.reports.runs import RUN_HEADINGS
from miapp.reports.sheet import MUTED, Sheet, writing_pdf
from miapp.reports.signal import SIDES, Signal
from miapp.reports.visit import VisitFigures, wellbeing_in_words
from miapp.storage.record.records import ClinicalScore, Patient
from miapp.storage.record.scales import Scale, find_scale, show_score

_MARKERS = "os^Dv"
_MOST_IN_LEGEND = 8
_PLAIN = 10  # the size of the first page's text


def write_visit_pdf(patient: Patient, figures: VisitFigures, path: Path) -> None:
    with writing_pdf(path) as sheet:
        _visit_in_short(sheet, patient, figures)
        sheet.new_page()
        sheet.text("Details", size=17, bold=True)
        equipment = [*figures.of_runs("device"), *filter(None, [figures.method])]
        sheet.text("  ·  ".join(equipment), muted=True)
        _feedback(sheet, figures)
        sheet.heading("Dose")
        sheet.text(dose_in_words(figures.numbers()))
        _accuracy(sheet, figures)
        sheet.heading("Signal quality")
        sheet.text(figures.signal.in_words())
        _rhythms(sheet, figures.signal)


def write_course_pdf(course: Course, path: Path) -> None:
    with writing_pdf(path) as sheet:
        _course_in_short(sheet, course)
        sheet.new_page()
        sheet.text("Details", size=17, bold=True)
        _problems(sheet, course.problems)
        _charts(sheet, charts(course))
        sheet.heading("Visits")
        shares = [0.9, 2.1, 2.7, 1.4, 1.5, 2.4, 2.4, 3.6]
        sheet.table(VISIT_HEADINGS, [*map(visit_cells, course.visits)], shares)
        sheet.heading("Dose and wellbeing")
        sheet.text(f"{dose_in_words(course.dose)}\n{wellbeing_in_words(course.wellbeing)}")
        shares = [1.8, 2.1, 1.5, 2.1, 2.1, 2.1, 1.2, 1.8, 2.4, 1.7]
        sheet.table(THERAPY_HEADINGS, [*map(therapy_cells, course.visits)], shares)
        if course.incidents:
            sheet.heading("Adverse events and their reviews")
            sheet.text("\n".join(events_in_words(course.incidents)))
        if course.scores:
            sheet.heading("Clinical scores")
            rows = [_score_cells(score, course.scales) for score in course.scores]
            sheet.table(("Date", "Scale", "Score", "Range"), rows, (2, 5, 2, 7))
        if course.history:
            sheet.heading("Changes to the record")
            sheet.table(HISTORY_HEADINGS, [*map(history_cells, course.history)], (3, 7, 2, 5))
        sheet.heading("Where the figures came from")
        origins = [
            (str(row["visit"]), name, row[key])
            for row in course.visits
            for name, key in (
                ("Live", "live_origin"),
                ("Not pooled", "other_feedback"),
                ("Calibration", "calibration_origin"),
            )
            if row[key]
        ]
        sheet.table(("Visit", "Figure", "Origin"), origins, (1, 2.1, 14))


def _visit_in_short(sheet: Sheet, patient: Patient, figures: VisitFigures) -> None:
    visit, numbers = figures.record, figures.numbers()
    _head(sheet, f"Visit {visit.number}, {visit.started:%Y-%m-%d %H:%M}", patient)
    sheet.text(f"Treated by: {figures.treated_by or 'not recorded'}", _PLAIN)
    sheet.heading(SAFETY)
    events = "\n".join(events_in_words(figures.incidents)) or NO_EVENT
    sheet.text(events, _PLAIN, bold=any(incident.is_severe for incident in figures.incidents))
    sheet.text(felt_in_words(numbers), _PLAIN)
    sheet.heading("Result")
    sheet.text(result_in_words(numbers), _PLAIN, bold=True)
    _problems(sheet, figures.problems)
    sheet.heading("Dose")
    sheet.text(dose_in_short(numbers), _PLAIN)
    if figures.interruptions:
        sheet.heading("Interruptions")
        sheet.text(figures.interruptions, _PLAIN)
    sheet.heading("Runs")
    sheet.table(RUN_HEADINGS, [run.cells() for run in figures.runs], (2.6, 1.2, 5, 7.6))
    sheet.heading("Notes")
    notes = [*filter(None, [visit.notes]), *(n for run in figures.runs for n in run.notes)]
    sheet.text("\n".join(notes) or "None.", _PLAIN)


def _course_in_short(sheet: Sheet, course: Course) -> None:
    _head(sheet, "Progress across visits", course.patient)
    awaits_review = any(incident.needs_review for incident in course.incidents)
    for heading, words in sections(course).items():
        sheet.heading(heading)
        sheet.text(words, _PLAIN, bold=heading == SAFETY and awaits_review)
    sheet.text("")
    (plot,) = sheet.axes(1, 140, above=36)
    _draw_chart(plot, repetitions_chart(course))
    sheet.text(NO_CAUSE, _PLAIN)


def _score_cells(score: ClinicalScore, scales: list[Scale]) -> tuple[str, ...]:
    scale = find_scale(score.scale, scales, [score.value])
    return str(score.day), score.scale, show_score(score, scales), scale.summary if scale else ""


def _problems(sheet: Sheet, problems: list[str]) -> None:
    if problems:
        sheet.heading("These figures are incomplete")
        sheet.text("\n".join(problems), bold=True)


def _charts(sheet: Sheet, shown: list[Chart]) -> None:
    axes = []
    for pair in (shown[n : n + 2] for n in range(0, len(shown), 2)):
        axes += sheet.axes(2, 105, above=28 + 10 * max(map(_legend_rows, pair)))
    if len(axes) > len(shown):
        axes.pop().remove()
    for plot, chart in zip(axes, shown, strict=True):
        _draw_chart(plot, chart)
    dated = [plot for plot in axes if plot.lines]
    for plot in dated[1:]:
        plot.sharex(dated[0])
        plot.autoscale(axis="x")
    sheet.text(
        "Upright lines are 95% intervals. One visit's figures are noisy: look for a trend over "
        "several. They say how well the imagery was detected, and are no measure of recovery. "
        + ONE_HAND_IS_ENOUGH,
        muted=True,
    )


def _head(sheet: Sheet, title: str, patient: Patient) -> None:
    sheet.text(title, size=17, bold=True)
    sheet.running_head = f"{title}  ·  {' '.join(patient.pseudonym.split())}"
    details = {
        "Patient": patient.pseudonym,
        "Affected side": patient.affected_side,
        "Stroke on": patient.stroke_date,
    }
    sheet.text("  ·  ".join(f"{name}: {value}" for name, value in details.items() if value), 10)


def _feedback(sheet: Sheet, figures: VisitFigures) -> None:
    if figures.is_concealed:
        sheet.text("In a blinded study, the results of feedback are concealed until unblinding.")
    earned = [figure for figure in figures.lives if figure.detection]
    if earned or (figures.estimate and figures.estimate.detection):
        sheet.heading("Hits, false activations and latency")
    for figure in earned:
        assert figure.detection is not None
        latency = figure.detection.leading.median_latency_s
        sheet.text(figure.verdict)
        median = f" The median latency was {latency:.1f} s." if latency else ""
        sheet.text(figure.detection.uncertainty + median)
        sheet.text(figure.provenance, 8, muted=True)
    if figures.estimate and figures.estimate.detection:
        sheet.text(f"Calibration estimate: {figures.estimate.verdict}")


def _accuracy(sheet: Sheet, figures: VisitFigures) -> None:
    sheet.heading("How well the classes were told apart")
    if any(figure.detection for figure in figures.lives):
        sheet.text(NOT_THE_RESULT, muted=True)
    if any(f.detection and f.detection.detected_instead for f in figures.every):
        sheet.text(ONE_HAND_IS_ENOUGH)
    if not (scored := [(figure, figure.score) for figure in figures.lives if figure.score]):
        why = (
            "concealed until unblinding" if figures.is_concealed else "no feedback trial was scored"
        )
        sheet.text(f"Live: {why}.")
    for figure, score in scored:
        name = ", ".join(["Live", *figure.conditions.marks])
        sheet.text(f"{name}: {score.verdict}")
        sheet.text(figure.provenance, 8, muted=True)
    if figures.estimate is None:
        sheet.text("Calibration estimate: none was made from this visit's runs.")
    for name, tested in (
        ("Calibration estimate", figures.estimate),
        ("The model's test, not of this visit alone", figures.earlier),
    ):
        if tested and tested.score:
            sheet.text(f"{name}: {tested.score.verdict} {tested.allowance}".strip())
            sheet.text(f"{tested.provenance} Tested with {tested.scheme}.", 8, muted=True)
    if figures.withdrawn:
        sheet.text(" ".join(figures.withdrawn))
    live, calibration = (figure and figure.score for figure in (figures.live, figures.estimate))
    named = (("Calibration", calibration, GREY), ("Live", live, BLUE))
    if scores := [(name, score, colour) for name, score, colour in named if score]:
        (plot,) = sheet.axes(1, 20 * len(scores), left=60, above=8)
        for place, (_, score, colour) in enumerate(scores):
            plot.plot([100 * end for end in score.interval], [place] * 2, color=colour, linewidth=3)
            plot.plot(100 * score.accuracy, place, "o", color=colour, markersize=9, clip_on=False)
            plot.plot([100 * score.chance] * 2, [place - 0.4, place + 0.4], color="black")
        plot.set_yticks(range(len(scores)), [name for name, _, _ in scores])
        plot.set(xlim=(0, 100), ylim=(-0.6, len(scores) - 0.4))
        plot.set_xlabel("Trials correct (%), with the 95% interval. The black mark is chance.")


def _rhythms(sheet: Sheet, signal: Signal) -> None:
    sheet.heading("Brain rhythms during imagery (ERD/ERS)")
    mu = signal.erd.get("mu")
    if mu is None or not mu.curves:
        sheet.text("Not measured: this needs electrodes with standard names near C3 and C4.")
        return
    sheet.text(
        "Imagining a hand usually weakens the rhythm over the opposite hemisphere. Laterality is 1 "
        "when only that side answers, and 0 when both do alike; it is given only where the "
        f"rhythm clearly weakens. {signal.erd_origin}",
        muted=True,
    )
    labels = list(dict.fromkeys(label for label, _ in mu.curves))[:4]
    plots = sheet.axes(len(labels), 105, above=36)
    for plot, label in zip(plots, labels, strict=True):
        plot.sharey(plots[0])
        plot.axvspan(IMAGERY_FROM_S, mu.times[-1], color="#f2f4f7")
        plot.axhline(0, color=MUTED, linewidth=0.5)
        for side, style in zip(SIDES, ("-", "--"), strict=True):
            if (curve := mu.curves.get((label, side))) is not None:
                colour = series_colour(f"{side} hemisphere", 0)
                plot.plot(mu.times, curve, style, color=colour, label=signal.site(side))
        plot.set(title=f"Cue: {label}", xlabel="Time since the cue (s)")
    plots[0].set_ylabel("Change in mu power (%)")
    plots[-1].legend(
        loc="lower right", bbox_to_anchor=(1, 1.15), ncols=2, fontsize=7, borderaxespad=0
    )
    rows = [
        (
            f"{label}, {band}",
            *(_figure(erd.means.get((label, side)), "{:+.0f}%") for side in SIDES),
            _laterality(erd, label),
        )
        for label in labels
        for band, erd in signal.erd.items()
    ]
    headings = (
        "Cue and rhythm",
        *(f"At the {signal.site(side)}" for side in SIDES),
        "Laterality (95%)",
    )
    sheet.table(headings, rows, (2, 3, 3, 3))


def _laterality(erd: Erd, hand: str) -> str:
    if (interval := erd.laterality_interval(hand)) is None:
        return "–"
    index, low, high = (_figure(value, "{:+.2f}") for value in (erd.laterality(hand), *interval))
    return f"{index} ({low} to {high})"


def _legend_rows(chart: Chart) -> int:
    return (min(len(chart.series) + bool(chart.level), _MOST_IN_LEGEND) + 1) // 2


def _figure(value: float | None, pattern: str) -> str:
    return "–" if value is None else pattern.format(value).replace("-", "−")


def _draw_chart(plot: Axes, chart: Chart) -> None:
    plot.set(xlabel=DAYS_LABEL, ylabel=chart.y_label)
    plot.xaxis.set_major_locator(
        MaxNLocator(integer=True, nbins=6, steps=[1, 2, 5, 10], min_n_ticks=1)
    )
    drawn = [(index, series) for index, series in enumerate(chart.series) if series.values]
    lines = []
    for index, series in drawn:
        colour, marker = series_colour(series.name, index), _MARKERS[index % len(_MARKERS)]
        lines += plot.plot(series.days, series.values, marker=marker, markersize=4, color=colour)
        if series.interval:
            plot.vlines(series.days, *series.interval, color=colour, alpha=0.4)
    names = [series.name[:30] for _, series in drawn]
    if chart.level and chart.level.values:
        lines += plot.plot(chart.level.days, chart.level.values, "_--", color=MUTED, linewidth=0.8)
        names.append(chart.level.name)
    if any(min(series.values) < 0 for _, series in drawn):
        plot.axhline(0, color=MUTED, linewidth=0.5)
    elif drawn:
        plot.set_ylim(bottom=0)
    if chart.limits:
        low, high = chart.limits
        plot.set_ylim(low - (high - low) / 25, high + (high - low) / 25)
    plot.set_title(chart.title, pad=6 + 10 * _legend_rows(chart))
    if lines:
        plot.legend(
            lines[:_MOST_IN_LEGEND],
            names[:_MOST_IN_LEGEND],
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=2,
            fontsize=7,
            borderpad=0,
            borderaxespad=0.2,
            columnspacing=1,
        )
    else:
        plot.text(
            0.5, 0.5, chart.empty, ha="center", size=6.5, color=MUTED, transform=plot.transAxes
        )
        plot.set(xticks=[], yticks=[])
