"""Finding the channels that carry no EEG of their own. Uses no labels."""

from collections.abc import Sequence

import numpy as np

from miapp.language import tr

_FLAT = 1e-4  # of the typical channel's activity
_WILD = 20.0
_PROBES = 4


class ChannelScreen:
    """Measures each trial once, so that any subset of the trials can be judged cheaply."""

    def __init__(self, epochs: np.ndarray, names: Sequence[str]) -> None:
        self._names = names
        # Channels that agree on a few random projections are copies of each other.
        probes = np.random.default_rng(0).standard_normal((epochs.shape[2] - 1, _PROBES))
        self._activity = np.empty(epochs.shape[:2])
        self._prints = np.empty((*epochs.shape[:2], _PROBES))
        for index, trial in enumerate(epochs):
            steps = np.diff(trial.astype(np.float64))  # blind to an amplifier's offset
            self._activity[index] = np.abs(steps).mean(axis=1)
            self._prints[index] = steps @ probes

    def faults(self, trials: np.ndarray, preferred: Sequence[str]) -> dict[str, str]:
        """Each faulty channel, with a note on it. Of copies, a `preferred` one is kept."""
        activity = np.median(self._activity[trials], axis=0)
        typical = np.median(activity[activity > 0]) if activity.any() else 0.0
        flat = activity <= _FLAT * typical
        # It takes a sound majority to tell which channel is the odd one.
        wild = (activity > _WILD * typical) & (np.count_nonzero(~flat) >= 3)
        prints = self._prints[trials].transpose(1, 0, 2).reshape(len(self._names), -1)
        prints /= np.maximum(np.linalg.norm(prints, axis=1, keepdims=True), 1e-300)
        same = np.abs(prints @ prints.T) > 1 - 1e-9
        faults: dict[str, str] = {}
        sound: list[int] = []
        for row in sorted(range(len(activity)), key=lambda r: self._names[r] not in preferred):
            name = self._names[row]
            if flat[row]:
                faults[name] = tr("{channel} is flat, so it is left out.", channel=name)
            elif wild[row]:
                faults[name] = tr(
                    "{channel} is far noisier than the others, so it is left out.", channel=name
                )
            elif twins := [other for other in sound if same[row, other]]:
                faults[name] = tr(
                    "{channel} is a copy of {other}, so it is left out.",
                    channel=name,
                    other=self._names[twins[0]],
                )
            else:
                sound.append(row)
        return faults
