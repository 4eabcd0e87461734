import random
from dataclasses import replace

import pytest

from miapp.errors import MiappError
from miapp.protocol.protocol import Protocol
from miapp.storage.protocols import available_protocols, presets, read_protocol, save_protocol
from tests.rigging import AWKWARD_TEXT

CLEAN = 'name = "Übung"\nclasses = ["left", "feet"]\ntrials = 20\nimagery_s = 4.5\n'


def read(tmp_path, content):
    (tmp_path / "p.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_protocol(tmp_path / "p.toml")


def test_the_presets():
    stroke, affected, practice, competition, two, four = presets()
    assert (stroke.affected_percent, stroke.break_every) == (75, 22)
    assert replace(stroke, affected_percent=0, break_every=0) == Protocol(
        trials=48, catch_trials=16, feedback_trials=32, feedback_catch_trials=8, feedback="earned"
    )
    assert (competition.fixation_s, competition.imagery_s, competition.relax_s) == (2, 4, 2)
    assert (affected.classes, affected.feedback_catch_trials) == (("affected",), 8)
    assert (len(two.classes), len(four.classes)) == (2, 4)
    assert practice.trials < 20


def test_a_saved_protocol_comes_back_and_a_preset_is_never_replaced(tmp_path):
    own = save_protocol(tmp_path, Protocol(AWKWARD_TEXT, trials=10))
    changed = save_protocol(tmp_path, replace(Protocol(), trials=10))
    (tmp_path / "protocols" / "broken.toml").write_text("trails = 3")
    protocols, problems = available_protocols(tmp_path)
    assert set(protocols) == {*presets(), own, changed}
    assert changed.name == "Stroke rehabilitation (changed)"
    assert problems == ["broken.toml: There is no setting 'trails'. Did you mean trials?"]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("trials", "TRIALS").replace("left", " Left"),
        "# A title\n\n" + CLEAN,
    ],
)
def test_other_ways_of_saving_give_the_same_protocol(tmp_path, content):
    assert read(tmp_path, content) == Protocol("Übung", ("left", "feet"), trials=20, imagery_s=4.5)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.encode("cp1252"), "Save it again as UTF-8"),
        (CLEAN.replace("4.5", "4,5"), "Line 4 .* with a point"),
        ("My protocol\n" + CLEAN, "Line 1 .* title"),
        (CLEAN + "Trials = 40", "given twice"),
        (CLEAN + "format_version = 4", "format version 4"),
        ('classes = "left, right"', "Give a list"),
        ("", "no settings"),
        ("#" * 200_000, "too large"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_is_named(tmp_path, content, words):
    with pytest.raises(MiappError, match=words):
        read(tmp_path, content)


def test_any_damage_gives_a_protocol_or_a_message(tmp_path):
    rng, results = random.Random(0), set()
    for _ in range(300):
        content = bytearray(CLEAN.encode())
        for _ in range(rng.randint(1, 3)):
            content[rng.randrange(len(content))] = rng.choice(b'[]{}"=,.\n-0 9e\xff')
        try:
            results.add(type(read(tmp_path, bytes(content))))
        except MiappError:
            results.add(MiappError)
    assert results == {Protocol, MiappError}
