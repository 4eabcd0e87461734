"""A small picture of the patient's screen at a cue, made without a window."""

from PIL import Image, ImageOps

from miapp.stimulus import pictures
from miapp.stimulus.layout import Layout, Place
from miapp.stimulus.limbs import DARKER_SKINS, Movement

_SYMBOL_PIXELS = 64


def preview(
    size: tuple[int, int], layout: Layout, movement: Movement, skin: str, video_hand: str | None
) -> Image.Image:
    """With the affected hand at the end of its movement. `video_hand` is None for drawn hands."""
    screen = pictures.table_and_floor(size, pale=skin in DARKER_SKINS)[0].convert("RGBA")
    cued = layout.affected or "left"
    for side in layout.hands(cued):
        frame = movement.frames[-1 if side == cued else 0]
        place, mirrored = layout.hand(side), side == "left"
        if video_hand is not None:
            place, mirrored = layout.video(side, frame.size), video_hand not in ("", side)
        for layer in filter(None, (movement.held, frame)):
            _paste(screen, layer, place, mirrored=mirrored)
    name, mirrored = layout.arrow(cued)
    _paste(screen, pictures.stills(_SYMBOL_PIXELS)[name], layout.symbol, mirrored=mirrored)
    return screen


def _paste(screen: Image.Image, picture: Image.Image, place: Place, *, mirrored: bool) -> None:
    (x, y), height = place
    scale = height * screen.height / picture.height
    small = ImageOps.scale(picture, scale, Image.Resampling.LANCZOS).convert("RGBA")
    corner = (
        round((screen.width - small.width) / 2 + x * screen.height),
        round((screen.height - small.height) / 2 - y * screen.height),
    )
    screen.alpha_composite(ImageOps.mirror(small) if mirrored else small, corner)
