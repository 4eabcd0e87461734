from functools import partial

import numpy as np
import pytest

from miapp.eeg.filters import band_pass, resample


def sine(hz, sfreq, delay_s=0.0):
    return np.sin(2 * np.pi * hz * (np.arange(4 * sfreq) / sfreq - delay_s))


@pytest.mark.parametrize(
    "apply",
    [
        partial(band_pass, low=8, high=30, sfreq=250),
        partial(resample, sfreq=250, target=160),
        partial(resample, sfreq=250, target=500),
    ],
)
def test_no_output_depends_on_a_later_sample(apply):
    data = np.random.default_rng(0).standard_normal((2, 1000))
    early = apply(data[:, :437])
    np.testing.assert_allclose(early, apply(data)[:, : early.shape[1]], atol=1e-12)


def test_the_band_passes_and_an_offset_does_not_ring():
    gains = [band_pass(sine(hz, 250), 8, 30, 250)[500:].std() * 2**0.5 for hz in (2, 8, 15, 60)]
    np.testing.assert_allclose(gains, [0, 2**-0.5, 1, 0], atol=0.02)
    assert not band_pass(np.full(500, 4e4), 8, 30, 250).any()


def test_resampling_keeps_the_band_and_removes_what_would_alias():
    found = resample(sine(12, 500) + sine(150, 500), 500, 160)
    np.testing.assert_allclose(found[40:], sine(12, 160, delay_s=10 / 160)[40:], atol=0.01)
