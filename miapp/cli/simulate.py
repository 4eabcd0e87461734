"""Publish a simulated patient as an LSL amplifier."""

import argparse

from miapp.cli.options import add_skill
from miapp.cli.output import Result
from miapp.cli.publishing import add_publishing, publish


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_skill(parser)
    add_publishing(parser)


def run(args: argparse.Namespace) -> Result:
    from miapp.acquisition.brain import Person
    from miapp.acquisition.simulator import SimulatedAmplifier

    person = Person(skill=args.skill)
    return publish(lambda: SimulatedAmplifier(person, args.speed, args.seed), args)
