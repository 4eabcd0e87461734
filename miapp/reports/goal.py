"""The patient's tree, and a goal for today that their own last visits make likely."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any, NamedTuple

from miapp.evaluation.scores import ALPHA, tail_probability

_LAST_VISITS = 3
_FIRST_SHARE = 0.4  # of the planned trials, for someone with no earlier visit
_HIGHEST_SHARE = 0.9
_HOLDS_S = (0, 2, 3, 4)
_ONSET_S = 2.0  # of a try, which even a quick patient needs to get the hand going
_VISITS_TO_STEP_UP, _MOST, _FEW = 2, 0.7, 0.3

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
    hold_s: int = 0,
) -> tuple[int, int]:
    """The affected hand's held hits so far today, and its goal: never one that luck would reach."""
    earlier, now = _parted(visits, today, practice)
    shares = [share for held_for, share in _shares_held(earlier) if held_for == hold_s]
    planned = runs * tries_in_run
    tries = max(planned, sum(row["affected_tries_cued"] for row in now) + tries_in_run)
    unlikely = (n for n in range(tries) if tail_probability(n, tries, false_rate, False) <= ALPHA)
    hits = sum(_growth(row, "affected_held", "affected_tries_cued") for row in now)
    return hits, max(_usual(shares, planned), next(unlikely, tries))


def hold_asked(visits: Rows, today: int | None, imagery_s: float, *, practice: bool) -> int:
    """A step longer after visits in which most tries met the last, and shorter after few did."""
    holds = [hold_s for hold_s in _HOLDS_S if hold_s <= max(imagery_s - _ONSET_S, 0)]
    recent = _shares_held(_parted(visits, today, practice)[0])[-_VISITS_TO_STEP_UP:]
    if not recent:
        return 0
    last_s, last_share = recent[-1]
    step = max(number for number, hold_s in enumerate(holds) if hold_s <= last_s)
    if sum(hold_s == last_s and share >= _MOST for hold_s, share in recent) == _VISITS_TO_STEP_UP:
        step += 1
    elif last_share < _FEW:
        step -= 1
    return holds[min(max(step, 0), len(holds) - 1)]


def earned_in_course(visits: Rows, *, practice: bool) -> int | None:
    """The affected hand's hits, today's among them. None if any are concealed."""
    earned = [row["affected_earned"] for row in visits if row["practice"] == practice]
    return None if None in earned else sum(earned)


def _shares_held(visits: Rows) -> list[tuple[int, float]]:
    """For each that is not concealed: the hold asked, and the share of tries that met it."""
    return [
        (row["hold_s"], row["affected_held"] / row["affected_tries_cued"])
        for row in visits
        if row["affected_held"] is not None and row["affected_tries_cued"]
    ]


def _parted(visits: Rows, today: int | None, practice: bool) -> tuple[Rows, Rows]:
    rows = [row for row in visits if row["practice"] == practice]
    return [r for r in rows if r["visit"] != today], [r for r in rows if r["visit"] == today]


def _usual(shares: list[float], planned: int) -> int:
    share = median(shares[-_LAST_VISITS:]) if shares else _FIRST_SHARE
    return max(1, int(min(share, _HIGHEST_SHARE) * planned))


def _growth(row: Mapping[str, Any], earned: str = "earned", tries: str = "tries_cued") -> int:
    """Where what was earned is concealed, each try counts."""
    return row[tries] if row[earned] is None else row[earned]
