import numpy as np
import pytest
from scipy import signal

from miapp.eeg.photodiode import measure_lag
from miapp.errors import MiappError

RATE = 500
TIMES = np.arange(60 * RATE) / RATE
RANDOM = np.random.default_rng(0)
FLASHES = np.cumsum(RANDOM.uniform(1.3, 1.5, 40))
JITTER = RANDOM.normal(0, 0.006, 40)
NOISE = RANDOM.normal(0, 10, TIMES.size) + 400 * np.sin(2 * np.pi * 50.03 * TIMES) + 30_000


def light(lag_s, lit_s=0.45):
    since = TIMES[:, None] - (FLASHES + lag_s + JITTER)
    return 1000.0 * ((since >= 0) & (since < lit_s)).any(axis=1)


@pytest.mark.parametrize("lag_s", [-0.04, 0.023, 0.3])
@pytest.mark.parametrize(
    "sensor",
    [
        light,
        lambda lag_s: -light(lag_s),
        lambda lag_s: light(lag_s, 0.01),
        lambda lag_s: signal.lfilter(*signal.butter(1, 1, "high", fs=RATE), light(lag_s)),
    ],
    ids=["plain", "inverted", "pulse", "high-passed"],
)
def test_a_known_lag_and_jitter_are_found_under_mains(sensor, lag_s):
    lag = measure_lag(sensor(lag_s) + NOISE, TIMES, FLASHES)
    assert lag.lag_ms == pytest.approx(1000 * (lag_s + np.median(JITTER)), abs=1)
    assert lag.jitter_ms == pytest.approx(1000 * JITTER.std(), abs=0.5)
    assert lag.found == 40


@pytest.mark.parametrize(
    "samples", [NOISE, 0 * NOISE, np.nan * NOISE, TIMES, light(0) * (TIMES < 20) + NOISE]
)
def test_an_input_without_the_flashes_gives_no_lag(samples):
    with pytest.raises(MiappError, match="of 40 flashes"):
        measure_lag(samples, TIMES, FLASHES)
