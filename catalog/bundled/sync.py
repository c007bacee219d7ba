"""Bring new and corrected bundled tables into a catalog, where the user left the old values."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from rupturedb.catalog.bundled.contents import (
    UPDATE_COMMAND,
    Bundle,
    bundled_recipes,
    bundled_rows,
    read_baseline,
)
from rupturedb.catalog.common.labels import counted
from rupturedb.catalog.common.output import notebook_html
from rupturedb.catalog.events.find import days_differ
from rupturedb.catalog.history.merge import differences, group_of
from rupturedb.catalog.history.schema import layouts
from rupturedb.catalog.store.changes import ChangeWriter, changing, conclude
from rupturedb.catalog.store.database import Catalog, Row, row_by_id, select_rows
from rupturedb.catalog.store.references import EVENT_CONTENTS, delete_with_dependants

# What users do to these shows in their events and records, which are reported.
_UNREPORTED = ("event_alias",)
_PART_OF = "part_of_id"
# A withdrawn row stays while a row of these tables refers to it.
_USERS = {
    "source": EVENT_CONTENTS,
    "event": (*EVENT_CONTENTS, "event_value"),
    "record": ("record_value", "preference"),
}


class Action(NamedTuple):
    """One thing that the merge did, or left as the user has it."""

    action: str
    table: str
    name: str
    field: str | None = None
    catalog: Any = None
    bundled: Any = None


class _BundleMerge:
    """Pairs the rows of the baseline, the catalog and the bundle. The user wins a conflict."""

    def __init__(self, change: ChangeWriter, bundle: Bundle) -> None:
        self.actions: list[Action] = []
        self._change = change
        self._bundle = bundle
        self._baseline = read_baseline(change.connection)
        self._baseline_ids = {
            table: {_identity(table, row): row_id for row_id, row in self._baseline[table].items()}
            for table in bundle
        }
        # The catalog's id for each bundled label; a row that the user removed has none.
        self._ids: defaultdict[str, dict[str, int]] = defaultdict(dict)
        self._still_bundled: set[tuple[str, int]] = set()
        self._new_events: dict[str, Row] = {}

    def run(self) -> None:
        """Merge every table that the bundle has."""
        # An alias waits for its earthquake, which is made with its first record.
        tables = sorted(self._bundle, key=lambda table: table == "event_alias")
        for table in tables:
            for label, row in self._bundle[table].items():
                if table == "event":
                    self._merge_event(label, _without_sequence(row))
                elif (linked := self._linked(table, row)) is not None:
                    self._merge_row(table, label, linked)
        for label, row in self._bundle.get("event", {}).items():
            self._merge_sequence(label, row.get(_PART_OF))
        for table in reversed(tables):
            for row_id, old in self._baseline[table].items():
                if (table, row_id) not in self._still_bundled:
                    self._withdraw(table, row_id, old)

    def _linked(self, table: str, row: Row) -> Row | None:
        """The row with its parents' ids; None if it went with a parent that the user removed."""
        linked = dict(row)
        for column, parent in layouts()[table].parents.items():
            parent_id = self._ids[parent].get(row[column])
            if parent_id is not None:
                linked[column] = parent_id
            # A record keeps the label of a missing event, which is made if the record is written.
            elif (table, column) != ("record", "event_id"):
                return None
        return linked

    def _merge_row(self, table: str, label: str, new: Row) -> None:
        identity = _identity(table, new)
        row_id = self._baseline_ids[table].get(identity)
        if row_id is not None:
            self._still_bundled.add((table, row_id))
            if current := self._find(table, id=row_id):
                self._merge_values(table, label, self._baseline[table][row_id], current, new)
            else:
                self._report("kept", table, label, None, "removed")
        elif self._find(table, **dict(zip(layouts()[table].identity, identity, strict=True))):
            self._report("kept", table, label, None, "your own, of the same name")
        else:
            self._insert(table, label, new)

    def _merge_event(self, label: str, new: Row) -> None:
        namesake = self._find("event", key=new["key"])
        users_own = namesake if namesake and namesake["id"] not in self._baseline["event"] else None
        if users_own and days_differ(users_own, new):
            # Another earthquake of the same name and year has the key already.
            new = new | {"key": f"{new['key']}-bundled"}
        row_id = self._baseline_ids["event"].get((new["key"],))
        if row_id is not None and (current := self._find("event", id=row_id)):
            self._still_bundled.add(("event", row_id))
            old = _without_sequence(self._baseline["event"][row_id])
            self._merge_values("event", label, old, current, new)
        elif successor := self._event_known_as(new["key"]):
            self._ids["event"][label] = successor["id"]
            if successor["key"] != new["key"]:
                self._report("kept", "event", label, None, f"merged into {successor['key']}")
        else:
            self._new_events[label] = new

    def _merge_sequence(self, label: str, sequence: str | None) -> None:
        """After the records, since a new earthquake is made only for a record that needs it."""
        event_id = self._ids["event"].get(label)
        if event_id is None:
            return
        # The user may have removed the sequence, or merged it with this part of it.
        whole = self._ids["event"].get(sequence or "")
        new = {_PART_OF: None if whole == event_id else whole}
        if ("event", event_id) in self._still_bundled:
            old = {_PART_OF: self._baseline["event"][event_id].get(_PART_OF)}
            if old[_PART_OF] or new[_PART_OF]:
                current = row_by_id(self._change.connection, "event", event_id)
                self._merge_values("event", label, old, current, new)
        elif label in self._new_events:
            self._change.update("event", event_id, new)

    def _event_known_as(self, key: str) -> Row | None:
        """The event that has this key, or that took in the event that had it."""
        alias = self._find("event_alias", alias=key)
        return self._find("event", key=key) or (alias and self._find("event", id=alias["event_id"]))

    def _merge_values(self, table: str, label: str, old: Row, current: Row, new: Row) -> None:
        self._ids[table][label] = current["id"]
        base = layouts()[table].defaults | old
        bundled = base | dict.fromkeys(old) | new
        changed_by = {
            name: each.changed_by
            for each in differences(base.get, current, bundled, partial(_group, table))
            for name in each.columns
        }
        taken = {}
        for name in filter(changed_by.__contains__, new | old):
            keep = changed_by[name] != "theirs"
            # `locate` replaces most of the approximate places, which would bury the other lines.
            is_located = current.get("origin_basis") == "located"
            if keep and is_located and group_of(name, table) == "location":
                continue
            if not keep:
                taken[name] = new.get(name)
            shown = [self._shown(name, row.get(name)) for row in (current, new)]
            field = name.removesuffix("_id")
            self._report("kept" if keep else "updated", table, label, field, *shown)
        if taken:
            self._change.update(table, current["id"], self._with_event(taken))

    def _insert(self, table: str, label: str, new: Row) -> None:
        [self._ids[table][label]] = self._change.insert(table, [self._with_event(new)])
        # The rows of a new table are not listed one by one.
        source = self._ids["source"].get(label.partition(":")[0])
        if table == "source" or source is None or source in self._baseline["source"]:
            self._report("added", table, label)

    def _with_event(self, row: Row) -> Row:
        """The row with an id for its event, which is made now if the catalog lacks it."""
        label = row.get("event_id")
        if not isinstance(label, str):
            return row
        [self._ids["event"][label]] = self._change.insert("event", [self._new_events[label]])
        return row | {"event_id": self._ids["event"][label]}

    def _withdraw(self, table: str, row_id: int, old: Row) -> None:
        """Remove a row that is no longer bundled, unless the user has built on it."""
        current = self._find(table, id=row_id)
        if current is None:
            return
        label = self._label(table, current)
        if _edited(old, current) or self._is_in_use(table, row_id):
            self._report("kept", table, label, None, "edited or in use", "withdrawn")
            return
        delete_with_dependants(self._change, table, [row_id])
        self._report("removed", table, label)

    def _is_in_use(self, table: str, row_id: int) -> bool:
        return any(self._find(child, **{f"{table}_id": row_id}) for child in _USERS.get(table, ()))

    def _find(self, table: str, **values: Any) -> Row | None:
        condition = " AND ".join(f"{name} IS ?" for name in values)
        query = f"SELECT * FROM {table} WHERE {condition} LIMIT 1"
        return next(iter(select_rows(self._change.connection, query, *values.values())), None)

    def _label(self, table: str, row: Row) -> str:
        """What the bundle called a row that it no longer has."""
        parts = []
        for name in layouts()[table].identity:
            parent = layouts()[table].parents.get(name)
            parts.append(
                self._label(parent, row_by_id(self._change.connection, parent, row[name]))
                if parent
                else str(row[name] or "counts")
            )
        return (":" if table == "record" else " ").join(parts)

    def _shown(self, column: str, value: Any) -> Any:
        if column in ("event_id", _PART_OF) and isinstance(value, int):
            return row_by_id(self._change.connection, "event", value)["key"]
        return value

    def _report(self, action: str, table: str, *details: Any) -> None:
        if table not in _UNREPORTED:
            self.actions.append(Action(action, table, *details))


def _identity(table: str, row: Row) -> tuple[Any, ...]:
    return tuple(row.get(name) for name in layouts()[table].identity)


def _group(table: str, column: str) -> str:
    """A record that the user prefers stays with its earthquake."""
    return "event_id" if column == "preferred" else group_of(column, table)


def _without_sequence(event: Row) -> Row:
    return {name: value for name, value in event.items() if name != _PART_OF}


def _edited(old: Row, current: Row) -> bool:
    return any(value != old.get(name) for name, value in current.items() if name != "id")


@dataclass(frozen=True, repr=False)
class BundledUpdate:
    """What `update_bundled` did. `change_id` is None after a dry run, or if nothing differed."""

    change_id: int | None
    summary: str
    # Columns: action (added, updated, removed, kept), table, name, field, catalog, bundled.
    actions: pd.DataFrame

    def __repr__(self) -> str:
        return f"BundledUpdate({self.summary!r})"

    def _repr_html_(self) -> str:
        return notebook_html(self.actions)


def update_bundled(
    catalog: Catalog, *, dry_run: bool = False, recipes_only: bool = False
) -> BundledUpdate:
    """Bring in this version's bundled tables and recipes, as one change that can be undone.

    A value is replaced only if it is still the one that the package put there. Edits, removals,
    merges and splits stay as they are, and are listed as `kept`.

    Args:
        catalog: the catalog to bring up to date.
        dry_run: say what would change, and change nothing.
        recipes_only: bring the recipes of the bundled fits, and no tables.

    >>> from rupturedb.catalog import create_catalog
    >>> update_bundled(create_catalog())
    BundledUpdate('the catalog is up to date')
    """
    bundle = {"fit": bundled_recipes()} if recipes_only else bundled_rows()
    reason = f"Bring in the bundled {'recipes' if recipes_only else 'tables and recipes'}"
    with changing(catalog, UPDATE_COMMAND, reason, dry_run=dry_run) as change:
        merge = _BundleMerge(change, bundle)
        merge.run()
        result = conclude(
            change, counted(change.counts) or "the catalog is up to date", dry_run=dry_run
        )
    actions = pd.DataFrame(merge.actions, columns=Action._fields, dtype=object)
    return BundledUpdate(result.change_id, result.summary, actions)
