"""A trained model: how well it did, and what it looks at."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from PyQt6.QtWidgets import QWidget

from miapp.evaluation.scores import Score
from miapp.palette import BLUE
from miapp.ui.plots.head import Dot, Head
from miapp.ui.plots.insights import insights_view
from miapp.ui.plots.score import AccuracyGauge, confusion_view
from miapp.ui.widgets import Item, card, column, label, row

if TYPE_CHECKING:
    from miapp.evaluation.calibration import Calibration


class ModelView(QWidget):
    def __init__(
        self, calibration: "Calibration", channels: Sequence[str], *, with_score: bool = True
    ) -> None:
        super().__init__()
        model = calibration.model
        self.head = Head()
        self.head.show_dots(
            dict.fromkeys(channels, Dot()) | dict.fromkeys(model.channels, Dot(BLUE))
        )
        count = f"{len(model.channels)} of {len(self.head.dots)} (filled)"
        cards: list[Item] = [
            (card("Electrodes used", label(count, "muted"), (self.head, 1)), 3),
            (card("What the model looks at", (insights_view(model.insights()), 1)), 5),
        ]
        if with_score and calibration.score is not None:
            cards.insert(0, (_score_card(calibration.score, calibration.scheme), 3))
        self.setLayout(row(*cards))


def _score_card(score: Score, scheme: str) -> QWidget:
    low, high = score.interval
    figure = row(
        label(f"{score.accuracy:.0%}", "figure", wrap=False),
        (label(f"likely {low:.0%} to {high:.0%};\nchance is {score.chance:.0%}", "muted"), 1),
    )
    return card(
        " against ".join(score.classes).capitalize()
        if len(score.classes) == 2
        else "Telling the classes apart",
        column(figure, AccuracyGauge(score), (confusion_view(score), 1)),
        label(f"Tested with {scheme}.", "muted"),
    )
