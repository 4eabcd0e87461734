"""Apply a saved model to recordings, trial by trial."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from miapp.cli.detecting import detection_values, verdicts
from miapp.cli.options import usable_path
from miapp.cli.output import Result, warn
from miapp.cli.runs import add_runs, event_maps, read_run, score_text, score_values
from miapp.errors import MiappError
from miapp.evaluation.detection import Detection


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
    parser.add_argument(
        "--difficulty",
        choices=("easy", "normal", "hard"),
        help="allow an activation in about 20%%, 10%% or 5%% of rests; by default a feedback run's "
        "own, or else normal",
    )


def run(args: argparse.Namespace) -> Result:
    maps = event_maps(args)

    from miapp.evaluation.prediction import predictions_and_warnings
    from miapp.storage.models import load_model

    calibration = load_model(args.model)
    model, warnings = calibration.model, list(calibration.motor.warnings)
    if calibration.score and not calibration.score.above_chance:
        warnings.append(f"When this model was trained, {calibration.score.verdict}")
    side = calibration.detection.affected if calibration.detection else None
    if side and calibration.detection and not calibration.detection.passes:
        warnings.append(f"When this model was trained: {calibration.detection.verdict()}")
    if model.detector is None:
        warnings.append(
            "This model has no detector of imagery against rest, so an activation is only the "
            "cued class's probability passing 0.75, which it also does at rest."
        )
    trials: list[dict[str, Any]] = []
    for path, events in zip(args.files, maps, strict=True):
        run = read_run(path, args)
        found, doubts = predictions_and_warnings(model, run, events, args.adapt, args.difficulty)
        trials += [{"file": str(path), **asdict(prediction)} for prediction in found]
        warnings += doubts
    if not trials:
        raise MiappError("No trial is whole.", "Use a longer or unbroken recording.")
    values, text = _scored([t for t in trials if t["label"] in model.classes], model.classes)
    detection = _detection(trials, side) if model.detector else None
    if learnt := sum(trial["learnt"] for trial in trials):
        text = (
            f"{values['accuracy']:.0%} were correct, but the model was trained on {learnt} of "
            f"these {len(trials)} trials, so that says nothing of how well it works."
        )
        warnings.append(f"{text} Use another run, or `miapp evaluate`.")
        values, detection = values | _no_verdict(text), None
    warn(warnings)
    values |= {"detection": detection_values(detection), "warnings": warnings}
    lines = [*map(_line, trials), *verdicts(text, detection)]
    return Result({"method": model.recipe.method, "trials": trials, **values}, "\n".join(lines))


def _scored(trials: list[dict[str, Any]], classes: tuple[str, ...]) -> tuple[dict[str, Any], str]:
    from miapp.evaluation.scores import score

    result = score([t["label"] for t in trials], [t["predicted"] for t in trials], classes)
    if len({trial["label"] for trial in trials}) != 1:
        return score_values(result), score_text(result)
    text = (
        f"{result.accuracy:.0%} of {result.n_trials} trials were correct. All were of one class, "
        "so there is no verdict against chance."
    )
    return score_values(result) | _no_verdict(text), text


def _no_verdict(text: str) -> dict[str, Any]:
    return {"verdict": text, "above_chance": False, "p_value": 1.0}


def _detection(trials: list[dict[str, Any]], side: str | None) -> Detection:
    """Counted as it is live."""
    from miapp.evaluation.outcomes import Outcome, live_detection

    outcomes = [
        Outcome(
            trial["label"],
            spoiled=trial["withheld"],
            judged_s=trial["withheld_s"],
            movement=trial["movement"],
            activated=trial["activated"],
            activation_s=trial["activation_s"],
        )
        for trial in trials
    ]
    return live_detection(outcomes, side) or Detection(0, (), 0, 0)


def _line(trial: dict[str, Any]) -> str:
    decision = trial["predicted"]
    outcome = f"{decision} ({trial['probabilities'][decision]:.0%})" if decision else "no decision"
    place = f"{Path(trial['file']).name} {trial['onset_s']:7.1f} s"
    moved = f", activated at {trial['activation_s']:.2f} s" if trial["activated"] else ""
    withheld = f", withheld for {trial['withheld']}" if trial["withheld"] else ""
    return f"{place}  cued {trial['label']:<7} decoded {outcome}{moved}{withheld}"
