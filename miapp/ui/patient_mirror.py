"""What the patient sees now, drawn small on the operator's screen from the same pictures.

It is a sketch: reading the real window's pixels would cost that window frames.
"""

import time
from collections.abc import Collection
from functools import cache, lru_cache

from PIL import Image
from PIL.ImageQt import ImageQt
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PyQt6.QtWidgets import QSizePolicy, QWidget

from miapp.language import shown, tr
from miapp.protocol import markers
from miapp.protocol.lesson import SHOWN_LIMBS
from miapp.protocol.protocol import REST
from miapp.stimulus import faces, limbs, pictures, tree
from miapp.stimulus.layout import SIDES, Layout, Place, acted_level
from miapp.stimulus.messages import Appearance, Progress
from miapp.stimulus.words import WORDS
from miapp.ui.background import Background

_WIDTH, _HEIGHT = 640, 360  # what it is drawn on, and then scaled
_FEET = "feet"
_QUESTIONS = (faces.PAIN, faces.TIREDNESS)
_INTERVALS = (markers.BREAK, markers.RUN_END)  # in which no limb shows
_SYMBOLS = {
    **dict.fromkeys((markers.TRIAL_START, markers.BASELINE_START), "cross"),
    **dict.fromkeys(_INTERVALS, "relax"),
}
_WORDS_OF = {markers.BASELINE_END: markers.READY}


class PatientMirror(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(192, 108)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.scene, self.level = markers.READY, 0.0
        self._appearance, self._layout = Appearance(), Layout(centred=False)
        self._limb = "right"  # the last one cued
        self._cues: Collection[str] = ()
        self._with_feedback = self._is_lesson = False
        self._watched_since = 0.0
        self._loader = Background(self)
        self._frames: dict[str, list[QImage]] = {}  # by movement
        self._tree: QImage | None = None
        self._progress: Progress | None = None

    def prepare(
        self,
        appearance: Appearance,
        cues: Collection[str],
        *,
        with_feedback: bool = False,
        is_lesson: bool = False,
    ) -> None:
        self._appearance, self._cues = appearance, cues
        self._with_feedback, self._is_lesson = with_feedback, is_lesson
        self._limb = next((limb for limb in ("right", "left", _FEET) if limb in cues), self._limb)
        self._layout = Layout(centred=appearance.centred, affected=appearance.affected)
        names = [appearance.movement, *([limbs.FOOT] if _FEET in cues else [])]
        self._loader.do(lambda: {n: _frames(n, appearance.skin) for n in names}, self._keep)

    def follow_watched(self, limb: str, length_s: float) -> None:
        """While `limb` moves by itself."""
        if (self.scene, self._limb) != (markers.WATCHED, limb):
            self._limb, self._watched_since = limb, time.monotonic()
        share = min((time.monotonic() - self._watched_since) / length_s, 1)
        self.follow(markers.WATCHED, acted_level(share), self._progress)

    def follow(self, scene: str, level: float | None, progress: Progress | None) -> None:
        """`scene` is a marker, a cue or a question; `level` is how far the cued limb has moved."""
        if scene in SHOWN_LIMBS:
            self._limb = scene
        if (scene, level or 0.0) != (self.scene, self.level):
            self.scene, self.level = scene, level or 0.0
            self.setAccessibleName(shown(tr("The patient sees: {words}", words=self._words)))
            self.update()
        if progress is None:
            self._progress = self._tree = None
        elif progress != self._progress and scene in _INTERVALS:  # too slow to paint in a run
            self._progress = progress
            self._loader.do(lambda: _image(tree.picture(progress)), self._keep_tree)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        scale = min(self.width() / _WIDTH, self.height() / _HEIGHT)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.translate(self.width() / 2, self.height() / 2)
            painter.scale(scale, scale)
            table, floor = _backdrops(pale=self._appearance.skin in limbs.DARKER_SKINS)
            has_limbs = self.scene not in (*_QUESTIONS, *_INTERVALS)
            _draw(painter, floor if has_limbs and self._limb == _FEET else table, ((0, 0), 1))
            if has_limbs:
                self._draw_limbs(painter)
            if has_limbs and self._with_feedback:
                self._draw_bar(painter)
            if self.scene in _QUESTIONS:
                self._draw_faces(painter)
            elif self.scene in _INTERVALS and self._tree is not None:
                _draw(painter, self._tree, ((0, 0), 0.72))
            else:
                self._draw_symbol(painter)
            font = painter.font()
            font.setPixelSize(26)
            painter.setFont(font)
            painter.setPen(QColor(pictures.INK))
            top = QRectF(-_WIDTH / 2, -_HEIGHT / 2, _WIDTH, 0.15 * _HEIGHT)
            painter.drawText(top, Qt.AlignmentFlag.AlignCenter, shown(self._words))

    @property
    def _words(self) -> str:

        if self._is_lesson and self.scene == markers.WATCHED:
            return WORDS[self._limb]
        return WORDS.get(_WORDS_OF.get(self.scene, self.scene), "")

    def _draw_faces(self, painter: QPainter) -> None:
        step = 0.155 if self._layout.centred else 0.28
        for answer in faces.ANSWERS:
            along = (answer - 2) * step
            centre = (0, -0.06 - along) if self._layout.centred else (along, 0)
            _draw(painter, _face(self.scene, answer), (centre, 0.88 * step))

    def _draw_limbs(self, painter: QPainter) -> None:
        is_cued = self.scene == self._limb and self._appearance.move_hand
        moved = min(max(self.level, 0), 1) if is_cued or self.scene == markers.WATCHED else 0
        is_feet = self._limb == _FEET
        frames = self._frames.get(limbs.FOOT if is_feet else self._appearance.movement)
        if not frames:
            return
        for side in SIDES if is_feet else self._layout.hands(self._limb):
            level = moved if is_feet or side == self._limb else 0
            place = self._layout.foot(side) if is_feet else self._layout.hand(side)
            _draw(painter, frames[round(level * (len(frames) - 1))], place, mirrored=side == "left")

    def _draw_bar(self, painter: QPainter) -> None:
        cue = self.scene if self.scene in self._cues else REST
        wants_bar = self._appearance.show_bar or not self._appearance.move_hand
        if wants_bar or self._layout.needs_bar(cue):
            for (x, y), (width, height), colour in self._layout.bar(cue, self.level):
                box = (x - width / 2, -y - height / 2, width, height)
                painter.fillRect(QRectF(*(length * _HEIGHT for length in box)), QColor(colour))

    def _draw_symbol(self, painter: QPainter) -> None:
        layout, scene = self._layout, self._limb if self.scene == markers.WATCHED else self.scene
        name, mirrored = _SYMBOLS.get(scene, scene), False
        if scene in SIDES:
            name, mirrored = layout.arrow(scene)
        if (symbol := _symbols().get(name)) is not None:
            _draw(painter, symbol, layout.symbol, mirrored=mirrored)

    def _keep(self, frames: dict[str, list[QImage]]) -> None:
        self._frames = frames
        self.update()

    def _keep_tree(self, picture: QImage) -> None:
        self._tree = picture if self._progress else None
        self.update()


def _draw(painter: QPainter, image: QImage, place: Place, *, mirrored: bool = False) -> None:
    (x, y), height = place
    width = height * image.width() / image.height()
    painter.save()
    painter.scale(_HEIGHT, _HEIGHT)
    painter.translate(x, -y)
    painter.scale(-1 if mirrored else 1, 1)
    painter.drawImage(QRectF(-width / 2, -height / 2, width, height), image)
    painter.restore()


def _image(picture: Image.Image) -> QImage:
    return ImageQt(picture.convert("RGBA")).copy()


@lru_cache(2)
def _frames(movement: str, skin: str) -> list[QImage]:
    made = limbs.rendered(movement if movement in (*limbs.MOVEMENTS, limbs.FOOT) else "open", skin)
    frames = [frame.convert("RGBA") for frame in made.frames]
    if made.held is not None:
        frames = [Image.alpha_composite(made.held, frame) for frame in frames]
    return [_image(frame.reduce(2)) for frame in frames]


@cache
def _backdrops(*, pale: bool) -> list[QImage]:
    return [_image(picture) for picture in pictures.table_and_floor((_WIDTH, _HEIGHT), pale=pale)]


@cache
def _symbols() -> dict[str, QImage]:
    return {name: _image(picture) for name, picture in pictures.stills(128).items()}


@cache
def _face(question: str, answer: int) -> QImage:
    return _image(faces.face(question, answer, 128))
