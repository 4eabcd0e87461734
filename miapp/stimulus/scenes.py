"""What the patient's screen shows. Lengths are in screen heights, from the centre.

The table and the limbs stay in view throughout a trial, so that a cue changes only its symbol.
"""

from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from PIL import Image
from psychopy import visual

from miapp.language import shown, tr
from miapp.palette import CHINESE_FONTS
from miapp.protocol import markers
from miapp.protocol.lesson import SHOWN_LIMBS
from miapp.stimulus import faces, pictures, tree
from miapp.stimulus.body import Body
from miapp.stimulus.coach import coach_pictures
from miapp.stimulus.layout import SIDES
from miapp.stimulus.messages import CLOSING, WAITING, Appearance, Ask, Progress
from miapp.stimulus.sprites import Sprite, fill
from miapp.stimulus.words import CHEERS, WAY_BACK, course_lines, hold_line, words

_REST = "rest"
_SYMBOLS = {
    markers.TRIAL_START: "cross",
    markers.BASELINE_START: "cross",
    markers.RELAX: "relax",
    markers.PAUSE: "pause",
}
INTERVALS = {WAITING: "relax", markers.BREAK: "relax", markers.RUN_END: "relax", CLOSING: "star"}
_TOP = 0.425


class Scenes:
    """Everything is built in advance: making a text or a texture would cost a frame."""

    def __init__(self, window: Any, appearance: Appearance) -> None:
        self._window, self._appearance = window, appearance
        self._body = Body(appearance, tuple(window.size))
        self.notices = self._body.notices
        self._font = self._choose_font()
        self._texts = {key: self._text(text) for key, text in words(appearance.language).items()}
        self._captions: dict[str, Any] = {}
        self._numbers = [self._text(str(answer), 0.05) for answer in faces.ANSWERS]
        self._way_back = self._text(shown(WAY_BACK, appearance.operators_language), 0.024)
        self._layout = self._body.layout
        self._focus, self._symbol = self._layout.symbol
        pixels = max(round(self._symbol * window.size[1]), 256)
        self._stills = {name: Sprite(image) for name, image in pictures.stills(pixels).items()}
        self._coach: dict[str, Sprite] = {}
        self._faces: dict[str, list[Sprite]] = {}
        self._limb = "right"  # what lies still at a rest cue, and between cues
        self._painter = ThreadPoolExecutor(1)
        self._painting: Future[list[Image.Image]] | None = None
        self._trees: list[Sprite] = []  # as it stands, and with its newest blossom large
        self._has_tree = False
        self._progress: Progress | None = None

    def prepare(self, labels: Iterable[str]) -> None:
        """A replayed file can have classes of any name; those are shown as text."""
        cued = set(labels)
        self._limb = next((limb for limb in ("right", "left", "feet") if limb in cued), self._limb)
        for label in cued.difference(self._texts):
            self._texts[label] = self._text(label)

    def prepare_lesson(self) -> None:
        if not self._coach:
            self._coach = {name: Sprite(image) for name, image in coach_pictures(320).items()}

    def grow(self, progress: Progress | None) -> None:
        """The tree is painted aside, and shows once `catch_up` has found it ready."""
        self._progress = progress
        if progress is None:
            self._has_tree, self._painting = False, None
        else:
            self._hold_caption()  # now, or making it would delay "Get ready"
            self._painting = self._painter.submit(
                lambda: [tree.picture(progress, just_earned=large) for large in (False, True)]
            )

    def catch_up(self) -> bool:
        """Whether there is something new to draw."""
        if self._painting is None or not self._painting.done():
            return False
        painted, self._painting = self._painting.result(), None
        self._trees = self._trees or [Sprite(picture) for picture in painted]
        for sprite, picture in zip(self._trees, painted, strict=True):
            sprite.show(picture)
        self._has_tree = True
        return True

    def draw_cue(
        self, label: str, level: float | None, *, with_feedback: bool, is_lit: bool = True
    ) -> None:
        """`level` is the feedback from -1 to 1, or None while it is withheld."""
        self._draw_body(label, level, with_feedback)
        self._draw_symbol(label)
        self._write(label)
        self._draw_patch(lit=is_lit)

    def draw_acted(self, limb: str, level: float, *, is_lesson: bool) -> None:
        """The limb moves by itself, with no bar and no reward."""
        self._limb = limb
        self._body.draw(limb, level)
        self._draw_symbol(limb)
        self._write(limb if is_lesson else markers.WATCHED)
        self._draw_patch(lit=not is_lesson)

    def draw_coach(self, scene: str, level: float, *, is_attempt: bool) -> None:
        """Over a scene of the lesson. At a cue it thinks of the limb, which moves by `level`."""
        has_bubble = scene not in (markers.WATCHED, markers.TRIAL_START, markers.RELAX)
        is_attempt = is_attempt and has_bubble and scene != _REST
        face, trail, bubble = ((0.0, -0.41), 0.15), (0.0, -0.318), ((0.0, -0.178), 0.245)
        if self._appearance.centred:  # in the word's place, since the hand lies below the symbol
            fill((0, 0.393), (1.4, 0.212), pictures.BACKGROUND)
            face = ((-0.115 if has_bubble else 0, 0.385), 0.14)
            trail, bubble = (-0.026, 0.385), ((0.095, 0.393), 0.205)
        mood = "blinking" if scene == markers.RELAX else "trying" if is_attempt else "looking"
        self._coach[mood].draw(*face)
        if has_bubble:
            self._coach["dot"].draw(trail, 0.024)
            self._coach["effort" if is_attempt else "thought"].draw(*bubble)
        if scene in SHOWN_LIMBS:
            (x, y), height = bubble
            self._body.draw_small(scene, level, ((x, y + 0.05 * height), 0.84 * height))
        elif scene == "tongue":
            self._stills[scene].draw(bubble[0], 0.6 * bubble[1])

    def draw_between_cues(
        self, scene: str, last_cue: str | None, level: float, *, with_feedback: bool, earned: bool
    ) -> None:
        """The limb of `last_cue` sinks back with `level`."""
        self._draw_body(last_cue if level else _REST, level, with_feedback)
        if scene == markers.RELAX and with_feedback and self._has_tree:
            place = ((0, 0.14), 0.29) if self._appearance.centred else ((0, 0.06), 0.42)
            self._trees[earned].draw(*place)
        elif symbol := "star" if earned and scene == markers.RELAX else _SYMBOLS.get(scene):
            self._stills[symbol].draw(self._focus, self._symbol)
        self._write(scene)
        if scene == markers.READY and with_feedback and (hold := self._hold_caption()):
            hold.pos = (0, 0.22)
            hold.draw()
        if scene in (markers.READY, markers.PAUSE):
            self._draw_way_back()
        self._draw_patch(lit=False)

    def draw_interval(self, scene: str, breaks: int) -> None:
        """A scene outside the trials. `breaks` counts those so far, to vary the word."""
        self._body.draw_table()
        progress, cheer_y = self._progress, -0.41
        if scene == CLOSING and progress and progress.visit:
            self._draw_course(progress)
            cheer_y = -0.225
        elif self._has_tree:
            self._trees[0].draw((0, 0), 0.72)
        else:
            self._stills[INTERVALS[scene]].draw((0, 0), 0.26)
        self._write(scene)
        if scene != WAITING:
            has_goal = progress and 0 < progress.goal <= progress.towards_goal
            self._write("goal_reached" if has_goal else CHEERS[breaks % len(CHEERS)], cheer_y)
        self._draw_way_back()
        self._draw_patch(lit=False)

    def draw_question(self, ask: Ask) -> None:
        if ask.question not in self._faces:  # no run is under way
            self._faces[ask.question] = [Sprite(faces.face(ask.question, n)) for n in faces.ANSWERS]
        self._body.draw_table()
        self._write(ask.question)
        width = self._window.size[0] / self._window.size[1]
        step = 0.155 if self._appearance.centred else min(0.28, width / 5.2)
        for answer, face in enumerate(self._faces[ask.question]):
            along = (answer - 2) * step
            x, y = (0, -0.06 - along) if self._appearance.centred else (along, 0)
            if answer == ask.answer:
                self._stills["chosen"].draw((x, y), 1.04 * step)
            face.draw((x, y), 0.88 * step)
            number = self._numbers[answer]
            number.pos = (0.11, y) if self._appearance.centred else (x, -0.68 * step)
            number.draw()
        self._draw_way_back()
        self._draw_patch(lit=False)

    def _draw_course(self, progress: Progress) -> None:
        """Today's tree, and below it a bead for each visit, gold once it has been made."""
        if self._has_tree:
            self._trees[0].draw((0, 0.095), 0.55)
        count = max(progress.visit, progress.visits)
        pitch = min(0.05, (0.6 if self._appearance.centred else 1.1) / count)
        for number in range(count):
            bead = self._stills["visit_made" if number < progress.visit else "visit_to_come"]
            bead.draw(((number - (count - 1) / 2) * pitch, -0.305), 0.8 * pitch)
        lines = course_lines(progress.visit, progress.visits, progress.earned)
        for number, line in enumerate(lines):
            caption = self._caption(shown(line, self._appearance.language), 0.045)
            caption.pos = (0, -0.368 - 0.062 * number)
            caption.draw()

    def _hold_caption(self) -> Any:
        if self._progress is None or not self._progress.hold_s:
            return None
        return self._caption(
            shown(hold_line(self._progress.hold_s), self._appearance.language), 0.06
        )

    def _caption(self, text: str, height: float) -> Any:
        if text not in self._captions:
            self._captions[text] = self._text(text, height)
        return self._captions[text]

    def _draw_symbol(self, label: str) -> None:
        name, mirrored = self._layout.arrow(label) if label in SIDES else (label, False)
        if name in self._stills:
            self._stills[name].draw(self._focus, self._symbol, mirrored=mirrored)

    def _draw_body(self, label: str | None, level: float | None, with_feedback: bool) -> None:
        is_limb = label in SIDES or label == "feet"
        if is_limb and label:
            self._limb = label
        moves = is_limb and self._appearance.move_hand
        self._body.draw(self._limb, (level or 0) if moves else 0)
        wants_bar = self._appearance.show_bar or not self._appearance.move_hand
        if with_feedback and (wants_bar or self._layout.needs_bar(label)):
            for patch in self._layout.bar(label, level):
                fill(*patch)

    def _draw_way_back(self) -> None:
        if self._appearance.shared and self._appearance.full_screen:
            self._way_back.pos = (0, -0.48)
            self._way_back.draw()

    def _draw_patch(self, *, lit: bool) -> None:
        if self._appearance.photodiode:
            width, height = self._window.size
            corner = (width / height / 2 - 0.04, -0.46)
            fill(corner, (0.08, 0.08), "#ffffff" if lit else "#000000")

    def _write(self, key: str, y: float = _TOP) -> None:
        if (text := self._texts.get(key)) is not None:
            text.pos = (0, y)
            text.draw()

    def _text(self, text: str, height: float = 0.065) -> Any:
        return visual.TextStim(
            self._window, text, font=self._font, height=height, color=pictures.INK, wrapWidth=1.3
        )

    def _choose_font(self) -> str:
        from pyglet.font import have_font

        languages = (self._appearance.language, self._appearance.operators_language)
        if any(code.startswith("zh") for code in languages):
            if font := next(filter(have_font, CHINESE_FONTS), None):
                return font
            self.notices.append(
                tr(
                    "No Chinese font was found, so the patient's words may show as boxes. Install "
                    "one, such as the package fonts-wqy-microhei."
                )
            )
        return "DejaVu Sans" if have_font("DejaVu Sans") else "Arial"  # English
