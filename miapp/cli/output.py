"""What a command hands back, and what it says on the way."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Result:
    values: dict[str, Any] = field(default_factory=dict)  # printed with --json
    text: str = ""  # printed without it
    status: int = 0


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def show_progress(fraction: float, step: str) -> None:
    print(f"[{fraction:4.0%}] {step}", file=sys.stderr, flush=True)


def table_text(cells: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
