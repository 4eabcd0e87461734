"""A method as a scikit-learn classifier: `fit` calls training, and keeps what it returns."""

# English: only the Python API comes here.

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import log_softmax, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from miapp.decoding.base import BaseMethod
from miapp.decoding.estimator.docstrings import numpydoc
from miapp.decoding.estimator.mne_epochs import from_mne, is_mne
from miapp.decoding.estimator.units import in_unit_of, typical_step
from miapp.decoding.examples import as_epochs
from miapp.decoding.fit import Rule
from miapp.decoding.method_table import row_of
from miapp.decoding.training.fitting import fit_all
from miapp.decoding.training.training_set import TrainingSet
from miapp.errors import MiappError


class InvalidInput(MiappError, ValueError):
    """What scikit-learn expects of an estimator. Elsewhere a ValueError means a damaged file."""


@contextmanager
def _as_value_error() -> Iterator[None]:
    try:
        yield
    except MiappError as error:
        raise InvalidInput(error.cause, error.remedy) from None


@dataclass(kw_only=True, repr=False, eq=False)
class TrialClassifier(ClassifierMixin, BaseEstimator, BaseMethod[Rule]):
    """A subclass with a row in the table of methods gets its documentation from that row."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if (row := row_of(cls)) is not None:
            has_filters = cls.filter_banks is not BaseMethod.filter_banks
            cls.__doc__ = numpydoc(row, cls.__name__, cls.__doc__ or "", has_filters=has_filters)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    @_as_value_error()
    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from labelled trials.

        Parameters
        ----------
        X : mne.Epochs, or ndarray of shape (n_trials, n_channels, n_times)
            Unfiltered EEG. An array needs `sfreq`, and may be in volts or microvolts.
        y : array-like of shape (n_trials,), default=None
            Each trial's class. With MNE epochs, None means their event codes.
        """
        self._check_settings()
        layout: dict[str, Any] = {}
        if is_mne(X):
            X, codes, layout = from_mne(X)
            y = codes if y is None else y
        data = TrainingSet(replace(self, **layout), X, y)
        self.fit_, examples = fit_all(data)
        self.classes_, self.layout_ = data.classes, layout
        self.channels_, self.n_features_in_ = self.fit_.spatial_filter.channels, len(data.names)
        rows = [data.names.index(name) for name in self.fit_.spatial_filter.inputs]
        self._typical_step = typical_step(data.epochs[:, rows])
        for stale in ("filters_", "patterns_"):
            self.__dict__.pop(stale, None)
        if banks := data.method.filter_banks(self.fit_.rule, examples):
            self.filters_ = np.vstack([filters for filters, _ in banks])
            # Haufe et al. 2014: how each filter's source shows at the channels.
            self.patterns_ = np.vstack([np.linalg.pinv(w @ c @ w.T) @ w @ c for w, c in banks])
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The likeliest class of each trial, of shape (n_trials,)."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def predict_proba(self, X: Any) -> np.ndarray:
        """(n_trials, n_classes). Epochs may be shorter or longer than those of `fit`."""
        return softmax(self._scores(X), axis=1)

    def decision_function(self, X: Any) -> np.ndarray:
        """With two classes the log odds of the second, (n_trials,); else log probabilities."""
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else log_softmax(scores, axis=1)

    def _check_settings(self) -> None:
        """A recipe checks what was typed; this checks what was set from Python."""
        for parameter in row.parameters if (row := row_of(type(self))) else ():
            parameter.parse(str(value := getattr(self, parameter.name, parameter.default)))
            if parameter.choices and value not in parameter.choices:
                parameter.parse(repr(value))  # only typing may differ in case

    @_as_value_error()
    def _scores(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        reader, named = replace(self, **self.layout_), is_mne(X)
        if named:
            X, _, layout = from_mne(X)
            if layout["sfreq"] != reader.sfreq:
                raise MiappError(
                    f"The epochs are sampled at {layout['sfreq']:g} Hz.",
                    f"Resample them to {reader.sfreq:g} Hz, as in training.",
                )
            reader = replace(self, **layout)
        epochs, inputs = as_epochs(X), self.fit_.spatial_filter.inputs
        names = reader.names_of(epochs)
        if not set(inputs) <= set(names) or (not named and len(names) != self.n_features_in_):
            raise MiappError(
                f"The trials' {len(names)} channels are not the {self.n_features_in_} of training.",
                "Give the same channels in the same order.",
            )
        if reader._sample(reader._earliest_s()) < 0:
            reader.check_window(epochs)
        epochs = in_unit_of(self._typical_step, epochs[:, [names.index(name) for name in inputs]])
        if (scores := reader._log_odds(self.fit_, epochs)) is None:
            raise MiappError(
                "The trials end before a decision can be made.",
                f"Give at least {reader._first_decision_s(self.fit_):g} s after the cue.",
            )
        return scores
