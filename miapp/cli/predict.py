"""Apply a saved model to recordings, trial by trial."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from miapp.cli.options import usable_path
from miapp.cli.output import Result, warn
from miapp.cli.runs import add_runs, event_maps, read_run, score_text, score_values
from miapp.errors import MiappError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", type=usable_path, metavar="MODEL", help="from `miapp train` or the app"
    )
    add_runs(parser)
    parser.add_argument(
        "--adapt",
        choices=("none", "alignment", "labels"),
        help="what an auto model may take from a file's earlier trials; by default a feedback run "
        "is replayed as it was shown, and other files get alignment, which reads no label",
    )


def run(args: argparse.Namespace) -> Result:
    maps = event_maps(args)

    from miapp.evaluation.prediction import predict_recording
    from miapp.evaluation.scores import score
    from miapp.storage.models import load_model

    calibration = load_model(args.model)
    model = calibration.model
    if calibration.score and not calibration.score.above_chance:
        warn([f"When this model was trained, {calibration.score.verdict}"])
    trials = [
        {"file": str(path), **asdict(prediction)}
        for path, events in zip(args.files, maps, strict=True)
        for prediction in predict_recording(model, read_run(path, args), events, args.adapt)
    ]
    if not trials:
        raise MiappError("No trial is whole.", "Use a longer or unbroken recording.")
    result = score([t["label"] for t in trials], [t["predicted"] for t in trials], model.classes)
    values = {"method": model.recipe.method, "trials": trials, **score_values(result)}
    text = score_text(result)
    if learnt := sum(trial["learnt"] for trial in trials):
        text = (
            f"{result.accuracy:.0%} were right, but the model was trained on {learnt} of these "
            f"{len(trials)} trials, so that says nothing of how well it works."
        )
        warn([f"{text} Use another run, or `miapp evaluate`."])
        values |= {"verdict": text, "above_chance": False, "p_value": 1.0}
    return Result(values, "\n".join([*map(_line, trials), text]))


def _line(trial: dict[str, Any]) -> str:
    decision = trial["predicted"]
    outcome = f"{decision} ({trial['probabilities'][decision]:.0%})" if decision else "no decision"
    place = f"{Path(trial['file']).name} {trial['onset_s']:7.1f} s"
    return f"{place}  cued {trial['label']:<7} decoded {outcome}"
