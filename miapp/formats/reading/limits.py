"""How much miapp reads. Headers are checked before memory is spent on what they claim."""

import gzip
from pathlib import Path

from miapp.errors import MiappError
from miapp.language import tr, tr_plural

MAX_CHANNELS = 4096
MAX_SFREQ = 100_000.0
MAX_VALUES = 10**9  # channels times samples
MAX_FILE_BYTES = 8 * 10**9
# EEG is noise and packs badly. What unpacks to far more is damaged, or made to exhaust memory.
_MOST_PACKED, _HARMLESS_BYTES = 100, 10**8


def check_limits(name: str, n_channels: int, sfreq: float, n_samples: int = 0) -> None:
    if not (0 < n_channels <= MAX_CHANNELS and 0 < sfreq <= MAX_SFREQ):
        raise MiappError(
            tr_plural(
                "{file} claims {count} channel at {sfreq:g} Hz; miapp reads 1 to {max_channels} "
                "channels at up to {max_sfreq:g} Hz.",
                "{file} claims {count} channels at {sfreq:g} Hz; miapp reads 1 to {max_channels} "
                "channels at up to {max_sfreq:g} Hz.",
                n_channels,
                file=name,
                sfreq=sfreq,
                max_channels=MAX_CHANNELS,
                max_sfreq=MAX_SFREQ,
            ),
            tr("Its header may be damaged: export it again."),
        )
    check_values(name, int(n_channels) * int(n_samples))


def check_values(name: str, n_values: int) -> None:
    if n_values > MAX_VALUES:
        raise MiappError(
            tr(
                "{file} claims {n_values:,} values (channels times samples); miapp reads up to "
                "{max_values:,}.",
                file=name,
                n_values=n_values,
                max_values=MAX_VALUES,
            ),
            tr("Split the recording or, if its header is damaged, export it again."),
        )


def check_size(name: str, n_bytes: int) -> None:
    if n_bytes > MAX_FILE_BYTES:
        raise MiappError(
            tr(
                "{file} is {size:.1f} GB; miapp reads files of up to {most:g} GB.",
                file=name,
                size=n_bytes / 1e9,
                most=MAX_FILE_BYTES / 1e9,
            ),
            tr("Split the recording into runs."),
        )


def check_unpacked(path: Path, n_bytes: int, most: int = MAX_FILE_BYTES) -> None:
    """Before a compressed file is unpacked to `n_bytes`."""
    if n_bytes > min(most, max(_MOST_PACKED * path.stat().st_size, _HARMLESS_BYTES)):
        raise MiappError(
            tr(
                "{file} unpacks to {size:.2f} GB or more; miapp reads up to {most:g} GB, and up to "
                "{factor} times a file's packed size.",
                file=path.name,
                size=n_bytes / 1e9,
                most=most / 1e9,
                factor=_MOST_PACKED,
            ),
            tr("Split the recording, save it uncompressed or, if it is damaged, export it again."),
        )


def check_gzip(path: Path) -> None:
    """A gzip file does not tell its size, so it is counted, and no further than the limit."""
    with gzip.open(path) as file:
        while file.read(1 << 22):
            check_unpacked(path, file.tell())
