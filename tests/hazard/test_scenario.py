import doctest
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from rupturedb.hazard import list_models, scenario, scenarios
from rupturedb.hazard.models.registry import model_options

COLUMNS = ["p5_m", "p16_m", "p50_m", "p84_m", "p95_m"]
QUANTILES = [0.05, 0.16, 0.5, 0.84, 0.95]


def test_the_docstring_example():
    assert doctest.testmod(scenarios) == (0, 2)


def test_a_lognormal_model_gives_its_closed_form_on_and_off_the_trace():
    principal = stats.lognorm(0.9624, scale=np.exp(1.7658 * 7 - 7.8962) / 100)
    beside = stats.lognorm(1.1193, scale=np.exp(1.4016 * 7 - 0.1671 * np.log(100) - 6.7991) / 100)
    for distance_m, exact in ((0, principal), (100, beside)):
        found = scenario(None, 7, style="strike-slip", x_over_l=0.6, distance_m=distance_m)
        row = found.table.iloc[0]
        assert row[COLUMNS].tolist() == pytest.approx(exact.ppf(QUANTILES), rel=1e-4)
        assert row["mean_m"] == pytest.approx(exact.mean(), rel=1e-3)
    assert row["site_probability"] == pytest.approx(0.18523)
    assert found.surface_rupture_probability == pytest.approx(0.8654, abs=1e-4)


def test_percentiles_agree_with_fdhpys_own():
    from fdhpy import ChiouEtAl2025

    row = scenario(None, 7.1, style="strike-slip", models="chiou2025", x_over_l=0.2).table.iloc[0]
    peer = [ChiouEtAl2025(magnitude=7.1, xl=0.2, percentile=q).displ_site for q in [*QUANTILES, -1]]
    assert row[[*COLUMNS, "mean_m"]].tolist() == pytest.approx(peer, rel=1e-3)


def test_youngs_takes_a_relation_fitted_in_the_catalog(catalog, cli):
    fit = cli("fit", "ad-m", "--where", "style = 'reverse'", "--save", "mine", "--format", "json")
    options = "--style", "normal", "--set", "scaling=mine", "--set", "sigma=0.3"
    found = cli("scenario", "-m", 7, *options, "--format", "json").json
    mean_ad = 10 ** (fit.json["intercept"] + 7 * fit.json["slope"])
    mean_ad *= np.exp((0.3 * np.log(10)) ** 2 / 2)
    mean_ratio = np.exp(-0.193 + 1.628 * 0.5) * np.exp(0.009 - 0.476 * 0.5)
    assert found["models"][0]["mean_m"] == pytest.approx(mean_ad * mean_ratio, rel=2e-3)
    assert "made for reverse faults" in " ".join(found["warnings"])


def test_all_models_of_a_style_with_their_warnings(cli):
    found = cli(
        "scenario", "-m", 8.2, "--style", "normal", "--model", "all", "--format", "json"
    ).json
    assert [row["model"] for row in found["models"]] == [
        "youngs2003",
        "kuehn2024",
        "lavrentiadis2023",
    ]
    warnings = " ".join(found["warnings"])
    assert "different components" in warnings and "extrapolated up to 8.2" in warnings


def test_a_percentile_within_the_chance_of_no_slip_is_zero():
    keys = {"metric": "sum-of-principal"}
    found = scenario(None, 6, models="lavrentiadis2023", percentiles=[1, 90], keys=keys)
    assert found.table.loc[0, "p1_m"] == 0 < found.table.loc[0, "p90_m"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-m", "70"], "from 3 to 9.7"),
        (["-m", "nan"], "from 3 to 9.7"),
        (["--x-over-l", "1.5"], "from 0 to 1"),
        (["--percentile", "100"], "from 0.1 to 99.9"),
        (["--model", "kuhn2024"], "Did you mean 'kuehn2024'"),
        (["--model", "kuehn2024", "--distance-m", "300"], "Unknown distributed model"),
        (["--set", "sigma=0.3"], "Unknown key of the principal model petersen2011"),
        (["--set", "slip_profile=flat"], "bilinear, elliptical, quadratic"),
    ],
)
def test_bad_input_is_refused(cli, arguments, message):
    outcome = cli("scenario", "-m", 7, "--style", "strike-slip", *arguments)
    assert outcome.code == 2 and message in outcome.err


def test_models_are_listed_with_their_components_and_defaults(cli):
    listed = cli("models", "--style", "strike-slip", "--format", "json").json
    principal = {row["name"]: row["component"] for row in listed if row["role"] == "principal"}
    lateral = dict.fromkeys(["petersen2011", "petersen2011-normalised"], "lateral")
    assert principal == lateral | dict.fromkeys(
        ["kuehn2024", "lavrentiadis2023", "chiou2025", "takao2013"], "net"
    )
    assert "slip_profile = bilinear | elliptical" in cli("models", "petersen2011").out
    assert max(map(len, cli("models").out.splitlines())) <= 110
    assert cli("models", "peterson2011").code == 2


def test_every_model_and_option_is_documented():
    docs = Path(__file__).parents[2] / "docs"
    text = "".join(page.read_text("utf-8") for page in docs.glob("reference/*.md"))
    assert not [name for name in (*list_models()["name"], *model_options()) if name not in text]
