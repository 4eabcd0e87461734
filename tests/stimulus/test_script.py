import itertools

import pytest

from miapp.protocol.lesson import TASKS, lesson_parts
from miapp.stimulus.limbs import MOVEMENTS
from miapp.stimulus.script import VIDEO, Script
from miapp.stimulus.words import LANGUAGES, words

CUES = ["left", "right", "feet", "tongue", "rest"]


def test_the_german_script_names_the_movement_and_quotes_the_german_screen():
    text = " ".join(Script("de", "attempt", "cup").for_run(["left", "rest"]))
    assert "versuchen Sie immer wieder sanft, die linke Hand um den Becher zu schließen" in text
    assert "„Nichts tun“" in text and "„Entspannen“" in text


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_task_and_movement_has_its_own_words_in_every_language(language):
    texts = set()
    for task, movement in itertools.product(TASKS, [*MOVEMENTS, VIDEO]):
        script, english = Script(language, task, movement), Script("en", task, movement)
        lines = script.for_run(CUES)
        assert len(lines) == 6  # both hands share one
        assert language == "en" or not set(lines) & set(english.for_run(CUES))
        texts.add(text := " ".join(lines))
        assert "{" not in text and all(words(language)[cue] in text for cue in ("rest", "relax"))
        steps = [step for part in lesson_parts(CUES, "left") for step in part[:-1]]
        assert all(script.line(step.marker, step.acted) for step in steps)
    assert len(texts) == 8


def test_a_replayed_class_without_words_gets_no_line():
    assert len(Script("en", "imagine", "open").for_run(["left", "wrist turn"])) == 3
