"""MATLAB and NumPy files under names of any kind."""

import numpy as np
import pytest
from scipy.io import savemat

from miapp.eeg.cues import find_cues
from miapp.eeg.trials import cut_trials
from miapp.errors import MiappError
from miapp.formats.read import read_recording, recordings_in
from miapp.formats.reading.options import Question
from tests.formats.simulated import CAP, NAMES, simulate, words

RUN = simulate(8)
X, EPOCHS, Y = RUN.eeg.T, RUN.epochs(0, 4), RUN.classes
WORDS = [NAMES[k] for k in Y]
HANDS = {"1": "left", "2": "right"}


def cells(items):
    array = np.empty(len(items), object)
    for place, item in enumerate(items):
        array[place] = item
    return array


def read(folder, suffix, variables, **settings):
    path = folder / f"a{suffix}"
    savemat(path, variables) if suffix == ".mat" else np.savez_compressed(path, **variables)
    return read_recording(path, settings=settings)


EVENT_LIST = cells([{"type": w, "latency": c + 1} for w, c in zip(WORDS, RUN.cues, strict=True)])
VARIANTS = {
    "a label for each sample": (".mat", {"o": {"data": X, "marker": RUN.line(4), "sampFreq": 128}}),
    "MNE's events": (
        ".npz",
        {"data": X.T, "events": np.column_stack([RUN.cues, 0 * Y, Y]), "sfreq": 128},
    ),
    "onsets in seconds": (".npz", {"eeg": X, "onsets": RUN.cues / 128, "labels": WORDS, "fs": 128}),
    "BioSig": (
        ".mat",
        {"s": X, "h": {"SampleRate": 128, "EVENT": {"POS": RUN.cues + 1, "TYP": Y}}},
    ),
    "a list of events": (".mat", {"signal": X, "event": EVENT_LIST, "srate": 128}),
    "a row of codes": (".mat", {"y": np.vstack([RUN.times, X.T, RUN.line()]), "SR": 128}),
    "a cell for each trial": (".mat", {"trials": cells(list(EPOCHS)), "label": Y, "Fs": 128}),
    "a structure for each trial": (
        ".mat",
        {"t": cells([{"eeg": e, "label": k, "fs": 128} for e, k in zip(EPOCHS, Y, strict=True)])},
    ),
    "unheard-of names": (".npz", {"arr_0": EPOCHS, "arr_1": Y, "rate": 128}),
    "one-hot labels": (".npz", {"X": EPOCHS[:, None], "y": np.eye(2)[Y - 1], "fs": 128}),
    "a time axis": (
        ".npz",
        {"X": RUN.epochs(-1, 4), "y": WORDS, "times": np.arange(-128, 512) / 128},
    ),
    "a training and a test set": (
        ".npz",
        {"X_train": EPOCHS[:6], "y_train": Y[:6], "X_test": EPOCHS[6:], "y_test": Y[6:], "fs": 128},
    ),
    "EMG beside the EEG": (".mat", {"EMG": EPOCHS[:, :2] * 3, "EEG": EPOCHS, "y": Y, "fs": 128}),
    "EEGLAB's structure": (
        ".mat",
        {"EEG": {"data": X.T, "nbchan": 5, "pnts": RUN.n, "srate": 128, "event": EVENT_LIST}},
    ),
    "runs of BNCI, one without trials": (
        ".mat",
        {
            "data": cells(
                [
                    {"X": X[:900], "trial": [], "y": [], "fs": 128},
                    {"X": X, "trial": RUN.cues - 255, "y": Y, "fs": 128, "artifacts": 0 * Y},
                ]
            )
        },
    ),
}


@pytest.mark.parametrize("title", VARIANTS)
def test_the_same_trials_in_any_layout(tmp_path, title):
    trials = cut_trials([read(tmp_path, *VARIANTS[title])], HANDS | {w: w for w in WORDS})
    assert (trials.sfreq, trials.labels.tolist()) == (128, WORDS)
    np.testing.assert_allclose(trials.data[..., 256:768], EPOCHS, atol=1e-4)


def test_an_array_for_each_class(tmp_path):
    recording = read(
        tmp_path, ".mat", {"X_left": EPOCHS[Y == 1], "right": EPOCHS[Y == 2], "fs": 128}
    )
    assert [cue.label for cue in find_cues(recording)] == sorted(WORDS)


def test_channel_names_in_a_structure_beside_the_trials_labels(tmp_path):
    located = cells([{"labels": name} for name in CAP])
    recording = read(
        tmp_path, ".mat", {"data": EPOCHS, "labels": Y, "fs": 128, "chanlocs": located}
    )
    assert recording.channels == CAP


def test_an_unknown_file_lists_its_variables_and_takes_their_names(tmp_path):
    variables = {"a": EPOCHS * 2, "b": EPOCHS, "c": Y[::-1], "d": Y, "e": 128, "f": words(*CAP)}
    with pytest.raises(Question, match=r"a \(8 x 5 x 512\), b .* c \(8\), d \(8\), e \(128\)"):
        read(tmp_path, ".mat", variables)
    with pytest.raises(Question, match="several variables that may be the labels"):
        read_recording(tmp_path / "a.mat", sfreq=128, settings={"variables": "data=b"})
    named = {"variables": "data=b,labels=d,rate=e,names=f"}
    trials = cut_trials([read_recording(tmp_path / "a.mat", settings=named)], HANDS)
    assert (trials.channels, trials.labels.tolist()) == (CAP, WORDS)
    np.testing.assert_allclose(trials.data[..., 256:], EPOCHS, atol=1e-4)


def test_as_many_trials_as_channels_are_told_apart_by_the_signal_or_asked_about(tmp_path):
    apart = np.random.default_rng(0).normal(0, 10, (8, 8, 300))
    alike = apart + 2 * apart[:, :1]
    for order in ((0, 1, 2), (1, 0, 2)):
        recording = read(tmp_path, ".npz", {"X": alike.transpose(order), "y": Y, "fs": 100})
        np.testing.assert_allclose(recording.data, np.hstack(alike), atol=1e-4)
        assert recording.grounds["axes"].guessed
    with pytest.raises(Question, match="--axes"):
        read(tmp_path, ".npz", {"X": apart, "y": Y, "fs": 100})
    recording = read_recording(tmp_path / "a.npz", settings={"axes": "channels,trials,samples"})
    np.testing.assert_allclose(recording.data, apart.reshape(8, -1), atol=1e-4)


def test_the_graz_set_at_bnci_gets_its_cap_and_loses_its_marked_trials(tmp_path):
    run = {
        "X": np.random.default_rng(0).normal(0, 10, (6000, 25)),
        "trial": [1, 2001, 4001],
        "y": [1, 2, 4],
        "fs": 250,
        "classes": words("left hand", "right hand", "feet", "tongue"),
        "artifacts": [0, 1, 0],
    }
    recording = read(tmp_path, ".mat", {"data": cells([run])})
    assert (recording.channels[7], recording.auxiliary.kinds) == ("C3", ("eog",) * 3)
    assert [(cue.onset_s, cue.label) for cue in find_cues(recording)] == [
        (2, "left"),
        (18, "tongue"),
    ]


def test_chos_cap_muscles_and_marked_trials(tmp_path):
    left, right = np.random.default_rng(0).normal(0, 10, (2, 68, 2100))
    marks = {"bad_trial_idx_voltage": cells([[], [2]]), "bad_trial_idx_mi": cells([[1, 3], []])}
    eeg = {"imagery_left": left, "imagery_right": right, "srate": 100, "bad_trial_indices": marks}
    eeg |= {"imagery_event": np.arange(2100) % 700 == 200, "movement_left": left, "rest": right}
    recording = read(tmp_path, ".mat", {"eeg": eeg})
    assert (len(recording.channels), recording.channels[12]) == (64, "C3")
    cues = [(cue.onset_s, cue.label, cue.duration_s) for cue in find_cues(recording)]
    assert cues == [(9, "left", 3), (23, "right", 3), (37, "right", 3)]


def test_pickled_arrays_are_named_and_not_loaded(tmp_path):
    variables = {"X": EPOCHS, "y": Y, "fs": 128, "info": np.array({"a": 1})}
    assert len(read(tmp_path, ".npz", variables).events) == 8
    with pytest.raises(MiappError, match="pickled"):
        read(tmp_path, ".npz", {"X": cells(list(EPOCHS))})
    with pytest.raises(MiappError, match="pickled"):
        read(tmp_path, ".npz", {"X": EPOCHS, "y": np.array(WORDS, object), "fs": 128})


def test_a_bare_array_takes_its_labels_from_another(tmp_path):
    np.save(tmp_path / "X.npy", EPOCHS)
    np.save(tmp_path / "y.npy", WORDS)
    assert recordings_in(tmp_path) == [tmp_path / "X.npy"]
    recording = read_recording(tmp_path / "X.npy", sfreq=128, labels=tmp_path / "y.npy")
    assert [cue.label for cue in find_cues(recording)] == WORDS
