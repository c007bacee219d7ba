"""Each expected value was worked out independently from the papers' tables."""

import pytest

from rupturedb.catalog import open_catalog
from rupturedb.regressions import fit_relation, load_fit
from rupturedb.regressions.saved.load import saved_names

WYSS = {"where": "source LIKE 'wyss%'", "per_event": "all", "any_magnitude": True}
ELLSWORTH = {"where": "source LIKE 'ellsworth%'", "per_event": "all"}
LARGE = {"where": "source LIKE 'ellsworth%' AND area_km2 > 500", "per_event": "all"}
MEDIAN = {"method": "lad", "slope": 1}


@pytest.fixture(scope="module")
def bundled_fits(bundled_file):
    catalog = open_catalog(bundled_file)
    return {name: load_fit(catalog, name) for name in saved_names(catalog)}


@pytest.mark.parametrize(
    ("name", "n", "expected", "floor"),
    [
        ("ad-m-all", 32, (-2.9736, 0.4258, 0.1784), 0.25),
        ("ad-m-complete", 29, (-2.8623, 0.4146, 0.1264), 0.2),
        ("md-m-complete", 42, (-2.4939, 0.4148, 0.1482), 0.2),
        ("md-m-incomplete", 18, (-2.7062, 0.3532, 0.3047), 0.35),
        ("md-m-all", 60, (-2.7265, 0.4215, 0.3545), 0.35),
        ("ad-l-all", 63, (-0.7808, 0.5537, 0.3019), None),
        ("ad-l-strike-slip", 44, (-0.9178, 0.6006, 0.3151), None),
    ],
)
def test_bundled_recipes(bundled_fits, name, n, expected, floor):
    fit = bundled_fits[name]
    assert (fit.n, fit.relation.sigma_floor) == (n, floor)
    assert (fit.intercept, fit.slope, fit.sigma) == pytest.approx(expected, abs=5e-5)


def test_every_bundled_recipe_fits_without_an_unexpected_warning(bundled_fits):
    assert len(bundled_fits) == 23
    for name, fit in bundled_fits.items():
        # Some styles have few earthquakes, or magnitudes that come from their own ruptures.
        expected = ("With only 7 events", "partly circular") if "crustal" in name else ()
        assert all(any(text in warning for text in expected) for warning in fit.warnings), name
    assert bundled_fits["m-a-strike-slip"].recipe.estimator.robust
    assert bundled_fits["m-a-strike-slip-large"].relation.valid_range[0] > 500


@pytest.mark.parametrize(
    ("options", "n", "line"),
    [
        (WYSS, 90, (4.3826, 0.9282)),
        (WYSS | MEDIAN, 90, (4.1493, 1)),
        (ELLSWORTH, 96, (3.8979, 1.0803)),
        (ELLSWORTH | {"method": "lms"}, 96, (4.1669, 1.0134)),
        (ELLSWORTH | {"method": "lms", "inlier_fraction": 0.51}, 96, (4.2004, 1.0024)),
        (ELLSWORTH | MEDIAN, 96, (4.1608, 1)),
        (LARGE | MEDIAN, 48, (4.2033, 1)),
        (LARGE | MEDIAN | {"slope": 4 / 3}, 48, (3.0959, 4 / 3)),
    ],
)
def test_magnitude_on_area(catalog, options, n, line):
    fit = fit_relation(catalog, "m-a", bootstrap=100, **options)
    assert fit.n == n
    assert (fit.intercept, fit.slope) == pytest.approx(line, abs=5e-5)


def test_scatter_of_magnitude_on_area(catalog):
    assert fit_relation(catalog, "m-a", **WYSS).sigma == pytest.approx(0.3064, abs=5e-5)
    # The reference values are about Ellsworth's rounded intercepts.
    for intercept, slope, rms in ((4.2, 1, 0.185), (3.1, 4 / 3, 0.205)):
        fit = fit_relation(catalog, "m-a", intercept=intercept, slope=slope, **LARGE)
        assert fit.rms == pytest.approx(rms, abs=5e-4)


def test_forms_that_roll_over(catalog):
    strain = fit_relation(catalog, "ad-l", form="sqrt-length")
    stress = fit_relation(catalog, "ad-l", form="constant-stress-drop")
    assert strain.coefficients == {"strain": pytest.approx(5.339e-5, abs=5e-9)}
    assert stress.coefficients == {"stress_drop_mpa": pytest.approx(4.132, abs=5e-4)}


def test_the_envelope_factor_is_not_applied_twice(catalog):
    fit = fit_relation(catalog, "ad-l", envelope=True)
    ad_m = fit.points.set_index("name")["y"]
    assert ad_m["Hector Mine"] == 2.0
    assert ad_m["Fort Tejon"] == pytest.approx(4.45 * 1.02)
    assert "no envelope factor" in fit.warnings[0]
