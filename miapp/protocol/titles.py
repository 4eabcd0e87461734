"""A protocol's name as it is shown. A name that a user gave stays as it is."""

from miapp.language import tr

EARNED_ENDING, ONE_HAND_ENDING, CHANGED_ENDING = (
    ", earned",
    ", affected hand",
    " (changed)",
)  # English
_PRESETS = (
    tr("Stroke rehabilitation"),
    tr("Affected hand against rest"),
    tr("Short practice"),
    tr("BCI Competition IV, set 1"),
    tr("Graz, two classes"),
    tr("Graz, four classes"),
)


def protocol_title(name: str) -> str:
    if (rest := name.removesuffix(EARNED_ENDING)) != name:
        return tr("{protocol}, earned", protocol=protocol_title(rest))
    if (rest := name.removesuffix(ONE_HAND_ENDING)) != name:
        return tr("{protocol}, affected hand", protocol=protocol_title(rest))
    if (rest := name.removesuffix(CHANGED_ENDING)) != name:
        return tr("{protocol} (changed)", protocol=protocol_title(rest))
    return next((preset for preset in _PRESETS if preset == name), name)
