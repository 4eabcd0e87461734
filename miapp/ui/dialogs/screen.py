"""Where the patient's pictures appear, and what they look like."""

from dataclasses import asdict, replace
from typing import cast

from PyQt6.QtGui import QScreen
from PyQt6.QtWidgets import QWidget

from miapp.errors import MiappError
from miapp.language import listed, tr
from miapp.storage.folder import VOICES
from miapp.ui import monitors
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.hands_picker import HandsPicker
from miapp.ui.widgets import choice, form, label, tick
from miapp.ui.workspace import Workspace

_ABSENT = -2  # in the list of screens: the chosen one, while it is unplugged
_VOICE_FILES = ("left.wav", "right.wav", "relax.wav")


def _screen_name(number: int, monitor: monitors.Monitor, *, is_own: bool) -> str:
    facts = {"number": number, "width": monitor.width, "height": monitor.height}
    if is_own:
        return tr("Screen {number} ({width} × {height}, yours)", **facts)
    return tr("Screen {number} ({width} × {height})", **facts)


class ScreenDialog(Dialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, tr("The patient's screen"))
        assert workspace.visit is not None
        self._workspace, self._visit = workspace, workspace.visit
        settings, preferences = workspace.registry.settings(), self._visit.preferences
        self._monitors = dict(enumerate(monitors.connected()))
        own = monitors.describe(cast(QScreen, parent.screen()))
        chosen = monitors.patients_monitor(settings, list(self._monitors.values()), own)
        names = {-1: tr("Another screen if there is one, else a window")} | {
            n: _screen_name(n + 1, m, is_own=m == own) for n, m in self._monitors.items()
        }
        current = next((n for n, m in self._monitors.items() if m == chosen), _ABSENT)
        if current == _ABSENT:
            names[_ABSENT] = tr("{screen} (not connected)", screen=chosen.name)
        self.monitor = choice(names, -1 if settings.screen < 0 else current)
        self.numbers = monitors.show_numbers(self) if len(self._monitors) > 1 else []
        self.full_screen = tick(tr("Full screen"), settings.full_screen)
        self.monitor.currentIndexChanged.connect(
            lambda index: self.full_screen.setEnabled(index > 0)
        )
        self.full_screen.setEnabled(self.monitor.currentIndex() > 0)
        self.photodiode = tick(
            tr("Light a corner patch with each cue, for a photodiode"), settings.photodiode
        )
        self.move_hand = tick(tr("A hand that moves with the imagery"), preferences.move_hand)
        self.show_bar = tick(tr("A bar that grows with the imagery"), preferences.show_bar)
        self.centred = tick(
            tr("Everything in the middle, for spatial neglect: the affected hand alone"),
            preferences.centred,
        )
        self.spoken = tick(tr("Speak the cues and “relax”"), preferences.spoken)
        self.hands = HandsPicker(
            preferences,
            workspace.registry.patient_folder(self._visit.patient.id),
            self._visit.patient.affected_side,
        )
        self.centred.toggled.connect(self.hands.show_centred)
        voices = workspace.registry.folder / VOICES / self._visit.patient.language
        self.arrange(
            form({tr("Show on"): self.monitor}),
            *(self.full_screen, self.photodiode),
            label(tr("For this patient"), "heading"),
            *(self.hands, self.move_hand, self.show_bar, self.centred, self.spoken),
            label(
                tr(
                    "For your own voice, put {files}… in {folder}",
                    files=listed(_VOICE_FILES),
                    folder=voices,
                ),
                "muted",
            ),
        )

    def apply(self) -> None:
        if not (self.move_hand.isChecked() or self.show_bar.isChecked()):
            raise MiappError(
                tr("The patient would see no feedback."), tr("Tick the hand or the bar.")
            )
        if self.centred.isChecked() and not self._visit.preferences.centred:
            self._cue_the_affected_hand_alone()
        registry, hands = self._workspace.registry, self.hands.store()
        settings, number = registry.settings(), self.monitor.currentData()
        if (monitor := self._monitors.get(number)) is not None:
            settings = replace(settings, monitor=monitor.name, monitor_at=(monitor.x, monitor.y))
        registry.save_settings(
            replace(
                settings,
                screen=settings.screen if number == _ABSENT else number,
                full_screen=self.full_screen.isChecked(),
                photodiode=self.photodiode.isChecked(),
            )
        )
        self._visit.prefer(
            move_hand=self.move_hand.isChecked(),
            show_bar=self.show_bar.isChecked(),
            centred=self.centred.isChecked(),
            spoken=self.spoken.isChecked(),
            **hands,
        )
        self._workspace.show_test_card()

    def _cue_the_affected_hand_alone(self) -> None:
        """The other hand is not on the screen."""
        visit = self._visit
        if (side := visit.patient.affected_side) is None:
            raise MiappError(
                tr("That layout shows the affected hand, but the patient has no affected side."),
                tr("Enter the side in the patient's details first."),
            )
        if ({"left", "right"} - {side}) & set(visit.protocol.classes):
            visit.prefer(protocol=asdict(visit.protocol.earned(affected_only=True)))
