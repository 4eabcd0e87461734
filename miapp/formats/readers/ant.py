"""ANT Neuro's .cnt. Its library crashes on damage, so it runs in a process of its own."""

import locale
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from miapp.errors import MiappError
from miapp.formats.reading.limits import check_limits, check_unpacked
from miapp.language import recognised

if TYPE_CHECKING:
    from miapp.eeg.recording import Recording
    from miapp.formats.reading.options import ReadOptions

_LEAST_S, _BYTES_A_SECOND = 15, 10**6  # how long the library may take
_REFUSED, _MISSING = 64, 65  # the child's exit status
_CHILD = (  # English
    "import sys; sys.path[:0] = sys.argv[3:]; import miapp.formats.readers.ant as a; a.main()"
)


def read(path: Path, options: "ReadOptions") -> "Recording":
    from miapp.eeg.recording import Event
    from miapp.eeg.roles import Channel
    from miapp.formats.annotations import LOST
    from miapp.formats.reading.normalise import normalised_recording

    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / "run.npz"
        _convert_apart(path, copy)
        with np.load(copy) as stored:
            run = dict(stored)
    sfreq, lengths = float(run["sfreq"]), run["lengths"] / run["sfreq"]
    events = list(
        map(Event, (run["onsets"] / sfreq).tolist(), run["texts"].tolist(), lengths.tolist())
    )
    events += [Event(a / sfreq, LOST, (b - a) / sfreq) for a, b in run["gaps"].tolist()]
    channels = list(map(Channel, run["names"].tolist(), run["units"].tolist()))
    return normalised_recording(path.name, run["data"], sfreq, channels, options, events=events)


def _convert_apart(path: Path, copy: Path) -> None:
    command = [sys.executable, "-P", "-c", _CHILD, path.absolute(), copy, Path(__file__).parents[3]]
    seconds = _LEAST_S + path.stat().st_size / _BYTES_A_SECOND
    try:
        done = subprocess.run(list(map(str, command)), capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired as error:
        raise ValueError("its library never came to an end") from error
    if done.returncode == _REFUSED:
        raise MiappError(*map(recognised, copy.read_text("utf-8").rsplit("\n", 1)))
    if done.returncode == _MISSING:
        raise ImportError("antio")
    if done.returncode:
        raise ValueError("its library gave up")


def _convert(path: Path, copy: Path) -> None:
    from antio import parser, read_cnt

    cnt = read_cnt(path)
    n_channels, sfreq = cnt.get_channel_count(), cnt.get_sample_frequency()
    check_limits(path.name, n_channels, sfreq, cnt.get_sample_count())
    check_unpacked(path, 4 * n_channels * cnt.get_sample_count())
    names, units, *_ = parser.read_info(cnt)
    onsets, lengths, texts, _, gaps = parser.read_triggers(cnt)
    np.savez(
        copy,
        data=parser.read_data(cnt).astype(np.float32),
        sfreq=sfreq,
        names=names,
        units=units,
        onsets=onsets,
        lengths=lengths,
        texts=np.array(texts, str),
        gaps=list(zip(gaps["start"], gaps["stop"], strict=False)),
    )


def main() -> None:
    if sys.platform == "win32":  # or the library finds no file whose path is not ASCII
        locale.setlocale(locale.LC_CTYPE, ".UTF-8")
    path, copy = map(Path, sys.argv[1:3])
    try:
        _convert(path, copy)
    except MiappError as error:
        copy.write_text(f"{error.cause}\n{error.remedy}", "utf-8")
        sys.exit(_REFUSED)
    except ImportError:
        sys.exit(_MISSING)
