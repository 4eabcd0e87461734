"""BIDS folders: finding their runs, and what the tables beside a run say about it."""

import csv
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from miapp.eeg.channels import standard_name
from miapp.eeg.recording import Event, Recording
from miapp.errors import MiappError
from miapp.formats.annotations import with_annotations_applied
from miapp.formats.reading.names import natural_order
from miapp.formats.reading.normalise import BRAIN_KINDS
from miapp.formats.reading.text import as_number, is_missing, open_text

_RUN_SUFFIXES = (".edf", ".bdf", ".vhdr", ".set", ".fif", ".gdf")
_LEVELS = 4  # eeg, session, subject and root


def bids_subjects(root: Path) -> dict[str, list[Path]]:
    """Each subject's EEG runs in order, by the name of its folder; empty if `root` is not BIDS."""
    folders = sorted(root.glob("sub-*"), key=natural_order)
    return {folder.name: runs for folder in folders if (runs := bids_runs(folder))}


def bids_runs(folder: Path) -> list[Path]:
    """The runs under a subject's or a session's folder."""
    found = (*folder.glob("eeg/sub-*_eeg.*"), *folder.glob("ses-*/eeg/sub-*_eeg.*"))
    return sorted((p for p in found if p.suffix.lower() in _RUN_SUFFIXES), key=natural_order)


def with_side_cars(recording: Recording, path: Path) -> Recording:
    """In BIDS, the tables of events and channels overrule the run's own file."""
    if not (path.name.startswith("sub-") and path.stem.endswith("_eeg")):
        return recording
    if (events := _side_car(path, "events")) and (rows := _rows(events)):
        recording = with_annotations_applied(replace(recording, events=_events(events.name, rows)))
    if channels := _side_car(path, "channels"):
        recording = _without_others(recording, _rows(channels))
    return recording


def _side_car(run: Path, kind: str) -> Path | None:
    """The nearest table that applies: one further up serves every run with the same entities."""
    entities = set(run.stem.split("_"))
    for folder in run.absolute().parents[:_LEVELS]:
        tables = folder.glob(f"*_{kind}.tsv")
        if fitting := [one for one in tables if set(one.stem.split("_")[:-1]) <= entities]:
            return max(fitting, key=lambda one: len(one.name))
        if not folder.name.startswith(("eeg", "ses-", "sub-")):
            break
    return None


def _rows(path: Path) -> list[dict[str, str]]:
    with open_text(path) as file:
        rows = [
            {key.strip().lower(): cell.strip() for key, cell in row.items() if key and cell}
            for row in csv.DictReader(file, delimiter="\t")
        ]
    return [{key: cell for key, cell in row.items() if not is_missing(cell)} for row in rows if row]


def _events(name: str, rows: list[dict[str, str]]) -> tuple[Event, ...]:
    values = defaultdict(set)
    for row in rows:
        values[row.get("trial_type")].add(row.get("value"))
    events = []
    for row in rows:
        onset, duration = (as_number(row.get(key, "0")) for key in ("onset", "duration"))
        if onset is None or duration is None or not any("onset" in one for one in rows):
            raise MiappError(
                f"{name} has a row whose onset or duration is not a number of seconds.",
                "Save it with tabs, decimal points and a header, as BIDS asks.",
            )
        kind, value = row.get("trial_type", ""), row.get("value", "")
        # A type such as `stimulus` may leave it to the value to tell the classes apart.
        text = f"{kind}/{value}" if kind and value and len(values[kind]) > 1 else kind or value
        if "onset" in row:
            events.append(Event(onset, text or "event", duration, value))
    return tuple(sorted(events, key=lambda event: event.onset_s))


def _without_others(recording: Recording, rows: list[dict[str, str]]) -> Recording:
    described = {standard_name(row.get("name", "")): row for row in rows}
    bad = [name for name, row in described.items() if row.get("status", "").lower() == "bad"]
    keep = [
        index
        for index, name in enumerate(recording.channels)
        if described.get(name, {}).get("type", "eeg").lower() in BRAIN_KINDS and name not in bad
    ]
    if len(keep) in (0, len(recording.channels)):
        return recording
    notes = [f"Left out, being marked as bad: {', '.join(bad)}."] if bad else []
    return replace(
        recording,
        data=recording.data[keep],
        channels=tuple(recording.channels[index] for index in keep),
        warnings=(*recording.warnings, *notes),
    )
