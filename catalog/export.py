"""Write the catalog, or a selection from it, to a file in which text stays text."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from lxml.etree import SerialisationError
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter
from sqlalchemy import Connection

from rupturedb.catalog.backup import (
    MOST_EXPORT_BYTES,
    foreign_columns,
    is_full_export,
    refuse_what_would_not_restore,
    stored_tables,
    write_full_export,
)
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.output import csv_text, json_text, replacing
from rupturedb.catalog.history.outside import outside_edits, outside_warnings
from rupturedb.catalog.reading.signatures import SQLITE_HEADER
from rupturedb.catalog.sharing.sheet_base import BASE_SHEET, packed_base
from rupturedb.catalog.store.best import query_events
from rupturedb.catalog.store.database import Catalog, reading
from rupturedb.catalog.store.query import VIEW_ORDERS, query_view


@dataclass(frozen=True)
class Export:
    """A file that was written. Only a `full` one can be restored."""

    path: Path
    full: bool
    # By table: "record", "measurement", and in a full export all the others.
    row_counts: dict[str, int]
    warnings: tuple[str, ...] = ()


def export_catalog(
    catalog: Catalog,
    path: str | Path,
    *,
    where: str | None = None,
    measurements: bool = False,
    events: bool = False,
) -> Export:
    """Write the records, or the measurements, that satisfy `where` as .csv, .xlsx or .json.

    A .json file with no option is a full export, which `restore_catalog` reads back with
    nothing lost. The same catalog always gives the same text. A workbook of records can be edited
    and given to `apply_sheet`. A .bib file has the sources of the selection, as BibTeX.

    Args:
        catalog: the catalog.
        path: the file to write; its suffix chooses the format.
        where: a SQL condition on the columns of the view that is written.
        measurements: write field measurements in place of records.
        events: write earthquakes, with their best values, in place of records.

    >>> from rupturedb.catalog import create_catalog
    >>> export_catalog(create_catalog(), "izmit.xlsx", where="event = '1999-izmit'").row_counts
    {'record': 4}
    """
    file = Path(path).expanduser()
    suffix = file.suffix.lower()
    if events and (measurements or suffix == ".bib"):
        raise InputError("--events writes earthquakes alone, as .csv, .xlsx or .json.")
    full = suffix == ".json" and where is None and not (measurements or events)
    _refuse_to_overwrite(file, full)
    if suffix == ".bib":
        return _export_references(catalog, file, where, measurements)
    if suffix not in _WRITERS:
        raise InputError(
            f"Cannot tell the format of {file}. End it in {', '.join(_WRITERS)}, .bib."
        )
    with reading(catalog) as connection:
        if full:
            return _export_everything(connection, file)
        table = "event" if events else "measurement" if measurements else "record"
        view = f"{table}s"
        if events:
            rows = query_events(connection, where)
        else:
            rows = query_view(connection, view, where, order=VIEW_ORDERS[view])
        warnings = outside_warnings(outside_edits(connection))
        sources = query_view(connection, "source", order="key").drop(columns="id")
        cited = rows.filter(regex="_source$" if events else "^source$").to_numpy().ravel()
        sheets = {view: rows, "sources": sources[sources["key"].isin(cited)]}
        if suffix == ".xlsx" and table == "record":
            sheets[BASE_SHEET] = packed_base(connection, set(rows["id"].tolist()))
    with replacing(file) as unfinished:
        _WRITERS[suffix](sheets, unfinished)
    if rows.empty:
        warnings.append(f"There is no {table} to export; the file has no rows.")
    return Export(file, False, {table: len(rows)}, tuple(warnings))


def _refuse_to_overwrite(file: Path, full: bool) -> None:
    """By its content, so that no other name or link for a catalog gets past."""
    if not file.is_file():
        return
    with file.open("rb") as stream:
        start = stream.read(100)
    if start.startswith(SQLITE_HEADER):
        raise InputError(f"{file} is a database and was left as it is. Name another file.")
    if not full and is_full_export(file):
        raise InputError(
            f"{file} is a full export, which a selection must not replace. Name another."
        )


def _export_references(
    catalog: Catalog, file: Path, where: str | None, measurements: bool
) -> Export:
    from rupturedb.catalog.curation.sources import sources_bibtex

    with reading(catalog) as connection:
        if where or measurements:
            view = "measurements" if measurements else "records"
            keys = set(query_view(connection, view, where, ["source"])["source"])
        else:
            keys = set(query_view(connection, "source", columns=["key"])["key"])
    with replacing(file) as unfinished:
        unfinished.write_text(sources_bibtex(catalog, keys), encoding="utf-8", newline="")
    return Export(file, False, {"source": len(keys)})


def _export_everything(connection: Connection, file: Path) -> Export:
    refuse_what_would_not_restore(connection)
    with replacing(file) as unfinished:
        with unfinished.open("w", encoding="utf-8", newline="") as text:
            counts = write_full_export(connection, text)
        if unfinished.stat().st_size > MOST_EXPORT_BYTES:
            raise InputError(
                f"No backup was written: `restore` reads at most {MOST_EXPORT_BYTES / 1e9:g} GB. "
                "Copy the catalog's file instead."
            )
    foreign = [f"Table {name}" for name in stored_tables(connection) if name not in counts]
    foreign += [
        f"Column {name} of {table}"
        for table in counts
        for name in foreign_columns(connection, table)
    ]
    warnings = [f"{name} is not part of the catalog's format and was left out." for name in foreign]
    return Export(file, True, counts, (*warnings, *outside_warnings(outside_edits(connection))))


def _write_csv(sheets: dict[str, pd.DataFrame], file: Path) -> None:
    # Without the byte-order mark, Excel garbles every name that has an accent.
    file.write_text(csv_text(next(iter(sheets.values()))), encoding="utf-8-sig", newline="")


def _write_json(sheets: dict[str, pd.DataFrame], file: Path) -> None:
    file.write_text(json_text(next(iter(sheets.values()))), encoding="utf-8", newline="")


MOST_ROWS = 1_048_575
MOST_CELL_CHARACTERS = 32_767

# What XML cannot carry is written _xHHHH_, and so is an underscore that would look like that.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def write_workbook(sheets: dict[str, pd.DataFrame], file: Path) -> None:
    """One sheet for each table, with its header frozen."""
    for name, table in sheets.items():
        _refuse_what_excel_would_cut(name, table)
    workbook = Workbook(write_only=True)
    try:
        for name, table in sheets.items():
            _fill(workbook.create_sheet(name), table)
        workbook.save(file)
    except (OSError, SerialisationError) as error:
        # A sheet left open on a full disk would print a traceback when it is collected.
        for sheet in workbook:
            with suppress(Exception):
                sheet.close()
        if isinstance(error, OSError):
            raise
        # openpyxl writes through lxml, which has an error of its own for a full disk.
        raise OSError(f"it could not be written in full ({error})") from error


def _fill(sheet: Any, table: pd.DataFrame) -> None:
    if sheet.title == BASE_SHEET:
        sheet.sheet_state = "hidden"
    sheet.freeze_panes = "A2"
    for number, column in enumerate(table.columns, 1):
        lengths = table[column].head(1000).astype("str").str.len().fillna(0).tolist()
        width = min(max([len(column), *lengths]), 30) + 2
        sheet.column_dimensions[get_column_letter(number)].width = width
    sheet.append(list(table.columns))
    for row in zip(*(table[column].tolist() for column in table.columns), strict=True):
        sheet.append([_cell(value, sheet) for value in row])


def _cell(value: object, sheet: Any) -> object:
    if value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return None
    # Left to itself, openpyxl rounds a number to 16 digits and takes "=1+1" for a formula.
    if isinstance(value, float) and float(f"{value:.16g}") != value:
        text, data_type = repr(value), "n"
    elif isinstance(value, str):
        text, data_type = _escaped(value), "s"
    else:
        return value
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = data_type
    return cell


def _escaped(text: str) -> str:
    return _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match.group()):04X}_", text)


def _refuse_what_excel_would_cut(name: str, table: pd.DataFrame) -> None:
    if len(table) > MOST_ROWS:
        raise InputError(
            f"Excel holds {MOST_ROWS:,} rows, and there are {len(table):,} {name}. "
            "Export to .csv, or select fewer with --where."
        )
    for column in table.columns:
        texts = table[column].dropna() if table[column].dtype == "str" else ()
        if any(len(_escaped(text)) > MOST_CELL_CHARACTERS for text in texts):
            raise InputError(
                f"Column {column} of the {name} has more than the {MOST_CELL_CHARACTERS:,} "
                "characters that an Excel cell holds. Export to .csv or .json."
            )


# A format that holds only one table takes the first.
_WRITERS: dict[str, Callable[[dict[str, pd.DataFrame], Path], None]] = {
    ".csv": _write_csv,
    ".xlsx": write_workbook,
    ".json": _write_json,
}
