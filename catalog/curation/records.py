"""Add, change and remove records. The history keeps every earlier row."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress

from rupturedb.catalog.common.errors import InputError, count_of, first_few
from rupturedb.catalog.common.fields import QUANTITIES, UNCERTAINTY_SUFFIXES
from rupturedb.catalog.curation.facts import (
    ONLY_OF_EVENTS,
    as_texts,
    edit_text,
    set_event_fields,
)
from rupturedb.catalog.curation.fields import take_own_values
from rupturedb.catalog.events.find import (
    DATE_PARTS,
    days_differ,
    find_event,
    iso_date,
)
from rupturedb.catalog.events.index import Mention
from rupturedb.catalog.events.linking import let_event_follow, link_events
from rupturedb.catalog.events.names import row_key
from rupturedb.catalog.importing.records.validation import parse_fields
from rupturedb.catalog.measurements.derived import derived_columns
from rupturedb.catalog.reading.codes import parse_use
from rupturedb.catalog.reading.numbers import squash
from rupturedb.catalog.store.changes import (
    ChangeResult,
    ChangeWriter,
    changing,
    conclude,
    known,
    user_source,
)
from rupturedb.catalog.store.completeness import current_screen, mentions_screen
from rupturedb.catalog.store.database import Catalog, Row, row_by_id, rows_by_id, select_rows
from rupturedb.catalog.store.query import ids_to_edit
from rupturedb.catalog.store.user_fields import declared_fields, write_values

DEFAULT_SOURCE = "manual"
_MOST_NAMED = 3


def add_record(
    catalog: Catalog,
    fields: Mapping[str, object],
    *,
    reason: str,
    source: str = DEFAULT_SOURCE,
    citation: str | None = None,
    event: str | None = None,
    dry_run: bool = False,
) -> ChangeResult:
    """Add one record. Values are read as an import reads its cells, ranges included.

    The record joins `event`; without one, its earthquake is matched or created as in an import.

    Args:
        catalog: an open catalog.
        fields: columns of `records` with their values, the user's own fields included.
        reason: why, for the history.
        source: the key of a source of the user's, which is made if it is new.
        citation: of that source, with its year.
        event: the key or name of its earthquake.
        dry_run: say what would change, and change nothing.

    >>> from rupturedb.catalog import create_catalog
    >>> fields = {"name": "Simulated", "date": "2020-05-01", "md_m": "2.4 (2.1-2.9)"}
    >>> add_record(create_catalog(empty=True), fields, reason="a trial").event
    '2020-simulated'
    """
    typed = as_texts(fields)
    with changing(catalog, "add", reason, dry_run=dry_run) as change:
        texts, others = _parted(change, typed)
        found = find_event(change.connection, event) if event else {}
        named = {"name": found["name"]} if found else None
        if not texts:
            raise InputError("A record needs a built-in field too, such as name=NAME.")
        parsed = parse_fields(_with_use_reason(texts, reason), current=named)
        values, warnings = (named or {}) | parsed.values, list(parsed.warnings)
        source_id = user_source(change, source, citation)
        query = "SELECT * FROM record WHERE source_id = ?"
        siblings = select_rows(change.connection, query, source_id)
        for sibling in siblings:
            if known(values).items() <= sibling.items() and event is None:
                raise InputError(
                    f"Record {sibling['id']} of source {source} already says this. "
                    f"To change it, use `rupturedb edit {sibling['id']}`."
                )
        found = found or _link(change, values, warnings)
        warnings += _date_warnings(values, found)
        warnings += [
            f"Source {source} already has record {sibling['id']} for {found['key']}."
            for sibling in siblings
            if sibling["event_id"] == found["id"]
        ]
        taken = {sibling["row_key"] for sibling in siblings}
        row = values | {
            "source_id": source_id,
            "event_id": found["id"],
            "row_key": row_key(values["name"], iso_date(values), taken),
            "printed": json.dumps(typed, ensure_ascii=False),
        }
        (record_id,) = change.insert("record", [row])
        _set_others(change, [row | {"id": record_id}], others)
        is_new = "the new earthquake " if change.counts["event", "added"] else ""
        return conclude(
            change,
            f"added record {record_id} to {is_new}{found['key']}, under source {source}",
            dry_run=dry_run,
            warnings=warnings,
            record_id=record_id,
            event=found["key"],
        )


def edit_record(
    catalog: Catalog,
    record_id: int,
    fields: Mapping[str, object],
    *,
    reason: str,
    dry_run: bool = False,
) -> ChangeResult:
    """Change fields of a record; `None` or a blank clears one. The row as printed is kept.

    The record is checked as a whole. `completeness` sets the curator's flag, which outranks the
    screen's and the published one. `setting`, `part_of` and the user's fields of earthquakes are
    set on the record's earthquake.

    Args:
        catalog: an open catalog.
        record_id: the record, by its `id` in `records`.
        fields: columns of `records` with their values, the user's own fields included.
        reason: why, for the history.
        dry_run: say what would change, and change nothing.

    >>> from rupturedb.catalog import create_catalog
    >>> edit_record(create_catalog(), 303, {"AD (cm)": 250}, reason="a trial").summary
    'record 303 (1999-izmit): ad_m 1.1 -> 2.5'
    """
    typed = as_texts(fields)
    with changing(catalog, "edit", reason, dry_run=dry_run) as change:
        old = row_by_id(change.connection, "record", int(record_id))
        texts, others = _parted(change, typed)
        edits, warnings = _edit(change, old, texts, reason)
        edits += _set_others(change, [old], others)[old["id"]]
        key = row_by_id(change.connection, "event", old["event_id"])["key"]
        return conclude(
            change,
            f"record {old['id']} ({key}): {', '.join(edits) or 'no value differs'}",
            dry_run=dry_run,
            warnings=warnings,
            record_id=old["id"],
            event=key,
        )


def edit_records(
    catalog: Catalog,
    where: str,
    fields: Mapping[str, object],
    *,
    reason: str,
    dry_run: bool = False,
) -> ChangeResult:
    """Change fields of every record that satisfies a condition, as one change.

    Each is edited as by `edit_record`. If one is refused, none is changed.

    Args:
        catalog: an open catalog.
        where: a SQL condition on the view `records`.
        fields: columns of `records` with their values, the user's own fields included.
        reason: why, for the history.
        dry_run: say what would change, and change nothing.

    >>> from rupturedb.catalog import create_catalog
    >>> edit_records(create_catalog(), "source = 'wyss1979-1'", {"use": "no"}, reason="old").summary
    "set use=no in 7 of 7 records where source = 'wyss1979-1': ..."
    """
    typed = as_texts(fields)
    with changing(catalog, "edit", reason, dry_run=dry_run) as change:
        connection = change.connection
        with current_screen(connection) if mentions_screen(where) else nullcontext():
            records = list(
                rows_by_id(connection, "record", ids_to_edit(connection, "records", where))
            )
        texts, others = _parted(change, typed)
        edits = _set_others(change, records, others)
        warned = defaultdict(list)
        for old in records:
            try:
                own_edits, warnings = _edit(change, old, texts, reason)
            except InputError as error:
                raise InputError(f"Record {old['id']} ({old['name']}): {error}") from error
            edits[old["id"]] += own_edits
            for warning in warnings:
                warned[warning].append(old["id"])
        changed = [f"{row['id']} ({row['name']})" for row in records if edits[row["id"]]]
        pairs = " ".join(f"{name}={text}" for name, text in typed.items())
        summary = f"set {pairs} in {len(changed):,} of {count_of(len(records), 'record')}"
        summary += f" where {where}: {first_few(changed, _MOST_NAMED) or 'no value differs'}"
        warnings = [f"Record {first_few(ids, _MOST_NAMED)}: {text}" for text, ids in warned.items()]
        return conclude(change, summary, dry_run=dry_run, warnings=warnings)


def _parted(change: ChangeWriter, typed: dict[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    """The pairs that are columns of the table `record`, and those that are stored elsewhere."""
    elsewhere = {*ONLY_OF_EVENTS, *declared_fields(change.connection)}
    others = {name: text for name, text in typed.items() if name.lower() in elsewhere}
    return {name: text for name, text in typed.items() if name not in others}, others


def _set_others(
    change: ChangeWriter, records: Sequence[Row], texts: dict[str, str]
) -> defaultdict[int, list[str]]:
    """Set the user's own fields and those of the earthquakes; returns each record's edits."""
    fields, edits = declared_fields(change.connection), defaultdict[int, list[str]](list)
    own = {name for name, field in fields.items() if field.of == "record"}
    of_records = {name: text for name, text in texts.items() if name.lower() in own}
    of_events = {name: text for name, text in texts.items() if name.lower() not in own}
    for field, value in take_own_values(change.connection, of_records).items():
        values = {record["id"]: value for record in records}
        for record_id, old in write_values(change, field, values).items():
            edits[record_id].append(edit_text(field.name, old, value))
    if of_events:
        event_ids = dict.fromkeys(record["event_id"] for record in records)
        done = {event_id: set_event_fields(change, event_id, of_events) for event_id in event_ids}
        for record in records:
            edits[record["id"]] += [f"the earthquake's {edit}" for edit in done[record["event_id"]]]
    return edits


def _edit(
    change: ChangeWriter, old: Row, texts: dict[str, str], reason: str
) -> tuple[list[str], list[str]]:
    """Set columns of one record; returns its edits and the warnings."""
    if not texts:
        return [], []
    parsed = parse_fields(_with_use_reason(texts, reason), current=old)
    change.update("record", old["id"], parsed.values)
    new = row_by_id(change.connection, "record", old["id"])
    event = let_event_follow(change, old, new)
    warnings = [*parsed.warnings, *_leftover_warnings(old, new)]
    if iso_date(old) != iso_date(new):
        warnings += _date_warnings(new, event)
    derived = derived_columns(json.loads(new["derivation"])["options"]) if new["derivation"] else []
    if any(old[name] != new[name] for name in derived):
        warnings.append("This record is derived: deriving it again will overwrite the edit.")
    warnings += [
        f"{event['key']} has the {name} {event[name]} of its own, which `events` keeps. "
        f"To clear that: rupturedb edit {event['key']} {name}= --reason TEXT"
        for name in ("style", "region")
        if new[name] not in (None, old[name], event[name]) and event[name]
    ]
    return _edits(old, new), warnings


def _with_use_reason(texts: dict[str, str], reason: str) -> dict[str, str]:
    """The reason for leaving a record out is the change's, and lapses when it is used again."""
    given = {squash(name): text for name, text in texts.items()}
    if "use" not in given or "usereason" in given:
        return texts
    with suppress(InputError):
        if (use := parse_use(given["use"].strip() or "yes")) != "alternative":
            return texts | {"use_reason": reason if use == "no" else ""}
    return texts


def _leftover_warnings(old: Row, new: Row) -> list[str]:
    warnings = []
    for name in QUANTITIES:
        left = [name + end for end in UNCERTAINTY_SUFFIXES if new[name + end] is not None]
        if left and new[name] is None and old[name] is not None and old[left[0]] == new[left[0]]:
            clear = " ".join(f"{column}=" for column in left)
            warnings.append(
                f"{name} is blank but keeps its uncertainty; to clear that, set {clear}"
            )
    return warnings


def _link(change: ChangeWriter, values: Row, warnings: list[str]) -> Row:
    facts = {name: values[name] for name in Mention._fields if name in values}
    (link,) = link_events(change, [Mention(**facts)])
    if link.match == "doubtful":
        warnings.append(link.advice)
    return row_by_id(change.connection, "event", link.event_id)


def _date_warnings(record: Row, event: Row) -> list[str]:
    if not days_differ(record, event):
        return []
    return [
        f"The record is dated {iso_date(record)}, but {event['key']} is dated {iso_date(event)}. "
        "If it is another earthquake, move the record with `rupturedb split`."
    ]


def _edits(old: Row, new: Row) -> list[str]:
    before, after = (row | {"date": iso_date(row)} for row in (old, new))
    return [
        edit_text(name, before[name], after[name])
        for name in after
        if before[name] != after[name] and name not in DATE_PARTS
    ]
