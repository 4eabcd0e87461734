"""How often the hand moves for imagery, and how often for nothing. Light to import."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from miapp.evaluation.scores import ALPHA, wilson_interval


@dataclass(frozen=True)
class Detection:
    tries: int
    latencies_s: tuple[float, ...]  # one for each hit
    rests: int
    false_activations: int
    wrong_hand: int | None = None  # tries in which another movement would have been activated
    rest_was_cued: bool = True
    rhythm_weakens: bool | None = None  # asked only where it was not
    sequential_p: float | None = None  # of the test that ended the calibration early
    concealed: bool = False  # the tries' movements may be sham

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
        """Fisher's exact test, one-sided. It would not hold after stopping on success."""
        if self.sequential_p is not None and (self.hit_rate or 0) > (self.false_rate or 0):
            return self.sequential_p
        fired = self.hits + self.false_activations
        ways = (
            math.comb(self.tries, hits) * math.comb(self.rests, fired - hits)
            for hits in range(self.hits, min(fired, self.tries) + 1)
        )
        return sum(ways) / math.comb(self.tries + self.rests, fired)

    @property
    def passes(self) -> bool:
        return self.p_value <= ALPHA and self.rhythm_weakens is not False

    def counts(self, *, live: bool) -> str:
        moved = "moved" if live else "would have moved"
        tries = f"The hand {moved} in {self.hits} of {self.tries} tries"
        if not self.rests:
            return f"{tries}."
        return (
            f"{tries}, and {'would have ' * live}in {self.false_activations} of {self.rests} rests."
        )

    @property
    def meaning(self) -> str:
        if self.concealed:
            return "In a blinded study, miapp does not say whether that followed the EEG."
        if not self.rests:
            return "Without trials of rest, there is no telling whether that was earned."
        if self.passes:
            return "That is beyond chance."
        if self.p_value <= ALPHA:
            return "But the motor rhythm does not weaken, so it may come from seeing the cue."
        if (self.hit_rate or 0) > (self.false_rate or 0):
            return "With so few trials, luck alone can give that difference."
        return "That is no better than chance."

    @property
    def uncertainty(self) -> str:
        def likely(interval: Sequence[float]) -> str:
            return f"{interval[0]:.0%} to {interval[1]:.0%}"

        rests = f", and {likely(self.false_interval)} of rests" if self.rests else ""
        return f"Over many trials, expect {likely(self.hit_interval)} of tries{rests}."

    def verdict(self, *, live: bool = False) -> str:
        return f"{self.counts(live=live)} {self.meaning} {self.uncertainty}"
