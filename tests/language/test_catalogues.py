import re
import shutil
import subprocess

import pytest

from miapp.language.language import forms, is_usable
from tests.language.catalogues import FOLDER, read, template
from tests.language.unmarked import PACKAGE, everything_unmarked

SHIPPED = ("de", "es", "zh")
UPDATE = "run `python -m tests.language.catalogues`, and translate what it adds"


def keys(catalogue):
    return {(message.context, message.id) for message in catalogue if message.id}


def test_no_words_in_the_source_are_unmarked():
    assert everything_unmarked(PACKAGE) == []


def test_the_template_is_that_of_the_source():
    assert keys(read(FOLDER / "miapp.pot")) == keys(template()), UPDATE
    assert sorted(path.stem for path in FOLDER.glob("*.po")) == [*SHIPPED]


@pytest.fixture(scope="module", params=SHIPPED)
def catalogue(request):
    return read(FOLDER / f"{request.param}.po")


def test_every_message_is_translated_with_its_placeholders(catalogue):
    assert keys(catalogue) == keys(template()), UPDATE
    assert [m.id for m in catalogue if m.id and not is_usable(m, catalogue.num_plurals)] == []
    assert "Model-translated" in catalogue.header_comment


def test_a_flag_is_never_translated(catalogue):
    def flags(text):
        return set(re.findall(r"--[a-z][a-z-]*[a-z]", text))

    for message in filter(lambda message: message.id, catalogue):
        assert flags(forms(message.string)[-1]) == flags(forms(message.id)[-1]), message.id


def test_left_and_right_are_never_swapped(catalogue):
    sides = {
        "de": {"left": "link", "right": "recht"},
        "es": {"left": "izquierd", "right": "derech"},
        "zh": {"left": "左", "right": "右"},
    }[str(catalogue.locale)]
    n_checked = 0
    for message in filter(lambda message: message.id, catalogue):
        english, words = forms(message.id)[-1].lower(), forms(message.string)[-1].lower()
        named = re.findall(r"\b(left|right)(?= hand| side| hemisphere|$)", english)
        if len(set(named)) == 1 and len(re.findall("left|right", english)) == len(named):
            if english in ("left", "right") or "hand" in english:
                assert [side for side, stem in sides.items() if stem in words] == named[:1], english
                n_checked += 1
    assert n_checked > 40


@pytest.mark.skipif(not shutil.which("msgfmt"), reason="needs GNU gettext")
@pytest.mark.parametrize("code", SHIPPED)
def test_the_usual_tools_accept_the_catalogue(code, tmp_path):
    check = ["msgfmt", "--check", "--output-file", tmp_path / "out.mo", FOLDER / f"{code}.po"]
    done = subprocess.run(check, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
