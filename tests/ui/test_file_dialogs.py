"""Finding a USB stick in a file dialog."""

from PyQt6.QtWidgets import QFileDialog, QWidget

from miapp.ui.dialogs import files


def test_a_stick_is_listed_while_it_is_plugged_in(qtbot, tmp_path, monkeypatch):
    def places():
        files.ask_folder(window, "Folder", print)
        dialog = window.findChildren(QFileDialog)[-1]
        listed = [url.toLocalFile() for url in dialog.sidebarUrls()]
        dialog.reject()
        return listed

    qtbot.addWidget(window := QWidget())
    (stick := tmp_path / "zoë/SCHLÜSSEL").mkdir(parents=True)
    mounted = [stick]
    monkeypatch.setattr(files, "_MEDIA", (tmp_path, tmp_path / "absent"))
    monkeypatch.setattr("os.path.ismount", mounted.__contains__)
    assert places()[2:] == [stick.as_posix()]
    mounted.clear()
    assert places()[2:] == []
