"""The decoders' work beside the same work in other packages, in processor time on one core."""

import sys
import time
import timeit

import mne
import numpy as np
from mne.decoding import CSP
from scipy.signal import butter, sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import scale
from sklearn.svm import SVC
from stockwell import st
from threadpoolctl import threadpool_limits

from miapp.decoding.channels.selection import RbfSubsetScore, select_channels
from miapp.decoding.methods.csp_svm import CspSvm
from miapp.decoding.methods.mst_svm.features import mst_power
from miapp.decoding.model import train
from miapp.decoding.progress import part
from miapp.decoding.recipe import Recipe
from miapp.decoding.training.held_out import predict_held_out
from miapp.decoding.training.training_set import TrainingSet
from miapp.eeg.channels import SENSORIMOTOR
from tests.decoding.synthetic import make_trials

HERTZ = np.arange(1.0, 36)


def seconds(work, repeat=1, number=1):
    times = timeit.repeat(work, timer=time.process_time, repeat=repeat, number=number)
    return np.median(times) / number


def grid():
    """278 trials of 64 channels, 3 s at 100 Hz, in the single precision of all cut trials."""
    trials = make_trials(139, channels=range(64), sfreq=100.0, imagery_s=3.0, effect=0.2)
    return np.ascontiguousarray(trials.data[..., 200:]), (trials.labels == "left").astype(int)


def stockwell_power(epochs):
    # The package takes a range of FFT bins, of which every third is a whole hertz.
    def power(signal):
        return np.mean(np.abs(st.st(signal, 3, 105, gamma=0.52)[::3]) ** 2, axis=1) / 4

    return np.apply_along_axis(power, 2, epochs)


def mst_features():
    epochs, _ = grid()
    theirs = seconds(lambda: stockwell_power(epochs))
    return seconds(lambda: mst_power(epochs, 100, HERTZ, 0.52, 1), 9), theirs


def csp_folds():
    epochs, targets = grid()
    folds = list(StratifiedKFold(10).split(epochs, targets))

    def ours():
        training = TrainingSet(CspSvm(sfreq=100, start_s=0), epochs, targets)
        return [predict_held_out(training, *fold) for fold in folds]

    # The peer gets its trials already filtered, while our time includes the filter.
    filtered = sosfilt(butter(4, (8, 30), "bandpass", fs=100, output="sos"), epochs)
    pipeline = make_pipeline(CSP(4), SVC(kernel="linear"))
    return seconds(ours, 5), seconds(lambda: cross_val_score(pipeline, filtered, targets, cv=folds))


def wrapper():
    epochs, targets = grid()

    def ours():
        features = np.log(mst_power(epochs, 100, HERTZ, 0.52, 1), dtype=float)
        select_channels(RbfSubsetScore(features, targets), 64, (), part(None, 0, 1))

    def theirs():
        features = np.log(stockwell_power(epochs))
        rankings = [StratifiedKFold(10, shuffle=True, random_state=n) for n in range(10)]
        ranking = [fold for folds in rankings for fold in folds.split(epochs, targets)]

        def accuracy(rows):
            # Only the ranking is 10 x 10-fold; ours judges every subset that way.
            x = scale(features[:, rows].reshape(len(targets), -1))
            folds = ranking if len(rows) == 1 else ranking[:1]
            return np.mean([SVC().fit(x[a], targets[a]).score(x[b], targets[b]) for a, b in folds])

        select_channels(accuracy, 64, (), part(None, 0, 1))

    return seconds(ours, 3), seconds(theirs)


def live_csp():
    trials = make_trials(30, channels=SENSORIMOTOR[:16], sfreq=250.0)
    decoder = train(trials, Recipe("csp-svm")).decoder(trials.channels, 250.0)
    sections, trial = butter(4, (8, 30), "bandpass", fs=250, output="sos"), trials.data[0]
    csp, lda = CSP(4), LinearDiscriminantAnalysis()
    features = csp.fit_transform(sosfilt(sections, trials.data)[..., 625:], trials.labels)
    lda.fit(features, trials.labels)

    def theirs():
        return lda.predict_proba(csp.transform(sosfilt(sections, trial)[None, :, 625:]))

    turns = [
        [seconds(work, 1, 50) for work in (lambda: decoder.probabilities(trial), theirs)]
        for _ in range(20)
    ]
    return np.median(turns, axis=0)


ROWS = {
    "mst": ("MST features, 278 x 64 x 300", "`stockwell`", mst_features),
    "csp": ("10-fold CSP + SVM, same size", "MNE's `CSP`, `cross_val_score`", csp_folds),
    "wrapper": ("MST + wrapper, same size", "`stockwell`, `SVC` refitted", wrapper),
    "live": ("A `csp-svm` decision, 16 channels, 250 Hz", "`sosfilt`, MNE's `CSP`, LDA", live_csp),
}


def main():
    mne.set_log_level("error")
    print("| Work | Beside | Ours (ms) | Theirs (ms) | Times faster |\n" + "|---" * 5 + "|")
    for name in sys.argv[1:] or ROWS:
        work, peer, measure = ROWS[name]
        with threadpool_limits(1):
            ours, theirs = 1000 * np.array(measure())
        figures = " | ".join(f"{float(f'{x:.3g}'):g}" for x in (ours, theirs, theirs / ours))
        print(f"| {work} | {peer} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
