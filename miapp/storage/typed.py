"""Numbers and dates as people type them. What could mean two things is refused, naming both."""

import contextlib
import re
import unicodedata
from datetime import date
from itertools import permutations, product

from miapp.errors import MiappError
from miapp.language import Text, formatted, listed, shown, tr
from miapp.language.speaking import current, load

_MONTHS = (  # English and the rest, as they are typed
    "january januar enero",
    "february februar febrero",
    "march märz maerz marzo",
    "april abril",
    "may mai mayo",
    "june juni junio",
    "july juli julio",
    "august agosto",
    "september septiembre",
    "october oktober octubre",
    "november noviembre",
    "december dezember diciembre",
)
_EARLIEST_YEAR = 1900


def plain(text: str) -> str:
    """Without the full-width digits of a Chinese keyboard, or a typeset minus."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("−", "-").split()).casefold()


def decimal_mark() -> str | None:
    """The therapist's. None in English, which is read where either is written."""
    language = load(current())
    return language.decimal_mark if language else None


def read_number(text: str, highest: float | None = None) -> float:
    """A comma is a decimal point. `highest` may rule out that it sets off thousands."""
    digits = plain(text)
    if not re.fullmatch(r"[+-]?([0-9]{1,12}([.,][0-9]*)?|[.,][0-9]+)", digits):
        raise MiappError(
            tr("'{text}' is not a number.", text=text),
            tr("Write it in digits, such as 23 or {example}.", example=1.5),
        )
    value = float(digits.replace(",", "."))
    if re.fullmatch(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}", digits) and digits[-4] != decimal_mark():
        thousands = round(1000 * value)
        if highest is None or thousands <= highest:
            raise MiappError(
                tr(
                    "'{text}' could mean {small:g} or {large}.",
                    text=text,
                    small=value,
                    large=thousands,
                ),
                tr("Write {small:.4f} or {large}.", small=value, large=thousands),
            )
    return value


def read_date(text: str) -> date:
    if (as_shown := _date_shown_as(plain(text))) is not None:
        return as_shown
    readings = set()
    for year, month, day in _orders(plain(text)):
        try:
            if len(year) in (2, 4) and len(month) <= 2 and len(day) <= 2:
                readings.add(date(int(year) + 2000 * (len(year) == 2), int(month), int(day)))
        except ValueError:
            continue
    if not readings:
        raise MiappError(
            tr("'{text}' is not a date.", text=text),
            tr("Write it like {today}.", today=date.today()),
        )
    if len(readings) > 1:
        days = sorted(readings)
        named = (Text(f"{day.day} {day:%B %Y}", formatted(day).say) for day in days)
        raise MiappError(
            tr("'{text}' could mean {dates}.", text=text, dates=listed(named, "or")),
            tr("Write {dates}.", dates=listed(map(formatted, days), "or")),
        )
    return readings.pop()


def check_past(day: date) -> date:
    if day > date.today():
        raise MiappError(tr("{day} is in the future.", day=day), tr("Check the year."))
    if day.year < _EARLIEST_YEAR:
        raise MiappError(tr("{day} is too long ago.", day=day), tr("Check the year."))
    return day


def _date_shown_as(text: str) -> date | None:
    """What miapp itself writes is in no doubt, whatever the region's order or names of months."""
    numbers = [int(number) for number in re.findall("[0-9]{1,4}", text)[:3]]
    for (year, day), month in product(permutations(numbers, 2), range(1, 13)):
        with contextlib.suppress(ValueError):
            if year >= 1000 and plain(shown(formatted(found := date(year, month, day)))) == text:
                return found
    return None


def _orders(text: str) -> list[tuple[str, str, str]]:
    """Each (year, month, day) that `text` may stand for."""
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)|(\d+) ?年 ?(\d+) ?月 ?(\d+) ?[日号]?", text):
        year, month, day = filter(None, match.groups())
        return [(year, month, day)]
    if match := re.fullmatch(r"(\d+) ?([./ -]) ?(\d+) ?\2 ?(\d+)\.?", text):
        first, mark, second, third = match.groups()
        if mark == "." and len(first) <= 2:  # where dots are written, the day comes first
            return [(third, second, first)]
        return [(first, second, third), (third, second, first), (third, first, second)]
    numbers = re.findall(r"\d+", text)
    words = set(re.findall(r"[^\W\d]+", text)) - {"st", "nd", "rd", "th", "of", "de", "del"}
    if len(numbers) != 2 or len(words) != 1 or len(word := words.pop()) < 3:
        return []
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return [
        (year, str(number), day)
        for number, names in enumerate(_MONTHS, start=1)
        if any(name.startswith(word) for name in names.split())
    ]
