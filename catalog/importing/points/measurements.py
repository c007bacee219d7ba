"""Import point measurements: FDHI flatfiles, SURE slip tables, plain tables and exports."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rupturedb.catalog.common.arrays import Flags
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.importing.arrays import as_python
from rupturedb.catalog.importing.formats.format import OpenedFile
from rupturedb.catalog.importing.formats.table import MEASUREMENT_TABLE, MEASUREMENTS
from rupturedb.catalog.importing.mapping import Question, mapped_targets
from rupturedb.catalog.importing.points.rows import ParsedFile, read_fields
from rupturedb.catalog.importing.points.store import Rows, group_rows, store_files
from rupturedb.catalog.importing.request import ImportRequest, Loaded
from rupturedb.catalog.measurements.surveys import LABELS, NUMBERS, RANGE_ENDS, SLIP_COLUMNS
from rupturedb.catalog.reading.table import TableFile
from rupturedb.catalog.store.changes import ChangeWriter
from rupturedb.catalog.store.database import Row

_STORED = (*LABELS, *NUMBERS, "opposite_sense", "notes")
_KEY_PARTS = ("dataset_key", "row_key", "repeat_key")
_LARGEST_LIKELY_SLIP_M = 20.0
_CHUNK_ROWS = 5000


def load_measurements(
    change: ChangeWriter, source_id: int, files: Sequence[OpenedFile], request: ImportRequest
) -> Loaded:
    """Store the measurements under the source."""
    groups = []
    for file in files:
        parsed = _read(file, request)
        own = _of_one_source(group_rows(parsed, request), request.source)
        if request.skip_bad_rows and parsed.reading:
            own = _only(own, ~parsed.reading.set_bad_rows_aside())
        groups += own
        if not own:
            parsed.cells.raise_problems()
    return store_files(change, source_id, "measurement", groups, _measurements, request)


def _read(file: OpenedFile, request: ImportRequest) -> ParsedFile:
    is_plain, path = file.format is MEASUREMENT_TABLE, file.table.path
    distance = _distance_along_strike(file.table, request) if is_plain else None
    if isinstance(distance, str):
        request = replace(request, mapping={**request.mapping, distance: "along_strike"})
    parsed = read_fields(file, request, [distance] if isinstance(distance, Question) else ())
    values = parsed.values
    if isinstance(distance, str):
        parsed.warn(f"{distance!r} was taken as the position along strike.")
    if path.suffix.lower() in (".shp", ".zip"):
        _warn_of_zeros(parsed)
    _place_displacement(parsed)
    if not any(name + end in values for name in SLIP_COLUMNS for end in RANGE_ENDS):
        raise InputError(
            f'{path} has no column of slip. Name it with --map "COLUMN=displacement_m", or '
            "as vertical_m, lateral_m or net_m. If its rows are earthquakes, add --kind records."
        )
    if ("longitude" in values) != ("latitude" in values):
        raise InputError(f"{path} has only one of longitude and latitude. --map the other.")
    if "longitude" in values:
        half = np.isnan(values["longitude"]) != np.isnan(values["latitude"])
        parsed.refuse(half, None, "has only one of longitude and latitude. Give both or neither.")
    _settle_rank(parsed, is_plain)
    _warn_of_odd_slip(parsed)
    return parsed


def _warn_of_zeros(parsed: ParsedFile) -> None:
    why = "0 is kept as measured, but a shapefile often has 0 for a blank. If so, set it to -999."
    for index, meaning in parsed.plan.used.items():
        if parsed.plan.vocabulary.fields[meaning.field].ranged and not meaning.part:
            parsed.cells.warn(np.flatnonzero(parsed.values.get(meaning.field) == 0), index, why)


def _distance_along_strike(file: TableFile, request: ImportRequest) -> str | Question | None:
    """The heading `Distance`, where it can only mean the position along strike; else a question."""
    mapped = mapped_targets(file.headers, request.mapping)
    headers = [heading for i, heading in enumerate(file.headers) if i not in mapped]
    fields = MEASUREMENTS.fields_in([*headers, *request.mapping.values(), *request.settings])
    vague = [
        h
        for h in headers
        if MEASUREMENTS.fields_in([h]) == {"distance_m"} and "from" not in h.lower()
    ]
    if not vague or fields & {"along_strike_km", "wall"}:
        return None
    if fields & {"longitude", "rank"} and vague[0].strip().lower() != "distance_km":
        why = "may be along strike or from the principal trace."
        return Question(file.headers.index(vague[0]), why, ("along_strike_km", "distance_m"))
    return vague[0]


def _place_displacement(parsed: ParsedFile) -> None:
    """Move `displacement_m` to its row's component, and `total_m` to an empty net value."""
    values, count = parsed.values, len(parsed.cells.table)

    def take(name: str) -> NDArray[Any]:
        return np.array([values.pop(name + end, np.full(count, np.nan)) for end in RANGE_ENDS])

    def fill(name: str, slip: NDArray[Any], rows: NDArray[Any]) -> NDArray[Any]:
        own = take(name)
        taken = np.isfinite(own).any(axis=0)
        values.update(
            zip([name + end for end in RANGE_ENDS], np.where(rows & ~taken, slip, own), strict=True)
        )
        return np.asarray(rows & taken & np.isfinite(slip).any(axis=0))

    if any("total_m" + end in values for end in RANGE_ENDS):
        fill("net_m", take("total_m"), np.ones(count, dtype=bool))
    if any("displacement_m" + end in values for end in RANGE_ENDS):
        slip, component = take("displacement_m"), values.get("component", np.full(count, None))
        if pd.isna(component).all():
            why = "the slip is of no stated component; --set component=net gives it one."
            parsed.cells.note(None, parsed.plan.column_of("displacement_m"), why)
        component = np.where(pd.isna(component), "unspecified_m", component)
        for name in pd.unique(component):
            twice = fill(name, slip, component == name)
            parsed.refuse(twice, "displacement_m", f"is a second value of {name}. Keep one.")


def _settle_rank(parsed: ParsedFile, is_plain: bool) -> None:
    values = parsed.values
    if "rank" in values:
        return
    if is_plain and "along_strike_km" in values and not values.keys() & {"distance_m", "wall"}:
        values["rank"] = np.full(len(parsed.cells.table), "principal", dtype=object)
        parsed.warn("it is a profile without ranks, so every point was taken as principal.")
    else:
        parsed.warn(
            "it has no rank, so principal slip cannot be told from distributed, and it gives no "
            "AD, MD or profile. Only if every point is principal, add --set rank=principal."
        )


def _warn_of_odd_slip(parsed: ParsedFile) -> None:
    unknown = np.full(len(parsed.cells.table), np.nan)
    for name in SLIP_COLUMNS:
        value, low, high = (parsed.values.get(name + end, unknown) for end in RANGE_ENDS)
        faults = {
            f"{name} lies outside its own range.": (value < low) | (value > high) | (low > high),
            f"{name} is over {_LARGEST_LIKELY_SLIP_M:g} m. Check the unit.": (
                value > _LARGEST_LIKELY_SLIP_M
            ),
        }
        for message, rows in faults.items():
            parsed.cells.warn(np.flatnonzero(rows), None, message)


def _of_one_source(groups: list[Rows], source: str) -> list[Rows]:
    """An export may hold several sources, which must not become one."""
    parsed = groups[0].file
    sources = parsed.values.get("source")
    if sources is None or "style_basis" not in parsed.values or len(set(sources)) == 1:
        return groups
    if source not in sources:
        raise InputError(
            f"{parsed.cells.file} is an export of the sources "
            f"{', '.join(sorted(map(str, set(sources))))}. "
            "Import it once for each, with that --source."
        )
    parsed.warn(f"only the rows of {source} were read; import it again for each other source.")
    return _only(groups, sources == source)


def _only(groups: list[Rows], wanted: Flags) -> list[Rows]:
    own = [replace(rows, positions=rows.positions[wanted[rows.positions]]) for rows in groups]
    return [rows for rows in own if len(rows.positions)]


def _measurements(rows: Rows) -> Iterator[Row]:
    """Rows of the table `measurement`, with only the columns that the file has."""
    values = rows.file.values
    names = [name for name in _STORED if name in values]
    # A mended reject must not take the place of a sound row that lies at the same point.
    mark = " mended" if rows.file.reading and rows.file.reading.is_rejects else ""
    for start in range(0, len(rows.positions), _CHUNK_ROWS):
        chunk = rows.positions[start : start + _CHUNK_ROWS]
        keys = zip(*(values[name][chunk] for name in _KEY_PARTS if name in values), strict=True)
        for cells in zip(*(as_python(values[name][chunk]) for name in names), strict=True):
            row = dict(zip(names, cells, strict=True))
            parts = next(keys, ()) if "row_key" in values else ()
            row["row_key"] = "/".join(filter(None, parts)) or _place(row) + mark
            yield row


def _place(row: Row) -> str:
    """The key of a row that has no id."""
    if row.get("longitude") is not None:
        return f"{row['longitude']:.7f} {row['latitude']:.7f}"
    if row.get("along_strike_km") is not None:
        return f"{row['along_strike_km']:.10g} km"
    return "row"
