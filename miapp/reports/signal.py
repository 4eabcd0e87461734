"""A visit's signal: its electrodes, the trials left out, and the rhythms in the others."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from miapp.eeg.quality import WINDOW_S, Finding, Grade, check_electrodes
from miapp.eeg.recording import Recording
from miapp.eeg.spectra import BETA_HZ, MU_HZ, hand_area_weights
from miapp.evaluation.assessment import BAD_SIGNAL, left_out_in_words
from miapp.evaluation.erd import Erd, hemisphere_erd, site_name
from miapp.language import joined, listed, sentences, tr, tr_plural
from miapp.storage.record.records import RunRecord
from miapp.storage.runs import left_out, marked_trials

BANDS = {"mu": MU_HZ, "beta": BETA_HZ}
SIDES = ("left", "right")
_QUALITY_WINDOWS = 8  # a run


@dataclass(eq=False)
class Signal:
    electrodes: list[Finding] = field(default_factory=list)
    excluded: list[str] = field(default_factory=list)
    left_out: dict[str, int] = field(default_factory=dict)  # of all the visit's trials, by why
    erd: dict[str, Erd] = field(default_factory=dict)
    erd_sites: dict[str, str] = field(default_factory=dict)  # each hemisphere's electrode
    erd_origin: str = ""

    def in_words(self) -> str:
        faulty: dict[str, list[str]] = {}
        for finding in self.electrodes:
            if finding.grade is not Grade.GOOD:
                faulty.setdefault(finding.reason, []).append(finding.channel)
        good = len(self.electrodes) - sum(map(len, faulty.values()))
        if self.excluded:
            faulty[tr("Electrodes left out")] = self.excluded
        return sentences(
            tr_plural(
                "{good} of {count} electrode was good for most of the time.",
                "{good} of {count} electrodes were good for most of the time.",
                len(self.electrodes),
                good=good,
            ),
            *(reason + ": " + _some(names) + "." for reason, names in faulty.items()),
            left_out_in_words(self.left_out),
        )

    def site(self, side: str) -> str:
        return site_name(side, self.erd_sites.get(side))

    def numbers(self) -> dict[str, Any]:
        bad = self.left_out.get(BAD_SIGNAL, 0)
        values: dict[str, Any] = {
            "trials_with_bad_signal": bad,
            "trials_left_out_by_operator": sum(self.left_out.values()) - bad,
            "electrodes": len(self.electrodes),
            "good_electrodes": sum(finding.grade is Grade.GOOD for finding in self.electrodes),
            **{f"erd_electrode_{side}_hemisphere": self.erd_sites.get(side) for side in SIDES},
            "erd_origin": self.erd_origin,
        }
        for band, erd in self.erd.items():
            for (label, side), percent in erd.means.items():
                values[f"{band}_erd_percent_{label}_cue_{side}_hemisphere"] = percent
            for hand in SIDES:
                key = f"{band}_laterality_{hand}_cue"
                values[key] = erd.laterality(hand)
                interval = erd.laterality_interval(hand) or (None, None)
                values[f"{key}_low"], values[f"{key}_high"] = interval
        return values


def measure_signal(
    signal: Signal,
    runs: Sequence[RunRecord],
    recordings: Sequence[Recording],
    for_rhythms: Sequence[RunRecord],
) -> None:
    """Fills `signal` in step by step, so that it keeps what came before a MiappError."""
    signal.electrodes = _usual_findings(recordings)
    signal.excluded = sorted({n for run in recordings for n in run.metadata.get("excluded", ())})
    trials, marks = marked_trials(runs, recordings)
    signal.left_out = left_out(marks, recordings)
    wanted = {run.id for run in for_rhythms}
    clean = trials.subset(np.array([mark.used and mark.run_id in wanted for mark in marks]))
    signal.erd = {name: hemisphere_erd(clean, band) for name, band in BANDS.items()}
    sites = []
    for side, weights in hand_area_weights(trials.channels).items():
        signal.erd_sites[side] = centre = trials.channels[weights.argmax()]
        around = listed(trials.channels[row] for row in np.flatnonzero(weights < 0))
        # Translators: one electrode's signal minus that of those around it.
        less = tr("{electrode} less {neighbours}", electrode=centre, neighbours=around)
        sites.append(less if around else centre)
    if sites:
        which = tr_plural(
            "run {runs}",
            "runs {runs}",
            len(wanted),
            runs=listed(str(run.number) for run in for_rhythms),
        )
        signal.erd_origin = tr_plural(
            "From {count} trial ({runs}). Electrodes: {sites}.",
            "From {count} trials ({runs}). Electrodes: {sites}.",
            len(clean),
            runs=which,
            sites=joined("; ", sites),
        )


def _usual_findings(recordings: Sequence[Recording]) -> list[Finding]:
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


def _some(names: list[str]) -> str:
    first = listed(names[:8])
    if more := len(names[8:]):
        return tr("{electrodes} and {more:d} more", electrodes=first, more=more)
    return first
