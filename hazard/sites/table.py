"""Sites from a CSV file or a workbook."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.fields import Field, by_name
from rupturedb.catalog.common.plane import coordinate_problem, is_place
from rupturedb.catalog.importing.arrays import Columns
from rupturedb.catalog.importing.columns import ColumnPlan, columns_to_read, plan_columns
from rupturedb.catalog.importing.headings import Vocabulary, interpret
from rupturedb.catalog.importing.values import read_numbers
from rupturedb.catalog.reading.cells import Cells
from rupturedb.catalog.reading.options import Problem, ReadOptions, list_rows, named_by_study
from rupturedb.catalog.reading.table import SUMMARY_WORD, TextTable, open_table
from rupturedb.hazard.study.lines import LARGEST_FOOTPRINT_M, MOST_SITES, VS30_RANGE_M_S

# Beside longitude and latitude, x and y are a GIS's projected coordinates.
_SITES = Vocabulary(
    by_name(
        Field("name", "sitename site siteid station label", "remark"),
        Field("longitude", "lon long lng", "number", "deg"),
        Field("latitude", "lat", "number", "deg"),
        Field("vs30_m_s", "vs30", "number", "m/s", VS30_RANGE_M_S),
        Field("footprint_m", "footprint", "number", "m", (0, LARGEST_FOOTPRINT_M)),
    ),
    last_resorts={"id": "name", "x": "longitude", "y": "latitude"},
    implied_units={"m": "m", "m/s": "m/s"},
)


@dataclass(frozen=True, eq=False)
class SiteTable:
    """One value for each row; NaN where a cell or its whole column is missing."""

    names: list[str]
    degrees: Floats
    vs30_m_s: Floats
    footprint_m: Floats
    warnings: tuple[str, ...]


@named_by_study()
def read_site_table(path: Path, name: str, options: ReadOptions) -> SiteTable:
    """Sites with longitude and latitude, and optionally name, Vs30 and footprint.

    A row without a name is called after `name` and its row number.
    """
    if path.suffix.lower() in (".geojson", ".json"):
        raise InputError(
            f"{path} is not a table. Export points as CSV, or give a line as route = ..."
        )
    file = open_table(path, options, knows=lambda heading: bool(interpret(heading, _SITES)))
    for key in ("longitude", "latitude"):
        if key not in _SITES.fields_in(file.headers):
            raise InputError(
                f"{path} has no {key} column; its headings are {', '.join(file.headers)}. "
                "Head two columns longitude and latitude, in decimal degrees."
            )
    table = file.read({0, *columns_to_read(file.headers, _SITES, {})})
    if len(table) > MOST_SITES:
        raise InputError(f"{path} has {len(table):,} sites; the limit is {MOST_SITES:,}.")
    table = without_totals(table)
    plan = plan_columns(table, _SITES, {})
    cells, numbers = Cells(table, plan.number_columns), Columns()
    cells.problems += [Problem(0, ask.column, None, ask.without_map()) for ask in plan.questions]
    read_numbers(cells, plan, numbers)
    cells.raise_problems()
    for key in filter(_SITES.is_number, _SITES.fields):
        numbers.setdefault(key, np.full(len(table), np.nan))
    degrees = np.column_stack([numbers["longitude"], numbers["latitude"]])
    _check(cells, plan, numbers, degrees)
    named = plan.column_of("name")
    names = [None] * len(table) if named is None else cells.texts(named)
    if unused := [table.headers[index] for index in sorted(plan.unused) if table.headers[index]]:
        cells.warnings.append(f"{path}: columns not used: {', '.join(unused)}.")
    return SiteTable(
        [
            " ".join((given or f"{name} row {row}").split())
            for given, row in zip(names, table.row_numbers, strict=True)
        ],
        degrees,
        numbers["vs30_m_s"],
        numbers["footprint_m"],
        tuple(cells.warnings),
    )


def without_totals(table: TextTable) -> TextTable:
    """A spreadsheet's last rows may be its sum or mean, which can pass for a place."""
    count = len(table)
    while count > 1 and any(SUMMARY_WORD.fullmatch(c[count - 1]) for c in table.columns.values()):
        count -= 1
    if count == len(table):
        return table
    skipped = list_rows(table.row_numbers[count:].tolist())
    return replace(
        table,
        row_numbers=table.row_numbers[:count],
        columns={index: cells[:count] for index, cells in table.columns.items()},
        warnings=(*table.warnings, f"{table.path}: skipped {skipped} as a total or a mean."),
    )


def _check(cells: Cells, plan: ColumnPlan, numbers: Columns, degrees: Floats) -> None:
    for key in ("longitude", "latitude"):
        missing = np.flatnonzero(np.isnan(numbers[key]))
        cells.refuse(missing, plan.column_of(key), "is missing. Every site needs both coordinates.")
    for row in np.flatnonzero(~is_place(degrees) & ~np.isnan(degrees).any(axis=1)).tolist():
        cells.refuse([row], None, f"is wrong: {coordinate_problem(*degrees[row])}.")
    for key, field in _SITES.fields.items():
        if field.limits:
            low, high = field.limits
            outside = np.flatnonzero((numbers[key] < low) | (numbers[key] > high))
            why = f"is outside {low:g} to {high:g} {field.unit}. Correct it, or leave it blank."
            cells.refuse(outside, plan.column_of(key), why)
    cells.raise_problems()
