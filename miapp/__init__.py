"""Calibration and live neurofeedback for motor-imagery brain-computer interfaces.

The names in `__all__` are miapp's Python interface, and keep working from release to release.
All that is imported from a submodule is internal, and may change.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

# Loaded when first used, so that the command line and the first window start at once.
_PUBLIC = {
    "errors": ("MiappError",),
    "eeg.recording": ("Event", "Recording"),
    "eeg.trials": ("Trials", "cut_trials"),
    "formats.read": ("read_recording",),
    "decoding.recipe": ("Recipe",),
    "decoding.methods.auto.estimator": ("Auto",),
    "decoding.methods.csp_svm": ("CspSvm",),
    "decoding.methods.ctws_csp.estimator": ("CtwsCsp",),
    "decoding.methods.sub_abld": ("SubAbld", "CtwsSubAbld"),
    "decoding.methods.mst_svm.estimator": ("MstSvm",),
    "decoding.methods.fbcsp_svm": ("FbcspSvm",),
    "decoding.methods.narrow_knn": ("NarrowKnn",),
    "decoding.methods.bp_tdp_pca": ("BpTdpPca",),
    "decoding.methods.riemann": ("Riemann",),
    "evaluation.calibration": ("calibrate",),
    "evaluation.evaluation": ("evaluate",),
    "evaluation.plan": ("Plan",),
    "evaluation.prediction": ("predict_recording",),
    "evaluation.rhythms": ("rhythms",),
    "storage.models": ("load_model", "save_model"),
    "study.compare": ("Computing", "compare"),
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'miapp' has no attribute '{name}'")
    return getattr(import_module(f"miapp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
