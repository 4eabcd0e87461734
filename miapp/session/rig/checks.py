"""Whether this computer can run a session. Each check returns what it found, or raises."""

# English: only the command `doctor` shows these.

import contextlib
import time
from collections.abc import Callable
from pathlib import Path

from miapp.errors import MiappError
from miapp.session.job import Job
from miapp.stimulus.messages import Appearance
from miapp.stimulus.window import PatientWindow
from miapp.storage.folder import REGISTRY_FILE, check_room
from miapp.storage.record.registry import Registry

_PATIENCE_S = 60.0
_ONE_VISIT_BYTES = 500e6
_SET_UP = "The manual's page Installing lists the system libraries that it needs."


def display(describe_screens: Callable[..., str]) -> str:
    # In a child process, because Qt aborts when it cannot reach the screen.
    job = Job(describe_screens)
    _wait(lambda: job.done)
    job.cancel()
    if job.result is None:
        raise MiappError(
            "No window can be opened.",
            f"Start miapp from a desktop, or on Linux as `xvfb-run -a miapp ...`. {_SET_UP}",
        )
    return f"screens: {job.result}"


def opengl() -> str:
    with contextlib.closing(PatientWindow()) as window:
        window.open(Appearance())
        _wait(lambda: window.is_open or window.failure is not None)
        if not window.is_open:
            raise MiappError(
                window.failure or "The patient's screen did not open.",
                f"It needs a display and a graphics driver with OpenGL. {_SET_UP}",
            )
    return "the patient's screen opens"


def sound() -> str:
    job = Job(_sound_notices)
    _wait(lambda: job.done)
    job.cancel()
    if job.result != []:
        raise MiappError(
            "No sound can be played, so the patient would get pictures but no beep.",
            f"Connect a speaker and make it the system's default output. {_SET_UP}",
        )
    return "the beep can be played"


def lsl() -> str:
    try:
        import pylsl

        from miapp.acquisition.network import confine_to_this_computer
    except (OSError, RuntimeError) as error:
        raise MiappError(
            "The LSL library cannot be loaded.", "Install liblsl and set PYLSL_LIB to its file."
        ) from error
    confine_to_this_computer()

    from miapp.acquisition import streams
    from miapp.acquisition.amplifier import Amplifier
    from miapp.acquisition.brain import Person
    from miapp.acquisition.simulator import SimulatedAmplifier

    source = SimulatedAmplifier(Person())
    source.start(marker_source=source.source_id)
    try:
        Amplifier(streams.find(source.source_id)).close()
    finally:
        source.stop()
    major, minor = divmod(pylsl.library_version(), 100)
    return f"liblsl {major}.{minor} carries EEG on this computer"


def data_folder(folder: Path) -> str:
    folder = folder.expanduser().absolute()
    existing = next(level for level in (folder, *folder.parents) if level.exists())
    check_room(existing, _ONE_VISIT_BYTES)
    if (folder / REGISTRY_FILE).exists():
        return f"{folder} holds {len(Registry(folder).patients(archived=None))} patient(s)"
    return f"{folder} can be written"


def _sound_notices(_progress: object) -> list[str]:
    from miapp.stimulus.sounds import Sounds

    return Sounds(Appearance(spoken=True)).notices


def _wait(done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while not done() and time.monotonic() < deadline:
        time.sleep(0.05)
