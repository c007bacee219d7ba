"""Lines and points, with their attributes, from GeoJSON, shapefiles, GeoPackage and KML.

GDAL opens a file by its contents and follows what it names, over the network too. So it is only
handed a private copy of a file that begins as a shapefile or a GeoPackage does.
"""

from __future__ import annotations

import json
import re
import shutil
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from html import unescape
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, cast

import numpy as np

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import InputError, first_few, missing_extra, unknown_name
from rupturedb.catalog.common.plane import checked_line, checked_points, is_place, number_pairs
from rupturedb.catalog.reading import limits
from rupturedb.catalog.reading.given_names import given_name
from rupturedb.catalog.reading.options import Ambiguous, Choice
from rupturedb.catalog.reading.text import Undecodable, detect_encoding, read_text

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

GIS_SUFFIXES = (".geojson", ".shp", ".zip", ".gpkg", ".kml", ".kmz")
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_FIRST_BYTES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3\x00"}
_NOT_A_LOCAL_FILE = re.compile(r"^[/\\]vsi\w+[/\\?]|(^|[/\\])[a-z][a-z0-9+]+:[/\\]", re.I)
_CELL = r"\s*+<t[dh][^<>]*+>([^<]*+)</t[dh]>"
_BALLOON_ROW = re.compile(rf"<tr[^<>]*+>{_CELL}{_CELL}\s*+</tr>", re.I)

# A feature as GeoJSON has it: its geometry, and its attributes.
_Raw = tuple[object, dict[str, object]]


@dataclass(frozen=True, eq=False)
class Feature:
    """Coordinates are rows of (longitude, latitude) in WGS 84. Polygons are in neither list."""

    # Its place in the layer, from 1.
    number: int
    lines: tuple[Floats, ...]
    points: Floats
    attributes: Mapping[str, object]


@dataclass(frozen=True, eq=False)
class Layer:
    """The features of a file, or of one layer of it."""

    features: tuple[Feature, ...]
    warnings: tuple[str, ...] = ()


def read_features(path: str | Path, layer: str | None = None, *, as_drawn: bool = False) -> Layer:
    """Every feature of a GIS file, converted to longitude and latitude.

    Args:
        path: GeoJSON, a shapefile or a zip of one, a GeoPackage, KML or KMZ.
        layer: a layer of a GeoPackage or a shapefile of a zip, needed where there are several;
            or a folder of a KML file, which is otherwise read whole.
        as_drawn: keep repeated vertices, and leave it to the caller to refuse single features.
            A KML placemark without data then gets those of the table in its description.
    """
    file = local_file(path)
    suffix = file.suffix.lower()
    if suffix in (".gdb", ".dxf", ".dbf", ".shx", ".vrt", ".gml"):
        raise InputError(f"{file} cannot be read. Give one of {', '.join(GIS_SUFFIXES)}.")
    if suffix in (".kml", ".kmz"):
        return _kml(file, layer, as_drawn)
    if suffix in (".shp", ".zip", ".gpkg"):
        with TemporaryDirectory() as folder:
            return _through_gdal(file, Path(folder), layer, as_drawn)
    if layer is not None:
        raise InputError(f"{file} is GeoJSON, which has no layers. Remove layer.")
    try:
        features = geojson_features(read_text(file), str(file), as_drawn)
    except Undecodable:
        raise InputError(f"{file} is not text in a known encoding. Save it as UTF-8.") from None
    # GeoJSON is UTF-8 by definition; in any other code page its names may be misread.
    guess = detect_encoding(file).guess
    return Layer(features, (f"{guess} If that is wrong, save it as UTF-8.",) if guess else ())


def local_file(path: str | Path) -> Path:
    """`path`, if it is a saved file of a size that can be held, and not an address."""
    if _NOT_A_LOCAL_FILE.search(str(path)):
        raise InputError(f"{path} is an address, not a saved file. Download it, and name the copy.")
    return limits.checked_file(path, limits.MAX_TEXT_BYTES)


def geojson_features(text: str | bytes, where: str, as_drawn: bool = False) -> tuple[Feature, ...]:
    """The features of a GeoJSON text, which messages call `where`."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{where}, line {error.lineno}, column {error.colno}: not valid GeoJSON ({error.msg})."
        ) from None
    except RecursionError:
        raise InputError(f"{where} is nested too deeply to be GeoJSON.") from None
    except ValueError:
        raise InputError(f"{where} is not UTF-8, or has a number of endless digits.") from None
    if not isinstance(document, dict):
        raise InputError(f"{where} is not GeoJSON: it must hold a FeatureCollection or a Feature.")
    items = document.get("features", [document])
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"{where}: 'features' must be a list of GeoJSON features.")
    raw: list[_Raw] = []
    for item in items:
        attributes = dict(item["properties"]) if isinstance(item.get("properties"), dict) else {}
        if "id" in item:
            attributes.setdefault("id", item["id"])
        raw.append((item.get("geometry", item), attributes))
    # GIS programs still write the `crs` member that GeoJSON dropped in 2016.
    crs = document.get("crs")
    named = crs.get("properties") if isinstance(crs, dict) else None
    if not isinstance(named, dict):
        return _features(raw, None, where, as_drawn)
    system = str(named.get("name") or f"EPSG:{named.get('code')}").strip()
    return _features(raw, system, where, as_drawn)


def _features(
    raw: Sequence[_Raw], crs: str | None, where: str, as_drawn: bool
) -> tuple[Feature, ...]:
    if len(raw) > limits.MAX_ROWS:
        raise limits.too_many_rows(Path(where))
    system, features = _System(crs, where), []
    as_line, as_points = (number_pairs,) * 2 if as_drawn else (checked_line, checked_points)
    for number, (geometry, attributes) in enumerate(raw, 1):
        lines, points = [], [np.empty((0, 2))]
        for is_line, coordinates, place in _pieces(geometry, f"{where}, feature {number}"):
            degrees = system.degrees(coordinates, place)
            if is_line:
                lines.append(as_line(degrees, place))
            else:
                points.append(as_points(degrees, place))
        features.append(Feature(number, tuple(lines), np.concatenate(points), attributes))
    pieces = [piece for each in features for piece in (*each.lines, each.points) if len(piece)]
    if pieces and not any(is_place(piece).any() for piece in pieces):
        checked_points(pieces[0].tolist(), where)
    return tuple(features)


def _pieces(geometry: object, where: str) -> Iterator[tuple[bool, object, str]]:
    """Whether each piece is a line, its list of points, and its name in messages."""
    if not isinstance(geometry, dict):
        return
    kind, coordinates = str(geometry.get("type")).strip().lower(), geometry.get("coordinates")
    if kind == "geometrycollection" and isinstance(geometry.get("geometries"), list):
        for item in geometry["geometries"]:
            yield from _pieces(item, where)
    elif coordinates in ([], ()):
        return
    elif kind == "multilinestring" and isinstance(coordinates, list | tuple):
        for number, part in enumerate(coordinates, 1):
            yield True, part, f"{where}, part {number}"
    elif kind in ("linestring", "multilinestring"):
        yield True, coordinates, where
    elif kind in ("point", "multipoint") and coordinates is not None:
        yield False, [coordinates] if kind == "point" else coordinates, where


class _System:
    """The coordinate system that a file declares."""

    def __init__(self, crs: str | None, where: str) -> None:
        self._transformer = None
        if crs is None or crs.upper().endswith(("CRS84", ":4326")):
            return
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            self._transformer = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        except ProjError:
            raise InputError(
                f"{where}: unknown coordinate system {crs[:60]!r}. Export the layer in WGS 84 "
                "(EPSG:4326)."
            ) from None

    def degrees(self, coordinates: object, where: str) -> object:
        if self._transformer is None:
            return coordinates
        points, source = number_pairs(coordinates, where), self._transformer.source_crs
        if source and source.is_projected and (abs(points) <= 360).all():
            raise InputError(
                f"{where}: the coordinates look like degrees, but the file declares "
                f"{source.name!r}. Remove its 'crs' member or .prj file, or export the layer again."
            )
        return list(self._transformer.itransform(points.tolist()))


@contextmanager
def opened_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    """A zip file, whose damage is an `InputError` whenever it is met."""
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise InputError(f"{path} is not a sound zip file ({error}). Get it again.") from None


def zip_names(archive: zipfile.ZipFile, ending: str) -> list[str]:
    """The members whose names end so, without the shadows that macOS adds."""
    names = (name for name in archive.namelist() if name.lower().endswith(ending))
    return [name for name in names if not PurePosixPath(name).name.startswith("._")]


def zip_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """One member, unless it unzips to more than can be held."""
    size = archive.getinfo(name).file_size
    limits.refuse_unzipped_size(Path(str(archive.filename)), size, "Unpack it first.")
    # By its declared size, so that a false one costs no memory and fails the checksum.
    with archive.open(name) as member:
        return member.read(size + 1)


def _one_layer(names: Sequence[str], layer: str | None, file: Path) -> str:
    if not names:
        raise InputError(f"{file} holds no layer of lines or points.")
    if layer is None and len(names) > 1:
        raise Ambiguous(
            f"{file} has the layers {first_few(names, 20)}. Choose one with layer.",
            *(Choice("layer", name) for name in names),
        )
    for name in names:
        if layer is None or layer.casefold() in (name.casefold(), Path(name).name.casefold()):
            return name
    raise unknown_name(f"layer of {file}", str(layer), names)


def _private_copy(file: Path, folder: Path, layer: str | None) -> Path:
    suffix = file.suffix.lower()
    if suffix == ".gpkg":
        # A GIS that has the file open keeps its latest edits in the second.
        for ending in ("", "-wal"):
            if (part := file.with_name(file.name + ending)).is_file():
                shutil.copyfile(local_file(part), folder / f"layer.gpkg{ending}")
        return folder / "layer.gpkg"
    if suffix == ".shp":
        _one_layer([file.stem], layer, file)
        for part in file.parent.iterdir():
            if part.stem == file.stem and part.suffix.lower() in SHAPEFILE_PARTS:
                shutil.copyfile(local_file(part), folder / f"layer{part.suffix.lower()}")
    else:
        with opened_zip(file) as archive:
            stem = _one_layer([name[:-4] for name in zip_names(archive, ".shp")], layer, file)
            for name in archive.namelist():
                if name[:-4] == stem and name[-4:].lower() in SHAPEFILE_PARTS:
                    (folder / f"layer{name[-4:].lower()}").write_bytes(zip_member(archive, name))
    for ending in (".shx", ".dbf"):
        if not (folder / f"layer{ending}").exists():
            raise InputError(f"{file} lacks its {ending} file. Keep a shapefile's files together.")
    return folder / "layer.shp"


def _through_gdal(file: Path, folder: Path, layer: str | None, as_drawn: bool) -> Layer:
    try:
        import pyogrio
        from pyogrio.errors import DataLayerError, DataSourceError
    except ImportError:
        raise missing_extra(f"Reading {given_name(file)}", "formats") from None
    import shapely

    copy = _private_copy(file, folder, layer)
    damaged = f"{file} is damaged, or is not what its name says. Export the layer again."
    with copy.open("rb") as opened:
        if not opened.read(16).startswith(_FIRST_BYTES[copy.suffix]):
            raise InputError(damaged)
    try:
        with warnings.catch_warnings():
            # Of heights and measures that are dropped, and of the private copy's name.
            warnings.simplefilter("ignore")
            names = [str(name) for name, kind in pyogrio.list_layers(copy) if kind]
            chosen = _one_layer(names, layer if copy.suffix == ".gpkg" else None, file)
            about, ids, shapes, columns = pyogrio.raw.read(
                copy,
                layer=chosen,
                force_2d=True,
                max_features=limits.MAX_ROWS + 1,
                return_fids=True,
                datetime_as_string=True,
            )
            id_name = pyogrio.read_info(copy, layer=chosen).get("fid_column")
        drawn = shapely.from_wkb(shapes, on_invalid="ignore" if as_drawn else "raise")
        geometries = [shape and shape.__geo_interface__ for shape in drawn]
    except (DataSourceError, DataLayerError, UnicodeError, shapely.errors.ShapelyError):
        raise InputError(damaged) from None
    values = {
        str(name): cells.tolist() for name, cells in zip(about["fields"], columns, strict=True)
    }
    if id_name:
        values.setdefault(id_name, ids.tolist())
    raw: list[_Raw] = [
        (geometry, {name: _plain(cells[row]) for name, cells in values.items()})
        for row, geometry in enumerate(geometries)
    ]
    notes = [] if about["crs"] else [f"{file} names no coordinate system; WGS 84 was taken."]
    # GDAL gives the features of a shapefile that was cut short no geometry, and no error.
    if empty := [number for number, shape in enumerate(geometries, 1) if not shape]:
        notes.append(f"{file}: feature {first_few(empty, 5)} has no geometry. Is it damaged?")
    return Layer(_features(raw, about["crs"], str(file), as_drawn), tuple(notes))


def _plain(value: object) -> object:
    """GDAL gives a missing number as NaN."""
    return None if isinstance(value, float) and np.isnan(value) else value


def parse_xml(data: bytes, where: str) -> Element:
    """The root of an XML text, its tags without namespaces. No entity is expanded or fetched."""
    from rupturedb.catalog.reading.markup import whole_tree

    return cast("Element", whole_tree(data, where))


def _kml(file: Path, layer: str | None, as_drawn: bool) -> Layer:
    if file.suffix.lower() == ".kmz":
        with opened_zip(file) as archive:
            names = zip_names(archive, ".kml")
            if not names:
                raise InputError(f"{file} holds no KML file.")
            data = zip_member(archive, "doc.kml" if "doc.kml" in names else names[0])
    else:
        data = file.read_bytes()
    root = parse_xml(data, str(file))
    scopes: Iterable[Element] = [root]
    if layer is not None:
        folders = [(item.findtext("name", "").strip(), item) for item in root.iter("Folder")]
        chosen = _one_layer([name for name, _ in folders], layer, file)
        scopes = [item for name, item in folders if name == chosen]
    marks = dict.fromkeys(mark for scope in scopes for mark in scope.iter("Placemark"))
    raw = [_placemark(mark, f"{file}, feature {n}") for n, mark in enumerate(marks, 1)]
    if as_drawn:
        for mark, (_, attributes) in zip(marks, raw, strict=True):
            attributes |= _in_balloon(mark) if attributes.keys() <= {"name"} else {}
    linked = root.find(".//NetworkLink") is not None
    notes = (f"{file} links to other files, which are not read.",) if linked else ()
    return Layer(_features(raw, None, str(file), as_drawn), notes)


def _in_balloon(mark: Element) -> dict[str, object]:
    """ArcGIS writes a layer's attributes only as a table in the description."""
    rows = _BALLOON_ROW.findall(mark.findtext("description") or "")
    cells = {unescape(name).strip(): unescape(text).strip() for name, text in rows}
    return {name: None if text == "<Null>" else text for name, text in cells.items()}


def _placemark(mark: Element, where: str) -> _Raw:
    attributes: dict[str, object] = {}
    if name := mark.findtext("name"):
        attributes["name"] = name.strip()
    for item in mark.iter("SimpleData"):
        attributes[item.get("name", "")] = item.text
    for item in mark.iter("Data"):
        attributes[item.get("name", "")] = item.findtext("value")
    pieces = []
    for kind in ("LineString", "Point"):
        for item in mark.iter(kind):
            texts = ",".join(p.strip() for p in item.findtext("coordinates", "").split(",")).split()
            try:
                points = [[float(value) for value in text.split(",")[:2]] for text in texts]
            except ValueError:
                raise InputError(f"{where}: its coordinates are not all numbers.") from None
            pieces.append({"type": kind.replace("Point", "MultiPoint"), "coordinates": points})
    return {"type": "GeometryCollection", "geometries": pieces}, attributes
