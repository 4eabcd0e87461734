"""Works the real window as a person would: by mouse and keyboard."""

import os
import time
from pathlib import Path

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QAbstractButton, QApplication, QFileDialog, QLabel, QLineEdit, QStyle

from miapp.ui.scrolling import Scrolling

SMALL_SCREEN, LARGE_SCREEN = (1366, 700), (1920, 1010)  # less the desktop's own bars


class Operator:
    def __init__(self, window):
        self.window, self.clicks, self.unexpected = window, 0, []
        window.failed_unexpectedly.connect(self.unexpected.append)
        window.resize(*SMALL_SCREEN)

    @property
    def page(self):
        return self.window.page

    @property
    def visit(self):
        return self.window.workspace.visit

    @property
    def front(self):
        return QApplication.activeModalWidget() or self.window

    def wait(self, condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert not self.unexpected
            assert time.monotonic() < deadline, f"waited in vain, seeing {self.texts()}"
            QTest.qWait(15)
        return value

    def texts(self):
        shown = self.front.findChildren((QLabel, QAbstractButton))
        return [self.words_on(widget) for widget in shown if widget.isVisible()]

    def words_on(self, widget):
        return widget.text()

    def sees(self, words):
        return self.wait(lambda: next((text for text in self.texts() if words in text), None))

    def press(self, words):
        def find():
            for button in self.front.findChildren(QAbstractButton):
                if words in self.words_on(button) and button.isVisible() and button.isEnabled():
                    return button

        button = self.wait(find)
        spot = button.rect().center()
        spot.setX(8)
        self._click(button, spot)

    def start_calibration(self):
        """Without the lesson that comes before a first one."""
        before = self.visit.run
        self.press("Start calibration")
        if self.window.workspace.conductor.lesson is not None:
            self.press("Skip the lesson")
        self.wait(lambda: self.visit.run is not before and self.page.run is self.visit.run)

    def click_row(self, table, row, *, on_tick=False):
        self.wait(lambda: table.rowCount() > row)
        table.scrollToItem(table.item(row, 0))
        box = table.visualItemRect(table.item(row, 0))
        spot = box.center()
        if on_tick:
            spot.setX(
                box.left()
                + 10
                + table.style().pixelMetric(QStyle.PixelMetric.PM_IndicatorWidth) // 2
            )
        self._click(table.viewport(), spot)

    def choose_file(self, path):
        self.wait(lambda: isinstance(self.front, QFileDialog))
        field = self.front.findChild(QLineEdit, "fileNameEdit")
        field.setText(str(path))
        self.front.accept()

    def let_layouts_settle(self):
        QApplication.processEvents()
        for _ in range(12):  # they do so one level at a time
            QApplication.sendPostedEvents()

    def look(self, name):
        """Checks that the view fits a small screen. Set MIAPP_SCREENSHOTS to keep pictures."""
        needed = self.front.minimumSizeHint()
        assert needed.width() <= SMALL_SCREEN[0] and needed.height() <= SMALL_SCREEN[1], name
        self.let_layouts_settle()
        for part in self.front.findChildren(Scrolling):
            assert not part.isVisible() or part.hidden.isNull(), f"{name} scrolls by {part.hidden}"
        assert self.window.width() == SMALL_SCREEN[0], f"{name} has widened the window"
        for label in self.front.findChildren(QLabel):
            assert "<b>" not in label.text() or label.textFormat() == Qt.TextFormat.PlainText
        if folder := os.environ.get("MIAPP_SCREENSHOTS"):
            Path(folder).mkdir(parents=True, exist_ok=True)
            for size in (LARGE_SCREEN, SMALL_SCREEN):
                self.window.resize(*size)
                QTest.qWait(150)
                self.front.grab().save(str(Path(folder) / f"{name}-{size[0]}.png"))

    def _click(self, widget, spot):
        self.clicks += 1
        QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=spot)
        QTest.qWait(15)
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
