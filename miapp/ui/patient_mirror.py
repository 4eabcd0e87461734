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
from miapp.stimulus import faces, limbs, pictures
from miapp.stimulus.messages import Appearance
from miapp.stimulus.words import words
from miapp.ui.background import Background

_WIDTH, _HEIGHT = 480, 270  # what it is drawn on, and then scaled
_HANDS = {"left": -1, "right": 1}
_QUESTIONS = (faces.PAIN, faces.TIREDNESS)
_INTERVALS = (markers.BREAK, markers.RUN_END)  # in which no limb shows
_SYMBOLS = {
    markers.TRIAL_START: "cross",
    markers.BASELINE_START: "cross",
    markers.BREAK: "relax",
    markers.RUN_END: "star",
    "left": "arrow",
    "right": "arrow",
}
_WORDS_OF = {markers.BASELINE_END: markers.READY}


class PatientMirror(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(192, 108)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.scene, self.level = markers.READY, 0.0
        self._appearance, self._hand = Appearance(), "right"
        self._loader = Background(self)
        self._frames: list[QImage] = []

    def prepare(self, appearance: Appearance, hand: str | None) -> None:
        """`hand` is the one that shows alone in the layout for neglect."""
        self._appearance, self._hand = appearance, hand or "right"
        self._loader.do(partial(_frames, appearance.movement, appearance.skin), self._keep)

    def follow(self, scene: str, level: float | None = None) -> None:
        """`scene` is a marker, a cue or a question; `level` is how far the cued hand has moved."""
        if (scene, level or 0.0) != (self.scene, self.level):
            self.scene, self.level = scene, level or 0.0
            self.setAccessibleName(f"The patient sees: {self._words}")
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        scale = min(self.width() / _WIDTH, self.height() / _HEIGHT)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.translate(self.width() / 2, self.height() / 2)
            painter.scale(scale, scale)
            whole = QRectF(-_WIDTH / 2, -_HEIGHT / 2, _WIDTH, _HEIGHT)
            painter.drawImage(whole, _table(pale=self._appearance.skin in limbs.DARKER_SKINS))
            if self.scene in _QUESTIONS:
                for answer in faces.ANSWERS:
                    _draw(painter, _face(self.scene, answer), x=76 * (answer - 2), y=0, height=66)
            else:
                self._draw_trial(painter)
            font = painter.font()
            font.setPixelSize(22)
            painter.setFont(font)
            painter.setPen(QColor(pictures.INK))
            top = QRectF(whole.left(), whole.top(), _WIDTH, 56)
            painter.drawText(top, Qt.AlignmentFlag.AlignCenter, self._words)

    @property
    def _words(self) -> str:
        """In the operator's language."""
        return words("en").get(_WORDS_OF.get(self.scene, self.scene), "")

    def _draw_trial(self, painter: QPainter) -> None:
        centred = self._appearance.centred
        if self._frames and self.scene not in (*_INTERVALS, "feet"):
            height = (0.64 if centred else 0.78) * _HEIGHT
            for hand in [self._hand] if centred else _HANDS:
                moves = self._appearance.move_hand and self.scene == hand
                level = min(max(self.level, 0), 1) if moves else 0
                frame = self._frames[round(level * (len(self._frames) - 1))]
                x = 0 if centred else 0.4 * _HEIGHT * _HANDS[hand]
                _draw(painter, frame, x, (_HEIGHT - height) / 2, height, mirrored=hand == "left")
        if (symbol := _symbols().get(_SYMBOLS.get(self.scene, self.scene))) is not None:
            y, height = (-54, 38) if centred else (-16, 60)
            _draw(painter, symbol, 0, y, height, mirrored=self.scene == "left")

    def _keep(self, frames: list[QImage]) -> None:
        self._frames = frames
        self.update()


def _draw(
    painter: QPainter, image: QImage, x: float, y: float, height: float, *, mirrored: bool = False
) -> None:
    width = height * image.width() / image.height()
    painter.save()
    painter.translate(x, y)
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
