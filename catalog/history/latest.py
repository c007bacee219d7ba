"""Decide on what was seen: refuse a change if another has been made meanwhile."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy

from sqlalchemy import Connection

from rupturedb.catalog.common.errors import InputError, first_few
from rupturedb.catalog.store.changes import last_change_id
from rupturedb.catalog.store.database import Catalog, driver, reading, select_rows

# With the change's own unique name: another catalog put in this one's place has the same numbers.
_MARKS = "SELECT id, id || ':' || coalesce(uid, made_at) AS mark, author, summary FROM change"


class CatalogChanged(InputError):
    """The catalog is no longer as the caller saw it, so nothing was written."""


def latest_change(catalog: Catalog) -> str:
    """A mark of the newest change, for `unchanged_since`. Take it before you read.

    Args:
        catalog: the catalog.

    >>> from rupturedb.catalog import create_catalog
    >>> catalog = create_catalog(empty=True)
    >>> latest_change(catalog) == latest_change(catalog)
    True
    """
    with reading(catalog) as connection:
        return _mark(connection)


def unchanged_since(catalog: Catalog, mark: str) -> Catalog:
    """The same catalog, which raises `CatalogChanged` at a write if another's has come first.

    Args:
        catalog: the catalog.
        mark: what `latest_change` gave.

    >>> from rupturedb.catalog import create_catalog, edit_record, latest_change
    >>> catalog = create_catalog()
    >>> careful = unchanged_since(catalog, latest_change(catalog))
    >>> _ = edit_record(catalog, 48, {"md_m": 9.9}, reason="a colleague's survey")
    >>> edit_record(careful, 48, {"md_m": 9.7}, reason="mine")
    Traceback (most recent call last):
    rupturedb.catalog.history.latest.CatalogChanged: The catalog has changed meanwhile...
    """
    expected = mark

    @contextmanager
    def guard(connection: Connection) -> Iterator[None]:
        nonlocal expected
        # Under the write lock, so that nothing can come between the test and the write.
        if _mark(connection) != expected:
            raise CatalogChanged(
                f"The catalog has changed meanwhile ({_news(connection, expected)}). "
                "Nothing was saved. Look at it as it is now, then try again."
            )
        yield
        # After a dry run the lock is gone, and a newer change would be another's.
        if driver(connection).in_transaction:
            expected = _mark(connection)

    careful = copy(catalog)
    careful._guard = guard
    return careful


def news_since(catalog: Catalog, mark: str) -> str:
    """In a line, the changes after a mark."""
    with reading(catalog) as connection:
        return _news(connection, mark)


def _mark(connection: Connection) -> str:
    rows = select_rows(connection, f"{_MARKS} WHERE id = ?", last_change_id(connection))
    return str(rows[0]["mark"]) if rows else "0:"


def _news(connection: Connection, mark: str) -> str:
    rows = select_rows(connection, f"{_MARKS} ORDER BY id")
    marks = ["0:", *(row["mark"] for row in rows)]
    if mark not in marks:
        return "its file was replaced"
    later = rows[marks.index(mark) :]
    return first_few(["change {id} by {author}: {summary}".format_map(r) for r in later], 3, "; ")
