"""A box for a number, in which a comma and a point both begin the decimals."""

import re

from PyQt6.QtCore import QLocale
from PyQt6.QtGui import QValidator
from PyQt6.QtWidgets import QDoubleSpinBox


class NumberBox(QDoubleSpinBox):
    """Qt's own drops the mark that the system's language does not use, so that 1,5 becomes 15."""

    def __init__(self) -> None:
        super().__init__()
        locale: QLocale = QLocale.c()
        locale.setNumberOptions(
            QLocale.NumberOption.OmitGroupSeparator | QLocale.NumberOption.RejectGroupSeparator
        )
        self.setLocale(locale)

    def validate(self, text: str | None, position: int) -> tuple[QValidator.State, str, int]:
        number = re.sub("[,，。]", ".", (text or "").removesuffix(self.suffix()))
        text = number + self.suffix()
        if not self.decimals() and re.fullmatch(r"-?\d*\.\d{0,2}", number):
            return QValidator.State.Intermediate, text, position  # to be rounded, in plain sight
        return super().validate(text, position)

    def fixup(self, text: str | None) -> str:
        try:
            value = float((text or "").removesuffix(self.suffix()))
        except ValueError:
            return text or ""
        return self.textFromValue(value) + self.suffix()
