"""A simulated run, and ways to save it as other programs do."""

import struct
from dataclasses import dataclass

import edfio
import mne
import numpy as np
import pybv
from scipy import signal

CAP = ("FC3", "C3", "Cz", "C4", "FC4")
NAMES = {1: "left", 2: "right"}


@dataclass
class Run:
    eeg: np.ndarray  # (channels, samples), microvolts
    rate: int
    cues: np.ndarray  # sample of each cue
    classes: np.ndarray  # 1 is left, 2 is right

    @property
    def n(self):
        return self.eeg.shape[1]

    @property
    def times(self):
        return np.arange(self.n) / self.rate

    def line(self, seconds=0.0, shift_s=0.0, codes=None):
        """A trigger line that holds each trial's code for so long, or for one sample."""
        line = np.zeros(self.n, int)
        codes = self.classes if codes is None else codes
        for start, code in zip(self.cues + round(shift_s * self.rate), codes, strict=False):
            line[start : start + max(round(seconds * self.rate), 1)] = code
        return line

    def epochs(self, start_s, stop_s):
        """(trials, channels, samples)"""
        start, stop = round(start_s * self.rate), round(stop_s * self.rate)
        return np.array([self.eeg[:, cue + start : cue + stop] for cue in self.cues])

    def raw(self, names=CAP):
        return mne.io.RawArray(self.eeg * 1e-6, mne.create_info(list(names), self.rate, "eeg"))


def simulate(n_trials=24, rate=128, imagery=True, trial_s=8, seed=0):
    """Noise and a mu rhythm, which weakens opposite the cued hand for 4 s if there is imagery."""
    random = np.random.default_rng(seed)
    n = (n_trials * trial_s + 4) * rate
    cues = (4 + trial_s * np.arange(n_trials)) * rate
    classes = np.concatenate([random.permutation([1, 1, 2, 2]) for _ in range(n_trials // 4)])
    eeg = signal.lfilter([4], [1, -0.8], random.normal(size=(len(CAP), n)))
    band = signal.butter(2, (9, 13), "bandpass", fs=rate, output="sos")
    for channel, hand in (("C4", 1), ("C3", 2)):
        mu = signal.sosfilt(band, random.normal(size=n))
        mu *= 10 / mu.std()
        for cue in cues[classes == hand] if imagery else ():
            mu[cue : cue + 4 * rate] *= 0.3
        eeg[CAP.index(channel)] += mu
    return Run(eeg, rate, cues, classes)


def noise(n, size, seed=1):
    return np.random.default_rng(seed).normal(0, size, n)


def write_table(path, columns, above=(), separator=",", header=True):
    """`columns` is a list of (name, values)."""
    cells = [
        [f"{value:.3f}" if isinstance(value, float) else str(value) for value in values]
        for _, values in columns
    ]
    names = [separator.join(name for name, _ in columns)] if header else []
    path.write_text(
        "\n".join([*above, *names, *map(separator.join, zip(*cells, strict=False))]) + "\n"
    )


def stamps(times):
    return [f"{time:.6f}" for time in times]


def write_edf(path, signals, rate, annotations=()):
    """`signals` is a list of (label, values, unit); whole numbers are stored exactly."""
    made = []
    for label, values, unit in signals:
        exact = {"physical_range": (-32768, 32767)} if values.dtype.kind == "i" else {}
        made.append(
            edfio.EdfSignal(values * 1.0, rate, label=label, physical_dimension=unit, **exact)
        )
    notes = [edfio.EdfAnnotation(*one) for one in annotations]
    edfio.Edf(made, annotations=notes or None).write(path)


def edf_signals(run, names=CAP):
    return [(name, row, "uV") for name, row in zip(names, run.eeg, strict=False)]


def cue_notes(run, names=NAMES, duration=4.0):
    return [
        (cue / run.rate, duration, names[k]) for cue, k in zip(run.cues, run.classes, strict=False)
    ]


def write_brainvision(folder, stem, run):
    events = np.column_stack([run.cues, run.classes])
    pybv.write_brainvision(
        data=run.eeg * 1e-6,
        sfreq=run.rate,
        ch_names=list(CAP),
        fname_base=stem,
        folder_out=folder,
        events=events,
        overwrite=True,
    )


def write_xdf(path, streams):
    """Each stream is (name, type, rate, labels, times, rows); rows of text or of numbers."""

    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    out = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, rate, labels, times, rows) in enumerate(streams, start=1):
        text = isinstance(rows[0][0], str)
        channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
        header = (
            f"<info><name>{name}</name><type>{kind}</type>"
            f"<channel_count>{len(labels)}</channel_count><nominal_srate>{rate}</nominal_srate>"
            f"<channel_format>{'string' if text else 'float32'}</channel_format>"
            f"<desc><channels>{channels}</channels></desc></info>"
        )
        parts = [struct.pack("<IBI", number, 4, len(rows))]
        for time, row in zip(times, rows, strict=False):
            parts.append(struct.pack("<Bd", 8, 100 + time))
            if text:
                parts += [bytes([1, len(cell)]) + cell.encode() for cell in row]
            else:
                parts.append(np.asarray(row, "<f4").tobytes())
        stream = struct.pack("<I", number)
        out += chunk(2, stream + header.encode()) + chunk(3, b"".join(parts))
        out += chunk(6, stream + b"<info></info>")
    path.write_bytes(out)


def eeg_stream(run):
    return "amplifier", "EEG", run.rate, CAP, run.times, run.eeg.T


def write_bids(root, run, header, rows, task="imagery"):
    folder = root / "sub-01" / "eeg"
    folder.mkdir(parents=True, exist_ok=True)
    (root / "dataset_description.json").write_text('{"Name": "Synthetic", "BIDSVersion": "1.9.0"}')
    write_edf(folder / f"sub-01_task-{task}_eeg.edf", edf_signals(run), run.rate)
    if rows:
        lines = ["\t".join(map(str, row)) for row in (header, *rows)]
        (folder / f"sub-01_task-{task}_events.tsv").write_text("\n".join(lines) + "\n")


def words(*texts):
    return np.array(texts, object)
