import numpy as np
import pytest

from miapp.eeg.timestamps import find_breaks, measured_rate, sample_at, spread_bursts

RATE = 251.3  # of an amplifier that says 250


def true_times(seconds=60):
    return 5000 + np.arange(round(seconds * RATE)) / RATE


def in_bursts(times, seed, *, one_stamp_a_burst=False):
    """Stamps of chunks of 25 samples, each chunk off by up to 50 ms either way."""
    chunk = np.arange(times.size) // 25
    jitter = np.random.default_rng(seed).uniform(-0.05, 0.05, chunk[-1] + 1)[chunk]
    if one_stamp_a_burst:
        return times[np.minimum(chunk * 25 + 12, times.size - 1)] + jitter
    return times + jitter


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("one_stamp", [False, True])
def test_jitter_is_smoothed_and_is_no_break(seed, one_stamp):
    times = true_times()
    stamps = in_bursts(times, seed, one_stamp_a_burst=one_stamp)
    assert find_breaks(stamps) == find_breaks(stamps, 1 / 250) == ()
    assert measured_rate(stamps) == pytest.approx(RATE, abs=0.1)
    errors = [sample_at(stamps, times[k]) - k for k in range(1500, 13500, 331)]
    assert np.abs(errors).max() <= 3  # the raw stamps are off by 12 samples and more


def test_even_stamps_give_the_nearest_sample_up_to_both_ends():
    times = true_times(12)
    for sample in (0, 1, 1500, times.size - 1):
        for shift in (-0.4, 0, 0.4):
            assert sample_at(times, times[sample] + shift / RATE) == sample
    assert sample_at(times, 0) == 0
    assert sample_at(times, 1e9) == times.size - 1


@pytest.mark.parametrize("jump", [0.7, 30, -0.7, -4000])
def test_a_large_jump_is_a_break_among_jitter_and_in_a_single_chunk(jump):
    stamps = in_bursts(true_times(), 0)
    stamps[7000:] += jump
    assert find_breaks(stamps) == (7000,)
    assert find_breaks(stamps[6999:7010], 1 / 250) == (1,)
    assert measured_rate(stamps) == pytest.approx(RATE, abs=0.2)


@pytest.mark.parametrize("jump", [0.04, 0.3, -0.1])
def test_a_small_lasting_jump_is_a_break_and_does_not_shift_its_neighbours(jump):
    stamps = true_times()
    stamps[7000:] += jump
    assert find_breaks(stamps, 1 / 250) == (7000,)
    assert [sample_at(stamps, stamps[k]) for k in (6900, 7100)] == [6900, 7100]


def test_a_stall_that_is_caught_up_is_no_break():
    stamps = true_times()
    stamps[7000:7090] = stamps[7090]
    assert find_breaks(stamps, 1 / 250) == ()


def test_too_few_or_useless_stamps():
    for stamps in (np.empty(0), np.ones(1), np.ones(50)):
        assert find_breaks(stamps) == ()
        assert measured_rate(stamps) == 0
    assert sample_at(np.ones(1), 7.0) == 0
    assert find_breaks(np.array([0, 0.1, np.nan, 0.3, 0.4]), 0.1) == (2, 3)


def test_half_second_bursts_with_their_time_of_arrival_are_dated_back():
    times = true_times()[:15_000]
    arrived = np.repeat(times[124::125] + np.random.default_rng(0).uniform(0, 0.016, 120), 125)
    stamps = spread_bursts(arrived + 1e-5 * (np.arange(times.size) % 125), 250)
    assert find_breaks(stamps, 1 / 250) == ()
    assert abs(sample_at(stamps, times[7000]) - 7000) <= 3
    np.testing.assert_array_equal(spread_bursts(times, 250), times)
