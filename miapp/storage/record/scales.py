"""Clinical scales: their names, ranges and direction, and which scores they can give."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Protocol

from miapp.errors import MiappError
from miapp.storage.record.records import ClinicalScore, from_plain
from miapp.storage.typed import check_past, plain, read_number

_KEY = "scales"
_FORMAT_VERSION = 1
_ONE_PLUS = 1.5  # how the modified Ashworth's grade between 1 and 2 is stored
UNABLE = "unable"
_UNABLE_WORDS = "unable|not able|not possible|nicht m[oö]glich|incapaz|无法完成"
_UNITS = {
    "points": "points?|pts?|punkte?|puntos?|分",
    "blocks": "blocks?",
    "s": "s|sec|seconds?|秒",
}


class _Store(Protocol):
    """The registry, which imports this module."""

    def recall(self, key: str) -> dict[str, Any]: ...
    def remember(self, key: str, values: dict[str, Any]) -> None: ...


@dataclass(frozen=True)
class Scale:
    name: str
    lowest: float = 0
    highest: float | None = None
    higher_is_better: bool = True
    unit: str = "points"
    step: float = 0  # 0 for any number
    has_one_plus: bool = False

    @property
    def is_timed(self) -> bool:
        """No number then stands for a test that could not be done."""
        return self.unit == "s"

    @property
    def span(self) -> str:
        if self.has_one_plus:
            return "0, 1, 1+, 2, 3 or 4"
        if self.highest is None and self.is_timed:
            return f"seconds, or “{UNABLE}”"
        if self.highest is None:
            return f"{self.lowest:g} or more {self.unit}".strip()
        steps = f" in steps of {self.step:g}" if self.step not in (0, 1) else ""
        return f"{self.lowest:g} to {self.highest:g} {self.unit}".strip() + steps

    @property
    def summary(self) -> str:
        return f"{self.span}; {'higher' if self.higher_is_better else 'lower'} is better"

    def show(self, value: float | None) -> str:
        if value is None:
            return UNABLE
        return "1+" if self.has_one_plus and value == _ONE_PLUS else f"{value:.12g}"

    def covers(self, value: float | None) -> bool:
        if value is None:
            return self.is_timed
        return self.lowest <= value <= (math.inf if self.highest is None else self.highest)

    def read(self, text: str) -> float | None:
        """Takes `23`, `23/66`, `23 points`, `41,5 s`, `1:05`, `1+` and `unable`, where they fit."""
        words = plain(text)
        if re.fullmatch(_UNABLE_WORDS, words):
            self.check(None)
            return None
        if self.has_one_plus and words.replace(" ", "") in ("1+", "+1"):
            return _ONE_PLUS
        if self.unit == "s" and (time := re.fullmatch(r"(\d+):([0-5]\d(?:[.,]\d\d?)?)", words)):
            return 60 * int(time[1]) + read_number(time[2])
        unit = _UNITS.get(self.unit, re.escape(plain(self.unit)))
        words = re.sub(rf"(?<=\d) ?(?:{unit})$", "", words)
        if part := re.fullmatch(r"(\S+?) ?(?:/|out of|of|von|de) ?([\d.,]+)", words):
            if read_number(part[2]) != self.highest:
                raise MiappError(
                    f"'{text}' is out of {part[2]}, but {self.name} takes {self.span}.",
                    "Check the scale, or add the one that was used as a new scale.",
                )
            words = part[1]
        return read_number(words, self.highest)

    def check(self, value: float | None, *, in_steps: bool = True) -> None:
        if value is None:
            if self.is_timed:
                return
            raise MiappError(
                f"Only a timed test can be “{UNABLE}”, and {self.name} takes {self.span}.",
                "Enter the score that the patient reached.",
            )
        is_step = not (in_steps and self.step) or value % self.step == 0
        is_grade = is_step or (self.has_one_plus and value == _ONE_PLUS)
        if not (self.covers(value) and is_grade) or (self.unit == "s" and value == 0):
            whole = ", in whole numbers" if self.covers(value) and self.step == 1 else ""
            raise MiappError(
                f"{self.name} cannot be {value:.12g}: it takes {self.span}"
                f"{'' if self.has_one_plus else whole}.",
                "Check the score. For another version of the scale, add a new scale.",
            )


FUGL_MEYER = Scale("Fugl-Meyer upper extremity", 0, 66, step=1)
ARAT = Scale("ARAT", 0, 57, step=1)
BOX_AND_BLOCK = Scale("Box and Block", 0, 150, unit="blocks", step=1)
NINE_HOLE_PEG = Scale("Nine-Hole Peg", higher_is_better=False, unit="s")
ASHWORTH = Scale("Modified Ashworth", 0, 4, False, unit="", step=1, has_one_plus=True)
BARTHEL = Scale("Barthel", 0, 100, step=5)
STANDARD = (FUGL_MEYER, ARAT, BOX_AND_BLOCK, NINE_HOLE_PEG, ASHWORTH, BARTHEL)

# Names that people type, without their spaces and signs.
_OTHER_NAMES = {
    FUGL_MEYER: "fuglmeyer(assessment)?(arm|ue|ul|upperlimb|upperextremity)?|fma(ue|ul)?",
    ARAT: "actionresearcharm(test)?",
    BOX_AND_BLOCK: "box(and)?blocks?(test)?|bbt",
    NINE_HOLE_PEG: "(nine|9)holepeg(test)?|[9n]hpt",
    ASHWORTH: "(modified)?ashworth(scale)?",  # "MAS" is also the Motor Assessment Scale
    BARTHEL: "barthelindex",
}


def known_scales(registry: _Store) -> list[Scale]:
    """The standard ones, then the clinic's own."""
    return [*STANDARD, *(from_plain(Scale, own) for own in registry.recall(_KEY).get("own", []))]


def add_scale(registry: _Store, scale: Scale) -> None:
    """A scale of the clinic's own. It takes the place of an own scale of the same name."""
    if not _key(scale.name):
        raise MiappError("The scale has no name.", "Enter one.")
    if any(_key(scale.name) == _key(standard.name) for standard in STANDARD):
        raise MiappError(f"{scale.name} is a standard scale.", "Give yours another name.")
    if not (
        math.isfinite(scale.lowest) and (scale.highest is None or scale.highest > scale.lowest)
    ):
        raise MiappError("The highest score is not above the lowest.", "Check both.")
    others = [
        s for s in known_scales(registry)[len(STANDARD) :] if _key(s.name) != _key(scale.name)
    ]
    own = [asdict(one) for one in (*others, scale)]
    registry.remember(_KEY, {"format_version": _FORMAT_VERSION, "own": own})


def find_scale(
    name: str, scales: Sequence[Scale], values: Iterable[float | None] = ()
) -> Scale | None:
    """The scale that `name` means, unless stored `values` show that it meant another."""
    by_other_name = (s for s, names in _OTHER_NAMES.items() if re.fullmatch(names, _key(name)))
    scale = _named(name, scales) or next(by_other_name, None)
    return scale if scale and all(map(scale.covers, values)) else None


def show_score(score: ClinicalScore, scales: Sequence[Scale]) -> str:
    return (find_scale(score.scale, scales) or Scale(score.scale)).show(score.value)


def check_scores(
    scores: Sequence[ClinicalScore], stored: Sequence[ClinicalScore], scales: Sequence[Scale]
) -> None:
    """Those already `stored` pass as they are."""
    for score in Counter(scores) - Counter(stored):
        scale = find_scale(score.scale, scales)
        has_value = bool(scale) if score.value is None else math.isfinite(score.value)
        if not score.scale.strip() or not has_value:
            raise MiappError("A clinical score lacks its scale or a number.", "Fill it in.")
        check_past(score.day)
        if scale:
            # A loose name may stand for a version that is scored in other steps.
            scale.check(score.value, in_steps=_named(score.scale, scales) is not None)


def _named(name: str, scales: Sequence[Scale]) -> Scale | None:
    """Also with a side or a muscle after it, as in "Modified Ashworth (wrist)"."""
    by_key = {_key(scale.name): scale for scale in scales}
    return by_key.get(_key(name)) or by_key.get(_key(re.split("[(,:]", plain(name))[0]))


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", plain(name))
