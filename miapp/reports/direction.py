"""Which letters run from right to left, by Unicode's bidirectional algorithm (UAX 9)."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from bidi import algorithm

JOINERS = "\u200c\u200d"
_BETWEEN_FIELDS = " · "
_BRACKETS = {")": "(", "]": "[", "}": "{"}
_STRONG = {"L": "L", "R": "R", "EN": "R", "AN": "R"}


def levels(line: str) -> tuple[int, list[int]]:
    """Of the line and of each letter; odd is right to left. The line has no embedding codes."""
    if _BETWEEN_FIELDS not in line:
        return _levels_of_field(line)
    # Each field stands alone, or an Arabic name would turn the date after it round.
    gap = [0] * len(_BETWEEN_FIELDS)
    fields = [gap + _levels_of_field(field)[1] for field in line.split(_BETWEEN_FIELDS)]
    return 0, [level for field in fields for level in field][len(gap) :]


def _levels_of_field(line: str) -> tuple[int, list[int]]:
    storage = algorithm.get_empty_storage()
    # By most of its letters, not by the first: a note follows a report's own words.
    ways = Counter(map(unicodedata.bidirectional, line))
    storage["base_level"] = base = int(ways["R"] + ways["AL"] > ways["L"])
    storage["base_dir"] = "LR"[base]
    # The library would drop the joiners, which Persian needs. An accent takes its letter's level.
    kept = line.translate(dict.fromkeys(map(ord, JOINERS), "\u0301"))
    algorithm.get_embedding_levels(kept, storage)
    algorithm.explicit_embed_and_overrides(storage)
    algorithm.resolve_weak_types(storage)
    _pair_brackets(storage["chars"], storage["base_dir"])
    algorithm.resolve_neutral_types(storage, False)
    algorithm.resolve_implicit_levels(storage, False)
    return base, [letter["level"] for letter in storage["chars"]]


def from_the_left(levels: Sequence[int]) -> list[int]:
    """The places of one printed line's parts, in the order in which they are seen (rule L2)."""
    order = list(range(len(levels)))
    for level in range(max(levels, default=0), 0, -1):
        is_turned = [own >= level for own in levels]
        runs = [(turns, [*run]) for turns, run in groupby(order, is_turned.__getitem__)]
        order = [place for turns, run in runs for place in (run[::-1] if turns else run)]
    return order


def _pair_brackets(letters: list[dict[str, Any]], base: str) -> None:
    """Rule N0, which the library's steps lack: both brackets of a pair run the same way."""
    pairs, opened = [], []
    for place, letter in enumerate(letters):
        if letter["ch"] in _BRACKETS.values():
            opened.append(place)
        elif opened and letters[opened[-1]]["ch"] == _BRACKETS.get(letter["ch"]):
            pairs.append((opened.pop(), place))
    for start, end in sorted(pairs):
        if inside := {_STRONG.get(letter["type"]) for letter in letters[start:end]} - {None}:
            earlier = (_STRONG.get(letter["type"]) for letter in reversed(letters[:start]))
            way = base if base in inside else next(filter(None, earlier), base)
            letters[start]["type"] = letters[end]["type"] = way
