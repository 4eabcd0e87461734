"""Writing a row by the names of its columns."""

import json
import secrets
import sqlite3
from datetime import date
from typing import Any


def insert(connection: sqlite3.Connection, table: str, /, **values: Any) -> sqlite3.Row:
    columns, marks = ", ".join(f'"{name}"' for name in values), ", ".join("?" * len(values))
    sql = f"INSERT INTO {table} ({columns}) VALUES ({marks}) RETURNING *"
    return connection.execute(sql, [_stored(value) for value in values.values()]).fetchall()[0]


def new_key() -> str:
    return secrets.token_hex(8)


def _stored(value: Any) -> Any:
    if isinstance(value, date):
        return value.isoformat()
    return json.dumps(value) if isinstance(value, dict) else value
