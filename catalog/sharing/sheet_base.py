"""The base of an edited sheet: the rows as they were exported.

A workbook carries them, packed in a hidden sheet. A CSV file has no room for them.
"""

import base64
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
from pydantic import BaseModel, ValidationError
from pydantic_core import to_json
from python_calamine import CalamineError, CalamineWorkbook
from sqlalchemy import Connection

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.history.describe import Describer
from rupturedb.catalog.history.replay import image, read_entries
from rupturedb.catalog.reading.limits import MAX_TEXT_BYTES
from rupturedb.catalog.store.database import Row, driver
from rupturedb.catalog.store.query import column_types

BASE_SHEET = "rupturedb base"
_NOTE = "The rows as they were exported, by which `rupturedb apply` finds your edits. Do not edit."
# Under the 32,767 characters that a cell holds.
_CELL_CHARACTERS = 30_000


class Base(BaseModel):
    """The columns of an export, and its rows without their blanks."""

    columns: list[str]
    rows: list[Row]


def view_rows(connection: Connection) -> Base:
    """The view `records` as it is."""
    sqlite = driver(connection)
    columns = list(column_types(connection, "records"))
    rows = [
        {name: value for name, value in zip(columns, row, strict=True) if value is not None}
        for row in sqlite.execute("SELECT * FROM records")
    ]
    return Base.model_construct(columns=columns, rows=rows)


def packed_base(connection: Connection, ids: set[int]) -> pd.DataFrame:
    """The hidden sheet of a workbook of these records."""
    whole = view_rows(connection)
    document = {"columns": whole.columns, "rows": [row for row in whole.rows if row["id"] in ids]}
    text = base64.b64encode(zlib.compress(to_json(document))).decode()
    cells = [text[at : at + _CELL_CHARACTERS] for at in range(0, len(text), _CELL_CHARACTERS)]
    return pd.DataFrame({_NOTE: cells})


def read_base(file: Path) -> Base | None:
    """The base that a workbook carries, if it has one."""
    try:
        with file.open("rb") as stream:
            workbook = CalamineWorkbook.from_filelike(stream)
            if BASE_SHEET not in workbook.sheet_names:
                return None
            rows = workbook.get_sheet_by_name(BASE_SHEET).iter_rows()
            packed = base64.b64decode("".join(str(row[0]) for row in list(rows)[1:]), validate=True)
        unpacker = zlib.decompressobj()
        base = Base.model_validate_json(unpacker.decompress(packed, MAX_TEXT_BYTES))
        if unpacker.eof and all(map(_is_record, base.rows)):
            return base
    except (CalamineError, ValidationError, ValueError, zlib.error):
        pass
    raise InputError(
        f"The hidden sheet {BASE_SHEET!r} of {file} has been altered, so your edits cannot be told "
        "from the rest. Export again and paste your rows in, or delete that sheet."
    )


def _is_record(row: Row) -> bool:
    named = all(isinstance(row.get(name), str) for name in ("source", "row_key", "name"))
    return named and "id" in row and {*map(type, row.values())} <= {int, float, str}


def values_a_file_may_predate(
    connection: Connection, file: Path, sheet: Mapping[int, Row]
) -> dict[int, set[str]]:
    """For a sheet without a base: by record, the columns in which it may be out of date.

    Those were changed after the file was saved, or the sheet has a value that they once had. A
    sheet that holds a value first given by some change was exported after that change.
    """
    saved = datetime.fromtimestamp(file.stat().st_mtime, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    made_at = dict(driver(connection).execute("SELECT id, made_at FROM change"))
    former: defaultdict[tuple[int, str], list[object]] = defaultdict(list)
    suspects: list[tuple[int, int, str]] = []
    seen = 0
    updates = "table_name = 'record' AND before IS NOT NULL AND after IS NOT NULL"
    for entry in read_entries(connection, updates):
        row, after = sheet.get(entry.row_id), image(entry.after)
        for column, was in image(entry.before).items() if row else ():
            assert row
            held, earlier = row.get(column), former[entry.row_id, column]
            earlier.append(was)
            if held is not None and held == after[column] and held not in earlier:
                seen = entry.change_id
            if held == was or made_at[entry.change_id] > saved:
                suspects.append((entry.change_id, entry.row_id, column))
    # These say nothing of when it was exported: the file may have no column for them.
    for change_id, record_id, name, was in _edits_beside_records(connection):
        if (row := sheet.get(record_id)) and (row.get(name) == was or made_at[change_id] > saved):
            suspects.append((change_id, record_id, name))
    doubted = defaultdict(set)
    for change_id, record_id, column in suspects:
        if change_id > seen or made_at[change_id] > saved:
            doubted[record_id].add(column)
    return doubted


def _edits_beside_records(connection: Connection) -> Iterator[tuple[int, int, str, object]]:
    """The change, record, column and former value of each edit of an own field or a setting."""
    sqlite, describer = driver(connection), Describer(connection)
    records = defaultdict(list)
    for record_id, event_id in sqlite.execute("SELECT id, event_id FROM record"):
        records["record", record_id].append(record_id)
        records["event", event_id].append(record_id)
    # No export lacks a value that came with its record or its earthquake.
    query = "SELECT change_id, table_name, row_id FROM change_row WHERE before IS NULL"
    added = set(sqlite.execute(f"{query} AND table_name IN ('record', 'event')"))
    beside = (
        "table_name IN ('record_value', 'event_value') "
        "OR table_name = 'event' AND json_type(before, '$.setting') NOT NULL"
    )
    for entry in read_entries(connection, beside):
        for edit in describer.entry(entry):
            is_beside = entry.table != "event" or edit.field == "setting"
            if edit.field and is_beside and (entry.change_id, *edit[:2]) not in added:
                for record_id in records[edit.table, edit.row_id]:
                    yield entry.change_id, record_id, edit.field, edit.before
