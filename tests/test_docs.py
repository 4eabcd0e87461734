import random
import re
import tomllib
from pathlib import Path

import pytest

import miapp
from miapp.acquisition.brain import simulate_run
from miapp.cli.main import main
from miapp.decoding.method_table import METHODS
from miapp.protocol.protocol import Protocol
from miapp.storage.protocols import read_protocol
from tests.rigging import GIFTED, SHORT, write_edf

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_researchers_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for seed in (1, 2, 3):
        timeline = SHORT.timeline(SHORT.classes, 12, random.Random(seed))
        write_edf(tmp_path / f"run{seed}.edf", simulate_run(GIFTED, timeline, seed))
    names = {}
    for code in blocks("researcher.md", "python"):
        exec(code, names)
    assert names["result"].score.above_chance and names["search"].best_score_ > 0.8
    assert names["decoder"].score(names["epochs"], names["epochs"].events[:, 2]) > 0.8
    (command,) = blocks("researcher.md", "sh")
    assert main(command.split()[1:]) == 0
    assert "36 trials" in capsys.readouterr().out


def test_the_protocol_example_gives_the_defaults(tmp_path):
    (text,) = blocks("researcher.md", "toml")
    (tmp_path / "p.toml").write_text(text)
    assert read_protocol(tmp_path / "p.toml") == Protocol()
    assert set(tomllib.loads(text)) == {"format_version", *Protocol.__dataclass_fields__}


def test_every_public_name_exists_and_every_method_has_one():
    public = {getattr(miapp, name) for name in miapp.__all__}
    assert {method.estimator_class() for method in METHODS.values()} <= public


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_page_names_a_commit(page):
    short_or_whole_hash = r"(?<![\w/.-])(?=\d*[a-f])(?=[a-f]*\d)(?:[\da-f]{7,12}|[\da-f]{40})\b"
    assert not re.findall(rf"{short_or_whole_hash}|\bcommit `?[\da-f]{{7}}", page.read_text())


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\]\(docs/([\w-]+\.md)", PAGES[0].read_text()))
    assert linked == {page.name for page in PAGES[1:]}


def test_each_test_that_the_safety_page_names_exists():
    named = set(re.findall(r"`(test_\w+)`", (ROOT / "docs/safety.md").read_text()))
    code = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    assert named and named <= set(re.findall(r"def (test_\w+)", code))
