"""PyInstaller's recipe for the Linux bundle. packaging/build-bundle runs it."""

import platform
import re
import sysconfig
from importlib.metadata import distributions
from importlib.util import find_spec
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_dynamic_libs, copy_metadata

# Their modules are imported by name at run time, where PyInstaller cannot follow.
LAZY = """
    antio array_api_compat.numpy defusedxml imageio_ffmpeg mffpy miapp mne openpyxl
    psychopy.hardware.speaker psychopy.sound psychopy.visual pyglet reportlab.pdfbase wakepy
""".split()
WITH_DATA = ("mffpy", "miapp", "mne", "mne_bids", "psychopy")
# Installed with PsychoPy or named by optional imports, and never reached from miapp.
UNUSED = """
    blosc2 cv2 ffpyplayer gevent imageio jedi meshpy moviepy numexpr pyarrow
    questplus readline tables tkinter vlc xarray zmq psychopy.app psychopy.demos
    psychopy.experiment psychopy.iohub psychopy.tests mne.commands mne.gui pyqtgraph.opengl
    PyQt6.QtTest
""".split()
UNUSED_FILES = re.compile(
    r"psychopy/(demos|tests|experiment|iohub|psychojs)"
    r"|Qt6/translations/(?!qtbase_)|matplotlib/mpl-data/sample_data|sklearn/datasets/(data|images|descr)/"
    r"|libqgtk3|libqpdf|Qt6Pdf|onnxruntime|_raspberry|\.(dll|dylib)$"
    r"|dist-info/(RECORD|direct_url\.json)"
    r"|Qt6Network|Qt6EglFS|plugins/(generic|egldevice)|libq(eglfs|linuxfb|vnc|vkkhr|minimalegl)"
    r"|binaries/ffmpeg-"  # a third of the size of all else, so the system's is used
)


def modules_of(package):
    """Found by their files, since importing some of them needs a screen."""
    top, *below = package.split(".")
    site = Path(find_spec(top).origin).parent.parent
    for path in site.joinpath(top, *below).rglob("*.py"):
        parts = path.relative_to(site).with_suffix("").parts
        if {"tests", "conftest"}.isdisjoint(parts) and ".".join(parts[:2]) not in UNUSED:
            yield ".".join(parts).removesuffix(".__init__")


def distributions_in(analysis):
    """Those that gave code. PyInstaller gives the program's start."""
    sources = {source for _, source, _ in analysis.pure + analysis.binaries + analysis.scripts}
    found = (d for d in distributions() if any(str(f.locate()) in sources for f in d.files or ()))
    return sorted(found, key=lambda one: one.name.lower())


def licence_of(distribution):
    facts = distribution.metadata
    kinds = [c.split(" :: ") for c in facts.get_all("Classifier", ()) if c.startswith("License")]
    named = ", ".join(kind[2] for kind in kinds if len(kind) > 2)
    stated = facts.get("License", "")
    short = stated if len(stated) < 40 else ""
    licence = facts.get("License-Expression") or named or short or "see its folder"
    return f"{distribution.name} {distribution.version}: {licence}\n"


analysis = Analysis(
    ["start.py"],
    hiddenimports=["curryreader", *(module for name in LAZY for module in modules_of(name))],
    excludes=UNUSED,
    datas=[
        *(f for name in WITH_DATA for f in collect_data_files(name)),
        *copy_metadata("miapp", recursive=True),  # versions, and PsychoPy's back ends
        (str(Path(sysconfig.get_path("stdlib"), "LICENSE.txt")), "python-licence"),
    ],
    binaries=[f for name in ("antio", "brainflow", "pylsl") for f in collect_dynamic_libs(name)],
    hooksconfig={"matplotlib": {"backends": ["Agg", "PDF", "SVG"]}},
    module_collection_mode={
        "miapp": "pyz+py",  # a comparison's kept results are keyed by the source that made them
        "mne.io": "py",  # MNE knows its readers by their file names, and BIDS export needs that
    },
)
# Graphics and sound drivers load into our processes, and need the system's own libraries. So does
# FFmpeg, which inherits our search path.
analysis.exclude_system_libraries(["libpython*"])
bundled = distributions_in(analysis)
analysis.datas += [  # their licences
    (str(file), str(file.locate()), "DATA")
    for distribution in bundled
    for file in distribution.files
    if file.parts[0].endswith(".dist-info")
]
COLLECT(
    EXE(PYZ(analysis.pure), analysis.scripts, exclude_binaries=True, name="miapp"),
    [file for file in analysis.binaries + analysis.datas if not UNUSED_FILES.search(file[0])],
    name="miapp",
)
Path(DISTPATH, "miapp", "copyright").write_text(
    Path(SPECPATH, "copyright").read_text()
    + f"Python {platform.python_version()}: PSF-2.0\n"
    + "".join(map(licence_of, bundled))
)
