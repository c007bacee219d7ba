"""Printing: data to stdout; messages, progress and what a change outdated to stderr."""

from __future__ import annotations

import re
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal

from rupturedb.catalog.common.errors import capitalised, count_of, first_few

if TYPE_CHECKING:
    import pandas as pd

    from rupturedb.catalog.store.changes import ChangeResult
    from rupturedb.regressions.saved.effects import FitEffects, MovedFit, MovedValue

OutputFormat = Literal["table", "csv", "json"]
_ROWS_AT_ONCE = 1000
_VALUES_LISTED = 12


# Users' text must not move the cursor or recolour the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _plain(text: str) -> str:
    return _CONTROL.sub(lambda match: f"\\x{ord(match.group()):02x}", text)


def say(message: str) -> None:
    """Print a message on stderr."""
    print(_plain(message), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    """Print warnings on stderr."""
    for warning in warnings:
        say(f"Warning: {warning}")


def print_text(text: str = "") -> None:
    """Print a line of the result on stdout."""
    print(_plain(text))


def print_json(value: Any) -> None:
    """Print dictionaries, lists, arrays and frames as JSON."""
    from rupturedb.catalog.common.output import json_text

    sys.stdout.write(json_text(value))


def print_frame(
    frame: pd.DataFrame, output_format: OutputFormat, table_columns: Sequence[str] | None = None
) -> None:
    """Print a frame. CSV and JSON have every column and digit; a table has `table_columns`."""
    from rupturedb.catalog.common.output import csv_text

    if output_format == "json":
        _print_json_rows(frame)
    elif output_format == "csv":
        sys.stdout.write(csv_text(frame))
    else:
        _print_table(frame[list(table_columns)] if table_columns else frame)


def _print_json_rows(frame: pd.DataFrame) -> None:
    """The text of `print_json`, a part at a time: a wide frame's is many times its size."""
    from rupturedb.catalog.common.output import json_text

    for start in range(0, len(frame), _ROWS_AT_ONCE):
        rows = json_text(frame.iloc[start : start + _ROWS_AT_ONCE])
        sys.stdout.write(("," if start else "[") + rows.removeprefix("[").removesuffix("\n]\n"))
    sys.stdout.write("\n]\n" if len(frame) else "[]\n")


def _print_table(frame: pd.DataFrame) -> None:
    # Not rich's table: it is slow on long lists, and cuts digits off to fit the window.
    import pandas as pd

    from rupturedb.catalog.common.output import json_value

    columns = []
    for name in frame.columns:
        cells = [_cell(value) for value in [name, *json_value(frame[name].tolist())]]
        width = max(map(_width, cells))
        pads = [" " * (width - _width(cell)) for cell in cells]
        numeric = pd.api.types.is_numeric_dtype(frame[name])
        columns.append([p + c if numeric else c + p for c, p in zip(cells, pads, strict=True)])
    for row in zip(*columns, strict=True):
        print("  ".join(row).rstrip())


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}"
    return "" if value is None else _plain(" ".join(str(value).split()))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A `progress(done, total)` callback that draws a bar if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def say_changed(change_id: int | None) -> None:
    """Name the change, if there was one."""
    if change_id is not None:
        say(f"Saved as change {change_id}; `rupturedb undo {change_id}` reverses it.")


def say_effects(effects: FitEffects, dry_run: bool) -> None:
    """Say which fitted values a change replaces, from which source, and in which saved fits."""
    if effects.unexamined:
        say(
            f"The saved fits were not looked at, as {effects.unexamined}. "
            f"{'After the real change, ' if dry_run else ''}`rupturedb fits` names the stale ones "
            "and `rupturedb fits NAME --show changes` their values. "
            "Run `rupturedb refit` to renew them."
        )
        return
    will = "would " if dry_run else ""
    if replaced := [value for value in effects.values if value.action == "replaced"]:
        sources = first_few(list(dict.fromkeys(str(v.source_before) for v in replaced)), 5)
        verb = "would replace" if dry_run else "replaces"
        say(f"It {verb} {count_of(len(replaced), 'fitted value')}, from {sources}:")
        for value in replaced[:_VALUES_LISTED]:
            say(
                f"  {value.event}: {value.quantity} {_exact(value.before)} ({value.source_before}) "
                f"-> {_exact(value.after)} ({value.source_after}), in {', '.join(value.fits)}"
            )
        if others := replaced[_VALUES_LISTED:]:
            fits = sorted({name for value in others for name in value.fits})
            say(f"  and {len(others):,} more, in {', '.join(fits)}")
    for action, verb in (("leaves", "leave"), ("enters", "enter")):
        _say_moves([v for v in effects.values if v.action == action], f"{will}{verb}")
    _say_fits(effects.fits, will)
    if effects.stale and dry_run:
        say(f"Fits that would be stale: {', '.join(effects.stale)}.")
    elif effects.stale:
        say(f"Stale fits: {', '.join(effects.stale)}. `rupturedb refit` renews them.")


def _say_moves(values: Sequence[MovedValue], verb: str) -> None:
    """One line for each set of fits that earthquakes enter or leave."""
    fits_of: dict[str, set[str]] = {}
    for value in values:
        label = f"{value.event} ({value.source_before or value.source_after})"
        fits_of.setdefault(label, set()).update(value.fits)
    events_of: dict[str, list[str]] = {}
    for label, fits in fits_of.items():
        events_of.setdefault(", ".join(sorted(fits)), []).append(label)
    for names, labels in list(events_of.items())[:_VALUES_LISTED]:
        say(f"Values that {verb} {names}: {first_few(labels, 3)}.")
    if len(events_of) > _VALUES_LISTED:
        say(f"Others {verb} further fits.")


def _say_fits(fits: Sequence[MovedFit], will: str) -> None:
    """One line for each fit that moves."""
    if fits:
        say(f"Refitted, {count_of(len(fits), 'saved fit')} {will}move:")
    for fit in fits:
        if fit.before and fit.after:
            moves = [
                f"{name} {_cell(before) or 'none'} -> {_cell(after) or 'none'}"
                for name, before, after in fit.numbers()
                if _cell(before) != _cell(after)
            ]
            parts = [f"n {fit.before.n:,} -> {fit.after.n:,}", first_few(moves, 5)]
            parts.append(f"median by up to {fit.median_change}" if fit.median_change else "")
            say(f"  {fit.name}: {', '.join(filter(None, parts))}")
        elif fit.after:
            say(f"  {fit.name}: new, n {fit.after.n:,}")
        else:
            say(f"  {fit.name}: {f'cannot be fitted. {fit.failure}' if fit.failure else 'gone'}")


def _exact(value: float | str | None) -> str:
    return f"{value:.10g}" if isinstance(value, float) else value or "none"


def say_result(result: ChangeResult, dry_run: bool) -> None:
    """Report a curating command."""
    warn(result.warnings)
    if dry_run:
        say(f"Dry run, so nothing was changed. The log would say: {result.summary}.")
    elif result.change_id is None:
        say(f"Nothing to change: {result.summary}.")
    else:
        say(f"{capitalised(result.summary)}.")
        say_changed(result.change_id)
