"""The rows of one sheet of an xlsx, ods or xls workbook, as text."""

import datetime
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.reading import limits
from rupturedb.catalog.reading.header import LEADING_ROWS, Knows, find_header, header_score
from rupturedb.catalog.reading.markup import elements, refuse_inflation
from rupturedb.catalog.reading.numbers import number_as_text
from rupturedb.catalog.reading.options import Ambiguous, Choice, list_rows, option
from rupturedb.catalog.reading.sheets import Place, SheetFacts, ods_facts, xls_facts, xlsx_facts
from rupturedb.catalog.reading.signatures import WorkbookKind

# Of an export or a template: first the two that hold a table to import.
_OWN_SHEETS = ["records", "measurements", "sources", "help"]
_DAY_ZERO = datetime.datetime(1899, 12, 30)
_GREGORIAN_FROM = datetime.datetime(1582, 10, 15)
_EITHER_CALENDAR = (
    "is a date cell from before October 1582, which spreadsheet programs count in different "
    "calendars. Format the column as text, and type the date again."
)
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError, RuntimeError),
    *(ValueError, OverflowError, struct.error, CalamineError),
)


class WorkbookSheet:
    """The sheet that is named, else that of an export, else the only one with a table."""

    separator = None

    def __init__(
        self, path: Path, kind: WorkbookKind, wanted: str | None, knows: Knows | None
    ) -> None:
        self.path = limits.checked_file(path, limits.MAX_TEXT_BYTES)
        self.warnings: list[str] = []
        self.broken_cells: dict[Place, str] = {}
        try:
            with ExitStack() as stack:
                self._inspect = self._inspector(kind, stack)
                self._book = CalamineWorkbook.from_filelike(stack.enter_context(path.open("rb")))
                self._choose(wanted, knows)
        except BaseException as error:
            # calamine reports some damage as a Rust panic, which has no class to import.
            is_damage = isinstance(error, _DAMAGE) or type(error).__module__ == "pyo3_runtime"
            if isinstance(error, InputError) or not is_damage:
                raise
            raise InputError(
                f"{path} is damaged, has a password, or is not an {kind} workbook. Save it again "
                "as plain xlsx or CSV."
            ) from error
        del self._book, self._inspect

    def _inspector(self, kind: WorkbookKind, stack: ExitStack) -> Callable[[str], SheetFacts]:
        path = self.path
        if kind == "xls":
            return lambda name: xls_facts(path.read_bytes(), list(self._sheets()).index(name))
        archive = stack.enter_context(zipfile.ZipFile(path))
        refuse_inflation(path, archive)
        if kind == "xlsx":
            if "xl/sharedStrings.xml" in archive.namelist():
                # Its first element is enough to show a DOCTYPE.
                texts = stack.enter_context(archive.open("xl/sharedStrings.xml"))
                next(elements(path, texts, "si"), None)
            return lambda name: xlsx_facts(path, archive, name)
        # calamine lays out every sheet of an ods file as it opens it.
        sheets = ods_facts(path, archive)
        for name, facts in sheets.items():
            self._refuse_size(name, facts)
        return sheets.__getitem__

    def _sheets(self) -> dict[str, bool]:
        """Whether each worksheet is shown."""
        return {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def rows(self, progress: Callable[[int, int], None] | None = None) -> Iterator[list[str]]:
        """Every row from the first of the sheet, blank ones too."""
        for number, row in enumerate(self._rows, 1):
            if progress and number % 4096 == 0:
                progress(number, len(self._rows))
            yield [cell if type(cell) is str else _cell_text(cell) for cell in row]

    def _choose(self, wanted: str | None, knows: Knows | None) -> None:
        sheets = self._sheets()
        names = list(sheets)
        sought = [wanted.lower()] if wanted else _OWN_SHEETS[:2]
        named = [name for each in sought for name in names if name.lower() == each][:1]
        if wanted and not named:
            if not (wanted.isdecimal() and 1 <= int(wanted) <= len(names)):
                raise InputError(
                    f"{self.path} has no sheet {wanted!r}. Give {option('sheet')} "
                    f"one of: {', '.join(names)}."
                )
            named = [names[int(wanted) - 1]]
        shown = [name for name in names if sheets[name]]
        loaded = {name: self._load(name) for name in named or shown}
        filled = [name for name, (rows, _) in loaded.items() if rows]
        tables = [name for name in filled if _holds_table(loaded[name][0], knows)] or filled
        if len(tables) > 1:
            raise Ambiguous(
                f"{self.path} has several sheets with data: {', '.join(tables)}. "
                f"Choose one with {option('sheet')}.",
                *(Choice("sheet", name) for name in tables),
            )
        self._rows, facts = loaded[tables[0]] if tables else ([], SheetFacts())
        self.broken_cells = facts.broken
        if hidden := [number for number in facts.hidden_rows if number <= len(self._rows)]:
            self.warnings.append(
                f"{self.path}: the sheet hides {list_rows(hidden)}. Hidden rows are read like the "
                "others; delete those that are not wanted."
            )
        others = [
            name for name in (shown if named else filled) if name not in [*tables, *_OWN_SHEETS[2:]]
        ]
        if tables and others and not wanted:
            self.warnings.append(
                f"{self.path}: read the sheet {tables[0]!r}, and not {', '.join(others)}. "
                f"{option('sheet')} chooses another."
            )

    def _load(self, name: str) -> tuple[list[list[object]], SheetFacts]:
        facts = self._inspect(name)
        self._refuse_size(name, facts)
        sheet = self._book.get_sheet_by_name(name)
        rows: list[list[object]] = sheet.to_python(skip_empty_area=False)  # type: ignore[assignment]
        _restore_old_dates(rows, facts)
        # A cell merged down several rows shows its value for each of them.
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or []:
            if left == right and rows and left < len(rows[0]):
                for row in rows[top + 1 : bottom + 1]:
                    row[left] = rows[top][left]
        return rows, facts

    def _refuse_size(self, name: str, facts: SheetFacts) -> None:
        """Refuse a sheet that is too large to lay out in memory."""
        height, width = facts.height, facts.width
        if height > limits.MAX_ROWS:
            raise limits.too_many_rows(self.path)
        if height * width > limits.MAX_SHEET_CELLS:
            raise InputError(
                f"{self.path}: the sheet {name!r} spans {height:,} rows and {width:,} columns, "
                f"over the limit of {limits.MAX_SHEET_CELLS:,} cells. Delete stray cells far from "
                "the table, or save it as CSV."
            )


def _restore_old_dates(rows: list[list[object]], facts: SheetFacts) -> None:
    """calamine gives only the time of day for a date before 1900."""
    for number, row in enumerate(rows, 1):
        if set(map(type, row)) <= {str, float, int, bool}:
            continue
        for index, value in enumerate(row):
            if type(value) in (str, float):
                continue
            days = facts.days.get((number, index))
            if isinstance(value, datetime.time) and days is not None:
                seconds = round(max(days, -690_000) * 86_400, 3)
                row[index] = value = _DAY_ZERO + datetime.timedelta(seconds=seconds)
            if isinstance(value, datetime.date) and value.toordinal() < _GREGORIAN_FROM.toordinal():
                facts.broken[number, index] = _EITHER_CALENDAR


def _holds_table(rows: list[list[object]], knows: Knows | None) -> bool:
    leading = [list(map(_cell_text, row)) for row in rows[:LEADING_ROWS]]
    header = leading[find_header(leading, knows)]
    plain_score = header_score(header, None)
    return header_score(header, knows) >= plain_score + 4 if knows else plain_score >= 2


def _cell_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return number_as_text(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value)
