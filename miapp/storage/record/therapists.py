"""Who treated at each visit. miapp has no log-in, so it is the name last given on this account."""

from typing import Any

from miapp.errors import MiappError
from miapp.language import listed, tr
from miapp.storage.record.history import account
from miapp.storage.record.records import VisitRecord
from miapp.storage.record.registry import Registry

_KEY = "therapists"
_ACCOUNT = "account"  # begins the stored name of someone who gave none


def given_name(registry: Registry) -> str:
    """Empty until one has been given."""
    return registry.recall(_KEY).get(account(), "")


def give_name(registry: Registry, name: str) -> None:
    registry.remember(_KEY, registry.recall(_KEY) | {account(): " ".join(name.split())})


def present_therapist(registry: Registry) -> str:
    return therapist_name(given_name(registry) or f"{_ACCOUNT} {account()}".strip())


def therapist_name(stored: str) -> str:
    first, _, name = stored.partition(" ")
    # Translators: the computer's log-in, which stands for a therapist who gave no name.
    return tr("account {name}", name=name) if first == _ACCOUNT and name else stored


def known_names(registry: Registry) -> list[str]:
    rows = registry.query("SELECT DISTINCT name FROM therapists ORDER BY name")
    return [row["name"] for row in rows if not row["name"].startswith(_ACCOUNT)]


def note_therapist(registry: Registry, visit: VisitRecord) -> None:
    """Whoever takes over in a visit is named beside the first."""
    if (name := present_therapist(registry)) not in _names(registry, visit):
        _add(registry, visit, name, corrects=False)


def correct_therapist(registry: Registry, visit: VisitRecord, name: str) -> None:
    """It stands in place of the earlier names, which stay stored."""
    if not (name := " ".join(name.split())):
        raise MiappError(tr("No therapist is named."), tr("Type a name or initials."))
    if name != treated_by(registry, visit):
        _add(registry, visit, name, corrects=True)


def treated_by(registry: Registry, visit: VisitRecord) -> str:
    """Empty for a visit of version 0.2 or before."""
    return listed(map(therapist_name, _names(registry, visit)))


def every_entry(registry: Registry, visit: VisitRecord) -> list[dict[str, Any]]:
    sql = "SELECT time, name, corrects FROM therapists WHERE visit = ? ORDER BY id"
    return [dict(row, corrects=bool(row["corrects"])) for row in registry.query(sql, visit.id)]


def _names(registry: Registry, visit: VisitRecord) -> list[str]:
    names: list[str] = []
    for entry in every_entry(registry, visit):
        names = [entry["name"]] if entry["corrects"] else [*names, entry["name"]]
    return names


def _add(registry: Registry, visit: VisitRecord, name: str, *, corrects: bool) -> None:
    time = registry.now().replace(microsecond=0)
    registry.add("therapists", visit=visit.id, time=time, name=name, corrects=corrects)
