"""A file's values as one array for each field."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rupturedb.catalog.common.arrays import Flags

# Numbers are float arrays with NaN for unknown; all else is object arrays with None.
Columns = dict[str, NDArray[Any]]


def known(column: NDArray[Any]) -> Flags:
    """Where a column has a value."""
    mask: Flags = ~np.isnan(column) if column.dtype != object else np.not_equal(column, None)  # type: ignore[call-overload]
    return mask


def as_python(column: NDArray[Any]) -> list[Any]:
    """A column as Python values, with `None` for unknown."""
    if column.dtype != object and np.isnan(column).any():
        column = np.where(known(column), column, None)  # type: ignore[call-overload]
    values: list[Any] = column.tolist()
    return values


def objects(values: Sequence[object]) -> NDArray[Any]:
    return np.fromiter(values, dtype=object, count=len(values))


def fill(columns: Columns, name: str, values: NDArray[Any], where: Flags | bool = True) -> None:
    """Give a column `values` in the rows of `where` that have none yet."""
    blank = np.full(len(values), None if values.dtype == object else np.nan)
    present = columns.get(name, blank)
    columns[name] = np.where(where & ~known(present), values, present)
