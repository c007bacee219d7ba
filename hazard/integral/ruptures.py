"""Ruptures that a source model lists one by one, each over its own sections.

A rupture counts at a site once, by its nearest section, with x/L along the whole rupture.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rupturedb.catalog.common.arrays import Flags, Floats, Indices
from rupturedb.catalog.common.fields import moment_nm_from_magnitude
from rupturedb.hazard.geometry.network import Beside, Finder, Network, ranges
from rupturedb.hazard.integral.exposure import Exposure, Placement, principal_share
from rupturedb.hazard.models.magnitudes import MagnitudePoints

# Over twice as far as the data of any distributed model. Ruptures beyond it are left out.
REACH_M = 50_000.0
# The principal rupture has no weight beyond this many mapping errors from the footprint.
_PRINCIPAL_SIGMAS = 8
_TOUCHING_M = 10
_MAGNITUDE_STEP = 0.02
_SITES_AT_ONCE = 64
# A place whose weight is this far below a site's highest adds nothing to its curve.
_NEGLIGIBLE = 1e-12


class Runs(NamedTuple):
    """Ruptures as runs of sections that follow each other in the file and on the ground.

    They are in order of `first`. On a run, x/L is `offset` + `slope` x `Network.before_km`.
    """

    rupture: Indices
    first: Indices
    last: Indices
    offset: Floats
    slope: Floats

    @classmethod
    def of(cls, network: Network, counts: Indices, sections: Indices) -> Runs:
        """From the number of sections in each rupture, and all of them in order along each."""
        tips_m = network.tips_m
        leads_on = np.linalg.norm(tips_m[1:, 0] - tips_m[:-1, 1], axis=1) < _TOUCHING_M
        beginnings = np.cumsum(counts) - counts
        goes_on = np.abs(np.diff(sections)) == 1
        goes_on &= np.append(leads_on, False)[np.minimum(sections[1:], sections[:-1])]
        goes_on[beginnings[1:] - 1] = False
        starts = np.append(0, np.flatnonzero(~goes_on) + 1)
        rupture = np.searchsorted(beginnings, starts, side="right") - 1
        first, last = np.minimum.reduceat(sections, starts), np.maximum.reduceat(sections, starts)
        # A run is entered at the end that is nearer the run before it, and left towards the next.
        ends_m = np.stack([tips_m[first, 0], tips_m[last, 1]], axis=1)
        pair = np.flatnonzero(np.diff(rupture) == 0)
        apart_m = np.linalg.norm(ends_m[pair, :, None] - ends_m[pair + 1, None], axis=-1)
        detour_m = np.zeros(len(starts))
        detour_m[pair] += np.diff(apart_m.min(axis=2))[:, 0]
        detour_m[pair + 1] -= np.diff(apart_m.min(axis=1))[:, 0]
        from_km, to_km = network.before_km[first], network.before_km[last + 1]
        lengths_km = to_km - from_km
        before_km = np.cumsum(lengths_km) - lengths_km
        before_km -= before_km[np.searchsorted(rupture, rupture)]
        whole_km = np.bincount(rupture, lengths_km)[rupture]
        turned = detour_m > 0
        offset = (before_km + np.where(turned, to_km, -from_km)) / whole_km
        runs = cls(rupture, first, last, offset, np.where(turned, -1, 1) / whole_km)
        return runs.take(np.argsort(first, kind="stable"))

    def take(self, chosen: Indices | Flags) -> Runs:
        """Some of the runs."""
        return Runs._make(column[chosen] for column in self)


class Passing(NamedTuple):
    """The ruptures that pass one site."""

    site: int
    # The site, once for each section that is the nearest of some rupture.
    places: Exposure
    # One value for each rupture.
    rupture: Indices
    place: Indices
    x_over_l: Floats


@dataclass(frozen=True, eq=False, repr=False)
class RuptureSet:
    """One value for each rupture. Every rate is above 0."""

    network: Network
    magnitudes: Floats
    annual_rates: Floats
    runs: Runs

    def take(self, chosen: Flags) -> RuptureSet:
        """Some of the ruptures."""
        runs = self.runs.take(chosen[self.runs.rupture])
        runs = runs._replace(rupture=(np.cumsum(chosen) - 1)[runs.rupture])
        return RuptureSet(self.network, self.magnitudes[chosen], self.annual_rates[chosen], runs)

    @property
    def moment_rate_nm_yr(self) -> float:
        return float(moment_nm_from_magnitude(self.magnitudes) @ self.annual_rates)

    @property
    def section_rates(self) -> Floats:
        """How often a year each section breaks."""
        runs = self.runs
        rates, size = self.annual_rates[runs.rupture], len(self.network.sections) + 1
        steps = np.bincount(runs.first, rates, size) - np.bincount(runs.last + 1, rates, size)
        return np.asarray(np.maximum(np.cumsum(steps)[:-1], 0))

    def by_fault(self) -> Iterator[tuple[str, int, float, float]]:
        """Each fault's name, and the number, rate and largest magnitude of the ruptures on it."""
        network, runs = self.network, self.runs
        for number, name in enumerate(network.faults):
            before = np.append(0, np.cumsum(network.fault == number))
            own = np.unique(runs.rupture[before[runs.last + 1] > before[runs.first]])
            if len(own):
                yield name, len(own), self.annual_rates[own].sum(), self.magnitudes[own].max()

    @cached_property
    def _first_run(self) -> Indices:
        """For each section, the first run that begins at it or later."""
        return np.searchsorted(self.runs.first, np.arange(len(self.network.sections) + 1))

    @cached_property
    def _reaches_back(self) -> Indices:
        """For each section, the first section of the first run that ends at it or later."""
        count = len(self.network.sections)
        earliest = np.full(count, count)
        np.minimum.at(earliest, self.runs.last, self.runs.first)
        return np.asarray(np.minimum.accumulate(earliest[::-1])[::-1])

    @cached_property
    def finder(self) -> Finder:
        """Of the sections that some rupture breaks."""
        broken = self._reaches_back <= np.arange(len(self.network.sections))
        return Finder(self.network, np.flatnonzero(broken))

    def placement(
        self, pairs: Beside, footprint_m: Floats, error_m: float, band: bool
    ) -> Placement:
        """Sites beside sections, as the integral takes them."""
        return Placement(
            x_over_l=np.full(len(pairs.site), np.nan),
            along_strike_km=self.network.start_km[pairs.section] + pairs.along_km,
            distance_m=pairs.distance_m,
            hanging_wall=pairs.hanging_wall,
            principal_share=principal_share(
                pairs.distance_m, footprint_m[pairs.site], error_m, band
            ),
            beyond_tip=np.zeros(len(pairs.site), dtype=bool),
            section=pairs.section,
        )

    def nearest_runs(self, sections: Indices, distance_m: Floats) -> tuple[Indices, Indices]:
        """For each rupture that breaks any of these sections, its run and the nearest of them."""
        count, runs = len(sections), self.runs
        # Each run is taken up at the first of the sections that it holds.
        earliest = np.maximum(self._reaches_back[sections], np.append(0, sections[:-1] + 1))
        begin = self._first_run[earliest]
        counts = self._first_run[sections + 1] - begin
        run, low = ranges(begin, counts), np.repeat(np.arange(count), counts)
        marks = np.bincount(sections, minlength=len(self.network.sections))
        high = (np.cumsum(marks) - 1)[runs.last[run]]
        holds = np.flatnonzero(high >= low)
        run, low, high = run[holds], low[holds], high[holds]
        by_distance = np.argsort(distance_m, kind="stable")
        # Row `low` has the best rank among the sections from `low` to each later one.
        ranks = np.append(np.argsort(by_distance), np.full(count, count)).astype(np.int32)
        spans = int((high - low).max(initial=0)) + 1
        best_of = np.minimum.accumulate(ranks[np.arange(count)[:, None] + np.arange(spans)], axis=1)
        rank = best_of[low, high - low]
        if len(runs.rupture) > len(self.magnitudes):
            rupture, best = runs.rupture[run], np.empty(len(self.magnitudes), dtype=np.int32)
            best[rupture] = count
            np.minimum.at(best, rupture, rank)
            nearest = np.flatnonzero(rank == best[rupture])
            run, rank = run[nearest], rank[nearest]
        return run, by_distance[rank]


class FixedRuptures:
    """A set's ruptures on a few magnitudes, between which each one's rate is shared."""

    def __init__(
        self, ruptures: RuptureSet, error_m: float, breaks: Sequence[float], refinement: int
    ) -> None:
        self.ruptures, self._error_m = ruptures, error_m
        magnitudes, step = ruptures.magnitudes, _MAGNITUDE_STEP / refinement
        low, high = magnitudes.min(), magnitudes.max()
        even = (np.arange(np.floor(low / step), high / step) + 0.5) * step
        # A point on each side of a jump, so that no rate is shared across it.
        points = np.concatenate([[low, high], even, breaks, np.array(breaks) - 1e-7])
        points, own = np.unique(np.clip(points, low, high)), np.unique(magnitudes)
        points = own if len(own) <= len(points) else points
        # With a width, so that they are reported in bins.
        self.points = MagnitudePoints(
            points, np.full(len(points), step), moment_nm_from_magnitude(points)
        )
        position = np.interp(magnitudes, points, np.arange(len(points)))
        below = position.astype(np.intp)
        # Axes (the point below or above, rupture).
        self._point = np.array([below, np.minimum(below + 1, len(points) - 1)])
        rates = np.array([1 - (position - below), position - below]) * ruptures.annual_rates
        self.annual_rates = np.bincount(self._point.ravel(), rates.ravel(), len(points)).astype(
            float
        )
        self._share = rates / np.maximum(self.annual_rates, 1e-300)[self._point]

    def passing(self, exposure: Exposure, sites: Indices, principal: bool) -> Iterator[Passing]:
        """For each site, the ruptures that can give it principal displacement, or distributed."""
        ruptures, runs = self.ruptures, self.ruptures.runs
        for start in range(0, len(sites), _SITES_AT_ONCE):
            block = sites[start : start + _SITES_AT_ONCE]
            some, reach_m = exposure.take(block), np.full(len(block), REACH_M)
            if principal:
                reach_m = (
                    np.nan_to_num(some.footprint_m) / 2 + _PRINCIPAL_SIGMAS * self._error_m + 1
                )
            pairs = ruptures.finder.within(some.degrees, reach_m)
            placement = ruptures.placement(pairs, some.footprint_m, self._error_m, some.band)
            places = replace(some.take(pairs.site), placement=placement)
            at_km = ruptures.network.before_km[pairs.section] + pairs.along_km
            edges = np.searchsorted(pairs.site, np.arange(len(block) + 1))
            for site, first, end in zip(block.tolist(), edges[:-1], edges[1:], strict=True):
                own = slice(first, end)
                run, place = ruptures.nearest_runs(pairs.section[own], pairs.distance_m[own])
                x_over_l = runs.offset[run] + runs.slope[run] * at_km[own][place]
                used = np.bincount(place, minlength=end - first) > 0
                seen = places.take(first + np.flatnonzero(used))
                yield Passing(site, seen, runs.rupture[run], (np.cumsum(used) - 1)[place], x_over_l)

    def summed(self, passing: Passing, weights: Floats, table: Floats, x_nodes: Floats) -> Floats:
        """The sum over ruptures of weight x P(D > d), with the axes (row, place, level).

        `weights` has the axes (row, place, magnitude), and `table` (x/L, magnitude, level).
        """
        rows, places, count = weights.shape
        rupture, place, x_over_l = passing.rupture, passing.place, passing.x_over_l
        if len(table) == 1:
            cells = place * count + self._point.take(rupture, axis=1)
            cover = np.bincount(
                cells.ravel(), self._share.take(rupture, axis=1).ravel(), places * count
            )
            return np.asarray((weights * cover.reshape(places, count)) @ table[0])
        from scipy.sparse import coo_array

        highest = weights.max(axis=(0, 2))
        counted = np.flatnonzero((highest > _NEGLIGIBLE * highest.max())[place])
        rupture, place = rupture[counted], place[counted]
        node, onward = between_nodes(x_over_l[counted], x_nodes)
        point, share = self._point[:, rupture], self._share[:, rupture]
        columns = np.array([node * count + point, (node + 1) * count + point])
        shares = np.array([share * (1 - onward), share * onward])
        place, flat = np.broadcast_to(place, shares.shape), table.reshape(-1, table.shape[-1])
        curves = np.empty((rows, places, table.shape[-1]))
        for row, own in enumerate(weights):
            values = shares * own[place[0], point]
            some = values > 0
            cells_of = (place[some], columns[some])
            curves[row] = coo_array((values[some], cells_of), (places, len(flat))) @ flat
        return curves

    def together(self, crossings: Exposure) -> tuple[Indices, Floats, Floats]:
        """As `Floating.together`, for the ruptures that break any of these crossings."""
        count = len(crossings.vs30_m_s)
        passes = list(self.passing(crossings, np.arange(count), principal=True))
        breaking = np.unique(np.concatenate([passing.rupture for passing in passes]))
        x_over_l = np.full((len(breaking), count), np.nan)
        for passing in passes:
            on = passing.places.placement.on_trace[passing.place]
            x_over_l[np.searchsorted(breaking, passing.rupture[on]), passing.site] = (
                passing.x_over_l[on]
            )
        point, share = self._point[:, breaking].ravel(), self._share[:, breaking].ravel()
        return point, share, np.tile(x_over_l, (2, 1))


def between_nodes(x_over_l: Floats, nodes: Floats) -> tuple[Indices, Floats]:
    """The node below each x/L, folded, and how far it lies towards the next."""
    position = np.interp(np.minimum(x_over_l, 1 - x_over_l), nodes, np.arange(len(nodes)))
    node = np.minimum(position.astype(np.intp), len(nodes) - 2)
    return node, position - node
