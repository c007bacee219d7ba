"""Correct field measurements."""

from collections.abc import Mapping

from rupturedb.catalog.common.errors import InputError, count_of, unknown_name
from rupturedb.catalog.curation.facts import as_texts, edit_text
from rupturedb.catalog.importing.arrays import as_python
from rupturedb.catalog.importing.columns import plan_pairs
from rupturedb.catalog.importing.formats.table import MEASUREMENT_TABLE, MEASUREMENTS
from rupturedb.catalog.importing.points.rows import parse_points
from rupturedb.catalog.measurements.derived import stale_derived_records
from rupturedb.catalog.measurements.surveys import LABELS, NUMBERS, RANGE_ENDS, SLIP_COLUMNS
from rupturedb.catalog.reading.options import AUTOMATIC
from rupturedb.catalog.store.changes import ChangeResult, changing, conclude
from rupturedb.catalog.store.database import Catalog, Row, row_by_id, rows_by_id
from rupturedb.catalog.store.query import ids_to_edit

_EDITABLE = (*LABELS, *NUMBERS, "notes")


def edit_measurements(
    catalog: Catalog,
    which: int | str,
    fields: Mapping[str, object],
    *,
    reason: str,
    dry_run: bool = False,
) -> ChangeResult:
    """Change one measurement, or all that satisfy a condition, as one change.

    Values are read as an import reads them. A value of slip replaces its range too.

    Args:
        catalog: an open catalog.
        which: the measurement's `id`, or a SQL condition on the view `measurements`.
        fields: columns of a measurement, as `vertical_m` or `usage`. `None` or a blank clears one.
        reason: why, for the history.
        dry_run: say what would change, and change nothing.

    >>> from rupturedb.catalog import create_catalog, import_files
    >>> catalog = create_catalog(empty=True)
    >>> with open("simulated.csv", "w") as file:
    ...     print("name,date,along_strike_km,net_m", "Simulated,2020,1,25", sep="\\n", file=file)
    >>> _ = import_files(catalog, ["simulated.csv"], source="trial")
    >>> edit_measurements(catalog, 1, {"net_m": "25 cm"}, reason="a wrong unit").summary
    'measurement 1 (2020-simulated): net_m 25.0 -> 0.25'
    """
    values, warnings = _parsed(as_texts(fields))
    with changing(catalog, "edit", reason, dry_run=dry_run) as change:
        connection = change.connection
        if isinstance(which, str):
            ids = ids_to_edit(connection, "measurements", which)
            rows = list(rows_by_id(connection, "measurement", ids))
        else:
            rows = [row_by_id(connection, "measurement", int(which))]
        for row in rows:
            warnings += _checked(row | values, values)
        changed = sum(change.update("measurement", row["id"], values) for row in rows)
        events = rows_by_id(connection, "event", list({row["event_id"] for row in rows}))
        keys = [event["key"] for event in events]
        warnings += [s.message for s in stale_derived_records(connection) if s.event in keys]
        if isinstance(which, str):
            summary = f"set {', '.join(fields)} in {changed:,} of "
            summary += f"{count_of(len(rows), 'measurement')} where {which}"
        else:
            edits = [
                edit_text(n, rows[0][n], new) for n, new in values.items() if rows[0][n] != new
            ]
            summary = f"measurement {which} ({keys[0]}): {', '.join(edits) or 'no value differs'}"
        event = keys[0] if len(keys) == 1 else None
        return conclude(
            change, summary, dry_run=dry_run, warnings=dict.fromkeys(warnings), event=event
        )


def _parsed(texts: Mapping[str, str]) -> tuple[Row, list[str]]:
    parsed = parse_points(*plan_pairs(texts, MEASUREMENTS, AUTOMATIC), MEASUREMENT_TABLE)
    parsed.cells.raise_problems()
    for name in parsed.values:
        if name not in _EDITABLE:
            own = (each for each in _EDITABLE if not each.endswith(RANGE_ENDS[1:]))
            raise unknown_name("field of a measurement", name, own)
    values = {name: as_python(column)[0] for name, column in parsed.values.items()}
    return values, list(parsed.cells.warnings)


def _checked(row: Row, edited: Row) -> list[str]:
    """Refuse half a position, and warn of slip outside its range."""
    if (row["longitude"] is None) != (row["latitude"] is None):
        raise InputError(
            f"Measurement {row['id']} would have only one of longitude and latitude. "
            "Give both, or clear both."
        )
    warnings = []
    for name in SLIP_COLUMNS:
        columns = f"{name}_min", name, f"{name}_max"
        numbers = [row[column] for column in columns if row[column] is not None]
        if numbers != sorted(numbers) and not edited.keys().isdisjoint(columns):
            warnings.append(f"{name} lies outside its own range.")
    return warnings
