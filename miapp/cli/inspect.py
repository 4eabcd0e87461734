"""Describe a recording: its rate, channels, length, amplitude and events."""

import argparse
import textwrap
from collections import Counter
from pathlib import Path
from typing import Any

from miapp.cli.options import positive_number
from miapp.cli.output import Result, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording")
    parser.add_argument(
        "--sfreq",
        type=positive_number,
        metavar="HZ",
        help="the sampling rate, for a file that does not state it",
    )


def run(args: argparse.Namespace) -> Result:
    from miapp.eeg.units import amplitude_uv
    from miapp.formats.read import read_recording

    recording = read_recording(args.file, sfreq=args.sfreq)
    warn(recording.warnings)
    values = {
        "sfreq": recording.sfreq,
        "channels": list(recording.channels),
        "duration_s": recording.duration_s,
        "amplitude_uv": amplitude_uv(recording.data),
        "events": dict(sorted(Counter(event.name for event in recording.events).items())),
        "breaks_s": [sample / recording.sfreq for sample in recording.breaks],
        "warnings": list(recording.warnings),
    }
    return Result(values, _describe(recording.name, values))


def _describe(name: str, values: dict[str, Any]) -> str:
    rows = {
        "Rate": f"{values['sfreq']:g} Hz",
        "Length": f"{values['duration_s']:.1f} s",
        "Channels": f"{len(values['channels'])}: {', '.join(values['channels'])}",
        "Amplitude": f"{values['amplitude_uv']:.1f} uV (median standard deviation of channels)",
        "Events": ", ".join(f"{event} ({n})" for event, n in values["events"].items()),
        "Breaks": ", ".join(f"{time:.1f} s" for time in values["breaks_s"]),
    }
    lines = [
        textwrap.fill(
            text or "none", 100, initial_indent=f"  {title:11}", subsequent_indent=" " * 13
        )
        for title, text in rows.items()
    ]
    return "\n".join([name, *lines])
