"""Pair the rows of a revised file with their source's records, and keep a curator's work."""

import json
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress

from pydantic_core import to_json
from sqlalchemy import Connection

from rupturedb.catalog.common.errors import first_few, shortened
from rupturedb.catalog.common.fields import value_of
from rupturedb.catalog.events.index import seconds
from rupturedb.catalog.history.replay import undone_changes
from rupturedb.catalog.importing.origins import DATE_COLUMNS
from rupturedb.catalog.importing.records.rows import FileRow
from rupturedb.catalog.importing.records.validation import DEFAULTS
from rupturedb.catalog.reading.dates import iso_date
from rupturedb.catalog.store.changes import known
from rupturedb.catalog.store.database import Row, driver, quoted
from rupturedb.catalog.store.query import column_types

COMMAND = "import"
# The warnings of a revised file, each followed by its cases.
KEPT_EDIT = "Kept a curator's edit, as the row has not changed there"
REPLACED_EDIT = "Replaced a curator's edit, as the row has changed"
KEPT_WITHOUT_COLUMN = "Kept {}, which has no column now (--remove-missing clears it)"
_NOT_VALUES = {"id", "source_id", "event_id", "row_key", "printed", "derivation"}


@dataclass(slots=True, eq=False)
class StoredRecord:
    """A record of the source. Its values leave out nulls and defaults, as a row's do."""

    id: int
    row_key: str
    event_id: int
    printed: str | None
    values: Row
    # Before a curator's edits, if there were any.
    imported: Row
    # It was derived or added by hand, so no file can be missing it.
    hand_made: bool = False
    removed_in_change: int | None = None
    former_event_ids: tuple[int, ...] = ()


def listed_cases(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """A warning for each sentence that has cases."""
    return [f"{text}: {first_few(cases, 10, '; ')}." for text, cases in notes.items() if cases]


def stated_values(row: Row) -> Row:
    """The columns that say something about the earthquake."""
    return {
        name: value
        for name, value in row.items()
        if value is not None and name not in _NOT_VALUES and value != DEFAULTS.get(name)
    }


def stored_records(connection: Connection, source_id: int) -> list[StoredRecord]:
    """The source's records, with those that a curator has removed."""
    rows = _filled_columns(connection, source_id)
    records = {row["id"]: _stored(row) for row in rows}
    changes = standing_changes(connection)
    curated = [change_id for change_id, command in changes.items() if command != COMMAND]
    for change_id, record_id, before in _entries(connection, curated, "after IS NULL"):
        if before["source_id"] == source_id and record_id not in records:
            records[record_id] = _stored(before, change_id)
    if records:
        _replay_edits(connection, records, changes)
    keys = {record.row_key: record for record in sorted(records.values(), key=_is_present)}
    return sorted(keys.values(), key=lambda record: record.id)


def _filled_columns(connection: Connection, source_id: int) -> Iterator[Row]:
    """The source's records without their nulls. Most columns are null throughout a source."""
    sqlite = driver(connection)
    names = list(column_types(connection, "record"))
    query = "SELECT {} FROM record WHERE source_id = ?"
    counted = ", ".join(f"count({quoted(name)})" for name in names)
    names = list(compress(names, sqlite.execute(query.format(counted), (source_id,)).fetchone()))
    if names:
        for row in sqlite.execute(query.format(", ".join(map(quoted, names))), (source_id,)):
            yield known(dict(zip(names, row, strict=True)))


def _is_present(record: StoredRecord) -> bool:
    return record.removed_in_change is None


def _stored(row: Row, removed_in_change: int | None = None) -> StoredRecord:
    values = stated_values(row)
    identity = row["id"], row["row_key"], row["event_id"], row.get("printed")
    return StoredRecord(*identity, values, values, "derivation" in row, removed_in_change)


def standing_changes(connection: Connection) -> dict[int, str]:
    """The command of each change that is neither undone nor itself an undo."""
    undone = undone_changes(connection)
    query = "SELECT id, command FROM change WHERE undoes_id IS NULL"
    return {id_: command for id_, command in driver(connection).execute(query) if id_ not in undone}


def _replay_edits(
    connection: Connection, records: dict[int, StoredRecord], changes: dict[int, str]
) -> None:
    """Recover what each edited field held before, unless a later import has set it."""
    originals: dict[int, Row] = {}
    updates = "before IS NOT NULL AND after IS NOT NULL"
    for change_id, record_id, before in _entries(connection, list(changes), updates):
        if record_id in records:
            earlier = originals.get(record_id, {})
            if changes[change_id] == COMMAND:
                originals[record_id] = {n: v for n, v in earlier.items() if n not in before}
            else:
                originals[record_id] = before | earlier
                if "event_id" in before:
                    records[record_id].former_event_ids += (before["event_id"],)
    for record_id, original in originals.items():
        records[record_id].imported = stated_values(records[record_id].values | original)
    additions = [change_id for change_id, command in changes.items() if command == "add"]
    for _, record_id, _ in _entries(connection, additions, "before IS NULL"):
        if record_id in records:
            records[record_id].hand_made = True


def _entries(
    connection: Connection, change_ids: list[int], condition: str
) -> Iterator[tuple[int, int, Row]]:
    """The change, the record and its image before, for the entries that meet `condition`."""
    query = f"""
        SELECT change_id, row_id, before FROM change_row
        WHERE change_id IN (SELECT value FROM json_each(?)) AND table_name = 'record'
        AND {condition} ORDER BY id
    """
    for change_id, row_id, before in driver(connection).execute(query, (json.dumps(change_ids),)):
        yield change_id, row_id, json.loads(before or "{}")


_DATE = (*DATE_COLUMNS, "time")
# Rows that share a name and a date are compared each with each, up to this many.
_LARGEST_GROUP = 50


class Pairing:
    """`records` maps the position of a row to the record that it is."""

    def __init__(self, rows: Sequence[FileRow], stored: Sequence[StoredRecord]) -> None:
        self._rows = rows
        self._has_paired_equals = False
        self._free = {record.row_key: record for record in stored}
        self.records: dict[int, StoredRecord] = {}
        for position, row in enumerate(rows):
            if row.row_key in self._free:
                self.records[position] = self._free.pop(row.row_key)
        for version in (_imported, _present):
            self._pair(_all_values, version, several=True)
        self._has_paired_equals = True
        for version in (_imported, _present):
            self._pair(_name_and_date, version, several=True)
        # A corrected name or date is certain only if nothing else in the row has changed.
        self._pair(lambda values: _all_but(values, ("name",)), _imported)
        self._pair(lambda values: _all_but(values, _DATE), _imported)

    @property
    def unpaired(self) -> list[StoredRecord]:
        return list(self._free.values())

    def pair_by_event(self, event_ids: Mapping[int, int]) -> None:
        """Pair a row with the one record left on the event to which it certainly belongs."""
        rows: defaultdict[int, list[int]] = defaultdict(list)
        for position in self._open_positions():
            if position in event_ids:
                rows[event_ids[position]].append(position)
        records: defaultdict[int, list[StoredRecord]] = defaultdict(list)
        for record in self._open_records():
            if record.removed_in_change is None:
                records[record.event_id].append(record)
        for event_id, group in records.items():
            if len(group) == len(rows[event_id]) == 1:
                self._join(rows[event_id][0], group[0])

    def _open_positions(self) -> list[int]:
        """A row with a `row_key` is the record of that key, or else a new one.

        A mended reject was never stored, so it revises no record that is merely like it.
        """
        return [
            position
            for position, row in enumerate(self._rows if self._free else ())
            if position not in self.records and row.row_key is None
            if not (row.origin.is_rejects and self._has_paired_equals)
        ]

    def _open_records(self) -> list[StoredRecord]:
        # Present records first: a row is sooner one of them than one that was removed.
        records = (record for record in self._free.values() if not record.hand_made)
        return sorted(records, key=lambda record: record.removed_in_change is not None)

    def _pair(
        self,
        signature: Callable[[Row], Hashable],
        version: Callable[[StoredRecord], Row],
        several: bool = False,
    ) -> None:
        positions: defaultdict[Hashable, list[int]] = defaultdict(list)
        for position in self._open_positions():
            positions[signature(self._rows[position].values)].append(position)
        records: defaultdict[Hashable, list[StoredRecord]] = defaultdict(list)
        for record in self._open_records() if positions else ():
            records[signature(version(record))].append(record)
        for shared in positions.keys() & records.keys() - {None}:
            if len(positions[shared]) == len(records[shared]) == 1:
                (position,), (record,) = positions[shared], records[shared]
                if not _is_a_recurrence(self._rows[position].values, version(record)):
                    self._join(position, record)
            elif several:
                self._pair_closest(positions[shared], records[shared])

    def _pair_closest(self, positions: list[int], records: list[StoredRecord]) -> None:
        pairs = list(zip(positions, records, strict=False))
        if max(len(positions), len(records)) <= _LARGEST_GROUP:
            pairs = [(position, record) for position in positions for record in records]
            pairs.sort(key=lambda pair: _difference(self._rows[pair[0]].values, pair[1].imported))
        for position, record in pairs:
            is_open = position not in self.records and record.row_key in self._free
            if is_open and not _is_another_shock(self._rows[position].values, record.imported):
                self._join(position, record)

    def _join(self, position: int, record: StoredRecord) -> None:
        self.records[position] = self._free.pop(record.row_key)


def _imported(record: StoredRecord) -> Row:
    return record.imported


def _present(record: StoredRecord) -> Row:
    return record.values


def _all_values(values: Row) -> Hashable:
    # Far smaller than the set itself. The name and date make a collision harmless.
    return hash(frozenset(values.items())), _name_and_date(values)


def _name_and_date(values: Row) -> Hashable:
    return values["name"].casefold(), values.get("year"), values.get("month"), values.get("day")


def _all_but(values: Row, left_out: Sequence[str]) -> Hashable:
    """`None` for a row with too few numbers to be recognised by."""
    if sum(isinstance(value, float) for value in values.values()) < 2:
        return None
    return frozenset(item for item in values.items() if item[0] not in left_out)


def _is_a_recurrence(first: Row, second: Row) -> bool:
    """Another year and another day are no slip of the pen: Parkfield 2004 is much like 1966."""
    return _is_another_shock(first, second) or all(
        part in first and part in second and first[part] != second[part] for part in ("year", "day")
    )


def _is_another_shock(first: Row, second: Row) -> bool:
    """Hours apart, and of another size or place too: more than a corrected time."""
    one, other = (seconds(row["time"]) if "time" in row else None for row in (first, second))
    if one is None or other is None or abs(one - other) <= 3600:
        return False
    return any(first.get(name) != second.get(name) for name in ("magnitude", "latitude"))


def _difference(first: Row, second: Row) -> tuple[int, float]:
    gap = abs(first.get("magnitude", 0) - second.get("magnitude", 0))
    return len(first.items() ^ second.items()), gap


# Columns that make sense only together, so that all come from the row or none does.
_GROUPS = {"date": DATE_COLUMNS, "use": ("use", "use_reason")}
_GROUP_OF = {name: group for group, names in _GROUPS.items() for name in names}


@dataclass
class Revision:
    """What a row does to its record. The lists describe fields, for the user."""

    updates: Row = field(default_factory=dict)
    changed: list[str] = field(default_factory=list)
    kept_edits: list[str] = field(default_factory=list)
    overwritten_edits: list[str] = field(default_factory=list)
    kept_without_column: list[str] = field(default_factory=list)
    cleared_without_column: list[str] = field(default_factory=list)


def revise(record: StoredRecord, row: FileRow, *, remove_missing: bool) -> Revision:
    """Compare the row with the record as it was imported, and as it is now."""
    revision = Revision()
    if record.values == row.values:
        return revision
    differing = {name for name, _ in record.values.items() ^ row.values.items()}
    # A heading that is still there but fills another field now is a correction, not a loss.
    lost_cells = {
        heading: text
        for heading, text in json.loads(record.printed or "{}").items()
        if heading not in row.origin.headings
    }
    revised = {
        value_of(name)
        for name in differing & row.origin.supplies
        if row.values.get(name) != record.imported.get(name)
    }
    for label in sorted({_GROUP_OF.get(name, name) for name in differing}):
        names = _GROUPS.get(label, (label,))
        imported, present, given = (
            {name: values.get(name, DEFAULTS.get(name)) for name in names}
            for values in (record.imported, record.values, row.values)
        )
        bases = {label.removesuffix("_min").removesuffix("_max"), *names}
        supplied = not row.origin.supplies.isdisjoint(bases)
        # A revised value must not keep the range or the scale of the one that it replaces.
        if given == imported and not (
            supplied and (row.origin.is_export or value_of(label) in revised)
        ):
            if supplied and any(name in row.values for name in names):
                revision.kept_edits.append(f"{label} {_shown(present)} (file: {_shown(given)})")
        elif not supplied and (present != imported or (lost_cells and not remove_missing)):
            revision.kept_without_column.append(label)
        else:
            revision.updates |= given
            revision.changed.append(f"{label} {_shown(present)} -> {_shown(given)}")
            if present != imported:
                revision.overwritten_edits.append(revision.changed[-1])
            if not (supplied or remove_missing):
                revision.cleared_without_column.append(label)
    if revision.updates:
        kept_cells = lost_cells if revision.kept_without_column else {}
        revision.updates["printed"] = to_json(json.loads(row.printed) | kept_cells).decode()
    return revision


def _shown(values: Row) -> str:
    if "year" in values:
        date = iso_date(values["year"], values["month"], values["day"]) or "blank"
        return f"circa {date}" if values["date_approximate"] else date
    return shortened(", ".join(str(each) for each in values.values() if each is not None) or None)
