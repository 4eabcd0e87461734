"""Arguments that several commands share."""

import argparse
import math
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from miapp.errors import MiappError
from miapp.formats.reading.options import SETTINGS, SETTINGS_FILE, ReadOptions, flag

if TYPE_CHECKING:
    from miapp.eeg.markers import EventMap

PUBLIC = "moabb:"  # before the name of a public data set


def usable_path(text: str) -> Path:
    """One that need not exist, but about which the system will answer."""
    path = Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises on an unknown user)
    try:
        path.exists()
    except OSError as error:
        raise argparse.ArgumentTypeError(
            f"{text} cannot be used ({error.strerror}); give another name"
        ) from error
    return path


def is_public(study: str) -> bool:
    return study.lower().startswith(PUBLIC)


def listed(text: str) -> list[str]:
    """The distinct names in `A, B`."""
    return list(dict.fromkeys(filter(None, map(str.strip, text.split(",")))))


def add_common(parser: argparse.ArgumentParser) -> None:
    # No default here, or a command's parser would undo what was given before its name.
    parser.add_argument(
        "--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object"
    )
    parser.add_argument(
        "--data-dir",
        type=usable_path,
        default=argparse.SUPPRESS,
        metavar="DIR",
        help="use this folder for patients, recordings and models",
    )


class RunPaths(argparse.Action):
    """Stores a list of files, with a folder's runs in the place of the folder."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: Any = None) -> None:
        paths = [values] if isinstance(values, str) else values or []
        namespace.places = [Path(path) for path in paths]
        _find_runs(parser, namespace)


class _ChoosesRuns(argparse.Action):
    """A flag that bears on which of a folder's runs are meant, and may come after the folder."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option: Any = None) -> None:
        setattr(namespace, self.dest, values)
        if "places" in namespace:
            _find_runs(parser, namespace)


def _find_runs(parser: argparse.ArgumentParser, args: argparse.Namespace) -> None:
    if not args.places:
        args.files = []
        return

    from miapp.formats.read import naming_side_files, runs_at

    options = ReadOptions(settings_file=args.settings_file).with_settings({"task": args.task})
    try:
        for name in filter(is_public, map(str, args.places)):
            raise MiappError(
                f"{name} is a study of several people, which only compare and prior take.",
                f"Run: miapp compare {name} --subjects 1",
            )
        args.files = [run for place in args.places for run in runs_at(place, options)]
    except MiappError as error:
        parser.exit(2, f"miapp: {error.cause}\n{error.remedy}\n")
    in_folders = [run for run in args.files if run not in args.places]
    args.passed_over = naming_side_files(options, in_folders).passed_over


def add_reading(parser: argparse.ArgumentParser, *, labels: bool = True) -> None:
    add = parser.add_argument_group(
        "reading files", "`miapp inspect` says what is decided about a file; these overrule it"
    ).add_argument
    add("--sfreq", type=positive_number, metavar="HZ", help=SETTINGS["sfreq"].help)
    if labels:
        text = SETTINGS["labels"].help
        add("--labels", type=usable_path, action="append", metavar="FILE", help=text)
    for key, setting in SETTINGS.items():
        if key == "keep_bad":
            add(flag(key), action="store_const", const=True, help=setting.help)
        elif key not in ("sfreq", "labels", "events"):
            action = _ChoosesRuns if key == "task" else "store"
            add(flag(key), action=action, metavar=setting.example, help=setting.help)
    add(
        "--settings-file",
        type=usable_path,
        action=_ChoosesRuns,
        metavar="FILE",
        help=f"these settings for a whole study; default: {SETTINGS_FILE} beside or above a file",
    )


def read_options(args: argparse.Namespace) -> ReadOptions:
    """Without the labels and events, which may differ from file to file."""
    given = {key: vars(args).get(key) for key in SETTINGS if key not in ("labels", "events")}
    passed_over = vars(args).get("passed_over", {})
    options = ReadOptions(settings_file=args.settings_file, passed_over=passed_over)
    return options.with_settings(given)


def add_events(parser: argparse.ArgumentParser) -> None:
    # Or argparse would take the markers `-1=left,1=right` for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument(
        "--events",
        action="append",
        metavar="E",
        help="which marker is which class, such as T1=left,T2=right",
    )


def study_events(args: argparse.Namespace) -> "EventMap | list[EventMap] | None":
    """For all files, or for each person's first, second... file."""
    from miapp.eeg.markers import parse_event_map

    maps: list[EventMap] = [parse_event_map(text) for text in args.events or ()]
    return maps[0] if len(maps) == 1 else maps or None


def add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", metavar="M", help="a name from `miapp methods`")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        dest="settings",
        metavar="KEY=VALUE",
        help="change one of the method's parameters",
    )


def positive_number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number above zero; give one")
    return number


def add_speed(parser: argparse.ArgumentParser) -> None:
    def speed(text: str) -> float:
        if not 0.25 <= (number := positive_number(text)) <= 20:
            raise argparse.ArgumentTypeError(f"{text} is out of range; give 0.25 to 20")
        return number

    parser.add_argument(
        "--speed", type=speed, default=1.0, metavar="N", help="run N times faster than real time"
    )


def add_skill(parser: argparse.ArgumentParser) -> None:
    def seed(text: str) -> int:
        if not text.isdecimal():
            raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 0; give one")
        return int(text)

    parser.add_argument(
        "--skill",
        type=float,
        default=0.8,
        metavar="S",
        help="the simulated patient's imagery, from 0 (none) to 1 (strong); default 0.8",
    )
    parser.add_argument("--seed", type=seed, help="for the simulated patient's noise")
