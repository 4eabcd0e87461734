"""How a method is to be tested. Light to import."""

from dataclasses import dataclass

from miapp.errors import MiappError
from miapp.language import tr

SCHEMES = {
    "auto": tr("Runs if possible, else blocks"),
    "runs": tr("Leave one run out"),
    "blocks": tr("Leave one block out"),
    "hold-out": tr("Hold out the last trials"),
}
DEFAULT_FOLDS = 10
FEWEST_PERMUTATIONS = 19  # with fewer, p cannot come down to 0.05


@dataclass(frozen=True)
class Plan:
    scheme: str = "auto"
    folds: int | None = None  # of blocks; giving it chooses them in place of "auto"
    permutations: int = 0

    def __post_init__(self) -> None:
        """The window offers nothing that is refused here."""
        if self.scheme not in SCHEMES:
            raise MiappError(  # English
                f"There is no scheme '{self.scheme}'.", f"Use one of {', '.join(SCHEMES)}."
            )
        if self.folds is not None and self.folds < 2:
            raise MiappError(  # English
                f"Trials cannot be tested in {self.folds} folds.", "Give 2 or more."
            )
        if self.folds is not None and self.scheme == "runs":
            raise MiappError(  # English
                "Leaving one run out makes one fold of each run.",
                "Give no number of folds, or use the scheme blocks.",
            )
        if self.permutations and self.permutations < FEWEST_PERMUTATIONS:
            raise MiappError(  # English
                f"A test of {self.permutations} permutations can never show anything.",
                f"Ask for at least {FEWEST_PERMUTATIONS}; 999 is usual.",
            )


@dataclass(frozen=True)
class Detecting:
    """How a model's detector of imagery against rest is trained and judged."""

    hemisphere: str | None = None  # "left" or "right" confines it to that side of the head
    prior: str | None = None  # by default the recipe's own, or else the shipped one
    affected: str | None = None  # the side of the hand whose verdict counts

    def __post_init__(self) -> None:
        if self.hemisphere not in (None, "left", "right"):
            raise MiappError(  # English
                f"There is no hemisphere '{self.hemisphere}'.", "Use left or right."
            )
        if self.affected not in (None, "left", "right"):
            raise MiappError(  # English
                f"There is no side '{self.affected}'.", "Use left or right."
            )
