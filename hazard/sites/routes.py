"""Sites laid along a route, such as a pipeline, or on a grid."""

from collections.abc import Sequence

import numpy as np

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.plane import (
    KM_PER_DEGREE,
    Plane,
    distances_along_m,
    near_longitude,
    rough_length_km,
)
from rupturedb.hazard.geometry.trace import FaultTrace, Trace, shape_on
from rupturedb.hazard.study.lines import MOST_SITES, GridKeys

# Points nearer than this along a route are one site; parts this near each other are joined.
_SAME_PLACE_M = 0.5
_LONGEST_ROUTE_KM = 20_000
_STRIKE_WITHIN_M = 1000


def route_sites(
    route: Trace, spacing_m: float, footprint_m: float, traces: Sequence[FaultTrace]
) -> tuple[Floats, Floats, list[str], list[float]]:
    """Each site's (longitude, latitude), chainage in metres and fault; and each crossing's angle.

    The sites are the ends, a point every `spacing_m`, every exact crossing of a trace, and the
    nearest point wherever the route comes onto a trace without crossing it. The name of the
    fault is empty for a site that is not a crossing.
    """
    if (rough_km := rough_length_km(route.parts)) > _LONGEST_ROUTE_KM:
        raise InputError(
            f"the route is {rough_km:,.0f} km long; the limit is {_LONGEST_ROUTE_KM:,} km. Look "
            "for a point with a lost sign or swapped coordinates."
        )
    plane = Plane.about_box(route.parts)
    line = _joined([plane.line(part) for part in route.parts])
    vertices_m = distances_along_m(line)
    length_m = vertices_m[-1]
    if length_m / spacing_m + 1 > MOST_SITES:
        raise InputError(
            f"a route of {length_m / 1e3:,.1f} km with spacing_m = {spacing_m:g} has more than "
            f"the limit of {MOST_SITES:,} sites. Raise spacing_m."
        )
    crossed: dict[float, FaultTrace | None] = {}
    meetings = [_meetings_m(line, vertices_m, trace, plane, footprint_m) for trace in traces]
    for trace, (crossings_m, _) in zip(traces, meetings, strict=True):
        _add(crossed, crossings_m, trace)
    for _, approaches_m in meetings:
        _add(crossed, approaches_m, None)
    steps_m = np.append(np.arange(0, length_m - _SAME_PLACE_M, spacing_m), length_m)
    for chainage_m in crossed:
        steps_m = steps_m[np.abs(steps_m - chainage_m) > _SAME_PLACE_M]
    chainages_m = np.sort(np.concatenate([steps_m, list(crossed)]))
    points = np.column_stack([np.interp(chainages_m, vertices_m, axis) for axis in line.T])
    faults = [crossed.get(at_m) for at_m in chainages_m.tolist()]
    beside_m = chainages_m[:, None] + [-_SAME_PLACE_M, _SAME_PLACE_M]
    headings = np.hstack([np.diff(np.interp(beside_m, vertices_m, axis)) for axis in line.T])
    angles_deg = [
        _angle_deg(trace, plane, point, heading)
        for trace, point, heading in zip(faults, points, headings, strict=True)
        if trace
    ]
    return plane.degrees(points), chainages_m, [t.name if t else "" for t in faults], angles_deg


def _angle_deg(trace: FaultTrace, plane: Plane, point: Floats, heading: Floats) -> float:
    """Clockwise from the strike about a point, which evens out the trace's small bends."""
    import shapely

    fault = shape_on(plane, trace)
    pieces = shapely.get_parts(
        shapely.intersection(fault, shapely.Point(point).buffer(_STRIKE_WITHIN_M))
    )
    # North + i east, so that angles are azimuths. Doubled, a line is the same both ways.
    chords = np.array(
        [np.diff(shapely.get_coordinates(p)[[0, -1]], axis=0)[0] @ [1j, 1] for p in pieces]
    )
    strike_deg = np.angle((chords**2).sum(), deg=True) / 2
    return float((np.angle(heading @ [1j, 1], deg=True) - strike_deg) % 180)


def traces_near(route: Trace, footprint_m: float, traces: Sequence[FaultTrace]) -> list[FaultTrace]:
    """Those whose latitudes and longitudes come near the route's: a source model has hundreds."""
    points = np.concatenate(route.parts)
    points[:, 0] = np.unwrap(points[:, 0], period=360)
    low, high = points.min(axis=0), points.max(axis=0)
    near = []
    for trace in traces:
        own = np.concatenate(trace.parts)
        own[:, 0] = near_longitude(own[:, 0], (low[0] + high[0]) / 2)
        apart = np.maximum(own.min(axis=0) - high, low - own.max(axis=0))
        apart[0] *= np.cos(np.radians(np.abs(own[:, 1]).max()))
        if 1e3 * KM_PER_DEGREE * apart.max() <= 2 * trace.on_trace_within_m(footprint_m):
            near.append(trace)
    return near


def gap_warnings(
    route: Trace, name: str, crossed: Sequence[str], traces: Sequence[FaultTrace]
) -> list[str]:
    """For each fault that the route passes through without crossing any part of its trace."""
    import shapely

    return [
        f"Route {name!r} passes between the parts of {trace.name!r}, so it has no crossing, and "
        "no principal displacement in the gap. If the fault may run on there, join the parts."
        for trace in traces
        if len(trace.line.parts) > 1
        and trace.name not in crossed
        and shapely.intersects(
            shapely.LineString(np.concatenate(trace.line.parts)), shape_on(trace.plane, route)
        )
    ]


def _add(
    sites: dict[float, FaultTrace | None], chainages_m: list[float], fault: FaultTrace | None
) -> None:
    for chainage_m in chainages_m:
        if all(abs(chainage_m - other) > _SAME_PLACE_M for other in sites):
            sites[chainage_m] = fault


def _joined(parts: list[Floats]) -> Floats:
    """One line, which runs the way that its first part does."""
    line, rest = parts[0], parts[1:]
    while rest:
        joints = (
            (index, before, after)
            for index, part in enumerate(rest)
            for turned in (part, part[::-1])
            for before, after in ((line, turned), (turned, line))
            if np.hypot(*(before[-1] - after[0])) <= _SAME_PLACE_M
        )
        joint = next(joints, None)
        if joint is None:
            raise InputError(
                "the parts of the route do not join end to end, so it has no chainage. "
                "Join them, or give each part its own [[sites]]."
            )
        del rest[joint[0]]
        line = np.concatenate([joint[1], joint[2][1:]])
    return line


def _meetings_m(
    line: Floats, vertices_m: Floats, trace: FaultTrace, plane: Plane, footprint_m: float
) -> tuple[list[float], list[float]]:
    """The chainages of crossings; and of the nearest point of each other stretch on the trace."""
    import shapely

    fault = shape_on(plane, trace)
    shapely.prepare(fault)
    segments = np.asarray(shapely.linestrings(np.stack([line[:-1], line[1:]], axis=1)))
    band_m = float(trace.on_trace_within_m(footprint_m))
    near = np.flatnonzero(shapely.dwithin(fault, segments, band_m))
    if not len(near):
        return [], []

    approaches_m = []
    for stretch in np.split(near, np.flatnonzero(np.diff(near) > 1) + 1):
        if not shapely.intersects(fault, segments[stretch]).any():
            nearest = stretch[np.argmin(shapely.distance(fault, segments[stretch]))]
            point = shapely.get_coordinates(shapely.shortest_line(segments[nearest], fault))[0]
            approaches_m.append(vertices_m[nearest] + np.hypot(*(point - line[nearest])))

    meetings = shapely.intersection(fault, segments[near])
    points, which = shapely.get_coordinates(meetings, return_index=True)
    crossings_m = np.sort(vertices_m[near[which]] + np.hypot(*(points - line[near[which]]).T))
    # A route that follows the trace meets it at every vertex; only the ends of that stretch count.
    middles_m = (crossings_m[1:] + crossings_m[:-1]) / 2
    middles = np.column_stack([np.interp(middles_m, vertices_m, axis) for axis in line.T])
    follows = np.asarray(shapely.dwithin(fault, shapely.points(middles), _SAME_PLACE_M))
    within = np.flatnonzero(follows[:-1] & follows[1:]) + 1
    return np.delete(crossings_m, within).tolist(), approaches_m


def grid_sites(keys: GridKeys, traces: Sequence[Trace]) -> tuple[Floats, tuple[int, int]]:
    """Rows of (longitude, latitude), west to east and then south to north; and (rows, columns).

    The spacing is true at the grid's middle latitude.
    """
    if keys.margin_m is None:
        west, east, south, north = np.array([keys.west, keys.east, keys.south, keys.north], float)
        # An east edge below the west one lies across the 180th meridian.
        east = west + (east - west) % 360
    else:
        points = np.concatenate([part for trace in traces for part in trace.parts])
        longitudes = near_longitude(points[:, 0], points[0, 0])
        west, east = longitudes.min(), longitudes.max()
        south, north = points[:, 1].min(), points[:, 1].max()
    if east - west > 180:
        raise InputError(f"the grid spans {east - west:.0f}° eastwards. Are west and east swapped?")
    per_metre = _degrees_per_metre((south + north) / 2)
    margin = (keys.margin_m or 0) * per_metre
    step = keys.spacing_m * per_metre
    corner = np.array([west, south]) - margin
    spans = np.array([east - west, north - south]) + 2 * margin
    columns, rows = (int(count) + 1 for count in spans / step + 1e-6)
    if rows * columns > MOST_SITES:
        raise InputError(
            f"the grid has {rows * columns:,} sites; the limit is {MOST_SITES:,}. Raise spacing_m "
            f"to {np.ceil(keys.spacing_m * 1.02 * np.sqrt(rows * columns / MOST_SITES)):.0f} or "
            "more, or make the box smaller."
        )
    row, column = np.divmod(np.arange(rows * columns), columns)
    degrees = corner + step * np.column_stack([column, row])
    degrees[:, 0] = near_longitude(degrees[:, 0], 0)
    return degrees, (rows, columns)


def _degrees_per_metre(latitude: float) -> Floats:
    from pyproj import Geod

    ellipsoid = Geod(ellps="WGS84")
    east, _, _ = ellipsoid.fwd(0, latitude, 90, 1)
    _, north, _ = ellipsoid.fwd(0, latitude, 0, 1)
    return np.array([east, north - latitude])
