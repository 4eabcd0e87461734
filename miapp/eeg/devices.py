"""The table of known devices: what their streams leave unsaid."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache

from miapp.language import recognised
from miapp.resources import asset_path


@dataclass(frozen=True)
class Device:
    """A row of `assets/devices.toml`, which explains the fields."""

    title: str
    stream: str
    hint: str
    n_channels: tuple[int, ...] = ()
    eeg: tuple[int, ...] = ()
    sites: str = ""
    others: tuple[str, ...] = ()
    unit: str = ""
    maker: str = ""
    burst_hint: str = ""
    source: str = ""

    def has_name(self, name: str) -> bool:
        return re.fullmatch(self.stream, name.strip(), re.IGNORECASE) is not None

    def eeg_rows(self, n_channels: int) -> range:
        return range(self.eeg[0] - 1, self.eeg[1]) if self.eeg else range(n_channels)


@cache
def known_devices() -> tuple[Device, ...]:
    table = tomllib.loads(asset_path("devices.toml").read_text(encoding="utf-8"))
    for row in table["device"]:
        row |= {key: recognised(row[key]) for key in ("hint", "burst_hint") if key in row}
    return tuple(
        Device(**{key: tuple(v) if isinstance(v, list) else v for key, v in row.items()})  # type: ignore[arg-type]
        for row in table["device"]
    )


def recognise(n_channels: int, *names: str) -> Device | None:
    """The first row that fits a stream, by any of its names."""
    for device in known_devices():
        fits = not device.n_channels or n_channels in device.n_channels
        if fits and any(map(device.has_name, names)):
            return device
    return None
