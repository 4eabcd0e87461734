"""Describe a recording: its rate, channels, length, amplitude and events."""

import argparse
import textwrap
from collections import Counter
from statistics import median
from typing import TYPE_CHECKING, Any

from miapp.cli.options import RunPaths, add_reading
from miapp.cli.output import Result, warn
from miapp.cli.runs import open_run

if TYPE_CHECKING:
    from miapp.eeg.recording import Recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs=1, action=RunPaths, metavar="FILE", help="a recording, or a (BIDS) folder"
    )
    add_reading(parser)


def run(args: argparse.Namespace) -> Result:
    runs = {path: _values(open_run(path, args)) for path in args.files}
    text = "\n".join(_describe(path.name, values) for path, values in runs.items())
    if len(runs) == 1:
        (values,) = runs.values()
    else:
        values = _together([{"file": str(path), **values} for path, values in runs.items()])
    warn(values["warnings"])
    return Result(values, text)


def _together(runs: list[dict[str, Any]]) -> dict[str, Any]:
    """As they would be trained on: the channels that they share, at the lowest of their rates."""
    return {
        "sfreq": min(run["sfreq"] for run in runs),
        "channels": [c for c in runs[0]["channels"] if all(c in run["channels"] for run in runs)],
        "duration_s": sum(run["duration_s"] for run in runs),
        "amplitude_uv": median(run["amplitude_uv"] for run in runs),
        "events": dict(sum((Counter(run["events"]) for run in runs), Counter())),
        "warnings": [f"{run['file']}: {warning}" for run in runs for warning in run["warnings"]],
        "runs": runs,
    }


def _values(recording: "Recording") -> dict[str, Any]:
    from miapp.eeg.units import amplitude_uv

    return {
        "sfreq": recording.sfreq,
        "channels": list(recording.channels),
        "duration_s": recording.duration_s,
        "amplitude_uv": amplitude_uv(recording.data),
        "events": dict(sorted(Counter(event.name for event in recording.events).items())),
        "breaks_s": [sample / recording.sfreq for sample in recording.breaks],
        "warnings": list(recording.warnings),
    }


def _describe(name: str, values: dict[str, Any]) -> str:
    rows = {
        "Rate": f"{values['sfreq']:g} Hz",
        "Length": f"{values['duration_s']:.1f} s",
        "Channels": f"{len(values['channels'])}: {', '.join(values['channels'])}",
        "Amplitude": f"{values['amplitude_uv']:.1f} uV (median standard deviation of channels)",
        "Events": ", ".join(f"{event} ({n})" for event, n in values["events"].items()),
        "Breaks": textwrap.shorten(", ".join(f"{t:.1f} s" for t in values["breaks_s"]), 170),
    }
    lines = [
        textwrap.fill(
            text or "none", 100, initial_indent=f"  {title:11}", subsequent_indent=" " * 13
        )
        for title, text in rows.items()
    ]
    return "\n".join([name, *lines])
