"""Recognising a trial that has been seen before."""

import zlib
from collections.abc import Sequence

import numpy as np

from miapp.eeg.channels import nearest


def checksums(epochs: np.ndarray, channels: Sequence[str], cue_sample: int) -> np.ndarray:
    """One for each trial, of a few samples near C3. They tell a recording, but give none back."""
    row = list(channels).index([*nearest("C3", channels), channels[0]][0])
    stretches = epochs[:, row, max(cue_sample, 0) :][:, :64].astype("<f4")
    return np.array([zlib.crc32(stretch.tobytes()) for stretch in stretches], np.uint32)
