"""The keys that put faults and sites on the map, and the lines that they name."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, InstanceOf, model_validator

from rupturedb.catalog.common.errors import InputError, unknown_name
from rupturedb.catalog.common.plane import checked_line, coordinate_problem
from rupturedb.catalog.reading.gis import read_features
from rupturedb.hazard.geometry.files import traces_of
from rupturedb.hazard.geometry.gem import attribute
from rupturedb.hazard.geometry.trace import MAPPING_ERRORS_M, FaultTrace, Trace
from rupturedb.hazard.study.named_files import study_path
from rupturedb.hazard.study.values import Keys, Several

MOST_SITES = 250_000
LARGEST_FOOTPRINT_M = 5000
VS30_RANGE_M_S = (50, 4000)

# Strict, because `true` is not 1.
_Number = Annotated[float, Field(strict=True)]
_Values = Annotated[Several[str | int | float], Field(min_length=1)]
_Spacing = Annotated[float, Field(strict=True, ge=1)]


class LineKeys(Keys):
    """A line: its coordinates, or a GIS file and which of its features.

    Keys:
        coordinates: a list of `[longitude, latitude]`, or a list of such lists for several parts.
        file: GeoJSON, KML or KMZ; with the extra `formats`, a shapefile, a zip of one, or a
            GeoPackage. Only its lines are read, and a projection is converted. No web address is
            opened, and no link in a file is followed.
        layer: of a GeoPackage, the shapefile of a zip, or a folder of a KML file.
        name: the feature with this name.
        where: the features with these attributes, as `{ fid = 12 }` or `{ fid = [12, 15] }`.
    """

    coordinates: list[Any] | None = None
    file: str | None = None
    layer: str | None = None
    name: str | None = None
    where: dict[str, _Values] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, value: Any) -> Any:
        if isinstance(value, str):
            return {"file": value}
        return {"coordinates": value} if isinstance(value, list) else value

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.file is None) == (self.coordinates is None):
            raise ValueError("give either file or coordinates")
        if self.file is None and (self.where or self.name or self.layer):
            raise ValueError("layer, name and where choose a feature of a file; there is no file")
        return self


class TraceKeys(LineKeys):
    """A fault's line on the map. A list alone is `coordinates`, and a text alone is `file`.

    A key that the fault omits is taken from the feature, under the key's own name or that of GEM,
    the USGS or OpenSHA, and the report lists what was taken. `(75,60,90)` gives its preferred
    value. Of two senses the first leads, so `Normal-Dextral` is normal-oblique; subduction thrusts
    and ridges are refused, and a rake that contradicts the style is passed over. Without a net
    slip rate, `strike_slip_rate` and the dip slip (`dip_slip_rate`, else `shortening_rate` / cos
    dip, else `vert_slip_rate` / sin dip) are summed as vectors, with a warning. OpenSHA's factors
    for creep are not applied. With a `Vertical` dip direction both sides are the hanging wall. A
    damaged value is an error only if the study needs it. GEM gives no width, and its `accuracy` is
    a map scale, which is not used.

    Keys:
        each: makes every matching feature a fault. None is passed over: if one lacks what a fault
            needs, the study is refused. Without `each` or `join`, exactly one must match.
        join: makes one fault of all the matching features, in any order and direction. Each keeps
            its own slip rate, dip, depth, rake and dip direction, unless the study sets that key.
            A gap of over 5 km, or an overlap of over 20 %, gets a warning.
        attributes: the file's own names for a fault's keys, as `{ slip_rate_mm_yr = "SR" }`.
        range_weights: three weights, which make branches of the slip rate's minimum, preferred
            value and maximum.
    """

    each: bool = False
    join: bool = False
    attributes: dict[str, str] = Field(default_factory=dict)
    range_weights: tuple[_Number, _Number, _Number] | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.each and self.join:
            raise ValueError("give either each or join")
        weights = self.range_weights
        if weights and (min(weights) < 0 or abs(sum(weights) - 1) > 1e-6):
            raise ValueError("range_weights must be three weights from 0 to 1 that sum to 1")
        return self


class RouteKeys(LineKeys):
    """Sites along a line, which is given as a trace is.

    There is one at each end and each step, one exactly at each crossing of a trace, and one where
    the line comes within half its footprint plus two mapping errors of a trace without crossing.
    A stretch that follows a trace crosses it at its two ends.

    Keys:
        spacing_m: the step.
    """

    spacing_m: _Spacing = 50.0


class GridKeys(Keys):
    """Sites in a box, from its south-west corner.

    Keys:
        spacing_m: between sites. A grid coarser than its footprint plus four mapping errors misses
            the trace; set `footprint_m` to the spacing, and each site stands for its cell.
        west, east, south, north: in degrees. An `east` below `west` spans the 180th meridian.
        margin_m: or a box around all the traces, with this margin.
    """

    spacing_m: _Spacing
    west: _Number | None = None
    east: _Number | None = None
    south: _Number | None = None
    north: _Number | None = None
    margin_m: Annotated[float, Field(strict=True, ge=0, le=100_000)] | None = None

    @model_validator(mode="after")
    def _one_box(self) -> Self:
        edges = [self.west, self.east, self.south, self.north]
        if edges.count(None) != (0 if self.margin_m is None else 4):
            raise ValueError("give either west, east, south and north, or margin_m")
        if self.south is not None and self.north is not None:
            for longitude, latitude in ((self.west, self.south), (self.east, self.north)):
                if problem := coordinate_problem(longitude or 0, latitude):
                    raise ValueError(problem)
            if self.south >= self.north:
                raise ValueError("south must be less than north")
        return self


class ReadKeys(Keys):
    """What a file of sites does not settle by itself.

    Keys:
        sheet, encoding, separator, decimal: as the options of `import`.
    """

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal["point", "comma"] | None = None


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a name or a number, not true or false")
    return value


def mapping_error_m(value: object) -> float:
    """One sigma in metres, from the name of a class of mapping or from a number."""
    text = str(value).strip().lower()
    try:
        metres = MAPPING_ERRORS_M.get(text) or float(text)
    except ValueError:
        metres = math.nan
    if not 0 <= metres <= 1000:
        raise InputError(
            f"mapping_error is {value!r}. Allowed: {', '.join(MAPPING_ERRORS_M)}, "
            "or one sigma in metres, from 0 to 1000."
        )
    return metres


class FaultGeometry(Keys):
    """A fault's place on the map. `expand_faults` reads these keys and builds the `FaultTrace`.

    Keys:
        trace: the fault's line: coordinates, a GIS file, or a table of its own keys.
        dip_direction: a point of the compass, as `"NE"`, or an azimuth. A reverse or normal fault
            with a trace needs it, and it must be over 15° from the strike.
        mapping_error: how well the trace is known: `accurate` (26.89 m), `approximate` (43.82),
            `concealed` (65.52), `inferred` (72.69), or one sigma in metres. By default `accurate`
            on the map, and otherwise 0.
    """

    trace: InstanceOf[FaultTrace] | None = None
    dip_direction: Annotated[str | float | None, BeforeValidator(_no_flag)] = None
    mapping_error: Annotated[str | float | None, BeforeValidator(_no_flag)] = None

    @model_validator(mode="after")
    def _needs_a_trace(self) -> Self:
        if self.trace is None and self.dip_direction is not None:
            raise ValueError("dip_direction describes a trace; there is none")
        if self.mapping_error is not None:
            mapping_error_m(self.mapping_error)
        return self


class SiteGeometry(Keys):
    """One site by its coordinates, or many from a file, a route or a grid.

    Keys:
        longitude, latitude: of one site, in degrees of WGS 84, in place of the keys of position.
        file: or a table with a site in each row: `longitude` and `latitude`, and optionally `name`,
            `vs30` and `footprint`. It is read as `import` reads; a last row of totals is skipped.
        read, route, grid: tables of their own keys.
        footprint_m: the structure's width across the fault. Without it a site is a point for
            principal displacement, and takes a model's cell of 100 m for distributed.
    """

    longitude: _Number | None = None
    latitude: _Number | None = None
    file: str | None = None
    read: ReadKeys | None = None
    route: RouteKeys | None = None
    grid: GridKeys | None = None
    footprint_m: Annotated[float, Field(strict=True, ge=0, le=LARGEST_FOOTPRINT_M)] = 0.0

    @property
    def stated_footprint_m(self) -> float:
        """NaN where the entry gives none, which a model may not take for a point."""
        return self.footprint_m if "footprint_m" in self.model_fields_set else math.nan

    @property
    def is_mapped(self) -> bool:
        """Whether the entry is placed by coordinates, rather than with respect to the fault."""
        return any(key is not None for key in (self.longitude, self.file, self.route, self.grid))

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.longitude is None) != (self.latitude is None):
            raise ValueError("give both longitude and latitude")
        if [self.longitude, self.file, self.route, self.grid].count(None) < 3:
            raise ValueError("give only one of longitude and latitude, file, route and grid")
        if self.read and not self.file:
            raise ValueError("read says how to read a file of sites; there is none")
        if problem := coordinate_problem(self.longitude or 0, self.latitude or 0):
            raise ValueError(problem)
        return self


_MOST_LISTED = 6
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")


def matching_lines(keys: LineKeys, folder: Path) -> tuple[list[Trace], tuple[str, ...]]:
    """Every line that the keys select, of which there is at least one; and warnings."""
    if keys.file is None:
        first = keys.coordinates[0] if keys.coordinates else None
        has_parts = isinstance(first, list) and any(isinstance(item, list) for item in first)
        parts = keys.coordinates if keys.coordinates and has_parts else [keys.coordinates]
        return [Trace("", tuple(checked_line(part, "coordinates") for part in parts))], ()
    path = study_path(folder, keys.file)
    if path.suffix.lower() in _TABLE_SUFFIXES:
        raise InputError(
            f"{keys.file} is a table, and a line is read from a GIS file, such as KML or GeoJSON. "
            "Or type its points, as coordinates = [[longitude, latitude], ...]."
        )
    layer = read_features(path, keys.layer)
    lines = list(traces_of(layer.features, path))
    if keys.name is not None:
        names = {line.name for line in lines}
        # A feature also answers to its number, as one without a name does.
        numbered = [f"{path.stem} {line.origin.rpartition(' ')[2]}" for line in lines]
        lines = [line for line in lines if _same(line.name, keys.name)] or [
            line for line, name in zip(lines, numbered, strict=True) if _same(name, keys.name)
        ]
        if not lines:
            raise unknown_name(f"feature of {keys.file}", keys.name, names)
    for key, wanted in keys.where.items():
        known = {name.lower() for line in lines for name in line.attributes}
        if key.lower() not in known:
            raise unknown_name(f"attribute of {keys.file}", key, known)
        values = [(attribute(line.attributes, key) or ("", ""))[1] for line in lines]
        for one in wanted:
            if not any(_same(value, one) for value in values):
                raise unknown_name(f"{key} in {keys.file}", str(one), set(values) - {""})
        lines = [
            line
            for line, value in zip(lines, values, strict=True)
            if any(_same(value, one) for one in wanted)
        ]
    return lines, layer.warnings


def one_line(lines: list[Trace], remedy: str = "") -> Trace:
    """The only line; if there are several, the error says how to tell them apart."""
    if len(lines) == 1:
        return lines[0]
    if len({line.name for line in lines}) == len(lines):
        choices = [f'name = "{line.name}"' for line in lines]
    else:
        unique = (
            key
            for key in lines[0].attributes
            if len({attribute(line.attributes, key) for line in lines} - {None}) == len(lines)
        )
        key = next(unique, None)
        choices = [f"where = {{ {key} = {line.attributes[key]!r} }}" for line in lines if key]
    listed = "; ".join(choices[:_MOST_LISTED]) + ("; ..." if len(choices) > _MOST_LISTED else "")
    raise InputError(
        f"{len(lines)} features match. Choose one ({listed or 'give each its own name'}){remedy}."
    )


def _same(text: str, wanted: str | float) -> bool:
    if isinstance(wanted, str):
        return text.casefold() == " ".join(wanted.split()).casefold()
    try:
        return float(text) == wanted
    except ValueError:
        return False
