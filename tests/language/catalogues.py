"""`python -m tests.language.catalogues` brings the template and each language up to date."""

import ast
import tomllib
from functools import cache

from babel.messages import Catalog
from babel.messages.pofile import read_po, write_po

from miapp import __version__
from miapp.resources import asset_path
from tests.language.unmarked import MARKS, PACKAGE

FOLDER = asset_path("locale")
_COMMENT = "# Translators: "


@cache
def template():
    """Every message of the source, and the hints for known amplifiers."""
    header = "# The messages of miapp. This file is under the same licence as miapp."
    catalogue = Catalog(project="miapp", version=__version__, header_comment=header, fuzzy=False)
    for path in sorted(PACKAGE.rglob("*.py")):
        places = [(path.relative_to(PACKAGE.parent).as_posix(), None)]
        for context, message, comments in _messages(path.read_text(encoding="utf-8")):
            catalogue.add(message, locations=places, auto_comments=comments, context=context)
    for device in tomllib.loads(asset_path("devices.toml").read_text(encoding="utf-8"))["device"]:
        for hint in filter(None, map(device.get, ("hint", "burst_hint"))):
            catalogue.add(hint, locations=[("assets/devices.toml", None)])
    return catalogue


def _messages(source):
    """By the syntax tree, since Babel's own reader loses a message that stands inside another."""
    lines = source.splitlines()
    calls = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    for call in sorted(calls, key=lambda node: (node.lineno, node.col_offset)):
        if (mark := getattr(call.func, "id", "")) in MARKS:
            first, *second = (arg.value for arg in call.args[: 1 if mark == "tr" else 2])
            above = lines[call.lineno - 2].strip()
            comments = [above.removeprefix(_COMMENT)] if above.startswith(_COMMENT) else []
            if mark == "tr_context":
                yield first, second[0], comments
            else:
                yield None, (first, *second) if second else first, comments


def read(path):
    with path.open("rb") as file:
        return read_po(file, abort_invalid=True)


def write(catalogue, path):
    for message in catalogue:
        message.flags.discard("python-format")  # Babel guesses it from any per cent sign
    with path.open("wb") as file:
        write_po(file, catalogue, width=0, ignore_obsolete=True, include_lineno=False)


def update():
    write(template(), FOLDER / "miapp.pot")
    for path in FOLDER.glob("*.po"):
        catalogue = read(path)
        catalogue.update(template(), no_fuzzy_matching=True, update_creation_date=False)
        write(catalogue, path)


if __name__ == "__main__":
    update()
