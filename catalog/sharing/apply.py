"""Take back an exported sheet that was edited, after the catalog may have moved on."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from rupturedb.catalog.common.errors import InputError, count_of, first_few, unknown_name
from rupturedb.catalog.common.labels import counted
from rupturedb.catalog.curation.fields import refuse_heading_of_builtin
from rupturedb.catalog.curation.records import DEFAULT_SOURCE
from rupturedb.catalog.events.find import iso_date
from rupturedb.catalog.events.index import events_by_key
from rupturedb.catalog.history.merge import NO_BASE, Side, differences, group_of
from rupturedb.catalog.history.replay import image, read_entries
from rupturedb.catalog.history.schema import layouts
from rupturedb.catalog.importing.collector import collector_paused
from rupturedb.catalog.importing.records.validation import DEFAULTS
from rupturedb.catalog.reading.given_names import given_name
from rupturedb.catalog.reading.options import DateOrder, DecimalMark, ReadOptions
from rupturedb.catalog.reading.table import TextTable, open_table
from rupturedb.catalog.sharing.result import Conflict, MergeResult, Referee, value_conflict
from rupturedb.catalog.sharing.sheet import KNOWN_HEADINGS, Sheet, SheetRow, as_record, field_type
from rupturedb.catalog.sharing.sheet_base import (
    Base,
    read_base,
    values_a_file_may_predate,
    view_rows,
)
from rupturedb.catalog.sharing.sheet_writer import SheetWriter, label
from rupturedb.catalog.store.changes import ChangeWriter, changing, conclude, known
from rupturedb.catalog.store.database import Catalog, Row, driver, row_by_id
from rupturedb.catalog.store.query import column_types
from rupturedb.catalog.store.user_fields import declare, declared_fields, name_for

_MOST_NAMED = 5
_NOT_STORED = (
    "{}: the new {} not stored. To store it, apply again with --keep COLUMN, or after "
    "`rupturedb field NAME`."
)


class _Stopped(Exception):
    """Conflicts are open, so whatever was written is rolled back."""


def apply_sheet(
    catalog: Catalog,
    path: str | Path,
    *,
    remove_missing: bool = False,
    source: str = DEFAULT_SOURCE,
    keep: Sequence[str] = (),
    side: Side | None = None,
    choices: Mapping[str, Side] | None = None,
    reason: str | None = None,
    dry_run: bool = False,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
) -> MergeResult:
    """Take the edits in an exported sheet into the catalog, as one change that can be undone.

    A workbook carries the rows as they were exported, so only the cells that were edited are
    taken. One that the catalog has changed too is a conflict, and while one is open nothing
    changes. A CSV file is compared with the catalog as it is.

    Args:
        catalog: the catalog that the sheet came from, or a copy of it.
        path: the .xlsx or .csv file of records that `export_catalog` wrote.
        remove_missing: remove the records whose rows were deleted from the workbook.
        source: the source of new rows that name none.
        keep: the headings of new columns to store as fields of your own, or `all`.
        side: `ours` (the catalog) or `theirs` (the sheet), for conflicts not in `choices`.
        choices: the winning side, by the `id` that an earlier result gave a conflict.
        reason: why, for the history.
        dry_run: say what would change, and change nothing.
        encoding, decimal, date_order: as for `import_files`.

    >>> from rupturedb.catalog import create_catalog, export_catalog
    >>> catalog = create_catalog()
    >>> sheet = export_catalog(catalog, "chi-chi.csv", where="id = 48").path
    >>> _ = sheet.write_bytes(sheet.read_bytes().replace(b",9.8,", b",9.9,"))
    >>> apply_sheet(catalog, sheet).taken.values.tolist()
    [['changed', 'record', 'moss2022-4.1:48', 'md_m', 9.8, 9.9]]
    """
    referee, file = Referee(side, choices), Path(path).expanduser()
    if file.suffix.lower() in (".json", ".sqlite"):
        raise InputError(f"{file} is not a sheet. For a colleague's catalog, use `rupturedb pull`.")
    options = ReadOptions(encoding=encoding, decimal=decimal, date_order=date_order)
    name = given_name(file)
    why = reason or f"edited in {name}"
    with collector_paused():
        table = open_table(file, options, knows=KNOWN_HEADINGS.__contains__).read()
        base = read_base(file) if table.separator is None else None
        if remove_missing and base is None:
            raise InputError(
                f"{file} does not say which rows it was exported with, so none can be told to be "
                "deleted. Edit an exported .xlsx, or use `rupturedb remove`."
            )
        try:
            with changing(catalog, "apply", why, dry_run=dry_run) as change:
                _declare_kept_columns(
                    change, table, base, [keep] if isinstance(keep, str) else keep
                )
                job = _Apply(change, referee, table, base, source)
                job.merge(why, remove_missing)
                if referee.open:
                    raise _Stopped
                job.writer.write()
                summary = f"{name}: {counted(change.counts) or 'no edit that the catalog lacks'}"
                summary += referee.settled_note()
                result = conclude(change, summary, dry_run=dry_run, warnings=job.warnings)
        except _Stopped:
            return referee.stopped(job.warnings)
    return referee.result(result, job.writer.taken)


def _declare_kept_columns(
    change: ChangeWriter, table: TextTable, base: Base | None, keep: Sequence[str]
) -> None:
    if not keep:
        return
    built_in = column_types(change.connection, "records")
    taken = {*built_in, *(base.columns if base else ())}
    headings = {name_for(heading): heading for heading in table.headers if heading}
    for name in headings if "all" in keep else map(name_for, keep):
        if name not in headings:
            raise InputError(f"--keep: {unknown_name('column', name, headings.keys() - taken)}")
        if name not in (taken if "all" in keep else built_in):
            refuse_heading_of_builtin(name)
            declare(change, name, field_type(table, headings[name]))


class _Apply:
    """The catalog is ours, and the sheet theirs. Both are compared as rows of the view."""

    def __init__(
        self,
        change: ChangeWriter,
        referee: Referee,
        table: TextTable,
        base: Base | None,
        source: str,
    ) -> None:
        self._change, self._referee, self._file, self._source = change, referee, table.path, source
        self._own = declared_fields(change.connection)
        self._columns = {*layouts()["record"].defaults, *self._own, "setting"} - {"id", "row_key"}
        self._groups: defaultdict[str, list[str]] = defaultdict(list)
        for name in self._columns:
            self._groups[group_of(name)].append(name)
        now = view_rows(change.connection)
        self._ours: dict[tuple[str, str], Row] = {
            (row["source"], row["row_key"]): row for row in now.rows
        }
        self._exact = base is not None
        # A field that the catalog has since lost is a new column again.
        base = Base.model_construct(columns=now.columns, rows=(base or now).rows)
        self._sheet = Sheet(table, base, self._own, exact=self._exact)
        self.writer = SheetWriter(change, table.path)
        self.warnings = self.writer.warnings

    def merge(self, reason: str, remove_missing: bool) -> None:
        """Decide every row, and write none."""
        rows = self._sheet.read(reason)
        self.warnings += self._sheet.warnings
        if unknown := self._sheet.unknown:
            columns = f"column{'s' if unknown[1:] else ''} {', '.join(map(repr, unknown))}"
            verb = "were" if unknown[1:] else "was"
            self.warnings.append(_NOT_STORED.format(self._file, f"{columns} {verb}"))
        doubted: dict[int, set[str]] = {}
        if rows and not self._exact:
            held = {base["id"]: as_record(base) for base in self._sheet.bases if base}
            held |= {row.base["id"]: row.base | row.edits for row in rows if row.base}
            doubted = values_a_file_may_predate(self._change.connection, self._file, held)
        for row in rows:
            if row.base:
                self._merge_edited(row, doubted.get(row.base["id"], set()))
        self._merge_new([row for row in rows if not row.base])
        if self._exact:
            self._merge_missing(remove_missing)
            if not rows:
                self._warn_of_other_catalog()

    def _warn_of_other_catalog(self) -> None:
        """An unedited workbook may have been sent to pass on the work of another catalog."""
        unlike = 0
        for base in filter(None, self._sheet.bases):
            ours = self._ours.get((base["source"], base["row_key"]))
            shared = self._columns & base.keys() & ours.keys() if ours else ()
            unlike += ours is None or any(base[name] != ours[name] for name in shared)
        if unlike:
            self.warnings.append(
                f"{self._file} differs from this catalog in {count_of(unlike, 'record')}, but only "
                "cells that were edited in the sheet are taken. For what a colleague changed in "
                "their catalog, `rupturedb pull` their full export (.json)."
            )

    def _merge_edited(self, row: SheetRow, doubted: set[str]) -> None:
        theirs = row.base | row.edits
        ours = self._ours.get((row.base["source"], row.base["row_key"]))
        if ours is None:
            edits = [f"{n} {v}" for n, v in row.edits.items() if v != row.base.get(n)]
            why = "the catalog has removed it, and the sheet edits it"
            if edits and self._takes_row(label(theirs), "removed", first_few(edits, 3), why):
                row.cells = {name: theirs[name] for name in ("source", "row_key", "event")}
                self.writer.additions.append((row, self._values(theirs)))
            return
        why = "both changed it"
        if not self._exact:
            why = "the catalog has changed it, and the file may be from before that"
        self._merge_values(row.base | dict.fromkeys(doubted, NO_BASE), ours, theirs, row, why)

    def _merge_values(self, base: Row, ours: Row, theirs: Row, row: SheetRow, why: str) -> None:
        edited = {name for each in row.edits for name in self._groups[group_of(each)]}
        now = as_record(ours)
        base, we, they = (
            {n: value for n, value in each.items() if n in edited and value != DEFAULTS.get(n)}
            for each in (base, now, theirs)
        )
        values: Row = {}
        for each in differences(base.get, we, they):
            side = each.changed_by or self._referee.settle(
                value_conflict("record", label(now), each, (base, we, they), why)
            )
            if side == "theirs":
                values |= {name: they.get(name, DEFAULTS.get(name)) for name in each.columns}
        if values:
            self.writer.updates.append((now, values))

    def _takes_row(self, name: str, ours: str, theirs: str, why: str) -> bool:
        conflict = Conflict("record", name, None, None, ours, theirs, why)
        return self._referee.settle(conflict) == "theirs"

    def _values(self, row: Row) -> Row:
        return known({name: value for name, value in row.items() if name in self._columns})

    def _merge_new(self, rows: list[SheetRow]) -> None:
        """A row that an earlier `apply` of this sheet added is not added again."""
        in_sheet = {(row["source"], row["row_key"]) for row in self._sheet.bases if row}
        in_sheet |= {(row["source"], row["row_key"]) for row in self._sheet.missing if self._exact}
        others = defaultdict(list)
        for key, ours in self._ours.items() if rows else ():
            if key not in in_sheet:
                others[ours["source"], ours["name"], ours.get("date")].append(ours)
        removed = self._removed_keys() if rows and not self._exact else set()
        events = events_by_key(self._change.connection) if rows else {}
        for row in rows:
            source = row.cells["source"] = row.cells.get("source", self._source)
            if not row.edits.get("name"):
                found = events.get(row.cells["event"])
                event = row_by_id(self._change.connection, "event", found[0]) if found else {}
                row.edits["name"] = event.get("name", row.cells["event"])
            key = source, row.cells.get("row_key", "")
            twins = [] if key[1] else others[source, row.edits["name"], iso_date(row.edits)]
            if same := self._ours.get(key) or (twins and twins.pop(0)):
                self._merge_values({}, same, row.edits, row, "both added it")
            elif key not in removed or self._takes_row(
                ":".join(key), "removed", "kept", "the file may be from before its removal"
            ):
                self.writer.additions.append((row, self._values(row.edits)))

    def _removed_keys(self) -> set[tuple[str, str]]:
        connection = self._change.connection
        sources = dict(driver(connection).execute("SELECT id, key FROM source"))
        gone = [
            (entry.table, image(entry.before))
            for entry in read_entries(connection, "after IS NULL AND table_name != 'measurement'")
        ]
        sources |= {row["id"]: row["key"] for table, row in gone if table == "source"}
        records = (row for table, row in gone if table == "record")
        return {(sources.get(row["source_id"], ""), row["row_key"]) for row in records}

    def _merge_missing(self, remove: bool) -> None:
        pairs = ((r, self._ours.get((r["source"], r["row_key"]))) for r in self._sheet.missing)
        missing = [(as_record(base), as_record(ours)) for base, ours in pairs if ours]
        if missing and not remove:
            self.warnings.append(
                f"Kept {count_of(len(missing), 'record')} that the sheet no longer has "
                f"(--remove-missing removes them): "
                f"{first_few([label(ours) for _, ours in missing], _MOST_NAMED)}."
            )
        for base, ours in missing if remove else ():
            was, now = self._values(base), self._values(ours)
            edits = [f"{n} {now.get(n)}" for n in now | was if now.get(n) != was.get(n)]
            why = "the catalog has edited it, and the sheet removes it"
            if not edits or self._takes_row(label(ours), first_few(edits, 3), "removed", why):
                self.writer.removals.append(ours)
