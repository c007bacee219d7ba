"""A mapped fault trace, and where sites lie along and across it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rupturedb.catalog.common.arrays import Flags, Floats, Indices
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.plane import Plane, coordinate_problem, distances_along_m, is_place

if TYPE_CHECKING:
    from shapely import MultiLineString


@dataclass(frozen=True, eq=False)
class StrikeLine:
    """Parts that all run the same way, and where along strike each begins."""

    parts: tuple[Floats, ...]
    starts_m: tuple[float, ...]

    @property
    def length_m(self) -> float:
        """From tip to tip: gaps between parts count, and overlaps count once."""
        ends = (distances_along_m(part)[-1] for part in self.parts)
        return float(max(start + end for start, end in zip(self.starts_m, ends, strict=True)))

    @property
    def azimuth_deg(self) -> float:
        """The mean direction of the line, clockwise from north."""
        east, north = np.sum([part[-1] - part[0] for part in self.parts], axis=0)
        return float(np.degrees(np.arctan2(east, north)) % 360)

    def point_at(self, along_m: float) -> Floats:
        """The point at a distance along strike; in a gap, the end of the part before it."""
        index = max(int(np.searchsorted(np.sort(self.starts_m), along_m, side="right")) - 1, 0)
        index = int(np.argsort(self.starts_m)[index])
        part = self.parts[index]
        vertices_m = self.starts_m[index] + distances_along_m(part)
        return np.array([np.interp(along_m, vertices_m, axis) for axis in part.T])

    @property
    def sinuosity(self) -> float:
        """The parts' lengths over the straight distances between their ends."""
        straight_m = sum(np.hypot(*(part[-1] - part[0])) for part in self.parts)
        return float(
            sum(distances_along_m(part)[-1] for part in self.parts) / max(straight_m, 1e-3)
        )

    def along_and_across_m(self, points: Floats) -> tuple[Floats, Floats]:
        """Distance along strike, which runs on past the tips; and from the line, + to its right."""
        import shapely

        begins = np.concatenate([part[:-1] for part in self.parts])
        ends = np.concatenate([part[1:] for part in self.parts])
        lengths = np.hypot(*(ends - begins).T)
        tangents = (ends - begins) / lengths[:, None]
        counts = np.array([len(part) - 1 for part in self.parts])
        is_first = np.isin(np.arange(len(begins)), np.cumsum(counts) - counts)
        is_last = np.roll(is_first, -1)
        starts_m = np.concatenate(
            [
                start + distances_along_m(part)[:-1]
                for start, part in zip(self.starts_m, self.parts, strict=True)
            ]
        )
        tree = shapely.STRtree(np.asarray(shapely.linestrings(np.stack([begins, ends], axis=1))))
        nearest = tree.nearest(shapely.points(points))

        offsets = points - begins[nearest]
        ahead = np.einsum("ij,ij->i", offsets, tangents[nearest])
        within = np.clip(ahead, 0, lengths[nearest])
        away = offsets - within[:, None] * tangents[nearest]
        # Outside a sharp bend the two segments disagree on the side; their mean direction is right.
        to_previous = (ahead <= 0) & ~is_first[nearest]
        to_next = (ahead >= lengths[nearest]) & ~is_last[nearest]
        heading = tangents[nearest] + tangents[nearest - to_previous + to_next]
        is_right = heading[:, 1] * away[:, 0] - heading[:, 0] * away[:, 1] >= 0
        along = starts_m[nearest] + np.where(to_previous | to_next, within, ahead)
        return along, np.hypot(*away.T) * np.where(is_right, 1, -1)


def strike_line(parts: Sequence[Floats]) -> StrikeLine:
    """Put the parts of a trace in order, however they were digitised."""
    if len(parts) > 1:
        import shapely

        axis = main_axis(parts)
        turned = [part if (part[-1] - part[0]) @ axis >= 0 else part[::-1] for part in parts]
        # Rounded to millimetres, so that parts that were cut at the 180th meridian join again.
        lines = shapely.MultiLineString([part.round(3) for part in turned])
        # Only head to tail: two splays from one point are not one line that doubles back.
        merged = shapely.get_parts(shapely.line_merge(lines, directed=True))
        parts = sorted(map(shapely.get_coordinates, merged), key=lambda part: part[0] @ axis)
    line = StrikeLine((parts[0],), (0.0,))
    for part in parts[1:]:
        (start_m,), _ = line.along_and_across_m(part[:1])
        line = StrikeLine((*line.parts, part), (*line.starts_m, max(float(start_m), 0.0)))
    return line


def main_axis(parts: Sequence[Floats]) -> Floats:
    """The direction in which the parts spread: eastwards, or northwards if that is nearer."""
    tips = np.concatenate([part[[0, -1]] for part in parts])
    axis = np.linalg.svd(tips - tips.mean(axis=0), full_matrices=False)[2][0]
    return np.asarray(axis * np.sign(axis[np.argmax(np.abs(axis))]))


# Petersen et al. (2011): one sigma of the distance from the mapped trace to the next rupture.
MAPPING_ERRORS_M = {"accurate": 26.89, "approximate": 43.82, "concealed": 65.52, "inferred": 72.69}
_ON_TRACE_SIGMAS = 2
# A dip direction nearer than this to the strike does not say which side is meant.
_LEAST_ANGLE_TO_STRIKE_DEG = 15


def band_m(footprint_m: Floats | float, error_m: Floats | float) -> Floats:
    """How far the principal rupture may reach a site: half its footprint + 2 mapping errors."""
    # Never below 1 m, so that a site placed on the line is on it whatever the rounding.
    return np.asarray(np.maximum(footprint_m / 2 + _ON_TRACE_SIGMAS * error_m, 1))


def dips_to_the_right(dip_azimuth_deg: float | None, strike_deg: float) -> bool | None:
    """Whether the hanging wall is to the right of a direction; None if the dip does not say."""
    if dip_azimuth_deg is None:
        return None
    across = np.sin(np.radians(dip_azimuth_deg - strike_deg))
    if abs(across) < np.sin(np.radians(_LEAST_ANGLE_TO_STRIKE_DEG)):
        return None
    return bool(across > 0)


@dataclass(frozen=True, eq=False)
class Trace:
    """The line of a fault on the ground: `parts` holds rows of (longitude, latitude)."""

    name: str
    parts: tuple[Floats, ...] = field(repr=False)
    # As in the file; `geometry.gem` reads their values.
    attributes: Mapping[str, Any] = field(default_factory=dict, repr=False)
    # The file and feature, for messages and the report.
    origin: str = "the study"

    @cached_property
    def length_km(self) -> float:
        """The length along the trace, from tip to tip."""
        return _strike_line(self.parts, Plane.about_box(self.parts)).length_m / 1e3


def shape_on(plane: Plane, trace: Trace) -> "MultiLineString":
    """A trace in metres on a plane, as Shapely takes it."""
    import shapely

    return shapely.MultiLineString([plane.line(part) for part in trace.parts])


def _strike_line(parts: tuple[Floats, ...], plane: Plane) -> StrikeLine:
    return strike_line([plane.line(part) for part in parts])


@dataclass(frozen=True, eq=False)
class Section:
    """One feature of a joined fault. A number is NaN where the feature does not set its own."""

    trace: "FaultTrace"
    # Along the joined fault.
    start_km: float
    end_km: float
    # With respect to the joined fault's direction.
    dips_to_the_right: bool | None
    dip_deg: float
    rake_deg: float
    width_km: float
    slip_rate_mm_yr: float
    # Its moment rate, in proportion to the others'.
    moment_share: float


@dataclass(frozen=True, eq=False)
class FaultTrace(Trace):
    """A trace as a study uses it, to place sites."""

    dip_azimuth_deg: float | None = None
    mapping_error_m: float = MAPPING_ERRORS_M["accurate"]
    # The fault's keys that were filled from attributes, and from what.
    taken: Mapping[str, str] = field(default_factory=dict, repr=False)
    # In order along strike; empty unless features were joined.
    sections: tuple[Section, ...] = field(default=(), repr=False)

    @cached_property
    def plane(self) -> Plane:
        """The projection in which this trace's distances are measured."""
        return Plane.about_box(self.parts)

    @cached_property
    def line(self) -> StrikeLine:
        """The trace on its plane."""
        return _strike_line(self.parts, self.plane)

    def on_trace_within_m(self, footprint_m: Floats | float = 0.0) -> Floats:
        """`band_m` for this trace."""
        return band_m(footprint_m, self.mapping_error_m)

    def section_at(self, along_km: Floats) -> Indices:
        """The section that holds each position along strike, or is nearest to it."""
        if not self.sections:
            return np.zeros(len(along_km), dtype=np.intp)
        starts_km, ends_km = np.array([(s.start_km, s.end_km) for s in self.sections]).T
        outside_km = np.maximum(starts_km - along_km[:, None], along_km[:, None] - ends_km)
        return np.asarray(outside_km.argmin(axis=1))

    def dips_to_the_right(self) -> bool | None:
        """Whether the hanging wall is to the right of the line's direction; None if not known."""
        strike_deg = self.line.azimuth_deg
        right = dips_to_the_right(self.dip_azimuth_deg, strike_deg)
        if right is None and self.dip_azimuth_deg is not None:
            raise InputError(
                f"Fault {self.name!r}: a dip direction of {self.dip_azimuth_deg:g}° runs along the "
                f"trace, which strikes {strike_deg:.0f}°. Set dip_direction to about "
                f"{(strike_deg + 90) % 360:.0f} or {(strike_deg - 90) % 360:.0f}, and check that "
                "the trace has longitude before latitude."
            )
        return right


@dataclass(frozen=True, eq=False)
class Location:
    """One value for each site."""

    # Of the nearest point of the trace, from 0 to the trace's length.
    along_strike_km: Floats
    distance_m: Floats
    # True everywhere if the trace has no dip direction.
    hanging_wall: Flags
    beyond_tip: Flags
    section: Indices


def locate(trace: FaultTrace, longitudes: ArrayLike, latitudes: ArrayLike) -> Location:
    """Position along strike, distance and wall of sites, from their nearest point of the trace."""
    degrees = np.column_stack([np.ravel(longitudes), np.ravel(latitudes)]).astype(float)
    for index in np.flatnonzero(~is_place(degrees)):
        raise InputError(f"Site {index + 1}: {coordinate_problem(*degrees[index])}.")
    points = trace.plane.metres(degrees)
    along_m, across_m = trace.line.along_and_across_m(points)
    within_m = np.clip(along_m, 0, trace.line.length_m)
    section: Indices = np.zeros(len(points), dtype=np.intp)
    if trace.sections:
        import shapely

        lines = [shape_on(trace.plane, each.trace) for each in trace.sections]
        section = np.asarray(shapely.STRtree(lines).nearest(shapely.points(points)))
    rights = [each.dips_to_the_right for each in trace.sections] or [trace.dips_to_the_right()]
    unknown = np.array([right is None for right in rights])[section]
    return Location(
        along_strike_km=within_m / 1e3,
        distance_m=np.abs(across_m),
        hanging_wall=unknown | ((across_m >= 0) == np.array(rights, dtype=bool)[section]),
        beyond_tip=np.abs(along_m - within_m) > 1,
        section=section,
    )
