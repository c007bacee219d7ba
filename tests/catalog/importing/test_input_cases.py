"""Inputs of the kinds that have broken other earthquake tools."""

import datetime

import pytest
from import_helpers import (
    column,
    imported,
    load,
    records,
    refusal,
    understood,
    warned,
    write_sheets,
)

from rupturedb.catalog import InputError, create_catalog, export_catalog, import_files, read_records
from rupturedb.catalog.importing.records.validation import parse_fields


def table(heading, cells, separator=","):
    """One simulated earthquake for each cell."""
    rows = [f'Simulated {n}{separator}x{separator}"{cell}"' for n, cell in enumerate(cells)]
    return "\n".join([separator.join(["name", "region", heading]), *rows])


def round_trip(catalog, suffix):
    export_catalog(catalog, f"out{suffix}")
    other = create_catalog(empty=True)
    import_files(other, f"out{suffix}", source="mine")
    return records(other)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_old_and_partial_dates(empty_catalog, suffix):
    load(empty_catalog, table("date", [1992, "1812-12", "circa 1700", 856, 1556, 1700]))
    dates = ["0856", "1556", "1700", "1700", "1812-12", "1992"]
    assert read_records(empty_catalog)["date"].tolist() == dates
    again = round_trip(empty_catalog, suffix)
    assert column(again, "date") == dates
    assert [row["name"] for row in again if row["date_approximate"]] == ["Simulated 2"]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_an_origin_time_survives_an_export(empty_catalog, suffix):
    load(empty_catalog, table("date", ["1999-09-21T01:47:16.5+08:00"]))
    (row,) = round_trip(empty_catalog, suffix)
    assert (row["date"], row["time"]) == ("1999-09-21", "1999-09-20T17:47:16.500Z")


def test_spellings_of_one_day(empty_catalog):
    days = ["9 Jan 1857", "1857-01-09", "January 9, 1857", "'1857-01-09'", "18570109"]
    rows = imported(empty_catalog, table("date", [*days, "1857-01-09 19:42:60.0"]))
    assert column(rows, "date") == ["1857-01-09"] * 6


def test_excel_date_cells(empty_catalog):
    rows = [["A", datetime.datetime(1957, 1, 9, 16, 24)], ["B", 18570109], ["C", 1857]]
    import_files(empty_catalog, write_sheets(data=[["name", "date"], *rows]), source="mine")
    assert column(records(empty_catalog), "date") == ["1957-01-09", "1857-01-09", "1857"]


def test_one_day_first_date_settles_its_column(empty_catalog):
    rows = imported(empty_catalog, table("date", ["03/04/1999", "21/09/1999"]))
    assert column(rows, "date") == ["1999-04-03", "1999-09-21"]


@pytest.mark.parametrize(
    ("cell", "option", "settled", "date"),
    [
        ("03/04/1999", "--date-order", {"date_order": "mdy"}, "1999-03-04"),
        ("05", "--century", {"century": 1900}, "1905"),
        ("23-Jul-05", "--century", {"century": 2000}, "2005-07-23"),
    ],
)
def test_ambiguous_dates_name_their_option(empty_catalog, cell, option, settled, date):
    assert option in refusal(empty_catalog, table("date", [cell]))
    assert column(imported(empty_catalog, table("date", [cell]), **settled), "date") == [date]


def test_year_month_and_day_columns(empty_catalog):
    text = "name,Year,Month,Day\nA,1857,Jan,9\nB,1812,12,\n"
    assert column(imported(empty_catalog, text), "date") == ["1857-01-09", "1812-12"]
    assert "row 4" in refusal(empty_catalog, text + "C,1999,2,30\n")


def test_words_for_missing(empty_catalog):
    cells = ["NaN", "n/a", "-", "-999", "-999.9", "NoData", "2"]
    assert column(imported(empty_catalog, table("ad_m", cells)), "ad_m") == [None] * 6 + [2]


def test_na_and_none_are_text(empty_catalog):
    (row,) = imported(empty_catalog, "name,region,Mw\nNone,NA,7\n")
    assert (row["name"], row["region"]) == ("None", "NA")


def test_zero_is_kept(empty_catalog):
    result = load(empty_catalog, "name,rake,ad_m\nA,0,0\n")
    assert warned(result, "0 is kept")
    assert len(read_records(empty_catalog, "rake_deg = 0 AND ad_m = 0")) == 1
    (row,) = round_trip(empty_catalog, ".csv")
    assert (row["rake_deg"], row["ad_m"], row["style"]) == (0, 0, "strike-slip")


def test_negative_slip_is_refused(empty_catalog):
    assert "'-1' gives ad_m below 0" in refusal(empty_catalog, table("AD", [-1]))


def test_a_blank_width_loses_no_row(empty_catalog):
    load(empty_catalog, table("Width (km)", [10, "", 12]))
    assert column(round_trip(empty_catalog, ".csv"), "width_km") == [10, None, 12]


def test_units_in_headings_and_cells(empty_catalog):
    load(
        empty_catalog, "name,AD (cm),Rupture length (m),Mo (dyne-cm),MD\nA,250,85000,1e27,310 cm\n"
    )
    for (row,) in (records(empty_catalog), round_trip(empty_catalog, ".csv")):
        values = [row[name] for name in ("ad_m", "rupture_length_km", "moment_nm", "md_m")]
        assert values == [2.5, 85, 1e20, 3.1]


@pytest.mark.parametrize(
    ("columns", "cells", "hint"),
    [
        ("magnitude,moment_nm", "7.3,1e27", "dyne-cm"),
        ("magnitude,moment_nm", "4.5,6e22", "dyne-cm"),
        ("magnitude,Mo", "7.3,11.2", "1e18 N m"),
        ("magnitude,AD", "7.3,250", "(cm)"),
        ("magnitude,SRL", "7.3,85000", "(m)"),
        ("magnitude,AD (km2)", "7.3,2", "not a unit of length"),
        ("magnitude,AD (cubits)", "7.3,2", "no unit that is known"),
        ("lat,lon", "135.0,34.6", "swapped"),
        ("magnitude,dip", "73,45", "decimal mark"),
    ],
)
def test_mistakes_of_unit_are_refused_with_a_hint(empty_catalog, columns, cells, hint):
    assert hint in refusal(empty_catalog, f"name,{columns}\nA,{cells}\n")


def test_slip_far_above_the_usual_gets_a_warning(empty_catalog):
    assert warned(load(empty_catalog, "name,Mw,AD\nA,5.5,18\n"), "20 times", "(cm)")


def test_ranges_and_bounds(empty_catalog):
    cells = ["110 (107-140)", "1.9 +/- 0.5", "1.9 ± 0.5", "10 to 13", ">60", "~3"]
    load(empty_catalog, table("SRL (km)", cells))
    name = "surface_length_km"
    for rows in (records(empty_catalog), round_trip(empty_catalog, ".xlsx")):
        assert column(rows, name) == [110, 1.9, 1.9, 11.5, None, 3]
        assert column(rows, f"{name}_min") == [107, 1.4, 1.4, 10, 60, None]
        assert column(rows, f"{name}_max") == [140, 2.4, 2.4, 13, None, None]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("name;Mw;area_km2\nA;7,5;12,000", {}, (7.5, 12)),
        ("name;Mw;area_km2\nA;7,5;12.000", {}, (7.5, 12000)),
        ('name,Mw,area_km2\nA,7.5,"12,000"', {}, (7.5, 12000)),
        ("name,Mw,area_km2\nA,7,12.000", {}, (7, 12)),
        ("name;Mw;area_km2\nA;7;12,000", {"decimal": "point"}, (7, 12000)),
    ],
)
def test_decimal_marks(empty_catalog, text, options, expected):
    (row,) = imported(empty_catalog, text, **options)
    assert (row["magnitude"], row["area_km2"]) == expected


@pytest.mark.parametrize("row", ["A;7;12,000", "A;7;12.000", 'A,7,"12,000"'])
def test_an_unsettled_mark_is_refused(empty_catalog, row):
    assert "--decimal" in refusal(empty_catalog, f"name{row[1]}Mw{row[1]}area_km2\n{row}")


def test_styles(empty_catalog):
    cells = ["SS", "SSR", "R/45", "RV-OBL", "Thrust", "Normal-Oblique"]
    rows = imported(empty_catalog, table("style", cells))
    assert column(rows, "style") == [
        *("strike-slip", "strike-slip", "reverse", "reverse-oblique", "reverse", "normal-oblique")
    ]
    assert column(rows, "dip_deg") == [None, None, 45, None, None, None]
    for heading in ("rake", "style"):
        rows = imported(empty_catalog, table(heading, [180, 90, -90]), source=heading)
        assert column(rows, "style") == ["strike-slip", "reverse", "normal"]


def test_length_alone_is_asked_about(empty_catalog):
    text = table("Length (m)", [85000])
    message = refusal(empty_catalog, text)
    assert '--map "Length (m)=surface_length_km" or --map "Length (m)=rupture_length_km"' in message
    (row,) = imported(empty_catalog, text, mapping={"length (M)": "surface_length_km"})
    assert row["surface_length_km"] == 85


def test_false_is_false(empty_catalog):
    rows = imported(empty_catalog, table("complete", ["false", "No", "0", "TRUE"]))
    assert column(rows, "completeness") == ["incomplete"] * 3 + ["complete"]
    rows = imported(
        empty_catalog, table("Mw", [7]), source="b", settings={"surface_rupture": False}
    )
    assert column(rows, "surface_rupture") == ["no"]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_awkward_names_stay_text(empty_catalog, suffix):
    names = ["<script>x</script>", "$x^$", "=1+1", "O'Neil; DROP TABLE", "-x", "#1", "Total"]
    load(empty_catalog, "name,year,Mw\n" + "".join(f"{name},2001,7\n" for name in names))
    assert column(records(empty_catalog), "name") == names
    assert sorted(column(round_trip(empty_catalog, suffix), "name")) == sorted(names)


def test_a_linear_sigma_is_never_stored_as_log10(empty_catalog):
    text = "name,AD (m),AD sigma (m),Mw,Mw sigma\nA,2,0.5,7,0.1\n"
    (row,) = imported(empty_catalog, text)
    assert (row["ad_m_sigma"], row["ad_m_min"], row["ad_m_max"]) == (None, 1.5, 2.5)
    assert row["magnitude_sigma"] == 0.1
    assert "log10" in refusal(empty_catalog, text, mapping={"AD sigma (m)": "ad_m_sigma"})
    assert "ad_m_plus_minus" in refusal(empty_catalog, text.replace("sigma (m)", "sigma"))


@pytest.mark.parametrize("heading", ["ad_m_sigma", "AD sigma (log10)"])
def test_a_log10_sigma_is_not_converted_with_its_value(empty_catalog, heading):
    (row,) = imported(empty_catalog, f"name,AD (cm),{heading}\nA,100,0.2\n")
    assert (row["ad_m"], row["ad_m_sigma"]) == (1, 0.2)


def test_magnitude_types(empty_catalog):
    result = load(empty_catalog, table("magnitude", ["7.1", "Ms 7.2", "6.0 ML"]))
    assert column(records(empty_catalog), "magnitude_type") == ["Mw", "Ms", "ML"]
    assert warned(result, "row 2:", "taken as Mw")
    rows = imported(empty_catalog, "name,Ms,Mw\nA,7.4,7.1\nB,6.5,\n", source="two")
    assert [(row["magnitude"], row["magnitude_type"]) for row in rows] == [(7.1, "Mw"), (6.5, "Ms")]


def test_two_columns_for_one_field_are_asked_about(empty_catalog):
    text = "name,SRL (km),surface_length_km\nA,10,12\n"
    assert '--map "SRL (km)=ignore"' in refusal(empty_catalog, text)
    (row,) = imported(empty_catalog, text, mapping={"SRL (km)": "ignore"})
    assert row["surface_length_km"] == 12


def test_settings_fill_only_blanks(empty_catalog):
    result = load(empty_catalog, table("dip", [30, ""]), settings={"dip_deg": "60 (50-70)"})
    rows = records(empty_catalog)
    assert [(row["dip_deg"], row["dip_deg_min"]) for row in rows] == [(30, None), (60, 50)]
    assert warned(result, "row 2", "kept its own dip_deg")


def test_every_bad_cell_is_reported_at_once(empty_catalog):
    text = "name,date,Mw,style\nA,1999,seven,SS\nB,1999-13-40,7,SS\nC,2000,7,sideways\n,2001,7,SS\n"
    lines = refusal(empty_catalog, text + "E,2002,7,SS\n").splitlines()
    assert lines[0].startswith("4 problems")
    starts = [
        "2, column 'Mw': 'seven'",
        "3, column 'date'",
        "4, column 'style'",
        "5: the row has no",
    ]
    for line, start in zip(lines[1:], starts, strict=True):
        assert f"table.csv, row {start}" in line


def test_fields_of_one_record():
    parsed = parse_fields({"name": "A", "date": "circa 1700", "AD (cm)": "190 ± 50", "use": ""})
    assert parsed.values == {
        **{"name": "A", "year": 1700, "month": None, "day": None, "date_approximate": True},
        **{"ad_m": 1.9, "ad_m_min": 1.4, "ad_m_max": 2.4, "use": "yes"},
    }


def test_an_edit_is_checked_against_the_whole_record():
    current = {"name": "A", "magnitude": 4.5, "magnitude_type": None, "use": "yes"}
    assert parse_fields({"md_m": ""}, current=current).values == {"md_m": None}
    for pairs, message in (
        ({"moment_nm": "6e22"}, "dyne-cm"),
        ({"use": "no"}, "use_reason"),
        ({"name": ""}, "needs the name"),
        ({"magnitde": "7"}, "Did you mean 'magnitude'"),
    ):
        with pytest.raises(InputError, match=message):
            parse_fields(pairs, current=current)


def test_a_row_of_means_is_not_an_earthquake(empty_catalog):
    result = load(empty_catalog, "name,Mw,AD\nA,7,2\nB,6,1\nMean,6.5,1.5\n")
    assert column(records(empty_catalog), "name") == ["A", "B"]
    assert warned(result, "row 4", "skipped")


def test_short_headings_are_read_in_context(empty_catalog):
    (row,) = imported(empty_catalog, "Name,Y,M,D,Time,Mw,A\nA,1999,9,21,17:47,7.6,x\n")
    assert (row["date"], row["magnitude"], row["area_km2"]) == ("1999-09-21", 7.6, None)
    assert "would fill magnitude" in refusal(empty_catalog, "Name,M,Mw\nA,9,7.6\n")
    result = load(empty_catalog, "Name,Type\nA,crustal\nB,slab\n", source="other")
    assert understood(result)["Type"]["field"] == ""


@pytest.mark.parametrize(
    ("beside", "field"), [("Mw,dip", "depth_km"), ("lat,lon", "hypocenter_depth_km")]
)
def test_a_plain_depth_is_placed_aloud(empty_catalog, beside, field):
    result = load(empty_catalog, f"name,{beside},Depth (km)\nA,7,45,12\n")
    assert understood(result)["Depth (km)"]["field"] == field
    assert warned(result, "as depth_km") == (field == "depth_km")
    assert records(empty_catalog)[0][field] == 12


def test_a_bound_without_a_unit_has_that_of_its_value(empty_catalog):
    (row,) = imported(empty_catalog, "name,AD (cm),AD max,MD (cm),MD ±\nSimulated,20,30,50,5\n")
    assert (row["ad_m_max"], row["md_m_min"], row["md_m_max"]) == (0.3, 0.45, 0.55)


def test_an_uncertainty_goes_only_with_its_own_scale(empty_catalog):
    result = load(empty_catalog, "name,Mw,Ms,Ms sigma,Ms max\nA,7,7.5,0.3,7.8\nB,,6.5,0.2,6.7\n")
    rows = records(empty_catalog)
    assert column(rows, "magnitude_sigma") == [None, 0.2]
    assert column(rows, "magnitude_max") == [None, 6.7]
    assert warned(result, "row 2", "'Ms sigma'", "not used")


def test_a_row_that_contradicts_its_heading_or_itself_is_reported(empty_catalog):
    text = "name,Mw,magtype,style,rake\nA,7,Ms,reverse,-90\nB,7,Mw,reverse,40\nC,7,Mw,SS,-40\n"
    result = load(empty_catalog, text)
    assert warned(result, "row 2,", "is Mw by its heading")
    assert warned(result, "row 2,", "rake does not fit")


@pytest.mark.parametrize("heading", ["AD units", "Unit", "slip_unit"])
def test_a_column_of_units_is_never_passed_over(empty_catalog, heading):
    text = f"name,AD,{heading},Geologic unit\nSimulated A,8,cm,granite"
    rows = imported(empty_catalog, text + "\nSimulated B,2,m,basalt")
    assert column(rows, "ad_m") == [0.08, 2]


def test_units_of_no_plain_column_are_refused(empty_catalog):
    assert "gives units" in refusal(empty_catalog, "name,SRL,AD,Unit\nSimulated,40,8,cm")
    assert "gives units" in refusal(empty_catalog, "name,AD (m),Unit\nSimulated,8,cm")


def test_a_footnote_mark_does_not_hide_a_scale(empty_catalog):
    load(empty_catalog, table("magnitude", ["7.1 (Ms)*", "6.2*"]))
    assert sorted(read_records(empty_catalog)["magnitude_type"]) == ["Ms", "Mw"]
