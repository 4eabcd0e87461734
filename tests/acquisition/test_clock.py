"""The ways in which connectors stamp and send, in simulated time."""

from dataclasses import replace

import numpy as np
import pytest
import pyxdf

from miapp.acquisition.clock import AmplifierClock, Gap
from miapp.acquisition.continuity import Continuity
from miapp.acquisition.counter import PacketCounter
from tests.acquisition.imitations import CONNECTORS, bursts, stamps_of

WAYS = ("exact", "chunk", "arrival", "count", "unix")


def follow(connector, seconds=14, stall=(0, 0)):
    """The clock, its gaps, and the worst error of a cue from 3 s on."""
    clock, random = AmplifierClock(connector.rate), np.random.default_rng(0)
    rate = connector.rate * (1 + connector.rate_error)
    count, arrival, gaps, errors = 0, 0.0, [], []
    for sent, numbers, stamps in bursts(connector):
        if sent > seconds:
            break
        if stall[0] < sent < stall[1]:
            sent, stamps = stall[1], stamps_of(connector, numbers, stall[1])
        for pulled in np.split(stamps, [random.integers(3 * len(stamps) + 1)]):
            if len(pulled):
                arrival = max(sent + random.uniform(0, 0.005), arrival)
                gaps += clock.observe(count, pulled, arrival)
                count += len(pulled)
        if sent > 3 and clock.doubtful_from is None:
            errors.append((clock.sample_at(numbers[-1] / rate) - (count - 1)) / rate)
    return clock, gaps, np.abs(errors).max()


@pytest.mark.parametrize(
    "name",
    [
        "liveamp",
        "unicorn",
        "cyton-ftdi-480ms",
        "cyton-ftdi-500ms",
        "emotiv-chunk-256",
        "muse",
        "openvibe",
        "uneven",
    ],
)
@pytest.mark.parametrize("stall", [(0, 0), (8, 8.4)])
def test_cues_land_on_their_sample_and_no_burst_or_stall_is_a_break(name, stall):
    connector = CONNECTORS[name]
    clock, gaps, error = follow(connector, stall=stall)
    assert (gaps, clock.is_drifting, clock.is_foreign) == ([], False, name == "muse")
    assert error < 0.03
    assert clock.burst_s == pytest.approx(connector.burst_s * (connector.burst_s > 0.2), abs=0.01)


@pytest.mark.parametrize("stamps", WAYS)
@pytest.mark.parametrize("rate_error", [-0.05, -0.002, 0.02])
def test_an_amplifier_off_its_rate_is_followed(stamps, rate_error):
    connector = replace(CONNECTORS["off-rate"], stamps=stamps, rate_error=rate_error)
    clock, gaps, error = follow(connector, 20)
    assert (gaps, clock.is_drifting) == ([], stamps == "count")
    assert error < 0.03
    assert clock.rate == pytest.approx(250 * (1 + rate_error), abs=0.1)


@pytest.mark.parametrize("stamps", WAYS)
def test_lost_samples_are_a_gap_at_their_place(stamps):
    _, gaps, error = follow(replace(CONNECTORS["dropped"], stamps=stamps))
    assert gaps == [Gap(2250, pytest.approx(95, abs=2))]
    assert error < 0.015


def test_stamps_that_only_count_what_was_sent_do_not_hide_a_gap():
    clock, gaps = AmplifierClock(250), []
    for first in range(0, 4000, 5):
        late = 0.4 * (first >= 2000)
        gaps += clock.observe(first, (first + np.arange(5)) / 250, (first + 4) / 250 + late)
    assert gaps == [Gap(2000, 100)]
    assert clock.sample_at(15.4) == 3750


@pytest.mark.parametrize(("jump", "lost"), [(0.012, 3), (30, 0), (-3, 0)])
def test_a_jump_of_exact_stamps_loses_samples_only_if_time_has_passed(jump, lost):
    clock, gaps = AmplifierClock(250), []
    for first in range(0, 2000, 5):
        after = first >= 1000
        stamps = (first + np.arange(5)) / 250
        gaps += clock.observe(first, stamps + jump * after, stamps[-1] + lost / 250 * after)
    assert gaps == [Gap(1000, lost)]
    assert clock.sample_at(7) == 1750 - lost


def test_the_real_stamps_of_openbcis_program_break_only_once_they_fall_behind(real_data):
    (_, eeg), _ = pyxdf.load_xdf(
        real_data / "formats/openbci-session.xdf", dejitter_timestamps=False
    )
    stamps, clock, gaps, arrival = eeg["time_stamps"], AmplifierClock(125), [], 0
    for first in range(0, len(stamps), 5):
        arrival = max(arrival, stamps[first : first + 5].max())
        gaps += clock.observe(first, stamps[first : first + 5], arrival)
    # They wander by a quarter of a second throughout, and lose four seconds after the 200th.
    assert 200 < gaps[0].sample / 125 < 205
    assert len(gaps) < 10


def test_a_backlog_is_not_taken_for_a_foreign_clock():
    clock = AmplifierClock(250)
    clock.lsl_offset = 100.0  # another computer, as LSL measured it
    for first in range(0, 11_250, 25):
        stamps = (first + np.arange(25)) / 250
        assert clock.observe(first, stamps, stamps[-1] + 100.02 if first < 7500 else 145.02) == []
        assert clock.offset == 100.0


def test_a_foreign_clock_is_followed_as_it_drifts():
    clock, random = AmplifierClock(100), np.random.default_rng(0)
    for first in range(0, 20_000, 20):
        taken = (first + np.arange(20)) / 100 * (1 + 2e-4)
        stamps = 1.8e9 + (first + np.arange(20)) / 100
        assert clock.observe(first, stamps, taken[-1] + random.exponential(0.02)) == []
    assert clock.is_foreign
    assert clock.times(first, 20) == pytest.approx(taken, abs=0.005)


@pytest.mark.parametrize("step", [1, 2])
def test_a_counter_shows_each_loss_and_only_the_briefest_are_bridged(step):
    numbers = np.delete(np.arange(2000), [300, 511, 512, *range(1000, 1040)])
    values = np.vstack([numbers * 0.5, numbers * step % 256])
    counter = PacketCounter.among({0: "Accel", 1: "Packet counter"}, values[:, :125])
    continuity = Continuity(AmplifierClock(250), counter, 250)
    stretches = [
        continuity.follow(values[:, part], numbers[part] / 250, numbers[part][-1] / 250)
        for part in np.array_split(np.arange(len(numbers)), 300)
    ]
    assert [gap for one in stretches for gap in one.bridged] == [Gap(300, 1), Gap(511, 2)]
    assert [gap for one in stretches for gap in one.gaps] == [Gap(1000, 40)]
    whole = np.delete(np.arange(2000), range(1000, 1040))
    signal, counted = np.hstack([one.values for one in stretches])
    np.testing.assert_allclose(signal, whole * 0.5)
    np.testing.assert_allclose(np.hstack([one.times for one in stretches]), whole / 250, atol=1e-9)
    assert np.flatnonzero(np.isnan(counted)).tolist() == [300, 511, 512]
