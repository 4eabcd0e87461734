"""Whether a score rests on the sensorimotor rhythm, or on eyes, vision or muscle.

Simple probes, each reading one kind of signal, are tested in the method's own folds.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from miapp.decoding.alignment import average, congruent, matrix_function, powers, whitening
from miapp.decoding.channels.sensorimotor import is_frontal, on_strip, sensorimotor_channels
from miapp.decoding.distances import spread
from miapp.decoding.folds import class_weights
from miapp.decoding.model import Model
from miapp.decoding.recipe import Recipe
from miapp.eeg.channels import SENSORIMOTOR, nearest, position
from miapp.eeg.filters import band_pass
from miapp.eeg.trials import Trials, lead_in_samples
from miapp.evaluation.paired import mcnemar
from miapp.evaluation.scores import Score, tail_probability
from miapp.evaluation.splits import Split
from miapp.language import sentences, tr

_RHYTHMS_HZ, _MUSCLE_HZ = ((8.0, 14.0), (14.0, 28.0)), (33.0, 47.0)
_LOWEST_HZ, _HIGHEST_HZ, _EARLIEST_S = 7.0, 30.0, 0.5
_FAR_DEGREES, _MOST_FAR = 24, 24
_SURVIVES, _RIVALS, _CLEAR_P = 0.75, 0.8, 0.01  # shares of the score's lead over chance
_SOURCES = {
    "eyes": tr(
        "It seems to come from eye movements. Ask the patient to keep looking at the middle of the "
        "screen."
    ),
    "muscle": tr(
        "It seems to come from muscle activity. Check that the jaw, neck, shoulders and arms stay "
        "relaxed."
    ),
    "far": tr(
        "It seems to come from other parts of the head, as from looking or attending. Ask the "
        "patient to feel the movement rather than picture it."
    ),
}


@dataclass(frozen=True)
class MotorCheck:
    is_motor: bool | None = None  # None where it cannot be told
    words: str = ""

    @property
    def warnings(self) -> tuple[str, ...]:
        return (self.words,) if self.is_motor is False else ()


def check_motor(
    trials: Trials,
    split: Split,
    model: Model,
    score: Score,
    hits: np.ndarray,
    hits_of: Callable[[Recipe], np.ndarray],
) -> MotorCheck:
    """`hits` are the method's on the tested trials; `hits_of` gives those of another recipe."""
    if not score.above_chance:
        return MotorCheck()
    probes, lead = _probe_hits(trials, split), hits.mean() - score.chance

    def share(name: str) -> float:
        return float(probes[name].mean() - score.chance) / lead if name in probes else 0.0

    def rivals(name: str) -> bool:
        if share(name) < _RIVALS:
            return False
        return tail_probability(int(probes[name].sum()), len(hits), score.chance, True) <= _CLEAR_P

    def loses(other: np.ndarray) -> bool:
        far_less = other.mean() - score.chance < _SURVIVES * lead
        return bool(far_less and mcnemar(hits, other, cross_validated=True) <= 0.1)

    if rivals("muscle"):
        return _not_motor(
            "muscle",
            tr(
                "This score does not show motor imagery: activity above 30 Hz alone gives "
                "{accuracy:.0%}.",
                accuracy=probes["muscle"].mean(),
            ),
        )
    if "motor" not in probes:
        return MotorCheck(
            None, tr("Without electrode names, there is no telling if the score is motor.")
        )
    if loses(probes["motor"]) and (confined := _confined(model, trials)) is not None:
        probes["motor"] = max(probes["motor"], hits_of(confined), key=np.mean)
        if loses(probes["motor"]):
            alone = tr(
                "This score does not show motor imagery: the sensorimotor rhythm alone gives "
                "{accuracy:.0%}.",
                accuracy=probes["motor"].mean(),
            )
            return _not_motor(max(_SOURCES, key=lambda s: share(s) + 0.1 * (s == "far")), alone)
    if rivals("far") and share("far") >= share("motor") and loses(probes["local"]):
        return _not_motor(
            "far",
            tr(
                "This score does not show motor imagery: electrodes far from the motor cortex give "
                "{accuracy:.0%}.",
                accuracy=probes["far"].mean(),
            ),
        )
    return MotorCheck(True, tr("The score holds on the sensorimotor rhythm alone."))


def _not_motor(source: str, ground: str) -> MotorCheck:
    return MotorCheck(False, sentences(ground, _SOURCES[source]))


def _confined(model: Model, trials: Trials) -> Recipe | None:
    """Its recipe on the sensorimotor rhythm alone; None if it reads nothing else as it is."""
    reader, strip = model.reader(trials.channels), sensorimotor_channels(trials.channels)
    limits = {
        "low_hz": max(reader.low_hz, _LOWEST_HZ),
        "high_hz": min(max(reader.high_hz, _LOWEST_HZ + 6), _HIGHEST_HZ),
        "start_s": max(reader.start_s, _EARLIEST_S),
    }
    in_band = all(getattr(reader, name) == limit for name, limit in limits.items())
    if in_band and set(model.channels) <= set(on_strip(trials.channels)):
        return None
    confined = {**model.recipe.settings, **limits, "use_channels": ",".join(strip)}
    return Recipe(model.recipe.method, confined)


def _probe_hits(trials: Trials, split: Split) -> dict[str, np.ndarray]:
    names, sfreq = trials.channels, trials.sfreq
    start = lead_in_samples(sfreq) + round(_EARLIEST_S * sfreq)
    strip = sensorimotor_channels(names) if len(on_strip(names)) >= 2 else []
    placed = [name for name in names if position(name) is not None]
    far = [name for name in placed if not nearest(name, SENSORIMOTOR, _FAR_DEGREES)]
    far = far[:: max(1, -(-len(far) // _MOST_FAR))]
    used = [*strip, *far] or names[:: -(-len(names) // _MOST_FAR)]
    rows = [names.index(name) for name in used]

    def covariances(band: tuple[float, float]) -> np.ndarray:
        cuts = (
            band_pass(trial[rows].astype(float), *band, sfreq)[:, start:] for trial in trials.data
        )
        return np.array([cut @ cut.T for cut in cuts])

    features = {}
    if sfreq > 2 * _MUSCLE_HZ[1]:
        features["muscle"] = np.log(powers(covariances(_MUSCLE_HZ)) + 1e-100)
    if strip and sfreq > 2 * _HIGHEST_HZ:
        covs, n = np.stack([covariances(band) for band in _RHYTHMS_HZ], axis=1), len(strip)
        features["motor"] = _tangents(covs[..., :n, :n])
        if far:
            features["far"] = _tangents(covs[..., n:, n:])
            features["local"] = _tangents(_less_the_others(covs, n))
    if frontal := [names.index(name) for name in names if is_frontal(name)]:
        level = trials.data[:, frontal].astype(float)
        shift = level[..., start:].mean(axis=2) - level[..., :start].mean(axis=2)
        eyes = np.hstack([shift, np.log(level[..., start:].var(axis=2) + 1e-100)])
        features["eyes"] = eyes / spread(eyes)
    return {name: _ridge_hits(values, trials.labels, split) for name, values in features.items()}


def _tangents(covs: np.ndarray) -> np.ndarray:
    """No label is read, so all the trials may share one mean."""
    mean = average(covs) * (1 + 0.01 * np.eye(covs.shape[-1]))
    white = congruent(whitening(mean), covs)
    return matrix_function(white, lambda values: np.log(np.maximum(values, 0) + 0.05))


def _less_the_others(covs: np.ndarray, n: int) -> np.ndarray:
    """Of the first `n` channels, without what the others predict of them."""
    mean = average(covs)
    others = mean[:, n:, n:] * (1 + 0.01 * np.eye(covs.shape[-1] - n))
    regression = np.linalg.solve(others, mean[:, n:, :n]).swapaxes(1, 2)
    own = np.broadcast_to(np.eye(n), (len(mean), n, n))
    return congruent(np.concatenate([own, -regression], axis=2), covs)


def _ridge_hits(features: np.ndarray, labels: np.ndarray, split: Split) -> np.ndarray:
    targets = np.unique(labels, return_inverse=True)[1]
    vectors, hits = features.reshape(len(labels), -1), np.zeros(len(labels), bool)
    vectors = vectors - vectors.mean(axis=0)
    vectors /= np.sqrt(max(float(np.mean(np.sum(vectors**2, axis=1))), 1e-100))
    vectors = np.column_stack([vectors, np.ones(len(labels))])
    wanted = np.eye(targets.max() + 1)[targets]
    for train, test in split.parts():
        seen, noise = vectors[train], 0.5 / class_weights(targets[train])
        if len(train) <= seen.shape[1]:  # the same weights either way, from the smaller system
            weights = seen.T @ np.linalg.solve(seen @ seen.T + np.diag(noise), wanted[train])
        else:
            weighted = seen.T / noise
            weights = np.linalg.solve(
                weighted @ seen + np.eye(seen.shape[1]), weighted @ wanted[train]
            )
        hits[test] = (vectors[test] @ weights).argmax(axis=1) == targets[test]
    return hits[split.tested]
