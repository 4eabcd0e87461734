"""The patient's PsychoPy window, in a process of its own."""

import sys

if sys.platform == "win32" and sys.version_info >= (3, 12):
    import ctypes.wintypes

    # Python 3.12 made BYTE unsigned. The pyglet that PsychoPy pins then cannot draw text.
    ctypes.wintypes.BYTE = ctypes.c_byte
