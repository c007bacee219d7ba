"""The full export, one JSON row to a line so that git can diff it, and its restoring."""

import json
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import from_json, to_json
from sqlalchemy import Connection

from rupturedb.catalog.common.errors import InputError, first_few
from rupturedb.catalog.common.paths import catalog_path
from rupturedb.catalog.create import build_catalog
from rupturedb.catalog.history.outside import MOST_NAMED, dangling_rows, mistyped_values
from rupturedb.catalog.store.changes import insert_rows, known
from rupturedb.catalog.store.database import (
    Catalog,
    Row,
    driver,
    newest_revision,
    quoted,
    refuse_newer_format,
    writing,
)
from rupturedb.catalog.store.opening import open_catalog
from rupturedb.catalog.store.query import column_types
from rupturedb.migrations.runner import migrate, set_id_counter

# The first key of the file; its value is the catalog's format.
MARKER = "rupturedb_full_export"


def is_full_export(file: Path) -> bool:
    """Whether a file starts as a full export does."""
    with file.open("rb") as stream:
        # Without its zero bytes, UTF-16 is ASCII.
        return MARKER.encode() in stream.read(200).replace(b"\0", b"")


def format_tables() -> list[str]:
    """The tables of the present format."""
    from rupturedb.catalog.tables import METADATA

    return sorted(METADATA.tables)


def stored_tables(connection: Connection) -> list[str]:
    """The tables in a database, any that a user has added included."""
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*'"
    return sorted({name for (name,) in driver(connection).execute(query)} - {"alembic_version"})


def foreign_columns(connection: Connection, table: str) -> list[str]:
    """The columns that another program has added to a table of the format."""
    from rupturedb.catalog.tables import METADATA

    own = METADATA.tables[table].columns
    return [name for name in column_types(connection, table) if name not in own]


def refuse_what_would_not_restore(connection: Connection) -> None:
    """An error that names the rows for which `restore` would refuse a full export."""
    sqlite = driver(connection)
    if dangling := dangling_rows(connection):
        raise InputError(
            f"No backup was written, since another program has left rows dangling: "
            f"{first_few(dangling, MOST_NAMED, '; ')}. `rupturedb adopt` records its edits and "
            "removes these rows; `rupturedb undo` after that brings back what it deleted."
        )
    faults = [text for table in format_tables() for text in mistyped_values(connection, table)]
    faults += [
        "{} {} refers to a missing {}".format(*row)
        for table in format_tables()
        for row in sqlite.execute("SELECT * FROM pragma_foreign_key_check(?)", (table,))
    ]
    faults += [text for (text,) in sqlite.execute("PRAGMA quick_check") if text != "ok"]
    if faults:
        raise InputError(
            f"No backup was written, since it could not be restored: "
            f"{first_few(faults, MOST_NAMED, '; ')}. Correct that in the program that wrote it."
        )


def table_rows(connection: Connection, table: str) -> Iterator[Row]:
    """The rows of a table in the order of their ids, without their nulls."""
    foreign = foreign_columns(connection, table)
    names = [name for name in column_types(connection, table) if name not in foreign]
    query = f"SELECT {', '.join(map(quoted, names))} FROM {quoted(table)} ORDER BY id"
    cursor = driver(connection).execute(query)
    return (known(dict(zip(names, values, strict=True))) for values in cursor)


def id_counters(connection: Connection) -> dict[str, int]:
    """The highest id that each table has ever given out."""
    counters = dict(driver(connection).execute("SELECT name, seq FROM sqlite_sequence"))
    return {table: counters[table] for table in format_tables() if counters.get(table)}


def write_full_export(connection: Connection, file: TextIO) -> dict[str, int]:
    """Write the whole catalog, and return the number of rows of each table."""
    (revision,) = driver(connection).execute("SELECT version_num FROM alembic_version").fetchone()
    file.write(f'{{"{MARKER}": {json.dumps(revision)},\n"tables": {{')
    counts: dict[str, int] = {}
    for table in format_tables():
        file.write(f'{"," if counts else ""}\n"{table}": [')
        counts[table] = 0
        for row in table_rows(connection, table):
            # The comma leads, so that a new last row leaves the line before it as it was.
            file.write(f"\n{',' if counts[table] else ' '}{to_json(row).decode()}")
            counts[table] += 1
        file.write("\n]")
    file.write(f'}},\n"row_counts": {json.dumps(counts, indent=1)},\n')
    file.write(f'"id_counters": {json.dumps(id_counters(connection), indent=1)}\n}}\n')
    return counts


MOST_EXPORT_BYTES = 2_000_000_000

_JSON_TYPES: dict[str, set[type]] = {
    "INTEGER": {int},
    "BOOLEAN": {int, bool},
    "FLOAT": {float, int},
    "VARCHAR": {str},
}


class _FullExport(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")

    revision: str = Field(validation_alias=MARKER)
    tables: dict[str, list[Row]]
    row_counts: dict[str, int]
    id_counters: dict[str, int]


@dataclass(frozen=True)
class _Contents:
    file: Path
    tables: dict[str, list[Row]]
    counters: dict[str, int]

    def damaged(self, fault: str) -> InputError:
        return _damaged(self.file, fault)


def restore_catalog(file: str | Path, path: str | Path | None = None) -> Catalog:
    """Restore a full export into a new or an empty catalog, history and saved results included.

    An export of an older format is migrated on the way.

    Args:
        file: the .json file that `export_catalog` wrote.
        path: the catalog to fill, found as by `open_catalog`.

    >>> from rupturedb.catalog import create_catalog, export_catalog
    >>> backup = export_catalog(create_catalog(), "backup.json")
    >>> restore_catalog(backup.path, "restored.sqlite")
    Catalog('restored.sqlite')
    """
    target = catalog_path(path)
    existing = open_catalog(target) if target.exists() else None
    contents = _read(Path(file).expanduser())

    def fill(catalog: Catalog) -> None:
        with writing(catalog, foreign_keys=False) as connection:
            _refuse_unless_empty(connection, target)
            _load(connection, contents, format_tables())

    if existing is None:
        return build_catalog(target, fill)
    fill(existing)
    return existing


def load_full_export(file: Path) -> Catalog:
    """A full export as a catalog in memory."""
    contents = _read(file)

    def fill(catalog: Catalog) -> None:
        with writing(catalog, foreign_keys=False) as connection:
            _load(connection, contents, format_tables())

    return build_catalog(None, fill)


def _read(file: Path) -> _Contents:
    if not file.is_file():
        raise InputError(f"There is no file {file}.")
    if file.stat().st_size > MOST_EXPORT_BYTES:
        raise InputError(f"{file} is larger than the limit of {MOST_EXPORT_BYTES / 1e9:g} GB.")
    content = _utf8(file)
    if MARKER.encode() not in content:
        raise InputError(
            f"{file} is not a full export, which only `rupturedb export FILE.json` writes. "
            "To read a table of records or measurements, use `rupturedb import`."
        )
    try:
        document = from_json(content, allow_inf_nan=False)
        if isinstance(document, dict) and MARKER in document:
            # Before the rest is looked at: a newer format may lay it out in another way.
            refuse_newer_format(file, str(document[MARKER]))
        export = _FullExport.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        raise _damaged(file, f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from error
    except InputError:
        raise
    except ValueError as error:
        raise _damaged(file, str(error)) from error
    for table in export.tables | export.row_counts:
        found, expected = len(export.tables.get(table, [])), export.row_counts.get(table, 0)
        if found != expected:
            raise _damaged(file, f"table {table} has {found} rows, but {expected} were exported")
    contents = _Contents(file, export.tables, export.id_counters)
    return (
        contents if export.revision == newest_revision() else _migrated(contents, export.revision)
    )


def _utf8(file: Path) -> bytes:
    """JSON is Unicode. Guessing at a code page could change names, so no other is read."""
    content = file.read_bytes()
    encoding = json.detect_encoding(content)
    try:
        return content if encoding == "utf-8" else content.decode(encoding).encode()
    except UnicodeError as error:
        raise _damaged(file, str(error)) from error


def _damaged(file: Path, fault: str) -> InputError:
    return InputError(
        f"{file} is damaged or has been edited ({fault}). Nothing was restored; "
        "use the file as `rupturedb export` wrote it, in UTF-8."
    )


def _migrated(contents: _Contents, revision: str) -> _Contents:
    with writing(Catalog(None), foreign_keys=False) as connection:
        migrate(connection, revision)
        _load(connection, contents, stored_tables(connection))
        migrate(connection)
        tables = {name: list(table_rows(connection, name)) for name in format_tables()}
        return _Contents(contents.file, tables, id_counters(connection))


def _refuse_unless_empty(connection: Connection, path: Path) -> None:
    for table in format_tables():
        if driver(connection).execute(f"SELECT 1 FROM {quoted(table)} LIMIT 1").fetchone():
            raise InputError(
                f"{path} is not empty, and a restore never overwrites. Name a new file with --db."
            )


def _load(connection: Connection, contents: _Contents, tables: list[str]) -> None:
    if odd := {*tables, *contents.counters} ^ set(contents.tables):
        raise contents.damaged(f"table {min(odd)} is missing or unknown")
    for table in tables:
        _check_types(connection, table, contents)
        try:
            insert_rows(connection, table, contents.tables[table])
        except (sqlite3.IntegrityError, OverflowError) as error:
            raise contents.damaged(f"table {table}: {error}") from error
    if dangling := driver(connection).execute("PRAGMA foreign_key_check").fetchone():
        raise contents.damaged("{} {} refers to a missing {}".format(*dangling))
    for table, highest in contents.counters.items():
        set_id_counter(connection, table, highest)


def _check_types(connection: Connection, table: str, contents: _Contents) -> None:
    """SQLite would store text in a column of numbers without a word."""
    columns = column_types(connection, table)
    allowed = {(name, kind) for name in columns for kind in _JSON_TYPES[columns[name]]}
    for row in contents.tables[table]:
        if "id" not in row:
            raise contents.damaged(f"a row of table {table} has no id")
        if wrong := set(zip(row, map(type, row.values()), strict=True)) - allowed:
            column, _ = wrong.pop()
            raise contents.damaged(f"{table} {row['id']} cannot have {column} = {row[column]!r}")
