"""Simulated files in awkward layouts. Each function writes one kind into a folder."""

from datetime import datetime, timedelta

import numpy as np
import openpyxl
from scipy import io

from tests.formats.simulated import (
    CAP,
    NAMES,
    cue_notes,
    edf_signals,
    noise,
    simulate,
    stamps,
    words,
    write_bids,
    write_brainvision,
    write_edf,
    write_table,
)


def late_words(folder):
    """Columns that are blank for the first 200 rows, and hold words after that."""
    run = simulate(8)
    columns = [("time", stamps(run.times)), *zip(CAP, run.eeg, strict=False)]
    hands = [NAMES.get(k, "") for k in run.line(4)]
    write_table(folder / "hand.csv", [*columns, ("Hand", hands)])
    remarks = np.where(np.arange(run.n) == 900, "cough", "")
    write_table(folder / "remark.csv", [*columns, ("label", hands), ("Comment", remarks)])


def mind_monitor(folder):
    """Mind Monitor: band powers, RAW_ channels, and markers in rows of their own."""
    run = simulate(8, rate=256)
    start, sites = datetime(2020, 1, 1, 12), ("TP9", "AF7", "AF8", "TP10")
    lines = [
        ",".join(
            [
                "TimeStamp",
                "Alpha_TP9",
                *(f"RAW_{site}" for site in sites),
                "AUX_RIGHT",
                "HeadBandOn",
                "Elements",
            ]
        )
    ]
    for sample, (values, code) in enumerate(zip(run.eeg.T + 800, run.line(), strict=False)):
        time = (start + timedelta(seconds=sample / 256)).isoformat(" ", "milliseconds")
        lines.append(
            f"{time},{sample // 26 % 7 / 7:.3f}," + ",".join(f"{v:.2f}" for v in values) + ",1"
        )
        if code or sample % 700 == 699:
            lines.append(time + "," * 8 + (f"/Marker/{code}" if code else "/muse/elements/blink"))
    (folder / "monitor.csv").write_text("\n".join(lines) + "\n")


def emotiv_old_csv(folder):
    """Emotiv's older export: the names are all in one cell of the first line."""
    run = simulate()
    rows = np.arange(run.n)
    columns = [
        ("COUNTER", rows % 129),
        ("INTERPOLATED", 0 * rows),
        *zip(CAP, run.eeg + 4200, strict=False),
        ("GYROX", np.round(noise(run.n, 3) + 1700)),
        ("GYROY", np.round(noise(run.n, 3, 2) + 1700)),
        ("MARKER", run.line()),
    ]
    labels = " ".join(name for name, _ in columns)
    above = [f"title:test, sampling:128, labels:{labels}, chan:{len(columns)}, units:emotiv"]
    write_table(folder / "old.csv", columns, above, ", ", header=False)


def openbci_card(folder):
    """A file from OpenBCI's SD card, in which only some rows end in accelerometer values."""
    lines = [
        f"{row % 256},"
        + ",".join(f"{value:.2f}" for value in sample)
        + (",0.004,0.910,0.404" if row % 10 == 1 else "")
        for row, sample in enumerate(simulate(4, rate=250).eeg.T)
    ]
    (folder / "card.csv").write_text("\n".join(lines) + "\n")


def label_files(folder):
    """Labels as people keep them: a word for each sample, or a table of two columns."""
    run = simulate(8)
    write_edf(folder / "plain.edf", edf_signals(run), 128)
    write_edf(folder / "cued.edf", edf_signals(run), 128, cue_notes(run, {1: "783", 2: "783"}))
    (folder / "per_sample.txt").write_text("\n".join(NAMES.get(k, "rest") for k in run.line(4)))
    classes = [NAMES[k] for k in run.classes]
    write_table(folder / "by_trial.csv", [("trial", range(1, 9)), ("label", classes)])
    write_table(folder / "by_onset.csv", [("onset", run.cues / 128), ("label", classes)])


def brainvision_renamed(folder):
    """All three files were renamed in the file manager, so the header names the old ones."""
    write_brainvision(folder, "old", simulate())
    for suffix in (".vhdr", ".vmrk", ".eeg"):
        (folder / f"old{suffix}").replace(folder / f"new{suffix}")


def brainvision_text(folder):
    """Analyzer's text export, with a row for each channel."""
    run = simulate(4)
    write_brainvision(folder, "text", run)
    np.savetxt(folder / "text.eeg", run.eeg, "%.2f")
    header = (folder / "text.vhdr").read_text("utf-8")
    for old, new in (
        ("DataFormat=BINARY", f"DataFormat=ASCII\nDataPoints={run.n}"),
        ("DataOrientation=MULTIPLEXED", "DataOrientation=VECTORIZED"),
        ("[Binary Infos]", "[ASCII Infos]"),
        ("BinaryFormat=IEEE_FLOAT_32", "DecimalSymbol=.\nSkipLines=0\nSkipColumns=0"),
        (",0.1,", ",1,"),
    ):
        header = header.replace(old, new)
    (folder / "text.vhdr").write_text(header, "utf-8")


def matlab_layouts(folder):
    """The layouts of well-known data sets and toolboxes; each holds 12 trials."""
    run = simulate(12)
    run.eeg = run.eeg.astype("f4")
    x, hands, fs = run.eeg.T, run.classes, run.rate

    def cells(items):
        array = np.empty(len(items), object)
        array[:] = items
        return array

    # In BNCI's files `trial` is the trial's start, counted from 1; here the cue comes 2 s later.
    bnci = {
        "X": x,
        "trial": run.cues - 2 * fs + 1,
        "y": hands,
        "fs": fs,
        "classes": words("left hand", "right hand"),
    }
    left, right = (np.hstack(list(run.epochs(-2, 4)[hands == k])) for k in NAMES)
    onsets = (np.arange(left.shape[1]) % (6 * fs) == 2 * fs - 1) * 1
    stims = np.column_stack([run.cues / fs, 768 + hands, 0 * hands])
    layouts = {
        "bnci": {"data": cells([bnci])},
        "recoverix": {"fs": fs, "y": x, "trig": run.line(7, -2, 3 - 2 * hands)[:, None]},
        "openvibe": {"samples": x, "samplingFreq": fs, "stims": stims, "channelNames": words(*CAP)},
        "cho": {
            "eeg": {
                "imagery_left": left,
                "imagery_right": right,
                "imagery_event": onsets,
                "srate": fs,
            }
        },
        "lee": {
            "EEG_MI_train": {
                "smt": run.epochs(0, 4).transpose(2, 0, 1),
                "x": x,
                "t": run.cues,
                "y_dec": 3 - hands,
                "class": words(("1", "right"), ("2", "left")),
                "fs": fs,
                "chan": words(*CAP),
            }
        },
        "fieldtrip": {
            "data": {
                "trial": cells(list(run.epochs(-1, 4))),
                "time": cells([np.arange(-fs, 4 * fs) / fs] * 12),
                "label": words(*CAP),
                "fsample": fs,
                "trialinfo": hands[:, None],
            }
        },
    }
    for stem, variables in layouts.items():
        io.savemat(folder / f"{stem}.mat", variables)


def unread_kinds(folder):
    """NumPy arrays, a workbook, and Neuroelectrics' text in nanovolts."""
    run = simulate(4)
    np.savez(folder / "trials.npz", X=run.epochs(0, 4).astype("f4"), y=run.classes, fs=128)
    book = openpyxl.Workbook()
    book.active.append(["time", *CAP, "label"])
    for row in np.vstack([run.times, run.eeg.round(2), run.line(4)]).T.tolist():
        book.active.append(row)
    book.save(folder / "run.xlsx")
    run = simulate(4, rate=500)
    columns = [
        *np.round(run.eeg * 1000).astype(int),
        run.line(),
        1_700_000_000_000 + 2 * np.arange(run.n),
    ]
    write_table(
        folder / "run.easy", [("", values) for values in columns], separator="\t", header=False
    )


def bids_with_rest_task(folder):
    """A subject with an imagery run and a resting run, which has no events."""
    run = simulate()
    rows = [(cue / 128, 4, NAMES[k]) for cue, k in zip(run.cues, run.classes, strict=False)]
    write_bids(folder, run, ("onset", "duration", "trial_type"), rows)
    write_bids(folder, simulate(4, seed=1), (), (), task="rest")


def bids_class_column(folder):
    """The class is in a column of the study's own."""
    run = simulate()
    rows = [(cue / 128, 4, "cue", NAMES[k]) for cue, k in zip(run.cues, run.classes, strict=False)]
    write_bids(folder, run, ("onset", "duration", "trial_type", "hand"), rows)
