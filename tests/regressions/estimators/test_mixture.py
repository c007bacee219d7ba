"""Complete and incomplete ruptures without a threshold, and the bias of the screen."""

import numpy as np
import pytest
from hazard_studies import hazard, weighted
from simulated_points import fit_points, points_frame

from rupturedb.catalog import InputError, open_catalog
from rupturedb.regressions import (
    find_relation,
    fit_relation,
    predict,
    save_fit,
    screen_bias,
    screen_completeness,
    screen_mixture,
    subsection_slip,
)
from rupturedb.regressions.estimators import mixture
from rupturedb.regressions.scaling.coefficients import fit_coefficients, observations
from rupturedb.regressions.scaling.completeness import passes_screen
from rupturedb.regressions.scaling.recipe import Recipe
from rupturedb.regressions.scaling.solver import linear_problem

RECIPE = Recipe("md-m", method="mixture")


@pytest.fixture(scope="module")
def screen(bundled_file):
    return screen_completeness(open_catalog(bundled_file))


def simulated(n, seed, share=0.7):
    """log MD = -2.5 + 0.42 M with a sigma of 0.15, and 0.6 below it with 0.3."""
    random = np.random.default_rng(seed)
    x, complete = random.uniform(5, 8, n), random.random(n) < share
    offsets = np.where(complete, random.normal(0, 0.15, n), random.normal(-0.6, 0.3, n))
    return points_frame(x, x).assign(x=x, y=10 ** (-2.5 + 0.42 * x + offsets))


def test_the_mixture_of_moss_table(catalog, cli, screen):
    found = cli("fit", "md-m", "--method", "mixture", "--format", "json").json
    expected = {"intercept": -2.544, "sigma": 0.165, "drop": 0.513, "sigma_incomplete": 0.370}
    expected |= {"share_complete": 0.671, "log_likelihood": -12.707}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=5e-4)
    assert found["slope"] == pytest.approx(0.4196, abs=5e-5)
    assert found["one_class_p"] < 0.05
    published = screen.verdicts.set_index("id")["published"]
    agree = [(p["p_complete"] > 0.5) == (published[p["id"]] == "complete") for p in found["points"]]
    assert (sum(agree), len(agree)) == (58, 60)
    assert screen_mixture(screen).slope == pytest.approx(found["slope"])


def test_it_recovers_simulated_lines():
    found = fit_coefficients(RECIPE, observations(simulated(4000, 0), RECIPE))
    assert found[0] + 6.5 * found[1] == pytest.approx(0.23, abs=0.015)
    assert found[1:3] == pytest.approx([0.42, 0.15], abs=0.012)
    assert found[3:] == pytest.approx([0.6, 0.3, 0.7], abs=0.04)


def test_its_intervals_cover_the_truth(monkeypatch):
    """At 80 %, so that too wide fails too; benchmarks/interval_coverage.py has the long run."""
    monkeypatch.setattr(mixture, "_TRIALS", 1)
    held = []
    for seed in range(50):
        fit = fit_points(simulated(100, seed), "md-m", method="mixture", bootstrap=100)
        low, high = np.log10(fit.confidence_band(7, 0.8))
        share = fit.parameter_table(0.8).iloc[-1]
        held.append([low < 0.44 < high, share["low"] < 0.7 < share["high"]])
    assert np.mean(held, axis=0) == pytest.approx([0.8, 0.8], abs=2.5 * np.sqrt(0.16 / 50))


def test_a_small_mixture_is_sampled_and_takes_a_fixed_slope_and_a_term():
    points = simulated(80, 2).assign(**{"term:dip": np.arange(80) % 2})
    points["y"] *= 10 ** (0.3 * points["term:dip"])
    fit = fit_points(points, "md-m", method="mixture", slope=0.42, terms=["dip"])
    assert (fit.slope, fit.standard_errors["slope"]) == (0.42, 0)
    assert fit.coefficients["dip"] == pytest.approx(0.3, abs=3 * fit.standard_errors["dip"])
    table = fit.parameter_table(0.99)
    assert ((table["low"] < [0.15, 0.6, 0.3, 0.7]) & (table["high"] > [0.15, 0.6, 0.3, 0.7])).all()
    assert fit.relation.draws[:, -1].std() == pytest.approx(table["standard_error"][0], rel=0.3)


def test_one_class_is_seldom_taken_for_two():
    catalogs = (observations(simulated(30, seed, share=1), RECIPE) for seed in range(12))
    p_values = [mixture.one_class_p(linear_problem(RECIPE, data), 99) for data in catalogs]
    assert 0.25 < np.mean(p_values) < 0.75
    fit = fit_points(simulated(60, 0, share=1), "md-m", method="mixture", bootstrap=100)
    assert "no second class" in fit.warnings[-1]


def test_records_on_one_exact_line_cannot_take_a_sigma_to_zero():
    points = simulated(60, 1)
    points.loc[:25, "y"] = 10 ** (-2.5 + 0.42 * points["x"])
    fit = fit_points(points, "md-m", method="mixture", bootstrap=100)
    assert fit.sigma == pytest.approx(fit.parameters["sigma_incomplete"] / 5, rel=1e-3)
    assert "stopped at a limit" in fit.warnings[-1]


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("m-md", {}, "response cannot be magnitude"),
        ("md-m", {"per_event": "all"}, "each earthquake once"),
        ("md-m", {"where": "magnitude > 7.4"}, "needs at least 20"),
        ("md-m", {"form": "bilinear"}, "cannot fit the bilinear form"),
    ],
)
def test_what_it_cannot_fit_is_refused(catalog, kind, options, message):
    with pytest.raises(InputError, match=message):
        fit_relation(catalog, kind, method="mixture", **options)


def test_both_lines_are_found_by_name_and_can_be_weighted_in_a_study(catalog):
    fit = save_fit(catalog, "mix", fit_relation(catalog, "md-m", method="mixture", bootstrap=100))
    upper, lower = (find_relation(catalog, f"mix:{line}") for line in ("complete", "incomplete"))
    assert (lower.name, upper.coefficients) == ("mix:incomplete", fit.relation.coefficients)
    assert (*lower.coefficients, lower.sigma, lower.share) == pytest.approx(
        (-3.0576, 0.4196, 0.370, 0.329), abs=1e-3
    )
    assert upper.drawn(7).share + lower.drawn(7).share == pytest.approx(1)
    assert predict(fit.part("incomplete"), 7).table["median"].item() == pytest.approx(
        lower.median(7)
    )

    weights = hazard(catalog=catalog, scaling="mix").tree.weights
    assert weights == pytest.approx([0.671, 0.329], abs=1e-3)

    def rates(scaling):
        return hazard(catalog=catalog, scaling=scaling).annual_rate

    both = rates(weighted((upper.name, upper.share), (lower.name, lower.share)))
    apart = upper.share * rates(upper.name) + lower.share * rates(lower.name)
    assert both == pytest.approx(apart, rel=1e-4)


def test_the_simulated_screen_is_the_catalogs_own(screen):
    rows = screen.verdicts[screen.verdicts["chosen"]]
    log_ad, log_md = (np.log10(rows[name].to_numpy())[None] for name in ("ad_m", "md_m"))
    passed = passes_screen(rows["magnitude"].to_numpy(), log_ad, log_md, np.isfinite(log_ad[0]))
    assert passed[0].tolist() == (rows["completeness"] == "complete").tolist()


def test_the_bias_of_the_screen(screen):
    """An independent simulation, of unrecorded design, gave 7 of 60, 20 % and 0.270."""
    bias = screen_bias(screen, sigma=0.326)
    assert (bias.n, bias.flagged) == pytest.approx((60, 7), abs=1)
    assert bias.median_ratio == pytest.approx(1.2, abs=0.04)
    assert bias.sigma_screened == pytest.approx(0.270, abs=0.003)


def test_subsection_slip_says_that_it_takes_one_line_of_a_mixture(catalog):
    fit = fit_relation(catalog, "ad-l", method="mixture")
    whole, one = (
        subsection_slip([30, 20], each.relation) for each in (fit, fit.part("incomplete"))
    )
    assert any("alone is the line of complete ruptures" in text for text in whole.warnings)
    assert not one.warnings
