"""Reading study files, good and bad."""

from pathlib import Path

import pytest
from hazard_studies import FAULT, MAGNITUDES, fault, site, weighted
from hypothesis import given, settings
from hypothesis import strategies as st

from rupturedb.catalog import InputError
from rupturedb.hazard import compute_hazard, load_study, study_from_dict
from rupturedb.hazard.study.faults import Fault, Magnitudes
from rupturedb.hazard.study.file import Output, TreeKeys
from rupturedb.hazard.study.model import model_key_names
from rupturedb.hazard.study.sites import Site

EXAMPLE = load_study().text.replace('scaling = "md-m-complete"', 'scaling = "moss2022-md-complete"')
TABLES = {"faults": [FAULT], "sites": [site()], "model": {"scaling": "moss2022-md-complete"}}


def read(text, encoding="utf-8"):
    Path("study.toml").write_bytes(text.encode(encoding))
    return load_study("study.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "slip_rate_mm_yr = 5",
            "slip_rate_mm_yr = -5",
            "faults[1].slip_rate_mm_yr = -5: must be from 0",
        ),
        ("slip_rate_mm_yr = 5", "slip_rate_mm_yr = nan", "slip_rate_mm_yr = nan: must be"),
        ("slip_rate_mm_yr = 5", "slip_rate_mm_yr = true", "slip_rate_mm_yr = true: give a number"),
        ("slip_rate_mm_yr = 5", 'slip_rate_mm_yr = "5"', "without quotes"),
        ("slip_rate_mm_yr = 5", "slip_rate_mm_yr = [4, 5]", "a list of { value"),
        ("slip_rate_mm_yr = 5", "slip_rate_mm_yr = 5 mm/yr", "its unit is in the name"),
        ("slip_rate_mm_yr = 5", "mapping_error = 0.2 km", "alone, in metres"),
        ("slip_rate_mm_yr = 5", "", "faults[1].slip_rate_mm_yr: is missing"),
        ("slip_rate_mm_yr", "slip_rate", "Did you mean 'slip_rate_mm_yr'?"),
        ("length_km = 100", "length_km = 100000", "must be from 0.01 to 2000 km"),
        ("min = 5.0", "min = 7.6", "faults[1].magnitudes.min: is 7.6; it must be below max"),
        ("b_value", "bvalue", "magnitudes.bvalue: Unknown key 'bvalue'. Did you mean 'b_value'?"),
        ('"reverse"', '"revrse"', "Did you mean 'reverse'?"),
        ('"reverse"', "reverse", "Text goes in quotes"),
        ('"reverse"', "“reverse”", "straight quotes"),
        ("37.5", "37,5", "decimal point"),
        ("x_over_l = 0.5 ", "x_over_l = 1.5 ", "sites[1].x_over_l = 1.5: must be from 0 to 1"),
        ("x_over_l = 0.5 ", "x_over_l = 0.5\nalong_strike_km = 3 ", "give either x_over_l or"),
        ("x_over_l = 0.5 ", "longitude = 34\nlatitude = -118 ", "swapped"),
        (
            "x_over_l = 0.5 ",
            "x_over_l = 0.5\nlongitude = 3\nlatitude = 4 ",
            "follows from the site",
        ),
        ("distance_m = 100", "distance_m = -100", "`side` gives the wall"),
        ('name = "100 m"', 'name = "500 m"', "2 are named '500 m'"),
        ('name = "100 m"', "faults.Exampel = { x_over_l = 0.1 }", "Unknown fault 'Exampel'"),
        ("[model]", '[model]\nprincipal = "moss2033"', "model.principal: Unknown principal model"),
        ("[model]", "[model]\nsigam = 0.3", "Did you mean 'sigma'?"),
        ("[model]", '[model]\ndistance_term = "maybe"', "give true or false"),
        ("[model]", "", "sites[3].scaling: this key belongs under model"),
        ("[model]", "[modle]", "Did you mean 'model'?"),
        ("[975, 2475]", "[975, 10,000]", "no thousands separator"),
        ("[975, 2475]", "[975, 0]", "output.return_periods_yr[2] = 0: must be from 1"),
        ("[output]", "[output]\nprobabilities = { probability = 2, years = 50 }", "2 % is 0.02"),
        ("[output]", "[output]\ndisplacements_m = []", "give at least 1"),
        ("[output]", "[logic_tree]\nsamples = 20000\n[output]", "must be at most 10000"),
    ],
)
def test_a_mistake_is_named_by_its_key(old, new, message):
    assert old in EXAMPLE
    with pytest.raises(InputError) as error:
        read(EXAMPLE.replace(old, new, 1))
    assert message in str(error.value)
    assert str(error.value).startswith("study.toml")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"slip_rate_mm_yr": weighted((4, 0.5), (5, 0.4))}, "the weights sum to 0.9"),
        ({"slip_rate_mm_yr": weighted((4, 1.5), (5, -0.5))}, "slip_rate_mm_yr[2].weight = -0.5"),
        ({"slip_rate_mm_yr": weighted((4, 0.5), (-5, 0.5))}, "slip_rate_mm_yr[2].value = -5"),
        ({"slip_rate_mm_yr": weighted((4, "complete"), (5, 0.3))}, 'one "incomplete"'),
        ({"slip_rate_mm_yr": [{"value": 4, "wieght": 1}]}, "Did you mean 'weight'?"),
        (
            {"magnitudes": {"model": "listed", "values": [6, 7], "annual_rates": [1]}},
            "1 rates for 2",
        ),
        ({"magnitudes": {"model": "listed", "values": 7, "annual_rates": 1}}, "would be ignored"),
        ({"magnitudes": MAGNITUDES | {"values": [7]}}, "magnitudes.values: truncated-exponential"),
        ({"magnitudes": MAGNITUDES | {"max_offset": 0.1}}, "applies only to"),
        ({"depth_km": 12}, "either width_km, or depth_km"),
    ],
)
def test_impossible_faults(changes, message):
    with pytest.raises(InputError) as error:
        study_from_dict(TABLES | {"faults": [fault(**changes)]})
    assert message in str(error.value)


def test_every_problem_is_reported_at_once():
    with pytest.raises(InputError, match=r"2 problems.\n.*width_km = 0.*\n.*vs30_m_s = 0.7"):
        read(EXAMPLE.replace("width_km = 15", "width_km = 0").replace("= 700", "= 0.7", 1))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it(encoding):
    text = EXAMPLE.replace("Example thrust", "Faille de la Trévaresse").replace("\n", "\r\n")
    study = read(text, encoding)
    assert study.faults[0].name == "Faille de la Trévaresse"
    assert bool(study.warnings) == (encoding == "cp1252")


def test_names_and_flags_as_people_spell_them():
    text = EXAMPLE.replace('"reverse"', '"Reverse"').replace('"hanging-wall"', '"Hanging wall"')
    study = read(text.replace("[model]", '[model]\ndistance_term = "False"'))
    assert compute_hazard(study, details=False).design_m[2, 0] == pytest.approx(0.391, rel=0.005)


def test_missing_empty_and_huge_files():
    with pytest.raises(InputError, match="no study file at"):
        load_study("absent.toml")
    with pytest.raises(InputError):
        read("")
    with pytest.raises(InputError, match="over 10 MB"):
        read(EXAMPLE + " " * 10_000_000)


def test_with_model_checks_its_keys_and_leaves_the_original():
    study = load_study()
    assert study.with_model(scaling=None).model == {}
    assert study.model["scaling"].values == ("md-m-complete",)
    with pytest.raises(InputError, match="Did you mean 'procedure'"):
        study.with_model(procedur="appendix-c")


KEYS = [
    *(
        (table, key)
        for table, model in (("faults", Fault), ("sites", Site))
        for key in model.model_fields
    ),
    *(("magnitudes", key) for key in Magnitudes.model_fields),
    *(("output", key) for key in Output.model_fields),
    *(("logic_tree", key) for key in TreeKeys.model_fields),
    *(("model", key) for key in model_key_names()),
    *(("", key) for key in ("title", "faults", "sites", "model", "output", "logic_tree")),
]
ANY_VALUE = st.recursive(
    st.booleans() | st.integers(-1, 12) | st.floats() | st.sampled_from(["", "x", "dip", "listed"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from(["value", "weight", "alternatives", "thrust"]), inner, max_size=2
        )
        | inner.map(lambda value: weighted((value, 1)))
    ),
    max_leaves=4,
)


@settings(max_examples=400)
@given(st.sampled_from(KEYS), ANY_VALUE)
def test_any_value_gives_a_result_or_a_plain_message(place, value):
    table, key = place
    tables = {"faults": dict(FAULT), "sites": site(), "output": {}, "logic_tree": {}}
    tables |= {"model": dict(TABLES["model"])}
    tables["faults"]["magnitudes"] = magnitudes = dict(MAGNITUDES)
    (tables | {"": tables, "magnitudes": magnitudes})[table][key] = value
    try:
        result = compute_hazard(study_from_dict(tables))
    except InputError as error:
        assert "Input should" not in str(error) or key in ("file", "route", "grid", "read", "trace")
    else:
        assert (result.annual_rate >= 0).all()


def test_the_manual_has_every_key():
    manual = (Path(__file__).parents[3] / "docs/reference/study-keys.md").read_text("utf-8")
    assert [key for table, key in KEYS if table and f"`{key}`" not in manual] == []


def test_a_thousands_comma_that_splits_a_return_period_is_warned_of():
    (warning,) = read(EXAMPLE.replace("[975, 2475]", "[975, 2,475]")).warnings
    assert "has 2 years and 475 years" in warning and "write 2475" in warning
    assert not read(EXAMPLE.replace("[975, 2475]", "[50,475,2475]")).warnings
