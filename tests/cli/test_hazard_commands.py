"""`rupturedb hazard`."""

import io
import json
import typing
from pathlib import Path

import pandas as pd
import pytest

from rupturedb.cli.hazard import TableName
from rupturedb.hazard.results.tables import TABLES

BRIDGE = """
title = "Bridge across a thrust"

[[faults]]
name = "Example thrust"
style = "reverse"
length_km = 100
width_km = 15
slip_rate_mm_yr = 5
shear_modulus_gpa = 37.5
magnitudes = { model = "truncated-exponential", b_value = 0.8, min = 5.0, max = 7.5 }

[[sites]]
name = "abutment"
x_over_l = 0.5
vs30_m_s = 700
distance_m = 100
side = "hanging-wall"

[model]
scaling = "md-m-complete"

[output]
displacements_m = [0.01, 0.1, 1, 3]
return_periods_yr = [975, 2475]
"""
PUBLISHED = BRIDGE.replace("md-m-complete", "moss2022-md-complete")
TREE = PUBLISHED.replace(
    "slip_rate_mm_yr = 5",
    "slip_rate_mm_yr = [{value = 3, weight = 0.5}, {value = 7, weight = 0.5}]",
)


def saved(text):
    Path("study.toml").write_text(text, encoding="utf-8")
    return "study.toml"


def test_json_from_the_saved_fit(catalog, cli):
    document = cli("hazard", saved(BRIDGE), "--format", "json").json
    (abutment,) = document["sites"]
    assert (abutment["name"], abutment["displacement_m"]) == ("abutment", [0.01, 0.1, 1, 3])
    assert abutment["annual_rate"][0] == pytest.approx(0.007157, rel=0.001)
    assert [design["return_period_yr"] for design in abutment["design"]] == [975, 2475]
    # The refitted median is 1.0 % above the published one.
    assert abutment["design"][0]["displacement_m"] == pytest.approx(0.570 * 1.01, rel=0.003)
    (relation,) = document["relations"]
    assert (relation["name"], relation["n"], relation["sigma"]) == ("md-m-complete", 42, 0.2)
    assert "fingerprint" in relation["provenance"]


def test_the_example_runs(catalog, cli):
    outcome = cli("hazard", saved(cli("hazard", "--example").out))
    assert (outcome.code, outcome.err) == (0, "")
    assert "on the trace              2475           2.239" in outcome.out
    assert max(map(len, outcome.out.splitlines())) <= 110


def test_published_relations_need_no_catalog(cli):
    outcome = cli("hazard", saved(PUBLISHED), "--format", "csv")
    curve = pd.read_csv(io.StringIO(outcome.out))
    assert curve["annual_rate"].tolist() == pytest.approx(
        [7.157e-3, 5.893e-3, 2.7e-4, 3.042e-6], 0.005
    )
    assert [path.name for path in Path().iterdir()] == ["study.toml"]


def test_a_saved_fit_does(cli):
    outcome = cli("hazard", saved(BRIDGE), "--out", "out")
    assert (outcome.code, outcome.out) == (2, "")
    assert "rupturedb init" in outcome.err
    assert not Path("out").exists()


def test_every_table_in_every_format(cli):
    assert typing.get_args(TableName) == tuple(TABLES)
    study = saved(TREE + 'profiles = ["abutment"]')
    for name in set(TABLES) - {"crossings", "routes", "route_curves"}:
        rows = cli("hazard", study, "--table", name, "--format", "json").json
        assert len(cli("hazard", study, "--table", name).out.splitlines()) == len(rows) + 1 > 1


def test_warnings_go_to_stderr_and_into_the_json(cli):
    outcome = cli("hazard", saved(PUBLISHED.replace("7.5 }", "8.5 }")), "--format", "json")
    assert "Warning: " + outcome.json["warnings"][0] in outcome.err


def test_out_writes_this_result_and_nothing_of_an_earlier_one(cli):
    cli("hazard", saved(TREE), "--out", "out")
    assert Path("out/hazard_tornado.csv").exists()
    outcome = cli(
        "hazard", saved(PUBLISHED.replace("abutment", "=1+1")), "--out", "out", "--format", "json"
    )
    assert json.loads(Path("out/hazard.json").read_text(encoding="utf-8")) == outcome.json
    assert not Path("out/hazard_tornado.csv").exists()
    assert pd.read_csv("out/hazard_sites.csv")["name"].tolist() == ["'=1+1"]
    assert set(pd.read_csv("out/hazard_curves.csv")["site"]) == {"'=1+1"}


def test_out_that_is_a_file_is_refused(cli):
    outcome = cli("hazard", saved(PUBLISHED), "--out", "study.toml")
    assert outcome.code == 2
    assert Path("study.toml").read_text(encoding="utf-8") == PUBLISHED


def test_a_route_prints_its_crossing_and_its_whole(cli):
    study = Path(__file__).parents[2] / "examples" / "pipeline" / "study.toml"
    printed = cli("hazard", study, "--out", "out").out
    assert "axial_m" in printed and "anywhere on the route" in printed
    for name in ("crossings", "routes", "route_curves"):
        assert "pipeline" in Path(f"out/hazard_{name}.csv").read_text("utf-8")


def test_a_crossing_names_its_component_where_the_models_differ(cli):
    fault = """[[faults]]
    style = "{}"
    trace = [[0, {north}], [0.4, {north}]]
    dip_direction = "N"
    dip_deg = 60
    floating = false
    magnitudes = {{ model = "listed", values = [7.2], annual_rates = [0.01] }}
    """
    text = fault.format("strike-slip", north=0) + fault.format("normal", north=0.1)
    text += "[[sites]]\nroute = { coordinates = [[0.2, -0.01], [0.2, 0.11]], spacing_m = 2e4 }"
    parts = cli("hazard", saved(text)).out.partition("Parts of")[2].splitlines()
    assert ["lateral" in line for line in parts if "crosses fault 1" in line] == [True] * 2
    assert ["vertical" in line for line in parts if "crosses fault 2" in line] == [True] * 2
