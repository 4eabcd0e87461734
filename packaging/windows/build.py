"""Puts Python and miapp's packages in one folder, and has NSIS pack it. See build-windows."""

import pickle
import py_compile
import re
import shutil
import subprocess
import sys
import zipfile
from collections.abc import Iterable
from importlib.metadata import distributions
from pathlib import Path

from PIL import Image

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"
PYTHON = f"python{VERSION.replace('.', '')}"
LISTING = "miapp-files.txt"

_QT = "Core|Gui|Widgets|Svg|OpenGL|OpenGLWidgets|Test"  # pyqtgraph loads the last four
UNUSED_FILES = re.compile(
    rf"""
    bin/ | share/ | \.lock$ | .*/direct_url\.json$ | .*/tests/
    | .*\.(so|dylib|lib|a|h|c|cpp|pxd|pyx|tp)$
    | (numpy|scipy|pandas|matplotlib|PyQt6)/.*\.pyi$  # others' are read on import, as MNE's are
    | psychopy/(demos/|experiment/|iohub/|psychojs|assets/(templates/|default\.mp))
    | PyQt6/(bindings/|lupdate/|Q(?!t({_QT})\.)\w+\.pyd)
    | PyQt6/Qt6/(qml/|qsci/|translations/(?!qtbase_))
    | PyQt6/Qt6/bin/(?!Qt6({_QT})\.dll)
    | PyQt6/Qt6/plugins/(?!platforms/|styles/|iconengines/|imageformats/(?!qpdf))
    | brainflow/lib/(onnxruntime|.*(32|x86)\.dll)
    | _sounddevice_data/.*(32bit|arm64|asio)
    | matplotlib/mpl-data/sample_data/ | sklearn/datasets/(data|images|descr)/.*(?<!\.py)$
    | pyqtgraph/(examples|icons/peegee)/ | PIL/_avif | [^/]*\.(whl|pth)$ | wrapt-stubs/
    | mne/(data/icos|report/js_and_css/) | reportlab/(graphics/|fonts/DarkGarden) | joblib/test/
    | numpy/(_core/_simd|distutils/) | scipy/(io/.*/_fmm_core|odr/|stats/_unuran/)
    | lxml/(objectify|html/) | .*\.dist-info/RECORD$
    | (setuptools|_distutils_hack|cffi)/  # here for pkg_resources and _cffi_backend alone
    | (libfuturize|libpasteurize|past|future/backports)/
    """,
    re.VERBOSE,
)
# Most of Babel's size. Each language keeps its names, dates, numbers and lists.
UNUSED_TABLES = re.compile("currency_|unit_|compound_unit_|time_zones|meta_zones|date_fields")
# A comparison's kept results are keyed by miapp's source; the others find modules by file name.
READ_AS_SOURCE = ("miapp/", "mne/io/", "psychopy/")
# The libraries that every Windows 10 has. The C++ runtime is not among them, though Wine has one.
IN_WINDOWS = """
    advapi32 authz avicap32 avrt bcrypt bcryptprimitives bthprops cabinet cfgmgr32 comctl32
    comdlg32 crypt32 d3d11 d3d12 d3d9 dinput8 dwmapi dwrite dxgi gdi32 icuuc imm32 iphlpapi
    kernel32 mpr mscms msi msimg32 msvcrt mswsock ncrypt netapi32 ntdll ole32 oleaut32 pdh powrprof
    psapi rpcrt4 setupapi shell32 shlwapi uiautomationcore user32 userenv usp10 uxtheme version
    winmm ws2_32 wtsapi32
"""


def add_python(embeddable: Path, program: Path) -> None:
    if not zipfile.is_zipfile(embeddable):
        sys.exit(f"{embeddable} is not a zip file. Download Python's embeddable package again.")
    with zipfile.ZipFile(embeddable) as archive:
        archive.extractall(program)
    # The version must be this Python's, which compiles the packages for it.
    library = program / f"{PYTHON}.dll"
    if not (program / f"{PYTHON}.zip").exists() or "pei-x86-64" not in _headers([library]):
        sys.exit(
            f"{embeddable.name} is not the embeddable package of Python {VERSION} for 64-bit x86. "
            f"Give python-{VERSION}.*-embed-amd64.zip."
        )
    # With this file, Python ignores the computer's other Pythons, their packages and variables.
    (program / f"{PYTHON}._pth").write_text(f"{PYTHON}.zip\n.\npackages\n")


def add_packages(packages: Path) -> None:
    subprocess.run(
        [
            *(Path(sys.executable).with_name("uv"), "pip", "install", "--quiet"),
            *(".[brainflow]", "json-tricks"),  # PsychoPy imports the second without requiring it
            *("--python", sys.executable, "--target", packages, "--link-mode", "copy"),
            *("--python-platform", "x86_64-pc-windows-msvc", "--python-version", f"{VERSION}.9"),
            *("--constraint", "packaging/constraints.txt", "--reinstall-package", "miapp"),
            *("--excludes", "packaging/windows/unused-packages.txt"),
        ],
        cwd=ROOT,
        check=True,
    )
    # Microsoft's C++ runtime, as Qt brings it. Beside python.exe, LSL and the others find it too.
    for library in (packages / "PyQt6/Qt6/bin").iterdir():
        if library.name.startswith(("msvcp140", "vcruntime140", "concrt140")):
            library.replace(packages.parent / library.name)
    for path in sorted(packages.rglob("*"), reverse=True):
        if path.is_dir():
            if not any(path.iterdir()):
                path.rmdir()
        elif is_unused(path.relative_to(packages).as_posix()):
            path.unlink()


def is_unused(name: str) -> bool:
    is_licence = re.search(r"(?i)(licen[sc]e|copying|notice)[^/]*(?<!\.py)$", name)
    return bool(UNUSED_FILES.match(name)) and not is_licence


def empty_unused_tables(packages: Path) -> None:
    for path in (packages / "babel/locale-data").glob("*.dat"):
        tables = pickle.loads(path.read_bytes())
        tables |= {name: {} for name in tables if UNUSED_TABLES.match(name)}
        path.write_bytes(pickle.dumps(tables))


def compile_packages(packages: Path) -> None:
    """Now, so that the first visit does not wait for it. Most sources then go, for their size."""
    for source in sorted(packages.rglob("*.py")):
        name = source.relative_to(packages).as_posix()
        stays = name.startswith(READ_AS_SOURCE)
        compiled = py_compile.compile(
            str(source),
            cfile=None if stays else f"{source}c",
            dfile=f"{packages.name}/{name}",
            invalidation_mode=py_compile.PycInvalidationMode.UNCHECKED_HASH,  # copies change dates
            quiet=2,
        )
        if compiled and not stays:
            source.unlink()


def missing_libraries(program: Path) -> list[str]:
    """What a program or library links to that is neither here nor part of Windows."""
    binaries = [p for p in program.rglob("*") if p.suffix.lower() in (".dll", ".pyd", ".exe")]
    here = {path.name.lower() for path in binaries}
    needed = set(re.findall(r"dll name: (?!api-ms-win-)(\S+)", _headers(binaries).lower()))
    return sorted(name for name in needed - here if Path(name).stem not in IN_WINDOWS.split())


def _headers(binaries: Iterable[Path]) -> str:
    command = ["objdump", "--private-headers", *binaries]
    return subprocess.run(command, capture_output=True, text=True, errors="replace").stdout


def write_listing(program: Path) -> list[str]:
    """All that an upgrade or the uninstaller may delete. A folder follows what is in it."""
    names = [
        str(path.relative_to(program)).replace("/", "\\") + ("\\" if path.is_dir() else "")
        for path in sorted(program.rglob("*"), reverse=True)
    ]
    (program / LISTING).write_text("".join(f"{n}\n" for n in names), "utf-16-le")
    return names


def build(embeddable: Path) -> None:
    program = ROOT / "build/windows/miapp-program"
    packages = program / "packages"
    shutil.rmtree(program, ignore_errors=True)
    add_python(embeddable, program)
    add_packages(packages)
    empty_unused_tables(packages)
    if missing := missing_libraries(program):
        sys.exit(
            f"A fresh Windows may lack {', '.join(missing)}. Add it, or list it in IN_WINDOWS."
        )
    shutil.copy(HERE / "start.py", program)
    shutil.copy(ROOT / "LICENSE", program / "LICENSE-miapp.txt")
    Image.open(ROOT / "assets/icon.png").save(program / "miapp.ico")
    compile_packages(packages)

    longest = max(map(len, write_listing(program)))
    size = sum(path.stat().st_size for path in program.rglob("*") if path.is_file())
    version = next(iter(distributions(name="miapp", path=[str(packages)]))).version
    installer = ROOT / f"dist/miapp-{version}-setup.exe"
    installer.parent.mkdir(exist_ok=True)
    facts = {
        "PROGRAM": program,
        "LISTING": LISTING,
        "INSTALLER": installer,
        "VERSION": version,
        "SIZE_KB": size // 1024,
        "LONGEST_NAME": longest,
    }
    defines = [f"-D{name}={value}" for name, value in facts.items()]
    command = ["makensis", "-V2", "-WX", "-INPUTCHARSET", "UTF8", *defines, HERE / "installer.nsi"]
    subprocess.run(command, check=True)
    packed = installer.stat().st_size
    print(f"Built {installer} ({packed / 1e6:.0f} MB, and {size / 1e6:.0f} MB installed).")


if __name__ == "__main__":
    build(Path(sys.argv[1]))
