"""Read an exported sheet that was edited: which record each row is, and which cells were changed.

Only changed cells are parsed, so what a spreadsheet does to the others cannot alter a value.
"""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rupturedb.catalog.common.errors import InputError, checked_word
from rupturedb.catalog.common.fields import RECORD_FIELDS, SETTINGS, UNCERTAINTY_SUFFIXES
from rupturedb.catalog.common.output import unprotect
from rupturedb.catalog.events.find import DATE_PARTS
from rupturedb.catalog.importing.arrays import Columns, as_python, known, objects
from rupturedb.catalog.importing.columns import ColumnPlan, plan_columns
from rupturedb.catalog.importing.formats.own_export import matching_records
from rupturedb.catalog.importing.formats.table import RECORDS
from rupturedb.catalog.importing.mapping import IGNORE
from rupturedb.catalog.importing.records.validation import DEFAULTS, apply_defaults, findings
from rupturedb.catalog.importing.values import read_values
from rupturedb.catalog.reading.cells import Cells
from rupturedb.catalog.reading.header import visible
from rupturedb.catalog.reading.numbers import is_missing
from rupturedb.catalog.reading.table import TextTable
from rupturedb.catalog.sharing.sheet_base import Base
from rupturedb.catalog.store.database import Row
from rupturedb.catalog.store.user_fields import name_for, parse_column
from rupturedb.catalog.store.views import OwnField

# By which its row of headings is told from any above it.
KNOWN_HEADINGS = frozenset(("source", "row_key", "name"))
_IDENTITY = ("id", "event", "source", "row_key")
_NUMBERS = {
    name + suffix
    for name, each in RECORD_FIELDS.items()
    for suffix in ("", *UNCERTAINTY_SUFFIXES)
    if each.kind == "number" and (each.ranged or not suffix)
}
_EDITABLE = {*RECORD_FIELDS, *_NUMBERS, "time"} - {*_IDENTITY}
_FLAGS = {"true": 1, "false": 0}


def as_record(cells: Row) -> Row:
    """A row of the view under the columns of a record, without what the view derives."""
    row = dict(cells)
    parts = re.findall(r"^-?\d+|\d+", str(row.pop("date", "")))
    row.update(zip(DATE_PARTS, map(int, parts), strict=False))
    if row.get("area_basis") != "given":
        row.pop("area_km2", None)
    flag = row.pop("completeness", None)
    if row.get("completeness_basis") == "curator":
        row["completeness_curator"] = flag
    return row


@dataclass
class SheetRow:
    """A row that was edited or added. `base` is the row that it was, and empty for a new one."""

    number: int
    base: Row
    # Under the columns of a record, and the names of the user's fields.
    edits: Row = field(default_factory=dict)
    # Of a new row: its source, row_key and event as the sheet has them, and all of its cells.
    cells: dict[str, str] = field(default_factory=dict)


class Sheet:
    """An edited sheet, compared cell by cell with its base."""

    def __init__(self, table: TextTable, base: Base, own: Mapping[str, OwnField], *, exact: bool):
        """`exact` says that the base is the sheet's own, and not the catalog as it is now."""
        self._table, self._own, self._exact = table, own, exact
        self.warnings: list[str] = []
        self._index: dict[str, int] = {}
        self.unknown: list[str] = []
        for index, heading in enumerate(table.headers):
            name = name_for(heading)
            if name in self._index:
                raise InputError(f"{table.path} has two columns for {name}. Delete one.")
            if name in own or name in base.columns:
                self._index[name] = index
            elif np.any(table.columns[index] != ""):
                self.unknown.append(heading or f"#{index + 1}")
        if lacking := [name for name in ("source", "row_key") if name not in self._index]:
            raise InputError(
                f"{table.path} has no column {' or '.join(lacking)}, so its rows cannot be told "
                "apart. `apply` takes a sheet that `export` wrote; `import` takes any other."
            )
        self._texts = {name: self._column(index) for name, index in self._index.items()}
        self.bases = self._match(base.rows)
        present = {id(row) for row in self.bases}
        self.missing = [row for row in base.rows if id(row) not in present]

    def _column(self, index: int) -> list[str]:
        cells = self._table.column(index)
        return cells if self._table.separator is None else list(map(unprotect, cells))

    def _match(self, rows: Sequence[Row]) -> list[Row]:
        blank = [""] * len(self._table)
        names = (self._texts.get(name, blank) for name in ("source", "row_key", "id", "name"))
        matched = matching_records(list(zip(*names, strict=True)), rows)
        first: dict[int, int] = {}
        for number, row in zip(self._table.row_numbers.tolist(), matched, strict=True):
            if row and first.setdefault(id(row), number) != number:
                raise InputError(
                    f"{self._table.path}: rows {first[id(row)]} and {number} are both the record "
                    f"{row['source']}:{row['row_key']}. In a row that you copied to make a new "
                    "record, clear id, source, row_key and event."
                )
        return [row or {} for row in matched]

    def _changed(self) -> dict[str, list[int]]:
        """By column, the rows whose cell is not the one that was exported."""
        is_csv = self._table.separator is not None
        # Most columns are blank in both.
        held: set[str] = set().union(*self.bases)
        filled = {name: texts for name, texts in self._texts.items() if name in held or any(texts)}
        changed: dict[str, list[int]] = {name: [] for name in filled}
        # Row by row: a pass for each column would fetch every base from memory again.
        rows = zip(*filled.values(), strict=True)
        for row, (texts, base) in enumerate(zip(rows, self.bases, strict=True)):
            for name, text in zip(changed, texts, strict=True):
                if text != (value := base.get(name, "")) and not _reads_as(text, value, is_csv):
                    changed[name].append(row)
        return {name: found for name, found in changed.items() if found}

    def read(self, reason: str) -> list[SheetRow]:
        """The edited and the new rows; or one error that names every fault in them."""
        changed = self._changed()
        plain = Cells(self._table)
        self._pass_over_derived_cells(plain, changed)
        editable = {n: set(rows) for n, rows in changed.items() if self._is_editable(n) and rows}
        if "time" in editable and "date" in self._index:
            editable["date"] = editable.get("date", set()) | editable["time"]
        numbers = self._table.row_numbers.tolist()
        new = [row for row, base in enumerate(self.bases) if not base]
        rows = {
            row: SheetRow(numbers[row], self.bases[row] and as_record(self.bases[row]))
            for row in sorted(set(new).union(*editable.values()))
        }
        for row in new:
            rows[row].cells = {n: texts[row] for n, texts in self._texts.items() if texts[row]}
        if rows:
            cells = self._parse(rows, editable, reason)
            plain.problems += cells.problems
            plain.warnings += cells.warnings
        plain.raise_problems()
        self.warnings += plain.warnings
        return list(rows.values())

    def _is_editable(self, name: str) -> bool:
        return name in _EDITABLE or name in self._own or name == "setting"

    def _pass_over_derived_cells(self, cells: Cells, changed: dict[str, list[int]]) -> None:
        for name, rows in changed.items():
            edited, index = [row for row in rows if self.bases[row]], self._index[name]
            if name == "event" and self._exact:
                why = (
                    "is not the earthquake of this record. If only some columns were sorted, undo "
                    "that; to move a record, use `rupturedb split` or `rupturedb merge`."
                )
                cells.refuse(edited, index, why)
            elif name == "event" or (
                self._exact and name not in _IDENTITY and not self._is_editable(name)
            ):
                cells.warn(edited, index, "not applied, as the catalog works this column out.")
        # In a new row, or without a base, only the row itself says what was derived.
        for name, is_derived in (("area_km2", self._is_product), ("completeness", self._is_screen)):
            rows = changed.get(name, [])
            derived = {r for r in rows if not (self._exact and self.bases[r]) and is_derived(r)}
            changed[name] = [row for row in rows if row not in derived]
            if name == "completeness" and derived:
                why = (
                    "not applied, as completeness_basis says that it is derived. If it is your own"
                )
                known_rows = sorted(row for row in derived if self.bases[row])
                cells.warn(known_rows, self._index[name], f"{why}, clear completeness_basis.")

    def _cell(self, name: str, row: int) -> str:
        return self._texts[name][row] if name in self._texts else ""

    def _is_product(self, row: int) -> bool:
        area, length, width = (
            _number(self._cell(name, row)) for name in ("area_km2", "rupture_length_km", "width_km")
        )
        said = self._cell("area_basis", row) == "length x width"
        return said and math.isclose(area, length * width, rel_tol=1e-6)

    def _is_screen(self, row: int) -> bool:
        origin = {"screen": "completeness_first_pass", "published": "completeness_published"}
        column = origin.get(self._cell("completeness_basis", row))
        return bool(column and self._cell(column, row) == self._cell("completeness", row))

    def _parse(self, rows: dict[int, SheetRow], changed: dict[str, set[int]], why: str) -> Cells:
        """Read the changed cells as an import would, in a table whose other cells are blank."""
        whole, chosen = self._table, np.array(list(rows))
        masks = {self._index[name]: np.isin(chosen, list(each)) for name, each in changed.items()}
        blank = np.full(len(chosen), "", dtype=whole.columns[0].dtype)
        columns = {
            i: np.where(masks[i], cells[chosen], blank) if i in masks else blank
            for i, cells in whole.columns.items()
        }
        table = replace(
            whole, row_numbers=whole.row_numbers[chosen], columns=columns, warnings=(), problems=()
        )
        mapping = {f"#{index + 1}": IGNORE for index in columns}
        mapping |= {f"#{self._index[n] + 1}": n for n in changed if n in _EDITABLE}
        plan = plan_columns(table, RECORDS, mapping)
        own = {name: self._own[name] for name in changed if name in self._own}
        numbers = [self._index[name] for name in own if own[name].type == "number"]
        cells = Cells(table, [*plan.number_columns, *numbers])
        parsed = {name: as_python(column) for name, column in read_values(cells, plan).items()}
        parsed |= {name: parse_column(cells, self._index[name], own[name]) for name in own}
        if "setting" in changed:
            parsed["setting"] = cells.codes(self._index["setting"], _parse_setting)
        for name, positions in changed.items():
            targets = {"date": DATE_PARTS, "completeness": ("completeness_curator",)}
            cleared = {each: DEFAULTS.get(each) for each in targets.get(name, (name,))}
            for row in positions:
                rows[row].edits |= cleared
        for name, values in parsed.items():
            for each, value in zip(rows.values(), values, strict=True):
                # A date without "circa" does not unset a flag that has a column of its own.
                if value is not None and value is not False:
                    each.edits[name] = value
        self._complete(cells, plan, list(rows.values()), why)
        return cells

    def _complete(self, cells: Cells, plan: ColumnPlan, rows: list[SheetRow], reason: str) -> None:
        """Add what an edit implies, as `edit` does, and check each record as a whole."""
        for position, row in enumerate(rows):
            use = row.edits.get("use")
            if use == "no" and not (row.base | row.edits).get("use_reason"):
                row.edits["use_reason"] = reason
            elif use == "yes" and row.base:
                row.edits.setdefault("use_reason", None)
            if not (row.edits.get("name", row.base.get("name")) or row.cells.get("event")):
                cells.refuse([position], None, "has no name. Give each row its earthquake's name.")
        merged = [row.base | row.edits for row in rows]
        whole: Columns = {}
        for name in set().union(*merged) - self._own.keys():
            values = [row.get(name) for row in merged]
            whole[name] = np.array(values, dtype=float) if name in _NUMBERS else objects(values)
        for basis, implied in (("magnitude", "magnitude_type"), ("rake_deg", "style")):
            pair = {name: whole[name] for name in (basis, implied) if name in whole}
            apply_defaults(cells, plan, pair, np.array([basis in row.edits for row in rows]))
            for position in (
                np.flatnonzero(known(pair[implied])).tolist() if implied in pair else ()
            ):
                if merged[position].get(implied) is None:
                    rows[position].edits[implied] = pair[implied][position]
        for flagged, names, why, refuses in findings(whole):
            involved = {*names, *(DATE_PARTS if "date" in names else ())}
            at = [p for p in np.flatnonzero(flagged).tolist() if involved & rows[p].edits.keys()]
            column = next((c for c in map(plan.column_of, names) if c is not None), None)
            (cells.refuse if refuses else cells.warn)(at, column, why)


def _parse_setting(text: str) -> str:
    try:
        return checked_word(text, "setting", SETTINGS)
    except InputError as error:
        raise InputError(f"is not a setting. Use {', '.join(SETTINGS)}.") from error


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return _FLAGS.get(text.lower(), math.nan)


def _spelling(text: str) -> str:
    """Text without the differences that no reader can see."""
    return unicodedata.normalize("NFC", visible(re.sub(r"\r\n?", "\n", text))).replace("\xa0", " ")


def _reads_as(text: str, value: object, is_csv: bool) -> bool:
    """Whether a cell is what a spreadsheet makes of a value that nobody touched."""
    if isinstance(value, str):
        if _spelling(text) == _spelling(value):
            return True
        # Opening a CSV file turns the text 007 into 7, and true into TRUE; opening it in
        # another encoding garbles the accents.
        garbled = (value.encode().decode(page, "replace") for page in ("cp1252", "latin-1"))
        return is_csv and (_number(text) == _number(value) or text in garbled)
    assert isinstance(value, int | float)
    if is_csv and (shown := re.fullmatch(r"\d[.,](\d{2,})E\+\d\d", text)):
        # A large number is saved as it is shown, as 1.23E+20.
        return _number(text) == float(f"{value:.{len(shown[1])}e}")
    # A workbook keeps 15 digits, and a CSV file as few as 10.
    return math.isclose(_number(text), value, rel_tol=1e-9 if is_csv else 1e-14)


def field_type(table: TextTable, heading: str) -> str:
    """The type of field that a new column needs."""
    cells = {cell for cell in table.column(table.headers.index(heading)) if not is_missing(cell)}
    is_code = any(re.fullmatch(r"0\d+", cell) or cell.lower() in _FLAGS for cell in cells)
    return "text" if is_code or not all(map(math.isfinite, map(_number, cells))) else "number"
