"""The figures of one visit, worked out from its run files."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np

from miapp.acquisition.practice import is_practice, is_practice_run
from miapp.decoding.method_table import METHODS
from miapp.eeg.quality import WINDOW_S, Finding, Grade, check_electrodes
from miapp.eeg.recording import Recording
from miapp.eeg.spectra import BETA_HZ, MU_HZ
from miapp.errors import MiappError
from miapp.evaluation.detection import Detection
from miapp.evaluation.erd import Erd, hemisphere_erd
from miapp.evaluation.outcomes import Outcome, live_detection, live_score, stored_outcomes
from miapp.evaluation.scores import Score
from miapp.formats.runfile.layout import ENDED_EARLY, RECENTRE, TRIGGER
from miapp.protocol.markers import NOTE_PREFIX
from miapp.reports.dose import dose_numbers
from miapp.storage.blinding import as_visible
from miapp.storage.models import load_model
from miapp.storage.records import RunKind, RunRecord, VisitRecord
from miapp.storage.registry import Registry
from miapp.storage.runs import load_run, marked_trials
from miapp.storage.wellbeing import Wellbeing, wellbeing

BANDS = {"mu": MU_HZ, "beta": BETA_HZ}
HANDS = ("left", "right")
_DETECTION_KEYS = {
    **{key: key for key in ("hits", "tries", "hit_rate", "false_activations", "rests")},
    "false_activation_rate": "false_rate",
    "median_latency_s": "median_latency_s",
    "hits_beyond_chance": "passes",
}
_QUALITY_WINDOWS = 8  # a run


@dataclass(frozen=True, eq=False)
class RunFigures:
    record: RunRecord
    outcomes: list[Outcome]
    remarks: list[str]  # sham, override, recentring and the like
    notes: list[str]
    metadata: dict[str, Any]

    @property
    def score(self) -> Score | None:
        return live_score(self.outcomes) if self.record.kind is RunKind.FEEDBACK else None

    def cells(self) -> tuple[str, ...]:
        """Under `RUN_HEADINGS`."""
        score = self.score
        right = f"{np.trace(score.confusion)} of {score.n_trials} correct" if score else "–"
        if found := live_detection(self.outcomes):
            right = f"{found.hits} of {found.tries} hits"
            right += f", {found.false_activations} of {found.rests} false" * bool(found.rests)
        name = f"{self.record.number}  {self.record.kind.capitalize()}"
        return name, str(len(self.outcomes)), right, "; ".join(self.remarks)


RUN_HEADINGS = ("Run", "Trials", "Result", "Remarks")


@dataclass(eq=False)
class VisitFigures:
    record: VisitRecord
    runs: list[RunFigures] = field(default_factory=list)
    detection: Detection | None = None  # live
    live: Score | None = None
    calibration: Score | None = None  # the estimate of the last model trained in this visit
    scheme: str = ""
    method: str = ""
    electrodes: list[Finding] = field(default_factory=list)
    spoiled_trials: int = 0
    erd: dict[str, Erd] = field(default_factory=dict)
    dose: dict[str, Any] = field(default_factory=dict)
    wellbeing: Wellbeing = field(default_factory=Wellbeing)
    problems: list[str] = field(default_factory=list)

    @property
    def n_trials(self) -> int:
        return sum(len(run.outcomes) for run in self.runs)

    def of_runs(self, key: str) -> list[Any]:
        """The distinct values that the runs' files give for `key`."""
        return list(dict.fromkeys(run.metadata[key] for run in self.runs if run.metadata.get(key)))

    def signal_in_words(self) -> str:
        faulty: dict[str, list[str]] = {}
        for finding in self.electrodes:
            if finding.grade is not Grade.GOOD:
                faulty.setdefault(finding.reason, []).append(finding.channel)
        good = len(self.electrodes) - sum(map(len, faulty.values()))
        excluded = sorted({name for run in self.runs for name in run.metadata.get("excluded", ())})
        if excluded:
            faulty["Left out"] = excluded
        return " ".join(
            [
                f"{good} of {len(self.electrodes)} electrodes were good for most of the time.",
                f"Bad signal spoiled {self.spoiled_trials} of {self.n_trials} trials.",
                *(f"{reason}: {_some(names)}." for reason, names in faulty.items()),
            ]
        )

    def numbers(self) -> dict[str, Any]:
        """The figures under the names that they have in CSV and JSON."""
        found = self.detection
        values: dict[str, Any] = {
            **{key: getattr(found, name, None) for key, name in _DETECTION_KEYS.items()},
            "hit_rate_low": found and found.hit_interval[0],
            "hit_rate_high": found and found.hit_interval[1],
            **self.dose,
            **self.wellbeing.numbers(),
            "device": ", ".join(self.of_runs("device")),
            "method": self.method,
            "trials": self.n_trials,
            "trials_with_bad_signal": self.spoiled_trials,
            "electrodes": len(self.electrodes),
            "good_electrodes": sum(finding.grade is Grade.GOOD for finding in self.electrodes),
            "sham_runs": sum(bool(run.metadata.get("sham")) for run in self.runs),
            "override": "; ".join(self.of_runs("override")),
        }
        for name, score in (("live", self.live), ("calibration", self.calibration)):
            for key in ("n_trials", "accuracy", "chance", "p_value", "above_chance"):
                values[f"{name}_{key}"] = getattr(score, key, None)
            values[f"{name}_low"], values[f"{name}_high"] = (
                score.interval if score else (None, None)
            )
        for band, erd in self.erd.items():
            for (label, side), percent in erd.means.items():
                values[f"{band}_erd_percent_{label}_cue_{side}_hemisphere"] = percent
            values |= {f"{band}_laterality_{hand}_cue": erd.laterality(hand) for hand in HANDS}
        return values


def visit_figures(registry: Registry, visit: VisitRecord) -> VisitFigures:
    """A file that cannot be read is named in `problems`, and the rest is still reported."""
    figures, recordings = VisitFigures(visit), []
    for run in (run for run in registry.runs(visit.id) if run.n_trials):
        try:
            recordings.append(as_visible(registry, visit.patient_id, load_run(run)))
        except MiappError as error:
            figures.problems.append(error.cause)
        else:
            figures.runs.append(_run_figures(run, recordings[-1]))
    own = [not is_practice_run(recording) for recording in recordings]
    if any(own):  # trying the app first must not add to the patient's figures
        figures.runs = list(compress(figures.runs, own))
        recordings = list(compress(recordings, own))
    feedback = [run for run in figures.runs if run.record.kind is RunKind.FEEDBACK]
    outcomes = [outcome for run in feedback for outcome in run.outcomes]
    figures.detection, figures.live = live_detection(outcomes), live_score(outcomes)
    figures.method = ", ".join(_title(method) for method in figures.of_runs("method"))
    pairs = zip(figures.runs, recordings, strict=True)
    figures.dose = dose_numbers(file for run, file in pairs if run in feedback)
    for step in (_add_model, _add_signal, _add_wellbeing):
        try:
            step(figures, registry, recordings)
        except MiappError as error:
            figures.problems.append(error.cause)
    return figures


def _add_model(figures: VisitFigures, registry: Registry, recordings: list[Recording]) -> None:
    visit = figures.record
    models = [m for m in registry.models(visit.patient_id) if m.visit_id == visit.id]
    if not all(map(is_practice_run, recordings)):
        models = [m for m in models if not is_practice(m.device)]
    for record in models[-1:]:
        calibration = load_model(record.path)
        figures.calibration, figures.scheme = calibration.score, calibration.scheme
        figures.method = figures.method or _title(calibration.model.recipe.method)


def _add_wellbeing(figures: VisitFigures, registry: Registry, _: list[Recording]) -> None:
    figures.wellbeing = wellbeing(registry, figures.record)


def _add_signal(figures: VisitFigures, _: Registry, recordings: list[Recording]) -> None:
    if recordings:
        figures.electrodes = _usual_findings(recordings)
        trials, marks = marked_trials([run.record for run in figures.runs], recordings)
        bad = {(mark.run_id, mark.number) for mark in marks if not mark.used}
        for run in figures.runs:
            bad |= {(run.record.id, n) for n, outcome in enumerate(run.outcomes) if outcome.spoiled}
        figures.spoiled_trials = len(bad)
        clean = trials.subset(np.array([(mark.run_id, mark.number) not in bad for mark in marks]))
        figures.erd = {name: hemisphere_erd(clean, band) for name, band in BANDS.items()}


def _run_figures(run: RunRecord, recording: Recording) -> RunFigures:
    metadata, outcomes = recording.metadata, stored_outcomes(recording)
    kinds = Counter(entry.kind for entry in recording.log)
    fired = sum(entry.kind == TRIGGER and bool(entry.fields["on"]) for entry in recording.log)
    withheld = sum(bool(outcome.spoiled) for outcome in outcomes)
    remarks = {
        "practice, not the patient's EEG": is_practice_run(recording),
        "in a blinded study": metadata.get("concealed"),
        "SHAM feedback": metadata.get("sham"),
        f"model not trusted, used because: {metadata.get('override')}": metadata.get("override"),
        "with feedback not yet verified": run.kind is RunKind.CALIBRATION and "method" in metadata,
        "ended early on enough evidence": kinds[ENDED_EARLY],
        "recovered after a crash": run.state == "recovered",
        f"{withheld} not counted for bad signal": withheld,
        f"recentred {kinds[RECENTRE]}×": kinds[RECENTRE],
        f"trigger fired {fired}×": metadata.get("trigger"),
        "as a test of the device": (metadata.get("trigger") or {}).get("is_test"),
    }
    notes = [
        f"Run {run.number}, {event.onset_s // 60:.0f}:{event.onset_s % 60 // 1:02.0f}: "
        + event.name.removeprefix(NOTE_PREFIX)
        for event in recording.events
        if event.name.startswith(NOTE_PREFIX)
    ]
    return RunFigures(run, outcomes, [text for text, so in remarks.items() if so], notes, metadata)


def _usual_findings(recordings: list[Recording]) -> list[Finding]:
    seen: dict[str, Counter[Finding]] = {}
    for run in recordings:
        width = min(round(WINDOW_S * run.sfreq), run.data.shape[1])
        for start in np.linspace(0, run.data.shape[1] - width, _QUALITY_WINDOWS, dtype=int):
            window = run.data[:, start : start + width]
            for finding in check_electrodes(window, run.sfreq, run.channels):
                seen.setdefault(finding.channel, Counter())[finding] += 1
    return [_usual(counts) for counts in seen.values()]


def _usual(findings: Counter[Finding]) -> Finding:
    """Good only for most of the time; otherwise the commonest fault."""
    faults = Counter({f: n for f, n in findings.items() if f.grade is not Grade.GOOD})
    return (faults if 2 * faults.total() >= findings.total() else findings).most_common(1)[0][0]


def _title(method: str) -> str:
    return METHODS[method].title if method in METHODS else method


def _some(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if names[8:] else "")
