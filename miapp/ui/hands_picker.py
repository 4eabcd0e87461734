"""Choosing the hands that a patient sees: a movement and a skin tone, or the clinic's own video."""

import hashlib
import io
from pathlib import Path
from typing import Any

from PIL import Image
from PyQt6.QtGui import QImage, QPixmap
from PyQt6.QtWidgets import QWidget

from miapp.errors import MiappError
from miapp.language import tr
from miapp.stimulus import limbs
from miapp.stimulus.layout import Layout
from miapp.stimulus.preview import preview
from miapp.stimulus.script import VIDEO
from miapp.storage.folder import make_private, private_file
from miapp.storage.record.records import Preferences
from miapp.ui.background import Background
from miapp.ui.dialogs.files import ask_open
from miapp.ui.widgets import STRETCH, button, choice, column, form, label, row

_VIDEO_FILES = (
    tr("Videos")
    + " (*.mp4 *.mov *.m4v *.avi *.mkv *.webm *.wmv *.gif);;"
    + tr("All files")
    + " (*)"
)

_PREVIEW = (208, 117)


def as_pixmap(picture: Image.Image) -> QPixmap:
    pixels = picture.convert("RGBA").tobytes()
    return QPixmap.fromImage(QImage(pixels, *picture.size, QImage.Format.Format_RGBA8888).copy())


class HandsPicker(QWidget):
    def __init__(self, preferences: Preferences, folder: Path, affected: str | None) -> None:
        """`folder` is the patient's own, so that a video of them goes where their data goes."""
        super().__init__()
        self._folder, self._stored = folder, preferences.video
        self._video: bytes | None = None
        if preferences.video and (folder / preferences.video).is_file():
            self._video = (folder / preferences.video).read_bytes()
        self._drawn, self._layout = preferences.movement, Layout(preferences.centred, affected)
        self._background = Background(self)
        movements = limbs.MOVEMENTS | {VIDEO: tr("Your own video")}
        self.movement = choice(movements, VIDEO if preferences.video else preferences.movement)
        self.skin = choice(limbs.SKIN_NAMES, preferences.skin)
        self.video_hand = choice(
            limbs.VIDEO_HANDS, preferences.video_hand if self._stored else None
        )
        self.choose = button(tr("Choose…"), self._ask_for_video)
        self.preview = label(role="muted")
        self.preview.setFixedSize(*_PREVIEW)
        self._form = form(
            {
                tr("Movement"): row((self.movement, 1), self.choose),
                tr("Skin tone"): self.skin,
                tr("The video shows"): self.video_hand,
            }
        )
        self.setLayout(row((column(self._form, STRETCH), 1), self.preview))
        for box in (self.movement, self.skin, self.video_hand):
            box.currentIndexChanged.connect(self._show_choice)
        self._show_choice()

    def show_centred(self, centred: bool) -> None:
        self._layout = Layout(centred, self._layout.affected)
        self._show_choice()

    def store(self) -> dict[str, Any]:
        """Keeps a new video, drops one that is no longer wanted, and gives the preferences."""
        name = ""
        if self.movement.currentData() != VIDEO:
            self._drawn = self.movement.currentData()
        elif self._background.busy:
            raise MiappError(tr("The video is still being read."), tr("Save in a moment."))
        elif self._video is None:
            raise MiappError(tr("There is no video yet."), tr("Choose one, or a drawn movement."))
        else:  # named by its content, so that the patient's window notices another
            name = f"hand-{hashlib.sha256(self._video).hexdigest()[:8]}.webp"
            with private_file(make_private(self._folder) / name) as draft:
                draft.write_bytes(self._video)
        for earlier in self._folder.glob("hand-*.webp"):
            if earlier.name != name:
                earlier.unlink()
        return {
            "movement": self._drawn,
            "skin": self.skin.currentData(),
            "video": name,
            "video_hand": self.video_hand.currentData(),
        }

    def _ask_for_video(self) -> None:
        ask_open(
            self, tr("A video of the hand, from rest to the movement"), _VIDEO_FILES, self._read
        )

    def _read(self, path: Path) -> None:
        from miapp.stimulus.video import movement_frames

        def take(video: bytes) -> None:
            self._video = video
            self._show_choice()

        self._background.do(lambda: movement_frames(path), take)

    def _show_choice(self) -> None:
        is_video = self.movement.currentData() == VIDEO
        self.choose.setVisible(is_video)
        self._form.setRowVisible(self.video_hand, is_video)
        skin = self.skin.currentData()
        try:
            limb = (
                limbs.filmed(io.BytesIO(self._video or b""))
                if is_video
                else limbs.rendered(self.movement.currentData(), skin, only_ends=True)
            )
        except (OSError, EOFError):
            self.preview.setText(tr("Film the hand going from rest to the whole movement."))
            return
        video_hand = self.video_hand.currentData() if is_video else None
        self.preview.setPixmap(as_pixmap(preview(_PREVIEW, self._layout, limb, skin, video_hand)))
