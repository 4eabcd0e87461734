"""The equipment that a run needs: the amplifier, the patient's screen and the stimulator."""

import contextlib
import secrets
from collections.abc import Sequence
from dataclasses import asdict, replace
from datetime import date
from typing import Any

import pylsl

from miapp.acquisition import streams
from miapp.acquisition.amplifier import Amplifier
from miapp.acquisition.board import BoardAmplifier
from miapp.acquisition.inputs import Wiring
from miapp.acquisition.outlet import BuiltInAmplifier
from miapp.eeg.photodiode import Lag
from miapp.errors import MiappError
from miapp.language import recognised, tr
from miapp.protocol import markers
from miapp.session.rig.stimulator import Stimulator
from miapp.stimulus.window import PatientWindow
from miapp.storage.record.records import DeviceSettings
from miapp.storage.record.registry import Registry

BOARD = "board"  # the key of its settings in the registry
Source = streams.Stream | BuiltInAmplifier


def has_namesake(stream: streams.Stream, sources: Sequence[Source]) -> bool:
    """Then either may be on another patient, and only the operator can choose."""
    return any(
        isinstance(other, streams.Stream) and other.device == stream.device and other != stream
        for other in sources
    )


class Rig:
    def __init__(self, registry: Registry, window: PatientWindow) -> None:
        self.window = window
        self.amplifier: Amplifier | None = None
        self.built_in: BuiltInAmplifier | None = None
        self.device = DeviceSettings()
        self._registry = registry
        self.source_id = f"miapp-{secrets.token_hex(6)}"
        self.stimulator = Stimulator(registry, self.source_id)
        self._markers = pylsl.StreamOutlet(
            pylsl.StreamInfo(markers.STREAM_NAME, markers.TYPE, 1, 0, "string", self.source_id)
        )

    @property
    def replayed(self) -> tuple[streams.RecordedCues, ...]:
        """The cues of each file, if the amplifier is a replay that has any."""
        files = self.amplifier.description.replayed if self.amplifier else ()
        return files if any(files) else ()

    def connect(self, source: Source) -> Amplifier:
        """Blocks for a second or two."""
        self.disconnect()
        if isinstance(source, BuiltInAmplifier):
            source.start(self.source_id)
            self.built_in = source
            source = streams.find(source.source_id)
        return self._open(source)

    def connect_again(self, device: str, offered: Sequence[BuiltInAmplifier]) -> None:
        """Find the amplifier of this name, unless it is connected and well."""
        amplifier = self.amplifier
        if amplifier is None or amplifier.stream.device != device or amplifier.problem:
            self.disconnect()
            found = self._named(device, offered)
            if not found:
                raise MiappError(
                    tr(
                        "The last amplifier, {device}, is not streaming.", device=recognised(device)
                    ),
                    tr("Switch it on, or choose another."),
                )
            if isinstance(found[0], streams.Stream) and has_namesake(found[0], found):
                raise MiappError(
                    tr("More than one amplifier is streaming as {device}.", device=device),
                    tr("Switch the others off, or choose this patient's."),
                )
            self.connect(found[0])

    def _named(self, device: str, offered: Sequence[BuiltInAmplifier]) -> list[Source]:
        """A search takes a second, so it is made only if none at hand has that name."""

        def matching(*sources: Source) -> list[Source]:
            return [source for source in sources if source.device == device]

        at_hand = matching(*offered, *self.remembered_board())
        return at_hand or matching(*streams.discover())

    def remembered_board(self) -> list[BuiltInAmplifier]:
        """The BrainFlow board last used, if there is one and BrainFlow is still installed."""
        with contextlib.suppress(MiappError):
            if settings := self._registry.recall(BOARD):
                return [BoardAmplifier(settings)]
        return []

    def save_device(self, device: DeviceSettings) -> Amplifier:
        """Remember the amplifier's channel names, unit and offset, and put them to use."""
        assert self.amplifier is not None
        self.stimulator.disarm(tr("The amplifier's channels have changed."))
        amplifier, self.amplifier = self.amplifier, None
        amplifier.close()
        self._registry.save_device(amplifier.stream.device, device)
        return self._open(amplifier.stream)

    def save_timing(self, lag: Lag, input_name: str) -> None:
        """Remember a photodiode's measurement, and add its lag to every cue from now on."""
        assert self.amplifier is not None
        name, device = self.amplifier.stream.device, replace(self.device, cue_offset_ms=lag.lag_ms)
        self._registry.save_device(name, device)
        self.device = device
        measured = asdict(lag) | {"input": input_name, "date": date.today().isoformat()}
        self._registry.remember(f"timing {name}", measured)  # English

    def last_timing(self) -> dict[str, Any]:
        """What `save_timing` last kept for this amplifier; empty if nothing."""
        assert self.amplifier is not None
        return self._registry.recall(f"timing {self.amplifier.stream.device}")  # English

    def publish(self, marker: str, time: float) -> None:
        self._markers.push_sample([marker], time)

    def disconnect(self) -> None:
        self.stimulator.disarm(tr("The amplifier has changed."))
        amplifier, built_in = self.amplifier, self.built_in
        self.amplifier = self.built_in = None
        if amplifier is not None:
            amplifier.close()
        if built_in is not None:
            built_in.stop()

    def close(self) -> None:
        self.disconnect()
        self.window.close()

    def _open(self, stream: streams.Stream) -> Amplifier:
        self.device = self._registry.device(stream.device)
        amplifier = Amplifier(stream, Wiring(self.device.names, self.device.unit))
        if stream.source_id.startswith(streams.SOURCE_PREFIX):  # it must not miss the first cue
            self._markers.wait_for_consumers(5.0)
        self.amplifier = amplifier
        return amplifier
