"""Finished evaluations, kept as JSON so that an interrupted comparison resumes."""

import hashlib
import json
import os
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

import miapp
from miapp.decoding.recipe import Recipe
from miapp.eeg.trials import Trials
from miapp.evaluation.evaluation import Evaluation
from miapp.evaluation.plan import Plan
from miapp.resources import asset_path
from miapp.storage.folder import make_private, private_file

_FORMAT_VERSION = 1
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "pyriemann")


def trials_digest(trials: Trials) -> str:
    """Of the trials and not of their files, so that side-car files and events count too."""
    digest = hashlib.sha256(np.ascontiguousarray(trials.data).data)
    details = (trials.sfreq, trials.channels, trials.labels.tolist(), trials.runs.tolist())
    digest.update(json.dumps(details).encode())
    for around in trials.surroundings:  # the detector learns from the rest between trials
        digest.update(np.ascontiguousarray(around.rest).tobytes())
        digest.update(repr((around.rest.shape, around.moved_s, around.is_catch)).encode())
    return digest.hexdigest()


def evaluation_key(digest: str, recipe: Recipe, plan: Plan) -> str:
    settings = recipe.resolved()
    # A setting may name a file, such as a prior.
    named = [os.path.expanduser(v) for v in settings.values() if isinstance(v, str)]  # noqa: PTH111
    files = [_file_digest(Path(name)) for name in named if os.path.isfile(name)]  # noqa: PTH113
    parts = (_program(), digest, recipe.method, settings, files, asdict(plan))
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def load_evaluation(folder: Path, key: str) -> Evaluation | None:
    """None if there is none, or only a damaged one."""
    try:
        stored = json.loads((folder / f"{key}.json").read_bytes())
        if stored["format_version"] == _FORMAT_VERSION and stored["check"] == _check(
            stored["result"]
        ):
            return Evaluation.from_plain(stored["result"])
    except (OSError, ValueError, LookupError, TypeError):
        pass
    return None


def save_evaluation(folder: Path, key: str, evaluation: Evaluation) -> None:
    result = asdict(evaluation)
    stored = {"format_version": _FORMAT_VERSION, "check": _check(result), "result": result}
    with private_file(make_private(folder) / f"{key}.json") as draft:
        draft.write_text(json.dumps(stored), "ascii")


def _check(result: object) -> str:
    return hashlib.sha256(json.dumps(result).encode()).hexdigest()


def _file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:  # whatever needs the file will say so
        return ""


@cache
def _program() -> list[str]:
    # The source too: a researcher who edits a method does not change the version.
    package = Path(miapp.__file__).parent
    sources = (
        p for name in ("decoding", "eeg", "evaluation") for p in package.glob(f"{name}/**/*.py")
    )
    files = [*sorted(sources), asset_path("prior.npz")]
    return [miapp.__version__, *map(version, _LIBRARIES), *map(_file_digest, files)]
