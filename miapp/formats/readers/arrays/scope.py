"""Finding a recording's parts among a file's variables, by their usual names or the user's."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from miapp.eeg.recording import Event, Ground
from miapp.eeg.roles import Channel
from miapp.formats.reading.matlab import Pickled, is_numeric, texts
from miapp.formats.reading.options import MissingRate, Question, ReadOptions
from miapp.formats.reading.rates import is_same_rate, rate_of_axis
from miapp.language import listed, sentences, tr, tr_plural

RATES = (
    *("fs", "sfreq", "srate", "samplerate", "samplingrate", "samprate", "fsample"),
    *("samplingfrequency", "samplingfreq", "sampfreq", "samplefreq", "samplefrequency"),
)
_VAGUE_RATES = ("sr", "rate", "freq")  # which count only where there is no other
CHANNELS = (
    *("clab", "chnames", "channels", "channelnames", "channelname", "chan", "chans"),
    *("channames", "chanlabels", "channellabels", "chlabels", "electrodes", "label", "labels"),
)
_LOCATED = re.compile(r"(chanlocs|chans?|channels)\.(labels?|names?)$", re.IGNORECASE)
_CLASS_NAMES = ("classname", "classes", "classnames")
_TIME_AXES = ("times", "time", "t", "timestamps")
_FEWEST_SAMPLES, _FEWEST_IN_TRIAL = 200, 16
_MOST_LISTED = 24
_COLOURS = (3, 4)


@dataclass(eq=False)
class Part:
    """One run, or one set of trials. An event with a blank name is a trial without a label."""

    title: str  # its variable
    layout: str
    data: np.ndarray  # (n_channels, n_samples)
    sfreq: float
    channels: list[Channel]
    events: list[Event]
    breaks: list[int] = field(default_factory=list)
    classes: dict[str, str] = field(default_factory=dict)  # a name for each label, if it has one
    grounds: dict[str, Ground] = field(default_factory=dict)
    trial_samples: int = 0  # if it is cut into trials
    cue_s: float = 0.0  # after the start of each trial
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Scope:
    """One structure of a file, with the small variables around it."""

    file: str
    title: str
    own: dict[str, Any]  # its fields, by `plain` name
    around: dict[str, Any]  # those, and the fields of structures above and below that hold no EEG
    everything: dict[str, Any]  # of the whole file, by path
    options: ReadOptions

    def path(self, name: str) -> str:
        """A field's path, as the file spells it."""
        wanted = plain(self.title + name)
        return next((path for path in self.everything if plain(path) == wanted), name)

    def get(self, *names: str) -> Any:
        return next((self.around[name] for name in names if name in self.around), None)

    def number(self, *names: str) -> tuple[str, float] | None:
        for name in names:
            value = np.asarray(self.around.get(name, ()), object)
            if value.size == 1 and isinstance(number := value.item(), int | float | np.number):
                return name, float(number)
        return None

    def words(self, *names: str) -> list[str]:
        return next(self._word_lists(names), [])

    def given(self, role: str) -> Any:
        """The variable that the user names for a role, if any."""
        if (name := self.options.variables.get(role)) is None:
            return None
        found = [v for path, v in self.everything.items() if path.lower() == name.lower()]
        if found or plain(name) in self.around:
            return found[0] if found else self.around[plain(name)]
        raise self.question(tr("{file} has no variable {name}.", file=self.file, name=name))

    def rate(self, usual: float | None = None) -> tuple[float, Ground]:
        """`usual` is that of a data set whose files leave it unsaid."""
        options, stated = self.options, self._stated_rates()
        if rate := options.force_sfreq or (None if stated else options.sfreq):
            why = options.why("force_sfreq" if options.force_sfreq else "sfreq")
            return rate, Ground(tr("{rate:g} Hz", rate=rate), why)
        axes = ((name, rate_of_axis(_first_cell(self.around.get(name)))) for name in _TIME_AXES)
        stepped: dict[str, float] = dict(
            [(tr("the steps of {name}", name=name), rate) for name, rate in axes if rate][:1]
        )
        if stated:
            return self._settled(stated, stepped)
        for source, rate in stepped.items():
            return rate, Ground(
                tr("{rate:g} Hz", rate=rate), tr("by {source}", source=source), True
            )
        if usual:
            return usual, Ground(
                tr("{rate:g} Hz", rate=usual), tr("as in the data set of this layout"), True
            )
        raise MissingRate(
            tr(
                "{file} does not state its sampling rate; it has: {variables}.",
                file=self.file,
                variables=listing(self.everything),
            ),
            tr("Give it with --sfreq HZ, or name its variable with --variables rate=NAME."),
            "sfreq",
        )

    def _stated_rates(self) -> dict[str, float]:
        """By name, and by path those of the structures below that a field of that name hides."""
        if (given := self.given("rate")) is not None:
            return {self.options.variables["rate"]: float(np.ravel(given)[0])}
        found = [self.number(name) for name in RATES]
        stated = dict(filter(None, found if any(found) else [self.number(*_VAGUE_RATES)]))
        for path, value in self.everything.items():
            if path.startswith(self.title) and isinstance(value, int | float):
                name = plain(path.rpartition(".")[2])
                if name in stated and value != stated[name] and "cfg." not in path:
                    stated[path] = float(value)
        return {name: rate for name, rate in stated.items() if rate}

    def _settled(self, stated: dict[str, float], stepped: dict[str, float]) -> tuple[float, Ground]:
        """The rate that the time axis bears out, or else the one that stands beside the EEG."""
        by_times = {"trial", "time"} <= self.own.keys()  # in FieldTrip it overrules every field
        borne = [
            name for name in stated if any(is_same_rate(stated[name], r) for r in stepped.values())
        ]
        beside = [name for name in stated if name in self.own]
        rates = stated | stepped
        best = borne or (list(stepped) if by_times else []) or beside or list(stated)
        source = next((name for name in best if name in beside), best[0])
        rate = rates[source]
        if not all(is_same_rate(rates[name], rate) for name in best):
            if answer := self.options.sfreq:
                return answer, Ground(tr("{rate:g} Hz", rate=answer), self.options.why("sfreq"))
            raise MissingRate(
                tr(
                    "{file} states several sampling rates: {rates}.",
                    file=self.file,
                    rates=_listed_rates(stated),
                ),
                tr("Give the true one, as in --sfreq {rate:g}.", rate=rate),
                "sfreq",
            )
        why = (
            tr("stated in {name}", name=source)
            if source in stated
            else tr("by {source}", source=source)
        )
        if others := {name: one for name, one in rates.items() if not is_same_rate(one, rate)}:
            why = tr("{reason}, against {rates}", reason=why, rates=_listed_rates(others))
        return rate, Ground(tr("{rate:g} Hz", rate=rate), why, guessed=bool(others))

    def channel_names(self, counts: Sequence[int]) -> list[str]:
        """The names that fit an axis of one of these lengths."""
        if (given := self.given("names")) is not None:
            if len(texts(given)) not in counts:
                raise self.question(
                    tr("The channel names of {file} fit no axis of its EEG.", file=self.file)
                )
            return texts(given)
        # The channels' own `labels` must not be hidden by those of the trials.
        located = (texts(v) for path, v in self.everything.items() if _LOCATED.search(path))
        lists = (one for one in chain(self._word_lists(CHANNELS), located) if len(one) in counts)
        # Under `labels`, words that repeat are classes.
        return next((names for names in lists if len(set(names)) > len(names) / 2), [])

    def channels(
        self, count: int, usual: Sequence[str] = ()
    ) -> tuple[list[Channel], dict[str, Ground]]:
        names, grounds = self.channel_names([count]), {}
        if not names and len(usual) == count:
            names = list(usual)
            why = tr("the file has none, so those of the data set of this layout are taken")
            grounds["names"] = Ground(", ".join(usual[:4]) + "...", why, True)
        return [Channel(name) for name in names or [""] * count], grounds

    def class_names(self, labels: Sequence[str]) -> dict[str, str]:
        """Class numbers count from 1, or from 0, or are -1 and 1."""
        names, used = self.words(*_CLASS_NAMES), set(labels) - {""}
        first = 0 if "0" in used else 1
        numbers = ["-1", "1"] if "-1" in used else [str(first + n) for n in range(len(names))]
        fit = len(numbers) == len(names) and used <= set(numbers)
        return dict(zip(numbers, names, strict=True)) if fit else {}

    def question(self, what: str, choices: Sequence[str] = ()) -> Question:
        return unknown(what, self.everything, choices)

    def _word_lists(self, names: Sequence[str]) -> Iterator[list[str]]:
        for name in names:
            items = np.ravel(np.asarray(self.around.get(name, ()), object))
            if items.size > 1 and all(isinstance(item, str | bytes) for item in items):
                yield texts(items)


def _listed_rates(rates: dict[str, float]) -> str:
    each = (
        tr("{rate:g} Hz in {source}", rate=rate, source=source) for source, rate in rates.items()
    )
    return listed(each, "and")


def _first_cell(value: Any) -> Any:
    return (cells_of(value) or [value])[0]


def plain(name: str) -> str:
    return re.sub(r"[_ ]", "", name.lower())


def unknown(what: str, everything: dict[str, Any], choices: Sequence[str] = ()) -> Question:
    choices = choices or [f"data={path}" for path, value in everything.items() if is_signal(value)]
    return Question(
        sentences(what, tr("It has: {variables}.", variables=listing(everything))),
        tr(
            "Name the ones to use, as in --variables data=NAME,labels=NAME,onsets=NAME. A file of "
            "labels alone goes with --labels."
        ),
        "variables",
        choices,
    )


def listing(everything: dict[str, Any]) -> str:
    def described(value: Any) -> str:
        if isinstance(value, Pickled):
            return tr("pickled, so not loaded")
        if isinstance(value, np.ndarray):
            return " x ".join(map(str, value.shape))
        if isinstance(value, list):
            return tr_plural("{count} item", "{count} items", len(value))
        return tr("text") if isinstance(value, str) else str(value)[:12]

    items = [f"{path} (" + described(value) + ")" for path, value in everything.items()]
    named = listed(items[:_MOST_LISTED])
    if items[_MOST_LISTED:]:
        return tr("{items} and {number} more", items=named, number=len(items) - _MOST_LISTED)
    return named or tr("nothing")


def is_signal(value: Any) -> bool:
    """Whether it is shaped like EEG: a long matrix, or an array or cells of trials."""
    if is_numeric(value):
        longest = max(value.shape, default=0) if value.size else 0
        return longest >= {2: _FEWEST_SAMPLES, 3: _FEWEST_IN_TRIAL}.get(value.ndim, np.inf)
    cells = cells_of(value)
    return bool(cells) and all(
        is_numeric(cell) and cell.ndim == 2 and max(cell.shape) >= _FEWEST_IN_TRIAL
        for cell in cells
    )


def cells_of(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray) and value.dtype == object:
        return list(value.ravel())
    return value if isinstance(value, list) else []


def structures(value: Any) -> list[dict[str, Any]]:
    """The members of an array of structures."""
    cells = cells_of(value)
    return cells if all(isinstance(cell, dict) for cell in cells) else []


def tree(variables: dict[str, Any]) -> dict[str, Any]:
    """With arrays of structures as structures: of numbered runs, or else of columns."""
    made: dict[str, Any] = {}
    for name, value in variables.items():
        if isinstance(value, dict):
            made[name] = tree(value)
        elif not (members := [tree(member) for member in structures(value)]):
            made[name] = value
        elif any(map(holds_signal, members)):
            made[name] = {str(number): member for number, member in enumerate(members, start=1)}
        else:
            made[name] = {key: [member.get(key) for member in members] for key in members[0]}
    return made


def holds_signal(node: dict[str, Any]) -> bool:
    return any(
        holds_signal(value) if isinstance(value, dict) else is_signal(value) and varies(value)
        for value in node.values()
    )


def may_be_picture(signal: Any) -> bool:
    """It has colours along its last axis, and unlike most EEG no value below zero."""
    is_coloured = is_numeric(signal) and signal.ndim == 3 and signal.shape[2] in _COLOURS
    return bool(is_coloured and signal.size and signal.min() >= 0)


def varies(signal: Any) -> bool:
    """Unlike a table of events or of classes, most of its rows hold many values. Not a picture."""
    if may_be_picture(signal) and signal.dtype in (np.uint8, bool):
        return False
    if not is_numeric(signal) or signal.ndim != 2:
        return True
    rows = signal if len(signal) <= signal.shape[1] else signal.T
    some = rows[:64, :: max(rows.shape[1] // 500, 1)]
    with np.errstate(all="ignore"):
        turning = (np.diff(np.sign(np.diff(some.astype(float)))) != 0).mean(axis=1) > 0.01
    return bool(np.mean(turning & [len(np.unique(row)) > 12 for row in some]) >= 0.3)


def by_path(node: dict[str, Any], above: str = "") -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in node.items():
        found |= (
            by_path(value, f"{above}{name}.") if isinstance(value, dict) else {above + name: value}
        )
    return found
