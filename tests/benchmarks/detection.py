"""Hits and false activations of the detector. Parts: people, labs, onlookers, motor."""

import os
import random
import sys
import tempfile
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np

import miapp
from miapp.acquisition.brain import kind_of_person, simulate_run
from miapp.decoding.pooling import contribution, pool
from miapp.eeg.cues import find_cues
from miapp.evaluation.stopping import DetectionStop
from miapp.storage.protocols import presets
from tests.rigging import as_calibrated

DATA = Path(os.environ.get("MIAPP_TEST_DATA", "."))
EVENTS = {"T1": "left", "T2": "right"}
HANDS = ("left", "right")


def read(folder):
    return [miapp.read_recording(path) for path in sorted(folder.iterdir())]


def cued(model, run, cues, **options):
    """Predictions for these (onset_s, label, duration_s), in place of the run's own."""
    events = tuple(miapp.Event(*cue) for cue in cues)
    return miapp.predict_recording(model, replace(run, events=events), **options)


def on_one_run(model, run, rest, rng, difficulty):
    tries = [(c.onset_s, c.label, c.duration_s) for c in find_cues(run, EVENTS)]
    rests = [(c.onset_s, rng.choice(HANDS), c.duration_s) for c in find_cues(run, {"T0": "x"})]
    options = {"difficulty": difficulty}
    found = cued(model, run, tries, **options)
    # Among the tries, so that the detector follows the run's true rest and not its imagery.
    mixed = cued(model, run, sorted(tries + rests), **options)
    counts = {
        "hit": [p.activated for p in found],
        "false": [p.activated for p in mixed if p.onset_s in {cue[0] for cue in rests}],
        "latency": [p.activation_s for p in found if p.activated],
    }
    if difficulty == "normal":
        other = [(at, HANDS[label == "left"], length) for at, label, length in tries]
        longer = cued(model, run, [(at, label, length + 4) for at, label, length in tries])
        plain = [(2 + 4.1 * n, hand, 4.1) for n, hand in zip(range(14), cycle(HANDS))]
        counts |= {
            "wrong": [p.activated for p in cued(model, run, other)],
            "released": [(p.release_s or 9) <= 6.1 for p in longer if (p.activation_s or 9) <= 4.1],
            "plain": [p.activated for p in cued(model, rest, plain)] if rest else [],
        }
    return counts


def people():
    runs = {folder.name: read(folder) for folder in sorted((DATA / "eegmmidb").iterdir())}
    parts = {name: contribution(miapp.cut_trials(own, EVENTS)) for name, own in runs.items()}
    rows, rng = {name: [] for name in ("easy", "normal", "hard")}, random.Random(0)
    evaluations = []
    for name, own in runs.items():
        with tempfile.TemporaryDirectory() as folder:
            others = {other: part for other, part in parts.items() if other != name}
            pool(others)[0].write(Path(folder, "prior.npz"))
            recipe = miapp.Recipe("auto", {"prior": f"{folder}/prior.npz"})
            evaluations.append(miapp.evaluate(miapp.cut_trials(own, EVENTS), recipe))
            path = DATA / f"eegmmidb-rest/{name}R01.edf"
            rest = miapp.read_recording(path) if path.exists() else None
            folds = [
                (miapp.calibrate(miapp.cut_trials(own[:n] + own[n + 1 :], EVENTS), recipe), run)
                for n, run in enumerate(own)
            ]
            for difficulty, row in rows.items():
                found = [on_one_run(c.model, run, rest, rng, difficulty) for c, run in folds]
                row.append({key: [x for part in found for x in part[key]] for key in found[0]})
    for difficulty, row in rows.items():
        means = {key: np.mean([np.mean(r[key]) for r in row if r[key]]) for key in row[0]}
        means["latency"] = np.median([x for r in row for x in r["latency"]])
        print(difficulty, {key: round(float(value), 3) for key, value in means.items()})
    hits = np.array([np.mean(r["hit"]) for r in rows["normal"]])
    false = np.array([np.mean(r["false"]) for r in rows["normal"]])
    passing = np.array([e.detection.passes for e in evaluations])
    print(
        f"{passing.sum()} pass: hits {hits[passing].mean():.1%}, false {false[passing].mean():.1%}"
    )
    for key in ("hit_rate", "false_rate", "wrong_hand_rate"):
        print(f"evaluate's {key}: {np.mean([getattr(e.detection, key) for e in evaluations]):.1%}")
    print(f"Left against right: {np.mean([e.score.accuracy for e in evaluations]):.1%}")
    at_chance = np.array([not e.score.above_chance for e in evaluations])
    print(f"At chance for that: {at_chance.sum()}, of whom {(at_chance & passing).sum()} pass")


def labs():
    for lab in sorted((DATA / "labs").iterdir()):
        results = [
            miapp.evaluate(miapp.cut_trials(read(person)), miapp.Recipe("auto"))
            for person in sorted(lab.iterdir())
        ]
        found = [result.detection for result in results if result.detection]
        rates = [f"{d.hit_rate:.0%}/{d.false_rate:.0%}{'*' * d.passes}" for d in found]
        accuracy = np.mean([result.score.accuracy for result in results])
        print(f"{lab.name}: accuracy {accuracy:.1%}; hits/false, * passes: {' '.join(rates)}")


def motor():
    folders = [*sorted((DATA / "labs/grasp-rest").iterdir()), *sorted(DATA.glob("eegmmidb/S*"))]
    for folder in folders:
        trials = miapp.cut_trials(read(folder), EVENTS if folder.name[0] == "S" else None)
        result = miapp.calibrate(trials, miapp.Recipe("riemann"))
        print(folder.name, f"{result.score.accuracy:.0%}", result.motor.is_motor)


def onlookers(n_seeds=100):
    protocol, recipe, counts = presets()[0], miapp.Recipe("auto"), np.zeros(3, int)
    for seed in range(n_seeds):
        person = replace(kind_of_person("onlooker", 0), anatomy=seed, sfreq=125.0)
        timeline = protocol.timeline(
            HANDS, protocol.trials, random.Random(seed), protocol.catch_trials
        )
        run = simulate_run(person, timeline, seed)
        trials = as_calibrated(miapp.cut_trials([run]))
        stop = DetectionStop(recipe, trials.channels, trials.sfreq)
        early = any(
            stop.add(*trial) or stop.enough
            for trial in zip(trials.data, trials.labels, strict=True)
        )
        found = miapp.calibrate(trials, recipe).detection
        uncued = miapp.calibrate(trials.subset(trials.labels != "rest"), recipe).detection
        counts += (early or found.passes, early, uncued.passes)
    print(f"Of {n_seeds} onlookers, {counts[0]} pass ({counts[1]} ended early).")
    print(f"Without their catch trials, {counts[2]} pass.")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("people", "labs", "motor", "onlookers"):
        globals()[part]()
