"""Compare methods and strategies for one person or a cohort."""

import argparse
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from miapp.cli.destinations import check_outputs
from miapp.cli.evaluating import (
    add_plan,
    course_values,
    evaluation_values,
    plan_of,
)
from miapp.cli.options import listed, usable_path
from miapp.cli.output import Result, show_progress, table_text, warn
from miapp.cli.studies import add_study, download_missing, find_people, keep_subjects
from miapp.decoding.method_table import METHODS
from miapp.decoding.recipe import Recipe, parse_recipe
from miapp.errors import MiappError

if TYPE_CHECKING:
    from miapp.study.comparison import Activations, Comparison


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_study(parser, "+")
    add("--methods", default="auto", metavar="A,B", help="of `miapp methods`, or all; default auto")
    add("--strategies", metavar="A,B", help="of per-window, sliding and enlarging, or all")
    add(
        "--set",
        action="append",
        default=[],
        dest="settings",
        metavar="KEY=VALUE",
        help="change a parameter in every method that has it",
    )
    add(
        "--events-for",
        nargs=2,
        action="append",
        default=[],
        metavar=("PATTERN", "E"),
        help="other events for the files that match, as in '*R06.edf' T1=fists,T2=feet",
    )
    add_plan(parser)
    add("--csv", type=usable_path, metavar="FILE", help="write a row for each person and method")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="N", help="use N cores; default all")
    where.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster")


def run(args: argparse.Namespace) -> Result:
    recipes, strategies, plan = _recipes(args), _strategies(args.strategies), plan_of(args)
    if args.jobs is not None and args.jobs < 1:
        raise MiappError(f"Nothing can be done on {args.jobs} cores.", "Give --jobs 1 or more.")

    from miapp.reports import comparison as tables
    from miapp.reports.spreadsheet import write_csv
    from miapp.storage.folder import default_folder
    from miapp.study.compare import KEPT_FOLDER, Computing, compare, with_strategies

    people = find_people(args, args.events_for)
    keep_subjects(people, args)
    check_outputs(args.plot, args.csv, people.files)
    download_missing(people, args)
    named = with_strategies(recipes, strategies)
    keep_in = (args.data_dir or default_folder()) / KEPT_FOLDER
    comparison = compare(
        people.study, named, plan, Computing(keep_in, args.jobs, args.scheduler), show_progress
    )
    warn(comparison.warnings)
    if args.csv:
        write_csv(tables.result_rows(comparison), args.csv)
    if args.plot:
        from miapp.reports.pictures import draw_comparison

        draw_comparison(comparison, args.plot)
    cells = (tables.subject_cells, tables.method_cells, tables.detection_cells, tables.pair_cells)
    parts = [table_text(table) for make in cells if len(table := make(comparison)) > 1]
    if plan.permutations:
        parts.append(table_text(tables.permutation_cells(comparison)))
    parts += [comparison.verdict, *(f"Data: {credit}" for credit in people.credits)]
    return Result(_values(comparison, named) | {"credits": people.credits}, "\n\n".join(parts))


def _some(text: str) -> list[str]:
    if names := listed(text):
        return names
    raise MiappError(f"'{text}' names nothing.", "Give names with commas between them.")


def _recipes(args: argparse.Namespace) -> list[Recipe]:
    names = _some(args.methods.lower())
    methods = [
        METHODS[parse_recipe(name).method] for name in (METHODS if names == ["all"] else names)
    ]
    own: dict[str, list[str]] = {method.name: [] for method in methods}
    for setting in args.settings:
        key = setting.partition("=")[0].strip()
        takers = [m for m in methods if key in (p.name for p in m.parameters)]
        for method in takers or methods:  # where none takes it, the first will say why
            own[method.name].append(setting)
    return [parse_recipe(name, settings) for name, settings in own.items()]


def _strategies(text: str | None) -> list[str]:
    parameter = next(iter(METHODS.values())).parameter("strategy")
    names = [] if text is None else _some(text.lower())
    return list(parameter.choices) if names == ["all"] else [str(parameter.parse(n)) for n in names]


def _activation_values(counts: "Activations") -> dict[str, Any]:
    return asdict(counts) | {"hit_rate": counts.hit_rate, "false_rate": counts.false_rate}


def _values(comparison: "Comparison", recipes: dict[str, Recipe]) -> dict[str, Any]:
    methods: dict[str, dict[str, Any]] = {}
    for name, results in comparison.results.items():
        methods[name] = {
            "accuracy": None,
            "subjects": {who: result.score.accuracy for who, result in results.items()},
            "settings": recipes[name].resolved(),
            "details": {who: evaluation_values(result) for who, result in results.items()},
        }
        if summary := comparison.summaries.get(name):
            methods[name] |= {
                "accuracy": summary.accuracy,
                "interval": summary.interval,
                "chance": summary.chance,
                "kappa": summary.kappa,
                "itr_bits_per_trial": summary.bits_per_trial,
                "n_above_chance": summary.n_above_chance,
                "cross_validation_accuracy": summary.cross_validated,
                "hold_out_accuracy": summary.held_out,
                "course": course_values(summary.course),
                "detection": _activation_values(summary.activations),
            }
    return {
        "methods": methods,
        "paired_tests": [asdict(pair) | {"differ": pair.differ} for pair in comparison.pairs],
        "best": asdict(comparison.best()),
        "best_by_subject": {who: asdict(comparison.best(who)) for who in comparison.subjects},
        "verdict": comparison.verdict,
        "failures": [asdict(failure) for failure in comparison.failures],
        "n_resumed": comparison.n_resumed,
        "warnings": comparison.warnings,
    }
