"""A patient's stored runs as trials, each marked as fit to learn from or not."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from miapp.eeg.judge import judge_run
from miapp.eeg.recording import Recording
from miapp.eeg.trials import Trials, cut_trials
from miapp.errors import MiappError
from miapp.evaluation.assessment import BAD_SIGNAL
from miapp.evaluation.outcomes import stored_outcomes
from miapp.formats.read import read_recording
from miapp.formats.runfile.layout import TRIAL
from miapp.language import tr, tr_plural
from miapp.storage.record.records import RunRecord

_LOSSES = ("Part of the file is damaged", "The file is cut short")  # English: matched


@dataclass(frozen=True)
class TrialMark:
    run_id: int
    number: int  # among the run's trials, from 0
    label: str
    artefact: str | None
    used: bool
    reason: str = ""  # the operator's, for overruling

    @property
    def why_left_out(self) -> str | None:
        if self.used or self.artefact:
            return None if self.used else BAD_SIGNAL
        key = "by the operator"  # English: it is stored, and left_out_in_words says it
        return f"{key} ({self.reason})" if self.reason else key


def load_run(run: RunRecord, excluded: Sequence[str] = ()) -> Recording:
    """Without the channels `excluded`, nor those that were excluded while it was recorded."""
    if not run.path.exists():
        raise MiappError(
            tr("The file {file} is missing.", file=_file_name(run)),
            tr("Put it back from a backup, or set the run aside under Progress."),
        )
    recording = read_recording(run.path)
    unwanted = {*excluded, *recording.metadata.get("excluded", ())}
    rows = [row for row, name in enumerate(recording.channels) if name not in unwanted]
    channels = tuple(recording.channels[row] for row in rows)
    return replace(recording, data=recording.data[rows], channels=channels)


def damage(run: RunRecord, recording: Recording) -> str | None:
    """What a file that opens has lost since it was recorded."""
    if (readable := len(stored_outcomes(recording))) < run.n_trials:
        return tr_plural(
            "The file {file} is cut short or damaged: {readable} of its {count} trial can be read.",
            "The file {file} is cut short or damaged: {readable} of its {count} trials can be "
            "read.",
            run.n_trials,
            file=_file_name(run),
            readable=readable,
        )
    is_cut = any(words.startswith(_LOSSES) for words in recording.warnings)
    if is_cut and run.state == "finished":  # as a recovered one always is
        return tr(
            "The file {file} is cut short or damaged after its last trial.", file=_file_name(run)
        )
    return None


def _file_name(run: RunRecord) -> str:
    return f"{run.path.parent.name}/{run.path.name}"


def marked_trials(
    runs: Sequence[RunRecord], recordings: Sequence[Recording]
) -> tuple[Trials, list[TrialMark]]:
    """A trial's signal is judged once: live if it had feedback, otherwise as it would have been."""
    # A replay's classes can have any name, so each run's own log says which they are.
    labels = [{e.fields["label"] for e in run.log if e.kind == TRIAL} for run in recordings]
    trials = cut_trials(recordings, [{label: label for label in run} for run in labels])
    marks = []
    for index in np.unique(trials.runs):
        run, recording, own = runs[index], recordings[index], trials.runs == index
        onsets = [e.onset_s for e in recording.events if e.name in labels[index]]
        outcomes = stored_outcomes(recording)
        if any(outcome.predicted or outcome.spoiled or outcome.concealed for outcome in outcomes):
            artefacts = [outcomes[onsets.index(onset)].spoiled for onset in trials.onsets_s[own]]
        else:
            verdicts = judge_run(trials.data[own], trials.channels, trials.sfreq)
            artefacts = [verdict.cause for verdict in verdicts]
        for onset, artefact in zip(trials.onsets_s[own], artefacts, strict=True):
            number = onsets.index(onset)
            used = run.overruled.get(number, artefact is None)
            reason = run.why_overruled.get(number, "")
            marks.append(TrialMark(run.id, number, outcomes[number].label, artefact, used, reason))
    return trials, marks


def left_out(marks: Sequence[TrialMark], recordings: Sequence[Recording]) -> dict[str, int]:
    """By why. A trial without a mark has lost samples, and could not be cut."""
    counts = Counter(why for mark in marks if (why := mark.why_left_out))
    counts[BAD_SIGNAL] += sum(len(stored_outcomes(run)) for run in recordings) - len(marks)
    return dict(+counts)


def load_trials(
    runs: Sequence[RunRecord], excluded: Sequence[str] = ()
) -> tuple[Trials, list[TrialMark]]:
    return marked_trials(runs, [load_run(run, excluded) for run in runs])
