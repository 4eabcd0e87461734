"""Whatever a therapist does, in whatever order, the record stays true.

After each step, every figure is set against a recount from the files by pyxdf alone.
"""

import hashlib
import json
import os
import random
import re
from collections import Counter
from contextlib import suppress
from copy import deepcopy
from dataclasses import asdict, dataclass
from datetime import date

import pyxdf

from miapp.errors import MiappError
from miapp.reports.course import course
from miapp.session.visit import starting, training_plans
from miapp.session.visit.recovery import recover_runs
from miapp.storage.backup.archive import back_up, restore
from miapp.storage.record import history
from miapp.storage.record.registry import Registry
from tests.session.clinic import FEET, HANDS, LAB, SIMULATOR, Clinic

N_SEEDS, N_STEPS = int(os.environ.get("MIAPP_SEEDS", 2)), 45
STEPS = {
    **{"connect": 3, "practise": 1, "calibrate": 5, "train": 5, "feedback": 7, "change_method": 1},
    **{"change_protocol": 1, "switch_patient": 2, "pass_midnight": 2, "set_aside": 2, "move": 3},
    **{"bring_back": 1, "lose_a_file": 1, "cut_a_file": 1, "back_up": 1, "restore": 1, "crash": 1},
}


@dataclass
class Truth:
    """What the test itself knows of a run."""

    patient: str
    day: date
    kind: str
    practice: bool
    sham: bool
    classes: tuple
    trials: list  # those that its file holds
    digest: str | None  # None while its file is lost
    aside: bool = False
    damaged: bool = False


def logged_trials(path):
    (log,) = pyxdf.load_xdf(str(path), select_streams=4)[0]
    entries = [json.loads(text) for (text,) in log["time_series"]]
    return [entry for entry in entries if entry["kind"] == "trial"]


def digest(path):
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.exists() else None


class Therapist(Clinic):
    def __init__(self, folder, monkeypatch, seed):
        super().__init__(folder / "data", monkeypatch)
        self.rng, self.rig.rng, self.backup = (
            random.Random(seed),
            random.Random(seed),
            folder / "b.zip",
        )
        self.runs, self.backed_up, self.taken = {}, None, Counter()
        self.deck = ["back_up", "feedback", "train", "calibrate"]  # taken from the end

    def step(self):
        """From a shuffled deck, so that even a short sequence holds every kind."""
        if not self.deck:
            self.deck = self.rng.sample(list(STEPS), sum(STEPS.values()), counts=STEPS.values())
        name = self.deck.pop()
        with suppress(MiappError):  # a refusal must leave the record true as well
            getattr(self, f"do_{name}")()
            self.taken[name] += 1
        return name

    def do_connect(self):
        self.visit.connect(LAB)

    def do_practise(self):
        self.visit.connect(SIMULATOR)
        self.do_calibrate()

    def do_calibrate(self):
        self._note(self.calibrate())

    def do_train(self):
        if plan := training_plans.plan_after_feedback(self.visit):
            self.visit.learning.train_here(plan)
        else:
            self.train()

    def do_feedback(self):
        sham = self.rng.random() < 0.3
        run = self._note(self.give_feedback(sham=sham), sham)
        for learnt in map(self.runs.get, self.visit.learning.record.basis.learnt):
            assert (learnt.patient, learnt.aside) == (run.patient, False)
            assert run.practice or not learnt.practice

    def do_change_method(self):
        self.visit.prefer(method=self.rng.choice(["csp-svm", "auto", "riemann"]))

    def do_change_protocol(self):
        self.visit.prefer(protocol=asdict(self.rng.choice([HANDS, FEET])))

    def do_switch_patient(self):
        self.choose(self.rng.choice(self.patients))

    def do_pass_midnight(self):
        self.next_day()

    def do_set_aside(self):
        run_id, run = self._any_run(lambda run: not run.aside)
        history.set_aside(self.registry, run_id, "A slip")
        run.aside = True

    def do_bring_back(self):
        run_id, run = self._any_run(lambda run: run.aside)
        history.bring_back(self.registry, run_id, "No slip")
        run.aside = False

    def do_move(self):
        (run_id, run), patient = self._any_run(), self.rng.choice(self.patients)
        visit = self.rng.choice([None, *self.registry.visits(patient.id)])
        history.move(self.registry, run_id, patient.id, visit and visit.id, "A slip")
        run.patient, run.day = patient.id, visit.started.date() if visit else run.day

    def do_lose_a_file(self):
        run_id, run = self._any_run(lambda run: run.digest)
        self.registry.run(run_id).path.unlink()
        run.digest, run.trials, run.damaged = None, [], True

    def do_cut_a_file(self):
        run_id, run = self._any_run(lambda run: not run.damaged and len(run.trials) > 5)
        self._cut(self.registry.run(run_id).path, run)
        run.damaged = True

    def do_back_up(self):
        back_up(self.registry, self.backup)
        self.backed_up = deepcopy(self.runs)

    def do_restore(self):
        if self.backed_up is None:
            raise MiappError("No backup.", "")
        aside = restore(self.registry, self.backup)
        kept = {digest(path) for path in aside.rglob("*.xdf")}
        assert {run.digest for run in self.runs.values()} - {None} <= kept
        self.runs = deepcopy(self.backed_up)
        self._start_again()

    def do_crash(self):
        starting.start_calibration(self.visit)
        record = self.visit.run_record
        self._cut(record.path, self._note(record))
        self._start_again()
        assert [run.id for run in recover_runs(self.registry)] == [record.id]

    def check(self):
        for patient in self.patients:
            stored = self.registry.all_runs(patient.id, aside_too=True)
            mine = {key for key, run in self.runs.items() if run.patient == patient.id}
            assert {run.id for run in stored} == mine
            for run in stored:
                truth = self.runs[run.id]
                assert digest(run.path) == truth.digest
                assert run.path.is_relative_to(self.registry.patient_folder(patient.id))
                assert self.registry.visit(run.visit_id).started.date() == truth.day
            assert self.registry.preferences(patient.id).device == "Lab"
            for model in self.registry.models(patient.id):
                learnt = [self.runs[key] for key in model.basis.learnt]
                kinds = {(r.patient, r.aside, r.practice, r.classes) for r in learnt}
                assert kinds == {(patient.id, False, model.practice, learnt[0].classes)}
            rows = {row["visit"]: row for row in course(self.registry, patient).visits}
            for visit in self.registry.visits(patient.id):
                runs = {r.number: self.runs[r.id] for r in stored if r.visit_id == visit.id}
                runs = {number: run for number, run in runs.items() if not run.aside}
                assert (visit.number in rows) == bool(runs)
                if runs:
                    check_visit(rows[visit.number], runs)

    def _note(self, record, sham=False):
        self.runs[record.id] = Truth(
            *(self.visit.patient.id, self.time.date(), record.kind),
            *(self.rig.amplifier is SIMULATOR, sham, self.visit.protocol.classes),
            *(logged_trials(record.path), digest(record.path)),
        )
        return self.runs[record.id]

    def _cut(self, path, run):
        """Just after the entry of one of its trials."""
        data, count = path.read_bytes(), self.rng.randrange(2, 5)
        entries = [found.start() for found in re.finditer(rb'{"kind": ?"trial"', data)]
        text = json.JSONDecoder().raw_decode(data[entries[count - 1] :].decode("latin-1"))
        path.write_bytes(data[: entries[count - 1] + text[1]])
        run.digest, run.trials = digest(path), logged_trials(path)
        assert len(run.trials) == count

    def _any_run(self, wanted=lambda run: True):
        if not (found := [(key, run) for key, run in self.runs.items() if wanted(run)]):
            raise MiappError("No such run.", "")
        return self.rng.choice(found)

    def _start_again(self):
        patient, self.visit = self.visit.patient, None
        self.registry = Registry(self.registry.folder, lambda: self.time)
        self.choose(patient)


def check_visit(row, runs):
    named = {number for number in runs if any(f"Run {number} " in p for p in row["problems"])}
    assert named == {number for number, run in runs.items() if run.damaged}
    assert row["practice"] == all(run.practice for run in runs.values())
    runs = {n: run for n, run in runs.items() if run.practice == row["practice"] and run.trials}
    assert row["trials"] == sum(len(run.trials) for run in runs.values())
    given = [number for number, run in runs.items() if run.kind == "feedback"]
    assert row["activations"] == sum(bool(t["shown"]) for n in given for t in runs[n].trials)
    lives = [figure for figure in row["figures"] if figure["kind"] == "live"]
    assert sorted(run["run"] for figure in lives for run in figure["runs"]) == given
    for figure in lives:
        own = [runs[run["run"]] for run in figure["runs"]]
        assert {(run.sham, run.classes, run.practice) for run in own} == {
            (figure["feedback"] == "sham", tuple(figure["classes"]), figure["practice"])
        }
        trials = [trial for run in own for trial in run.trials]
        good = [trial for trial in trials if not trial["spoiled"]]
        tries, rests = ([t for t in good if (t["label"] == "rest") is so] for so in (False, True))
        assert sum(figure["left_out"].values()) == len(trials) - len(good)
        for keys, some in ((("hits", "tries"), tries), (("false_activations", "rests"), rests)):
            assert [figure[key] or 0 for key in keys] == [
                sum(t["activated"] for t in some),
                len(some),
            ]
        correct = sum(trial["predicted"] == trial["label"] for trial in tries)
        assert figure["accuracy"] == (correct / len(tries) if tries else None)
    if lives:
        assert (row["hits"], row["live_accuracy"]) == (lives[0]["hits"], lives[0]["accuracy"])
        assert (row["feedback"] == "sham") == all(runs[number].sham for number in given)
    if row["calibration_accuracy"] is not None:
        (estimate,) = [figure for figure in row["figures"] if figure["kind"] == "calibration"]
        assert {run["visit"] for run in estimate["runs"]} == {row["visit"]}
        assert estimate["practice"] == row["practice"]


def test_the_record_stays_true_through_any_sequence(tmp_path, monkeypatch):
    taken = Counter()
    for seed in range(N_SEEDS):
        (tmp_path / str(seed)).mkdir()
        therapist, steps = Therapist(tmp_path / str(seed), monkeypatch, seed), []
        try:
            for _ in range(N_STEPS):
                steps.append(therapist.step())
                therapist.check()
        except AssertionError as error:
            error.add_note(f"Seed {seed}, after {', '.join(steps)}")
            raise
        taken += therapist.taken
    assert set(taken) == set(STEPS) and taken["feedback"] >= 2 * N_SEEDS
