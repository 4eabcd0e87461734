"""What `simulate` and `replay` share: streaming until told to stop."""

import argparse
import contextlib
import signal
import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from miapp.acquisition.network import confine_to_this_computer
from miapp.cli.options import add_speed, positive_number
from miapp.cli.output import Result

if TYPE_CHECKING:
    from miapp.acquisition.outlet import BuiltInAmplifier


def add_publishing(parser: argparse.ArgumentParser) -> None:
    add_speed(parser)
    parser.add_argument(
        "--duration", type=positive_number, metavar="S", help="stop after this many seconds"
    )
    parser.add_argument("--network", action="store_true", help="let other computers find it too")


def publish(make: "Callable[[], BuiltInAmplifier]", args: argparse.Namespace) -> Result:
    if not args.network:
        confine_to_this_computer()
    amplifier = make()
    amplifier.start()
    print(f"Streaming as '{amplifier.name}'. Press Ctrl+C to stop.", file=sys.stderr, flush=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        threading.Event().wait(args.duration)
    amplifier.stop()
    return Result({"name": amplifier.name, "source_id": amplifier.source_id})
