"""Numbers and dates as people type them. What could mean two things is refused, naming both."""

import re
import unicodedata
from datetime import date

from miapp.errors import MiappError

_MONTHS = (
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


def read_number(text: str, highest: float | None = None) -> float:
    """A comma is a decimal point. `highest` may rule out that it sets off thousands."""
    digits = plain(text)
    if not re.fullmatch(r"[+-]?([0-9]{1,12}([.,][0-9]*)?|[.,][0-9]+)", digits):
        raise MiappError(f"'{text}' is not a number.", "Write it in digits, such as 23 or 1.5.")
    value = float(digits.replace(",", "."))
    if re.fullmatch(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}", digits):
        thousands = round(1000 * value)
        if highest is None or thousands <= highest:
            raise MiappError(
                f"'{text}' could mean {value:g} or {thousands}.",
                f"Write {value:.4f} or {thousands}.",
            )
    return value


def read_date(text: str) -> date:
    readings = set()
    for year, month, day in _orders(plain(text)):
        try:
            if len(year) in (2, 4) and len(month) <= 2 and len(day) <= 2:
                readings.add(date(int(year) + 2000 * (len(year) == 2), int(month), int(day)))
        except ValueError:
            continue
    if not readings:
        today = date.today()
        raise MiappError(
            f"'{text}' is not a date.",
            f"Write it like {today} or {today.day}.{today.month}.{today.year}.",
        )
    if len(readings) > 1:
        days = sorted(readings)
        raise MiappError(
            f"'{text}' could mean {' or '.join(f'{day.day} {day:%B %Y}' for day in days)}.",
            f"Write {' or '.join(map(str, days))}.",
        )
    return readings.pop()


def check_past(day: date) -> date:
    if day > date.today():
        raise MiappError(f"{day} is in the future.", "Check the year.")
    if day.year < _EARLIEST_YEAR:
        raise MiappError(f"{day} is too long ago.", "Check the year.")
    return day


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
