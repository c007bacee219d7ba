"""Find an event or a source by what a user calls it."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from sqlalchemy import Connection

from rupturedb.catalog.common.errors import InputError, first_few, unknown_name
from rupturedb.catalog.reading import dates
from rupturedb.catalog.reading.numbers import squash
from rupturedb.catalog.store.database import Row, driver, quoted, row_by_id, rows_by_id, select_rows

DATE_PARTS = ("year", "month", "day")
_MOST_SUGGESTIONS = 8
_LEAST_SIMILARITY = 70

_NAMES = """
    SELECT id, year, key FROM event
    UNION SELECT id, year, name FROM event
    UNION SELECT e.id, e.year, alias FROM event_alias JOIN event AS e ON e.id = event_id
    UNION SELECT e.id, e.year, r.name FROM record AS r JOIN event AS e ON e.id = event_id
"""


def iso_date(row: Mapping[str, Any]) -> str | None:
    """The date of an event or a record, as precise as it is known."""
    return dates.iso_date(row.get("year"), row.get("month"), row.get("day"))


def days_differ(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    """Whether two dates disagree by more than the day that a time zone explains."""
    pairs = [(first.get(part), second.get(part)) for part in DATE_PARTS]
    if all(None not in pair for pair in pairs) and min(first["year"], second["year"]) > 0:
        one, other = (
            date(row["year"], row["month"], 1).toordinal() + row["day"] for row in (first, second)
        )
        return bool(abs(one - other) > 1)
    return any(a != b for a, b in pairs if a is not None and b is not None)


def find_event(connection: Connection, text: str) -> Row:
    """The one event that has this key, alias or name; a year may come before or after a name."""
    if exact := select_rows(connection, "SELECT * FROM event WHERE key = ?", text.strip()):
        return exact[0]
    wanted = squash(text)
    names = [(id_, year, squash(name)) for id_, year, name in driver(connection).execute(_NAMES)]
    ids = {id_ for id_, year, name in names if wanted in (name, f"{year}{name}", f"{name}{year}")}
    if wanted and len(ids) == 1:
        return row_by_id(connection, "event", ids.pop())
    if wanted and ids:
        raise InputError(
            f"{text!r} names {len(ids)} earthquakes. Give the key of one: "
            f"{_keys(connection, sorted(ids))}."
        )
    close = _closest(wanted, names)
    remedy = (
        f"Did you mean {_keys(connection, close)}?" if close else "`rupturedb list` shows them."
    )
    raise InputError(f"No earthquake has the key or name {text!r}. {remedy}")


def find_source(connection: Connection, key: str) -> Row:
    """The source that has this key."""
    sources = {row["key"]: row for row in select_rows(connection, "SELECT * FROM source")}
    if key not in sources:
        raise unknown_name("source", key, sources)
    return sources[key]


def _closest(wanted: str, names: list[tuple[int, int | None, str]]) -> list[int]:
    from rapidfuzz import fuzz

    scores: dict[int, float] = {}
    for event_id, _, name in names:
        score = fuzz.ratio(wanted, name)
        if 2 < len(wanted) < len(name):
            score = max(score, 0.9 * fuzz.partial_ratio(wanted, name))
        if score >= _LEAST_SIMILARITY:
            scores[event_id] = max(score, scores.get(event_id, 0))
    return sorted(scores, key=lambda event_id: -scores[event_id])


def _keys(connection: Connection, ids: list[int]) -> str:
    keys = {row["id"]: row["key"] for row in rows_by_id(connection, "event", ids)}
    return first_few([keys[event_id] for event_id in ids], _MOST_SUGGESTIONS)


def event_rows(connection: Connection, table: str, event_id: int) -> list[Row]:
    """The rows of `table` that belong to an event."""
    query = f"SELECT * FROM {quoted(table)} WHERE event_id = ? ORDER BY id"
    return select_rows(connection, query, event_id)
