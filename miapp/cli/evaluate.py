"""Cross-validate a method; with several files, leave one run out."""

import argparse

from miapp.cli.options import add_method
from miapp.cli.output import Result, warn
from miapp.cli.runs import add_runs, progress_by_step, read_trials, score_text, score_values
from miapp.decoding.methods import parse_recipe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_runs(parser)
    add_method(parser)


def run(args: argparse.Namespace) -> Result:
    recipe = parse_recipe(args.method, args.settings)
    trials = read_trials(args)

    from miapp.evaluation.calibration import calibrate

    calibration = calibrate(trials, recipe, progress_by_step())
    assert calibration.score is not None
    warn(calibration.model.notes)
    values = {
        "method": recipe.method,
        "settings": calibration.model.recipe.settings,
        "scheme": calibration.scheme,
        **score_values(calibration.score),
        "warnings": [*trials.warnings, *calibration.model.notes],
    }
    return Result(values, f"{recipe.method}, {calibration.scheme}\n{score_text(calibration.score)}")
