"""A GIS layer as a table: one row for each feature, with its attributes and its geometry."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rupturedb.catalog.common.errors import InputError, count_of, first_few
from rupturedb.catalog.importing.formats.table import LINE, MEASUREMENTS
from rupturedb.catalog.importing.headings import interpret
from rupturedb.catalog.reading import gis, limits
from rupturedb.catalog.reading.numbers import number_as_text, squash
from rupturedb.catalog.reading.options import Ambiguous, Choice, ReadOptions
from rupturedb.catalog.reading.table import ReadyTable, table_from_rows
from rupturedb.catalog.reading.wkt import lines_as_wkt

# How a shapefile tells apart the names that it has cut.
_NUMBERED = re.compile(r".{8}_\d")
_COORDINATES = {"longitude", "latitude"}
# Indexes and styles that a GIS keeps beside a shapefile.
_SHAPEFILE_EXTRAS = (".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".qml", ".fix")


def is_layer(path: Path, start: bytes) -> bool:
    """Whether a file, which begins with `start`, is for the reader of GIS files."""
    suffix = path.suffix.lower()
    if suffix == ".zip":
        with gis.opened_zip(path) as archive:
            return bool(gis.zip_names(archive, ".shp"))
    is_geojson = re.match(rb'\W*\{.*"Feature(?:Collection)?"', start, re.S)
    return suffix in gis.GIS_SUFFIXES or bool(is_geojson)


def without_shapefile_parts(paths: Sequence[Path]) -> list[Path]:
    """A wildcard also names the .dbf and the others, which are read with their .shp."""
    stems = {path.with_suffix("") for path in paths if path.suffix.lower() == ".shp"}
    parts = {*gis.SHAPEFILE_PARTS, *_SHAPEFILE_EXTRAS} - {".shp"}
    # ArcGIS describes x.shp in x.shp.xml.
    paths = [p for p in paths if not (p.name.endswith(".shp.xml") and p.with_suffix("") in paths)]
    return [p for p in paths if not (p.suffix.lower() in parts and p.with_suffix("") in stems)]


def open_layer(path: Path, options: ReadOptions, kind: str | None) -> tuple[ReadyTable, str]:
    """The table, and its kind of row. Unless `kind` says, points are measurements."""
    try:
        layer = gis.read_features(path, options.layer, as_drawn=True)
    except Ambiguous as asked:
        ways = first_few(asked.choices, 20, " or ")
        raise Ambiguous(f"{path} has several layers. Add {ways}.", *asked.choices) from None
    lines = [each for each in layer.features if each.lines]
    points = [each for each in layer.features if len(each.points)]
    if lines and points and kind is None:
        raise Ambiguous(
            f"{path} has {count_of(len(lines), 'line')} and {count_of(len(points), 'point')}. "
            "Import the lines with --kind traces, and the points with --kind measurements.",
            Choice("kind", "traces"),
            Choice("kind", "measurements"),
        )
    wanted = "lines or points" if kind is None else "lines" if kind == "traces" else "points"
    kind = kind or ("traces" if lines else "measurements")
    features = lines if kind == "traces" else points
    if not features:
        raise InputError(f"{path} has no {wanted}. Traces are lines, and measurements are points.")
    names = list(dict.fromkeys(name for each in features for name in each.attributes))
    if len(names) > limits.MAX_COLUMNS or len(names) * len(features) > limits.MAX_SHEET_CELLS:
        raise InputError(f"{path} has more attributes than a table may. Export fewer of them.")
    is_shapefile = path.suffix.lower() in (".shp", ".zip")
    headings = _headings(names, kind)
    if is_shapefile:
        headings = {name: _completed(heading) for name, heading in headings.items()}
    rows, numbers = [], []
    for feature in features:
        cells = {headings[n]: _cell(v, path, feature.number) for n, v in feature.attributes.items()}
        for place in _places(feature, kind):
            rows.append(cells | place)
            numbers.append(feature.number)
    warnings = list(layer.warnings)
    if is_shapefile and (cut := [name for name in names if _NUMBERED.fullmatch(name)]):
        warnings.append(
            f"{path}: a shapefile cuts names to ten letters, as {first_few(cut, 5)}. Give each "
            "column that is wanted a --map, or export the layer as a GeoPackage."
        )
    if others := sorted({each.number for each in layer.features} - set(numbers)):
        shape = "line" if kind == "traces" else "point"
        warnings.append(f"{path}: skipped feature {first_few(others, 5)}, which has no {shape}.")
    # As in a workbook, a number has no decimal mark of its own.
    table = replace(table_from_rows(path, rows, options), separator=None)
    return ReadyTable(replace(table, row_numbers=np.array(numbers), warnings=tuple(warnings))), kind


def _completed(name: str) -> str:
    """A name of ten letters, with the word that a shapefile has cut: fps_centra, vs_low_met."""
    start, _, last = name.rpartition("_")
    whole = [word for word in ("central", "meters") if word.startswith(last.lower())]
    return f"{start}_{whole[0]}" if len(name) == 10 and start and last[1:] and whole else name


def _places(feature: gis.Feature, kind: str) -> list[dict[str, str]]:
    if kind == "traces":
        return [{LINE: lines_as_wkt(feature.lines)}]
    return [
        {"longitude": number_as_text(longitude), "latitude": number_as_text(latitude)}
        for longitude, latitude in feature.points.tolist()
    ]


def _headings(names: Sequence[str], kind: str) -> dict[str, str]:
    """An attribute that a table would mean otherwise is headed `feature ...`, and so not read."""
    fields = {name: found.field for name in names if (found := interpret(name, MEASUREMENTS))}
    words = {name: squash(name) for name in names}
    # The geometry is the place. Coordinates among the attributes may be stale, or projected.
    own = {name for name in names if fields.get(name) in _COORDINATES or words[name] == "linewkt"}
    if {"x", "y"} <= set(words.values()):
        own |= {name for name in names if words[name] == "x"}
    if kind != "records":
        # A plain name is that of the fault or the site, and a plain date that of the visit.
        plain = {name for name in names if words[name] in ("name", "date", "year")}
        stated = {field for name, field in fields.items() if name not in plain}
        is_dated_by_them = stated & {"name", "event"} and "date" not in stated
        own |= {name for name in plain if words[name] == "name" or not is_dated_by_them}
    headings: dict[str, str] = {}
    for name in names:
        heading = " ".join(_encodable(name).split())
        heading = f"feature {heading}" if name in own else heading
        headings[name] = (
            f"{heading} #{len(headings) + 1}" if heading in headings.values() else heading
        )
    return headings


def _cell(value: object, path: Path, number: int) -> str:
    if isinstance(value, float):
        return number_as_text(value)
    text = json.dumps(value) if isinstance(value, dict | list) else "" if value is None else value
    if len(str(text)) > limits.MAX_CELL_CHARACTERS:
        raise limits.cell_too_long(path, number)
    return _encodable(str(text))


def _encodable(text: str) -> str:
    """JSON can spell half a character, and a zero, which no table holds."""
    return text.encode(errors="replace").decode().replace("\0", "")
