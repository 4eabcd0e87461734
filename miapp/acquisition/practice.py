"""The built-in amplifiers whose EEG is not the patient's, and must never pass for it."""

from miapp.eeg.recording import Recording

SIMULATED = "Simulated patient"
REPLAYED = "Replayed recording"


def is_practice(device: str) -> bool:
    return device.startswith((SIMULATED, REPLAYED))


def device_of(run: Recording) -> str:
    return run.metadata.get("device", "")


def is_practice_run(run: Recording) -> bool:
    return is_practice(device_of(run))
