"""Choosing a board that BrainFlow drives, and saying where it is."""

from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QComboBox, QLineEdit, QWidget
from serial.tools.list_ports import comports

from miapp.acquisition.board import PLAYBACK, SYNTHETIC, BoardAmplifier, board_names
from miapp.errors import MiappError
from miapp.language import shown, tr, tr_context
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.dialogs.files import ask_open
from miapp.ui.widgets import STRETCH, button, choice, form, label, number, panel, row


class BoardDialog(Dialog):
    """Once accepted, `settings` is what `BoardAmplifier` takes. Raises if BrainFlow is missing."""

    def __init__(self, parent: QWidget, settings: dict[str, Any]) -> None:
        boards = board_names()
        super().__init__(parent, tr("Connect a board through BrainFlow"), tr("Use this board"))
        self.settings = dict(settings)
        self.board = choice(boards, settings.get("board", "CYTON_BOARD"))
        recorders = {name: title for name, title in boards.items() if name != PLAYBACK}
        self.master = choice(recorders, settings.get("master_board", SYNTHETIC))
        self.port = QComboBox()
        self.port.setEditable(True)
        self.port.addItems(["", *(port.device for port in comports())])
        self.port.setCurrentText(settings.get("serial_port", ""))
        self.texts = {
            key: QLineEdit(settings.get(key, ""))
            for key in ("mac_address", "serial_number", "ip_address")
        }
        self.ip_port = number(settings.get("ip_port", 0), 0, 65_535, decimals=0)
        self.ip_port.setSpecialValueText(shown(tr("Default")))
        self.file = QLineEdit(settings.get("file", ""))
        where: dict[str, Any] = {
            tr("Serial port"): self.port,
            tr("Bluetooth address"): self.texts["mac_address"],
            tr("Serial number"): self.texts["serial_number"],
            tr("IP address"): self.texts["ip_address"],
            tr("IP port"): self.ip_port,
        }
        self._where = panel(form(where))
        browse = row((self.file, 1), button(tr("Choose…"), self._browse))
        self._playback = panel(form({tr("File"): browse, tr("Recorded by"): self.master}))
        self.arrange(
            label(
                tr(
                    "Fill in what the board needs, and leave the rest blank. miapp has been tried "
                    "only with the Synthetic and Playback File boards."
                )
            ),
            form({tr_context("EEG amplifier", "Board"): self.board}),
            self._where,
            self._playback,
            STRETCH,
        )
        self.board.currentIndexChanged.connect(self._show_fields)
        self._show_fields()

    def apply(self) -> None:
        board = self.board.currentData()
        chosen: dict[str, Any] = {"board": board}
        if board == PLAYBACK:
            if not Path(self.file.text()).is_file():
                raise MiappError(
                    tr("There is no such file."), tr("Choose one that BrainFlow recorded.")
                )
            chosen |= {"file": self.file.text(), "master_board": self.master.currentData()}
        elif board != SYNTHETIC:
            chosen |= {key: field.text().strip() for key, field in self.texts.items()}
            chosen["serial_port"] = self.port.currentText().strip()
            chosen["ip_port"] = int(self.ip_port.value())
        settings = {key: value for key, value in chosen.items() if value}
        BoardAmplifier(settings)  # checks them, and opens nothing yet
        self.settings = settings

    def _show_fields(self) -> None:
        board = self.board.currentData()
        self._where.setVisible(board not in (PLAYBACK, SYNTHETIC))
        self._playback.setVisible(board == PLAYBACK)

    def _browse(self) -> None:
        ask_open(self, tr("A BrainFlow recording"), "*", lambda path: self.file.setText(str(path)))
