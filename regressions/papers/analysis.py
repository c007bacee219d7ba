"""What the papers' analyses share: their result, and a least-squares trend."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.output import notebook_html
from rupturedb.regressions.estimators.problem import NO_SCATTER


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What an analysis found: in sentences, as numbers by name, and row by row."""

    findings: tuple[str, ...]
    numbers: Mapping[str, float]
    table: pd.DataFrame
    # The query that chose its records.
    where: str | None = None
    warnings: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        """The result as `analyse --format json` prints it."""
        rest = {"findings": self.findings, "where": self.where, "warnings": self.warnings}
        return {**self.numbers, **rest, "table": self.table}

    def __repr__(self) -> str:
        return f"Analysis({self.findings[0]})"

    def _repr_html_(self) -> str:
        return notebook_html(*self.findings, *self.warnings, self.table)


@dataclass(frozen=True)
class Trend:
    """y = intercept + slope x, with the slope's standard error and its test against zero."""

    intercept: float
    slope: float
    slope_se: float
    sigma: float
    r2: float
    p_value: float

    @property
    def verb(self) -> str:
        """What y does with x, at the 5 % level."""
        if self.p_value > 0.05:
            return "shows no significant trend"
        return "rises" if self.slope > 0 else "falls"

    def numbers(self, prefix: str) -> dict[str, float]:
        """The fields by name, for an analysis's numbers."""
        return {f"{prefix}_{name}": value for name, value in vars(self).items()}

    def __str__(self) -> str:
        return f"slope {self.slope:.2f} ± {self.slope_se:.2f}"


def fit_trend(x: ArrayLike, y: ArrayLike, x_name: str, y_name: str) -> Trend:
    """The line of `y` on `x`; the names are for the message if either is constant."""
    # Not scipy.stats.linregress, whose import takes a tenth of a whole report.
    from scipy.special import stdtr

    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    for name, values in ((x_name, xs), (y_name, ys)):
        if np.ptp(values) < NO_SCATTER:
            raise InputError(f"Every record has the same {name}. Widen the query.")
    (xx, xy), (_, yy) = np.cov(xs, ys, bias=True)
    slope, r, freedom = xy / xx, np.clip(xy / np.sqrt(xx * yy), -1, 1), len(xs) - 2
    intercept = ys.mean() - slope * xs.mean()
    sigma = np.sqrt(np.sum((ys - intercept - slope * xs) ** 2) / freedom)
    slope_se = np.sqrt((1 - r**2) * yy / xx / freedom)
    t = r * np.sqrt(freedom / max((1 - r) * (1 + r), 1e-20))
    fields = intercept, slope, slope_se, sigma, r**2, 2 * stdtr(freedom, -abs(t))
    return Trend(*map(float, fields))
