"""What calamine does not tell of a sheet: its size, errors, hidden rows and dates before 1900."""

import re
import struct
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice, product
from pathlib import Path
from typing import IO

from lxml import etree

from rupturedb.catalog.reading import limits
from rupturedb.catalog.reading.markup import Element, elements

# A row's number, from 1, and a column's index, from 0.
Place = tuple[int, int]

# Saving alone is not enough: LibreOffice keeps the placeholders unless it is told to recalculate.
_UNCALCULATED = (
    "holds a formula that was never calculated. Open the workbook in a spreadsheet program, "
    "recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it."
)
_DAYS_TO_1904 = 1462


@dataclass
class SheetFacts:
    """Of one sheet."""

    height: int = 0
    width: int = 0
    # Why a cell has no value, though it reads as blank or as 0.
    broken: dict[Place, str] = field(default_factory=dict)
    hidden_rows: list[int] = field(default_factory=list)
    # Each negative number, as the days from 1899-12-30 that it is if it is shown as a date.
    days: dict[Place, float] = field(default_factory=dict)

    def note_error(self, place: Place, code: str) -> None:
        """#N/A is how a formula says "not known", so it is a blank."""
        if code != "#N/A":
            self.broken[place] = f"holds the error {code[:20]}. Correct or clear it."


# Formulas, errors, and the negative numbers that have a format, as a date has.
_ODD_CELLS = "{0}c/{0}f/.. | {0}c[@t='e'] | {0}c[@s!='0'][starts-with({0}v, '-')]"
_REFERENCE = re.compile(r"([A-Z]{1,4})(\d{1,12})")


# Blank cells, and plain values that are not the last of their row, as most programs write them.
_PLAIN_CELLS = re.compile(
    rb"""(?:<c\ r="\w++"(?:\ s="\d++")?+(?:/>|
        (?:(?:\ t="[snb]")?+><v>(?!-)[^<]*+</v>|\ t="inlineStr"><is><t>[^<]*+</t></is>)
        </c>(?=<c\ r="[^>/]*+><[vif])))++""",
    re.X,
)


@dataclass
class _Thinned:
    """A sheet's XML without its plain cells, which would be most of the parser's work."""

    stream: IO[bytes]

    def read(self, size: int = -1, /) -> bytes:
        block = self.stream.read(size)
        return block and (_PLAIN_CELLS.sub(b"", block) or b" ")


def xlsx_facts(path: Path, archive: zipfile.ZipFile, name: str) -> SheetFacts:
    """Of the sheet `name` of an xlsx workbook."""
    with archive.open("xl/_rels/workbook.xml.rels") as stream:
        parts = {e.get("Id"): e.get("Target") for e in elements(path, stream, "Relationship")}
    settings: dict[str, str] = {}
    with archive.open("xl/workbook.xml") as stream:
        for each in elements(path, stream, "sheet", "calcPr", "workbookPr"):
            if each.get("name") in (None, name):
                settings |= {etree.QName(key).localname: text for key, text in each.items()}
    # A program that cannot calculate writes 0 for each formula, and asks for this.
    is_stale = settings.get("fullCalcOnLoad") in ("1", "true")
    epoch = _DAYS_TO_1904 if settings.get("date1904") in ("1", "true") else 0
    facts, number = SheetFacts(), 0
    part = parts[settings["id"]].removeprefix("/").removeprefix("xl/")
    with archive.open(f"xl/{part}") as stream:
        for row in elements(path, _Thinned(stream), "row"):
            number = int(row.get("r", number + 1))
            if (last := next((cell for cell in reversed(row) if len(cell)), None)) is not None:
                bottom, right = _place(last, number)
                facts.height, facts.width = max(facts.height, bottom), max(facts.width, right + 1)
                if row.get("hidden") in ("1", "true"):
                    facts.hidden_rows.append(number)
            for cell in _odd_cells(row.tag.removesuffix("row"))(row):
                place, value = _place(cell, number), cell.findtext("{*}v") or ""
                formula = cell.find("{*}f")
                is_blank = not value and (is_stale or cell.get("t") not in ("str", "inlineStr"))
                if formula is not None and (is_blank or (is_stale and value == "0")):
                    filled = _span(formula.get("ref", "")) if formula.get("t") == "array" else ()
                    facts.broken |= dict.fromkeys((place, *filled), _UNCALCULATED)
                elif cell.get("t") == "e":
                    facts.note_error(place, value)
                elif cell.get("t", "n") == "n" and value.startswith("-"):
                    facts.days[place] = float(value) + epoch
    return facts


@lru_cache(maxsize=4)
def _odd_cells(namespace: str) -> Callable[[Element], list[Element]]:
    prefix, names = ("x:", {"x": namespace.strip("{}")}) if namespace else ("", None)
    search: Callable[[Element], list[Element]]
    search = etree.XPath(_ODD_CELLS.format(prefix), namespaces=names)
    return search


def _place(cell: Element, row_number: int) -> Place:
    if found := _REFERENCE.fullmatch(cell.get("r", "")):
        return int(found[2]), _column_index(found[1])
    return row_number, cell.getparent().index(cell)


def _span(reference: str) -> Iterator[Place]:
    if len(corners := _REFERENCE.findall(reference)) == 2:
        (left, top), (right, bottom) = corners
        rows = range(int(top), min(int(bottom), limits.MAX_ROWS) + 1)
        columns = range(_column_index(left), _column_index(right) + 1)
        yield from islice(product(rows, columns), limits.MAX_ROWS)


def _column_index(letters: str) -> int:
    return int(sum((ord(letter) - 64) * 26**n for n, letter in enumerate(letters[::-1]))) - 1


def ods_facts(path: Path, archive: zipfile.ZipFile) -> dict[str, SheetFacts]:
    """Of every sheet of an ods workbook, where one element can stand for a million cells."""
    sheets: dict[str, SheetFacts] = {}
    facts, number = SheetFacts(), 1
    with archive.open("content.xml") as stream:
        for element in elements(path, stream, "table", "table-row"):
            table = f"{{{etree.QName(element).namespace}}}"
            if element.tag == f"{table}table":
                sheets[element.get(f"{table}name")] = facts
                facts, number = SheetFacts(), 1
                continue
            after, index = number + int(element.get(f"{table}number-rows-repeated", 1)), 0
            for cell in element:
                kinds = [text for key, text in cell.items() if key.endswith("}value-type")]
                if "error" in kinds:
                    facts.note_error((number, index), "".join(cell.itertext()))
                elif cell.get(f"{table}formula") and not kinds and not len(cell):
                    facts.broken[number, index] = _UNCALCULATED
                index += int(cell.get(f"{table}number-columns-repeated", 1))
                if kinds or len(cell):
                    facts.height, facts.width = after - 1, max(facts.width, index)
            if facts.height >= number and element.get(f"{table}visibility", "visible") != "visible":
                facts.hidden_rows += range(number, min(after, limits.MAX_ROWS))
            number = after
    return sheets


# The records of an xls file, by their names in Microsoft's specification MS-XLS.
_WORKSHEET_BOF = re.compile(rb"\x09\x08\x10\x00\x00\x06\x10\x00")
_EOF, _FORMULA, _MULRK, _NUMBER, _BOOLERR, _ROW, _RK = 0xA, 0x6, 0xBD, 0x203, 0x205, 0x208, 0x27E
_DATE_1904 = b"\x22\x00\x02\x00\x01\x00"
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 42: "#N/A"}


def xls_facts(content: bytes, position: int) -> SheetFacts:
    """Of the worksheet at `position` in an xls workbook."""
    facts = SheetFacts()
    starts = [found.start() for found in _WORKSHEET_BOF.finditer(content)]
    if position >= len(starts):
        return facts
    epoch = _DAYS_TO_1904 if _DATE_1904 in content[: starts[0]] else 0
    at = starts[position]
    while at + 4 <= len(content):
        kind, size = struct.unpack_from("<HH", content, at)
        body, at = content[at + 4 : at + 4 + size], at + 4 + size
        if kind == _EOF:
            break
        if len(body) < 8:
            continue
        row, column = struct.unpack_from("<HH", body)
        numbers: list[float] = []
        if kind == _ROW and len(body) > 12 and body[12] & 0x20:
            facts.hidden_rows.append(row + 1)
        elif kind == _BOOLERR and body[7]:
            facts.note_error((row + 1, column), _ERRORS.get(body[6], "#NUM!"))
        elif kind == _FORMULA and body[12:14] == b"\xff\xff":
            if body[6] == 2:
                facts.note_error((row + 1, column), _ERRORS.get(body[8], "#NUM!"))
        elif kind in (_NUMBER, _FORMULA):
            numbers += struct.unpack_from("<d", body, 6)
        elif kind in (_RK, _MULRK):
            numbers += (_rk_number(body[n : n + 4]) for n in range(6, len(body) - 3, 6))
        for index, value in enumerate(numbers, column):
            if value < 0:
                facts.days[row + 1, index] = value + epoch
    return facts


def _rk_number(packed: bytes) -> float:
    """Thirty bits of an integer or of a float, perhaps in hundredths."""
    bits = int.from_bytes(packed, "little", signed=True)
    value = bits >> 2 if bits & 2 else struct.unpack("<d", struct.pack("<ii", 0, bits & ~3))[0]
    return float(value) / (100 if bits & 1 else 1)
