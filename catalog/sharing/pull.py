"""Bring in a colleague's changes, from their catalog or their full export."""

import sqlite3
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from itertools import count
from pathlib import Path

from pydantic_core import to_json
from sqlalchemy import Connection

from rupturedb.catalog.backup import is_full_export, load_full_export
from rupturedb.catalog.common.errors import InputError, count_of, first_few
from rupturedb.catalog.common.labels import counted
from rupturedb.catalog.history.describe import Describer
from rupturedb.catalog.history.merge import Side
from rupturedb.catalog.history.outside import outside_edits, outside_warnings
from rupturedb.catalog.history.replay import read_entries
from rupturedb.catalog.history.schema import layouts
from rupturedb.catalog.importing.collector import collector_paused
from rupturedb.catalog.reading.given_names import given_name
from rupturedb.catalog.sharing.copies import EXISTS, PULL_COMMAND, SIDES, Copies, Pair
from rupturedb.catalog.sharing.reconcile import Reconciler
from rupturedb.catalog.sharing.result import MergeResult, Referee, Taken
from rupturedb.catalog.store.changes import ChangeWriter, changing, conclude
from rupturedb.catalog.store.database import (
    Catalog,
    Row,
    copy_in_memory,
    driver,
    newest_revision,
    reading,
    stored_revision,
    writing,
)


def pull_changes(
    catalog: Catalog,
    other: Catalog | str | Path,
    *,
    side: Side | None = None,
    choices: Mapping[str, Side] | None = None,
    reason: str | None = None,
    dry_run: bool = False,
) -> MergeResult:
    """Merge a colleague's work into the catalog, as one change that can be undone.

    What one side changed is taken. What both changed differently is a conflict, and while one is
    open nothing changes. Their copy is only read. Tags and the results of fits stay with each copy.

    Args:
        catalog: our catalog.
        other: their catalog, its file, or a full export of it.
        side: `ours` or `theirs`, the side that wins every conflict that is not in `choices`.
        choices: the winning side, by the `id` that an earlier result gave a conflict.
        reason: why, for the history.
        dry_run: say what would change, and change nothing.

    >>> from rupturedb.catalog import create_catalog, edit_record
    >>> ours, theirs = create_catalog(), create_catalog()
    >>> _ = edit_record(theirs, 48, {"md_m": 9.9}, reason="resurveyed")
    >>> pull_changes(ours, theirs).taken.values.tolist()
    [['changed', 'record', 'moss2022-4.1:48', 'md_m', 9.8, 9.9]]
    """
    referee = Referee(side, choices)
    name = str(other.path or "a catalog in memory") if isinstance(other, Catalog) else str(other)
    with collector_paused():
        theirs = _scratch_copy(other)
        why = reason or f"from {given_name(name)}"
        with (
            changing(catalog, PULL_COMMAND, why, dry_run=dry_run) as change,
            reading(theirs) as far,
        ):
            _refuse_outside_edits(change.connection, "this catalog")
            _refuse_outside_edits(far, name)
            copies = Copies(change.connection, far)
            Reconciler(copies, referee).run()
            if referee.open:
                return referee.stopped()
            writer = _Writer(change, copies)
            writer.write_rows()
            written, taken = counted(change.counts), _taken(change)
            news = [row for uid, row in copies.theirs.known.items() if uid not in copies.ours.known]
            news.sort(key=lambda row: row["made_at"])
            work = [row for row in news if row["command"] != PULL_COMMAND]
            summary = f"{name} has no change that is new here"
            # Their pull of our own work is no news, or two copies would never come to rest.
            if written or work or (news and len(referee)):
                writer.write_origins()
                change.insert("pulled_change", [{"change_id": change.id, **row} for row in news])
                authors = first_few(list(dict.fromkeys(row["author"] for row in work or news)), 5)
                summary = (
                    f"pulled {count_of(len(work), 'change')}{f' by {authors}' if authors else ''}: "
                    f"{written or 'no row differs'}{referee.settled_note()}"
                )
            warnings = _unlike_orders(copies) if written else []
            result = conclude(change, summary, dry_run=dry_run, warnings=warnings)
        return referee.result(result, taken)


def _taken(change: ChangeWriter) -> list[Taken]:
    describer = Describer(change.connection)
    return [
        Taken(edit.action, edit.table, describer.name(*edit[:2]), *edit[3:6])
        for entry in read_entries(change.connection, "change_id = ?", change.id)
        for edit in describer.entry(entry)
        if edit.field != "printed"
    ]


def _scratch_copy(other: Catalog | str | Path) -> Catalog:
    """In memory, so that their file is neither upgraded nor locked while ours is written."""
    if isinstance(other, Catalog):
        return copy_in_memory(other)
    file = Path(other).expanduser()
    if not file.is_file():
        raise InputError(f"There is no file {file}. Name a colleague's catalog or full export.")
    if is_full_export(file):
        return load_full_export(file)
    if file.suffix.lower() in (".csv", ".xlsx", ".json"):
        raise InputError(
            f"{file} is neither a catalog nor a full export. For a sheet, use `rupturedb apply`."
        )
    is_older = stored_revision(file) != newest_revision()
    copy = copy_in_memory(Catalog(file))
    if is_older:
        from rupturedb.migrations.runner import migrate

        with writing(copy, foreign_keys=False) as connection:
            migrate(connection)
    return copy


def _refuse_outside_edits(connection: Connection, name: str) -> None:
    for warning in outside_warnings(outside_edits(connection)):
        raise InputError(f"A pull goes by the history, and that of {name} is not whole. {warning}")


def _unlike_orders(copies: Copies) -> list[str]:
    """Of sources of one rank and year the later speaks first, and each copy has its own later."""

    def arrival(source: Pair, side: Side) -> tuple[bool, int]:
        life = source.life(side) or source.ours or source.theirs
        assert life
        return source.life(side) is None, life.id

    rivals: defaultdict[tuple[Pair, int, int], set[Pair]] = defaultdict(set)
    for record in copies.tables["record"]:
        source = record.values["source_id"]
        if record.exists and source.values["kind"] == "user":
            standing = source.values.get("rank", 0), source.values["year"]
            rivals[record.values["event_id"], *standing].add(source)
    tied = {
        " and ".join(sorted(map(str, sources)))
        for sources in rivals.values()
        if len({max(sources, key=partial(arrival, side=side)) for side in SIDES}) > 1
    }
    return [
        f"The sources {names} have one rank and year, and an earthquake in common. Each copy takes "
        "the one that it got last, so fits may differ. Settle it: `rupturedb source KEY rank=1`."
        for names in sorted(tied)
    ]


class _Writer:
    """Writes the decided rows, and notes in the history whose change each value comes from."""

    def __init__(self, change: ChangeWriter, copies: Copies) -> None:
        self._change, self._copies = change, copies
        self._new_ids: dict[Pair, int] = {}
        # One for each entry that is logged, in order; None for what the pull itself decided.
        self._origins: list[str | None] = []
        self._written: dict[Pair, tuple[str | None, list[str]]] = {}

    def write_rows(self) -> None:
        for table, pairs in self._copies.tables.items():
            new = [pair for pair in pairs if pair.exists and not pair.ours]
            self._new_ids |= zip(new, count(self._change.next_id(table)))
        try:
            for table, pairs in self._copies.tables.items():
                self._remove(table, [p for p in pairs if p.is_in("ours") and not p.exists])
                kept = [p for p in pairs if p.exists and p.ours and p.ours.exists]
                stuck = self._update([p for p in kept if p.ours and p.values != p.ours.values])
                self._remove(table, stuck)
                self._add(table, [p for p in pairs if p.exists and not p.is_in("ours")] + stuck)
        except sqlite3.IntegrityError as error:
            raise InputError(
                f"Their changes and ours do not fit together ({error}). Nothing was changed."
            ) from error

    def _id(self, pair: Pair) -> int:
        return pair.ours.id if pair.ours else self._new_ids[pair]

    def _stored(self, pair: Pair, columns: list[str]) -> Row:
        defaults = layouts()[pair.table].defaults
        values = {name: pair.values.get(name, defaults[name]) for name in columns}
        return {name: self._id(v) if isinstance(v, Pair) else v for name, v in values.items()}

    def _origin(self, pair: Pair, column: str) -> str | None:
        """Their change that gave a column the value that it gets here, if that change is news."""
        value = pair.values.get(column) if column else pair.exists
        for origin, written in pair.theirs.writers(column)[-1:] if pair.theirs else ():
            if written == value and origin not in self._copies.ours.known:
                return origin
        return None

    def _remove(self, table: str, pairs: list[Pair]) -> None:
        self._change.delete(table, map(self._id, pairs))
        self._origins += [self._origin(pair, EXISTS) for pair in pairs]

    def _add(self, table: str, pairs: list[Pair]) -> None:
        rows = [{"id": self._id(pair)} | self._stored(pair, list(pair.values)) for pair in pairs]
        self._change.insert(table, rows)
        for pair in pairs:
            life, origin = pair.theirs or pair.ours, self._origin(pair, EXISTS)
            assert life
            # With its birth, by which a third copy knows the row under any later key.
            self._origins.append(f"{origin or ''} {life.births[0]}")
            self._written[pair] = origin, list(pair.values)

    def _update(self, pairs: list[Pair]) -> list[Pair]:
        """A row waits until another has left its key. Returns those that wait for each other."""
        waiting = []
        for pair in pairs:
            assert pair.ours
            old, new, table = pair.ours.values, pair.values, pair.table
            columns = [name for name in new | old if new.get(name) != old.get(name)]
            try:
                self._change.update(table, self._id(pair), self._stored(pair, columns))
            except sqlite3.IntegrityError:
                waiting.append(pair)
                continue
            self._origins.append(self._origin(pair, columns[0]))
            self._written[pair] = self._origins[-1], columns
        return self._update(waiting) if 0 < len(waiting) < len(pairs) else waiting

    def write_origins(self) -> None:
        """An entry has one origin. One that changes nothing gives further values theirs."""
        for table, pairs in self._copies.tables.items():
            for pair in pairs:
                if pair.exists and pair.theirs:
                    for origin, columns in self._other_origins(pair).items():
                        image = to_json(self._stored(pair, columns)).decode()
                        self._change.log_entries(table, "changed", [(self._id(pair), image, image)])
                        self._origins.append(origin)
        sqlite = driver(self._change.connection)
        query = "SELECT id FROM change_row WHERE change_id = ? ORDER BY id"
        ids = [entry_id for (entry_id,) in sqlite.execute(query, (self._change.id,))]
        sqlite.executemany(
            "UPDATE change_row SET origin_uid = ? WHERE id = ?",
            zip(self._origins, ids, strict=True),
        )

    def _other_origins(self, pair: Pair) -> dict[str | None, list[str]]:
        assert pair.theirs
        found: defaultdict[str | None, list[str]] = defaultdict(list)
        logged, written = self._written.get(pair, (None, []))
        is_new = not pair.is_in("ours")
        edited = [name for step in pair.theirs.steps[1:] for name in step.values]
        for column in dict.fromkeys(written + edited):
            origin = self._origin(pair, column)
            if origin != logged if is_new or column in written else origin:
                found[origin].append(column)
        return found
