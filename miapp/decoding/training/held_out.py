"""What a fit to some of the trials decides on others."""

from collections.abc import Sequence
from itertools import groupby, repeat

import numpy as np

from miapp.decoding.fit import Fit
from miapp.decoding.progress import Progress, part
from miapp.decoding.training.fitting import choose_channels, fit_positions
from miapp.decoding.training.training_set import TrainingSet
from miapp.language import tr


def predict_held_out(
    data: TrainingSet, train: np.ndarray, test: np.ndarray, progress: Progress | None = None
) -> np.ndarray:
    """The labels that a fit to the trials `train` alone gives at the end of trials `test`."""
    if data.method.follows_shifts:
        return held_out_course(data, train, test, [data.until_s], progress)[:, 0]
    channels, _ = choose_channels(data, train, part(progress, 0, 0.9))
    part(progress, 0, 1)(0.9, tr("Training the classifier"))
    strategy, last = data.method.strategy, data.windows[-1]
    learnt_on = last if strategy == "per-window" else None
    tested_on = None if strategy == "enlarging" else last
    rule = data.reader(learnt_on).learn(data.examples(channels, train, learnt_on))
    features = data.examples(channels, test, tested_on).features
    return data.classes[data.reader(tested_on).apply_rule(rule, features).argmax(axis=1)]


def held_out_course(
    data: TrainingSet,
    train: np.ndarray,
    test: np.ndarray,
    times_s: Sequence[float] | np.ndarray,
    progress: Progress | None = None,
) -> np.ndarray:
    """Likewise at each time, (n_test, n_times); "" before the first decision."""
    method = data.method
    channels, _ = choose_channels(data, train, part(progress, 0, 0.6))
    positions = fit_positions(data, channels, train, part(progress, 0.6, 0.8), scaled=False)
    if positions and not method.follows_shifts:
        rule = positions[-1].rule
    else:
        rule = method.learn(data.examples(channels, train))
    fit = Fit(channels.spatial_filter, rule, 1.0, data.until_s, (), positions)
    course = np.full((len(test), len(times_s)), "", data.classes.astype(str).dtype)
    if method.follows_shifts:
        fits = iter(method.fits_in_turn(fit, data.examples(channels, test)))
    else:
        fits = repeat(fit)
    for batch, epochs in data.batches(test, fit.spatial_filter):
        part(progress, 0.8, 1)(batch.start / len(test), tr("Following the decisions in time"))
        for own, alike in groupby(range(len(epochs)), lambda _: next(fits)):
            rows = np.array(list(alike))
            for column, time_s in enumerate(times_s):
                so_far = epochs[rows, :, : max(0, method._sample(time_s))]
                if (shares := method.decide(own, so_far)) is not None:
                    course[batch.start + rows, column] = data.classes[shares.argmax(axis=1)]
    return course
