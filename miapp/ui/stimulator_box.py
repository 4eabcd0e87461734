"""Whether the trigger is armed, and the way to disarm it. In the sidebar, so on every page."""

from PyQt6.QtWidgets import QFrame

from miapp.language import joined, tr
from miapp.ui.theme import is_compact
from miapp.ui.widgets import button, column, label
from miapp.ui.workspace import Workspace


class StimulatorBox(QFrame):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.setObjectName("banner")
        self._workspace = workspace
        self.state, self.details = label(role="heading"), label()
        self.disarm = button(tr("Disarm"), self._disarm)
        self.arm_again = button(tr("Arm again…"), self._arm_again)
        layout = column(self.state, self.details, self.disarm, self.arm_again)
        layout.setContentsMargins(*((6, 3, 6, 3) if is_compact() else (12, 8, 12, 8)))
        layout.setSpacing(2 if is_compact() else 4)
        self.setLayout(layout)
        self._was_armed = False  # since Start

    def refresh(self, *, shows_feedback: bool) -> None:
        conductor = self._workspace.conductor
        stimulator = conductor.visit.rig.stimulator if conductor else None
        armed = stimulator.armed if stimulator else None
        is_under_way = conductor is not None and conductor.is_under_way
        self._was_armed = armed is not None or (self._was_armed and is_under_way)
        details = []
        if stimulator is None or armed is None:
            state, tone = "○ " + tr("Trigger off"), "none"
        else:
            state, tone = "◐ " + tr("Trigger armed"), "warning"
            if stimulator.firing:
                state, tone = "● " + tr("Trigger ON"), "bad"
            if armed.arming.is_test:
                details.append(tr("Test only."))
            details.append(
                tr("Receiver answers.") if armed.is_checked else tr("Receiver unchecked.")
            )
        self.state.setText(state)
        self.details.setText(joined("\n", details))
        self.details.setVisible(bool(details))
        self.disarm.setVisible(armed is not None)
        self.arm_again.setVisible(armed is None and self._was_armed and shows_feedback)
        if tone != self.property("tone") and (style := self.style()) is not None:
            self.setProperty("tone", tone)
            style.polish(self)

    def _disarm(self) -> None:
        if self._workspace.conductor is not None:
            self._workspace.conductor.disarm()

    def _arm_again(self) -> None:
        from miapp.ui.dialogs.trigger import TriggerDialog

        if (conductor := self._workspace.conductor) is not None:
            conductor.pause()
            TriggerDialog(self, conductor, with_details=self._workspace.shows_details).open()
