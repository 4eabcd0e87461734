"""Reading a table of 300,000 rows and 16 channels, beside `pandas.read_csv` on the same file."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from miapp.eeg.caps import CAPS
from miapp.formats.read import read_recording

ROWS, RATE = 300_000, 250


def tables():
    eeg = np.random.default_rng(0).normal(0, 20, (ROWS, 16)).round(3)
    plain = pd.DataFrame(eeg, columns=CAPS["Stroke study, 16 channels"])
    rows = np.arange(ROWS)
    codes = np.where(rows % 2000 < 1000, rows // 2000 % 2 + 1, 0)
    timed = plain.assign(time=rows / RATE, marker=codes)
    words = np.array(["", "left", "right"])[codes]
    return {
        "Channels only": (plain, {}),
        "Channels only, with two decimals": (plain.round(2), {}),
        "With times and a numeric marker": (timed, {}),
        "With a counter, times and words": (timed.assign(index=rows % 256, marker=words), {}),
        "Semicolons and decimal commas": (timed, {"sep": ";", "decimal": ","}),
        "No header": (plain, {"header": None}),
    }


def fastest(*readers):
    seconds = np.empty((5, len(readers)))
    for round_, place in np.ndindex(seconds.shape):
        began = time.process_time()
        readers[place]()
        seconds[round_, place] = time.process_time() - began
    return seconds.min(axis=0)


def main():
    print("| Table | pandas | miapp | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.csv"
        for title, (table, style) in tables().items():
            table.to_csv(path, index=False, **style)
            theirs, ours = fastest(
                lambda style=style: pd.read_csv(path, **style),
                lambda sfreq=None if "time" in table else RATE: read_recording(path, sfreq=sfreq),
            )
            print(f"| {title} | {theirs:.2f} s | {ours:.2f} s | {ours / theirs:.1f} |", flush=True)


if __name__ == "__main__":
    main()
