"""What happened in each trial of a run, as it is shown live and as it is stored."""

from collections.abc import Sequence
from dataclasses import dataclass

from miapp.eeg.cues import class_order
from miapp.eeg.recording import Recording
from miapp.evaluation.scores import Score, score

TRIAL = "trial"  # the kind of log entry


@dataclass(frozen=True)
class Outcome:
    label: str
    predicted: str | None = None
    probabilities: dict[str, float] | None = None
    spoiled: str | None = None  # what was wrong with the signal, if feedback was withheld
    rewarded: bool = False  # whether the patient was shown a star

    @property
    def counted(self) -> str | None:
        """A decision made on bad signal earns nothing, right or not."""
        return None if self.spoiled else self.predicted


def stored_outcomes(recording: Recording) -> list[Outcome]:
    names = Outcome.__dataclass_fields__
    return [
        Outcome(**{key: value for key, value in entry.fields.items() if key in names})
        for entry in recording.log
        if entry.kind == TRIAL
    ]


def live_score(outcomes: Sequence[Outcome]) -> Score | None:
    if not outcomes:
        return None
    classes = class_order([c for o in outcomes for c in (o.label, *(o.probabilities or ()))])
    return score([o.label for o in outcomes], [o.counted for o in outcomes], classes)
