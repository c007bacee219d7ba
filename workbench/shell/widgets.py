"""Small parts of pages. Whatever they are given is shown as text, never as markup."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import pandas as pd
from nicegui import ui
from nicegui.events import ClickEventArguments, Handler

from rupturedb.catalog import InputError

_ROWS_AT_ONCE = 20


def box(classes: str, tag: str = "div") -> ui.element:
    """A plain element with classes of workbench.css."""
    return ui.element(tag).classes(classes)


def text(words: str, tag: str = "p", classes: str = "") -> ui.label:
    """Words in an element such as `h2` or `p`."""
    label = ui.label(words).classes(classes)
    label.tag = tag
    return label


def button(
    label: str,
    on_click: Handler[ClickEventArguments] | None = None,
    *,
    main: bool = False,
    quiet: bool = False,
) -> ui.button:
    """`main` is for the one that a form is filled in for, and `quiet` for one of many in a list."""
    look = "unelevated" if main else "flat" if quiet else "outline"
    return ui.button(label, on_click=on_click).props(f"{look} no-caps dense")


def styled(field: ui.input | ui.select | ui.number | ui.textarea) -> None:
    """Give a field the look of all others."""
    field.props("outlined dense options-dense stack-label hide-bottom-space")


def named(element: ui.element, name: str) -> None:
    """Name an element for screen readers. Not through `props()`, which parses its text."""
    element.props["aria-label"] = name


def notices(warnings: Iterable[str]) -> None:
    """A result's warnings."""
    for warning in warnings:
        text(warning, classes="notice")


def command_line(command: str) -> None:
    """A command, which one click selects whole."""
    with box("command"):
        text("As a command:", "span")
        text(command, "code")


class Problem:
    """The place, beside an input, where the library's error appears."""

    def __init__(self) -> None:
        self._label = text("", classes="problem").props("role=alert")

    def show(self, message: str) -> None:
        self._label.set_text(message)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Clear the last error, and show the one that ends the block."""
        self.show("")
        try:
            yield
        except InputError as error:
            self.show(str(error))
        except OSError as error:
            self.show(f"{error.strerror or error}.")


class Link(NamedTuple):
    """A cell that leads to a page."""

    words: str
    address: str


def shown(value: object) -> str:
    """A value as a cell shows it: four digits of a fitted number, and nothing for a blank."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return (
            "" if value != value else f"{value:,.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
        )
    return "" if value is None else str(value)


def table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], numbers: Collection[int] = ()
) -> None:
    """A short table like the report's. The columns at the places `numbers` are set right.

    A cell is a value, a `Link`, or a function that draws it.
    """
    with box("scroll"), box("plain", "table"):
        with box("", "thead"), box("", "tr"):
            for place, heading in enumerate(headings):
                text(heading, "th", "number" if place in numbers else "")
        with box("", "tbody"):
            for row in rows:
                with box("", "tr"):
                    for place, cell in enumerate(row):
                        if isinstance(cell, Link):
                            with box("", "td"):
                                ui.link(*cell)
                        elif callable(cell):
                            with box("", "td"):
                                cell()
                        else:
                            text(shown(cell), "td", "number" if place in numbers else "")


def in_parts(rows: pd.DataFrame, draw: Callable[[pd.DataFrame], object], rest: str) -> None:
    """Draw the first rows of a long list, and further ones for the asking."""
    area = box("")

    def draw_next() -> None:
        nonlocal rows
        with area:
            draw(rows[:_ROWS_AT_ONCE])
        rows = rows[_ROWS_AT_ONCE:]
        more.set_text(f"{len(rows):,} {rest}").set_visibility(len(rows) > 0)

    more = button("", draw_next, quiet=True)
    draw_next()
