"""Hits and false activations, as the pages show them."""

from PyQt6.QtWidgets import QWidget

from miapp.evaluation.detection import Detection, limb
from miapp.language import joined, tr
from miapp.ui.widgets import STRETCH, card, label, panel, row
from miapp.ui.words import out_of


def _figure(heading: str, figure: str, detail: str) -> QWidget:
    return card(
        heading, row(label(figure, "figure", wrap=False), (label(detail, "muted"), 1)), STRETCH
    )


def detection_cards(detection: Detection, *, is_sham: bool = False) -> QWidget:
    def likely(interval: tuple[float, float]) -> str:
        return tr("likely {low:.0%} to {high:.0%}", low=interval[0], high=interval[1])

    own = detection.leading
    latency, rests = own.median_latency_s, own.rests
    hits = tr("Detected, not shown") if is_sham else tr("Hits")
    if detection.affected:
        hits = joined(": ", [hits, detection.subject])
    cards = [
        _figure(hits, out_of(own.hits, own.tries), likely(own.hit_interval)),
        _figure(
            tr("False activations"),
            out_of(own.false_activations, rests) if rests else "–",
            likely(own.false_interval) if rests else tr("no rest was cued"),
        ),
        _figure(
            tr("Latency"),
            tr("{seconds:.1f} s", seconds=latency) if latency else "–",
            tr("median, from the cue"),
        ),
        *(
            _figure(limb(name).capitalize(), out_of(part.hits, part.tries), tr("to compare"))
            for name, part in detection.others.items()
        ),
    ]
    # The first two hold an interval too.
    return panel(row(*((made, 4 if place < 2 else 3) for place, made in enumerate(cards))))
