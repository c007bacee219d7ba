"""Whole columns of a table as numbers, dates and codes. Each distinct cell is parsed once."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from pydantic_core import SchemaValidator

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.output import unprotect
from rupturedb.catalog.reading.dates import Date, parse_dates
from rupturedb.catalog.reading.numbers import (
    EITHER_MARK,
    MISSING_NUMBERS,
    Amount,
    conversion_factor,
    decimal_marks_shown,
    is_missing,
    not_a_number,
    parse_amount,
    parse_unit,
    tidy,
)
from rupturedb.catalog.reading.options import (
    Ambiguous,
    DateOrder,
    DecimalMark,
    Problem,
    describe,
    list_rows,
    option,
)
from rupturedb.catalog.reading.table import CHUNK_ROWS, TextTable

T = TypeVar("T")

_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,2})?")
_ONLY_PLAIN_CHARACTERS = re.compile(r"[-0-9.eE+]*")
# The same values as `float` gives, in a third of its time.
_parse_floats = SchemaValidator({"type": "list", "items_schema": {"type": "float"}}).validate_python
NOT_ONE_NUMBER = "is a range or a bound, but this column takes one number."
FOOTNOTE = re.compile(r"(?<=[\d)]) ?[*†‡§]{1,4}$")
_FIRST_CELLS = 50
_NUMERIC_CELL = re.compile(r"-?\d+[.,]\d+")


class Ranges(NamedTuple):
    """A column's preferred values and the ends of their ranges; NaN where there is none."""

    value: Floats
    low: Floats
    high: Floats


class Cells:
    """Parses columns and collects every bad cell. The number columns settle the decimal mark."""

    def __init__(self, table: TextTable, number_columns: Iterable[int] = ()) -> None:
        self.table = table
        self.warnings = list(table.warnings)
        self.problems = list(table.problems)
        self._number_columns = list(number_columns)
        # Cells that are not from a file have the empty path, and messages leave it out.
        self.file = str(table.path) if table.path.name else ""
        # The routine assumptions about each column, which are no warnings.
        self.notes: dict[int, list[str]] = {}
        # The zone of a time that states none, if the file's format does.
        self.time_zone = ""
        # For a column of numbers, the column that gives each row's unit.
        self.unit_columns: dict[int, int] = {}

    def texts(self, column: int) -> list[str | None]:
        """Text as it is: only an empty cell is missing."""
        cells = self.table.column(column)
        # Only a CSV file is protected against formulas.
        if self.table.separator is None or not self.file:
            return [cell or None for cell in cells]
        return [(unprotect(cell) if cell[0] == "'" else cell) if cell else None for cell in cells]

    def codes(self, column: int, parse: Callable[[str], T]) -> list[T | None]:
        """`parse` of each cell that is not missing. It raises `InputError` for a bad one."""
        cells = self.table.column(column)
        parsed = {cell: _attempt(parse, cell) for cell in set(cells) if not is_missing(cell)}
        return list(map(self._sound(column, cells, parsed).get, cells))

    def dates(self, column: int) -> list[Date | None]:
        """Dates, in one order of day and month for the whole column."""
        cells = self.table.column(column)
        return list(map(self._sound(column, cells, self.try_dates(column)).get, cells))

    def try_dates(self, column: int) -> dict[str, Date | InputError]:
        """The date or the fault of each distinct cell. No problem is noted."""
        cells, options = self.table.column(column), self.table.options
        order = options.date_order or _order_in_heading(self.table.headers[column])
        known = (cell for cell in dict.fromkeys(cells) if not is_missing(cell))
        return parse_dates(known, order, options.century)

    def numbers(
        self,
        column: int,
        unit: str | None = None,
        to: str | None = None,
        *,
        clean: Callable[[str], str] | None = None,
    ) -> Floats:
        """Single numbers, converted from the column's `unit`, or a cell's own, into `to`."""
        value, low, high = self.ranges(column, unit, to, clean=clean, _single=True)
        ranged = np.flatnonzero(~(np.isnan(low) & np.isnan(high)))
        self.refuse(ranged, column, NOT_ONE_NUMBER)
        return value

    def ranges(
        self,
        column: int,
        unit: str | None = None,
        to: str | None = None,
        *,
        clean: Callable[[str], str] | None = None,
        _single: bool = False,
    ) -> Ranges:
        """Numbers with their ranges, converted like `numbers`. `clean` edits each cell first."""
        try:
            factor = conversion_factor(unit, to) if unit and to else 1.0
        except InputError as error:
            self.problems.append(Problem(0, column, None, str(error)))
            factor = np.nan
        is_bare = factor == 1 and column not in self.unit_columns
        if is_bare and (plain := self._all_plain_numbers(column)) is not None:
            return Ranges(plain, *np.full((2, len(plain)), np.nan))
        cells = self.table.column(column)
        if column in self.unit_columns:
            units = self.table.column(self.unit_columns[column])
            cells = [
                cell if is_missing(cell) or is_missing(unit) else f"{cell} {unit}"
                for cell, unit in zip(cells, units, strict=True)
            ]
        distinct = list(dict.fromkeys(cells))
        amounts = np.full((3, len(distinct)), np.nan)
        others = self._read_plain_numbers(distinct, amounts[0])
        if factor != 1:
            amounts[0] = [tidy(value * factor) for value in amounts[0].tolist()]

        def parse(cell: str) -> Amount:
            cell = FOOTNOTE.sub("", cell)
            return self._amount(clean(cell) if clean else cell, factor, to)

        parsed = self._sound(
            column, cells, {distinct[place]: _attempt(parse, distinct[place]) for place in others}
        )
        for place in others:
            amounts[:, place] = parsed.get(distinct[place], Amount())[:3]
        if marked := {cell for cell in parsed if FOOTNOTE.search(cell)}:
            rows = [row for row, cell in enumerate(cells) if cell in marked]
            self.warn(rows, column, "read without its footnote mark. See what the footnote says.")
        if not _single and (middles := {cell for cell in parsed if parsed[cell].is_midpoint}):
            rows = [row for row, cell in enumerate(cells) if cell in middles]
            self.note(rows, column, "took the middle of a range as the preferred value.")
        if len(distinct) < len(cells):
            places = dict(zip(distinct, range(len(distinct)), strict=True))
            amounts = amounts[:, np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))]
        return Ranges(*amounts)

    def refuse(self, rows: Iterable[int], column: int | None, why: str) -> None:
        """Note a fault in rows, given by their positions in the table. `why` follows the value."""
        for row in rows:
            value = None if column is None else str(self.table.columns[column][row]) or None
            self.problems.append(Problem(int(self.table.row_numbers[row]), column, value, why))

    def warn(self, rows: Iterable[int], column: int | None, message: str) -> None:
        """Add one warning about rows, if there are any."""
        if numbers := self.table.row_numbers[list(rows)].tolist():
            heading = "" if column is None else self.table.headers[column]
            every = len(numbers) == len(self.table) > 1
            listed = list_rows(numbers) if numbers[0] else ""
            place = [self.file, "every row" if every else listed]
            place.append(f"column {heading!r}" if heading and self.file else heading)
            where = ", ".join(filter(None, place))
            self.warnings.append(f"{where}: {message}" if where else message)

    def note(self, rows: Iterable[int] | None, column: int | None, message: str) -> None:
        """Note a routine assumption about rows, or all. With no file's column, it is a warning."""
        numbers = self.table.row_numbers[slice(None) if rows is None else list(rows)]
        if column is None or not self.file:
            self.warn(range(len(numbers)) if rows is None else rows, column, message)
        elif len(numbers):
            some = f"{list_rows(numbers.tolist(), 3)}: " if len(numbers) < len(self.table) else ""
            self.notes.setdefault(column, []).append(some + message)

    def raise_problems(self) -> None:
        """Raise one `InputError` that names every problem, if there is any."""
        raise_problems([self])

    def _sound(
        self, column: int, cells: list[str], parsed: dict[str, T | InputError]
    ) -> dict[str, T]:
        """The cells that parsed. The others become problems."""
        bad = {cell: error for cell, error in parsed.items() if isinstance(error, InputError)}
        for row, cell in enumerate(cells if bad else ()):
            if error := bad.get(cell):
                problem = Problem(
                    int(self.table.row_numbers[row]), column, cell or None, str(error)
                )
                if isinstance(error, Ambiguous):
                    problem = problem._replace(is_ambiguous=True, choices=error.choices)
                self.problems.append(problem)
        return {cell: value for cell, value in parsed.items() if not isinstance(value, InputError)}

    def _all_plain_numbers(self, column: int) -> Floats | None:
        """The values, if every cell is blank or such as -7.25. That is most columns."""
        values = np.empty(len(self.table))
        for start in range(0, len(values), CHUNK_ROWS):
            cells = self.table.columns[column][start : start + CHUNK_ROWS].tolist()
            if not (self._reads_points and _ONLY_PLAIN_CHARACTERS.fullmatch("".join(cells))):
                return None
            try:
                filled = cells if all(cells) else [cell or "nan" for cell in cells]
                values[start : start + CHUNK_ROWS] = _parse_floats(filled)
            except ValueError:
                return None
        values[np.isin(values, MISSING_NUMBERS)] = np.nan
        return None if np.isinf(values).any() else values

    def _read_plain_numbers(self, cells: list[str], values: Floats) -> list[int]:
        """Fill in the cells that are plain numbers, and return the places of the others."""
        plain = [
            _is_plain(cell) and (self._reads_points or self._is_sure_without_a_mark(cell))
            for cell in cells
        ]
        values[:] = [float(cell) if ok else np.nan for cell, ok in zip(cells, plain, strict=True)]
        values[np.isin(values, MISSING_NUMBERS)] = np.nan
        return [place for place, ok in enumerate(plain) if not ok]

    def _is_sure_without_a_mark(self, cell: str) -> bool:
        # A workbook's number cells have a point, whatever its text cells have.
        if self.table.separator is None:
            return not EITHER_MARK.fullmatch(cell.lstrip("-"))
        return "." not in cell

    @cached_property
    def _reads_points(self) -> bool:
        return self._mark == "point" or (self._mark is None and self.table.separator is None)

    def _amount(self, cell: str, factor: float, to: str | None) -> Amount:
        amount = parse_amount(cell, self._mark, strict=self.table.options.decimal is not None)
        if amount.unit:
            unit = parse_unit(amount.unit)
            if not (unit and to):
                raise not_a_number(cell)
            factor = conversion_factor(unit, to)
        if factor == 1:
            return amount
        value, low, high = (tidy(number * factor) for number in amount[:3])
        return amount._replace(value=value, low=low, high=high)

    @cached_property
    def _mark(self) -> DecimalMark | None:
        table = self.table
        if table.options.decimal:
            return table.options.decimal
        cells = {cell for column in self._number_columns for cell in self._unsure_cells(column)}
        marks = decimal_marks_shown(cells)
        if not marks and table.separator is not None:
            for column in table.columns.keys() - self._number_columns:
                cells_of_column = set(table.column(column))
                marks |= decimal_marks_shown(filter(_NUMERIC_CELL.fullmatch, cells_of_column))
        if len(marks) > 1 and self.file:
            self.warnings.append(
                f"{self.file} has both decimal points and decimal commas; 7.5 and 7,5 were read "
                f"alike. {option('decimal')} allows only one."
            )
        if not marks and table.separator == "," and not any("," in cell for cell in cells):
            return "point"
        return marks.pop() if len(marks) == 1 else None

    def _unsure_cells(self, column: int) -> set[str]:
        """The cells that could show a decimal mark, less the many that would repeat the point."""
        cells = self.table.columns[column]
        if self.table.separator is None:
            return {cell for cell in set(cells.tolist()) if not _PLAIN.fullmatch(cell)}
        with_comma = set(cells[np.strings.find(cells, ",") >= 0].tolist())
        if "point" in decimal_marks_shown(first := set(cells[:_FIRST_CELLS].tolist())):
            return with_comma | first
        return with_comma | set(cells[np.strings.find(cells, ".") >= 0].tolist())


class BadCells(InputError):
    """The error that lists the problems of some `Cells`."""


def raise_problems(files: Sequence[Cells]) -> None:
    """Raise one `InputError` that names every problem of every file, if there is any."""
    lines = [
        line
        for cells in files
        for line in describe(cells.file, cells.table.headers, cells.problems)
    ]
    if len(lines) == 1:
        raise BadCells(lines[0])
    if lines:
        problems = [(cells, each) for cells in files for each in cells.problems]
        asked = {(cells, each.question) for cells, each in problems if each.choices}
        count = len(asked) + sum(not each.choices for _, each in problems)
        raise BadCells("\n  ".join([f"{count:,} problems; nothing was changed.", *lines]))


def _attempt(parse: Callable[[str], T], cell: str) -> T | InputError:
    try:
        return parse(cell)
    except InputError as error:
        return error.with_traceback(None)


def _is_plain(cell: str) -> bool:
    return len(cell) < 30 and bool(_PLAIN.fullmatch(cell))


def _order_in_heading(heading: str) -> DateOrder | None:
    """The order that a heading such as `Date (dd/mm/yyyy)` states."""
    if re.search(r"\bd+\W?m+\W?y+\b", heading, re.I):
        return "dmy"
    return "mdy" if re.search(r"\bm+\W?d+\W?y+\b", heading, re.I) else None
