"""Applying a model to a recording, trial by trial, exactly as live feedback does."""

# English: only a command or the Python API shows this.

from dataclasses import dataclass, replace
from itertools import cycle
from typing import Literal

import numpy as np

from miapp.decoding.activator import Activator
from miapp.decoding.detection.activation import Activation
from miapp.decoding.detection.blocks import BLOCK_S
from miapp.decoding.detection.detector import FALSE_RATES
from miapp.decoding.model import Model
from miapp.decoding.run_decoder import RunDecoder
from miapp.eeg.cues import Cue, find_cues
from miapp.eeg.faults import fault_notes, withheld_in
from miapp.eeg.judge import Judge
from miapp.eeg.markers import EventMap, class_order
from miapp.eeg.recording import Recording
from miapp.eeg.trials import cut_trial, lead_in_samples
from miapp.errors import MiappError
from miapp.evaluation.outcomes import Outcome, live_history, stored_outcomes
from miapp.formats.runfile.layout import REALIGN
from miapp.protocol.protocol import EARNED, REST

Adapt = Literal["none", "alignment", "labels"]
_TRIGGER_PROBABILITY = 0.75
_ONE_SIDED = 0.7


@dataclass(frozen=True)
class Prediction:
    onset_s: float
    label: str
    predicted: str | None  # None where samples were lost
    probabilities: dict[str, float] | None  # in the order of the model's classes
    learnt: bool = False  # the model was trained on this very trial
    # Of the first activation, for the cued movement. A rest is scored as each movement in turn.
    activated: bool = False
    activation_s: float | None = None
    release_s: float | None = None
    withheld: str | None = None  # what was wrong with the signal
    withheld_s: float | None = None  # from when on nothing could activate for that
    movement: str | None = None  # the cued one, or the one that a rest was scored as


def predict_recording(
    model: Model,
    recording: Recording,
    events: EventMap | None = None,
    adapt: Adapt | None = None,
    *,
    difficulty: str | None = None,
) -> list[Prediction]:
    """A prediction for every cue in time order, except trials that the recording cuts off.

    `adapt` says what an `auto` model may take from past trials. Without it, a feedback run is
    replayed as it was shown, and any other recording gets "alignment", which reads no label.
    `difficulty` is by default the run's own, or else normal.
    """
    return predictions_and_warnings(model, recording, events, adapt, difficulty)[0]


def predictions_and_warnings(
    model: Model,
    recording: Recording,
    events: EventMap | None,
    adapt: Adapt | None,
    difficulty: str | None,
) -> tuple[list[Prediction], list[str]]:
    recording = recording.named_for(model.required_channels)
    cues = find_cues(recording, events)
    known = {*model.classes, *([REST] if model.detector else [])}
    caught = {o.label for o in stored_outcomes(recording) if o.catch} - known
    cues = [cue for cue in cues if cue.label not in caught]  # for a model that knows no rest
    if unknown := class_order([cue.label for cue in cues if cue.label not in known]):
        raise MiappError(
            f"{recording.name} has trials of {', '.join(unknown)}, but the model only knows "
            f"{', '.join(model.classes)}.",
            "Use --events to pick the markers of the model's classes, or use another model.",
        )
    # Aligning on a run of mostly one class would take its imagery for a shift of the cap.
    counts = [sum(cue.label == name for cue in cues) for name in model.classes]
    replay = _Replay(model, recording, adapt, difficulty, max(counts) > _ONE_SIDED * sum(counts))
    predictions = [found for cue in cues if (found := replay.predict(cue)) is not None]
    return predictions, [f"{recording.name}: {w}" for w in replay.warnings(predictions)]


class _Replay:
    def __init__(
        self,
        model: Model,
        recording: Recording,
        adapt: Adapt | None,
        difficulty: str | None,
        is_one_sided: bool,
    ) -> None:
        self._model, self._recording, self._as_shown = model, recording, adapt is None
        metadata, self._history = recording.metadata, live_history(recording)
        was_live = self._as_shown and "adapt" in metadata
        self._had_first_judge = "adapt" in metadata and "judge" not in metadata
        if was_live:
            adapt = "labels" if metadata["adapt"] else "none"
        excluded = metadata.get("excluded", ())
        self._rows = [row for row, name in enumerate(recording.channels) if name not in excluded]
        channels = [recording.channels[row] for row in self._rows]
        self.decoder = RunDecoder(
            *(model, channels, recording.sfreq),
            adapt=adapt == "labels",
            follow=adapt != "none",
            dead=(*excluded, *recording.dead),
            on_rest=metadata.get("feedback") == EARNED or (is_one_sided and not was_live),
        )
        if (difficulty := difficulty or metadata.get("difficulty", "normal")) not in FALSE_RATES:
            raise MiappError(
                f"There is no difficulty '{difficulty}'.", f"Use {', '.join(FALSE_RATES)}."
            )
        self._activator = model.detector and Activator(
            model.detector, self.decoder, channels, recording.sfreq, FALSE_RATES[difficulty]
        )
        self._as_if = cycle(model.detector.movements if model.detector else ())
        self._judge = Judge(recording.channels, recording.sfreq, model.channels_read(channels))
        self._n_humming = 0

    def warnings(self, predictions: list[Prediction]) -> list[str]:
        causes = [prediction.withheld for prediction in predictions]
        notes = fault_notes(causes, withheld_in, self._n_humming)
        return [self.decoder.warning, *notes] if self.decoder.warning else notes

    def predict(self, cue: Cue) -> Prediction | None:
        recording, model = self._recording, self._model
        cue_sample = round(cue.onset_s * recording.sfreq)
        changes, live = self._history.get(cue_sample, ([], Outcome(cue.label)))
        for change in changes:
            if change.kind == REALIGN:
                rest = recording.data[:, change.fields["start"] : change.fields["stop"]]
                self._judge.start_afresh(rest)
                self.decoder.realign(rest[self._rows])
                if self._activator:
                    self._activator.realign(rest[self._rows])
            elif self._as_shown:  # recentring reads the labels
                self.decoder.recentre()
        if (whole := cut_trial(recording, cue)) is None:
            return None
        trial, judged = whole[self._rows], self._judged(whole, cue, live)
        movement = self._movement(cue.label, live)
        first = self._first_activation(trial, cue_sample, cue.label, movement, judged)
        found = Prediction(
            onset_s=cue.onset_s,
            label=cue.label,
            predicted=None,
            probabilities=None,
            activated=first is not None,
            activation_s=first.start_s if first else None,
            release_s=first.end_s if first else None,
            withheld=judged.spoiled,
            withheld_s=judged.judged_s if judged.spoiled else None,
            movement=movement,
        )
        # A model from before this judge learnt from any trial of a file, and must decide as it did.
        is_older = model.detector is None or model.detector.version == 1
        clean = not (live.spoiled if is_older else judged.spoiled)
        if (shares := self.decoder.finish(trial, cue.label, clean=clean)) is None:
            return found
        return replace(
            found,
            predicted=model.classes[shares.argmax()],
            probabilities=dict(zip(model.classes, shares.tolist(), strict=True)),
            learnt=model.has_learnt(whole, recording.channels, recording.sfreq),
        )

    def _judged(self, whole: np.ndarray, cue: Cue, live: Outcome) -> Outcome:
        """A trial's signal is judged once: live if it had feedback."""
        verdict = self._judge.finish(whole)
        self._n_humming += verdict.is_humming
        if live.predicted or live.spoiled:
            return live
        return replace(
            live,
            spoiled=verdict.cause,
            judged_s=verdict.sound_s,
            starts_afresh=verdict.starts_afresh,
        )

    def _movement(self, label: str, live: Outcome) -> str:
        if label != REST or not self._activator:
            return label
        movements = self._activator.detector.movements
        return str(live.movement) if live.movement in movements else next(self._as_if)

    def _first_activation(
        self, trial: np.ndarray, cue_sample: int, label: str, movement: str, live: Outcome
    ) -> Activation | None:
        sfreq, stop = self._recording.sfreq, trial.shape[1] - 1
        if live.judged_s is not None:
            stop = lead_in_samples(sfreq) + round(live.judged_s * sfreq)
        if not (activator := self._activator):
            return self._by_probability(trial[:, : stop + 1], label)
        if movement not in activator.detector.movements:
            return None
        activator.begin(cue_sample, movement)
        found = activator.follow(trial[:, :stop]).until(live.judged_s)
        is_sound = not live.spoiled or self._had_first_judge
        activator.finish(
            trial, is_rest=label == REST, is_sound=is_sound, starts_afresh=live.starts_afresh
        )
        return found[0] if found else None

    def _by_probability(self, trial: np.ndarray, label: str) -> Activation | None:
        """What the trigger of a model without a detector does, at its default threshold."""
        sfreq, column, start_s = self._recording.sfreq, self._model.classes.index(label), None
        cue = lead_in_samples(sfreq)
        for time_s in np.arange(BLOCK_S, (trial.shape[1] - cue) / sfreq, BLOCK_S).tolist():
            shares = self.decoder.probabilities(trial[:, : cue + round(time_s * sfreq)])
            if shares is not None and shares[column] > _TRIGGER_PROBABILITY:
                start_s = start_s or time_s
            elif start_s:
                return Activation(start_s, time_s)
        return Activation(start_s) if start_s else None
