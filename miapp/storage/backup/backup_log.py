"""Where daily backups go, and which zip files have left the data folder.

It is kept beside the registry and not in it, so that a restore does not wind it back.
"""

import contextlib
import json
import re
import secrets
import threading
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path

from miapp.errors import MiappError
from miapp.language import recognised, sentences, tr
from miapp.storage.folder import private_file

FILE = "backups.json"
FORMAT_VERSION = 1
DAILY, BY_HAND, EXPORT = "daily", "by hand", "export"  # English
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
                tr(
                    "{path!s} has format version {version}, from a newer miapp.",
                    path=folder / FILE,
                    version=version,
                ),
                tr("Update miapp."),
            )
        log = BackupLog(**values | {"entries": [Entry(**entry) for entry in values["entries"]]})
        # Apart, or a cause that begins with a path would take the sentence before for part of it.
        parts = re.split(r"(?<=was not made\.) ", log.failure, maxsplit=1)
        log.failure = sentences(*map(recognised, parts))
        return log
    except FileNotFoundError:
        return BackupLog()
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        # It must not stand in the way of a backup or a restore.
        return BackupLog(failure=tr("The list of backups was damaged. Choose their folder again."))


@contextlib.contextmanager
def changing_log(folder: Path) -> Iterator[BackupLog]:
    with _changing:
        yield (log := read_log(folder))
        with private_file(folder / FILE) as draft:
            draft.write_text(json.dumps({"format_version": FORMAT_VERSION} | asdict(log)), "utf-8")
