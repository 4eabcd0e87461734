"""The two printed reports: of a visit, and of a course of visits."""

from pathlib import Path

from miapp.acquisition.device_names import device_title
from miapp.evaluation.assessment import CONCEALED
from miapp.evaluation.detection import ONE_HAND_IS_ENOUGH
from miapp.evaluation.erd import IMAGERY_FROM_S, Erd, site_name
from miapp.language import formatted, joined, listed, sentences, shown, tr, tr_context
from miapp.language.names import class_name
from miapp.palette import BLUE, GREY, series_colour
from miapp.reports.chart_drawing import draw_chart, legend_rows
from miapp.reports.charts import Chart, charts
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
from miapp.reports.fonts import text_width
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

_BANDS = {"mu": tr_context("brain rhythm", "mu"), "beta": tr_context("brain rhythm", "beta")}
_LIVE = tr_context("during feedback", "Live")
_BETWEEN_FIELDS = "  ·  "
_PLAIN = 10  # the size of the first page's text


def write_visit_pdf(patient: Patient, figures: VisitFigures, path: Path) -> None:
    with writing_pdf(path) as sheet:
        _visit_in_short(sheet, patient, figures)
        sheet.new_page()
        sheet.text(tr("Details"), size=17, bold=True)
        devices = map(device_title, figures.of_runs("device"))
        sheet.text(joined(_BETWEEN_FIELDS, filter(None, [*devices, figures.method])), muted=True)
        _feedback(sheet, figures)
        sheet.heading(tr("Dose"))
        sheet.text(dose_in_words(figures.numbers()))
        _accuracy(sheet, figures)
        sheet.heading(tr("Signal quality"))
        sheet.text(figures.signal.in_words())
        _rhythms(sheet, figures.signal)


def write_course_pdf(course: Course, path: Path) -> None:
    with writing_pdf(path) as sheet:
        _course_in_short(sheet, course)
        sheet.new_page()
        sheet.text(tr("Details"), size=17, bold=True)
        _problems(sheet, course.problems)
        _charts(sheet, charts(course))
        sheet.heading(tr("Visits"))
        shares = [0.9, 2.1, 2.7, 1.4, 1.5, 2.4, 2.4, 3.6]
        sheet.table(VISIT_HEADINGS, [*map(visit_cells, course.visits)], shares)
        sheet.heading(tr("Dose and wellbeing"))
        sheet.text(joined("\n", [dose_in_words(course.dose), wellbeing_in_words(course.wellbeing)]))
        shares = [1.8, 2.1, 1.5, 2.1, 2.1, 2.1, 1.2, 1.8, 2.4, 1.7]
        sheet.table(THERAPY_HEADINGS, [*map(therapy_cells, course.visits)], shares)
        if course.incidents:
            sheet.heading(tr("Adverse events and their reviews"))
            sheet.text(joined("\n", events_in_words(course.incidents)))
        if course.scores:
            sheet.heading(tr("Clinical scores"))
            rows = [_score_cells(score, course.scales) for score in course.scores]
            sheet.table(
                (
                    tr("Date"),
                    tr_context("clinical scale", "Scale"),
                    tr_context("on a clinical scale", "Score"),
                    tr_context("of a clinical scale", "Range"),
                ),
                rows,
                (2, 5, 2, 7),
            )
        if course.history:
            sheet.heading(tr("Changes to the record"))
            sheet.table(HISTORY_HEADINGS, [*map(history_cells, course.history)], (3, 7, 2, 5))
        sheet.heading(tr("Where the figures came from"))
        origins = [
            (str(row["visit"]), name, row[key])
            for row in course.visits
            for name, key in (
                (_LIVE, "live_origin"),
                (tr("Not pooled"), "other_feedback"),
                (tr("Calibration"), "calibration_origin"),
            )
            if row[key]
        ]
        sheet.table(
            (tr("Visit"), tr_context("a result in numbers", "Figure"), tr("Origin")),
            origins,
            (1, 2.1, 14),
        )


def _visit_in_short(sheet: Sheet, patient: Patient, figures: VisitFigures) -> None:
    visit, numbers = figures.record, figures.numbers()
    _head(
        sheet,
        tr("Visit {visit:d}, {time:%Y-%m-%d %H:%M}", visit=visit.number, time=visit.started),
        patient,
    )
    sheet.text(
        tr("Treated by: {therapist!s}", therapist=figures.treated_by)
        if figures.treated_by
        else tr("Treated by: not recorded"),
        _PLAIN,
    )
    sheet.heading(SAFETY)
    events = joined("\n", events_in_words(figures.incidents)) or NO_EVENT
    sheet.text(events, _PLAIN, bold=any(incident.is_severe for incident in figures.incidents))
    sheet.text(felt_in_words(numbers), _PLAIN)
    sheet.heading(tr("Result"))
    sheet.text(result_in_words(numbers), _PLAIN, bold=True)
    _problems(sheet, figures.problems)
    sheet.heading(tr("Dose"))
    sheet.text(dose_in_short(numbers), _PLAIN)
    if figures.interruptions:
        sheet.heading(tr("Interruptions"))
        sheet.text(figures.interruptions, _PLAIN)
    sheet.heading(tr("Runs"))
    sheet.table(RUN_HEADINGS, [run.cells() for run in figures.runs], (2.6, 1.2, 5, 7.6))
    sheet.heading(tr("Notes"))
    notes = [*filter(None, [visit.notes]), *(n for run in figures.runs for n in run.notes)]
    sheet.text(joined("\n", notes) or tr_context("no notes", "None."), _PLAIN)


def _course_in_short(sheet: Sheet, course: Course) -> None:
    _head(sheet, tr("Progress across visits"), course.patient)
    awaits_review = any(incident.needs_review for incident in course.incidents)
    for heading, words in sections(course).items():
        sheet.heading(heading)
        sheet.text(words, _PLAIN, bold=heading == SAFETY and awaits_review)
    sheet.text("")
    (plot,) = sheet.axes(1, 140, above=36)
    draw_chart(plot, repetitions_chart(course))
    sheet.text(NO_CAUSE, _PLAIN)


def _score_cells(score: ClinicalScore, scales: list[Scale]) -> tuple[str, ...]:
    scale = find_scale(score.scale, scales, [score.value])
    return (
        formatted(score.day),
        score.scale,
        show_score(score, scales),
        scale.summary if scale else "",
    )


def _problems(sheet: Sheet, problems: list[str]) -> None:
    if problems:
        sheet.heading(tr("These figures are incomplete"))
        sheet.text(joined("\n", problems), bold=True)


def _charts(sheet: Sheet, wanted: list[Chart]) -> None:
    axes = []
    for pair in (wanted[n : n + 2] for n in range(0, len(wanted), 2)):
        axes += sheet.axes(2, 105, above=28 + 10 * max(map(legend_rows, pair)))
    if len(axes) > len(wanted):
        axes.pop().remove()
    for plot, chart in zip(axes, wanted, strict=True):
        draw_chart(plot, chart)
    dated = [plot for plot in axes if plot.lines]
    for plot in dated[1:]:
        plot.sharex(dated[0])
        plot.autoscale(axis="x")
    sheet.text(
        sentences(
            tr(
                "Upright lines are 95% intervals. One visit's figures are noisy: look for a trend "
                "over "
                "several. They say how well the imagery was detected, and are no measure of "
                "recovery."
            ),
            ONE_HAND_IS_ENOUGH,
        ),
        muted=True,
    )


def _head(sheet: Sheet, title: str, patient: Patient) -> None:
    sheet.text(title, size=17, bold=True)
    sheet.running_head = joined(_BETWEEN_FIELDS, [title, " ".join(patient.pseudonym.split())])
    details = [tr("Patient: {pseudonym!s}", pseudonym=patient.pseudonym)]
    if side := patient.affected_side:
        details.append(tr("Affected side: left") if side == "left" else tr("Affected side: right"))
    if patient.stroke_date:
        details.append(tr("Stroke on: {day}", day=patient.stroke_date))
    sheet.text(joined(_BETWEEN_FIELDS, details), 10)


def _feedback(sheet: Sheet, figures: VisitFigures) -> None:
    if figures.is_concealed:
        sheet.text(CONCEALED)
    earned = [figure for figure in figures.lives if figure.detection]
    if earned or (figures.estimate and figures.estimate.detection):
        sheet.heading(tr("Hits, false activations and latency"))
    for figure in earned:
        assert figure.detection is not None
        latency = figure.detection.leading.median_latency_s
        sheet.text(figure.verdict)
        median = tr("The median latency was {seconds:.1f} s.", seconds=latency) if latency else ""
        sheet.text(sentences(figure.detection.uncertainty, median))
        sheet.text(figure.provenance, 8, muted=True)
    if figures.estimate and figures.estimate.detection:
        sheet.text(tr("Calibration estimate") + ": " + figures.estimate.verdict)


def _accuracy(sheet: Sheet, figures: VisitFigures) -> None:
    sheet.heading(tr("How well the classes were told apart"))
    if any(figure.detection for figure in figures.lives):
        sheet.text(NOT_THE_RESULT, muted=True)
    if any(f.detection and f.detection.detected_instead for f in figures.every):
        sheet.text(ONE_HAND_IS_ENOUGH)
    if not (scored := [(figure, figure.score) for figure in figures.lives if figure.score]):
        sheet.text(
            tr("Live: concealed until unblinding.")
            if figures.is_concealed
            else tr("Live: no feedback trial was scored.")
        )
    for figure, score in scored:
        sheet.text(listed([_LIVE, *figure.conditions.marks]) + ": " + score.verdict)
        sheet.text(figure.provenance, 8, muted=True)
    if figures.estimate is None:
        sheet.text(tr("Calibration estimate: none was made from this visit's runs."))
    for name, tested in (
        (tr("Calibration estimate"), figures.estimate),
        (tr("The model's test, not of this visit alone"), figures.earlier),
    ):
        if tested and tested.score:
            sheet.text(name + ": " + sentences(tested.score.verdict, tested.allowance))
            # Translators: the way of testing is a self-standing name, as after a colon.
            how = tr("Tested with {way_of_testing}.", way_of_testing=tested.scheme)
            sheet.text(sentences(tested.provenance, how), 8, muted=True)
    if figures.withdrawn:
        sheet.text(sentences(*figures.withdrawn))
    live, calibration = (figure and figure.score for figure in (figures.live, figures.estimate))
    named = ((tr("Calibration"), calibration, GREY), (_LIVE, live, BLUE))
    if scores := [(name, score, colour) for name, score, colour in named if score]:
        names = [shown(name) for name, _, _ in scores]
        left = 16 + max(text_width(name, 8) for name in names)
        (plot,) = sheet.axes(1, 20 * len(scores), left=left, above=8)
        for place, (_, score, colour) in enumerate(scores):
            plot.plot([100 * end for end in score.interval], [place] * 2, color=colour, linewidth=3)
            plot.plot(100 * score.accuracy, place, "o", color=colour, markersize=9, clip_on=False)
            plot.plot([100 * score.chance] * 2, [place - 0.4, place + 0.4], color="black")
        plot.set_yticks(range(len(scores)), names)
        plot.set(xlim=(0, 100), ylim=(-0.6, len(scores) - 0.4))
        plot.set_xlabel(
            shown(tr("Trials correct (%), with the 95% interval. The black mark is chance."))
        )


def _rhythms(sheet: Sheet, signal: Signal) -> None:
    sheet.heading(tr("Brain rhythms during imagery (ERD/ERS)"))
    mu = signal.erd.get("mu")
    if mu is None or not mu.curves:
        sheet.text(tr("Not measured: this needs electrodes with standard names near C3 and C4."))
        return
    sheet.text(
        sentences(
            tr(
                "Imagining a hand usually weakens the rhythm over the opposite hemisphere. "
                "Laterality is 1 "
                "when only that side answers, and 0 when both do alike; it is given only where the "
                "rhythm clearly weakens."
            ),
            signal.erd_origin,
        ),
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
                colour = series_colour(site_name(side, None), 0)
                plot.plot(mu.times, curve, style, color=colour, label=shown(signal.site(side)))
        plot.set(
            title=shown(tr("Cue: {cue}", cue=class_name(label))),
            xlabel=shown(tr("Time since the cue (s)")),
        )
    plots[0].set_ylabel(shown(tr("Change in mu power (%)")))
    plots[-1].legend(
        loc="lower right",
        bbox_to_anchor=(1, 1.15),
        ncols=2,
        fontsize=7,
        borderaxespad=0,  # English
    )
    rows = [
        (
            listed([class_name(label), _BANDS[band]]),
            *(_percent(erd.means.get((label, side))) for side in SIDES),
            _laterality(erd, label),
        )
        for label in labels
        for band, erd in signal.erd.items()
    ]
    headings = (
        tr("Cue and rhythm"),
        *(signal.site(side).capitalize() for side in SIDES),
        tr("Laterality (95%)"),
    )
    sheet.table(headings, rows, (2, 3, 3, 3))


def _laterality(erd: Erd, hand: str) -> str:
    if (interval := erd.laterality_interval(hand)) is None:
        return "–"
    low, high = interval
    words = tr(
        "{index:+.2f} ({low:+.2f} to {high:+.2f})", index=erd.laterality(hand), low=low, high=high
    )
    return shown(words).replace("-", "−")


def _percent(change: float | None) -> str:
    return "–" if change is None else shown(formatted(change / 100, "+.0%")).replace("-", "−")
