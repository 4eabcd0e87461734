"""What the user says about a file: by flags, in the app, or in a study's settings file.

Light to import, since the commands' help is made from it.
"""

import math
import os
import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from miapp.errors import MiappError
from miapp.language import listed, tr

SETTINGS_FILE = "miapp.toml"
AXES = ("trials", "channels", "samples")
VARIABLES = ("data", "labels", "onsets", "rate", "names")
UNITS = ("V", "mV", "uV", "nV")
_LEVELS = 4  # as in BIDS: eeg, session, subject and root
_LARGEST_SETTINGS = 1 << 20
_BY_USER = tr("set by you")


class Question(MiappError):
    """The file does not tell, and the setting `key` would. The app asks for it."""

    def __init__(self, cause: str, remedy: str, key: str = "", choices: Sequence[str] = ()) -> None:
        super().__init__(cause, remedy)
        self.key, self.choices = key, tuple(choices)


class MissingRate(Question):
    pass


def _number(low: float, high: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            number = float(text.replace(",", ".") if re.fullmatch(r"-?\d+,\d\d?", text) else text)
        except ValueError:
            number = math.nan
        if not low <= number <= high:
            raise ValueError(tr("Give a number from {low:g} to {high:g}.", low=low, high=high))
        return number

    return parse


def _names(text: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, text.split(","))))


def _unit(text: str) -> str:
    spelt = text.replace("µ", "u").replace("μ", "u").lower()
    count = "".join(re.findall(r"^\d*\.?\d+", spelt))
    known = [unit for unit in UNITS if unit.lower() == spelt.removeprefix(count).strip()]
    if known and float(count or 1) > 0:
        return count + known[0]
    raise ValueError(
        tr("Give one of {units}, or the size of a count, such as 0.02235uV.", units=listed(UNITS))
    )


def _axes(text: str) -> tuple[str, ...]:
    axes = _names(text.lower())
    fitting = (set(AXES), {"channels", "samples"}, {"trials", "samples"})
    if set(axes) not in fitting or len(set(axes)) < len(axes):
        raise ValueError(
            # Translators: trials, channels and samples are typed as they are.
            tr(
                "Give trials, channels and samples, or samples and one of them, in the file's "
                "order."
            )
        )
    return axes


def _variables(text: str) -> dict[str, str]:
    pairs = [pair.rpartition("=") for pair in _names(text)]
    named = {role.strip().lower() or "data": name.strip() for role, _, name in pairs}
    if not named.keys() <= set(VARIABLES) or not all(named.values()):
        raise ValueError(
            tr("Give pairs like data=X,labels=y; the roles are {roles}.", roles=listed(VARIABLES))
        )
    return named


def _events(text: str) -> dict[str, str]:
    from miapp.eeg.markers import parse_event_map

    return parse_event_map(text)


def _class(label: str) -> str:
    return _events(f"marker={label}")["marker"]


def _truth(text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise ValueError(tr("Give true or false."))
    return text.lower() == "true"


@dataclass(frozen=True)
class Setting:
    parse: Callable[[str], Any]  # raises ValueError with a remedy
    example: str
    help: str


_rate = _number(1e-3, 100_000)
SETTINGS = {  # English: the commands' help
    "sfreq": Setting(_rate, "HZ", "for files that do not give their rate"),
    "force_sfreq": Setting(_rate, "HZ", "the true rate of files that give a wrong one"),
    "unit": Setting(_unit, "UNIT", f"of the stored EEG: {', '.join(UNITS)}, or like 0.1uV"),
    "axes": Setting(_axes, "A,B,C", "the order of an array's axes, as in samples,channels,trials"),
    "channel_names": Setting(_names, "A,B", "every channel's name in order, or OLD=NEW pairs"),
    "eeg": Setting(_names, "A,B", "the channels that are EEG, by name, number or range (1-22)"),
    "markers": Setting(str, "NAME", "the column, channel or stream that holds the classes"),
    "labels": Setting(Path, "FILE", "the classes of the trials, if they are in a separate file"),
    "events": Setting(_events, "E", "which marker is which class, such as T1=left,T2=right"),
    "cue_at": Setting(_number(-60, 60), "S", "seconds from a trial's start or marker to its cue"),
    "imagery": Setting(_number(0.1, 30), "S", "how many seconds the imagery lasts"),
    "variables": Setting(_variables, "V", "which to use, as in data=X,labels=y; or the sheet"),
    "task": Setting(str, "NAME", "only this task of a BIDS folder"),
    "keep_bad": Setting(_truth, "", "also use the trials and channels that are marked as bad"),
}
# What is decided in reading a file, and the setting that overrules it.
TOPICS = {
    "layout": "variables",
    "axes": "axes",
    "rate": "force_sfreq",
    "unit": "unit",
    "channels": "eeg",
    "names": "channel_names",
    "classes": "markers",
    "cue": "cue_at",
    "length": "imagery",
}


def flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


@dataclass(frozen=True)
class ReadOptions:
    """A field for each of `SETTINGS`."""

    sfreq: float | None = None
    labels: Path | None = None
    force_sfreq: float | None = None
    unit: str = ""
    axes: tuple[str, ...] = ()
    channel_names: tuple[str, ...] = ()
    eeg: tuple[str, ...] = ()
    markers: str = ""
    events: dict[str, str] = field(default_factory=dict)
    cue_at: float | None = None
    imagery: float | None = None
    variables: dict[str, str] = field(default_factory=dict)
    task: str = ""
    keep_bad: bool = False
    settings_file: Path | None = None  # in place of the one that lies beside the recording
    origins: dict[str, str] = field(default_factory=dict)  # where each given setting is from
    # For the first run of a folder: the files beside it that were not taken for recordings.
    passed_over: dict[Path, list[str]] = field(default_factory=dict)

    def with_settings(self, values: Mapping[str, Any], origin: str = _BY_USER) -> "ReadOptions":
        """`values` are as typed, or as TOML holds them. Blanks and None are passed over."""
        parsed: dict[str, Any] = {}
        for name, value in values.items():
            if (key := name.replace("-", "_")) not in SETTINGS:
                raise MiappError(
                    tr(
                        "'{name}' is no setting for reading files ({origin}).",
                        name=name,
                        origin=origin,
                    ),
                    tr("Use some of: {settings}.", settings=listed(SETTINGS)),
                )
            if isinstance(value, Mapping) and key == "events" and value:
                # Not by way of text, since a marker's name may hold a comma.
                parsed[key] = {str(marker): _class(str(one)) for marker, one in value.items()}
            elif value is not None and (text := as_text(value).strip()):
                try:
                    parsed[key] = SETTINGS[key].parse(text)
                except ValueError as error:
                    cause = tr(
                        "'{text}' is no value for {name} ({origin}).",
                        text=text,
                        name=name,
                        origin=origin,
                    )
                    raise MiappError(cause, str(error)) from error
        return replace(self, **parsed, origins=self.origins | dict.fromkeys(parsed, origin))

    def for_file(self, path: Path) -> "ReadOptions":
        """With the study's settings file filling in whatever the user has not said here."""
        given = replace(self, labels=_for_name(self.labels, path)) if self.labels else self
        file = self.settings_file or _settings_beside(path)
        if file is None:
            return given
        stored = ReadOptions().with_settings(_stored(file, path), tr("set in {file}", file=file))
        if stored.labels:
            stored = replace(stored, labels=file.parent / _for_name(stored.labels, path))
        own = {key: getattr(given, key) for key in self.origins}
        return replace(stored, **own, origins=stored.origins | self.origins)

    def why(self, key: str) -> str:
        return self.origins.get(key, _BY_USER)

    def rate(self, name: str, stated: float | None) -> float:
        """The file's own rate if it has one, and otherwise the user's."""
        if rate := self.force_sfreq or stated or self.sfreq:
            return rate
        raise MissingRate(
            tr("{file} does not state its sampling rate.", file=name),
            tr("Give it with --sfreq HZ."),
            "sfreq",
        )


def _for_name(labels: Path, recording: Path) -> Path:
    return Path(str(labels).replace("{name}", recording.stem))


def as_text(value: Any) -> str:
    """A setting's value as it is typed."""
    if isinstance(value, Mapping):
        return ",".join(f"{key}={item}" for key, item in value.items())
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def store_settings(options: ReadOptions, folder: Path) -> None:
    """Adds what the user has set to the folder's settings file."""
    import tomli_w

    file = folder / SETTINGS_FILE
    given = {key: getattr(options, key) for key in options.origins}
    plain = {key: str(one) if isinstance(one, Path) else one for key, one in given.items()}
    try:
        stored = tomllib.loads(file.read_text("utf-8-sig")) if file.exists() else {}
        (draft := file.with_suffix(".part")).write_text(tomli_w.dumps(stored | plain), "utf-8")
        draft.replace(file)
    except (OSError, ValueError) as error:
        raise MiappError(
            tr(
                "The settings cannot be kept in {file} ({error}).",
                file=file,
                error=getattr(error, "strerror", None) or error,
            ),
            tr("They hold for now. To keep them, mend that file or the folder's permissions."),
        ) from error


def _settings_beside(path: Path) -> Path | None:
    place = Path(os.path.abspath(path))  # noqa: PTH100 (resolve would follow a data set's links)
    files = (folder / SETTINGS_FILE for folder in (place, *place.parents[:_LEVELS]))
    return next(filter(os.path.isfile, files), None)


def _stored(file: Path, path: Path) -> dict[str, Any]:
    from miapp.formats.reading.text import open_text

    try:
        with open_text(file) as text:
            values = tomllib.loads(text.read(_LARGEST_SETTINGS))
        for pattern, some in values.pop("files", {}).items():
            if path.absolute().match(pattern):
                values.update(some)
    except (OSError, ValueError, TypeError, AttributeError, RecursionError) as error:
        raise MiappError(
            tr(
                "The settings in {file} cannot be read ({error}).",
                file=file,
                error=getattr(error, "strerror", None) or error,
            ),
            tr('Write one to a line, such as sfreq = 250 or unit = "mV".'),
        ) from error
    return values
