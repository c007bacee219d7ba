"""Read files of records into checked rows, without touching the catalog."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, groupby, repeat
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import to_json

from rupturedb.catalog.common.arrays import Flags
from rupturedb.catalog.common.errors import InputError, first_few
from rupturedb.catalog.events.index import MENTIONED, Mention, tuples
from rupturedb.catalog.events.names import UNNAMED, looks_like_key
from rupturedb.catalog.importing.arrays import Columns, as_python, fill, known, objects
from rupturedb.catalog.importing.formats.format import OpenedFile
from rupturedb.catalog.importing.formats.own_export import recognise_rows
from rupturedb.catalog.importing.formats.table import AGENCIES, FILE_FIELDS
from rupturedb.catalog.importing.headings import EXACT
from rupturedb.catalog.importing.mapping import REJECTED_BECAUSE
from rupturedb.catalog.importing.origins import DATE_COLUMNS
from rupturedb.catalog.importing.own_columns import OwnSetting
from rupturedb.catalog.importing.planning import plan_file
from rupturedb.catalog.importing.records.validation import (
    DEFAULTS,
    apply_defaults,
    read_pairs,
    report_findings,
)
from rupturedb.catalog.importing.request import ImportRequest
from rupturedb.catalog.importing.values import read_values
from rupturedb.catalog.reading.cells import raise_problems
from rupturedb.catalog.reading.codes import is_other_event
from rupturedb.catalog.reading.limits import MAX_RECORDS
from rupturedb.catalog.reading.numbers import is_missing
from rupturedb.catalog.reading.options import Choice, Problem
from rupturedb.catalog.reading.table import CHUNK_ROWS, SUMMARY_WORD
from rupturedb.catalog.store.database import Row
from rupturedb.catalog.store.user_fields import Value
from rupturedb.catalog.store.views import OwnField

# So many rows of one earthquake with one magnitude are points along its rupture.
_POINTS_OF_ONE_RUPTURE = 10
_REPEAT = "Remove the row if it is a repeat; clear its row_key and event if it is a new record."


@dataclass(frozen=True, eq=False)
class Origin:
    """The file that a row is from."""

    path: str
    headings: frozenset[str]
    # The record columns that the file has, blank or not.
    supplies: frozenset[str]
    # Those of them that state something. A default counts as a blank.
    columns: Columns
    distinct: bool
    # It holds rows that an earlier import left out, and so only adds to its source.
    is_rejects: bool = False
    # It was exported with the curators' edits in it, so a value that differs is meant.
    is_export: bool = False
    # The user's own fields that it fills, each with its keys in the row as printed.
    own: tuple[tuple[OwnField, tuple[str, ...]], ...] = ()


class Identifier(NamedTuple):
    """What an agency, one of `AGENCIES`, calls an earthquake."""

    agency: str
    identifier: str


@dataclass(slots=True, eq=False)
class FileRow:
    """One row. `index` is its place in the columns of its `origin`."""

    origin: Origin
    index: int
    number: int
    printed: str
    row_key: str | None
    event_key: str | None
    identifiers: tuple[Identifier, ...]
    # In the order of `Origin.own`.
    own: tuple[Value, ...]
    _values: Row | None = None

    @property
    def values(self) -> Row:
        """Without nulls and defaults. Made on demand, as new rows are stored by column."""
        if self._values is None:
            self._values = {
                name: value
                for name, column in self.origin.columns.items()
                # NaN alone is unequal to itself.
                if (value := column.item(self.index)) is not None and value == value
            }
        return self._values

    @property
    def place(self) -> str:
        return f"{self.origin.path}, row {self.number}" if self.number else self.origin.path


def by_column(rows: Iterable[FileRow], names: Iterable[str]) -> dict[str, list[Any]]:
    """The rows' values of these fields, with None for a blank."""
    found: dict[str, list[Any]] = {name: [] for name in names}
    for origin, own in groupby(rows, attrgetter("origin")):
        indexes = np.array([row.index for row in own])
        for name, values in found.items():
            column = origin.columns.get(name)
            values += [None] * len(indexes) if column is None else as_python(column[indexes])
    return found


def row_mentions(rows: Sequence[FileRow]) -> list[Mention]:
    """What each row says that could identify its earthquake."""
    others = (map(attrgetter(n), rows) for n in ("event_key", "origin.distinct", "identifiers"))
    return tuples(Mention, *by_column(rows, MENTIONED).values(), *others)


def read_rows(
    files: Sequence[OpenedFile], request: ImportRequest, event_names: Mapping[str, str]
) -> tuple[list[FileRow], list[str]]:
    """The rows of all the files, and warnings; or one error that names every fault in them."""
    options = files[0].table.options
    own = request.own.settings(request.settings, options) if request.own else {}
    built_in = {name: text for name, text in request.settings.items() if name not in own}
    settings, _, constants = read_pairs(built_in, options)
    settings.raise_problems()
    readers = [_Reader(file, request, constants, event_names) for file in files]
    raise_problems([reader.cells for reader in readers])
    rows = [row for reader in readers for row in reader.rows(own)]
    _refuse_repeated_keys(rows)
    return rows, [warning for reader in readers for warning in reader.cells.warnings]


class _Reader:
    def __init__(
        self, file: OpenedFile, request: ImportRequest, constants: Columns, keys: Mapping[str, str]
    ) -> None:
        self._format = file.format
        self._request = request
        table = file.table.read(progress=request.progress)
        if len(table) > MAX_RECORDS:
            raise InputError(
                f"{table.path} has more than the limit of {MAX_RECORDS:,} records. Split it."
            )
        self._reading = reading = plan_file(file, table, request)
        self._plan, self.cells = reading.plan, reading.cells
        cells = self.cells
        self._columns = reading.values = columns = read_values(cells, self._plan)
        reading.own_values = {i: each.values(cells, i) for i, each in reading.own_columns.items()}
        self._doubt_columns_that_fail_throughout()
        self._distinct = self._format.distinct
        self._skipped = self._format.adjust(cells, columns)
        self._skip_other_events()
        assumable = np.ones(len(table), dtype=bool)
        if self._format.verbatim and "row_key" in columns:
            self._skipped |= recognise_rows(
                cells, columns, request.source, request.stored_records()
            )
            assumable = ~known(columns["row_key"])
        self._apply_settings(constants)
        self._settle_names(keys)
        self._skip_totals(assumable)
        apply_defaults(cells, self._plan, columns, assumable & ~self._skipped)
        report_findings(cells, self._plan, columns)
        if request.kind is None and "row_key" not in columns:
            self._refuse_point_measurements()
        self._refuse_repeated_keys()
        left_out = set(table.row_numbers[self._skipped].tolist()) - {0}
        # Of a row that cannot be read as a whole, nothing more is said.
        unread = {each.row_number: each for each in table.problems if each.column is None}
        cells.problems = [
            each
            for each in cells.problems
            if each.row_number not in left_out and unread.get(each.row_number, each) is each
        ]
        if request.skip_bad_rows:
            self._skipped |= reading.set_bad_rows_aside()

    def rows(self, settings: Mapping[str, OwnSetting]) -> Iterator[FileRow]:
        table, columns = self.cells.table, dict(self._columns)
        blank = objects([None] * len(table))
        row_keys, event_keys = (columns.pop(name, blank).tolist() for name in ("row_key", "event"))
        identifiers = _identifiers(columns, len(table))
        columns = {name: column for name, column in columns.items() if name not in FILE_FIELDS}
        headings = _distinct_headings(table.headers)
        texts = {heading: table.columns[index] for index, heading in enumerate(headings)}
        texts.pop(REJECTED_BECAUSE, None)
        for name, text in self._request.settings.items():
            texts[f"--set {name}"] = objects([text] * len(table))
        own = self._own_fields(headings, settings)
        stated = {
            name: np.where(column == DEFAULTS[name], blank, column) if name in DEFAULTS else column
            for name, column in columns.items()
            if name == "name" or known(column[:1]).any() or known(column).any()
        }
        origin = Origin(
            str(table.path),
            frozenset(texts),
            frozenset(columns),
            stated,
            self._distinct,
            self._reading.is_rejects,
            self._format.verbatim,
            tuple((field, keys) for field, (keys, _) in own.items()),
        )
        numbers, printed = table.row_numbers.tolist(), _as_printed(texts, len(table))
        parts = repeat(origin), range(len(table)), numbers, printed, row_keys, event_keys
        own_values = zip(*(each for _, each in own.values()), strict=True) if own else repeat(())
        return compress(map(FileRow, *parts, identifiers, own_values), (~self._skipped).tolist())

    def _own_fields(
        self, headings: Sequence[str], settings: Mapping[str, OwnSetting]
    ) -> dict[OwnField, tuple[tuple[str, ...], list[Value]]]:
        """Each field's keys in the row as printed, and its values. --set fills the blanks."""
        reading, blanks = self._reading, [None] * len(self.cells.table)
        own: dict[OwnField, tuple[tuple[str, ...], list[Value]]] = {
            each.field: ((headings[index],), reading.own_values[index])
            for index, each in reading.own_columns.items()
        }
        for name, (field, value) in settings.items():
            keys, values = own.get(field, ((), blanks))
            own[field] = (*keys, f"--set {name}"), [value if v is None else v for v in values]
        return own

    def _skip_other_events(self) -> None:
        if "event_type" in self._columns:
            kinds = self._columns["event_type"].tolist()
            others = sorted(kind for kind in set(kinds) if kind and is_other_event(kind))
            rows = [row for row, kind in enumerate(kinds) if kind in others]
            self._skipped[rows] = True
            why = f"skipped, as its type is not earthquake ({first_few(others, 5)})."
            self.cells.warn(rows, None, why)

    def _refuse_repeated_keys(self) -> None:
        first: dict[str, int] = {}
        numbers = self.cells.table.row_numbers
        for row, key in enumerate(self._columns.get("row_key", ())):
            if key and not self._skipped[row] and first.setdefault(key, row) != row:
                why = f"has the row_key {key!r}, as row {numbers[first[key]]} does. {_REPEAT}"
                self.cells.refuse([row], None, why)

    def _doubt_columns_that_fail_throughout(self) -> None:
        cells = self.cells
        faults = Counter(
            each.column for each in cells.problems if each.value and not each.is_ambiguous
        )
        for index, meaning in self._plan.used.items():
            if faults[index] == len(cells.table) > 0 and meaning.strength < EXACT:
                heading = cells.table.headers[index]
                choice = Choice("mapping", "ignore", heading)
                why = f"was read as {meaning.field}. If it is not, add {choice}."
                if meaning.field == "magnitude_type":
                    # Without the column, every magnitude would be taken as Mw.
                    why = f"{why[:-1]} --set magnitude_type=M, for a scale that is not known."
                cells.problems.append(Problem(0, index, None, why))

    def _apply_settings(self, constants: Columns) -> None:
        """--set fills blanks. A range or a day goes only where its value or year goes."""
        size = len(self.cells.table)
        had = {name: known(column) for name, column in self._columns.items()}
        for name, constant in constants.items():
            leader = (
                "year" if name in DATE_COLUMNS else name.removesuffix("_min").removesuffix("_max")
            )
            kept = had.get(leader if leader in constants else name, np.zeros(size, dtype=bool))
            if known(constant)[0]:
                fill(self._columns, name, np.repeat(constant, size), ~kept)
                if name == leader:
                    own = np.flatnonzero(self._columns[name] != constant[0])
                    self.cells.warn(own, None, f"kept its own {name}; --set fills only blanks.")

    def _settle_names(self, keys: Mapping[str, str]) -> None:
        """An `event` cell is a key if it looks like one, and else the earthquake's name."""
        columns, size = self._columns, len(self.cells.table)
        if "event" in columns:
            cells = columns["event"]
            is_key = np.array(
                [
                    bool(cell) and (self._format.verbatim or cell in keys or looks_like_key(cell))
                    for cell in cells
                ],
                dtype=bool,
            )
            if "name" in columns and (known(cells) & ~is_key & known(columns["name"])).any():
                heading = self.cells.table.headers[self._plan.column_of("event") or 0]
                self.cells.warnings.append(
                    f"{self.cells.file}: {heading!r} was not used where it holds no event key "
                    "and the row has a name."
                )
            fill(columns, "name", objects([keys.get(cell, cell) for cell in cells]))
            columns["event"] = np.where(is_key, cells, objects([None] * size))
        if self._request.event:
            if len(set(columns.get("name", ())) - {None}) > 1:
                raise InputError(
                    f"{self.cells.file} names several earthquakes, so --event cannot apply to it. "
                    "Import it without --event, or give it an `event` column of keys."
                )
            fill(columns, "event", objects([self._request.event] * size))
            fill(columns, "name", objects([keys[self._request.event]] * size))
        if "name" not in columns and "year" in columns:
            if not self._format.distinct:
                self.cells.warnings.append(
                    f"{self.cells.file} has no column of names, so its earthquakes go by their "
                    "region, or as Unnamed. If it has one, add --map COLUMN=name."
                )
            # As it is typed, and not respelled, since a revised file is paired by the name.
            if (region := self._plan.column_of("region")) is not None:
                columns["name"] = objects(self.cells.texts(region))
            fill(columns, "name", columns.get("region", objects([None] * size)))
            fill(columns, "name", objects([UNNAMED] * size))
            self._distinct = True
        if "name" not in columns:
            raise InputError(
                f"{self.cells.file} has no column that names or dates its earthquakes. Its "
                f"headings: {', '.join(map(repr, self.cells.table.headers[:30]))[:600]}. Add --map "
                "COLUMN=name; for slip measured along one rupture, add --kind measurements. If the "
                "headings look wrong, see --separator and --encoding."
            )
        column = self._plan.column_of("name")
        nameless = np.flatnonzero(~known(columns["name"]))
        self.cells.refuse(nameless, None, "has no name. Give each row its earthquake's name.")
        self._refuse_rows_without_values(column)

    def _skip_totals(self, rows: Flags) -> None:
        names, firsts = self._columns["name"], self.cells.table.columns[0]
        undated = rows & ~known(self._columns["year"]) if "year" in self._columns else rows
        totals = [
            row
            for row in np.flatnonzero(undated).tolist()
            if SUMMARY_WORD.fullmatch(names[row] or "") or SUMMARY_WORD.fullmatch(firsts[row])
        ]
        self._skipped[totals] = True
        self.cells.warn(totals, None, "skipped as a total or a mean, since it has no date.")

    def _refuse_rows_without_values(self, name_column: int | None) -> None:
        table = self.cells.table
        if name_column is not None and len(table.headers) > 1:
            others = [column != "" for i, column in table.columns.items() if i != name_column]
            bare: Flags = ~np.any(others, axis=0)
            why = "stands alone in its row. If it is a subheading or a note, delete the row."
            self.cells.refuse(np.flatnonzero(bare), name_column, why)

    def _refuse_point_measurements(self) -> None:
        names = set(self._columns["name"].tolist())
        if self._format.distinct or len(names) > 0.6 * len(self.cells.table):
            return
        identity = ("name", "year", "month", "day", "time", "magnitude")
        parts = [as_python(self._columns[name]) for name in identity if name in self._columns]
        counts = Counter(zip(*parts, strict=True))
        crowded = sum(count for count in counts.values() if count >= _POINTS_OF_ONE_RUPTURE)
        if 2 * crowded > len(self.cells.table):
            ((name, *_), count), *_ = counts.most_common(1)
            raise InputError(
                f"{self.cells.file} has {count:,} rows for {name!r}, so it looks like measurements "
                "along a rupture, not one row for each earthquake. Add --kind measurements, or "
                "--kind records if each row is a record."
            )


def _identifiers(columns: Columns, size: int) -> list[tuple[Identifier, ...]]:
    found: list[tuple[Identifier, ...]] = [()] * size
    for agency in AGENCIES:
        for row, text in enumerate(columns.get(f"{agency}_id", ())):
            if text and not is_missing(text):
                found[row] += (Identifier(agency, text),)
    return found


def _as_printed(texts: Columns, size: int) -> Iterator[str]:
    """Each row's filled cells as a JSON object. By column, since few need any escaping."""
    for start in range(0, size, CHUNK_ROWS):
        pieces: list[Iterable[str]] = []
        # What closes the cell before goes with the next heading, so that there is less to join.
        closing = "{"
        for heading, column in texts.items():
            cells, key = column[start : start + CHUNK_ROWS].tolist(), f',"{_escaped(heading)}":"'
            if len(_escaped(joined := "".join(cells))) > len(joined):
                cells = list(map(_escaped, cells))
            if all(cells):
                pieces += repeat(closing + key), cells
                closing = '"'
            else:
                pieces += repeat(closing), [cell and f'{key}{cell}"' for cell in cells]
                closing = ""
        lines = map("".join, zip(*pieces, repeat(closing + "}")))
        yield from [line.replace("{,", "{", 1) if line[1] == "," else line for line in lines]


def _escaped(text: str) -> str:
    return to_json(text).decode()[1:-1]


def _distinct_headings(headers: Sequence[str]) -> list[str]:
    return [
        heading if heading and heading not in headers[:index] else f"{heading}#{index + 1}"
        for index, heading in enumerate(headers)
    ]


def _refuse_repeated_keys(rows: list[FileRow]) -> None:
    first: dict[str, FileRow] = {}
    repeats = [
        f"{row.place}: the row_key {row.row_key!r} is that of {first[row.row_key].place}. {_REPEAT}"
        for row in rows
        if row.row_key and first.setdefault(row.row_key, row) is not row
    ]
    if repeats:
        raise InputError(first_few(repeats, 20, "\n"))
