import numpy as np
import pytest

from miapp.eeg.units import microvolts_per, scale_to_microvolts


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("V", 1e6), ("mV", 1e3), ("µV", 1), ("μV", 1), ("Microvolts", 1), ("-6", 1), ("g", None)],
)
def test_spellings(unit, factor):
    assert microvolts_per(unit) == factor


@pytest.mark.parametrize("sfreq", [128, 1000, 20_000])
def test_a_smooth_signal_is_judged_alike_at_any_rate(sfreq):
    rhythm = 5 * np.sin(2 * np.pi * 10 * np.arange(4 * sfreq) / sfreq)[None] + 50_000
    assert scale_to_microvolts(rhythm, "uV", sfreq) == (1, None)
    for values, claimed, factor in ((rhythm, "V", 1), (rhythm * 1e-6, "uV", 1e6)):
        scale, warning = scale_to_microvolts(values, claimed, sfreq)
        assert (scale, claimed in warning) == (factor, True)
