"""Publish recordings as an LSL amplifier, with their markers."""

import argparse

from miapp.cli.output import Result
from miapp.cli.publishing import add_publishing, publish
from miapp.cli.runs import add_runs, event_maps, read_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_runs(parser)
    add_publishing(parser)


def run(args: argparse.Namespace) -> Result:
    maps = event_maps(args)
    runs = [read_run(path, args) for path in args.files]

    from miapp.acquisition.replay import ReplayAmplifier

    return publish(lambda: ReplayAmplifier(runs, maps, args.speed), args)
