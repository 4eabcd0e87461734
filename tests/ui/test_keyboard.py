from PyQt6.QtCore import Qt
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QAbstractButton, QApplication

from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.storage.record.records import Patient
from miapp.storage.record.registry import Registry
from miapp.ui import app
from tests.rigging import GIFTED
from tests.ui.operator import Operator


def test_a_run_is_started_paused_and_carried_on_without_a_mouse(tmp_path):
    def focused():
        def active():  # there is no window manager here to hand the keyboard over
            user.front.activateWindow()
            return user.front.isActiveWindow() and QApplication.focusWidget()

        return user.wait(active)

    def tab_to(words):
        user.sees(words)
        for _ in range(60):
            if isinstance(widget := focused(), QAbstractButton) and words in widget.text():
                return QTest.keyClick(widget, Qt.Key.Key_Return)
            QTest.keyClick(widget, Qt.Key.Key_Tab)
        raise AssertionError(f"Tab does not reach {words}")

    with app.opened(Registry(tmp_path), [SimulatedAmplifier(GIFTED, speed=12)]) as window:
        user = Operator(window)
        tab_to("Add a patient")
        QTest.keyClicks(focused(), "P1")
        QTest.keyClick(focused(), Qt.Key.Key_Return)
        tab_to("Start visit")
        QTest.keyClick(focused(), Qt.Key.Key_Return, Qt.KeyboardModifier.ControlModifier)
        user.sees("electrodes in use")
        user.wait(lambda: user.visit.rig.window.is_open)
        tab_to("Next: calibrate")
        tab_to("Start calibration")
        tab_to("Skip the lesson")
        user.wait(lambda: user.visit.run and user.visit.run.outcomes)
        QTest.keyClick(focused(), Qt.Key.Key_F8)
        user.sees("Paused. A trial")
        assert user.clicks == 0
        first = user.visit.record
        QTest.mouseDClick(user.page.primary, Qt.MouseButton.LeftButton)  # a double click's second
        QTest.mouseRelease(user.page.primary, Qt.MouseButton.LeftButton)
        QTest.qWait(200)
        assert user.visit.run.paused

        assert user.visit.rig.stimulator.operator_can_stop
        window.close()
        assert not user.visit.rig.stimulator.operator_can_stop
        user.press("Cancel")
        assert user.visit.rig.stimulator.operator_can_stop
        window.showMinimized()
        assert not user.visit.rig.stimulator.operator_can_stop
        window.showNormal()
        user.wait(lambda: user.visit.rig.stimulator.operator_can_stop)

        user.visit.run.stop(wait=True)
        user.sees("Stopped early")
        user.window.workspace.registry.save_patient(Patient("P2"))
        user.press("Patient")
        user.sees("Continue visit")
        user.click_row(user.page.table, 1)
        user.press("Start visit")
        user.sees("The visit of P1 is not finished")
        user.press("Change patient")
        user.press("Connect")  # a simulator does not stay connected for another patient
        user.press("Next: calibrate")
        user.wait(lambda: user.visit.rig.window.is_open)
        user.start_calibration()
        assert user.visit.patient.pseudonym == "P2"
        assert user.visit.preferences.device == window.workspace.amplifier.stream.device

        window.workspace.end_visit()  # as when miapp is closed without finishing
        assert (
            window.workspace.begin_visit(user.window.workspace.registry.patient("P1")).record
            == first
        )
