"""Finding a USB stick in a file dialog."""

from pathlib import Path

from PyQt6 import sip
from PyQt6.QtCore import QUrl
from PyQt6.QtWidgets import QFileDialog, QWidget

from miapp.ui.dialogs import files


def test_a_stick_is_listed_while_it_is_plugged_in_and_bookmarks_stay(qtbot, tmp_path, monkeypatch):
    def places(then=None):
        files.ask_folder(window, "Folder", print)
        dialog = window.findChild(QFileDialog)
        listed = dialog.sidebarUrls()
        if then is not None:
            dialog.setSidebarUrls(then)
        sip.delete(dialog)  # which is when Qt stores the list
        return listed

    qtbot.addWidget(window := QWidget())
    (stick := tmp_path / "media/zoë/SCHLÜSSEL").mkdir(parents=True)
    (share := tmp_path / "share").mkdir()
    stick_url, share_url = (QUrl.fromLocalFile(str(place)) for place in (stick, share))
    monkeypatch.setattr(files, "_MEDIA", (tmp_path / "media", tmp_path / "absent"))
    monkeypatch.setattr("os.path.ismount", lambda place: Path(place) == stick)
    at_first = places(then=[share_url])
    try:
        assert places() == places() == [share_url, stick_url]
        stick.rmdir()
        assert places() == [share_url]
    finally:
        places(then=[url for url in at_first if url != stick_url])
