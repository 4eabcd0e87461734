"""What packaging/try-windows does with the installer, in this order, on a new Wine prefix."""

import contextlib
import hashlib
import json
import os
import re
import shutil
import subprocess
import time
import zipfile
from pathlib import Path

import pytest
from PIL import ImageGrab

from miapp import __version__
from miapp.decoding.method_table import METHODS
from tests.desktop import ask, desk
from tests.formats import simulated
from tests.rigging import wait_for

ROOT = Path(__file__).parents[2]
WORK = Path(os.environ["MIAPP_WINE_FOLDER"])
DEBIAN, PICTURES = WORK / "debian", WORK / "pictures"
DRIVE = DEBIAN / "prefix/drive_c"
ROOM = DRIVE / "Clinique Générale"
FOLDER = ROOM / "mi app"
PROGRAM, NEW, OLD = (FOLDER / f"miapp-program{end}" for end in ("", ".new", ".old"))
DATA = DRIVE / "users/root/AppData/Local/miapp"
MENU = DRIVE / "users/root/AppData/Roaming/Microsoft/Windows/Start Menu/Programs/miapp"
ENTRY = r"HKCU\Software\Microsoft\Windows\CurrentVersion\Uninstall\miapp"
RELEASES = sorted((ROOT / "tests/fixtures").glob("*.zip"))
FAILED, IN_USE = 2, 3
EARLY_END = "test_the_pipe_of_a_child_that_ends_before_it_has_started_ends_too"
NOT_THERE = (
    *("killed_at", "only_the_owner"),  # signals and modes
    *("the_true_figures", "test_age_opens", "what_age_made"),  # pdftotext and age
    *("test_a_real_", "formats_own_examples"),  # real recordings
    *("playback_board", "lossy_radio"),  # BrainFlow plays no file whose path is not ASCII
)

LANGUAGE = os.environ.get("MIAPP_TEST_LANGUAGE", "en")
LOCALE = {"de": "de_DE", "es": "es_ES", "zh": "zh_CN"}.get(LANGUAGE[:2], "en_GB")
LIBRARIES = (
    "mscoree,mshtml,winemenubuilder.exe,winedbg.exe=",  # no downloads, and no waiting after a crash
    "ucrtbase,mscms=n,b",
    # Not Wine's own C++ runtime, which a fresh Windows would not have.
    "msvcp140,msvcp140_1,msvcp140_2,vcruntime140,vcruntime140_1,vcomp140,concrt140=n",
)


def in_windows(word):
    return (
        "\\".join(["C:", *word.relative_to(DRIVE).parts]) if isinstance(word, Path) else str(word)
    )


def in_debian(*command, locale=LOCALE):
    """miapp gets its language from the system, as in a clinic."""
    given = {"PATH": "/usr/bin", "HOME": "/root", "DISPLAY": os.environ["DISPLAY"]}
    given |= {"LC_ALL": f"{locale}.UTF-8", "OMP_NUM_THREADS": 1, "OPENBLAS_NUM_THREADS": 1}
    given |= {"WINEPREFIX": "/prefix", "WINEDEBUG": "-all", "WINEDLLOVERRIDES": ";".join(LIBRARIES)}
    start = ["chroot", DEBIAN, "env", "-i", "-C", f"/{ROOM.relative_to(DEBIAN)}"]
    return [*start, *(f"{k}={v}" for k, v in given.items()), *map(in_windows, command)]


def wine(*command, **options):
    return subprocess.run(
        in_debian("wine", *command, **options),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=1800,
    )


def miapp(*words):
    done = wine("cmd", "/c", "call", FOLDER / "miapp.cmd", *words, "--json")
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stdout + done.stderr
    return json.loads(done.stdout)


def install(folder=None):
    """Silently. NSIS wants the folder last, and without quotes."""
    where = f"/D={in_windows(folder)}".split() if folder else []
    return wine(ROOM / "setup.exe", "/S", *where).returncode


def uninstall():
    """From a copy and told its folder, as it would start itself, so that its status comes back."""
    copy = shutil.copy(FOLDER / "uninstall-miapp.exe", ROOM / "uninstall.exe")
    return wine(copy, "/S", *f"_?={in_windows(FOLDER)}".split()).returncode


def pytest_there(*words, locale):
    """Tests on the installed Python and packages, without miapp's source."""
    start = (
        r"import sys; sys.path += ['.', r'Z:\opt\pytest']; import pytest; sys.exit(pytest.main())"
    )
    options = ["-v", "--tb=short", "--import-mode=importlib", "--rootdir=.", "--basetemp=essais é"]
    done = wine(PROGRAM / "python.exe", "-BXutf8", "-c", start, *options, *words, locale=locale)
    print(done.stdout)
    assert done.returncode == 0, done.stderr


def checksums(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {p.relative_to(folder): hashlib.sha256(p.read_bytes()).hexdigest() for p in files}


def shoot(name):
    time.sleep(2)
    ImageGrab.grab(xdisplay=os.environ["DISPLAY"]).save(PICTURES / f"{name}.png")


def all_windows():
    time.sleep(0.3)
    return set(re.findall(r"0x\w+", ask("xprop", "-root", "_NET_CLIENT_LIST")))


@contextlib.contextmanager
def new_window(*command):
    """Gives the window that the command opens, and then waits until that is closed."""
    before = all_windows()
    with subprocess.Popen(in_debian("wine", *command), stdin=subprocess.DEVNULL) as process:
        try:
            (window,) = wait_for(lambda: all_windows() - before, 180)
            yield window
            wait_for(lambda: all_windows() <= before, 180)
        except BaseException:
            shoot("failure")
            process.kill()
            raise


def press(window, key):
    time.sleep(2)
    ask("xdotool", "windowactivate", "--sync", window, "sleep", 1, "key", key)


def from_the_menu():
    return new_window("start", MENU / "miapp.lnk")


def wait_until_ended():
    wait_for(lambda: "python" not in wine("tasklist").stdout, 120)


@pytest.fixture(scope="module", autouse=True)
def installed():
    for folder in (DRIVE.parent, PICTURES):
        shutil.rmtree(folder, ignore_errors=True)
    PICTURES.mkdir()
    unwanted = shutil.ignore_patterns("conftest.py", "__pycache__")  # they need Linux
    shutil.copytree(ROOT / "tests", ROOM / "tests", ignore=unwanted)
    shutil.copy(ROOT / "tests/formats/conftest.py", ROOM / "tests/formats")
    shutil.copy(ROOT / f"dist/miapp-{__version__}-setup.exe", ROOM / "setup.exe")
    with desk({"screen": (0, 0, 1600, 900)}):
        # Started here, since Wine's services would hold on to a command's pipes.
        subprocess.run(in_debian("wineserver", "--persistent"), check=True)
        try:
            subprocess.run(in_debian("wine", "winecfg", "-v", "win10"), check=True)
            shutil.copytree(WORK / "system32", DRIVE / "windows/system32", dirs_exist_ok=True)
            FOLDER.mkdir()
            (FOLDER / "notes.txt").write_text("The folder held this before.")
            assert install(FOLDER) == 0
            yield
        finally:
            subprocess.run(in_debian("wineserver", "--kill"))  # that of this prefix alone


@pytest.fixture(scope="module")
def demo():
    """In the app's own data folder, and started as the menu starts the app."""
    words = ["demo", "--auto", "--speed", 4, "--data-dir", DATA, "--screenshots", "demo"]
    done = wine(PROGRAM / "pythonw.exe", PROGRAM / "start.py", *words)
    shutil.copytree(ROOM / "demo", PICTURES / "demo")
    assert done.returncode == 0 and not (DATA / "miapp.log").exists()
    return sorted(DATA.glob("patients/*/*/*.xdf"))


def test_windows_lists_it_and_the_licences_are_there():
    assert __version__ in wine("reg", "query", ENTRY, "/v", "DisplayVersion").stdout
    assert {path.stem for path in MENU.iterdir()} == {"miapp", "miapp demo", "miapp commands"}
    assert (PROGRAM / "LICENSE.txt").exists() and any(PROGRAM.glob("packages/pyqt6-*/**/LICENSE"))
    for language in ("de", "es", "zh_CN"):
        assert any(PROGRAM.rglob(f"qtbase_{language}.qm"))


def test_doctor():
    (loudspeaker := DEBIAN / "root/.asoundrc").write_text("pcm.!default { type null }\n")
    try:
        assert [check for check in miapp("doctor")["checks"] if not check["ok"]] == []
    finally:
        loudspeaker.unlink()


def test_what_differs_from_a_checkout():
    pytest_there("tests/packaging/windows_only.py", locale=LOCALE)


def test_the_whole_demo(demo):
    calibration, feedback = demo
    assert miapp("evaluate", calibration)["above_chance"]
    assert miapp("predict", next(DATA.rglob("*.mimodel")), feedback)["trials"]
    assert len(miapp("report", "Demo", "-o", "rapports é")["files"]) == 4
    for pdf in (ROOM / "rapports é").glob("*.pdf"):
        ask("pdftoppm", "-png", "-r", 70, pdf, PICTURES / pdf.stem)


def test_its_encrypted_backup_restores_on_a_fresh_folder(demo):
    pytest_there("tests/packaging/windows_backup.py", locale=LOCALE)
    shutil.copytree(ROOM / "backup", PICTURES / "backup")
    assert checksums(ROOM / "données neuves/patients") == checksums(DATA / "patients")
    key, backup = ROOM / "clé/clé.txt", ROOM / "copies/copie.zip.age"
    assert subprocess.check_output(["age", "--decrypt", "--identity", key, backup])[:2] == b"PK"


def test_every_method_is_compared_by_two_workers():
    for seed, name in enumerate(("Zoé/1.edf", "Zoé/2.edf", "王/1.edf", "王/2.edf")):
        run = simulated.simulate(seed=seed)
        (path := ROOM / "étude" / name).parent.mkdir(parents=True, exist_ok=True)
        simulated.write_edf(path, simulated.edf_signals(run), run.rate, simulated.cue_notes(run))
    options = ["--jobs", 2, "--plot", "é.png", "--csv", "é.csv", "--data-dir", "comparaisons"]
    miapp("compare", "étude", "--methods", ",".join(METHODS), *options)
    assert all(method in (ROOM / "é.csv").read_text() for method in METHODS)
    miapp("replay", path, "--duration", 2)


def test_no_package_that_was_left_out_is_missed():
    files = ["formats/readers", "formats/test_export.py", "reports/test_reports.py"]
    files += ["acquisition/test_board.py", "stimulus/test_pictures.py"]
    files += [f"storage/test_{name}.py" for name in ("released_formats", "backups", "restore")]
    files += ["storage/test_encryption.py", "test_processes.py::" + EARLY_END]
    wanted = f"not ({' or '.join(NOT_THERE)})"
    pytest_there(*(f"tests/{name}" for name in files), "-k", wanted, locale="en_GB")


def test_an_open_miapp_is_neither_replaced_nor_removed_nor_opened_twice():
    with from_the_menu() as app:
        shoot("first-window")
        assert all_windows() == {app}  # and no console
        assert (install(), uninstall()) == (IN_USE, IN_USE)
        with from_the_menu() as refusal:
            shoot("already-open")
            press(refusal, "Return")
        with new_window(ROOM / "setup.exe", "/NCRC") as setup:  # whose check has a window
            shoot("installer-welcome")
            press(setup, "Return")
            (question,) = wait_for(lambda: all_windows() - {app, setup}, 60)
            shoot("installer-waits")
            press(app, "alt+F4")
            wait_until_ended()
            press(question, "Return")
            wait_for(NEW.exists, 60)
            wait_for(lambda: time.sleep(1) or not (NEW.exists() or OLD.exists()), 600)
            shoot("installer-finished")
            press(setup, "Return")


def test_a_damaged_program_says_so_and_the_installer_mends_it():
    lost = [PROGRAM / "packages/PyQt6/Qt6/bin/Qt6Gui.dll", PROGRAM / "python.exe"]
    for path in lost:
        path.unlink()
        with from_the_menu() as message:
            shoot(f"without-{path.stem}")
            press(message, "Return")
        wait_until_ended()
    assert install() == 0 and all(path.exists() for path in lost)


def test_a_lost_list_of_files_does_not_block_later_upgrades():
    before = checksums(FOLDER)
    (PROGRAM / "miapp-files.txt").unlink()
    OLD.mkdir()
    (OLD / "start.py").write_text("Somebody's own, by a name that the program has too.")
    assert install() == 0 and not OLD.exists()
    kept = FOLDER / "miapp-program.kept-1"
    assert (kept / "start.py").read_text().startswith("Somebody's own")
    shutil.rmtree(kept)
    assert checksums(FOLDER) == before


def test_the_installer_and_the_uninstaller_never_run_together():
    with new_window(FOLDER / "uninstall-miapp.exe") as question:
        assert install() == IN_USE
        press(question, "Escape")
    with new_window(ROOM / "setup.exe", "/NCRC") as setup:
        assert uninstall() == IN_USE
        press(setup, "Escape")


def test_a_newer_version_is_not_replaced_unasked():
    def installed_is(version):
        wine("reg", "add", ENTRY, "/v", "DisplayVersion", "/d", version, "/f")

    installed_is("10.0.0")
    assert install() == FAILED
    with new_window(ROOM / "setup.exe", "/NCRC") as question:
        shoot("installer-is-older")
        press(question, "Return")
    installed_is("0.1.0")


def test_a_full_disk_or_a_long_path_leaves_the_old_version():
    before = checksums(FOLDER)
    NEW.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=20m", "small", NEW], check=True)
    try:
        assert install() == FAILED and not any(NEW.iterdir())
    finally:
        subprocess.run(["umount", "--lazy", NEW], check=True)
    NEW.rmdir()
    assert install(ROOM / ("long" * 40)) == FAILED and not (ROOM / ("long" * 40)).exists()
    assert checksums(FOLDER) == before


def test_an_upgrade_that_was_cut_off_between_its_two_moves_is_finished():
    before = checksums(FOLDER)
    PROGRAM.rename(OLD)
    NEW.mkdir()
    for name in ("miapp-files.txt", "python.exe"):
        shutil.copy(OLD / name, NEW)
    assert install() == 0 and checksums(FOLDER) == before


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_an_upgrade_over_a_releases_data(release):
    """No release had an installer, so the old version is this one with a file more."""
    shutil.rmtree(DATA, ignore_errors=True)
    shutil.unpack_archive(release, stored := ROOM / release.stem)
    with zipfile.ZipFile(stored / "backup.zip") as backup:
        backup.extractall(DATA)
    (own := PROGRAM / "packages/miapp/mine.txt").write_text("Somebody saved this here.")
    before = checksums(DATA), checksums(FOLDER)
    (PROGRAM / "packages/stale.py").touch()
    with (PROGRAM / "miapp-files.txt").open("a", encoding="utf-16-le") as listing:
        listing.write("packages\\stale.py\n")
    assert install() == 0 and (checksums(DATA), checksums(FOLDER)) == before
    own.unlink()

    with from_the_menu() as app:
        shoot(f"upgraded-{release.stem}")
        press(app, "alt+F4")
    wait_until_ended()
    assert len(miapp("report", "王-01", "-o", stored)["files"]) == 4
    run, model = max(DATA.glob("patients/*/*/*.xdf")), next(DATA.rglob("*.mimodel"))
    found = [trial["probabilities"] for trial in miapp("predict", model, run)["trials"]]
    expected = json.loads((stored / "expected.json").read_text())["live"]
    assert found == [pytest.approx(one, abs=1e-4) for one in expected]


def test_uninstalling_removes_the_program_and_nothing_else():
    for place in (FOLDER / "data", PROGRAM / "packages/data"):
        shutil.copytree(DATA, place)
    before = checksums(DATA)
    assert uninstall() == 0
    assert checksums(DATA) == checksums(FOLDER / "data") == checksums(PROGRAM / "packages/data")
    assert checksums(DATA) == before and len(checksums(FOLDER)) == 2 * len(before) + 1
    assert (FOLDER / "notes.txt").exists() and not MENU.exists()
    assert wine("reg", "query", ENTRY).returncode


def test_it_can_be_installed_into_the_data_folder_itself():
    before = checksums(DATA), sorted(DATA.rglob("*"))
    assert install(DATA) == 0
    with new_window(DATA / "uninstall-miapp.exe") as question:
        shoot("uninstaller")
        press(question, "Return")
        wait_for(lambda: time.sleep(1) or not MENU.exists(), 300)
        press(question, "Return")
    assert (checksums(DATA), sorted(DATA.rglob("*"))) == before
