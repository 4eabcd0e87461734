"""The table of named methods. Light to import: estimators are loaded only when asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from miapp.decoding.parameters import table
from miapp.decoding.parameters.parameter import Parameter, Value
from miapp.decoding.parameters.table import COMMON, PAPER, with_defaults
from miapp.errors import MiappError
from miapp.language import listed, tr, tr_context

_PACKAGE = "miapp.decoding.methods"


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    summary: str
    citation: str
    references: tuple[str, ...]
    parameters: tuple[Parameter, ...]
    estimator: str  # "module.Class" within `methods`
    paper: Mapping[str, Value] = field(default_factory=dict)  # where it differs from the defaults

    def defaults(self, *, paper: bool = False) -> dict[str, Value]:
        """What each setting is unless it is given; `paper` itself is always off here."""
        return {p.name: p.default for p in self.parameters} | dict(self.paper if paper else {})

    def estimator_class(self) -> type[Any]:
        module, _, name = self.estimator.rpartition(".")
        return getattr(import_module(f"{_PACKAGE}.{module}"), name)

    def parameter(self, name: str) -> Parameter:
        for parameter in self.parameters:
            if parameter.name == name:
                return parameter
        raise MiappError(
            tr("{method} has no parameter '{name}'.", method=self.name, name=name),
            tr(
                "Use one of {choices}.",
                choices=listed(parameter.name for parameter in self.parameters),
            ),
        )


# Only `help()` shows these.
_FENG = (  # English
    "Feng et al. (2018), on correlation-based time window selection for motor-imagery BCIs."
)
_THIYAM = (  # English
    "Thiyam, Cruces, Olias et al. (2017), on log-det divergences. Entropy 19(3):89."
)
_XU = (  # English
    "Xu, Zheng, Shan, Yuan and Zhou (2020). Decoding spectro-temporal representation for motor "
    "imagery recognition using ECoG-based brain-computer interfaces. "
    "doi:10.31083/j.jin.2020.02.1269"
)
_ARPAIA = (  # English
    "Arpaia et al. Online processing for motor imagery-based brain-computer interfaces relying "
    "on EEG."
)
_JUSAS = (  # English
    "Jusas and Samuvel. Classification of motor imagery using PCA features for brain-computer "
    "interfaces."
)
_NARROW = (  # English
    "A study of narrow windows on BCI Competition III set IVa; see docs/methods.md."
)
_PYRIEMANN = "pyRiemann's tangent space, as used in the MOABB benchmark."  # English
_AUTO = "miapp's own method; docs/auto.md has its steps and measurements."  # English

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
            tr_context("name of a method", "Auto"),
            tr(
                "Starts from what other people's rhythms have in common, and fits that to this "
                "person."
            ),
            tr("Aligned covariances with a population prior; see docs/auto.md"),
            (_AUTO,),
            with_defaults(*COMMON, table.PRIOR, low_hz=7.0),
            "auto.estimator.Auto",
        ),
        Method(
            "csp-svm",
            "CSP + SVM",
            tr("Learns which mix of electrodes best shows each imagined movement."),
            tr("Common spatial patterns, the baseline of Feng et al. 2018"),
            (_FENG,),
            _SPATIAL,
            "csp_svm.CspSvm",
            _FENG_FIXED | {"shrinkage": 0.0},
        ),
        Method(
            "ctws-csp",
            "CTWS + CSP",
            tr("Looks for when the imagery starts in each trial, then applies CSP from there."),
            tr("Correlation-based time window selection, Feng et al. 2018"),
            (_FENG,),
            with_defaults(*_SPATIAL, *table.CTWS, start_s=1.0),
            "ctws_csp.estimator.CtwsCsp",
            _FENG_MOVING | {"shrinkage": 0.0},
        ),
        Method(
            "mst-svm",
            "MST + SVM",
            tr("Compares the strength of each rhythm at each electrode, keeping those that help."),
            tr("Modified S-transform with wrapper channel selection, Xu et al. 2020"),
            (_XU,),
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
            tr("Like CSP, but less swayed by a few unusual trials."),
            tr("Alpha-beta log-det divergences, reconstructed after Thiyam et al. 2017"),
            (_THIYAM, _FENG),
            (*_SPATIAL, *table.ABLD),
            "sub_abld.SubAbld",
            _FENG_FIXED,
        ),
        Method(
            "ctws-sub-abld",
            "CTWS + Sub-ABLD",
            tr(
                "Looks for when the imagery starts in each trial, then applies Sub-ABLD from there."
            ),
            tr("Correlation-based time window selection, Feng et al. 2018"),
            (_FENG, _THIYAM),
            with_defaults(*_SPATIAL, *table.CTWS, *table.ABLD, start_s=1.0),
            "sub_abld.CtwsSubAbld",
            _FENG_MOVING,
        ),
        Method(
            "fbcsp-svm",
            tr("Filter-bank CSP + SVM"),
            tr("Applies CSP in many narrow bands, and keeps the most telling."),
            tr("Filter-bank CSP with MIBIF, as in Arpaia et al."),
            (_ARPAIA,),
            with_defaults(*_SPATIAL, *table.FBCSP, low_hz=4.0, high_hz=40.0),
            "fbcsp_svm.FbcspSvm",
            {"use_channels": "all", "shrinkage": 0.0},
        ),
        Method(
            "narrow-knn",
            tr("Narrow windows + k-NN"),
            tr("Lets each electrode vote for the task whose training trials it most resembles."),
            tr("Narrow-window statistics with channel instantiation and k-NN voting"),
            (_NARROW,),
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
            tr("Band power + TDP + PCA"),
            tr("Compares the strength and the speed of the rhythms at each electrode."),
            tr("Band power and time-domain parameters with PCA, Jusas and Samuvel"),
            (_JUSAS,),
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
            tr("Tangent space + logistic regression"),
            tr("Compares how all the electrodes vary together."),
            tr("Riemannian tangent space from pyRiemann, a reference in the MOABB benchmark"),
            (_PYRIEMANN,),
            (PAPER, *COMMON, *table.RIEMANN),
            "riemann.Riemann",
            {"use_channels": "all", "low_hz": 7.0, "high_hz": 35.0},
        ),
    )
}
DEFAULT_METHOD = "auto"


def row_of(estimator: type) -> Method | None:
    path = f"{estimator.__module__}.{estimator.__name__}"
    return next((row for row in METHODS.values() if path == f"{_PACKAGE}.{row.estimator}"), None)
