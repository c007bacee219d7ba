"""The papers' analyses against their own results and against closed forms."""

import numpy as np
import pytest
from scipy import stats

from rupturedb.catalog import InputError, add_record
from rupturedb.regressions import analyse, maximum_magnitude
from rupturedb.regressions.papers.ellsworth2003 import mean_slip_m, stress_drop_mpa
from rupturedb.regressions.papers.registry import ANALYSES
from rupturedb.regressions.papers.wyss1979 import WYSS_TABLES


def okada_surface_slip(x, y, length, width):
    """Okada (1985): along and across strike, for unit slip on a vertical surface rupture."""
    total = np.zeros(2)
    for xi, eta, sign in ((x, width, 1), (x, 0, -1), (x - length, width, -1), (x - length, 0, 1)):
        r = np.sqrt(xi**2 + eta**2 + y**2)
        i1 = -xi * y / (r + eta) ** 2 / 4
        i2 = -(np.log(r + eta) + eta / (r + eta) + y**2 / (r + eta) ** 2) / 4
        along = xi * y / (r * (r + eta)) + np.arctan(xi * eta / (y * r)) + i1
        total -= sign * np.array([along, y**2 / (r * (r + eta)) + i2]) / (2 * np.pi)
    return total


@pytest.mark.parametrize(("length_km", "width_km"), [(10, 10), (6, 12), (60, 15), (400, 12)])
def test_stress_drop_is_that_of_a_half_space(length_km, width_km):
    def slip(dx, y):
        return okada_surface_slip(length_km / 2 + dx, y, length_km, width_km)

    h = 1e-3
    shear = (slip(0, 2 * h)[0] - slip(0, h)[0] + slip(h, h)[1] - slip(0, h)[1]) / h / 1e3
    ours = stress_drop_mpa(np.ones(1), np.array([length_km]), np.array([width_km]))
    assert ours == pytest.approx(30e3 * abs(shear), rel=1e-3)


def test_mean_slip_from_a_printed_moment():
    # Ellsworth's Landers: 1.14e27 dyne-cm on 62 km x 12 km, printed as M 7.34.
    expected_m = 1.14e20 / (30e9 * 62e3 * 12e3)
    assert mean_slip_m(np.array([7.34]), np.array([744.0])) == pytest.approx(expected_m, rel=0.02)


def test_mmax_by_style():
    found = maximum_magnitude(None, 170, style="strike-slip")
    assert (found.width_km_min, found.width_km, found.width_km_max) == (5, 10, 20)
    assert [found.magnitude_min, found.magnitude, found.magnitude_max] == pytest.approx(
        4.15 + np.log10([850, 1700, 3400])
    )
    assert (found.sigma, found.warnings) == (0.3, ())
    assert "crustal reverse fault" in maximum_magnitude(None, 170, style="reverse").warnings[0]


def test_mmax_holds_any_width_to_two_thirds_of_the_length():
    found = maximum_magnitude(None, 30, width_km=25)
    assert (found.width_km_min, found.width_km, found.width_km_max) == (12.5, 20, 20)
    assert "two thirds" in found.warnings[0]
    assert "outside the data" in maximum_magnitude(None, 4, style="normal").warnings[-1]


@pytest.mark.parametrize(
    ("kind", "command"), [("m-a", ["mmax", 100, "--width", 10]), ("ad-l", ["subsections", 30, 20])]
)
def test_a_saved_fits_own_warnings_are_passed_on(catalog, cli, kind, command):
    fitted = cli("fit", kind, "--where", "year = 1999 OR year = 1992", "--save", "few")
    own = [line for line in fitted.err.splitlines() if line.startswith("Warning:")]
    assert own
    assert set(own) <= set(cli(*command, "--relation", "few").err.splitlines())


def test_mmax_takes_a_saved_fit(catalog, cli):
    cli("refit", "m-a-all")
    intercept = cli("fits", "m-a-all", "--format", "json").json["intercept"]
    found = cli("mmax", 100, "--width", 10, "--relation", "m-a-all", "--format", "json").json
    assert found["magnitude"] == pytest.approx(intercept + 3)
    add_record(catalog, {"name": "Simulated A", "magnitude": 7, "area_km2": 900}, reason="test")
    command = ["mmax", 100, "--width", 10, "--relation", "m-a-all"]
    assert cli(*command).code == 2
    assert "Warning: m-a-all is stale" in cli(*command, "--allow-stale").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["50"], "--width"),
        (["-5", "--width", "10"], "length must be above 0"),
        (["nan", "--width", "10"], "length must be above 0"),
        (["170000", "--width", "10"], "at most 5000 km"),
        (["50", "--width", "0"], "width must be above 0"),
        (["50", "--style", "strikeslip"], "Did you mean 'strike-slip'"),
        (["50", "--width", "10", "--relation", "wells1994-a-m-all"], "never inverted"),
    ],
)
def test_mmax_refuses(cli, arguments, message):
    outcome = cli("mmax", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_area_beats_length_on_wyss_tables(catalog):
    result = analyse(catalog, "area-or-length", where=WYSS_TABLES, any_magnitude=True)
    for name, column in (("area", "area_km2"), ("length", "rupture_length_km")):
        x, y = np.log10(result.table[column]), result.table["magnitude"]
        residuals = y - np.polyval(np.polyfit(x, y, 1), x)
        assert result.numbers[f"{name}_sigma"] == pytest.approx(residuals.std(ddof=2))
    assert result.numbers["area_sigma"] < 0.75 * result.numbers["length_sigma"]
    assert "Not every magnitude is Mw" in result.warnings[0]


def test_measurement_error(catalog):
    assert analyse(catalog, "measurement-error").numbers == pytest.approx(
        {
            "n_pairs": 28,
            "n_events": 16,
            "magnitude_sigma": 0.081,
            "log_area_sigma": 0.161,
            "magnitude_spread": 0.084,
            "log_area_spread": 0.146,
        },
        abs=6e-4,
    )


def test_simulated_scatter_is_seeded_and_follows_chi_squared(catalog):
    first, again, other = (analyse(catalog, "scatter-simulation", seed=s) for s in (1, 1, 2))
    assert first.table.equals(again.table)
    assert not first.table.equals(other.table)
    n = first.numbers["n"]
    for row in first.table.itertuples():
        sigma = np.sqrt(0.08**2 + 0.15**2 + row.aleatory_sigma**2)
        expected = sigma * np.sqrt(stats.chi2.ppf([0.05, 0.5, 0.95], n - 1) / n)
        ours = [row.simulated_rms_5, row.simulated_rms_50, row.simulated_rms_95]
        assert ours == pytest.approx(expected, rel=0.03)
    assert list(first.table["consistent"])[1:] == [True, False]
    assert "simulated" in first.findings[1]


def test_a_new_earthquake_enters_the_ratios_and_the_weights(catalog):
    before = analyse(catalog, "md-over-ad").numbers
    assert [before[key] for key in ("percentile_10", "median", "percentile_90")] == pytest.approx(
        [1.716, 2.28, 3.70], abs=0.005
    )
    fields = {"name": "Simulated A", "date": "2030", "style": "reverse", "magnitude": "7"}
    add_record(catalog, fields | {"ad_m": "1.1", "md_m": "3"}, reason="test")
    assert analyse(catalog, "md-over-ad").numbers["n"] == 33
    weights = analyse(catalog, "completeness-weights")
    assert weights.numbers["weight_complete"] == pytest.approx(43 / 61)
    ratios = weights.table.set_index("event")["published_ratio"]
    assert (ratios["1999-chi-chi"], ratios.isna().sum()) == (6.73, 1)


def test_vertical_to_net(catalog):
    result = analyse(catalog, "vertical-to-net")
    assert result.numbers["point_ratio"] == pytest.approx((0.66 * 88 + 0.63 * 142 + 0.42 * 5) / 235)
    assert result.table.set_index("event").loc["1896-rikuu", "ad_ratio"] == pytest.approx(2.1 / 3.5)


def test_length_against_magnitude(catalog):
    result = analyse(catalog, "length-magnitude")
    lengths_km = result.table["surface_length_km"]
    assert (len(lengths_km), lengths_km.sum()) == (25, pytest.approx(1081.2))
    line = np.polyfit(result.table["magnitude"], np.log10(lengths_km), 1)
    assert [result.numbers["slope"], result.numbers["intercept"]] == pytest.approx(line)


def test_stress_drop_warns_of_other_styles(catalog):
    assert analyse(catalog, "stress-drop").warnings == ()
    assert "strike-slip" in analyse(catalog, "stress-drop", where="").warnings[0]


@pytest.mark.parametrize("name", ANALYSES)
def test_every_analysis_is_a_command(catalog, cli, name):
    assert name in cli("analyse", "--help").out
    printed = cli("analyse", name, "--format", "json").json
    assert printed["table"]
    assert None not in [value for key, value in printed.items() if key != "where"]
    assert printed["findings"][0] in cli("analyse", name).out


@pytest.mark.parametrize("name", ANALYSES)
def test_an_empty_catalog_gets_a_message(empty_catalog, name):
    with pytest.raises(InputError, match=r"needs|No earthquake"):
        analyse(empty_catalog, name)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["stress"], "Did you mean 'stress-drop'"),
        (["md-over-ad", "--seed", "1"], "--seed does not apply"),
        (["md-over-ad", "--per-event", "two"], "Allowed: all, best, one"),
        (["md-over-ad", "--where", "magnitde > 7"], "Did you mean 'magnitude'"),
        (["md-over-ad", "--where", "region = 'Iran'"], "no ad_m"),
        (["stress-drop", "--where", "rupture_length_km = 20"], "same length"),
        (["measurement-error", "--where", "source = 'ellsworth2003-d1'"], "finds 0"),
        (["scatter-simulation", "--seed", "-1"], "0 or more"),
    ],
)
def test_analyse_refuses(catalog, cli, arguments, message):
    outcome = cli("analyse", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
