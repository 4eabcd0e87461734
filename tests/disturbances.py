"""Faults of the signal, laid over EEG of (n_channels, n_times) in microvolts.

Each begins with the fourth trial, unless `Scene.clean_trials` says otherwise.
"""

from dataclasses import dataclass, field
from functools import cache, partial

import mne
import numpy as np
from scipy import interpolate, signal


@cache
def _sites():
    return mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]


@dataclass
class Scene:
    eeg: np.ndarray
    channels: tuple[str, ...]
    sfreq: float
    cues_s: np.ndarray
    clean_trials: int = 3
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    @property
    def times(self):
        return np.arange(self.eeg.shape[1]) / self.sfreq

    def lasting(self, faulty):
        return np.where(self.times >= self.cues_s[self.clean_trials] + 0.5, faulty, self.eeg)

    def around_cues(self, start_s, stop_s):
        since = self.times - self.cues_s[self.clean_trials :, None]
        return ((since >= start_s) & (since < stop_s)).any(axis=0)

    def in_band(self, data, low, high):
        band = (low, min(high, 0.47 * self.sfreq))
        return signal.sosfiltfilt(signal.butter(3, band, "band", fs=self.sfreq, output="sos"), data)

    def noise(self, n_sources, low, high):
        values = self.in_band(self.rng.standard_normal((n_sources, len(self.times))), low, high)
        return values / values.std()

    def hiss(self):
        return self.rng.standard_normal(self.eeg.shape)

    def hum(self, hz):
        return self.rng.uniform(0.5, 1.5, (len(self.eeg), 1)) * np.sin(2 * np.pi * hz * self.times)

    def near(self, site, width_m):
        apart = np.array(
            [np.linalg.norm(_sites()[name] - _sites()[site]) for name in self.channels]
        )
        return np.exp(-0.5 * (apart / width_m) ** 2)[:, None]


def control(scene):
    return scene.eeg


def gain_changes(scene, gain=1 / 3, site=None, width_m=0.05):
    """Of every electrode, or of those near a site."""
    gains = gain if site is None else np.where(scene.near(site, width_m) > 0.6, gain, 1)
    return scene.lasting(scene.eeg * gains)


def gain_dips_in_tries(scene, gain=0.6):
    return scene.eeg * np.where(scene.around_cues(0.5, 4), gain, 1)


def gain_fades(scene):
    since = np.maximum(scene.times - scene.cues_s[scene.clean_trials], 0)
    return scene.eeg * np.maximum(0.5 ** (since / 30), 0.25)


def channels_alike(scene, noise_uv=0.5, kept=0.0):
    mean = scene.eeg.mean(axis=0)
    return scene.lasting(mean + kept * (scene.eeg - mean) + noise_uv * scene.hiss())


def gel_bridges(scene):
    near = scene.near("C3", 0.045) > 0.6
    shared = scene.eeg[near[:, 0]].mean(axis=0) + 0.1 * scene.hiss()
    return scene.lasting(np.where(near, shared, scene.eeg))


def cap_off(scene, noise_uv=1.0, drift_uv=0.0):
    drift = drift_uv * scene.noise(len(scene.eeg), 0.2, 4)
    return scene.lasting(noise_uv * scene.hiss() + drift + 20 * scene.hum(50))


def amplifier_clips(scene):
    limits = np.percentile(scene.eeg, (25, 75), axis=1, keepdims=True)
    return scene.lasting(np.clip(scene.eeg, *limits))


def losses_filled_in(scene, kind="linear", packet_s=0.1, share=0.3):
    packet, samples = round(packet_s * scene.sfreq), np.arange(len(scene.times))
    lost = (scene.rng.random(len(samples) // packet + 1) < share)[samples // packet]
    lost[[0, -1]] = False
    return scene.lasting(interpolate.interp1d(samples[~lost], scene.eeg[:, ~lost], kind)(samples))


def _jaw(scene, low_hz=15):
    temples = ("T7", "T8", "FT7", "FT8")
    shared = sum(scene.near(site, 0.05) * scene.noise(1, low_hz, 75) for site in temples)
    own = scene.noise(len(scene.eeg), low_hz, 75)
    own *= scene.near("T7", 0.05) + scene.near("T8", 0.05)
    return 40 * shared + 20 * own


def jaw_lets_go(scene, size=1.0):
    return scene.eeg + size * _jaw(scene) * scene.around_cues(-3, 0)


def jaw_joins_in(scene, size=1.0, until_s=4, low_hz=15):
    """As when an attempt to move is too hard an effort."""
    return scene.eeg + size * _jaw(scene, low_hz) * scene.around_cues(0.3, until_s)


def eyes_open_at_cue(scene, alpha_uv=20):
    alpha = sum(scene.near(site, 0.07) * scene.noise(1, 9, 11) for site in ("PO3", "POz", "PO4"))
    return scene.eeg + alpha_uv * alpha * scene.around_cues(-4, 0.3)


def startle(scene):
    return scene.eeg - 0.5 * scene.in_band(scene.eeg, 8, 30) * scene.around_cues(0.2, 1.7)


def cables_sway(scene, sway_uv=80, *, each_alone=False):
    sizes = sway_uv * scene.rng.uniform(0, 1.5, (len(scene.eeg), 1))
    sway = sizes * scene.noise(len(scene.eeg) if each_alone else 1, 0.5, 3 if each_alone else 5)
    return scene.eeg + sway * scene.around_cues(0.5, 3.5)


def mains_rises(scene, hum_uv=300, hz=50):
    return scene.lasting(scene.eeg + hum_uv * scene.hum(hz))


# In someone at rest, none of these may move the hand more often than `control` does.
RESTING = {
    "gain_drops": gain_changes,
    "channels_alike": channels_alike,
    "cap_off": cap_off,
    "losses_filled_in": losses_filled_in,
    "jaw_lets_go": jaw_lets_go,
    "eyes_open_at_cue": eyes_open_at_cue,
}
MORE_RESTING = {
    "gain_halves": partial(gain_changes, gain=0.5),
    "gain_drops_a_little": partial(gain_changes, gain=0.75),
    "gain_rises": partial(gain_changes, gain=3),
    "gain_halves_on_one_side": partial(gain_changes, gain=0.5, site="C5", width_m=0.08),
    "one_electrode_fades": partial(gain_changes, gain=0.4, site="C3", width_m=0.01),
    "gain_dips_in_tries": gain_dips_in_tries,
    "gain_fades": gain_fades,
    "channels_half_alike": partial(channels_alike, noise_uv=0, kept=0.5),
    "channels_alike_and_noisy": partial(channels_alike, noise_uv=2),
    "gel_bridges": gel_bridges,
    "cap_off_and_drifting": partial(cap_off, noise_uv=4, drift_uv=20),
    "amplifier_clips": amplifier_clips,
    "losses_held": partial(losses_filled_in, kind="previous", packet_s=0.05, share=0.15),
    "losses_splined": partial(losses_filled_in, kind="cubic"),
    "brief_losses": partial(losses_filled_in, packet_s=0.02),
    "tense_jaw_lets_go": partial(jaw_lets_go, size=0.25),
    "eyes_open_after_strong_alpha": partial(eyes_open_at_cue, alpha_uv=40),
}
# In someone who tries, these must not cost the hits.
TRYING = {"cables_sway": cables_sway, "mains_rises": mains_rises}
MORE_TRYING = {
    "each_cable_sways": partial(cables_sway, sway_uv=40, each_alone=True),
    "strong_hum_at_60_hz": partial(mains_rises, hum_uv=1000, hz=59.9),
}
