"""Pictures on the patient's screen. Lengths are in screen heights, from the centre.

PsychoPy's ImageStim takes longer than a frame to change its picture, and a hand changes with each.
"""

import ctypes
from collections.abc import Callable, Hashable

from PIL import Image, ImageColor
from pyglet import gl

Pair = tuple[float, float]
_CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))


class Sprite:
    def __init__(self, picture: Image.Image) -> None:
        self._texture = gl.GLuint()
        gl.glGenTextures(1, ctypes.byref(self._texture))
        self._picture: Image.Image | None = None
        self._aspect = 1.0
        self.show(picture)

    def show(self, picture: Image.Image) -> None:
        if picture is self._picture:
            return
        self._picture, self._aspect = picture, picture.width / picture.height
        self._is_opaque = picture.mode == "RGB"
        # Without a graphics card a clear pixel costs as much as any, so they are cut off.
        box = picture.getbbox() or (0, 0, 1, 1)
        self._part = [edge / side for edge, side in zip(box, 2 * picture.size, strict=True)]
        picture = picture.crop(box)
        if picture.mode != "RGBa":  # multiplied by its alpha, or edges would get dark fringes
            picture = picture.convert("RGBA").convert("RGBa")
        gl.glBindTexture(gl.GL_TEXTURE_2D, self._texture)
        for name, value in (
            (gl.GL_TEXTURE_MIN_FILTER, gl.GL_NEAREST if self._is_opaque else gl.GL_LINEAR),
            (gl.GL_TEXTURE_MAG_FILTER, gl.GL_NEAREST if self._is_opaque else gl.GL_LINEAR),
            (gl.GL_TEXTURE_WRAP_S, gl.GL_CLAMP_TO_EDGE),
            (gl.GL_TEXTURE_WRAP_T, gl.GL_CLAMP_TO_EDGE),
        ):
            gl.glTexParameteri(gl.GL_TEXTURE_2D, name, value)
        layout = (gl.GL_RGBA, gl.GL_UNSIGNED_BYTE)
        gl.glTexImage2D(
            gl.GL_TEXTURE_2D, 0, gl.GL_RGBA8, *picture.size, 0, *layout, picture.tobytes()
        )
        gl.glBindTexture(gl.GL_TEXTURE_2D, 0)

    def draw(self, centre: Pair, height: float, *, mirrored: bool = False) -> None:
        gl.glPushAttrib(gl.GL_ENABLE_BIT | gl.GL_COLOR_BUFFER_BIT | gl.GL_TEXTURE_BIT)
        gl.glEnable(gl.GL_TEXTURE_2D)
        gl.glBindTexture(gl.GL_TEXTURE_2D, self._texture)
        gl.glTexEnvi(gl.GL_TEXTURE_ENV, gl.GL_TEXTURE_ENV_MODE, gl.GL_REPLACE)
        (gl.glDisable if self._is_opaque else gl.glEnable)(gl.GL_BLEND)
        gl.glBlendFunc(gl.GL_ONE, gl.GL_ONE_MINUS_SRC_ALPHA)
        width, (left, top, right, bottom) = (
            height * self._aspect * (-1 if mirrored else 1),
            self._part,
        )
        x, y = (
            centre[0] + width * (left + right - 1) / 2,
            centre[1] - height * (top + bottom - 1) / 2,
        )
        _quad((x, y), (width * (right - left), height * (bottom - top)))
        gl.glPopAttrib()


class Backdrops:
    """Whole screens, each drawn once and then copied: far quicker without a graphics card."""

    def __init__(self, pixels: tuple[int, int]) -> None:
        self._size = (int(pixels[0]), int(pixels[1]))
        self._kept: dict[Hashable, int] = {}
        gl.glGetIntegerv(gl.GL_SAMPLE_BUFFERS, ctypes.byref(samples := gl.GLint()))
        # Nothing can be copied into a window for which the driver has turned on antialiasing.
        self._can_keep = (
            gl.gl_info.have_extension("GL_ARB_framebuffer_object") and not samples.value
        )

    def draw(self, key: Hashable, paint: Callable[[], None]) -> None:
        if key in self._kept:
            self._copy(self._kept[key], 0)
            return
        paint()
        if self._can_keep:
            self._kept[key] = self._new_buffer()
            self._copy(0, self._kept[key])

    # A buffer is upside down and in BGRA order, like the window's own, so that a copy is plain.
    def _new_buffer(self) -> int:
        frame, texture = gl.GLuint(), gl.GLuint()
        gl.glGenTextures(1, ctypes.byref(texture))
        gl.glBindTexture(gl.GL_TEXTURE_2D, texture)
        layout = (gl.GL_BGRA, gl.GL_UNSIGNED_BYTE)
        gl.glTexImage2D(gl.GL_TEXTURE_2D, 0, gl.GL_RGBA, *self._size, 0, *layout, None)
        gl.glTexParameteri(gl.GL_TEXTURE_2D, gl.GL_TEXTURE_MIN_FILTER, gl.GL_NEAREST)
        gl.glBindTexture(gl.GL_TEXTURE_2D, 0)
        gl.glGenFramebuffers(1, ctypes.byref(frame))
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, frame)
        gl.glFramebufferTexture2D(
            gl.GL_FRAMEBUFFER, gl.GL_COLOR_ATTACHMENT0, gl.GL_TEXTURE_2D, texture, 0
        )
        return frame.value

    def _copy(self, source: int, target: int) -> None:
        width, height = self._size
        gl.glBindFramebuffer(gl.GL_READ_FRAMEBUFFER, source)
        gl.glBindFramebuffer(gl.GL_DRAW_FRAMEBUFFER, target)
        boxes = (0, height, width, 0, 0, 0, width, height)
        gl.glBlitFramebuffer(*boxes, gl.GL_COLOR_BUFFER_BIT, gl.GL_NEAREST)
        gl.glBindFramebuffer(gl.GL_FRAMEBUFFER, 0)


def fill(centre: Pair, size: Pair, colour: str) -> None:
    gl.glPushAttrib(gl.GL_ENABLE_BIT | gl.GL_CURRENT_BIT)
    gl.glDisable(gl.GL_TEXTURE_2D)
    gl.glColor3ub(*ImageColor.getrgb(colour))
    _quad(centre, size)
    gl.glPopAttrib()


def _quad(centre: Pair, size: Pair) -> None:
    view = (gl.GLint * 4)()
    gl.glGetIntegerv(gl.GL_VIEWPORT, view)
    gl.glUseProgram(0)
    gl.glPushMatrix()
    gl.glLoadIdentity()
    gl.glScalef(2 * view[3] / view[2], 2, 1)  # PsychoPy's own view is from -1 to 1
    gl.glBegin(gl.GL_QUADS)
    for right, down in _CORNERS:
        gl.glTexCoord2f(right, down)
        gl.glVertex2f(centre[0] + (right - 0.5) * size[0], centre[1] - (down - 0.5) * size[1])
    gl.glEnd()
    gl.glPopMatrix()
