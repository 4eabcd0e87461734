"""Choosing the protocol of the next run, with a picture of one trial."""

import math
from dataclasses import asdict, replace

from PyQt6.QtCore import pyqtSignal
from PyQt6.QtWidgets import QComboBox, QWidget

from miapp.eeg.markers import class_order
from miapp.errors import MiappError
from miapp.language import joined, listed, sentences, shown, tr, tr_plural
from miapp.language.names import class_name
from miapp.protocol.protocol import Protocol
from miapp.session.visit import next_run
from miapp.storage.protocols import available_protocols
from miapp.storage.record.records import RunKind
from miapp.ui.dialogs.protocol import ProtocolDialog
from miapp.ui.dialogs.screen import ScreenDialog
from miapp.ui.plots.timeline import TrialPreview
from miapp.ui.widgets import STRETCH, Banner, attempt, button, card, column, label, row
from miapp.ui.workspace import Workspace


class ProtocolPicker(QWidget):
    changed = pyqtSignal(arguments=[])

    def __init__(self, workspace: Workspace, kind: RunKind) -> None:
        super().__init__()
        self._workspace, self._kind = workspace, kind
        self._protocols: list[Protocol] = []
        self.names = QComboBox()
        self.names.setMinimumWidth(320)
        self.names.setAccessibleName(shown(tr("Protocol")))
        self.names.activated.connect(lambda index: self._choose(self._protocols[index]))
        self.edit = button(tr("Edit…"), self._edit)
        self.screen_options = button(tr("Patient's screen…"), self._edit_screen)
        self.summary, self.preview, self.trouble = label(), TrialPreview(), Banner()
        choosing = row(self.names, self.edit, STRETCH, self.screen_options)
        self.setLayout(
            column(card(tr("Protocol"), choosing, self.summary, self.preview, self.trouble))
        )

    def reload(self) -> None:
        visit = self._workspace.visit
        assert visit is not None
        protocols, problems = available_protocols(self._workspace.registry.folder)
        # The patient's own copy stands in for a file of that name, which may have changed since.
        self._protocols = list(
            ({p.name: p for p in protocols} | {visit.protocol.name: visit.protocol}).values()
        )
        self.names.clear()
        self.names.addItems(shown(protocol.title) for protocol in self._protocols)
        self.names.setCurrentIndex(self._protocols.index(visit.protocol))
        self.trouble.say(sentences(*problems), "warning")
        try:
            timeline = next_run.timeline(visit, self._kind)
        except MiappError as error:
            self.summary.setText(str(error))
            self.preview.show_trial(None)
            return
        replayed = timeline.replayed_run is not None
        self.names.setVisible(not replayed)
        self.edit.setVisible(not replayed)
        labels = timeline.labels
        cues = listed(
            joined(" ", [str(labels.count(c)), class_name(c)]) for c in class_order(labels)
        )
        minutes = math.ceil(timeline.duration_s / 60 - 0.2) or 1
        words = tr_plural(
            "{count} trial ({cues}), about {minutes} min.",
            "{count} trials ({cues}), about {minutes} min.",
            len(timeline.trials),
            cues=cues,
            minutes=minutes,
        )
        self.summary.setText(
            tr("As in the replayed file: {trials}", trials=words) if replayed else words
        )
        for trial in timeline.trials[:1]:
            pause_s = trial.blank_s if replayed else visit.protocol.random_pause_s
            self.preview.show_trial(replace(trial, blank_s=pause_s))

    def _edit(self) -> None:
        assert self._workspace.visit is not None
        dialog = ProtocolDialog(
            self, self._workspace.registry.folder, self._workspace.visit.protocol
        )
        dialog.accepted.connect(lambda: self._choose(dialog.protocol))
        dialog.open()

    def _edit_screen(self) -> None:
        dialog = ScreenDialog(self, self._workspace)
        dialog.accepted.connect(self.changed.emit)  # the script and the protocol follow it
        dialog.open()

    def _choose(self, protocol: Protocol) -> None:
        visit = self._workspace.visit
        assert visit is not None
        attempt(self, lambda: visit.prefer(protocol=asdict(protocol)))
        self.changed.emit()
