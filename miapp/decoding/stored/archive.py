"""What model and prior files share: both are zip archives of arrays, which may be damaged."""

import zipfile
import zlib

# All that unpacking a damaged archive, or using what it holds, can raise.
DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, MemoryError),
    *(LookupError, TypeError, ValueError, ArithmeticError),
)


def check_unpacked_size(archive: zipfile.ZipFile, largest_bytes: int) -> None:
    if sum(member.file_size for member in archive.infolist()) > largest_bytes:
        raise ValueError("too large")
