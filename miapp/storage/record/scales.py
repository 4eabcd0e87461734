"""Clinical scales: their names, ranges and direction, and which scores they can give."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Protocol

from miapp.errors import MiappError
from miapp.language import formatted, listed, sentences, shown, tr, tr_context
from miapp.storage.record.records import ClinicalScore, from_plain
from miapp.storage.typed import check_past, plain, read_number

_KEY = "scales"
_FORMAT_VERSION = 1
_ONE_PLUS = 1.5  # how the modified Ashworth's grade between 1 and 2 is stored
# Translators: typed and shown in place of a time, for a test that the patient could not do.
UNABLE = tr("unable")
# Translators: the unit of a clinical score, after a number.
POINTS = tr("points")
# Translators: the wooden cubes of the Box and Block test, after a number.
_BLOCKS = tr_context("Box and Block", "blocks")
_UNABLE_WORDS = "unable|not able|not possible|nicht m[oö]glich|incapaz|无法完成"  # English
_UNITS: dict[str, str] = {
    POINTS: "points?|pts?|punkte?|puntos?|分",
    _BLOCKS: "blocks?",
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
    unit: str = POINTS
    step: float = 0  # 0 for any number
    has_one_plus: bool = False

    @property
    def is_timed(self) -> bool:
        """No number then stands for a test that could not be done."""
        return self.unit == "s"

    @property
    def span(self) -> str:
        if self.has_one_plus:
            return listed(("0", "1", "1+", "2", "3", "4"), "or")
        if self.highest is None and self.is_timed:
            return tr("seconds, or “{unable}”", unable=UNABLE)
        if self.highest is None and self.unit:
            return tr("{lowest:g} or more {unit}", lowest=self.lowest, unit=self.unit)
        if self.highest is None:
            return tr("{lowest:g} or more", lowest=self.lowest)
        span = tr("{lowest:g} to {highest:g}", lowest=self.lowest, highest=self.highest)
        span = sentences(span, self.unit)
        if self.step in (0, 1):
            return span
        # Translators: here and below, {span} is what a scale takes, such as "0 to 66 points".
        return tr("{span} in steps of {step:g}", span=span, step=self.step)

    @property
    def summary(self) -> str:
        if self.higher_is_better:
            return tr("{span}; higher is better", span=self.span)
        return tr("{span}; lower is better", span=self.span)

    def show(self, value: float | None) -> str:
        if value is None:
            return UNABLE
        return "1+" if self.has_one_plus and value == _ONE_PLUS else formatted(value, ".12g")

    def covers(self, value: float | None) -> bool:
        if value is None:
            return self.is_timed
        return self.lowest <= value <= (math.inf if self.highest is None else self.highest)

    def read(self, text: str) -> float | None:
        """Takes `23`, `23/66`, `23 points`, `41,5 s`, `1:05`, `1+` and `unable`, where they fit."""
        words = plain(text)
        if re.fullmatch(_UNABLE_WORDS, words) or words == plain(shown(UNABLE)):
            self.check(None)
            return None
        if self.has_one_plus and words.replace(" ", "") in ("1+", "+1"):
            return _ONE_PLUS
        if self.unit == "s" and (time := re.fullmatch(r"(\d+):([0-5]\d(?:[.,]\d\d?)?)", words)):
            return 60 * int(time[1]) + read_number(time[2])
        unit = re.escape(plain(shown(self.unit)))
        if self.unit in _UNITS:
            unit += f"|{_UNITS[self.unit]}"
        words = re.sub(rf"(?<=\d) ?(?:{unit})$", "", words)
        if part := re.fullmatch(r"(\S+?) ?(?:/|out of|of|von|de) ?([\d.,]+)", words):
            if read_number(part[2]) != self.highest:
                raise MiappError(
                    tr(
                        "'{text}' is out of {highest}, but {scale} takes {span}.",
                        text=text,
                        highest=part[2],
                        scale=self.name,
                        span=self.span,
                    ),
                    tr("Check the scale, or add the one that was used as a new scale."),
                )
            words = part[1]
        return read_number(words, self.highest)

    def check(self, value: float | None, *, in_steps: bool = True) -> None:
        if value is None:
            if self.is_timed:
                return
            raise MiappError(
                tr(
                    "Only a timed test can be “{unable}”, and {scale} takes {span}.",
                    unable=UNABLE,
                    scale=self.name,
                    span=self.span,
                ),
                tr("Enter the score that the patient reached."),
            )
        is_step = not (in_steps and self.step) or value % self.step == 0
        is_grade = is_step or (self.has_one_plus and value == _ONE_PLUS)
        if not (self.covers(value) and is_grade) or (self.unit == "s" and value == 0):
            facts = {"scale": self.name, "score": value, "span": self.span}
            is_fraction = self.covers(value) and self.step == 1 and not self.has_one_plus
            raise MiappError(
                tr("{scale} cannot be {score:.12g}: it takes {span}, in whole numbers.", **facts)
                if is_fraction
                else tr("{scale} cannot be {score:.12g}: it takes {span}.", **facts),
                tr("Check the score. For another version of the scale, add a new scale."),
            )


# Translators: clinical scales. Use the usual short name, with no bracket, comma or colon.
FUGL_MEYER = Scale(tr("Fugl-Meyer upper extremity"), 0, 66, step=1)
ARAT = Scale("ARAT", 0, 57, step=1)
BOX_AND_BLOCK = Scale(tr("Box and Block"), 0, 150, unit=_BLOCKS, step=1)
NINE_HOLE_PEG = Scale(tr("Nine-Hole Peg"), higher_is_better=False, unit="s")
ASHWORTH = Scale(tr("Modified Ashworth"), 0, 4, False, unit="", step=1, has_one_plus=True)
BARTHEL = Scale("Barthel", 0, 100, step=5)  # English: a name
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
    own = [from_plain(Scale, one) for one in registry.recall(_KEY).get("own", [])]
    units = {unit: unit for unit in _UNITS}
    return [*STANDARD, *(replace(one, unit=units.get(one.unit, one.unit)) for one in own)]


def scale_title(stored: str) -> str:
    """A standard name can be translated. A side or a muscle after it stays as it was typed."""
    name, rest = _name_and_rest(stored)
    return next((scale.name + rest for scale in STANDARD if scale.name == name), stored)


def stored_scale_name(typed: str) -> str:
    """With the English for a standard name that is typed as it is shown."""
    name, rest = _name_and_rest(typed)
    translated = (scale for scale in STANDARD if shown(scale.name) != scale.name)
    return next((s.name + rest for s in translated if _key(shown(s.name)) == _key(name)), typed)


def stored_unit(typed: str) -> str:
    return next((unit for unit in _UNITS if shown(unit) == typed), typed)


def add_scale(registry: _Store, scale: Scale) -> None:
    """A scale of the clinic's own. It takes the place of an own scale of the same name."""
    if not _key(scale.name):
        raise MiappError(tr("The scale has no name."), tr("Enter one."))
    if any(_key(stored_scale_name(scale.name)) == _key(standard.name) for standard in STANDARD):
        raise MiappError(
            tr("{scale} is a standard scale.", scale=scale.name), tr("Give yours another name.")
        )
    if not (
        math.isfinite(scale.lowest) and (scale.highest is None or scale.highest > scale.lowest)
    ):
        raise MiappError(tr("The highest score is not above the lowest."), tr("Check both."))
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
            raise MiappError(tr("A clinical score lacks its scale or a number."), tr("Fill it in."))
        check_past(score.day)
        if scale:
            # A loose name may stand for a version that is scored in other steps.
            scale.check(score.value, in_steps=_named(score.scale, scales) is not None)


def _named(name: str, scales: Sequence[Scale]) -> Scale | None:
    """Also with a side or a muscle after it, as in "Modified Ashworth (wrist)"."""
    by_key = {_key(scale.name): scale for scale in scales}
    return by_key.get(_key(name)) or by_key.get(_key(re.split("[(,:]", plain(name))[0]))


def _name_and_rest(text: str) -> tuple[str, str]:
    name = re.split("[(,:（，：]", text)[0].rstrip()
    return name, text[len(name) :]


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", plain(name))
