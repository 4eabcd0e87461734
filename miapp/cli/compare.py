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
from miapp.cli.options import (
    add_events,
    add_reading,
    listed,
    read_options,
    study_events,
    usable_path,
)
from miapp.cli.output import Result, show_progress, table_text, warn
from miapp.decoding.method_table import METHODS
from miapp.decoding.recipe import Recipe, parse_recipe
from miapp.errors import MiappError

if TYPE_CHECKING:
    from miapp.study.comparison import Comparison


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "study",
        nargs="+",
        type=usable_path,
        metavar="STUDY",
        help="a folder with a subfolder for each person, a BIDS folder, or one person's folder",
    )
    add("--methods", required=True, metavar="A,B", help="names from `miapp methods`, or all")
    add("--strategies", metavar="A,B", help="of per-window, sliding and enlarging, or all")
    add(
        "--set",
        action="append",
        default=[],
        dest="settings",
        metavar="KEY=VALUE",
        help="change a parameter in every method that has it",
    )
    add("--subjects", metavar="A,B", help="only these people")
    add_events(parser)
    add(
        "--events-for",
        nargs=2,
        action="append",
        default=[],
        metavar=("PATTERN", "E"),
        help="other events for the files that match, as in '*R06.edf' T1=fists,T2=feet",
    )
    add_reading(parser, labels=False)
    add_plan(parser)
    add("--csv", type=usable_path, metavar="FILE", help="write a row for each person and method")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="N", help="use N cores; default all")
    where.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster")


def run(args: argparse.Namespace) -> Result:
    recipes, strategies, plan = _recipes(args), _strategies(args.strategies), plan_of(args)
    if args.jobs is not None and args.jobs < 1:
        raise MiappError(f"Nothing can be done on {args.jobs} cores.", "Give --jobs 1 or more.")

    from miapp.eeg.cues import parse_event_map
    from miapp.reports import comparison as tables
    from miapp.reports.spreadsheet import write_csv
    from miapp.storage.folder import default_folder
    from miapp.study.compare import KEPT_FOLDER, Computing, compare, with_strategies
    from miapp.study.people import find_files, open_study

    files = find_files(args.study)
    check_outputs(args.plot, args.csv, (path for paths in files.values() for path in paths))
    patterns = [(pattern, parse_event_map(text)) for pattern, text in args.events_for]
    study = open_study(files, study_events(args), patterns, options=read_options(args))
    study = {name: study[name] for name in _subjects(args.subjects, list(study))}
    named = with_strategies(recipes, strategies)
    keep_in = (args.data_dir or default_folder()) / KEPT_FOLDER
    comparison = compare(
        study, named, plan, Computing(keep_in, args.jobs, args.scheduler), show_progress
    )
    warn(comparison.warnings)
    if args.csv:
        write_csv(tables.result_rows(comparison), args.csv)
    if args.plot:
        from miapp.reports.pictures import draw_comparison

        draw_comparison(comparison, args.plot)
    cells = (tables.subject_cells, tables.method_cells, tables.pair_cells)
    parts = [table_text(table) for make in cells if len(table := make(comparison)) > 1]
    if plan.permutations:
        parts.append(table_text(tables.permutation_cells(comparison)))
    return Result(_values(comparison, named), "\n\n".join([*parts, comparison.verdict]))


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


def _subjects(text: str | None, found: list[str]) -> list[str]:
    wanted = found if text is None else _some(text)
    if unknown := [name for name in wanted if name not in found]:
        raise MiappError(
            f"The study has nobody called {unknown[0]}.", f"Give some of {', '.join(found[:30])}."
        )
    return wanted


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
