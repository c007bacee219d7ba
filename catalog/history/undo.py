"""Reverse any one change, or name the later one that has built on it."""

import re
import sqlite3
from collections.abc import Sequence
from itertools import chain
from operator import itemgetter

from sqlalchemy import Connection

from rupturedb.catalog.common.errors import InputError, count_of
from rupturedb.catalog.common.fields import value_of
from rupturedb.catalog.common.labels import counted
from rupturedb.catalog.history.log import find_change
from rupturedb.catalog.history.outside import DanglingRow, dangling_rows
from rupturedb.catalog.history.replay import (
    Entry,
    NetChange,
    RowKey,
    image,
    net_changes,
    net_changes_since,
    read_entries,
    reverse_entries,
    undone_changes,
)
from rupturedb.catalog.store.changes import (
    ChangeResult,
    ChangeWriter,
    changing,
    conclude,
    last_change_id,
)
from rupturedb.catalog.store.database import Catalog, Row, reading, rows_by_id
from rupturedb.catalog.store.references import column_where, delete_empty_events, references

# The rows that differ because of the changes after the one being undone.
Later = dict[RowKey, NetChange]


class Conflict(Exception):
    """A later change stands in the way; 0 if the history does not say which."""

    def __init__(self, change_id: int, deed: str) -> None:
        self.change_id = change_id
        self.deed = deed


def refuse_later_edits(entries: Sequence[Entry], later: Later) -> None:
    conflicts = []
    for entry in entries:
        net = later.get((entry.table, entry.row_id))
        if net is None:
            continue
        row = f"{entry.table} {entry.row_id}"
        if net.action != "changed":
            deed = "removed" if net.action == "removed" else "brought back"
            conflicts.append((net.moved_by, f"{deed} {row}"))
        touched = set(map(value_of, image(entry.after)))
        conflicts += [
            (change_id, f"changed {column} of {row}")
            for column, change_id in net.changed_columns().items()
            if entry.action != "changed" or value_of(column) in touched
        ]
    if conflicts:
        # The newest, because it may in turn stand in the way of the others.
        raise Conflict(*max(conflicts))


def refuse_outside_edits(connection: Connection, entries: Sequence[Entry]) -> None:
    """A value typed in a SQLite browser is in no history, and must not be overwritten unseen."""
    edited = {(entry.table, entry.row_id) for entry in entries if entry.action == "changed"}
    nets = net_changes(entry for entry in entries if (entry.table, entry.row_id) in edited)
    for (table, row_id), net in nets.items():
        row = next(rows_by_id(connection, table, [row_id]), {})
        if net.exists and not row:
            raise Conflict(0, f"removed {table} {row_id}")
        for column in net.changed_columns():
            if row[column] != net.after.get(column):
                raise Conflict(0, f"changed {column} of {table} {row_id} to {row[column]!r}")


def broken_reference(row: DanglingRow, later: Later) -> Conflict:
    table, row_id, column, parent, parent_id = row
    if (gone := later.get((parent, parent_id))) and not gone.exists:
        return Conflict(gone.moved_by, f"removed {parent} {parent_id}, which it needs")
    child = later.get((table, row_id))
    change_id = child.set_by.get(column, child.moved_by) if child else 0
    return Conflict(change_id, f"attached {table} {row_id} to {parent} {parent_id}")


def broken_constraint(
    connection: Connection, message: str, entries: Sequence[Entry], later: Later
) -> Conflict:
    """Find the later change that took the unique key of a row that is being put back."""
    if not message.startswith("UNIQUE"):
        return Conflict(0, f"changed rows that it depends on ({message})")
    failed = re.findall(r"(\w+)\.(\w+)", message)
    table, columns = failed[0][0], [column for _, column in failed]
    key = itemgetter(*columns)
    returning = [entry for entry in entries if entry.table == table and entry.before]
    others = [row_id for name, row_id in later if name == table]
    ids = [*others, *(entry.row_id for entry in returning)]
    rows = {row["id"]: row for row in rows_by_id(connection, table, ids)}
    wanted = {
        key(rows.get(entry.row_id, dict.fromkeys(columns)) | image(entry.before)): entry.row_id
        for entry in returning
    }
    for row_id in others:
        if row_id in rows and wanted.get(key(rows[row_id]), row_id) != row_id:
            net = later[table, row_id]
            if change_id := max(net.moved_by, *(net.set_by.get(name, 0) for name in columns)):
                place = f"{table} {row_id} in the place of {table} {wanted[key(rows[row_id])]}"
                # A source or an event outlasts the undo of its change while others use it.
                users = [
                    user.set_by.get(f"{table}_id", user.moved_by)
                    for user in later.values()
                    if user.exists and user.after.get(f"{table}_id") == row_id
                ]
                return Conflict(max([change_id, *users]), f"used {place}")
    # The clash is with a state that the change only passed through.
    changes = (net.last_change for (name, _), net in later.items() if name == table)
    return Conflict(max(changes, default=0), f"taken a key of table {table} that it needs")


def undo_change(
    catalog: Catalog,
    change_id: int | None = None,
    *,
    reason: str | None = None,
    dry_run: bool = False,
) -> ChangeResult:
    """Reverse a change, by default the last. The undo is itself a change, and can be undone.

    An event or a source that the change created stays if a later change has put rows in it,
    and an earthquake of which nothing is left goes.

    Args:
        catalog: the catalog.
        change_id: the number of the change, as `read_log` gives it.
        reason: why, for the history.
        dry_run: say what would change, and change nothing.

    >>> from rupturedb.catalog import create_catalog, edit_record
    >>> catalog = create_catalog()
    >>> _ = edit_record(catalog, 48, {"md_m": 9.9}, reason="a slip of the pen")
    >>> undo_change(catalog).summary
    'undid change 2 (edit): 1 record changed'
    """
    with reading(catalog) as connection:
        target = _target(connection, change_id)
    why = reason or f"undo change {target['id']}"
    with changing(catalog, "undo", why, dry_run=dry_run, undoes_id=target["id"]) as change:
        if undo_id := undone_changes(change.connection).get(target["id"]):
            raise InputError(
                f"Change {target['id']} is already undone, by change {undo_id}. "
                f"`rupturedb undo {undo_id}` would bring it back."
            )
        try:
            warnings = _reverse(change, target["id"])
        except Conflict as conflict:
            raise _refusal(change.connection, target["id"], conflict) from None
        if target["undoes_id"]:
            warnings.append(
                f"Change {target['id']} was itself an undo, so this reverses what it did to change "
                f"{target['undoes_id']}. To go further back, name a change: see `rupturedb log`."
            )
        summary = f"undid change {target['id']} ({target['command']}): {counted(change.counts)}"
        return conclude(change, summary, dry_run=dry_run, warnings=warnings)


def _target(connection: Connection, change_id: int | None) -> Row:
    if change_id is not None:
        return find_change(connection, int(change_id))
    last = last_change_id(connection)
    if not last:
        raise InputError("There is nothing to undo: the catalog has no changes.")
    target = find_change(connection, last)
    if target["command"] == "init":
        raise InputError(
            "There is nothing to undo but the loading of the papers' tables. "
            f"If you mean that, run `rupturedb undo {last}`."
        )
    return target


def _refusal(connection: Connection, target_id: int, conflict: Conflict) -> InputError:
    start = f"Change {target_id} cannot be undone"
    if not conflict.change_id:
        return InputError(
            f"{start}: another program has since {conflict.deed}. Put that right "
            "first, or record it with `rupturedb adopt`."
        )
    later = find_change(connection, conflict.change_id)
    return InputError(
        f"{start}: change {later['id']} ({later['command']}, {later['reason']!r}) has since "
        f"{conflict.deed}. Undo that one first, with `rupturedb undo {later['id']}`."
    )


def _reverse(change: ChangeWriter, target_id: int) -> list[str]:
    connection = change.connection
    since = net_changes_since(connection, target_id)
    later = {key: net for key, net in since.items() if net.action}
    entries = list(read_entries(connection, "change_id = ?", target_id))
    kept = _parents_in_later_use(entries, later)
    surveyed = {
        _survey_of(net.after)
        for (table, _), net in later.items()
        if table in ("measurement", "trace") and net.action == "added"
    }
    entries = [entry for entry in entries if not _stays(entry, kept, surveyed)]
    entries = _without_idle_doubts(change, entries, later)
    refuse_later_edits(entries, later)
    refuse_outside_edits(connection, entries)

    dangling = set(dangling_rows(connection))
    _make_room_for_sources(change, entries, later)
    try:
        warnings = reverse_entries(change, entries)
    except sqlite3.IntegrityError as error:
        raise broken_constraint(connection, str(error), entries, later) from error
    if left_dangling := set(dangling_rows(connection)) - dangling:
        raise broken_reference(min(left_dangling), later)
    if later:
        left = {image(entry.after).get("event_id", 0) for entry in entries}
        back = {entry.row_id for entry in entries if entry.table == "event"}
        delete_empty_events(change, left | back)
    if not change.counts:
        users = [net for net in later.values() if _parents(net) & kept]
        raise Conflict(max((net.last_change for net in users), default=0), "used all that it added")
    if events := sum(table == "event" for table, _ in kept):
        warnings.append(f"Kept {count_of(events, 'event')} that later changes have added to.")
    return warnings


def _without_idle_doubts(change: ChangeWriter, entries: list[Entry], later: Later) -> list[Entry]:
    """A doubtful match lapses with either of its earthquakes, so it stands in no undo's way."""
    table = "doubtful_match"
    going = [e.row_id for e in entries if (e.table, e.action) == ("event", "added")]
    lapsing = column_where(change.connection, "id", table, "candidate_id", going)
    own = {entry.row_id for entry in entries if entry.table == table}
    change.delete(table, [row_id for row_id in lapsing if row_id not in own])
    gone = {key for key, net in later.items() if key[0] == table and net.action == "removed"}
    return [e for e in entries if e.action != "added" or (e.table, e.row_id) not in gone]


def _make_room_for_sources(change: ChangeWriter, entries: Sequence[Entry], later: Later) -> None:
    """A later source that is now empty gives its key back to the source that returns."""
    removed = (entry for entry in entries if (entry.table, entry.action) == ("source", "removed"))
    keys = {image(entry.before)["key"] for entry in removed}
    empty = {
        row_id
        for (table, row_id), net in later.items()
        if (table, net.action) == ("source", "added") and net.after["key"] in keys
    }
    for table, column, parent in references(change.connection):
        if parent == "source":
            empty -= set(column_where(change.connection, column, table, column, empty))
    change.delete("source", sorted(empty))


def _parents(net: NetChange) -> set[RowKey]:
    """The event and the source that later changes have put a row in."""
    columns = net.after if net.action == "added" else net.changed_columns()
    tables = (table for table in ("event", "source") if f"{table}_id" in columns)
    return {(table, net.after[f"{table}_id"]) for table in tables}


def _parents_in_later_use(entries: Sequence[Entry], later: Later) -> set[RowKey]:
    added = {(entry.table, entry.row_id) for entry in entries if entry.action == "added"}
    users = (net for key, net in later.items() if key[0] != "event_alias" and key not in added)
    return added & set(chain.from_iterable(map(_parents, users)))


def _survey_of(row: Row) -> tuple[int, int]:
    return row["source_id"], row["event_id"]


def _stays(entry: Entry, kept: set[RowKey], surveyed: set[tuple[int, int]]) -> bool:
    if entry.table == "survey" and entry.action == "added":
        return _survey_of(image(entry.after)) in surveyed
    if kept and entry.table in ("event_alias", "event_identifier") and entry.action == "added":
        return ("event", image(entry.after)["event_id"]) in kept
    return (entry.table, entry.row_id) in kept
