"""Cross-validate a method; with several files, leave one run out."""

import argparse

from miapp.cli.destinations import check_outputs
from miapp.cli.detecting import add_detecting, detecting_of, unjudged, verdicts
from miapp.cli.evaluating import add_plan, evaluation_values, plan_of
from miapp.cli.options import add_method
from miapp.cli.output import Result, table_text, warn
from miapp.cli.runs import add_runs, progress_by_step, read_trials, score_text
from miapp.decoding.recipe import parse_recipe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_runs(parser)
    add_method(parser)
    add_plan(parser)
    add_detecting(parser)


def run(args: argparse.Namespace) -> Result:
    recipe, plan = parse_recipe(args.method, args.settings), plan_of(args)
    check_outputs(args.plot, None, args.files)
    trials = read_trials(args)
    detecting = detecting_of(args, trials.classes)

    from miapp.evaluation.evaluation import evaluate
    from miapp.reports.comparison import course_cells, further_findings

    evaluation = evaluate(trials, recipe, plan, progress_by_step(), detecting=detecting)
    notes = [*evaluation.notes, *evaluation.motor.warnings]
    notes += unjudged(detecting, evaluation.detection)
    warn(notes)
    if args.plot:
        from miapp.evaluation.rhythms import rhythms
        from miapp.reports.pictures import draw_evaluation

        draw_evaluation(recipe.method, evaluation, rhythms(trials), args.plot)
    values = {
        "method": recipe.method,
        "settings": recipe.resolved(),
        **evaluation_values(evaluation),
        "warnings": [*trials.warnings, *notes],
    }
    accuracy = f"{recipe.method}, {evaluation.main.scheme}\n{score_text(evaluation.score)}"
    parts = (
        *verdicts(accuracy, evaluation.detection),
        evaluation.motor.words,
        table_text(course_cells(evaluation.course)),
        "\n".join(further_findings(evaluation)),
    )
    return Result(values, "\n\n".join(filter(None, parts)))
