"""Stored keys that are also shown as words."""

from miapp.language.text import tr, tr_context

_CLASSES = {
    "left": tr_context("cued movement", "left"),
    "right": tr_context("cued movement", "right"),
    "feet": tr_context("cued movement", "feet"),
    "tongue": tr_context("cued movement", "tongue"),
    "rest": tr_context("cued movement", "rest"),
}
_RUN_KINDS = {
    "calibration": tr("calibration"),
    "feedback": tr("feedback"),
    "watched": tr_context("kind of run", "watched"),
}


def class_name(label: str) -> str:
    """A class that a file has named stays as it is."""
    return _CLASSES.get(label, label)


def run_kind_name(kind: str) -> str:
    return _RUN_KINDS.get(kind, str(kind))
