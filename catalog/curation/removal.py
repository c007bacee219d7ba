"""Remove records, or a whole source. The history keeps them."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from rupturedb.catalog.common.errors import InputError, first_few
from rupturedb.catalog.common.labels import counted
from rupturedb.catalog.curation.facts import release_origin
from rupturedb.catalog.events.find import event_rows, find_source
from rupturedb.catalog.store.changes import ChangeResult, ChangeWriter, changing, conclude
from rupturedb.catalog.store.database import Catalog, Row, row_by_id, rows_by_id, select_rows
from rupturedb.catalog.store.references import (
    column_where,
    delete_empty_events,
    delete_with_dependants,
    references,
)

_MOST_NAMED = 3


def remove_records(
    catalog: Catalog, record_ids: Iterable[int], *, reason: str, dry_run: bool = False
) -> ChangeResult:
    """Remove records with their errata, and any earthquake of which nothing is then left.

    Args:
        catalog: an open catalog.
        record_ids: the records, by their `id` in `records`.
        reason: why, for the history.
        dry_run: say what would change, and change nothing.

    >>> from rupturedb.catalog import create_catalog
    >>> remove_records(create_catalog(), [174], reason="a trial").summary
    'record 174 (Izmit): 1 record removed'
    """
    ids = sorted({int(record_id) for record_id in record_ids})
    if not ids:
        raise InputError("Name the records to remove by their ids, which `rupturedb list` shows.")
    with changing(catalog, "remove", reason, dry_run=dry_run) as change:
        records = [row_by_id(change.connection, "record", record_id) for record_id in ids]
        delete_with_dependants(change, "record", ids)
        _tidy_events(change, {record["event_id"] for record in records}, records)
        names = [f"record {record['id']} ({record['name']})" for record in records]
        named = first_few(names, _MOST_NAMED)
        return conclude(change, f"{named}: {counted(change.counts)}", dry_run=dry_run)


def remove_source(
    catalog: Catalog, source: str, *, reason: str, dry_run: bool = False
) -> ChangeResult:
    """Remove a source with its records, measurements and traces.

    Args:
        catalog: an open catalog.
        source: its key.
        reason: why, for the history.
        dry_run: say what would change, and change nothing.

    >>> from rupturedb.catalog import create_catalog
    >>> remove_source(create_catalog(), "wyss1979-1", reason="a trial").summary
    'source wyss1979-1: 7 records removed, ...'
    """
    with changing(catalog, "remove", reason, dry_run=dry_run) as change:
        source_ids = [find_source(change.connection, source)["id"]]
        event_ids = {
            event_id
            for table, _, parent in references(change.connection)
            if parent == "source"
            for event_id in column_where(
                change.connection, "event_id", table, "source_id", source_ids
            )
        }
        origins = (
            "SELECT event_id, latitude, time, row_key, printed FROM record WHERE source_id = ?"
        )
        records = select_rows(change.connection, origins, *source_ids)
        delete_with_dependants(change, "source", source_ids)
        _tidy_events(change, event_ids, records)
        return conclude(change, f"source {source}: {counted(change.counts)}", dry_run=dry_run)


def _tidy_events(change: ChangeWriter, event_ids: Collection[int], gone: Iterable[Row]) -> None:
    """Delete the earthquakes of which nothing is left; the others forget the removed origins."""
    delete_empty_events(change, event_ids)
    leaving = defaultdict(list)
    for record in gone:
        leaving[record["event_id"]].append(record)
    for event in list(rows_by_id(change.connection, "event", list(leaving))):
        staying = event_rows(change.connection, "record", event["id"])
        release_origin(change, event, leaving[event["id"]], staying)
