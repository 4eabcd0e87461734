"""BrainFlow's channels, which have no names whether they are saved as a table or as an array."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from miapp.language import tr

BY_LAYOUT = tr("by the layout of {maker}", maker="BrainFlow")
_UNIX_SECONDS = (1e9, 4e9)
_MOST_FALLS = 0.25  # of a counter's steps, over a poor radio link


@dataclass(frozen=True)
class Board:
    eeg: range
    sfreq: float
    counter: int = 0


# By the place of the time, from BrainFlow's descriptions of boards. A marker follows it, except in
# older files. Other places are shared by unlike boards, whose channels are told by their content.
_BOARDS = {
    5: Board(range(1, 5), 256),  # Muse 2016
    6: Board(range(1, 5), 256),  # Muse 2 and S
    13: Board(range(1, 5), 200),  # Ganglion
    17: Board(range(8), 250, counter=15),  # Unicorn
    22: Board(range(1, 9), 250),  # Cyton
    30: Board(range(1, 17), 125),  # Cyton with Daisy
    33: Board(range(1, 33), 512),  # FreeEEG32
}


def is_unix_time(values: np.ndarray) -> bool:
    low, high = _UNIX_SECONDS
    return bool(low < values[0] < values[-1] and np.all((values > low) & (values < high)))


def board_of(channels: Sequence[np.ndarray] | np.ndarray) -> tuple[Board, list[int]] | None:
    """The board whose time and counter they have, and the places of all but EEG and marker."""
    for clock in (len(channels) - 2, len(channels) - 1):
        if (board := _BOARDS.get(clock)) and is_unix_time(channels[clock]):
            counts = np.nan_to_num(channels[board.counter], posinf=0, neginf=0)
            # EEG in the amplifier's counts is whole too, but does not mostly rise or stand still.
            if (counts % 1 == 0).all() and np.mean(counts[1:] < counts[:-1]) < _MOST_FALLS:
                return board, [place for place in range(clock + 1) if place not in board.eeg]
    return None
