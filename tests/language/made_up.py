"""A made-up language with long words, in which no Latin letter is plain, so English stands out."""

import re
import string

from babel.messages import Catalog
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import write_po

from miapp.language.speaking import load, own_catalogues
from tests.language.unmarked import PACKAGE

CODE = "fi"
KEYWORDS = {"tr": None, "tr_plural": (1, 2), "tr_context": ((1, "c"), 2)}
_ACCENTED = str.maketrans(
    string.ascii_letters, "àƀçđéƒĝĥîĵķļɱñöþǫŕšţûṽŵẋýžÅƁÇÐÉƑĜĤÎĴĶĻṀÑÖÞǪŔŠŢÛṼŴẊÝŽ"
)
_LONGER = 0.35


def source_messages():
    """As (context, message), where a message with a plural is a pair."""
    found = extract_from_dir(PACKAGE, keywords=KEYWORDS)
    return list(dict.fromkeys((context, message) for _, _, message, _, context in found))


def made_up(english):
    def lengthen(match):
        word = match[0]
        if word.startswith("{"):
            return word
        return (word + word[-1] * round(_LONGER * (len(word) + 1))).translate(_ACCENTED)

    return re.sub(r"\{\{|\{[^{}]*\}|[A-Za-z]+", lengthen, english)


def install(messages=None):
    """As a clinic would add a language."""
    catalogue = Catalog(CODE, fuzzy=False)
    for context, english in messages or source_messages():
        words = made_up(english) if isinstance(english, str) else tuple(map(made_up, english))
        catalogue.add(english, words, context=context)
    own_catalogues().mkdir(parents=True, exist_ok=True)
    path = own_catalogues() / f"{CODE}.po"
    with path.open("wb") as file:
        write_po(file, catalogue)
    load.cache_clear()
    return path
