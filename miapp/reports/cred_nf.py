"""A trial's set-up, by the CRED-nf checklist (Ros et al. 2020, doi:10.1093/brain/awaa009)."""

# English: it is written only to a CSV file.

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from miapp import __version__
from miapp.decoding.detection.blocks import EDGES_HZ
from miapp.decoding.detection.detector import FALSE_RATES
from miapp.errors import MiappError
from miapp.protocol.lesson import ATTEMPT, IMAGINE
from miapp.storage.record.allocation import BLOCK_SIZES, ControlledTrial
from miapp.storage.record.registry import Registry
from miapp.storage.runs import load_run

_YOURS = "For the investigators to report."
_STRATEGIES = {
    IMAGINE: "To imagine the cued movement repeatedly, by feel and not by sight.",
    ATTEMPT: "To attempt the cued movement gently and repeatedly.",
}


def set_up_rows(registry: Registry, trial: ControlledTrial) -> list[dict[str, Any]]:
    """`item` names a fact, and `cred_nf` gives the checklist's numbers for it."""
    runs: list[dict[str, Any]] = []
    for member in trial.members:
        for run in registry.therapy_runs(member.patient_id):
            if run.purpose.trial == trial.name:
                with suppress(MiappError):  # the visit's row names a file that cannot be read
                    file = load_run(run)
                    runs.append(file.metadata | {"sfreq": file.sfreq, "cap": file.channels})

    def used(key: str) -> str:
        return _listed(run.get(key) for run in runs)

    rates = _listed(FALSE_RATES.get(run["difficulty"]) for run in runs)
    unblinded = sum(not member.is_concealed for member in trial.members)
    unyoked = sum(run.get("yoked_to") == "own calibration" for run in runs)
    is_open = unblinded == len(trial.members)
    facts = {
        ("1a, 1b", "Pre-registration and sample size"): _YOURS,
        ("2a", "Control group"): "Sham feedback whose tries are drawn at random, with replacement, "
        "from a run of the real arm. Signal warnings and the trigger's safeguards are real in "
        "both arms.",
        ("2a", "Sham runs paced by the patient's own calibration, for want of a real run"): (
            unyoked if is_open else "Given once everyone is unblinded."
        ),
        ("2a", "Allocation"): f"1:1, in random blocks of {_listed(BLOCK_SIZES)}, drawn at "
        f"enrolment. {len(trial.members)} patients.",
        ("2b", "Blinding"): "The patient's and the therapist's screens and reports conceal the "
        f"arm. Unblinded so far: {unblinded}.",
        ("2c", "Blinding of those who rate the outcomes and analyse the data"): _YOURS,
        ("2d, 3a, 3c", "Whether the blinding held; psychosocial factors; strategies used"): _YOURS,
        ("2e", "A group with the standard of care"): _YOURS,
        ("3b", "Strategy given"): _listed(_STRATEGIES[run.get("task", IMAGINE)] for run in runs),
        ("3b", "Movements"): _listed(run["movement"] for run in runs if "movement" in run),
        ("3d", "Online artefact handling"): "Muscle activity, movement, lost samples or a dead "
        "electrode end a trial's feedback. Nothing is corrected.",
        ("3e", "Artefacts by condition and group"): f"{_YOURS} visits.csv has each visit's "
        "trials_with_bad_signal.",
        ("4a", "Online feature"): f"Sensorimotor band covariances (edges {_listed(EDGES_HZ)} Hz) "
        "in quarter-second blocks, against the patient's rest, by a linear detector.",
        ("4a", "Method that tells the movements apart"): used("method"),
        ("4b", "Reinforcement"): "The hand moves while the evidence is over a threshold set from "
        f"rest. False rates allowed: {rates}.",
        ("4b", "Protocols"): used("protocol"),
        ("4c", "Feedback modality"): "A first-person hand, and a bar or stimulator where chosen.",
        ("4c", "Stimulator or robot"): _listed(run.get("trigger") or "none" for run in runs),
        ("4d", "The variable that was fed back"): "The detector's activation. Each run's file has "
        "it for every trial, with what the hand did.",
        ("4e", "Amplifiers"): used("device"),
        ("4e", "Sampling rates (Hz)"): used("sfreq"),
        ("4e", "Electrodes"): used("cap"),
        ("4e", "Software"): f"miapp {__version__}",
        ("5a", "Regulation success, dose and adverse events"): "In visits.csv.",
        ("5b", "Plots within and between sessions"): f"{_YOURS} visits.csv has the figures of each "
        "visit, and each visit's report those of its runs.",
        ("5c", "Statistical comparison of the arms"): _YOURS,
        ("6a", "Clinical outcomes"): "In scores.csv.",
        ("6a", "What counts as clinically significant, and whether it was reached"): _YOURS,
        ("6b", "Regulation success against clinical outcomes"): _YOURS,
        ("7a", "Where materials, code and data can be had"): _YOURS,
    }
    return [
        {"item": item, "fact": fact, "cred_nf": numbers} for (numbers, item), fact in facts.items()
    ]


def _listed(values: Iterable[Any]) -> str:
    texts = (v if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in values)
    return "; ".join(dict.fromkeys(texts))
