"""A detector's test for each movement by itself, so that a good hand cannot carry a weak one."""

from collections.abc import Mapping, Sequence

from miapp.decoding.detection.activation import Activation
from miapp.decoding.detection.examples import Example
from miapp.decoding.detection.rhythm import rhythm_weakens
from miapp.evaluation.detection import Detection


class MovementTally:
    def __init__(self, movements: Sequence[str]) -> None:
        self._starts_s: dict[str, list[float | None]] = {name: [] for name in movements}
        self._rests: dict[str, list[bool]] = {name: [] for name in movements}

    def add_try(self, movement: str, activations: Sequence[Activation]) -> None:
        self._starts_s[movement].append(activations[0].start_s if activations else None)

    def add_rest(self, activations: Mapping[str, Sequence[Activation]]) -> None:
        """One rest, as scored for every movement."""
        for movement, found in activations.items():
            self._rests[movement].append(bool(found))

    def detections(
        self, must_weaken: list[Example], channels: tuple[str, ...], *, rest_was_cued: bool
    ) -> dict[str, Detection]:
        """`must_weaken` are the tested trials, where the rhythm itself must be asked."""
        detections = {}
        for name, starts_s in self._starts_s.items():
            own = [example for example in must_weaken if example.label == name]
            detections[name] = Detection(
                tries=len(starts_s),
                latencies_s=tuple(start_s for start_s in starts_s if start_s is not None),
                rests=len(self._rests[name]),
                false_activations=sum(self._rests[name]),
                rest_was_cued=rest_was_cued,
                rhythm_weakens=rhythm_weakens(own, channels),
            )
        return detections
