"""What a model looks at, as data that can be drawn without knowing the method."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class HeadMaps:
    title: str
    caption: str
    channels: tuple[str, ...]  # not all need have a position on the head
    maps: dict[str, np.ndarray]  # each (n_channels,), signed, centred on zero


@dataclass(frozen=True, eq=False)
class Curves:
    title: str
    caption: str
    x: np.ndarray
    x_label: str
    y_label: str
    curves: dict[str, np.ndarray]  # each as long as x


@dataclass(frozen=True, eq=False)
class Scatter:
    title: str
    caption: str
    x_label: str
    y_label: str
    points: dict[str, np.ndarray]  # class to (n, 2)


Insight = HeadMaps | Curves | Scatter
