"""Export a controlled trial: a row for each patient and visit, and its set-up."""

import argparse

from miapp.cli.options import usable_path
from miapp.cli.output import Result
from miapp.errors import MiappError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="as it was typed at the first enrolment")
    parser.add_argument(
        "-o", "--output", type=usable_path, required=True, metavar="FILE", help="a .zip to write"
    )


def run(args: argparse.Namespace) -> Result:
    from miapp.reports.trial_export import export_trial
    from miapp.storage.record.registry import existing_registry

    if args.output.suffix.lower() != ".zip":
        raise MiappError(f"{args.output.name} is not the name of a zip file.", "End it in .zip.")
    tables = export_trial(existing_registry(args.data_dir), args.name, args.output)
    return Result({"file": str(args.output), **tables}, f"Wrote {args.output}")
