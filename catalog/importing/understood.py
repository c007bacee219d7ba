"""What an import made of each file: its columns, its open questions and its bad rows."""

import csv
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from rupturedb.catalog.common.arrays import Flags
from rupturedb.catalog.common.errors import InputError, shortened
from rupturedb.catalog.common.output import protect, replacing
from rupturedb.catalog.importing.arrays import Columns
from rupturedb.catalog.importing.columns import ColumnPlan
from rupturedb.catalog.importing.formats.format import OpenedFile
from rupturedb.catalog.importing.headings import MINUS, PLUS, PLUS_MINUS, Meaning
from rupturedb.catalog.importing.mapping import REJECTED_BECAUSE, by_position, column_key
from rupturedb.catalog.importing.own_columns import OwnColumn
from rupturedb.catalog.reading.cells import BadCells, Cells, raise_problems
from rupturedb.catalog.reading.dates import iso_date
from rupturedb.catalog.reading.header import starts_as_number
from rupturedb.catalog.reading.numbers import is_missing, squash
from rupturedb.catalog.reading.options import Ambiguous, Choice, Problem, describe
from rupturedb.catalog.store.user_fields import Value

_COLUMNS = ("file", "column", "field", "unit", "example", "stored", "note")
_SAMPLES = ("file", "key", "written", "stored", "span")
_BAD_ROWS = ("file", "row", "column", "value", "problem")
_ROWS_SEARCHED = 5000
_CELLS_SHOWN = 3
# A cell as it is written, and as it is stored.
_Example = tuple[str, str]


@dataclass(eq=False)
class FileReading:
    """One file, as far as it has been read."""

    file: OpenedFile
    plan: ColumnPlan
    cells: Cells
    values: Columns = field(default_factory=dict)
    # The problems of the rows that --skip-bad-rows has left out.
    rejected: list[Problem] = field(default_factory=list)
    # By index, the columns that fill the user's own fields, and their values.
    own_columns: dict[int, OwnColumn] = field(default_factory=dict)
    own_values: dict[int, list[Value]] = field(default_factory=dict)

    @property
    def is_rejects(self) -> bool:
        return REJECTED_BECAUSE in self.cells.table.headers

    @property
    def has_problem(self) -> Flags:
        numbers = [problem.row_number for problem in self.cells.problems if problem.row_number]
        return np.isin(self.cells.table.row_numbers, numbers)

    def set_bad_rows_aside(self) -> Flags:
        """The rows with problems, which then stop nothing. A question still does."""
        problems, bad = self.cells.problems, self.has_problem
        if not bad.all():
            self.rejected = [p for p in problems if p.row_number and not p.is_ambiguous]
            self.cells.problems = [p for p in problems if not p.row_number or p.is_ambiguous]
        return bad


class ImportQuestion(NamedTuple):
    """Something that the file leaves open. Each choice is an argument of `import_files`."""

    file: str
    column: str
    text: str
    choices: tuple[Choice, ...]


class ImportRefused(InputError):
    """An import that stopped, with what it had understood. Nothing was changed.

    `columns`, `samples` and `files` are as in `ImportResult`, `bad_rows` as its `rejected`, and
    `questions` holds an `ImportQuestion` for each thing to settle. `other_faults` has the lines
    of the message that are neither a question nor a bad row.
    """

    def __init__(self, cause: InputError, readings: Sequence[FileReading]) -> None:
        message = str(cause)
        if not isinstance(cause, BadCells):
            # What else is wrong is said now, and not at the next attempt.
            try:
                raise_problems([each.cells for each in readings])
            except BadCells as others:
                message += f"\n{others}"
        self.columns, self.samples = column_tables(readings)
        self.files = file_table(readings)
        self.other_faults = tuple(_other_faults(cause, readings))
        self.questions = tuple(question for each in readings for question in _questions(each))
        if isinstance(cause, Ambiguous):
            self.questions += (ImportQuestion("", "", str(cause), cause.choices),)
        self.bad_rows = problem_table(readings, rejected=False)
        sound = any(not each.has_problem.all() for each in readings)
        if len(self.bad_rows) and sound:
            first, newline, rest = message.partition("\n")
            hint = "To import the sound rows, add --skip-bad-rows --rejects rejects.csv."
            message = f"{first} {hint}{newline}{rest}"
        super().__init__(message)

    def __reduce__(self) -> tuple[object, ...]:
        """Without the readings, so that it can come back from another process."""
        return type(self).__new__, (type(self),), vars(self) | {"args": self.args}


def _other_faults(cause: InputError, readings: Sequence[FileReading]) -> Iterator[str]:
    found = [each.cells for each in readings if each.cells.problems]
    # The faults of --set are `BadCells` too, but list nothing of a file's.
    firsts = (describe(each.file, each.table.headers, each.problems)[0] for each in found)
    if not (isinstance(cause, Ambiguous) or any(line in str(cause) for line in firsts)):
        yield str(cause)
    for cells in found:
        whole = [each for each in cells.problems if not (each.row_number or each.is_ambiguous)]
        yield from describe(cells.file, cells.table.headers, whole)


def _questions(reading: FileReading) -> Iterator[ImportQuestion]:
    cells = reading.cells
    asked: dict[object, Problem] = {}
    for problem in cells.problems:
        if problem.is_ambiguous:
            asked.setdefault(problem.question, problem)
    for problem in sorted(asked.values(), key=lambda problem: problem.column or 0):
        column = problem.column
        heading = "" if column is None else cells.table.headers[column]
        subject = repr(problem.value) if problem.value else "It"
        yield ImportQuestion(cells.file, heading, f"{subject} {problem.why}", problem.choices)


def problem_table(readings: Sequence[FileReading], *, rejected: bool) -> pd.DataFrame:
    """The faults of single rows: those that were skipped, or those that stop the import."""
    rows = [
        (each.cells.file, number, _heading(each, column), value, why)
        for each in readings
        for number, column, value, why, is_ambiguous, _ in sorted(
            each.rejected if rejected else each.cells.problems, key=lambda p: p.row_number
        )
        if number and not is_ambiguous
    ]
    return pd.DataFrame(rows, columns=_BAD_ROWS)


def _heading(reading: FileReading, column: int | None) -> str:
    headers = reading.cells.table.headers
    return "" if column is None else headers[column] or by_position(headers, column)


def file_table(readings: Sequence[FileReading]) -> pd.DataFrame:
    """What each file was taken for."""
    rows = [
        (each.cells.file, each.file.format.kind, each.file.format.title, len(each.cells.table))
        for each in readings
    ]
    return pd.DataFrame(rows, columns=["file", "kind", "format", "rows"])


def column_tables(readings: Sequence[FileReading]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every column with its field and the unit that it is read in; and its samples."""
    rows, samples = [], []
    for reading in readings:
        table, plan = reading.cells.table, reading.plan
        asked = {question.column for question in plan.questions} | plan.waiting
        for index, heading in enumerate(table.headers):
            meaning = plan.used.get(index)
            examples = _examples(reading, index, meaning)
            notes = [*plan.notes.get(index, ()), *reading.cells.notes.get(index, ())]
            name, unit = (meaning.field + meaning.part, meaning.unit or "") if meaning else ("", "")
            if meaning and meaning.field == "magnitude":
                unit = meaning.kind or ""
            if own := reading.own_columns.get(index):
                name, unit = own.field.name, own.unit or own.field.unit or ""
                examples = _own_examples(reading, index) or examples
                notes = [own.note, *notes] if own.note else notes
            if index in asked and not notes:
                notes.append("to be settled.")
            if not name and (note := reading.file.format.read_apart.get(squash(heading))):
                name, notes = squash(heading), [note]
            if not (name or notes) and squash(heading) in reading.file.format.expected_unused:
                continue
            if (heading or examples) and heading != REJECTED_BECAUSE:
                place = reading.cells.file, _heading(reading, index)
                written, stored = zip(*examples or [("", "")], strict=True)
                rows.append((*place, name, unit, written[0], stored[0], " ".join(notes)))
                key, span = column_key(table.headers, index), _span(reading, meaning)
                samples.append((place[0], key, written, stored, span))
    return pd.DataFrame(rows, columns=_COLUMNS), pd.DataFrame(samples, columns=_SAMPLES)


def _examples(reading: FileReading, index: int, meaning: Meaning | None) -> list[_Example]:
    """The first few different cells that are stored, else the first that are filled."""
    column = reading.cells.table.columns.get(index)
    cells = [] if column is None else column[:_ROWS_SEARCHED].tolist()
    found: dict[str, str] = {}
    unstored: dict[str, str] = {}
    is_read = bool(meaning and reading.values)
    for row, cell in enumerate(cells):
        if cell and cell not in found and not is_missing(cell):
            stored = _stored(reading, meaning, row) if meaning and is_read else ""
            (found if stored else unstored)[cell] = stored
            if len(found if is_read else unstored) == _CELLS_SHOWN:
                break
    shown = islice((found or unstored).items(), _CELLS_SHOWN)
    return [(shortened(cell), stored) for cell, stored in shown]


def _own_examples(reading: FileReading, index: int) -> list[_Example]:
    unit = reading.own_columns[index].field.unit or ""
    found: dict[str, str] = {}
    for row, value in enumerate(reading.own_values.get(index, ())):
        if value is not None:
            shown = f"{value:.10g} {unit}".strip() if isinstance(value, float) else shortened(value)
            found[shortened(reading.cells.table.columns[index][row])] = shown
            if len(found) == _CELLS_SHOWN or row > _ROWS_SEARCHED:
                break
    return list(found.items())


def _span(reading: FileReading, meaning: Meaning | None) -> str:
    """The least and the greatest number, by which a wrong unit shows. Scales share one field."""
    if not meaning or not reading.plan.vocabulary.is_number(meaning.field):
        return ""
    name = meaning.field + meaning.part
    shared = sum(each.field + each.part == name for each in reading.plan.used.values()) > 1
    numbers = reading.values.get(name, np.array([]))
    if shared or not len(numbers := numbers[np.isfinite(numbers.astype(float))]):
        return ""
    if numbers.min() == numbers.max():
        return ""
    unit = "" if meaning.part == "_sigma" else reading.plan.vocabulary.unit_of(meaning.field)
    return f"{numbers.min():.6g} to {numbers.max():.6g} {unit or ''}".strip()


def _stored(reading: FileReading, meaning: Meaning, row: int) -> str:
    values, name, part = reading.values, meaning.field, meaning.part

    def text(column: str) -> str:
        value = values[column][row] if column in values else None
        if isinstance(value, float):
            return "" if np.isnan(value) else f"{value:.10g}"
        return "" if value is None else shortened(value)

    if name == "date" and reading.file.format.kind == "records":
        parts = (values[each][row] for each in ("year", "month", "day"))
        time = text("time") if reading.plan.column_of("time") is None else ""
        return time or iso_date(*parts) or ""
    if name in ("hour", "minute", "second", "time_zone"):
        return text("time")
    if name == "strike_dip_rake":
        return f"dip {text('dip_deg')}, rake {text('rake_deg')}" if text("rake_deg") else ""
    if name == "moment_exponent":
        name = "moment_nm"
    name = "completeness_curator" if name == "completeness" else name
    scale = text("magnitude_type") if name == "magnitude" and not part else ""
    if scale and meaning.kind not in (None, scale):
        return ""
    shown = "" if part in (PLUS_MINUS, PLUS, MINUS) else text(name + part)
    if part in ("", PLUS_MINUS, PLUS, MINUS) and (text(f"{name}_min") or text(f"{name}_max")):
        shown = f"{text(name)} ({text(f'{name}_min')} to {text(f'{name}_max')})".strip()
    known_field = reading.plan.vocabulary.fields.get(name)
    unit = known_field.unit if known_field and part != "_sigma" else None
    return f"{shown} {unit or scale}".strip() if shown else ""


def write_rejects(readings: Sequence[FileReading], path: Path) -> list[Path]:
    """The rejected rows as they were written, after their reasons. Each file gets its own."""
    written: list[Path] = []
    for reading in (each for each in readings if each.rejected):
        number = f"-{len(written) + 1}" if written else ""
        written.append(path.with_stem(path.stem + number))
        _refuse_to_overwrite(written[-1], {each.file.table.path.resolve() for each in readings})
        reasons: defaultdict[int, list[str]] = defaultdict(list)
        for problem in reading.rejected:
            subject = _heading(reading, problem.column) or "the row"
            reasons[problem.row_number].append(f"{subject} {problem.why}")
        # With the file's own separator, by which its decimal mark was read.
        separator = (reading.cells.table.separator or ",").replace(" ", "\t")
        skipped = 1 if reading.is_rejects else 0
        with (
            replacing(written[-1]) as unfinished,
            unfinished.open("w", encoding="utf-8-sig", newline="") as stream,
        ):
            writer = csv.writer(stream, delimiter=separator)
            writer.writerow(map(_inert, [REJECTED_BECAUSE, *reading.cells.table.headers[skipped:]]))
            for row, cells in reading.file.table.rows_as_written(reasons).items():
                why = f"Row {row}: {' '.join(reasons[row])}"
                writer.writerow(map(_inert, [why, *cells[skipped:]]))
    return written


def _refuse_to_overwrite(path: Path, inputs: Collection[Path]) -> None:
    """Only an earlier file of rejects is replaced."""
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as stream:
            is_rejects = REJECTED_BECAUSE.encode() in stream.read(40)
        if path.resolve() in inputs or not is_rejects:
            raise InputError(f"--rejects would overwrite {path}. Name a new file.")


def _inert(cell: str) -> str:
    is_number = starts_as_number(cell) and re.fullmatch(r"[-+\d.,eE ]+", cell)
    return cell if is_number or cell == "-" else protect(cell)
