"""Applying a model to a recording, trial by trial, exactly as live feedback does."""

from dataclasses import dataclass
from typing import Literal

from miapp.decoding.model import Model
from miapp.decoding.run_decoder import RunDecoder
from miapp.eeg.cues import EventMap, class_order, find_cues
from miapp.eeg.recording import Recording
from miapp.eeg.trials import cut_trial
from miapp.errors import MiappError
from miapp.evaluation.outcomes import live_history
from miapp.formats.runfile.layout import REALIGN

Adapt = Literal["none", "alignment", "labels"]


@dataclass(frozen=True)
class Prediction:
    onset_s: float
    label: str
    predicted: str | None  # None where samples were lost
    probabilities: dict[str, float] | None  # in the order of the model's classes
    learnt: bool = False  # the model was trained on this very trial


def predict_recording(
    model: Model, recording: Recording, events: EventMap | None = None, adapt: Adapt | None = None
) -> list[Prediction]:
    """A prediction for every cue in time order, except trials that the recording cuts off.

    `adapt` says what an `auto` model may take from past trials. Without it, a feedback run is
    replayed as it was shown, and any other recording gets "alignment", which reads no label.
    """
    as_shown = adapt is None
    if as_shown and "adapt" in recording.metadata:
        adapt = "labels" if recording.metadata["adapt"] else "none"
    excluded = recording.metadata.get("excluded", ())
    rows = [row for row, name in enumerate(recording.channels) if name not in excluded]
    channels = [recording.channels[row] for row in rows]
    decoder = RunDecoder(
        *(model, channels, recording.sfreq),
        adapt=adapt == "labels",
        follow=adapt != "none",
        dead=(*excluded, *recording.dead),
    )
    cues = find_cues(recording, events)
    if unknown := class_order([cue.label for cue in cues if cue.label not in model.classes]):
        raise MiappError(
            f"{recording.name} has trials of {', '.join(unknown)}, but the model only knows "
            f"{', '.join(model.classes)}.",
            "Use --events to pick the markers of the model's classes, or use another model.",
        )
    predictions, history = [], live_history(recording)
    for cue in cues:
        changes, spoiled = history.get(round(cue.onset_s * recording.sfreq), ([], False))
        for change in changes:
            if change.kind == REALIGN:
                decoder.realign(
                    recording.data[rows, change.fields["start"] : change.fields["stop"]]
                )
            elif as_shown:  # recentring reads the labels
                decoder.recentre()
        if (trial := cut_trial(recording, cue)) is None:
            continue
        if (shares := decoder.finish(trial[rows], cue.label, clean=not spoiled)) is None:
            predictions.append(Prediction(cue.onset_s, cue.label, None, None))
        else:
            named = dict(zip(model.classes, shares.tolist(), strict=True))
            learnt = model.has_learnt(trial, recording.channels, recording.sfreq)
            best = model.classes[shares.argmax()]
            predictions.append(Prediction(cue.onset_s, cue.label, best, named, learnt))
    return predictions
