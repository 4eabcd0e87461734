"""A table's columns, and what each is for, going by its name."""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal

import numpy as np

from miapp.eeg.channels import position, standard_name
from miapp.eeg.kinds import STIM
from miapp.eeg.roles import kind_by_name
from miapp.formats.readers.table.layout import Layout, is_unit
from miapp.formats.reading.text import is_number
from miapp.language import tr

Role = Literal["signal", "time", "marker", "trial", "rate", "other"]

_ROLES: dict[Role, str] = {  # English: matched in the columns' titles
    "rate": r"sampl\w* ?(rate|freq\w*)|sfreq|srate|fs",
    "time": r"(\w+ )?time ?(stamps?|s|ms|secs?|seconds)?( ?:.*)?|t|s|ms|secs?|seconds|datetime",
    "marker": r"(markers?|labels?|class(es)?|events?|trig(gers?)?|stim(ulus|ulation)?|cues?|sti"
    r"|elements|conditions?|targets?|annotations?|task|y)"
    r"( ?(channel|code|id|name|type|value|label|\d+))?",
    "trial": r"trial( ?(number|no|id|index))?",
    "other": r"(samples?|index|idx|id|n|no|row|pack\w+|epoch|run|session|subject|patient|date"
    r"|unnamed|not used|other|digital|analog|event|time ?stamp|dt|cnt|bat|valid|gyr)\b.*"
    r"|sample ?(index|number)",
}
_UNIT = re.compile(r"(.+?)\s*(?:[(\[]\s*([^)\]]*?)\s*[)\]]|[_ /]([uµμmn]V|ms))", re.IGNORECASE)
_CLOCK = re.compile(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")


@dataclass(eq=False)
class Column:
    number: int
    label: str
    unit: str
    role: Role
    is_text: bool
    values: np.ndarray = field(default_factory=lambda: np.empty(0))  # numbers, or places in `words`
    words: list[str] = field(default_factory=lambda: [""])
    is_clock: bool = False  # it holds times of day
    why: str = tr("by its name")  # if it is not EEG

    @property
    def title(self) -> str:
        return self.label or tr("column {number}", number=self.number)

    @property
    def is_electrode(self) -> bool:
        return position(standard_name(self.label)) is not None


def described_column(index: int, name: str, layout: Layout) -> Column:
    """Without its values."""
    label, unit = " ".join(name.split()), ""
    if found := _UNIT.fullmatch(label):
        within = found[2] or found[3] or ""
        if is_unit(within):
            label, unit = found[1], within
    if re.match(r"(?i)raw[ _]", label) and position(standard_name(label[4:])) is not None:
        label = label[4:]  # Mind Monitor's, beside the band powers of the same site
    key = re.sub(r"[\s_.-]+", " ", label.lower()).strip()
    role: Role = next((r for r, names in _ROLES.items() if re.fullmatch(names, key)), "signal")
    cells = [row[index] for _, row in layout.sample if index < len(row) and row[index].strip()]
    wordy = sum(not is_number(cell) for cell in cells) > len(cells) / 2
    is_added = layout.ends_in_markers and index == len(layout.header) - 1
    if is_added or (role == "signal" and kind_by_name(label) == STIM):
        role = "marker"
    # One that is blank or constant so far may hold words further down.
    column = Column(index + 1, label, unit, role, wordy or len(set(cells)) < 2)
    if role == "time" and wordy and clock_seconds(cells[0]) is None:
        column.role = "other"
    elif role in ("time", "rate") or column.is_electrode:
        column.is_text, column.is_clock = role == "rate" and wordy, role == "time" and wordy
    elif role == "marker" or key.startswith("event "):
        column.is_text = True
    return column


def clock_seconds(text: str) -> float | None:
    if clock := _CLOCK.fullmatch(text.strip()):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    try:
        moment = datetime.fromisoformat(text.strip())
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OSError, OverflowError):
        return None
