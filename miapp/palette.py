"""Colours and fonts that the screens and the printed reports share."""

# English: these are keys, and the names of fonts.
CHINESE_FONTS = ("WenQuanYi Micro Hei", "Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC")

# Okabe and Ito's colours, which colour-blind people tell apart.
BLUE, ORANGE, GREEN, PURPLE = "#0072b2", "#e69f00", "#009e73", "#cc79a7"
SKY, VERMILION, GREY = "#56b4e9", "#d55e00", "#8a96a0"

_BY_NAME = {"left": BLUE, "right": ORANGE, "feet": GREEN, "tongue": PURPLE, "rest": GREY}
_BY_NAME |= {"left hemisphere": SKY, "right hemisphere": VERMILION}
_CYCLE = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, GREY)


def series_colour(name: str, index: int) -> str:
    """A class has the same colour everywhere; other series take the colours in turn."""
    return _BY_NAME.get(name, _CYCLE[index % len(_CYCLE)])
