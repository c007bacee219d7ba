"""Ways of placing sites and drawing faults that move a design value unnoticed."""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import first_few
from rupturedb.catalog.common.plane import KM_PER_DEGREE, near_longitude
from rupturedb.hazard.geometry.network import Network, in_space_m
from rupturedb.hazard.geometry.trace import MAPPING_ERRORS_M, FaultTrace, band_m, shape_on
from rupturedb.hazard.sites.place import Sites, name_some
from rupturedb.hazard.study.file import Study

# Tips this near each other meet, if the faults then run apart by at least this angle.
_MEETING_KM, _LEAST_ANGLE_DEG = 2, 110
_NEAR_A_SITE_M = 25_000
_POSITIONS_AGREE_M = 1000
# How far a source model's simplified trace may be from the real one.
_SIMPLIFIED_M = 1000
_BURIED_KM = 2
# A crossing is near the end of most ruptures if a section this near breaks this much more often.
_NEAR_AN_END_M, _TIMES_AS_OFTEN = 2000, 10
_CROSSED_WITHIN_M = 10


def site_cautions(study: Study, sites: Sites) -> Iterator[str]:
    """Each kind of warning once, however many sites and faults it concerns."""
    yield from _near_an_exact_trace(study, sites)
    if any(fault.source_model for fault in study.faults):
        yield from _beside_a_model(study, sites)
        yield from _just_past_the_ruptures(study, sites)
    if len(study.faults) > 1:
        yield from _unjoined(study, sites)
        yield from _in_two_places(study, sites)


def _near_an_exact_trace(study: Study, sites: Sites) -> Iterator[str]:
    if sites.nearest.principal_share.all() and len(study.faults) == 1:
        return
    error_m = MAPPING_ERRORS_M["accurate"]
    near = np.zeros(len(sites), dtype=bool)
    for fault, place in zip(study.faults, sites.placements, strict=True):
        if study.has_band(fault) or (not fault.traces and fault.mapping_error is None):
            near |= (place.principal_share == 0) & (
                place.distance_m < band_m(sites.footprint_m, error_m)
            )
    if names := [sites.names[row] for row in np.flatnonzero(near & np.isnan(sites.longitude))]:
        yield (
            f"Site {name_some(names)}: within {2 * error_m:.0f} m of the trace, which is the error "
            "of even accurate mapping, yet given only distributed displacement. Unless the trace "
            "was found in a trench, set the fault's mapping_error, or check distance_m = 0 too."
        )


def _beside_a_model(study: Study, sites: Sites) -> Iterator[str]:
    """Source models are drawn for shaking, for which the trace itself hardly matters."""
    single = np.zeros(len(sites), dtype=bool)
    for group in sites.groups:
        single[group.rows] = group.mapped is not None and group.mapped.kind in ("point", "file")
    close = sites.nearest.distance_m < _SIMPLIFIED_M
    missed, buried = np.zeros(len(sites), dtype=bool), dict[str, float]()
    for index, fault in enumerate(study.faults):
        if fault.source_model is None:
            continue
        own = close & (sites.nearest_fault == index)
        if fault.mapping_error is None:
            missed |= own & single & ~sites.nearest.on_trace
        if fault.ruptures:
            listed = (
                fault.ruptures.network.sections[n] for n in np.unique(sites.nearest.section[own])
            )
            buried |= {
                section.fault: section.top_km for section in listed if section.top_km >= _BURIED_KM
            }
        elif own.any() and fault.source_model.top_km >= _BURIED_KM:
            buried[fault.name] = fault.source_model.top_km
    if names := [sites.names[row] for row in np.flatnonzero(missed)]:
        yield (
            f"Site {name_some(names)}: within {_SIMPLIFIED_M / 1e3:g} km of a source model's "
            "trace, which is simplified, but was taken as accurate. The site may be on the real "
            "fault, where the hazard is far higher. Set mapping_error, or move the site to match."
        )
    if buried:
        tops = [f"{name!r} at {top_km:.3g} km" for name, top_km in buried.items()]
        yield (
            f"The source model puts the top of {first_few(tops, 3)} below the ground. Its "
            "earthquakes are still taken to break the surface as often as their magnitudes say."
        )


def _just_past_the_ruptures(study: Study, sites: Sites) -> Iterator[str]:
    """Listed ruptures stop dead at the ends of sections, which are only a modeller's grid."""
    crossings = [
        group.rows.start + index
        for group in sites.groups
        for index in (group.mapped.crossings if group.mapped else ())
    ]
    rates: dict[Network, Floats] = {}
    for fault in study.faults if crossings else ():
        if listed := fault.ruptures:
            rates[listed.network] = rates.get(listed.network, 0) + listed.section_rates
    found = []
    for (network, rate), row in product(rates.items(), crossings):
        point_m = in_space_m(np.array([[sites.longitude[row], sites.latitude[row]]]))
        sections = np.arange(len(rate))
        away_m = network.beside(point_m, np.zeros_like(sections), sections).distance_m
        own = away_m.argmin()
        near = sections[(away_m <= _NEAR_AN_END_M) & (network.fault == network.fault[own])]
        if away_m[own] <= _CROSSED_WITHIN_M:
            busiest = near[rate[near].argmax()]
            # The floor is for rounding in the sums, on sections that never break.
            if rate[busiest] > max(_TIMES_AS_OFTEN * rate[own], 1e-9):
                found.append(
                    f"{sites.names[row]!r} is {away_m[busiest]:,.0f} m from one that breaks once "
                    f"in {1 / rate[busiest]:,.0f} years"
                )
    if found:
        yield (
            "The source model's ruptures stop at the ends of its sections, and real ones need "
            f"not. A crossing is on a section that breaks over {_TIMES_AS_OFTEN} times less often "
            f"than another near it: {first_few(found, 3, '; ')}. Check a site on that section too."
        )


def _tips(trace: FaultTrace) -> Floats:
    ends = [trace.line.point_at(along_m) for along_m in (0, trace.line.length_m)]
    return trace.plane.degrees(np.array(ends))


def _offsets_km(degrees: Floats, origin: Floats) -> Floats:
    """Roughly, (east, north) of points near an origin."""
    east = near_longitude(degrees[..., 0] - origin[0], 0) * np.cos(np.radians(origin[1]))
    return np.asarray(KM_PER_DEGREE * np.stack([east, degrees[..., 1] - origin[1]], axis=-1))


def _unjoined(study: Study, sites: Sites) -> Iterator[str]:
    traced = {
        index: fault.trace
        for index, fault in enumerate(study.faults)
        if fault.trace and not fault.source_model
    }
    if len(traced) < 2:
        return
    indices, tips = list(traced), np.array([_tips(trace) for trace in traced.values()])
    # Parallel strands can be as near a site as each other.
    close_m = np.minimum(sites.nearest.distance_m + _POSITIONS_AGREE_M, _NEAR_A_SITE_M)
    pairs: dict[tuple[int, ...], None] = {}
    for index, own in zip(indices, tips, strict=True):
        for end in (0, 1) if (sites.placements[index].distance_m <= close_m).any() else ():
            offsets_km, back_km = _offsets_km(tips, own[end]), _offsets_km(own[1 - end], own[end])
            for other, its_end in np.argwhere(np.hypot(*offsets_km.T).T < _MEETING_KM):
                onward_km = offsets_km[other, 1 - its_end]
                limit = np.cos(np.radians(_LEAST_ANGLE_DEG)) * np.hypot(*back_km)
                if indices[other] != index and back_km @ onward_km < limit * np.hypot(*onward_km):
                    pairs[tuple(sorted((index, indices[other])))] = None
    named = [" and ".join(repr(study.faults[index].name) for index in pair) for pair in pairs]
    if named:
        yield (
            f"Faults {first_few(named, 3, '; ')} meet end to end near a site, and no rupture "
            "crosses the join. That can lower the design displacement many times over. If they "
            "are one fault, set join = true in trace, or give them as one trace."
        )


def _in_two_places(study: Study, sites: Sites) -> Iterator[str]:
    """Sites whose positions on two traces cannot be the same place."""
    typed = np.flatnonzero(np.isnan(sites.longitude)).tolist()
    traced = [
        (fault.trace, place)
        for fault, place in zip(study.faults, sites.placements, strict=True)
        if fault.trace
    ]
    if not typed or len(traced) < 2:
        return
    import shapely

    plane = traced[0][0].plane
    whole = [shape_on(plane, trace) for trace, _ in traced]
    for row in typed:
        # An x/L is along each rupture, so it may be anywhere on the trace.
        places = [
            shapely.Point(
                plane.metres(
                    trace.plane.degrees(trace.line.point_at(1e3 * place.along_strike_km[row])[None])
                )[0]
            )
            if place.floats[row]
            else line
            for (trace, place), line in zip(traced, whole, strict=True)
        ]
        nearest = np.argsort([place.distance_m[row] for _, place in traced], kind="stable")[:20]
        for first, second in combinations(nearest.tolist(), 2):
            apart_m = shapely.distance(places[first], places[second])
            reach_m = sum(traced[index][1].distance_m[row] for index in (first, second))
            if apart_m > 1.1 * reach_m + sites.footprint_m[row] + _POSITIONS_AGREE_M:
                yield (
                    f"Site {sites.names[row]!r} is placed on or beside the traces of both "
                    f"{traced[first][0].name!r} and {traced[second][0].name!r}, at points "
                    f"{apart_m / 1e3:.0f} km apart, and takes the hazard of both. Give its "
                    "longitude and latitude, or its own position on each under faults."
                )
                return
