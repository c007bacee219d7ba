"""Edits made by another program, such as an SQLite browser: rows that differ from the history."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import pandas as pd
from pydantic_core import from_json, to_json
from sqlalchemy import Connection

from rupturedb.catalog.common.errors import InputError, count_of, first_few, shortened
from rupturedb.catalog.common.labels import counted
from rupturedb.catalog.history.describe import OWNERS, Describer
from rupturedb.catalog.history.schema import layouts, row_label
from rupturedb.catalog.store.changes import ChangeResult, changing, conclude, insert_rows, known
from rupturedb.catalog.store.database import Catalog, Row, driver, quoted, reading, rows_by_id
from rupturedb.catalog.store.references import (
    delete_empty_events,
    delete_with_dependants,
    references,
)

ADOPT_COMMAND = "adopt"
MOST_NAMED = 5
_STORED_TYPES = {"INTEGER": "integer", "BOOLEAN": "integer", "FLOAT": "real", "VARCHAR": "text"}


class OutsideEdit(NamedTuple):
    """One row as the history has it and as it is, without nulls; None where there is no row."""

    table: str
    row_id: int
    recorded: Row | None
    present: Row | None
    # For an own value or a preference: what this did to its record or earthquake.
    meaning: str = ""

    @property
    def action(self) -> str:
        if self.recorded is None:
            return "added"
        return "removed" if self.present is None else "changed"

    @property
    def row(self) -> Row:
        """The row as it is, or as it last was."""
        return self.present or self.recorded or {}

    @property
    def fields(self) -> dict[str, tuple[object, object]]:
        """Each column that was changed, with its value before and after."""
        if self.recorded is None or self.present is None:
            return {}
        pairs = {n: (self.recorded.get(n), self.present.get(n)) for n in self.recorded | self.row}
        return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}

    def __str__(self) -> str:
        label = f" ({name})" if (name := row_label(self.row)) else ""
        edits = [f"{n} {shortened(a)} -> {shortened(b)}" for n, (a, b) in self.fields.items()]
        stored = f"{self.table} {self.row_id}{label}: {', '.join(edits) or self.action}"
        return self.meaning or stored


class DanglingRow(NamedTuple):
    """A row whose `column` refers to a row of `parent` that is not there."""

    table: str
    row_id: int
    column: str
    parent: str
    parent_id: int

    def __str__(self) -> str:
        return f"{self.table} {self.row_id} refers to a missing {self.parent} {self.parent_id}"


def recorded_rows(
    connection: Connection, condition: str = "1", *parameters: object
) -> Iterator[tuple[str, int, Row]]:
    """The table, id and values of each row that the entries under a SQL condition leave."""
    query = (
        "SELECT table_name, row_id, before IS NULL, after FROM change_row "
        f"WHERE {condition} ORDER BY table_name, row_id, id"
    )
    entries = driver(connection).execute(query, parameters)
    for (table, row_id), of_row in groupby(entries, itemgetter(0, 1)):
        row: Row | None = None
        for _, _, is_insert, after in of_row:
            if after is None:
                row = None
            elif is_insert:
                row = from_json(after)
            elif row is not None:
                row |= from_json(after)
        if row is not None:
            yield table, row_id, row


def outside_edits(connection: Connection) -> list[OutsideEdit]:
    """Every row that is not what the history says, in one pass over both."""
    edits: dict[str, list[OutsideEdit]] = {}
    for table, rows in groupby(recorded_rows(connection), itemgetter(0)):
        if table in layouts():
            edits[table] = list(_compare(connection, table, rows))
    describer = Describer(connection)
    return [
        _with_meaning(describer, edit) if table in OWNERS else edit
        for table in layouts()
        for edit in (edits[table] if table in edits else _compare(connection, table, iter(())))
    ]


def _with_meaning(describer: Describer, edit: OutsideEdit) -> OutsideEdit:
    lines = (
        f"{each.table} {each.row_id} ({row_label(describer.row(*each[:2]))}): {each.field} "
        f"{shortened(each.before)} -> {shortened(each.after)}"
        for each in describer.edits(*edit[:4])
    )
    return edit._replace(meaning="; ".join(lines))


def _compare(
    connection: Connection, table: str, recorded: Iterator[tuple[str, int, Row]]
) -> Iterator[OutsideEdit]:
    """Both sides come in the order of their ids, so neither is held in memory."""
    defaults = layouts()[table].defaults
    query = f"SELECT id, {', '.join(map(quoted, defaults))} FROM {quoted(table)} ORDER BY id"
    stored = driver(connection).execute(query)

    def as_row(values: Sequence[object]) -> Row:
        return known(dict(zip(defaults, values[1:], strict=True)))

    present = next(stored, None)
    for _, row_id, image in recorded:
        while present and present[0] < row_id:
            yield OutsideEdit(table, present[0], None, as_row(present))
            present = next(stored, None)
        row = defaults | image
        if not present or present[0] > row_id:
            yield OutsideEdit(table, row_id, known(row), None)
            continue
        if tuple(row.values()) != present[1:]:
            now = as_row(present)
            was = known({name: _as_stored(row[name], now.get(name)) for name in defaults})
            if was != now:
                yield OutsideEdit(table, row_id, was, now)
        present = next(stored, None)
    for values in (present, *stored) if present else ():
        yield OutsideEdit(table, values[0], None, as_row(values))


def _as_stored(logged: object, stored: object) -> object:
    """SQLite stores NaN as NULL, and a number in a column of text as text."""
    if logged != logged:
        return None
    return stored if logged is not None and str(logged) == stored else logged


def dangling_rows(connection: Connection) -> list[DanglingRow]:
    """The rows of users' data that refer to a row that is gone."""
    return [
        DanglingRow(table, row_id, column, parent, parent_id)
        for table, column, parent in references(connection)
        if table in layouts()
        for row_id, parent_id in driver(connection).execute(
            f"SELECT id, {quoted(column)} FROM {quoted(table)} WHERE {quoted(column)} IS NOT NULL "
            f"AND {quoted(column)} NOT IN (SELECT id FROM {quoted(parent)})"
        )
    ]


def mistyped_values(connection: Connection, table: str) -> list[str]:
    """Text in a column of numbers and the like, which SQLite stores without a word."""
    sqlite, found = driver(connection), []
    tests = {
        name: f"typeof({quoted(name)}) NOT IN ('null', '{_STORED_TYPES[kind]}')"
        + (f" OR abs({quoted(name)}) = 9e999" if kind == "FLOAT" else "")
        for _, name, kind, *_ in sqlite.execute(f"PRAGMA table_info({quoted(table)})")
        if kind in _STORED_TYPES
    }
    query = f"SELECT id, {{}} FROM {quoted(table)} WHERE {{}}"
    if sqlite.execute(query.format(1, " OR ".join(tests.values()))).fetchone():
        for name, test in tests.items():
            found += [
                f"{table} {row_id} cannot have {name} = {shortened(repr(value))}"
                for row_id, value in sqlite.execute(query.format(quoted(name), test))
            ]
    return found


def outside_warnings(edits: Sequence[OutsideEdit]) -> list[str]:
    """One sentence that names the edits and the remedy, if there are any."""
    if not edits:
        return []
    return [
        f"Another program has edited {count_of(len(edits), 'row')}, unknown to the history: "
        f"{first_few(edits, MOST_NAMED, '; ')}. `rupturedb adopt --reason TEXT` records that."
    ]


def put_back(connection: Connection, edits: Sequence[OutsideEdit]) -> None:
    """Give the rows of a scratch copy the values that its history has. Nothing is logged."""
    for table, group in groupby(edits, itemgetter(0)):
        rows = list(group)
        ids = [(edit.row_id,) for edit in rows]
        driver(connection).executemany(f"DELETE FROM {quoted(table)} WHERE id = ?", ids)
        insert_rows(connection, table, [edit.recorded for edit in rows if edit.recorded])


def read_outside_edits(catalog: Catalog) -> pd.DataFrame:
    """What another program has done to the catalog, and the history does not have.

    There is a row for each field `changed`, and for each row `added`, `removed` or left
    `dangling`. The columns are table, id, name, action, field, before and after.

    Args:
        catalog: the catalog to examine.

    >>> from rupturedb.catalog import create_catalog
    >>> len(read_outside_edits(create_catalog()))
    0
    """
    with reading(catalog) as connection:
        return query_outside_edits(connection, outside_edits(connection))


def query_outside_edits(connection: Connection, edits: Sequence[OutsideEdit]) -> pd.DataFrame:
    """`read_outside_edits` inside a transaction, for edits that are already found."""
    describer = Describer(connection, as_ids=("event_id", "source_id", "record_id"))
    rows: list[tuple[object, ...]] = [
        (*each[:2], row_label(describer.row(*each[:2])), *each[2:6])
        for edit in edits
        for each in describer.edits(*edit[:4])
    ]
    for each in dangling_rows(connection) if edits else ():
        (row,) = rows_by_id(connection, each.table, [each.row_id])
        start = each.table, each.row_id, row_label(row)
        rows.append((*start, "dangling", each.column, each.parent_id, None))
    columns = ["table", "id", "name", "action", "field", "before", "after"]
    return pd.DataFrame(rows, columns=columns, dtype=object).astype({"id": "int64"})


def adopt_outside_edits(
    catalog: Catalog, *, reason: str = "edited in another program", dry_run: bool = False
) -> ChangeResult:
    """Take the edits of another program into the history, as one change that can be undone.

    Rows that referred to a deleted row go with it, as they do in `remove_records`, and so does an
    earthquake of which nothing is left.

    Args:
        catalog: the catalog that was edited.
        reason: why, for the history.
        dry_run: say what would be recorded, and change nothing.

    >>> import sqlite3
    >>> from rupturedb.catalog import create_catalog
    >>> catalog = create_catalog("browsed.sqlite")
    >>> _ = sqlite3.connect(catalog.path).executescript("UPDATE record SET md_m = 2 WHERE id = 48")
    >>> adopt_outside_edits(catalog).summary
    'recorded outside edits: record 48 (Chi...): md_m 9.8 -> 2.0'
    """
    with changing(catalog, ADOPT_COMMAND, reason, dry_run=dry_run) as change:
        connection = change.connection
        edits = outside_edits(connection)
        tables = dict.fromkeys(edit.table for edit in edits)
        if wrong := [text for table in tables for text in mistyped_values(connection, table)]:
            raise InputError(
                f"{first_few(wrong, MOST_NAMED, '; ')}. Correct that in the program that wrote it."
            )
        # In this order an undo frees each unique key before it gives it back.
        for action in ("removed", "changed", "added"):
            for edit in edits:
                if edit.action == action:
                    change.log_entries(edit.table, action, [(edit.row_id, *_images(edit))])
        recorded = change.counts.copy()
        orphans: defaultdict[str, set[int]] = defaultdict(set)
        events = {edit.recorded.get("event_id") for edit in edits if edit.recorded}
        events |= {edit.row_id for edit in edits if edit.table == "event" and not edit.recorded}
        for each in dangling_rows(connection):
            if each.table == each.parent:
                change.update(each.table, each.row_id, {each.column: None})
            else:
                orphans[each.table].add(each.row_id)
        for table in layouts():
            rows = list(rows_by_id(connection, table, sorted(orphans[table])))
            events |= {row.get("event_id") for row in rows}
            delete_with_dependants(change, table, [row["id"] for row in rows])
        delete_empty_events(change, [event_id for event_id in events if event_id])
        summary = f"recorded outside edits: {first_few(edits, MOST_NAMED, '; ')}"
        if followed := change.counts - recorded:
            summary += f"; and with them {counted(followed)}"
        if not change.counts:
            summary = "no other program has edited the catalog"
        return conclude(change, summary, dry_run=dry_run)


def _images(edit: OutsideEdit) -> tuple[str | None, str | None]:
    before, after = edit.recorded, edit.present
    if fields := edit.fields:
        before, after = ({name: pair[side] for name, pair in fields.items()} for side in (0, 1))
    return to_json(before).decode() if before else None, to_json(after).decode() if after else None
