"""What `evaluate` and `compare` share: how to test, and showing what came of it."""

import argparse
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from miapp.cli.detecting import detection_values
from miapp.cli.options import usable_path
from miapp.cli.runs import score_values
from miapp.evaluation.plan import DEFAULT_FOLDS, SCHEMES, Plan

if TYPE_CHECKING:
    from miapp.evaluation.evaluation import Decisions, Evaluation, TimeCourse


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
    parser.add_argument(
        "--plot", type=usable_path, metavar="PICTURE", help="draw a .png, .pdf or .svg"
    )


def plan_of(args: argparse.Namespace) -> Plan:
    return Plan(args.scheme, args.folds, args.permutations)


def evaluation_values(evaluation: "Evaluation") -> dict[str, Any]:
    def scored(decisions: "Decisions") -> dict[str, Any]:
        return {"scheme": decisions.scheme, **score_values(decisions.score)}

    crossed, held = evaluation.cross_validation, evaluation.hold_out
    return scored(evaluation.main) | {
        "cross_validation": crossed and scored(crossed),
        "hold_out": held and scored(held),
        "detection": detection_values(evaluation.detection),
        "evidence_is_motor": evaluation.motor.is_motor,
        "course": course_values(evaluation.course),
        "permutation": evaluation.permutation and asdict(evaluation.permutation),
    }


def course_values(course: "TimeCourse") -> dict[str, Any]:
    return asdict(course) | {
        f"maximum_{measure}": dict(zip(("time_s", "value"), course.maximum(measure), strict=True))
        for measure in ("accuracy", "kappa")
    }
