"""Whatever happens at whatever moment of a visit, the trigger and the record keep their rules.

The conductor, stimulator, serial line, sham and registry are real. What ought to be so is worked
out here from the steps alone, and what was so is taken from the receiver's side of the line.
"""

import os
import random
from collections import Counter
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import timedelta
from functools import partial
from itertools import pairwise
from types import SimpleNamespace

import pytest

from miapp.errors import MiappError
from miapp.protocol.course_plan import CoursePlan
from miapp.session.rig.arming import Arming
from miapp.session.visit.conductor import Conductor, State
from miapp.session.visit.recovery import recover_runs
from miapp.session.visit.starting import Override
from miapp.session.visit.visit import Visit
from miapp.stimulus import messages
from miapp.storage.backup.archive import back_up, restore
from miapp.storage.record import allocation
from miapp.storage.record.pulses import pulses
from miapp.storage.record.records import RunKind
from miapp.storage.record.registry import Registry
from miapp.storage.record.wellbeing import save_adverse_event
from tests.session.bedside import BedsideRig, Device, SteppedRun
from tests.session.clinic import HANDS, Clinic, amplifier

N_SEEDS, N_STEPS = int(os.environ.get("MIAPP_SEEDS", 2)), 1000
TICK_S = 0.125
PLAN = CoursePlan(runs=20, rest_s=5, minutes=180)
STEPS = {
    **{"wait": 40, "wait_for_a_pulse": 70, "carry_on": 70, "arm": 10, "start": 5, "go_on": 10},
    **{"skip": 10, "end": 2, "calibrate": 1},
    **{"error": 5, "escape": 4, "pause_key": 6, "disarm": 2, "answer": 6, "adverse_event": 2},
    **{"dialog": 4, "leave_page": 2, "run_hangs": 6, "window_hangs": 3, "screen_dies": 1},
    **{"connect": 4, "practise": 2, "drop_out": 2, "electrode_dies": 2, "change_patient": 4},
    **{"receiver_goes_quiet": 2, "unplug": 2, "crash": 5, "back_up": 1, "restore": 1},
    **{"enrol": 1, "tick_sham": 2, "pass_midnight": 1},
}
RESTS = (State.RESTING, State.HELD)


class Ward:
    def __init__(self, folder, monkeypatch, seed):
        self.rng, self.now, self.taken, self.deck = random.Random(seed), 0.0, Counter(), []
        clinic = Clinic(folder / "data", monkeypatch, replace(HANDS, feedback_catch_trials=2))
        for patient in clinic.patients:
            clinic.choose(patient)
            clinic.calibrate()
            clinic.train()
            clinic.visit.prefer(plan=asdict(PLAN), adapt=False)
        self.folder, self.patients, self.began = (
            clinic.registry.folder,
            clinic.patients,
            clinic.time,
        )
        self.backup, self.days = folder / "backup.zip", 0
        self.device, self.lsl_trigger = Device(lambda: self.now, self._check_line), 0.0
        outlet = SimpleNamespace(push_sample=self._take_sample)
        monkeypatch.setattr("serial.Serial", self.device)
        monkeypatch.setattr("pylsl.StreamOutlet", lambda info: outlet)
        monkeypatch.setattr("miapp.session.visit.starting.Run", self._begin_run)
        seeded = SimpleNamespace(Random=lambda: random.Random(self.rng.random()))
        monkeypatch.setattr("miapp.session.visit.next_run.random", seeded)
        monkeypatch.setattr("miapp.session.feedback.sham.random", seeded)
        monkeypatch.setattr(allocation, "_new_block", lambda: ["sham", "real"])
        self.arming = None  # the one that ought to hold
        self.is_held = False  # no run ought to begin by itself
        self.can_stop = self.is_attended = True
        self.armings = []  # of each pulse that the device saw
        self.last_run = None  # that gave a pulse, and the number of its first
        self.crashed_in, self.restarts = set(), []
        self.facts, self.arms = Counter(), {}
        self.sham_pulses, self.checked = 0, None
        self._open_app(self.patients[0])
        back_up(self.registry, self.backup)

    @property
    def visit(self):
        return self.conductor.visit

    @property
    def run(self):
        return self.visit.run if self.visit.is_recording else None

    def step(self):
        """From a shuffled deck, so that every sequence holds every kind."""
        if not self.deck:
            self.deck = self.rng.sample(list(STEPS), sum(STEPS.values()), counts=STEPS.values())
        name = self.deck.pop()
        with suppress(MiappError):  # a refusal must keep the rules as well
            getattr(self, f"do_{name}")()
            self.taken[name] += 1
        self._pass(TICK_S)
        return name

    def do_wait(self):
        self._pass(self.rng.uniform(0, 1.5))

    def do_wait_for_a_pulse(self):
        """So that the next step falls into one, or else into a rest."""
        for _ in range(40):
            if self.run is not None and not self.device.is_on:
                self._pass(TICK_S)

    def do_carry_on(self):
        self.do_arm()
        self.do_start()
        self.do_go_on()

    def do_arm(self):
        if self.rig.stimulator.armed is None:
            grounds = self.conductor.grounds()
            arming = Arming(
                labels=self.rng.choice([("left",), ("left", "right")]),
                threshold=0.75,
                longest_s=self.rng.choice([0.5, 1, 10]),
                rest_s=self.rng.choice([1, 1, 1, 1, 3, 12]),
                port="device",
                is_test=self.rig.amplifier.description.is_practice,
            )
            self.conductor.arm(arming, grounds)
            self.arming, self.armed_for_sham = arming, grounds.is_sham

    def do_start(self):
        if not self.conductor.is_under_way:
            self.visit.learning.use_last_model()
            self.is_held = False
            self.conductor.start_feedback(Override("A test", self.conductor.grounds()))

    def do_calibrate(self):
        self._cut_the_run()
        self.arming, self.is_held = None, False
        self.conductor.start_calibration()

    def do_go_on(self):
        self.is_held = self.is_held and self.conductor.state not in RESTS
        is_asked = self.conductor.needs_override
        self.conductor.go_on(Override("A test", self.conductor.grounds()) if is_asked else None)

    def do_skip(self):
        self.is_held = self.is_held and self.conductor.state not in RESTS
        self.conductor.skip()

    def do_end(self):
        self.conductor.end()

    def do_error(self):
        self.conductor.fault("There was an unexpected error.")
        self._must_stop()

    def do_escape(self):
        self.rig.window.watcher(messages.KeyPressed(messages.STOP))
        self._must_stop()

    def do_pause_key(self):
        self.is_held = self.is_held or self.conductor.state in RESTS
        self.rig.window.watcher(messages.KeyPressed(messages.TOGGLE_PAUSE))

    def do_screen_dies(self):
        self.is_held = self.is_held or self.conductor.state in RESTS
        self.rig.window.watcher(messages.Gone("The patient's screen has closed."))
        assert self.conductor.state is not State.RUNNING

    def do_disarm(self):
        self.conductor.disarm()
        self.arming = None
        assert not self.device.is_on and not self.lsl_trigger

    def do_answer(self):
        self._cut_the_run()
        if self.conductor.state in RESTS:
            question, answer = self.rng.choice(["pain", "tiredness"]), self.rng.randrange(5)
            self.conductor.answer(question, answer)
            self.is_held = self.is_held or answer >= 3
            if question == "pain" and answer >= 3:
                self.arming = None
            self._note_facts()

    def do_adverse_event(self):
        self.conductor.see_to_the_patient()
        self._must_stop()
        save_adverse_event(self.registry, self.visit.entered(), "mild", f"At {self.now}")
        self._note_facts()

    def do_dialog(self):
        self.can_stop = False
        self.rig.stimulator.watch(operator_can_stop=False)
        self._pass(2)
        self.can_stop = True

    def do_leave_page(self):
        self.is_attended = False
        self._pass(6)
        self.is_attended = True

    def do_run_hangs(self):
        self._pass(self.rng.uniform(0.2, 2), run_hangs=True)

    def do_window_hangs(self):
        self._pass(3, window_hangs=True)
        self.can_stop = False
        self._pass(2, window_hangs=True)
        self.can_stop = True

    def do_connect(self, name="Lab", practice=False):
        self._cut_the_run()
        source = amplifier(name, practice=practice)
        source.speed, source.close = 1, lambda: None
        self._lose_arming()
        self.visit.connect(source)

    def do_practise(self):
        self.do_connect("Made-up EEG", practice=True)

    def do_drop_out(self):
        self.rig.amplifier.link += 1
        self._lose_arming()

    def do_electrode_dies(self):
        """In a rest, so that the next run meets an objection that nobody has overridden."""
        self._cut_the_run()
        if self.conductor.state is State.RESTING:
            buffer = self.rig.amplifier.buffer
            eeg, times = buffer.latest(1000)
            buffer.append(eeg * [[0], [1], [1], [1]], times)
            self.conductor.skip()
            self._pass(2 * TICK_S)
            buffer.append(eeg, times)
            assert self.conductor.needs_override and self.rig.stimulator.armed is None
            self._must_stop()

    def do_receiver_goes_quiet(self):
        self._pass(0.5)
        self.device.answers = False
        self._pass(1.5)
        self.device.answers = True
        assert self.rig.stimulator.armed is None
        self._lose_arming()

    def do_unplug(self):
        if self.device.is_on:  # it cannot be told to stop, and goes on for a moment unrecorded
            self.crashed_in.add(len(self.device.pulses) - 1)
        self.device.is_plugged_in = False
        self._pass(0.5)
        self.device.is_plugged_in = True
        self._lose_arming()

    def do_change_patient(self):
        self._cut_the_run()
        self.conductor.close()
        self._begin_visit(self.rng.choice(self.patients))

    def do_tick_sham(self):
        self._end_the_plan()
        self.conductor.disarm()
        self.arming = None
        self.visit.prefer(sham=True)

    def do_enrol(self):
        if self.visit.patient.id not in self.arms:
            self._cut_the_run()
            self.conductor.disarm()
            self.arming = None
            allocation.enrol(self.registry, "Pilot", self.visit.patient.id)
            self.arms[self.visit.patient.id] = self._member(self.visit.patient.id).arm

    def do_pass_midnight(self):
        self._end_the_plan()
        self.days += 1
        self.conductor.close()
        self._begin_visit(self.visit.patient)

    def do_crash(self):
        """Nothing is told: the objects are dropped, and the line falls silent."""
        if self.device.is_on:
            self.crashed_in.add(len(self.device.pulses) - 1)
        if self.run is not None:
            self.run.writer.close()
        self.now += 0.5
        self._open_app(self.visit.patient)

    def do_back_up(self):
        self._cut_the_run()
        back_up(self.registry, self.backup)

    def do_restore(self):
        self._cut_the_run()
        self.conductor.close()
        restore(self.registry, self.backup)
        self.last_run = None  # its id may have changed
        self.check_whole_dose()
        self._begin_visit(self.visit.patient)

    def check(self):
        stimulator, device = self.rig.stimulator, self.device
        if self.arming is None:
            assert stimulator.armed is None and not self.lsl_trigger
            assert not device.is_on or len(device.pulses) - 1 in self.crashed_in
        assert self.lsl_trigger == bool(stimulator.firing)
        with self.registry.path.open("rb") as file:
            changes = file.read(28)[24:], device.is_on  # SQLite's count of its commits
        if changes != self.checked:
            self.checked = changes
            self.check_record()

    def check_record(self):
        for patient_id, arm in self.arms.items():
            assert self._member(patient_id).arm == arm
        if self.last_run is not None and not self.device.is_on:
            run_id, first = self.last_run
            self._check_dose(pulses(self.registry, run_id), first)
        assert self.facts == facts_in(self.registry)

    def check_whole_dose(self):
        runs = [run for patient in self.patients for run in self.registry.all_runs(patient.id)]
        recorded = [pulse for run in runs for pulse in pulses(self.registry, run.id)]
        self._check_dose(sorted(recorded, key=lambda pulse: (pulse.began, pulse.number)), 0)

    def _check_dose(self, recorded, first):
        seen = enumerate(self.device.pulses[first:], first)
        for pulse, (number, (on, off)) in zip(recorded, seen, strict=True):
            slack = 0.5 if number in self.crashed_in else 1e-6
            assert pulse.dose_s == pytest.approx(off - on, abs=slack)

    def _check_line(self, line):
        if line == "OFF":
            return
        arming, run, (on, _) = self.arming, self.run, self.device.pulses[-1]
        assert arming is not None and self.can_stop
        assert run.record.kind is RunKind.FEEDBACK and not run.paused
        assert self.armed_for_sham in (None, run.script is not None)
        assert arming.is_test == run.record.purpose.practice
        assert line[3:] in arming.labels and self.now - on <= arming.longest_s
        if len(self.armings) < len(self.device.pulses):
            assert line[3:] == run.cued == run.moved
            self.armings.append(arming)
            if self.last_run is None or self.last_run[0] != run.record.id:
                self.last_run = run.record.id, len(self.armings) - 1
            self.sham_pulses += run.script is not None
            for (_, off), (on, _) in pairwise(self.device.pulses[-2:]):
                # A miapp that has just started cannot know an off time that was never saved.
                earlier = 0 if self.restarts[-1] >= off - 0.5 else self.armings[-2].rest_s
                slack = 0.5 if len(self.armings) - 2 in self.crashed_in else 0
                assert on - off >= max(arming.rest_s, earlier) - slack

    def _take_sample(self, values, time):
        self.lsl_trigger = values[-1]

    def _begin_run(self, rig, record, *arguments, **options):
        assert not self.is_held and self.is_attended and self.can_stop
        run = SteppedRun(self.rng, rig, record, *arguments, **options)
        arm, purpose = self.arms.get(self.visit.patient.id), record.purpose
        assert purpose.practice == rig.amplifier.description.is_practice
        if record.kind is RunKind.FEEDBACK and arm is not None:
            assert (run.script is not None) == (arm == "sham" and not purpose.practice)
        return run

    def _pass(self, seconds, *, run_hangs=False, window_hangs=False):
        for _ in range(round(seconds / TICK_S)):
            self.now += TICK_S
            if self.run is not None and not run_hangs:
                self.run.step(TICK_S)
            if not window_hangs:
                was_under_way = self.conductor.is_under_way
                self.conductor.tick(operator_can_stop=self.can_stop, is_attended=self.is_attended)
                if was_under_way and not self.conductor.is_under_way:
                    self.arming, self.is_held = None, False
        self.rig.stimulator.pulses.flush()

    def _cut_the_run(self):
        if self.run is not None:
            self.conductor.skip()
            self._pass(TICK_S)

    def _end_the_plan(self):
        self.conductor.end()
        self._pass(TICK_S)

    def _must_stop(self):
        self.arming, self.is_held = None, self.conductor.plan is not None

    def _lose_arming(self):
        if self.arming is not None and self.armed_for_sham is not True:
            self._must_stop()
        self.arming = None

    def _note_facts(self):
        before, self.facts = self.facts, facts_in(self.registry)
        assert before <= self.facts and self.facts.total() == before.total() + 1

    def _member(self, patient_id):
        return allocation.membership(self.registry, patient_id)[1]

    def _open_app(self, patient):
        self.registry = Registry(self.folder, self._wall_time)
        recover_runs(self.registry)
        self.rig, self.lsl_trigger = BedsideRig(self.registry, lambda: self.now), 0.0
        self.restarts.append(self.now)
        self._begin_visit(patient)
        self.do_connect()

    def _begin_visit(self, patient):
        self.arming, self.is_held = None, False
        visit = Visit(self.registry, self.rig, patient, self.registry.open_visit(patient.id))
        self.conductor = Conductor(visit, partial(getattr, self, "now"))
        visit.learning.use_last_model()

    def _wall_time(self):
        return self.began + timedelta(days=self.days, seconds=self.now)


def facts_in(registry):
    rows = registry.query(
        "SELECT patient, question || answer FROM answers JOIN visits ON visit = visits.id "
        "UNION ALL SELECT patient, words FROM adverse_events JOIN visits ON visit = visits.id"
    )
    return Counter(map(tuple, rows))


def test_the_trigger_and_the_record_keep_their_rules_whatever_comes(tmp_path, monkeypatch):
    taken, n_pulses, n_sham = Counter(), 0, 0
    for seed in range(N_SEEDS):
        (tmp_path / str(seed)).mkdir()
        with monkeypatch.context() as patch:
            ward, steps = Ward(tmp_path / str(seed), patch, seed), []
            try:
                for _ in range(N_STEPS):
                    steps.append(ward.step())
                    ward.check()
                ward.conductor.close()
                ward.check_whole_dose()
            except AssertionError as error:
                error.add_note(f"Seed {seed}, step {len(steps)}, after {', '.join(steps[-30:])}")
                raise
        taken += ward.taken
        n_pulses, n_sham = n_pulses + len(ward.device.pulses), n_sham + ward.sham_pulses
    assert set(taken) == set(STEPS)
    assert n_pulses > 20 * N_SEEDS and n_sham > 3 * N_SEEDS
