"""Short phrases that several pages share."""

from miapp.language import tr

HEMISPHERES = {"left": tr("left hemisphere"), "right": tr("right hemisphere")}


def out_of(part: int, whole: int) -> str:
    return tr("{part:d} of {whole:d}", part=part, whole=whole)
