"""Catalogs of origins and source models, each checked against a reading of its own."""

import csv
import re
import sys
from datetime import datetime
from pathlib import Path

import pytest
from import_helpers import answers, column, imported, records, warned, write

from rupturedb.catalog import ImportRefused, InputError, import_files
from rupturedb.catalog.importing.files import read_record_files

CASES = Path(__file__).parent / "cases"
FDSN = """#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|\
MagType|Magnitude|MagAuthor|EventLocationName|EventType
xx1|2016-10-30T06:40:17|42.8|13.1|9|xx|xx|xx|xx1|mww|6.5|xx|9 km N of Alder, Simland|earthquake
2|2017-09-03T03:30:01|41.3|129.0|0|X|||2|mb|6.3|--|Birch|quarry blast
3|2019-01-03T03:30:01|-41.3|172.0|5|X|||3||4.3|--|Cedar|
"""
ISC_GEM = "# A comment, with a comma\n" * 120 + (
    "#  date , lat , lon , depth , unc , mw , unc , mo , fac , rake1 , rake2 , type , eventid\n"
    " 1990-07-16 07:26:36.50 , 15.7 , 121.2 , 25 , 4 , 7.7 , 0.1 , 4.07 , 20 , 178 , 4 , BDC , 7\n"
)


def test_fdsn_text(empty_catalog):
    first, second = imported(empty_catalog, FDSN)
    assert (first["name"], first["region"], first["row_key"]) == ("Alder", "Simland", "xx1")
    assert (first["hypocenter_depth_km"], first["depth_km"]) == (9, None)
    assert (first["magnitude_type"], second["magnitude_type"]) == ("Mw", "M")


def test_isc_gem_as_it_is_published(empty_catalog):
    (row,) = imported(empty_catalog, ISC_GEM)
    assert (row["moment_nm"], row["magnitude_sigma"], row["style"]) == (4.07e20, 0.1, "strike-slip")
    assert (row["time"], row["row_key"]) == ("1990-07-16T07:26:36.500Z", "7")


def test_rows_carry_their_agencies_identifiers():
    own = write("name,ComCat ID,gcmt_id\nA,xx9,C1\n")
    paths = [write(FDSN, "a.txt"), write(ISC_GEM, "b.csv"), CASES / "two-segments.fsp", own]
    rows, _ = read_record_files(paths)
    assert [dict(row.identifiers) for row in rows] == [
        *({"comcat": "xx1"}, {}, {"iscgem": "7"}),
        *({"srcmod": "s2001ALDERX01TEST"}, {"comcat": "xx9", "gcmt": "C1"}),
    ]


def test_the_area_of_several_segments_is_their_sum(empty_catalog):
    import_files(empty_catalog, CASES / "two-segments.fsp", source="mine")
    (row,) = records(empty_catalog)
    assert (row["rupture_length_km"], row["width_km"], row["area_km2"]) == (40, 12, 480)
    cut = (CASES / "two-segments.fsp").read_text("utf-8").partition("% SEGMENT #  2")[0]
    with pytest.raises(InputError, match="2 segments"):
        import_files(empty_catalog, write(cut, "cut.fsp"), source="mine")


def test_real_models_of_several_segments(empty_catalog, shared_data):
    for path in [*shared_data.glob("srcmod*/*ATZO.fsp"), *shared_data.glob("srcmod*/*shen.fsp")]:
        sizes = re.findall(r"% +LEN += +(\S+) km +WID = +(\S+)", path.read_text("latin-1"))
        import_files(empty_catalog, path, source=path.stem)
        area = sum(float(length) * float(width) for length, width in sizes)
        assert records(empty_catalog, path.stem)[0]["area_km2"] == pytest.approx(area)


@pytest.fixture
def real(empty_catalog, shared_data):
    """The stored records of a real file in its order, and its rows as `csv` reads them."""

    def read(name, delimiter=",", **options):
        path = shared_data / "catalogs" / name
        read.result = import_files(empty_catalog, path, source="mine", **options)
        with path.open(encoding="utf-8-sig", newline="") as stream:
            rows = csv.DictReader(stream, delimiter=delimiter) if delimiter else None
            cells = [{k.strip(): v.strip() for k, v in row.items()} for row in rows or ()]
            return records(empty_catalog), cells if delimiter else stream.read()

    return read


def assert_same(stored, rows, **headings):
    for field, heading in headings.items():
        expected = [float(row[heading].rstrip("*")) if row[heading] else None for row in rows]
        assert column(stored, field) == expected, field


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=None).isoformat("T", "milliseconds") + "Z"


@pytest.mark.parametrize("name", ["comcat_m6_1900_2023.csv", "comcat_month_2020.csv"])
def test_real_comcat(real, name):
    stored, rows = real(name)
    rows = [row for row in rows if row["type"] == "earthquake"]
    assert_same(stored, rows, latitude="latitude", longitude="longitude", magnitude="mag")
    assert_same(stored, rows, hypocenter_depth_km="depth")
    assert column(stored, "row_key") == column(rows, "id")
    assert column(stored, "time") == [
        None if "T00:00:00.000" in t else t for t in column(rows, "time")
    ]
    is_mw = [row["magType"].startswith("mw") for row in rows]
    assert [scale == "Mw" for scale in column(stored, "magnitude_type")] == is_mw
    assert len(set(column(stored, "event"))) == len(rows)


def test_real_isc_gem(real):
    stored, rows = real("isc_gem_extract.csv")
    assert_same(stored, rows, latitude="latitude", longitude="longitude", magnitude="magnitude")
    assert_same(stored, rows, hypocenter_depth_km="depth", magnitude_sigma="unc.1")
    moments = [float(f"{row['mo']}e{row['fac']}") if row["mo"] else None for row in rows]
    assert column(stored, "moment_nm") == moments
    assert column(stored, "time") == list(map(utc, column(rows, "date")))


def test_real_afad(real):
    stored, rows = real("afad_2025.csv")
    assert_same(stored, rows, latitude="Latitude", longitude="Longitude", magnitude="Magnitude")
    assert_same(stored, rows, hypocenter_depth_km="Depth")
    assert [scale.upper() for scale in column(stored, "magnitude_type")] == column(rows, "Type")
    days = [map(int, row["Date"].split("/")) for row in rows]
    assert column(stored, "date") == [f"{y}-{m:02}-{d:02}" for m, d, y in days]


def test_real_fdsn_text(real):
    stored, rows = real("fdsn_events.txt", "|")
    assert_same(stored, rows, latitude="Latitude", hypocenter_depth_km="Depth/km")
    assert_same(stored, rows, longitude="Longitude", magnitude="Magnitude")
    assert column(stored, "time") == list(map(utc, column(rows, "Time")))


def test_real_table_of_source_dimensions(real):
    stored, rows = real("huang2024_table1.csv")
    assert_same(stored, rows, rupture_length_km="Le(km)", width_km="We(km)", area_km2="Ae(km2)")
    assert_same(stored, rows, magnitude="Mw", hypocenter_depth_km="ZHypo(km)", depth_km="Zbor(km)")
    planes = [row["[Strike ; Dip ; Rake]"].strip("[]").split(";") for row in rows]
    assert [[row["dip_deg"], row["rake_deg"]] for row in stored] == [
        [float(dip), float(rake)] for _, dip, rake in planes
    ]


def test_real_trenches_take_two_attempts(real):
    with pytest.raises(ImportRefused) as caught:
        real("puget_paleoearthquakes.csv")
    firsts = [question.choices[0] for question in caught.value.questions]
    stored, rows = real("puget_paleoearthquakes.csv", **answers(firsts))
    assert_same(stored, rows, ad_m="offset", magnitude="M_mean", dip_deg="dip", rake_deg="rake")
    assert_same(stored, rows, surface_length_km_min="min_length")
    assert_same(stored, rows, surface_length_km_max="max_length", dip_deg_sigma="dip_err")


def test_real_ndk(real):
    stored, text = real("gcmt.ndk", None)
    lines = text.splitlines()
    for row, first, second, fourth, fifth in zip(
        stored, *(lines[n::5] for n in (0, 1, 3, 4)), strict=True
    ):
        assert row["time"] == utc(first[5:26].replace("/", "-"))
        place = [row[name] for name in ("latitude", "longitude", "hypocenter_depth_km")]
        assert place == list(map(float, first[27:47].split()))
        assert row["moment_nm"] == pytest.approx(float(fifth[49:56]) * 10 ** (int(fourth[:2]) - 7))
        assert (row["row_key"], row["magnitude_type"]) == (second.split()[0], "Mw")


def test_real_quakeml_and_its_hint_on_depths_in_km(real):
    def values(tag):
        return re.findall(rf"<{tag}>\s*<value>([^<]*)", text)

    stored, text = real("quakeml.xml", None)
    assert column(stored, "time") == list(map(utc, values("time")))
    for field, tag in (("latitude",) * 2, ("longitude",) * 2, ("magnitude", "mag")):
        assert column(stored, field) == list(map(float, values(tag)))
    assert column(stored, "hypocenter_depth_km") == [float(m) / 1000 for m in values("depth")]
    assert warned(real.result, "--map")
    hint = re.search(r'--map "(.*)=(.*)"', " ".join(real.result.warnings))
    stored, _ = real("quakeml.xml", None, mapping={hint[1]: hint[2]})
    assert column(stored, "hypocenter_depth_km") == list(map(float, values("depth")))


def test_an_event_that_obspy_drops_is_not_lost_unseen(empty_catalog, shared_data):
    text = (shared_data / "catalogs" / "gcmt.ndk").read_text("utf-8").replace("CENTROID", "?", 1)
    with pytest.raises(InputError, match="row 1: the row cannot be read"):
        import_files(empty_catalog, write(text, "cut.ndk"), source="mine")
    result = import_files(empty_catalog, "cut.ndk", source="mine", skip_bad_rows=True)
    assert result.counts["records"]["added"] == 5
    assert result.rejected["row"].tolist() == [1]


def test_an_event_type_outside_the_standard_stops_nothing(empty_catalog):
    events = "".join(
        f'<event publicID="smi:xyz/e{day}"><type>{kind}</type><origin publicID="smi:local/o{day}">'
        f"<time><value>2020-01-0{day}T01:02:03Z</value></time><latitude><value>1</value></latitude>"
        "<longitude><value>2</value></longitude></origin></event>"
        for day, kind in enumerate(("quarry", "earthquake", "tectonic"), 1)
    )
    text = (
        '<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" '
        'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">'
        f'<eventParameters publicID="smi:local/p">{events}</eventParameters></q:quakeml>'
    )
    result = import_files(empty_catalog, write(text, "simulated.xml"), source="mine")
    assert result.rows["date"].tolist() == ["2020-01-02", "2020-01-03"]
    assert warned(result, "row 1", "quarry")


def test_comcat_as_geojson_is_comcat_as_csv(empty_catalog):
    feed = """{"type":"FeatureCollection","features":[{"type":"Feature","properties":{"mag":6.1,
        "place":"9 km N of Simulated, Chile","time":-86399500,"net":"xx","magType":"mww",
        "type":"earthquake"},"geometry":{"type":"Point","coordinates":[-70.125,-30.5,8]},
        "id":"xx1"}]}"""
    import_files(empty_catalog, write(feed, "query.geojson"), source="mine")
    table = (
        "time,latitude,longitude,depth,mag,magType,id,place\n"
        '1969-12-31T00:00:00.500Z,-30.5,-70.125,8,6.1,mww,xx1,"9 km N of Simulated, Chile"'
    )
    result = import_files(empty_catalog, write(table), source="mine")
    assert result.summary == "source mine: 1 record unchanged"
    with pytest.raises(InputError, match="Download it again"):
        import_files(empty_catalog, write(feed[:-9], "cut.json"), source="mine")


def test_without_obspy_the_extra_is_named(empty_catalog, monkeypatch):
    monkeypatch.setitem(sys.modules, "obspy", None)
    Path("a.ndk").write_text("any text")
    with pytest.raises(InputError, match=r"a\.ndk as ndk needs the extra .*'\.\[formats\]'"):
        import_files(empty_catalog, "a.ndk", source="trial")
