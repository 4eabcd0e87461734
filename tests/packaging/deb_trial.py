"""What packaging/try-deb does with the installed .deb, in this order.

The screen and every tool stay outside the minimal system, so that they cannot bring it a library
that the package should have brought. Expected results come from the source.
"""

import contextlib
import hashlib
import json
import os
import re
import shutil
import subprocess
import time
import zipfile
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageGrab
from scipy.io import savemat

from miapp.acquisition.board import SYNTHETIC
from miapp.cli.main import main
from miapp.decoding.method_table import METHODS
from miapp.session.rig.rig import BOARD
from miapp.stimulus.limbs import MOVEMENTS
from miapp.storage.record.records import Patient
from miapp.storage.record.registry import Registry
from tests.desktop import ask, desk, windows
from tests.formats import simulated, vendor_files
from tests.formats.readers import test_binary_formats as binary
from tests.packaging import remote_control
from tests.rigging import wait_for
from tests.stimulus.test_pictures import film

WORK = Path(os.environ["MIAPP_DEB_TRIAL"])
SYSTEM, PICTURES = WORK / "system", WORK / "pictures"
HOME = SYSTEM / "home/Zoë Müller"
DATA = HOME / ".local/share/miapp"
USER = 1000
RELEASES = sorted((Path(__file__).parents[1] / "fixtures").glob("*.zip"))
NOTES = "左手有进步\nاليد اليسرى أفضل اليوم\nהיד השמאלית\nबायाँ हाथ बेहतर है\nมือซ้ายดีขึ้น"


def inside(word):
    return f"/{word.relative_to(SYSTEM)}" if isinstance(word, Path) else str(word)


def as_user(*command):
    subprocess.run(["chown", "-R", f"{USER}:{USER}", HOME], check=True)  # what was put there
    passed = {k: os.environ[k] for k in ("DISPLAY", "LANG", "MIAPP_LANGUAGE") if k in os.environ}
    given = {"HOME": inside(HOME), "PATH": "/usr/bin", **passed, **remote_control.ENVIRONMENT}
    start = ["chroot", f"--userspec={USER}:{USER}", SYSTEM, "env", "-i", "-C", inside(HOME)]
    return [*start, *(f"{key}={value}" for key, value in given.items()), *map(inside, command)]


def as_root(*command):
    start = ["chroot", SYSTEM, "env", "-i", "PATH=/usr/sbin:/usr/bin"]
    return subprocess.run([*start, *map(inside, command)], capture_output=True, text=True)


def apt(*words):
    done = as_root("apt-get", "--yes", "--no-install-recommends", *words)
    assert done.returncode == 0, done.stdout + done.stderr


def miapp(*words):
    command = as_user("miapp", *words, "--json")
    done = subprocess.run(command, capture_output=True, text=True, timeout=1800)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stdout + done.stderr
    return json.loads(done.stdout)


def source(capsys, *words):
    capsys.readouterr()
    assert main([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def new_folder(name):
    (HOME / name).mkdir()
    return HOME / name


def checksums(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "cache" not in path.name)
    return {p.relative_to(folder): hashlib.sha256(p.read_bytes()).hexdigest() for p in files}


def shoot(name):
    ImageGrab.grab(xdisplay=os.environ["DISPLAY"]).save(PICTURES / f"{name}.png")


@pytest.fixture(scope="module", autouse=True)
def hand():
    shutil.rmtree(PICTURES, ignore_errors=True)
    PICTURES.mkdir()
    with desk({"screen": (0, 0, 1366, 768)}), remote_control.accessibility_bus(WORK) as control:
        yield control


@contextlib.contextmanager
def app(name, data=DATA):
    """Started by its menu entry's command, and pictured at the end."""
    entry = (SYSTEM / "usr/share/applications/miapp.desktop").read_text()
    command = re.search("^Exec=(.*)", entry, re.MULTILINE)[1].split()
    options = [] if data == DATA else ["--data-dir", data]
    with subprocess.Popen(as_user(*command, *options)) as process:
        try:
            yield
        finally:
            shoot(name)
            process.terminate()
    log = data / "miapp.log"
    assert process.returncode == 0 and not (log.exists() and log.read_text())


@pytest.fixture(scope="module")
def demo():
    result = miapp("demo", "--auto", "--speed", 4, "--data-dir", DATA, "--screenshots", "demo")
    shutil.copytree(HOME / "demo", PICTURES / "demo")
    return result


@pytest.fixture(scope="module")
def runs():
    """Two people's, simulated."""
    study = new_folder("Étude")
    for seed, name in enumerate(("Zoé/1.edf", "Zoé/2.edf", "王/1.edf", "王/2.edf")):
        run = simulated.simulate(seed=seed)
        (study / name).parent.mkdir(exist_ok=True)
        signals, cues = simulated.edf_signals(run), simulated.cue_notes(run)
        simulated.write_edf(study / name, signals, run.rate, cues)
    return sorted(study.glob("*/*.edf"))


def test_the_package_brings_every_library_that_it_links_to():
    libraries = [path for path in (SYSTEM / "opt/miapp").rglob("*.so*") if not path.is_symlink()]
    found = as_root("LD_LIBRARY_PATH=/opt/miapp/_internal", "ldd", *libraries).stdout
    assert len(libraries) > 100 and "libGL.so.1 => /" in found
    assert set(re.findall(r"(\S+) => not found", found)) == set()
    assert not any((SYSTEM / "usr/bin" / name).exists() for name in ("python3", "ffmpeg"))


def test_the_menu_entry_the_licences_and_the_translations_of_qt():
    assert ask("desktop-file-validate", SYSTEM / "usr/share/applications/miapp.desktop") == ""
    assert (SYSTEM / "usr/share/icons/hicolor/256x256/apps/miapp.png").is_file()
    assert re.search("(?m)^PyQt6 .*GPL", (SYSTEM / "usr/share/doc/miapp/copyright").read_text())
    for language in ("de", "es", "zh_CN"):
        assert any((SYSTEM / "opt/miapp").rglob(f"qtbase_{language}.qm"))


def test_the_manual_has_what_it_links_to():
    pages = list((SYSTEM / "usr/share/doc/miapp").rglob("*.md"))
    links = [p.parent / to for p in pages for to in re.findall(r"\]\(([^:)#]+)[)#]", p.read_text())]
    assert links and [link for link in links if not link.exists()] == []


def test_doctor():
    (HOME / ".asoundrc").write_text("pcm.!default { type null }\n")  # a loudspeaker
    try:
        assert [check for check in miapp("doctor")["checks"] if not check["ok"]] == []
    finally:
        (HOME / ".asoundrc").unlink()


def test_the_whole_demo(demo):
    assert demo["calibration"]["above_chance"] and demo["feedback"]["accuracy"] > 0.6


def test_reports_with_notes_in_other_scripts(demo):
    registry = Registry(DATA)
    (visit,) = registry.visits(registry.patient("Demo").id)
    registry.save_visit(replace(visit, notes=NOTES))
    assert len(miapp("report", "Demo", "-o", new_folder("reports"))["files"]) == 4
    (report,) = (HOME / "reports").glob("*-01.pdf")
    words = ask("pdftotext", report, "-")
    assert NOTES.split()[0] in words and "[" not in words  # a missing font is named in brackets
    assert "WenQuanYi" in ask("pdffonts", report)
    for pdf in (HOME / "reports").glob("*.pdf"):
        ask("pdftoppm", "-png", "-r", 70, pdf, PICTURES / pdf.stem)


def recordings_of_every_kind(folder):
    makers = ("neuroscan", "ant", "curry", "egi_raw", "egi_mff", "nicolet", "persyst")
    for maker in makers:
        (folder / maker).mkdir()
        yield getattr(vendor_files, maker)(folder / maker)
    yield binary.write_gdf(folder / "a.gdf")
    yield binary.write_bci2000(folder / "bci2000.dat")
    yield binary.write_eeglab(folder / "a.set", binary.EEG, {"type": ["left"], "latency": [101.0]})
    run = simulated.simulate(n_trials=8)
    simulated.write_xdf(folder / "a.xdf", [simulated.eeg_stream(run)])
    table = pd.DataFrame({"time": run.times, **dict(zip(simulated.CAP, run.eeg, strict=True))})
    table.to_csv(folder / "a.csv", index=False)
    table.to_excel(folder / "a.xlsx", index=False)
    arrays = {"X": run.epochs(-2, 4), "y": run.classes[None].astype(float), "fs": [[128.0]]}
    np.savez(folder / "a.npz", **arrays)
    savemat(folder / "a.mat", arrays)
    with h5py.File(folder / "hdf5.mat", "w", userblock_size=512) as file:
        for name, value in arrays.items():
            stored = file.create_dataset(name, data=np.transpose(value))
            stored.attrs["MATLAB_class"] = np.bytes_("double")
    with (folder / "hdf5.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    yield from (folder / n for n in ("a.xdf", "a.csv", "a.xlsx", "a.npz", "a.mat", "hdf5.mat"))


def test_files_are_read_as_the_source_reads_them(capsys):
    files = list(recordings_of_every_kind(new_folder("files")))
    found, expected = miapp("inspect", *files)["runs"], source(capsys, "inspect", *files)["runs"]
    assert len(found) == len(files)
    assert [run | {"file": ""} for run in found] == [run | {"file": ""} for run in expected]


def test_a_damaged_ant_file_gets_a_message():
    path = vendor_files.ant(new_folder("damaged"))
    path.write_bytes(path.read_bytes()[:200])
    done = subprocess.run(as_user("miapp", "inspect", path), capture_output=True, text=True)
    assert done.returncode == 2 and path.name in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("kind", ["edf", "brainvision", "fif", "bids"])
def test_an_export_is_read_back(runs, kind):
    miapp("export", runs[0], "--format", kind, "-o", HOME / kind)
    assert miapp("inspect", HOME / kind)["trials"] == {"left": 12, "right": 12}


def test_every_method_is_compared_by_two_workers(runs):
    study, methods = runs[0].parents[1], ",".join(METHODS)
    options = ["--methods", methods, "--jobs", 2, "--plot", "a.png", "--csv", "a.csv"]
    miapp("compare", study, *options, "--data-dir", "comparisons")
    table = pd.read_csv(HOME / "a.csv")
    assert set(table.dropna(subset="accuracy")["method"]) == set(METHODS)
    shutil.copy(HOME / "a.png", PICTURES / "compare.png")


def test_the_other_commands(runs):
    assert miapp("evaluate", *runs[:2])["above_chance"]
    miapp("train", runs[0], "-o", "a.mimodel")
    assert len(miapp("predict", "a.mimodel", runs[1])["trials"]) == 24
    miapp("simulate", "--duration", 2)
    miapp("replay", runs[0], "--duration", 2)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_what_a_release_stored_opens(hand, release):
    folder = new_folder(release.stem)
    with zipfile.ZipFile(release) as archive:
        archive.extractall(folder)
    shutil.copy(folder / "backup.zip", SYSTEM / "media/backups")
    with app(f"restored-{release.stem}", data := folder / "data"):
        hand.click("Settings", "Restore…")
        hand.give_file("/media/backups/backup.zip")
        hand.click("Restore")
        wait_for(lambda: any(data.glob("patients/*/*/*.xdf")), 120)
        wait_for(lambda: hand.press("Escape") or hand.shows("王-01"), 120)  # refused until done
    (SYSTEM / "media/backups/backup.zip").unlink()
    assert len(miapp("report", "王-01", "--data-dir", data, "-o", folder)["files"]) == 4
    run = max(data.glob("patients/*/*/*.xdf"))
    for key, expected in json.loads((folder / "expected.json").read_text()).items():
        model = next(data.rglob("*.mimodel")) if key == "live" else folder / f"{key}.mimodel"
        found = [trial["probabilities"] for trial in miapp("predict", model, run)["trials"]]
        assert found == [pytest.approx(one, abs=1e-4) for one in expected], key


def test_an_encrypted_backup_restores_on_a_fresh_folder(hand, demo):
    key, backup = SYSTEM / "media/key/key.txt", SYSTEM / "media/backups/backup.zip.age"
    with app("encryption-on"):
        hand.click("Settings", "Set up encryption…")
        for words, path in (("Save a new key…", key), ("Back up…", backup), ("Open the key…", key)):
            hand.click(words)
            hand.give_file(inside(path))
        hand.click("The key, or a copy of it, is kept away from this computer")
        shoot("encryption-set-up")
        hand.click("Turn on encryption")
        hand.find("Stop encrypting…")
    assert subprocess.check_output(["age", "--decrypt", "--identity", key, backup])[:2] == b"PK"
    with app("restored-patient", fresh := HOME / "fresh"):
        hand.click("Settings", "Restore…")
        hand.give_file(inside(backup))
        hand.click("Open the key…")
        hand.give_file(inside(key))
        hand.find("Replace all data?")
        shoot("restore-question")
        hand.click("Restore")
        hand.find("Stop encrypting…")
        shoot("restored")
        hand.click("Done")
        hand.find("Demo")
    assert checksums(fresh / "patients") == checksums(DATA / "patients") != {}


def test_the_patients_window_fills_a_second_monitor(hand):
    Registry(data := HOME / "monitors").save_patient(Patient("M-01", "left"))
    patients = (1366, 0, 800, 600)
    with desk({"desk": (0, 0, 1366, 768), "bed": patients}), app("two-monitors", data):
        hand.click("Start visit")
        hand.find("Add a board…")
        hand.press("Down", "space")  # the simulator is never chosen unasked
        hand.click("Connect")
        wait_for(lambda: patients in windows().values(), 60)


def test_brainflows_synthetic_board_and_a_clinics_video(hand):
    registry = Registry(data := HOME / "board")
    registry.save_patient(Patient("B-01", "left"))
    registry.remember(BOARD, {"board": SYNTHETIC})
    video = film(SYSTEM / "tmp/hand.mp4", [10] * 15 + [*range(10, 30)] + [30] * 10)

    def connect_and_choose_the_video():
        hand.click("Start visit", "Add a board…", "Use this board", "Connect")
        hand.find("Next: calibrate")
        time.sleep(5)  # for some EEG in the picture
        shoot("board")
        hand.click("Patient's screen…", MOVEMENTS["open"])
        hand.press("End", "Return")
        hand.click("Choose…")
        hand.give_file(inside(video))

    with app("video-without-ffmpeg", shutil.copytree(data, HOME / "no-ffmpeg")):
        connect_and_choose_the_video()
        wait_for(lambda: hand.shows("Videos are read by FFmpeg, which is not installed."))
    apt("install", "ffmpeg")
    with app("video-saved", data):
        connect_and_choose_the_video()
        hand.find("Save")
        wait_for(lambda: not hand.shows("Film the hand going from rest to the whole movement."))
        shoot("video")
        hand.click("Save")
        (frames,) = wait_for(lambda: list(data.glob("patients/*/hand-*.webp")))
    with Image.open(frames) as kept:
        assert kept.n_frames > 15


def test_an_open_miapp_is_neither_replaced_nor_removed(hand):
    with app("open"):
        hand.find("Settings")
        for words in (("--install", "/tmp/miapp.deb"), ("--remove", "miapp")):
            done = as_root("dpkg", *words)
            assert done.returncode and "miapp is open" in done.stderr
    assert as_root("dpkg", "--audit").stdout == as_root("dpkg", "--verify", "miapp").stdout == ""


def test_upgrading_and_purging_leave_the_data_alone(demo):
    before = checksums(HOME)
    apt("install", "--reinstall", "/tmp/miapp.deb")
    assert checksums(HOME) == before
    assert miapp("report", "Demo", "-o", "upgraded")["files"]
    before = checksums(HOME)
    apt("purge", "miapp")
    assert checksums(HOME) == before and any(DATA.glob("patients/*/*/*.xdf"))
    assert [path for top in ("opt", "usr", "etc") for path in (SYSTEM / top).rglob("miapp*")] == []
