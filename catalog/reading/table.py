"""A text table or a sheet as columns of text, with title, blank and note rows set aside."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.reading import limits
from rupturedb.catalog.reading.header import (
    LEADING_ROWS,
    Knows,
    find_header,
    has_row_names,
    is_row_of_units,
    starts_as_number,
    visible,
)
from rupturedb.catalog.reading.options import (
    AUTOMATIC,
    Problem,
    ReadOptions,
    describe,
    list_rows,
    option,
)
from rupturedb.catalog.reading.signatures import workbook_kind
from rupturedb.catalog.reading.text import DelimitedFile

Progress = Callable[[int, int], None]
# So few that their cells, as Python's strings, stay in the processor's cache.
CHUNK_ROWS = 256
SUMMARY_WORD = re.compile(r"(?:grand )?(?:total|sum|mean|average|median|count)s?:?", re.I)
# Blank, a comment, or the end of a rule or of a unit.
_ODD_FIRST_CELL = re.compile(r"\0(?:\s*\0|[#\ufeff]|(?<=[-–—=\])]\0))")


class _Rows(Protocol):
    warnings: list[str]

    @property
    def separator(self) -> str | None: ...

    def rows(self, progress: Progress | None = None) -> Iterator[list[str]]: ...


@dataclass(frozen=True)
class TextTable:
    """The cells of a table, all as text. Columns go by index, since headings can repeat."""

    path: Path
    headers: tuple[str, ...]
    row_numbers: NDArray[np.int64]
    # NumPy's strings take 16 bytes for a short cell; Python's take 60.
    columns: Mapping[int, NDArray[Any]]
    options: ReadOptions = AUTOMATIC
    # None for a workbook, whose numbers have no decimal mark of their own.
    separator: str | None = ","
    warnings: tuple[str, ...] = ()
    # Rows that cannot be read; `Cells` reports them with the bad cells.
    problems: tuple[Problem, ...] = field(default=(), repr=False)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def column(self, index: int) -> list[str]:
        """The cells of one column, trimmed."""
        cells: list[str] = self.columns[index].tolist()
        return cells


def table_from_rows(
    path: Path, rows: Sequence[Mapping[str, str]], options: ReadOptions = AUTOMATIC
) -> TextTable:
    """A table of cells that did not come from a table file. Its rows have no numbers."""
    headers = tuple(dict.fromkeys(heading for row in rows for heading in row))
    columns = {
        index: np.array([row.get(heading, "").strip() for row in rows], dtype=StringDType())
        for index, heading in enumerate(headers)
    }
    return TextTable(path, headers, np.zeros(len(rows), dtype=np.int64), columns, options)


class TableFile:
    """A table whose header has been found, and whose rows are still to be read."""

    def __init__(self, path: Path, options: ReadOptions, source: _Rows, knows: Knows | None):
        self.path = path
        self.options = options
        self._source = source
        self._warnings = list(source.warnings)
        leading = list(islice(source.rows(), LEADING_ROWS))
        if not any(visible(cell) for row in leading for cell in row):
            raise InputError(f"{path} is empty. It needs a row of headings and a row of values.")
        if max(map(len, leading)) > limits.MAX_COLUMNS:
            raise InputError(f"{path} has more than the limit of {limits.MAX_COLUMNS:,} columns.")
        index = find_header(leading, knows)
        self._header_cells = [cell.strip() for cell in leading[index]]
        headers = [" ".join(visible(cell).split()) for cell in leading[index]]
        if source.separator == " " and not headers[-1]:
            headers.pop()
        if source.separator and has_row_names(headers, leading[index + 1 :]):
            headers.insert(0, "")
            self._header_cells.insert(0, "")
        self._rows_before = index + 1
        if index + 1 < len(leading) and is_row_of_units(leading[index + 1]):
            self._rows_before += 1
            for position, cell in enumerate(leading[index + 1][: len(headers)]):
                if unit := visible(cell).strip("()[]-"):
                    headers[position] += f" ({unit})"
        self.headers = tuple(headers)
        above = ("".join(map(visible, row)) for row in leading[:index])
        if titles := [n for n, text in enumerate(above, 1) if text and text[0] != "#"]:
            self._warnings.append(f"{path}: skipped {list_rows(titles)} above the headings.")

    def read(
        self, keep: Iterable[int] | None = None, progress: Progress | None = None
    ) -> TextTable:
        """The rows, with only the columns whose indexes are in `keep`."""
        kept = sorted(set(range(len(self.headers)) if keep is None else keep))
        shape = _RowShapes(self)
        rows = islice(self._source.rows(progress), self._rows_before, None)
        pieces: list[list[NDArray[Any]]] = [[] for _ in kept]
        while chunk := list(islice(rows, CHUNK_ROWS)):
            before = len(shape.numbers)
            columns = shape.data_columns(chunk)
            for piece, index in zip(pieces, kept if columns else (), strict=False):
                piece.append(self._packed(columns[index], shape.numbers[before:]))
        problems = shape.problems()
        if not shape.numbers and not problems:
            raise InputError(f"{self.path} has headings but no rows of values under them.")
        for (number, index), why in getattr(self._source, "broken_cells", {}).items():
            if index in kept and number > self._rows_before:
                problems.append(Problem(number, index, None, why))
        if not shape.numbers:
            raise InputError("\n  ".join(describe(str(self.path), self.headers, problems)))
        empty = [np.array([], dtype=StringDType())]
        return TextTable(
            self.path,
            self.headers,
            np.array(shape.numbers, dtype=np.int64),
            {index: np.concatenate(pieces.pop(0) or empty) for index in kept},
            self.options,
            self._source.separator,
            (*self._warnings, *shape.warnings()),
            tuple(problems),
        )

    def rows_as_written(self, numbers: Collection[int]) -> dict[int, list[str]]:
        """Whole rows by their numbers. A broken cell gets a mark, in place of its false value."""
        rows = {n: row for n, row in enumerate(self._source.rows(), 1) if n in numbers}
        for number, index in getattr(self._source, "broken_cells", {}):
            if index < len(rows.get(number, ())):
                rows[number][index] = "#VALUE!"
        return rows

    def _packed(self, cells: Sequence[str], numbers: list[int]) -> NDArray[Any]:
        joined = "".join(cells)
        if len(joined) > limits.MAX_CELL_CHARACTERS:
            for number, cell in zip(numbers, cells, strict=True):
                if len(cell) > limits.MAX_CELL_CHARACTERS:
                    raise limits.cell_too_long(self.path, number)
        if "\0" in joined:
            number = next(n for n, cell in zip(numbers, cells, strict=True) if "\0" in cell)
            raise InputError(f"{self.path}, row {number} has binary data. Save the file again.")
        if "\r" in joined:
            cells = [re.sub(r"\r\n?", "\n", cell) for cell in cells]
        if not joined.isascii():
            cells = list(map(visible, cells))
        elif " " in joined or not joined.isprintable():
            cells = list(map(str.strip, cells))
        return np.array(cells, dtype=StringDType())


class ReadyTable(TableFile):
    """A file of another format, whose rows its own reader has made already."""

    def __init__(self, table: TextTable) -> None:
        self.path, self.options, self.headers = table.path, table.options, table.headers
        self._table = table

    def read(
        self, keep: Iterable[int] | None = None, progress: Progress | None = None
    ) -> TextTable:
        return self._table

    def rows_as_written(self, numbers: Collection[int]) -> dict[int, list[str]]:
        table = self._table
        return {
            number: [str(table.columns[index][row]) for index in range(len(self.headers))]
            for row, number in enumerate(table.row_numbers.tolist())
            if number in numbers
        }


class _RowShapes:
    """Tells rows of values from the rest, and notices rows whose cells may have shifted."""

    def __init__(self, file: TableFile) -> None:
        self._file = file
        self._width = len(file.headers)
        self.numbers: list[int] = []
        self._notes: list[int] = []
        self._lone: list[tuple[int, list[str]]] = []
        self._uneven: dict[int, int] = {}
        self._overflowing: list[Problem] = []
        self._writes_trailing_blanks = False
        self._last_number = file._rows_before

    def data_columns(self, rows: list[list[str]]) -> list[tuple[str, ...]]:
        """The next rows of the file, by column, less those that hold no values."""
        numbers = range(self._last_number + 1, self._last_number + 1 + len(rows))
        self._last_number = numbers[-1]
        if numbers[-1] > limits.MAX_ROWS:
            raise limits.too_many_rows(self._file.path)
        if not self._lone and set(map(len, rows)) == {self._width}:
            columns = list(zip(*rows, strict=True))
            if self._are_ordinary(*columns[:2]):
                self._writes_trailing_blanks |= not all(columns[-1])
                self.numbers += numbers
                return columns
        return list(zip(*self._data_rows(zip(numbers, rows, strict=True)), strict=False))

    def _are_ordinary(self, firsts: Sequence[str], seconds: Sequence[str] = ("",)) -> bool:
        """By their first two cells. Most rows pass this, which is far cheaper than the rest."""
        return (
            all(map(str.strip, seconds))
            and self._file._header_cells[0] not in firsts
            and not _ODD_FIRST_CELL.search("\0".join(["", *firsts, ""]))
        )

    def _data_rows(self, rows: Iterable[tuple[int, list[str]]]) -> Iterator[list[str]]:
        """The rows of values, each at least as wide as the header."""
        width = self._width
        for number, row in rows:
            if len(row) != width or not self._are_ordinary(row[:1], row[1:2] or [""]):
                if not self._holds_values(number, row):
                    continue
                if len(row) != width:
                    self._uneven[number] = len(row)
                    row = row + [""] * (width - len(row))
            if not row[-1] and number not in self._uneven:
                self._writes_trailing_blanks = True
            if self._lone:
                yield from self._release_lone_rows()
            self.numbers.append(number)
            yield row

    def _holds_values(self, number: int, row: list[str]) -> bool:
        cells = list(map(visible, row))
        filled = [cell for cell in cells if cell]
        # A row of dashes is a rule, or the units of columns that have none.
        if not "".join(filled).strip("-–—=[]()") or cells == list(
            map(visible, self._file._header_cells)
        ):
            return False
        is_comment = cells[0].startswith("#") and (len(row) != self._width or len(filled) == 1)
        is_lone_text = len(filled) == 1 and self._width > 2 and not starts_as_number(filled[0])
        if is_comment:
            self._notes.append(number)
        elif any(cells[self._width :]):
            why = (
                f"has {len(row)} cells under {self._width} headings. Put text that holds "
                f"{self._file._source.separator!r} in double quotes, or see {option('separator')}."
            )
            self._overflowing.append(Problem(number, None, None, why))
        elif is_lone_text or (SUMMARY_WORD.fullmatch(filled[0]) and len(row) == self._width):
            self._lone.append((number, row + [""] * (self._width - len(row))))
        else:
            return True
        return False

    def _release_lone_rows(self) -> Iterator[list[str]]:
        """One cell of text, or a total, is a footnote only after the last row of values."""
        lone, self._lone = self._lone, []
        for number, row in lone:
            self.numbers.append(number)
            yield row

    def _short_rows_are_faults(self) -> bool:
        return self._writes_trailing_blanks or self._file._source.separator == " "

    def problems(self) -> list[Problem]:
        why = (
            "has {} cells under {} headings, so its values may stand in the wrong columns. "
            "Add a separator for each empty cell."
        )
        return self._overflowing + [
            Problem(number, None, None, why.format(count, self._width))
            for number, count in self._uneven.items()
            if count < self._width and self._short_rows_are_faults()
        ]

    def warnings(self) -> Iterator[str]:
        path = self._file.path
        if notes := sorted(self._notes + [number for number, _ in self._lone]):
            yield f"{path}: skipped {list_rows(notes)} as notes or totals."
        counts = Counter(self._uneven.values())
        all_end_in_a_separator = counts[self._width + 1] == len(self.numbers)
        if counts and not all_end_in_a_separator:
            yield (
                f"{path}: the number of cells in {list_rows(list(self._uneven))} is not that of "
                "the headings. They were read from the left; check that no value has shifted."
            )


def open_table(
    path: str | Path, options: ReadOptions = AUTOMATIC, *, knows: Knows | None = None
) -> TableFile:
    """Find the header of a table. `knows(heading)` helps to tell it from title rows."""
    file = limits.checked_file(path, limits.MAX_TABLE_BYTES)
    if kind := workbook_kind(file):
        from rupturedb.catalog.reading.workbook import WorkbookSheet

        return TableFile(file, options, WorkbookSheet(file, kind, options.sheet, knows), knows)
    return TableFile(file, options, DelimitedFile(file, options, knows), knows)
