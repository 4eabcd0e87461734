import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
PROVIDED_BY = {
    "bidi": "python-bidi",
    "PIL": "pillow",
    "distributed": "dask",
    "pyglet": "psychopy",  # which requires an exact release of it
    "serial": "pyserial",
    "sklearn": "scikit-learn",
}


def names(requirements):
    return {re.match(r"[\w.-]+", text)[0].lower().replace("_", "-") for text in requirements}


def test_the_source_imports_only_what_is_declared():
    source = "\n".join(path.read_text("utf-8") for path in (ROOT / "miapp").rglob("*.py"))
    statement = r"^ *(?:from (?=[\w.]+ import )|import (?=[\w.]+(?: as \w+)?(?:  #.*)?$))(\w+)"
    modules = set(re.findall(statement, source, re.MULTILINE))
    assert {"numpy", "PyQt6", "brainflow"} < modules
    foreign = modules - {"miapp", *sys.stdlib_module_names}
    optional = [one for extra in ("brainflow", "dask", "moabb") for one in EXTRAS[extra]]
    declared = names([*PROJECT["dependencies"], *optional])
    assert names(PROVIDED_BY.get(module, module) for module in foreign) - declared == set()


def test_every_dependency_is_pinned():
    pinned = names((ROOT / "packaging/constraints.txt").read_text().splitlines())
    declared = names(PROJECT["dependencies"]).union(*map(names, EXTRAS.values()))
    assert declared - pinned == {"miapp"}
