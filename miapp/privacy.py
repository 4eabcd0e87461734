"""Keeping a file or folder for its owner where modes do not."""

import ctypes
import sys
from pathlib import Path

_ACCESS_LIST = 4
_OWN_TOKEN, _TOKEN_USER = ctypes.c_void_p(-4), 1


def shut_others_out(path: Path) -> None:
    """Windows ignores modes. A disk without access lists, such as a FAT stick, stays as it is."""
    if sys.platform == "win32":
        security, descriptor = ctypes.windll.advapi32, ctypes.c_void_p()
        if security.ConvertStringSecurityDescriptorToSecurityDescriptorW(
            access_list(), 1, ctypes.byref(descriptor), None
        ):
            security.SetFileSecurityW(str(path), _ACCESS_LIST, descriptor)
            ctypes.windll.kernel32.LocalFree(descriptor)


def access_list() -> str:
    """The owner, the system, administrators and this account; passed down, nothing inherited.

    The account is not always the owner: what is made or copied "as administrator" is that group's.
    """
    allowed = filter(None, ("OW", "SY", "BA", _this_account()))
    return "D:P" + "".join(f"(A;OICI;FA;;;{who})" for who in allowed)


def _this_account() -> str:
    account = ""
    if sys.platform == "win32":
        security, name = ctypes.windll.advapi32, ctypes.c_wchar_p()
        user = (ctypes.c_void_p * 32)()  # a pointer to the account's ID, and room for the ID
        if security.GetTokenInformation(
            _OWN_TOKEN, _TOKEN_USER, user, ctypes.sizeof(user), ctypes.byref(ctypes.c_ulong())
        ) and security.ConvertSidToStringSidW(ctypes.c_void_p(user[0]), ctypes.byref(name)):
            account = name.value or ""
            ctypes.windll.kernel32.LocalFree(name)
    return account
