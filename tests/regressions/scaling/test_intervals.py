import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from simulated_points import fit_points, points_frame, simulated_line

from rupturedb.catalog import InputError
from rupturedb.regressions.estimators.registry import ESTIMATORS


def test_least_squares_has_the_covariance_and_bands_of_statsmodels():
    points = simulated_line(15, 0)
    fit = fit_points(points)
    peer = sm.OLS(points["y"].to_numpy(), sm.add_constant(np.log10(points["x"].to_numpy()))).fit()
    bands = peer.get_prediction([[1, 1], [1, 3], [1, 6]])
    areas = [10, 1e3, 1e6]
    assert fit.interval_basis == "analytic"
    assert (fit.sigma, fit.r2) == pytest.approx((peer.scale**0.5, peer.rsquared))
    assert fit.covariance.to_numpy() == pytest.approx(peer.cov_params())
    assert fit.coefficient_table(0.9)[["low", "high"]].to_numpy() == pytest.approx(
        peer.conf_int(0.1)
    )
    assert np.transpose(fit.confidence_band(areas)) == pytest.approx(bands.conf_int())
    assert np.transpose(fit.prediction_band(areas)) == pytest.approx(bands.conf_int(obs=True))
    assert fit.relation.samples.mean(axis=0) == pytest.approx(peer.params)


def test_a_fixed_coefficient_has_no_error_and_costs_no_degree_of_freedom():
    points = simulated_line(15, 0)
    offsets = points["y"] - np.log10(points["x"]) * 4 / 3
    fit = fit_points(points, slope=4 / 3)
    assert fit.sigma == pytest.approx(offsets.std())
    assert fit.standard_errors == {"intercept": pytest.approx(offsets.sem()), "slope": 0}
    given = fit_points(points, slope=1, intercept=4, method="huber")
    assert given.sigma == given.rms
    assert given.confidence_band(1000) == (7, 7)


@pytest.mark.parametrize("method", [name for name in ESTIMATORS if not ESTIMATORS[name].parameters])
def test_intervals_cover_the_truth_at_their_level(method):
    """80 % intervals, because one that is too wide then fails as well as one too narrow."""
    estimator = ESTIMATORS[method]
    errors = {"scatter": 0.08, "x_error": 0.15} if estimator.uses_errors else {}
    trials = 30 if estimator.trims else 80
    outcomes = []
    for seed in range(trials):
        points = simulated_line(130, seed, **errors)
        fit, future = fit_points(points[:30], method=method, bootstrap=100), points[30:]
        low, high = fit.confidence_band(1000, 0.8)
        new = future["y"].between(*fit.prediction_band(future["x"], 0.8)).mean()
        outcomes.append([fit.slope - 1, fit.standard_errors["slope"], low < 7 < high, new])
    miss, error, median, new = np.transpose(outcomes)
    slope = np.abs(miss) < stats.t.ppf(0.9, 28) * error
    margin = 2.5 * np.sqrt(0.8 * 0.2 / trials)
    assert min(slope.mean(), median.mean()) > 0.8 - margin
    assert new.mean() > 0.76
    if estimator.trims:
        # Their bootstrap is conservative, as docs/validation.md says; but within bounds.
        assert np.median(error) < 2 * np.sqrt(np.mean(miss**2))
    else:
        assert max(slope.mean(), median.mean()) < 0.8 + margin
        assert new.mean() < 0.84


def test_repeating_the_records_of_an_event_does_not_shrink_the_errors():
    points = simulated_line(40, 1)
    once = fit_points(points, bootstrap=500)
    repeated = fit_points(pd.concat([points] * 4), bootstrap=500)
    assert repeated.standard_errors == pytest.approx(once.standard_errors)
    assert "bootstrap" in fit_points(pd.concat([points] * 4)).interval_basis


def test_intervals_hold_when_the_records_of_an_event_share_its_error():
    hits = []
    for seed in range(100):
        random = np.random.default_rng(seed)
        events = np.repeat(np.arange(25), random.integers(1, 7, 25))
        x = random.uniform(1.5, 4.5, 25)[events]
        y = 4 + x + random.normal(0, 0.2, 25)[events] + random.normal(0, 0.05, len(events))
        low, high = fit_points(points_frame(x, y, events), bootstrap=100).confidence_band(1000, 0.8)
        hits.append(low < 7 < high)
    # Resampling rows would cover about half the time.
    assert 0.7 < np.mean(hits) < 0.9


def test_the_seed_decides_the_samples_and_not_the_line():
    points = simulated_line(30, 2)
    first, again, other = (fit_points(points, method="huber", seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.relation.samples, again.relation.samples)
    assert not np.array_equal(first.relation.samples, other.relation.samples)
    assert first.coefficients == other.coefficients


def test_the_interval_of_a_fitted_hinge_covers_the_truth():
    hits = []
    for seed in range(50):
        random = np.random.default_rng(seed)
        x = random.uniform(1.5, 4.5, 60)
        y = 4 + x + np.maximum(x - 2.73, 0) + random.normal(0, 0.2, 60)
        fit = fit_points(points_frame(x, y), form="bilinear", bootstrap=100)
        table, (low, high) = fit.coefficient_table(0.8), fit.confidence_band(537, 0.8)
        truth = np.array([4, 1, 2, 2.73])
        hits.append([*((table["low"] < truth) & (truth < table["high"])), low < 6.73 < high])
    assert np.mean(hits, axis=0) == pytest.approx([0.8] * 5, abs=2.5 * np.sqrt(0.8 * 0.2 / 50))


def test_a_hinge_that_the_data_do_not_have_is_never_certain():
    given = {"form": "bilinear", "slope": 1, "intercept": 4, "bootstrap": 100}
    with pytest.raises(InputError, match="no such hinge"):
        fit_points(simulated_line(100, 0), upper_slope=3, **given)
    edge = fit_points(simulated_line(100, 0), upper_slope=1.4, **given)
    assert "end of the range" in edge.warnings[-1]
