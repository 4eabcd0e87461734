"""Which of a folder's runs belong together."""

from collections.abc import Sequence

from miapp.eeg.cues import EventMap, classes_of, count_unlabelled
from miapp.eeg.recording import Recording
from miapp.formats.reading.bids import task_of


def with_cues(
    runs: Sequence[Recording], maps: Sequence[EventMap | None], optional: Sequence[bool]
) -> tuple[list[int], list[str]]:
    """The places of the runs to use, and warnings.

    An `optional` run, which only lay in a folder, is passed over if it has no cue and others have.
    """
    cued = [any(classes_of(run, events)) for run, events in zip(runs, maps, strict=True)]
    used = [n for n in range(len(runs)) if cued[n] or not optional[n] or not any(cued)]
    warnings = [
        f"{run.name} is left out: it has no "
        f"{'labels for its trials' if count_unlabelled(run) else 'marker of a class'}."
        for n, run in enumerate(runs)
        if n not in used
    ]
    return used, warnings + pooled_tasks([runs[n] for n in used])


def pooled_tasks(runs: Sequence[Recording]) -> list[str]:
    """A warning if they are of several BIDS tasks, such as imagining and really moving."""
    if len(tasks := sorted({task_of(run.name) for run in runs} - {""})) < 2:
        return []
    return [
        f"The runs of {len(tasks)} tasks are pooled: {', '.join(tasks)}. Unless they ask the same "
        f"of the person, choose one, as in --task {tasks[0]}."
    ]
