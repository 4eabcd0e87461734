"""How far LSL reaches. liblsl reads its configuration once, at a process's first call."""

import os
import re
from pathlib import Path

from miapp.resources import asset_path


def confine_to_this_computer() -> None:
    """Keep discovery on loopback. Without this call, liblsl multicasts to the local network."""
    import pylsl

    confined = asset_path("lsl-this-computer.cfg")
    try:
        pylsl.set_config_content(confined.read_text(encoding="utf-8") + _session_line())
    except NotImplementedError:  # an older liblsl, chosen with PYLSL_LIB
        os.environ["LSLAPICFG"] = str(confined)
    # Child processes, and other copies of liblsl in this one, go by the variable.
    if not Path(os.environ.get("LSLAPICFG", "")).is_file():
        os.environ["LSLAPICFG"] = str(confined)


def _session_line() -> str:
    # Streams see each other only within one session, so the user's own choice of it is kept.
    for place in (
        os.environ.get("LSLAPICFG", ""),
        "lsl_api.cfg",
        "~/lsl_api/lsl_api.cfg",
        "/etc/lsl_api/lsl_api.cfg",
    ):
        try:
            text = Path(place).expanduser().read_text(encoding="utf-8", errors="replace")
        except OSError:
            continue
        session = re.search(r"^[ \t]*SessionID[ \t]*=[ \t]*(\S.*)$", text, re.MULTILINE)
        return f"SessionID = {session[1].strip()}\n" if session else ""
    return ""
