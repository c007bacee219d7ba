"""Gather once for many recipes, and keep what they saw while the contents are the same.

A report asks several times what every recipe sees, and of several copies of the catalog.
"""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import replace
from functools import lru_cache

from pydantic_core import to_json
from sqlalchemy import Connection

from rupturedb.catalog.store.completeness import current_screen, mentions_screen
from rupturedb.catalog.store.database import BATCH_ROWS, driver, quoted
from rupturedb.catalog.store.query import column_types
from rupturedb.regressions.saved.effects import data_rows, is_small
from rupturedb.regressions.saved.kinds import fit_kind
from rupturedb.regressions.saved.results import recipe_text
from rupturedb.regressions.scaling.inputs import Inputs, Json

# No recipe reads these, but by a query of its own. The screen's flags follow from the rest.
_UNREAD = {"fit", "fit_result", "change", "change_row", "screen_flag", "sqlite_sequence"}
# A query that may read those tables, chance or the clock.
_UNSTEADY = re.compile(r"select|random|now|current_|(date|time|day|epoch)\s*\(", re.IGNORECASE)
_WORTH_SHARING = 4
# A preview goes between the catalog as it is and as it would be.
_CONTENTS_KEPT = 2
_MOST_ROWS = 50_000
_AGAIN = ContextVar("remembering", default=False)


@lru_cache(maxsize=_CONTENTS_KEPT)
def _seen_in(digest: bytes) -> dict[str, Inputs]:
    """What each recipe saw in these contents, for `gathering` to fill."""
    return {}


@contextmanager
def gathering(
    connection: Connection, recipes: Sequence[Json]
) -> Iterator[Callable[[str, Json], Inputs]]:
    """`gather(kind, recipe)` for these recipes, on the catalog as this transaction now has it."""
    remembers = is_small(connection) or (_AGAIN.get() and data_rows(connection) <= _MOST_ROWS)
    seen = _seen_in(_digest(connection)) if remembers else {}

    def gather(kind: str, recipe: Json) -> Inputs:
        text = recipe_text(recipe)
        if kind != "scaling" or _UNSTEADY.search(text):
            return fit_kind(kind).gather(connection, recipe)
        if text not in seen:
            seen[text] = fit_kind(kind).gather(connection, recipe)
        # Copies, since a caller may alter the frames of a fit.
        kept = seen[text]
        inputs = replace(kept, rows=kept.rows.copy(), left_out=kept.left_out.copy())
        vars(inputs)["fingerprint"] = kept.fingerprint
        return inputs

    unseen = [recipe for recipe in recipes if recipe_text(recipe) not in seen]
    screened = any(mentions_screen(recipe_text(recipe)) for recipe in unseen)
    shared = sum(recipe.get("per_event") == "best" for recipe in unseen) >= _WORTH_SHARING
    with (
        current_screen(connection) if screened else nullcontext(),
        _events_chosen(connection) if remembers and shared else nullcontext(),
    ):
        yield gather


@contextmanager
def remembering() -> Iterator[None]:
    """For work that reads the same contents again, and so repays the digest of a large catalog."""
    token = _AGAIN.set(True)
    try:
        yield
    finally:
        _AGAIN.reset(token)


@contextmanager
def _events_chosen(connection: Connection) -> Iterator[None]:
    """Within this, a temporary table stands for `events`, so that its values are chosen once."""
    sqlite = driver(connection)
    if sqlite.execute("SELECT 1 FROM sqlite_temp_master WHERE name = 'events'").fetchone():
        # The screen has put a view of its own there.
        yield
        return
    types = column_types(connection, "events")
    columns = ", ".join(f"{quoted(name)} {declared}" for name, declared in types.items())
    sqlite.execute(f"CREATE TEMP TABLE events ({columns})")
    try:
        sqlite.execute("INSERT INTO temp.events SELECT * FROM main.events")
        yield
    finally:
        sqlite.execute("DROP TABLE IF EXISTS temp.events")


def _digest(connection: Connection) -> bytes:
    """Of the contents and not of the history, so that an edit by another program counts."""
    sqlite = driver(connection)
    schema = sqlite.execute("SELECT type, name, sql FROM main.sqlite_master ORDER BY 2").fetchall()
    digest = hashlib.sha256(to_json(schema))
    for kind, name, _ in schema:
        if kind == "table" and name not in _UNREAD:
            rows = sqlite.execute(f"SELECT * FROM main.{quoted(name)}")
            digest.update(name.encode())
            while batch := rows.fetchmany(BATCH_ROWS):
                digest.update(to_json(batch, bytes_mode="hex"))
    return digest.digest()
