import json
from collections import Counter

import edfio
import mne
import numpy as np
import pytest
from scipy.io import savemat

from miapp.cli.main import main
from miapp.formats.read import read_recording


@pytest.fixture
def named_file(tmp_path):
    rows = np.random.default_rng(0).normal(0, 20, (2, 1000))
    edfio.Edf(
        [edfio.EdfSignal(row, 100, label=n) for n, row in zip(("C3", "C4"), rows, strict=True)],
        patient=edfio.Patient(name="Ada_Smith"),
        recording=edfio.Recording(investigator_technician_code="Dr_Smith"),
        annotations=[edfio.EdfAnnotation(1, 4, "T1"), edfio.EdfAnnotation(6, 4, "T2")],
    ).write(tmp_path / "Smith.edf")
    return tmp_path / "Smith.edf"


def miapp(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0, capsys.readouterr().err
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("name", ["out.edf", "out.vhdr", "out.fif"])
def test_the_suffix_tells_the_format_and_the_header_stays_behind(named_file, capsys, name):
    path = named_file.parent / "new" / name
    assert miapp(capsys, "export", named_file, "-o", path)["files"] == [str(path)]
    raw, source = (mne.io.read_raw(one, verbose="error") for one in (path, named_file))
    np.testing.assert_allclose(raw.get_data() * 1e6, source.get_data(), atol=0.01)
    assert raw.annotations.onset.tolist() == [1, 6]
    assert not any(b"Smith" in file.read_bytes() for file in path.parent.iterdir())


def test_a_bids_folder_stands_for_its_runs(named_file, capsys):
    root = named_file.parent / "study"
    miapp(capsys, "export", named_file, named_file, "-o", root, "--events", "T1=left,T2=right")
    described = miapp(capsys, "inspect", root)
    assert (described["events"], len(described["runs"])) == ({"left": 2, "right": 2}, 2)
    files = miapp(capsys, "export", root, "-o", root.parent / "fif", "--format", "fif")["files"]
    assert [read_recording(file).duration_s for file in files] == [10, 10]


def test_labels_and_rate_are_taken_from_the_command_line(tmp_path, capsys):
    savemat(tmp_path / "a.mat", {"X": np.random.default_rng(0).normal(0, 9, (3, 2, 200))})
    (tmp_path / "b.txt").write_text("-1\n1\n1\n")
    given = ["--sfreq", 100, "--labels", tmp_path / "b.txt", "--events", "-1=left,1=right"]
    miapp(capsys, "export", tmp_path / "a.mat", "-o", tmp_path / "c.fif", *given)
    recording = read_recording(tmp_path / "c.fif")
    assert Counter(event.name for event in recording.events) == {"left": 1, "right": 2}
    assert recording.breaks == (200, 400)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-o", "Smith.edf"], "exists already"),
        (["-o", "a.docx"], "not a name for an export"),
        (["-o", "a.edf", "--format", "fif"], "not a name for FIF"),
        (["Smith.edf", "-o", "a.edf"], "can hold one run"),
        (["none.edf", "-o", "out"], "does not exist"),
        (["-o", "Smith.edf/a.edf"], "cannot be written"),
    ],
)
def test_a_mistake_writes_nothing(named_file, capsys, monkeypatch, words, message):
    monkeypatch.chdir(named_file.parent)
    before = named_file.read_bytes()
    assert main(["export", "Smith.edf", *words]) == 2
    assert message in capsys.readouterr().err
    assert [p.read_bytes() for p in named_file.parent.rglob("*") if p.is_file()] == [before]
