"""The registry's SQLite file: its tables, its format version, and safe access to it."""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from miapp.errors import MiappError
from miapp.language import tr
from miapp.storage.folder import private_file
from miapp.storage.record.migration.format_2 import to_format_2
from miapp.storage.record.migration.format_3 import take_in_files, to_format_3

FORMAT_VERSION = 3
OLD_COPIES = "registry-format-*.sqlite"  # each made before a migration

# A new registry is migrated too, so that it cannot differ from an old one.
_FORMAT_1 = """
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS patients (
    id TEXT PRIMARY KEY,
    pseudonym TEXT NOT NULL UNIQUE,
    affected_side TEXT,
    stroke_date TEXT,
    notes TEXT NOT NULL,
    language TEXT NOT NULL,
    archived INTEGER NOT NULL,
    preferences TEXT NOT NULL DEFAULT '{}'
);
CREATE TABLE IF NOT EXISTS scores (
    patient TEXT NOT NULL REFERENCES patients ON DELETE CASCADE,
    day TEXT NOT NULL,
    scale TEXT NOT NULL,
    value REAL NOT NULL
);
CREATE TABLE IF NOT EXISTS visits (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    patient TEXT NOT NULL REFERENCES patients ON DELETE CASCADE,
    number INTEGER NOT NULL,
    started TEXT NOT NULL,
    notes TEXT NOT NULL DEFAULT '',
    finished INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE IF NOT EXISTS runs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    visit INTEGER NOT NULL REFERENCES visits ON DELETE CASCADE,
    number INTEGER NOT NULL,
    kind TEXT NOT NULL,
    file TEXT NOT NULL,
    n_trials INTEGER NOT NULL DEFAULT 0,
    state TEXT NOT NULL DEFAULT 'recording',
    overruled TEXT NOT NULL DEFAULT '{}'
);
CREATE TABLE IF NOT EXISTS models (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    visit INTEGER NOT NULL REFERENCES visits ON DELETE CASCADE,
    file TEXT NOT NULL,
    device TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS settings (key TEXT PRIMARY KEY, value TEXT NOT NULL);
PRAGMA user_version = 1;
COMMIT;
"""


@contextlib.contextmanager
def transaction(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection for one piece of work, so that any thread may use the registry."""
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=10)) as connection:
            connection.row_factory = sqlite3.Row
            connection.execute("PRAGMA foreign_keys = ON")
            connection.execute("PRAGMA secure_delete = ON")  # a deleted patient leaves no trace
            with connection:
                yield connection
    except sqlite3.OperationalError as error:
        raise MiappError(
            tr("The patient registry cannot be used ({why!s}).", why=error),
            tr("Check that the disk of {folder!s} is not full or read-only.", folder=path.parent),
        ) from error
    except sqlite3.IntegrityError as error:
        raise MiappError(
            tr("The patient registry refused a change ({why}).", why=error),
            tr("Nothing has been changed. Choose the patient again, and repeat it."),
        ) from error
    except sqlite3.DatabaseError as error:
        raise MiappError(
            tr("The patient registry {path!s} is damaged ({why!s}).", path=path, why=error),
            tr("Move it aside, start miapp, and restore a backup."),
        ) from error


def prepare(path: Path, folder: Path | None = None) -> None:
    """Create a new file's tables, migrate an older file, and refuse a newer one untouched.

    `folder` is the data folder, if the file is a copy that lies elsewhere.
    """
    if not path.exists():
        path.touch(mode=0o600)
    with transaction(path) as connection:
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise MiappError(
                tr(
                    "The patient registry {path} has format version {version}, and this miapp "
                    "reads up to version {newest}.",
                    path=path,
                    version=version,
                    newest=FORMAT_VERSION,
                ),
                tr("Update miapp. The registry has not been changed."),
            )
        if version == 0:
            connection.executescript(_FORMAT_1)
        if version < FORMAT_VERSION:
            connection.execute("BEGIN IMMEDIATE")
            # Asked again under the lock: another miapp may have been migrating it.
            found = connection.execute("PRAGMA user_version").fetchone()[0]
            if version and found < FORMAT_VERSION:
                with private_file(path.with_name(OLD_COPIES.replace("*", str(found)))) as draft:
                    draft.write_bytes(connection.serialize())
            for migrate in (to_format_2, to_format_3)[found - 1 :]:
                migrate(connection, folder or path.parent)
        take_in_files(connection, folder or path.parent)
