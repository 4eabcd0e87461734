"""Convert recordings to EDF+, BrainVision, FIF or a BIDS folder, under a pseudonym."""

import argparse
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from miapp.cli.options import usable_path
from miapp.cli.output import Result, show_progress, warn
from miapp.cli.runs import add_runs, event_maps, read_run
from miapp.errors import MiappError

if TYPE_CHECKING:
    from miapp.eeg.recording import Recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_runs(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=usable_path,
        required=True,
        metavar="PATH",
        help="a file ending in .edf, .vhdr or .fif for one run, or else a folder",
    )
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=("edf", "brainvision", "fif", "bids"),
        help="by default that of the suffix; a folder is BIDS",
    )
    parser.add_argument("--subject", default="01", metavar="ID", help="the pseudonym; default 01")
    parser.add_argument("--session", metavar="ID", help="which visit the runs are from")
    parser.add_argument("--notes", action="store_true", help="include the operator's notes")


def run(args: argparse.Namespace) -> Result:
    from miapp.formats.export import FORMATS, SUFFIXES, export_file, export_runs

    output: Path = args.output
    by_suffix = {suffix: name for name, suffix in SUFFIXES.items()}.get(output.suffix.lower())
    format = args.format or by_suffix or "bids"
    unknown = output.suffix[1:].isalpha() and not (by_suffix or args.format or output.is_dir())
    if unknown or by_suffix not in (None, format):
        raise MiappError(
            f"{output.name} is not a name for {FORMATS[format] if args.format else 'an export'}.",
            "End it in .edf, .vhdr or .fif, or give a folder and --format.",
        )
    if by_suffix and len(args.files) > 1:
        raise MiappError(
            f"{output.name} can hold one run, not {len(args.files)}.",
            f"Give -o a folder, with --format {format}.",
        )
    if len(set(_entities(args.files, "sub"))) > 1:
        raise MiappError(
            "The runs are of several subjects.", "Export one at a time, each with its --subject."
        )
    if by_suffix:
        file = output.with_suffix(SUFFIXES[format])
        done = export_file(next(_runs(args)), file, format, args.subject, notes=args.notes)
    else:
        sessions = _sessions(args)
        done = export_runs(_runs(args), output, format, args.subject, sessions, notes=args.notes)
    warn(done.warnings)
    files = [str(path) for path in done.files]
    values = {"format": format, "files": files, "warnings": done.warnings}
    return Result(values, "\n".join(f"Wrote {file}" for file in files))


def _runs(args: argparse.Namespace) -> "Iterator[Recording]":
    from miapp.eeg.markers import classes_of

    for done, (path, events) in enumerate(zip(args.files, event_maps(args), strict=True)):
        show_progress(done / len(args.files), path.name)
        recording = read_run(path, args)
        if events:
            pairs = zip(recording.events, classes_of(recording, events), strict=True)
            renamed = tuple(replace(event, name=label or event.name) for event, label in pairs)
            recording = replace(recording, events=renamed)
        yield recording


def _sessions(args: argparse.Namespace) -> list[str] | list[int] | None:
    if args.session:
        return [args.session] * len(args.files)
    # They are numbered afresh, since a session is often named after its date.
    own = _entities(args.files, "ses")
    order = list(dict.fromkeys(own))
    return [order.index(one) + 1 for one in own] if len(own) == len(args.files) else None


def _entities(paths: list[Path], key: str) -> list[str]:
    return [
        found[1] for path in paths if (found := re.search(rf"(?:^|_){key}-([^_]+)_", path.name))
    ]
