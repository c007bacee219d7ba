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
    """A line: its coordinates, or a GIS file and which of its features."""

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
    """`trace` of a fault."""

    # One fault for each feature that matches.
    each: bool = False
    # One fault of all the features that match.
    join: bool = False
    # Fault key -> the attribute that holds it, where the file has its own names.
    attributes: dict[str, str] = Field(default_factory=dict)
    # Of a slip rate's minimum, preferred value and maximum, which then become branches.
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
    """`route`: sites at even steps along a line, and wherever it crosses a trace."""

    spacing_m: _Spacing = 50.0


class GridKeys(Keys):
    """`grid`: sites in a box of degrees, or within `margin_m` of the box around the traces."""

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
    """`read`: what a file of sites does not settle by itself."""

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
    """A fault's place on the map. `expand_faults` reads these keys and builds the `FaultTrace`."""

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
    """One site by its coordinates, or many from a file, a route or a grid."""

    longitude: _Number | None = None
    latitude: _Number | None = None
    file: str | None = None
    read: ReadKeys | None = None
    route: RouteKeys | None = None
    grid: GridKeys | None = None
    # The width of the structure across the fault.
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


def matching_lines(keys: LineKeys, folder: Path) -> tuple[list[Trace], tuple[str, ...]]:
    """Every line that the keys select, of which there is at least one; and warnings."""
    if keys.file is None:
        first = keys.coordinates[0] if keys.coordinates else None
        has_parts = isinstance(first, list) and any(isinstance(item, list) for item in first)
        parts = keys.coordinates if keys.coordinates and has_parts else [keys.coordinates]
        return [Trace("", tuple(checked_line(part, "coordinates") for part in parts))], ()
    path = study_path(folder, keys.file)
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
