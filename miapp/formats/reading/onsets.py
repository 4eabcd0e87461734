"""Whether a list of onsets counts samples, seconds or milliseconds."""

import re

import numpy as np

from miapp.eeg.recording import Ground
from miapp.errors import MiappError
from miapp.language import tr

_NAMED = {
    "milliseconds": re.compile(r"(\b|_)(ms|msec|millisec\w*)\b"),
    "seconds": re.compile(r"(\b|_)(s|sec|secs|seconds)\b"),
    "samples": re.compile(r"sample|latency|\bpos|index|\btrial\b|events"),
}
_UNIT_NAMES = {
    "seconds": tr("seconds"),
    "samples": tr("samples"),
    "milliseconds": tr("milliseconds"),
}


def onsets_in_seconds(
    name: str, onsets: np.ndarray, n_samples: int, sfreq: float, first: int = 0
) -> tuple[np.ndarray, Ground]:
    """By the `name` of the list or else by how it fits the run. Samples count from `first`."""
    if not np.isfinite(onsets := onsets.astype(float)).all():
        raise MiappError(
            tr(
                "Cue {number} has no value in {name}.",
                number=np.argmin(np.isfinite(onsets)) + 1,
                name=name,
            ),
            tr("Give each cue its onset."),
        )
    readings = {
        "seconds": onsets,
        "samples": np.maximum(onsets - first, 0) / sfreq,
        "milliseconds": onsets / 1000,
    }
    named = [unit for unit, pattern in _NAMED.items() if pattern.search(name.lower())]
    # The run may be cut off, so that the last few lie past its end.
    fitting = [unit for unit, one in readings.items() if np.quantile(one, 0.8) <= n_samples / sfreq]
    if (onsets != np.round(onsets)).any() and "samples" not in named:
        fitting = [unit for unit in fitting if unit != "samples"]
    if named:
        return readings[named[0]], Ground(
            _UNIT_NAMES[named[0]], tr("by the name {name}", name=name)
        )
    if not fitting:
        raise MiappError(
            tr("The onsets in {name} lie past the end of the EEG, in any unit.", name=name),
            tr("Count them from its first sample, in seconds or samples."),
        )
    unit = max(fitting, key=lambda unit: np.median(readings[unit]))
    why = tr("so the values of {name} span the recording best", name=name)
    return readings[unit], Ground(_UNIT_NAMES[unit], why, unit != "seconds")
