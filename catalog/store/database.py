"""The catalog file: opening it, and transactions on it."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, NullPool, StaticPool, create_engine
from sqlalchemy.exc import DBAPIError

from rupturedb import migrations
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.paths import file_uri
from rupturedb.catalog.store.views import keep_views_in_step

LOCK_TIMEOUT_S = 15.0

_CAUSES = {
    sqlite3.SQLITE_BUSY: "is in use by another program. Retry when that has finished",
    sqlite3.SQLITE_FULL: "cannot grow because the disk is full. Free some space and retry",
    sqlite3.SQLITE_IOERR: "could not be read or written. Check that the disk is not full",
    sqlite3.SQLITE_READONLY: "is read-only. Allow writing to the file and its folder",
    sqlite3.SQLITE_CANTOPEN: "cannot be opened. Check the permissions of the file and its folder",
    sqlite3.SQLITE_NOTADB: "is not a rupturedb catalog. Name the right file with --db",
    sqlite3.SQLITE_CORRUPT: "is damaged. Restore a backup or a full export",
}


def file_fault(error: Exception) -> str | None:
    """What is wrong with the catalog's file, if that is what the error comes from."""
    original = error.orig if isinstance(error, DBAPIError) else error
    return _CAUSES.get(getattr(original, "sqlite_errorcode", 0) & 0xFF)


class Catalog:
    """A catalog in a file or in memory. Get one from `open_catalog` or `create_catalog`."""

    def __init__(self, path: Path | None) -> None:
        self.path = self._file = path
        # What surrounds each write through this handle: see `unchanged_since`.
        self._guard: Callable[[Connection], AbstractContextManager[object]] = nullcontext
        # A file is held open only during a transaction, so there is nothing to close.
        self._engine = create_engine(
            "sqlite://", creator=self._connect, poolclass=NullPool if path else StaticPool
        )

    def __repr__(self) -> str:
        return f"Catalog({str(self.path) if self.path else 'in memory'!r})"

    def _stand_in_for(self, file: Path) -> None:
        """Make this copy in memory pass for a read-only file, so that no change is lost in it."""
        self.path = file

    def _connect(self) -> sqlite3.Connection:
        target = f"{file_uri(self._file.resolve())}?mode=rw" if self._file else ":memory:"
        # Left to itself the driver commits around DDL, so transactions begin explicitly.
        return sqlite3.connect(target, uri=True, timeout=LOCK_TIMEOUT_S, isolation_level=None)

    @contextmanager
    def _transaction(self, begin: str, foreign_keys: bool) -> Iterator[Connection]:
        if begin == "BEGIN IMMEDIATE" and self.path != self._file:
            raise InputError(
                f"{self.path} {_CAUSES[sqlite3.SQLITE_READONLY]}. Nothing was changed."
            )
        try:
            with self._engine.connect() as connection:
                connection.exec_driver_sql(f"PRAGMA foreign_keys = {int(foreign_keys)}")
                if begin == "BEGIN IMMEDIATE":
                    # An insert of many rows keeps a journal of its own, which need not be a file.
                    connection.exec_driver_sql("PRAGMA temp_store = MEMORY")
                    # Room for the indexes of a large import, in KiB; it is taken only as needed.
                    connection.exec_driver_sql("PRAGMA cache_size = -24576")
                connection.exec_driver_sql(begin)
                try:
                    yield connection
                finally:
                    # SQLAlchemy leaves the transaction open when a commit fails.
                    driver(connection).rollback()
        except (DBAPIError, sqlite3.Error) as error:
            cause = file_fault(error)
            if cause is None:
                raise
            name = self.path or "The catalog in memory"
            raise InputError(f"{name} {cause}. Nothing was changed.") from error
        except UnicodeEncodeError as error:
            raise InputError(
                f"{error.object!r} has bytes that are not text. Set the terminal to UTF-8."
            ) from error
        except OverflowError as error:
            if "SQLite" not in str(error):
                raise
            raise InputError("That number is too large to be an id in a catalog.") from error


def reading(catalog: Catalog) -> AbstractContextManager[Connection]:
    """A consistent view of the catalog. Whatever is written in it is rolled back."""
    return catalog._transaction("BEGIN", foreign_keys=True)


@contextmanager
def writing(catalog: Catalog, *, foreign_keys: bool = True) -> Iterator[Connection]:
    """All or nothing, one writer at a time. Users' data goes through `changing` instead."""
    with catalog._transaction("BEGIN IMMEDIATE", foreign_keys) as connection:
        with catalog._guard(connection):
            yield connection
        # After a dry run, the transaction is over already.
        if driver(connection).in_transaction:
            keep_views_in_step(driver(connection))
        connection.commit()


def driver(connection: Connection) -> sqlite3.Connection:
    """The sqlite3 connection beneath `connection`, in the same transaction."""
    raw = connection.connection.driver_connection
    assert isinstance(raw, sqlite3.Connection)
    return raw


def copy_in_memory(catalog: Catalog) -> Catalog:
    """A scratch copy of the catalog as it is now."""
    return copy_into(catalog, Catalog(None))


@contextmanager
def discarding(copy: Catalog) -> Iterator[Catalog]:
    """Free a scratch copy afterwards. The garbage collector cannot see how large it is."""
    try:
        yield copy
    finally:
        copy._engine.dispose()


def copy_into(catalog: Catalog, copy: Catalog) -> Catalog:
    """Overwrite `copy` with the catalog as it was last committed, and return it."""
    with reading(catalog) as original, copy._engine.connect() as target:
        # Takes the lock now, with its time limit; the backup would wait for it for ever.
        original.exec_driver_sql("SELECT count(*) FROM sqlite_master").all()
        driver(original).backup(driver(target))
    return copy


def stored_revision(path: Path) -> str:
    """The format of the catalog at `path`; an error if there is none, or if it is too new."""
    if not path.exists():
        raise InputError(
            f"There is no catalog at {path}. Create one with `rupturedb init`, "
            "or name yours with --db."
        )
    not_ours = InputError(f"{path} {_CAUSES[sqlite3.SQLITE_NOTADB]}.")
    if not path.is_file():
        raise not_ours
    with reading(Catalog(path)) as connection:
        names = connection.exec_driver_sql("SELECT name FROM sqlite_master").scalars()
        if not {"alembic_version", "change_row", "record"} <= set(names):
            raise not_ours
        stored = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    if stored is None:
        raise not_ours
    refuse_newer_format(path, str(stored))
    return str(stored)


def refuse_newer_format(path: Path, revision: str) -> None:
    """An error if this version does not know the format of a catalog or of a full export."""
    if revision not in migrations.REVISIONS:
        raise InputError(
            f"{path} has format {revision}, from a newer rupturedb; this one reads up to "
            f"{newest_revision()}. Install the newer version. The file was not touched."
        )


def newest_revision() -> str:
    """The format that this version writes."""
    return migrations.REVISIONS[-1]


Row = dict[str, Any]

# Under the 999 parameters that any build of SQLite allows in a statement.
BATCH_ROWS = 900
# How many rows a large import makes and inserts at a time.
ROWS_AT_ONCE = 4000


def select_rows(connection: Connection, sql: str, *parameters: object) -> list[Row]:
    """The rows of a query, as dictionaries."""
    cursor = driver(connection).execute(sql, parameters)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, values, strict=True)) for values in cursor]


def insert_values(
    connection: Connection, table: str, columns: Sequence[str], rows: Sequence[Iterable[object]]
) -> None:
    """Insert rows, each with its values in the order of `columns`."""
    insert_flat(connection, table, columns, list(chain.from_iterable(rows)))


def insert_flat(
    connection: Connection, table: str, columns: Sequence[str], values: list[object]
) -> None:
    """Many rows to a statement, since each rewrites the id counter and journals its index pages."""
    sqlite, first, width = driver(connection), 0, len(columns)
    most = min(ROWS_AT_ONCE, sqlite.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER) // width)
    while left := (len(values) - first) // width:
        # A long statement is slow to prepare, so it has one length, which is used again.
        size = most if left >= most else min(left, BATCH_ROWS // width)
        bound = values if size * width == len(values) else values[first : first + size * width]
        sqlite.execute(_insert_sql(table, tuple(columns), size), bound)
        first += size * width


@lru_cache(maxsize=32)
def _insert_sql(table: str, columns: tuple[str, ...], rows: int) -> str:
    marks = ", ".join([f"({', '.join('?' * len(columns))})"] * rows)
    return f"INSERT INTO {quoted(table)} ({', '.join(map(quoted, columns))}) VALUES {marks}"


def row_by_id(connection: Connection, table: str, row_id: int) -> Row:
    """One row of `table`; an error if there is none."""
    rows = select_rows(connection, f"SELECT * FROM {quoted(table)} WHERE id = ?", row_id)
    if not rows:
        raise no_such_row(table, row_id)
    return rows[0]


def no_such_row(table: str, row_id: int) -> InputError:
    return InputError(f"The catalog has no {table} with id {row_id}.")


def rows_by_id(connection: Connection, table: str, ids: Sequence[int]) -> Iterator[Row]:
    """The rows of `table` that have these ids, a batch at a time."""
    for start in range(0, len(ids), BATCH_ROWS):
        batch = ids[start : start + BATCH_ROWS]
        marks = ", ".join("?" * len(batch))
        yield from select_rows(
            connection, f"SELECT * FROM {quoted(table)} WHERE id IN ({marks})", *batch
        )


def quoted(identifier: str) -> str:
    """A table or column name, safe to put in SQL."""
    return '"' + identifier.replace('"', '""') + '"'
