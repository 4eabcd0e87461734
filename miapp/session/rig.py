"""The equipment that a run needs: the amplifier, the patient's screen and the marker stream."""

import secrets

import pylsl

from miapp.acquisition import streams
from miapp.acquisition.amplifier import Amplifier, Wiring
from miapp.acquisition.outlet import SOURCE_PREFIX, BuiltInAmplifier
from miapp.protocol import markers
from miapp.stimulus.window import PatientWindow
from miapp.storage.records import DeviceSettings
from miapp.storage.registry import Registry

Source = streams.Stream | BuiltInAmplifier


class Rig:
    def __init__(self, registry: Registry) -> None:
        self.window = PatientWindow()
        self.amplifier: Amplifier | None = None
        self.built_in: BuiltInAmplifier | None = None
        self.device = DeviceSettings()
        self._registry = registry
        self.source_id = f"miapp-{secrets.token_hex(6)}"
        self._markers = pylsl.StreamOutlet(
            pylsl.StreamInfo(markers.STREAM_NAME, "Markers", 1, 0, "string", self.source_id)
        )

    def connect(self, source: Source) -> Amplifier:
        """Blocks for a second or two."""
        self.disconnect()
        if isinstance(source, BuiltInAmplifier):
            source.start(self.source_id)
            self.built_in = source
            source = streams.find(source.source_id)
        return self._open(source)

    def save_device(self, device: DeviceSettings) -> Amplifier:
        """Remember the connected amplifier's montage, unit and offset, and put them to use."""
        assert self.amplifier is not None
        amplifier, self.amplifier = self.amplifier, None
        amplifier.close()
        self._registry.save_device(amplifier.stream.device, device)
        return self._open(amplifier.stream)

    def publish(self, marker: str, time: float) -> None:
        self._markers.push_sample([marker], time)

    def disconnect(self) -> None:
        amplifier, built_in = self.amplifier, self.built_in
        self.amplifier = self.built_in = None
        if amplifier is not None:
            amplifier.close()
        if built_in is not None:
            built_in.stop()

    def close(self) -> None:
        self.window.close()
        self.disconnect()

    def _open(self, stream: streams.Stream) -> Amplifier:
        self.device = self._registry.device(stream.device)
        amplifier = Amplifier(stream, Wiring(self.device.names, self.device.unit))
        if stream.source_id.startswith(SOURCE_PREFIX):  # it must not miss the first cue
            self._markers.wait_for_consumers(5.0)
        self.amplifier = amplifier
        return amplifier
