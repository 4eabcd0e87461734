"""Training a model's detector, and testing it on trials that it has not seen."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from miapp.decoding.detection import muscle
from miapp.decoding.detection.detector import (
    DECISION_STEP_S,
    FALSE_RATES,
    Detector,
    RunDetector,
    decision_time,
)
from miapp.decoding.detection.examples import (
    FEWEST_RESTS,
    DetectionSet,
    Undetectable,
    uncued_rests,
)
from miapp.decoding.detection.rhythm import rhythm_weakens
from miapp.decoding.detection.training import fit_detector, has_muscle
from miapp.decoding.prior import SHIPPED, detector_prior
from miapp.decoding.recipe import Recipe
from miapp.eeg.faults import fault_notes, left_out_by_detector
from miapp.eeg.trials import Trials
from miapp.evaluation.detection import Detection
from miapp.evaluation.movements import MovementTally
from miapp.evaluation.plan import Detecting
from miapp.evaluation.scores import Score
from miapp.evaluation.splits import TRAIN_ONLY, Split
from miapp.language import sentences, tr
from miapp.protocol.protocol import REST

_VETO_ACCURACY = 0.85  # a weaker method would cost more hits than it spares wrong hands
Decisions = Mapping[
    int, Mapping[float, str]
]  # by trial and time, from a model that had not seen it


@dataclass(frozen=True, eq=False)
class Detected:
    detector: Detector | None
    detection: Detection | None
    notes: tuple[str, ...] = ()


def decision_times(imagery_s: float) -> list[float]:
    """Those at which a method can veto, and the trial's end."""
    steps = np.arange(DECISION_STEP_S, imagery_s - 1e-6, DECISION_STEP_S)
    return [*steps.tolist(), round(imagery_s, 9)]


def may_veto(score: Score | None, is_motor: bool | None) -> bool:
    if score is None or not score.above_chance or is_motor is False:
        return False
    movements = [row for row, name in enumerate(score.classes) if name != REST]
    among = score.confusion[np.ix_(movements, movements)]
    return len(movements) > 1 and bool(np.trace(among) >= _VETO_ACCURACY * max(among.sum(), 1))


def on_all_trials(split: Split, rows: np.ndarray, runs: np.ndarray) -> Split:
    """A split of the trials `rows`. Each other trial goes with its nearest in the same run."""
    known = np.flatnonzero(rows)
    folds, copies = np.full(len(rows), TRAIN_ONLY), np.zeros(len(rows), bool)
    for trial, run in enumerate(runs):
        if len(alike := np.flatnonzero(runs[known] == run)):
            at = alike[np.abs(known[alike] - trial).argmin()]
            folds[trial], copies[trial] = split.folds[at], not split.tested[at]
    return Split(split.scheme, folds, copies)


def detect(
    trials: Trials,
    recipe: Recipe,
    settings: Detecting,
    split: Split | None,
    vetoes: Decisions | None = None,
) -> Detected:
    """Without `split` it is not tested; with `vetoes`, the method has a veto."""
    prior = detector_prior(settings.prior or str(recipe.resolved().get("prior", SHIPPED)))
    try:
        data = DetectionSet(trials, settings.hemisphere)
        detector = fit_detector(data, range(len(trials)), prior)
    except Undetectable as error:
        if settings.hemisphere:
            raise
        return Detected(None, None, (sentences(error.cause, tr("So the model has no detector.")),))
    detector = replace(detector, vetoes=vetoes is not None)
    notes = tuple(fault_notes([data[n].withheld for n in range(len(data))], left_out_by_detector))
    if is_tense := has_muscle(data):
        notes += (muscle.NOTE,)
    if split is None:
        return Detected(detector, None, notes)
    tested = [data[n] for n in np.flatnonzero(split.tested) if data[n].may_test]
    tally = _Tally(data, sum(example.label == REST for example in tested) >= FEWEST_RESTS)
    for train, test in split.parts():
        with suppress(Undetectable):  # too little rest is left for this fold
            own = replace(fit_detector(data, train.tolist(), prior), vetoes=detector.vetoes)
            tally.add(own, test, vetoes or {})
    if not tally.tries:
        return Detected(detector, None, notes)
    must_weaken = tested if is_tense or not tally.cued else []
    weakens = rhythm_weakens(must_weaken, data.channels)
    by_movement = tally.movements.detections(must_weaken, data.channels, rest_was_cued=tally.cued)
    return Detected(detector, replace(tally.detection(weakens), by_movement=by_movement), notes)


class _Tally:
    """Runs each fold's detector through its test trials as a feedback run would."""

    def __init__(self, data: DetectionSet, cued: bool) -> None:
        self._data, self.cued = data, cued
        self.tries = self._wrong = self._rests = self._false = 0
        self._latencies: list[float] = []
        self.movements = MovementTally(data.movements)
        tested = [] if cued else [data[n] for n in range(len(data))]
        self._uncued = dict(uncued_rests(tested, data.n_blocks))

    def add(self, detector: Detector, test: np.ndarray, vetoes: Decisions) -> None:
        runs: dict[int, RunDetector] = {}
        was_hit = False
        for number in test.tolist():
            if not (example := self._data[number]).may_test:
                continue
            run = runs.setdefault(example.run, RunDetector(detector, FALSE_RATES["normal"]))
            if number in self._uncued:
                self._add_rest(run, run.evidence(self._uncued[number]))
            if example.lead_in_is_rest or not was_hit:
                run.add_rest(example.blocks.lead_in)
            evidence = run.evidence(example.blocks)
            run.add_trial(example.blocks)
            hits = len(self._latencies)
            if example.label == REST and self.cued:
                self._add_rest(run, evidence)
                run.add_trial_of_rest(evidence)
            elif example.label in detector.movements:
                self._add_try(run, evidence, example.label, vetoes.get(number, {}))
            was_hit = len(self._latencies) > hits

    def _add_rest(self, run: RunDetector, evidence: np.ndarray) -> None:
        # Without the veto, which can only lower the rate.
        movements = run.detector.movements
        self._false += bool(run.activations(evidence, movements[self._rests % len(movements)]))
        self._rests += 1
        self.movements.add_rest({name: run.activations(evidence, name) for name in movements})

    def _add_try(
        self, run: RunDetector, evidence: np.ndarray, label: str, decided: Mapping[float, str]
    ) -> None:
        found = {
            name: run.activations(evidence, name, lambda t: decided.get(decision_time(t)) or None)
            for name in run.detector.movements
        }
        self.tries += 1
        self.movements.add_try(label, found[label])
        self._latencies += [activation.start_s for activation in found.pop(label)[:1]]
        self._wrong += any(found.values())

    def detection(self, weakens: bool | None) -> Detection:
        wrong = self._wrong if len(self._data.movements) > 1 else None
        counts = (self.tries, tuple(self._latencies), self._rests, self._false, wrong)
        return Detection(*counts, rest_was_cued=self.cued, rhythm_weakens=weakens)
