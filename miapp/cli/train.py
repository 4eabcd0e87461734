"""Train a model on recordings and save it with its cross-validated score."""

import argparse

from miapp.cli.destinations import spare_recordings
from miapp.cli.detecting import add_detecting, detecting_of, detection_values, unjudged, verdicts
from miapp.cli.options import add_method, usable_path
from miapp.cli.output import Result, warn
from miapp.cli.runs import add_runs, progress_by_step, read_trials, score_text, score_values
from miapp.decoding.recipe import parse_recipe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_runs(parser)
    add_method(parser)
    add_detecting(parser)
    parser.add_argument(
        "-o", "--output", type=usable_path, required=True, metavar="MODEL", help="the file to write"
    )


def run(args: argparse.Namespace) -> Result:
    recipe = parse_recipe(args.method, args.settings)
    spare_recordings(args.output, [*args.files, *(args.labels or ())])
    trials = read_trials(args)
    detecting = detecting_of(args, trials.classes)

    from miapp.evaluation.calibration import calibrate, untested
    from miapp.evaluation.splits import TooFewTrials
    from miapp.storage.models import save_model

    warnings = []
    try:
        calibration = calibrate(trials, recipe, progress_by_step(), detecting=detecting)
    except TooFewTrials as error:
        calibration = untested(trials, recipe, progress_by_step(), detecting)
        warnings.append(f"{error.cause} The model is saved without a score.")
    save_model(calibration, args.output)
    model, score = calibration.model, calibration.score
    warnings += model.notes + calibration.motor.warnings
    warnings += unjudged(detecting, calibration.detection)
    warn(warnings)
    values = {
        "model": str(args.output),
        "method": recipe.method,
        "channels": model.channels,
        "required_channels": model.required_channels,
        "classes": model.classes,
        "n_trials": len(trials),
        "scheme": calibration.scheme,
        "score": score_values(score) if score else None,
        "detection": detection_values(calibration.detection),
        "evidence_is_motor": calibration.motor.is_motor,
        "warnings": [*trials.warnings, *warnings],
    }
    lines = [f"Saved {args.output}: {recipe.method} on {', '.join(model.channels)}"]
    if score:
        lines.append(f"Tested with {calibration.scheme}:")
        lines += verdicts(score_text(score), calibration.detection)
    return Result(values, "\n".join(lines))
