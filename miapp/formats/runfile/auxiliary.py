"""The channels that are not EEG: a stream of their own, sample for sample with the EEG's."""

# English: the words of a file's header.

from collections.abc import Sequence
from typing import Any

import numpy as np

from miapp.eeg.recording import Auxiliary
from miapp.eeg.roles import Role
from miapp.formats.xdf.streams import Samples

STREAM_ID = 16


def described(roles: Sequence[Role]) -> list[dict[str, str]]:
    return [{"label": role.name, "unit": role.unit, "type": role.kind} for role in roles]


def stream_header(roles: Sequence[Role], sfreq: float) -> dict[str, Any]:
    return {
        "name": "miapp-auxiliary",
        "type": "Auxiliary",
        "channel_count": len(roles),
        "nominal_srate": float(sfreq),
        "channel_format": "float32",
        "desc": {"channels": {"channel": described(roles)}},
    }


def read_auxiliary(channels: list[dict[str, str]], stream: Samples, n_samples: int) -> Auxiliary:
    # A crash can cut the file between the EEG's last chunk and this stream's.
    data = np.full((len(channels), n_samples), np.nan, np.float32)
    if kept := min(len(stream.stamps), n_samples):
        data[:, :kept] = stream.values[:kept].T
    names, kinds, units = (tuple(one[key] for one in channels) for key in ("label", "type", "unit"))
    return Auxiliary(data, names, kinds, units)
