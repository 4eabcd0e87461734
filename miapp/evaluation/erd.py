"""Event-related desynchronisation: how a rhythm's power changes from before the cue."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from miapp.eeg.filters import band_pass
from miapp.eeg.spectra import hand_area_weights
from miapp.eeg.trials import Trials

REFERENCE_S = (-1.5, 0.0)  # the lead-in, once the filter has settled
IMAGERY_FROM_S = 1.0
_SMOOTHING_S = 0.5
_OTHER_SIDE = {"left": "right", "right": "left"}


@dataclass(frozen=True, eq=False)
class Erd:
    """(E − R) / R in percent, for each class and hemisphere. Below zero, the rhythm weakens."""

    times: np.ndarray
    curves: dict[tuple[str, str], np.ndarray]
    means: dict[tuple[str, str], float]  # over the imagery

    def laterality(self, hand: str) -> float | None:
        """1 if only the hemisphere opposite the hand answers, 0 if both do, -1 if its own."""
        opposite = self.means.get((hand, _OTHER_SIDE.get(hand, "")))
        same = self.means.get((hand, hand))
        if opposite is None or same is None or not (total := abs(opposite) + abs(same)):
            return None
        return (same - opposite) / total


def hemisphere_erd(trials: Trials, band: tuple[float, float]) -> Erd:
    """Over each hand area that the cap covers; empty for channels without standard names."""
    return site_erd(trials, band, hand_area_weights(trials.channels))


def site_erd(trials: Trials, band: tuple[float, float], sites: Mapping[str, np.ndarray]) -> Erd:
    """At each named site, which is a weight for every channel."""
    times = trials.tmin + np.arange(trials.data.shape[2]) / trials.sfreq
    reference = (times >= REFERENCE_S[0]) & (times < REFERENCE_S[1])
    imagery, shown = times >= min(IMAGERY_FROM_S, times[-1]), times >= REFERENCE_S[0]
    curves, means = {}, {}
    for side, weights in sites.items():
        power = band_pass(weights @ trials.data, *band, trials.sfreq) ** 2
        for label in trials.classes:
            mean = power[trials.labels == label].mean(axis=0)
            if (resting := mean[reference].mean()) > 0:
                percent = 100 * (mean - resting) / resting
                width = round(_SMOOTHING_S * trials.sfreq)
                curves[label, side] = scipy.ndimage.uniform_filter1d(percent[shown], width)
                means[label, side] = float(percent[imagery].mean())
    return Erd(times[shown], curves, means)
