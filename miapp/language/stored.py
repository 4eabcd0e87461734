"""Sentences that miapp itself has stored in English, matched to the messages that made them.

The record is then the same whatever the language, and each reader sees it in their own.
"""

import contextlib
import re
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache, lru_cache, partial
from string import Formatter
from typing import TYPE_CHECKING

from miapp.language.text import Text, joined

if TYPE_CHECKING:
    from miapp.language.language import Language

_NUMBER = r"[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?%?"
_WITHIN_A_SENTENCE = r"(?:(?![.?!] ).)+?"
_PROSE = re.compile(r"[a-z]{2} [a-z]")


def recognised(english: str) -> str:
    """Never for a user's own text. A sentence that no message makes stays English."""
    return english if isinstance(english, Text) else Text(english, partial(_say, english))


@dataclass(frozen=True)
class _Template:
    context: str | None
    message: str
    plural: str | None
    pattern: str
    literals: tuple[str, ...]
    users_own: frozenset[str]


@cache
def _templates(language: "Language") -> list[_Template]:
    """The most particular first."""
    found = []
    for (context, english), message in language.messages.items():
        plural = message.id[1] if message.pluralizable else None
        for form in filter(None, (english, plural)):
            pattern, literals, names, own = "", [], set(), set()
            for literal, name, spec, conversion in Formatter().parse(form):
                pattern += re.escape(literal)
                literals.append(literal)
                if name in names:
                    pattern += f"(?P={name})"
                elif name:
                    names.add(name)
                    if conversion:
                        own.add(name)
                    is_number = name == "count" or (spec and not spec.startswith("%"))
                    may_run_on = (
                        conversion and pattern
                    )  # at the start, it would take in what is before
                    value = _NUMBER if is_number else ".*?" if may_run_on else _WITHIN_A_SENTENCE
                    pattern += f"(?P<{name}>{value})"
            found.append(_Template(context, english, plural, pattern, (*literals,), frozenset(own)))
    return sorted(found, key=lambda t: (-sum(map(len, t.literals)), t.context is not None))


@lru_cache(maxsize=4096)
def _say(english: str, language: "Language") -> str:
    if "\n" in english:
        return "\n".join(_say(line, language) for line in english.split("\n"))
    left, done = re.split(r"(?<=[.?!]) ", english), []
    while left:
        for end in range(len(left), 0, -1):  # a message may be several sentences
            if (words := _match(" ".join(left[:end]), language)) is not None:
                break
        done.append(left[0] if words is None else words)
        del left[:end]
    return joined(" ", done).say(language)


@lru_cache(maxsize=4096)
def _match(english: str, language: "Language") -> str | None:
    for template in _templates(language):
        if not any(template.literals) or not all(part in english for part in template.literals):
            continue
        if not (match := re.fullmatch(template.pattern, english)):
            continue
        values = {
            name: value if name in template.users_own else _value(value, language)
            for name, value in match.groupdict().items()
        }
        if None not in values.values():
            count = re.sub(r"\D", "", match.groupdict().get("count", "1"))
            words = language.translate(
                template.message, template.context, template.plural, int(count)
            )
            fields = Formatter().parse(words)
            values.setdefault("count", "1")
            return "".join(text + (values[name] or "" if name else "") for text, name, *_ in fields)
    if english[:1].isupper() and (lower := _match(english[0].lower() + english[1:], language)):
        return lower[0].upper() + lower[1:]
    return None


def _value(english: str, language: "Language") -> str | None:
    """None for words that no message makes: half a sentence translated would mislead."""
    if re.fullmatch(_NUMBER, english):
        return language.number(english)
    if re.fullmatch(r"\d{4}-\d\d-\d\d(,? \d\d:\d\d)?", english):
        with contextlib.suppress(ValueError):
            kind = datetime if ":" in english else date
            return language.format_field(kind.fromisoformat(english.replace(",", "")), "")
    if (words := _match(english, language)) is not None:
        return words
    if len(items := re.split(r", | and | or ", english)) > 1:
        said = [_value(item, language) for item in items]
        last = "and" if " and " in english else "or" if " or " in english else ""
        return None if None in said else language.list([item or "" for item in said], last)
    return None if _PROSE.search(english) else english
