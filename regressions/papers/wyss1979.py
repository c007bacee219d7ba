"""Wyss (1979): magnitude from a fault's area, and the largest that a length allows."""

import math
from dataclasses import dataclass

import numpy as np

from rupturedb.catalog.common.errors import InputError, unknown_name
from rupturedb.catalog.store.database import Catalog
from rupturedb.regressions.papers.analysis import Analysis, fit_trend
from rupturedb.regressions.relations.relation import Relation, range_warnings
from rupturedb.regressions.saved.load import (
    cautions_of,
    find_fit_or_relation,
    relation_of,
    wrong_kind,
)
from rupturedb.regressions.scaling.fit import Fit
from rupturedb.regressions.scaling.gather import analysis_records

_CRUSTAL_KM, _THRUST_KM = (5.0, 20.0), (70.0, 150.0)
WIDTHS_KM = {
    "strike-slip": _CRUSTAL_KM,
    "normal": _CRUSTAL_KM,
    "normal-oblique": _CRUSTAL_KM,
    "reverse": _THRUST_KM,
    "reverse-oblique": _THRUST_KM,
}
GREATEST_WIDTH_OVER_LENGTH = 2 / 3
# Wyss holds that a width is very unlikely to be misjudged by more than this factor.
_WIDTH_ERROR_FACTOR = 2.0
_LONGEST_KM = 5000.0


@dataclass(frozen=True)
class MaximumMagnitude:
    """The median magnitude if the whole length breaks, and its range over plausible widths."""

    length_km: float
    width_km: float
    width_km_min: float
    width_km_max: float
    area_km2: float
    magnitude: float
    magnitude_min: float
    magnitude_max: float
    # The relation's scatter, which comes on top of the range; None if it has none.
    sigma: float | None
    relation: str
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        scatter = f", about which earthquakes scatter by {self.sigma:.2g}" if self.sigma else ""
        return (
            f"M {self.magnitude:.2f} for {self.length_km:g} km x {self.width_km:.4g} km.\n"
            f"M {self.magnitude_min:.2f} to {self.magnitude_max:.2f} for widths of "
            f"{self.width_km_min:.4g} to {self.width_km_max:.4g} km.\n"
            f"These are medians of {self.relation}{scatter}."
        )


def magnitude_of_fault(
    found: Fit | Relation, length_km: float, style: str | None, width_km: float | None
) -> MaximumMagnitude:
    """Apply an M-A relation to a fault of the given width, else of Wyss's widths for its style."""
    relation = relation_of(found)
    if relation.kind != "m-a":
        raise wrong_kind(relation, "m-a")
    for label, size_km in (("length", length_km), ("width", width_km)):
        if size_km is not None and not 0 < size_km <= _LONGEST_KM:
            raise InputError(
                f"The {label} must be above 0 and at most {_LONGEST_KM:g} km, not {size_km:g}."
            )
    narrowest, widest = _width_range_km(style, width_km)
    limit_km = GREATEST_WIDTH_OVER_LENGTH * length_km
    central = width_km or math.sqrt(narrowest * widest)
    low, width, high = (min(each, limit_km) for each in (narrowest, central, widest))
    smallest, magnitude, largest = relation.median([length_km * w for w in (low, width, high)])

    warnings = cautions_of(found)
    if width_km is None and (narrowest, widest) == _THRUST_KM:
        warnings.append(
            f"Wyss's widths for thrusts, {narrowest:g} to {widest:g} km, are those of plate "
            "boundaries. For a crustal reverse fault, give its width."
        )
    if central > limit_km:
        warnings.append(f"The width is held to two thirds of the length, {limit_km:.3g} km.")
    if style and relation.styles and style not in relation.styles:
        warnings.append(f"{relation.name} was made for {', '.join(relation.styles)} faults.")
    warnings += range_warnings(relation, [length_km * low, length_km * high])
    return MaximumMagnitude(
        length_km=length_km,
        width_km=width,
        width_km_min=low,
        width_km_max=high,
        area_km2=length_km * width,
        magnitude=float(magnitude),
        magnitude_min=float(smallest),
        magnitude_max=float(largest),
        sigma=relation.sigma,
        relation=relation.name,
        warnings=tuple(warnings),
    )


def _width_range_km(style: str | None, width_km: float | None) -> tuple[float, float]:
    if style is not None and style not in WIDTHS_KM:
        raise unknown_name("style", style, WIDTHS_KM)
    if width_km is not None:
        return width_km / _WIDTH_ERROR_FACTOR, width_km * _WIDTH_ERROR_FACTOR
    if style is None:
        raise InputError(
            "Give the fault's width with --width, or its style with --style "
            f"({', '.join(WIDTHS_KM)}) for Wyss's range of widths."
        )
    return WIDTHS_KM[style]


WYSS_TABLES = "source LIKE 'wyss1979-%'"


def maximum_magnitude(
    catalog: Catalog | None,
    length_km: float,
    *,
    style: str | None = None,
    width_km: float | None = None,
    relation: str = "wyss1979",
    allow_stale: bool = False,
) -> MaximumMagnitude:
    """The median magnitude if a fault breaks over its whole length, with a range (Wyss 1979).

    By default M = log(L W) + 4.15. The width is never more than two thirds of the length.

    Args:
        catalog: where saved fits are; a published relation needs none.
        length_km: of the fault.
        style: of faulting, which gives Wyss's range of widths.
        width_km: in place of that; the range is then from half to twice this.
        relation: a saved or published M-A relation.
        allow_stale: accept the last result of a stale fit.

    >>> round(maximum_magnitude(None, 170, width_km=10).magnitude, 1)
    7.4
    """
    found = find_fit_or_relation(catalog, relation, allow_stale=allow_stale, supplied=None)
    return magnitude_of_fault(found, length_km, style, width_km)


def area_or_length(
    catalog: Catalog,
    *,
    where: str | None = None,
    per_event: str = "one",
    any_magnitude: bool = False,
) -> Analysis:
    """Whether area or source length predicts magnitude better, on records that have both."""
    needs = ["rupture_length_km", "area_km2"]
    inputs = analysis_records(
        catalog, where, needs, per_event=per_event, any_magnitude=any_magnitude
    )
    rows = inputs.rows
    logs = np.log10(rows[needs].to_numpy()).T
    length = fit_trend(logs[0], rows["magnitude"], "length", "magnitude")
    area = fit_trend(logs[1], rows["magnitude"], "area", "magnitude")
    table = rows[["event", "magnitude", *needs]].assign(
        length_residual=rows["magnitude"] - length.intercept - length.slope * logs[0],
        area_residual=rows["magnitude"] - area.intercept - area.slope * logs[1],
    )
    closer = int((table["area_residual"].abs() < table["length_residual"].abs()).sum())
    return Analysis(
        findings=(
            f"On {len(rows)} records with both, magnitude scatters by {area.sigma:.2f} about its "
            f"line on log area and by {length.sigma:.2f} about its line on log length.",
            f"Area comes closer for {closer} of them.",
        ),
        numbers={"n": len(rows), **area.numbers("area"), **length.numbers("length")},
        table=table,
        where=where,
        warnings=inputs.warnings,
    )
