"""The hand under faults of the signal, in someone idle, and on clean recordings.

Parts: cued_rest, with_feedback, clean, faults, other_caps. Each of the 18 is left out of their own
prior, and a withheld try counts as a miss.
"""

import random
import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import cycle
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

import miapp
from miapp.decoding.detection.examples import DetectionSet
from miapp.decoding.pooling import contribution, pool
from miapp.eeg.cues import find_cues
from tests import disturbances
from tests.benchmarks.detection import DATA, EVENTS, HANDS, cued, read

CUED_LABS = ("grasp-rest", "three-state", "five-weeks")
OTHER_CAPS = {
    250: ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"),
    500: ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4"),
}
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


def under_faults(model, run, rest, resting=RESTING, trying=TRYING):
    counts = defaultdict(list)
    tries = [(c.onset_s, c.label, c.duration_s) for c in find_cues(run, EVENTS)]
    for name, fault in trying.items():
        altered = disturbed(run, fault, [cue[0] for cue in tries])
        counts[f"trying, {name}"] = activated(cued(model, altered, tries)[CLEAN_TRIALS:])
    if rest is not None:
        minute = rest.data[:, : round(60 * rest.sfreq)]
        rest = replace(rest, data=np.hstack([minute, minute[:, ::-1], minute]))
        for name, fault in resting.items():
            altered = disturbed(rest, fault, CUES_S)
            for hands in (HANDS, HANDS[::-1]):
                found = cued(model, altered, zip(CUES_S.tolist(), cycle(hands), cycle([4.0])))
                counts[f"resting, {name}"] += activated(found[CLEAN_TRIALS:])
    return counts


@cache
def physionet():
    runs = {folder.name: read(folder) for folder in sorted((DATA / "eegmmidb").iterdir())}
    return runs, {name: contribution(miapp.cut_trials(own, EVENTS)) for name, own in runs.items()}


def on_cap(run, sfreq):
    if sfreq is None:
        return run
    data = run.data[[run.channels.index(name) for name in OTHER_CAPS[sfreq]]]
    data = resample_poly(data, sfreq, round(run.sfreq), axis=1)
    data += 0.3 * np.random.default_rng(0).standard_normal(data.shape)  # the amplifier's noise
    return replace(run, data=data.astype(np.float32), channels=OTHER_CAPS[sfreq], sfreq=sfreq)


def folds(tested, sfreq=None):
    """Each person's model, the run that it has not seen, and their minute of rest."""
    runs, parts = physionet()
    for name, own in runs.items():
        path = DATA / f"eegmmidb-rest/{name}R01.edf"
        rest = on_cap(miapp.read_recording(path), sfreq) if path.exists() else None
        own = [on_cap(run, sfreq) for run in own]
        with tempfile.TemporaryDirectory() as folder:
            others = {other: part for other, part in parts.items() if other != name}
            pool(others)[0].write(Path(folder, "prior.npz"))
            recipe = miapp.Recipe("auto", {"prior": f"{folder}/prior.npz"})
            for n in tested:
                trials = miapp.cut_trials(own[:n] + own[n + 1 :], EVENTS)
                yield miapp.calibrate(trials, recipe).model, own[n], rest


def report(results):
    """`results` are each fold's values by measure."""
    pooled = defaultdict(list)
    for found in results:
        for key, values in found.items():
            pooled[key] += values
    for key, values in pooled.items():
        figure = f"{np.median(values):.2f} s" if key == "latency" else f"{np.mean(values):.1%}"
        print(f"{key}: {figure} of {len(values)}")


def clean():
    rng = random.Random(0)
    report(
        on_clean_run(model, run, rng) | {"idle": idle(model, rest, 4.1) if rest else []}
        for model, run, rest in folds((0, 1, 2))
    )


def faults():
    report(under_faults(*fold) for fold in folds((2,)))


def other_caps():
    control = {"control": disturbances.control}
    resting, trying = control | disturbances.RESTING, control | disturbances.TRYING
    for sfreq, cap in OTHER_CAPS.items():
        print(f"{' '.join(cap)} at {sfreq} Hz")
        report(under_faults(*fold, resting, trying) for fold in folds((2,), sfreq))


def cued_rest():
    means = []
    for lab in CUED_LABS:
        rates = []
        for person in sorted((DATA / "labs" / lab).iterdir()):
            trials, name = miapp.cut_trials(read(person)), f"{lab}/{person.name}"
            result = miapp.evaluate(trials, miapp.Recipe("auto"))
            found, data = result.detection, DetectionSet(trials)
            withheld = np.mean([data[n].withheld is not None for n in range(len(data))])
            hits = found.hit_rate * (1 - withheld)
            rates.append((hits, found.false_rate, withheld))
            print(
                f"{name}: {_rates(rates[-1])}, "
                f"latency {found.median_latency_s:.2f} s, accuracy {result.score.accuracy:.1%}"
            )
        means.append(np.mean(rates, axis=0))
    print(f"The mean of the labs: {_rates(np.mean(means, axis=0))}")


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


if __name__ == "__main__":
    for part in sys.argv[1:] or ("cued_rest", "with_feedback", "clean", "faults", "other_caps"):
        globals()[part]()
