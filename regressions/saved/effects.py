"""What a change does to the saved fits, as data. It loads no numerical library."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection

from rupturedb.catalog.store.database import driver

# In a larger catalog, looking would hold up every small edit.
MOST_ROWS_WATCHED = 5000


class MovedValue(NamedTuple):
    """A value of one earthquake that is `replaced` in saved fits, or `enters` or `leaves` them."""

    action: str
    event: str | None
    quantity: str
    before: float | str | None
    source_before: str | None
    after: float | str | None
    source_after: str | None
    fits: tuple[str, ...]


@dataclass(frozen=True)
class FitNumbers:
    """A fit without its intervals. Only a scaling relation has an equation and a sigma."""

    n: int
    coefficients: Mapping[str, float]
    sigma: float | None = None
    equation: str | None = None


@dataclass(frozen=True)
class MovedFit:
    """A saved fit of any kind, or a group of one as `NAME:GROUP`, before a change and after it."""

    name: str
    kind: str
    # None where it is not saved, or cannot be fitted.
    before: FitNumbers | None
    after: FitNumbers | None
    # The median's largest move within the data, as `+1.2 %` or `+0.013 M units`.
    median_change: str | None = None
    # Why it cannot be fitted afterwards.
    failure: str | None = None

    def numbers(self) -> list[tuple[str, float | None, float | None]]:
        """The name of each coefficient and of sigma, with its value before and after."""
        before, after = (
            {**side.coefficients, "sigma": side.sigma} if side else {}
            for side in (self.before, self.after)
        )
        rows = [(name, before.get(name), after.get(name)) for name in after | before]
        return [row for row in rows if row[1:] != (None, None)]


@dataclass(frozen=True)
class FitEffects:
    """What one change does, or after a dry run would do, to the saved fits."""

    values: tuple[MovedValue, ...] = ()
    # Every fit that then needs `refit`, whether or not this change is the cause.
    stale: tuple[str, ...] = ()
    # Why the fits were not looked at; None if they were.
    unexamined: str | None = None
    # The fits that this change moves, where they were asked for.
    fits: tuple[MovedFit, ...] = ()


def rows_in(connection: Connection, table: str) -> int:
    """The rows of a table, inside a transaction."""
    return int(driver(connection).execute(f"SELECT count(*) FROM {table}").fetchone()[0])


def data_rows(connection: Connection) -> int:
    """The records and measurements, which set the cost of looking at a fit."""
    return rows_in(connection, "record") + rows_in(connection, "measurement")


def is_small(connection: Connection) -> bool:
    """Whether every saved fit can be looked at without holding up a command."""
    return data_rows(connection) <= MOST_ROWS_WATCHED
