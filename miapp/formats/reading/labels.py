"""Classes that come in a file of their own, as the BCI Competitions published them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from miapp.eeg.cues import GRAZ_UNKNOWN_CUE, marker_key
from miapp.eeg.recording import Event, Recording
from miapp.errors import MiappError
from miapp.formats.reading.limits import check_size
from miapp.formats.reading.matlab import is_numeric, leaves, load_variables, texts
from miapp.formats.reading.names import label_file_beside
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.text import as_number, open_text
from miapp.formats.reading.triggers import code_events

LABEL_NAMES = (
    *("true_y", "y", "labels", "label", "classlabel", "true_labels", "truelabels"),
    *("y_test", "y_train", "targets", "target", "class", "classes"),
)
_GRAZ_CLASSES = {"769": "1", "770": "2", "771": "3", "772": "4"}
_FASTER_LABELS = 10  # the labels of a 100 Hz competition file are those of the 1000 Hz one


@dataclass(frozen=True)
class Labels:
    name: str
    values: list[str]  # blank where the class is unknown

    @property
    def note(self) -> str:
        return f"The labels are taken from {self.name}."

    def fill(self, recording: str, own: Sequence[str]) -> list[str]:
        """`own` with its blanks filled, whether these labels are of all trials or of those."""
        unknown = list(own).count("")
        if len(self.values) == unknown:
            rest = iter(self.values)
            return [label or next(rest) for label in own]
        if len(self.values) != len(own):
            raise self.misfit(f"{recording} has {len(own)} trials, {unknown} of them unlabelled")
        pairs = list(zip(own, self.values, strict=True))
        if any(old and new and old != new for old, new in pairs):
            raise self.misfit(f"they contradict those that {recording} has itself")
        return [old or new for old, new in pairs]

    def by_sample(self, n_samples: int, sfreq: float) -> list[Event] | None:
        """The events, if there is a label for every sample."""
        step = 1 if len(self.values) == n_samples else _FASTER_LABELS
        if abs(len(self.values) - step * n_samples) >= step:
            return None
        return code_events(np.array([float(v or 0) for v in self.values[::step]]), sfreq)

    def misfit(self, why: str) -> MiappError:
        return MiappError(
            f"{self.name} has {len(self.values)} labels, but {why}.",
            "Give the label file that belongs to this recording.",
        )


def labels_for(path: Path, options: ReadOptions, *, needed: bool) -> Labels | None:
    """The labels that the user gave or, if the recording needs some, those that lie beside it."""
    file = options.labels or (label_file_beside(path) if needed else None)
    if file is None:
        return None
    try:
        check_size(file.name, file.stat().st_size)
        if not file.is_file():
            raise ValueError("it is not a file")
        values = _from_matlab(file) if file.suffix.lower() == ".mat" else _from_text(file)
    except MiappError:
        raise
    except Exception as error:  # SciPy raises every kind of error on a damaged file
        raise MiappError(
            f"The labels in {file} cannot be read ({getattr(error, 'strerror', None) or error}).",
            "Give a .mat file with one vector, or a text file with one label to a line.",
        ) from error
    return Labels(file.name, values)


def label_texts(value: Any) -> list[str]:
    """From a vector of numbers or names, or a matrix with a single 1 for each trial."""
    if is_numeric(value) and value.ndim == 2 and min(value.shape) > 1:
        ones = value if len(value) < value.shape[1] else value.T
        if not np.isin(ones, (0, 1)).all():
            return []
        value = np.where(ones.any(axis=0), ones.argmax(axis=0) + 1, np.nan)
    return [_label(text) for text in texts(value)]


def with_labels(recording: Recording, path: Path, options: ReadOptions) -> Recording:
    """Gives their classes to Graz cues or, in any other file, to the markers of the trials."""
    events = list(recording.events)
    keys = [marker_key(event.name) for event in events]
    labels = labels_for(path, options, needed=GRAZ_UNKNOWN_CUE in keys)
    if labels is None:
        return recording
    if at := [n for n, key in enumerate(keys) if key == GRAZ_UNKNOWN_CUE or key in _GRAZ_CLASSES]:
        filled = labels.fill(recording.name, [_GRAZ_CLASSES.get(keys[n], "") for n in at])
        codes = {label: code for code, label in _GRAZ_CLASSES.items()}
        if not set(filled) <= {"", *codes}:  # 0 and 1, say, which are not Graz's class numbers
            codes = {}
        for n, label in zip(at, filled, strict=True):
            if label:
                events[n] = replace(events[n], name=codes.get(label, label), code=label)
    elif (held := labels.by_sample(recording.data.shape[1], recording.sfreq)) is not None:
        events = sorted(events + held, key=lambda event: event.onset_s)
    else:
        fitting = [key for key, count in Counter(keys).items() if count == len(labels.values)]
        if len(fitting) != 1 and len(keys) != len(labels.values):
            raise labels.misfit(f"there is no telling which markers of {recording.name} they fit")
        at = [n for n, key in enumerate(keys) if key in fitting or not fitting]
        for n, label in zip(at, labels.values, strict=True):
            events[n] = replace(events[n], name=label or events[n].name, code="")
    return replace(recording, events=tuple(events), warnings=(*recording.warnings, labels.note))


def _label(text: str) -> str:
    key = marker_key(text)
    return "" if key == "nan" else text if as_number(text) is None else key


def _from_matlab(path: Path) -> list[str]:
    found = {name: value for name, value in leaves(load_variables(path)) if np.size(value) > 1}
    names = [name for name in LABEL_NAMES if name in found] or list(found)
    if not names or (names[0] not in LABEL_NAMES and len(found) > 1):
        raise ValueError(f"none of its variables is named {', '.join(LABEL_NAMES[:5])}")
    return label_texts(found[names[0]])


def _from_text(path: Path) -> list[str]:
    with open_text(path) as file:
        lines = [
            text for line in file if (text := line.strip().strip(",;")) and text[0] not in "#%"
        ]
    if len(lines) == 1:
        lines = re.split(r"[,;\s]+", lines[0])
    words = [line.strip("\"' ") for line in lines]
    if any(re.search(r"[,;\t]|\d \d", word) for word in words[1:]):
        raise ValueError("it has more than one column")
    numbered = len(words) > 1 and all(as_number(word) is not None for word in words[1:])
    if words and (words[0].lower() in LABEL_NAMES or (numbered and as_number(words[0]) is None)):
        del words[0]
    if not words:
        raise ValueError("it is empty")
    return [_label(word) for word in words]
