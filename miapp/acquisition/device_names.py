"""What an amplifier is stored and shown as. Light to import."""

import re

from miapp.language import Text, recognised, tr, tr_plural

SIMULATED = tr("Simulated patient")
REPLAYED = tr("Replayed recording")


def device_name(name: str, n_channels: int) -> str:
    """What stays the same from one day to the next, to remember settings by."""
    name = recognised(name) if name in (SIMULATED, REPLAYED) else name
    words = tr_plural(
        "{name} ({count} channel)", "{name} ({count} channels)", n_channels, name=name
    )
    return Text(f"{name} ({n_channels} channels)", words.say)  # English: a stored key, even for one


def device_title(stored: str) -> str:
    """A stored `device_name` that can be shown again. The amplifier's own name stays as it is."""
    match = re.fullmatch(r"(.*) \(([0-9]+) channels\)", stored)  # English
    return device_name(match[1], int(match[2])) if match else stored
