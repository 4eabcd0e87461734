"""What the released versions kept in files, and the registry now keeps in tables."""

import json
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from miapp.errors import MiappError
from miapp.formats.runfile.layout import HEADER_ELEMENT, TRIGGER, StreamId

WELLBEING_FILE = "wellbeing.json"
# Version 0.1 did not say whether a run was practice, so its amplifier's name must.
_PRACTICE_NAMES = (  # English
    "Simulated patient",
    "Replayed recording",
    "BrainFlow Synthetic",
    "BrainFlow Playback",
)
_DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, SyntaxError, MiappError)


@dataclass(frozen=True)
class RunHeader:
    metadata: dict[str, Any]
    began: datetime

    @property
    def is_practice(self) -> bool:
        by_name = is_practice_device(self.metadata.get("device", ""))
        return bool(self.metadata.get("practice", by_name))


def is_practice_device(device: str) -> bool:
    return device.startswith(_PRACTICE_NAMES)


def run_header(path: Path) -> RunHeader | None:
    """None for a file that is away or cannot be read, as with the other readers here."""
    if not path.is_file():
        return None
    from miapp.formats.xdf.streams import XdfFile

    try:
        header = XdfFile(path).header
        return RunHeader(
            metadata=json.loads(header.findtext(f"{HEADER_ELEMENT}/run", ""))["metadata"],
            began=datetime.fromisoformat(header.findtext("datetime", "")).replace(tzinfo=None),
        )
    except _DAMAGE:
        return None


def logged_pulses(path: Path, header: RunHeader) -> list[dict[str, Any]] | None:
    from miapp.formats.xdf.streams import XdfFile

    pulses: list[dict[str, Any]] = []
    try:
        streams = XdfFile(path).load([StreamId.MARKERS, StreamId.LOG], past_damage=True)
        start = min((s.stamps[0] for s in streams.values() if len(s.stamps)), default=0.0)
        log, switched_on = streams[StreamId.LOG], 0.0
        for stamp, (text,) in zip(log.stamps, log.values, strict=True):
            if (entry := _trigger_entry(text)) is None:
                continue
            if pulses and not pulses[-1]["ended"]:
                lasted_s = entry.get("lasted_s", stamp - switched_on)  # 0.1 logged only the times
                pulses[-1].update(lasted_s=float(lasted_s), ended=True)
            if entry["on"]:
                switched_on = stamp
                began = header.began + timedelta(seconds=stamp - start)
                pulses.append({"label": entry["on"], "began": began, "lasted_s": 0, "ended": False})
    except _DAMAGE:
        return None
    return pulses


def _trigger_entry(text: str) -> dict[str, Any] | None:
    """None too for a damaged one, which must not cost the rest."""
    try:
        entry = json.loads(text)
        return entry if entry["kind"] == TRIGGER and "on" in entry else None
    except _DAMAGE:
        return None


def told_wellbeing(path: Path) -> tuple[list[dict[str, Any]], list[dict[str, Any]]] | None:
    """The answers, and the adverse events."""
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        if stored["format_version"] != 1:
            return None
        answers = [
            {"question": str(a["question"]), **{k: int(a[k]) for k in ("answer", "after_runs")}}
            for a in stored["answers"]
        ]
        events = [
            {key: str(event[key]) for key in ("time", "severity", "words")}
            for event in stored["adverse_events"]
        ]
    except _DAMAGE:
        return None
    return answers, events
