"""Values for a cache, in which a Text keeps its message: the same file serves every language."""

from collections.abc import Callable
from datetime import date, datetime
from functools import partial
from numbers import Integral, Real
from typing import Any

from miapp.language import text
from miapp.language.stored import recognised
from miapp.language.text import Text

_WAYS: dict[str, Callable[..., str]] = {
    "message": text._say,
    "value": text._say_value,
    "joined": text._say_joined,
    "listed": text._say_listed,
    "capital": text._say_with_capital,
}
_NAMES = {way: name for name, way in _WAYS.items()}


def to_json(value: Any) -> Any:
    """For `json.dumps`. A Text that was made in any other way comes back as `recognised`."""
    match value:
        case Text(say=partial() as say) if say.func in _NAMES:
            return {"$text": value, "say": to_json([_NAMES[say.func], say.args, say.keywords])}
        case Text():
            return {"$text": value}
        case datetime():
            return {"$time": value.isoformat()}
        case date():
            return {"$day": value.isoformat()}
        case dict():
            return {key: to_json(part) for key, part in value.items()}
        case list() | tuple():
            return [to_json(part) for part in value]
        case Real() if not isinstance(value, bool):  # numpy's too
            return int(value) if isinstance(value, Integral) else float(value)
    return value


def from_json(value: Any) -> Any:
    match value:
        case {"$text": english, "say": say}:
            name, arguments, keywords = from_json(say)
            return Text(english, partial(_WAYS[name], *arguments, **keywords))
        case {"$text": english}:
            return recognised(english)
        case {"$time": time}:
            return datetime.fromisoformat(time)
        case {"$day": day}:
            return date.fromisoformat(day)
        case dict():
            return {key: from_json(part) for key, part in value.items()}
        case list():
            return [from_json(part) for part in value]
    return value
