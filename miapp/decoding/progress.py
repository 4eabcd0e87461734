"""Reporting how far long work has come."""

from collections.abc import Callable

# Takes the fraction done and the step in plain words; what it raises ends the work.
Progress = Callable[[float, str], None]


def part(progress: Progress | None, start: float, stop: float, step: str = "") -> Progress:
    """A callback for the share [start, stop] of the work; `step` replaces the part's own words."""

    def report(fraction: float, own_step: str) -> None:
        if progress is not None:
            progress(start + fraction * (stop - start), step or own_step)

    return report
