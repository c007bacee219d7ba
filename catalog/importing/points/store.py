"""Store a source's measurements or traces under their earthquakes; a repeat changes nothing."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sqlalchemy import Connection

from rupturedb.catalog.common.arrays import Indices
from rupturedb.catalog.common.errors import InputError, count_of
from rupturedb.catalog.events.find import find_event, iso_date
from rupturedb.catalog.events.index import Mention
from rupturedb.catalog.events.linking import Link, link_events
from rupturedb.catalog.events.names import looks_like_key
from rupturedb.catalog.history.replay import net_changes, read_entries
from rupturedb.catalog.importing.points.rows import NAMELESS, ParsedFile
from rupturedb.catalog.importing.records.revision import (
    COMMAND,
    KEPT_EDIT,
    REPLACED_EDIT,
    listed_cases,
    standing_changes,
)
from rupturedb.catalog.importing.request import ImportRequest, Loaded, Outcome
from rupturedb.catalog.measurements.derived import stale_derived_records
from rupturedb.catalog.measurements.surveys import SLIP_COLUMNS
from rupturedb.catalog.reading.cells import raise_problems
from rupturedb.catalog.reading.numbers import squash
from rupturedb.catalog.store.changes import ChangeWriter
from rupturedb.catalog.store.database import Row, driver, rows_by_id, select_rows

_FACTS = ("region", "style", "magnitude", "magnitude_type", "dip_direction_deg")
# Rows of one earthquake may differ in these, and the first is kept.
_FREE_FACTS = ("region", "event_latitude", "event_longitude")
_FARTHEST_DEGREES = 12.0


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows of one file that name one earthquake."""

    file: ParsedFile
    positions: Indices
    key: str | None
    name: str | None
    date: Any

    @property
    def row_key(self) -> str | None:
        return f"{squash(self.name)} {self.date or ''}".strip() if self.name else None

    def column(self, field: str) -> NDArray[Any] | None:
        values = self.file.values.get(field)
        return None if values is None else values[self.positions]


@dataclass(frozen=True, eq=False)
class Earthquake:
    """An event of the catalog, and every row of this import that belongs to it."""

    link: Link
    parts: list[Rows]

    def outcome(self, action: str, detail: str) -> Outcome:
        first, link = self.parts[0], self.link
        date = str(first.date) if first.date else None
        name, file = first.name or link.key, first.file.cells.file
        return Outcome(
            file,
            None,
            name,
            date,
            action,
            link.key,
            link.match,
            link.candidates,
            link.advice or detail,
            link.command,
        )


def group_rows(file: ParsedFile, request: ImportRequest) -> list[Rows]:
    """Split a file by the earthquake that each row names."""
    count = len(file.cells.table)
    blank = np.full(count, None)
    event, name, date, year = (file.values.get(f, blank) for f in ("event", "name", "date", "year"))
    groups: defaultdict[tuple[Any, ...], list[int]] = defaultdict(list)
    labels = zip(event.tolist(), name.tolist(), date.tolist(), year.tolist(), strict=True)
    for position, label in enumerate(labels):
        groups[label].append(position)
    found = []
    for (label, its_name, its_date, its_year), positions in groups.items():
        # An export has both columns, and there `event` is always a key.
        key = label if label and (its_name or looks_like_key(label)) else None
        its_name = its_name or (None if key else label)
        found.append(Rows(file, np.array(positions), key, its_name, its_date or its_year))
    named = {rows.key or rows.row_key for rows in found} - {None}
    if request.event and len(named) > 1:
        raise InputError(
            f"{file.cells.file} names {len(named)} earthquakes, but --event puts every row on "
            "one. Leave --event out, or split the file."
        )
    if not (request.event or named):
        file.cells.raise_problems()
        raise InputError(f"{file.cells.file} {NAMELESS}")
    for rows in found:
        if not (request.event or rows.key or rows.name):
            file.cells.refuse(rows.positions, None, "names no earthquake. Fill in every row.")
        _refuse_far_points(rows)
    return found


def _refuse_far_points(rows: Rows) -> None:
    """One mistyped coordinate would set the length of the whole rupture."""
    longitude, latitude = rows.column("longitude"), rows.column("latitude")
    if longitude is None or latitude is None or not np.isfinite(longitude + latitude).any():
        return
    mapped = np.isfinite(longitude + latitude)
    middle = [np.quantile(axis[mapped], 0.5, method="lower") for axis in (longitude, latitude)]
    east = ((longitude - middle[0] + 180) % 360 - 180) * np.cos(np.radians(middle[1]))
    far = np.hypot(east, latitude - middle[1]) > _FARTHEST_DEGREES
    why = "lies over 1,300 km from the earthquake's other points. Check its coordinates."
    rows.file.cells.refuse(rows.positions[far], None, why)


def link_earthquakes(
    change: ChangeWriter, source_id: int, groups: Sequence[Rows], request: ImportRequest
) -> tuple[list[Earthquake], list[str]]:
    """Find or make each group's event and its survey; with what the user should be told."""
    if request.event:
        event = find_event(change.connection, request.event)
        links = [Link(event["id"], event["key"], "linked")] * len(groups)
        warnings = [
            f"{rows.file.cells.file} is dated {rows.date}, but {event['key']} {iso_date(event)}."
            for rows in groups
            if rows.date and event["year"] not in (None, rows.date.year)
        ]
    else:
        query = "SELECT row_key, key FROM survey JOIN event ON event.id = event_id"
        seen = select_rows(change.connection, f"{query} WHERE source_id = ?", source_id)
        keys = {row["row_key"]: row["key"] for row in seen}
        links = link_events(change, [_mention(rows, keys) for rows in groups], request.decisions)
        warnings = []
    earthquakes: dict[int, Earthquake] = {}
    for rows, link in zip(groups, links, strict=True):
        earthquakes.setdefault(link.event_id, Earthquake(link, [])).parts.append(rows)
    for earthquake in earthquakes.values():
        warnings += _store_survey(change, source_id, earthquake)
    return list(earthquakes.values()), warnings


def _mention(rows: Rows, known_keys: dict[str | None, str]) -> Mention:
    year, month, day = rows.date[:3] if rows.date else (None, None, None)
    facts = _facts([rows], ("event_latitude", "event_longitude", "magnitude", "region"))
    return Mention(
        name=rows.name or rows.key or "",
        year=year,
        month=month,
        day=day,
        latitude=facts.get("event_latitude"),
        longitude=facts.get("event_longitude"),
        magnitude=facts.get("magnitude"),
        region=facts.get("region"),
        key=rows.key or known_keys.get(rows.row_key),
    )


def _facts(parts: Sequence[Rows], fields: Sequence[str]) -> Row:
    """What the rows say of their earthquake; they must agree."""
    facts = {}
    for field in fields:
        values: list[Any] = []
        for rows in parts:
            column, basis = rows.column(field), rows.column(f"{field.partition('_')[0]}_basis")
            if column is not None:
                # An export shows what the event's records say, which is not this source's word.
                given = column if basis is None else column[basis != "records"]
                values += pd.unique(given[pd.notna(given)]).tolist()
        distinct = list(dict.fromkeys(values))
        if len(distinct) > 1 and field not in _FREE_FACTS:
            raise InputError(
                f"{parts[0].file.cells.file}: the rows of {parts[0].name or 'one earthquake'} "
                f"differ in {field} ({distinct[0]}, {distinct[1]}), which is the earthquake's. "
                'Make them agree, or drop that column with --map "COLUMN=ignore".'
            )
        if distinct:
            facts[field] = distinct[0]
    return facts


def _store_survey(change: ChangeWriter, source_id: int, earthquake: Earthquake) -> list[str]:
    first, warnings = earthquake.parts[0], []
    facts = _facts(earthquake.parts, _FACTS)
    if first.row_key and not first.key:
        facts["row_key"] = first.row_key
    owner = {"source_id": source_id, "event_id": earthquake.link.event_id}
    query = "SELECT * FROM survey WHERE source_id = ? AND event_id = ?"
    stored = next(iter(select_rows(change.connection, query, *owner.values())), {})
    if "magnitude" in facts and not (facts.get("magnitude_type") or stored.get("magnitude_type")):
        facts["magnitude_type"] = "Mw"
        warnings.append(
            "The magnitude has no type, so it was taken as Mw. "
            "For another, add --set magnitude_type=Ms."
        )
    if len(names := {rows.name for rows in earthquake.parts} - {None}) > 1:
        warnings.append(
            f"{', '.join(sorted(map(str, names)))} were all put on {earthquake.link.key}."
        )
    if stored:
        change.update("survey", stored["id"], facts)
    else:
        change.insert("survey", [owner | facts])
    return warnings


_BATCH_ROWS = 5000
_WITHOUT_COLUMN = (
    "Kept {0}, which has no column now (if it was misread, clear it with "
    "`rupturedb edit --measurements --where SQL {0}=`)"
)


def store_files(
    change: ChangeWriter,
    source_id: int,
    table: str,
    groups: Sequence[Rows],
    rows_of: Callable[[Rows], Iterable[Row]],
    request: ImportRequest,
) -> Loaded:
    """Add or update the rows of `table` that `rows_of` makes, each by its `row_key`."""
    files = list(dict.fromkeys(rows.file.cells for rows in groups))
    raise_problems(files)
    earthquakes, warnings = link_earthquakes(change, source_id, groups, request)
    totals: Counter[str] = Counter()
    outcomes, revision = [], _Revision(change.connection, table)
    done, to_do = 0, sum(len(rows.positions) for rows in groups)
    for earthquake in earthquakes:
        rows = (row for part in earthquake.parts for row in rows_of(part))
        counts = _store(change, revision, source_id, earthquake, rows, request.remove_missing)
        totals += counts
        action = "unchanged" if counts.keys() <= {"unchanged", "missing"} else "updated"
        in_file = counts["added"] + counts["updated"] + counts["unchanged"]
        action = "added" if counts.keys() == {"added"} else action
        outcomes.append(earthquake.outcome(action, count_of(in_file, table)))
        if counts["missing"] and not any(each.is_rejects for each in request.readings):
            warnings.append(
                f"{earthquake.link.key} keeps {count_of(counts['missing'], table)} from "
                f"{request.source} that this import lacks. If the file replaces them, add "
                "--remove-missing; otherwise they count beside the new ones."
            )
        done += sum(len(part.positions) for part in earthquake.parts)
        request.progress(done, to_do)
    warnings += listed_cases(revision.notes)
    events = {earthquake.link.key for earthquake in earthquakes}
    warnings += [s.message for s in stale_derived_records(change.connection) if s.event in events]
    from_files = [warning for cells in files for warning in cells.warnings]
    return Loaded(dict(totals), outcomes, list(dict.fromkeys([*from_files, *warnings])))


class _Revision:
    """What a file does to the stored rows of a table. `notes` has the cases of each warning."""

    def __init__(self, connection: Connection, table: str) -> None:
        self.table = table
        self.notes: defaultdict[str, list[str]] = defaultdict(list)
        curated = [id_ for id_, name in standing_changes(connection).items() if name != COMMAND]
        updates = (
            "change_id IN (SELECT value FROM json_each(?)) AND table_name = ? "
            "AND before NOT NULL AND after NOT NULL"
        )
        self._edits = net_changes(read_entries(connection, updates, json.dumps(curated), table))

    def values(self, old: Row, row: Row) -> Row:
        """The file's row, less the values that a curator has corrected and that it still has."""
        edit = self._edits.get((self.table, old["id"]))
        edited = [name for name, value in edit.after.items() if old[name] == value] if edit else []
        for name in SLIP_COLUMNS:
            if name not in row and old.get(name) is not None and name not in edited:
                self.notes[_WITHOUT_COLUMN.format(name)].append(f"{self.table} {old['id']}")
        if not (edit and (differing := [n for n in edited if row.get(n, old[n]) != old[n]])):
            return row
        is_kept = all(row[name] == edit.before[name] for name in differing)
        case = f"{self.table} {old['id']} {', '.join(differing)}"
        self.notes[KEPT_EDIT if is_kept else REPLACED_EDIT].append(case)
        return row | {name: old[name] for name in differing} if is_kept else row


def _store(
    change: ChangeWriter,
    revision: _Revision,
    source_id: int,
    earthquake: Earthquake,
    rows: Iterable[Row],
    remove_missing: bool,
) -> Counter[str]:
    table, owner = revision.table, {"source_id": source_id, "event_id": earthquake.link.event_id}
    where = f"FROM {table} WHERE source_id = ? AND event_id = ?"
    query = f"SELECT row_key, id {where}"
    stored: dict[str, int] = dict(driver(change.connection).execute(query, tuple(owner.values())))
    counts: Counter[str] = Counter()
    keyed, ranks = _with_unique_keys(rows), set()
    while batch := list(islice(keyed, _BATCH_ROWS)):
        ranks |= {row.get("rank") for row in batch}
        new = [owner | row for row in batch if row["row_key"] not in stored]
        again = {stored.pop(row["row_key"]): row for row in batch if row["row_key"] in stored}
        for old in rows_by_id(change.connection, table, list(again)):
            row = revision.values(old, again[old["id"]])
            differs = not row.items() <= old.items() and change.update(table, old["id"], row)
            counts["updated" if differs else "unchanged"] += 1
        counts["added"] += len(change.insert(table, new))
    if remove_missing:
        change.delete(table, stored.values())
    elif table == "trace":
        # Principal and distributed traces come in files of their own; neither lacks the other.
        kept = rows_by_id(change.connection, table, list(stored.values()))
        stored = {row["row_key"]: row["id"] for row in kept if row["rank"] in ranks}
    counts["removed" if remove_missing else "missing"] += len(stored)
    return +counts


def _with_unique_keys(rows: Iterable[Row]) -> Iterator[Row]:
    """Rows that share a key, as several at one place do, are told apart by their order."""
    times: Counter[str] = Counter()
    for row in rows:
        key = row["row_key"]
        while times[row["row_key"]]:
            times[key] += 1
            row["row_key"] = f"{key} #{times[key]}"
        times[row["row_key"]] = 1
        yield row
