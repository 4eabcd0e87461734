"""Tables with a row for each trial: a column for each sample, and one for the class."""

import re
from dataclasses import replace

import numpy as np

from miapp.eeg.channels import position, standard_name
from miapp.eeg.markers import UNLABELLED, marker_key
from miapp.eeg.recording import Event, Ground, Recording
from miapp.eeg.roles import Channel
from miapp.formats.readers.table.columns import Column
from miapp.formats.readers.table.timing import stated_rate
from miapp.formats.reading.epochs import cue_time, end_to_end
from miapp.formats.reading.normalise import normalised_recording
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.text import as_number
from miapp.language import tr, tr_context, tr_plural

_FEWEST_SAMPLES = 64
_MOST_CLASSES = 16
_SAMPLE_NUMBER = re.compile(r"[\W_]+[a-z]?\d+$", re.IGNORECASE)  # as in C3_17 or ch1.t17


def has_trial_rows(columns: list[Column], options: ReadOptions) -> bool:
    """Unless it is set: if it has classes, and is wider than long or smooth only along its rows."""
    if options.axes:
        return options.axes == ("trials", "samples") and bool(_sample_columns(columns, None))
    if len(columns) < _FEWEST_SAMPLES or (classes := _class_column(columns)) is None:
        return False
    samples = _sample_columns(columns, classes)
    if len(samples) < _FEWEST_SAMPLES or any(column.is_electrode for column in samples):
        return False
    if len(samples) > len(classes.values):
        return True
    corner = np.nan_to_num(np.array([column.values[:200] for column in samples[:200]]))
    with np.errstate(all="ignore"):
        along, down = (np.mean(np.diff(corner, axis=axis) ** 2) for axis in (0, 1))
        # Channels side by side are alike too, but then so are the rows.
        return bool(down > max(2 * along, 1.4 * corner.var(axis=1).mean()))


def read_trial_rows(
    name: str, preamble: str, columns: list[Column], warnings: list[str], options: ReadOptions
) -> Recording:
    classes = _class_column(columns)
    by_channel = _by_channel(_sample_columns(columns, classes))
    epochs = np.array([[c.values for c in one] for one in by_channel.values()]).transpose(2, 0, 1)
    stated = stated_rate(preamble, columns)
    sfreq = options.rate(name, stated)
    times = [as_number(column.label) for column in next(iter(by_channel.values()))]
    if times[0] and times[0] < 0 and 0 in times:
        cue_s, cue = cue_time(options, times.index(0) / sfreq, tr("at the column of time 0"))
    else:
        cue_s, cue = cue_time(options, 0.0, tr("the file does not say"), guessed=True)
    labels = _labels(classes) if classes else [""] * len(epochs)
    cues = [Event(0, label or UNLABELLED, code=label) for label in labels]
    laid = end_to_end(name, epochs, sfreq, cues, cue_s)
    why = options.why("axes") if options.axes else tr("a class beside each long row")
    grounds = {
        "layout": Ground(tr_context("layout of a file", "trials"), tr("a row for each")),
        "axes": Ground("trials,samples", why, guessed=not options.axes),
        "rate": Ground(
            tr("{rate:g} Hz", rate=sfreq),
            tr("stated in the file") if stated else options.why("sfreq"),
        ),
        "classes": Ground(classes.title if classes else tr("none"), tr("one for each row")),
        "cue": cue,
    }
    n_trials, n_channels, n_times = epochs.shape
    shape = tr_plural(
        "Read as {trials} trials of {count} channel and {samples} samples.",
        "Read as {trials} trials of {count} channels and {samples} samples.",
        n_channels,
        trials=n_trials,
        samples=n_times,
    )
    recording = normalised_recording(
        name,
        laid.data,
        sfreq,
        [Channel(label) for label in by_channel],
        options,
        events=laid.events,
        breaks=laid.breaks,
        warnings=warnings,
        grounds=grounds,
    )
    return replace(recording, warnings=(shape, *recording.warnings))


def _class_column(columns: list[Column]) -> Column | None:
    """The one that is named so, or else the last or the first if it has a few codes or words."""
    if named := [column for column in columns if column.role == "marker"]:
        return named[-1]
    for column in (columns[-1], columns[0]):
        levels = np.unique(column.values)
        few = 1 < len(levels) <= min(_MOST_CLASSES, len(column.values) / 4)
        if few and column.role == "signal" and (levels == np.round(levels)).all():
            return column
    return None


def _sample_columns(columns: list[Column], classes: Column | None) -> list[Column]:
    """From the first to the last whose title ends in a number, or all if none has a title."""
    numbered = [at for at, column in enumerate(columns) if column.label[-1:].isdigit()]
    span = columns[numbered[0] : numbered[-1] + 1] if numbered else columns
    return [c for c in span if c is not classes and not c.is_text and (numbered or not c.label)]


def _by_channel(samples: list[Column]) -> dict[str, list[Column]]:
    """Titles like C3_0, C3_1 and C4_0 hold several channels; any others are of one."""
    groups: dict[str, list[Column]] = {}
    for column in samples:
        groups.setdefault(_SAMPLE_NUMBER.sub("", column.label), []).append(column)
    sizes = {len(group) for group in groups.values()}
    is_named = len(groups) > 1 or position(standard_name(next(iter(groups), ""))) is not None
    return groups if is_named and len(sizes) == 1 and min(sizes) > 1 else {"": samples}


def _labels(column: Column) -> list[str]:
    if column.is_text:
        words = [column.words[code] for code in column.values]
        return [marker_key(word) if word[:1].isdigit() else word for word in words]
    return ["" if np.isnan(value) else marker_key(str(value)) for value in column.values]
