"""The layouts of public data sets and toolboxes, each known by the names of its fields."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from miapp.eeg.caps import CAPS
from miapp.eeg.markers import BAD_TRIAL, marker_key
from miapp.eeg.recording import Event, Ground
from miapp.formats.readers.arrays.cue_times import CueTimes
from miapp.formats.readers.arrays.general import bare_run, of_trials, run_part, trials_part
from miapp.formats.readers.arrays.scope import Part, Scope, cells_of, is_signal
from miapp.formats.reading.label_files import label_texts
from miapp.formats.reading.matlab import is_numeric, texts
from miapp.formats.reading.triggers import code_events
from miapp.language import tr

_CNT_STEP_UV = 0.1
_EOG = ("EOG1", "EOG2", "EOG3")
_MENTAL_TASKS = (
    *("AFz", "F7", "F3", "Fz", "F4", "F8", "FC3", "FCz", "FC4", "T7", "C3", "Cz", "C4", "T8"),
    *("CP3", "CPz", "CP4", "P7", "P5", "P3", "P1", "Pz", "P2", "P4", "P6", "P8", "PO3", "PO4"),
    *("O1", "O2"),
)
_STRIP = tuple(
    name
    for name in CAPS["Stroke study, 16 channels"]
    if name not in ("CP1", "CP2", "Pz")  # English
)
# By channels and rate: seconds from a trial's start to its cue, of imagery, and the channels.
_BNCI: dict[tuple[int, float], tuple[float, float, tuple[str, ...]]] = {
    (25, 250): (
        2,
        4,
        (*CAPS["Graz, 22 channels"], *_EOG),
    ),  # 001-2014, Competition IV 2a  # English
    (6, 250): (3, 4.5, ("C3", "Cz", "C4", *_EOG)),  # 004-2014, Competition IV 2b
    (15, 512): (3, 5, ()),  # 002-2014
    (13, 512): (0, 5, _STRIP),  # 001-2015
    (30, 256): (3, 7, _MENTAL_TASKS),  # 004-2015
}
_LIU_SHAPE, _LIU_HZ = (33, 4000), 500
_LIU = (
    *("Fp1", "Fp2", "Fz", "F3", "F4", "F7", "F8", "FCz", "FC3", "FC4", "FT7", "FT8", "Cz", "C3"),
    *("C4", "T7", "T8", "CPz", "CP3", "CP4", "TP7", "TP8", "Pz", "P3", "P4", "P7", "P8", "Oz"),
    *("O1", "O2", "HEOL", "HEOR", "Marker"),  # English
)
_WCCI = ["F3", "FC3", "C3", "CP3", "P3", "FCz", "CPz", "F4", "FC4", "C4", "CP4", "P4"]
_CHO_CHANNELS, _CHO_IMAGERY_S = 68, 3.0
_GRAZ_SHAPE, _GRAZ_CUE = (1152, 3), 384
_GTEC_BAD = ("artifact", "remove")


@dataclass(frozen=True)
class Layout:
    title: str
    fields: tuple[str, ...]  # that tell it; the first holds the EEG
    read: Callable[[Scope], list[Part] | None]  # None if the fields are not what they seemed


def _competition(scope: Scope) -> list[Part] | None:
    if not is_numeric(cnt := scope.own["cnt"]) or cnt.ndim > 2:
        return None
    part = run_part(scope, "cnt", cnt)
    head = np.nan_to_num(part.data[:, :1000])
    if (head == np.round(head)).all() and not scope.options.unit:
        part.data = part.data.astype(np.float32) * _CNT_STEP_UV
        part.grounds["unit"] = Ground("0.1 uV", tr("whole numbers, as in the competitions' files"))
    return [part]


def _graz_2003(scope: Scope) -> list[Part] | None:
    """Nine seconds of C3, Cz and C4, with the cue after three."""
    if np.shape(scope.own["xtrain"])[:2] != _GRAZ_SHAPE or scope.number("tmin"):
        return None
    rate, found = scope.rate(128), []
    for name in ("xtrain", "xtest"):
        if name in scope.own:
            labels = label_texts(scope.around.get(f"y{name[1:]}", []))
            epochs, names = (
                scope.own[name].reshape(*_GRAZ_SHAPE, -1).T,
                CAPS["Graz, 3 channels"],  # English
            )
            cues = CueTimes(_GRAZ_CUE / rate[0], tr("as in that data set"))
            found.append(of_trials(scope, name, epochs, rate, labels, cues, usual_names=names))
            found[-1].classes = {"1": "left", "2": "right"}
    return found


def _bnci(scope: Scope) -> list[Part] | None:
    if np.ndim(scope.own["x"]) != 2 or np.size(scope.own["trial"]) > len(scope.own["x"]) / 8:
        return None
    starts = np.ravel(scope.own["trial"]).astype(float) - 1
    key = (min(scope.own["x"].shape), scope.rate()[0])
    delay, length, names = _BNCI.get(key, (2, 0, ()))
    part = bare_run(scope, "x", scope.own["x"], names)
    labels = label_texts(scope.own["y"]) if np.size(scope.own["y"]) else [""] * len(starts)
    if len(labels) != len(starts):
        return None
    marked = np.ravel(scope.own.get("artifacts", []))
    for trial, (start, label) in enumerate(zip(starts / part.sfreq, labels, strict=True)):
        part.events.append(Event(start, label, length))
        if trial < len(marked) and marked[trial]:
            part.events.append(Event(start, BAD_TRIAL, length))
    why = (
        tr("as in the data set of these channels and rate")
        if key in _BNCI
        else tr("as in most of them")
    )
    part.grounds["classes"] = Ground("y", tr("by the layout"))
    return [_delayed(scope, part, delay, why)]


def _recoverix(scope: Scope) -> list[Part] | None:
    codes = np.ravel(scope.own["trig"])
    if (
        np.ndim(scope.own["y"]) != 2
        or not is_numeric(codes)
        or len(codes) not in scope.own["y"].shape
    ):
        return None
    if set(np.unique(codes).tolist()) != {-1, 0, 1}:
        return None
    part = bare_run(scope, "y", scope.own["y"], CAPS["Stroke study, 16 channels"])  # English
    delay = 2.0 if scope.options.cue_at is None else scope.options.cue_at
    for event in code_events(codes, part.sfreq):
        part.events.append(replace(event, duration_s=max(event.duration_s - delay, 0)))
    part.classes = {"1": "left", "-1": "right"}
    part.grounds["classes"] = Ground("trig", tr("1 is left and -1 right, as in recoveriX"), True)
    return [_delayed(scope, part, delay, tr("as in recoveriX, whose trigger starts the trial"))]


def _delayed(scope: Scope, part: Part, seconds: float, why: str) -> Part:
    if (given := scope.options.cue_at) is not None:
        seconds, why = given, scope.options.why("cue_at")
    part.events = [replace(event, onset_s=event.onset_s + seconds) for event in part.events]
    part.grounds["cue"] = Ground(
        tr("{seconds:g} s after each marker", seconds=seconds), why, given is None
    )
    return part


def _openvibe(scope: Scope) -> list[Part]:
    part = bare_run(scope, "samples", scope.own["samples"])
    first = float(np.ravel(scope.own.get("sampletime", 0))[0])
    stims = np.atleast_2d(scope.own["stims"])
    for time, code, *length in stims.tolist() if stims.size else ():
        part.events.append(Event(time - first, marker_key(str(code)), *length[:1]))
    part.grounds["classes"] = Ground("stims", tr("by the layout"))
    return [part]


def _cho(scope: Scope) -> list[Part]:
    """Each hand's trials lie end to end, and one line marks the cues of both."""
    import mne

    onsets, rate = np.flatnonzero(scope.own["imageryevent"]), scope.rate()
    marks = scope.get("badtrialidxvoltage"), scope.get("badtrialidxmi")
    found = []
    for hand, label in enumerate(("left", "right")):
        data = scope.own[f"imagery{label}"]
        epochs = data.reshape(len(data), len(onsets), -1).transpose(1, 0, 2)
        is_theirs = len(data) == _CHO_CHANNELS
        cap = mne.channels.make_standard_montage("biosemi64").ch_names if is_theirs else []
        names = [*cap, "EMG1", "EMG2", "EMG3", "EMG4"] if is_theirs else []
        bad = [n - 1 for pair in marks if len(cells_of(pair)) == 2 for n in _numbers(pair[hand])]
        labels = [label] * len(onsets)
        cues = CueTimes(float(onsets[0]) / rate[0], tr("stated in {name}", name="imagery_event"))
        part = of_trials(
            scope, f"imagery_{label}", epochs, rate, labels, cues, bad=bad, usual_names=names
        )
        if is_theirs:
            part.events = [replace(event, duration_s=_CHO_IMAGERY_S) for event in part.events]
            part.grounds["length"] = Ground(
                tr("{seconds:g} s", seconds=_CHO_IMAGERY_S), tr("as in that data set")
            )
        part.grounds["classes"] = Ground(
            "imagery_left, imagery_right", tr("by the layout")
        )  # English
        found.append(part)
    return found


def _numbers(cell: Any) -> list[int]:
    return [int(n) for item in np.ravel(np.asarray(cell, object)) for n in np.ravel(item)]


def _lee(scope: Scope) -> list[Part] | None:
    labels = label_texts(scope.own["ydec"])
    if is_signal(scope.own.get("x")) and np.size(scope.own.get("t", ())) == len(labels):
        part = bare_run(scope, "x", scope.own["x"])
        onsets = np.ravel(scope.own["t"]) / part.sfreq
        part.events = list(map(Event, onsets.tolist(), labels))
    elif np.ndim(scope.own.get("smt", ())) == 3:
        epochs = scope.own["smt"].transpose(1, 2, 0)
        cues = CueTimes(0.0, tr("as in that data set"))
        part = of_trials(scope, "smt", epochs, scope.rate(), labels, cues)
    else:
        return None
    pairs = texts(scope.own.get("class", ()))
    part.classes = {marker_key(n): name for n, name in zip(pairs[::2], pairs[1::2], strict=False)}
    part.grounds["classes"] = Ground("y_dec", tr("named as in {name}", name="class"))
    return [part]


def _gtec(scope: Scope) -> list[Part]:
    data, names = scope.own["data"], texts(scope.own["attributename"])
    if data.ndim < 3:
        return [run_part(scope, "data", data)]
    flags = np.reshape(scope.own["attribute"], (len(names), len(data))) != 0
    is_mark = np.isin([name.lower() for name in names], _GTEC_BAD)
    labels = ["/".join(np.array(names)[trial & ~is_mark]) for trial in flags.T]
    bad = np.flatnonzero(flags[is_mark].any(axis=0)).tolist()
    rate, before = scope.rate(), scope.number("pretrigger")
    cue_s, why = (
        (before[1] / rate[0], tr("stated in {name}", name="pretrigger"))
        if before
        else (0, tr("not stated"))
    )
    cues = CueTimes(cue_s, why, guessed=not before)
    part = of_trials(scope, "data", data.transpose(0, 2, 1), rate, labels, cues, bad=bad)
    part.grounds["classes"] = Ground("attribute", tr("named as in {name}", name="attributename"))
    return [part]


def _fieldtrip(scope: Scope) -> list[Part] | None:
    trial, time = scope.own["trial"], scope.own["time"]
    if not is_signal(trial):
        return None
    epochs = cells_of(trial) or (list(trial) if trial.ndim == 3 else [trial])
    if len(epochs) == 1:
        return [run_part(scope, "trial", epochs[0])]
    rate = scope.rate()
    info = np.reshape(scope.own.get("trialinfo", np.full(len(epochs), np.nan)), (len(epochs), -1))
    columns = {
        f"trialinfo {n}": label_texts(one) for n, one in enumerate(info.T, start=1)
    }  # English
    fitting = [name for name, one in columns.items() if 1 < len(set(one)) <= len(one) / 2]
    wanted = scope.options.markers.lower()
    name = wanted if wanted in columns else next(iter(fitting or columns))
    # Each trial may have a time axis of its own.
    seconds = np.array([0 - np.ravel(one)[0] for one in cells_of(time) or [time]])
    part = of_trials(
        scope,
        "trial",
        epochs,
        rate,
        columns[name],
        CueTimes(seconds, tr("where {name} is 0", name="time")),
    )
    why = (
        scope.options.why("markers") if name == wanted else tr("the first column with a few values")
    )
    part.grounds["classes"] = Ground(name, why, name != wanted and len(fitting) > 1, (*columns,))
    return [part]


def _liu(scope: Scope) -> list[Part] | None:
    if np.shape(block := scope.own["rawdata"])[1:] != _LIU_SHAPE:
        return None
    part = trials_part(scope, "rawdata", block, usual_names=_LIU, usual_rate=_LIU_HZ)
    part.classes = {"1": "left", "2": "right"}
    return [part]


def _wcci(scope: Scope) -> list[Part] | None:
    if np.ndim(block := scope.own["raweegdata"]) != 3:
        return None
    part = trials_part(scope, "RawEEGData", block, usual_names=_WCCI)
    if len(part.channels) == len(_WCCI):
        part.classes = {"1": "right", "2": "left"}
        part.notes.append(
            tr("As in WCCI 2020, label 1 is taken for the right hand and 2 for the left.")
        )
    return [part]


LAYOUTS = (  # English: the names of data sets
    Layout("BCI Competition, continuous", ("cnt",), _competition),
    Layout("BCI Competition II, set III", ("xtrain",), _graz_2003),
    Layout("Lee 2019 (OpenBMI)", ("ydec",), _lee),
    Layout("BNCI Horizon 2020", ("x", "trial", "y"), _bnci),
    Layout("g.tec recoveriX", ("y", "trig"), _recoverix),
    Layout("g.BSanalyze", ("data", "attribute", "attributename"), _gtec),
    Layout("OpenViBE", ("samples", "stims"), _openvibe),
    Layout("Cho 2017", ("imageryleft", "imageryright", "imageryevent"), _cho),
    Layout("FieldTrip", ("trial", "time", "label"), _fieldtrip),
    Layout("Liu 2024", ("rawdata", "label"), _liu),
    Layout("WCCI 2020", ("raweegdata", "cueat"), _wcci),
)


def known_parts(scope: Scope) -> list[Part] | None:
    for layout in LAYOUTS:
        if scope.own.keys() >= set(layout.fields) and (found := _read(layout, scope)):
            return [replace(part, layout=layout.title) for part in found]
    return None


def _read(layout: Layout, scope: Scope) -> list[Part] | None:
    try:
        return layout.read(scope)
    except (ValueError, TypeError, IndexError, AttributeError, ZeroDivisionError) as error:
        what = tr(
            "{file} has the fields of {layout}, but they do not fit together.",
            file=scope.file,
            layout=layout.title,
        )
        raise scope.question(what) from error
