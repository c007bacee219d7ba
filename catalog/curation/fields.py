"""Fields of the user's own: declare, list and remove them, and fill them from printed rows."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
from sqlalchemy import Connection
from sqlmodel import col, select

from rupturedb.catalog.common.errors import InputError, count_of, first_few, unknown_name
from rupturedb.catalog.events.find import find_source
from rupturedb.catalog.importing.formats.table import RECORDS
from rupturedb.catalog.importing.headings import interpret
from rupturedb.catalog.importing.own_columns import (
    OwnColumn,
    cannot_convert,
    is_built_in,
    stem_and_unit,
)
from rupturedb.catalog.reading.cells import Cells
from rupturedb.catalog.reading.numbers import parse_unit, squash
from rupturedb.catalog.reading.options import AUTOMATIC, DecimalMark, ReadOptions
from rupturedb.catalog.reading.table import table_from_rows
from rupturedb.catalog.store.changes import ChangeResult, ChangeWriter, changing, conclude
from rupturedb.catalog.store.database import Catalog, reading
from rupturedb.catalog.store.references import delete_with_dependants
from rupturedb.catalog.store.typed import fetch
from rupturedb.catalog.store.user_fields import (
    Value,
    declare,
    declared_fields,
    stored_values,
    write_values,
)
from rupturedb.catalog.store.views import OwnField
from rupturedb.catalog.tables.fits import SavedFit
from rupturedb.catalog.tables.records import Preference, Record

_MOST_NAMED = 5


def declare_field(
    catalog: Catalog,
    name: str,
    type: str | None = None,
    *,
    unit: str | None = None,
    choices: Sequence[str] = (),
    of: str | None = None,
    from_column: str | None = None,
    source: str | None = None,
    decimal: DecimalMark | None = None,
    reason: str = "a field of our own",
    dry_run: bool = False,
) -> ChangeResult:
    """Declare a column of your own, which the views `records` and `events` then have.

    For a field that exists, what is left out stays as it is.

    Args:
        catalog: an open catalog.
        name: small letters, digits and `_`; not that of a built-in column.
        type: `number`, `text` or `choice`.
        unit: of a number, as `km` or `mm/yr`.
        choices: the values that a choice allows.
        of: `record` (the default), or `event` for one value to an earthquake.
        from_column: fill its blanks from the column of this heading in the rows as printed.
        source: only from the rows of this source.
        decimal: `point` or `comma`, where those rows leave it open.
        reason: why, for the history.
        dry_run: say what would change, and change nothing.

    >>> from rupturedb.catalog import create_catalog, edit_record, read_records
    >>> catalog = create_catalog()
    >>> _ = declare_field(catalog, "quality", choices=["A", "B"])
    >>> _ = edit_record(catalog, 53, {"quality": "a"}, reason="a trial")
    >>> read_records(catalog, "quality = 'A'")["id"].tolist()
    [53]
    """
    if (source or decimal) and not from_column:
        raise InputError("--source and --decimal say how to read --from COLUMN. Give that too.")
    with changing(catalog, "field", reason, dry_run=dry_run) as change:
        old = declared_fields(change.connection).get(name)
        kind = type or ("choice" if choices else "number" if unit else old and old.type)
        if not kind:
            raise InputError(f"Say what {name} holds: --type number, text or choice.")
        if old and kind == old.type:
            unit, choices = unit or old.unit, choices or old.choices
        owner = of or (old.of if old else "record")
        field = declare(change, name, kind, of=owner, unit=unit, choices=choices)
        if not old:
            refuse_heading_of_builtin(name)
        summary = f"field {name}: {_described(field)}"
        warnings: list[str] = []
        if from_column:
            options = ReadOptions(decimal=decimal)
            filled, warnings = _recover(change, field, from_column, source, options)
            summary += f"; {count_of(filled, 'value')} taken from column {from_column!r}"
        return conclude(change, summary, dry_run=dry_run, warnings=warnings)


def refuse_heading_of_builtin(name: str) -> None:
    """An import would read a column of this name as the built-in one."""
    if is_built_in(name) and (meaning := interpret(name, RECORDS)):
        raise InputError(
            f"{name} is another name of the built-in column {meaning.field}. Use that column, "
            f"or choose a name such as own_{name}."
        )


def _described(field: OwnField) -> str:
    kind = f"one of {', '.join(field.choices)}" if field.choices else field.type
    unit = f" in {field.unit}" if field.unit else ""
    return f"{kind}{unit}, for each {'earthquake' if field.of == 'event' else 'record'}"


def read_fields(catalog: Catalog) -> pd.DataFrame:
    """The user's own fields: `name`, `type`, `unit`, `choices`, `of`, and the count of `values`.

    Args:
        catalog: an open catalog.

    >>> from rupturedb.catalog import create_catalog, declare_field
    >>> catalog = create_catalog(empty=True)
    >>> _ = declare_field(catalog, "slip_rate", "number", unit="mm/yr", of="event")
    >>> read_fields(catalog).loc[0, ["name", "unit", "of"]].tolist()
    ['slip_rate', 'mm/yr', 'event']
    """
    with reading(catalog) as connection:
        rows = [
            (f.name, f.type, f.unit, ",".join(f.choices) or None, f.of, len(values))
            for f in declared_fields(connection).values()
            for values in [stored_values(connection, f)]
        ]
    return pd.DataFrame(rows, columns=["name", "type", "unit", "choices", "of", "values"])


def remove_field(
    catalog: Catalog, name: str, *, reason: str = "not needed", dry_run: bool = False
) -> ChangeResult:
    """Remove a field of the user's own with its values. An undo brings them back.

    Args:
        catalog: an open catalog.
        name: the field.
        reason: why, for the history.
        dry_run: say what would change, and change nothing.

    >>> from rupturedb.catalog import create_catalog, declare_field
    >>> catalog = create_catalog(empty=True)
    >>> _ = declare_field(catalog, "mapper", "text")
    >>> remove_field(catalog, "mapper").summary
    'removed field mapper with 0 values'
    """
    with changing(catalog, "field", reason, dry_run=dry_run) as change:
        connection = change.connection
        fields = declared_fields(connection)
        if name not in fields:
            raise unknown_name("field of your own", name, fields)
        chosen = fetch(connection, select(Preference).where(Preference.field == name))
        change.delete("preference", [row.stored_id for row in chosen])
        delete_with_dependants(change, "user_field", [fields[name].id])
        warnings = [
            f"The saved fit {fit.name} names {name}, and may not work without it."
            for fit in fetch(connection, select(SavedFit))
            if re.search(rf"\b{name}\b", " ".join(map(str, json.loads(fit.recipe).values())), re.I)
        ]
        values = count_of(change.counts[fields[name].table, "removed"], "value")
        summary = f"removed field {name} with {values}"
        return conclude(change, summary, dry_run=dry_run, warnings=warnings)


def _parse_texts(
    field: OwnField, heading: str, texts: Sequence[str], options: ReadOptions = AUTOMATIC
) -> tuple[list[Value], Cells]:
    """Texts under one heading as values of the field, with the cells that hold any fault."""
    table = table_from_rows(Path(), [{heading: text} for text in texts], options)
    cells = Cells(table, [0] if field.type == "number" else [])
    return _column(field, heading).values(cells, 0), cells


def _column(field: OwnField, heading: str) -> OwnColumn:
    """As an import reads it."""
    return OwnColumn(field, None if heading == field.name else stem_and_unit(heading)[1])


def take_own_values(connection: Connection, texts: dict[str, str]) -> dict[OwnField, Value]:
    """Take the user's own fields out of FIELD=VALUE pairs, and return their values."""
    fields, values = declared_fields(connection), {}
    for name in [name for name in texts if name.lower() in fields]:
        field = fields[name.lower()]
        (values[field],), cells = _parse_texts(field, field.name, [texts.pop(name)])
        cells.raise_problems()
    return values


def _recover(
    change: ChangeWriter, field: OwnField, column: str, source: str | None, options: ReadOptions
) -> tuple[int, list[str]]:
    """Fill the field's blanks, and count them. Each source has its own unit and decimal mark."""
    found: dict[int, Value] = {}
    clashes: set[int] = set()
    warnings: list[str] = []
    printed = _printed_cells(change.connection, column, source)
    units = {_column(field, heading).unit for _, heading in printed} - {None}
    if field.type == "number" and len(units) > 1 and not parse_unit(field.unit or ""):
        raise InputError(
            f"The sources give {column!r} in different units. Say which is the field's, with "
            f"--unit {min(map(str, units))}, or take one --source."
        )
    for (_, heading), rows in printed.items():
        values, cells = _parse_texts(field, heading, [text for *_, text in rows], options)
        cells.raise_problems()
        warnings += cells.warnings
        if cannot_convert(_column(field, heading)):
            warnings.append(
                f"The values under {heading!r} were taken as they are, to be in {field.unit}."
            )
        for (record_id, event_id, _), value in zip(rows, values, strict=True):
            owner = record_id if field.of == "record" else event_id
            if value is not None and found.setdefault(owner, value) != value:
                clashes.add(record_id)
    if clashes:
        raise InputError(
            f"Records of one earthquake differ in {column!r}: see record "
            f"{first_few(sorted(clashes), _MOST_NAMED)}. Declare the field --of record, or take "
            "one --source."
        )
    stored = stored_values(change.connection, field)
    if kept := sum(stored.get(owner, value) != value for owner, value in found.items()):
        warnings.append(f"Kept {count_of(kept, 'value')} of {field.name} unlike the printed one.")
    blanks: Mapping[int, Value] = {o: value for o, value in found.items() if o not in stored}
    return len(write_values(change, field, blanks)), list(dict.fromkeys(warnings))


def _printed_cells(
    connection: Connection, column: str, source: str | None
) -> dict[tuple[int, str], list[tuple[int, int, str]]]:
    """By source and heading: the record, its earthquake and its cell."""
    query = select(Record.id, Record.event_id, Record.source_id, Record.printed)
    if source:
        query = query.where(Record.source_id == find_source(connection, source)["id"])
    cells = defaultdict(list)
    headings: set[str] = set()
    for record_id, event_id, source_id, text in fetch(connection, query.order_by(col(Record.id))):
        printed = json.loads(text or "{}")
        headings.update(printed)
        alike = [column] if column in printed else [h for h in printed if _is(h, column)]
        if record_id and len(alike) == 1:
            cells[source_id, alike[0]].append((record_id, event_id, str(printed[alike[0]])))
    if not cells:
        unknown = unknown_name("printed column", column, headings)
        raise InputError(f"{unknown} `rupturedb show EVENT` has the rows as printed.")
    return cells


def _is(heading: str, column: str) -> bool:
    """Whether a heading is the column, whatever its case and its unit."""
    wanted = squash(column)
    return bool(wanted) and wanted in (squash(heading), squash(stem_and_unit(heading)[0]))
