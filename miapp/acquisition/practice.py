"""The built-in amplifiers whose EEG is not the patient's, and must never pass for it."""

SIMULATED = "Simulated patient"
REPLAYED = "Replayed recording"


def is_practice(device: str) -> bool:
    return device.startswith((SIMULATED, REPLAYED))
