import json

import mne
import pytest

from miapp.cli.main import main
from tests.formats import awkward, downloads, misleading


@pytest.fixture(scope="session")
def case(tmp_path_factory):
    """`case("kind/file")` is that file of a kind in one of those modules, written once."""
    root = tmp_path_factory.mktemp("cases")

    def path(name):
        kind = name.partition("/")[0]
        if not (root / kind).exists():
            (root / kind).mkdir()
            with mne.use_log_level("error"):
                downloads.reseed()
                (vars(downloads) | vars(misleading) | vars(awkward))[kind](root / kind)
        return root / name

    return path


@pytest.fixture
def miapp(case, capsys):
    """Runs a command, in which `@kind/file` is a case. Gives its JSON, or else its `refusal`."""

    def run(*parts):
        words = [w for one in parts for w in (one.split() if isinstance(one, str) else [str(one)])]
        words = [str(case(word[1:])) if word[0] == "@" else word for word in words]
        capsys.readouterr()
        try:
            status = main([*words, "--json"])
        except SystemExit as leaving:
            status = leaving.code
        out, err = capsys.readouterr()
        assert status in (0, 2)
        return {"refusal": err} if status else json.loads(out) | {"said": err}

    return run
