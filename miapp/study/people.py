"""The people of a study, and how to get each one's trials."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import filterfalse
from pathlib import Path

import numpy as np

from miapp.acquisition.practice import is_practice_run, practice_of
from miapp.eeg.marker_advice import events_remedy, listed_markers
from miapp.eeg.markers import EventMap
from miapp.eeg.recording import Recording
from miapp.eeg.trials import Trials, cut_trials
from miapp.errors import MiappError
from miapp.evaluation.assessment import cued_classes, left_out_in_words
from miapp.formats.kinds import is_folder_recording
from miapp.formats.read import class_folders, naming_side_files, of_task, read_with, recordings_in
from miapp.formats.reading.bids import bids_runs, bids_subjects
from miapp.formats.reading.named_trials import is_named_trial
from miapp.formats.reading.names import natural_order
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.tasks import with_cues
from miapp.language import joined, sentences, tr, tr_plural
from miapp.language.names import class_name
from miapp.storage.record.records import RunRecord
from miapp.storage.runs import damage, left_out, load_run, marked_trials

# Each gives one person's trials or raises MiappError. They can be sent to another process.
Study = dict[str, Callable[[], Trials]]
_MOST_TOLD = 3
_DEEPEST = 2  # folders, such as sessions, under a person's


@dataclass(frozen=True)
class _Files:
    paths: Sequence[Path]
    events: Sequence[EventMap | None]
    options: ReadOptions

    def __call__(self) -> Trials:
        if not self.paths:
            raise MiappError(
                tr("The folder holds no recording."), tr("Put the person's runs into it.")
            )
        if len(self.events) != len(self.paths):
            raise MiappError(
                tr_plural(
                    "There is {count} file, but events for {number}.",
                    "There are {count} files, but events for {number}.",
                    len(self.paths),
                    number=len(self.events),
                ),
                tr("Give everyone the same runs, or use miapp compare with --events-for."),
            )
        options = naming_side_files(self.options, self.paths)
        runs = [
            read_with(path, options.with_settings({"events": events}))
            for path, events in zip(self.paths, self.events, strict=True)
        ]
        return recorded_trials(runs, self.events, [True] * len(runs))


def find_files(places: Sequence[Path]) -> dict[str, list[Path]]:
    """Each person's recordings. People of the same name in several places are one person.

    A place is a BIDS folder, a folder with a subfolder for each person, or one person's folder
    or file.
    """
    found: dict[str, list[Path]] = {}
    for place in places:
        for name, paths in _people_in(place.absolute()).items():
            known = found.setdefault(name, [])
            if known and paths:  # by name, so that runs kept apart come in their order
                found[name] = sorted(
                    {*known, *paths}, key=lambda p: (natural_order(Path(p.name)), p)
                )
            else:
                known += paths
    return {name: found[name] for name in sorted(found, key=lambda n: natural_order(Path(n)))}


def open_study(
    files: Mapping[str, Sequence[Path]],
    events: EventMap | Sequence[EventMap] | None = None,
    events_for: Sequence[tuple[str, EventMap]] = (),
    sfreq: float | None = None,
    options: ReadOptions | None = None,
) -> Study:
    """`events` is for all files, or for each person's first, second... file.

    `events_for` overrules it for the files whose path ends as a pattern, such as `*R06.edf`.
    """
    for pattern, _ in events_for:
        if not any(_matches(path, pattern) for paths in files.values() for path in paths):
            raise MiappError(  # English: only the command takes patterns
                f"No recording matches '{pattern}'.",
                "Give a pattern for the end of the path, such as '*R06.edf' or 'feet/*/*'.",
            )
    study: Study = {}
    options = (options or ReadOptions()).with_settings({"sfreq": sfreq})
    for name, all_paths in files.items():
        paths = of_task(all_paths, options)
        maps: list[EventMap | None]
        maps = list(events) if isinstance(events, Sequence) else [events] * len(paths)
        for index, path in enumerate(paths[: len(maps)]):
            if matching := [one for pattern, one in events_for if _matches(path, pattern)]:
                maps[index] = matching[0]
        study[name] = _Files(paths, maps, options)
    return study


def recorded_trials(
    runs: Sequence[Recording], events: Sequence[EventMap | None], optional: Sequence[bool] = ()
) -> Trials:
    """With the recordings' warnings among their own. An `optional` run need not have cues."""
    used, notes = with_cues(runs, events, optional or [False] * len(runs))
    chosen, maps = [runs[n] for n in used], [events[n] for n in used]
    trials = cut_trials(chosen, maps)
    notes += _missing_classes(trials, chosen, maps, notes)
    if all(map(is_named_trial, chosen)):
        trials = _as_one_run(trials, chosen)
        notes.append(
            tr("Each file is taken for one trial, of the class in its name or its folder's.")
        )
    warnings = (joined(": ", (run.name, warning)) for run in chosen for warning in run.warnings)
    return replace(trials, warnings=(*warnings, *notes, *trials.warnings))


def _missing_classes(
    trials: Trials, runs: Sequence[Recording], maps: Sequence[EventMap | None], unused: list[str]
) -> list[str]:
    """Warnings, or an error if only one class is found where the user did not ask for one."""
    given = (events or run.classes for run, events in zip(runs, maps, strict=True))
    wanted = {label for events in given for label in events.values()}
    markers = [event for run in runs for event in run.events]
    found = tr("The markers are {markers}.", markers=listed_markers(markers))
    if len(trials.classes) > 1:
        return [
            sentences(tr("No trial of {class_name} was found.", class_name=class_name(one)), found)
            for one in sorted(wanted - {*trials.classes})
        ]
    alone = tr(
        "All trials are of one class, {class_name}.", class_name=class_name(trials.classes[0])
    )
    cause = sentences(alone, found, *trials.warnings)
    if len(wanted) == 1:
        return [cause]
    cause = sentences(cause, *unused[:_MOST_TOLD])
    if len({event.name for event in markers}) == 1:
        if unused:
            raise MiappError(cause, tr("Add the runs of another class, or name it with --events."))
        raise MiappError(cause, tr("Add the runs of another class."))
    raise MiappError(cause, events_remedy(markers))


def _as_one_run(trials: Trials, files: Sequence[Recording]) -> Trials:
    """In the order of the numbers in their names. A run of one trial could not be recentred."""
    # But not of those in a class's own name, as in `class_1`, or the classes would come in blocks.
    marks = [one.events[0].name.lower() for one in files]
    names = [
        one.name if mark.isdecimal() else one.name.lower().replace(mark, " ", 1)
        for one, mark in zip(files, marks, strict=True)
    ]
    numbers = [[int(n) for n in re.findall(r"\d+", names[run])] for run in trials.runs]
    ordered = trials.subset(np.array(sorted(range(len(trials)), key=numbers.__getitem__)))
    onsets_s = np.arange(len(trials)) * trials.data.shape[2] / trials.sfreq
    return replace(ordered, runs=np.zeros_like(trials.runs), onsets_s=onsets_s)


def patient_study(
    name: str, runs: Sequence[RunRecord], excluded: Sequence[str] = (), *, real_only: bool = False
) -> Study:
    """Stored runs, without the trials and channels that training would leave out.

    Practice runs count only where there are no others, and never if `real_only`.
    """
    return {name: partial(_stored_trials, runs, excluded, real_only)}


def _stored_trials(runs: Sequence[RunRecord], excluded: Sequence[str], real_only: bool) -> Trials:
    loaded = [(run, load_run(run, excluded)) for run in runs]
    real = [(run, recording) for run, recording in loaded if not is_practice_run(recording)]
    if real_only and not real:
        raise MiappError(tr("There are only practice runs."), tr("Record with a real amplifier."))
    kinds = [(practice_of(recording), cued_classes(recording)) for _, recording in real or loaded]
    alike = [run for run, kind in zip(real or loaded, kinds, strict=True) if kind == kinds[-1]]
    trials, marks = marked_trials(*zip(*alike, strict=True))
    used = np.array([mark.used for mark in marks])
    if not used.any():
        raise MiappError(tr("Every trial has bad signal."), tr("Record another run."))
    warnings = (*trials.warnings, *(words for run in alike if (words := damage(*run))))
    if n_unlike := len(kinds) - len(alike):
        warnings += (
            tr_plural(
                "{number} of {count} run left out: other classes or another source.",
                "{number} of {count} runs left out: other classes or another source.",
                len(runs),
                number=n_unlike,
            ),
        )
    if not real:
        warnings += (tr("These are practice runs, not the patient's EEG."),)
    elif n_practice := len(runs) - len(real):
        warnings += (
            tr_plural(
                "{number} of {count} run left out: practice.",
                "{number} of {count} runs left out: practice.",
                len(runs),
                number=n_practice,
            ),
        )
    if not used.all():
        warnings += (left_out_in_words(left_out(marks, [recording for _, recording in alike])),)
    return replace(trials.subset(used), warnings=warnings)


def _matches(path: Path, pattern: str) -> bool:
    return bool(Path(pattern).parts) and path.match(pattern)


def _people_in(place: Path) -> dict[str, list[Path]]:
    try:
        if place.is_file() or is_folder_recording(place):
            return {place.parent.resolve().name: [place]}
        if people := bids_subjects(place):
            return {folder.name: [] for folder in place.glob("sub-*/")} | people
        if paths := bids_runs(place):
            return {place.resolve().name: paths}
        people = {folder.name: _under(folder, _DEEPEST) for folder in _folders(place)}
        own = {place.resolve().name: paths} if (paths := recordings_in(place)) else {}
        if any(people.values()):
            return own | people
        if own:
            return own
    except OSError as error:
        raise MiappError(
            tr("{path} cannot be opened: {error}.", path=place, error=error.strerror),
            tr(
                "Check its name, and that you are allowed to read it. A public data set is given "
                "as moabb:NAME."
            ),
        ) from error
    raise MiappError(
        tr("There is no recording in {path}.", path=place),
        tr("Give a folder with a subfolder of recordings for each person, or a BIDS folder."),
    )


def _folders(place: Path) -> list[Path]:
    found = (path for path in place.iterdir() if path.name[0] != "." and path.is_dir())
    people = set(filterfalse(is_folder_recording, found)).difference(class_folders(place))
    return sorted(people, key=natural_order)


def _under(folder: Path, depth: int) -> list[Path]:
    try:
        if (paths := recordings_in(folder)) or not depth:
            return paths
        return [path for inner in _folders(folder) for path in _under(inner, depth - 1)]
    except OSError:  # reported with the person, as a folder without recordings
        return []
