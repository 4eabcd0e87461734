"""A file as it was read: its signal with the cues, and each decision with its ground."""

from contextlib import suppress

import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QBrush, QColor
from PyQt6.QtWidgets import QScrollBar, QSizePolicy, QWidget

from miapp.eeg.cues import Cue, judge_cues
from miapp.eeg.markers import EventMap, class_order
from miapp.eeg.recording import Ground, Recording
from miapp.errors import MiappError
from miapp.language import sentences, shown, tr, tr_context, tr_plural
from miapp.palette import series_colour
from miapp.ui.plots.eeg import Traces
from miapp.ui.table import Table
from miapp.ui.theme import colours
from miapp.ui.widgets import column, label

_SHOWN_S, _SETTLE_S = 24, 1.0
_MOST_MARKS = 30
_SLOWEST_HZ = 10.0  # that can be filtered for drawing


_TOPICS = {
    "layout": tr_context("decided in reading a file", "Layout"),
    "axes": tr_context("decided in reading a file", "Axes"),
    "rate": tr_context("decided in reading a file", "Rate"),
    "unit": tr_context("decided in reading a file", "Unit"),
    "channels": tr_context("decided in reading a file", "Channels"),
    "names": tr_context("decided in reading a file", "Names"),
    "classes": tr_context("decided in reading a file", "Classes"),
    "onsets": tr_context("decided in reading a file", "Onsets"),
    "cue": tr_context("decided in reading a file", "Cue"),
    "length": tr_context("decided in reading a file", "Length"),
}


class RecordingView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.traces = Traces(_SHOWN_S, most=6)
        self.traces.setMinimumHeight(190)
        self.position = QScrollBar(Qt.Orientation.Horizontal)
        self.position.setAccessibleName(shown(tr("Time in the recording")))
        self.position.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.position.setPageStep(_SHOWN_S)
        self.position.valueChanged.connect(self._draw)
        self.caption = label(role="muted")
        self.decisions = Table(
            [tr("Decided"), tr_context("what it was decided to be", "As"), tr("Because")],
            tr("Recorded by miapp: nothing is guessed."),
        )
        self.decisions.setWordWrap(True)
        self.shades: list[pg.LinearRegionItem] = []
        self._recording: Recording | None = None
        self._cues: list[tuple[Cue, str | None]] = []
        self.decisions.setMinimumHeight(150)
        for part in (self.traces, self.decisions):  # their own hints would not fit a laptop
            part.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.setLayout(column((self.traces, 1), self.position, self.caption, (self.decisions, 1)))

    def show_recording(self, recording: Recording, events: EventMap) -> None:
        is_new, self._recording, self._cues = recording is not self._recording, recording, []
        with suppress(MiappError):  # no class is chosen yet
            self._cues = judge_cues(recording, events) if events else []
        if is_new:
            self._list(recording)
            self.position.setRange(0, max(round(recording.duration_s) - _SHOWN_S, 0))
            first = next((event.onset_s for event in recording.events), 0)
            self.position.setValue(round(first) - 3)
        left_out = sum(fault is not None for _, fault in self._cues)
        words = tr_plural(
            "Shaded: the imagery of {count} trial.",
            "Shaded: the imagery of {count} trials.",
            len(self._cues) - left_out,
        )
        if left_out:
            more = tr_plural(
                "{count} more is left out, and hatched.",
                "{count} more are left out, and hatched.",
                left_out,
            )
            words = sentences(words, more)
        self.caption.setText(
            words if self._cues else tr("Give markers a class to see their trials.")
        )
        self._draw()

    def _list(self, recording: Recording) -> None:
        grounds = sorted(recording.grounds.items(), key=lambda item: not item[1].guessed)
        self.decisions.fill(
            [
                (_topic_in_words(topic, ground), shown(ground.value)[:44], ground.why)
                for topic, ground in grounds
            ]
        )
        for row, (_, ground) in enumerate(grounds):
            font = self.decisions.cell(row, 0).font()
            font.setBold(ground.guessed)
            self.decisions.cell(row, 0).setFont(font)

    def _draw(self) -> None:
        if (recording := self._recording) is None or recording.sfreq < _SLOWEST_HZ:
            return
        sfreq, start = recording.sfreq, self.position.value()
        end = min(start + _SHOWN_S, recording.duration_s)
        data = recording.data[:, max(round((start - _SETTLE_S) * sfreq), 0) : round(end * sfreq)]
        self.traces.seconds = end - start
        self.traces.draw(data, sfreq, recording.channels, end)
        marks = [(e.onset_s, e.name) for e in recording.events if start <= e.onset_s < end]
        self.traces.mark(marks[:_MOST_MARKS])
        while self.shades:
            self.traces.removeItem(self.shades.pop())
        classes = class_order([cue.label for cue, _ in self._cues])
        seen = [
            (c, f) for c, f in self._cues if c.onset_s < end and c.onset_s + c.duration_s > start
        ]
        for cue, fault in seen[:_MOST_MARKS]:
            own = series_colour(cue.label, classes.index(cue.label))
            colour = QColor(colours().muted if fault else own)
            colour.setAlpha(200 if fault else 55)
            brush = QBrush(colour, Qt.BrushStyle.BDiagPattern) if fault else QBrush(colour)
            span = cue.onset_s, cue.onset_s + cue.duration_s
            shade = pg.LinearRegionItem(span, brush=brush, pen=pg.mkPen(None), movable=False)
            shade.setZValue(-10)
            self.traces.addItem(shade, ignoreBounds=True)
            self.shades.append(shade)


def _topic_in_words(topic: str, ground: Ground) -> str:
    name = _TOPICS.get(topic, topic.capitalize())
    return tr("{topic} (a guess)", topic=name) if ground.guessed else name
