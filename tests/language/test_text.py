import copy
import json
import pickle
import sqlite3
from datetime import date, datetime

import numpy as np
import pytest

from miapp.errors import MiappError
from miapp.language import (
    formatted,
    listed,
    recognised,
    sentences,
    shown,
    tr,
    tr_context,
    tr_plural,
)
from miapp.language.speaking import first_known, language_names, load, speaking

FRENCH = r"""
msgid ""
msgstr ""
"Content-Type: text/plain; charset=utf-8\n"
"Plural-Forms: nplurals=2; plural=(n > 1);\n"

msgid "Rest"
msgstr "Repos"

msgctxt "what remains"
msgid "Rest"
msgstr "Reste"

msgid "run {run} of {day}"
msgstr "séance {run} du {day}"

msgid "{run} was set aside: {reason!s}"
msgstr "{run} a été écartée : {reason!s}"

msgid "It took {seconds:.1f} s, in {share:.0%} of tries. That is good."
msgstr "Dans {share:.0%} des essais, il a fallu {seconds:.1f} s. C'est bien."

msgid "One try of {whose} counts."
msgid_plural "{count} tries of {whose} count."
msgstr[0] "{count} essai de {whose} compte."
msgstr[1] "{count} essais de {whose} comptent."

msgid "{name} is misspelt."
msgstr "{nom} est mal écrit."

msgid "{name} is left open."
msgstr "{name est ouvert."

msgid "{name} is left out."
msgstr "Il manque."

#, fuzzy
msgid "Unsure"
msgstr "Incertain"
"""
DAY = date(2026, 3, 4)


@pytest.fixture(autouse=True)
def own(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    folder = tmp_path / "miapp-languages"
    folder.mkdir()
    (folder / "fr.po").write_text(FRENCH, encoding="utf-8")
    load.cache_clear()
    with speaking("fr"):
        yield folder
    load.cache_clear()


def took(seconds=1.5):
    message = "It took {seconds:.1f} s, in {share:.0%} of tries. That is good."
    return tr(message, seconds=seconds, share=0.49)


def tries(count, whose="C3"):
    return tr_plural(
        "One try of {whose} counts.", "{count} tries of {whose} count.", count, whose=whose
    )


def set_aside(reason):
    run = tr("run {run} of {day}", run=2, day=DAY).capitalize()
    return tr("{run} was set aside: {reason!s}", run=run, reason=reason)


def test_words_are_english_wherever_they_are_kept():
    english = "It took 1.5 s, in 49% of tries. That is good."
    assert took() == f"{took()}" == json.loads(json.dumps(took())) == english
    connection = sqlite3.connect(":memory:")
    assert connection.execute("SELECT ?", (took(),)).fetchone() == (english,)
    connection.close()
    assert shown(took(), "en") == english


def test_they_are_translated_when_shown_even_from_another_process():
    french = "Dans 49\xa0% des essais, il a fallu 1,5 s. C'est bien."
    assert shown(took()) == shown(took(np.float32(1.5))) == shown(copy.deepcopy(took())) == french
    error = pickle.loads(pickle.dumps(MiappError(took(), tr("Rest"))))
    assert shown(str(error)) == f"{french} Repos"
    assert shown("· " + tr("Rest") + "\n" + tr_context("what remains", "Rest")) == "· Repos\nReste"


def test_a_users_text_is_never_translated_nor_read_as_a_template():
    assert shown("Rest") == "Rest"
    assert (
        shown(set_aside("Rest {0} 1.5")) == "Séance 2 du 4 mars 2026 a été écartée : Rest {0} 1.5"
    )


def test_plurals_follow_the_languages_own_rule():
    assert (tries(0), tries(1)) == ("0 tries of C3 count.", "One try of C3 counts.")
    assert (
        shown(sentences(tries(0), None, tries(2)))
        == "0 essai de C3 compte. 2 essais de C3 comptent."
    )


@pytest.mark.parametrize(
    ("code", "written"),
    [
        ("de", ["1.234,5", "49\xa0%", "04.03.2026", "04.03.2026 15:07", "a, b und c", "a, b"]),
        ("es", ["1.234,5", "49\xa0%", "4 mar 2026", "4 mar 2026 15:07", "a, b y c", "a, b"]),
        ("es_MX", ["1,234.5", "49%", "4 mar 2026", "4 mar 2026 15:07", "a, b y c", "a, b"]),
        ("zh", ["1,234.5", "49%", "2026年3月4日", "2026年3月4日 15:07", "a、b和c", "a、b"]),
    ],
)
def test_numbers_dates_and_lists_are_written_as_they_are_there(own, code, written):
    (own / f"{code[:2]}.po").write_text("")
    values = [formatted(1234.5, ",.1f"), formatted(0.49, ".0%"), formatted(DAY)]
    values += [formatted(datetime(2026, 3, 4, 15, 7), "%Y-%m-%d %H:%M")]
    values += [listed("abc", "and"), listed("ab")]
    assert [shown(value, code) for value in values] == written


@pytest.mark.parametrize(
    "message", ["{name} is misspelt.", "{name} is left open.", "{name} is left out.", "Unsure"]
)
def test_a_wrong_translation_gives_way_to_english(message):
    assert shown(tr(message, name="C3")) == message.format(name="C3")


@pytest.mark.parametrize("content", [b"\xff\xfe\x00junk", b'msgid "a"\nnonsense'])
def test_an_unreadable_catalogue_gives_way_to_english_and_is_logged(own, content, caplog):
    (own / "fr.po").write_bytes(content)
    assert shown(tr("Rest")) == "Rest"
    assert "fr.po cannot be read" in caplog.text


def test_a_clinics_file_mends_one_message_and_leaves_the_rest(own):
    (own / "de.po").write_text('msgid "Cancel"\nmsgstr "Lieber nicht"\n')
    assert shown(tr("Cancel"), "de_AT") == "Lieber nicht"
    assert shown(tr_context("patient's screen", "Left hand"), "de_AT") == "Linke Hand"


def test_a_clinics_language_is_offered_and_found_by_the_systems_name_for_it(own):
    (own / "notes on it.po").write_text("")
    assert language_names()["fr"] == "Français"
    assert "notes on it" not in language_names()
    assert first_known(["", "tlh", "fr-CA", "en"]) == "fr_CA"
    assert first_known(["en-GB", "fr"]) == first_known(["C"]) == "en"


@pytest.mark.parametrize(
    "words",
    [
        sentences(tries(1), took(), tries(3, listed(["C3", "C4"], "and"))),
        set_aside("Rest. The cap of it slipped by 1.5 cm."),
        tries(2) + "\n" + tries(2, tr("Rest")),
    ],
)
def test_a_stored_sentence_reads_as_it_did_when_it_was_made(words):
    assert shown(recognised(json.loads(json.dumps(words)))) == shown(words) != words


def test_a_stored_sentence_that_no_message_makes_stays_whole():
    stored = "2 tries of the other hand count. 2 tries of C3 count."
    assert shown(recognised(stored)) == "2 tries of the other hand count. 2 essais de C3 comptent."
