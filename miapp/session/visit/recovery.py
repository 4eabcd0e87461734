"""Taking up the runs that a crash left open."""

from dataclasses import replace

from miapp.errors import MiappError
from miapp.evaluation.outcomes import stored_outcomes
from miapp.formats.read import read_recording
from miapp.formats.reading.normalise import no_samples
from miapp.language import tr, tr_plural
from miapp.storage.record.records import MISSING, RunRecord
from miapp.storage.record.registry import Registry


def recover_runs(registry: Registry) -> list[RunRecord]:
    """Those of which there is news. One whose file cannot be read is tried again next time."""
    news = []
    for run in registry.unfinished_runs():
        n_trials = _whole_trials(run)
        state = MISSING if n_trials is None else "recovered"
        if state != run.state:
            news.append(replace(run, n_trials=n_trials or 0, state=state))
            registry.save_run(news[-1])
    return news


def recovery_in_words(run: RunRecord) -> str:
    if run.state == MISSING:
        return tr(
            "Its file {file} is missing or cannot be read. miapp will try it again at each "
            "start, and the reports name it meanwhile.",
            file=f"{run.path.parent.name}/{run.path.name}",
        )
    return tr_plural(
        "Its {count} whole trial has been recovered.",
        "Its {count} whole trials have been recovered.",
        run.n_trials,
    )


def _whole_trials(run: RunRecord) -> int | None:
    """The file is read as it is, and never rewritten."""
    try:
        return len(stored_outcomes(read_recording(run.path))) if run.path.stat().st_size else 0
    except OSError:
        return None
    except MiappError as error:
        came_before_any_eeg = error.cause == no_samples(run.path.name).cause
        return 0 if came_before_any_eeg else None
