"""Real recordings played as an LSL amplifier."""

from collections.abc import Sequence

import numpy as np
import pylsl

from miapp.acquisition.outlet import PacedAmplifier
from miapp.acquisition.streams import REPLAYED, RecordedCues
from miapp.eeg.cues import find_cues
from miapp.eeg.filters import resample
from miapp.eeg.markers import EventMap, default_event_map
from miapp.eeg.recording import Recording
from miapp.eeg.trials import cut_trial
from miapp.errors import MiappError
from miapp.language import tr
from miapp.protocol.markers import TYPE, Seek


class ReplayAmplifier(PacedAmplifier):
    """Plays the files in turn, over and over, with their markers on a second stream.

    The stream's header lists each file's cues. miapp shows those to the patient, and keeps the
    replay in step with the screen by `Seek` markers.
    """

    purpose = tr("Recorded EEG; the cues follow the files, and the last file is the feedback run")

    def __init__(
        self, runs: Sequence[Recording], events: Sequence[EventMap | None], speed: float = 1.0
    ) -> None:
        channels = [name for name in runs[0].channels if all(name in r.channels for r in runs)]
        if len(channels) < 2:
            raise MiappError(
                tr("The recordings have fewer than two channels in common."),
                tr("Replay runs that were recorded with the same cap."),
            )
        sfreq = min(run.sfreq for run in runs)
        cues = [_whole_cues(run, mapping) for run, mapping in zip(runs, events, strict=True)]
        super().__init__(REPLAYED, channels, sfreq, speed, cues)
        parts = [
            resample(run.data[[run.channels.index(name) for name in channels]], run.sfreq, sfreq)
            for run in runs
        ]
        self._tape = np.hstack(parts, dtype=np.float32)
        self._starts = np.cumsum([0, *(part.shape[1] for part in parts[:-1])])
        self._markers: dict[int, list[str]] = {}
        for run, start in zip(runs, self._starts, strict=True):
            for event in run.events:
                self._markers.setdefault(start + round(event.onset_s * sfreq), []).append(
                    event.name
                )
        self._anchor: tuple[float, float] | None = None  # a time, and the tape's sample then
        self._marker_outlet: pylsl.StreamOutlet | None = None

    def start(self, marker_source: str | None = None) -> None:
        name = f"{REPLAYED} markers"  # English
        self._marker_outlet = pylsl.StreamOutlet(
            pylsl.StreamInfo(name, TYPE, 1, 0, "string", f"{self.source_id}-m")
        )
        super().start(marker_source)

    def stop(self) -> None:
        super().stop()
        self._marker_outlet = None

    def hear(self, marker: str, time: float) -> None:
        if (seek := Seek.parse(marker)) and 0 <= seek.run < len(self._starts):
            self._anchor = (time, self._starts[seek.run] + seek.position_s * self.sfreq)

    def produce(self, stamps: np.ndarray) -> np.ndarray:
        if self._anchor is None:
            self._anchor = (stamps[0], 0.0)
        time, sample = self._anchor
        first = round(sample + (stamps[0] - time) * self.rate)
        at = (first + np.arange(len(stamps))) % self._tape.shape[1]
        for index, stamp in zip(at.tolist(), stamps.tolist(), strict=True):
            for name in self._markers.get(index, ()):
                if self._marker_outlet is not None:
                    self._marker_outlet.push_sample([name], stamp)
        return self._tape[:, at]


def _whole_cues(run: Recording, events: EventMap | None) -> RecordedCues:
    if not events and not default_event_map(run):
        return []
    cues = [cue for cue in find_cues(run, events) if cut_trial(run, cue) is not None]
    return [(cue.onset_s, cue.label, cue.duration_s) for cue in cues]
