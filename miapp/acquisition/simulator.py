"""The simulated patient as an LSL amplifier."""

import contextlib
import threading
from itertools import compress

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from miapp.acquisition.brain import Brain, Person
from miapp.acquisition.outlet import PacedAmplifier
from miapp.acquisition.streams import SIMULATED
from miapp.language import tr
from miapp.protocol.markers import ACTIVATION_STREAM


class SimulatedAmplifier(PacedAmplifier):
    purpose = tr("Made-up EEG, for practice without a patient")

    def __init__(self, person: Person, speed: float = 1.0, seed: int | None = None) -> None:
        super().__init__(SIMULATED, person.channels, person.sfreq, speed)
        self.brain = Brain(person, seed)

    def produce(self, stamps: np.ndarray) -> np.ndarray:
        return self.brain.next(len(stamps))

    def hear(self, marker: str, time: float) -> None:
        self.brain.hear(marker)

    def start(self, marker_source: str | None = None) -> None:
        super().start(marker_source)
        if self.brain.person.feels:
            self._threads.append(
                threading.Thread(target=self._feel, args=(marker_source,), name="hand", daemon=True)
            )
            self._threads[-1].start()

    def _feel(self, marker_source: str | None) -> None:
        """Follows the activation stream, as a stimulator would."""
        wanted = ("name", ACTIVATION_STREAM)
        if marker_source:
            wanted = ("source_id", f"{marker_source}-activation")
        while not self._stopping.is_set():
            for info in pylsl.resolve_byprop(*wanted, timeout=0.5)[:1]:
                with contextlib.suppress(LostError, LslTimeout):  # its run has ended
                    inlet = pylsl.StreamInlet(info, recover=False)
                    movements = inlet.info(5.0).get_channel_labels()[:-1]
                    while not self._stopping.is_set():
                        if sample := inlet.pull_sample(0.1)[0]:
                            self.brain.moved = next(compress(movements, sample), None)
                self.brain.moved = None
