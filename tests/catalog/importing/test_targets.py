"""The lists of fields and units, and the samples, from which a column is corrected."""

import pytest
from import_helpers import imported, load, stopped

from rupturedb.catalog import declare_field, read_import_fields
from rupturedb.catalog.importing.formats.table import MEASUREMENTS, RECORDS, TRACES
from rupturedb.catalog.importing.mapping import mapped_meaning, settle_spread
from rupturedb.catalog.importing.targets import in_unit


@pytest.mark.parametrize(
    ("kind", "vocabulary"),
    [("records", RECORDS), ("measurements", MEASUREMENTS), ("traces", TRACES)],
)
def test_every_field_and_unit_that_is_offered_is_read_as_such(kind, vocabulary):
    wrong = []
    for field, _, _, units in read_import_fields(kind).itertuples(index=False):
        for unit in (None, *units):
            heading = "Anything (ft)" if unit else "Anything"
            found = mapped_meaning(heading, in_unit(field, unit) if unit else field, vocabulary)
            found = settle_spread(found, vocabulary)
            stated = found.kind if found.field == "magnitude" else found.unit
            if found.field + found.part != field or (unit and stated != unit):
                wrong.append((field, unit, found))
    assert wrong == []


def test_a_chosen_unit_overrides_the_heading(empty_catalog):
    declare_field(empty_catalog, "gap_km", "number", unit="km")
    assert "m" in read_import_fields("records", empty_catalog).iloc[-1]["units"]
    mapping = {"AD (cm)": in_unit("ad_m", "m"), "Step (ft)": in_unit("gap_km", "m")}
    (row,) = imported(empty_catalog, "Name,AD (cm),Step (ft)\nA,1.5,300", mapping=mapping)
    assert (row["ad_m"], row["gap_km"]) == (1.5, 0.3)


def test_samples_show_different_cells_and_the_span(empty_catalog):
    rows = zip("ABCDEF", (150, 150, "", 20, 900, 5), strict=True)
    text = "Name,AD (cm),x=y,z,z\n" + "".join(f"{name},{ad},1,2,3\n" for name, ad in rows)
    result = load(empty_catalog, text)
    assert result.samples["key"].tolist() == ["Name", "AD (cm)", "#3", "#4", "#5"]
    assert result.samples.iloc[1].tolist()[2:] == [
        ("150", "20", "900"),
        ("1.5 m", "0.2 m", "9 m"),
        "0.05 to 9 m",
    ]
    assert result.files.values.tolist() == [["table.csv", "records", "a table of records", 6]]


def test_a_refusal_tells_its_faults_apart(empty_catalog):
    refused = stopped(empty_catalog, "Name,Slip,Mw\nA,1,seven\nB,2,7")
    assert (len(refused.questions), len(refused.bad_rows), refused.other_faults) == (1, 1, ())
    (fault,) = stopped(empty_catalog, "Slip,Mw\n1,seven\n2,7").other_faults
    assert "no column that names or dates" in fault
    points = "name,along_strike_km,vertical_m\nA,1,x\nA,2,1"
    (fault,) = stopped(empty_catalog, points, settings={"magnitude": "big"}).other_faults
    assert "'big'" in fault


def test_the_command_lists_them(catalog, cli):
    listed = cli("fields", "--for-import", "measurements", "--format", "json").json
    assert "cm" in next(row for row in listed if row["field"] == "vertical_m")["units"]
    refused = cli("import", catalog.path, "--source", "s")
    assert refused.code == 2
    assert "rupturedb pull" in refused.err
