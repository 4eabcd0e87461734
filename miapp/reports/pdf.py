"""The two printed reports: of a visit, and of a course of visits."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from miapp.evaluation.erd import IMAGERY_FROM_S
from miapp.palette import BLUE, GREY, series_colour
from miapp.reports.course import DAYS_LABEL, VISIT_HEADINGS, Chart, Course, visit_cells
from miapp.reports.sheet import MUTED, Sheet, writing_pdf
from miapp.reports.visit import RUN_HEADINGS, VisitFigures
from miapp.storage.records import Patient

_SIDES = ("left", "right")
_MARKERS = "os^Dv"


def write_visit_pdf(patient: Patient, figures: VisitFigures, path: Path) -> None:
    visit = figures.record
    with writing_pdf(path) as sheet:
        _head(sheet, f"Visit {visit.number}, {visit.started:%Y-%m-%d %H:%M}", patient)
        equipment = [*figures.of_runs("device"), *filter(None, [figures.method])]
        sheet.text("  ·  ".join(equipment), muted=True)
        _accuracy(sheet, figures)
        sheet.table(RUN_HEADINGS, [run.cells() for run in figures.runs], (2.6, 1.2, 4.6, 8))
        sheet.heading("Signal quality")
        sheet.text(" ".join([figures.signal_in_words(), *figures.problems]))
        _rhythms(sheet, figures)
        sheet.heading("Notes")
        notes = [*filter(None, [visit.notes]), *(n for run in figures.runs for n in run.notes)]
        sheet.text("\n".join(notes) or "None.")


def write_course_pdf(course: Course, path: Path) -> None:
    with writing_pdf(path) as sheet:
        _head(sheet, "Progress across visits", course.patient)
        charts = course.charts()
        axes = [plot for _ in charts[::2] for plot in sheet.axes(2, 110, above=48)]
        for plot, chart in zip(axes, charts, strict=True):
            _draw_chart(plot, chart)
        dated = [plot for plot in axes if plot.lines]
        for plot in dated[1:]:
            plot.sharex(dated[0])
            plot.autoscale(axis="x")
        sheet.text(
            "One visit's figures are noisy: look for a trend over several. Accuracy says how well "
            "the imagery was detected, and is no measure of recovery.",
            muted=True,
        )
        sheet.heading("Visits")
        sheet.table(
            VISIT_HEADINGS, [*map(visit_cells, course.visits)], (1, 2, 1.2, 1.7, 1.5, 3.6, 3.6, 2)
        )
        if course.scores:
            sheet.heading("Clinical scores")
            rows = [(str(score.day), score.scale, f"{score.value:g}") for score in course.scores]
            sheet.table(("Date", "Scale", "Score"), rows, (2, 6, 4))


def _head(sheet: Sheet, title: str, patient: Patient) -> None:
    sheet.text(title, size=17, bold=True)
    sheet.running_head = f"{title}  ·  {' '.join(patient.pseudonym.split())}"
    details = {
        "Patient": patient.pseudonym,
        "Affected side": patient.affected_side,
        "Stroke on": patient.stroke_date,
    }
    sheet.text("  ·  ".join(f"{name}: {value}" for name, value in details.items() if value), 10)


def _accuracy(sheet: Sheet, figures: VisitFigures) -> None:
    if (detection := figures.detection) is not None:
        sheet.heading("Did the hand move when the patient tried?")
        sheet.text(f"{detection.counts(live=True)} {detection.meaning}", bold=True)
        latency = detection.median_latency_s
        sheet.text(
            detection.uncertainty + (f" The median latency was {latency:.1f} s." if latency else "")
        )
    sheet.heading("How well the classes were told apart")
    live, calibration = figures.live, figures.calibration
    sheet.text(
        f"Live: {live.verdict}" if live else "Live: no feedback trial was scored.", bold=True
    )
    sheet.text(
        f"Calibration estimate: {calibration.verdict} Tested with {figures.scheme}."
        if calibration
        else "Calibration estimate: none was made in this visit."
    )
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


def _rhythms(sheet: Sheet, figures: VisitFigures) -> None:
    sheet.heading("Brain rhythms during imagery (ERD/ERS)")
    mu = figures.erd.get("mu")
    if mu is None or not mu.curves:
        sheet.text("Not measured: this needs electrodes with standard names near C3 and C4.")
        return
    sheet.text(
        "Imagining a hand usually weakens the rhythm over the opposite hemisphere. Laterality is 1 "
        "when only that side answers, and 0 when both do alike.",
        muted=True,
    )
    labels = list(dict.fromkeys(label for label, _ in mu.curves))[:4]
    plots = sheet.axes(len(labels), 105, above=30)
    for plot, label in zip(plots, labels, strict=True):
        plot.sharey(plots[0])
        plot.axvspan(IMAGERY_FROM_S, mu.times[-1], color="#f2f4f7")
        plot.axhline(0, color=MUTED, linewidth=0.5)
        for side, style in zip(_SIDES, ("-", "--"), strict=True):
            if (curve := mu.curves.get((label, side))) is not None:
                name = f"{side} hemisphere"
                plot.plot(mu.times, curve, style, color=series_colour(name, 0), label=name)
        plot.set(title=f"Cue: {label}", xlabel="Time since the cue (s)")
    plots[0].set_ylabel("Change in mu power (%)")
    plots[-1].legend(loc="lower right", bbox_to_anchor=(1, 1), fontsize=7, borderaxespad=0)
    rows = [
        (
            f"{label}, {band}",
            *(_figure(erd.means.get((label, side)), "{:+.0f}%") for side in _SIDES),
            _figure(erd.laterality(label), "{:+.2f}"),
        )
        for label in labels
        for band, erd in figures.erd.items()
    ]
    headings = ("Cue and rhythm", "Left hemisphere", "Right hemisphere", "Laterality")
    sheet.table(headings, rows, (1, 1, 1, 1))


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
    names = [series.name[:24] for _, series in drawn]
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
    plot.set_title(chart.title, pad=6 + 10 * ((len(names[:4]) + 1) // 2))
    if lines:
        plot.legend(
            lines[:4],
            names[:4],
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
