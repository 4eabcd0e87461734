"""Publish a simulated patient as an LSL amplifier."""

import argparse

from miapp.acquisition.simulated_patients import KINDS
from miapp.cli.options import add_skill
from miapp.cli.output import Result
from miapp.cli.publishing import add_publishing, publish


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_skill(parser)
    add_patient(parser)
    add_publishing(parser)


def add_patient(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--patient",
        choices=KINDS,
        default="typical",
        help="; ".join(f"{kind}: {words.lower()}" for kind, words in KINDS.items()),
    )


def run(args: argparse.Namespace) -> Result:
    from miapp.acquisition.brain import kind_of_person
    from miapp.acquisition.simulator import SimulatedAmplifier

    person = kind_of_person(args.patient, args.skill)
    return publish(lambda: SimulatedAmplifier(person, args.speed, args.seed), args)
