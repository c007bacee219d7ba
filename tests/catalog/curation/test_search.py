import pandas as pd
import pytest

from rupturedb.catalog import (
    InputError,
    add_record,
    browse_catalog,
    build_where,
    read_events,
    read_records,
)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("IZMIT", ["1999-izmit"]),
        ("İzmit, turkey", ["1999-izmit"]),
        ("kocaeli", ["1999-izmit"]),
        ("taiwan 1999", ["1999-chi-chi"]),
        ("%", []),
        ("') OR 1 --", []),
    ],
)
def test_every_word_must_be_found_and_is_only_text(catalog, words, expected):
    assert read_events(catalog, build_where(search=words))["event"].tolist() == expected


def test_a_name_in_another_script_is_found_in_either_case(catalog):
    add_record(catalog, {"name": "Модельное", "date": "2030"}, reason="simulated")
    for words in ("модельное", "МОДЕЛЬНОЕ"):
        assert len(read_records(catalog, build_where(search=words))) == 1


def test_a_condition_keeps_its_own_precedence(catalog):
    where = build_where("year = 1999 OR year = 1992 -- two", choices={"style": ["reverse"]})
    found = read_events(catalog, where)
    assert (set(found["style"]), set(found["year"]) <= {1992, 1999}) == ({"reverse"}, True)


def test_ranges_include_their_ends_and_nothing_asked_is_no_condition(catalog):
    found = read_records(catalog, build_where(ranges={"magnitude": (7.0, 7.1)}))
    assert len(found) == read_records(catalog)["magnitude"].between(7.0, 7.1).sum()
    assert build_where(" ", search="", choices={"style": []}, ranges={"md_m": (None, None)}) is None
    with pytest.raises(InputError, match="no limit"):
        build_where(ranges={"md_m": (float("nan"), None)})


@pytest.mark.parametrize(("view", "read"), [("events", read_events), ("records", read_records)])
def test_facets_select_what_their_condition_does(catalog, view, read):
    choices = {"style": ["normal", None], "setting": ["active-crust"], "region": []}
    found = browse_catalog(catalog, view, ["id"], choices=choices)
    assert found.rows["id"].tolist() == read(catalog, build_where(choices=choices))["id"].tolist()
    crustal = read(catalog, "setting = 'active-crust'")["style"]
    assert found.facets["style"]["reverse"] == (crustal == "reverse").sum()
    assert found.facets["style"][None] == crustal.isna().sum() > 0
    assert sum(found.facets["region"].values()) == len(found.rows)


def test_the_commands_search_and_export_earthquakes(catalog, cli):
    assert len(cli("list", "--search", "izmit", "--format", "json").json) == 4
    assert len(cli("events", "--search", "izmit", "--format", "json").json) == 1
    assert cli("export", "best.xlsx", "--events", "--where", "event = '1999-izmit'").code == 0
    sheets = pd.read_excel("best.xlsx", sheet_name=None, engine="openpyxl")
    assert sheets["events"][["magnitude", "surface_length_km"]].values.tolist() == [[7.58, 107]]
    assert set(sheets["sources"]["key"]) == {"biasi2013-f1", "ellsworth2003-d4"}
