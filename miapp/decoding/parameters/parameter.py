"""A method's settings, described well enough to build a form and to check what is typed."""

import math
from contextlib import suppress
from dataclasses import dataclass

from miapp.errors import MiappError

Value = bool | int | float | str

_SWITCH = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}


@dataclass(frozen=True)
class Parameter:
    """One setting. Its type is that of `default`; the limits are inclusive."""

    name: str
    label: str
    help: str
    default: Value
    choices: tuple[str, ...] = ()
    minimum: float = -math.inf
    maximum: float = math.inf

    def parse(self, text: str) -> Value:
        text = text.strip()
        if isinstance(self.default, bool):
            if text.lower() in _SWITCH:
                return _SWITCH[text.lower()]
        elif isinstance(self.default, str):
            if self.choices and text.lower() in self.choices:
                return text.lower()
            if text and not self.choices:
                return text
        else:
            with suppress(ValueError):
                number = float(text)
                allowed = math.isfinite(number) and self.minimum <= number <= self.maximum
                if allowed and isinstance(self.default, float):
                    return number
                if allowed and number.is_integer():
                    return int(number)
        raise MiappError(f"'{text}' is not a value for {self.name}.", f"Give {self.allowed}.")

    @property
    def allowed(self) -> str:
        """The values that it takes, in words."""
        if isinstance(self.default, bool):
            return "true or false"
        if isinstance(self.default, str):
            return f"one of {', '.join(self.choices)}" if self.choices else "some text"
        kind = "a whole number" if isinstance(self.default, int) else "a number"
        return f"{kind} from {self.minimum:g} to {self.maximum:g}"
