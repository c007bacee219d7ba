"""Hazard from the catalog's own fits."""

from pathlib import Path

import hazard_oracle as oracle
import numpy as np
import pytest
import simulated_slip
from hazard_studies import (
    LEVELS_M,
    MAGNITUDES,
    fault,
    has_warning,
    hazard,
    listed,
    site,
    study,
    weighted,
)
from scipy.stats import norm
from simulated_ruptures import import_simulated_ruptures

from rupturedb.catalog import InputError, edit_record, read_records
from rupturedb.hazard import compute_hazard, load_study
from rupturedb.regressions import (
    fit_distribution,
    fit_relation,
    fit_surface_rupture,
    load_fit,
    refit,
    save_distribution,
    save_fit,
)
from rupturedb.regressions.distributions.curves import (
    AmplitudeModel,
    DistanceModel,
    OccurrenceModel,
    RatioModel,
)
from rupturedb.regressions.saved.load import load_curves

SAVED = "md-m-complete"
BY_COUNTS = weighted((SAVED, "complete"), ("md-m-incomplete", "incomplete"))


def edit_wenchuan(catalog, **fields):
    found = read_records(catalog, "source = 'moss2022-4.1' AND name LIKE '%Wenchuan%'")
    edit_record(catalog, int(found["id"].item()), fields, reason="test")


def test_the_curve_is_that_of_the_fitted_coefficients(catalog):
    line = load_fit(catalog, SAVED).relation.coefficients
    magnitudes, rates = oracle.earthquakes(count=250)
    rates = rates * oracle.breaks_surface(magnitudes)
    exact = [rates @ oracle.moss(level, magnitudes, 0.5, line) for level in LEVELS_M]
    assert hazard(scaling=None, catalog=catalog).annual_rate[0] == pytest.approx(exact, rel=0.001)


def test_a_net_fit_saved_under_the_default_name_is_not_taken_as_vertical(catalog):
    save_fit(catalog, SAVED, fit_relation(catalog, "ad-m", component="net"), replace=True)
    plain, asked = (
        hazard(scaling=None, catalog=catalog, vertical_to_net=rule) for rule in (False, True)
    )
    assert plain.components == ("net",)
    assert has_warning(plain, SAVED, "gives net displacement")
    assert asked.design_m == pytest.approx(plain.design_m)


def test_a_changed_record_moves_the_curve_but_only_after_a_refit(catalog, cli):
    refit(catalog, [SAVED])
    before = compute_hazard(load_study(), catalog, details=False)
    edit_wenchuan(catalog, md_m="25")
    Path("study.toml").write_text(load_study().text, encoding="utf-8")
    refused, allowed = cli("hazard", "study.toml"), cli("hazard", "study.toml", "--allow-stale")
    assert (refused.code, refused.out, allowed.code) == (2, "", 0)
    assert "stale" in refused.err
    assert "stale" in allowed.err
    stale = compute_hazard(load_study(), catalog, allow_stale=True, details=False)
    assert (stale.annual_rate == before.annual_rate).all()
    refit(catalog, [SAVED])
    after = compute_hazard(load_study(), catalog, details=False)
    assert (after.design_m > 1.02 * before.design_m).all()
    assert after.warnings == ()


def test_weights_follow_the_catalogs_counts(catalog):
    weights = hazard(scaling=BY_COUNTS, catalog=catalog).tree.weights
    assert weights == pytest.approx([42 / 60, 18 / 60])
    edit_wenchuan(catalog, completeness="incomplete")
    refit(catalog, [SAVED, "md-m-incomplete"])
    weights = hazard(scaling=BY_COUNTS, catalog=catalog).tree.weights
    assert weights == pytest.approx([41 / 60, 19 / 60])


def test_coefficient_uncertainty_reaches_the_fractiles(catalog):
    fit = load_fit(catalog, SAVED)
    error_at_7 = np.sqrt([1, 7] @ fit.covariance.to_numpy() @ [1, 7])
    keys = {"faults": [listed([7], [0.01])], "scaling": SAVED, "catalog": catalog}
    plain = hazard(**keys).design_m[0, 0]
    result = hazard(**keys, logic_tree={"coefficient_samples": 200}, details=True)
    shifts = np.log10(result.fractile_design_m[:, 0, 0] / plain) / error_at_7
    assert shifts == pytest.approx(norm.ppf(result.fractiles), abs=0.15)
    (bar,) = result.details[0].tornado
    assert bar.design_m[0, 0] < plain < bar.design_m[1, 0]


def test_maximum_magnitude_through_a_fitted_relation(catalog):
    relation = load_fit(catalog, "m-a-all").relation
    keys = {"magnitude_area": "m-a-all", "catalog": catalog}
    thrust = fault(magnitudes=MAGNITUDES | {"max": "from-area"})
    result = hazard([thrust], **keys)
    assert result.faults[0].maximum_magnitudes == pytest.approx(relation.median([1500]))
    assert not has_warning(result, "was made for")
    sampled = hazard([thrust], **keys, logic_tree={"coefficient_samples": 20})
    maxima = sampled.faults[0].maximum_magnitudes
    assert min(maxima) < relation.median(1500) < max(maxima)
    assert has_warning(sampled, "moss2022-md-complete has no samples")


def test_an_ad_fit_hands_distributed_sites_to_its_md_fit(catalog):
    result = hazard(sites=[site(), site(100)], scaling="ad-m-all", catalog=catalog)
    assert [(used.relation.name, round(used.sigma, 2)) for used in result.relations] == [
        ("ad-m-all", 0.25),
        ("md-m-all", 0.35),
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scaling": "md-m-compleet"}, "Did you mean 'md-m-complete'"),
        ({"surface_rupture": "wells1933"}, "Did you mean 'wells1993'"),
        ({"surface_rupture": SAVED}, "a surface-rupture fit is needed"),
        ({"ratio": SAVED}, "a principal-ratios fit is needed"),
    ],
)
def test_wrong_names(catalog, keys, message):
    with pytest.raises(InputError, match=message):
        hazard(catalog=catalog, **keys)


def test_a_fitted_logistic(empty_catalog, cli):
    import_simulated_ruptures(cli, 200)
    fit = fit_surface_rupture(empty_catalog, by_vs30=True, save="ours")
    sites = [site(vs30_m_s=300), site(vs30_m_s=800)]
    result = hazard([listed([6.4], [1])], sites, surface_rupture="ours", catalog=empty_catalog)
    assert result.highest_rate == pytest.approx(
        [float(fit.probability(6.4, vs30_m_s=v)) for v in (300, 800)]
    )
    assert result.models[-1].citation == fit.provenance


def test_refitted_distributions(empty_catalog, cli):
    simulated_slip.measurements(events=3).to_csv("slip.csv", index=False)
    simulated_slip.traces(events=3).to_csv("traces.csv", index=False)
    outcome = cli("import", "slip.csv", "traces.csv", "--source", "simulated")
    assert outcome.code == 0, outcome.err
    kinds = {
        "ratio": "principal-ratios",
        "occurrence_fit": "distributed-occurrence",
        "distance_fit": "distributed-distances",
        "envelope_fit": "distributed-amplitudes",
    }
    for kind in kinds.values():
        save_distribution(empty_catalog, f"our-{kind}", fit_distribution(empty_catalog, kind))
    names = {key: f"our-{kind}" for key, kind in kinds.items()}
    line = load_curves(empty_catalog, names["ratio"], RatioModel).along_strike["md"]
    gamma, wall = (line.shape(0.2), line.scale(0.2)), "footwall"
    occurs = load_curves(empty_catalog, names["occurrence_fit"], OccurrenceModel).probability(
        wall, 0.4
    )
    curve = load_curves(empty_catalog, names["distance_fit"], DistanceModel).curve(
        wall, "simple", 6.5
    )
    ratio = load_curves(empty_catalog, names["envelope_fit"], AmplitudeModel).ratio(
        wall, "simple", 85, 0.4
    )
    levels_m = [0.01, 0.05, 0.2]
    on_trace = [oracle.moss(level, 6.5, 0.2, gamma=gamma) for level in levels_m]
    beyond = occurs * (1 - curve.cumulative(400))
    off_trace = [beyond * oracle.moss(level / ratio, 6.5, 0.2, gamma=gamma) for level in levels_m]

    sites = [site(x_over_l=0.2), site(400, wall, x_over_l=0.2)]
    output = {"displacements_m": levels_m}
    ours = study([listed([6.5], [1])], sites, surface_rupture="always", output=output, **names)
    result = compute_hazard(ours, empty_catalog)
    assert result.annual_rate == pytest.approx(np.array([on_trace, off_trace]), rel=0.002)
    assert set(names.values()) < {model.name for model in result.models}
    larger = hazard([listed([7.6], [1])], sites, catalog=empty_catalog, **names)
    assert has_warning(larger, "our-principal-ratios", "up to 7.6")
