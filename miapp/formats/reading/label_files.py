"""Reading a file of labels: a vector, a list of words, or a table by trial or by onset."""

import csv
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from miapp.eeg.markers import class_named, marker_key
from miapp.formats.reading.matlab import is_numeric, leaves, load_variables, texts
from miapp.formats.reading.names import ARRAY_SUFFIXES
from miapp.formats.reading.text import COMMENT, as_number, column_key, is_number, open_text
from miapp.formats.reading.workbook import sheet_rows
from miapp.language import listed, tr

LABEL_NAMES = (
    *("true_y", "y", "labels", "label", "classlabel", "true_labels", "truelabels"),
    *("y_test", "y_train", "targets", "target", "class", "classes"),
)
_CODE_NAMES = ("typ", "type", "code", "codes")
_ONSET_NAMES = ("pos", "onset", "onsets", "latency")
_STAGE_COLUMNS = ("stage", "phase", "value")
_LABEL_COLUMNS = (
    *LABEL_NAMES,
    *("trial_type", "condition", "hand", "cue", "marker", "event", "description", "type"),
    *("value", "code", "task"),
)
_ONSET = re.compile(r"onset|latency|sample|^pos|time(?!.*(resp|react))|start|^t$|^sec")
_NO_ONSET = re.compile(r"resp|react|end|stop")
_UNIT = re.compile(r"[(\[]?(m?s|sec|seconds|samples|-|)[)\]]?|\[.*\]|\(.*\)")
_TRIAL = re.compile(r"(trial|epoch)(.?(number|no|nr|id|index))?|index|id|n|no|nr|#|")


@dataclass(frozen=True, eq=False)
class LabelFile:
    values: list[str]  # blank where the class is unknown
    column: str = ""
    onsets: np.ndarray | None = None  # in a unit that is yet to be told
    onset_name: str = ""
    durations: np.ndarray | None = None
    stages: list[str] | None = None  # a second column of codes, which may tell a trial's parts
    first_sample: int = 0  # what the onsets count from


def load_labels(path: Path, column: str = "", *, need_onsets: bool = False) -> LabelFile:
    """Raises ValueError if it holds no labels. `column` is the one that the user names."""
    if path.suffix.lower() in ARRAY_SUFFIXES:
        return _from_arrays(path, column, need_onsets)
    if path.suffix.lower() == ".xlsx":
        return _from_rows([row for row in sheet_rows(path, "") if any(row)], column)
    with open_text(path) as file:
        lines = [
            text
            for line in file
            if (text := line.rstrip().lstrip(" ")).strip(",;") and not COMMENT.match(text)
        ]
    if len(lines) == 1:
        lines = re.split(r"[,;\s]+", lines[0].strip(",;"))
    last = "".join(line.strip(",;") for line in lines[-1:])
    head = "".join(line.strip(",;") for line in lines[:1]).lower()
    is_header = any(name in re.split(r"[\t;|,]", head) for name in _LABEL_COLUMNS)
    separator = next((mark for mark in "\t;|," if mark in last + head * is_header), "")
    if not separator and re.match(r"[\d.]+ +\S", last):
        return _from_rows([line.split() for line in lines], column)
    if not separator:
        return _from_rows([[line.strip(",;").strip("\"' ")] for line in lines], column)
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return _from_rows([[cell.strip() for cell in row] for row in rows], column)


def label_texts(value: Any) -> list[str]:
    """From a vector of numbers or names, or a matrix with a single 1 for each trial."""
    if is_numeric(value) and value.ndim == 2 and min(value.shape) > 1:
        ones = value if len(value) < value.shape[1] else value.T
        if not np.isin(ones, (0, 1)).all():
            return []
        value = np.where(ones.any(axis=0), ones.argmax(axis=0) + 1, np.nan)
    if is_numeric(value):
        distinct, places = np.unique(value.astype(float), return_inverse=True)
        return np.array(_labels(texts(distinct)), object)[places.ravel()].tolist()
    return _labels(texts(value))


def _labels(cells: list[str]) -> list[str]:
    def spelt(text: str) -> str:
        number = as_number(text)
        return text if number is None else "" if np.isnan(number) else marker_key(repr(number))

    spelling = {text: spelt(text) for text in set(cells)}
    return [spelling[text] for text in cells]


def are_names(value: Any) -> bool:
    """Words that all differ name channels or classes, even under `label`, and are no labels."""
    return not is_numeric(value) and 1 < len(set(texts(value))) == len(texts(value))


def _from_arrays(path: Path, wanted: str, need_onsets: bool) -> LabelFile:
    variables = {name: v for name, v in leaves(load_variables(path)) if np.size(v) > 1}
    found = {name: v for name, v in variables.items() if not are_names(v)} or variables
    names = [name for name in (wanted.lower(), *LABEL_NAMES, *_CODE_NAMES) if name in found]
    onsets = next((name for name in _ONSET_NAMES if name in found), "")
    timed = [name for name in names if onsets and np.size(found[name]) == np.size(found[onsets])]
    if timed and (need_onsets or names[0] in _CODE_NAMES):
        return LabelFile(
            label_texts(found[timed[0]]),
            column=timed[0],
            onsets=np.ravel(found[onsets]).astype(float),
            onset_name=onsets,
            first_sample=1 if path.suffix.lower() == ".mat" else 0,
        )
    if not names and len(found) != 1:
        raise ValueError(
            tr(
                "none of its variables is named {usual}; name one of {variables} with --markers",
                usual=listed(LABEL_NAMES[:5]),
                variables=listed(found),
            )
            if found
            else tr("it is empty")
        )
    name = (names or list(found))[0]
    if not (labels := label_texts(found[name])):
        return _from_rows([texts(row) for row in found[name]], "")
    return LabelFile(labels, column=name if name == wanted.lower() else "")


def _from_rows(rows: list[list[str]], wanted: str) -> LabelFile:
    if not rows:
        raise ValueError(tr("it is empty"))
    width = max(map(len, rows[-10:]))
    while len(rows) > 1 < width and sum(map(bool, rows[0])) < 2 and rows[0][0]:  # a title
        rows = rows[1:]
    rows = [(row + [""] * width)[:width] for row in rows] if width > 1 else rows
    names = [column_key(cell) for cell in rows[0]]
    is_header = len(rows) > 1 and any(
        name in (*_LABEL_COLUMNS, wanted.lower() or None)
        or (name and not is_number(name) and all(is_number(row[at]) for row in rows[1:200]))
        for at, name in enumerate(names)
    )
    if not is_header:
        names = [""] * width
    rows = rows[is_header:]
    if width > 1 and len(rows) > 1 and all(_UNIT.fullmatch(cell) for cell in rows[0]):
        names = [
            f"{name} {unit}" if "s" in unit else name
            for name, unit in zip(names, rows.pop(0), strict=True)
        ]
    columns = [[row[at] for row in rows] for at in range(width)]
    if width == 1:
        if names[0] and (_TRIAL.fullmatch(names[0]) or _ONSET.search(names[0])):
            raise ValueError(tr("it has only the column {column}", column=names[0]))
        return LabelFile(_labels(columns[0]))
    timed = [at for at, n in enumerate(names) if _ONSET.search(n) and not _NO_ONSET.search(n)]
    counted = [at for at, name in enumerate(names) if _TRIAL.fullmatch(name)]
    if not is_header:
        first = _numbers(columns[0], tr("the first column"))
        in_order = np.array_equal(first - first[0], np.arange(len(first))) and first[0] in (0, 1)
        timed, counted = ([], [0]) if in_order else ([0], [])
    at = _label_column(names, columns, wanted, {*timed, *counted}) if is_header else width - 1
    if not any(labels := _labels(columns[at])):
        raise ValueError(tr("its column of labels is empty"))
    if timed:
        lengths = [n for n, name in enumerate(names) if re.match("dur|length", name)]
        durations = _numbers(columns[lengths[0]], names[lengths[0]]) if lengths else None
        name = names[timed[0]] or tr("the first column")
        free = [n for n in range(width) if n not in (at, *timed, *lengths)]
        others = [n for n in free if names[n] in _STAGE_COLUMNS]
        others = others or [n for n in free if _takes_turns(columns[n])]
        return LabelFile(
            labels,
            column=names[at],
            onsets=_numbers(columns[timed[0]], name),
            onset_name=name,
            durations=durations,
            stages=_labels(columns[others[0]]) if others else None,
        )
    for by in counted[-1:]:
        numbers = np.array([as_number(cell) for cell in columns[by]], float)
        if len(set(numbers.tolist())) == len(numbers) and np.isfinite(numbers).all():
            labels = [labels[row] for row in np.argsort(numbers)]
    return LabelFile(labels, names[at])


def _takes_turns(cells: list[str]) -> bool:
    """As the stages of trials do: a few values, of which hardly any follows itself."""
    n_repeats = sum(one == other for one, other in pairwise(cells))
    return 2 < len(set(cells)) <= len(cells) / 4 and n_repeats < len(cells) / 10


def _label_column(names: list[str], columns: list[list[str]], wanted: str, taken: set[int]) -> int:
    if wanted and wanted.lower() in names:
        return names.index(wanted.lower())
    free = [at for at in range(len(names)) if at not in taken and not names[at].startswith("dur")]
    named = [names.index(name) for name in _LABEL_COLUMNS if name in names]
    wordy = [at for at in free if len({*map(class_named, set(columns[at]))} - {None}) > 1]
    for fitting in ([at for at in named if at in wordy][:1], wordy, named[:1], free):
        if len(fitting) == 1:
            return fitting[0]
    if not free:
        raise ValueError(tr("it has only the columns {columns}", columns=listed(names)))
    raise ValueError(
        tr("any of {columns} may hold them: name one with --markers", columns=listed(names))
    )


def _numbers(cells: list[str], name: str) -> np.ndarray:
    for mark in ".,":
        if None not in (numbers := [as_number(cell, mark) for cell in cells]):
            return np.array(numbers, float)
    text = next(cell for cell in cells if as_number(cell) is None)
    raise ValueError(tr("{column} has '{text}', not a number", column=name, text=text))
