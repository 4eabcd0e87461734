"""Encrypting the backups and exports that were made before encryption was turned on."""

import itertools
import os
from dataclasses import replace
from pathlib import Path

from miapp.errors import MiappError
from miapp.language import joined, sentences, tr
from miapp.storage.backup.backup_log import Entry, changing_log, read_log
from miapp.storage.backup.encryption import SUFFIX, is_encrypted
from miapp.storage.backup.keys import public_key
from miapp.storage.backup.packing import BLOCK_BYTES, Pause
from miapp.storage.backup.swap import sync
from miapp.storage.backup.writing import writing_encrypted
from miapp.storage.folder import private_file


def plain_copies(folder: Path) -> list[Entry]:
    """Those that the data folder knows of, and that are within reach."""
    entries = [e for e in read_log(folder).entries if os.path.isfile(e.path)]  # noqa: PTH113
    return [entry for entry in entries if not is_encrypted(Path(entry.path))]


def encrypt_copies(folder: Path, entries: list[Entry], pause: Pause = lambda: None) -> None:
    """Each plain file is deleted once its encrypted copy has been read back."""
    if (key := public_key(folder)) is None:
        return
    failures: list[str] = []
    for entry in entries:
        plain = Path(entry.path)
        try:
            target = _free_name(plain)
            with (
                plain.open("rb") as source,
                private_file(target) as draft,
                writing_encrypted(draft, key, pause) as stream,
            ):
                while block := source.read(BLOCK_BYTES):
                    stream.write(block)
                    pause()
            sync(target.parent)  # or a pulled stick could keep the deletion, and not the new name
            if str(public_key(folder)) != str(key):  # given up during a pause, perhaps as lost
                target.unlink()
                break
            with changing_log(folder) as log:
                log.add(replace(entry, path=str(target)))
            plain.unlink()
            with changing_log(folder) as log:
                log.entries = [other for other in log.entries if other.path != entry.path]
        except OSError as error:
            failures.append(
                tr("{path} is still not encrypted ({why}).", path=plain, why=error.strerror)
            )
        except MiappError as error:
            failures.append(
                sentences(tr("{path} is still not encrypted.", path=plain), error.cause)
            )
    if failures:
        raise MiappError(joined("\n", failures), tr("Check the disk, and try again."))


def _free_name(plain: Path) -> Path:
    numbered = (f"{plain.stem}-{n}{plain.suffix}" for n in itertools.count(2))
    paths = (plain.with_name(name + SUFFIX) for name in itertools.chain([plain.name], numbered))
    return next(path for path in paths if not path.exists())
