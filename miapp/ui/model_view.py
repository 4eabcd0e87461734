"""A trained model: how well it did, and what it looks at."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from PyQt6.QtWidgets import QWidget

from miapp.evaluation.scores import Score
from miapp.language import formatted, tr
from miapp.language.names import class_name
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
        # Translators: the electrodes that are used are drawn as filled dots.
        count = tr(
            "{used} of {total} (filled)", used=len(model.channels), total=len(self.head.dots)
        )
        cards: list[Item] = [
            (card(tr("Electrodes used"), label(count, "muted"), (self.head, 1)), 3),
            (card(tr("What the model looks at"), (insights_view(model.insights()), 1)), 5),
        ]
        if with_score and calibration.score is not None:
            cards.insert(0, (_score_card(calibration.score, calibration.scheme), 3))
        self.setLayout(row(*cards))


def _score_card(score: Score, scheme: str) -> QWidget:
    low, high = score.interval
    likely = tr(
        "likely {low:.0%} to {high:.0%};\nchance is {chance:.0%}",
        low=low,
        high=high,
        chance=score.chance,
    )
    figure = row(
        label(formatted(score.accuracy, ".0%"), "figure", wrap=False), (label(likely, "muted"), 1)
    )
    heading = tr("Telling the classes apart")
    if len(score.classes) == 2:
        first, second = map(class_name, score.classes)
        heading = tr(
            "{one_class} against {other_class}", one_class=first, other_class=second
        ).capitalize()
    return card(
        heading,
        column(figure, AccuracyGauge(score), (confusion_view(score), 1)),
        label(tr("Tested with: {scheme}.", scheme=scheme), "muted"),
    )
