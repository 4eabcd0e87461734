"""A trained model, and the decoder that applies it to a stream or a file."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from miapp.decoding.base import BaseMethod
from miapp.decoding.detection.detector import Detector
from miapp.decoding.fit import Fit
from miapp.decoding.insights.kinds import Curves, HeadMaps, Insight
from miapp.decoding.progress import Progress
from miapp.decoding.recipe import Recipe
from miapp.decoding.signal_size import signal_size
from miapp.decoding.training.fitting import fit_all
from miapp.decoding.training.held_out import held_out_course, predict_held_out
from miapp.decoding.training.training_set import TrainingSet
from miapp.eeg.checksums import checksums
from miapp.eeg.filters import resample
from miapp.eeg.trials import Trials, lead_in_samples
from miapp.errors import MiappError
from miapp.language import listed, recognised, tr

_SIZED = 20  # trials


@dataclass(frozen=True, eq=False)
class Model:
    recipe: Recipe
    classes: tuple[str, ...]
    sfreq: float
    imagery_s: float
    fit: Fit[Any]  # its scores are in the alphabetical order of the classes
    views: tuple[Insight, ...]
    learnt: tuple[int, ...] = ()  # a checksum of each training trial
    detector: Detector | None = None  # none if the trials held no rest, or in the first format
    signal_uv: float = 0.0  # the size of the training trials' rhythms, where known

    def has_learnt(self, trial: np.ndarray, channels: Sequence[str], sfreq: float) -> bool:
        rows = [list(channels).index(name) for name in self.channels if name in channels]
        names = [channels[row] for row in rows]
        return checksums(trial[None, rows], names, lead_in_samples(sfreq))[0] in self.learnt

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that the classifier looks at."""
        return self.fit.spatial_filter.channels

    @property
    def required_channels(self) -> tuple[str, ...]:
        """Those, and the ones that they are referenced to."""
        return self.fit.spatial_filter.inputs

    def channels_read(self, cap: Sequence[str], *, with_detector: bool = True) -> list[str]:
        """Those of a cap that bear on its feedback."""
        detecting = self.detector.channels if self.detector and with_detector else ()
        return [name for name in cap if name in self.required_channels or name in detecting]

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(map(recognised, self.fit.notes))

    def insights(self) -> list[Insight]:
        return [_in_known_words(view, self.classes) for view in self.views]

    def reader(self, channels: Sequence[str]) -> BaseMethod[Any]:
        """Its method, for trials of these channels at its own rate."""
        return self.recipe.estimator(
            self.sfreq, -lead_in_samples(self.sfreq) / self.sfreq, channels
        )

    def decoder(self, channels: Sequence[str], sfreq: float) -> "Decoder":
        return Decoder(self, channels, sfreq)


class Decoder:
    """Applies a model to EEG with the given channels and rate. Keeps nothing between calls."""

    def __init__(self, model: Model, channels: Sequence[str], sfreq: float) -> None:
        if missing := [name for name in model.required_channels if name not in channels]:
            raise MiappError(
                tr(
                    "The model needs channels that this EEG lacks: {channels}.",
                    channels=listed(missing),
                ),
                tr("Use the cap that it was trained with, or calibrate again with this one."),
            )
        self._estimator = model.reader(model.required_channels)
        if sfreq <= 2 * self._estimator.high_hz:
            raise MiappError(
                tr(
                    "EEG sampled at {sfreq:g} Hz cannot show the rhythms up to {high_hz:g} Hz that "
                    "the model uses.",
                    sfreq=sfreq,
                    high_hz=self._estimator.high_hz,
                ),
                tr("Record at {sfreq:g} Hz, as when it was trained.", sfreq=model.sfreq),
            )
        self._model = model
        self._sfreq = sfreq
        self._rows = [list(channels).index(name) for name in model.required_channels]
        self._columns = [sorted(model.classes).index(name) for name in model.classes]

    def probabilities(self, trial_so_far: np.ndarray) -> np.ndarray | None:
        """One probability for each of the model's classes, or None if there is no telling yet.

        `trial_so_far` is (n_channels, n_samples) of raw microvolts, from LEAD_IN_S before the cue.
        """
        if trial_so_far.shape[1] <= lead_in_samples(self._sfreq):
            return None
        with np.errstate(invalid="ignore"):  # lost samples pass through, to be noticed below
            trial = resample(trial_so_far[self._rows], self._sfreq, self._model.sfreq)
        probabilities = self._estimator.decide(self._model.fit, trial[None])
        return None if probabilities is None else probabilities[0, self._columns]


class Trainer:
    """Trains one recipe on a set of trials or on parts of it, filtering each trial only once."""

    def __init__(self, trials: Trials, recipe: Recipe) -> None:
        self._trials = trials
        # Every setting is written out, so that a later change of a default spares this model.
        self._recipe = Recipe(recipe.method, recipe.resolved())
        estimator = recipe.estimator(trials.sfreq, trials.tmin, trials.channels)
        self._set = TrainingSet(estimator, trials.data, trials.labels, trials.runs)

    def with_labels(self, labels: np.ndarray) -> "Trainer":
        """The same trials under other labels, sharing the work done on each trial."""
        other = copy(self)
        other._set = self._set.with_labels(labels)
        other._trials = replace(self._trials, labels=np.asarray(labels))
        return other

    def predict_held_out(
        self, train: np.ndarray, test: np.ndarray, progress: Progress | None = None
    ) -> np.ndarray:
        """The classes that a model of the trials `train` (indices) gives to the trials `test`."""
        return predict_held_out(self._set, train, test, progress)

    def held_out_course(
        self,
        train: np.ndarray,
        test: np.ndarray,
        times_s: Sequence[float] | np.ndarray,
        progress: Progress | None = None,
    ) -> np.ndarray:
        """(n_test, n_times): that model's live decision at each time after the cue, if any."""
        return held_out_course(self._set, train, test, times_s, progress)

    def model(self, progress: Progress | None = None) -> Model:
        trials = self._trials
        fit, examples = fit_all(self._set, progress)
        insights = self._set.method.insights(fit.rule, examples)
        views = tuple(_in_class_order(view, trials.classes) for view in insights)
        if progress is not None:
            progress(1.0, tr("Done"))
        names = fit.spatial_filter.channels
        start, rows = lead_in_samples(trials.sfreq), [trials.channels.index(name) for name in names]
        learnt = tuple(int(checksums(trial[None, rows], names, start)[0]) for trial in trials.data)
        inputs = [trials.channels.index(name) for name in fit.spatial_filter.inputs]
        sizes = [signal_size(trial[inputs], trials.sfreq) for trial in trials.data[-_SIZED:]]
        model = Model(
            self._recipe, trials.classes, trials.sfreq, trials.imagery_s, fit, views, learnt
        )
        return replace(model, signal_uv=float(np.median(sizes)))


def train(trials: Trials, recipe: Recipe, progress: Progress | None = None) -> Model:
    return Trainer(trials, recipe).model(progress)


def _in_known_words(view: Insight, classes: tuple[str, ...]) -> Insight:
    """Those that come from a model's file are plain English."""
    words: dict[str, Any] = {k: recognised(v) for k, v in vars(view).items() if isinstance(v, str)}
    if isinstance(view, Curves):
        words["curves"] = {k if k in classes else recognised(k): v for k, v in view.curves.items()}
    return replace(view, **words)


def _in_class_order(view: Insight, classes: tuple[str, ...]) -> Insight:
    def ordered(series: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: series[name] for name in classes if name in series} | series

    if isinstance(view, HeadMaps):
        return replace(view, maps=ordered(view.maps))
    if isinstance(view, Curves):
        return replace(view, curves=ordered(view.curves))
    return replace(view, points=ordered(view.points))
