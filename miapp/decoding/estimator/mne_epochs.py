"""MNE's epochs as the array and the description that the estimators work with."""

# English: only the Python API comes here.

from typing import Any

import numpy as np

from miapp.eeg.channels import standard_names
from miapp.errors import MiappError

_BRAIN = ("eeg", "ecog", "seeg", "dbs")


def is_mne(X: Any) -> bool:
    return all(hasattr(part, "get_data") for part in _parts(X))


def from_mne(X: Any) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """Microvolts of the good brain channels, event codes, and `sfreq`, `tmin`, `channel_names`."""
    parts = _parts(X)
    first = parts[0]
    kinds = zip(first.ch_names, first.get_channel_types(), strict=True)
    names = [name for name, kind in kinds if kind in _BRAIN and name not in first.info["bads"]]
    if not names or not hasattr(first, "events"):
        raise MiappError(
            "This MNE object is not epochs with a good EEG or ECoG channel.",
            "Give mne.Epochs, and check their channel types.",
        )
    data = 1e6 * np.concatenate([part.get_data(picks=names, verbose="error") for part in parts])
    layout = {
        "sfreq": float(first.info["sfreq"]),
        "tmin": float(first.tmin),
        "channel_names": standard_names(names),
    }
    return data, np.concatenate([part.events[:, 2] for part in parts]), layout


def _parts(X: Any) -> list[Any]:
    # scikit-learn's cross-validation hands over a list of single epochs.
    return X if isinstance(X, list) and X else [X]
