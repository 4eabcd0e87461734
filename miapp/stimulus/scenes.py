"""What the patient's screen shows. Lengths are in screen heights, from the centre."""

from collections.abc import Iterable
from typing import Any

from PIL import Image, ImageOps
from psychopy import visual

from miapp.palette import CHINESE_FONTS
from miapp.protocol import markers
from miapp.stimulus import pictures
from miapp.stimulus.messages import TEST_CARD, WAITING, Appearance
from miapp.stimulus.words import words

_HAND_FRAMES = 12
_SIDES = {"left": -1, "right": 1}
_PICTURES = {
    WAITING: "relax",
    markers.TRIAL_START: "cross",
    markers.BASELINE_START: "cross",
    markers.RELAX: "relax",
    markers.BREAK: "relax",
    markers.PAUSE: "pause",
    markers.RUN_END: "star",
}


class Scenes:
    """Everything is built in advance: making a text or a texture would cost a frame."""

    def __init__(self, window: Any, appearance: Appearance) -> None:
        self._window, self._appearance = window, appearance
        self.notices: list[str] = []
        self._font = self._choose_font()
        self._texts = {key: self._text(text) for key, text in words(appearance.language).items()}
        stills = pictures.stills()
        hands = [pictures.right_hand(n / (_HAND_FRAMES - 1)) for n in range(_HAND_FRAMES)]
        self._stills = {name: self._image(image) for name, image in stills.items()}
        self._arrows = {"right": self._stills["arrow"]}
        self._arrows["left"] = self._image(ImageOps.mirror(stills["arrow"]))
        self._hands = {
            "right": [self._image(hand) for hand in hands],
            "left": [self._image(ImageOps.mirror(hand)) for hand in hands],
        }
        self._moved = "right"  # what a rest cue shows lying still
        self._box = visual.Rect(window, lineWidth=0, lineColor=None)

    def prepare(self, labels: Iterable[str]) -> None:
        """A replayed file can have classes of any name; those are shown as text."""
        cued = set(labels)
        self._moved = next(
            (m for m in ("right", "left", "feet", "tongue") if m in cued), self._moved
        )
        for label in cued.difference(self._texts):
            self._texts[label] = self._text(label)

    def draw_still(self, scene: str, *, rewarded: bool = False) -> None:
        if scene == TEST_CARD:
            self.draw_cue("left", 0.6, with_feedback=True)
            return
        picture = "star" if rewarded and scene == markers.RELAX else _PICTURES.get(scene)
        if picture:
            self._place(self._stills[picture], (0, 0), 0.4)
        if scene in self._texts:
            self._write(scene, 0.34 if picture else 0)
        self._draw_patch(lit=False)

    def draw_cue(self, label: str, level: float | None, *, with_feedback: bool) -> None:
        """`level` is the feedback from -1 to 1, or None while it is withheld."""
        centred = self._appearance.centred
        limb = self._moved if label == "rest" else label
        side = 0 if centred else _SIDES.get(limb, 0)
        self._write(label, 0.43 if centred or limb not in _SIDES else 0.34)
        if limb in _SIDES:
            for hand in (limb,) if centred else _SIDES:
                moves = hand == label and self._appearance.move_hand
                frame = round(max(level or 0, 0) * (_HAND_FRAMES - 1)) if moves else 0
                place = (0 if centred else 0.38 * _SIDES[hand], 0.05)
                self._place(self._hands[hand][frame], place, 0.36 if centred else 0.44)
            symbol = self._arrows.get(label, self._stills["rest"])
            self._place(symbol, (0, 0.3 if centred else 0), 0.13 if centred else 0.24)
        elif limb in self._stills:
            self._place(self._stills[limb], (0, 0.04), 0.36)
            if label == "rest":
                self._place(self._stills["rest"], (0, 0.3), 0.13)
        has_hand = limb in _SIDES and self._appearance.move_hand
        if with_feedback and (self._appearance.show_bar or not has_hand):
            self._draw_bar(side, level)
        self._draw_patch(lit=True)

    def _draw_bar(self, side: int, level: float | None) -> None:
        colour = pictures.CUE if (level or 0) >= 0 else pictures.WRONG
        zero = pictures.MUTED if level is None else pictures.INK
        if side:  # grows from the middle towards the cued hand
            reach = 0.55 * (level or 0) * side
            self._fill((0, -0.32), (1.1, 0.09), pictures.MUTED)
            self._fill((reach / 2, -0.32), (abs(reach), 0.09), colour)
            self._fill((0, -0.32), (0.008, 0.13), zero)
        else:  # grows upwards, with a little room below
            reach = (level or 0) * (0.25 if (level or 0) >= 0 else 0.06)
            self._fill((0, -0.315), (0.14, 0.31), pictures.MUTED)
            self._fill((0, -0.41 + reach / 2), (0.14, abs(reach)), colour)
            self._fill((0, -0.41), (0.19, 0.008), zero)

    def _draw_patch(self, *, lit: bool) -> None:
        if self._appearance.photodiode:
            width, height = self._window.size
            corner = (width / height / 2 - 0.04, -0.46)
            self._fill(corner, (0.08, 0.08), "#ffffff" if lit else "#000000")

    def _fill(self, centre: tuple[float, float], size: tuple[float, float], colour: str) -> None:
        if min(size) > 0:
            self._box.pos, self._box.size, self._box.fillColor = centre, size, colour
            self._box.draw()

    def _place(self, image: Any, centre: tuple[float, float], size: float) -> None:
        image.pos, image.size = centre, (size, size)
        image.draw()

    def _write(self, key: str, y: float) -> None:
        self._texts[key].pos = (0, y)
        self._texts[key].draw()

    def _image(self, image: Image.Image) -> Any:
        return visual.ImageStim(self._window, image, size=(0.4, 0.4), interpolate=True)

    def _text(self, text: str) -> Any:
        return visual.TextStim(
            self._window, text, font=self._font, height=0.075, color=pictures.INK, wrapWidth=1.3
        )

    def _choose_font(self) -> str:
        from pyglet.font import have_font

        if self._appearance.language == "zh":
            if font := next(filter(have_font, CHINESE_FONTS), None):
                return font
            self.notices.append(
                "No Chinese font was found, so the patient's words may show as boxes. "
                "Install one, such as the package fonts-wqy-microhei."
            )
        return "DejaVu Sans" if have_font("DejaVu Sans") else "Arial"
