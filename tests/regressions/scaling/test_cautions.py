import re
from pathlib import Path

import pytest

from rupturedb.catalog import import_files
from rupturedb.regressions import fit_relation


def test_doubtful_bundled_values_are_named_and_the_advice_removes_them(catalog):
    fit = fit_relation(catalog, "m-l")
    assert "1964-alaska" in set(fit.points["event"])
    advice = [re.search(r"add (.*) to the query", warning)[1] for warning in fit.warnings]
    assert advice == ["source IS NOT 'wyss1979-1'", "reference IS NOT 'Wesnousky (2008)'"]
    assert fit_relation(catalog, "m-l", where=" AND ".join(advice)).warnings == ()


def test_a_relation_that_they_do_not_bias_has_no_caution(catalog):
    assert fit_relation(catalog, "ad-l", component="net").warnings == ()


@pytest.mark.parametrize("per_event", ["one", "best", "all"])
def test_both_sides_of_an_open_doubt_in_one_fit_are_named(catalog, cli, per_event):
    def doubts(**options):
        warnings = fit_relation(catalog, "m-a", per_event=per_event, **options).warnings
        return [warning for warning in warnings if "counted twice" in warning]

    Path("new.csv").write_text("name,date,Mw,area_km2\nSimulated,1992-06-28,7.3,1000\n")
    import_files(catalog, ["new.csv"], source="simulated")
    (warning,) = doubts()
    assert "1 doubtful match: 1992-simulated may be 1992-landers" in warning
    assert not doubts(where="event != '1992-landers'")
    assert cli("settle", "--all", "--distinct", "--reason", "-", "--db", catalog.path).code == 0
    assert not doubts()


def test_an_accepted_pair_is_two_earthquakes(catalog, cli):
    cli("add", "name=Trial", "date=2008-05-12", "Mw=7.9", "md_m=6", "--reason", "simulated")
    cli("edit", 341, "component=vertical", "--reason", "simulated")
    fit = ("fit", "md-m", "--component", "vertical")
    assert "counted twice" in cli(*fit).err
    (pair,) = cli("matches", "--format", "json").json
    assert cli("acknowledge", pair["id"], "--reason", "simulated").code == 0
    assert "counted twice" not in cli(*fit).err
