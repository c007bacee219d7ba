"""Say which rows belong to which earthquake, and what it is called."""

import json
from collections.abc import Collection, Iterable, Sequence

from sqlalchemy import Connection
from sqlmodel import col, select

from rupturedb.catalog.common.errors import InputError, count_of
from rupturedb.catalog.curation.facts import merge_facts, origin_of, split_facts
from rupturedb.catalog.curation.moving import field_data_sources, move_field_data, move_records
from rupturedb.catalog.events.find import (
    DATE_PARTS,
    days_differ,
    event_rows,
    find_event,
    find_source,
    iso_date,
)
from rupturedb.catalog.events.names import event_key
from rupturedb.catalog.store.changes import ChangeResult, ChangeWriter, changing, conclude
from rupturedb.catalog.store.database import Catalog, Row, row_by_id, select_rows
from rupturedb.catalog.store.typed import fetch
from rupturedb.catalog.tables.fits import SavedFit
from rupturedb.catalog.tables.records import (
    Event,
    EventAlias,
    Source,
)


def merge_events(
    catalog: Catalog,
    event: str,
    into: str,
    *,
    reason: str = "they are one earthquake",
    dry_run: bool = False,
) -> ChangeResult:
    """Move all of `event` into another earthquake. Its key and names stay, as aliases.

    Where both have a date, style, region, setting, sequence, preference or value of a user's
    field, that of `into` is kept, with a warning. A located origin outranks any other.

    Args:
        catalog: an open catalog.
        event: the key or name of the earthquake that goes.
        into: that of the one that stays.
        reason: why, for the history.
        dry_run: say what would change, and change nothing.

    >>> from rupturedb.catalog import create_catalog, split_event
    >>> catalog = create_catalog()
    >>> _ = split_event(catalog, [174], name="Kocaeli trial")
    >>> merge_events(catalog, "1999-kocaeli-trial", "1999-izmit").summary
    'merged 1999-kocaeli-trial into 1999-izmit: 1 record moved'
    """
    with changing(catalog, "merge", reason, dry_run=dry_run) as change:
        old, kept = (find_event(change.connection, name) for name in (event, into))
        if old["id"] == kept["id"]:
            raise InputError(f"{event!r} and {into!r} are already one earthquake, {kept['key']}.")
        records = len(event_rows(change.connection, "record", old["id"]))
        warnings = join_events(change, old, kept)
        summary = f"merged {old['key']} into {kept['key']}: {_moved(change, records)}"
        return conclude(change, summary, dry_run=dry_run, warnings=warnings, event=kept["key"])


def join_events(change: ChangeWriter, old: Row, kept: Row) -> list[str]:
    """`merge_events` inside a change; returns the warnings."""
    warnings, style = [], _best_style(change.connection, kept)
    if days_differ(old, kept):
        warnings.append(
            f"{old['key']} is dated {iso_date(old)} and {kept['key']} {iso_date(kept)}; "
            "the second date is kept."
        )
    records = event_rows(change.connection, "record", old["id"])
    warnings += move_records(change, records, kept)
    sources = field_data_sources(change.connection, old["id"])
    warnings += move_field_data(change, old, kept, sources)
    aliases = event_rows(change.connection, "event_alias", old["id"])
    change.delete("event_alias", [row["id"] for row in aliases])
    _add_aliases(change, kept, [old["key"], old["name"], *(row["alias"] for row in aliases)])
    warnings += merge_facts(change, old, kept)
    change.delete("event", [old["id"]])
    if (iso_date(old) or "").startswith(iso_date(kept) or ""):
        change.update("event", kept["id"], {part: old[part] for part in DATE_PARTS})
    warnings += _recipes_naming(change.connection, old["key"], kept["key"])
    now = _best_style(change.connection, kept)
    if style and now and style.removesuffix("-oblique") != now.removesuffix("-oblique"):
        warnings.append(
            f"{kept['key']} was {style} and is now {now}, as a record of {old['key']} has it, so "
            f"it changes fits. To keep it: rupturedb edit {kept['key']} style={style} --reason TEXT"
        )
    return warnings


def _best_style(connection: Connection, event: Row) -> str | None:
    (best,) = select_rows(connection, "SELECT style FROM events WHERE id = ?", event["id"])
    return best["style"] and str(best["style"])


def split_event(
    catalog: Catalog,
    record_ids: Iterable[int],
    *,
    into: str | None = None,
    name: str | None = None,
    measurements: Sequence[str] = (),
    reason: str = "they are different earthquakes",
    dry_run: bool = False,
) -> ChangeResult:
    """Move records of one earthquake to a new one called `name`, or `into` an existing one.

    The measurements and traces of a source go along if all of its records do, and so do those
    of the sources in `measurements`. So do an identifier and an origin that only they state.

    Args:
        catalog: an open catalog.
        record_ids: the records that move.
        into: the key or name of the existing earthquake.
        name: of the new one; by default that of a record.
        measurements: keys of further sources whose measurements and traces move.
        reason: why, for the history.
        dry_run: say what would change, and change nothing.

    >>> from rupturedb.catalog import create_catalog
    >>> split_event(create_catalog(), [174], name="Trial").event
    '1999-trial'
    """
    ids = sorted({int(record_id) for record_id in record_ids})
    if into and name:
        raise InputError(
            "Give --into for an existing earthquake or --name for a new one, not both."
        )
    with changing(catalog, "split", reason, dry_run=dry_run) as change:
        connection = change.connection
        moving = [row_by_id(connection, "record", record_id) for record_id in ids]
        old = _common_event(connection, moving)
        staying = [row for row in event_rows(connection, "record", old["id"]) if row not in moving]
        surveyed = field_data_sources(connection, old["id"])
        sources = _sources_that_follow(connection, old, surveyed, moving, staying, measurements)
        if not staying and not surveyed - sources:
            raise InputError(
                f"That would leave nothing in {old['key']}. To join it to another earthquake, "
                f"use `rupturedb merge {old['key']} {into or 'EVENT'}`."
            )
        new = find_event(connection, into) if into else _new_event(change, moving, name)
        if new["id"] == old["id"]:
            raise InputError(f"Record {ids[0]} is already in {old['key']}.")
        warnings = move_records(change, moving, new) + move_field_data(change, old, new, sources)
        _hand_over_aliases(change, old, new, moving, staying)
        if staying and iso_date(old) in {*map(iso_date, moving)} - {*map(iso_date, staying)}:
            # The old event had its date from a record that has left.
            facts = _facts(staying)
            change.update("event", old["id"], {k: facts[k] for k in DATE_PARTS})
        warnings += split_facts(change, old, new, moving, staying)
        if surveyed - sources:
            warnings.append(
                f"Measurements or traces stay with {old['key']}; --measurements SOURCE moves them."
            )
        summary = f"split {new['key']} from {old['key']}: {_moved(change, len(moving))}"
        return conclude(change, summary, dry_run=dry_run, warnings=warnings, event=new["key"])


def rename_event(
    catalog: Catalog,
    event: str,
    name: str,
    *,
    reason: str = "a better name",
    dry_run: bool = False,
) -> ChangeResult:
    """Give an earthquake a name, and the key of that name and its year.

    The former key and name stay, as aliases. Records keep the names that their sources use.

    Args:
        catalog: an open catalog.
        event: its key or present name.
        name: its new name.
        reason: why, for the history.
        dry_run: say what would change, and change nothing.

    >>> from rupturedb.catalog import create_catalog
    >>> rename_event(create_catalog(), "1999-izmit", "Kocaeli").event
    '1999-kocaeli'
    """
    name = " ".join(name.split())
    if not name:
        raise InputError("The new name is blank. Give one, such as Chi-Chi.")
    with changing(catalog, "rename", reason, dry_run=dry_run) as change:
        old = find_event(change.connection, event)
        taken = _taken_keys(change.connection, old["id"]) - {old["key"]}
        new = old | {"name": name, "key": event_key(name, old["year"], taken)}
        change.update("event", old["id"], new)
        aliases = event_rows(change.connection, "event_alias", old["id"])
        change.delete("event_alias", [a["id"] for a in aliases if a["alias"] in (new["key"], name)])
        _add_aliases(change, new, [old["key"], old["name"]])
        warnings = _recipes_naming(change.connection, old["key"], new["key"])
        summary = f"{old['key']} is now {new['key']} ({name})"
        return conclude(change, summary, dry_run=dry_run, warnings=warnings, event=new["key"])


def _moved(change: ChangeWriter, records: int) -> str:
    counts = {table: change.counts[table, "changed"] for table in ("measurement", "trace")}
    parts = [count_of(count, table) for table, count in counts.items() if count]
    return f"{', '.join([count_of(records, 'record'), *parts])} moved"


def _add_aliases(change: ChangeWriter, event: Row, names: Iterable[str]) -> None:
    has = {row["alias"] for row in event_rows(change.connection, "event_alias", event["id"])}
    new = [name for name in dict.fromkeys(names) if name not in {*has, event["key"], event["name"]}]
    change.insert("event_alias", [{"event_id": event["id"], "alias": name} for name in new])


def _common_event(connection: Connection, records: Sequence[Row]) -> Row:
    if not records:
        raise InputError("Name the records to move by their ids, which `rupturedb show` gives.")
    events = [row_by_id(connection, "event", id_) for id_ in {row["event_id"] for row in records}]
    if len(events) > 1:
        keys = ", ".join(sorted(event["key"] for event in events))
        raise InputError(f"Those records belong to {keys}. Split one earthquake at a time.")
    return events[0]


def _sources_that_follow(
    connection: Connection,
    event: Row,
    surveyed: Collection[int],
    moving: Sequence[Row],
    staying: Sequence[Row],
    named: Sequence[str],
) -> set[int]:
    sources = _sources_of(connection, moving) - _sources_of(connection, staying)
    for key in named:
        source_id = find_source(connection, key)["id"]
        if source_id not in surveyed:
            raise InputError(f"Source {key} has no measurements or traces of {event['key']}.")
        sources.add(source_id)
    return sources


def _sources_of(connection: Connection, records: Sequence[Row]) -> set[int]:
    """The records' own sources, and those of the measurements that they were derived from."""
    keys = {json.loads(row["derivation"] or "{}").get("measurements_source") for row in records}
    measured = fetch(connection, select(Source).where(col(Source.key).in_(keys - {None})))
    return {row["source_id"] for row in records} | {source.stored_id for source in measured}


def _facts(records: Sequence[Row]) -> Row:
    """The name, date and origin that some records give their earthquake."""
    dated = max(records, key=lambda row: len(iso_date(row) or ""))
    return {k: dated[k] for k in ("name", *DATE_PARTS)} | origin_of(records)


def _taken_keys(connection: Connection, event_id: int) -> set[str]:
    """A former key must go on naming its earthquake, so only that event may use it again."""
    aliases = select(EventAlias.alias).where(EventAlias.event_id != event_id)
    return {*fetch(connection, select(Event.key)), *fetch(connection, aliases)}


def _recipes_naming(connection: Connection, old_key: str, new_key: str) -> list[str]:
    """A query knows no aliases: `event != 'old'` would let the earthquake in unnoticed."""
    query = select(SavedFit).order_by(SavedFit.name)
    # SQLite also takes text in double quotes, which JSON escapes.
    as_text = f"'{old_key}'", f'\\"{old_key}\\"'
    return [
        f"The saved fit {fit.name} selects by the key {old_key}. Save it again with {new_key}."
        for fit in fetch(connection, query)
        if old_key != new_key and any(text in fit.recipe for text in as_text)
    ]


def _new_event(change: ChangeWriter, records: Sequence[Row], name: str | None) -> Row:
    event = _facts(records)
    event["name"] = (name or "").strip() or event["name"]
    taken = _taken_keys(change.connection, records[0]["event_id"])
    event["key"] = event_key(event["name"], event["year"], taken)
    (event["id"],) = change.insert("event", [event])
    # So that `check` does not offer to merge them again.
    pair = {"event_id": event["id"], "candidate_id": records[0]["event_id"]}
    change.insert("doubtful_match", [pair | {"why": "split by a curator", "status": "distinct"}])
    return event


def _hand_over_aliases(
    change: ChangeWriter, old: Row, new: Row, moving: Sequence[Row], staying: Sequence[Row]
) -> None:
    """A name that only the moved records use would draw later imports to the wrong event."""
    theirs = {new["key"], new["name"], *(row["name"] for row in moving)}
    theirs -= {row["name"] for row in staying}
    aliases = event_rows(change.connection, "event_alias", old["id"])
    leaving = [row for row in aliases if row["alias"] in theirs]
    change.delete("event_alias", [row["id"] for row in leaving])
    _add_aliases(change, new, [row["alias"] for row in leaving])
