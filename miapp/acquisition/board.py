"""A board that BrainFlow drives (OpenBCI, Unicorn and others), published as an LSL amplifier."""

import contextlib
import logging
import time
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pylsl

from miapp.acquisition.outlet import CHUNK_S, BuiltInAmplifier
from miapp.eeg.roles import Channel
from miapp.errors import MiappError
from miapp.language import tr

log = logging.getLogger(__name__)

SYNTHETIC, PLAYBACK = "SYNTHETIC_BOARD", "PLAYBACK_FILE_BOARD"
_TEXTS = ("serial_port", "mac_address", "serial_number", "ip_address", "file")
# BrainFlow's names for these are a suggestion: the user puts the electrodes where they like.
_FREELY_WIRED = ("CYTON", "GANGLION", "FREEEEG", "PIEEG")
_SENSORS = {  # English, as channels are named
    "emg": "EMG",
    "eog": "EOG",
    "ecg": "ECG",
    "analog": "Analog",
    "accel": "Accel",
    "gyro": "Gyro",
}
_SILENCE_S = 3.0


def board_names() -> dict[str, str]:
    """BrainFlow's name for each board that records EEG, and how to show it."""
    shim = _board_shim()
    names = [board.name for board in shim.BoardIds if _layout(board.name).get("eeg_channels")]
    return {name: _title(name) for name in sorted([*names, PLAYBACK])}


class BoardAmplifier(BuiltInAmplifier):
    """`settings` has `board`, one of `board_names()`, and whatever that board needs of
    `serial_port`, `mac_address`, `serial_number`, `ip_address` and `ip_port`. The playback board
    needs a `file`, and the `master_board` that recorded it.
    """

    purpose = tr("A board, through BrainFlow")

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.settings = dict(settings)
        self._name = str(settings.get("board", ""))
        source = str(settings.get("master_board", "")) if self._name == PLAYBACK else self._name
        layout = _layout(source)
        if not layout.get("eeg_channels"):
            raise MiappError(
                tr("BrainFlow has no EEG board '{source}'.", source=source),
                tr("Choose one from the list."),
            )
        self._rows, self._stamp_row = layout["eeg_channels"], layout["timestamp_channel"]
        names = layout.get("eeg_names", "").split(",")
        if len(names) != len(self._rows) or source.startswith(_FREELY_WIRED):
            names = [f"Ch{number + 1}" for number in range(len(self._rows))]
        others = _other_channels(layout)
        self._rows = [*self._rows, *others]
        title, sfreq = f"BrainFlow {_title(self._name)}", layout["sampling_rate"]  # English
        self.is_practice = self._name in (SYNTHETIC, PLAYBACK)
        super().__init__(title, names, sfreq, others=list(others.values()))
        self._shim = _board_shim()
        parameters = self._shim.BrainFlowInputParams()
        for key in _TEXTS:
            setattr(parameters, key, str(settings.get(key, "")))
        parameters.ip_port = int(settings.get("ip_port", 0))
        if self._name == PLAYBACK:
            parameters.master_board = self._shim.BoardIds[source].value
        self.board = self._shim.BoardShim(self._shim.BoardIds[self._name].value, parameters)

    def start(self, marker_source: str | None = None) -> None:
        self._open()
        super().start(marker_source)

    def stop(self) -> None:
        super().stop()
        self._release()

    def _stream(self) -> None:
        outlet = pylsl.StreamOutlet(self._info, max_buffered=120)
        heard = pylsl.local_clock()
        while not self._stopping.wait(CHUNK_S):
            data, now = self._pull(), pylsl.local_clock()
            if data.size:
                stamps = data[self._stamp_row] + (now - time.time())  # they come as Unix time
                samples = np.ascontiguousarray(data[self._rows].T, np.float32)
                outlet.push_chunk(samples, stamps.tolist())
                heard = now
            elif now - heard > _SILENCE_S:
                self._reopen()
                heard = pylsl.local_clock()

    def _pull(self) -> np.ndarray:
        try:
            return self.board.get_board_data()
        except self._shim.BrainFlowError:
            return np.empty((0, 0))

    def _open(self) -> None:
        try:
            self.board.prepare_session()
            if self._name == PLAYBACK:
                self.board.config_board("loopback_true")
            self.board.start_stream()
        except self._shim.BrainFlowError as error:
            self._release()
            raise MiappError(
                tr(
                    "{name} cannot be opened ({error}).",
                    name=self.name,
                    error=str(error).partition(":")[0],
                ),
                tr(
                    "Check that it is switched on, that no other program is using it, and that its "
                    "port, address or file is right."
                ),
            ) from error

    def _reopen(self) -> None:
        self._release()
        try:
            self._open()
        except MiappError as error:
            log.info("%s Trying again.", error.cause)

    def _release(self) -> None:
        with contextlib.suppress(self._shim.BrainFlowError):  # it was not open
            self.board.release_session()


def _board_shim() -> ModuleType:
    try:
        from brainflow import board_shim

        board_shim.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise MiappError(
            tr("BrainFlow is not installed, or cannot be loaded ({error}).", error=error),
            tr("Install the extra miapp[brainflow], as the manual's page Installing says."),
        ) from error
    return board_shim


def _layout(name: str) -> dict[str, Any]:
    shim = _board_shim()
    try:
        return shim.BoardShim.get_board_descr(shim.BoardIds[name].value)
    except (KeyError, shim.BrainFlowError):
        return {}


def _other_channels(layout: dict[str, Any]) -> dict[int, Channel]:
    """The board's rows that are worth recording beside its EEG."""
    others = {
        row: Channel(f"{name} {number}", "unknown", name)
        for key, name in _SENSORS.items()
        for number, row in enumerate(layout.get(f"{key}_channels", ()), start=1)
        if row not in layout["eeg_channels"]  # BrainFlow lists every electrode as EMG too
    }
    if "package_num_channel" in layout:
        counter = Channel("Packet counter", "samples", "Counter")  # English
        others[layout["package_num_channel"]] = counter
    return others


def _title(name: str) -> str:
    return name.removesuffix("_BOARD").replace("_", " ").title()
