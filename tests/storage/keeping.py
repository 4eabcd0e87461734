"""Data folders to back up and restore."""

from dataclasses import replace

import numpy as np

from miapp.formats.runfile.writer import RunWriter
from miapp.storage.record.records import Patient, Purpose, RunKind


def add_patient(registry, pseudonym, n_runs=1):
    patient = registry.save_patient(Patient(pseudonym))
    visit = registry.add_visit(patient.id)
    for _ in range(n_runs):
        run = registry.add_run(visit, RunKind.CALIBRATION, Purpose(visit.patient_id))
        with RunWriter(
            run.path, channels=("C3", "C4"), sfreq=250.0, classes=(), metadata={}
        ) as writer:
            for second in range(3):
                writer.write_eeg(np.ones((2, 250)), second + np.arange(250) / 250)
        registry.save_run(replace(run, state="finished"))
    return patient


def everything(registry):
    """The patients with their runs, and the bytes of every file."""
    patients = [(p, [run.number for run in registry.all_runs(p.id)]) for p in registry.patients()]
    files = {
        file.relative_to(registry.folder).as_posix(): file.read_bytes()
        for name in ("patients", "priors", "protocols", "voices")
        for file in (registry.folder / name).rglob("*")
        if file.is_file()
    }
    return patients, files


def put(path, content=b"{}"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
