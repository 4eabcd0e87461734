"""Open the app."""

import argparse
import contextlib

from miapp.acquisition.network import confine_to_this_computer
from miapp.cli.output import Result
from miapp.errors import MiappError


def run(args: argparse.Namespace) -> Result:
    from miapp.storage.folder import default_folder
    from miapp.storage.record.registry import Registry
    from miapp.ui import app

    registry = Registry(args.data_dir or default_folder())
    if not registry.settings().search_network:
        confine_to_this_computer()
    app.run(registry)
    return Result()


def tell(error: MiappError, args: argparse.Namespace) -> None:
    """Why the app does not open, in the language that it would have spoken."""
    from miapp.storage.folder import default_folder
    from miapp.storage.record.registry import Registry
    from miapp.ui import app

    language = ""
    with contextlib.suppress(MiappError):
        folder = args.data_dir or default_folder(demo=args.command == "demo")
        language = Registry(folder).settings().language
    with contextlib.suppress(MiappError):  # there is no screen
        app.tell(error, language)
