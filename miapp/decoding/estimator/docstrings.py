"""An estimator's `help()`, from the table that also gives the wizard its help texts."""

# English: only `help()` shows it.

import inspect
import re
import textwrap

from miapp.decoding.method_table import Method
from miapp.decoding.parameters.parameter import Parameter
from miapp.decoding.parameters.table import PAPER

_WIDTH = 88
_UNITS = {"s": "seconds"}

_LAYOUT = """\
sfreq : float, default=0.0
    The sampling rate of an array, in Hz. MNE epochs bring their own.
tmin : float, default=0.0
    The time of an array's first sample, in seconds from the cue. Likewise.
channel_names : sequence of str or None, default=None
    An array's channels, such as C3. Likewise."""

_ATTRIBUTES = """\
classes_ : ndarray of shape (n_classes,)
    The classes, sorted.
channels_ : tuple of str
    The channels that it reads, after screening and selection.
n_features_in_ : int
    The number of channels that `fit` was given.
layout_ : dict
    The `sfreq`, `tmin` and `channel_names` of the MNE epochs that `fit` was given.
fit_ : Fit
    All that was learnt. Its `notes` are the remarks that the app shows."""

_FILTERS = """
filters_ : ndarray of shape (n_filters, len(channels_))
    The spatial filters, bank after bank, for the channels after `reference`.
patterns_ : ndarray of shape (n_filters, len(channels_))
    How each filter's source shows at those channels. Plot these, not the filters."""

_EXAMPLE = """\
Noise in which each hand's imagery weakens the opposite side:

>>> import numpy as np
>>> from miapp import {name}
>>> X = np.random.default_rng(0).normal(0, 10, (40, 2, 640))  # from -1 to 4 s
>>> y = np.array(["left", "right"] * 20)
>>> X[y == "left", 1, 128:] /= 2
>>> X[y == "right", 0, 128:] /= 2
>>> decoder = {name}(sfreq=128, tmin=-1, channel_names=["C3", "C4"])
>>> decoder.fit(X[:30], y[:30]).score(X[30:], y[30:])
1.0"""


def numpydoc(row: Method, name: str, own: str, *, has_filters: bool) -> str:
    """`own` is the docstring in the class's source."""
    parameters = [_entry(parameter) for parameter in row.parameters if parameter != PAPER]
    filters = _FILTERS
    if any(parameter.name == "csp" for parameter in row.parameters):
        filters = filters.replace("The spatial", "Only with `csp`. The spatial")
    references = (
        textwrap.fill(f".. [{number}] {text}", _WIDTH, subsequent_indent=" " * 7)
        for number, text in enumerate(row.references, start=1)
    )
    sections = {
        "Parameters": "\n".join([_LAYOUT, *parameters]),
        "Attributes": _ATTRIBUTES + filters * has_filters,
        "References": "\n".join(references),
        "Examples": _EXAMPLE.format(name=name),
    }
    headed = (f"{title}\n{'-' * len(title)}\n{text}" for title, text in sections.items())
    return "\n\n".join([inspect.cleandoc(own), textwrap.fill(row.summary, _WIDTH), *headed]) + "\n"


def _entry(parameter: Parameter) -> str:
    kind = type(parameter.default).__name__
    if parameter.choices:
        kind = "{" + ", ".join(map(repr, parameter.choices)) + "}"
    label = re.sub(r" \((.+)\)$", lambda m: f", in {_UNITS.get(m[1], m[1])}", parameter.label)
    text = f"{label}. {parameter.help}"
    if not isinstance(parameter.default, bool | str):
        text += f" From {parameter.minimum:g} to {parameter.maximum:g}."
    body = textwrap.fill(text, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 4)
    return f"{parameter.name} : {kind}, default={parameter.default!r}\n{body}"
