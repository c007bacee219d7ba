"""Who changed what, when and why, and the net difference since a tag."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd
from sqlalchemy import Connection

from rupturedb.catalog.common.errors import InputError, count_of
from rupturedb.catalog.common.labels import noun
from rupturedb.catalog.common.output import notebook_html
from rupturedb.catalog.events.find import find_event
from rupturedb.catalog.history.describe import OWNERS, Describer, Edit
from rupturedb.catalog.history.net_edits import OF_FACTS, net_edits
from rupturedb.catalog.history.outside import (
    OutsideEdit,
    outside_edits,
    outside_warnings,
    query_outside_edits,
    recorded_rows,
)
from rupturedb.catalog.history.replay import (
    NetChange,
    RowKey,
    image,
    net_changes_since,
    read_entries,
    undone_changes,
)
from rupturedb.catalog.history.schema import layouts, row_label
from rupturedb.catalog.history.tags import tagged_change
from rupturedb.catalog.store.database import Catalog, Row, driver, reading, rows_by_id, select_rows
from rupturedb.catalog.store.query import query_view

LOG_COLUMNS = ("id", "made_at", "author", "command", "summary", "reason", "undoes_id")
_CREDIT = ["reason", "author", "made_at"]


def read_log(
    catalog: Catalog,
    *,
    since: str | int | None = None,
    event: str | None = None,
    record: int | None = None,
    limit: int | None = None,
) -> pd.DataFrame:
    """The changes, oldest first: all, or those after a tag, or those to one event or record.

    `limit` keeps the newest. `undone_by` is the undo that is now in force against a change.
    `pulled` has a line for each of the colleagues' changes that a pull brought in.

    Args:
        catalog: the catalog.
        since: a tag, or the number of a change.
        event: the key or the name of an earthquake.
        record: the id of a record.
        limit: the most changes to give.

    >>> from rupturedb.catalog import create_catalog
    >>> read_log(create_catalog())["command"].tolist()
    ['init']
    """
    with reading(catalog) as connection:
        log = query_log(connection)
        if since is not None:
            log = log[log["id"] > tagged_change(connection, since)]
        if event is not None:
            event_id = find_event(connection, event)["id"]
            log = log[log["id"].isin(changes_to_event(connection, event_id))]
        if record is not None:
            own = f"(table_name = 'record' AND row_id = ?) OR {_fields_of('record', '?')}"
            entries = read_entries(connection, own, record, record)
            changes = {entry.change_id for entry in entries}
            if not changes:
                raise InputError(f"The catalog has never had a record with id {record}.")
            log = log[log["id"].isin(changes)]
    return (log if limit is None else log.tail(limit)).reset_index(drop=True)


def query_log(connection: Connection) -> pd.DataFrame:
    """The whole log, inside a transaction."""
    log = query_view(connection, "change", columns=LOG_COLUMNS)
    undone = undone_changes(connection)
    pulled: defaultdict[int, list[str]] = defaultdict(list)
    for row in select_rows(connection, "SELECT * FROM pulled_change ORDER BY id"):
        if row["command"] != "pull":
            line = "{made_at}  {author}  {command}: {summary}. Reason: {reason}".format_map(row)
            pulled[row["change_id"]].append(" ".join(line.split()))
    return log.assign(
        undone_by=pd.array([undone.get(id_) for id_ in log["id"]], dtype="Int64"),
        pulled=pd.array(["\n".join(pulled[id_]) or None for id_ in log["id"]], dtype="str"),
    )


def pulled_origins(
    connection: Connection, condition: str, *parameters: object
) -> dict[tuple[int, str, int, str | None], Row]:
    """The colleague's change behind each pulled value, by change, table, row and column.

    The column of a row that was added or removed is None.
    """
    changes = {row["uid"]: row for row in select_rows(connection, "SELECT * FROM pulled_change")}
    query = f"""
        SELECT change_id, table_name, row_id, origin_uid, iif(before IS NULL, NULL, after)
        FROM change_row WHERE origin_uid IS NOT NULL AND {condition} ORDER BY id
    """
    return {
        (change_id, table, row_id, column): changes[uid]
        for change_id, table, row_id, origin, after in driver(connection).execute(query, parameters)
        if (uid := origin.partition(" ")[0]) in changes
        for column in (image(after) if after else (None,))
    }


def _origin(
    origins: dict[tuple[int, str, int, str | None], Row], entry: tuple[int, str, int], edit: Edit
) -> Row | None:
    """That of the value itself, else that of the stored row in which it came."""
    return origins.get((*entry, edit.column)) or origins.get((*entry, None))


def find_change(connection: Connection, change_id: int) -> Row:
    """One row of the log."""
    rows = select_rows(connection, "SELECT * FROM change WHERE id = ?", change_id)
    if not rows:
        raise InputError(f"There is no change {change_id}. `rupturedb log` lists them.")
    return rows[0]


def read_change(catalog: Catalog, change_id: int) -> pd.DataFrame:
    """What one change did: a row for each row added or removed, and for each field changed.

    An added row has its name in `after`, and a removed one in `before`. `author`, `made_at`
    and `reason` are the change's, or in a pull those of the colleague's change. A field of your
    own stands under its record or earthquake. `name` and `event` say which row is meant.

    Args:
        catalog: the catalog.
        change_id: the number of the change, as `read_log` gives it.

    >>> from rupturedb.catalog import create_catalog, edit_record
    >>> catalog = create_catalog()
    >>> edit = edit_record(catalog, 48, {"md_m": 9.9}, reason="resurveyed")
    >>> read_change(catalog, edit.change_id)[["field", "before", "after"]].values.tolist()
    [['md_m', 9.8, 9.9]]
    """
    rows: list[tuple[object, ...]] = []
    with reading(catalog) as connection:
        change = find_change(connection, change_id)
        origins = pulled_origins(connection, "change_id = ?", change_id)
        describer = Describer(connection, as_ids=("event_id", "source_id", "record_id"))
        own = "change_id = ? AND table_name != 'pulled_change'"
        for entry in read_entries(connection, own, change_id):
            for edit in describer.entry(entry):
                values = edit.before, edit.after
                if edit.field is None:
                    values = row_label(image(entry.before)), row_label(image(entry.after))
                origin = _origin(origins, (change_id, entry.table, entry.row_id), edit) or change
                credit = (origin[name] for name in _CREDIT)
                which = describer.name(*edit[:2]), describer.event(*edit[:2])
                rows.append((*edit[:4], *values, *credit, *which))
    columns = ["table", "id", "action", "field", "before", "after", *_CREDIT, "name", "event"]
    return pd.DataFrame(rows, columns=columns, dtype=object).astype({"id": "int64"})


def changes_to_event(connection: Connection, event_id: int) -> set[int]:
    """The changes to an event, and to every row that is or was part of it."""
    query = """
        SELECT change_id FROM change_row WHERE (table_name = 'event' AND row_id = :id)
        OR :id IN (json_extract(before, '$.event_id'), json_extract(after, '$.event_id'))
    """
    for table in ("record", "survey", "measurement", "trace"):
        query += f"""
            OR (table_name = '{table}' AND row_id IN (SELECT id FROM {table} WHERE event_id = :id))
        """
    its_records = "SELECT id FROM record WHERE event_id = :id"
    query += f" OR {_fields_of('event', ':id')} OR {_fields_of('record', its_records)}"
    return {change_id for (change_id,) in driver(connection).execute(query, {"id": event_id})}


def _fields_of(owner: str, ids: str) -> str:
    """SQL for the entries of the own values and preferences that these rows have ever had."""
    tables = ", ".join(f"'{table}'" for table, each in OWNERS.items() if each == owner)
    return f"""(table_name IN ({tables}) AND (table_name, row_id) IN (
        SELECT table_name, row_id FROM change_row
        WHERE table_name IN ({tables}) AND json_extract(after, '$.{owner}_id') IN ({ids})
    ))"""


_RECORD_COLUMNS = ["id", "event", "name", "source", "action", "field", "before", "after"]
_FACT_COLUMNS = ["table", "id", "name", "event", "field", "before", "after"]
_CHANGE_COLUMNS = [*_CREDIT, "change_id"]
_EXAMPLES = 5
OUTSIDE_REASON = "edited outside rupturedb"


@dataclass(frozen=True, repr=False)
class Differences:
    """What differs from a tag. Whatever was changed and then changed back is left out."""

    tag: str
    # The last change that the tag includes.
    change_id: int
    # A row for each record added or removed, and for each field changed.
    records: pd.DataFrame
    # How many rows of each other table were added, changed and removed.
    others: pd.DataFrame
    # The log since the tag.
    changes: pd.DataFrame
    # What another program did, as `read_outside_edits` gives it. `records` has it as change 0.
    outside: pd.DataFrame = field(default_factory=pd.DataFrame)
    warnings: tuple[str, ...] = ()
    # A row for each field changed of an earthquake, source, erratum, survey or own field.
    facts: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        return f"Differences(since {self.tag!r}: {self.full_summary})"

    def _repr_html_(self) -> str:
        return notebook_html(self.records, *([self.facts] if len(self.facts) else []))

    @property
    def summary(self) -> str:
        """As `2 records added, 1 changed, 0 removed`."""
        counts = self.records.groupby("action")["id"].nunique()
        added, changed, removed = (counts.get(name, 0) for name in ("added", "changed", "removed"))
        return (
            f"{added} record{'' if added == 1 else 's'} added, {changed} changed, {removed} removed"
        )

    @property
    def full_summary(self) -> str:
        """`summary`, and then as `; 1 earthquake changed` what `facts` has."""
        counts = self.facts.groupby("table")["id"].nunique().items() if len(self.facts) else ()
        return self.summary + "".join(
            f"; {count_of(n, 'earthquake' if table == 'event' else noun(str(table)))} changed"
            for table, n in counts
        )


def diff_since(catalog: Catalog, tag: str | int) -> Differences:
    """Compare the catalog with its state at a tag, or just after a numbered change.

    An edit by another program has no date, so it counts as made since any tag.

    Args:
        catalog: the catalog.
        tag: the name of a tag, or the number of a change.

    >>> from rupturedb.catalog import create_catalog, edit_record
    >>> catalog = create_catalog()
    >>> _ = edit_record(catalog, 48, {"md_m": 9.9}, reason="resurveyed")
    >>> diff_since(catalog, 1).summary
    '0 records added, 1 changed, 0 removed'
    """
    with reading(catalog) as connection:
        change_id = tagged_change(connection, tag)
        nets = net_changes_since(connection, change_id)
        edits = outside_edits(connection)
        _add_outside_edits(connection, nets, edits, change_id)
        outside = query_outside_edits(connection, edits)
        log = query_log(connection)
        others = _other_tables(connection, nets)
        describer = Describer(connection)
        tables = ", ".join(f"'{name}'" for name in ("record", *OF_FACTS, *OWNERS))
        origins = pulled_origins(
            connection, f"change_id > ? AND table_name IN ({tables})", change_id
        )
        changes = {row["id"]: row for row in log.to_dict("records")}
        changes[0] = dict.fromkeys(_CREDIT) | {"reason": OUTSIDE_REASON}
        records, facts = [], []
        for edit, by, stored in sorted(net_edits(describer, nets), key=lambda f: f.edit[:2]):
            origin = _origin(origins, (by, *stored), edit) or changes[by]
            rest = *edit[3:6], *(origin[name] for name in _CREDIT), by
            key = edit[:2]
            if edit.table == "record":
                row = describer.row(*key)
                which = row.get("name"), describer.name("source", row.get("source_id", 0))
                records.append((key[1], describer.event(*key) or "", *which, edit.action, *rest))
            else:
                facts.append((*key, describer.name(*key), describer.event(*key), *rest))
    return Differences(
        str(tag),
        change_id,
        _frame(records, _RECORD_COLUMNS),
        others,
        log[log["id"] > change_id].reset_index(drop=True),
        outside,
        tuple(outside_warnings(edits)),
        _frame(facts, _FACT_COLUMNS),
    )


def _frame(rows: Sequence[tuple[object, ...]], columns: list[str]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=columns + _CHANGE_COLUMNS, dtype=object)
    return frame.astype({"id": "int64", "change_id": "int64"})


def _add_outside_edits(
    connection: Connection, nets: dict[RowKey, NetChange], edits: list[OutsideEdit], change_id: int
) -> None:
    for edit in edits:
        existed = edit.recorded is not None
        net = nets.setdefault((edit.table, edit.row_id), NetChange(existed, existed))
        if fields := edit.fields:
            net.before = {name: pair[0] for name, pair in fields.items()} | net.before
            net.after |= {name: pair[1] for name, pair in fields.items()}
            net.set_by |= dict.fromkeys(fields, 0)
        else:
            net.existed = net.existed and existed
            net.exists, net.moved_by, net.after = not existed, 0, edit.row
    # A command that overwrote an outside edit logged that edit as the value before.
    edited = json.dumps([row_id for (_, row_id), net in nets.items() if net.existed and net.exists])
    condition = "change_id <= ? AND row_id IN (SELECT value FROM json_each(?))"
    for table, row_id, row in recorded_rows(connection, condition, change_id, edited):
        if table in layouts() and (known := nets.get((table, row_id))):
            was = layouts()[table].defaults | row
            known.before = {name: was.get(name) for name in known.before}


def _other_tables(connection: Connection, nets: dict[RowKey, NetChange]) -> pd.DataFrame:
    groups: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
    for (table, row_id), net in nets.items():
        if table not in ("record", "pulled_change", *OWNERS) and (action := net.action):
            groups[table, action].append(row_id)
    rows = []
    for (table, action), ids in sorted(groups.items()):
        shown = ids[:_EXAMPLES]
        if action == "removed":
            examples = [nets[table, row_id].after for row_id in shown]
        else:
            examples = list(rows_by_id(connection, table, shown))
        labels = [label for row in examples if (label := row_label(row))]
        more = ["..."] if labels and len(ids) > _EXAMPLES else []
        rows.append((table, action, len(ids), ", ".join(labels + more)))
    return pd.DataFrame(rows, columns=["table", "action", "count", "examples"])
