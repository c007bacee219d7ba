"""What is written in NumPy to spare a slow import gives the numbers of the library itself."""

import warnings
from types import SimpleNamespace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from rupturedb.regressions.estimators import huber, lad
from rupturedb.regressions.papers.analysis import fit_trend
from rupturedb.regressions.scaling.shapiro import shapiro_p


def simulated(n, seed):
    random = np.random.default_rng(seed)
    x = random.uniform(5, 8, n).round(1)
    return x, (0.4 * x - 2.5 + 0.2 * random.standard_t(3, n)).round(2)


@pytest.mark.parametrize("n", [6, 15, 60, 400])
def test_huber_and_the_median_line_are_those_of_statsmodels(n):
    for seed in range(4):
        x, y = simulated(n, seed)
        design = np.column_stack([np.ones(n), x])
        problem = SimpleNamespace(design=design, y=y)
        with warnings.catch_warnings(action="ignore"):
            robust = sm.RLM(y, design).fit(maxiter=500, conv="coefs", tol=1e-10).params
            median = sm.QuantReg(y, design).fit(0.5, p_tol=1e-10, max_iter=10_000).params
        assert huber.solve(problem) == pytest.approx(robust, rel=1e-12)
        assert lad.solve(problem) == pytest.approx(median, rel=1e-9)


@pytest.mark.parametrize("n", [5, 6, 11, 12, 60, 400, 5000])
def test_shapiro_and_the_trend_are_those_of_scipy(n):
    for seed in range(5):
        x, y = simulated(n, seed)
        for values in (y, np.random.default_rng(seed).normal(size=n), np.eye(1, n)[0]):
            assert shapiro_p(values) == pytest.approx(stats.shapiro(values).pvalue, rel=1e-4)
        ours, line = fit_trend(x, y, "x", "y"), stats.linregress(x, y)
        theirs = [line.intercept, line.slope, line.stderr, line.rvalue**2, line.pvalue]
        found = list(vars(ours).values())
        assert found[:3] + found[4:] == pytest.approx(theirs, rel=1e-10)
