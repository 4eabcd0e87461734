"""Simulated files that are easily misread. Each function writes one kind into a folder."""

import edfio
import mne
import numpy as np
from scipy import io

from tests.formats.simulated import (
    CAP,
    NAMES,
    cue_notes,
    edf_signals,
    eeg_stream,
    noise,
    simulate,
    stamps,
    words,
    write_bids,
    write_brainvision,
    write_edf,
    write_table,
    write_xdf,
)


def overlapping_windows(folder):
    """Pure noise; each trial cut into 9 windows of 2 s, 0.25 s apart, and then shuffled."""
    run = simulate(imagery=False)
    windows = np.concatenate([run.epochs(start, start + 2) for start in np.arange(9) / 4])
    order = np.random.default_rng(0).permutation(len(windows))
    x, y = windows[order].astype("f4"), np.tile(run.classes, 9)[order]
    io.savemat(folder / "windows.mat", {"X": x, "y": y, "fs": 128, "ch_names": words(*CAP)})


def other_signals(folder):
    """No imagery at all; only a channel that is not EEG tells the classes apart."""
    run = simulate(imagery=False)

    def active(hand):
        return noise(run.n, 5, hand) * np.where(run.line(4) == hand, 3, 1)

    extras = {
        "eyes": [("HEO", active(1), "uV"), ("VEO", noise(run.n, 5, 2), "uV")],
        "arms": [("Left EMG", active(1), "uV"), ("R_EMG", active(2), "uV")],
        "label": [("Label", run.line(1.5, 1.0), "")],
    }
    for stem, signals in extras.items():
        write_edf(folder / f"{stem}.edf", [*edf_signals(run), *signals], 128, cue_notes(run))


def biosemi_names(folder):
    """A cap of 128 numbered A1 to D32, on which D19 and B22 lie over the hand areas."""
    run = simulate(16, rate=100, trial_s=6)
    names = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
    eeg = noise((128, run.n), 5)
    eeg[[names.index("D19"), names.index("B22")]] = run.eeg[[1, 3]]
    run.eeg = eeg
    write_edf(folder / "cap128.edf", edf_signals(run, names), run.rate, cue_notes(run))


def flat_column(folder):
    """Two runs of a table without a header; in the second, the first input has railed."""
    first, second = simulate(), simulate(seed=1)
    second.eeg[0] = -187500.02
    for stem, run in (("first", first), ("second", second)):
        columns = [("", values) for values in (*run.eeg, run.line())]
        write_table(folder / f"{stem}.csv", columns, ["%Sample Rate = 128 Hz"], header=False)


def graz_names(folder):
    """Competition IV 2a names only five of its 22 electrodes."""
    run = simulate(12)
    named = {0: "Fz", 7: "C3", 9: "Cz", 11: "C4", 19: "Pz"}
    numbers = iter(range(17))
    names = [f"EEG-{named[row] if row in named else next(numbers)}" for row in range(22)]
    eeg = noise((22, run.n), 6)
    eeg[[1, 7, 9, 11, 5]] = run.eeg
    run.eeg = eeg
    notes = cue_notes(run, {1: "769", 2: "770"}, 1.25)
    write_edf(folder / "graz.edf", edf_signals(run, names), 128, notes)


def stroke_edf_unnamed_trigger(folder):
    """Liu 2024's EDF: HEOL, HEOR, and a trigger channel with no name."""
    run = simulate()
    stages = run.line(0, -2, [1] * 24) + run.line(0, 0, [2] * 24) + run.line(0, 3.99, [3] * 24)
    others = [
        ("HEOL", noise(run.n, 20), "uV"),
        ("HEOR", noise(run.n, 20, 2), "uV"),
        ("", stages, ""),
    ]
    write_edf(folder / "stroke.edf", [*edf_signals(run), *others], run.rate)


def bids_stages(folder):
    """Liu 2024: trial_type is the hand, and value the stage (1 instruction, 2 imagery, 3 break)."""
    run = simulate()
    rows = [
        (cue / 128 + shift, length, hand, stage)
        for cue, hand in zip(run.cues, run.classes, strict=False)
        for shift, length, stage in ((-2, 2, 1), (0, 4, 2), (4, 2, 3))
    ]
    write_bids(folder, run, ("onset", "duration", "trial_type", "value"), rows)


def bids_two_tasks(folder):
    """A subject who imagined in one task and really moved in another."""
    for task, run in (("imagery", simulate(imagery=False)), ("execution", simulate(seed=1))):
        rows = [(cue / 128, 4, NAMES[k]) for cue, k in zip(run.cues, run.classes, strict=False)]
        write_bids(folder, run, ("onset", "duration", "trial_type"), rows, task)


def two_marker_streams(folder):
    """Cues 1 and 2 in one stream; a key pad sends its own 1 and 2, 3.9 s after each cue."""
    run = simulate()
    keys = np.random.default_rng(5).integers(1, 3, 24)
    cues = ("cues", "Markers", 0, ["code"], run.cues / 128, [[str(k)] for k in run.classes])
    pad = ("keypad", "Markers", 0, ["code"], run.cues / 128 + 3.9, [[str(k)] for k in keys])
    write_xdf(folder / "two_streams.xdf", [eeg_stream(run), cues, pad])


def marker_in_second_channel(folder):
    """Emotiv's marker layout: a numeric stream of MarkerTime, MarkerValue and CurrentTime."""
    run = simulate()
    rows = [
        [100 + cue / 128, k, 100 + cue / 128] for cue, k in zip(run.cues, run.classes, strict=False)
    ]
    labels = ["MarkerTime", "MarkerValue", "CurrentTime"]
    write_xdf(
        folder / "three.xdf",
        [eeg_stream(run), ("cues", "Markers", 0, labels, run.cues / 128, rows)],
    )


def emotiv_pro_csv(folder):
    """EmotivPRO: names like EEG.C3, band powers in every 16th row, three marker columns."""
    run = simulate()
    line, rows = run.line(), np.arange(run.n)
    index = np.where(line > 0, np.cumsum(line > 0).astype(str), "")
    power = np.where(rows % 16 == 0, np.round(noise(run.n, 1) + 5, 3).astype(str), "")
    columns = [
        ("Timestamp", stamps(1.7e9 + run.times)),
        ("EEG.Counter", rows % 128),
        ("EEG.Interpolated", 0 * rows),
        *((f"EEG.{name}", row + 4200) for name, row in zip(CAP, run.eeg, strict=False)),
        ("EEG.RawCq", np.random.default_rng(0).integers(400, 500, run.n)),
        ("MarkerIndex", index),
        ("MarkerType", np.where(line > 0, "1", "")),
        ("MarkerValueInt", np.where(line > 0, line.astype(str), "")),
        ("EEG.MarkerHardware", 0 * rows),
        ("CQ.C3", 0 * rows + 4),
        ("POW.C3.Alpha", power),
    ]
    write_table(
        folder / "pro.csv", columns, ["title:test, sampling rate:eeg_128;mot_32, version:2.0"]
    )


def emotiv_edf(folder):
    """Emotiv's EDF: housekeeping channels beside the EEG, all in uV."""
    run = simulate()
    rows, random = np.arange(run.n), np.random.default_rng(0)
    others = {
        "TIME_STAMP_s": rows // 128,
        "TIME_STAMP_ms": rows % 128 * 1000 // 128,
        "COUNTER": rows % 128,
        "INTERPOLATED": (rows % 997 == 0) * 1,
        "RAW_CQ": random.integers(400, 500, run.n),
        "CQ_C3": 4 - (rows // 3000) % 2,
        "MarkerIndex": np.cumsum(run.line() > 0) * (run.line() > 0),
        "MarkerType": (run.line() > 0) * 1,
        "MarkerValueInt": run.line(),
    }
    write_edf(
        folder / "emotiv.edf", [*edf_signals(run), *((k, v, "uV") for k, v in others.items())], 128
    )


def biosemi_high_bits(folder):
    """The upper 8 of the 16 trigger inputs are unused, and stay high."""
    run = simulate()
    whole = (-8388608, 8388607)
    status = run.line(0.1) + 0xFF00 + (1 << 20)
    signals = [
        edfio.BdfSignal(row, 128, label=name, physical_dimension="uV")
        for name, row in zip(CAP, run.eeg, strict=False)
    ]
    signals.append(
        edfio.BdfSignal(
            status * 1.0, 128, label="Status", physical_range=whole, digital_range=whole
        )
    )
    edfio.Bdf(signals).write(folder / "high.bdf")


def class_zero_in_table(folder):
    """Trials laid end to end, with 0 for left and 1 for right, and no column of trial numbers."""
    run = simulate()
    eeg = np.hstack(list(run.epochs(0, 4)))
    columns = [("time", stamps(np.arange(eeg.shape[1]) / 128)), *zip(CAP, eeg, strict=False)]
    write_table(folder / "zero.csv", [*columns, ("label", np.repeat(run.classes - 1, 512))])


def two_structures(folder):
    """Two structures with the same field names, of 24 and of 12 trials."""

    def part(run):
        x = run.epochs(0, 4).astype("f4")
        return {"X": x, "y": run.classes, "fs": 128, "ch_names": words(*CAP)}

    io.savemat(folder / "two.mat", {"train": part(simulate()), "test": part(simulate(12, seed=1))})


def gtec_trials(folder):
    """g.BSanalyze: trials x samples x channels, with the cue and the classes in fields."""
    run = simulate()
    flags = np.array([0 * run.classes, 0 * run.classes, run.classes == 1, run.classes == 2], "u1")
    fields = {
        "data": run.epochs(-2, 4).transpose(0, 2, 1).astype("f4"),
        "samplingfrequency": 128,
        "pretrigger": 256,
        "attribute": flags,
        "channelname": words(*"12345"),
        "attributename": words("ARTIFACT", "REMOVE", "LEFT", "RIGHT"),
    }
    io.savemat(folder / "gtec.mat", {"P_C_S": fields})


def stroke_trials_with_cue_time(folder):
    """The WCCI 2020 layout: trials of 8 s, with the rate in sampRate and the cue at cueAt."""
    run = simulate(trial_s=10)
    x = run.epochs(-3, 5).astype("f4")
    fields = {"RawEEGData": x, "Labels": run.classes[:, None], "sampRate": 128, "cueAt": 3}
    io.savemat(folder / "parsed.mat", fields)


def liu_mat(folder):
    """Liu 2024's .mat: trials of 8 s whose last row marks instruction, imagery and break."""
    run = simulate(trial_s=10)
    stages = run.line(0, -2, [1] * 24) + run.line(0, 0, [2] * 24) + run.line(0, 4, [3] * 24)
    run.eeg = np.vstack([run.eeg, stages])
    io.savemat(
        folder / "stroke.mat",
        {"eeg": {"rawdata": run.epochs(-2, 6).astype("f4"), "label": run.classes[:, None]}},
    )


def mne_data_frame(folder):
    """What Epochs.to_data_frame().to_csv() writes: time restarts, and `epoch` parts the trials."""
    run = simulate()
    eeg = np.hstack(list(run.epochs(-1, 4)))
    columns = [
        ("time", stamps(np.tile(np.arange(-128, 512) / 128, 24))),
        ("condition", np.repeat([NAMES[k] for k in run.classes], 640)),
        ("epoch", np.repeat(np.arange(24), 640)),
    ]
    write_table(folder / "epochs.csv", [*columns, *zip(CAP, eeg, strict=False)])


def marked_bad(folder):
    """Six of the 24 trials lie under spans that the user marked as bad, in MNE and in Analyzer."""
    run = simulate()
    for cue in run.cues[::4]:
        run.eeg[:, cue : cue + 512] += noise((5, 512), 15)
    raw = run.raw()
    onsets, durations, names = zip(
        *cue_notes(run), *((c / 128, 4, "BAD_muscle") for c in run.cues[::4]), strict=False
    )
    raw.set_annotations(mne.Annotations(onsets, durations, names))
    raw.save(folder / "bad_raw.fif", overwrite=True)
    write_brainvision(folder, "bad", run)
    with (folder / "bad.vmrk").open("a") as file:
        for number, cue in enumerate(run.cues[::4], start=25):
            file.write(f"Mk{number}=Bad Interval,Userdefined,{cue + 1},512,0\n")


def openbci_lost_samples(folder):
    """OpenBCI's timestamps come in bursts of 120; 79 samples are lost in each of 12 trials."""
    run = simulate(12, rate=250)
    rows = np.arange(run.n)
    columns = [
        ("Sample Index", rows % 256),
        *((f"EXG Channel {number}", row) for number, row in enumerate(run.eeg)),
        ("Timestamp", stamps(1.7e9 + rows // 120 * 0.48 + rows % 120 * 1e-4)),
        ("Marker Channel", run.line()),
    ]
    keep = (rows % 2000 <= 1100) | (rows % 2000 >= 1180)
    above = ["%OpenBCI Raw EXG Data", "%Number of channels = 5", "%Sample Rate = 250 Hz"]
    write_table(
        folder / "lost.txt",
        [(name, np.array(values)[keep]) for name, values in columns],
        above,
        ", ",
    )


def lost_packets(folder):
    """A 250 Hz amplifier whose logger lost one packet of 10 samples in 13; times in ms."""
    run = simulate(12, rate=250)
    packet = np.arange(run.n) // 10
    keep = np.random.default_rng(0).random(packet[-1] + 1)[packet] > 1 / 13
    eeg = run.eeg + 20 * np.sin(2 * np.pi * 50 * run.times)
    columns = [
        ("Time", 1_700_000_000_000 + 40 * packet),
        *zip(CAP, eeg, strict=False),
        ("Label", run.line(4)),
    ]
    write_table(folder / "lossy.csv", [(name, values[keep]) for name, values in columns])
