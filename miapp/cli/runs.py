"""What the decoding commands share: reading runs with their events, and showing a score."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from miapp.cli.options import RunPaths, add_events, add_reading, read_options
from miapp.cli.output import show_progress, table_text, warn
from miapp.decoding.progress import Progress
from miapp.errors import MiappError

if TYPE_CHECKING:
    from miapp.eeg.markers import EventMap
    from miapp.eeg.recording import Recording
    from miapp.eeg.trials import Trials
    from miapp.evaluation.scores import Score


def add_runs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        action=RunPaths,
        metavar="FILE",
        help="a run, or a (BIDS) folder of runs",
    )
    add_events(parser)
    add_reading(parser)


def event_maps(args: argparse.Namespace) -> "list[EventMap | None]":
    """One for each file."""
    from miapp.eeg.markers import parse_event_map

    maps: list[EventMap | None] = [parse_event_map(text) for text in args.events or ()] or [None]
    if len(maps) not in (1, len(args.files)):
        raise MiappError(
            f"--events is given {len(maps)} times for {len(args.files)} file(s).",
            "Give it once for all files, or once for each file in order.",
        )
    return maps * (len(args.files) // len(maps))


def open_run(path: Path, args: argparse.Namespace) -> "Recording":
    """One of `args.files`. A single `--labels` serves those that lack labels, or else all."""
    from miapp.formats.read import read_with

    place, labels = args.files.index(path), vars(args).get("labels") or []
    options = read_options(args).with_settings({"events": event_maps(args)[place]})
    if len(labels) == len(args.files):
        return read_with(path, options.with_settings({"labels": labels[place]}))
    if len(labels) > 1:
        raise MiappError(
            f"--labels is given {len(labels)} times for {len(args.files)} file(s).",
            "Give it once, or once for each file in order.",
        )
    recording = read_with(path, options)
    if labels and "any_lacks_labels" not in args:
        args.any_lacks_labels = any(_lacks_labels(read_with(one, options)) for one in args.files)
    if labels and (_lacks_labels(recording) or not args.any_lacks_labels):
        return read_with(path, options.with_settings({"labels": labels[0]}))
    return recording


def _lacks_labels(recording: "Recording") -> bool:
    from miapp.eeg.markers import count_unlabelled

    return bool(count_unlabelled(recording)) or not recording.events


def read_run(path: Path, args: argparse.Namespace) -> "Recording":
    from miapp.eeg.cues import judge_cues, left_out_notes
    from miapp.eeg.marker_advice import doubtful_markers
    from miapp.eeg.markers import classes_of

    recording, events = open_run(path, args), event_maps(args)[args.files.index(path)]
    notes = [*recording.warnings, *doubtful_markers(recording, events)]
    if any(classes_of(recording, events)) and args.command != "export":
        notes += left_out_notes([fault for _, fault in judge_cues(recording, events)])
    warn(f"{recording.name}: {note}" for note in notes)
    return recording


def read_trials(args: argparse.Namespace) -> "Trials":
    """Their warnings include those of the recordings."""
    from miapp.study.people import recorded_trials

    maps = event_maps(args)
    people = {path.name.partition("_")[0] for path in args.files if path.name.startswith("sub-")}
    pooled = f"The runs of {len(people)} subjects are pooled; `miapp compare` keeps them apart."
    runs = [open_run(path, args) for path in args.files]
    warn(said := [f"{run.name}: {warning}" for run in runs for warning in run.warnings])
    trials = recorded_trials(runs, maps, [path not in args.places for path in args.files])
    trials = replace(trials, warnings=(*trials.warnings, *[pooled] * (len(people) > 1)))
    warn(warning for warning in trials.warnings if warning not in said)
    return trials


def progress_by_step() -> Progress:
    """Prints a line for each new step, however often it is called."""
    shown = set()

    def report(fraction: float, step: str) -> None:
        if step not in shown:
            shown.add(step)
            show_progress(fraction, step)

    return report


def score_values(score: "Score") -> dict[str, Any]:
    return {
        "n_trials": score.n_trials,
        "accuracy": score.accuracy,
        "interval": score.interval,
        "chance": score.chance,
        "kappa": score.kappa,
        "itr_bits_per_trial": score.bits_per_trial,
        "p_value": score.p_value,
        "above_chance": score.above_chance,
        "classes": score.classes,
        "confusion": score.confusion.tolist(),
        "recall": score.recall,
        "verdict": score.verdict,
    }


def score_text(score: "Score") -> str:
    table = [
        ["cued", *score.classes, "recall"],
        *(
            [name, *map(str, row), f"{score.recall[name]:.0%}"]
            for name, row in zip(score.classes, score.confusion, strict=True)
        ),
    ]
    low, high = score.interval
    return "\n".join(
        [
            score.verdict,
            f"95% interval {low:.0%} to {high:.0%}, p = {score.p_value:.2g}, "
            f"kappa {score.kappa:.2f}, {score.bits_per_trial:.2f} bits per trial",
            table_text(table),
        ]
    )
