"""Streams that fall behind and catch up: in simulated time, and one over LSL."""

import time
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
import pylsl
import pytest

from miapp.acquisition import streams
from miapp.acquisition.amplifier import Amplifier
from miapp.acquisition.clock import AmplifierClock
from miapp.protocol.timeline import PlannedTrial
from miapp.session.run.trial import OpenTrial
from tests.acquisition.imitations import CONNECTORS, Imitation, bursts, late_s, signal
from tests.rigging import wait_for

PLAIN = replace(CONNECTORS["name-tag"], rate=160, burst_s=0.125)
FRESH_S = 0.5
BEHIND = {
    "stall": ((12, 8), (20, 0)),
    "stall-and-slow-recovery": ((12, 8), (36, 0)),
    "slowly-both-ways": ((12, 0), (22, 8), (46, 0)),
    "slowly-then-at-once": ((12, 0), (22, 8), (30, 0)),
}


@dataclass
class Moment:
    taken: float
    late_s: float  # by the clock, beyond a burst
    is_behind: bool
    is_whole: bool  # no gap was declared or is feared
    cue_error_s: float
    rate: float | None


def follow(connector, seconds):
    clock, count, moments = AmplifierClock(connector.rate), 0, []
    rate = connector.rate * (1 + connector.rate_error)
    for sent, numbers, stamps in bursts(connector):
        if (taken := numbers[-1] / rate) > seconds:
            return moments
        gaps = clock.observe(count, stamps, sent)
        count += len(stamps)
        moment = Moment(
            taken=taken,
            late_s=clock.backlog.late_s - clock.burst_s,
            is_behind=clock.backlog.is_behind,
            is_whole=not gaps and clock.doubtful_from is None,
            cue_error_s=abs(clock.sample_at(taken) - (count - 1)) / rate,
            rate=clock.rate,
        )
        moments.append(moment)


def assert_well(moments, rate):
    assert moments
    for moment in moments:
        assert moment.is_whole and not moment.is_behind and moment.late_s < 0.1, moment
        assert moment.cue_error_s < 0.03 and moment.rate == pytest.approx(rate, abs=0.3), moment


@pytest.mark.parametrize("course", BEHIND)
@pytest.mark.parametrize(
    ("stamps", "rate_error"), [("exact", 0), ("chunk", 0), ("unix", 0.001), ("count", 0.02)]
)
def test_late_eeg_is_known_as_late_and_all_is_well_once_it_has_caught_up(
    course, stamps, rate_error
):
    connector = replace(PLAIN, stamps=stamps, rate_error=rate_error, lateness=BEHIND[course])
    ended = BEHIND[course][-1][0]
    moments = follow(connector, ended + 20)
    late = [moment for moment in moments if late_s(connector, moment.taken + 0.1) > 2]
    assert all(moment.is_behind and moment.late_s > 1.25 for moment in late[1:])
    assert_well([one for one in moments if one.taken > ended + 1], 160 * (1 + rate_error))


@pytest.mark.parametrize("stamps", ["exact", "unix"])
def test_a_stream_whose_stamps_stay_seconds_old_never_becomes_fresh(stamps):
    connector = replace(PLAIN, stamps=stamps, rate_error=2e-5, lateness=((5, 3),))  # as a crystal
    moments = follow(connector, 60)
    assert all(one.is_behind and one.late_s > 2.9 for one in moments if one.taken > 5.2)


@pytest.mark.parametrize(("stamps", "lost_s"), [("chunk", 8), ("count", 0.8), ("count", 8)])
def test_what_may_be_a_loss_is_soon_taken_for_one(stamps, lost_s):
    moments = follow(replace(PLAIN, stamps=stamps, lateness=((5, lost_s),)), 15)
    assert max(moment.late_s for moment in moments) > FRESH_S
    assert all(not one.is_behind and one.late_s < 0.1 for one in moments if one.taken > 9)


@pytest.mark.parametrize("stamps", ["chunk", "count"])
def test_a_supposed_loss_that_is_made_up_for_was_lateness(stamps):
    moments = follow(replace(PLAIN, stamps=stamps, lateness=((5, 8), (15, 8), (39, 0))), 35)
    assert all(moment.is_behind for moment in moments if moment.taken > 17)


@pytest.mark.parametrize("stamps", ["exact", "chunk"])
def test_a_rate_that_was_measured_on_a_backlog_is_given_up(stamps):
    moments = follow(replace(PLAIN, stamps=stamps, lateness=((0, 8), (24, 0))), 50)
    assert_well([moment for moment in moments if moment.taken > 35], 160)


@pytest.mark.parametrize(
    "connector",
    [
        *(CONNECTORS[name] for name in ("unicorn", "cyton-ftdi-500ms", "emotiv-chunk-256", "muse")),
        *(CONNECTORS[name] for name in ("openvibe", "uneven", "jump-back", "dropped")),
        replace(PLAIN, lateness=((0, 3),)),
        replace(PLAIN, stamps="count", rate_error=-0.05),
        replace(PLAIN, stamps="count", rate_error=-0.5),
        replace(PLAIN, stamps="chunk", rate_error=-0.5),
    ],
)
def test_offsets_bursts_jumps_and_wrong_rates_are_not_lateness(connector):
    assert all(one.late_s < 0.2 and not one.is_behind for one in follow(connector, 25))


def test_trials_resume_unaided_after_a_real_stream_has_been_8_s_behind():
    connector = replace(PLAIN, burst_s=0.04, lateness=((5, 8), (21, 0)))
    with Imitation(connector) as lab, closing(Amplifier(streams.find(lab.source_id))) as amplifier:
        wait_for(lambda: "late" in (amplifier.problem or ""))
        while (truly_late_s := late_s(connector, 2 * (pylsl.local_clock() - lab.began) - 21)) > 2:
            assert amplifier.age_s > truly_late_s - 0.5 and amplifier.problem
            time.sleep(0.05)
        wait_for(lambda: amplifier.problem is None and amplifier.age_s < 0.1)
        cue_time = pylsl.local_clock() + 2.5
        trial = OpenTrial(0, PlannedTrial("left", 1, 1, 1), cue_time)
        wait_for(lambda: trial.samples(amplifier, 0) is not None and trial.is_whole)
        cued = amplifier.buffer.samples(trial.cue_sample, trial.cue_sample + 1)[:, 0]
        number = np.abs(signal(connector) - cued).sum(axis=1).argmin()
        assert number / 160 == pytest.approx(cue_time - lab.began, abs=0.03)
        assert amplifier.measured_rate() == pytest.approx(160, abs=0.5)
        assert amplifier.link == 0


@pytest.mark.parametrize("stamps", ["count", "chunk"])
def test_trials_resume_unaided_after_what_may_be_a_loss_of_seconds_but_no_arming_does(stamps):
    connector = replace(PLAIN, burst_s=0.04, stamps=stamps, lateness=((4, 2),))
    with Imitation(connector) as lab, closing(Amplifier(streams.find(lab.source_id))) as amplifier:
        wait_for(lambda: amplifier.problem)
        wait_for(lambda: amplifier.problem is None and amplifier.age_s < 0.1 and amplifier.link)
        assert amplifier.lost_samples == pytest.approx(320, abs=16)
        assert amplifier.sample_at(pylsl.local_clock() - 0.5) == pytest.approx(
            amplifier.buffer.total - 80, abs=30
        )
