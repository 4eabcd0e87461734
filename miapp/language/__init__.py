"""The therapist's language. Words are English wherever they are kept, and translated when shown."""

from miapp.language.speaking import shown
from miapp.language.stored import recognised
from miapp.language.text import (
    Text,
    formatted,
    joined,
    listed,
    sentences,
    tr,
    tr_context,
    tr_plural,
)

__all__ = [
    "Text",
    "formatted",
    "joined",
    "listed",
    "recognised",
    "sentences",
    "shown",
    "tr",
    "tr_context",
    "tr_plural",
]
