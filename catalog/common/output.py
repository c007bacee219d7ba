"""Results as CSV text, JSON values and notebook tables, and files that are written whole."""

import csv
import json
import math
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rupturedb.catalog.common.errors import InputError, naming_failure

# Text that already looks protected gains one more apostrophe, so the pair is reversible.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def protect(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would evaluate."""
    return "'" + text if _FORMULA.match(text) else text


def unprotect(text: str) -> str:
    """Undo `protect`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(frame: pd.DataFrame) -> str:
    """CSV with every digit of each number, and with text that cannot run as a formula."""
    safe = frame.copy(deep=False)
    if (names := [protect(str(name)) for name in frame.columns]) != frame.columns.tolist():
        safe.columns = names
    for name, dtype in list(safe.dtypes.items()):
        if not pd.api.types.is_numeric_dtype(dtype):
            cells = safe[name].tolist()
            protected = [protect(cell) if isinstance(cell, str) else cell for cell in cells]
            if dtype != "str" or protected != cells:
                safe[name] = protected
    text = safe.to_csv(index=False, lineterminator="\n")
    if "\r" in text:
        # A lone carriage return is left unquoted and breaks its row in two.
        return safe.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    return text


def json_value(value: Any) -> Any:
    """`value` in JSON's types: a frame is a list of rows, and an unknown number is null."""
    # Most values are the cells of a table, so they are let through first.
    if type(value) is float:
        return value if math.isfinite(value) else None
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, pd.DataFrame):
        names = [str(name) for name in value.columns]
        columns = [list(map(json_value, column.tolist())) for _, column in value.items()]
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    if isinstance(value, dict):
        return {str(key): json_value(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return json_value(value.tolist())
    if isinstance(value, list | tuple):
        return [json_value(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value


def json_text(value: Any) -> str:
    """`value` as indented JSON."""
    return "".join(json_parts(value))


def json_parts(value: Any) -> Iterator[str]:
    """`json_text` a little at a time: `json.dumps` would hold ten times the size of its text."""
    yield from _indented(value, "\n")
    yield "\n"


def _indented(value: Any, margin: str) -> Iterator[str]:
    if not isinstance(value, dict | list | tuple):
        value = json_value(value)
    if not isinstance(value, dict | list | tuple) or not value:
        yield json.dumps(value, ensure_ascii=False)
        return
    inner = margin + "  "
    items = value.values() if isinstance(value, dict) else value
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    if {str, int, float, bool, type(None)}.issuperset(map(type, items)):
        # A row of a table. Without `indent`, Python takes its encoder in C, which is far quicker.
        row = json.dumps(json_value(value), ensure_ascii=False, separators=("," + inner, ": "))
        yield opening + inner + row[1:-1]
    else:
        keys = list(map(str, value)) if isinstance(value, dict) else None
        for number, item in enumerate(items):
            name = f"{json.dumps(keys[number], ensure_ascii=False)}: " if keys else ""
            yield ("," if number else opening) + inner + name
            yield from _indented(item, inner)
    yield margin + closing


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """An empty file to write, which takes the place of `path` if the block succeeds."""
    if path.exists() and not path.is_file():
        raise InputError(f"Cannot write {path}: it is not an ordinary file. Name another.")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"Cannot write {path}: it is read-only. Name another file.")
    # A link keeps pointing at its file.
    target = Path(os.path.realpath(path))
    unfinished = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    with naming_failure(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        unfinished.touch(exist_ok=False)
        try:
            yield unfinished
            with unfinished.open("r+b") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, unfinished)
            unfinished.replace(target)
        finally:
            unfinished.unlink(missing_ok=True)
            unfinished.with_name(f"{unfinished.name}-journal").unlink(missing_ok=True)


def notebook_html(*parts: pd.DataFrame | str) -> str:
    """Tables and paragraphs, as a notebook shows a result. Users' text stays text."""
    return "".join(
        f"<p>{escape(part)}</p>"
        if isinstance(part, str)
        else part.fillna(np.nan).to_html(
            index=False, na_rep="", max_rows=60, float_format="{:.5g}".format
        )
        for part in parts
    )
