"""What has been tried on which runs, so that a verdict can allow for it."""

from collections.abc import Sequence

from miapp.storage.record import database
from miapp.storage.record.registry import Registry


def try_number(registry: Registry, choices: str, run_ids: Sequence[int]) -> int:
    """From 1, among all that share a run with it. The same choices again are the same try."""
    with database.transaction(registry.path) as connection:
        rows = connection.execute(
            f"SELECT choices FROM tries WHERE run IN ({', '.join('?' * len(run_ids))}) "
            "GROUP BY choices ORDER BY min(id)",
            run_ids,
        )
        return [*(row[0] for row in rows), choices].index(choices) + 1


def note_try(registry: Registry, choices: str, run_ids: Sequence[int]) -> None:
    with database.transaction(registry.path) as connection:
        connection.executemany(
            "INSERT OR IGNORE INTO tries (choices, run) SELECT ?, id FROM runs WHERE id = ?",
            [(choices, run_id) for run_id in run_ids],
        )
