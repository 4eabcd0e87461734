import io
import json
import os
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from miapp.decoding.method_table import METHODS
from miapp.decoding.model import train
from miapp.decoding.recipe import Recipe
from miapp.errors import MiappError
from miapp.evaluation.calibration import calibrate
from miapp.storage.models import MODEL_SUFFIX, load_model, save_model
from tests.decoding.synthetic import CAP, make_trials


@pytest.fixture(scope="module")
def calibration():
    return calibrate(make_trials(runs=2), Recipe("csp-svm"))


@pytest.fixture
def path(tmp_path, calibration):
    save_model(calibration, path := tmp_path / f"model{MODEL_SUFFIX}")
    return path


def rewrite(path, edit_header=lambda header: None, **members):
    with zipfile.ZipFile(path) as archive:
        contents = {name: archive.read(name) for name in archive.namelist()}
    edit_header(header := json.loads(contents["model.json"]))
    contents["model.json"] = json.dumps(header)
    for name, array in members.items():
        np.save(buffer := io.BytesIO(), array)
        contents[f"{name}.npy"] = buffer.getvalue()
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in contents.items():
            archive.writestr(name, content)


@pytest.mark.parametrize("method", METHODS)
def test_a_loaded_model_decides_exactly_as_the_saved_one(tmp_path, method):
    trials = make_trials(6, ("left", "right", "feet"), runs=2)
    saved = calibrate(trials, Recipe(method, {"low_hz": 7}))
    save_model(saved, tmp_path / "model")
    loaded = load_model(tmp_path / "model")
    before, after = (c.model.decoder(CAP, 128.0).probabilities for c in (saved, loaded))
    assert all((before(trial) == after(trial)).all() for trial in trials.data)
    assert loaded.model.recipe == saved.model.recipe
    assert (loaded.scheme, loaded.score.verdict) == (saved.scheme, saved.score.verdict)
    np.testing.assert_equal(*([vars(view) for view in c.model.insights()] for c in (saved, loaded)))


@pytest.mark.parametrize(
    "settings",
    [
        {"classifier": "knn", "strategy": "per-window", "start_s": 0, "sliding_s": 0.5},
        {"classifier": "forest"},
        {"kernel": "polynomial", "gamma": 1},
    ],
)
def test_other_classifiers_and_strategies_are_stored(path, calibration, settings):
    trials = make_trials(2)
    model = train(trials, Recipe("csp-svm", settings))
    save_model(replace(calibration, model=model), path)
    before, after = (m.decoder(CAP, 128.0).probabilities for m in (model, load_model(path).model))
    for stop in (450, None):
        assert all((before(t[:, :stop]) == after(t[:, :stop])).all() for t in trials.data)


def test_a_model_may_have_no_score(path, calibration):
    save_model(replace(calibration, score=None), path)
    assert load_model(path).score is None


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_only_the_owner_can_read_it(path):
    assert path.stat().st_mode & 0o777 == 0o600


def test_a_failed_write_leaves_the_old_file_alone(path, calibration, monkeypatch):
    def disk_full(handle):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(MiappError, match="No space left"):
        save_model(replace(calibration, score=None), path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda h: h.update(version=99), "version 99"),
        (lambda h: h.update(format="other"), "not a miapp model"),
        (lambda h: h["calibration"]["model"]["recipe"].update(method="a.B"), "method 'a.B'"),
        (lambda h: h["calibration"]["model"]["views"][0].update(kind="Path"), "damaged"),
        (lambda h: h["calibration"]["model"].update(sfreq="fast"), "damaged"),
        (lambda h: h["calibration"]["model"].update(classes=["left"]), "damaged"),
        (lambda h: h["calibration"]["model"].pop("fit"), "damaged"),
    ],
)
def test_a_foreign_header_is_refused(path, edit, message):
    rewrite(path, edit)
    with pytest.raises(MiappError, match=message):
        load_model(path)


@pytest.mark.parametrize("array", [np.array([{}], object), np.ones(3), np.full((1, 4, 8), np.nan)])
def test_pickled_or_misshapen_arrays_are_refused(path, array):
    rewrite(path, array1=array)
    with pytest.raises(MiappError, match="damaged"):
        load_model(path)


def test_cut_off_and_missing_files_are_explained(path):
    whole = path.read_bytes()
    for length in (0, 100, len(whole) - 30):
        path.write_bytes(whole[:length])
        with pytest.raises(MiappError, match="damaged"):
            load_model(path)
    with pytest.raises(MiappError, match="cannot be read"):
        load_model(path.with_name("absent"))
