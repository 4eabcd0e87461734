"""The patient's tree, and a goal for today that their own last visits make likely."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any, NamedTuple

from miapp.evaluation.scores import ALPHA, tail_probability

_LAST_VISITS = 3
_FIRST_SHARE = 0.4  # of the planned trials, for someone with no earlier visit
_HIGHEST_SHARE = 0.9

Rows = Sequence[Mapping[str, Any]]


class Tree(NamedTuple):
    before: int
    today: int
    goal: int


def tree(visits: Rows, today: int | None, planned_trials: int, *, practice: bool) -> Tree:
    """From a course's rows, and the number of today's visit. Practice has a tree of its own."""
    earlier, now = _parted(visits, today, practice)
    return Tree(
        before=sum(map(_growth, earlier)),
        today=sum(map(_growth, now)),
        goal=goal(earlier, planned_trials),
    )


def goal(earlier: Rows, planned_trials: int) -> int:
    """Their usual share of the trials: met about every other visit, and never beyond reach."""
    shares = [
        row["earned"] / trials
        for row in earlier
        if row["earned"] is not None and (trials := row["tries_cued"] + (row["rests"] or 0))
    ]
    return _usual(shares, planned_trials)


def affected_goal(
    visits: Rows,
    today: int | None,
    *,
    tries_in_run: int,
    runs: int,
    false_rate: float,
    practice: bool,
) -> tuple[int, int]:
    """The affected hand's hits so far today, and its goal: never one that luck would reach."""
    earlier, now = _parted(visits, today, practice)
    shares = [
        row["affected_earned"] / row["affected_tries_cued"]
        for row in earlier
        if row["affected_earned"] is not None and row["affected_tries_cued"]
    ]
    planned = runs * tries_in_run
    tries = max(planned, sum(row["affected_tries_cued"] for row in now) + tries_in_run)
    unlikely = (n for n in range(tries) if tail_probability(n, tries, false_rate, False) <= ALPHA)
    hits = sum(_growth(row, "affected_") for row in now)
    return hits, max(_usual(shares, planned), next(unlikely, tries))


def _parted(visits: Rows, today: int | None, practice: bool) -> tuple[Rows, Rows]:
    rows = [row for row in visits if row["practice"] == practice]
    return [r for r in rows if r["visit"] != today], [r for r in rows if r["visit"] == today]


def _usual(shares: list[float], planned: int) -> int:
    share = median(shares[-_LAST_VISITS:]) if shares else _FIRST_SHARE
    return max(1, int(min(share, _HIGHEST_SHARE) * planned))


def _growth(row: Mapping[str, Any], prefix: str = "") -> int:
    """Where what was earned is concealed, each try counts."""
    earned = row[f"{prefix}earned"]
    return row[f"{prefix}tries_cued"] if earned is None else earned
