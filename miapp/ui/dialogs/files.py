"""Asking for a file or a folder."""

import contextlib
import os
from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QUrl
from PyQt6.QtWidgets import QFileDialog, QWidget

from miapp.language import shown
from miapp.ui.widgets import attempt

_MEDIA = (Path("/media"), Path("/run/media"))
_last_folder = Path.home()


def ask_save(parent: QWidget, title: str, name: str, then: Callable[[Path], object]) -> None:
    suffix = Path(name).suffix
    dialog = _dialog(parent, title, lambda paths: then(paths[0]), f"*{suffix}")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suffix.lstrip("."))
    dialog.selectFile(name)
    dialog.open()


def ask_open(parent: QWidget, title: str, pattern: str, then: Callable[[Path], object]) -> None:
    dialog = _dialog(parent, title, lambda paths: then(paths[0]), pattern)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.open()


def ask_several(parent: QWidget, title: str, then: Callable[[list[Path]], object]) -> None:
    dialog = _dialog(parent, title, lambda paths: then(sorted(paths)), "*")
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
    dialog.open()


def ask_folder(parent: QWidget, title: str, then: Callable[[Path], object]) -> None:
    dialog = _dialog(parent, title, lambda paths: then(paths[0]), "*")
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.open()


def _dialog(
    parent: QWidget, title: str, then: Callable[[list[Path]], object], pattern: str
) -> QFileDialog:
    def use() -> None:
        global _last_folder
        paths = [Path(name) for name in dialog.selectedFiles()]
        _last_folder = paths[0].parent
        then(paths)

    dialog = QFileDialog(parent, shown(title), str(_last_folder), shown(pattern))
    _list_sticks(dialog)
    dialog.accepted.connect(lambda: attempt(parent, use))
    dialog.finished.connect(dialog.deleteLater)
    return dialog


def _list_sticks(dialog: QFileDialog) -> None:
    """Qt's own dialog, which Linux gets, would leave a therapist to look for one from the root."""

    def is_unplugged(url: QUrl) -> bool:
        place = Path(url.toLocalFile())
        if not any(map(place.is_relative_to, _MEDIA)):
            return False
        return not os.path.exists(place)  # noqa: PTH110 (Path raises in another user's folder)

    # Qt stores this list, with the user's own bookmarks, for every program.
    kept = [url for url in dialog.sidebarUrls() if not is_unplugged(url)]
    sticks: list[QUrl] = [QUrl.fromLocalFile(str(stick)) for stick in _sticks()]
    dialog.setSidebarUrls([*kept, *(stick for stick in sticks if stick not in kept)])


def _sticks() -> list[Path]:
    """Where a Linux desktop mounts them."""
    found: list[Path] = []
    for media in _MEDIA:
        with contextlib.suppress(OSError):
            found += filter(os.path.ismount, (*media.glob("*"), *media.glob("*/*")))
    return sorted(found)
