"""One public data set: its people, its credit, what is missing of it, and each person's trials."""

# English: only the commands open public data sets.

import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from miapp.decoding.progress import Progress
from miapp.eeg.markers import EventMap, class_named, classes_of, is_bad_mark
from miapp.eeg.recording import Recording
from miapp.eeg.trials import Trials
from miapp.errors import MiappError
from miapp.formats.reading.options import ReadOptions
from miapp.study.people import Study, recorded_trials
from miapp.study.public.guard import WouldDownload, calling_moabb
from miapp.study.public.sources import source_of

# By name, since each library for HTTP has errors of its own.
_NETWORK_FAULTS = re.compile("Connect|Timeout|URLError|gaierror")


class PublicDataSet:
    """`events` maps MOABB's names of the classes to miapp's. Only `download` uses the network."""

    def __init__(self, name: str, events: EventMap | None, options: ReadOptions) -> None:
        self._dataset = _named(name)
        self._source, self._options = source_of(self._dataset), options
        self._may_download = False
        self.name: str = type(self._dataset).__name__
        self.events = events or {one: class_named(one) or one for one in self._source.markers}
        pattern = self._source.name_pattern
        self._numbers = {pattern.format(number): number for number in self._dataset.subject_list}

    @property
    def study(self) -> Study:
        return {person: partial(self._trials, number) for person, number in self._numbers.items()}

    @property
    def credit(self) -> str:
        about = getattr(getattr(self._dataset, "METADATA", None), "documentation", None)
        authors = getattr(about, "investigators", None) or []
        parts = [
            self.name,
            f"by {authors[0]} and others" if authors[1:] else "".join(f"by {a}" for a in authors),
            f"doi:{self._dataset.doi}" if self._dataset.doi else "",
            f"licence {licence}" if (licence := getattr(about, "license", None)) else "",
        ]
        return f"{', '.join(filter(None, parts))}, through MOABB."

    def missing(self, people: Iterable[str]) -> list[str]:
        """Those for whom something must be downloaded."""
        missing = []
        for person in people:
            try:
                with self._asking_for(person, online=False):
                    self._source.fetch(self._numbers[person], self.events)
            except WouldDownload:
                missing.append(person)
        return missing

    def download_in_words(self, people: Sequence[str]) -> str:
        from moabb.datasets.download import get_dataset_path

        with calling_moabb(online=False):
            folder = get_dataset_path(self._dataset.code, None)
        who = ", ".join(people) if len(people) <= 5 else f"{len(people)} people"
        return (
            f"{self.name} must be downloaded for {who} into {folder} "
            f"({self._source.size(len(people), self.events)}). Its licence applies: {self.credit}"
        )

    def download(self, people: Sequence[str], progress: Progress) -> None:
        """Also lets the loader use the network from now on, as some do for a list of files."""
        self._may_download = True
        for done, person in enumerate(people):
            progress(done / len(people), f"Downloading {person}, {done + 1} of {len(people)}")
            with self._asking_for(person, online=True):
                self._source.fetch(self._numbers[person], self.events)

    def _trials(self, number: int) -> Trials:
        person = self._source.name_pattern.format(number)
        try:
            with self._asking_for(person, online=self._may_download) as said:
                runs = self._source.runs(number, self.events, self._options)
        except WouldDownload:
            raise MiappError(
                f"MOABB needs the network to load {person} of {self.name}.",
                "Add --yes to allow that.",
            ) from None
        runs = [_without_other_tasks(run, self.events) for run in runs]
        trials = recorded_trials(runs, [self.events] * len(runs), [True] * len(runs))
        theirs = (f"MOABB warns: {warning}" for warning in dict.fromkeys(said))
        return replace(trials, warnings=(*theirs, *trials.warnings))

    @contextmanager
    def _asking_for(self, person: str, *, online: bool) -> Iterator[list[str]]:
        said: list[str] = []
        try:
            with calling_moabb(online=online) as said:
                yield said
        except MiappError:
            raise
        except Exception as error:  # each loader fails in its own way
            if _NETWORK_FAULTS.search(" ".join([*said, *_causes(error)])):
                raise MiappError(
                    f"{person} of {self.name} cannot be downloaded: there is no network, or its "
                    "server does not answer.",
                    "Connect and run this again; finished files are kept. Or copy the folder "
                    "mne_data from a computer that has them.",
                ) from error
            raise MiappError(
                f"MOABB cannot get {person} of {self.name} ({type(error).__name__}: {error}).",
                "Check MOABB's data folder (MNE_DATA) and the free disk space. Delete a damaged "
                "file to have it downloaded again, or choose other people with --subjects.",
            ) from error


def _causes(error: BaseException | None) -> Iterator[str]:
    while error is not None:
        yield type(error).__name__
        error = error.__cause__ or error.__context__


def _without_other_tasks(run: Recording, events: EventMap) -> Recording:
    """A break ends each trial of a class that is not chosen, or it would count as rest."""
    ends = set()
    followers = [*(event.onset_s for event in run.events[1:]), run.duration_s]
    for event, label, next_s in zip(run.events, classes_of(run, events), followers, strict=False):
        is_pause = class_named(event.name) == "rest" or event.name.startswith("stage ")
        if event.duration_s and not (label or is_pause or is_bad_mark(event)):
            ends.add(round(min(event.onset_s + event.duration_s, next_s) * run.sfreq))
    inside = {sample for sample in ends if 0 < sample < run.data.shape[1]}
    return replace(run, breaks=tuple(sorted({*run.breaks, *inside})))


def _named(name: str) -> Any:
    def key(text: str) -> str:
        return re.sub(r"[\W_]", "", text).lower()

    kinds = {key(kind.__name__): kind for kind in _data_sets()}
    if (kind := kinds.get(key(name))) is None:
        near = [kinds[one].__name__ for one in difflib.get_close_matches(key(name), kinds)]
        examples = ", ".join(f"moabb:{one}" for one in near or ("Liu2024", "PhysionetMI"))
        raise MiappError(
            f"MOABB has no data set called '{name}'.",
            f"Give the name of its class in moabb.datasets, such as {examples}.",
        )
    with calling_moabb(online=False):
        dataset = kind()
    if dataset.paradigm != "imagery":
        raise MiappError(
            f"{kind.__name__} is a data set of {dataset.paradigm}, and not of imagery.",
            "Give one of motor imagery, such as moabb:Liu2024 or moabb:PhysionetMI.",
        )
    if hasattr(dataset, "accept"):  # its licence, which is named before anything is downloaded
        dataset.accept = True
    return dataset


def _data_sets() -> list[Any]:
    import matplotlib

    try:
        with calling_moabb(online=False), matplotlib.rc_context():  # it restyles every plot
            from moabb.datasets.utils import dataset_list
    except ImportError as error:
        raise MiappError(
            f"Public data sets need MOABB, which is not installed ({error}).",
            'In a checkout of miapp, and in its environment, run: pip install ".[moabb]". '
            "The Windows installer and the .deb cannot add it.",
        ) from error
    return dataset_list
