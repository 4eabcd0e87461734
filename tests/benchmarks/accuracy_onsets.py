"""CTWS beside the fixed window, on simulated responses that are locked to a varying onset."""

import numpy as np

from miapp.decoding.methods.csp_svm import CspSvm
from miapp.decoding.methods.ctws_csp.estimator import CtwsCsp
from tests.decoding.synthetic import phase_locked

LAYOUT = {"sfreq": 128, "channel_names": ("C3", "C4", "Cz", "Pz")}


def trial_run(spread_s, rest, seed):
    delays = np.random.default_rng(seed).uniform(-spread_s, spread_s, (2, 60))
    seen, new = (phase_locked(delays[n], rest=rest, seed=2 * seed + n) for n in (0, 1))
    results = [CspSvm(**LAYOUT, start_s=1, end_s=3).fit(*seen).score(*new)]
    for ctws in (CtwsCsp(**LAYOUT), CtwsCsp(**LAYOUT, wide_search=False, keep_growing=False)):
        starts_s = ctws.fit(*seen).fit_.rule.starts_s[np.arange(60), seen[1]]
        # Onsets can be known only up to one offset for each class.
        errors = (starts_s - delays[0]).reshape(-1, 2)
        results += [ctws.score(*new), np.mean(np.abs(errors - np.median(errors, axis=0)) < 0.02)]
    return results


def main():
    print("| Onsets | Resting activity | Fixed window | CTWS | Onsets within 20 ms ", end="")
    print("| The paper's CTWS | Onsets within 20 ms |\n" + "|---" * 7 + "|")
    for rest in (2, 0):
        for spread_s in (0.08, 0.4, 0.9):
            means = np.mean([trial_run(spread_s, rest, seed) for seed in range(5)], axis=0)
            print(f"| ±{spread_s} s | {rest} |", " | ".join(f"{m:.0%}" for m in means), "|")


if __name__ == "__main__":
    main()
