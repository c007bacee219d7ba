"""What any kind of fit sees in the catalog, the fingerprint of it, and how it is fitted."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection

LEFT_OUT_COLUMNS = ["id", "event", "name", "source", "reason"]


@dataclass(frozen=True, eq=False)
class Inputs:
    """The rows that a fit is computed from, and those that its query found but it cannot use."""

    rows: pd.DataFrame
    # Columns that only describe a row: a change in them leaves the fit fresh.
    labels: tuple[str, ...] = ("id", "name", "source")
    left_out: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=LEFT_OUT_COLUMNS))
    warnings: tuple[str, ...] = ()
    # What messages call a column, where its own name would mean nothing to the user.
    titles: dict[str, str] = field(default_factory=dict)

    @property
    def value_columns(self) -> list[str]:
        """The columns that the result depends on."""
        return sorted(set(self.rows.columns) - set(self.labels))

    def row_values(self) -> list[tuple[object, ...]]:
        """Each row's `value_columns`, with None for what is unknown."""
        columns = [plain_values(self.rows[name]) for name in self.value_columns]
        return list(zip(*columns, strict=True))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the values, whatever the order and the ids of the rows."""
        lines = [repr(self.value_columns), *sorted(map(ascii, self.row_values()))]
        return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]


def plain_values(column: "pd.Series") -> list[object]:
    """A column as Python values, with None for what is unknown."""
    values = np.array(column.array, dtype=object)
    values[np.asarray(column.array.isna())] = None
    return list(values.tolist())


Json = dict[str, Any]


@dataclass(frozen=True)
class FitKind:
    """How to follow a recipe. `gather` and `compute` raise `InputError` where they cannot."""

    gather: Callable[[Connection, Json], Inputs]
    # The keys n, intercept, slope, sigma and r2 of its result, if any, are listed by `fits`.
    compute: Callable[[Inputs, Json], Json]
    describe: Callable[[Json], str]
    # Options that a recipe saved by an earlier version lacks, at their defaults.
    later_options: Mapping[str, object] = field(default_factory=dict)
