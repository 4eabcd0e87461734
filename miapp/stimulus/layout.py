"""Where the hands, the symbol and the bar lie, for the patient's screen and its preview alike.

Lengths are in screen heights, from the centre.
"""

import math
from dataclasses import dataclass

from miapp.stimulus import pictures

SIDES = {"left": -1, "right": 1}
_VIDEO_BOX = (0.46, 0.56)
_BAR_Y = 0.33
_REPETITIONS = 2  # of a movement that the screen makes by itself

Place = tuple[tuple[float, float], float]  # a picture's centre, and its height
Patch = tuple[tuple[float, float], tuple[float, float], str]  # a centre, a size and a colour


def acted_level(share: float) -> float:
    """Of a limb that moves by itself: out, held for a moment, and back, by the end of its time."""
    return min(max(0.5 - 0.65 * math.cos(2 * math.pi * _REPETITIONS * share), 0.0), 1.0)


@dataclass(frozen=True)
class Layout:
    centred: bool  # everything on the midline, for spatial neglect
    affected: str | None = None
    aspect: float = 16 / 9

    @property
    def symbol(self) -> Place:
        """Where the eyes rest."""
        return ((0, 0.195), 0.14) if self.centred else ((0, 0.06), 0.22)

    def hands(self, cued: str) -> list[str]:
        """Those on the table. On the midline there is room for one, which never changes sides."""
        return [self.affected or cued] if self.centred else list(SIDES)

    def arrow(self, hand: str) -> tuple[str, bool]:
        """Its picture, and whether that is mirrored. It points at the hand, wherever that lies."""
        if self.centred and hand == self.affected:
            return "down", False
        return "arrow", hand == "left"

    def needs_bar(self, cue: str | None) -> bool:
        """Whether no limb can show this cue's feedback. One hand never moves for the other."""
        return cue not in (*self.hands(cue if cue in SIDES else "right"), "feet", "rest")

    def bar(self, cue: str | None, level: float | None) -> list[Patch]:
        """It grows from the middle: towards the cued hand, or else both ways."""
        side, half = (0, 0.16) if self.centred else (SIDES.get(cue or "", 0), 0.55)
        reach = half * (level or 0)
        colour = pictures.CUE if reach >= 0 else pictures.WRONG
        return [
            ((0, _BAR_Y), (2 * half, 0.05), pictures.MUTED),
            ((side * reach / 2, _BAR_Y), (abs(reach) * (1 if side else 2), 0.05), colour),
            ((0, _BAR_Y), (0.006, 0.07), pictures.MUTED if level is None else pictures.INK),
        ]

    def hand(self, side: str) -> Place:
        return (self._across(side, 0.4), self._height / 2 - 0.5), self._height

    def foot(self, side: str) -> Place:
        x = SIDES[side] * self._fit * (0.12 if self.centred else 0.3)
        return (x, self._height / 2 - 0.5), self._height

    def video(self, side: str, size: tuple[int, int]) -> Place:
        height = min(_VIDEO_BOX[1], _VIDEO_BOX[0] * size[1] / size[0])
        return (self._across(side, 0.46), -0.17), self._fit * height

    @property
    def _fit(self) -> float:
        return min(self.aspect / 1.3, 1)  # for a monitor that stands upright

    @property
    def _height(self) -> float:
        return self._fit * (0.66 if self.centred else 0.78)

    def _across(self, side: str, distance: float) -> float:
        return 0 if self.centred else SIDES[side] * self._fit * distance
