"""Describes what programs may rely on: Python names, commands' flags, and JSON keys.

At a release, keep the description beside the earlier ones, and never change those:

    MIAPP_PIN=tests/released/VERSION.json packaging/test tests/released
"""

import argparse
import contextlib
import inspect
import io
import json
import random
import subprocess
import sys
import zipfile
from pathlib import Path

import miapp
from miapp.acquisition.brain import simulate_run
from miapp.cli.main import _parser, main
from miapp.storage.backup.archive import restore
from miapp.storage.record.allocation import enrol
from miapp.storage.record.registry import Registry
from tests.rigging import GIFTED, SHORT, write_edf

EVENTS = {"T1": "left", "T2": "right"}
_MAPPING = ("--events", "T1=left,T2=right")
_FIXTURE = Path(__file__).parent.parent / "fixtures" / "0.1.zip"


def parameters(function):
    """`*name` can only be given by name, and `name=` may be left out."""
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    ]


def members(kind):
    """Fields, properties and methods, without those that a library gives it."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("miapp")]
    names = {name for base in ours for name in vars(base)}
    names |= set(getattr(kind, "__dataclass_fields__", ()))
    return sorted(name for name in names if not name.startswith(("_", "set_")))


def signatures():
    found = {}
    for name in miapp.__all__:
        found[name] = parameters(thing := getattr(miapp, name))
        for member in members(thing) if inspect.isclass(thing) else ():
            if inspect.isfunction(method := getattr(thing, member, None)):
                found[f"{name}.{member}"] = parameters(method)
    return found


def write_study(folder):
    for person in (1, 2):
        for run in (1, 2):
            timeline = SHORT.timeline(SHORT.classes, 12, random.Random(run))
            recording = simulate_run(GIFTED, timeline, 10 * person + run)
            write_edf(folder / f"study/S{person}/run{run}.edf", recording)
    return sorted(folder.glob("study/S1/*.edf"))


def fields(runs):
    """Of the public classes, and of what the public functions return."""
    recordings = [miapp.read_recording(run) for run in runs]
    trials, recipe = miapp.cut_trials(recordings, EVENTS), miapp.Recipe("csp-svm")
    calibration, evaluation = miapp.calibrate(trials, recipe), miapp.evaluate(trials, recipe)
    study, computing = {"S1": lambda: trials}, miapp.Computing(jobs=1)
    returned = {
        "calibrate()": calibration,
        "calibrate().model": calibration.model,
        "calibrate().score": calibration.score,
        "evaluate()": evaluation,
        "evaluate().main": evaluation.main,
        "evaluate().course": evaluation.course,
        "predict_recording()": miapp.predict_recording(calibration.model, recordings[0], EVENTS)[0],
        "rhythms()": miapp.rhythms(trials),
        "compare()": miapp.compare(study, {"csp-svm": recipe}, computing=computing),
    }
    fitted = recipe.estimator(trials.sfreq, trials.tmin, trials.channels)
    fitted.fit(trials.data, trials.labels)
    public = {name: getattr(miapp, name) for name in miapp.__all__}
    return (
        {name: members(kind) for name, kind in public.items() if inspect.isclass(kind)}
        | {name: members(type(value)) for name, value in returned.items()}
        | {"CspSvm().fit()": sorted(name for name in vars(fitted) if name.endswith("_"))}
    )


def flags():
    """With the choices of those that have some. A `!` marks what must be given."""

    def described(parser):
        found = []
        for action in parser._actions:
            if not isinstance(action, argparse._SubParsersAction):
                for name in action.option_strings or [action.metavar]:
                    found += [name, *(f"{name}={choice}" for choice in action.choices or ())]
                    found += [f"{name}!"] if action.required and action.nargs != "*" else []
        return sorted(found)

    (commands,) = _parser()._subparsers._group_actions
    return {"": described(_parser())} | {n: described(p) for n, p in commands.choices.items()}


def key_paths(value, path=""):
    """Such as `trials[].probabilities.left`."""
    if isinstance(value, list):
        return {found for item in value for found in key_paths(item, f"{path}[]")}
    if not isinstance(value, dict):
        return set()
    paths = {f"{path}.{key}".lstrip("."): item for key, item in value.items()}
    return set(paths).union(*(key_paths(item, own) for own, item in paths.items()))


def json_keys(folder, runs):
    with zipfile.ZipFile(_FIXTURE) as archive:
        archive.extract("backup.zip", folder)
    restore(clinic := Registry(folder / "clinic"), folder / "backup.zip")
    enrol(clinic, "Pilot", clinic.patient("王-01").id)
    (protocol := folder / "short.toml").write_text(
        "trials = 16\nfeedback_trials = 6\nfixation_s = 1\nimagery_s = 3\nrelax_s = 1"
    )
    study, model, method = folder / "study", folder / "m.mimodel", ("--method", "csp-svm")
    here = {
        "inspect": [runs[0]],
        "inspect folder": [runs[0].parent],
        "evaluate": [*runs, *_MAPPING, *method, "--permutations", 19],
        "train": [*runs, *_MAPPING, "-o", model],
        "predict": [model, study / "S2/run1.edf", *_MAPPING],
        "compare": [study, *_MAPPING, "--methods", "csp-svm,riemann", "--jobs", 1],
        "methods": [],
        "prior": [study, *_MAPPING, "-o", folder / "prior.npz"],
        "export": [runs[0], "-o", folder / "run.fif"],
        "report": ["王-01", "-o", folder, "--data-dir", folder / "clinic"],
        "trial": ["Pilot", "-o", folder / "trial.zip", "--data-dir", folder / "clinic"],
    }
    apart = {
        "doctor": [],
        "simulate": ["--duration", 0.1],
        "replay": [runs[0], *_MAPPING, "--duration", 0.1],
        "demo": ["--auto", "--skill", 1, "--speed", 16, "--protocol", protocol, *method],
    }
    printed = {}
    for name, arguments in (here | apart).items():
        words = [name.split()[0], "--json", "--data-dir", folder / "data", *arguments]
        printed[name] = (_in_process if name in here else _in_child)(list(map(str, words)))
    return {name: sorted(key_paths(json.loads(text))) for name, text in printed.items()}


def _in_process(words):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(words) == 0
    return printed.getvalue()


def _in_child(words):
    done = subprocess.run([sys.executable, "-m", "miapp", *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def describe(folder):
    runs = write_study(folder)
    return {
        "signatures": signatures(),
        "fields": fields(runs),
        "flags": flags(),
        "json": json_keys(folder, runs),
    }
