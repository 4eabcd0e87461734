"""What the session and the patient window say to each other. Times are on LSL's local clock."""

from dataclasses import dataclass, replace
from pathlib import Path

from miapp.protocol.timeline import Step


@dataclass(frozen=True)
class Monitor:
    """Qt and PsychoPy number monitors differently, so one is known by its top left corner."""

    name: str
    x: int
    y: int
    width: int  # 0 while it is not connected
    height: int
    refresh_hz: float = 60.0


@dataclass(frozen=True)
class Appearance:
    monitor: Monitor | None = None  # None: the first
    full_screen: bool = False
    shared: bool = False  # the operator's window is on the same monitor
    language: str = "en"
    centred: bool = False  # everything on the midline, for spatial neglect
    affected: str | None = None  # the hand that lies there
    show_bar: bool = True
    move_hand: bool = True
    spoken: bool = False
    photodiode: bool = False
    voices: Path | None = None  # the clinic's own recordings, by language
    movement: str = "open"
    skin: str = "medium"
    video: Path | None = None  # the clinic's own, in place of the drawn hands
    video_hand: str = ""  # which hand it shows, to be mirrored for the other; "": never mirrored
    operators_language: str = "en"


@dataclass(frozen=True)
class Play:
    """Show `steps`, whose `at_s` are clock times. The window keeps time by itself from here."""

    number: int
    steps: tuple[Step, ...]
    with_feedback: bool
    is_lesson: bool = False  # its steps are `Rehearsed`, and the photodiode's patch stays dark
    is_attempt: bool = False  # what the lesson's face does


@dataclass(frozen=True)
class Hold:
    """Drop any steps to come, and show a still scene."""

    scene: str


@dataclass(frozen=True)
class Level:
    trial: int
    level: float | None  # -1 (surely another class) to 1 (surely the cued one); None: withheld
    newest_sample: float


@dataclass(frozen=True)
class Reward:
    trial: int
    label: str = ""
    held_s: float = 0.0


@dataclass(frozen=True)
class Progress:
    """Earned trials, for the tree. From here on, each `Reward` adds one, unless `by_tries`."""

    before: int  # in earlier visits
    today: int
    goal: int  # 0 shows none
    hand: str | None = None  # the affected one, whose hits alone count towards the goal
    hand_today: int = 0
    by_tries: bool = False  # each try adds one, since a count of rewards is concealed
    hold_s: int = 0  # for which that hand must stay moved, to count
    visit: int = 0  # today's number in the course; 0 shows none
    visits: int = 0  # that are planned
    earned: int | None = None  # that hand's hits in the whole course; None shows none

    @property
    def towards_goal(self) -> int:
        return self.hand_today if self.hand else self.today

    def after(self, label: str, held_s: float = 0.0) -> "Progress":
        grown = replace(self, today=self.today + 1)
        if label != self.hand:
            return grown
        if held_s >= self.hold_s:
            grown = replace(grown, hand_today=self.hand_today + 1)
        return grown if self.earned is None else replace(grown, earned=self.earned + 1)


@dataclass(frozen=True)
class NoProgress:
    """Take the tree away, as for another patient."""


@dataclass(frozen=True)
class Ask:
    """Drop any steps to come, and show a question's five faces."""

    question: str  # faces.TIREDNESS or faces.PAIN
    answer: int | None = None  # 0 to 4, which gets a ring


@dataclass(frozen=True)
class TestBeep:
    pass


@dataclass(frozen=True)
class Screenshot:
    path: Path


Order = (
    Appearance | Play | Hold | Level | Reward | Progress | NoProgress | Ask | TestBeep | Screenshot
)


@dataclass(frozen=True)
class Opened:
    notices: tuple[str, ...]  # what does not work, such as sound


@dataclass(frozen=True)
class Shown:
    play: int
    step: Step
    flipped: float


@dataclass(frozen=True)
class Rehearsed:
    """A step of the lesson. It is no `Shown`, so that no run can publish a late one."""

    play: int
    step: Step


@dataclass(frozen=True)
class Drawn:
    """A frame that carried new feedback, or came late."""

    late: bool
    feedback_delay_s: float | None


@dataclass(frozen=True)
class KeyPressed:
    intent: str  # TOGGLE_PAUSE or STOP


@dataclass(frozen=True)
class Clicked:
    """The operator wants their own window back."""


@dataclass(frozen=True)
class Alive:
    loading: bool = False  # the next sign of life will be a while


@dataclass(frozen=True)
class Gone:
    reason: str
    details: str = ""  # for the log


Report = Opened | Shown | Rehearsed | Drawn | KeyPressed | Clicked | Alive | Gone

TOGGLE_PAUSE, STOP = "toggle_pause", "stop"
WAITING, TEST_CARD, CLOSING = "waiting", "test_card", "closing"  # scenes that no marker has
