"""The table of named methods. Light to import: estimators are loaded only when asked for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from miapp.decoding.parameters import Parameter, Value
from miapp.errors import MiappError

if TYPE_CHECKING:
    from miapp.decoding.estimator import TrialClassifier

__all__ = ["DEFAULT_METHOD", "METHODS", "Method", "Parameter", "Recipe", "parse_recipe"]


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    summary: str
    citation: str
    parameters: tuple[Parameter, ...]
    estimator: str  # "module.Class" within this package

    def estimator_class(self) -> "type[TrialClassifier[Any]]":
        module, _, name = self.estimator.partition(".")
        return getattr(import_module(f"miapp.decoding.{module}"), name)

    def parameter(self, name: str) -> Parameter:
        for parameter in self.parameters:
            if parameter.name == name:
                return parameter
        raise MiappError(
            f"{self.name} has no parameter '{name}'.",
            f"Use one of {', '.join(parameter.name for parameter in self.parameters)}.",
        )


def _number(name: str, label: str, help: str, default: float, low: float, high: float) -> Parameter:
    return Parameter(name, label, help, default, minimum=low, maximum=high)


_COMMON = (
    _number("low_hz", "Band from (Hz)", "Lower edge of the band.", 8.0, 0.1, 500),
    _number("high_hz", "Band to (Hz)", "Upper edge of the band.", 30.0, 1, 1000),
    _number("start_s", "Window start (s)", "Counted from the cue.", 0.5, 0, 30),
    _number("end_s", "Window end (s)", "Counted from the cue; 0 is the trial's end.", 0.0, 0, 30),
    Parameter(
        "use_channels",
        "Channels",
        "auto (the sensorimotor ones on a dense cap), all, or names such as C3,Cz,C4.",
        "auto",
    ),
    Parameter(
        "reference",
        "Reference",
        "What is subtracted from each channel: nothing, its neighbours, or all channels' mean.",
        "recorded",
        ("recorded", "laplacian", "average"),
    ),
    Parameter(
        "select_channels",
        "Select channels",
        "Drop the channels that do not help, judged on the training trials.",
        False,
    ),
    Parameter(
        "strategy",
        "Online strategy",
        "A model for each position of a sliding window; one model on a sliding window; or one "
        "model on all of the trial so far.",
        "enlarging",
        ("per-window", "sliding", "enlarging"),
    ),
    _number("sliding_s", "Sliding window (s)", "For the first two strategies.", 1.0, 0.5, 10),
    Parameter(
        "taper",
        "Taper",
        "Fades the window in and out.",
        "none",
        ("none", "hann", "hamming", "kaiser"),
    ),
)
_CSP = (
    _number("filter_pairs", "Filter pairs", "Spatial filters kept from each end.", 2, 1, 16),
    _number("shrinkage", "Shrinkage", "Steadies covariances from few trials.", 0.05, 0, 1),
    _number("C", "SVM C", "Higher fits the training trials more closely.", 1.0, 0.001, 1000),
)
_CTWS = (
    _number("window_s", "Window length (s)", "The stretch matched to each class.", 2.0, 0.5, 10),
    _number("search_s", "Search range (s)", "How far a trial's start may move.", 1.0, 0, 5),
    _number("rounds", "Rounds", "Most rounds of refining the class references.", 5, 0, 50),
    _number("shift_samples", "Shift (samples)", "The largest move in one round.", 10, 1, 1000),
    _number("shift_s", "Shift (s)", "The same in seconds; 0 uses the samples.", 0.0, 0, 2),
    Parameter(
        "keep_growing",
        "Keep growing",
        "Use everything from the chosen start onwards, not only one window's length.",
        True,
    ),
)
_MST = (
    _number("p", "Width p", "The Gaussian window is p / f^q seconds wide.", 0.52, 0.05, 10),
    _number("q", "Exponent q", "p = q = 1 is the plain S-transform.", 1.0, 0, 2),
    Parameter("log_power", "Log power", "Take the logarithm of each power.", True),
    _number("C", "SVM C", "0 chooses it on the training trials.", 0.0, 0, 1000),
    _number("gamma", "SVM gamma", "Times 1 / features; 0 chooses it likewise.", 0.0, 0, 1000),
)


def _common(**defaults: Value) -> tuple[Parameter, ...]:
    return tuple(replace(p, default=defaults.get(p.name, p.default)) for p in _COMMON)


METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        Method(
            "csp-svm",
            "CSP + SVM",
            "Learns which mix of electrodes best shows each imagined movement.",
            "Common spatial patterns, the baseline of Feng et al. 2018",
            (*_common(), *_CSP),
            "csp.CspSvm",
        ),
        Method(
            "ctws-csp",
            "CTWS + CSP",
            "Looks for when the imagery starts in each trial, then applies CSP from there.",
            "Correlation-based time window selection, Feng et al. 2018",
            (*_common(start_s=1.0), *_CTWS, *_CSP),
            "ctws.CtwsCsp",
        ),
        Method(
            "mst-svm",
            "MST + SVM",
            "Compares the strength of each rhythm at each electrode, keeping those that help.",
            "Modified S-transform with wrapper channel selection, Xu et al. 2020",
            (*_common(reference="laplacian", select_channels=True), *_MST),
            "mst.MstSvm",
        ),
    )
}
DEFAULT_METHOD = "ctws-csp"


@dataclass(frozen=True)
class Recipe:
    """A method and those of its settings that are not left to their defaults."""

    method: str
    settings: Mapping[str, Value] = field(default_factory=dict)

    def resolved(self) -> dict[str, Value]:
        """Every setting of the method, checked, with defaults filled in."""
        method = _method(self.method)
        given = {k: method.parameter(k).parse(str(value)) for k, value in self.settings.items()}
        return {parameter.name: parameter.default for parameter in method.parameters} | given

    def estimator(
        self, sfreq: float, tmin: float, channels: Iterable[str]
    ) -> "TrialClassifier[Any]":
        """An unfitted scikit-learn estimator for epochs of this rate, start and channels."""
        settings: dict[str, Any] = self.resolved()
        build = _method(self.method).estimator_class()
        return build(sfreq=sfreq, tmin=tmin, channel_names=tuple(channels), **settings)


def parse_recipe(method: str | None, settings: Iterable[str] = ()) -> Recipe:
    """A recipe from a method's name (None for the default) and `key=value` texts."""
    chosen = _method(DEFAULT_METHOD if method is None else method.strip().lower())
    values = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals:
            raise MiappError(
                f"'{setting}' does not give a parameter and its value.",
                "Write it as KEY=VALUE, such as low_hz=8.",
            )
        values[name.strip()] = chosen.parameter(name.strip()).parse(text)
    return Recipe(chosen.name, values)


def _method(name: str) -> Method:
    if name not in METHODS:
        raise MiappError(f"There is no method '{name}'.", f"Use one of {', '.join(METHODS)}.")
    return METHODS[name]
