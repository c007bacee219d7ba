"""Huber's M-estimator, with the scale re-estimated from the median absolute residual."""

import numpy as np

from rupturedb.catalog.common.arrays import Floats
from rupturedb.regressions.estimators.ols import reweighted
from rupturedb.regressions.estimators.problem import NORMAL_MAD, Estimator, Problem, weighted_median

# In robust sigmas: 95 % as efficient as least squares on normal errors.
THRESHOLD = 1.345
_MOST_STEPS, _CONVERGED = 499, 1e-10


def solve(problem: Problem) -> Floats:
    """The iteration of statsmodels' RLM, whose import would take longer than a hundred fits."""
    design, y = problem.design, problem.y
    coefficients = np.linalg.pinv(design) @ y
    for _ in range(_MOST_STEPS):
        size = np.abs(y - design @ coefficients)
        scale = np.median(size / NORMAL_MAD)
        if scale == 0:
            # The caller turns this into an error.
            break
        root = np.sqrt(THRESHOLD / np.maximum(size / scale, THRESHOLD))
        before, coefficients = coefficients, np.linalg.pinv(root[:, None] * design) @ (root * y)
        if np.abs(coefficients - before).max() <= _CONVERGED:
            break
    return np.asarray(coefficients)


def _weights(size: Floats, counts: Floats) -> Floats:
    limit = np.maximum(THRESHOLD * weighted_median(size, counts)[:, None] / NORMAL_MAD, 1e-9)
    return np.asarray(limit / np.maximum(size, limit))


def solve_many(problem: Problem, counts: Floats) -> Floats:
    """The same iteration, on every row of `counts` at once."""
    return reweighted(problem, counts, _weights, steps=100)


ESTIMATOR = Estimator(
    "Huber's M-estimator",
    solve,
    solve_many,
    robust=True,
    fits_bilinear=True,
    takes_terms=True,
    takes_weights=True,
)
