"""BIDS folders: finding their runs, and what the tables beside a run say about it."""

import csv
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from miapp.eeg.channels import standard_name
from miapp.eeg.kinds import BRAIN_KINDS, MISC, kind_by_words
from miapp.eeg.markers import class_named, is_bad_mark
from miapp.eeg.recording import Auxiliary, Event, Ground, Recording
from miapp.errors import MiappError
from miapp.formats.annotations import with_annotations_applied
from miapp.formats.reading.names import natural_order
from miapp.formats.reading.options import ReadOptions
from miapp.formats.reading.stages import by_stages
from miapp.formats.reading.text import as_number, column_key, is_missing, open_text
from miapp.language import listed, tr

_RUN_SUFFIXES = (".edf", ".bdf", ".vhdr", ".set", ".fif", ".gdf")
_TIMES = ("onset", "duration", "sample", "response_time")
_LEVELS = 5  # eeg, session, subject, the folder of the subjects, and the one above


def bids_subjects(root: Path) -> dict[str, list[Path]]:
    """Each subject's EEG runs in order, by the name of its folder; empty if `root` is not BIDS.

    A download may keep its subjects in a folder of their own, below the tables that they share.
    """
    folders = sorted(root.glob("sub-*"), key=natural_order)
    if not folders and any(root.glob("task-*_events.tsv")):
        inner = {found.parent.parent for found in root.glob("*/sub-*/eeg")}
        return bids_subjects(inner.pop()) if len(inner) == 1 else {}
    return {folder.name: runs for folder in folders if (runs := bids_runs(folder))}


def bids_runs(folder: Path) -> list[Path]:
    """The runs under a subject's or a session's folder."""
    found = (*folder.glob("eeg/sub-*_eeg.*"), *folder.glob("ses-*/eeg/sub-*_eeg.*"))
    return sorted((p for p in found if p.suffix.lower() in _RUN_SUFFIXES), key=natural_order)


def task_of(name: str) -> str:
    """Blank for a file that is not named as BIDS asks."""
    found = re.match(r"sub-.*?_task-([^_.]+)", name)
    return found[1] if found else ""


def with_side_cars(
    recording: Recording, path: Path, options: ReadOptions, *, events: bool = True
) -> Recording:
    """In BIDS, the tables of events and channels overrule the run's own file."""
    if not (path.name.startswith("sub-") and path.stem.endswith("_eeg")):
        return recording
    own = recording.grounds["classes"].value.casefold() == options.markers.casefold()
    if events and not own and (table := _side_car(path, "events.tsv")):
        if rows := _rows(table):
            recording = with_annotations_applied(_with_events(recording, table.name, rows, options))
        elif recording.events:
            note = tr("{file} has no events, so the run's own markers are used.", file=table.name)
            recording = replace(recording, warnings=(*recording.warnings, note))
    if not options.eeg and (channels := _side_car(path, "channels.tsv")):
        recording = _without_others(recording, _rows(channels), options.keep_bad)
    if described := _side_car(path, "eeg.json"):
        recording = replace(
            recording, warnings=recording.warnings + _rate_notes(described, recording)
        )
    return recording


def _rate_notes(described: Path, recording: Recording) -> tuple[str, ...]:
    with open_text(described) as file:
        stated = re.search(r'"SamplingFrequency"\s*:\s*(\d+\.?\d*)\s*[,}]', file.read(1 << 20))
    if not stated or abs(float(stated[1]) / recording.sfreq - 1) < 0.01:
        return ()
    return (
        tr(
            "{file} states {stated:g} Hz, but the run's own {sfreq:g} Hz are used. If that is "
            "wrong, set --force-sfreq.",
            file=described.name,
            stated=float(stated[1]),
            sfreq=recording.sfreq,
        ),
    )


def _side_car(run: Path, kind: str) -> Path | None:
    """The nearest table that applies: one further up serves every run with the same entities."""
    entities = set(run.stem.split("_"))
    for folder in run.absolute().parents[:_LEVELS]:
        tables = folder.glob(f"*_{kind}")
        if fitting := [one for one in tables if set(one.stem.split("_")[:-1]) <= entities]:
            return max(fitting, key=lambda one: len(one.name))
        if (folder / "dataset_description.json").exists() or not _is_within(folder):
            break
    return None


def _is_within(folder: Path) -> bool:
    """Whether it is a subject's folder, one below it, or the one that holds the subjects."""
    return folder.name.startswith(("eeg", "ses-", "sub-")) or any(folder.glob("sub-*/"))


def _rows(path: Path) -> list[dict[str, str]]:
    with open_text(path) as file:
        rows = [
            {column_key(key): cell.strip() for key, cell in row.items() if key and cell}
            for row in csv.DictReader(file, delimiter="\t")
        ]
    return [{key: cell for key, cell in row.items() if not is_missing(cell)} for row in rows if row]


def _with_events(
    recording: Recording, name: str, rows: list[dict[str, str]], options: ReadOptions
) -> Recording:
    column, ground = _class_column(name, rows, options)
    events = _events(name, rows, column)
    notes: list[str] = []
    last = max((event.onset_s for event in events), default=0)
    if recording.duration_s / 2 < last / 1000 <= recording.duration_s:
        notes = [
            tr("The times in {file} only fit the run as milliseconds, and are read so.", file=name)
        ]
        events = [
            replace(e, onset_s=e.onset_s / 1e3, duration_s=e.duration_s / 1e3) for e in events
        ]
    is_typed = column in ("", "trial_type")
    if is_typed and (staged := by_stages(name, _typed(rows, events), recording.events)):
        events, notes = staged.events, notes + staged.notes
    if n_untimed := sum("onset" not in row for row in rows):
        notes.append(
            tr("Rows of {file} left out, having no onset: {number}.", file=name, number=n_untimed)
        )
    if not any(map(is_bad_mark, events)):
        events += filter(is_bad_mark, recording.events)
    return replace(
        recording,
        events=tuple(sorted(events, key=lambda event: event.onset_s)),
        warnings=(*recording.warnings, *notes),
        grounds=recording.grounds | {"classes": ground},
    )


def _typed(rows: list[dict[str, str]], events: list[Event]) -> list[Event]:
    """The events under their trial_type alone, with the value as code if they have both."""
    timed = (row for row in rows if "onset" in row)
    return [
        replace(event, name=row["trial_type"], code=row.get("value", ""))
        if "trial_type" in row
        else replace(event, code="")
        for row, event in zip(timed, events, strict=True)
    ]


def _class_column(
    name: str, rows: list[dict[str, str]], options: ReadOptions
) -> tuple[str, Ground]:
    """Blank for the two that BIDS provides, trial_type and value."""
    columns = tuple(dict.fromkeys(key for row in rows for key in row if key not in _TIMES))
    if (wanted := column_key(options.markers)) in columns:
        return wanted, Ground(wanted, options.why("markers"), False, columns)
    naming = [
        column
        for column in columns
        if len({class_named(text) for text in {row.get(column, "") for row in rows}} - {None}) > 1
    ]
    answers = re.compile("resp|key|predict|result|feedback")
    naming = [column for column in naming if not answers.search(column)]
    if len(naming) == 1 and naming[0] not in ("trial_type", "value"):
        return naming[0], Ground(
            naming[0], tr("the column of {file} that names classes", file=name), True, columns
        )
    usual = listed((column for column in ("trial_type", "value") if column in columns), "and")
    return "", Ground(usual or tr("none"), tr("in {file}", file=name), False, columns)


def _events(name: str, rows: list[dict[str, str]], column: str) -> list[Event]:
    values = defaultdict(list)
    for row in rows:
        values[row.get("trial_type", "")].append(row.get("value", ""))
    parted = {kind for kind, own in values.items() if _parts_its_type(kind, own)}
    stages = {row.get("trial_type") for row in rows if column in row}
    timed = any("onset" in row for row in rows)
    events = []
    for row in rows:
        onset, duration = (as_number(row.get(key, "0")) for key in ("onset", "duration"))
        if onset is None or duration is None or not timed:
            raise MiappError(
                tr(
                    "{file} has a row whose onset or duration is not a number of seconds.",
                    file=name,
                ),
                tr("Save it with tabs, decimal points and a header, as BIDS asks."),
            )
        kind, value = row.get("trial_type", ""), row.get("value", "")
        text = f"{kind}/{value}" if value and kind in parted else kind or value
        if column in row:  # the class may stand beside every stage of its trial
            staged = len(stages) > 1 and column not in ("trial_type", "value")
            text, value = f"{row[column]}/{kind}" if staged else row[column], ""
        if "onset" in row:
            events.append(Event(onset, text or "event", duration, value))
    return events


def _parts_its_type(kind: str, values: list[str]) -> bool:
    """A type such as `stimulus` may leave it to the value to tell the classes apart.

    Beside a class, a value that is often missing or never repeats is only a remark on the trial.
    """
    distinct = set(values) - {""}
    if class_named(kind) or as_number(kind) is not None:
        return bool(kind) and all(values) and 1 < len(distinct) < len(values)
    return len(distinct) > 1


def _without_others(recording: Recording, rows: list[dict[str, str]], keep_bad: bool) -> Recording:
    by_name = {standard_name(row.get("name", "")): row for row in rows}
    names = recording.channels
    described = [by_name.get(recording.renamed.get(name, name), {}) for name in names]
    kinds = [row.get("type", "eeg").lower() for row in described]
    others = [index for index, kind in enumerate(kinds) if kind not in BRAIN_KINDS]
    marked = [n for n, row in enumerate(described) if row.get("status", "").lower() == "bad"]
    bad = [] if keep_bad else marked
    keep = [index for index in range(len(names)) if index not in others and index not in bad]
    if len(keep) in (0, len(names)):
        return recording
    left_out = listed(names[n] for n in bad)
    notes = [tr("Left out, being marked as bad: {channels}.", channels=left_out)] if bad else []
    extra, grounds = recording.auxiliary, dict(recording.grounds)
    if others:
        extra = extra or Auxiliary(recording.data[:0], (), (), ())
        extra = Auxiliary(
            np.vstack([extra.data, recording.data[others]]),
            (*extra.channels, *(names[index] for index in others)),
            (*extra.kinds, *(kind_by_words(kinds[index]) or MISC for index in others)),
            (*extra.units, *("uV" for _ in others)),
        )
        before = grounds["channels"]
        grounds["channels"] = replace(
            before,
            value=tr(
                "{number} of {total} are EEG",
                number=len(names) - len(others),
                total=len(before.choices),
            ),
            why=tr(
                "not {channels} (by name or signal, or the type in channels.tsv)",
                channels=listed(extra.channels),
            ),
        )
    return replace(
        recording,
        data=recording.data[keep],
        channels=tuple(names[index] for index in keep),
        warnings=(*recording.warnings, *notes),
        auxiliary=extra,
        grounds=grounds,
    )
