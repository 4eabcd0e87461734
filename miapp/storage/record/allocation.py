"""Controlled trials: who gets real or sham feedback, and who may be told."""

import secrets
from dataclasses import asdict, dataclass, replace
from datetime import datetime

from miapp.errors import MiappError
from miapp.storage.record.records import from_plain
from miapp.storage.record.registry import Registry

REAL, SHAM = "real", "sham"
BLOCK_SIZES = (2, 4, 6)  # drawn at random, so that the last of a block cannot be foreseen
_KEY, _FORMAT_VERSION = "controlled trials", 1


@dataclass(frozen=True)
class Member:
    patient_id: str
    arm: str
    enrolled: str
    unblinded: str = ""  # when
    reason: str = ""

    @property
    def is_concealed(self) -> bool:
        return not self.unblinded


@dataclass(frozen=True)
class ControlledTrial:
    name: str
    members: tuple[Member, ...] = ()  # in the order of their enrolment
    upcoming: tuple[str, ...] = ()  # what is left of the present block

    def partners(self, member: Member) -> list[Member]:
        """The real arm, as donors for a member of the sham arm: the one of the same rank first."""
        real = [other for other in self.members if other.arm == REAL]
        rank = [other for other in self.members if other.arm == member.arm].index(member)
        return real[rank : rank + 1] + real[:rank][::-1] + real[rank + 1 :]


def controlled_trials(registry: Registry) -> dict[str, ControlledTrial]:
    stored = registry.recall(_KEY)
    if stored.get("format_version", _FORMAT_VERSION) > _FORMAT_VERSION:
        raise MiappError("The controlled trials were stored by a newer miapp.", "Update miapp.")
    return {
        plain["name"]: ControlledTrial(
            plain["name"],
            tuple(from_plain(Member, member) for member in plain["members"]),
            tuple(plain["upcoming"]),
        )
        for plain in stored.get("trials", ())
    }


def membership(registry: Registry, patient_id: str) -> tuple[ControlledTrial, Member] | None:
    for trial in controlled_trials(registry).values():
        for member in trial.members:
            if member.patient_id == patient_id:
                return trial, member
    return None


def is_concealed(registry: Registry, patient_id: str) -> bool:
    return (found := membership(registry, patient_id)) is not None and found[1].is_concealed


def enrol(registry: Registry, name: str, patient_id: str) -> None:
    """Allocates the patient for good. A name that is new begins a trial."""
    if not (name := " ".join(name.split())):
        raise MiappError("The controlled trial has no name.", "Choose one, or type a new name.")
    if (found := membership(registry, patient_id)) is not None:
        raise MiappError(
            f"This patient is in “{found[0].name}” already.", "An allocation is never drawn again."
        )
    known = {key.casefold(): trial for key, trial in controlled_trials(registry).items()}
    trial = known.get(name.casefold(), ControlledTrial(name))
    if trial.members and not any(member.is_concealed for member in trial.members):
        trial = replace(trial, upcoming=())  # known arms would give the rest of the block away
    arm, *upcoming = trial.upcoming or _new_block()
    members = (*trial.members, Member(patient_id, arm, _now()))
    _save(registry, replace(trial, members=members, upcoming=tuple(upcoming)))


def unblind(registry: Registry, name: str, reason: str, patient_id: str | None = None) -> None:
    """One patient, or everyone. It is recorded, and cannot be undone."""
    if not reason.strip():
        raise MiappError("No reason for unblinding is given.", "Type one, or cancel.")
    trial = controlled_trials(registry)[name]
    members = tuple(
        replace(member, unblinded=_now(), reason=reason.strip())
        if member.is_concealed and patient_id in (None, member.patient_id)
        else member
        for member in trial.members
    )
    _save(registry, replace(trial, members=members))


def _new_block() -> list[str]:
    block = [REAL, SHAM] * (secrets.choice(BLOCK_SIZES) // 2)
    secrets.SystemRandom().shuffle(block)
    return block


def _save(registry: Registry, trial: ControlledTrial) -> None:
    trials = [*map(asdict, (controlled_trials(registry) | {trial.name: trial}).values())]
    registry.remember(_KEY, {"format_version": _FORMAT_VERSION, "trials": trials})


def _now() -> str:
    return datetime.now().isoformat(timespec="seconds")
