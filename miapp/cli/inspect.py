"""Describe a recording or a live stream: its rate, channels, length, amplitude and events."""

import argparse
import textwrap
from collections import Counter
from statistics import median
from typing import TYPE_CHECKING, Any

from miapp.cli import inspect_stream
from miapp.cli.options import RunPaths, add_events, add_reading
from miapp.cli.output import Result, warn
from miapp.cli.runs import open_run
from miapp.errors import MiappError
from miapp.formats.reading.options import TOPICS, flag

if TYPE_CHECKING:
    from miapp.eeg.cues import Cue
    from miapp.eeg.recording import Recording

_KEPT_HYPHEN = "\u2011"  # so that a flag is not broken over two lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", action=RunPaths, metavar="FILE", help="a recording, or a (BIDS) folder"
    )
    add_events(parser)
    add_reading(parser)
    inspect_stream.add_arguments(parser)


def run(args: argparse.Namespace) -> Result:
    if bool(args.files) == bool(args.stream):
        raise MiappError("inspect describes one thing.", "Give a file, or --stream NAME.")
    if args.stream:
        return inspect_stream.run(args)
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
    from miapp.eeg.cues import judge_cues, left_out_notes
    from miapp.eeg.marker_advice import doubtful_markers
    from miapp.eeg.markers import classes_of
    from miapp.eeg.units import amplitude_uv

    cues, notes = [], doubtful_markers(recording, None)
    try:
        cues = judge_cues(recording) if any(classes_of(recording)) else []
    except MiappError as error:
        notes = [str(error)]
    notes += left_out_notes([fault for _, fault in cues])
    notes += _signal_notes(recording, [cue for cue, fault in cues if not fault])
    return {
        "sfreq": recording.sfreq,
        "channels": list(recording.channels),
        "duration_s": recording.duration_s,
        "amplitude_uv": amplitude_uv(recording.data),
        "events": dict(sorted(Counter(event.name for event in recording.events).items())),
        "breaks_s": [sample / recording.sfreq for sample in recording.breaks],
        "warnings": [*recording.warnings, *notes],
        "other_channels": list(recording.auxiliary.channels) if recording.auxiliary else [],
        "trials": dict(Counter(cue.label for cue, fault in cues if not fault)),
        "decisions": [
            {
                "topic": topic,
                "value": ground.value,
                "ground": ground.why,
                "guessed": ground.guessed,
                "flag": flag(TOPICS[topic]) if topic in TOPICS else None,
            }
            for topic, ground in recording.grounds.items()
        ],
    }


def _signal_notes(recording: "Recording", cues: list["Cue"]) -> list[str]:
    from miapp.eeg.faults import fault_notes
    from miapp.eeg.judge import judge_run
    from miapp.eeg.trials import cut_trial

    trials = (trial for cue in cues if (trial := cut_trial(recording, cue)) is not None)
    verdicts = judge_run(trials, recording.channels, recording.sfreq)
    causes = [verdict.cause for verdict in verdicts]
    hums = sum(verdict.is_humming for verdict in verdicts)

    def would_be_withheld_in(number: int, n_trials: int, cause: str) -> str:
        return f"Feedback would be withheld in {number} of {n_trials} trials, for {cause}."

    return fault_notes(causes, would_be_withheld_in, n_humming=hums)


def _describe(name: str, values: dict[str, Any]) -> str:
    rows = {
        "Rate": f"{values['sfreq']:g} Hz",
        "Length": f"{values['duration_s']:.1f} s",
        "Channels": f"{len(values['channels'])}: {', '.join(values['channels'])}",
        "Amplitude": f"{values['amplitude_uv']:.1f} uV (median standard deviation of channels)",
        "Events": ", ".join(f"{event} ({n})" for event, n in values["events"].items()),
        "Trials": ", ".join(f"{label} ({n})" for label, n in values["trials"].items())
        or "none whose class is known",
        "Breaks": textwrap.shorten(", ".join(f"{t:.1f} s" for t in values["breaks_s"]), 170),
    }
    decided = {
        one["topic"].capitalize() + " ?" * one["guessed"]: f"{one['value']}: {one['ground']}"
        + (f" [{one['flag'].replace('-', _KEPT_HYPHEN)}]" if one["flag"] else "")
        for one in values["decisions"]
    }
    tables = {name: rows} | ({"How it was read (? marks a guess)": decided} if decided else {})
    text = "\n".join(inspect_stream.describe_rows(*table) for table in tables.items())
    return text.replace(_KEPT_HYPHEN, "-")
