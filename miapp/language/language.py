"""One language: its catalogue, and how numbers, dates and lists are written where it is spoken."""

import gettext
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from numbers import Real
from pathlib import Path
from string import Formatter
from typing import Any

from babel import Locale, dates, lists, numbers
from babel.messages import Message
from babel.messages.pofile import read_po

Key = tuple[str | None, str]  # a message's context, and its English (the singular, if it has two)


def placeholders(message: str) -> set[tuple[str, str | None, str | None]]:
    """Each as its name, format and conversion. Raises ValueError if a brace is left open."""
    fields = Formatter().parse(message)
    return {(name, spec, conversion) for _, name, spec, conversion in fields if name is not None}


def forms(strings: str | Sequence[str] | None) -> tuple[str, ...]:
    return (strings,) if isinstance(strings, str) else tuple(strings or [""])


def is_usable(message: Message, n_plurals: int) -> bool:
    """Whether it is translated, with the placeholders of its English. A plural may omit `count`."""
    translations = forms(message.string)
    wanted = placeholders(forms(message.id)[-1])
    needed = {field for field in wanted if not (message.pluralizable and field[0] == "count")}
    if message.fuzzy or len(translations) != (n_plurals if message.pluralizable else 1):
        return False
    try:
        return all(form and needed <= placeholders(form) <= wanted for form in translations)
    except ValueError:
        return False


class Language(Formatter):
    """A message that its catalogue lacks, or has wrong, is said in English."""

    def __init__(self, code: str, files: Sequence[Path]) -> None:
        """A later file mends an earlier one."""
        self.locale = Locale.parse(code)
        self.messages: dict[Key, Message] = {}
        self._plural_forms: dict[Key, Callable[[int], int]] = {}
        for path in files:
            with path.open("rb") as file:
                catalogue = read_po(file, locale=self.locale, abort_invalid=True)
            plural_form = gettext.c2py(catalogue.plural_expr)
            for message in catalogue:
                if message.id and is_usable(message, catalogue.num_plurals):
                    key = (message.context, forms(message.id)[0])
                    self.messages[key], self._plural_forms[key] = message, plural_form
        self.decimal_mark = numbers.get_decimal_symbol(self.locale)

    def translate(self, message: str, context: str | None, plural: str | None, count: Any) -> str:
        found = self.messages.get((context, message))
        # A catalogue made for another version may hold another plural under the same singular.
        if found is None or forms(found.id)[1:] != ((plural,) if plural else ()):
            return plural if plural and count != 1 else message
        translations = forms(found.string)
        form = self._plural_forms[context, message](int(count)) if plural else 0
        return translations[form % len(translations)]

    def fill(self, template: str, values: Mapping[str, Any]) -> str:
        return self.vformat(template, (), values)

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, date):
            return self._date(value, format_spec)
        if isinstance(value, Real):
            return self.number(format(value, format_spec))
        return format(value, format_spec)

    def number(self, english: str) -> str:
        group = numbers.get_group_symbol(self.locale)
        digits = english.translate({ord("."): self.decimal_mark, ord(","): group})
        if not digits.endswith("%"):
            return digits
        percent = self.locale.percent_formats[None]
        return f"{percent.prefix[0]}{digits[:-1]}{percent.suffix[0]}"

    def list(self, items: Sequence[str], last: str) -> str:
        if last:
            return lists.format_list(items, "or" if last == "or" else "standard", self.locale)
        return self.locale.list_patterns["standard"]["middle"].format("", "").join(items)

    def _date(self, value: date, spec: str) -> str:
        """`spec` says only whether the day is wanted, the time of day, or both."""
        parts = []
        if not spec or "%d" in spec:
            parts.append(dates.format_date(value, "medium", self.locale))
        if isinstance(value, datetime) and (not spec or "%H" in spec):
            parts.append(value.strftime("%H:%M:%S" if "%S" in spec else "%H:%M"))
        return " ".join(parts) or format(value, spec)
