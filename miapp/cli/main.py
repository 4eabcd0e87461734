"""The `miapp` command: parses arguments, runs one command, and prints its result."""

import argparse
import contextlib
import io
import json
import multiprocessing
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from miapp import __version__
from miapp.cli.options import add_common
from miapp.errors import MiappError

# Each is a module with `add_arguments(parser)` and `run(args) -> Result`. They import what is
# slow inside `run`, so that help and mistakes are answered at once.
_COMMANDS = (
    "demo",
    "simulate",
    "replay",
    "inspect",
    "evaluate",
    "train",
    "predict",
    "compare",
    "methods",
    "prior",
    "export",
    "report",
    "trial",
    "doctor",
)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="miapp",
        description="Motor-imagery calibration and neurofeedback. With no command, opens the app.",
    )
    parser.add_argument("--version", action="version", version=f"miapp {__version__}")
    add_common(parser)
    parser.set_defaults(command="app", json=False, data_dir=None)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in _COMMANDS:
        module = import_module(f"miapp.cli.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        add_common(command)
        command.set_defaults(command=name)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    multiprocessing.freeze_support()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    args = _parser().parse_args(argv)
    try:
        # Libraries print as they please; standard output is for the result alone.
        with contextlib.redirect_stdout(sys.stderr):
            result = import_module(f"miapp.cli.{args.command}").run(args)
    except MiappError as error:
        print(f"miapp: {error.cause}\n{error.remedy}", file=sys.stderr)
        if os.environ.get("MIAPP_FROM_MENU"):  # so nobody sees what is printed
            import_module("miapp.cli.app").tell(error, args)
        return 2
    except KeyboardInterrupt:
        return 130
    text = json.dumps(result.values, allow_nan=False) if args.json else result.text
    try:
        print(text, end="\n" if text else "", flush=True)
    except BrokenPipeError:  # as in `miapp methods | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return result.status
