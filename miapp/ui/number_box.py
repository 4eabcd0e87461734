"""A box for a number, in which a comma and a point both begin the decimals."""

import re

from PyQt6.QtCore import QLocale
from PyQt6.QtGui import QValidator
from PyQt6.QtWidgets import QDoubleSpinBox

from miapp.ui.language import decimal_mark


class NumberBox(QDoubleSpinBox):
    """Qt's own drops the mark that the system's language does not use, so that 1,5 becomes 15.

    So Qt works with a point, and the language's mark is only shown.
    """

    def __init__(self) -> None:
        super().__init__()
        self._mark = decimal_mark()
        locale: QLocale = QLocale.c()
        locale.setNumberOptions(
            QLocale.NumberOption.OmitGroupSeparator | QLocale.NumberOption.RejectGroupSeparator
        )
        self.setLocale(locale)

    def textFromValue(self, value: float) -> str:
        return super().textFromValue(value).replace(".", self._mark)

    def valueFromText(self, text: str | None) -> float:
        return super().valueFromText(self._number(text) + self.suffix())

    def validate(self, text: str | None, position: int) -> tuple[QValidator.State, str, int]:
        number = self._number(text)
        if not self.decimals() and re.fullmatch(r"-?\d*\.\d{0,2}", number):
            state = QValidator.State.Intermediate  # to be rounded, in plain sight
        else:
            state, _, position = super().validate(number + self.suffix(), position)
        return state, number.replace(".", self._mark) + self.suffix(), position

    def fixup(self, text: str | None) -> str:
        try:
            value = float(self._number(text))
        except ValueError:
            return text or ""
        return self.textFromValue(value) + self.suffix()

    def _number(self, text: str | None) -> str:
        number = (text or "").removesuffix(self.suffix())
        return re.sub("[,，。]", ".", number.replace(self._mark, "."))
