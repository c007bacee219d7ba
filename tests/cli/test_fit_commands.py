import io
import shlex

import pandas as pd
import pytest
from simulated_points import add_records, set_values

from rupturedb.regressions import fit_relation

JSON = ("--format", "json")


def test_fit_prints_the_papers_line_and_warns_of_mixed_magnitudes(catalog, cli):
    arguments = ("--per-event", "all", "--any-magnitude", "--where", "source LIKE 'wyss%'")
    printed = cli("fit", "m-a", *arguments)
    assert printed.out.startswith("M = 4.383 + 0.9282 log A\n")
    assert "2 ML, 63 Ms, 25 Mw" in printed.err
    result = cli("fit", "m-a", *arguments, *JSON).json
    assert [result[key] for key in ("n", "intercept", "slope", "sigma")] == pytest.approx(
        [90, 4.3826, 0.9282, 0.3064], abs=5e-5
    )
    row = pd.read_csv(io.StringIO(cli("fit", "m-a", *arguments, "--format", "csv").out))
    assert row["r2"].item() == pytest.approx(result["r2"])


def test_the_printed_recipe_is_a_command_that_gives_the_same_fit(catalog, cli):
    where = """style = 'strike-slip' AND "magnitude" > 6"""
    fit = fit_relation(catalog, "m-a", where=where, method="lad", slope=4 / 3, any_magnitude=True)
    assert cli("fit", *shlex.split(str(fit.recipe)), *JSON).json["intercept"] == fit.intercept


@pytest.mark.parametrize(
    ("view", "expected"),
    [
        ("points", "1999-chi-chi"),
        ("left-out", "no md_m"),
        ("influence", "cooks_distance"),
        ("residuals", "bias_se"),
        ("comparison", "theil-sen"),
        ("samples", "intercept"),
    ],
)
def test_each_view_of_a_fit(catalog, cli, view, expected):
    table = cli("fits", "md-m-all", "--show", view).out
    assert expected in table
    assert max(map(len, table.splitlines())) <= 130


def test_save_edit_refit_and_drop(catalog, cli):
    assert cli("refit").code == 0
    assert cli("fit", "md-m", "--where", "md_m > 9", "--slope", 0.4, "--save", "large").code == 0
    assert not any(row["stale"] for row in cli("fits", *JSON).json)
    for point in cli("fits", "large", *JSON).json["points"]:
        set_values(catalog, point["id"], md_m=8.5)
    assert "Kaikoura removed" in cli("fits").err
    assert "-> 8.5" in cli("fits", "md-m-all", "--show", "changes").out
    assert cli("predict", "md-m-all", 7).code == 2
    assert "is stale" in cli("predict", "md-m-all", 7, "--allow-stale").err

    renewed = cli("refit")
    assert renewed.code == 1
    assert "large cannot be fitted" in renewed.err
    assert "0.4215 -> " in renewed.out
    first, _ = cli("fits", "md-m-all", "--show", "history", *JSON).json
    assert (
        cli("fits", "md-m-all", "--result", first["result"], *JSON).json["slope"] == first["slope"]
    )
    assert cli("drop-fit", "large", "--reason", "no events left").code == 0
    assert cli("refit").code == 0


def test_predict_gives_percentiles_in_log10_and_warns_outside_the_data(catalog, cli):
    outcome = cli("predict", "md-m-complete", 7, "M=8.5", "--percentile", 84.13447, *JSON)
    inside, outside = outcome.json
    assert inside["median"] == pytest.approx(10 ** (-2.4939 + 0.4148 * 7), rel=1e-3)
    assert inside["p84.1345"] / inside["median"] == pytest.approx(10**0.1482, rel=1e-3)
    ordered = ["prediction_low", "median_low", "median", "median_high", "prediction_high"]
    assert sorted(ordered, key=inside.get) == ordered
    assert (inside["extrapolated"], outside["extrapolated"]) == (False, True)
    assert "M = 8.5 is outside the data" in outcome.err


def test_predict_from_a_published_relation_needs_no_catalog(cli):
    (row,) = cli("predict", "moss2022-md-complete", 7, *JSON).json
    assert row["prediction_high"] == pytest.approx(
        10 ** (-2.5 + 0.415 * 7 + 1.96 * 0.148), rel=1e-4
    )
    assert row["median_low"] is None
    assert "only a median" in cli("predict", "hanks2008", 1000).err
    assert "There is no catalog" in cli("predict", "md-m-all", 7).err
    assert cli("predict", "md-m-all", 7, "--db", "missing.sqlite").code == 2


def test_screen(catalog, cli):
    flags = [row["completeness"] for row in cli("screen", *JSON).json]
    assert (flags.count("complete"), flags.count("incomplete")) == (42, 18)
    assert "n 29; 18 events are incomplete" in cli("screen").err


def test_an_empty_catalog(empty_catalog, cli):
    assert cli("fits", *JSON).json == cli("refit", *JSON).json == cli("screen", *JSON).json == []
    assert [cli(command).code for command in ("fits", "refit", "screen")] == [0, 0, 0]
    assert "Too few events: 0" in cli("fit", "ad-m").err


def test_users_text_stays_text_in_a_notebook(catalog):
    row = {"name": "Simulated A", "magnitude": 7, "area_km2": 900, "magnitude_type": "<script>"}
    add_records(catalog, [row])
    html = fit_relation(catalog, "m-a", any_magnitude=True)._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script>" not in html


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit m-a --where 'magnitde > 7' --save x", "Did you mean 'magnitude'"),
        ("fit m-a --where 'magnitude > 9.1' --save x", "Too few events"),
        ("fit m-a --where 'magnitude_type = \"Ms\"'", "--any-magnitude"),
        ("fit md-m --where 'completeness = 1; DROP TABLE fit'", "failed"),
        ("fit m-a --replace", "only with --save"),
        ("fit m-a --save m-a-all", "--replace"),
        ("fits --show history", "one fit"),
        ("fits m-a-all --result 99", "no result 99"),
        ("refit m-a-al", "Did you mean 'm-a-all'"),
        ("drop-fit nothing --reason x", "Unknown saved fit"),
        ("predict ad-l-all AD=2", "never inverted"),
        ("predict wyss1979 L=100", "fit m-l"),
        ("predict wyss1979 -5", "positive"),
        ("predict wyss1979 nan", "not possible"),
        ("predict md-m-all 100", "from -3 to 10"),
        ("predict md-m-all 7,5", "not a number"),
        ("predict md-m-all 7 --level 95", "between 0 and 1"),
        ("predict md-m-all 7 --percentile 100", "between 0 and 100"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(catalog, cli, command, message):
    before = catalog.path.read_bytes()
    outcome = cli(*shlex.split(command))
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert catalog.path.read_bytes() == before


def test_a_slope_may_be_a_fraction(catalog, cli):
    large = ["--where", "source LIKE 'ellsworth%' AND area_km2 > 500", "--per-event", "all"]
    fit = cli("fit", "m-a", *large, "--method", "lad", "--slope", "4/3", "--format", "json").json
    assert (fit["slope"], round(fit["intercept"], 4)) == (4 / 3, 3.0959)
    for text in ("4/0", "steep", "nan", "1/"):
        assert cli("fit", "m-a", "--slope", text).code == 2


def test_every_use_of_a_relation_without_a_range_says_so(cli):
    for command in (
        "predict wells1994-ad-l-all 100",
        "subsections 50 50 --relation wells1994-ad-l-all",
        "mmax 100 --width 10 --relation hanks2008",
    ):
        assert "may extrapolate" in cli(*command.split()).err


def test_a_published_name_is_spelled_as_freely_as_in_a_study(cli):
    loose, exact = (
        cli("predict", name, 7, "--format", "json").json
        for name in ("Moss2022_MD_complete", "moss2022-md-complete")
    )
    assert loose == exact
    assert exact[0]["median"] == pytest.approx(10 ** (-2.5 + 0.415 * 7))


@pytest.mark.parametrize(
    "command", ["predict wyss1979 1000", "relations", "scenario -m 7 --style normal"]
)
def test_a_named_catalog_that_is_missing_is_said_where_none_is_needed(cli, command):
    outcome = cli(*command.split(), "--db", "typo.sqlite")
    assert (outcome.code, "There is no catalog at typo.sqlite" in outcome.err) == (0, True)


def test_a_fit_saves_its_figure(catalog, cli, tmp_path):
    assert cli("fit", "md-m", "--plot", "fit.svg").code == 0
    assert "earthquakes" in (tmp_path / "fit.svg").read_text("utf-8")


def test_a_query_that_matches_nothing_is_named(catalog, cli):
    refused = cli("fit", "m-a", "--where", "style = 'strike slip'", "--db", catalog.path)
    assert "Nothing matches style = 'strike slip'" in refused.err
