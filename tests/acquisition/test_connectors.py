"""Imitations of vendors' connectors: what their headers and signals are taken for, and live."""

import json
from argparse import Namespace
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import pylsl
import pytest

from miapp.acquisition import streams
from miapp.acquisition.amplifier import Amplifier
from miapp.acquisition.inputs import Inputs, Wiring
from miapp.cli import inspect_stream
from miapp.eeg.channels import position
from miapp.eeg.devices import known_devices
from miapp.eeg.units import amplitude_uv, without_mains
from miapp.errors import MiappError
from miapp.formats.read import read_recording
from miapp.protocol.timeline import PlannedTrial
from miapp.session.run.recorder import Recorder
from miapp.session.run.trial import OpenTrial, TrialBroken
from tests.acquisition.imitations import CONNECTORS, Imitation, signal, stream_info
from tests.rigging import wait_for


def inputs_of(connector, wiring=None):
    info, sent = stream_info(connector), signal(connector, 2).T.astype(float)
    stream = streams.Stream(connector.name, "", "", "", len(sent), connector.rate, "", info)
    first = sent[:, : round(connector.rate / 2)]
    return Inputs(stream, streams.describe(info), wiring or Wiring(), first), sent


@pytest.mark.parametrize("name", CONNECTORS)
def test_the_eeg_is_found_in_microvolts_and_the_rest_is_kept(name):
    connector = CONNECTORS[name]
    inputs, sent = inputs_of(connector)
    carried = [row for row, one in enumerate(connector.inputs) if one.carries == "eeg"]
    eeg, others = inputs.split(sent)
    assert (inputs.eeg_rows, len(others)) == (carried, len(sent) - len(carried))
    assert amplitude_uv(without_mains(eeg, connector.rate)) == pytest.approx(connector.eeg_uv, 0.2)


@pytest.mark.parametrize(
    ("name", "row", "site"),
    [("nic2", 2, "C3"), ("unicorn", 1, "C3"), ("unicorn-split", 3, "C4"), ("biosemi-32", 8, "C3")],
)
def test_sites_come_from_the_header_the_table_or_the_cap(name, row, site):
    assert inputs_of(CONNECTORS[name])[0].roles[row].name == site


def test_a_renamed_unicorn_still_shows_its_eeg_by_its_signals():
    inputs, _ = inputs_of(replace(CONNECTORS["unicorn"], name="Headset"))
    assert inputs.eeg_rows == list(range(8))


def test_an_input_that_the_operator_calls_emg_is_kept_and_not_decoded():
    inputs, _ = inputs_of(CONNECTORS["openbci-gui"], Wiring(("C3", "C4", "Left EMG", *[""] * 5)))
    assert inputs.eeg_rows == [0, 1]
    assert [(one.name, one.kind) for one in inputs.others[:2]] == [
        ("Left EMG", "emg"),
        ("Ch4", "misc"),
    ]


def test_every_row_of_the_table_of_devices_is_whole():
    for device in known_devices():
        assert device.hint and device.source and not device.has_name("")
        assert all(position(site) is not None for site in device.sites.split())
        for count in device.n_channels:
            assert len(device.eeg_rows(count)) == len(device.sites.split())


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """Several at once, to spare the time: each with its amplifier and its recording of 12 s."""
    names = "unicorn cyton-ftdi-500ms emotiv-chunk-256 off-rate-counted dropped eego-before-gel"
    folder, found = tmp_path_factory.mktemp("live"), {}
    with ExitStack() as stack:
        for name in reversed(names.split()):
            sender = stack.enter_context(Imitation(CONNECTORS[name]))
            amplifier = Amplifier(streams.find(sender.source_id))
            found[name] = (sender, stack.enter_context(closing(amplifier)), folder / f"{name}.xdf")
            if name == "dropped":
                recorders = [Recorder(amplifier, found[name][2], (), {})]
        recorders.append(Recorder(amplifier, found["unicorn"][2], (), {}))
        problems = set()
        wait_for(
            lambda: (
                problems.update(one[1].problem for one in found.values())
                or pylsl.local_clock() > max(found["dropped"][0].began + 12, sender.began + 4)
            )
        )
        for recorder in recorders:
            recorder.close()
        assert problems == {None}
        yield found


@pytest.mark.parametrize(
    ("name", "remark"),
    [
        ("unicorn", ""),
        ("cyton-ftdi-500ms", "FTDI"),
        ("emotiv-chunk-256", "chunks of 2 s, which is too slow for feedback"),
        ("off-rate-counted", "timed by their arrival"),
    ],
)
def test_a_cue_falls_on_the_sample_of_its_moment(live, name, remark):
    sender, amplifier, _ = live[name]
    moment = pylsl.local_clock() - 2.1
    sample = wait_for(lambda: amplifier.sample_at(moment))
    sent = signal(sender.connector)[:, amplifier.inputs.eeg_rows]
    number = np.abs(sent - amplifier.buffer.samples(sample, sample + 1).T).sum(axis=1).argmin()
    assert sender.began + number / sender.rate == pytest.approx(moment, abs=0.03)
    assert amplifier.breaks == []
    assert remark in " ".join(amplifier.warnings) and bool(amplifier.warnings) == bool(remark)


def test_only_chunks_of_seconds_rule_out_feedback(live):
    live["cyton-ftdi-500ms"][1].check_fast_enough()
    with pytest.raises(MiappError, match="too slow for feedback"):
        live["emotiv-chunk-256"][1].check_fast_enough()


def test_a_cap_that_gets_its_gel_after_connecting_is_in_microvolts(live):
    eeg, _ = live["eego-before-gel"][1].buffer.latest(1000)
    assert amplitude_uv(without_mains(eeg, 500)) == pytest.approx(12, rel=0.2)


def test_lost_samples_break_their_trial_and_the_run_file(live):
    sender, amplifier, path = live["dropped"]
    assert (amplifier.lost_samples, len(amplifier.breaks)) == (95, 1)
    assert "lost" in amplifier.warnings[0]
    with pytest.raises(TrialBroken):
        OpenTrial(0, PlannedTrial("left", 2, 4, 1), sender.began + 7).samples(amplifier, 0)
    recording = read_recording(path)
    before, after = recording.data[0, recording.breaks[0] - 1 :][:2]
    assert (before, after) == tuple(signal(sender.connector)[[2249, 2345], 0])


def test_the_other_channels_are_in_the_run_file_sample_for_sample(live):
    sender, _, path = live["unicorn"]
    recording = read_recording(path)
    others = recording.auxiliary
    numbers = others.data[others.channels.index("Counter")].astype(int)
    both = np.vstack([recording.data, others.data])
    np.testing.assert_array_equal(both.T, signal(sender.connector)[numbers])
    assert (len(recording.channels), recording.metadata["maker"]) == (8, "g.tec")


def test_a_unit_is_judged_again_until_it_is_fixed():
    connector, size = CONNECTORS["no-labels"], [1000]
    sent = signal(replace(connector, offset_uv=0))
    with (
        Imitation(connector, lambda which: size[0] * sent[which % len(sent)]) as sender,
        closing(Amplifier(streams.find(sender.source_id))) as amplifier,
    ):
        assert "nanovolts" in amplifier.warnings[0]
        size[0] = 1
        wait_for(lambda: not amplifier.inputs.unit_doubts)
        amplifier.fix_unit()
        size[0] = 1000
        wait_for(lambda: "no longer fits" in " ".join(amplifier.warnings))
        assert amplifier.buffer.latest(250)[0].std() > 5000


def test_inspect_describes_a_stream(live):
    result = inspect_stream.run(Namespace(stream="UN-2019.05.51", seconds=1, network=False))
    values = json.loads(json.dumps(result.values, allow_nan=False))
    assert (values["sfreq"], values["lost_samples"]) == (250, 0)
    assert values["channels"] == ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
    assert values["amplitude_uv"] == pytest.approx(12, rel=0.25)
    assert "Unicorn" in values["warnings"][0]
    with pytest.raises(MiappError, match=r"named 'Muse'.*'UN-2019.05.51'.*muselsl"):
        streams.find_named("Muse", 1)
