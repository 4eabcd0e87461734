"""The simulated patient as an LSL amplifier."""

import numpy as np

from miapp.acquisition.brain import Brain, Person
from miapp.acquisition.outlet import PacedAmplifier
from miapp.acquisition.practice import SIMULATED


class SimulatedAmplifier(PacedAmplifier):
    purpose = "Made-up EEG, for practice without a patient"

    def __init__(self, person: Person, speed: float = 1.0, seed: int | None = None) -> None:
        super().__init__(SIMULATED, person.channels, person.sfreq, speed)
        self.brain = Brain(person, seed)

    def produce(self, stamps: np.ndarray) -> np.ndarray:
        return self.brain.next(len(stamps))

    def hear(self, marker: str, time: float) -> None:
        self.brain.hear(marker)
