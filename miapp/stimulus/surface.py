"""The patient's window as the desktop sees it: on the right monitor, and grabbing nothing."""

import ctypes
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import pyglet
from psychopy import visual
from psychopy.visual.backends import pygletbackend  # noqa: F401 - must load before _made_hidden

from miapp.language import tr
from miapp.stimulus import pictures
from miapp.stimulus.messages import Appearance, Monitor

TITLE = "miapp: patient"  # English
_WINDOWED = (960, 600)
_ANY_PROCESS = -1
_LOOKS_ASTRAY = 3  # a window manager may take a moment
_LETTING_GO_S = 0.2


class Surface:
    """Hidden until `show`, so that the patient sees nothing but finished scenes."""

    def __init__(self, appearance: Appearance) -> None:
        screens = pyglet.canvas.Display().get_screens()  # a new display, since each keeps its list
        index = _find(appearance.monitor, screens)
        self.notices: list[str] = []
        if index is None and appearance.monitor is not None:
            self.notices.append(
                tr(
                    "The patient's monitor ({name}) is not connected, so the pictures are in a "
                    "window. Connect it, or choose another screen.",
                    name=appearance.monitor.name,
                )
            )
        self.is_full = appearance.full_screen and index is not None
        self._has_own_monitor, self._astray_looks = self.is_full and not appearance.shared, 0
        screen = screens[index or 0]
        shrink = min(0.8 * screen.width / _WINDOWED[0], 0.8 * screen.height / _WINDOWED[1], 1)
        windowed = [round(shrink * side) for side in _WINDOWED]
        width, height = (screen.width, screen.height) if self.is_full else windowed
        self._box = (
            screen.x + (screen.width - width) // 2,
            screen.y + (screen.height - height) // 2,
            width,
            height,
        )
        # pyglet's own full screen holds on to the mouse, or stays above the operator's window.
        # Only macOS needs it, to cover the menu bar.
        exclusive = self._has_own_monitor and sys.platform == "darwin"
        with _made_hidden():
            self.window = visual.Window(
                (width, height),
                screen=index or 0,
                fullscr=exclusive,
                allowGUI=not self.is_full,
                color=pictures.BACKGROUND,
                units="height",
                title=TITLE,
                checkTiming=False,  # it would show a message of PsychoPy's
                gammaErrorPolicy="ignore",
                autoLog=False,
            )
        self._handle = self.window.winHandle
        self._handle.set_mouse_visible(appearance.shared or not self.is_full)
        self._keys: list[str] = []
        self._handle.on_key_press = lambda key, _: self._keys.append(
            pyglet.window.key.symbol_string(key).lower()
        )
        self._handle.on_mouse_press = lambda *_: self._keys.append("click")

    def show(self) -> None:
        if sys.platform == "linux":
            self._ask_for_its_place()
        self._handle.set_visible(True)
        if sys.platform == "linux" and self.is_full:  # now that it is on the monitor to be filled
            self._handle._set_wm_state("_NET_WM_STATE_FULLSCREEN")

    def pressed(self) -> list[str]:
        """The keys, and "click", since the last call."""
        self._handle.dispatch_events()
        keys, self._keys = self._keys, []
        if keys and sys.platform == "win32":  # or the app could not come back to the front
            ctypes.windll.user32.AllowSetForegroundWindow(_ANY_PROCESS)
        return keys

    def keep_in_place(self) -> None:
        """Call now and then. A window manager that will not leave it on its monitor is bypassed."""
        if sys.platform != "linux" or not self._has_own_monitor:
            return
        from pyglet.libs.x11 import xlib

        handle = self._handle
        is_astray = (*handle.get_location(), *handle.get_size()) != self._box
        self._astray_looks = self._astray_looks + 1 if is_astray else 0
        if self._astray_looks == _LOOKS_ASTRAY:
            handle.set_visible(False)
            time.sleep(_LETTING_GO_S)
            unmanaged = xlib.XSetWindowAttributes(override_redirect=True)
            xlib.XChangeWindowAttributes(
                handle._x_display, handle._window, xlib.CWOverrideRedirect, ctypes.byref(unmanaged)
            )
            handle.set_visible(True)
            xlib.XMoveResizeWindow(handle._x_display, handle._window, *self._box)

    def put_off_blanking(self) -> None:
        """X blanks by itself, whatever a desktop has promised."""
        if sys.platform == "linux":
            from pyglet.libs.x11 import xlib

            xlib.XResetScreenSaver(self._handle._x_display)

    def _ask_for_its_place(self) -> None:
        # Without a position marked as the user's, it opens on the monitor that is in use.
        from pyglet.libs.x11 import xlib

        handle, hints = self._handle, xlib.XSizeHints()
        hints.flags = xlib.USPosition | xlib.USSize
        hints.x, hints.y, hints.width, hints.height = self._box
        if not self.is_full:
            hints.flags |= xlib.PMinSize | xlib.PMaxSize
            hints.min_width = hints.max_width = hints.width
            hints.min_height = hints.max_height = hints.height
        handle.set_wm_class("miapp-patient")
        xlib.XSetWMNormalHints(handle._x_display, handle._window, ctypes.byref(hints))
        xlib.XMoveResizeWindow(handle._x_display, handle._window, *self._box)


def _find(monitor: Monitor | None, screens: Sequence[Any]) -> int | None:
    if monitor is None:
        return 0
    here = [
        n for n, s in enumerate(screens) if monitor.width and (s.x, s.y) == (monitor.x, monitor.y)
    ]
    return min(here, key=lambda n: abs(screens[n].width - monitor.width), default=None)


@contextmanager
def _made_hidden() -> Iterator[None]:
    # PsychoPy has no such option, and would show an empty window with its own name and icon.
    usual = pyglet.window.Window
    pyglet.window.Window = partial(usual, visible=False)
    try:
        yield
    finally:
        pyglet.window.Window = usual
