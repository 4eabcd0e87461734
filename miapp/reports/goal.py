"""The patient's tree, and a goal for today that their own last visits make likely."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any, NamedTuple

_LAST_VISITS = 3
_FIRST_SHARE = 0.4  # of the planned trials, for someone with no earlier visit


class Tree(NamedTuple):
    before: int
    today: int
    goal: int


def tree(
    visits: Sequence[Mapping[str, Any]], today: int | None, planned_trials: int, *, practice: bool
) -> Tree:
    """From a course's rows, and the number of today's visit. Practice has a tree of its own."""
    rows = [row for row in visits if row["practice"] == practice]
    earlier = [row for row in rows if row["visit"] != today]
    return Tree(
        before=sum(map(_growth, earlier)),
        today=sum(_growth(row) for row in rows if row["visit"] == today),
        goal=goal(earlier, planned_trials),
    )


def goal(earlier: Sequence[Mapping[str, Any]], planned_trials: int) -> int:
    """Their usual share of the trials: met about every other visit, and never beyond reach."""
    shares = [
        row["earned"] / trials
        for row in earlier
        if row["earned"] is not None and (trials := row["tries_cued"] + (row["rests"] or 0))
    ]
    share = median(shares[-_LAST_VISITS:]) if shares else _FIRST_SHARE
    return max(1, int(min(share, 0.9) * planned_trials))


def _growth(row: Mapping[str, Any]) -> int:
    """Where what was earned is concealed, each try counts."""
    return row["tries_cued"] if row["earned"] is None else row["earned"]
