"""What the patient sees now, drawn small on the operator's screen from the same pictures.

It is a sketch: reading the real window's pixels would cost that window frames.
"""

from functools import cache, lru_cache, partial

from PIL import Image
from PIL.ImageQt import ImageQt
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PyQt6.QtWidgets import QSizePolicy, QWidget

from miapp.protocol import markers
from miapp.stimulus import faces, limbs, pictures, tree
from miapp.stimulus.layout import SIDES, Layout, Place
from miapp.stimulus.messages import Appearance, Progress
from miapp.stimulus.words import words
from miapp.ui.background import Background

_WIDTH, _HEIGHT = 640, 360  # what it is drawn on, and then scaled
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
        self._hand = "right"  # the last one cued
        self._watched: str | None = None
        self._loader = Background(self)
        self._frames: list[QImage] = []
        self._tree: QImage | None = None
        self._progress: Progress | None = None

    def prepare(self, appearance: Appearance, watched: str | None) -> None:
        """`watched` is the limb that moves by itself in watched practice."""
        self._appearance, self._watched = appearance, watched
        self._layout = Layout(centred=appearance.centred, affected=appearance.affected)
        self._loader.do(partial(_frames, appearance.movement, appearance.skin), self._keep)

    def follow(self, scene: str, level: float | None, progress: Progress | None) -> None:
        """`scene` is a marker, a cue or a question; `level` is how far the cued hand has moved."""
        if scene in SIDES:
            self._hand = scene
        if (scene, level or 0.0) != (self.scene, self.level):
            self.scene, self.level = scene, level or 0.0
            self.setAccessibleName(f"The patient sees: {self._words}")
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
            _draw(painter, _table(pale=self._appearance.skin in limbs.DARKER_SKINS), ((0, 0), 1))
            if self.scene in _QUESTIONS:
                self._draw_faces(painter)
            elif self.scene in _INTERVALS and self._tree is not None:
                _draw(painter, self._tree, ((0, 0), 0.72))
            else:
                self._draw_trial(painter)
            font = painter.font()
            font.setPixelSize(26)
            painter.setFont(font)
            painter.setPen(QColor(pictures.INK))
            top = QRectF(-_WIDTH / 2, -_HEIGHT / 2, _WIDTH, 0.15 * _HEIGHT)
            painter.drawText(top, Qt.AlignmentFlag.AlignCenter, self._words)

    @property
    def _words(self) -> str:
        """In the operator's language."""
        return words("en").get(_WORDS_OF.get(self.scene, self.scene), "")

    def _draw_faces(self, painter: QPainter) -> None:
        step = 0.155 if self._layout.centred else 0.28
        for answer in faces.ANSWERS:
            along = (answer - 2) * step
            centre = (0, -0.06 - along) if self._layout.centred else (along, 0)
            _draw(painter, _face(self.scene, answer), (centre, 0.88 * step))

    def _draw_trial(self, painter: QPainter) -> None:
        layout, scene, moved = self._layout, self.scene, 0.0
        if scene == markers.WATCHED and self._watched:
            scene, moved = self._watched, 1.0
        elif self._appearance.move_hand:
            moved = min(max(self.level, 0), 1)
        if self._frames and scene not in (*_INTERVALS, "feet"):
            for hand in layout.hands(self._watched if self._watched in SIDES else self._hand):
                level = moved if scene == hand else 0
                frame = self._frames[round(level * (len(self._frames) - 1))]
                _draw(painter, frame, layout.hand(hand), mirrored=hand == "left")
        name, mirrored = _SYMBOLS.get(scene, scene), False
        if scene in SIDES:
            name, mirrored = layout.arrow(scene)
        if (symbol := _symbols().get(name)) is not None:
            _draw(painter, symbol, layout.symbol, mirrored=mirrored)

    def _keep(self, frames: list[QImage]) -> None:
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


@lru_cache(1)
def _frames(movement: str, skin: str) -> list[QImage]:
    made = limbs.rendered(movement if movement in limbs.MOVEMENTS else "open", skin)
    frames = [frame.convert("RGBA") for frame in made.frames]
    if made.held is not None:
        frames = [Image.alpha_composite(made.held, frame) for frame in frames]
    return [_image(frame.reduce(2)) for frame in frames]


@cache
def _table(*, pale: bool) -> QImage:
    return _image(pictures.table_and_floor((_WIDTH, _HEIGHT), pale=pale)[0])


@cache
def _symbols() -> dict[str, QImage]:
    return {name: _image(picture) for name, picture in pictures.stills(128).items()}


@cache
def _face(question: str, answer: int) -> QImage:
    return _image(faces.face(question, answer, 128))
