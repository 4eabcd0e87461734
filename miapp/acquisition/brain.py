"""Made-up EEG of a person who imagines movements. It is for trying miapp, not a model of stroke."""

# English: only a command can set a simulated person's skill or channels.

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy

from miapp.eeg.channels import position
from miapp.eeg.filters import band_pass_sections
from miapp.eeg.recording import Event, Recording
from miapp.errors import MiappError
from miapp.protocol import markers
from miapp.protocol.timeline import Timeline

CAP = (
    *("FC3", "FCz", "FC4", "C5", "C3", "C1", "Cz", "C2"),
    *("C4", "C6", "CP3", "CP1", "CPz", "CP2", "CP4", "Pz"),
)
# For each class, the sources that it quietens, and by what share of the full effect.
CONTRALATERAL_ERD: Mapping[str, Mapping[str, float]] = {
    "left": {"C4": 1.0, "C3": 0.2},
    "right": {"C3": 1.0, "C4": 0.2},
    "feet": {"Cz": 1.0},
    "tongue": {"C5": 1.0, "C6": 1.0},
}
_RHYTHMS_UV = {"C3": 7.0, "C4": 7.0, "Cz": 5.5, "C5": 4.0, "C6": 4.0, "POz": 8.0}
_BANDS = ((9.0, 12.0, 1.0), (17.0, 25.0, 0.5))  # mu and beta, with their relative amplitudes
_FULL_ERD = 0.4  # of the amplitude
_ONSET_S = (0.3, 1.0)
_RAMP_S = 0.15
_BACKGROUND_SOURCES = 24
_BLINK_S, _BLINK_EVERY_S = 0.3, 6.0
_HANDS = {"left": -1.0, "right": 1.0}
_SEEN, _FELT = 0.5, 0.5  # of the amplitude, lost at the back on any cue, and to a moving hand
_GAZE_UV, _PULSE_UV, _PULSE_HZ = 60.0, 100.0, 25.0
_DROWSY_AFTER_S = 600.0  # by then the alpha at the back has doubled, and theta has come


@dataclass(frozen=True)
class Person:
    skill: float = 0.8  # 0: imagery changes nothing; 1: a strong ERD
    channels: tuple[str, ...] = CAP
    sfreq: float = 250.0
    mains_hz: float = 50.0
    erd: Mapping[str, Mapping[str, float]] = field(default_factory=lambda: CONTRALATERAL_ERD)
    anatomy: int = 0  # seeds where the background sources lie
    looks: bool = False  # sees each cue, blinks, looks towards it, and grows drowsy
    feels: bool = False  # the moving hand and a stimulator weaken the rhythm, and add artefact

    def __post_init__(self) -> None:
        if not 0 <= self.skill <= 1:
            raise MiappError(f"A skill of {self.skill:g} is out of range.", "Give 0 to 1.")
        if unplaced := [name for name in self.channels if position(name) is None]:
            raise MiappError(f"{unplaced[0]} is not a 10-05 name.", "Use names such as C3.")


def kind_of_person(kind: str, skill: float) -> Person:
    """One of `simulated_patients.KINDS`."""
    both_sides = {**CONTRALATERAL_ERD, **{hand: {"C3": 1.0, "C4": 1.0} for hand in _HANDS}}
    return {
        "typical": Person(skill),
        "onlooker": Person(0.0, looks=True),
        "bilateral": Person(skill, erd=both_sides),
        "stimulated": Person(skill, feels=True),
        "idle-left": Person(skill, erd={**CONTRALATERAL_ERD, "left": {}}),
        "idle-right": Person(skill, erd={**CONTRALATERAL_ERD, "right": {}}),
    }[kind]


class _Noise:
    """Filtered white noise of unit variance, continuous from one call to the next."""

    def __init__(self, sections: np.ndarray, count: int, rng: np.random.Generator) -> None:
        self._sections, self._rng, self._count = sections, rng, count
        self._state = np.zeros((len(sections), count, 2))
        self._gain = 1 / np.linalg.norm(scipy.signal.sosfilt(sections, np.eye(1, 1 << 14)))

    def next(self, n_times: int) -> np.ndarray:
        white = self._rng.standard_normal((self._count, n_times))
        noise, self._state = scipy.signal.sosfilt(self._sections, white, zi=self._state)
        return self._gain * noise


def _pink_sections(sfreq: float) -> np.ndarray:
    # Poles and zeros that alternate every octave give a power that falls as 1/f.
    poles = 0.3 * 4.0 ** np.arange(5)
    zeros, poles = (np.exp(-2 * np.pi * corners / sfreq) for corners in (2 * poles, poles))
    return scipy.signal.zpk2sos(zeros, poles, 1.0)


class Brain:
    def __init__(self, person: Person, seed: int | None = None) -> None:
        self.person = person
        self.clenching = False
        self._rng = rng = np.random.default_rng(seed)
        anatomy = np.random.default_rng(person.anatomy)
        self._electrodes = np.array([position(name) for name in person.channels])
        scattered = anatomy.standard_normal((_BACKGROUND_SOURCES, 3))
        scattered[:, 2] = np.abs(scattered[:, 2])
        self._background_mix = 7.0 * self._spread(scattered, 0.55)
        self._rhythm_mix = self._spread([position(name) for name in _RHYTHMS_UV], 0.33)
        self._rhythm_mix *= list(_RHYTHMS_UV.values())
        self._blink_mix = 150.0 * self._spread([position("Fpz")], 0.55)
        self._mains_mix = anatomy.uniform(0.5, 2.0, (len(person.channels), 1))
        pink = _pink_sections(person.sfreq)
        self._background = _Noise(pink, _BACKGROUND_SOURCES, rng)
        self._contact = _Noise(pink, len(person.channels), rng)
        self._rhythms = [
            (_Noise(band_pass_sections(low, high, person.sfreq, 2), len(_RHYTHMS_UV), rng), size)
            for low, high, size in _BANDS
        ]
        self._gaze_mix = _GAZE_UV * np.diff(self._spread([position("F8"), position("F7")], 0.6))
        self._theta_mix = 10.0 * self._spread([position("FCz")], 0.7)
        self._pulse_mix = _PULSE_UV * anatomy.uniform(0.2, 1.0, (len(person.channels), 1))
        # A generator of its own, so that a typical person's EEG is what its seed always gave.
        theta = band_pass_sections(4.0, 7.0, person.sfreq, 2)
        self._theta = _Noise(theta, 1, np.random.default_rng(seed and seed + 1))
        self.moved: str | None = None  # the movement that the screen or a stimulator is making
        self._cue: str | None = None
        self._time = 0.0
        self._blink_at = rng.exponential(_BLINK_EVERY_S)
        self._levels = np.ones((len(_RHYTHMS_UV), 1))
        self._intent = (0.0, self._levels)  # from when on, and the levels then aimed at

    def hear(self, marker: str) -> None:
        """A class cue starts the imagery, after a while that varies; its end stops it."""
        calm = np.ones((len(_RHYTHMS_UV), 1))
        if marker in (*self.person.erd, "rest"):
            self._cue = marker
            if self.person.looks and self._rng.random() < 0.5:
                self._blink_at = self._time + self._rng.uniform(0.2, 0.5)
        if marker in self.person.erd:
            shares = np.array([[self.person.erd[marker].get(name, 0.0)] for name in _RHYTHMS_UV])
            effort = self.person.skill * self._rng.uniform(0.7, 1.2)
            onset = self._time + self._rng.uniform(*_ONSET_S)
            self._intent = (onset, calm - _FULL_ERD * effort * shares)
        elif marker in (markers.RELAX, markers.TRIAL_ABORTED, markers.RUN_END):
            self._intent, self._cue = (self._time, calm), None

    def next(self, n_times: int) -> np.ndarray:
        """The next samples, (n_channels, n_times), in microvolts."""
        times = self._time + np.arange(1, n_times + 1) / self.person.sfreq
        rhythms = sum(size * noise.next(n_times) for noise, size in self._rhythms)
        eeg = (
            self._background_mix @ self._background.next(n_times)
            + self._rhythm_mix @ (rhythms * self._envelope(times))
            + 3.0 * self._contact.next(n_times)
            + self._blink_mix * self._blinks(times)
            + self._mains_mix * np.sin(2 * np.pi * self.person.mains_hz * times)
        )
        if self.person.looks:
            eeg += self._gaze_mix * _HANDS.get(self._cue or "", 0.0)
            eeg += self._theta_mix * self._drowsiness * self._theta.next(n_times)
        if self.person.feels and self.moved:
            eeg += self._pulse_mix * (times * _PULSE_HZ % 1 < _PULSE_HZ / self.person.sfreq)
        if self.clenching:
            eeg += 40.0 * self._rng.standard_normal(eeg.shape)
        self._time = times[-1]
        return eeg.astype(np.float32)

    def _spread(
        self, sources: Sequence[np.ndarray | None] | np.ndarray, width: float
    ) -> np.ndarray:
        directions = np.array(sources) / np.linalg.norm(np.array(sources), axis=1, keepdims=True)
        angles = np.arccos(np.clip(self._electrodes @ directions.T, -1, 1))
        return np.exp(-0.5 * (angles / width) ** 2)

    def _envelope(self, times: np.ndarray) -> np.ndarray:
        onset, target = self._intent
        elapsed = np.maximum(times - max(onset, self._time), 0)
        envelope = target + (self._levels - target) * np.exp(-elapsed / _RAMP_S)
        self._levels = envelope[:, -1:]
        return envelope * self._unwilled()

    def _unwilled(self) -> np.ndarray:
        """What looking, drowsiness and a moved hand leave of each rhythm."""
        left = dict.fromkeys(_RHYTHMS_UV, 1.0)
        if self.person.looks:
            left["POz"] = (1 + self._drowsiness) * (1 - _SEEN * (self._cue is not None))
        if self.person.feels:
            for source, share in CONTRALATERAL_ERD.get(self.moved or "", {}).items():
                left[source] *= 1 - _FELT * share
        return np.array([*left.values()])[:, None]

    @property
    def _drowsiness(self) -> float:
        return min(self._time / _DROWSY_AFTER_S, 1.0)

    def _blinks(self, times: np.ndarray) -> np.ndarray:
        wave = np.zeros(len(times))
        while True:
            wave += np.sin(np.pi * np.clip((times - self._blink_at) / _BLINK_S, 0, 1)) ** 2
            if self._blink_at + _BLINK_S > times[-1]:
                return wave
            self._blink_at += _BLINK_S + self._rng.exponential(_BLINK_EVERY_S)


def simulate_run(person: Person, timeline: Timeline, seed: int | None = None) -> Recording:
    """A whole run at once, without LSL."""
    brain = Brain(person, seed)
    pieces, events, done = [], [], 0
    for step in timeline.steps(range(len(timeline.trials)), with_baseline=True):
        if (due := round(step.at_s * person.sfreq)) > done:
            pieces.append(brain.next(due - done))
            done = due
        brain.hear(step.marker)
        imagery_s = 0.0 if step.cued_trial is None else timeline.trials[step.cued_trial].imagery_s
        events.append(Event(done / person.sfreq, step.marker, imagery_s))
    return Recording(
        np.hstack(pieces), person.sfreq, person.channels, tuple(events), name="simulated run"
    )
