"""Keeping a file or folder for its owner where modes do not."""

import ctypes
import sys
from pathlib import Path

# In Windows's notation: the owner, the system and administrators, passed down, nothing inherited.
_OWNER_ONLY = "D:P(A;OICI;FA;;;OW)(A;OICI;FA;;;SY)(A;OICI;FA;;;BA)"
_ACCESS_LIST = 4


def shut_others_out(path: Path) -> None:
    """Windows ignores modes. A disk without access lists, such as a FAT stick, stays as it is."""
    if sys.platform == "win32":
        security, descriptor = ctypes.windll.advapi32, ctypes.c_void_p()
        if security.ConvertStringSecurityDescriptorToSecurityDescriptorW(
            _OWNER_ONLY, 1, ctypes.byref(descriptor), None
        ):
            security.SetFileSecurityW(str(path), _ACCESS_LIST, descriptor)
            ctypes.windll.kernel32.LocalFree(descriptor)
