import json
import sqlite3
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from rupturedb.catalog import ImportRefused, import_files, read_measurements

NEW = {"name": "Simulated A", "date": "2100-01-02"}
MAIN = NEW | {"rank": "principal"}
LINE = [[20.0, 40.0], [20.0, 40.0], [20.123456789012, 40.2]]
OTHER = [[20.3, 40.0], [20.4, 40.1]]
KML = """<kml><Placemark><name>North strand</name>
<LineString><coordinates>20.3,40,5 20.4,40.1,5</coordinates></LineString></Placemark>
<Placemark><name>Site 1</name><ExtendedData><Data name="throw (cm)"><value>35</value></Data>
</ExtendedData><Point><coordinates>20.35,40.05</coordinates></Point></Placemark></kml>"""
VERTICES = """eq_name,eq_date,RUP_ID,NODE_ID,lon,lat,rank
Simulated A,2100-01-02,1,1,20,10,Principal
Simulated A,2100-01-02,1,2,20.1,oops,Principal
Simulated A,2100-01-02,1,3,20.2,10,Principal
Simulated A,2100-01-02,2,1,20,10.1,Distributed
Simulated A,2100-01-02,2,2,20,10.2,Distributed
"""


def geojson(*features, name="map.geojson"):
    items = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": at}, "properties": facts}
        for kind, at, facts in features
    ]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": items}))
    return name


def traces(catalog):
    rows = sqlite3.connect(catalog.path).execute("SELECT rank, vertices FROM trace ORDER BY id")
    return [(rank, json.loads(vertices)) for rank, vertices in rows]


@pytest.fixture
def catalog():
    from rupturedb.catalog import create_catalog

    return create_catalog("layers.sqlite", empty=True)


def test_two_layers_with_the_same_feature_ids_both_stay(catalog):
    first = geojson(("LineString", LINE, {"id": 1, "name": "North"}))
    second = geojson(("MultiLineString", [OTHER, LINE[::-1]], {"id": 1}), name="second.json")
    import_files(catalog, first, source="map", settings=MAIN)
    import_files(catalog, second, source="map", settings=NEW | {"rank": "distributed"})
    ranks = ["principal", "distributed", "distributed"]
    assert traces(catalog) == list(zip(ranks, [LINE, OTHER, LINE[::-1]], strict=True))
    assert import_files(catalog, first, source="map", settings=MAIN).change_id is None


def test_a_name_is_the_features_own_unless_it_is_mapped(catalog):
    file = geojson(("LineString", OTHER, NEW))
    with pytest.raises(ImportRefused, match="does not name its earthquake"):
        import_files(catalog, file, source="map")
    mapping = {"feature name": "name", "feature date": "date"}
    result = import_files(catalog, file, source="map", mapping=mapping)
    assert result.rows["event"].tolist() == ["2100-simulated-a"]


def test_points_take_their_place_from_the_geometry_and_their_units_from_headings(catalog):
    facts = {"eq_name": "Simulated A", "date": "2100-01-02", "X": 500, "Y": 900, "Lat": 3.0}
    file = geojson(
        ("Point", [20.125, 40.125], facts | {"throw_cm": 1.125, "heave": "1,5"}),
        ("Point", [20.2, 40.2], facts | {"throw_cm": None, "heave": "2"}),
    )
    import_files(catalog, file, source="map")
    stored = read_measurements(catalog)
    columns = ["event", "longitude", "latitude", "vertical_m", "fault_normal_m"]
    assert stored[columns].iloc[0].tolist() == ["2100-simulated-a", 20.125, 40.125, 0.01125, 1.5]
    assert stored["along_strike_km"].isna().all()


@pytest.mark.parametrize("name", ["map.kml", "map.kmz"])
def test_lines_beside_points_are_asked_about(catalog, name):
    Path("map.kml").write_text(KML)
    with zipfile.ZipFile("map.kmz", "w") as archive:
        archive.writestr("doc.kml", KML)
    with pytest.raises(ImportRefused) as refused:
        import_files(catalog, name, source="map", settings=MAIN)
    for choice in refused.value.questions[0].choices:
        import_files(catalog, name, source="map", settings=MAIN, kind=choice.value)
    assert traces(catalog) == [("principal", OTHER)]
    assert read_measurements(catalog)["vertical_m"].tolist() == [0.35]


def test_a_projected_layer_of_a_geopackage_is_chosen_and_converted(catalog):
    raw = pytest.importorskip("pyogrio.raw")
    for layer, line in (("roads", LINE), ("faults", OTHER)):
        utm = list(Transformer.from_crs(4326, 32634, always_xy=True).itransform(line))
        shapes = np.array([shapely.LineString(utm).wkb], dtype=object)
        keys = {"layer": layer, "geometry_type": "LineString", "crs": "EPSG:32634"}
        raw.write("map.gpkg", shapes, [np.array(["Distributed"], dtype=object)], ["Rank"], **keys)
    with pytest.raises(ImportRefused, match="--layer roads or --layer faults"):
        import_files(catalog, "map.gpkg", source="map", settings=NEW)
    import_files(catalog, "map.gpkg", source="map", settings=NEW, layer="faults")
    ((rank, vertices),) = traces(catalog)
    assert rank == "distributed"
    assert np.array(vertices) == pytest.approx(np.array(OTHER), abs=1e-8)


def test_bad_features_are_skipped_and_their_rejects_import(catalog):
    file = geojson(
        ("LineString", LINE, {"rank": "principal"}),
        ("LineString", OTHER, {"rank": "unsure"}),
        ("LineString", [[20, 40], [0, 0]], {}),
        ("LineString", [[20, 40], [20, 140]], {}),
        ("LineString", [[20, 40]], {}),
    )
    with pytest.raises(ImportRefused, match="--skip-bad-rows"):
        import_files(catalog, file, source="map", settings=NEW)
    options = {"source": "map", "settings": NEW, "skip_bad_rows": True}
    result = import_files(catalog, file, rejects="r.csv", **options)
    assert result.rejected["row"].tolist() == [2, 3, 4, 5]
    Path("r.csv").write_bytes(Path("r.csv").read_bytes().replace(b",unsure,", b",distributed,"))
    import_files(catalog, "r.csv", **options)
    assert traces(catalog) == [("principal", LINE), ("distributed", OTHER)]


def test_a_trace_with_a_bad_vertex_is_skipped_whole(catalog):
    Path("v.csv").write_text(VERTICES)
    result = import_files(catalog, "v.csv", source="map", skip_bad_rows=True, rejects="r.csv")
    assert result.rejected["row"].tolist() == [2, 3, 4]
    assert traces(catalog) == [("distributed", [[20, 10.1], [20, 10.2]])]
    Path("r.csv").write_bytes(Path("r.csv").read_bytes().replace(b",oops,", b",10.5,"))
    import_files(catalog, "r.csv", source="map")
    assert traces(catalog)[1] == ("principal", [[20, 10], [20.1, 10.5], [20.2, 10]])


@pytest.mark.parametrize("row", [",,2,20.1,10,", ",1,2,20,1,10,"])
def test_a_bad_vertex_of_no_known_trace_is_never_skipped(catalog, row):
    Path("v.csv").write_text(VERTICES.replace(",1,2,20.1,oops,", row))
    with pytest.raises(ImportRefused, match="no known trace"):
        import_files(catalog, "v.csv", source="map", skip_bad_rows=True)


def test_a_real_shapefile_is_stored_vertex_for_vertex(catalog, shared_data):
    raw = pytest.importorskip("pyogrio.raw")
    parts = sorted((shared_data / "off_fault").glob("Landers_main_rupture.*"))
    import_files(catalog, parts, source="map", settings=MAIN)
    shapes = shapely.from_wkb(raw.read(parts[0].with_suffix(".shp"))[2])
    lines = [shapely.get_coordinates(part).tolist() for part in shapely.get_parts(shapes)]
    assert [vertices for _, vertices in traces(catalog)] == lines


def test_the_table_in_a_placemarks_description_holds_its_attributes(catalog):
    Path("arc.kml").write_text("""<kml><Placemark><name>A1</name><description><![CDATA[<table>
        <tr><td>A1</td></tr><tr bgcolor="#eee"><td>VertOff_cm</td> <td>35</td></tr>
        <tr><td>Heave</td><td>&lt;Null&gt;</td></tr></table>]]></description>
        <Point><coordinates>20.35,40.05,0</coordinates></Point></Placemark></kml>""")
    import_files(catalog, "arc.kml", source="map", settings=MAIN)
    assert read_measurements(catalog)["vertical_m"].tolist() == [0.35]


def test_a_shapefiles_cut_names_are_read_and_its_zeros_are_doubted(catalog):
    from pyogrio.raw import write

    points = shapely.to_wkb(shapely.points(OTHER))
    names, values = ["fps_centra", "recommen_1"], [np.array([0.5, 0.0])] * 2
    write("cut.shp", points, values, names, geometry_type="Point", crs="EPSG:4326")
    warnings = import_files(catalog, "cut.shp", source="map", settings=MAIN).warnings
    assert read_measurements(catalog)["lateral_m"].tolist() == [0.5, 0.0]
    assert any("row 2" in each and "0 for a blank" in each for each in warnings)
    assert any("ten letters, as recommen_1" in each for each in warnings)
