"""How often the hand moves for imagery, and how often for nothing. Light to import."""

import math
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Any

from miapp.evaluation.scores import ALPHA, wilson_interval
from miapp.language import listed, sentences, tr, tr_plural
from miapp.language.names import class_name

HANDS = ("left", "right")
_LEAD = 0.2  # of the hits' share over the rests'; more trials may yet prove such a one
ONE_HAND_IS_ENOUGH = tr(
    "Imagery of one hand alone can give a high accuracy, so it says nothing of the affected hand."
)


@dataclass(frozen=True)
class Detection:
    """The counts are of all movements. The test and the words are the affected hand's, if any."""

    tries: int
    latencies_s: tuple[float, ...]  # one for each hit
    rests: int
    false_activations: int
    wrong_hand: int | None = None  # tries in which another movement would have been activated
    rest_was_cued: bool = True
    rhythm_weakens: bool | None = None  # asked only where it was not, or muscle joined in
    sequential_p: float | None = None  # allows for an early end, or for earlier tries
    cut_rests: int = 0  # calm until bad signal ended them, which proves nothing
    # Each against the rests that were scored as it. The second model format did not keep them.
    by_movement: dict[str, "Detection"] = field(default_factory=dict, hash=False)
    affected: str | None = None

    @classmethod
    def from_plain(cls, values: dict[str, Any]) -> "Detection":
        """From the JSON of `dataclasses.asdict`."""
        parts = {name: cls.from_plain(part) for name, part in values["by_movement"].items()}
        return replace(cls(**values), latencies_s=tuple(values["latencies_s"]), by_movement=parts)

    def for_side(self, side: str | None) -> "Detection":
        """As it bears on a patient with that affected side, which matters if a hand was cued."""
        has_hand = any(hand in self.by_movement for hand in HANDS)
        return replace(self, affected=side if has_hand else None)

    @property
    def leading(self) -> "Detection":
        """The affected hand's part, or else the whole."""
        if self.affected is None:
            return self
        return self.by_movement.get(self.affected, Detection(0, (), 0, 0))

    @property
    def others(self) -> dict[str, "Detection"]:
        """The movements that are shown beside the affected hand."""
        if self.affected is None:
            return {}
        return {name: part for name, part in self.by_movement.items() if name != self.affected}

    @property
    def detected_instead(self) -> list[str]:
        """The movements that pass, where the affected hand does not."""
        if self.passes or not self.leading.tries:
            return []
        others = self.others
        if not self.leading.has_lead:  # live, few rests are scored as the other movements
            others = {name: self._with_all_rests(part) for name, part in others.items()}
        return [name for name, part in others.items() if part.passes]

    def _with_all_rests(self, part: "Detection") -> "Detection":
        if part.rests == self.rests:
            return part
        return replace(
            part,
            rests=self.rests,
            false_activations=self.false_activations,
            cut_rests=self.cut_rests,
        )

    def with_sequential_p(self, p_value: float) -> "Detection":
        """For the leading part, on which the calibration ended early."""
        if self.affected is None:
            return replace(self, sequential_p=p_value)
        part = replace(self.leading, sequential_p=p_value)
        return replace(self, by_movement=self.by_movement | {self.affected: part})

    def discounted(self, factor: float) -> "Detection":
        """With every p-value so many times higher."""
        return replace(
            self,
            sequential_p=min(factor * self.for_side(None).p_value, 1.0),
            by_movement={name: part.discounted(factor) for name, part in self.by_movement.items()},
        )

    @property
    def has_muscle(self) -> bool:
        """Whether it was found to join in the tries, without spoiling them."""
        return self.rest_was_cued and self.rhythm_weakens is not None

    @property
    def hits(self) -> int:
        return len(self.latencies_s)

    @property
    def hit_rate(self) -> float | None:
        return self.hits / self.tries if self.tries else None

    @property
    def false_rate(self) -> float | None:
        return self.false_activations / self.rests if self.rests else None

    @property
    def has_lead(self) -> bool:
        return (self.hit_rate or 0) - (self.false_rate or 0) >= _LEAD

    @property
    def wrong_hand_rate(self) -> float | None:
        return self.wrong_hand / self.tries if self.wrong_hand is not None and self.tries else None

    @property
    def median_latency_s(self) -> float | None:
        return median(self.latencies_s) if self.latencies_s else None

    @property
    def hit_interval(self) -> tuple[float, float]:
        return wilson_interval(self.hits, self.tries)

    @property
    def false_interval(self) -> tuple[float, float]:
        return wilson_interval(self.false_activations, self.rests)

    @property
    def p_value(self) -> float:
        """Fisher's exact test, one-sided. Another test can raise it, and never lower it."""
        if self.affected is not None:
            return self.leading.p_value
        fired, rests = self.hits + self.false_activations, self.rests - self.cut_rests
        ways = (
            math.comb(self.tries, hits) * math.comb(rests, fired - hits)
            for hits in range(self.hits, min(fired, self.tries) + 1)
        )
        return max(sum(ways) / math.comb(self.tries + rests, fired), self.sequential_p or 0.0)

    @property
    def passes(self) -> bool:
        return self.p_value <= ALPHA and self.leading.rhythm_weakens is not False

    @property
    def subject(self) -> str:
        """Whose figure leads, as a label."""
        if self.affected == "left":
            return tr("Affected left hand")
        return tr("Affected right hand") if self.affected else tr("Hand")

    def counts(self, *, live: bool) -> str:
        own, in_words = self.leading, moved_in_words if live else _would_have_moved
        false = own.false_activations
        if self.affected:
            # Translators: a rest is a trial in which the patient is cued not to try.
            rests = tr_plural(
                "The affected hand would have moved in {false} of {count} rest.",
                "The affected hand would have moved in {false} of {count} rests.",
                own.rests,
                false=false,
            )
        else:
            # Translators: "it" is the hand of the sentence before.
            rests = tr_plural(
                "It would have moved in {false} of {count} rest.",
                "It would have moved in {false} of {count} rests.",
                own.rests,
                false=false,
            )
        tries = in_words(self.affected, own.hits, own.tries)
        return sentences(tries, self._others_in_words(), rests if own.rests else "")

    def counts_in_sham(self) -> str:
        own = self.leading
        rests = tr_plural(
            "Imagery was detected in {false} of {count} rest.",
            "Imagery was detected in {false} of {count} rests.",
            own.rests,
            false=own.false_activations,
        )
        tries = _was_detected(self.affected, own.hits, own.tries)
        return sentences(tries, self._others_in_words(), rests if own.rests else "")

    def _others_in_words(self) -> str:
        parts = [limb(name) + ": " + out_of(d.hits, d.tries) for name, d in self.others.items()]
        return (
            tr("(To compare, {other_movements}.)", other_movements=listed(parts)) if parts else ""
        )

    @property
    def meaning(self) -> str:
        if self.affected is not None:
            return sentences(self.leading.meaning, _only_detected(self.detected_instead))
        if not self.tries:
            return tr("Without a try, there is nothing to judge.")
        if not self.rests:
            return tr("Without trials of rest, there is no telling whether that was earned.")
        if self.passes:
            return tr("That is beyond chance.")
        if self.p_value <= ALPHA and self.has_muscle:
            return tr("But the motor rhythm does not weaken, so it may come from muscle.")
        if self.p_value <= ALPHA:
            return tr("But the motor rhythm does not weaken, so it may come from seeing the cue.")
        if self.has_lead:
            return tr("With so few trials, luck alone can give that difference.")
        return tr("That is no better than chance.")

    @property
    def uncertainty(self) -> str:
        own = self.leading
        ends = dict(zip(("low", "high"), own.hit_interval, strict=True))
        if not own.rests and self.affected:
            return tr(
                "Over many trials, expect {low:.0%} to {high:.0%} of the affected hand's tries.",
                **ends,
            )
        if not own.rests:
            return tr("Over many trials, expect {low:.0%} to {high:.0%} of tries.", **ends)
        ends["rest_low"], ends["rest_high"] = own.false_interval
        if self.affected:
            return tr(
                "Over many trials, expect {low:.0%} to {high:.0%} of the affected hand's tries, "
                "and {rest_low:.0%} to {rest_high:.0%} of rests.",
                **ends,
            )
        return tr(
            "Over many trials, expect {low:.0%} to {high:.0%} of tries, and {rest_low:.0%} to "
            "{rest_high:.0%} of rests.",
            **ends,
        )

    def verdict(self, *, live: bool = False) -> str:
        uncertainty = self.uncertainty if self.leading.tries else ""
        return sentences(self.counts(live=live), self.meaning, uncertainty)


def limb(movement: str) -> str:
    """A name that stands by itself."""
    return {"left": tr("left hand"), "right": tr("right hand")}.get(movement, class_name(movement))


def out_of(part: int, whole: int) -> str:
    return tr("{part:d} of {whole:d}", part=part, whole=whole)


def moved_in_words(affected: str | None, hits: int, tries: int) -> str:
    if affected == "left":
        return tr_plural(
            "The affected left hand moved in {hits} of {count} try.",
            "The affected left hand moved in {hits} of {count} tries.",
            tries,
            hits=hits,
        )
    if affected == "right":
        return tr_plural(
            "The affected right hand moved in {hits} of {count} try.",
            "The affected right hand moved in {hits} of {count} tries.",
            tries,
            hits=hits,
        )
    return tr_plural(
        "The hand moved in {hits} of {count} try.",
        "The hand moved in {hits} of {count} tries.",
        tries,
        hits=hits,
    )


def _would_have_moved(affected: str | None, hits: int, tries: int) -> str:
    if affected == "left":
        return tr_plural(
            "The affected left hand would have moved in {hits} of {count} try.",
            "The affected left hand would have moved in {hits} of {count} tries.",
            tries,
            hits=hits,
        )
    if affected == "right":
        return tr_plural(
            "The affected right hand would have moved in {hits} of {count} try.",
            "The affected right hand would have moved in {hits} of {count} tries.",
            tries,
            hits=hits,
        )
    return tr_plural(
        "The hand would have moved in {hits} of {count} try.",
        "The hand would have moved in {hits} of {count} tries.",
        tries,
        hits=hits,
    )


def _was_detected(affected: str | None, hits: int, tries: int) -> str:
    if affected == "left":
        return tr_plural(
            "Imagery of the affected left hand was detected in {hits} of {count} try.",
            "Imagery of the affected left hand was detected in {hits} of {count} tries.",
            tries,
            hits=hits,
        )
    if affected == "right":
        return tr_plural(
            "Imagery of the affected right hand was detected in {hits} of {count} try.",
            "Imagery of the affected right hand was detected in {hits} of {count} tries.",
            tries,
            hits=hits,
        )
    return tr_plural(
        "Imagery was detected in {hits} of {count} try.",
        "Imagery was detected in {hits} of {count} tries.",
        tries,
        hits=hits,
    )


def _only_detected(movements: list[str]) -> str:
    if movements == ["left"]:
        return tr("Only imagery of the left hand is detected.")
    if movements == ["right"]:
        return tr("Only imagery of the right hand is detected.")
    names = listed(map(limb, movements), "and")
    return tr("Only this imagery is detected: {movements}.", movements=names) if movements else ""
