"""What the imagery does to the rhythms: ERD/ERS curves and time-frequency maps."""

from dataclasses import dataclass

import numpy as np

from miapp.eeg.filters import band_pass
from miapp.eeg.spectra import BETA_HZ, MU_HZ, hand_area_weights
from miapp.eeg.trials import Trials, lead_in_samples
from miapp.evaluation.erd import REFERENCE_S, Erd, site_erd, site_name
from miapp.language import tr

MAP_LIMIT_PERCENT = 100  # where pictures saturate: a rhythm cannot lose more
_FREQUENCIES_HZ = np.arange(4.0, 41.0)
_WAVELET_S = 0.5  # its number of cycles over its frequency
_STEP_S = 0.05


@dataclass(frozen=True, eq=False)
class Rhythms:
    """Changes of power in percent of that before the cue, for each class and site."""

    classes: tuple[str, ...]
    sites: tuple[str, ...]
    bands: dict[str, Erd]
    times: np.ndarray
    frequencies: np.ndarray
    maps: dict[tuple[str, str], np.ndarray]  # (n_frequencies, n_times); none for a flat site


def rhythms(trials: Trials) -> Rhythms:
    """Over both hand areas; without them, at the two channels that the cue weakens most."""
    from mne.time_frequency import tfr_array_morlet

    sites = {
        site_name(side, trials.channels[weights.argmax()]): weights
        for side, weights in hand_area_weights(trials.channels).items()
    } or _most_reactive(trials)
    named = {
        tr("Mu, {low:g}-{high:g} Hz", low=MU_HZ[0], high=MU_HZ[1]): MU_HZ,
        tr("Beta, {low:g}-{high:g} Hz", low=BETA_HZ[0], high=BETA_HZ[1]): BETA_HZ,
    }
    bands: dict[str, Erd] = {
        name: site_erd(trials, band, sites)
        for name, band in named.items()
        if band[1] < trials.sfreq / 2
    }
    frequencies = _FREQUENCIES_HZ[trials.sfreq / 2 > _FREQUENCIES_HZ]
    step = max(1, round(_STEP_S * trials.sfreq))
    times = (trials.tmin + np.arange(trials.data.shape[2]) / trials.sfreq)[::step]
    # A wavelet reaches both ways: keep it off the trial's end, and the reference off the cue.
    shown = (times >= REFERENCE_S[0]) & (times <= trials.imagery_s - _WAVELET_S / 2)
    reference = shown & (times < REFERENCE_S[1] - _WAVELET_S / 2)
    signals = np.array(list(sites.values())) @ trials.data
    signals -= signals.mean(axis=-1, keepdims=True)
    maps = {}
    for label in trials.classes:
        powers = tfr_array_morlet(
            signals[trials.labels == label],
            trials.sfreq,
            frequencies,
            n_cycles=frequencies * _WAVELET_S,
            decim=step,
            output="avg_power",
            verbose="error",
        )
        for site, power in zip(sites, powers, strict=True):
            if (resting := power[:, reference].mean(axis=1, keepdims=True)).all():
                maps[label, site] = 100 * (power[:, shown] - resting) / resting
    return Rhythms(trials.classes, tuple(sites), bands, times[shown], frequencies, maps)


def _most_reactive(trials: Trials) -> dict[str, np.ndarray]:
    # Chosen without the labels, so that the choice cannot make the classes look different.
    cue, high = lead_in_samples(trials.sfreq), min(BETA_HZ[1], 0.45 * trials.sfreq)
    power = np.zeros(trials.data.shape[1:])
    for trial in trials.data:
        power += band_pass(trial, MU_HZ[0], high, trials.sfreq) ** 2
    before, after = power[:, cue // 4 : cue].mean(axis=1), power[:, cue:].mean(axis=1)
    ratio = np.divide(after, before, out=np.full_like(after, np.inf), where=before > 0)
    rows = sorted(np.argsort(ratio)[:2])
    return {trials.channels[row]: np.eye(len(ratio))[row] for row in rows}
