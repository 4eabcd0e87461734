"""Where the hands and the symbol lie, for the patient's screen and its preview alike.

Lengths are in screen heights, from the centre.
"""

from dataclasses import dataclass

SIDES = {"left": -1, "right": 1}
_VIDEO_BOX = (0.46, 0.56)

Place = tuple[tuple[float, float], float]  # a picture's centre, and its height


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
