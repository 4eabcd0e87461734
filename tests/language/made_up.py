"""A made-up language with long words, in which no Latin letter is plain, so English stands out."""

import re
import string

from babel.messages import Catalog

from miapp.language.speaking import load, own_catalogues
from tests.language.catalogues import template, write

CODE = "fi"
_ACCENTED = str.maketrans(
    string.ascii_letters, "àƀçđéƒĝĥîĵķļɱñöþǫŕšţûṽŵẋýžÅƁÇÐÉƑĜĤÎĴĶĻṀÑÖÞǪŔŠŢÛṼŴẊÝŽ"
)
_LONGER = 0.35


def made_up(english):
    def lengthen(match):
        word = match[0]
        if word.startswith("{"):
            return word
        return (word + word[-1] * round(_LONGER * (len(word) + 1))).translate(_ACCENTED)

    return re.sub(r"\{\{|\{[^{}]*\}|[A-Za-z]+", lengthen, english)


def install():
    """As a clinic would add a language."""
    catalogue = Catalog(CODE, fuzzy=False)
    for message in filter(lambda message: message.id, template()):
        english = message.id
        words = made_up(english) if isinstance(english, str) else tuple(map(made_up, english))
        catalogue.add(english, words, context=message.context)
    own_catalogues().mkdir(parents=True, exist_ok=True)
    path = own_catalogues() / f"{CODE}.po"
    write(catalogue, path)
    load.cache_clear()
    return path
