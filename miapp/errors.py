"""Failures that the user can understand and mend."""

from miapp.language import sentences


class MiappError(Exception):
    """Bad input or a fault of the surroundings, told as a cause and a remedy.

    Both are whole sentences. Commands print them and exit with status 2; the app shows them.
    """

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return sentences(self.cause, self.remedy)
