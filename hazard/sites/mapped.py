"""The sites of one `[[sites]]` entry that is placed by coordinates, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.plane import KM_PER_DEGREE, near_longitude
from rupturedb.catalog.reading.options import ReadOptions
from rupturedb.hazard.geometry.trace import FaultTrace
from rupturedb.hazard.sites.routes import gap_warnings, grid_sites, route_sites, traces_near
from rupturedb.hazard.sites.table import read_site_table
from rupturedb.hazard.study.lines import SiteGeometry, matching_lines, one_line
from rupturedb.hazard.study.named_files import study_path

# No displacement model reaches this far, so a site beyond it is probably misplaced.
_FAR_KM = 50


@dataclass(frozen=True, eq=False)
class MappedSites:
    """One value for each site, in the order of the file, the route or the grid."""

    kind: Literal["point", "file", "route", "grid"]
    name: str
    names: tuple[str, ...] = field(repr=False)
    longitude: Floats = field(repr=False)
    latitude: Floats = field(repr=False)
    footprint_m: Floats = field(repr=False)
    # NaN where a file gives none.
    vs30_m_s: Floats = field(repr=False)
    chainage_km: Floats | None = field(default=None, repr=False)
    # The sites of a route that lie where it crosses a trace.
    crossings: tuple[int, ...] = ()
    crossing_angles_deg: tuple[float, ...] = ()
    # Rows from south to north, then columns from west to east.
    grid_shape: tuple[int, int] | None = None
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.names)


def mapped_sites(
    entry: SiteGeometry, name: str | None, traces: Sequence[FaultTrace], folder: Path
) -> MappedSites:
    """The sites of an entry. Files are relative to `folder`."""
    if not traces:
        raise InputError("a site with coordinates needs a fault with a trace. Add trace to it.")
    kind: Literal["point", "file", "route", "grid"]
    footprint_m = vs30_m_s = chainage_km = grid_shape = None
    crossings: tuple[int, ...] = ()
    angles_deg: list[float] = []
    warnings: list[str] = []
    if entry.route:
        lines, about_file = matching_lines(entry.route, folder)
        line = one_line(lines)
        kind, name = "route", name or line.name or "route"
        near = traces_near(line, entry.footprint_m, traces)
        degrees, chainage_m, crossed, angles_deg = route_sites(
            line, entry.route.spacing_m, entry.footprint_m, near
        )
        warnings = [*about_file, *gap_warnings(line, name, crossed, near)]
        chainage_km = chainage_m / 1e3
        names = [
            f"{name} km {km:.3f}" + (f" (crosses {fault})" if fault else "")
            for km, fault in zip(chainage_km.tolist(), crossed, strict=True)
        ]
        crossings = tuple(index for index, fault in enumerate(crossed) if fault)
    elif entry.grid:
        kind, name = "grid", name or "grid"
        degrees, grid_shape = grid_sites(entry.grid, traces)
        rows, columns = (range(1, count + 1) for count in grid_shape)
        names = [f"{name} r{row} c{column}" for row in rows for column in columns]
        warnings = _check_spacing(name, entry.grid.spacing_m, entry.footprint_m, traces)
    elif entry.file:
        path = study_path(folder, entry.file)
        kind, name = "file", name or path.stem
        table = read_site_table(path, name, ReadOptions(**dict(entry.read or ())))
        degrees, names, warnings = table.degrees, table.names, list(table.warnings)
        footprint_m, vs30_m_s = table.footprint_m, table.vs30_m_s
    else:
        kind, name = "point", name or "site"
        degrees, names = np.array([[entry.longitude, entry.latitude]], dtype=float), [name]
    warnings += _check_placing(degrees, names, traces, is_area=kind in ("route", "grid"))
    unknown = np.full(len(names), np.nan)
    footprint_m = unknown if footprint_m is None else footprint_m
    return MappedSites(
        kind=kind,
        name=name,
        names=tuple(names),
        longitude=degrees[:, 0],
        latitude=degrees[:, 1],
        footprint_m=np.where(np.isnan(footprint_m), entry.stated_footprint_m, footprint_m),
        vs30_m_s=unknown if vs30_m_s is None else vs30_m_s,
        chainage_km=chainage_km,
        crossings=crossings,
        crossing_angles_deg=tuple(angles_deg),
        grid_shape=grid_shape,
        warnings=tuple(warnings),
    )


def _check_spacing(
    name: str, spacing_m: float, footprint_m: float, traces: Sequence[FaultTrace]
) -> list[str]:
    band_m = 2 * min(float(trace.on_trace_within_m(footprint_m)) for trace in traces)
    if spacing_m <= band_m:
        return []
    return [
        f"The sites of {name!r} are {spacing_m:g} m apart and only a band {band_m:.0f} m wide is "
        "on the trace, so principal displacement falls between many of them. With "
        f"footprint_m = {spacing_m:g}, each site stands for its whole cell."
    ]


def _check_placing(
    degrees: Floats, names: Sequence[str], traces: Sequence[FaultTrace], *, is_area: bool
) -> list[str]:
    """Refuse sites that a slip of the hand has moved off the map: their hazard would read 0."""
    away_km = _km_outside_traces(degrees, traces)
    far = np.flatnonzero(away_km > _FAR_KM)
    if not len(far):
        return []
    slips = {
        "longitude and latitude are swapped, here or in the trace": degrees[far, ::-1],
        "the longitude has the wrong sign (west is negative)": degrees[far] * [-1, 1],
        "the latitude has the wrong sign (south is negative)": degrees[far] * [1, -1],
    }
    for slip, mended in slips.items():
        # Near the equator or a meridian, a long route can mirror onto the fault by chance.
        suspect = (_km_outside_traces(mended, traces) < _FAR_KM / 2) & (
            (away_km[far] > 10 * _FAR_KM) | (len(far) == len(degrees))
        )
        for index in far[suspect]:
            raise InputError(
                f"site {names[index]!r} at longitude {degrees[index, 0]:g}, latitude "
                f"{degrees[index, 1]:g} is far from every trace. It looks as if {slip}."
            )
    if is_area and len(far) < len(degrees):
        return []
    others = f" and {len(far) - 1:,} more lie" if len(far) > 1 else " lies"
    return [
        f"Site {names[far[0]]!r}{others} over {_FAR_KM} km from every trace. Check the "
        "coordinates, and that the study has the nearer faults."
    ]


def _km_outside_traces(degrees: Floats, traces: Sequence[FaultTrace]) -> Floats:
    """Roughly, the distance to the nearest box around a trace."""
    least_km = np.full(len(degrees), np.inf)
    for trace in traces:
        points = np.concatenate(trace.parts)
        longitudes = near_longitude(points[:, 0], points[0, 0])
        east = near_longitude(degrees[:, 0], points[0, 0])
        east -= np.clip(east, longitudes.min(), longitudes.max())
        north = degrees[:, 1] - np.clip(degrees[:, 1], points[:, 1].min(), points[:, 1].max())
        away_km = KM_PER_DEGREE * np.hypot(east * np.cos(np.radians(points[0, 1])), north)
        least_km = np.minimum(least_km, away_km)
    return least_km
