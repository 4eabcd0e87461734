"""A method's settings, described well enough to build a form and to check what is typed."""

import math
from contextlib import suppress
from dataclasses import dataclass

from miapp.errors import MiappError
from miapp.language import listed, tr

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
        raise MiappError(
            tr("'{text}' is not a value for {name}.", text=text, name=self.name),
            self._remedy(),
        )

    @property
    def allowed(self) -> str:
        """The values that it takes, in words."""
        if isinstance(self.default, bool):
            # Translators: true and false are typed as they are.
            return tr("true or false")
        if self.choices:
            return tr("one of {choices}", choices=listed(self.choices))
        if isinstance(self.default, str):
            return tr("some text")
        if isinstance(self.default, int):
            return tr(
                "a whole number from {low:g} to {high:g}", low=self.minimum, high=self.maximum
            )
        return tr("a number from {low:g} to {high:g}", low=self.minimum, high=self.maximum)

    def _remedy(self) -> str:
        # Translators: such as "a number from 1 to 5". A colon may go before it.
        return tr("Give {allowed}.", allowed=self.allowed)
