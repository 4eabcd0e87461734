"""Check the display, OpenGL, sound, LSL and the data folder."""

import argparse
from collections.abc import Callable
from typing import Any

from miapp.cli.output import Result, show_progress
from miapp.errors import MiappError

_OPTIONAL = ("sound",)  # a session can do without it


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exits with status 1 if something that a session needs does not work."


def run(args: argparse.Namespace) -> Result:
    from miapp.session.rig import checks
    from miapp.storage.folder import default_folder

    every: dict[str, Callable[[], str]] = {
        "display": lambda: checks.display(_describe_screens),
        "opengl": checks.opengl,
        "sound": checks.sound,
        "lsl": checks.lsl,
        "data_folder": lambda: checks.data_folder(args.data_dir or default_folder()),
    }
    results: list[dict[str, Any]] = []
    for name, check in every.items():
        show_progress(len(results) / len(every), f"Checking {name}")
        try:
            results.append({"name": name, "ok": True, "detail": check(), "remedy": None})
        except MiappError as error:
            results.append(
                {"name": name, "ok": False, "detail": error.cause, "remedy": error.remedy}
            )
    ready = all(result["ok"] or result["name"] in _OPTIONAL for result in results)
    lines = [
        f"{'ok' if r['ok'] else 'FAILED':<8}{r['name']:<13}{r['detail']} {r['remedy'] or ''}"
        for r in results
    ]
    return Result({"ok": ready, "checks": results}, "\n".join(lines), status=0 if ready else 1)


def _describe_screens(_progress: object) -> str:
    from miapp.ui.app import describe_screens

    return describe_screens()
