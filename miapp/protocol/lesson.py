"""The lesson: the hands show each movement, then each cue is rehearsed. Nothing in it is scored."""

from collections.abc import Sequence
from dataclasses import replace

from miapp.language import tr
from miapp.protocol import markers
from miapp.protocol.protocol import REST
from miapp.protocol.timeline import Step

IMAGINE, ATTEMPT = "imagine", "attempt"
TASKS = {IMAGINE: tr("Imagines the movement"), ATTEMPT: tr("Attempts the movement")}
SHOWN_LIMBS = ("left", "right", "feet")  # the screen has no tongue to move
SHOW_S = 7.0  # for which a limb moves by itself
_CROSS_S, _CUE_S, _RELAX_S = 3.0, 6.0, 3.0

Part = tuple[Step, ...]  # timed from 0, and ended by a TRIAL_END


def teaching_order(labels: Sequence[str], affected: str | None) -> list[str]:
    """Each cue once: the affected hand first, and rest last."""
    return sorted(set(labels), key=lambda label: (label != affected, label == REST, label))


def lesson_parts(labels: Sequence[str], affected: str | None) -> list[Part]:
    """The last is the first cue again without the helping face, just as it will be in a run."""
    cues = teaching_order(labels, affected)
    shown = [_showing(limb) for limb in cues if limb in SHOWN_LIMBS]
    rehearsed = [_rehearsal(label) for label in cues]
    alone = tuple(replace(step, is_coached=False) for step in rehearsed[0])
    return [*shown, *rehearsed, alone]


def _showing(limb: str) -> Part:
    return (
        Step(0.0, markers.WATCHED, cued_trial=0, acted=limb, is_coached=True),
        Step(SHOW_S, markers.TRIAL_END),
    )


def _rehearsal(label: str) -> Part:
    return (
        Step(0.0, markers.TRIAL_START, is_coached=True),
        Step(_CROSS_S, label, cued_trial=0, is_coached=True),
        Step(_CROSS_S + _CUE_S, markers.RELAX, is_coached=True),
        Step(_CROSS_S + _CUE_S + _RELAX_S, markers.TRIAL_END),
    )
