"""The patient's own view of their hands on a table, or of their feet on the floor."""

from miapp.language import tr
from miapp.stimulus import limbs, pictures
from miapp.stimulus.layout import SIDES, Layout, Place
from miapp.stimulus.messages import Appearance
from miapp.stimulus.sprites import Backdrops, Sprite


class _Moving:
    def __init__(self, movement: limbs.Movement) -> None:
        self._movement = movement
        self._still, self._moved = Sprite(movement.frames[0]), Sprite(movement.frames[0])
        self._held = movement.held and Sprite(movement.held)
        self._level = 0.0

    def draw(
        self, centre: tuple[float, float], height: float, level: float, mirrored: bool
    ) -> None:
        if level > 0 and level != self._level:
            self._level = level
            self._moved.show(self._movement.at(level))
        if self._held:
            self._held.draw(centre, height, mirrored=mirrored)
        (self._moved if level > 0 else self._still).draw(centre, height, mirrored=mirrored)


class Body:
    def __init__(self, appearance: Appearance, pixels: tuple[int, int]) -> None:
        self._appearance = appearance
        self.notices: list[str] = []
        is_dark = appearance.skin in limbs.DARKER_SKINS  # and would be lost on dark wood
        self._table, self._floor = map(Sprite, pictures.table_and_floor(pixels, pale=is_dark))
        self._backdrops = Backdrops(pixels)
        self.layout = Layout(appearance.centred, appearance.affected, pixels[0] / pixels[1])
        video = self._video()
        self._video_size = video.frames[0].size if video else None
        name = appearance.movement if appearance.movement in limbs.MOVEMENTS else "open"
        self._hand = _Moving(video or limbs.rendered(name, appearance.skin))
        self._foot = _Moving(limbs.rendered(limbs.FOOT, appearance.skin))

    def draw_table(self) -> None:
        self._backdrops.draw("table", lambda: self._table.draw((0, 0), 1))

    def draw(self, limb: str, level: float) -> None:
        """Both hands with `limb` moved by `level`, or both feet. For neglect, one hand."""
        is_feet = limb == "feet"
        shown = list(SIDES) if is_feet else self.layout.hands(limb)
        moving = [side for side in shown if level > 0 and (is_feet or side == limb)]
        still = [side for side in shown if side not in moving]
        draw_one = self._draw_foot if is_feet else self._draw_hand

        def paint() -> None:
            (self._floor if is_feet else self._table).draw((0, 0), 1)
            for side in still:
                draw_one(side, 0)

        self._backdrops.draw((is_feet, *still), paint)
        for side in moving:
            draw_one(side, level)

    def draw_small(self, limb: str, level: float, place: Place) -> None:
        """One limb, to fit a bubble."""
        centre, height = place
        if limb == "feet":
            self._foot.draw(centre, height, level, mirrored=False)
            return
        if (size := self._video_size) is not None:
            height *= 0.7 * min(size[1] / size[0], 1)
        self._hand.draw(centre, height, level, self._is_mirrored(limb))

    def _is_mirrored(self, side: str) -> bool:
        return self._appearance.video_hand not in ("", side) if self._video_size else side == "left"

    def _draw_foot(self, side: str, level: float) -> None:
        self._foot.draw(*self.layout.foot(side), level, side == "left")

    def _draw_hand(self, side: str, level: float) -> None:
        size = self._video_size
        place = self.layout.video(side, size) if size else self.layout.hand(side)
        self._hand.draw(*place, level, self._is_mirrored(side))

    def _video(self) -> limbs.Movement | None:
        try:
            return limbs.filmed(self._appearance.video) if self._appearance.video else None
        except (OSError, EOFError):
            self.notices.append(
                tr(
                    "This patient's video cannot be read, so the drawn hands are shown. Choose it "
                    "again under Patient's screen."
                )
            )
            return None
