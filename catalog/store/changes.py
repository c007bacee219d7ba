"""The one way to write users' data: every row goes into the history, in the same transaction."""

import getpass
import math
import os
import shlex
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache, partial
from itertools import repeat
from typing import Any
from uuid import uuid4

from pydantic_core import SchemaSerializer, to_json
from sqlalchemy import Connection

from rupturedb.catalog.common.errors import InputError, count_of
from rupturedb.catalog.common.labels import counted
from rupturedb.catalog.store.citations import citation_doi, citation_year
from rupturedb.catalog.store.database import (
    Catalog,
    Row,
    driver,
    insert_flat,
    insert_values,
    no_such_row,
    quoted,
    rows_by_id,
    select_rows,
    writing,
)
from rupturedb.catalog.store.views import keep_views_in_step

# So few that their cells stay in the processor's cache.
_CACHED_ROWS = 250
_SCREENED_TABLES = ("record", "event", "source")


def utc_now() -> str:
    """The time, as the catalog stores it."""
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def current_author() -> str:
    """$RUPTUREDB_USER, else the login name."""
    try:
        return os.environ.get("RUPTUREDB_USER") or getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def known(row: Mapping[str, Any]) -> Row:
    """A row without its nulls."""
    return {name: value for name, value in row.items() if value is not None}


def insert_rows(connection: Connection, table: str, rows: Iterable[Row]) -> None:
    """Insert rows that have their ids, outside the history."""
    # Binding only the columns that a row has is several times faster on wide tables.
    by_columns: defaultdict[tuple[str, ...], list[Iterable[Any]]] = defaultdict(list)
    for row in rows:
        by_columns[tuple(row)].append(row.values())
    for columns, values in by_columns.items():
        insert_values(connection, table, columns, values)


def last_change_id(connection: Connection) -> int:
    """The id of the newest change, or 0."""
    return int(driver(connection).execute("SELECT coalesce(max(id), 0) FROM change").fetchone()[0])


class ChangeWriter:
    """Inserts, updates and deletes rows, and logs each under one change."""

    def __init__(self, connection: Connection, change_id: int) -> None:
        self.connection = connection
        self.id = change_id
        self.counts: Counter[tuple[str, str]] = Counter()
        # The line that `log` shows; the counts of rows if it is left empty.
        self.summary = ""
        # The ids of the sources that it has described without a year.
        self.undated_sources: set[int] = set()
        self._sqlite = driver(connection)

    def next_id(self, table: str) -> int:
        """The first id that `table` has never used."""
        query = "SELECT seq FROM sqlite_sequence WHERE name = ?"
        used = self._sqlite.execute(query, (table,)).fetchone()
        return int(used[0]) + 1 if used else 1

    def insert(self, table: str, rows: Iterable[Mapping[str, Any]]) -> list[int]:
        """Insert rows and return their ids. Either all of them bring an `id`, or none does."""
        numbered = enumerate(rows, self.next_id(table))
        images = [
            {"id": row_id, **(known(row) if None in row.values() else row)}
            for row_id, row in numbered
        ]
        insert_rows(self.connection, table, images)
        self.log_entries(table, "added", [(image["id"], None, _json(image)) for image in images])
        return [image["id"] for image in images]

    def insert_columns(
        self, table: str, columns: Mapping[str, list[Any]], defaults: Row | None = None
    ) -> None:
        """`insert` for many rows: `id` first, each column of one type. None is null, or default."""
        values: list[object] = [None] * (len(columns) * len(columns["id"]))
        gapped = {name for name, cells in columns.items() if None in cells}
        for at, (name, cells) in enumerate(columns.items()):
            # SQLite takes NaN as null, and it is bound several times faster than None.
            blank = (defaults or {}).get(name, math.nan)
            filled = [blank if c is None else c for c in cells] if name in gapped else cells
            values[at :: len(columns)] = filled
        insert_flat(self.connection, table, list(columns), values)
        entries = zip(columns["id"], repeat(None), _images(columns, gapped))
        self.log_entries(table, "added", list(entries))

    def update(self, table: str, row_id: int, values: Mapping[str, Any]) -> bool:
        """Set columns of one row; false if it had those values already."""
        # Only these columns: a record has nearly eighty.
        query = (
            f"SELECT {', '.join(map(quoted, ['id', *values]))} FROM {quoted(table)} WHERE id = ?"
        )
        if (found := self._sqlite.execute(query, (row_id,)).fetchone()) is None:
            raise no_such_row(table, row_id)
        row = dict(zip(values, found[1:], strict=True))
        after = {name: value for name, value in values.items() if row[name] != value}
        if after:
            settings = ", ".join(f"{quoted(name)} = ?" for name in after)
            self._sqlite.execute(
                f"UPDATE {quoted(table)} SET {settings} WHERE id = ?", (*after.values(), row_id)
            )
            before = {name: row[name] for name in after}
            self.log_entries(table, "changed", [(row_id, _json(before), _json(after))])
        return bool(after)

    def delete(self, table: str, row_ids: Iterable[int]) -> None:
        """Delete rows. Rows that refer to them must go in the same change."""
        ids = list(dict.fromkeys(row_ids))
        images = {row["id"]: _json(known(row)) for row in rows_by_id(self.connection, table, ids)}
        if len(images) < len(ids):
            raise no_such_row(table, next(row_id for row_id in ids if row_id not in images))
        self._sqlite.executemany(f"DELETE FROM {quoted(table)} WHERE id = ?", zip(ids))
        self.log_entries(table, "removed", [(row_id, images[row_id], None) for row_id in ids])

    def log_entries(
        self, table: str, action: str, entries: Sequence[tuple[int, str | None, str | None]]
    ) -> None:
        if entries:
            self.counts[table, action] += len(entries)
            ids, befores, afters = zip(*entries, strict=True)
            # A None is slow to bind, and an insert has no image before.
            own = {"row_id": ids, "before": befores, "after": afters}
            if action == "added":
                del own["before"]
            values: list[object] = [self.id, table, *own] * len(ids)
            for at, cells in enumerate(own.values(), 2):
                values[at :: len(own) + 2] = cells
            insert_flat(self.connection, "change_row", ["change_id", "table_name", *own], values)
            if table == "user_field":
                # The rest of this change may read the new column.
                keep_views_in_step(self._sqlite)


Watcher = Callable[[Catalog, ChangeWriter], AbstractContextManager[object]]
_WATCHER: ContextVar[Watcher] = ContextVar("watcher", default=lambda *_: nullcontext())


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Within this, `watcher` surrounds the writes of every change, and of every dry run.

    The packages above the catalog use it to say what a change does to their results.
    """
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


@contextmanager
def changing(
    catalog: Catalog,
    command: str,
    reason: str,
    *,
    dry_run: bool = False,
    undoes_id: int | None = None,
) -> Iterator[ChangeWriter]:
    """One change, all or nothing. A dry run, or one that alters no row, leaves no trace."""
    if not reason.strip():
        raise InputError("A change needs a reason. Give one with --reason.")
    with writing(catalog) as connection:
        sqlite = driver(connection)
        sqlite.execute("PRAGMA defer_foreign_keys = 1")
        change_id = sqlite.execute(
            "INSERT INTO change (made_at, author, command, reason, summary, undoes_id, uid) "
            "VALUES (?, ?, ?, ?, '', ?, ?)",
            (utc_now(), current_author(), command, reason, undoes_id, uuid4().hex),
        ).lastrowid
        assert change_id is not None
        change = ChangeWriter(connection, change_id)
        with _WATCHER.get()(catalog, change):
            yield change
        if dry_run or not change.counts:
            connection.rollback()
            return
        summary = change.summary or counted(change.counts)
        sqlite.execute("UPDATE change SET summary = ? WHERE id = ?", (summary, change_id))
        if any(table in _SCREENED_TABLES for table, _ in change.counts):
            # In the same transaction, so that no committed state has outdated flags.
            from rupturedb.catalog.store.completeness import store_flags

            store_flags(connection)


def _json(image: Row) -> str:
    return to_json(image).decode()


@cache
def _json_of_list(kind: str) -> Callable[[list[Any]], bytes]:
    """One value to a line. Told their kind, it need not ask each."""
    item = {"type": kind if kind in ("int", "float", "str") else "any"}
    serializer = SchemaSerializer({"type": "list", "items_schema": item})
    return partial(serializer.to_json, indent=0, warnings=False)


def _images(columns: Mapping[str, list[Any]], gapped: Container[str]) -> Iterator[str]:
    """`_json` of each row without its nulls, by column, which is twice as fast."""
    for start in range(0, len(columns["id"]), _CACHED_ROWS):
        pieces: list[Iterable[str]] = []
        for name, cells in columns.items():
            key = f',"{name}":' if pieces else f'{{"{name}":'
            # JSON has no line break inside a value.
            write = _json_of_list(type(cells[start]).__name__)
            texts = write(cells[start : start + _CACHED_ROWS])[2:-2].decode().split(",\n")
            if name in gapped:
                pieces.append(["" if text == "null" else key + text for text in texts])
            else:
                pieces += repeat(key), texts
        yield from map("".join, zip(*pieces, repeat("}")))


@dataclass(frozen=True)
class ChangeResult:
    """The outcome of one command. `change_id` is None after a dry run, or if nothing differed."""

    change_id: int | None
    summary: str
    warnings: tuple[str, ...] = ()
    # The record and the event that the command was about, where there is one.
    record_id: int | None = None
    event: str | None = None


def conclude(
    change: ChangeWriter,
    summary: str,
    *,
    dry_run: bool,
    warnings: Iterable[str] = (),
    record_id: int | None = None,
    event: str | None = None,
) -> ChangeResult:
    """Give a change its line in the log, and describe it to the caller."""
    change.summary = summary
    change_id = change.id if change.counts and not dry_run else None
    return ChangeResult(change_id, summary, (*warnings, *source_warnings(change)), record_id, event)


def user_source(
    change: ChangeWriter, key: str, citation: str | None = None, *, year: int | None = None
) -> int:
    """The id of the user's source `key`, which is made if it is new.

    Its year is `year`, else the citation's, else this one. `source_warnings` says what follows.
    """
    key = key.strip()
    if not key or len(key) > 100 or not key.isprintable():
        raise InputError(f"{key!r} cannot name a source. Give a short key, such as smith2025.")
    found = select_rows(change.connection, "SELECT * FROM source WHERE key = ? COLLATE NOCASE", key)
    if found and found[0]["kind"] == "bundled":
        raise InputError(
            f"{key!r} is a bundled table, which is kept as published. Give a --source of your "
            "own, or correct one of its records with `rupturedb edit`."
        )
    if found and found[0]["key"] != key:
        raise InputError(
            f"The catalog has a source {found[0]['key']!r}. Spell --source that way to revise "
            "it, or choose a key that differs in more than case."
        )
    if found and found[0]["citation"] == citation and found[0]["year_basis"] == "stated":
        # Importing again must not reverse a curator's correction of the year or the DOI.
        citation = None
    stated = stated_by(citation, year)
    if found:
        change.update("source", found[0]["id"], stated)
        source_id = int(found[0]["id"])
    else:
        row = {"key": key, "kind": "user", "year": datetime.now(UTC).year, "year_basis": "assumed"}
        (source_id,) = change.insert("source", [row | stated])
    if "year" not in stated and (citation or not found):
        change.undated_sources.add(source_id)
    return source_id


def stated_by(citation: str | None, year: int | None) -> Row:
    """The columns of a source that a citation and a year set."""
    if year is not None and not 1000 <= year <= 2999:
        raise InputError(f"{year} is not a year of publication. Give all four digits, as 1994.")
    year = year or citation_year(citation or "")
    dated = {"year": year, "year_basis": "stated"} if year else {}
    return known({"citation": citation or None, "doi": citation_doi(citation or "")}) | dated


def source_warnings(change: ChangeWriter) -> list[str]:
    """What follows from a year that was assumed. Ask once the source's records are written."""
    shared = """
        SELECT count(DISTINCT a.event_id) FROM record AS a JOIN record AS b USING (event_id)
        WHERE a.source_id = ? AND b.source_id != a.source_id
    """
    warnings = []
    for source in rows_by_id(change.connection, "source", sorted(change.undated_sources)):
        (events,) = driver(change.connection).execute(shared, (source["id"],)).fetchone()
        if source["year_basis"] != "stated" and (events or source["citation"]):
            rivals = f" It shares {count_of(events, 'earthquake')} with others." if events else ""
            warnings.append(
                f"Source {source['key']} states no year, so {source['year']} is assumed, and fits "
                f"take its values before those of any older source.{rivals} "
                f"To date it: rupturedb source {shlex.quote(source['key'])} year=YEAR"
            )
    return warnings
