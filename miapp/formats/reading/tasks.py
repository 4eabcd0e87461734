"""Which of a folder's runs belong together."""

from collections.abc import Sequence

from miapp.eeg.cues import EventMap, classes_of, count_unlabelled, listed_markers
from miapp.eeg.recording import Recording
from miapp.formats.reading.bids import task_of
from miapp.formats.reading.named_trials import is_named_trial


def with_cues(
    runs: Sequence[Recording], maps: Sequence[EventMap | None], optional: Sequence[bool]
) -> tuple[list[int], list[str]]:
    """The places of the runs to use, and warnings.

    An `optional` run, which only lay in a folder, is passed over if it has no cue and others have.
    """
    cued = [any(classes_of(run, events)) for run, events in zip(runs, maps, strict=True)]
    if any(has and not is_named_trial(run) for run, has in zip(runs, cued, strict=True)):
        # Beside runs with cues, `rest.edf` is a recording of rest, and no trial.
        cued = [has and not is_named_trial(run) for run, has in zip(runs, cued, strict=True)]
    used = [n for n in range(len(runs)) if cued[n] or not optional[n] or not any(cued)]
    warnings = [
        f"{run.name} is left out: it has no {_lack(run)}."
        for n, run in enumerate(runs)
        if n not in used
    ]
    return used, warnings + pooled_tasks([runs[n] for n in used])


def _lack(run: Recording) -> str:
    if count_unlabelled(run):
        return "labels for its trials"
    if run.events and not is_named_trial(run):
        return f"marker of a class, only {listed_markers(run.events)}"
    return "marker of a class"


def pooled_tasks(runs: Sequence[Recording]) -> list[str]:
    """A warning if they are of several BIDS tasks, such as imagining and really moving."""
    if len(tasks := sorted({task_of(run.name) for run in runs} - {""})) < 2:
        return []
    return [
        f"The runs of {len(tasks)} tasks are pooled: {', '.join(tasks)}. Unless they ask the same "
        f"of the person, choose one, as in --task {tasks[0]}."
    ]
