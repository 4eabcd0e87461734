"""Imitations of public downloads and laboratories' files, each with its right reading."""

import edfio
import mne
import numpy as np
from scipy.io import savemat
from scipy.signal import lfilter

RNG = np.random.default_rng(0)
MOTOR = ("C3", "Cz", "C4", "Pz")
LIU_EEG = (
    *("FP1", "FP2", "Fz", "F3", "F4", "F7", "F8", "FCz", "FC3", "FC4", "FT7", "FT8", "Cz", "C3"),
    *("C4", "T3", "T4", "CPz", "CP3", "CP4", "TP7", "TP8", "Pz", "P3", "P4", "T5", "T6", "Oz"),
    *("O1", "O2"),
)
LIU_CUES_S = (2, 2, 2, 3.5, 2, 2, 0.002, 2)


def reseed():
    """So that a case is the same whichever were written before it."""
    RNG.bit_generator.state = np.random.default_rng(0).bit_generator.state


def noise(*shape):
    """About 9 microvolts, along the last axis."""
    return lfilter([1], [1, -0.9], RNG.normal(0, 4, shape)).astype(np.float32)


def trial(side, sfreq, seconds, cue_s):
    """The channels of MOTOR. From the cue on, 11 Hz fades opposite hand 0 (left) or 1 (right)."""
    time = np.arange(round(seconds * sfreq)) / sfreq
    rhythm = 12 * np.sin(2 * np.pi * 11 * time + RNG.uniform(0, 2 * np.pi, (4, 1)))
    rhythm[MOTOR.index(("C4", "C3")[side]), time >= cue_s] *= 0.2
    return (noise(4, time.size) + rhythm).astype(np.float32)


def cell(items):
    """A MATLAB cell array of one row."""
    row = np.empty((1, len(items)), object)
    for index, item in enumerate(items):
        row[0, index] = item
    return row


def alternating(count):
    """A column of 1, 2, 1, 2..."""
    return (np.arange(count) % 2 + 1)[:, None]


def liu_trials():
    """30 EEG rows, 2 of EOG and one of marks: 1 instruction, 2 imagery, 3 break."""
    block = noise(len(LIU_CUES_S), 33, 4000)
    block[:, [LIU_EEG.index("CPz"), 32]] = 0
    for one, cue_s in zip(block, LIU_CUES_S, strict=True):
        cue = round(cue_s * 500)
        one[32, [0, cue, cue + 2000]] = 1, 2, 3
    return block


def fieldtrip_resampled(folder):
    """It has 250 Hz, from data.fsample; 20 trials of 7 s with the cue at 2 s; 1 left, 2 right.

    Resampling in FieldTrip leaves the amplifier's rate in data.hdr.Fs.
    """
    time = np.arange(-500, 1250)[None] / 250
    data = {
        "label": cell(MOTOR).T,
        "trial": cell([trial(n % 2, 250, 7, 2) for n in range(20)]),
        "time": cell([time] * 20),
        "fsample": 250.0,
        "trialinfo": alternating(20).astype(float),
        "hdr": {"Fs": 500.0, "nChans": 4.0, "label": cell(MOTOR).T},
    }
    savemat(folder / "fieldtrip-resampled.mat", {"data": data})


def liu_uneven_cues(folder):
    """It has each trial's cue at its own mark 2, so at 3.5 s in trial 4 and at 0 s in trial 7."""
    eeg = {"rawdata": liu_trials(), "label": alternating(len(LIU_CUES_S))}
    savemat(folder / "liu-uneven-cues.mat", {"eeg": eeg}, do_compression=True)


def liu_edf_download(folder):
    """It has 4 left and 4 right trials, each at a mark 2, with the class of trial_type.

    The EDF's unnamed channel holds stages (1, 2, 3), and the table's trial_type holds classes
    (1 left, 2 right) on three rows a trial. Read with
    `--labels task-motor-imagery_events.tsv --events 1=left,2=right`.
    """
    run = folder / "edffile/sub-01/eeg/sub-01_task-motor-imagery_eeg.edf"
    write_liu_edf(run, liu_trials())
    (folder / "task-motor-imagery_events.tsv").write_text(liu_table(len(LIU_CUES_S)))


def brainflow_daisy(folder):
    """It has 125 Hz; EEG in columns 2 to 17; markers 1 and 2, four each, in column 32.

    BrainFlow's 32 columns for a Cyton with Daisy, without a header: counter, EEG, accelerometer,
    stop byte, six raw bytes, three analogue inputs, Unix time, marker.
    """
    count = 125 * 50
    table = np.zeros((count, 32))
    steps = RNG.choice([2, 0, 4, -2], count, p=[0.5, 0.25, 0.15, 0.1])  # as over a poor radio link
    table[:, 0] = np.cumsum(steps) % 256
    table[:, 1:17] = noise(16, count).T - 60_000
    table[:, 17:20] = np.repeat(RNG.normal([0, 0.85, 0.48], 0.005, (count // 5, 3)), 5, axis=0)
    table[:, 20] = 192
    table[3000, 20] = 195
    table[::5, 21:27] = RNG.integers(1, 256, (count // 5, 6))
    table[:, 30] = 1.7e9 + np.arange(count) / 125
    table[250::750, 31] = alternating(8).ravel()
    np.savetxt(folder / "BrainFlow-RAW_daisy.csv", table, fmt="%.3f", delimiter="\t")


def amplifier_counts(folder):
    """Whole numbers at 125 Hz, which are the amplifier's counts.

    A Cyton count is 0.02235 microvolts, so the true size is about 9 microvolts.
    """
    counts = (noise(8, 125 * 30).T / 0.02235 + RNG.normal(0, 2e5, 8)).astype(np.int32)
    np.save(folder / "amplifier-counts.npy", counts)


def matlab_named_npz(folder):
    """A MATLAB file under NumPy's suffix."""
    with (folder / "matlab-named.npz").open("wb") as file:
        savemat(file, {"X": noise(10, 4, 512), "y": alternating(10), "fs": 128})


def picture_beside_eeg(folder):
    """Read with --sfreq 250: the 8 channels of Session.RecordData."""
    picture = (128 + 4 * noise(3, 60, 400)).clip(0, 255).astype(np.uint8).T
    session = {"RecordData": noise(8, 2500), "CueImage": picture}
    savemat(folder / "picture-beside-eeg.mat", {"Session": session})


def fist_names(folder):
    """It has 8 left, 8 right and 8 rest."""
    codes = np.arange(24) % 3 + 1
    block = np.array([trial(code % 2, 128, 3.5, 0.5 if code > 1 else 9) for code in codes])
    events = np.column_stack([np.arange(24) * 640 + 64, 0 * codes, codes])
    names = {"Rest": 1, "Left Fist": 2, "Right Fist": 3}
    info = mne.create_info(list(MOTOR), 128, "eeg")
    epochs = mne.EpochsArray(block * 1e-6, info, events, -0.5, names, verbose="error")
    epochs.save(folder / "fist-names-epo.fif", overwrite=True, verbose="error")


def commas_in_markers(folder):
    """It has 6 left and 6 right with `--events "mi,2,0,4=left,mi,2,1,4=right"`."""
    run = np.hstack([trial(n % 2, 128, 6, 2) for n in range(12)])
    raw = mne.io.RawArray(run * 1e-6, mne.create_info(list(MOTOR), 128, "eeg"), verbose="error")
    names = [f"mi,2,{n % 2},4" for n in range(12)]
    raw.set_annotations(mne.Annotations(np.arange(12) * 6 + 2, 0, names))
    raw.save(folder / "commas-in-markers_raw.fif", overwrite=True, verbose="error")


def class_in_file_name(folder):
    """Read for the folder with --sfreq 128: 6 left and 6 right trials of 5 s, one a file."""
    (place := folder / "class-in-file-name").mkdir(exist_ok=True)
    for n in range(12):
        path = place / f"{('Left', 'Right')[n % 2]}.{n:02}.csv"
        rows = trial(n % 2, 128, 5, 0).T
        np.savetxt(path, rows, fmt="%.2f", delimiter=",", header=",".join(MOTOR), comments="")


def row_for_each_trial(folder):
    """Read with --sfreq 128: one channel, and 10 trials each of the labels 1 and 2."""
    table = np.column_stack([noise(20, 512), alternating(20)])
    header = ",".join([*map(str, range(512)), "Label"])
    path = folder / "row-for-each-trial.csv"
    np.savetxt(path, table, fmt="%.0f", delimiter=",", header=header, comments="")


def biosig_in_two_files(folder):
    """Read for biosig-s.mat with `--sfreq 128 --labels biosig-h.mat`: 6 left and 6 right."""
    run = np.hstack([trial(n % 2, 128, 6, 2) for n in range(12)])
    savemat(folder / "biosig-s.mat", {"s": run.T})
    events = {"POS": (np.arange(12) * 768 + 257)[:, None], "TYP": alternating(12) + 768}
    header = {"SampleRate": 128, "Label": cell(MOTOR).T, "EVENT": events}
    savemat(folder / "biosig-h.mat", {"h": header})


def wcci_hands(folder):
    """Label 1 is the right hand and 2 the left, so 6 right and 4 left."""
    labels = np.array([[1, 2, 1, 1, 2, 1, 2, 1, 2, 1]]).T
    fields = {"RawEEGData": noise(10, 12, 4096), "Labels": labels, "sampRate": 512, "cueAt": 3}
    savemat(folder / "wcci-hands.mat", fields)


def bnci_004_2015(folder):
    """It has the 30 sites from AFz to O2, with C3 as channel 11 and C4 as channel 13."""
    run = {
        "X": noise(30, 256 * 66).T,
        "trial": (np.arange(5) * 13 * 256 + 257)[:, None],
        "y": np.arange(1, 6)[:, None],
        "fs": 256,
        "classes": cell(["word", "subtraction", "navigation", "right hand", "feet"]),
    }
    savemat(folder / "bnci-004-2015.mat", {"data": cell([run])})


def liu_table(n_trials):
    """In milliseconds, with three stages a trial."""
    rows = ["onset\tduration\ttrial_type\tresponse_time\tvalue\tstim_file"]
    for n in range(n_trials):
        for stage, (start, length) in enumerate(((1, 2000), (2001, 4000), (6001, 2000)), start=1):
            rows.append(f"{8000 * n + start}\t{length}\t{n % 2 + 1}\t2000\t{stage}\tcue.mp4")
    return "\n".join(rows) + "\n"


def write_liu_edf(path, trials):
    path.parent.mkdir(parents=True, exist_ok=True)
    signals = []
    for row, name in zip(np.hstack(trials), [*LIU_EEG, "HEOL", "HEOR", ""], strict=True):
        span = (-32768, 32767) if name in ("CPz", "") else (-200, 200)
        signals.append(
            edfio.EdfSignal(
                row.astype(float), 500, label=name, physical_dimension="uV", physical_range=span
            )
        )
    edfio.Edf(signals).write(path)
