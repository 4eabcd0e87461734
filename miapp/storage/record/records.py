"""What the registry holds."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from datetime import date, datetime
from enum import StrEnum
from pathlib import Path
from typing import Any, TypeVar

Plain = TypeVar("Plain")
MODEL_SUFFIX = ".mimodel"
REAL, SHAM = "real", "sham"
MISSING = "missing"  # the state of a run that a crash cut off, until its file can be read


@dataclass(frozen=True)
class Patient:
    pseudonym: str
    affected_side: str | None = None  # "left" or "right": the weak side of the body
    stroke_date: date | None = None
    notes: str = ""
    language: str = "en"
    archived: bool = False
    id: str = ""  # random; the only thing about a patient that paths and logs may show


@dataclass(frozen=True)
class ClinicalScore:
    day: date
    scale: str
    value: float | None  # None: the patient was unable to do a timed test

    @property
    def is_unable(self) -> bool:
        return self.value is None


@dataclass(frozen=True)
class VisitRecord:
    id: int
    patient_id: str
    number: int
    started: datetime
    notes: str
    finished: bool


class RunKind(StrEnum):
    CALIBRATION = "calibration"
    FEEDBACK = "feedback"
    WATCHED = "watched"  # the hand moves by itself, so nothing in it is earned


@dataclass(frozen=True)
class Purpose:
    """What a run is for. It never changes, even when the run is moved."""

    patient_id: str  # for whom it was recorded; empty once that patient is deleted
    practice: bool = False  # the EEG is not the patient's
    trial: str = ""  # the controlled trial's name
    arm: str = field(default=REAL, repr=False)  # kept out of logs and tracebacks
    affected_side: str | None = None


@dataclass(frozen=True)
class RunRecord:
    id: int
    visit_id: int
    number: int
    kind: RunKind
    path: Path
    n_trials: int
    state: str  # "recording", "finished", or after a crash "recovered" or MISSING
    overruled: dict[int, bool]  # by a trial's number in the file: is it used for training?
    purpose: Purpose
    aside: str = ""  # why it is set aside, if it is
    why_overruled: dict[int, str] = field(default_factory=dict)

    @property
    def practice(self) -> bool:
        return self.purpose.practice

    @property
    def is_sham(self) -> bool:
        return self.purpose.arm == SHAM

    @property
    def may_teach(self) -> bool:
        """Whether a model may learn from it. Watching a hand move weakens the same rhythms."""
        return bool(self.n_trials) and self.kind is not RunKind.WATCHED

    @property
    def has_ended(self) -> bool:
        return self.state not in ("recording", MISSING)


@dataclass(frozen=True)
class Basis:
    """What a model rests on. Runs are given by their ids."""

    learnt: tuple[int, ...] = ()
    scored: tuple[int, ...] = ()
    left_out: dict[str, int] = field(default_factory=dict, hash=False)  # of those trials, by why
    tries: int = 1  # which try on those trials it was
    is_update: bool = False  # the model before it, with a feedback run taken in
    is_guess: bool = False  # the first format recorded none of this


@dataclass(frozen=True)
class ModelRecord:
    id: int
    visit_id: int
    path: Path
    device: str  # whose EEG it learnt from
    practice: bool = False
    basis: Basis = field(default_factory=Basis)


@dataclass(frozen=True)
class Preferences:
    """A patient's last set-up, offered at the next visit."""

    device: str = ""
    practice: bool = False  # whether that device's EEG is not the patient's
    excluded: tuple[str, ...] = ()
    protocol: dict[str, Any] = field(default_factory=dict)
    method: str = ""
    method_settings: dict[str, Any] = field(default_factory=dict)
    centred: bool = False
    show_bar: bool = False
    move_hand: bool = True
    spoken: bool = False
    movement: str = "open"
    task: str = "imagine"  # or "attempt"
    skin: str = "medium"
    video: str = ""  # a file in the patient's folder, shown in place of the drawn hands
    video_hand: str = ""  # which hand it shows; "" if it is never mirrored
    positive_only: bool = False
    difficulty: str = "normal"
    sham: bool = False  # for the next run alone; a controlled trial allocates its own
    sham_lasts: bool = False  # the tick is from version 0.1, and stays until it is taken off
    plan: dict[str, Any] = field(default_factory=dict)  # a CoursePlan, if there is one
    damaged_side_only: bool = False  # the detector reads only the hemisphere of the stroke
    adapt: bool = True
    end_early: bool = True
    feedback_at_once: bool = False
    use_earlier_visits: bool = True


@dataclass(frozen=True)
class DeviceSettings:
    names: tuple[str, ...] = ()
    unit: str = ""
    cue_offset_ms: float = 0.0  # how much later a cue shows in the EEG than its marker says


@dataclass(frozen=True)
class Settings:
    search_network: bool = False
    screen: int = -1  # -1: a screen other than the operator's if there is one, else a window
    monitor: str = ""  # that screen's name and corner, which outlast a change of its number
    monitor_at: tuple[int, ...] = ()
    full_screen: bool = True
    photodiode: bool = False
    theme: str = "system"
    language: str = ""  # the therapist's; blank: the system's
    details: bool | None = None  # the researcher's plots; None: unless the protocol is clinical
    trigger_port: str = ""
    trigger_baud: int = 115_200
    trigger_threshold: float = 0.75
    trigger_longest_s: float = 3.0
    trigger_rest_s: float = 5.0


def from_plain(kind: type[Plain], values: dict[str, Any]) -> Plain:
    """A dataclass from its JSON or its row. What was stored before a field gets the default."""
    types = {f.name: f.type for f in fields(kind)}  # type: ignore[arg-type]
    return kind(**{k: _converted(types[k], v) for k, v in values.items() if k in types})


def _converted(kind: Any, value: Any) -> Any:
    if isinstance(value, list):
        return tuple(value)
    if isinstance(value, int) and kind is bool:
        return bool(value)
    if isinstance(value, str) and kind in _FROM_TEXT:
        return _FROM_TEXT[kind](value)
    return value


_FROM_TEXT: dict[Any, Callable[[str], Any]] = {
    datetime: datetime.fromisoformat,
    date: date.fromisoformat,
    date | None: date.fromisoformat,
    RunKind: RunKind,
}
