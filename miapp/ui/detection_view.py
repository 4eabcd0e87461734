"""Hits and false activations, as the pages show them."""

from PyQt6.QtWidgets import QWidget

from miapp.evaluation.detection import Detection, limb
from miapp.ui.widgets import STRETCH, card, label, row


def _figure(heading: str, figure: str, detail: str) -> QWidget:
    return card(
        heading, row(label(figure, "figure", wrap=False), (label(detail, "muted"), 1)), STRETCH
    )


def detection_cards(detection: Detection, *, is_sham: bool = False) -> list[QWidget]:
    def likely(interval: tuple[float, float]) -> str:
        return f"likely {interval[0]:.0%} to {interval[1]:.0%}"

    own = detection.leading
    latency, rests = own.median_latency_s, own.rests
    hits = "Detected, not shown" if is_sham else "Hits"
    whose = f", {detection.subject}" if detection.affected else ""
    return [
        _figure(hits + whose, f"{own.hits} of {own.tries}", likely(own.hit_interval)),
        _figure(
            "False activations",
            f"{own.false_activations} of {rests}" if rests else "–",
            likely(own.false_interval) if rests else "no rest was cued",
        ),
        _figure("Latency", f"{latency:.1f} s" if latency else "–", "median, from the cue"),
        *(
            _figure(limb(name).capitalize(), f"{part.hits} of {part.tries}", "to compare")
            for name, part in detection.others.items()
        ),
    ]
