"""Pictures of spatial filters and their features."""

import numpy as np

from miapp.decoding.csp import log_variances, mean_covariances
from miapp.decoding.examples import Examples
from miapp.decoding.insights.kinds import HeadMaps, Scatter
from miapp.language import tr


def pattern_maps(filters: np.ndarray, covs: np.ndarray, examples: Examples) -> HeadMaps:
    """For each class, how the source that it weakens most appears on the scalp."""
    mean = mean_covariances(covs, examples.targets).mean(axis=0)
    weakened = filters[0, [-1, 0]] if len(filters) == 1 else filters[:, -1]
    patterns = weakened @ mean
    peaks = np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1)[:, None], axis=1)
    return HeadMaps(
        tr("Where the rhythm weakens"),
        tr(
            "Strong colour marks the rhythm that each task weakens most (its CSP pattern). For a "
            "hand, expect it over the opposite side, near C3 or C4. At the forehead or the rim of "
            "the cap it suggests eye or muscle activity."
        ),
        examples.channels,
        dict(zip(examples.classes, patterns / np.where(peaks, peaks, 1), strict=True)),
    )


def feature_scatter(
    title: str, filters: np.ndarray, covs: np.ndarray, examples: Examples
) -> Scatter:
    return Scatter(
        title,
        tr(
            "Each dot is a training trial. The further apart the colours, the easier the tasks are "
            "to tell apart. The model was fitted to these dots, so trust the accuracy over the "
            "picture."
        ),
        tr("First filter (log share of power)"),
        tr("Last filter (log share of power)"),
        examples.by_class(log_variances(filters, covs)[:, [0, -1]]),
    )
