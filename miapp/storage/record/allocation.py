"""Controlled trials: who gets real or sham feedback, and who may be told."""

import secrets
import sqlite3
from dataclasses import dataclass, field

from miapp.errors import MiappError
from miapp.language import tr
from miapp.storage.record import database, history
from miapp.storage.record.records import REAL, SHAM, from_plain
from miapp.storage.record.registry import Registry
from miapp.storage.record.rows import insert, new_key

BLOCK_SIZES = (2, 4, 6)  # drawn at random, so that the last of a block cannot be foreseen
_MEMBERS = """
SELECT allocations.*, ifnull(patient, '') AS patient_id, ifnull(time, '') AS unblinded,
    ifnull(reason, '') AS reason
FROM allocations LEFT JOIN unblindings ON allocation = key ORDER BY allocations.id
"""


@dataclass(frozen=True)
class Member:
    key: str
    patient_id: str  # empty once the patient is deleted
    arm: str = field(repr=False)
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
    upcoming: tuple[str, ...] = field(default=(), repr=False)  # what is left of the present block

    def partners(self, member: Member) -> list[Member]:
        """The real arm, as donors for a member of the sham arm: the one of the same rank first."""
        real = [other for other in self.members if other.arm == REAL]
        rank = [other for other in self.members if other.arm == member.arm].index(member)
        return real[rank : rank + 1] + real[:rank][::-1] + real[rank + 1 :]


def controlled_trials(registry: Registry) -> dict[str, ControlledTrial]:
    with database.transaction(registry.path) as connection:
        return _trials(connection)


def membership(registry: Registry, patient_id: str) -> tuple[ControlledTrial, Member] | None:
    for trial in controlled_trials(registry).values():
        for member in trial.members:
            if member.patient_id == patient_id:
                return trial, member
    return None


def enrol(registry: Registry, name: str, patient_id: str) -> None:
    """Allocates the patient for good. A name that is new begins a trial."""
    if not (name := " ".join(name.split())):
        raise MiappError(
            tr("The controlled trial has no name."), tr("Choose one, or type a new name.")
        )
    if (found := membership(registry, patient_id)) is not None:
        raise MiappError(
            tr("This patient is in “{trial}” already.", trial=found[0].name),
            tr("An allocation is never drawn again."),
        )
    with database.transaction(registry.path) as connection:
        connection.execute("BEGIN IMMEDIATE")  # so that no place of a block is given twice
        known = {key.casefold(): trial for key, trial in _trials(connection).items()}
        trial = known.get(name.casefold(), ControlledTrial(name))
        # Once every arm is known, so is the rest of the block.
        is_secret = any(member.is_concealed for member in trial.members)
        arm, *upcoming = trial.upcoming if is_secret and trial.upcoming else _new_block()
        insert(
            connection,
            "allocations",
            key=new_key(),
            trial=trial.name,
            patient=patient_id,
            arm=arm,
            enrolled=registry.now().replace(microsecond=0),
            upcoming=" ".join(upcoming),
        )
        what = tr("Enrolled in “{trial!s}”.", trial=trial.name)
        history.note(connection, registry, patient_id, what, reason="")


def unblind(registry: Registry, name: str, reason: str, patient_id: str | None = None) -> None:
    """One patient, or everyone. It is recorded, and cannot be undone."""
    if not reason.strip():
        raise MiappError(tr("No reason for unblinding is given."), tr("Type one, or cancel."))
    time, reason = registry.now().replace(microsecond=0), reason.strip()
    with database.transaction(registry.path) as connection:
        for member in _trials(connection)[name].members:
            if member.is_concealed and patient_id in (None, member.patient_id):
                why = reason if member.patient_id else ""
                insert(connection, "unblindings", allocation=member.key, time=time, reason=why)
                if member.patient_id:
                    what = tr("Unblinded in “{trial!s}”.", trial=name)
                    history.note(connection, registry, member.patient_id, what, reason)


def _new_block() -> list[str]:
    block = [REAL, SHAM] * (secrets.choice(BLOCK_SIZES) // 2)
    secrets.SystemRandom().shuffle(block)
    return block


def _trials(connection: sqlite3.Connection) -> dict[str, ControlledTrial]:
    trials: dict[str, ControlledTrial] = {}
    for row in connection.execute(_MEMBERS):
        name = row["trial"]
        earlier = trials[name].members if name in trials else ()
        members = (*earlier, from_plain(Member, dict(row)))
        trials[name] = ControlledTrial(name, members, upcoming=tuple(row["upcoming"].split()))
    return trials
