"""Event-related desynchronisation: how a rhythm's power changes from before the cue."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from miapp.eeg.filters import band_pass
from miapp.eeg.spectra import hand_area_weights
from miapp.eeg.trials import Trials
from miapp.language import tr

REFERENCE_S = (-1.5, 0.0)  # the lead-in, once the filter has settled
IMAGERY_FROM_S = 1.0
_SMOOTHING_S = 0.5
_FEWEST_TRIALS, _RESAMPLES = 4, 1000
_WEAKENS_P = 0.025  # at each of the two hemispheres
_OTHER_SIDE = {"left": "right", "right": "left"}


@dataclass(frozen=True, eq=False)
class Erd:
    """(E − R) / R in percent, for each class and hemisphere. Below zero, the rhythm weakens."""

    times: np.ndarray
    curves: dict[tuple[str, str], np.ndarray]
    means: dict[tuple[str, str], float]  # over the imagery
    powers: dict[tuple[str, str], np.ndarray]  # (n_trials, 2): each trial's R and E

    def laterality(self, hand: str) -> float | None:
        """1 if only the hemisphere opposite the hand answers, 0 if both do, -1 if its own.

        None unless the rhythm clearly weakens over one: the ratio of two noises means nothing.
        """
        sides = self._sides(hand)
        return None if sides is None else float(_index(*(side.mean(axis=0) for side in sides)))

    def laterality_interval(self, hand: str) -> tuple[float, float] | None:
        """95%, by resampling the trials."""
        if (sides := self._sides(hand)) is None:
            return None
        count = len(sides[0])
        picks = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
        indices = _index(*(side[picks].mean(axis=1) for side in sides))
        low, high = np.quantile(indices, [0.025, 0.975])
        return float(low), float(high)

    def _sides(self, hand: str) -> tuple[np.ndarray, np.ndarray] | None:
        same, opposite = (
            self.powers.get((hand, side)) for side in (hand, _OTHER_SIDE.get(hand, ""))
        )
        if same is None or opposite is None or len(same) < _FEWEST_TRIALS:
            return None
        is_alive = (same > 0).all() and (opposite > 0).all()
        return (same, opposite) if is_alive and (_weakens(same) or _weakens(opposite)) else None


def _index(same: np.ndarray, opposite: np.ndarray) -> np.ndarray:
    same, opposite = (side[..., 1] / side[..., 0] - 1 for side in (same, opposite))
    return (same - opposite) / np.maximum(np.abs(same) + np.abs(opposite), 1e-12)


def _weakens(powers: np.ndarray) -> bool:
    """By a one-sided t-test on the trials' log ratios."""
    change, count = np.log(powers[:, 1] / powers[:, 0]), len(powers)
    margin = scipy.special.stdtrit(count - 1, 1 - _WEAKENS_P) * change.std(ddof=1) / count**0.5
    return bool(change.mean() + margin < 0 and powers[:, 1].mean() < powers[:, 0].mean())


def site_name(hemisphere: str, electrode: str | None) -> str:
    name = tr("left hemisphere") if hemisphere == "left" else tr("right hemisphere")
    return name + f" ({electrode})" if electrode else name


def hemisphere_erd(trials: Trials, band: tuple[float, float]) -> Erd:
    """Over each hand area that the cap covers; empty for channels without standard names."""
    return site_erd(trials, band, hand_area_weights(trials.channels))


def site_erd(trials: Trials, band: tuple[float, float], sites: Mapping[str, np.ndarray]) -> Erd:
    """At each named site, which is a weight for every channel."""
    times = trials.tmin + np.arange(trials.data.shape[2]) / trials.sfreq
    reference = (times >= REFERENCE_S[0]) & (times < REFERENCE_S[1])
    imagery, shown = times >= min(IMAGERY_FROM_S, times[-1]), times >= REFERENCE_S[0]
    curves, means, powers = {}, {}, {}
    for side, weights in sites.items():
        power = band_pass(weights @ trials.data, *band, trials.sfreq) ** 2
        for label in trials.classes:
            own = power[trials.labels == label]
            mean = own.mean(axis=0)
            if (resting := mean[reference].mean()) > 0:
                percent = 100 * (mean - resting) / resting
                width = round(_SMOOTHING_S * trials.sfreq)
                curves[label, side] = scipy.ndimage.uniform_filter1d(percent[shown], width)
                means[label, side] = float(percent[imagery].mean())
                parts = [own[:, part].mean(axis=1, dtype=float) for part in (reference, imagery)]
                powers[label, side] = np.stack(parts, axis=1)
    return Erd(times[shown], curves, means, powers)
