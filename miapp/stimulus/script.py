"""What the therapist reads aloud. German, Spanish and Chinese are model-translated."""

from collections.abc import Sequence

from miapp.protocol import markers
from miapp.protocol.lesson import ATTEMPT, IMAGINE
from miapp.protocol.protocol import REST
from miapp.stimulus.words import LANGUAGES, words

VIDEO = "video"  # in place of a movement's name
_HANDS = {
    "left": ("left hand", "linke Hand", "mano izquierda", "左手"),
    "right": ("right hand", "rechte Hand", "mano derecha", "右手"),
    "either": ("hand that the arrow points to", "angezeigte Hand", "mano indicada", "箭头所指的手"),
}
# Each follows both "imagine that you" and "try to".
_ACTS = {
    "open": ("open the {hand}", "die {hand} zu öffnen", "abrir la {hand}", "张开{hand}"),
    "wrist": (
        "lift the {hand} at the wrist",
        "die {hand} im Handgelenk anzuheben",
        "levantar la {hand} desde la muñeca",
        "抬起{hand}的手腕",
    ),
    "cup": (
        "grasp the cup with the {hand}",
        "die {hand} um den Becher zu schließen",
        "agarrar el vaso con la {hand}",
        "用{hand}握住杯子",
    ),
    VIDEO: (
        "move the {hand} as in the video",
        "die {hand} wie im Video zu bewegen",
        "mover la {hand} como en el vídeo",
        "像视频里那样活动{hand}",
    ),
    "feet": ("lift both feet", "beide Füße anzuheben", "levantar los dos pies", "抬起双脚"),
    "tongue": ("move your tongue", "die Zunge zu bewegen", "mover la lengua", "活动舌头"),
}
_SYMBOLS = {
    "arrow": ("At the arrow", "Beim Pfeil", "Con la flecha", "看到箭头时"),
    "word": ("At “{word}”", "Bei „{word}“", "Con «{word}»", "看到“{word}”时"),
}
_LINES = {
    markers.WATCHED: (
        "Watch the screen. It shows how to {act}.",
        "Schauen Sie zu. Gleich geht es darum, {act}.",
        "Mire la pantalla. Le muestra cómo {act}.",
        "请看屏幕，它在演示怎样{act}。",
    ),
    markers.TRIAL_START: (
        "At the cross, look at it and keep still.",
        "Beim Kreuz schauen Sie darauf und halten still.",
        "Con la cruz, mírela y no se mueva.",
        "看到十字时，请注视它并保持不动。",
    ),
    IMAGINE: (
        "{when}, imagine that you {act}, again and again. Feel it, but do not move.",
        "{when} stellen Sie sich immer wieder vor, {act}. Spüren Sie es, ohne sich zu bewegen.",
        "{when}, imagine {act}, una y otra vez. Siéntalo, pero no se mueva.",
        "{when}，请反复想象{act}。用心感受，但不要真的动。",
    ),
    ATTEMPT: (
        "{when}, gently try to {act}, again and again, even if nothing moves.",
        "{when} versuchen Sie immer wieder sanft, {act}, auch wenn sich nichts bewegt.",
        "{when}, intente {act} con suavidad, una y otra vez, aunque nada se mueva.",
        "{when}，请反复轻轻地尝试{act}，即使动不了也没关系。",
    ),
    REST: (
        "At the ring, “{word}”: keep looking, and think of no movement.",
        "Beim Ring, „{word}“: Schauen Sie weiter hin und denken Sie an keine Bewegung.",
        "Con el aro, «{word}»: siga mirando y no piense en ningún movimiento.",
        "看到圆环（“{word}”）时，请继续注视，不要想任何动作。",
    ),
    markers.RELAX: (
        "At the waves, “{word}”: now you may blink and swallow. Keep your jaw loose.",
        "Bei den Wellen, „{word}“: Jetzt dürfen Sie blinzeln und schlucken. Der Kiefer bleibt "
        "locker.",
        "Con las olas, «{word}»: ya puede parpadear y tragar. No apriete la mandíbula.",
        "看到波浪（“{word}”）时，可以眨眼和吞咽。请不要咬牙。",
    ),
    "hold": (
        "When the hand moves, keep going, so that it stays there for {seconds} seconds.",
        "Wenn sich die Hand bewegt, machen Sie weiter, damit sie {seconds} Sekunden so bleibt.",
        "Cuando la mano se mueva, continúe para que siga así {seconds} segundos.",
        "手动起来以后请继续，让它保持{seconds}秒。",
    ),
    "practice": (
        "In this practice, the picture moves by itself. Go along with it.",
        "In dieser Übung bewegt sich das Bild von selbst. Machen Sie mit.",
        "En esta práctica, la imagen se mueve sola. Acompáñela.",
        "在这个练习中，画面会自己动。请跟着它一起做。",
    ),
}


class Script:
    def __init__(self, language: str, task: str, movement: str) -> None:
        self._column, self._words = list(LANGUAGES).index(language), words(language)
        self._task = task if task == ATTEMPT else IMAGINE
        self._movement = movement if movement in _ACTS else "open"

    def for_run(self, cues: Sequence[str]) -> list[str]:
        """A line for each thing that the screen will show. Both hands share one."""
        lines = map(self.line, (markers.TRIAL_START, *_hands_as_one(cues), markers.RELAX))
        return [line for line in lines if line]

    def for_feedback(self, cues: Sequence[str], hold_s: int) -> list[str]:
        """Only what can change from visit to visit: the movement, and its hold."""
        lines = [self.line(cue) for cue in _hands_as_one(cues)[:1]]
        if hold_s:
            lines.append(_LINES["hold"][self._column].format(seconds=hold_s))
        return [" ".join(lines)]

    def for_watching(self, limb: str) -> list[str]:
        return [self.line("practice"), self.line(limb), self.line(markers.RELAX)]

    def line(self, scene: str, acted: str | None = None) -> str:
        """For a marker or a cue. Empty for a replayed file's own class, which has no words."""
        if scene in _LINES:
            text, word = _LINES[scene][self._column], self._words.get(scene, "")
            return text.format(word=word, act=self._act(acted) if acted else "")
        if scene not in _HANDS and scene not in _ACTS:
            return ""
        when = _SYMBOLS["arrow" if scene in _HANDS else "word"][self._column]
        when = when.format(word=self._words.get(scene, ""))
        return _LINES[self._task][self._column].format(when=when, act=self._act(scene))

    def _act(self, limb: str) -> str:
        if limb not in _HANDS:
            return _ACTS[limb][self._column]
        return _ACTS[self._movement][self._column].format(hand=_HANDS[limb][self._column])


def _hands_as_one(cues: Sequence[str]) -> list[str]:
    if {"left", "right"} <= set(cues):
        return ["either", *(cue for cue in cues if cue not in _HANDS)]
    return list(cues)
