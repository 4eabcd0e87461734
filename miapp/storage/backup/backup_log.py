"""Where daily backups go, and which zip files have left the data folder.

It is kept beside the registry and not in it, so that a restore does not wind it back.
"""

import contextlib
import json
import secrets
import threading
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path

from miapp.errors import MiappError
from miapp.storage.folder import private_file

FILE = "backups.json"
FORMAT_VERSION = 1
DAILY, BY_HAND, EXPORT = "daily", "by hand", "export"
_changing = threading.Lock()


@dataclass(frozen=True)
class Entry:
    path: str
    kind: str
    made: str  # ISO date and time
    patients: list[str]  # ids
    problems: dict[str, str]  # by the path in the zip file


@dataclass
class BackupLog:
    daily_folder: str = ""
    failure: str = ""  # why the last daily backup could not be made
    name: str = field(default_factory=lambda: secrets.token_hex(3))  # computers may share a disk
    entries: list[Entry] = field(default_factory=list)  # oldest first
    whole: dict[str, list[int]] = field(default_factory=dict)  # files as last found whole

    @property
    def own_folder(self) -> Path:
        return Path(self.daily_folder, f"miapp-backups-{self.name}")

    def add(self, entry: Entry) -> None:
        self.entries = [*(e for e in self.entries if e.path != entry.path), entry]
        self.entries.sort(key=lambda one: one.made)


def read_log(folder: Path) -> BackupLog:
    try:
        values = json.loads((folder / FILE).read_bytes())
        if (version := values.pop("format_version")) > FORMAT_VERSION:
            raise MiappError(
                f"{folder / FILE} has format version {version}, from a newer miapp.",
                "Update miapp.",
            )
        return BackupLog(**values | {"entries": [Entry(**entry) for entry in values["entries"]]})
    except FileNotFoundError:
        return BackupLog()
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        # It must not stand in the way of a backup or a restore.
        return BackupLog(failure="The list of backups was damaged. Choose their folder again.")


@contextlib.contextmanager
def changing_log(folder: Path) -> Iterator[BackupLog]:
    with _changing:
        yield (log := read_log(folder))
        with private_file(folder / FILE) as draft:
            draft.write_text(json.dumps({"format_version": FORMAT_VERSION} | asdict(log)), "utf-8")
