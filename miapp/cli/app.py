"""Open the app."""

import argparse

from miapp.acquisition.network import confine_to_this_computer
from miapp.cli.output import Result


def run(args: argparse.Namespace) -> Result:
    from miapp.storage.folder import default_folder
    from miapp.storage.record.registry import Registry
    from miapp.ui import app

    registry = Registry(args.data_dir or default_folder())
    if not registry.settings().search_network:
        confine_to_this_computer()
    app.run(registry)
    return Result()
