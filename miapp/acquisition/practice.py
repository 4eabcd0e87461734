"""EEG that is not the patient's, and must never pass for it. Its stream says so, and its run."""

from typing import TYPE_CHECKING

from miapp.acquisition.streams import REPLAYED, SIMULATED, SOURCE_PREFIX
from miapp.eeg.recording import Recording

if TYPE_CHECKING:
    from miapp.acquisition.amplifier import Amplifier


def _is_named_so(device: str) -> bool:
    """By the name, for the streams and files of the first release, which said no more."""
    return device.startswith((SIMULATED, REPLAYED, "BrainFlow Synthetic", "BrainFlow Playback"))


def is_practice_source(amplifier: "Amplifier") -> bool:
    is_ours = amplifier.stream.source_id.startswith(SOURCE_PREFIX)
    return amplifier.description.is_practice or (is_ours and _is_named_so(amplifier.stream.device))


def device_of(run: Recording) -> str:
    return run.metadata.get("device", "")


def is_practice_run(run: Recording) -> bool:
    return bool(run.metadata.get("practice", _is_named_so(device_of(run))))


def practice_of(run: Recording) -> str:
    """Whose EEG it is in the patient's place; empty if it is the patient's."""
    return (device_of(run) or "practice") if is_practice_run(run) else ""
