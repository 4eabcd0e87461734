"""The table of named methods. Light to import: estimators are loaded only when asked for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

from miapp.decoding.parameters import table
from miapp.decoding.parameters.parameter import Parameter, Value
from miapp.decoding.parameters.table import COMMON, PAPER, with_defaults
from miapp.errors import MiappError

if TYPE_CHECKING:
    from miapp.decoding.estimator.classifier import TrialClassifier

__all__ = ["DEFAULT_METHOD", "METHODS", "Method", "Parameter", "Recipe", "parse_recipe"]


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    summary: str
    citation: str
    parameters: tuple[Parameter, ...]
    estimator: str  # "module.Class" within `methods`
    paper: Mapping[str, Value] = field(default_factory=dict)  # where it differs from the defaults

    def defaults(self, *, paper: bool = False) -> dict[str, Value]:
        """What each setting is unless it is given; `paper` itself is always off here."""
        return {p.name: p.default for p in self.parameters} | dict(self.paper if paper else {})

    def estimator_class(self) -> "type[TrialClassifier[Any]]":
        module, _, name = self.estimator.rpartition(".")
        return getattr(import_module(f"miapp.decoding.methods.{module}"), name)

    def parameter(self, name: str) -> Parameter:
        for parameter in self.parameters:
            if parameter.name == name:
                return parameter
        raise MiappError(
            f"{self.name} has no parameter '{name}'.",
            f"Use one of {', '.join(parameter.name for parameter in self.parameters)}.",
        )


_SPATIAL = (PAPER, *COMMON, *table.CSP, *table.CLASSIFIER)
# Feng et al.'s setting for stroke patients: 2 s, from 1 s after the cue.
_FENG_FIXED: dict[str, Value] = {"use_channels": "all", "start_s": 1.0, "end_s": 3.0}
_FENG_MOVING: dict[str, Value] = {
    "use_channels": "all",
    "wide_search": False,
    "keep_growing": False,
}

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        Method(
            "auto",
            "Auto",
            "Starts from what other people's rhythms have in common, and fits that to this person.",
            "Aligned covariances with a population prior; see docs/auto.md",
            with_defaults(*COMMON, table.PRIOR, low_hz=7.0),
            "auto.estimator.Auto",
        ),
        Method(
            "csp-svm",
            "CSP + SVM",
            "Learns which mix of electrodes best shows each imagined movement.",
            "Common spatial patterns, the baseline of Feng et al. 2018",
            _SPATIAL,
            "csp_svm.CspSvm",
            _FENG_FIXED | {"shrinkage": 0.0},
        ),
        Method(
            "ctws-csp",
            "CTWS + CSP",
            "Looks for when the imagery starts in each trial, then applies CSP from there.",
            "Correlation-based time window selection, Feng et al. 2018",
            with_defaults(*_SPATIAL, *table.CTWS, start_s=1.0),
            "ctws_csp.estimator.CtwsCsp",
            _FENG_MOVING | {"shrinkage": 0.0},
        ),
        Method(
            "mst-svm",
            "MST + SVM",
            "Compares the strength of each rhythm at each electrode, keeping those that help.",
            "Modified S-transform with wrapper channel selection, Xu et al. 2020",
            with_defaults(
                PAPER,
                *COMMON,
                *table.MST,
                *table.CLASSIFIER,
                reference="laplacian",
                select_channels=True,
                kernel="rbf",
                C=0.0,
            ),
            "mst_svm.estimator.MstSvm",
            {
                "low_hz": 1.0,
                "high_hz": 35.0,
                "use_channels": "all",
                "reference": "recorded",
                "log_power": False,
            },
        ),
        Method(
            "sub-abld",
            "Sub-ABLD + SVM",
            "Like CSP, but less swayed by a few unusual trials.",
            "Alpha-beta log-det divergences, reconstructed after Thiyam et al. 2017",
            (*_SPATIAL, *table.ABLD),
            "sub_abld.SubAbld",
            _FENG_FIXED,
        ),
        Method(
            "ctws-sub-abld",
            "CTWS + Sub-ABLD",
            "Looks for when the imagery starts in each trial, then applies Sub-ABLD from there.",
            "Correlation-based time window selection, Feng et al. 2018",
            with_defaults(*_SPATIAL, *table.CTWS, *table.ABLD, start_s=1.0),
            "sub_abld.CtwsSubAbld",
            _FENG_MOVING,
        ),
        Method(
            "fbcsp-svm",
            "Filter-bank CSP + SVM",
            "Applies CSP in many narrow bands, and keeps the most telling.",
            "Filter-bank CSP with MIBIF, as in Arpaia et al.",
            with_defaults(*_SPATIAL, *table.FBCSP, low_hz=4.0, high_hz=40.0),
            "fbcsp_svm.FbcspSvm",
            {"use_channels": "all", "shrinkage": 0.0},
        ),
        Method(
            "narrow-knn",
            "Narrow windows + k-NN",
            "Lets each electrode vote for the task whose training trials it most resembles.",
            "Narrow-window statistics with channel instantiation and k-NN voting",
            with_defaults(PAPER, *COMMON, *table.NARROW, reference="laplacian"),
            "narrow_knn.NarrowKnn",
            {
                "statistics": "all",
                "end_s": 2.0,
                "reference": "recorded",
                "same_channel": False,
                "weigh_channels": False,
            },
        ),
        Method(
            "bp-tdp-pca",
            "Band power + TDP + PCA",
            "Compares the strength and the speed of the rhythms at each electrode.",
            "Band power and time-domain parameters with PCA, Jusas and Samuvel",
            with_defaults(
                PAPER,
                *COMMON,
                *table.BP_TDP,
                *table.CSP,
                *table.CLASSIFIER,
                low_hz=7.0,
                reference="laplacian",
                kernel="rbf",
                gamma=0.25,
            ),
            "bp_tdp_pca.BpTdpPca",
            {
                "use_channels": "all",
                "reference": "recorded",
                "strategy": "per-window",
                "smoothing_s": 1.0,
                "csp": True,
            },
        ),
        Method(
            "riemann",
            "Tangent space + logistic regression",
            "Compares how all the electrodes vary together.",
            "Riemannian tangent space from pyRiemann, a reference in the MOABB benchmark",
            (PAPER, *COMMON, *table.RIEMANN),
            "riemann.Riemann",
            {"use_channels": "all", "low_hz": 7.0, "high_hz": 35.0},
        ),
    )
}
DEFAULT_METHOD = "auto"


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
