"""Publish a simulated patient as an LSL amplifier."""

import argparse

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
        choices=("typical", "onlooker", "bilateral", "stimulated"),
        default="typical",
        help="an onlooker watches and grows drowsy, but imagines nothing; a bilateral rhythm "
        "weakens on both sides alike; a stimulated one answers the moving hand, with artefact",
    )


def run(args: argparse.Namespace) -> Result:
    from miapp.acquisition.brain import kind_of_person
    from miapp.acquisition.simulator import SimulatedAmplifier

    person = kind_of_person(args.patient, args.skill)
    return publish(lambda: SimulatedAmplifier(person, args.speed, args.seed), args)
