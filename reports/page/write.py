"""Chapters as one self-contained page, with its tables and figures as files beside it."""

import base64
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from rupturedb.catalog.common.errors import capitalised
from rupturedb.catalog.common.output import csv_text, json_parts, json_value
from rupturedb.reports.blocks import Paragraph, Plot, Section, Table, significant
from rupturedb.reports.figures.saving import figure_files
from rupturedb.reports.figures.style import event_positions, figure_style
from rupturedb.reports.page.folder import PAGE, Content, replace_files


@dataclass(frozen=True)
class Attachment(Paragraph):
    """A file that a chapter saves as data/NAME. Its text is not shown in the page."""

    name: str


MOST_TABLE_ROWS = 400
_SIGN_OF_ZERO = re.compile(r"^[-+](?=[0.]*%?$)")


class _Cell(NamedTuple):
    text: str
    is_number: bool
    event: str | None


class _Page:
    """Turns blocks into what the template prints, and collects the files that go beside it."""

    def __init__(self, events: Mapping[str, Any], after_plot: Callable[[], None]) -> None:
        self.events, self._after_plot = events, after_plot
        self.files: dict[str, Content] = {}
        self._stems: set[str] = set()

    def unique(self, folder: str, name: str) -> str:
        """A file name or anchor that is safe on any system, from text that may be a user's."""
        base = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:80] or "item"
        stem, number = base, 1
        while f"{folder}/{stem}" in self._stems:
            number += 1
            stem = f"{base}-{number}"
        self._stems.add(f"{folder}/{stem}")
        return stem

    def table(self, table: Table) -> dict[str, Any]:
        path = f"data/{self.unique('data', table.name)}.csv"
        self.files[path] = _csv_later(table.frame)
        headings = table.columns or {name: _heading(name) for name in table.frame.columns}
        shown = table.frame if table.searchable else table.frame.head(MOST_TABLE_ROWS)
        columns = [
            [self._cell(table, name, value) for value in json_value(shown[name].tolist())]
            for name in headings
        ]
        rows = list(zip(*columns, strict=True))
        return {
            "path": path,
            # Words such as "not reached" line up with the numbers of their column.
            "headings": [
                (heading, any(cell.is_number for cell in column))
                for heading, column in zip(headings.values(), columns, strict=True)
            ],
            "rows": rows[:MOST_TABLE_ROWS],
            # A browser is slow on a huge table, so the script draws these when they are wanted.
            "later_rows": [[cell.text for cell in row] for row in rows[MOST_TABLE_ROWS:]],
            "event_column": list(headings).index("event") if "event" in headings else -1,
            "hidden_rows": len(table.frame) - len(shown),
        }

    def _cell(self, table: Table, column: str, value: object) -> _Cell:
        if value is None:
            return _Cell("", False, None)
        if isinstance(value, bool):
            return _Cell("yes" if value else "no", False, None)
        if isinstance(value, int | float):
            if column in table.formats:
                text = format(value, table.formats[column])
            else:
                text = significant(value) if isinstance(value, float) else str(value)
            return _Cell(_SIGN_OF_ZERO.sub("", text).replace("-", "−"), True, None)
        text = str(value)
        return _Cell(text, False, text if column == "event" and text in self.events else None)

    def plot(self, plot: Plot) -> dict[str, Any]:
        stem = f"figures/{self.unique('figures', plot.name)}"
        files = figure_files(plot.figure)
        self.files |= {f"{stem}.{suffix}": content for suffix, content in files.items()}
        self._after_plot()
        width_in, height_in = plot.figure.get_size_inches()
        return {
            "stem": stem,
            "svg_base64": base64.b64encode(files["svg"]).decode(),
            "width_px": round(width_in * 96),
            "height_px": round(height_in * 96),
            "points": [point for point in event_positions(plot.figure) if point[2] in self.events],
        }


def _csv_later(frame: pd.DataFrame) -> Iterator[bytes]:
    """Made only as it is written, so that no two large files are held at once."""
    text = csv_text(frame)
    # Excel reads a CSV file as UTF-8 only if it begins with a byte-order mark.
    yield text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _heading(column: str) -> str:
    """A heading from a column's name: `return_period_yr` is "Return period (yr)"."""
    text = re.sub(r"_(k?m|yr)$", r" (\1)", column).replace("_", " ")
    return capitalised(text)


def write_page(folder: Path, title: str, sections: Sequence[Section]) -> Path:
    """Write a page of these chapters and its files, and return the page's path."""
    replace_files(folder, page_files(title, sections))
    return folder / PAGE


def page_files(
    title: str,
    sections: Sequence[Section],
    *,
    subtitle: str = "",
    generated_at: str = "",
    cards: Mapping[str, Any] | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> dict[str, Content]:
    """index.html, results.json, data/ and figures/, by their names in the report's folder.

    Some are made as they are read, so each can be read only once.
    `cards` is what a click on an earthquake shows; see `event_cards`. `progress` is called with
    the figures saved and their total.
    """
    cards = cards or {"events": {}}
    blocks = [block for section in sections for block in (*section.findings, *section.blocks)]
    plots, saved = sum(isinstance(block, Plot) for block in blocks), count(1)
    page = _Page(cards["events"], lambda: progress(next(saved), plots))
    environment = Environment(
        loader=PackageLoader("rupturedb.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    with figure_style():
        parts = environment.get_template("report.html").generate(
            title=title,
            subtitle=subtitle,
            generated_at=generated_at,
            sections=sections,
            page=page,
            cards=cards,
        )
        page.files[PAGE] = _encoded(parts)
    numbers = {section.key: dict(section.numbers) for section in sections if section.numbers}
    for block in blocks:
        if isinstance(block, Attachment):
            page.files[f"data/{block.name}"] = block.text.encode()
    return page.files | {"results.json": map(str.encode, json_parts(numbers))}


def _encoded(parts: Iterable[str]) -> bytes:
    """Without ever holding the whole as text, which takes up to four bytes a letter."""
    buffer = io.BytesIO()
    buffer.writelines(part.encode() for part in parts)
    return buffer.getvalue()
