"""What `evaluate` and `compare` share: how to test, and showing what came of it."""

import argparse
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from miapp.cli.runs import score_values
from miapp.errors import MiappError
from miapp.evaluation.plan import DEFAULT_FOLDS, SCHEMES, Plan

if TYPE_CHECKING:
    from miapp.evaluation.evaluation import Course, Decisions, Evaluation


def add_plan(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scheme",
        choices=SCHEMES,
        default="auto",
        help="leave out each run, or each block of trials, or hold out the last trials; "
        "auto takes runs where it can",
    )
    parser.add_argument(
        "--folds", type=int, metavar="K", help=f"cut into K blocks; default up to {DEFAULT_FOLDS}"
    )
    parser.add_argument(
        "--permutations",
        type=int,
        default=0,
        metavar="N",
        help="also test against N shuffles of the labels",
    )
    parser.add_argument("--plot", type=Path, metavar="PICTURE", help="draw a .png, .pdf or .svg")


def plan_of(args: argparse.Namespace) -> Plan:
    return Plan(args.scheme, args.folds, args.permutations)


def check_outputs(plot: Path | None, table: Path | None, recordings: Iterable[Path]) -> None:
    """Before the long work, so that a slip in a name does not waste it."""
    if plot is not None:
        from miapp.reports.pictures import check_picture_name

        check_picture_name(plot)
    inputs = {path.resolve() for path in recordings}
    for path in filter(None, (plot, table)):
        if path.resolve() in inputs:
            raise MiappError(f"{path} is one of the recordings.", "Write to another file.")
        if path.is_dir() or not path.parent.is_dir():
            raise MiappError(f"{path} cannot be written.", "Name a file in a folder that exists.")


def evaluation_values(evaluation: "Evaluation") -> dict[str, Any]:
    def scored(decisions: "Decisions") -> dict[str, Any]:
        return {"scheme": decisions.scheme, **score_values(decisions.score)}

    crossed, held = evaluation.cross_validation, evaluation.hold_out
    return scored(evaluation.main) | {
        "cross_validation": crossed and scored(crossed),
        "hold_out": held and scored(held),
        "course": course_values(evaluation.course),
        "permutation": evaluation.permutation and asdict(evaluation.permutation),
    }


def course_values(course: "Course") -> dict[str, Any]:
    return asdict(course) | {
        f"maximum_{measure}": dict(zip(("time_s", "value"), course.maximum(measure), strict=True))
        for measure in ("accuracy", "kappa")
    }


def table_text(cells: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
