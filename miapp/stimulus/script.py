"""What the therapist reads aloud."""

from collections.abc import Sequence

from miapp.language import shown, tr_plural
from miapp.protocol import markers
from miapp.protocol.lesson import ATTEMPT
from miapp.stimulus.limbs import MOVEMENTS
from miapp.stimulus.script_lines import ATTEMPTING, IMAGINING, SCENES, VIDEO, WATCHING

_HANDS = ("left", "right", "either")


class Script:
    def __init__(self, language: str, task: str, movement: str) -> None:
        self._language = language
        self._cues = ATTEMPTING if task == ATTEMPT else IMAGINING
        self._movement = movement if movement in (*MOVEMENTS, VIDEO) else "open"

    def for_run(self, cues: Sequence[str]) -> list[str]:
        """A line for each thing that the screen will show. Both hands share one."""
        lines = map(self.line, (markers.TRIAL_START, *_hands_as_one(cues), markers.RELAX))
        return [line for line in lines if line]

    def for_feedback(self, cues: Sequence[str], hold_s: int) -> list[str]:
        """Only what can change from visit to visit: the movement, and its hold."""
        lines = [self.line(cue) for cue in _hands_as_one(cues)[:1]]
        if hold_s:
            # Translators: read to the patient.
            hold = tr_plural(
                "When the hand moves, keep going, so that it stays there for {count} second.",
                "When the hand moves, keep going, so that it stays there for {count} seconds.",
                hold_s,
            )
            lines.append(shown(hold, self._language))
        return [" ".join(lines)]

    def for_watching(self, limb: str) -> list[str]:
        return [self.line("practice"), self.line(limb), self.line(markers.RELAX)]

    def line(self, scene: str, acted: str | None = None) -> str:
        """For a marker or a cue. Empty for a replayed file's own class, which has no words."""
        if scene in SCENES:
            return shown(SCENES[scene], self._language)
        lines, limb = (WATCHING, acted or "") if scene == markers.WATCHED else (self._cues, scene)
        movement = self._movement if limb in _HANDS else ""
        return shown(lines.get((movement, limb), ""), self._language)


def _hands_as_one(cues: Sequence[str]) -> list[str]:
    if {"left", "right"} <= set(cues):
        return ["either", *(cue for cue in cues if cue not in _HANDS)]
    return list(cues)
