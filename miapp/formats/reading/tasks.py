"""Which of a folder's runs belong together."""

from collections.abc import Sequence

from miapp.eeg.marker_advice import listed_markers
from miapp.eeg.markers import EventMap, classes_of, count_unlabelled
from miapp.eeg.recording import Recording
from miapp.formats.reading.bids import task_of
from miapp.formats.reading.named_trials import is_named_trial
from miapp.language import listed, tr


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
    warnings = [_left_out(run) for n, run in enumerate(runs) if n not in used]
    return used, warnings + pooled_tasks([runs[n] for n in used])


def _left_out(run: Recording) -> str:
    if count_unlabelled(run):
        return tr("{file} is left out: it has no labels for its trials.", file=run.name)
    if run.events and not is_named_trial(run):
        return tr(
            "{file} is left out: it has no marker of a class, only {markers}.",
            file=run.name,
            markers=listed_markers(run.events),
        )
    return tr("{file} is left out: it has no marker of a class.", file=run.name)


def pooled_tasks(runs: Sequence[Recording]) -> list[str]:
    """A warning if they are of several BIDS tasks, such as imagining and really moving."""
    if len(tasks := sorted({task_of(run.name) for run in runs} - {""})) < 2:
        return []
    return [
        tr(
            "The runs of {number} tasks are pooled: {tasks}. Unless they ask the same of the "
            "person, choose one, as in --task {example}.",
            number=len(tasks),
            tasks=listed(tasks),
            example=tasks[0],
        )
    ]
