"""`moabb:NAME`, with files laid in MOABB's data folder. Nothing here can reach a network."""

import io
import logging
import re
import shutil
import socket
import sys
import zipfile
from urllib.parse import urlparse

import matplotlib
import numpy as np
import pytest
from scipy.io import savemat

from miapp.decoding.prior import chosen_prior
from miapp.errors import MiappError
from miapp.formats.reading.options import ReadOptions
from miapp.study.public.data_set import PublicDataSet
from miapp.study.public.guard import calling_moabb
from tests.evaluation.studies import EVENTS, run_miapp  # noqa: F401
from tests.formats import downloads

QUICK = ("--methods", "csp-svm", "--jobs", 1)
PHYSIONET = "MNE-eegbci-data/files/eegmmidb/1.0.0"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """MOABB's data folder. Its servers give way to a deaf port here, and no other can be found."""

    def only_here(host, *rest, **keywords):
        if host != "127.0.0.1":
            pytest.fail(f"{host} was looked up")
        return look_up(host, *rest, **keywords)

    look_up = socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", only_here)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "home"))
    (folder := tmp_path / "mne_data").mkdir()
    monkeypatch.setenv("MNE_DATA", str(folder))
    with calling_moabb(online=False), matplotlib.rc_context():
        from moabb.datasets import liu2024, physionet_mi
    downloads.reseed()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        server = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        names = ("LIU2024_URL", "LIU2024_ELECTRODES", "LIU2024_EVENTS")
        for module, name in [(physionet_mi, "BASE_URL"), *((liu2024, name) for name in names)]:
            monkeypatch.setattr(module, name, server + urlparse(getattr(module, name)).path)
        yield folder


def lay_liu(folder, n_people=2, stray=False):
    (files := folder / "MNE-liu2024-data/files").mkdir(parents=True)
    with zipfile.ZipFile(files / "38516654", "w") as archive:
        for name in (f"sub-{n:02}" for n in range(1, n_people + 1)):
            trials = downloads.liu_trials()
            trials[0, 32, 3600] = 2 if stray else 0
            downloads.write_liu_edf(folder / "one.edf", trials)
            archive.write(
                folder / "one.edf", f"edffile/{name}/eeg/{name}_task-motor-imagery_eeg.edf"
            )
    sites = [f"{name}\t0.0{n}\t0.01\t0.05" for n, name in enumerate(downloads.LIU_EEG)]
    (files / "38516078").write_text("\n".join(["name\tX\tY\tZ", *sites]))
    (files / "38516084").write_text(downloads.liu_table(8))


def lay_physionet(folder, real_data, people, sets=("eegmmidb",)):
    for person in people:
        for name in sets:
            shutil.copytree(
                real_data / name / person, folder / PHYSIONET / person, dirs_exist_ok=True
            )


def trials_of(name, person, events=None):
    return PublicDataSet(name, events, ReadOptions()).study[person]()


def test_physionet_gives_the_figures_of_its_folder(miapp, folder, real_data, tmp_path):
    lay_physionet(folder, real_data, ["S007"])
    common = (*QUICK, "--subjects", "7", "--json", "--data-dir")
    public = miapp("compare", "moabb:PhysionetMI", *common, tmp_path / "a")
    local = miapp("compare", real_data / "eegmmidb", *EVENTS, *common, tmp_path / "b")
    assert public["methods"] == local["methods"] and public["n_resumed"] == 0
    scored = public["methods"]["csp-svm"]
    assert scored["details"]["S007"]["n_trials"] == 45 and scored["detection"]["hit_rate"] > 0.5
    assert "10.1109/TBME.2004.827072" in public["credits"][0]


def test_physionets_other_runs_come_with_their_classes(folder, real_data):
    lay_physionet(folder, real_data, ["S007"], ("eegmmidb", "eegmmidb-fists-feet"))
    trials = trials_of("PhysionetMI", "S007", {"T1": "left", "feet": "feet"})
    assert [set(trials.labels[trials.runs == run]) for run in range(6)] == [{"left"}, {"feet"}] * 3


def test_a_prior_pools_the_chosen_people_and_keeps_the_credit(miapp, folder, tmp_path):
    lay_liu(folder)
    who = ("--subjects", "1-3", "--without", "3")
    text = miapp("prior", "moabb:Liu2024", *who, "-o", tmp_path / "a.npz")
    credit = chosen_prior(str(tmp_path / "a.npz")).credit
    assert "of 2 people" in text and f"Data: {credit}" in text and "CC-BY" in credit


@pytest.mark.parametrize("markers", [("1", "2"), ("left", "right"), ("left_hand", "right_hand")])
def test_lius_stages_are_no_trials_however_the_hands_are_named(folder, markers):
    lay_liu(folder, 1)
    trials = trials_of("Liu2024", "sub-01", dict(zip(markers, ("left", "right"), strict=True)))
    assert trials.labels.tolist() == ["left", "right"] * 4


def test_an_archive_that_was_half_unpacked_is_mended_as_told(folder):
    lay_liu(folder, 1)
    (unpacked := folder / "MNE-liu2024-data/files/edffile").mkdir()
    with pytest.raises(MiappError, match=re.escape(f"delete {unpacked} and run this again")):
        trials_of("Liu2024", "sub-01")
    unpacked.rmdir()
    assert len(trials_of("Liu2024", "sub-01")) == 8


def test_lius_trials_are_those_of_moabbs_own_loader(folder):
    lay_liu(folder, 1)
    trials = trials_of("Liu2024", "sub-01")
    with calling_moabb(online=False):
        from moabb.datasets import Liu2024

        raw = Liu2024().get_data([1])[1]["0"]["0"]
        eeg = raw.get_data("eeg", units="uV")
    assert [f"{label}_hand" for label in trials.labels] == list(raw.annotations.description)
    starts = np.round(raw.annotations.onset * 500).astype(int)
    theirs = [eeg[:, start - 1000 : start + 2000] for start in starts]
    np.testing.assert_allclose(trials.data, theirs, atol=1e-4)
    assert len(trials.channels) == 29 and trials.surroundings[1].rest.shape[1] == 2000


def test_liu_is_scored_with_hits_and_credited_despite_a_stray_mark(miapp, folder):
    lay_liu(folder, stray=True)
    trials = trials_of("Liu2024", "sub-02")
    np.testing.assert_allclose(trials.onsets_s, 8 * np.arange(8) + downloads.LIU_CUES_S)
    assert trials.labels.tolist() == ["left", "right"] * 4
    text = miapp("compare", "moabb:liu2024", "--subjects", "1-2", *QUICK)
    assert "False activations" in text and "2 of 2 done: sub-02" in text
    assert "Haijie Liu and others, doi:10.1038/s41597-023-02787-8, licence CC-BY-4.0" in text


def test_the_fake_set_goes_through_moabbs_loader(miapp, monkeypatch):
    monkeypatch.setattr(np.random, "randn", np.random.RandomState(0).randn)
    events = ("--events", "fake1=left,fake2=right")
    result = miapp("compare", "moabb:FakeDataset", "--subjects", 2, *events, *QUICK, "--json")
    person = result["methods"]["csp-svm"]["details"]["S002"]
    assert (person["n_trials"], person["scheme"]) == (160, "one run left out")
    assert not person["above_chance"]
    trials = trials_of("FakeDataset", "S001")
    assert trials.classes == ("fake1", "fake2", "fake3") and trials.channels == ("C3", "Cz", "C4")
    assert trials.data.std() == pytest.approx(20, rel=0.05)


def lay_bnci(folder, name, n_channels, rate, classes, trial_s):
    """Returns the samples. Trials begin at 1 s, and take the classes in turn."""
    count = 2 * len(classes)
    run = {
        "X": downloads.noise(n_channels, rate * (count * trial_s + 1)).T,
        "trial": (np.arange(count) * trial_s * rate + rate + 1)[:, None],
        "y": (np.arange(count) % len(classes) + 1)[:, None],
        "fs": rate,
        "age": 30,
        "artifacts": np.zeros((count, 1)),
        "gender": "female",
        "classes": downloads.cell(classes),
    }
    with calling_moabb(online=False):
        from mne.utils import _url_to_local_path
        from moabb.datasets.bnci.base import BNCI_URL
    path = folder / _url_to_local_path(BNCI_URL + name, str(folder / "MNE-bnci-data"))
    path.parent.mkdir(parents=True, exist_ok=True)
    savemat(path, {"data": downloads.cell([run])})
    return run["X"].T


def test_a_set_has_its_own_cue_and_channels_and_other_tasks_are_no_rest(folder):
    classes = ["left hand", "right hand", "feet", "tongue"]
    eeg = lay_bnci(folder, "001-2014/A01T.mat", 25, 250, classes, 8)
    lay_bnci(folder, "001-2014/A01E.mat", 25, 250, classes, 8)
    assert trials_of("BNCI2014_001", "S001").classes == ("left", "right", "feet", "tongue")
    trials = trials_of("BNCI2014-001", "S001", {"left_hand": "left", "right_hand": "right"})
    assert trials.onsets_s.tolist() == [3, 11, 35, 43] * 2 and trials.channels[7] == "C3"
    np.testing.assert_allclose(trials.data[0], eeg[:22, 250:1750], atol=1e-4)
    assert trials.surroundings[2].rest.shape[1] == 4 * 250


def test_bnci_004_2015_has_the_cue_and_classes_of_its_files(folder):
    tasks = ["word", "subtraction", "navigation", "right hand", "feet"]
    lay_bnci(folder, "004-2015/A.mat", 30, 256, tasks, 13)
    trials = trials_of("BNCI2015_004", "S001")
    assert trials.labels.tolist() == ["right", "feet"] * 2
    assert (trials.onsets_s[0], trials.imagery_s) == (1 + 3 * 13 + 3, 7)


def test_set_iva_is_in_tenths_of_a_microvolt(folder):
    eeg, marks = downloads.noise(118, 3000), {"pos": [[300, 900, 1500, 2100]], "y": [[1, 2, 1, 2]]}
    marks["className"] = downloads.cell(["right", "foot"])
    savemat(folder / "aa.mat", {"cnt": (10 * eeg.T).astype("i2"), "mrk": marks, "nfo": {"fs": 100}})
    place = folder / "MNE-bnci-data/competition/download/competition_iii/berlin/100Hz"
    place.mkdir(parents=True)
    with zipfile.ZipFile(place / "data_set_IVa_aa_mat.zip", "w") as archive:
        archive.write(folder / "aa.mat", "aa.mat")
    trials = trials_of("BNCI2003_004", "S001")
    assert (trials.labels.tolist(), trials.imagery_s) == (["right", "feet"] * 2, 3.5)
    np.testing.assert_allclose(trials.data[0], eeg[:, 100:650], atol=0.11)


def test_what_a_loader_only_logs_is_told(monkeypatch):
    with calling_moabb(online=False):
        from moabb.datasets.fake import FakeDataset
    log, load = logging.getLogger("moabb.datasets.fake"), FakeDataset._get_single_subject_data

    def skipping(*arguments):
        log.warning("Failed to load run 3")
        return load(*arguments)

    def unconnected(*_):
        log.warning("Could not fetch the list: HTTPSConnectionPool")
        raise FileNotFoundError

    monkeypatch.setattr(FakeDataset, "_get_single_subject_data", skipping)
    assert "MOABB warns: Failed to load run 3" in trials_of("FakeDataset", "S001").warnings
    monkeypatch.setattr(FakeDataset, "_get_single_subject_data", unconnected)
    with pytest.raises(MiappError, match="there is no network"):
        trials_of("FakeDataset", "S001")


def test_zeros_that_join_saved_trials_are_no_rest(monkeypatch):
    with calling_moabb(online=False):
        from moabb.datasets.fake import FakeDataset
        from moabb.datasets.utils import build_raw_from_epochs

    def joined(*_):
        epochs, codes = downloads.noise(6, 3, 512), np.arange(6) % 2 + 1
        names = ["C3", "Cz", "C4"]
        return build_raw_from_epochs(epochs, names, 128, codes, "standard_1005", onset_sample=128)

    monkeypatch.setattr(FakeDataset, "_generate_raw", joined)
    trials = trials_of("FakeDataset", "S001")
    assert (len(trials), trials.imagery_s) == (24, 3) and trials.data.all()
    assert {around.rest.shape[1] for around in trials.surroundings} == {128}


class Typed(io.StringIO):
    def isatty(self):
        return True


def test_nothing_is_downloaded_unasked(miapp, folder, monkeypatch):
    (here := folder / PHYSIONET / "S002").mkdir(parents=True)
    for run in (4, 8, 12):
        (here / f"S002R{run:02}.edf").write_bytes(b"0")
    command = ("compare", "moabb:PhysionetMI", "--subjects", "1-3", *QUICK)
    text = miapp(*command, status=2)
    assert f"for S001, S003 into {folder} (about 16 MB)" in text
    assert "--yes" in text and "--subjects S002 needs no download" in text
    monkeypatch.setattr(sys, "stdin", Typed("\n"))
    text = miapp(*command, status=2)
    assert "Download it? [y/N]" in text and "Nothing was downloaded" in text


@pytest.mark.parametrize("flags", [(), ("--yes",)], ids=["asked", "flag"])
def test_once_agreed_it_says_if_the_server_is_out_of_reach(miapp, monkeypatch, flags):
    monkeypatch.setattr(sys, "stdin", Typed("y\n"))
    text = miapp("compare", "moabb:Liu2024", *flags, status=2)
    assert "for 50 people" in text and "460 MB" in text and "Downloading sub-01, 1 of 50" in text
    assert "there is no network" in text and ("[y/N]" in text) == (not flags)


def test_bad_input_exits_with_its_cause(miapp, monkeypatch):
    for arguments, cause in [
        (("moabb:Liu2042",), "moabb:Liu2024"),
        (("Liu2024",), "given as moabb:NAME"),
        (("moabb:",), "no data set called ''"),
        (("moabb:BNCI2014_008",), "not of imagery"),
        (("moabb:Liu2024", "--subjects", "51"), "nobody called 51"),
        (("moabb:FakeDataset", "--subjects", "1", *EVENTS), "fake1 (20x)"),
    ]:
        assert cause in miapp("compare", *arguments, *QUICK, status=2)
    assert "cannot be written" in miapp("prior", "moabb:Liu2024", "-o", "no/where.npz", status=2)
    monkeypatch.setitem(sys.modules, "moabb.datasets.utils", None)
    assert ".[moabb]" in miapp("compare", "moabb:Liu2024", *QUICK, status=2)
