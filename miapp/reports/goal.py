"""A goal for today that the patient's own last visits make likely."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

_LAST_VISITS = 3
_FIRST_SHARE = 0.4  # of the planned trials, for someone with no earlier visit


def goal(earlier: Sequence[Mapping[str, Any]], planned_trials: int) -> int:
    """Their usual share of the trials: met about every other visit, and never beyond reach."""
    shares = [
        row["earned"] / trials
        for row in earlier
        if (trials := (row.get("tries_cued") or 0) + (row.get("rests") or 0))
    ]
    share = median(shares[-_LAST_VISITS:]) if shares else _FIRST_SHARE
    return max(1, int(min(share, 0.9) * planned_trials))
