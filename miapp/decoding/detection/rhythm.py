"""Whether the rhythm over a motor area itself weakens in imagery."""

import numpy as np
from scipy.stats import ttest_1samp

from miapp.decoding.channels.spatial_filter import build_spatial_filter
from miapp.decoding.detection.examples import Example
from miapp.eeg.channels import nearest
from miapp.protocol.protocol import REST

_NEAR_DEGREES = 25
_P_VALUE = 0.1  # over all the areas and rhythms; lenient, as it only seconds another test
_FEWEST_TRIALS = 4


def rhythm_weakens(examples: list[Example], channels: tuple[str, ...]) -> bool | None:
    """Mu or beta power against the lead-in, after a Laplacian. None if it cannot be measured.

    Rest without a cue differs from imagery by the sight of the cue too, which shows from afar.
    """
    tries = [
        e for e in examples if e.label != REST and len(e.blocks.lead_in) and len(e.blocks.imagery)
    ]
    areas = ("C3", "C4") if {e.label for e in tries} <= {"left", "right"} else ("C3", "Cz", "C4")
    names = [*dict.fromkeys(n for at in areas for n in nearest(at, channels, _NEAR_DEGREES)[:1])]
    if not names or len(tries) < _FEWEST_TRIALS:
        return None
    laplacian, _ = build_spatial_filter(names, list(channels), "laplacian")
    weights = np.zeros((len(names), len(channels)))
    weights[:, [channels.index(name) for name in laplacian.inputs]] = laplacian.weights

    def log_power(covs: np.ndarray) -> np.ndarray:
        power = np.einsum("ai,tbij,aj->tab", weights, covs, weights, optimize=True)
        mu_and_beta = power.reshape(*power.shape[:2], 2, -1).sum(axis=-1)
        return np.log(np.maximum(mu_and_beta, 1e-100)).mean(axis=0).ravel()

    changes = np.array([log_power(e.blocks.imagery) - log_power(e.blocks.lead_in) for e in tries])
    p_values = ttest_1samp(changes, 0, alternative="less").pvalue
    return bool(p_values.min() * len(p_values) <= _P_VALUE)
