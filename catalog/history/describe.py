"""A changed row of any table as a reader knows it: which record or earthquake, and which field."""

from collections import defaultdict
from collections.abc import Container, Iterator
from typing import TYPE_CHECKING, NamedTuple

from sqlalchemy import Connection

from rupturedb.catalog.history.replay import Entry, RowKey, image, read_entries
from rupturedb.catalog.history.schema import layouts
from rupturedb.catalog.store.changes import known
from rupturedb.catalog.store.database import Row, select_rows

if TYPE_CHECKING:
    import pandas as pd

# Tables of which a row is one field of a record or of an earthquake.
OWNERS = {"record_value": "record", "event_value": "event", "preference": "record"}
_ORIGIN = {
    "time": "{}",
    "latitude": "lat {}",
    "longitude": "lon {}",
    "hypocenter_depth_km": "{} km",
    "origin_basis": "{}",
    "origin_source": "({})",
}


class Edit(NamedTuple):
    """A row that was added or removed, or a field that was changed."""

    table: str
    row_id: int
    action: str
    field: str | None = None
    before: object = None
    after: object = None
    # The stored column that has the value.
    column: str | None = None


class Describer:
    """Names rows as they are, or as they last were. Make it after the last write."""

    def __init__(self, connection: Connection, as_ids: Container[str] = ()) -> None:
        """A reference is given by its parent's name, unless its column is among `as_ids`."""
        self._connection, self._as_ids = connection, as_ids
        self._rows: dict[RowKey, Row] = {}
        self._removed: dict[str, defaultdict[int, Row]] = {}

    def row(self, table: str, row_id: int) -> Row:
        """The row without its blanks; empty if the catalog never had it."""
        if (table, row_id) not in self._rows:
            found = select_rows(self._connection, f"SELECT * FROM {table} WHERE id = ?", row_id)
            self._rows[table, row_id] = known(found[0] if found else self._gone(table)[row_id])
        return self._rows[table, row_id]

    def _gone(self, table: str) -> defaultdict[int, Row]:
        """All at once, since the history has no index by row."""
        if table not in self._removed:
            rows = self._removed[table] = defaultdict(dict)
            absent = f"table_name = ? AND row_id NOT IN (SELECT id FROM {table})"
            for entry in read_entries(self._connection, absent, table):
                rows[entry.row_id] |= image(entry.after or entry.before)
        return self._removed[table]

    def name(self, table: str, row_id: int) -> str:
        """What it is called in every copy of the catalog, as `moss2022-4.1:48`."""
        layout, row = layouts()[table], self.row(table, row_id)
        parts = (
            self.name(layout.parents[column], row[column])
            if column in layout.parents
            else str(row[column])
            for column in layout.identity
            if row.get(column)
        )
        return (":" if table == "record" else " ").join(parts)

    def event(self, table: str, row_id: int) -> str | None:
        """The key of the earthquake that a row belongs to, if any."""
        row = self.row(table, row_id)
        if table == "event":
            return row.get("key")
        parent = next((name for name in ("event", "record") if f"{name}_id" in row), None)
        return parent and self.event(parent, row[f"{parent}_id"])

    def entry(self, entry: Entry) -> list[Edit]:
        """What one entry of the history did."""
        before, after = (image(text) if text else None for text in (entry.before, entry.after))
        key = entry.table, entry.row_id
        if not (before and after):
            # It spares a query for each row of a large import.
            self._rows[key] = before or after or {}
        elif key in self._rows:
            self._rows[key] = known(self._rows[key] | after)
        return self.edits(*key, before, after)

    def edits(self, table: str, row_id: int, before: Row | None, after: Row | None) -> list[Edit]:
        """From a row's columns before and after, or those that differ; None where it is absent."""
        if table in OWNERS:
            return list(self._of_owner(table, row_id, before, after))
        if before is None or after is None:
            return [Edit(table, row_id, "added" if before is None else "removed")]
        edits = []
        for column in before | after:
            field, values = column, [before.get(column), after.get(column)]
            if values[0] == values[1]:
                continue
            if (parent := layouts()[table].parents.get(column)) and column not in self._as_ids:
                field = column.removesuffix("_id")
                values = [value and self.name(parent, value) for value in values]
            edits.append(Edit(table, row_id, "changed", field, values[0], values[1], column))
        return edits

    def _of_owner(
        self, table: str, row_id: int, before: Row | None, after: Row | None
    ) -> Iterator[Edit]:
        """A merge of earthquakes moves a value, which is then an edit of both."""
        was, now = (
            {} if row is None else self._cell(table, self.row(table, row_id) | row)
            for row in (before, after)
        )
        blank = 0 if table == "preference" else None
        column = next((name for name in ("number", "text") if name in known(after or {})), None)
        for key in was | now:
            values = was.get(key, blank), now.get(key, blank)
            if values[0] != values[1]:
                yield Edit(OWNERS[table], key[0], "changed", key[1], *values, column)

    def _cell(self, table: str, row: Row) -> dict[tuple[int, str], object]:
        owner = row[f"{OWNERS[table]}_id"]
        if table == "preference":
            return {(owner, f"preferred for {row['field']}"): 1}
        value = row.get("text") if row.get("number") is None else row["number"]
        return {(owner, self.name("user_field", row["user_field_id"])): value}


def origins_in_one_row(facts: "pd.DataFrame") -> "pd.DataFrame":
    """For a reader: the fields of an origin that one change set together, as one row."""
    key = ["id", "change_id"]
    parts = facts[(facts["table"] == "event") & facts["field"].isin(_ORIGIN)]
    parts = parts[parts.duplicated(key, keep=False)]
    shown = facts.drop(parts.index[parts.duplicated(key)]).copy()
    for _, own in parts.groupby(key):
        shown.loc[own.index[0], "field"] = "origin"
        for side in ("before", "after"):
            values = known(dict(zip(own["field"], own[side], strict=True)))
            texts = (form.format(values[name]) for name, form in _ORIGIN.items() if name in values)
            shown.loc[own.index[0], side] = " ".join(texts)
    return shown
