"""What `compare` and `prior` share: finding a study's people, in folders or public data sets."""

import argparse
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from miapp.cli.options import (
    PUBLIC,
    add_events,
    add_reading,
    is_public,
    listed,
    read_options,
    study_events,
    usable_path,
)
from miapp.cli.output import show_progress
from miapp.errors import MiappError

if TYPE_CHECKING:
    from miapp.study.people import Study
    from miapp.study.public.data_set import PublicDataSet

_MOST_LISTED = 30


@dataclass
class People:
    study: "Study"
    files: list[Path]  # that lie in the folders
    # For each person of a public data set: that set, and the person's name within it.
    public: dict[str, tuple["PublicDataSet", str]] = field(default_factory=dict)

    @property
    def data_sets(self) -> dict["PublicDataSet", list[str]]:
        """Each with those of its people who are in the study."""
        found: dict[PublicDataSet, list[str]] = {}
        for name, (data_set, person) in self.public.items():
            if name in self.study:
                found.setdefault(data_set, []).append(person)
        return found

    @property
    def credits(self) -> list[str]:
        return [data_set.credit for data_set in self.data_sets]


def add_study(parser: argparse.ArgumentParser, nargs: str) -> None:
    add = parser.add_argument
    add(
        "study",
        nargs=nargs,
        type=lambda text: text if is_public(text) else usable_path(text),
        metavar="STUDY",
        help="a folder with a subfolder for each person, a BIDS folder, one person's folder, or "
        "a public data set such as moabb:Liu2024",
    )
    add("--subjects", metavar="A,B", help="only these people, by name, number or range (1-10)")
    add("--yes", action="store_true", help="download a public data set without asking")
    add_events(parser)
    add_reading(parser)


def find_people(args: argparse.Namespace, events_for: Sequence[Sequence[str]] = ()) -> People:
    """Everyone, whatever `--subjects` says. Nothing is downloaded yet."""
    from miapp.eeg.markers import parse_event_map
    from miapp.study.people import find_files, open_study

    if len(args.labels or ()) > 1:
        raise MiappError(
            "--labels is given several times for a study.",
            "Give it once; {name} stands for each recording's name, as in 'labels/{name}.txt'.",
        )
    options = read_options(args).with_settings({"labels": args.labels and args.labels[0]})
    events = study_events(args)
    files = find_files([place for place in args.study if isinstance(place, Path)])
    patterns = [(pattern, parse_event_map(text)) for pattern, text in events_for]
    people = People(
        study=open_study(files, events, patterns, options=options),
        files=[path for paths in files.values() for path in paths],
    )
    for name in dict.fromkeys(place for place in args.study if isinstance(place, str)):
        from miapp.study.public.data_set import PublicDataSet

        if isinstance(events, list):
            raise MiappError("--events is given several times.", f"Give it once for {name}.")
        data_set = PublicDataSet(name[len(PUBLIC) :], events, options)
        for person, load in data_set.study.items():
            # The first person of one source is not the first of another.
            title = f"{data_set.name}/{person}" if len(args.study) > 1 else person
            people.study[title], people.public[title] = load, (data_set, person)
    return people


def named_people(text: str, found: Sequence[str]) -> list[str]:
    """Those that `S007,9,11-20` means: by name, or by the number that ends a name."""
    if not listed(text):
        raise MiappError(f"'{text}' names nothing.", "Give names with commas between them.")
    numbers = {name: int(end[0]) for name in found if (end := re.search(r"\d+$", name))}
    people = []
    for wanted in listed(text):
        fitting = [wanted] if wanted in found else []
        if not fitting and (span := re.fullmatch(r"(\d+)(?:-(\d+))?", wanted)):
            first, last = int(span[1]), int(span[2] or span[1])
            fitting = [name for name, number in numbers.items() if first <= number <= last]
        if not fitting:
            more = f" … {found[-1]}" if len(found) > _MOST_LISTED else ""
            raise MiappError(
                f"The study has nobody called {wanted}.",
                f"Give some of {', '.join(found[:_MOST_LISTED])}{more}.",
            )
        people += fitting
    return list(dict.fromkeys(people))


def keep_subjects(people: People, args: argparse.Namespace) -> None:
    if args.subjects is not None:
        names = named_people(args.subjects, list(people.study))
        people.study = {name: people.study[name] for name in names}


def download_missing(people: People, args: argparse.Namespace) -> None:
    """Having said what, and asked."""
    for data_set, wanted in people.data_sets.items():
        if missing := data_set.missing(wanted):
            what = data_set.download_in_words(missing)
            here = [person for person in wanted if person not in missing]
            if args.yes:
                print(what, file=sys.stderr)
            elif not _agrees(what):
                raise _not_downloaded(what, here if len(args.study) == 1 else [])
        if missing or args.yes:
            data_set.download(missing, show_progress)


def _is_attended() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def _agrees(what: str) -> bool:
    if not _is_attended():
        return False
    print(f"{what}\nDownload it? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _not_downloaded(what: str, here: Sequence[str]) -> MiappError:
    remedy = "Add --yes to download it, which needs a network. --subjects chooses people"
    if here:
        remedy += f"; --subjects {','.join(here)} needs no download"
    return MiappError("Nothing was downloaded." if _is_attended() else what, f"{remedy}.")
