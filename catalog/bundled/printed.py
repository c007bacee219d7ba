"""The papers' tables as printed, and the strict reading of their cells."""

from __future__ import annotations

import csv
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from rupturedb.catalog.common.errors import unknown_name
from rupturedb.catalog.store.database import Row

if TYPE_CHECKING:
    import pandas as pd

Cells = dict[str, str]

_FOLDER = files("rupturedb.catalog.bundled")


def printed_table(key: str) -> pd.DataFrame:
    """A table of the papers as printed, before errata: every cell is text, a blank one "".

    Args:
        key: a bundled source, or "moss2022-4.2", "moss2022-4.3" or "biasi2013-supplement".

    >>> printed_table("wyss1979-1").loc[0, "Source length"]
    '700 ± 100'
    """
    import pandas as pd

    publications = tuple(read_toml("sources")["publications"])
    tables = [
        file.name.removesuffix(".csv")
        for file in _FOLDER.iterdir()
        if file.name.startswith(publications)
    ]
    if key not in tables:
        raise unknown_name("table", key, tables)
    return pd.DataFrame(read_rows(key), dtype="str")


def read_rows(name: str) -> list[Cells]:
    """The rows of a bundled CSV file, by column heading."""
    with (_FOLDER / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def read_toml(name: str) -> dict[str, Any]:
    """A bundled TOML file."""
    return tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))


_NUMBER = r"\d+(?:\.\d+)?"
_MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def number(text: str) -> float | None:
    """A number with or without thousands separators and footnote marks; None if blank."""
    return None if text in ("", "n/a") else float(text.rstrip("*†+").replace(",", ""))


def quantity(field: str, text: str) -> Row:
    """`field` with its `_min` and `_max`, from `7`, `7 (6-9)`, `7 ± 1` or `6 to 8`."""
    low = high = None
    if match := re.fullmatch(rf"({_NUMBER}) \(({_NUMBER})(?:[-–]| to )({_NUMBER})\)", text):
        best, low, high = map(float, match.groups())
    elif match := re.fullmatch(rf"({_NUMBER}) ?± ?({_NUMBER})", text):
        best, spread = map(float, match.groups())
        low, high = round(best - spread, 10), round(best + spread, 10)
    elif match := re.fullmatch(rf"({_NUMBER}) to ({_NUMBER})", text):
        low, high = map(float, match.groups())
        best = (low + high) / 2
    else:
        return {field: number(text), f"{field}_min": None, f"{field}_max": None}
    return {field: best, f"{field}_min": low, f"{field}_max": high}


def iso_date(text: str) -> Row:
    """Year, month and day from `1999-09-21`, `1812-12` or `1700`."""
    return _date(*map(int, text.split("-")))


def printed_date(text: str, century: int) -> Row:
    """Year, month and day as any of the tables writes them; `century` is 1900 or the like."""
    if match := re.fullmatch(r"(\d\d) (\w{3}) (\d\d)", text):
        return _date(century + int(match[3]), _MONTHS.index(match[2]) + 1, int(match[1]))
    if match := re.fullmatch(r"(\d+)/(\d+)/(\d+)", text):
        month, day, year = map(int, match.groups())
        return _date(century + year if year < 100 else year, month, day)
    if match := re.fullmatch(r"(\d+)/(\d{4})", text):
        return _date(int(match[2]), int(match[1]))
    if match := re.fullmatch(r"Circa (\d{4})|(\d{4})'s", text):
        return {**_date(int(match[1] or match[2])), "date_approximate": True}
    return _date(int(text))


def field_values(field: str, text: str) -> Row:
    """The record's columns for a value in errata.csv or readings.csv, or in a stored erratum."""
    if field == "date":
        return iso_date(text)
    value: Any = text
    if field == "ad_enveloped":
        value = text == "yes"
    elif re.fullmatch(rf"{_NUMBER}(e\d+)?", text):
        value = float(text)
    return {field: value}


def _date(year: int, month: int | None = None, day: int | None = None) -> Row:
    return {"year": year, "month": month, "day": day}


Footnotes = Mapping[str, str]


@dataclass
class TableRow:
    """One printed row in the catalog's columns and units, before errata."""

    printed: Cells
    # As printed: a two-digit year needs the linked earthquake's century.
    date: str
    values: Row
    notes: list[str] = field(default_factory=list)
    summaries: list[Row] = field(default_factory=list)
    # Another table of the same paper, whose row for this earthquake gives the style.
    style_source: str | None = None
