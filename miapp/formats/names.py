"""What the names of files tell."""

import re
from pathlib import Path


def natural_order(path: Path) -> list[str]:
    """A sort key that puts run 2 before run 10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", str(path))]
