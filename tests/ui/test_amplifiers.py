"""A vendor's amplifier on the pages: known at once, timed by a photodiode, and gone."""

from collections import deque
from dataclasses import replace

import numpy as np
import pytest

from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.errors import MiappError
from miapp.stimulus import messages
from miapp.storage.record.records import Patient
from miapp.storage.record.registry import Registry
from miapp.ui import app
from tests.acquisition.imitations import CONNECTORS, Imitation, signal
from tests.ui.operator import Operator

DELAY_S = 0.12


def test_a_unicorn_works_at_once_is_timed_by_a_photodiode_and_is_seen_to_stop(user):
    connector = replace(CONNECTORS["unicorn"], jitter_s=0.01)
    sent, flips = signal(connector), deque([(0.0, False)])

    def produce(numbers):
        chunk = sent[numbers % len(sent)]
        when, lit = np.array(list(flips)).T
        seen = sender.began + numbers / connector.rate - DELAY_S
        chunk[:, 8] += lit[np.searchsorted(when, seen) - 1]
        return chunk

    def watch_the_screen(window):
        check = window.listener

        def listener(report):
            if isinstance(report, messages.Shown):
                flips.append((report.flipped, report.step.cued_trial is not None))
            check(report)

        window.listener = listener

    sender = Imitation(connector, produce)
    with sender:
        user.press("Start visit")
        user.wait(lambda: user.page.table.rowCount() > 1)
        assert "Unicorn Hybrid Black" in user.page.table.cell(0, 3).text()
        user.press("Connect")
        user.sees("All 8 electrodes in use are good")
        user.look("signal-unicorn")
        rig = user.visit.rig
        user.press("Amplifier")
        user.sees("Connected to")
        user.look("amplifier-unicorn")
        user.press("Check timing")
        user.front.flashes = 7
        user.wait(lambda: rig.window.is_open)
        assert user.front.input.currentText() == "9: Acc X"
        user.press("Start")
        watch_the_screen(rig.window)
        assert rig.window.appearance.photodiode
        user.sees("Saved: a delay of")
        user.look("dialog-timing")
        assert rig.device.cue_offset_ms == pytest.approx(1000 * DELAY_S, abs=15)
        assert user.visit.registry.device(rig.amplifier.stream.device) == rig.device
        assert rig.last_timing()["jitter_ms"] < 10
        assert not rig.window.appearance.photodiode
        user.press("Close")
    user.sees("The amplifier has stopped sending. In the Unicorn Suite")
    user.look("amplifier-stopped")


def test_the_simulator_is_not_carried_over_to_the_next_patient(tmp_path, monkeypatch):
    registry = Registry(tmp_path / "data")
    first, second = (registry.save_patient(Patient(name)) for name in "AB")
    with app.opened(registry) as window:
        user = Operator(window)
        user.page.choose(first)
        user.press("Start visit")
        user.click_row(user.page.table, user.page.table.rowCount() - 1)
        user.press("Connect")
        user.sees("electrodes in use")
        user.press("Patient")
        user.page.choose(second)
        user.press("Start visit")
        assert window.workspace.amplifier is None
        assert not isinstance(user.page.source, SimulatedAmplifier)

        # Nor to the next visit of one under whom somebody has practised.
        user.click_row(user.page.table, user.page.table.rowCount() - 1)
        user.press("Connect")
        user.sees("electrodes in use")
        user.press("Patient")
        window.workspace.end_visit()
        with monkeypatch.context() as patch:
            patch.setattr(registry, "models", lambda patient_id: ["one"])
            user.page.choose(second)
        user.press("Start visit")
        assert window.page_name == "amplifier" and window.workspace.amplifier is None
        assert not isinstance(user.page.source, SimulatedAmplifier)


def test_of_two_namesakes_only_the_operator_chooses_and_can_change_to_the_other(user):
    first, second = (Imitation(CONNECTORS["name-tag"], source_id="shared") for _ in range(2))
    with first, second:
        user.press("Start visit")
        user.sees("Two amplifiers have the same name")
        assert user.page.source is None
        user.click_row(user.page.table, 0)
        user.press("Connect")
        user.sees("electrodes in use")
        user.press("Amplifier")
        user.wait(lambda: user.page.table.rowCount() == 3)
        user.click_row(user.page.table, 1 - user.page.table.selected)
        assert user.page.next_step()[0] == "Connect"
        user.visit.rig.disconnect()
        with pytest.raises(MiappError, match="More than one"):
            user.visit.rig.connect_again(user.visit.preferences.device, [])
