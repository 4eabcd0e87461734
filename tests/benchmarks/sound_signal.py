"""The hand under faults of the signal, in someone idle, and on clean recordings.

Give names of people, such as S007 or three-state/P3, to measure those alone. Each of the 18 is
left out of their own prior. A withheld try counts as a miss.
"""

import random
import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np

import miapp
from miapp.decoding.pooling import contribution, pool
from miapp.eeg.cues import find_cues
from tests import disturbances
from tests.benchmarks.detection import DATA, EVENTS, HANDS, cued, read

CUED_LABS = ("grasp-rest", "three-state", "five-weeks")
CUES_S, CLEAN_TRIALS = 3.0 + 8.0 * np.arange(15), 3
RESTING = {
    "control": disturbances.control,
    **disturbances.RESTING,
    "startle": disturbances.startle,
    **disturbances.MORE_RESTING,
}
TRYING = {"control": disturbances.control, **disturbances.TRYING, **disturbances.MORE_TRYING}


def activated(predictions):
    return [p.activated for p in predictions]


def disturbed(run, fault, cues_s):
    scene = disturbances.Scene(run.data.astype(float), run.channels, run.sfreq, np.array(cues_s))
    return replace(run, data=fault(scene).astype(np.float32))


def idle(model, rest, length_s):
    """Cued back to back, for each hand in turn."""
    onsets = np.arange(2, rest.duration_s - length_s, length_s).tolist()
    orders = (zip(onsets, cycle(hands), cycle([length_s])) for hands in (HANDS, HANDS[::-1]))
    return [p.activated for cues in orders for p in cued(model, rest, cues)]


def on_clean_run(model, run, rng):
    tries = [(c.onset_s, c.label, c.duration_s) for c in find_cues(run, EVENTS)]
    rests = [(c.onset_s, rng.choice(HANDS), c.duration_s) for c in find_cues(run, {"T0": "x"})]
    other = [(at, HANDS[label == "left"], length) for at, label, length in tries]
    found, mixed = cued(model, run, tries), cued(model, run, sorted(tries + rests))
    return {
        "hits": activated(found),
        "false": [p.activated for p in mixed if p.onset_s in {cue[0] for cue in rests}],
        "latency": [p.activation_s for p in found if p.activated],
        "wrong hand": activated(cued(model, run, other)),
        "left against right": [p.predicted == p.label for p in found],
        "withheld": [p.withheld is not None for p in found],
    }


def under_faults(model, run, rest):
    counts = defaultdict(list)
    tries = [(c.onset_s, c.label, c.duration_s) for c in find_cues(run, EVENTS)]
    for name, fault in TRYING.items():
        altered = disturbed(run, fault, [cue[0] for cue in tries])
        counts[f"trying, {name}"] = activated(cued(model, altered, tries)[CLEAN_TRIALS:])
    if rest is not None:
        minute = rest.data[:, : round(60 * rest.sfreq)]
        rest = replace(rest, data=np.hstack([minute, minute[:, ::-1], minute]))
        for name, fault in RESTING.items():
            altered = disturbed(rest, fault, CUES_S)
            for hands in (HANDS, HANDS[::-1]):
                found = cued(model, altered, zip(CUES_S.tolist(), cycle(hands), cycle([4.0])))
                counts[f"resting, {name}"] += activated(found[CLEAN_TRIALS:])
    return counts


def physionet(is_wanted):
    runs = {folder.name: read(folder) for folder in sorted((DATA / "eegmmidb").iterdir())}
    parts = {name: contribution(miapp.cut_trials(own, EVENTS)) for name, own in runs.items()}
    counts = defaultdict(list)
    for name in filter(is_wanted, runs):
        own, path, rng = runs[name], DATA / f"eegmmidb-rest/{name}R01.edf", random.Random(name)
        rest = miapp.read_recording(path) if path.exists() else None
        with tempfile.TemporaryDirectory() as folder:
            others = {other: part for other, part in parts.items() if other != name}
            pool(others)[0].write(Path(folder, "prior.npz"))
            recipe = miapp.Recipe("auto", {"prior": f"{folder}/prior.npz"})
            for n, run in enumerate(own):
                model = miapp.calibrate(
                    miapp.cut_trials(own[:n] + own[n + 1 :], EVENTS), recipe
                ).model
                found = on_clean_run(model, run, rng)
                found["idle"] = idle(model, rest, 4.1) if rest else []
                if run is own[-1]:
                    found |= under_faults(model, run, rest)
                for key, values in found.items():
                    counts[key] += values
    print(f"PhysioNet, median latency: {np.median(counts.pop('latency')):.2f} s")
    for key, values in counts.items():
        print(f"PhysioNet, {key}: {np.mean(values):.1%} ({sum(values)} of {len(values)})")


def cued_rest(is_wanted):
    means = []
    for lab in CUED_LABS:
        rates = []
        for person in sorted((DATA / "labs" / lab).iterdir()):
            if is_wanted(f"{lab}/{person.name}"):
                trials = miapp.cut_trials(read(person))
                result = miapp.evaluate(trials, miapp.Recipe("auto"))
                found = result.detection
                withheld = 1 - (found.tries + found.rests) / len(trials)
                hits = found.hits / np.sum(trials.labels != "rest")
                rates.append((hits, found.false_rate, withheld))
                print(
                    f"{lab}/{person.name}: {_rates(rates[-1])}, {result.score.accuracy:.1%} right"
                )
        means += [np.mean(rates, axis=0)] if rates else []
    if means:
        print(f"Cued rest, the mean of {len(means)} labs: {_rates(np.mean(means, axis=0))}")


def _rates(rates):
    return "{:.1%} hits, {:.1%} false, {:.1%} withheld".format(*rates)


def with_feedback():
    folder = DATA / "labs/with-feedback/P2"
    runs = [miapp.read_recording(path) for path in sorted(folder.glob("a-*"))]
    model = miapp.calibrate(miapp.cut_trials(runs), miapp.Recipe("auto")).model
    rests = [miapp.read_recording(path) for path in sorted(folder.glob("rest-*"))]
    for length_s in (4.0, model.imagery_s):
        found = [x for rest in rests for x in idle(model, rest, length_s)]
        print(f"with-feedback, idle for {length_s:.0f} s: {np.mean(found):.1%} of {len(found)}")


def main(names):
    def is_wanted(name):
        return not names or name in names

    if not names or any(name.startswith("S") for name in names):
        physionet(is_wanted)
    cued_rest(is_wanted)
    if is_wanted("with-feedback/P2"):
        with_feedback()


if __name__ == "__main__":
    main(sys.argv[1:])
