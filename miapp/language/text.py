"""Words that are an English string to all the code, and can still be said in another language.

So a file, a log or a command's output cannot get a translation by mistake. An f-string, `join` or
slice gives plain English: put words together with a placeholder, or the functions here.
"""

from collections.abc import Callable, Iterable
from datetime import date
from functools import partial
from numbers import Number
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from miapp.language.language import Language

Conjunction = Literal["", "and", "or"]
_FULL_WIDTH_STOPS = tuple("。！？；：")  # they carry their own space


class Text(str):
    say: Callable[["Language"], str]

    def __new__(cls, english: str, say: Callable[["Language"], str]) -> "Text":
        made = super().__new__(cls, english)
        made.say = say
        return made

    def __reduce__(self) -> tuple[Any, ...]:
        return Text, (super().__str__(), self.say)

    def __str__(self) -> str:
        return self

    def __add__(self, other: str) -> "Text":
        return joined("", [self, other]) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> "Text":
        return joined("", [other, self]) if isinstance(other, str) else NotImplemented

    def capitalize(self) -> "Text":
        """Only the first letter changes."""
        return Text(_with_capital(self), partial(_say_with_capital, self))


def tr(message: str, /, **values: object) -> Text:
    """A whole sentence or label. `{name!s}` stands for a user's own text, such as a reason."""
    return Text(message.format(**values), partial(_say, None, message, _kept(values)))


def tr_context(context: str, message: str, /, **values: object) -> Text:
    """For an English word that has several meanings."""
    return Text(message.format(**values), partial(_say, context, message, _kept(values)))


def tr_plural(one: str, many: str, count: int, /, **values: object) -> Text:
    """The number is the placeholder `{count}`."""
    values["count"] = count
    english = (one if count == 1 else many).format(**values)
    return Text(english, partial(_say, None, one, _kept(values), plural=many))


def formatted(value: float | date, spec: str = "") -> Text:
    """A number or a date that stands alone, as in a table's cell."""
    return Text(format(value, spec), partial(_say_value, value, spec))


def joined(separator: str, parts: Iterable[str]) -> Text:
    parts = tuple(parts)
    return Text(separator.join(parts), partial(_say_joined, separator, parts))


def sentences(*parts: str | None) -> Text:
    """One after another, without those that are empty."""
    return joined(" ", filter(None, parts))


def listed(items: Iterable[str], last: Conjunction = "") -> Text:
    """Such as "C3, C4 and Cz", or with commas alone."""
    items = tuple(items)
    english = ", ".join(items)
    if last and len(items) > 1:
        english = f"{', '.join(items[:-1])} {last} {items[-1]}"
    return Text(english, partial(_say_listed, items, last))


def said(words: str, language: "Language") -> str:
    return words.say(language) if isinstance(words, Text) else words


def _kept(values: dict[str, object]) -> dict[str, object]:
    """Only what cannot change, and can be sent to another process."""
    return {k: v if isinstance(v, str | Number | date) else str(v) for k, v in values.items()}


def _say(
    context: str | None,
    message: str,
    values: dict[str, Any],
    language: "Language",
    plural: str | None = None,
) -> str:
    values = {k: said(v, language) if isinstance(v, Text) else v for k, v in values.items()}
    return language.fill(language.translate(message, context, plural, values.get("count")), values)


def _say_value(value: float | date, spec: str, language: "Language") -> str:
    return language.format_field(value, spec)


def _say_joined(separator: str, parts: tuple[str, ...], language: "Language") -> str:
    whole = ""
    for number, part in enumerate(parts):
        if number and not (separator == " " and whole.endswith(_FULL_WIDTH_STOPS)):
            whole += language.punctuation(said(separator, language))
        whole += language.punctuation(said(part, language))
    return whole


def _say_listed(items: tuple[str, ...], last: Conjunction, language: "Language") -> str:
    return language.list([said(item, language) for item in items], last)


def _with_capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def _say_with_capital(words: Text, language: "Language") -> str:
    return _with_capital(words.say(language))
