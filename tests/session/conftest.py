from contextlib import closing
from dataclasses import asdict

import pytest

from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.session.rig.rig import Rig
from miapp.session.rig.stimulator import Stimulator
from miapp.session.visit import next_run
from miapp.session.visit.visit import Visit
from miapp.stimulus.window import PatientWindow
from miapp.storage.record.records import Patient, Settings
from miapp.storage.record.registry import Registry
from tests.rigging import GIFTED, SHORT, Receiver, simulated_calibration, wait_for


@pytest.fixture(scope="session")
def calibration():
    return simulated_calibration()


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with closing(Rig(Registry(tmp_path_factory.mktemp("rig")), PatientWindow())) as rig:
        yield rig


@pytest.fixture
def visit(rig, calibration, tmp_path):
    """A visit with a skilled simulated patient at six times real speed, and a model that works."""
    registry = Registry(tmp_path / "data")
    registry.save_settings(Settings(trigger_rest_s=1))
    rig.stimulator = Stimulator(registry, rig.source_id)
    with closing(Visit(registry, rig, registry.save_patient(Patient("P1", "left")))) as visit:
        visit.prefer(protocol=asdict(SHORT), method="csp-svm")
        visit.learning.calibration = calibration
        rig.window.open(next_run.appearance(visit, n_screens=1))
        if rig.built_in is None:
            visit.connect(SimulatedAmplifier(GIFTED, speed=6, seed=0))
        wait_for(lambda: rig.window.is_open)
        yield visit
        rig.built_in.brain.clenching, rig.window.watcher = False, None


@pytest.fixture
def receiver():
    yield (receiver := Receiver())
    receiver.unplug()
