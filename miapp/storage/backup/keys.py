"""The clinic's key: a secret half that it keeps in a file, and a public half that miapp keeps.

The public half has a file of its own. In the registry, a restore would wind it back; in the list of
backups, which may be begun afresh, damage would quietly turn encryption off.
"""

import codecs
import contextlib
import os
import re
from datetime import date
from pathlib import Path

from pyrage import IdentityError, RecipientError
from pyrage.x25519 import Identity, Recipient

from miapp.errors import MiappError
from miapp.language import tr
from miapp.storage.backup.backup_log import read_log
from miapp.storage.backup.swap import sync
from miapp.storage.folder import private_file

PUBLIC_FILE = "backup-public-key.txt"
KEY_PREFIX = "miapp-key"
_SECRET = re.compile(r"AGE-SECRET-KEY-1\w+", re.IGNORECASE)
_LONGEST_KEY_FILE = 2**16


def is_encrypting(folder: Path) -> bool:
    return (folder / PUBLIC_FILE).exists()


def public_key(folder: Path) -> Recipient | None:
    """None if the data folder's backups are not encrypted."""
    try:
        return Recipient.from_str((folder / PUBLIC_FILE).read_text("utf-8").strip())
    except FileNotFoundError:
        return None
    except (OSError, ValueError, RecipientError) as error:
        raise MiappError(
            tr("{path!s} is damaged, so nothing can be encrypted.", path=folder / PUBLIC_FILE),
            tr("In Settings, turn encryption off and set it up again with the key that you have."),
        ) from error


def encrypt_from_now(folder: Path, key: Recipient) -> None:
    with private_file(folder / PUBLIC_FILE) as draft:
        draft.write_text(f"{key}\n", "utf-8")


def stop_encrypting(folder: Path) -> None:
    try:
        (folder / PUBLIC_FILE).unlink(missing_ok=True)
    except OSError as error:
        raise MiappError(
            tr("{path!s} cannot be deleted ({why!s}).", path=error.filename, why=error.strerror),
            tr("Make {folder} writable.", folder=folder),
        ) from error


def save_new_key(folder: Path, path: Path) -> Recipient:
    """Writes it as `age-keygen` does, and returns the public half."""
    check_key_place(folder, path)
    if path.exists():  # if it is a key, the backups made with it would be lost
        raise MiappError(
            tr("{file} already exists, and is not replaced.", file=path.name),
            tr("Choose a new name."),
        )
    key = Identity.generate()
    with private_file(path) as draft:
        draft.write_text(  # English
            "# The secret key to miapp's backups. Without it, nobody can restore them.\n"
            f"# created: {date.today()}\n# public key: {key.to_public()}\n{key}\n",
            "utf-8",
        )
    with contextlib.suppress(OSError):
        sync(path.parent)  # its stick is about to be pulled
    return key.to_public()


def read_key(path: Path) -> Identity:
    """The first key in a file, which may have been typed from paper in any editor."""
    try:
        with path.open("rb") as file:
            content = file.read(_LONGEST_KEY_FILE)
    except OSError as error:
        raise MiappError(
            tr("{path!s} cannot be read ({why!s}).", path=path, why=error.strerror),
            tr("Connect its disk, and choose it again."),
        ) from error
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    found = _SECRET.search(content.decode("utf-16" if is_wide else "utf-8", "replace"))
    if found is None:
        raise MiappError(
            tr("{file} holds no secret key.", file=path.name),
            tr("Choose the key file that was saved when encryption was set up."),
        )
    try:
        return Identity.from_str(found[0].upper())
    except IdentityError:
        raise MiappError(
            tr("The key in {file} is damaged or mistyped.", file=path.name),
            tr("Use another copy of the key."),
        ) from None


def check_key_place(folder: Path, path: Path) -> None:
    if path.resolve().is_relative_to(folder):
        raise MiappError(
            tr("A key inside the data folder would be lost with it."),
            tr("Keep it away from this computer, such as on a USB stick of its own."),
        )
    log = read_log(folder)
    # By its own folder: the key's stick may have the name that the backups' stick had.
    if log.daily_folder and os.path.isdir(log.own_folder):  # noqa: PTH112
        check_apart(folder, path, Path(log.daily_folder))


def check_apart(folder: Path, key_file: Path, backups: Path) -> None:
    """Refuses a key in the backups' folder, or on their disk unless that is the computer's own."""
    is_inside = key_file.resolve().is_relative_to(backups.resolve())
    if is_inside or (share_a_disk(key_file.parent, backups) and not share_a_disk(backups, folder)):
        raise MiappError(
            tr(
                "The key {key_file} would travel with the files in {backups}, and open them for "
                "any finder.",
                key_file=key_file,
                backups=backups,
            ),
            tr("Keep the key on another disk than backups and exports."),
        )


def check_no_key_near(folder: Path, place: Path) -> None:
    """Of where backups or exports are to go. A key is known by the name that miapp offered."""
    if is_encrypting(folder):
        for level in (place, *place.parents):
            with contextlib.suppress(OSError):
                for key_file in level.glob(f"{KEY_PREFIX}*.txt"):
                    check_apart(folder, key_file, place)


def share_a_disk(one: Path, other: Path) -> bool:
    with contextlib.suppress(OSError):
        return one.stat().st_dev == other.stat().st_dev
    return False
