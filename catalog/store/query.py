"""Read a view through a user's SQL condition, which can only read, and must end."""

import hashlib
import json
import re
import sqlite3
import sys
import time
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray
from pydantic_core import to_json
from sqlalchemy import Connection

from rupturedb.catalog.common.errors import InputError, unknown_name
from rupturedb.catalog.store.database import Catalog, driver, file_fault, quoted, reading
from rupturedb.catalog.store.views import own_fields

QUERY_TIME_LIMIT_S = 20.0
_ROWS_AT_ONCE = 20_000
_LONGEST_VALUE_BYTES = 1_000_000
_ALLOWED_ACTIONS = {sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION}
_ONE_CONDITION = "it must be one condition that only reads, such as magnitude >= 7"

_TOKEN = re.compile(
    r"""--[^\n]*|/\*.*?\*/|/\*|'(?:[^']|'')*'|"(?:[^"]|"")*"|`[^`]*`|\[[^\]]*\]|\w+|[<>!=]+|\S""",
    re.DOTALL,
)
_COMPARISONS = {"=", "==", "!=", "<>", "<", "<=", ">", ">=", "between"}
_BEFORE_TEXT = {"=", "==", "!=", "<>", "like", "glob"}


def matching_ids(
    sqlite: sqlite3.Connection, view: str, where: str, columns: list[str]
) -> list[int]:
    """The ids of the rows of `view` for which `where` is true."""
    if mistake := _mistake(where, columns):
        raise _query_error(where, mistake, columns)
    deadline = time.monotonic() + QUERY_TIME_LIMIT_S
    length_limit = sqlite.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, _LONGEST_VALUE_BYTES)
    sqlite.set_progress_handler(lambda: time.monotonic() > deadline, 1000)
    sqlite.set_authorizer(
        lambda action, *_: sqlite3.SQLITE_OK if action in _ALLOWED_ACTIONS else sqlite3.SQLITE_DENY
    )
    try:
        return [row[0] for row in sqlite.execute(f"SELECT id FROM {view} WHERE (\n{where}\n)")]
    except (sqlite3.Error, ValueError) as error:
        if file_fault(error):
            raise
        if str(error) == "interrupted" and time.monotonic() <= deadline:
            # The driver swallows a Ctrl-C that lands in the progress handler.
            raise KeyboardInterrupt from None
        raise _query_error(where, str(error), columns) from error
    finally:
        sqlite.set_authorizer(None)
        sqlite.set_progress_handler(None, 0)
        sqlite.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, length_limit)


def _mistake(where: str, columns: list[str]) -> str | None:
    """What is wrong with a condition that SQLite would run all the same."""
    tokens = [
        token.lower() for token in _TOKEN.findall(where) if not re.match(r"--|/\*.", token, re.S)
    ]
    padded = ["", *tokens, "", ""]
    # For each open parenthesis, whether it starts the list of an IN.
    lists: list[bool] = []
    for last, token, following, then in zip(padded, tokens, padded[2:], padded[3:], strict=False):
        if token in (";", "/*") or (token == ")" and not lists):
            return _ONE_CONDITION
        if token == "(":
            lists.append(last == "in")
        elif token == ")":
            lists.pop()
        elif token == "date" and following in _COMPARISONS and then.isdecimal():
            # Unquoted, 1999-09-21 is a subtraction, and any text is greater than any number.
            return "a date goes in single quotes, as in date >= '1999-09-21'; or use year >= 1999"
        elif re.match(r'"[^\W\d]', token) and token[1:-1] not in columns:
            # SQLite reads a misspelt "column" as text: `"magnitde" > 7` selects every row.
            if last not in _BEFORE_TEXT and lists[-1:] != [True]:
                return f"no such column: {token[1:-1]}"
        elif token == "null" and last in ("=", "==", "!=", "<>"):
            return "nothing equals NULL; write IS NULL or IS NOT NULL"
    return "a parenthesis is not closed" if lists else None


def _query_error(where: str, cause: str, columns: list[str]) -> InputError:
    if cause.startswith("no such column: "):
        unknown = unknown_name("column", cause.removeprefix("no such column: "), columns)
        cause = f"{unknown} Text goes in single quotes, as in style = 'reverse'"
    elif cause == "interrupted":
        cause = f"it ran for more than {QUERY_TIME_LIMIT_S:g} s"
    elif "not authorized" in cause or "one statement" in cause:
        cause = _ONE_CONDITION
    elif "syntax error" in cause:
        cause += ". Give only the condition, such as style = 'reverse' AND magnitude >= 7"
    return InputError(f"The query {where!r} failed: {cause}.")


VIEW_ORDERS = {
    "records": "year, date, event, id",
    "events": "year, date, event",
    "measurements": "event, source, id",
}


def read_records(catalog: Catalog, where: str | None = None) -> pd.DataFrame:
    """The rows of the view `records`, oldest first: what each source says of each earthquake.

    Args:
        catalog: an open catalog.
        where: a SQL condition on the columns, the user's own fields included.

    >>> from rupturedb.catalog import create_catalog
    >>> read_records(create_catalog(), "event = '1999-izmit'")["magnitude"].tolist()
    [7.4, 7.58, 7.4, 7.1]
    """
    return read_view(catalog, "records", where)


def read_view(
    catalog: Catalog, view: str, where: str | None = None, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    """The `records`, `events` or `measurements` that satisfy `where`, in the order of an export."""
    with reading(catalog) as connection:
        return query_view(connection, view, where, columns, VIEW_ORDERS[view])


def own_columns(catalog: Catalog) -> list[str]:
    """The names of the user's own fields."""
    with reading(catalog) as connection:
        return list(own_fields(driver(connection)))


def ids_to_edit(connection: Connection, view: str, where: str) -> list[int]:
    """The rows that a condition selects for a change; an error if it is blank or selects none."""
    if not where.strip():
        raise InputError("The condition is blank. To edit every row, give --where 1.")
    ids: list[int] = query_view(connection, view, where, ["id"])["id"].tolist()
    if not ids:
        raise InputError(f"The query {where!r} selects no {view}. Try it with `rupturedb list`.")
    return ids


def count_rows(catalog: Catalog, table: str) -> int:
    """The number of rows in a table."""
    with reading(catalog) as connection:
        return int(
            driver(connection).execute(f"SELECT count(*) FROM {quoted(table)}").fetchone()[0]
        )


def query_records(
    connection: Connection, where: str | None = None, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    """`read_records` inside a transaction, with only `columns` if they are given."""
    return query_view(connection, "records", where, columns, VIEW_ORDERS["records"])


def column_types(connection: Connection, view: str) -> dict[str, str]:
    """The columns of a view or table, each with its declared type if it has one."""
    columns = driver(connection).execute(f"PRAGMA table_info({quoted(view)})")
    types = {row[1]: row[2] for row in columns}
    if not types:
        raise InputError(f"The catalog has lost its {view}. Restore a backup or a full export.")
    return types


def query_view(
    connection: Connection,
    view: str,
    where: str | None = None,
    columns: Sequence[str] | None = None,
    order: str = "id",
) -> pd.DataFrame:
    """The rows of a view or table that satisfy `where`, each column in its declared type."""
    types = column_types(connection, view)
    names = list(columns or types)
    if unknown := [name for name in names if name not in types]:
        raise unknown_name("column", unknown[0], types)
    if not (where and where.strip()):
        return select_frame(connection, view, names, "1", order)
    # The user's text only picks ids, so whatever it says, the rows are the view's own.
    ids = json.dumps(matching_ids(driver(connection), quoted(view), where, list(types)))
    chosen = "id IN (SELECT value FROM json_each(?))"
    return select_frame(connection, view, names, chosen, order, ids)


def select_frame(
    connection: Connection, view: str, names: Sequence[str], where: str, order: str, *bound: str
) -> pd.DataFrame:
    """`query_view` in one pass, for a condition that is the program's own and never a user's."""
    types = column_types(connection, view)
    select = f"SELECT {', '.join(map(quoted, names))} FROM {quoted(view)}"
    rows = driver(connection).execute(f"{select} WHERE {where} ORDER BY {order}", bound)

    def as_frame(batch: list[tuple[object, ...]]) -> pd.DataFrame:
        values = zip(*batch, strict=True) if batch else [()] * len(names)
        return pd.DataFrame(
            {
                name: _cells(view, name, types[name], column)
                for name, column in zip(names, values, strict=True)
            },
            copy=False,
        )

    # As tuples, rows take several times the memory that they do in a frame.
    frames = [as_frame(batch) for batch in iter(lambda: rows.fetchmany(_ROWS_AT_ONCE), [])]
    if len(frames) > 1:
        return pd.concat(frames, ignore_index=True)
    return frames[0] if frames else as_frame([])


_DTYPES = {
    "FLOAT": "float64",
    "REAL": "float64",
    "INTEGER": "Int64",
    "BOOLEAN": "bool",
    "VARCHAR": "str",
}
# A view's computed column may have no declared type, and then its name tells.
_DTYPES_BY_NAME = {
    r"itude$|_(km2?|n?m|deg)(_min|_max|_sigma)?$": "float64",
    r"_record$|^n_records$": "Int64",
    r"_doubted$": "bool",
}


def _dtype(name: str, declared: str) -> str:
    by_name = (dtype for pattern, dtype in _DTYPES_BY_NAME.items() if re.search(pattern, name))
    return _DTYPES.get(declared) or next(by_name, "str")


def _cells(
    view: str, name: str, declared: str, values: Sequence[object]
) -> np.ndarray | ExtensionArray:
    """Not a Series, which takes longer to make than a small table does to read."""
    dtype = _dtype(name, declared)
    try:
        if dtype in ("float64", "bool"):
            return np.array(values, dtype)
        if dtype == "str":
            # Every fit reads the same names again, and a report holds all its fits at once.
            values = [sys.intern(value) if type(value) is str else value for value in values]
        cells: ExtensionArray = pd.array(np.array(values, object), cast(Any, dtype), copy=False)
        return cells
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Column {name} of the catalog's {view} holds a value of the wrong type, which another "
            f"program must have put there ({error}). Correct it with that program."
        ) from error


_DIGITS = 16
_QUERIES = (
    "SELECT * FROM builtin_records ORDER BY source, row_key",
    "SELECT * FROM measurements ORDER BY source, event, row_key",
    """SELECT t.id, s.key, e.key, t.rank, t.vertices FROM trace AS t
    JOIN source AS s ON s.id = t.source_id JOIN event AS e ON e.id = t.event_id
    ORDER BY s.key, e.key, t.row_key""",
    # What else decides the view `events`.
    "SELECT id, key, rank FROM source WHERE rank ORDER BY key",
    """SELECT r.id, r.source, r.row_key, p.field FROM preference AS p
    JOIN builtin_records AS r ON r.id = p.record_id ORDER BY 2, 3, 4""",
    """SELECT e.id, e.key, e.style, e.region, e.setting, w.key, e.origin_basis, e.time, e.latitude,
        e.longitude, e.hypocenter_depth_km
    FROM event AS e LEFT JOIN event AS w ON w.id = e.part_of_id
    WHERE coalesce(e.style, e.region, e.setting, w.key, e.origin_basis) NOT NULL ORDER BY 2""",
    """SELECT r.id, r.source, r.row_key, f.name, v.number, v.text FROM record_value AS v
    JOIN builtin_records AS r ON r.id = v.record_id JOIN user_field AS f ON f.id = v.user_field_id
    ORDER BY 2, 3, 4""",
    """SELECT e.id, e.key, f.name, v.number, v.text FROM event_value AS v
    JOIN event AS e ON e.id = v.event_id JOIN user_field AS f ON f.id = v.user_field_id
    ORDER BY 2, 3""",
)
# These end their views, and count only where they have a value: an upgrade changes no fingerprint.
_SINCE_FORMAT_2 = {"time", "setting", "opposite_sense"}


def catalog_fingerprint(catalog: Catalog) -> str:
    """The same for equal data, whatever their ids and history."""
    digest = hashlib.sha256()
    with reading(catalog) as connection:
        for query in _QUERIES:
            rows = driver(connection).execute(query)
            older = sum(name not in _SINCE_FORMAT_2 for name, *_ in rows.description[1:])
            for _id, *values in rows:
                is_older = all(value is None for value in values[older:])
                digest.update(to_json(values[:older] if is_older else values))
    return digest.hexdigest()[:_DIGITS]
