"""Everything that the catalog holds on one earthquake."""

import json
from dataclasses import dataclass, field

import pandas as pd
from sqlalchemy import Connection

from rupturedb.catalog.common.errors import count_of
from rupturedb.catalog.common.fields import QUANTITIES
from rupturedb.catalog.common.output import notebook_html
from rupturedb.catalog.events.find import event_rows, find_event, iso_date
from rupturedb.catalog.history.log import changes_to_event, query_log
from rupturedb.catalog.store.best import best_values
from rupturedb.catalog.store.changes import known
from rupturedb.catalog.store.database import Catalog, Row, driver, reading, select_rows
from rupturedb.catalog.store.query import query_records, query_view
from rupturedb.catalog.store.references import EVENT_CONTENTS
from rupturedb.catalog.store.user_fields import declared_fields

# Shown elsewhere, or only bookkeeping.
_NOT_COMPARED = (
    "id",
    "event",
    "year",
    "source_year",
    "row_key",
    "completeness_first_pass",
    "setting",
)
_FACTS = (
    *("setting", "part_of", "time", "latitude", "longitude"),
    *("hypocenter_depth_km", "origin_basis"),
)

_COUNTS = """
    SELECT s.key AS source, p.rank, sum(is_point) AS measurements, sum(1 - is_point) AS traces
    FROM (
        SELECT source_id, rank, 1 AS is_point FROM measurement WHERE event_id = ?
        UNION ALL SELECT source_id, rank, 0 FROM trace WHERE event_id = ?
    ) AS p JOIN source AS s ON s.id = source_id
    GROUP BY s.key, p.rank ORDER BY s.key, p.rank
"""


@dataclass(frozen=True, repr=False)
class EventDetails:
    """One earthquake: what each source says of it, and how that has been changed."""

    key: str
    name: str
    date: str | None
    aliases: tuple[str, ...]
    # Rows of the `records` view.
    records: pd.DataFrame
    sources: pd.DataFrame
    # By record id: the row as printed or imported, and how a derived record was derived.
    printed: dict[int, dict[str, object]]
    derivations: dict[int, dict[str, object]]
    errata: pd.DataFrame
    # The published counts of measurements behind a record (Moss et al. 2022, Table 4.2).
    measurement_summaries: pd.DataFrame
    # How many measurements and traces the catalog holds, by source and rank.
    measurements: pd.DataFrame
    history: pd.DataFrame
    # Each value that the view `events` has: its column and field, value, record and source,
    # whether it is doubted, and the reason for which it was chosen.
    best: pd.DataFrame = field(default_factory=pd.DataFrame)
    # What belongs to the earthquake itself, where known: its setting, sequence or parts, origin,
    # identifiers by agency, and the user's fields of earthquakes.
    facts: dict[str, object] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"EventDetails({self.key!r}, {count_of(len(self.records), 'record')})"

    def _repr_html_(self) -> str:
        return notebook_html(self.side_by_side(), "Best values", self.best)

    def side_by_side(self) -> pd.DataFrame:
        """Text: a column for each record, and a row for each field that any of them has."""
        columns = {f"record {row['id']}": _cells(row) for _, row in self.records.iterrows()}
        table = pd.DataFrame(columns, dtype=object)
        of_event = [name for name in self.facts if name not in _FACTS]
        table = table.drop(index=of_event, errors="ignore")
        return table[(table != "").any(axis=1)].reset_index(names="field")


def show_event(catalog: Catalog, event: str) -> EventDetails:
    """The details of the earthquake that has this key, alias or name.

    Args:
        catalog: an open catalog.
        event: its key, an alias or its name, with or without the year.

    >>> from rupturedb.catalog import create_catalog
    >>> best = show_event(create_catalog(), "izmit").best.set_index("column")
    >>> best.loc["surface_length_km", ["value", "reason"]].tolist()
    [107.0, 'the only value in use']
    """
    with reading(catalog) as connection:
        row = find_event(connection, event)
        event_id = row["id"]
        its_records = f"(SELECT id FROM record WHERE event_id = {event_id})"
        its_sources = " UNION ".join(
            f"SELECT source_id FROM {table} WHERE event_id = {event_id}" for table in EVENT_CONTENTS
        )
        errata, summaries = (
            query_view(connection, table, f"record_id IN {its_records}").drop(columns="id")
            for table in ("erratum", "measurement_summary")
        )
        aliases = query_view(connection, "event_alias", f"event_id = {event_id}")["alias"]
        records = query_records(connection, f"id IN {its_records}")
        log = query_log(connection)
        history = log[log["id"].isin(changes_to_event(connection, event_id))]
        return EventDetails(
            key=row["key"],
            name=row["name"],
            date=iso_date(row),
            aliases=tuple(sorted(set(aliases) - {row["name"]})),
            records=records.sort_values("id", ignore_index=True),
            sources=query_view(connection, "source", f"id IN ({its_sources})").drop(columns="id"),
            printed=_json_by_record(connection, "printed", event_id),
            derivations=_json_by_record(connection, "derivation", event_id),
            errata=errata,
            measurement_summaries=summaries,
            measurements=pd.DataFrame(
                select_rows(connection, _COUNTS, event_id, event_id),
                columns=["source", "rank", "measurements", "traces"],
            ),
            history=history.reset_index(drop=True),
            best=best_values(connection, event_id),
            facts=_facts(connection, row),
        )


def distinct_best(best: pd.DataFrame) -> pd.DataFrame:
    """`EventDetails.best` for a reader: each value once, and any doubt in its reason."""
    # A displacement that is the best of all is also the best of its component.
    best = best[~best.duplicated(["field", "record"])]
    return best.assign(
        reason=best["reason"].mask(best["doubted"], best["reason"] + ", but doubted")
    )


def erratum_in_words(erratum: Row, name: object) -> str:
    """A row of `EventDetails.errata`, whose field is called `name`."""
    is_corrected = erratum["status"] == "corrected"
    verdict = f"corrected to {erratum['corrected']}" if is_corrected else "flagged"
    return f"{name} is printed as {erratum['printed']}; {verdict}. {erratum['evidence']}"


def _facts(connection: Connection, event: Row) -> dict[str, object]:
    (best,) = select_rows(connection, "SELECT * FROM events WHERE id = ?", event["id"])
    own = (name for name, each in declared_fields(connection).items() if each.of == "event")
    parts = query_view(connection, "event", f"part_of_id = {event['id']}", ["key"], "key")
    identifiers = event_rows(connection, "event_identifier", event["id"])
    facts = {
        **{name: best[name] for name in (*_FACTS, *own)},
        "origin_source": event["origin_source"] if best["origin_basis"] != "record" else None,
        "parts": ", ".join(parts["key"]) or None,
        "identifiers": ", ".join("{agency} {identifier}".format(**i) for i in identifiers) or None,
    }
    return known(facts)


def _json_by_record(
    connection: Connection, column: str, event_id: int
) -> dict[int, dict[str, object]]:
    query = f"SELECT id, {column} FROM record WHERE event_id = ? AND {column} NOT NULL ORDER BY id"
    return {id_: json.loads(text) for id_, text in driver(connection).execute(query, (event_id,))}


def _cells(record: pd.Series) -> dict[str, str]:
    cells = {str(name): _text(value) for name, value in record.items() if name not in _NOT_COMPARED}
    for name in QUANTITIES:
        low, high, sigma = (cells.pop(name + suffix) for suffix in ("_min", "_max", "_sigma"))
        bounds = (
            f"{low} to {high}" if low and high else (low and f">{low}") or (high and f"<{high}")
        )
        notes = ", ".join(filter(None, [bounds, sigma and f"sigma {sigma}"]))
        cells[name] = f"{cells[name]} ({notes})" if cells[name] and notes else cells[name] or notes
    return cells


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, float):
        return "" if pd.isna(value) else f"{value:.10g}"
    return "" if value is None or value is pd.NA else str(value)
