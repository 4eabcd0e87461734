"""Recordings for other programs, under a pseudonym. Only samples, channels and events go out."""

import contextlib
import hashlib
import re
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import mne

from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.formats.writers.brainvision import write_brainvision
from miapp.formats.writers.edf import write_edf
from miapp.formats.writers.fif import annotations_of, mne_kind, write_fif
from miapp.formats.writers.signals import signals_of
from miapp.language import joined, tr
from miapp.privacy import shut_others_out
from miapp.protocol.markers import NOTE_PREFIX

FORMATS = {"edf": "EDF+", "brainvision": "BrainVision", "fif": "FIF", "bids": "BIDS"}
SUFFIXES = {"edf": ".edf", "brainvision": ".vhdr", "fif": ".fif"}

_WRITERS = {
    "edf": write_edf,
    "brainvision": write_brainvision,
    "fif": write_fif,
}
# Each of the formats uses some control characters to keep its fields apart.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]")
_TASK = "imagery"
_BIDS_SHARED = ("dataset_description.json", "participants.tsv", "participants.json", "README")


@dataclass(frozen=True)
class Exported:
    files: list[Path]  # one for each run
    warnings: list[str]


def export_runs(
    recordings: Iterable[Recording],
    folder: Path,
    format: str,
    subject: str,
    sessions: Sequence[str | int] | None = None,
    *,
    notes: bool = False,
) -> Exported:
    """Writes all the runs into `folder`, or none; never over a file that is there.

    `recordings` are taken one at a time, so a generator saves memory. `subject` is the pseudonym,
    and `sessions` says which visit each run is from. The operator's notes go out only if asked for.
    """
    if format not in FORMATS:
        raise MiappError(  # English: only the API can do this
            f"There is no format '{format}'.", f"Use {', '.join(FORMATS)}."
        )
    subject = _label(subject)
    names = []
    warnings: list[str] = []
    counts: Counter[str | None] = Counter()
    with _staged(folder, _BIDS_SHARED if format == "bids" else ()) as stage:
        for index, recording in enumerate(recordings):
            session = _label(sessions[index]) if sessions else None
            counts[session] += 1
            run, shareable = f"{counts[session]:02}", _shareable(recording, notes)
            if format == "bids":
                path = _write_bids(shareable, stage, subject, session, run)
            else:
                visit = f"_ses-{session}" if session else ""
                path = stage / f"sub-{subject}{visit}_task-{_TASK}_run-{run}_eeg{SUFFIXES[format]}"
                said = _WRITERS[format](shareable, path, subject)
                warnings += [joined(": ", (path.name, warning)) for warning in said]
            names.append(path.relative_to(stage))
        if not names:
            raise MiappError(tr("There are no runs to export."), tr("Record or choose one first."))
    return Exported([folder / name for name in names], warnings)


def export_file(
    recording: Recording, path: Path, format: str, subject: str, *, notes: bool = False
) -> Exported:
    """One run, under the given name."""
    with _staged(path.parent, ()) as stage:
        said = _WRITERS[format](_shareable(recording, notes), stage / path.name, _label(subject))
    return Exported([path], said)


def _label(text: str | int) -> str:
    """Letters and digits, as BIDS asks; a pseudonym in another script still gets its own."""
    if isinstance(text, int):
        return f"{text:02}"
    plain = re.sub(r"[^A-Za-z0-9]", "", text)[:40]
    if plain and text.isascii():
        return plain
    return plain + hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]


def _shareable(recording: Recording, notes: bool) -> Recording:
    events = [
        replace(event, name=_CONTROLS.sub(" ", event.name))
        for event in recording.events
        if notes or not event.name.startswith(NOTE_PREFIX)
    ]
    if others := recording.auxiliary:
        others = replace(others, channels=tuple(_CONTROLS.sub(" ", n) for n in others.channels))
    return Recording(
        recording.data,
        recording.sfreq,
        recording.channels,
        tuple(events),
        recording.breaks,
        metadata={"maker": recording.metadata.get("maker")},
        auxiliary=others,
    )


def _write_bids(
    recording: Recording, root: Path, subject: str, session: str | None, run: str
) -> Path:
    import mne_bids

    place = mne_bids.BIDSPath(subject, session, _TASK, run=run, root=root, datatype="eeg")
    with tempfile.TemporaryDirectory(dir=root, prefix=".") as scratch:
        header = Path(scratch) / "run.vhdr"
        write_brainvision(recording, header, subject)
        raw = mne.io.read_raw_brainvision(header, eog=(), misc=[], verbose="error")
        kinds = zip(raw.ch_names, map(mne_kind, signals_of(recording)), strict=True)
        raw.set_channel_types(dict(kinds), on_unit_change="ignore", verbose="error")
        raw.set_annotations(annotations_of(recording), verbose="error")
        if not (root / "dataset_description.json").exists():
            name = "Motor imagery"  # English
            mne_bids.make_dataset_description(path=root, name=name, verbose="error")
        written = mne_bids.write_raw_bids(raw, place, verbose="error")
    # MNE-BIDS takes the maker from the file's format.
    maker = {"Manufacturer": recording.metadata.get("maker") or "n/a"}  # English
    mne_bids.update_sidecar_json(written.copy().update(extension=".json"), maker, verbose="error")
    return written.fpath


@contextlib.contextmanager
def _staged(folder: Path, shared: Sequence[str]) -> Iterator[Path]:
    """A place to write to, whose files move into `folder` once all are whole.

    Those named in `shared` belong to the whole folder: they are brought along to be added to.
    """
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".miapp-") as name:
            shut_others_out(stage := Path(name))
            for one in shared:
                if (folder / one).is_file():
                    shutil.copyfile(folder / one, stage / one)
            yield stage
            files = [path.relative_to(stage) for path in sorted(stage.rglob("*")) if path.is_file()]
            if taken := [f for f in files if str(f) not in shared and (folder / f).exists()]:
                raise MiappError(
                    tr(
                        "{path} exists already, and miapp overwrites no recording.",
                        path=folder / taken[0],
                    ),
                    tr("Choose another place, or another subject or session."),
                )
            for file in files:
                (folder / file).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                (stage / file).chmod(0o600)
                shut_others_out(stage / file)
                (stage / file).replace(folder / file)
    except OSError as error:
        raise MiappError(
            tr(
                "The export to {folder} cannot be written ({error}).",
                folder=folder,
                error=error.strerror or error,
            ),
            tr("Choose a folder on a disk that is not full or read-only."),
        ) from error
