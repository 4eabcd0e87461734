import os
import subprocess
import sys
import time
from contextlib import ExitStack, closing

import numpy as np
import pylsl
import pytest

from miapp.acquisition import streams
from miapp.acquisition.amplifier import Amplifier, Wiring
from miapp.eeg.roles import identify
from miapp.errors import MiappError
from tests.acquisition.imitations import CONNECTORS, Imitation
from tests.rigging import LabAmplifier, wait_for


def connected(lab, wiring=None):
    return closing(Amplifier(streams.find(lab.source_id), wiring))


def second_of(amplifier):
    wait_for(lambda: amplifier.buffer.total >= amplifier.sfreq)
    return amplifier.buffer.latest(round(amplifier.sfreq))[0]


def test_names_and_units_are_settled_and_no_sample_is_lost():
    channels = [
        {"label": "EEG c3-REF", "unit": "V"},
        {"name": "T4", "unit": "volts"},
        {"label": "AccX", "type": "accelerometer"},
        {"label": "Cz.", "unit": "V", "type": "AUX"},
    ]
    with LabAmplifier(channels, size=1e-5) as lab:
        assert lab.source_id in [stream.source_id for stream in streams.discover()]
        with connected(lab) as amplifier:
            data = second_of(amplifier)
    assert amplifier.channels == ("C3", "T8", "Cz")
    assert data[1:].std() == pytest.approx(10, rel=0.15)
    np.testing.assert_allclose(np.diff(data[0]), 1, atol=1e-2)
    assert amplifier.warnings == []


def test_a_wrong_unit_is_noticed_and_all_aux_still_counts_as_eeg():
    with LabAmplifier([{"unit": "V", "type": "AUX"}] * 4) as lab, connected(lab) as amplifier:
        assert second_of(amplifier)[1:].std() == pytest.approx(10, rel=0.15)
    assert amplifier.channels == ("Ch2", "Ch3", "Ch4")  # the first one counts
    assert "only fits microvolts" in amplifier.warnings[0]


def test_the_operator_can_name_channels_and_set_the_unit():
    with LabAmplifier() as lab, connected(lab, Wiring(("", "C4", "", "C3"), "mV")) as amplifier:
        assert second_of(amplifier).std() == pytest.approx(10_000, rel=0.15)
    assert amplifier.channels == ("C4", "C3")


def test_a_device_on_unix_time_is_brought_onto_our_clock_and_a_jump_back_is_a_break():
    named = Wiring(("C3", "Cz", "C4", "Pz"))
    with LabAmplifier(clock=time.time) as lab, connected(lab, named) as amplifier:
        assert "clock of its own" in amplifier.warnings[0]
        for shift in (0, -100):
            lab.shift = shift
            wait_for(lambda shift=shift: len(amplifier.breaks) == bool(shift))
            second_of(amplifier)
            moment, unix = pylsl.local_clock() + 0.2, time.time() + 0.2
            sample = wait_for(lambda moment=moment: amplifier.sample_at(moment))
            counted = amplifier.buffer.samples(sample, sample + 1)[0, 0]
            assert counted / lab.sfreq == pytest.approx(unix - lab.began, abs=0.05)


def test_a_restarted_amplifier_is_found_again_unless_it_has_changed():
    lab = LabAmplifier()
    with lab:
        amplifier = Amplifier(streams.find(lab.source_id))
    with closing(amplifier):
        assert wait_for(lambda: amplifier.problem) == "The amplifier has stopped sending."
        before = amplifier.buffer.total
        with lab:
            wait_for(lambda: amplifier.problem is None and amplifier.breaks)
            assert (amplifier.breaks, amplifier.link) == ([before], 1)
        lab.info = pylsl.StreamInfo(lab.source_id, "EEG", 4, 500, "double64", lab.source_id)
        with lab:
            assert wait_for(lambda: "another rate" in (amplifier.problem or ""))
            assert amplifier.link == 1


def test_a_namesake_that_was_streaming_all_along_is_not_taken_for_the_amplifier():
    twin = CONNECTORS["no-labels"]
    with Imitation(twin):
        time.sleep(1)
        with Imitation(twin) as ours:
            amplifier = Amplifier(streams.find(ours.source_id))
        with closing(amplifier):
            wait_for(lambda: amplifier.problem)
            with Imitation(twin) as restarted:
                wait_for(lambda: amplifier.problem is None)
    assert amplifier.stream.source_id == restarted.source_id


def test_a_twin_with_our_source_id_is_never_taken_up_but_our_restarted_amplifier_is():
    connector = CONNECTORS["name-tag"]
    ours = Imitation(connector, source_id="shared")
    twin = Imitation(connector, lambda which: np.full((len(which), 8), np.nan), source_id="shared")
    with ExitStack() as stack:
        with ours:
            amplifier = stack.enter_context(closing(Amplifier(streams.find("shared"))))
            stack.enter_context(twin)
            wait_for(lambda: len(pylsl.resolve_byprop("source_id", "shared", 2, 1)) == 2)
            heard = amplifier.buffer.total
            wait_for(lambda: amplifier.buffer.total > heard + 0.3 * connector.rate)
        wait_for(lambda: amplifier.silent_s > 2 or amplifier.link)  # long enough to have looked
        assert (amplifier.problem, amplifier.link) == ("The amplifier has stopped sending.", 0)
        with ours:
            wait_for(lambda: amplifier.problem is None and amplifier.breaks)
        assert amplifier.link == 1
        assert np.isfinite(amplifier.buffer.latest(amplifier.buffer.total)[0]).all()


def test_of_two_twins_that_start_after_ours_has_stopped_neither_is_taken_up():
    lab = LabAmplifier()
    with lab:
        amplifier = Amplifier(streams.find(lab.source_id))
    twins = [pylsl.StreamOutlet(lab.info) for _ in range(2)]
    with closing(amplifier):
        wait_for(lambda: amplifier.silent_s > 3)
        assert amplifier.link == 0
        twins.pop()
        wait_for(lambda: amplifier.link == 1)


def test_a_stream_that_is_not_eeg_is_refused():
    with LabAmplifier(sfreq=10) as lab, pytest.raises(MiappError, match="64 to 20000 Hz"):
        Amplifier(streams.find(lab.source_id))


@pytest.mark.parametrize(("configured", "session"), [("", "default"), ("SessionID = lab", "lab")])
def test_confining_binds_discovery_to_loopback_and_keeps_the_session(tmp_path, configured, session):
    (tmp_path / "lsl.cfg").write_text(f"[lab]\n{configured}\n")
    script = """
import pathlib, pylsl
from miapp.acquisition.network import confine_to_this_computer
confine_to_this_computer()
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("confined", source_id="confined"))
found = pylsl.resolve_byprop("name", "confined", timeout=20)[0]
print(found.session_id())
print({line.split()[1] for line in open("/proc/net/udp") if line.split()[1].endswith(":40BB")})
"""
    environment = os.environ | {"LSLAPICFG": str(tmp_path / "lsl.cfg")}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.splitlines()[0] == session
    assert "0100007F:40BB" in printed  # 127.0.0.1:16571; by default liblsl listens everywhere


def test_eye_and_trigger_channels_are_no_eeg_live_as_in_files():
    info = pylsl.StreamInfo("cap", "EEG", 7, 250, "float32", "cap")
    info.set_channel_labels(["C3", "E12", "HEOG", "STI 014", "Event", "Resp", "GyrX"])
    assert identify(streams.describe(info).channels).eeg_rows == [0, 1]
