"""The picture of where power differs between the classes, for methods without spatial filters."""

import numpy as np

from miapp.decoding.examples import Examples, class_means
from miapp.decoding.insights.kinds import HeadMaps
from miapp.language import tr


def power_maps(power: np.ndarray, examples: Examples) -> HeadMaps:
    """From each trial's power, (n_trials, n_channels)."""
    means = class_means(10 * np.log10(power + 1e-100), examples.targets)
    return HeadMaps(
        tr("Where the power changes"),
        tr(
            "Each task's power against the average of all tasks, in dB, at the channels in use. "
            "For a hand, expect a fall over the opposite side, near C3 or C4."
        ),
        examples.channels,
        dict(zip(examples.classes, means - means.mean(axis=0), strict=True)),
    )
