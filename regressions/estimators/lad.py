"""Least absolute deviations: with a fixed slope, the median fit."""

import numpy as np

from rupturedb.catalog.common.arrays import Floats
from rupturedb.regressions.estimators.ols import reweighted
from rupturedb.regressions.estimators.problem import Estimator, Problem, once, weighted_median

_MOST_STEPS, _CONVERGED = 10_000, 1e-10
# A record on the line would otherwise weigh infinitely.
_LEAST_RESIDUAL = 1e-6


def solve(problem: Problem) -> Floats:
    """Median regression by reweighting; a single coefficient is an exact median.

    It is the iteration of statsmodels' QuantReg, whose import would take longer than the fit.
    """
    design, y = problem.design, problem.y
    if design.shape[1] == 1:
        return once(solve_many)(problem)
    weighted, coefficients = design, np.ones(design.shape[1])
    for _ in range(_MOST_STEPS):
        before = coefficients
        coefficients = np.linalg.pinv(weighted.T @ design) @ (weighted.T @ y)
        if np.abs(coefficients - before).max() <= _CONVERGED:
            break
        size = np.maximum(np.abs(y - design @ coefficients), _LEAST_RESIDUAL)
        weighted = design / (size / 2)[:, None]
    return coefficients


def solve_many(problem: Problem, counts: Floats) -> Floats:
    """The same iteration, on every row of `counts` at once."""
    if problem.design.shape[1] > 1:
        return reweighted(
            problem, counts, lambda size, _: 1 / np.maximum(size, _LEAST_RESIDUAL), steps=150
        )
    x = problem.x
    return weighted_median(problem.y / np.where(x == 0, 1, x), counts * np.abs(x))[:, None]


ESTIMATOR = Estimator(
    "least absolute deviations",
    solve,
    solve_many,
    robust=True,
    fits_bilinear=True,
    takes_terms=True,
    takes_weights=True,
)
