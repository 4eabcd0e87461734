"""The accuracy of `auto` on the real people, each with a prior made without them.

Run as `python -m tests.benchmarks.auto_accuracy [TABLE...]`, with MIAPP_TEST_DATA set.
"""

import os
import random
import sys
import tempfile
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from miapp.decoding.channels.sensorimotor import STRIP
from miapp.decoding.method_table import METHODS
from miapp.decoding.model import Trainer, train
from miapp.decoding.pooling import contribution, pool
from miapp.decoding.recipe import Recipe
from miapp.decoding.run_decoder import RunDecoder
from miapp.decoding.untrained import untrained_model
from miapp.eeg.caps import CAPS
from miapp.eeg.channels import SENSORIMOTOR, nearest
from miapp.eeg.filters import band_pass
from miapp.eeg.trials import Trials, cut_trials, lead_in_samples
from miapp.evaluation.calibration import calibrate
from miapp.evaluation.scores import score
from miapp.evaluation.stopping import EarlyStop
from miapp.formats.read import read_recording as read
from miapp.protocol.protocol import balanced_order
from miapp.study.people import find_files, open_study

RUNS = range(3)
EIGHT = CAPS["Motor cortex, 8 channels"]
MODES = {"frozen": {}, "following": {"follow": True}, "adapting": {"adapt": True}}


@dataclass(frozen=True)
class Person:
    trials: Trials
    auto: Recipe
    seed: int

    def on(self, channels):
        rows = [self.trials.channels.index(name) for name in channels]
        return replace(self.trials, data=self.trials.data[:, rows], channels=tuple(channels))


def people_and_priors(folder):
    files = find_files([Path(os.environ["MIAPP_TEST_DATA"]) / "eegmmidb"])
    study = {
        name: load() for name, load in open_study(files, {"T1": "left", "T2": "right"}).items()
    }
    parts = {name: contribution(trials) for name, trials in study.items()}
    for seed, (name, trials) in enumerate(study.items()):
        path = folder / f"without-{name}.npz"
        pool({other: part for other, part in parts.items() if other != name})[0].write(path)
        yield Person(trials, Recipe("auto", {"prior": str(path)}), seed)


def splits(trials, n_runs):
    if n_runs == 2:
        return [(trials.runs != run, trials.runs == run) for run in RUNS]
    return [(trials.runs == seen, trials.runs == unseen) for seen, unseen in permutations(RUNS, 2)]


def ours(trials, recipe, n_runs=2):
    trainer = Trainer(trials, recipe)
    parts = (map(np.flatnonzero, split) for split in splits(trials, n_runs))
    return np.mean([trainer.predict_held_out(a, b) == trials.labels[b] for a, b in parts])


def peer(trials, steps, n_runs=2):
    window = band_pass(trials.data.astype(float), 8, 30, trials.sfreq)[..., 400:880]  # 0.5-3.5 s
    covs, labels = Covariances("oas").transform(window), trials.labels
    pipeline = make_pipeline(*steps)
    parts = splits(trials, n_runs)
    return np.mean([pipeline.fit(covs[a], labels[a]).score(covs[b], labels[b]) for a, b in parts])


def live(model, run, mode, *, rest=None, shuffle=None, on_rest=False):
    decoder = RunDecoder(model, run.channels, run.sfreq, on_rest=on_rest, **MODES[mode])
    if rest is not None:
        decoder.realign(rest)
    order = range(len(run)) if shuffle is None else shuffle.permutation(len(run))
    decided = [decoder.finish(run.data[i], run.labels[i]).argmax() for i in order]
    return np.mean(np.array(model.classes)[decided] == run.labels[order])


def both_orders(model, run, mode, rest, rng):
    ordered = live(model, run, mode, rest=rest)
    return ordered, ordered if mode == "frozen" else live(model, run, mode, rest=rest, shuffle=rng)


def baseline(run):
    """The data have no baseline, so 20 s are joined from the rests before the run's cues."""
    return np.hstack(list(run.data[:10, :, : lead_in_samples(run.sfreq)]))


def next_day(run, rng):
    """Gains of about ±25%, up to 30% of a neighbour in each channel, and one flat electrode."""
    names = run.channels
    mixing = np.eye(len(names))
    for row, name in enumerate(names):
        neighbour = names.index(rng.choice(nearest(name, names)[1:5]))
        mixing[row] += rng.uniform(0, 0.3) * (np.eye(len(names))[neighbour] - mixing[row])
    mixing *= rng.lognormal(0, 0.25, (len(names), 1))
    mixing[names.index(rng.choice(SENSORIMOTOR))] = 0
    return replace(run, data=(mixing @ run.data).astype(np.float32))


def percent(values):
    return f"{100 * np.mean(values):.1f}%"


def paired(first, second):
    differences = 100 * (np.array(first) - second)
    half = stats.t.ppf(0.975, len(differences) - 1) * stats.sem(differences)
    mean = differences.mean()
    return f"{mean:+.1f} ({mean - half:+.1f} to {mean + half:+.1f})"


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def beside_peers(people):
    header("Case", "`auto`", "Without prior", "CSP + LDA", "Tangent + LR", "`auto` less tangent")
    cases = [("30 trials", SENSORIMOTOR, 2), ("15 trials", SENSORIMOTOR, 1)]
    cases += [("30 trials, 8 channels", EIGHT, 2), ("30 trials, C3 Cz C4", ("C3", "Cz", "C4"), 2)]
    for case, cap, n in cases:
        auto = [ours(p.on(cap), p.auto, n) for p in people]
        alone = [ours(p.on(cap), Recipe("auto", {"prior": "none"}), n) for p in people]
        csp = [peer(p.on(cap), (CSP(4), LinearDiscriminantAnalysis()), n) for p in people]
        tangent = [peer(p.on(cap), (TangentSpace(), LogisticRegression()), n) for p in people]
        row(case, *map(percent, (auto, alone, csp, tangent)), paired(auto, tangent))


def methods(people):
    header("Method", "30 trials", "`auto` less that")
    auto = [ours(p.trials, p.auto) for p in people]
    for name in METHODS:
        if name != "auto":
            other = [ours(p.trials, Recipe(name)) for p in people]
            row(f"`{name}`", percent(other), paired(auto, other))


def others(people):
    """Recordings that the prior does not cover."""
    data, names = Path(os.environ["MIAPP_TEST_DATA"]), ("auto", "riemann", "csp-svm")
    header("Recording", "Trials", *(f"`{name}`" for name in names))
    cases = {"Graz sample, 4 unnamed channels": cut_trials([read(data / "formats/graz.gdf")])}
    hands, both = {"T1": "left", "T2": "right"}, {"T1": "fists", "T2": "feet"}
    for who in ("S007", "S062"):
        folders = (data / "eegmmidb" / who, data / "eegmmidb-fists-feet" / who)
        one, two = ([read(path) for path in sorted(f.glob("*.edf"))] for f in folders)
        cases[f"{who}, fists and feet"] = cut_trials(two, both)
        cases[f"{who}, four classes"] = cut_trials(one + two, [hands] * 3 + [both] * 3)
    for case, trials in cases.items():
        scores = (calibrate(trials, Recipe(name)).score for name in names)
        row(case, str(len(trials)), *(percent(result.accuracy) for result in scores))


def _runs_and_models(person):
    trials = person.on(STRIP)
    return [(trials.subset(b), train(trials.subset(a), person.auto)) for a, b in splits(trials, 2)]


def live_use(people):
    header("Start", "Baseline", "Between trials", "In order", "Shuffled")
    cases = {}
    for person in people:
        whole, rng = person.on(STRIP), np.random.default_rng(person.seed)
        fresh = untrained_model(STRIP, whole.sfreq, whole.classes, whole.imagery_s, person.auto)
        for run, model in _runs_and_models(person):
            starts = [("30 trials", model, run, False, mode) for mode in MODES]
            starts += [("Prior, each run of 15", fresh, run, True, "frozen")]
            starts += [("Prior, each run of 15", fresh, run, False, "following")]
            if run.runs[0] == 0:
                starts += [
                    ("Prior, all 45 trials", fresh, whole, True, mode) for mode in list(MODES)[1:]
                ]
            for name, start, tested, rests, mode in starts:
                results = both_orders(start, tested, mode, baseline(tested) if rests else None, rng)
                cases.setdefault((name, "yes" if rests else "no", mode), []).append(results)
    for case, results in cases.items():
        row(*case, *map(percent, np.transpose(results)))


def shift(people):
    header("Next day", "In order", "Shuffled", "Shuffled less the same day")
    same, cases = [], {}
    for person in people:
        rng = np.random.default_rng(person.seed)
        for run, model in _runs_and_models(person):
            same.append(live(model, run, "frozen"))
            for moved in (next_day(run, rng) for _ in range(2)):
                for rest in (None, baseline(moved)):
                    for mode in ("frozen", "following"):
                        name = f"{'No b' if rest is None else 'B'}aseline, {mode}"
                        cases.setdefault(name, []).append(
                            both_orders(model, moved, mode, rest, rng)
                        )
    same = np.reshape(same, (len(people), -1)).mean(axis=1)
    for name, results in cases.items():
        ordered, mixed = np.reshape(results, (len(people), -1, 2)).mean(axis=1).T
        row(name, percent(ordered), percent(mixed), paired(mixed, same))


def one_hand(people):
    header("Gains", "Both hands", "Each hand alone", "Difference", "People who lose 10 points")
    for name, spread in (("As in training", 0.0), ("Within ±25%", 0.25)):
        rows = []
        for person in people:
            trials, rng = person.on(STRIP), np.random.default_rng(person.seed)
            models = [train(trials.subset(trials.runs == run), person.auto) for run in RUNS]
            correct = np.zeros(2)
            for seen, unseen in permutations(RUNS, 2):
                gains = rng.uniform(1 - spread, 1 + spread, (len(STRIP), 1)).astype(np.float32)
                run = trials.subset(trials.runs == unseen)
                run = replace(run, data=run.data * gains)
                correct[0] += len(run) * live(models[seen], run, "following")
                for own in (run.subset(run.labels == hand) for hand in run.classes):
                    correct[1] += len(own) * live(models[seen], own, "following", on_rest=True)
            rows.append(correct / (2 * len(trials)))
        both, alone = np.transpose(rows)
        row(name, percent(both), percent(alone), paired(alone, both), str(sum(both - alone >= 0.1)))


def null(people):
    header("Shuffles of the labels", "Mean accuracy", "Called above chance")
    scores = []
    for person in people:
        trials, rng = person.on(SENSORIMOTOR), np.random.default_rng(person.seed)
        trainer = Trainer(trials, person.auto)
        for _ in range(15):
            labels = rng.permutation(trials.labels)
            decide = trainer.with_labels(labels).predict_held_out
            decided = [decide(*map(np.flatnonzero, split)) for split in splits(trials, 2)]
            scores.append(
                score(labels, np.concatenate(decided), trials.classes, cross_validated=True)
            )
    accuracy, called = np.transpose([(s.accuracy, s.above_chance) for s in scores])
    row(str(len(scores)), percent(accuracy), percent(called))


def calibration_ended(trials, labels, recipe):
    rule = EarlyStop(recipe, trials.channels, trials.sfreq, trials.classes)
    for trial, label in zip(trials.data, labels, strict=True):
        if not rule.enough:
            rule.add(trial, label)
    return rule.enough, rule.score.above_chance, rule.n_trials


def stop(people):
    header("Cues", "Calibrations", "Ended early", "Called above chance", "Median trials if ended")
    real, unrelated = [], []
    for person in people:
        trials, rng = person.on(EIGHT), random.Random(person.seed)
        real.append(calibration_ended(trials, trials.labels, person.auto))
        for _ in range(10):
            cues = balanced_order(trials.classes, len(trials), rng)
            unrelated.append(calibration_ended(trials, cues, person.auto))
    for name, results in (("Real", real), ("Unrelated, in the app's order", unrelated)):
        ended, called, lengths = np.transpose(results)
        median = f"{np.median(lengths[ended > 0]):.0f}" if ended.any() else ""
        row(name, *map(str, (len(results), ended.sum(), called.sum())), median)


TABLES = {
    "peers": beside_peers,
    "live": live_use,
    "shift": shift,
    "one-hand": one_hand,
    "methods": methods,
    "others": others,
    "null": null,
    "stop": stop,
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        everyone = list(people_and_priors(Path(folder)))
        for table in sys.argv[1:] or TABLES:
            TABLES[table](everyone)
