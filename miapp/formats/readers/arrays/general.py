"""A run or a set of trials under names of the author's choosing."""

import re
from collections.abc import Sequence
from statistics import median_low
from typing import Any

import numpy as np

from miapp.eeg.markers import class_named
from miapp.eeg.recording import Event, Ground
from miapp.errors import MiappError
from miapp.formats.readers.arrays.axes import oriented_run, oriented_trials
from miapp.formats.readers.arrays.cue_times import CueTimes, Epochs, cue_times, marks_in
from miapp.formats.readers.arrays.scope import (
    Part,
    Scope,
    cells_of,
    is_signal,
    may_be_picture,
    plain,
    varies,
)
from miapp.formats.reading.epochs import cue_time, end_to_end
from miapp.formats.reading.label_files import LABEL_NAMES, label_texts
from miapp.formats.reading.labels import held_labels
from miapp.formats.reading.matlab import Pickled, is_numeric
from miapp.formats.reading.onsets import onsets_in_seconds
from miapp.formats.reading.options import Question
from miapp.formats.reading.triggers import names_zero
from miapp.language import listed, tr, tr_context, tr_plural

_EEG = re.compile(r"x|(raw)?(eeg)?(data|signals?)?|cnt|s|epochs?|trials?|samples|smt")
_NO_EEG = re.compile(
    r"emg|eog|ecg|acc|gyr|aux|noise|imped|pos(?!t)|(?<!b)loc|weight|feature|time"
    r"|image(?!ry|d|left|right)|img|picture|photo|icon|sound|audio"
)
_LABELS = tuple(map(plain, (*LABEL_NAMES, "y_dec", "trialinfo", "marker", "markers", "trig")))
_MORE_LABELS = ("trigger", "triggers", "stim", "type", "typ", "code", "codes", "events", "event")
_ONSETS = ("pos", "onset", "onsets", "latency", "cues", "cueonsets", "trial", "eventtimes", "time")
_MOST_CLASSES = 16
_SAME_CUE_S = 0.05


def parts(scope: Scope, wanted: str, n_given_labels: int) -> list[Part]:
    """`wanted` is the field that the user names for the EEG, if any."""
    found = {n: v for n, v in scope.own.items() if is_signal(v) and varies(v)}
    if wanted:
        found = {wanted: scope.own[wanted]}
        if not (is_signal(found[wanted]) or (is_numeric(found[wanted]) and found[wanted].ndim < 4)):
            raise scope.question(
                tr("The variable {name} of {file} cannot be EEG.", name=wanted, file=scope.file)
            )
    signals = list(found)
    found = {
        n: v for n, v in found.items() if not (_NO_EEG.search(n) or may_be_picture(v))
    } or found
    cut = {n: v for n, v in found.items() if cells_of(v) or v.ndim == 3}
    if len(found := cut or found) > 1:
        kept = [n for n in found if _class_in(n) or _paired(scope, n) or "test" in n]
        kept = kept or [n for n in found if _EEG.fullmatch(n)][:2]
        sets = all(_class_in(n) or _paired(scope, n) or "test" in n for n in kept)
        if not kept or (len(kept) > 1 and not sets):
            raise scope.question(
                tr("{file} has several arrays that may be the EEG.", file=scope.file)
            )
        found = {name: found[name] for name in kept}
    read = trials_part if cut or "trials" in scope.options.axes else run_part
    made = [
        read(scope, n, v, alone=len(found) == 1, n_given=n_given_labels) for n, v in found.items()
    ]
    if others := [scope.path(n) for n in signals if n not in found]:
        made[0].notes.append(
            tr(
                "Not read, though shaped like EEG: {variables}. To read it instead, give "
                "--variables data={example}.",
                variables=listed(others),
                example=others[0],
            )
        )
    return made


def trials_part(
    scope: Scope,
    name: str,
    block: Any,
    *,
    alone: bool = True,
    n_given: int = 0,
    usual_names: Sequence[str] = (),
    usual_rate: float | None = None,
) -> Part:
    sfreq, rate = scope.rate(usual_rate)
    cells = cells_of(block)
    sizes = (len(cells),) if cells else block.shape
    source, labels = _labels(scope, name, sizes, alone)
    epochs: Epochs
    if cells:
        turned = [oriented_run(scope.file, cell, scope.options) for cell in cells]
        epochs, axes = [cell for cell, _ in turned], turned[0][1]
    else:
        n_names = len(scope.channel_names(sizes))
        epochs, axes = oriented_trials(
            scope.file, block, len(labels) or n_given, n_names, scope.options
        )
    if labels and len(labels) != len(epochs):
        raise MiappError(
            tr_plural(
                "{file} has {count} label for an array of shape {shape}.",
                "{file} has {count} labels for an array of shape {shape}.",
                len(labels),
                file=scope.file,
                shape=tuple(sizes),
            ),
            tr(
                "Give one label for each trial, or name their variable with --variables "
                "labels=NAME."
            ),
        )
    marks = marks_in(epochs)
    firsts = [trial[0][1] if trial else "" for trial in marks]
    if not labels and (label := _class_in(name)):
        labels, source = (
            [label] * len(epochs),
            Ground(tr("the arrays' names"), tr("they name classes")),
        )
    elif not labels and len(set(firsts) - {""}) > 1:
        labels = firsts
        source = Ground(tr("a row of codes"), tr("its first code in each trial differs"), True)
    cues = cue_times(scope, epochs[0].shape[1], sfreq, marks)
    part = of_trials(scope, name, epochs, (sfreq, rate), labels, cues, usual_names=usual_names)
    part.grounds |= {"axes": axes} | ({"classes": source} if source else {})
    if n_unmarked := firsts.count(""):
        part.notes.append(
            tr("Trials without a mark in the row of codes: {number}.", number=n_unmarked)
        )
    return part


def of_trials(
    scope: Scope,
    name: str,
    epochs: Epochs,
    rate: tuple[float, Ground],
    labels: Sequence[str],
    cues: CueTimes,
    *,
    bad: Sequence[int] = (),
    usual_names: Sequence[str] = (),
) -> Part:
    """From epochs that are each (n_channels, n_times) already."""
    if scope.options.cue_at is not None:
        cues = CueTimes(scope.options.cue_at, cues.why)
    seconds, lengths = (np.broadcast_to(one, len(epochs)) for one in (cues.seconds, cues.imagery_s))
    cue_s, cue = cue_time(scope.options, median_low(seconds.tolist()), cues.why, cues.guessed)
    classes = zip(labels or [""] * len(epochs), lengths.tolist(), strict=True)
    events = [Event(0, label, length) for label, length in classes]
    laid = end_to_end(scope.file, epochs, rate[0], events, seconds, bad)
    channels, grounds = scope.channels(len(laid.data), usual_names)
    notes: list[str] = []
    if n_others := int(np.sum(np.abs(seconds - cue_s) > _SAME_CUE_S)):
        notes.append(
            tr_plural(
                "The cue's time differs in {number} of {count} trial, from {earliest:g} to "
                "{latest:g} s; each is taken at its own mark.",
                "The cue's time differs in {number} of {count} trials, from {earliest:g} to "
                "{latest:g} s; each is taken at its own mark.",
                len(epochs),
                number=n_others,
                earliest=seconds.min() + 0,
                latest=seconds.max(),
            )
        )
    return Part(
        scope.path(name),
        tr_context("layout of a file", "trials"),
        laid.data,
        rate[0],
        channels,
        laid.events,
        laid.breaks,
        grounds=grounds | {"rate": rate[1], "cue": cue},
        trial_samples=epochs[0].shape[1],
        cue_s=cue_s,
        notes=notes,
    )


def run_part(
    scope: Scope,
    name: str,
    matrix: np.ndarray,
    *,
    alone: bool = True,
    n_given: int = 0,
    usual_names: Sequence[str] = (),
) -> Part:
    part = bare_run(scope, name, matrix, usual_names)
    if label := _single_label(scope):  # a structure, or a file, for each trial
        cues = cue_times(scope, part.data.shape[1], part.sfreq, [])
        trial = of_trials(scope, name, [part.data], scope.rate(), label, cues)
        trial.grounds["classes"] = Ground(tr("one label for each array"), tr("by its name"))
        return trial
    n_samples, options = part.data.shape[1], scope.options
    table = scope.given("onsets")
    table = scope.get("events", "event") if table is None else table
    if is_numeric(table) and table.ndim == 2 and table.shape[1] in (2, 3):  # as MNE has them
        onset_name, onsets, labels = "events", table[:, 0], label_texts(table[:, -1])
        source: Ground | None = Ground("events", tr("its last column"))
    else:
        onset_name, onsets = _onsets(scope, n_samples)
        sizes = (n_samples,) if onsets is None else (len(onsets),)
        source, labels = _labels(scope, name, sizes, alone)
    if onsets is not None:
        if labels and len(labels) != len(onsets):
            raise MiappError(
                tr_plural(
                    "{file} has {count} cue in {name}, but {classes} classes.",
                    "{file} has {count} cues in {name}, but {classes} classes.",
                    len(onsets),
                    file=scope.file,
                    name=onset_name,
                    classes=len(labels),
                ),
                tr("Give each cue its class, or NaN where it is unknown."),
            )
        first = 0 if scope.file.lower().endswith((".npz", ".npy")) else 1  # as MATLAB counts
        seconds, part.grounds["onsets"] = onsets_in_seconds(
            onset_name, onsets, n_samples, part.sfreq, first
        )
        part.events = list(map(Event, seconds.tolist(), labels or [""] * len(onsets)))
    elif len(labels) == n_samples:
        part.events = held_labels(labels, part.sfreq, names_zero(options))
    elif labels:
        if len(labels) == len(part.data):
            axes = "trials,samples" if len(matrix) == len(labels) else "samples,trials"
            raise Question(
                tr(
                    "{file} has a label for each of its {number} signals, and no onsets.",
                    file=scope.file,
                    number=len(labels),
                ),
                tr("If each is a trial of one channel, give --axes {axes}.", axes=axes),
                "axes",
                [axes],
            )
        raise scope.question(
            tr_plural(
                "{file} has {count} label, but no onsets to place it.",
                "{file} has {count} labels, but no onsets to place them.",
                len(labels),
                file=scope.file,
            )
        )
    part.grounds |= {"classes": source} if source else {}
    return part


def bare_run(scope: Scope, name: str, matrix: np.ndarray, usual_names: Sequence[str] = ()) -> Part:
    """Without events."""
    sfreq, rate = scope.rate()
    data, axes = oriented_run(scope.file, matrix, scope.options)
    channels, grounds = scope.channels(len(data), usual_names)
    grounds |= {"rate": rate, "axes": axes}
    return Part(
        scope.path(name), tr("a continuous run"), data, sfreq, channels, [], grounds=grounds
    )


def _single_label(scope: Scope) -> list[str]:
    if any(scope.get(name) is not None for name in (*_ONSETS[:-1], "events", "event")):
        return []
    values = (scope.own.get(name) for name in ("label", "y", "class", "target"))
    return label_texts([value for value in values if isinstance(value, str | int | float)][:1])


def _class_in(name: str) -> str | None:
    """The class of an array that is named like `left`, `X_left` or `imagery_right`."""
    return class_named(re.sub(r"^(x|eeg|data|imagery|mi|trials)|(data|eeg|trials)$", "", name))


def _paired(scope: Scope, name: str) -> list[str]:
    """The labels of `x_train` are in `y_train`, and those of `test_data` in `test_labels`."""
    names = (re.sub(r"^x|x$|data|eeg", word, name, count=1) for word in ("y", "labels", "label"))
    return [one for one in names if one != name and one in scope.around]


def _labels(
    scope: Scope, name: str, sizes: Sequence[int], alone: bool
) -> tuple[Ground | None, list[str]]:
    """The labels of an array, one of whose `sizes` should be their number."""
    options = scope.options
    if (given := scope.given("labels")) is not None:
        return Ground(options.variables["labels"], options.why("variables")), label_texts(given)
    if plain(options.markers) in scope.around:
        labels = label_texts(scope.around[plain(options.markers)])
        return Ground(options.markers, options.why("markers")), labels
    usual = [*_paired(scope, name), *((*_LABELS, *_MORE_LABELS) if alone else ())]
    pickled = [one for one in usual if isinstance(scope.around.get(one), Pickled)]
    if pickled and not options.labels:
        raise MiappError(
            tr(
                "The labels of {file} are pickled objects, which are never loaded.", file=scope.file
            ),
            tr(
                "Save them as numbers or text, as in {name}.astype(str), or give --labels.",
                name=pickled[0],
            ),
        )
    found = {}
    for candidate in dict.fromkeys([*usual, *(scope.around if alone else ())]):
        value = scope.around.get(candidate)
        shape = np.shape(value) if isinstance(value, np.ndarray) else (len(cells_of(value)),)
        if candidate != name and 0 < len(shape) < 3 and (candidate in usual or {*shape} & {*sizes}):
            labels = label_texts(value) if min(shape) <= _MOST_CLASSES or len(shape) == 1 else []
            all_differ = len(set(labels)) == len(labels)
            if len(labels) > 1 and not (
                all_differ and not (is_numeric(value) and candidate in usual)
            ):
                found[candidate] = labels
    fitting = [one for one in found if len(found[one]) in sizes]
    if named := [one for one in usual if one in fitting]:
        return Ground(named[0], tr("by its name"), False, tuple(fitting)), found[named[0]]
    if misfits := [one for one in usual if one in found and one not in _MORE_LABELS]:
        return Ground(misfits[0], tr("by its name")), found[misfits[0]]
    fitting = [one for one in fitting if 1 < len(set(found[one])) <= _MOST_CLASSES]
    if len(fitting) > 1:
        choices = [f"labels={one}" for one in fitting]
        raise scope.question(
            tr("{file} has several variables that may be the labels.", file=scope.file), choices
        )
    if fitting:
        why = tr("the only variable that fits as labels")
        return Ground(fitting[0], why, True), found[fitting[0]]
    return None, []


def _onsets(scope: Scope, n_samples: int) -> tuple[str, np.ndarray | None]:
    if (given := scope.given("onsets")) is not None:
        return scope.options.variables["onsets"], np.ravel(given).astype(float)
    for name in _ONSETS:
        items = np.asarray(scope.around.get(name, ()), object)
        is_short_list = items.ndim < 2 and 0 < items.size < n_samples / 8
        if is_short_list and all(isinstance(one, int | float | np.number) for one in items.flat):
            return name, np.ravel(items).astype(float)
    return "", None
