"""Store files of records under a source: add the new rows and update the revised ones."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count, groupby, islice, repeat
from typing import Any

from rupturedb.catalog.common.fields import SETTINGS
from rupturedb.catalog.events.find import DATE_PARTS, days_differ, event_rows, find_event, iso_date
from rupturedb.catalog.events.identifiers import release_identifiers
from rupturedb.catalog.events.index import Mention, tuples
from rupturedb.catalog.events.linking import Link, let_event_follow, link_events, lookalikes
from rupturedb.catalog.events.names import KeyMaker
from rupturedb.catalog.importing.arrays import objects
from rupturedb.catalog.importing.formats.format import OpenedFile
from rupturedb.catalog.importing.formats.own_export import STORED_RECORDS
from rupturedb.catalog.importing.formats.srcmod import SRCMOD
from rupturedb.catalog.importing.records.own_values import OwnValues, Placed
from rupturedb.catalog.importing.records.revision import (
    KEPT_EDIT,
    KEPT_WITHOUT_COLUMN,
    REPLACED_EDIT,
    Pairing,
    StoredRecord,
    listed_cases,
    revise,
    stored_records,
)
from rupturedb.catalog.importing.records.rows import FileRow, by_column, read_rows, row_mentions
from rupturedb.catalog.importing.records.validation import DEFAULTS
from rupturedb.catalog.importing.request import ImportRequest, Loaded, Outcome
from rupturedb.catalog.reading import dates
from rupturedb.catalog.reading.table import ReadyTable
from rupturedb.catalog.store.changes import ChangeWriter
from rupturedb.catalog.store.database import (
    ROWS_AT_ONCE,
    Row,
    driver,
    row_by_id,
    rows_by_id,
    select_rows,
)
from rupturedb.catalog.store.references import delete_empty_events, delete_with_dependants

_IDENTITY = {"name", *DATE_PARTS}
_CLEARED = "Cleared {}, which its column no longer fills (was a --map left out?)"
_MISDATED = "Dated unlike its earthquake (`rupturedb split` moves a record)"


def load_records(
    change: ChangeWriter, source_id: int, files: Sequence[OpenedFile], request: ImportRequest
) -> Loaded:
    """Make the source's records agree with the files."""
    if request.event:
        request = replace(request, event=find_event(change.connection, request.event)["key"])
    keys = dict(driver(change.connection).execute("SELECT id, key FROM event"))
    names = dict(driver(change.connection).execute("SELECT key, name FROM event"))
    stored = partial(select_rows, change.connection, STORED_RECORDS)
    request = replace(request, stored_records=stored)
    rows, warnings = read_rows(_without_shared_tags(files), _stage(request, 0, 25), names)
    job = _RecordImport(change, source_id, rows, _stage(request, 55, 100), keys)
    outcomes = job.run()
    return Loaded(
        Counter(each.action for each in outcomes), outcomes, warnings + listed_cases(job.notes)
    )


def _stage(request: ImportRequest, start: int, end: int) -> ImportRequest:
    """The request, with a `progress` that fills only part of the bar, in percent."""

    def progress(done: int, total: int) -> None:
        request.progress(start + (end - start) * done // total, 100)

    return replace(request, progress=progress)


class _RecordImport:
    def __init__(
        self,
        change: ChangeWriter,
        source_id: int,
        rows: list[FileRow],
        request: ImportRequest,
        event_keys: dict[int, str],
    ) -> None:
        self._change, self._source_id, self._rows, self._request = change, source_id, rows, request
        self._event_keys = event_keys
        stored = stored_records(change.connection, source_id)
        self._pairing = Pairing(rows, stored)
        # A removed record keeps its key, by which its row is known and left out again.
        self._taken_keys = {record.row_key for record in stored}
        # Each sentence, with the cases that it is about.
        self.notes: defaultdict[str, list[str]] = defaultdict(list)
        self._outcomes: dict[int, Outcome] = {}
        self._renamed: list[tuple[int, int]] = []
        query = "SELECT event_id, id FROM record WHERE preferred"
        self._preferred: dict[int, int] = dict(driver(change.connection).execute(query))

    def run(self) -> list[Outcome]:
        self._leave_out_removed_rows()
        self._release_corrected_identifiers()
        links = self._link()
        if self._pairing.unpaired:
            self._pairing.pair_by_event({row: link.event_id for row, link in links.items()})
        paired = {row: record for row, record in self._pairing.records.items() if row in links}
        for done, (row, record) in enumerate(paired.items()):
            self._update(row, record, links[row])
            if done % ROWS_AT_ONCE == 0:
                self._request.progress(done, len(self._rows))
        new_ids = count(self._change.next_id("record"))
        self._add([row for row in links if row not in paired], links)
        self._store_own_values(links, new_ids)
        missing = self._settle_missing()
        left = {
            record.event_id
            for row, record in paired.items()
            if record.event_id != links[row].event_id
        }
        delete_empty_events(self._change, left)
        keyed = {row: link for row, link in links.items() if self._rows[row].event_key}
        self._fill_settings(keyed)
        self._recheck_renamed()
        self._note_shared_events(links)
        self._note_misdated_keys(keyed)
        return [self._outcomes[row] for row in range(len(self._rows))] + missing

    def _leave_out_removed_rows(self) -> None:
        for row, record in list(self._pairing.records.items()):
            if (change_id := record.removed_in_change) is None:
                continue
            del self._pairing.records[row]
            case = f"{self._rows[row].place} (change {change_id})"
            if self._rows[row].values in (record.imported, record.values):
                self.notes["Not added again, as a curator removed it; `undo` that change"].append(
                    case
                )
                self._conclude(row, "skipped", Link(0, "", ""), f"removed in change {change_id}")
            else:
                self._taken_keys.remove(record.row_key)
                self.notes["Added again after its removal, as the row has changed"].append(case)

    def _release_corrected_identifiers(self) -> None:
        for position, record in self._pairing.records.items():
            row = self._rows[position]
            if any(text not in (record.printed or "") for _, text in row.identifiers):
                revised = {"row_key": record.row_key, "printed": row.printed}
                self._release(record, [revised])
                self._change.update("record", record.id, {"printed": row.printed})

    def _release(self, record: StoredRecord, successors: Sequence[Row] = ()) -> None:
        """Take from the record's earthquake the identifiers that nothing else states."""
        connection = self._change.connection
        if event_rows(connection, "event_identifier", record.event_id):
            records = event_rows(connection, "record", record.event_id)
            staying = [*successors, *(each for each in records if each["id"] != record.id)]
            event = row_by_id(connection, "event", record.event_id)
            release_identifiers(self._change, event, records, staying)

    def _fill_settings(self, links: dict[int, Link]) -> None:
        """In an export, `setting` is the earthquake's. One that it has already stays."""
        given: dict[int, str] = {}
        for position, link in links.items():
            row = self._rows[position]
            is_exported = "setting" in row.origin.headings
            if is_exported and (setting := json.loads(row.printed).get("setting")) in SETTINGS:
                given.setdefault(link.event_id, setting)
        for event in list(rows_by_id(self._change.connection, "event", list(given))):
            if event["setting"] is None:
                self._change.update("event", event["id"], {"setting": given[event["id"]]})
            elif event["setting"] != given[event["id"]]:
                self.notes["Kept its own setting (`rupturedb edit` sets it)"].append(event["key"])

    def _link(self) -> dict[int, Link]:
        rows = [row for row in range(len(self._rows)) if row not in self._outcomes]
        records = self._pairing.records
        for row, record in records.items():
            if self._rows[row].identifiers and self._rows[row].event_key:
                key = self._key_that_stays(row, record) or self._rows[row].event_key
                if key != self._event_keys[record.event_id]:
                    self._release(record)
        mentions = row_mentions([self._rows[row] for row in rows])
        for at, row in enumerate(rows if records else ()):
            if (stored := records.get(row)) and (key := self._key_that_stays(row, stored)):
                mentions[at] = mentions[at]._replace(key=key, year=None)
        # Earlier rows of a seismic catalog are other earthquakes, however alike.
        if self._pairing.unpaired and any(row.origin.distinct for row in self._rows):
            mentions += [
                Mention("", key=self._event_keys[record.event_id], distinct=True)
                for record in self._pairing.unpaired
                if record.removed_in_change is None
            ]
        links = link_events(self._change, mentions, self._request.decisions)
        return dict(zip(rows, links, strict=False))

    def _key_that_stays(self, position: int, record: StoredRecord) -> str | None:
        """A record stays on its event, unless its row names one that no curator took it from."""
        key, named = self._event_keys[record.event_id], self._rows[position].event_key
        former = (self._event_keys.get(event_id) for event_id in record.former_event_ids)
        return key if named in (None, key) or named in former else None

    def _add(self, new: list[int], links: dict[int, Link]) -> None:
        keys = KeyMaker(self._taken_keys | {row.row_key for row in self._rows if row.row_key})
        for _, of_file in groupby(new, lambda position: self._rows[position].origin):
            while batch := list(islice(of_file, ROWS_AT_ONCE)):
                self._insert(batch, [links[position] for position in batch], keys)
                self._request.progress(len(self._outcomes), len(self._rows))

    def _insert(self, positions: list[int], links: list[Link], keys: KeyMaker) -> None:
        """Add rows of one file."""
        rows = [self._rows[position] for position in positions]
        values, first_id = by_column(rows, rows[0].origin.columns), self._change.next_id("record")
        ids, names = list(range(first_id, first_id + len(rows))), values["name"]
        days = list(map(dates.iso_date, *by_column(rows, DATE_PARTS).values()))
        for at, is_preferred in enumerate(values.get("preferred", ())):
            if is_preferred and not self._may_prefer(rows[at], links[at], ids[at]):
                values["preferred"][at] = None
        named = zip(rows, names, days, strict=True)
        identity: dict[str, list[Any]] = {
            "id": ids,
            "source_id": [self._source_id] * len(rows),
            "event_id": [link.event_id for link in links],
            "row_key": [row.row_key or keys.row_key(name, day) for row, name, day in named],
        }
        printed = {"printed": [row.printed for row in rows]}
        self._change.insert_columns("record", identity | values | printed, DEFAULTS)
        _, event_keys, matches, *_ = zip(*links, strict=True)
        place = repeat(rows[0].origin.path), [row.number or None for row in rows]
        outcomes = tuples(Outcome, *place, names, days, repeat("added"), event_keys, matches)
        self._outcomes.update(zip(positions, outcomes, strict=True))
        for position, link in zip(positions, links, strict=True):
            if link.candidates:
                self._conclude(position, "added", link)

    def _store_own_values(self, links: dict[int, Link], new_ids: Iterator[int]) -> None:
        if not (self._request.own and self._request.own.fields):
            return
        placed = []
        for row, link in links.items():
            record = self._pairing.records.get(row)
            record_id = record.id if record else next(new_ids)
            placed.append(Placed(row, self._rows[row], record_id, link.event_id, link.key, record))
        values = OwnValues(self._change, self.notes, self._request.remove_missing)
        values.store(placed)
        for row, changed in values.changed.items():
            outcome = self._outcomes[row]
            # Advice on a doubt ends in its command.
            detail = ", ".join(filter(None, [*changed, outcome.detail]))
            self._outcomes[row] = outcome._replace(action="updated", detail=detail)

    def _update(self, position: int, record: StoredRecord, link: Link) -> None:
        row = self._rows[position]
        revision = revise(record, row, remove_missing=self._request.remove_missing)
        updates, changed = revision.updates, revision.changed
        if link.event_id != record.event_id:
            updates["event_id"] = link.event_id
            changed.append(f"event {self._event_keys[record.event_id]} -> {link.key}")
        if updates.get("preferred", "event_id" in updates and "preferred" in record.values):
            updates["preferred"] = self._may_prefer(row, link, record.id)
        elif "preferred" in updates:
            self._preferred.pop(record.event_id, None)
        about = f"record {record.id} ({record.values['name']})"
        for sentence, fields in (
            (KEPT_EDIT, revision.kept_edits),
            (REPLACED_EDIT, revision.overwritten_edits),
        ):
            self.notes[sentence] += [f"{about} {', '.join(fields)}"] if fields else []
        for name in revision.kept_without_column:
            self.notes[KEPT_WITHOUT_COLUMN.format(name)].append(about)
        for name in revision.cleared_without_column:
            self.notes[_CLEARED.format(name)].append(about)
        is_changed = bool(updates) and self._write(position, record, updates)
        link = link if "event_id" in updates else link._replace(match="")
        detail = ", ".join(changed) if is_changed else ""
        self._conclude(position, "updated" if is_changed else "unchanged", link, detail)

    def _write(self, position: int, record: StoredRecord, updates: Row) -> bool:
        change = self._change
        if updates.keys().isdisjoint({*_IDENTITY, "latitude", "longitude"}):
            return change.update("record", record.id, updates)
        old = row_by_id(change.connection, "record", record.id)
        change.update("record", record.id, updates)
        if "event_id" not in updates:
            event = let_event_follow(change, old, old | updates)
            if not updates.keys().isdisjoint(DATE_PARTS) and days_differ(old | updates, event):
                self.notes[_MISDATED].append(f"record {record.id} of {event['key']}")
            if self._rows[position].event_key is None and not _IDENTITY.isdisjoint(updates):
                self._renamed.append((position, record.id))
        return True

    def _recheck_renamed(self) -> None:
        """A corrected name or date can show that a record belongs to another earthquake."""
        if not self._renamed:
            return
        mentions = row_mentions([self._rows[position] for position, _ in self._renamed])
        found = lookalikes(self._change.connection, mentions)
        for (position, record_id), alike in zip(self._renamed, found, strict=True):
            outcome, keys = self._outcomes[position], (each.event.key for each in alike)
            if others := tuple(key for key in keys if key != outcome.event):
                command = f'rupturedb split {record_id} --into {others[0]} --reason "corrected row"'
                doubt = f"record {record_id} may now be {' or '.join(others)}"
                advice = f"{outcome.detail}; {doubt}. If so: {command}"
                self._outcomes[position] = outcome._replace(
                    match="doubtful", candidates=others, detail=advice, command=command
                )

    def _may_prefer(self, row: FileRow, link: Link, record_id: int) -> bool:
        if self._preferred.setdefault(link.event_id, record_id) == record_id:
            return True
        self.notes["Not made the preferred record, as its event has one"].append(row.place)
        return False

    def _settle_missing(self) -> list[Outcome]:
        missing = [
            record
            for record in self._pairing.unpaired
            if not record.hand_made and record.removed_in_change is None
        ]
        if all(row.origin.is_rejects for row in self._rows):
            return []
        action = "removed" if self._request.remove_missing else "missing"
        if self._request.remove_missing:
            for record in missing:
                self._release(record)
            delete_with_dependants(self._change, "record", [record.id for record in missing])
            delete_empty_events(self._change, {record.event_id for record in missing})
        elif missing:
            sentence = (
                "In the source but not in this file, and kept (--remove-missing removes them)"
            )
            self.notes[sentence] = [f"record {each.id} ({each.values['name']})" for each in missing]
        return [
            Outcome(
                *("", None, record.values["name"], iso_date(record.values), action),
                *(self._event_keys[record.event_id], "", (), f"record {record.id}"),
            )
            for record in missing
        ]

    def _note_shared_events(self, links: dict[int, Link]) -> None:
        counts = Counter(link.event_id for link in links.values())
        if len(counts) == len(links):
            return
        shared = {
            link.key: counts[link.event_id]
            for row, link in links.items()
            if counts[link.event_id] > 1
            and self._outcomes[row].action == "added"
            and self._rows[row].event_key is None
        }
        sentence = "Several rows were taken as one earthquake (`rupturedb split` parts them)"
        self.notes[sentence] = [f"{rows} as {key}" for key, rows in shared.items()]

    def _note_misdated_keys(self, links: dict[int, Link]) -> None:
        """A key from another catalog may name another earthquake of the sequence here."""
        keyed = {
            row: link.event_id
            for row, link in links.items()
            if self._outcomes[row].match == "linked"
        }
        ids = list(set(keyed.values()))
        events = {row["id"]: row for row in rows_by_id(self._change.connection, "event", ids)}
        self.notes[_MISDATED] += [
            f"{self._rows[row].place} of {events[event_id]['key']}"
            for row, event_id in keyed.items()
            if days_differ(self._rows[row].values, events[event_id])
        ]

    def _conclude(self, position: int, action: str, link: Link, detail: str = "") -> None:
        """Advice on a doubt takes the place of `detail`."""
        row = self._rows[position]
        detail, command = (link.advice, link.command) if link.candidates else (detail, "")
        which = row.origin.path, row.number or None, row.values["name"], iso_date(row.values)
        self._outcomes[position] = Outcome(
            *which, action, link.key, link.match, link.candidates, detail, command
        )


def _without_shared_tags(files: Sequence[OpenedFile]) -> list[OpenedFile]:
    """Slip models of one tag are so many records, which their values tell apart."""
    models = {at: file.table.read() for at, file in enumerate(files) if file.format is SRCMOD}
    tags = {at: table.column(table.headers.index("row_key"))[0] for at, table in models.items()}
    counts, keyed = Counter(tags.values()), list(files)
    for at, table in models.items():
        if counts[tags[at]] > 1:
            columns = {**table.columns, table.headers.index("row_key"): objects([""])}
            keyed[at] = OpenedFile(ReadyTable(replace(table, columns=columns)), SRCMOD)
    return keyed
