"""Parts that the steps of an import share. They are updated in place, so that the focus stays."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from nicegui import ui

from rupturedb.catalog.common.errors import capitalised
from rupturedb.workbench.importing.answers import Answers
from rupturedb.workbench.shell.widgets import Problem, box, button, notices, styled, text

Field = ui.input | ui.number | ui.select | ui.checkbox | ui.radio
DETECT = "as the file shows"
# By argument: its label, and what each value means.
READING: dict[str, tuple[str, dict[object, str]]] = {
    "decimal": ("Decimal mark", {"point": "point (12.5)", "comma": "comma (12,5)"}),
    "date_order": (
        "Order of dates",
        {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"},
    ),
    "century": (
        "Two-digit years",
        {year: f"all in {year or 1}–{year + 99}" for year in (2000, 1900, 1800, 0)},
    ),
    "separator": (
        "Between cells",
        {",": "comma", ";": "semicolon", "tab": "tab", "space": "spaces", "|": "bar (|)"},
    ),
    "kind": (
        "Each row is",
        {
            "records": "an earthquake",
            "measurements": "a point measurement",
            "traces": "part of a rupture trace",
        },
    ),
}
_NOTICES_OPEN = 3


class Form:
    """Inputs that fill `answers`. `on_change` gets the argument, and where its error belongs."""

    def __init__(self, answers: Answers, on_change: Callable[[str, Problem | None], None]) -> None:
        self._answers, self._on_change = answers, on_change
        self._inputs: list[tuple[str, Field]] = []
        self._is_drawing = False

    @contextmanager
    def drawing(self) -> Iterator[None]:
        """Within this, a value that is put into an input is not the user's doing."""
        was, self._is_drawing = self._is_drawing, True
        try:
            yield
        finally:
            self._is_drawing = was

    def when_chosen(self, field: Field, do: Callable[[object], None]) -> None:
        field.on_value_change(lambda event: None if self._is_drawing else do(event.value))

    def changed(self, name: str, problem: Problem | None = None) -> None:
        self._on_change(name, problem)

    def set(self, name: str, value: object, problem: Problem | None = None) -> None:
        if getattr(self._answers, name) != value:
            setattr(self._answers, name, value)
            self._on_change(name, problem)

    def show(self, name: str) -> None:
        """Put an answer that was given elsewhere into its input."""
        value = getattr(self._answers, name)
        with self.drawing():
            for field in (field for each, field in self._inputs if each == name):
                field.value = DETECT if value is None and isinstance(field, ui.select) else value

    def typed(self, name: str, label: str, problem: Problem | None = None) -> ui.input:
        # An argument that the library needs stays text, and it says so if that is blank.
        blank = None if getattr(type(self._answers), name) is None else ""
        field = ui.input(label, value=getattr(self._answers, name) or "")
        styled(field)
        self._add(name, field, lambda v: self.set(name, str(v or "").strip() or blank, problem))
        return field

    def whole_number(self, name: str, label: str, problem: Problem) -> ui.number:
        field = ui.number(label, value=getattr(self._answers, name), precision=0)
        styled(field)
        self._add(
            name,
            field,
            lambda v: self.set(name, int(v) if isinstance(v, int | float) else None, problem),
        )
        return field

    def listed(self, name: str, problem: Problem) -> None:
        label, options = READING[name]
        value = getattr(self._answers, name)
        field = ui.select({DETECT: DETECT, **options}, label=label).classes("option")
        field.value = DETECT if value is None else value
        styled(field)
        self._add(name, field, lambda v: self.set(name, None if v == DETECT else v, problem))

    def ticked(self, name: str, label: str, problem: Problem | None = None) -> ui.checkbox:
        field = ui.checkbox(label).props("dense")
        self._add(name, field, lambda value: self.set(name, bool(value), problem))
        return field

    def _add(self, name: str, field: Field, do: Callable[[object], None]) -> None:
        self._inputs.append((name, field))
        self.when_chosen(field, do)


class Step:
    """A part of the page under its heading, which is hidden while it has nothing to show."""

    def __init__(self, heading: str, classes: str) -> None:
        self.area = box(classes, "section")
        self.area.set_visibility(False)
        with self.area:
            text(heading, "h2")


class Pages:
    """A long list, a few items at a time. `draw` gets their positions."""

    def __init__(self, size: int, draw: Callable[[range], None]) -> None:
        self._size, self._draw = size, draw
        self._count = self._start = 0
        self._items = box("")
        with box("line") as self._turner:
            self._back = button("Previous", lambda: self._turn(-size))
            self._next = button("Next", lambda: self._turn(size))
            self._place = text("", "span", "caption")

    def show(self, count: int) -> None:
        self._count = count
        self._turn(-self._start, is_asked=False)

    def _turn(self, by: int, *, is_asked: bool = True) -> None:
        self._start += by
        stop = min(self._start + self._size, self._count)
        with self._items.clear():
            self._draw(range(self._start, stop))
        self._turner.set_visibility(self._count > self._size)
        self._back.set_enabled(self._start > 0)
        self._next.set_enabled(stop < self._count)
        self._place.set_text(f"{self._start + 1:,} to {stop:,} of {self._count:,}")
        if is_asked:
            ui.run_javascript(f"getHtmlElement({self._items.id}).scrollIntoView()")


@contextmanager
def headed_table(headings: Sequence[str], classes: str) -> Iterator[None]:
    """A table whose rows the block draws."""
    with box(f"plain {classes}", "table"):
        with box("", "thead"), box("", "tr"):
            for heading in headings:
                text(heading, "th")
        with box("", "tbody"):
            yield


def one_of(options: Mapping[object, str], value: object, name: str) -> ui.radio:
    """A few choices side by side, which the arrow keys go through."""
    radio = ui.radio(dict(options), value=value if value in options else None)
    radio.props("inline dense").props["aria-label"] = name
    return radio


def few_notices(warnings: Sequence[str]) -> None:
    """The first warnings, and the others folded away."""
    first = warnings if len(warnings) <= _NOTICES_OPEN + 1 else warnings[:_NOTICES_OPEN]
    notices(first)
    if rest := warnings[len(first) :]:
        with box("", "details"):
            text(f"{len(rest):,} more warnings", "summary")
            text("\n".join(rest), classes="notice")


def sentence(summary: str) -> str:
    return f"{capitalised(summary)}."
