"""A program written against a release keeps working: names may be added, and none may go."""

import json
import os
from pathlib import Path

import pytest

from tests.released.surface import describe

RELEASES = sorted(Path(__file__).parent.glob("*.json"))


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return describe(tmp_path_factory.mktemp("surface"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def broken_calls(then, now):
    """The parameters through which a call that fitted `then` could fail on `now`."""
    positional = [p.rstrip("=") for p in then if not p.startswith("*")]
    moved = [p for at, p in enumerate(positional) if [n.rstrip("=") for n in now[at:][:1]] != [p]]
    names = {p.strip("*=") for p in now}
    gone = [p for p in then if p.strip("*=") not in names]
    needed = {p.lstrip("*") for p in then}
    return moved + gone + [p for p in now if not p.endswith("=") and p.lstrip("*") not in needed]


@pytest.mark.parametrize(
    ("now", "breaks"),
    [
        (["a", "b=", "c=", "d="], False),
        (["a=", "b=", "*c="], False),
        (["b=", "a=", "*c="], True),
        (["a", "*b=", "*c="], True),
        (["a", "b", "*c="], True),
        (["a", "b="], True),
        (["a", "b=", "*c=", "*d"], True),
    ],
)
def test_what_counts_as_a_broken_call(now, breaks):
    assert bool(broken_calls(["a", "b=", "*c="], now)) == breaks


def test_every_released_call_still_fits(released, today):
    assert released["signatures"].keys() <= today["signatures"].keys()
    for name, then in released["signatures"].items():
        assert broken_calls(then, today["signatures"][name]) == [], name


@pytest.mark.parametrize("part", ["fields", "flags", "json"])
def test_nothing_released_has_gone(released, today, part):
    for name, then in released[part].items():
        optional_now = {entry for entry in then if entry.endswith("!")}
        assert set(then) - optional_now - set(today[part][name]) == set(), name


def test_no_command_demands_more_than_it_did(released, today):
    for name, then in released["flags"].items():
        assert {flag for flag in today["flags"][name] if flag.endswith("!")} <= set(then), name


def test_every_command_has_its_keys_described(today):
    assert set(today["flags"]) - {""} <= set(today["json"])
    if path := os.environ.get("MIAPP_PIN"):
        with Path(path).open("x") as file:
            json.dump(today, file, indent=1)
