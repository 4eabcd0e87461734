"""Scaling feature vectors, and the distances between them."""

import numpy as np


def spread(features: np.ndarray) -> np.ndarray:
    """Standard deviations over trials that are safe to divide by."""
    deviation = features.std(axis=0)
    return np.where(deviation > 1e-9 * np.abs(features).max(axis=0), deviation, 1.0)


def squared_distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Between rows, which should be centred: a large offset would cost precision."""
    distances = a @ (-2 * b.T)
    distances += np.einsum("ij,ij->i", a, a)[:, None]
    distances += np.einsum("ij,ij->i", b, b)
    return distances
