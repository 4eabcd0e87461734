"""A choice of method and settings. Light to import."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from miapp.decoding.method_table import DEFAULT_METHOD, METHODS, Method
from miapp.decoding.parameters.parameter import Value
from miapp.errors import MiappError
from miapp.language import listed, tr

if TYPE_CHECKING:
    from miapp.decoding.estimator.classifier import TrialClassifier


@dataclass(frozen=True)
class Recipe:
    """A method and those of its settings that are not left to their defaults."""

    method: str
    settings: Mapping[str, Value] = field(default_factory=dict)

    def resolved(self) -> dict[str, Value]:
        """Every setting of the method, checked, with defaults filled in."""
        method = _method(self.method)
        given = {k: method.parameter(k).parse(str(value)) for k, value in self.settings.items()}
        return method.defaults(paper=bool(given.get("paper"))) | given

    @property
    def adapts(self) -> bool:
        """Whether its models can start from a prior, realign, and learn between trials."""
        return self.method == "auto"

    def estimator(
        self, sfreq: float, tmin: float, channels: Iterable[str]
    ) -> "TrialClassifier[Any]":
        """An unfitted scikit-learn estimator for epochs of this rate, start and channels."""
        settings: dict[str, Any] = self.resolved()
        settings.pop("paper", None)  # it has done its work on the others
        build = _method(self.method).estimator_class()
        return build(sfreq=sfreq, tmin=tmin, channel_names=tuple(channels), **settings)


def parse_recipe(method: str | None, settings: Iterable[str] = ()) -> Recipe:
    """A recipe from a method's name (None for the default) and `key=value` texts."""
    chosen = _method(DEFAULT_METHOD if method is None else method.strip().lower())
    values = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals:
            raise MiappError(  # English: only commands take settings as text
                f"'{setting}' does not give a parameter and its value.",
                "Write it as KEY=VALUE, such as low_hz=8.",
            )
        values[name.strip()] = chosen.parameter(name.strip()).parse(text)
    return Recipe(chosen.name, values)


def _method(name: str) -> Method:
    if name not in METHODS:
        raise MiappError(
            tr("There is no method '{name}'.", name=name),
            tr("Use one of {choices}.", choices=listed(METHODS)),
        )
    return METHODS[name]
