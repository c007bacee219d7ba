"""The Shapiro-Wilk test, without scipy.stats, whose import takes a tenth of a whole report.

By the approximations of Royston (1992), "Approximating the Shapiro-Wilk W-test for
non-normality", Statistics and Computing 2, which SciPy follows too.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from rupturedb.catalog.common.arrays import Floats

# Polynomials, highest power first. The corrections to the last two weights, in 1 / sqrt(n).
_LAST_WEIGHTS = (
    (-2.706056, 4.434685, -2.071190, -0.147981, 0.221157, 0),
    (-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0),
)
# The mean and the log of the deviation of the transformed W: in n, and from `_LARGE` on in ln n.
_SMALL_MOMENTS = (
    (-0.0006714, 0.025054, -0.39978, 0.5440),
    (-0.0020322, 0.062767, -0.77857, 1.3822),
)
_LARGE_MOMENTS = ((0.0038915, -0.083751, -0.31082, -1.5861), (0.0030302, -0.082676, -0.4803))
_LARGE = 12


def shapiro_p(values: Floats) -> float:
    """The chance that a normal sample looks less normal than these 4 to 5,000 values."""
    n = len(values)
    scores = ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    ends = 2 if n > 5 else 1
    corrections = [np.polyval(terms, n**-0.5) for terms in _LAST_WEIGHTS[:ends]]
    last = scores[::-1][:ends] / np.linalg.norm(scores) + corrections
    middle = scores[ends:-ends]
    middle = middle / np.linalg.norm(middle) * math.sqrt(1 - 2 * last @ last)
    weights, centred = np.concatenate([-last, middle, last[::-1]]), np.sort(values) - values.mean()
    shortfall = 1 - (weights @ centred) ** 2 / (centred @ centred)
    statistic = math.log(max(shortfall, 1e-300))
    if n >= _LARGE:
        mean, log_deviation = (np.polyval(terms, math.log(n)) for terms in _LARGE_MOMENTS)
    else:
        statistic = -math.log(0.459 * n - 2.273 - statistic)
        mean, log_deviation = (np.polyval(terms, n) for terms in _SMALL_MOMENTS)
    return float(ndtr((mean - statistic) / math.exp(log_deviation)))
