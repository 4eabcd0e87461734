"""The operator's permission to stimulate, and the grounds on which it was given."""

from dataclasses import dataclass, replace
from datetime import date
from typing import TYPE_CHECKING

from miapp.errors import MiappError
from miapp.language import sentences, tr
from miapp.protocol.protocol import REST

if TYPE_CHECKING:
    from miapp.acquisition.amplifier import Amplifier

SHORTEST_S = 0.5  # a briefer pulse would only twitch
LIMITS = {"threshold": (0.55, 0.99), "longest_s": (SHORTEST_S, 10.0), "rest_s": (1.0, 120.0)}


def _out_of_range(name: str, value: float) -> str:
    if name == "threshold":
        return tr("The trigger's probability is {value:g}.", value=value)
    if name == "longest_s":
        return tr("The trigger's longest time on is {value:g}.", value=value)
    return tr("The trigger's time off is {value:g}.", value=value)


@dataclass(frozen=True)
class Arming:
    labels: tuple[str, ...]  # the classes that may fire
    threshold: float  # of the cued class's probability, where there is no detector
    longest_s: float
    rest_s: float
    port: str = ""  # blank: the trigger goes out over LSL alone
    baud: int = 115_200
    is_test: bool = False  # of the device, with nobody attached to it

    def __post_init__(self) -> None:
        if not self.labels:
            raise MiappError(
                tr("No class is ticked."), tr("Tick the movement that the device helps with.")
            )
        if REST in self.labels:
            raise MiappError(tr("The trigger never fires in a rest."), tr("Choose only movements."))
        for name, (low, high) in LIMITS.items():
            if not low <= (value := getattr(self, name)) <= high:
                raise MiappError(
                    _out_of_range(name, value),
                    tr("Give {low:g} to {high:g}.", low=low, high=high),
                )


@dataclass(frozen=True)
class Grounds:
    """What the operator knew on arming, or on overriding. Neither outlasts a change in it."""

    patient_id: str
    affected_side: str | None
    day: date
    amplifier: "Amplifier"
    link: int  # the amplifier's, at the time
    is_practice: bool
    objections: dict[str, str]  # that only an override gets past, by what they are about
    movements: tuple[str, ...]
    is_earned: bool
    is_sham: bool | None  # None in a controlled trial

    def change_to(self, now: "Grounds") -> str | None:
        """What has changed that ends an arming. An objection that has gone does not."""
        if now.amplifier is not self.amplifier or now.link != self.link:
            return tr("The amplifier has changed.")
        if (now.is_earned, now.is_sham) != (self.is_earned, self.is_sham):
            return tr("What would drive the device has changed.")
        if (now.patient_id, now.affected_side) != (self.patient_id, self.affected_side):
            return tr("The patient, or the affected side, has changed.")
        if now.day != self.day:
            return tr("A new day has begun.")
        new = [words for about, words in now.objections.items() if about not in self.objections]
        return sentences(*dict.fromkeys(new)) or None

    def covers(self, now: "Grounds") -> bool:
        """Whether an override still holds. It outlasts a drop-out, and a run of sham."""
        return replace(self, link=now.link, is_sham=now.is_sham).change_to(now) is None

    @property
    def objection_words(self) -> list[str]:
        return list(dict.fromkeys(self.objections.values()))

    @property
    def source(self) -> str:
        """What will drive the device, as told on arming and recorded."""
        if self.is_sham is None:
            words = tr(
                "The device will follow the hand, whichever arm of the study the patient is in."
            )
        elif self.is_sham:
            words = tr("SHAM feedback will drive the device, whatever the patient does.")
        elif self.is_earned:
            words = tr("The device will follow the hand: on when a try is detected.")
        else:
            words = tr(
                "The device will follow the cued class's probability, which can be high at rest."
            )
        if self.objections:
            words += " " + tr("The model is in use by override, so it may fire without a try.")
        if self.is_practice:
            words += " " + tr("The EEG is not the patient's: this is practice.")
        return words
