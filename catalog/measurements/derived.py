"""What a derived record owes to its measurements, and whether it is still current."""

import hashlib
import json
from dataclasses import dataclass

from sqlalchemy import Connection
from sqlmodel import col, select

from rupturedb.catalog.measurements.surveys import LABELS, NUMBERS
from rupturedb.catalog.store.database import Row, driver, select_rows
from rupturedb.catalog.store.typed import fetch
from rupturedb.catalog.tables.records import Event, Record, Source

# Named, so that a column added by a later format does not make every record stale.
_MEASURED = ", ".join([*LABELS, *NUMBERS])
_FINGERPRINTED = ("magnitude", "magnitude_type", "style")


@dataclass(frozen=True)
class StaleRecord:
    """A derived record whose measurements have changed since."""

    id: int
    event: str
    source: str
    message: str
    # Of the measurements as they are now; empty if they are gone.
    fingerprint: str


def survey_fingerprint(connection: Connection, facts: Row, *, with_traces: bool) -> str:
    """A digest of everything in a survey that a derived record can depend on."""
    queries = [f"SELECT {_MEASURED} FROM measurement"]
    if with_traces:
        queries.append("SELECT rank, vertices FROM trace")
    rows = [repr([facts[name] for name in _FINGERPRINTED])]
    for query in queries:
        cursor = driver(connection).execute(
            f"{query} WHERE source_id = ? AND event_id = ?", (facts["source_id"], facts["event_id"])
        )
        rows += sorted(map(repr, cursor))
    return hashlib.sha256("\n".join(rows).encode()).hexdigest()[:16]


def stale_derived_records(connection: Connection) -> list[StaleRecord]:
    """The derived records whose measurements, or their magnitude or style, have changed."""
    stale = []
    derived = select(Record, Event.key, Source.key).join(Event).join(Source)
    derived = derived.where(col(Record.derivation).is_not(None)).order_by(col(Record.id))
    for record, event, source in fetch(connection, derived):
        how = json.loads(str(record.derivation))
        query = "SELECT * FROM surveys WHERE event_id = ? AND source = ?"
        found = select_rows(connection, query, record.event_id, how["measurements_source"])
        now = ""
        if found:
            now = survey_fingerprint(connection, found[0], with_traces=how["uses_positions"])
        if not now:
            cause = (
                f"its measurements are gone. Import them again, or remove record {record.stored_id}"
            )
        elif how["fingerprint"] != now:
            command = f"rupturedb derive {event} --source {source}"
            cause = f"its measurements have changed. Run `{command}{typed_options(how['options'])}`"
        else:
            continue
        message = f"Record {record.stored_id}, derived for {event}, is stale: {cause}."
        stale.append(StaleRecord(record.stored_id, event, source, message, now))
    return stale


def typed_options(options: Row) -> str:
    """The options of a derivation, as they are typed."""
    flags = [(name, options[name]) for name in ("method", "component", "envelope_km", "where")]
    flags += [("split_km", position) for position in options["split_km"]]
    flags += [("section_km", f"{name}={km:g}") for name, km in options["section_km"].items()]
    return "".join(
        f" --{name.replace('_', '-')} {_typed(str(value))}" for name, value in flags if value
    )


def _typed(text: str) -> str:
    # Double quotes, because they also work on Windows.
    return text if text.replace(".", "").isalnum() else json.dumps(text, ensure_ascii=False)


def derived_columns(options: Row) -> list[str]:
    """The columns of its record that a derivation with these options fills."""
    columns = ["component", "ad_m", "md_m", "notes"]
    if options["method"] == "biasi2013":
        columns.append("surface_length_km")
    return columns if options["envelope_km"] is None else [*columns, "envelope_factor"]
