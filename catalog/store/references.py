"""Which rows refer to which, read from the schema so that a new table needs no code here."""

import json
from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import Connection

from rupturedb.catalog.store.changes import ChangeWriter
from rupturedb.catalog.store.database import driver, quoted

# An event is worth keeping while it has a row in one of these.
EVENT_CONTENTS = ("record", "measurement", "trace")


class Reference(NamedTuple):
    """A column of `table` that holds ids of `parent`."""

    table: str
    column: str
    parent: str


def references(connection: Connection) -> list[Reference]:
    """Every foreign key of the catalog."""
    query = """
        SELECT t.name, k."from", k."table"
        FROM sqlite_master AS t, pragma_foreign_key_list(t.name) AS k
        WHERE t.type = 'table' ORDER BY t.name, k."from"
    """
    return [Reference(*row) for row in driver(connection).execute(query)]


def column_where(
    connection: Connection, wanted: str, table: str, column: str, values: Collection[int]
) -> list[int]:
    """The distinct values of `wanted` in the rows whose `column` is one of `values`."""
    query = (
        f"SELECT DISTINCT {quoted(wanted)} FROM {quoted(table)} "
        f"WHERE {quoted(column)} IN (SELECT value FROM json_each(?)) ORDER BY 1"
    )
    return [row[0] for row in driver(connection).execute(query, (json.dumps(list(values)),))]


def delete_with_dependants(change: ChangeWriter, table: str, ids: Collection[int]) -> None:
    """Delete rows, and first every row that refers to them."""
    if not ids:
        return
    for child, column, parent in references(change.connection):
        if parent == table:
            child_ids = column_where(change.connection, "id", child, column, ids)
            if child != table:
                delete_with_dependants(change, child, child_ids)
            # The parts of a sequence outlive it.
            for part_id in child_ids if child == table else ():
                change.update(table, part_id, {column: None})
    change.delete(table, ids)


def delete_empty_events(change: ChangeWriter, event_ids: Collection[int]) -> None:
    """Delete those of the events that have no record, measurement or trace left."""
    empty = set(column_where(change.connection, "id", "event", "id", event_ids))
    for table in EVENT_CONTENTS:
        empty -= set(column_where(change.connection, "event_id", table, "event_id", empty))
    delete_with_dependants(change, "event", sorted(empty))
