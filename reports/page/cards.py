"""What the report shows when an earthquake is clicked: its records, sources and history."""

from collections import defaultdict
from typing import Any

from sqlalchemy import Connection
from sqlmodel import col, select

from rupturedb.catalog.common.fields import RECORD_FIELDS
from rupturedb.catalog.common.labels import NAMES_AND_UNITS
from rupturedb.catalog.history.describe import OWNERS, Describer, Edit
from rupturedb.catalog.history.replay import read_entries
from rupturedb.catalog.store.database import Catalog, Row, reading, select_rows
from rupturedb.catalog.store.typed import fetch
from rupturedb.catalog.store.user_fields import declared_fields
from rupturedb.catalog.store.views import OwnField
from rupturedb.catalog.tables.history import Change
from rupturedb.catalog.tables.records import (
    Erratum,
    Event,
    Record,
    Source,
)
from rupturedb.reports.figures.titles import with_unit

_OF_EARTHQUAKE = ("style", "setting", "part_of")


def event_names(catalog: Catalog) -> dict[str, str]:
    """Each earthquake's year and name, by its key."""
    with reading(catalog) as connection:
        rows = fetch(connection, select(Event.key, Event.name, Event.year).order_by(Event.key))
    return {key: f"{year or ''} {name}".strip() for key, name, year in rows}


def event_cards(catalog: Catalog, earlier: Catalog | None = None) -> dict[str, Any]:
    """Plain text for the page's script. Sources and changes stand once, and records cite them.

    An earthquake that only the `earlier` catalog has keeps its name.
    """
    names = (event_names(earlier) if earlier else {}) | event_names(catalog)
    events: dict[str, Any] = {key: {"label": name, "records": []} for key, name in names.items()}
    with reading(catalog) as connection:
        errata, history = _errata(connection), _history(connection)
        own = declared_fields(connection)
        for record in select_rows(connection, "SELECT * FROM records ORDER BY id"):
            card = {
                "id": record["id"],
                "source": record["source"],
                "values": f"{record['name']}; {record_values(record, own)}",
                "notes": [
                    record[key] for key in ("reference", "use_reason", "notes") if record[key]
                ],
                "errata": errata[record["id"]],
                "history": history[record["id"]],
            }
            events[record["event"]]["records"].append(card)
        sources = fetch(connection, select(Source).order_by(Source.key))
        changes = fetch(connection, select(Change).order_by(col(Change.id)))
    return {
        "events": events,
        "sources": {row.key: row.citation or row.key for row in sources},
        "changes": {row.id: _change_line(row) for row in changes},
    }


def _change_line(change: Change) -> str:
    # When and by whom `init` ran says nothing of the data, and would make equal reports differ.
    if change.command == "init":
        return change.reason
    return f"Change {change.id}, {change.made_at[:10]}, {change.author}: {change.reason}"


def record_values(record: Row, own: dict[str, OwnField]) -> str:
    """All that a row of the view `records` states, in one line."""
    parts = [record[key] for key in ("region", "date", "style") if record[key]]
    for column, (label, unit) in NAMES_AND_UNITS.items():
        if f"{column}_min" in record and (text := _quantity(record, column)):
            name = (record["magnitude_type"] or "M") if column == "magnitude" else label
            parts.append(with_unit(f"{name} {text}", unit))
    if record["component"]:
        parts.append(f"{record['component']} component")
    if record["completeness"]:
        parts.append(f"{record['completeness']} ({record['completeness_basis']})")
    for name, field in own.items():
        if record[name] is not None:
            parts.append(f"{name} {_shown(record[name])} {field.unit or ''}".rstrip())
    if record["use"] != "yes":
        parts.append(f"use: {record['use']}")
    if record["preferred"]:
        parts.append("preferred")
    return "; ".join(parts)


def _quantity(record: Row, column: str) -> str:
    value, low, high, sigma = (record[column + end] for end in ("", "_min", "_max", "_sigma"))
    spread = []
    if low is not None and high is not None:
        spread.append(f"{low:g} to {high:g}")
    elif low is not None or high is not None:
        spread.append(f"at least {low:g}" if high is None else f"at most {high:g}")
    if sigma is not None:
        spread.append(
            f"σ {sigma:g}" + ("" if RECORD_FIELDS[column].sigma == "linear" else " in log10")
        )
    if value is None:
        return ", ".join(spread)
    return f"{value:g} ({', '.join(spread)})" if spread else f"{value:g}"


def _errata(connection: Connection) -> defaultdict[int, list[str]]:
    lines = defaultdict(list)
    for row in fetch(connection, select(Erratum).order_by(col(Erratum.id))):
        verdict = f"corrected to {row.corrected}" if row.status == "corrected" else "flagged"
        lines[row.record_id].append(
            f"{row.field}: printed {row.printed}, {verdict}. {row.evidence}"
        )
    return lines


def _history(connection: Connection) -> defaultdict[int, list[tuple[int, str]]]:
    """By record. What was done to an earthquake itself stands under each of its records."""
    describer = Describer(connection)
    records = defaultdict(list)
    for record_id, event_id in fetch(connection, select(Record.id, Record.event_id)):
        records[event_id].append(record_id or 0)
    edits: defaultdict[tuple[int, int], list[Edit]] = defaultdict(list)
    tables = ", ".join(f"'{name}'" for name in ("record", "event", *OWNERS))
    for entry in read_entries(connection, f"table_name IN ({tables})"):
        for edit in describer.entry(entry):
            if edit.table == "record":
                edits[edit.row_id, entry.change_id].append(edit)
            elif entry.table != "event" or edit.field in _OF_EARTHQUAKE:
                for record_id in records[edit.row_id]:
                    edits[record_id, entry.change_id].append(edit)
    entries = defaultdict(list)
    for (record_id, change_id), found in edits.items():
        entries[record_id].append((change_id, _edit_line(found)))
    return entries


def _edit_line(edits: list[Edit]) -> str:
    if moves := [edit.action for edit in edits if edit.field is None]:
        return moves[-1].capitalize()
    lines = [
        "Moved to another event"
        if edit.column == "event_id" and edit.table == "record"
        else ("The earthquake's " if edit.table == "event" else "")
        + f"{edit.field}: {_shown(edit.before)} → {_shown(edit.after)}"
        for edit in edits
        if edit.field not in ("printed", "derivation", "row_key")
    ]
    return "; ".join(lines) or "Read again"


def _shown(value: object) -> str:
    return "empty" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
