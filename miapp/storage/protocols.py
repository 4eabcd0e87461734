"""Protocols as TOML files: the presets that ship, and the user's own."""

import codecs
import hashlib
import re
import tomllib
from dataclasses import asdict, replace
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

import tomli_w

from miapp.errors import MiappError
from miapp.language import listed, tr
from miapp.protocol.protocol import Protocol
from miapp.protocol.titles import CHANGED_ENDING
from miapp.resources import asset_path
from miapp.storage.folder import PROTOCOLS, make_private, private_file

FORMAT_VERSION = 3  # the first had no `feedback` or catch trials; the second no `affected_percent`
_LARGEST_BYTES = 100_000
_KEY = re.compile(r"""\s*["']?\w+["']?\s*=""")


def presets() -> list[Protocol]:
    return [read_protocol(path) for path in sorted(asset_path("protocols").glob("*.toml"))]


@cache
def default_protocol() -> Protocol:
    return presets()[0]


def available_protocols(data_folder: Path) -> tuple[list[Protocol], list[str]]:
    """The presets and the user's own, and what is wrong with any that cannot be read."""
    protocols, problems = presets(), []
    for path in sorted((data_folder / PROTOCOLS).glob("*.toml")):
        try:
            protocols.append(read_protocol(path))
        except MiappError as error:
            problems.append(str(error))
    return protocols, problems


def save_protocol(data_folder: Path, protocol: Protocol) -> Protocol:
    """Keep it among the user's own. A changed preset is saved under a name of its own."""
    shipped = presets()
    if protocol in shipped:
        return protocol
    if any(preset.name == protocol.name for preset in shipped):
        protocol = replace(protocol, name=protocol.name + CHANGED_ENDING)
    # The name is the user's text, so none of it goes into the path.
    stem = hashlib.sha256(protocol.name.encode()).hexdigest()[:10]
    text = tomli_w.dumps({"format_version": FORMAT_VERSION, **asdict(protocol)})
    with private_file(make_private(data_folder / PROTOCOLS) / f"protocol-{stem}.toml") as draft:
        draft.write_text(text, encoding="utf-8")
    return protocol


def read_protocol(path: Path) -> Protocol:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_BYTES + 1)
    except OSError as error:
        raise MiappError(
            tr("The protocol {path} cannot be read ({why}).", path=path, why=error.strerror),
            tr("Check its name and folder."),
        ) from error
    try:
        return _protocol(_table(content), path.stem)
    except MiappError as error:
        raise MiappError(f"{path.name}: " + error.cause, error.remedy) from error


def _table(content: bytes) -> dict[str, Any]:
    if len(content) > _LARGEST_BYTES:
        raise MiappError(
            tr("This is too large to be a protocol."), tr("Choose a protocol's TOML file.")
        )
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise MiappError(tr("Its text is not in UTF-8."), tr("Save it again as UTF-8.")) from error
    lines = text.replace("\N{NO-BREAK SPACE}", " ").splitlines()  # as word processors type it
    try:
        table = tomllib.loads("\n".join(lines))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise _not_toml(error, lines) from error
    lowered = {key.strip().lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise MiappError(
            tr("A setting is given twice, in different case."), tr("Remove one of the two.")
        )
    return lowered


def _not_toml(error: Exception, lines: list[str]) -> MiappError:
    place = re.search(r"line (\d+)", str(error))
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()
    if re.search(r"=\s*\d+,\d", line):
        remedy = tr("Write decimals with a point, such as {example}.", example="1.5")
    elif not _KEY.match(line):
        remedy = tr("Write it as name = value, or begin a title or a remark with #.")
    else:
        remedy = tr(
            'Give each setting once, with text in "quotes" and lists like ["left", "right"].'
        )
    return MiappError(
        tr("Line {number} ({line}) is not valid TOML.", number=number, line=line[:60]), remedy
    )


def _protocol(table: dict[str, Any], fallback_name: str) -> Protocol:
    version = table.pop("format_version", FORMAT_VERSION)
    if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        raise MiappError(
            tr(
                "It has protocol format version {version}, and miapp reads up to {newest}.",
                version=str(version),
                newest=FORMAT_VERSION,
            ),
            tr("Update miapp. The file has not been changed."),
        )
    if not table:
        raise MiappError(
            tr("It holds no settings."), tr("Start from a preset in the protocol editor.")
        )
    known = list(Protocol.__dataclass_fields__)
    for key in table.keys() - known:
        close = get_close_matches(key, known, n=1)
        hint = (
            tr("Did you mean {setting}?", setting=close[0])
            if close
            else tr("Use only {settings}.", settings=listed(known))
        )
        raise MiappError(tr("There is no setting '{key}'.", key=key), hint)
    classes = table.get("classes", Protocol.classes)
    if not isinstance(classes, list | tuple):
        # Translators: classes, left and right are typed in the file, and stay English.
        raise MiappError(
            tr("classes is {value}.", value=repr(classes)),
            tr('Give a list, such as ["left", "right"].'),
        )
    table["classes"] = tuple(str(name).strip().lower() for name in classes)
    table.setdefault("name", fallback_name)
    return Protocol(**table)
