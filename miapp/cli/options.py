"""Arguments that several commands share."""

import argparse
import math
from pathlib import Path


def add_common(parser: argparse.ArgumentParser) -> None:
    # No default here, or a command's parser would undo what was given before its name.
    parser.add_argument(
        "--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object"
    )
    parser.add_argument(
        "--data-dir",
        type=Path,
        default=argparse.SUPPRESS,
        metavar="DIR",
        help="use this folder for patients, recordings and models",
    )


def add_events(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--events",
        action="append",
        metavar="E",
        help="which marker is which class, such as T1=left,T2=right",
    )


def add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", metavar="M", help="a name from `miapp methods`")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        dest="settings",
        metavar="KEY=VALUE",
        help="change one of the method's parameters",
    )


def positive_number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number above zero; give one")
    return number
