"""A table of records that `export` or `list` wrote."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rupturedb.catalog.common.arrays import Flags
from rupturedb.catalog.common.output import unprotect
from rupturedb.catalog.importing.arrays import Columns, known
from rupturedb.catalog.importing.formats.format import Format, column_named, having
from rupturedb.catalog.importing.formats.table import RECORDS
from rupturedb.catalog.reading.cells import Cells
from rupturedb.catalog.store.database import Row

# The keys that a spreadsheet may take for a number, a date, a time or a flag, and what it writes.
_REWRITTEN = re.compile(r"[\d\W]*\d[\d\W]*(e\W?\d+|[ap]m)?$|(\d+\W)?[a-z]{3,4}\W?\d*$|false$", re.I)


def matching_records(
    rows: Sequence[tuple[str, str, str, str]], records: Sequence[Row]
) -> list[Row | None]:
    """The record that each row is, from the row's source, row_key, id and name.

    A spreadsheet turns a key such as 007 into 7, and 3-4 into a date. Such a row is the one
    record of its source that has no row, if that has its id, or else its name.
    """
    by_key = {(record["source"], record["row_key"].strip()): record for record in records}
    # pandas writes a column of whole numbers with a point once it has a blank.
    found = [by_key.get(r[:2]) or by_key.get((r[0], r[1].removesuffix(".0"))) for r in rows]
    claimed = {id(record) for record in found}
    free = defaultdict(list)
    for record in records if None in found else ():
        key = record["row_key"].lstrip("+-.($")
        if id(record) not in claimed and _REWRITTEN.match(key):
            free[record["source"], str(record["id"]), record["name"]].append(record)
            free[record["source"], "", record["name"]].append(record)
    for position, (source, key, record_id, name) in enumerate(rows):
        if found[position] is None and key:
            alike = free.get((source, record_id, name)) or free.get((source, "", name), [])
            if (
                len(alike) == 1
                and id(alike[0]) not in claimed
                and _REWRITTEN.match(key.lstrip("-"))
            ):
                found[position] = alike[0]
                claimed.add(id(alike[0]))
    return found


STORED_RECORDS = """
    SELECT id, event, source, row_key, name, area_km2, area_basis, completeness, completeness_basis
    FROM records
"""


def recognise_rows(cells: Cells, columns: Columns, source: str, records: Sequence[Row]) -> Flags:
    """Give each row its record's key, and return those that the catalog has under other sources.

    One export holds several sources, and a `row_key` is unique only within its own.
    """
    origins, keys, ids, names, events = (
        list(map(unprotect, column_named(cells, heading)))
        for heading in ("source", "row_key", "id", "name", "event")
    )
    found = matching_records(list(zip(origins, keys, ids, names, strict=True)), records)
    elsewhere = np.zeros(len(found), dtype=bool)
    for row, record in enumerate(found):
        if origins[row] not in ("", source):
            columns["row_key"][row] = f"{origins[row]}:{keys[row]}" if keys[row] else None
            # Another catalog may have given this source and key to another earthquake.
            elsewhere[row] = bool(
                record and (record["name"] == names[row] or record["event"] == events[row])
            )
        elif record:
            columns["row_key"][row] = record["row_key"]
            _leave_derived(columns, row, record)
    cells.warn(
        np.flatnonzero(elsewhere),
        None,
        "left out, as the catalog has that record under its own source. "
        "`rupturedb apply FILE` takes back your edits.",
    )
    return elsewhere


def _leave_derived(columns: Columns, row: int, record: Row) -> None:
    """A file without the `_basis` columns still repeats what the catalog derived."""
    derived_area = record["area_basis"] == "length x width" and "area_km2" in columns
    if derived_area and np.isclose(columns["area_km2"][row], record["area_km2"]):
        columns["area_km2"][row] = np.nan
    flags = columns.get("completeness_curator")
    is_derived = record["completeness_basis"] != "curator"
    if flags is not None and is_derived and flags[row] == record["completeness"]:
        flags[row] = None


def _drop_derived_values(cells: Cells, columns: Columns) -> Flags:
    """The view fills in an area and a completeness that the record itself does not have."""
    if "area_km2" in columns:
        derived = np.array(column_named(cells, "area_basis")) == "length x width"
        product = columns.get("rupture_length_km", np.nan) * columns.get("width_km", np.nan)
        edited = derived & known(columns["area_km2"]) & ~np.isclose(columns["area_km2"], product)
        _drop(cells, columns, "area_km2", derived, edited, "area_basis")
    if "completeness_curator" in columns:
        basis = np.array(column_named(cells, "completeness_basis"))
        flag = columns["completeness_curator"]
        published = columns.get("completeness_published", flag)
        # A flag that differs from the published one that it claims to be is the user's own.
        derived = (basis == "screen") | ((basis == "published") & (flag == published))
        first_pass = np.array(column_named(cells, "completeness_first_pass"), dtype=object)
        edited = (basis == "screen") & (flag != first_pass) & (flag != published) & known(flag)
        _drop(cells, columns, "completeness_curator", derived, edited, "completeness_basis")
    return np.zeros(len(cells.table), dtype=bool)


def _drop(
    cells: Cells, columns: Columns, name: str, derived: Flags, edited: Flags, basis: str
) -> None:
    columns[name][derived] = None
    cells.warn(
        np.flatnonzero(edited),
        None,
        f"{name.removesuffix('_curator')} was not imported, as {basis} says that it is derived. "
        f"If the value is your own, clear {basis}.",
    )


OWN_EXPORT = Format(
    "an export of records",
    "records",
    RECORDS,
    having("event", "source", "name", "rowkey"),
    expected_unused=(
        *("id", "source", "sourceyear"),
        *("areabasis", "completenessbasis", "completenessfirstpass"),
    ),
    read_apart={"setting": "the earthquake's, unless it has one."},
    adjust=_drop_derived_values,
    verbatim=True,
)
