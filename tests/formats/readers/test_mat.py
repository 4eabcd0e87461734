from itertools import permutations

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from miapp.decoding.recipe import Recipe
from miapp.eeg.cues import find_cues
from miapp.eeg.trials import cut_trials
from miapp.errors import MiappError
from miapp.evaluation.calibration import calibrate
from miapp.evaluation.prediction import predict_recording
from miapp.formats.read import read_recording, recordings_in
from miapp.formats.reading.options import MissingRate

RNG = np.random.default_rng(0)
CNT = RNG.normal(0, 200, (2000, 2)).astype(np.int16)
TRIALS = RNG.normal(0, 10, (6, 3, 200))
LABELS = [1, 2, 2, 1, 1, 2]


def cells(*texts):
    return np.array(texts, object)


def saved(path, **variables):
    savemat(path, variables)
    return path


def continuous(path, mrk=None, **nfo):
    nfo = {"fs": 100, "clab": cells("C3", "C4"), **nfo}
    return saved(path, cnt=CNT, nfo=nfo, **({"mrk": mrk} if mrk else {}))


def cues(recording, events=None):
    return [(cue.onset_s, cue.label) for cue in find_cues(recording, events)]


def test_cnt_is_in_tenths_of_a_microvolt_and_its_classes_have_names_and_numbers(tmp_path):
    mrk = {"pos": [101, 801], "y": [1, -1]}
    recording = read_recording(continuous(tmp_path / "a.mat", mrk, classes=cells("left", "foot")))
    np.testing.assert_allclose(recording.data, CNT.T / 10, rtol=1e-6)
    assert (recording.sfreq, recording.channels) == (100, ("C3", "C4"))
    assert cues(recording) == [(1, "feet"), (8, "left")]
    assert cues(recording, {"-1": "a", "1": "b"}) == [(1, "b"), (8, "a")]


def test_withheld_labels_are_found_under_the_competitions_name(tmp_path):
    mrk = {"pos": [101, 801, 1501], "y": [1, 2, np.nan], "className": cells("right", "foot")}
    path = continuous(tmp_path / "data_set_IVa_aa.mat", mrk)
    assert cues(read_recording(path)) == [(1, "right"), (8, "feet")]
    assert "class of 1 trial is missing" in read_recording(path).warnings[-1]
    saved(tmp_path / "true_labels_aa.mat", test_idx=[3, 3], true_y=[1, 2, 1])
    assert cues(read_recording(path))[-1] == (15, "right")
    assert recordings_in(tmp_path) == [path]
    with pytest.raises(MiappError, match="contradict"):
        read_recording(path, labels=saved(tmp_path / "wrong.mat", true_y=[2, 1, 1]))


def test_a_label_for_every_sample_of_the_faster_file(tmp_path):
    path = continuous(tmp_path / "BCICIV_eval_ds1a.mat", classes=cells("left", "right"))
    truth = np.repeat([0, np.nan, -1, 0, 1], 4000)
    saved(tmp_path / "BCICIV_eval_ds1a_1000Hz_true_y.mat", true_y=truth)
    assert cues(read_recording(path)) == [(8, "left"), (16, "right")]


@pytest.mark.parametrize("axes", list(permutations(range(3))))
def test_trials_in_any_order_of_axes(tmp_path, axes):
    recording = read_recording(
        saved(tmp_path / "a.mat", X=TRIALS.transpose(axes), y=LABELS, fs=100)
    )
    trials = cut_trials([recording], {"1": "left", "2": "right"})
    np.testing.assert_allclose(trials.data[..., 200:], TRIALS, rtol=1e-6)
    assert [event.name for event in recording.events] == list(map(str, LABELS))


@pytest.mark.parametrize(
    "text",
    [
        "-1\n1\n1\n-1\n-1\n1\n",
        "\ufeffLabel\r\n-1.0\r\n\r\n1\r\n1\r\n-1\r\n-1\r\n1",
        "-1 1 1 -1 -1 +1",
    ],
)
def test_the_rate_and_the_labels_may_come_apart(tmp_path, text):
    path = saved(tmp_path / "Competition_test.mat", X=TRIALS)
    with pytest.raises(MissingRate):
        read_recording(path)
    with pytest.raises(MiappError, match="--labels"):
        find_cues(read_recording(path, sfreq=100))
    (tmp_path / "true_labels.txt").write_text(text, "utf-8")
    names = [event.name for event in read_recording(path, sfreq=100).events]
    assert names == ["-1", "1", "1", "-1", "-1", "1"]


def test_the_graz_set_has_its_cue_after_three_seconds(tmp_path):
    x = RNG.normal(0, 10, (1152, 3, 5))
    path = tmp_path / "dataset_BCIcomp1.mat"
    saved(path, x_test=x[..., 3:], x_train=x[..., :3], y_train=[1, 2, 1])
    saved(tmp_path / "labels_data_set_iii.mat", y_test=[2, 2])
    recording = read_recording(path, sfreq=128)
    np.testing.assert_allclose(recording.data, np.hstack(x.T), rtol=1e-6)
    assert cues(recording) == [
        (3, "left"),
        (12, "right"),
        (21, "left"),
        (30, "right"),
        (39, "right"),
    ]


def test_version_7_3(tmp_path):
    path = tmp_path / "a.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in {"X": TRIALS.T, "Y": np.array([LABELS], float), "fs": [[100.0]]}.items():
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    np.testing.assert_allclose(read_recording(path).data, np.hstack(TRIALS), rtol=1e-6)
    with h5py.File(path, "r+") as file:
        file.create_dataset("claimed", (10**5, 10**5), "f8", chunks=True)
    with pytest.raises(MiappError, match="miapp reads up to"):
        read_recording(path)


def test_what_does_not_fit_is_named(tmp_path):
    with pytest.raises(MiappError, match="It has: weights"):
        read_recording(saved(tmp_path / "a.mat", weights=[1, 2]))
    with pytest.raises(MiappError, match="5 labels"):
        read_recording(saved(tmp_path / "a.mat", X=TRIALS, y=LABELS[:5], fs=100))


def test_trials_without_a_lead_in_train_and_score(tmp_path):
    labels = np.tile([1, 2], 20)
    data = np.random.default_rng(1).normal(0, 5, (40, 3, 300)) + 20_000
    data[np.arange(40), labels] += 8 * np.sin(2 * np.pi * 0.11 * np.arange(300))
    names = cells("left", "right")
    runs = [
        read_recording(
            saved(tmp_path / "a.mat", X=data[part], y=labels[part], fs=100, classes=names)
        )
        for part in (slice(30), slice(30, None))
    ]
    calibration = calibrate(cut_trials(runs[:1]), Recipe("csp-svm"))
    assert (calibration.score.n_trials, calibration.score.accuracy) == (30, 1)
    predictions = predict_recording(calibration.model, runs[1])
    assert [p.predicted for p in predictions] == ["left", "right"] * 5
