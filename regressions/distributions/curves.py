"""Displacement distributions refitted from measurements, as the hazard integral takes them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.fields import WALLS

# Each class holds its lower limit and not its upper one.
MAGNITUDE_CLASSES = {
    "below 6": (-np.inf, 6.0),
    "6 to 7": (6.0, 7.0),
    "7 and above": (7.0, np.inf),
}
ALL_MAGNITUDES = "all"
FAULTINGS = ("simple", "complex")
# The wall of strike-slip ruptures, which have none. A fit has this alone, or the two true walls.
EITHER_SIDE = "either-side"


def walls_among(walls: Iterable[str]) -> tuple[str, ...]:
    """The walls that get a curve each, from those of some data."""
    return (EITHER_SIDE,) if EITHER_SIDE in set(walls) else WALLS


def place_of(wall: str) -> str:
    """A wall, as it follows "on" in a sentence."""
    return "either side" if wall == EITHER_SIDE else f"the {wall}"


def _serving(wall: str, fitted: Iterable[str]) -> str:
    return EITHER_SIDE if EITHER_SIDE in fitted else wall


@dataclass(frozen=True)
class FittedModel:
    """What every refitted distribution says about the data behind it."""

    name: str
    provenance: str
    # Empty, or None, where the earthquakes' styles or magnitudes are unknown.
    styles: tuple[str, ...]
    magnitude_range: tuple[float, float] | None
    # Of the measurements; None for a fit to traces or distances alone.
    component: str | None
    # About the fit itself; they belong in any study that uses it.
    warnings: tuple[str, ...]

    @staticmethod
    def from_rows(rows: Sequence[Any]) -> tuple[object, ...]:
        """The fields that a subclass adds, from the rows of a fit's coefficients."""
        return ()


@dataclass(frozen=True)
class GammaLine:
    """A gamma distribution whose shape and scale are linear in x = min(x/L, 1 - x/L)."""

    shape_intercept: float
    shape_slope: float
    scale_intercept: float
    scale_slope: float

    def shape(self, folded: ArrayLike) -> Floats:
        return np.asarray(self.shape_intercept + self.shape_slope * np.asarray(folded, dtype=float))

    def scale(self, folded: ArrayLike) -> Floats:
        return np.asarray(self.scale_intercept + self.scale_slope * np.asarray(folded, dtype=float))


@dataclass(frozen=True)
class RatioModel(FittedModel):
    """Principal displacement over AD and over MD (Moss et al. 2022, section 4.1).

    Both mappings have the keys `ad` and `md`. The gamma of D/MD is not yet cut off at 1.
    """

    along_strike: Mapping[str, GammaLine]
    # Without x/L, as in equations 4.2 and 4.3: both slopes are 0.
    pooled: Mapping[str, GammaLine]

    @staticmethod
    def from_rows(rows: Sequence[Any]) -> tuple[object, ...]:
        return (
            {
                r.ratio: GammaLine(
                    r.shape_intercept, r.shape_slope, r.scale_intercept, r.scale_slope
                )
                for r in rows
            },
            {r.ratio: GammaLine(r.pooled_shape, 0.0, r.pooled_scale, 0.0) for r in rows},
        )


@dataclass(frozen=True)
class OccurrenceModel(FittedModel):
    """P(d > 0) = min(1, exp(-a r + b)) in a 500 m cell, r in km (equation 5.5)."""

    # (a, b) by wall.
    coefficients: Mapping[str, tuple[float, float]]

    def probability(self, wall: str, distance_km: ArrayLike) -> Floats:
        """The probability of distributed rupture."""
        wall = _serving(wall, self.coefficients)
        if wall not in self.coefficients:
            raise _not_fitted(self, place_of(wall))
        a, b = self.coefficients[wall]
        return np.asarray(np.exp(np.minimum(b - a * np.asarray(distance_km, dtype=float), 0.0)))

    @staticmethod
    def from_rows(rows: Sequence[Any]) -> tuple[object, ...]:
        return ({r.wall: (r.a, r.b) for r in rows},)


@dataclass(frozen=True)
class DistanceCurve:
    """F(r) = a exp(b r) + c exp(d r), r in metres and held at `cap_m` beyond it (equation 5.7)."""

    a: float
    b: float
    c: float
    d: float
    cap_m: float

    def cumulative(self, distance_m: ArrayLike) -> Floats:
        """The share of distributed displacements that lie nearer than a distance."""
        r = np.minimum(np.asarray(distance_m, dtype=float), self.cap_m)
        return np.asarray(np.clip(self.a * np.exp(self.b * r) + self.c * np.exp(self.d * r), 0, 1))


@dataclass(frozen=True)
class DistanceModel(FittedModel):
    """The distribution of distance from the principal trace (section 5.2.2)."""

    # By wall, faulting and magnitude class.
    curves: Mapping[tuple[str, str, str], DistanceCurve]

    def curve(self, wall: str, faulting: str, magnitude: float) -> DistanceCurve:
        """The curve for one magnitude. Its classes break at 6 and 7, as the paper's do."""
        wall = _serving(wall, (key[0] for key in self.curves))
        own = next(name for name, (_, high) in MAGNITUDE_CLASSES.items() if magnitude < high)
        for name in (own, ALL_MAGNITUDES):
            if (wall, faulting, name) in self.curves:
                return self.curves[wall, faulting, name]
        raise _not_fitted(
            self,
            f"{faulting} faulting on {place_of(wall)} at magnitudes {own}",
            " One curve for all magnitudes is fitted by --pool-magnitudes.",
        )

    @staticmethod
    def from_rows(rows: Sequence[Any]) -> tuple[object, ...]:
        return (
            {
                (r.wall, r.faulting, r.magnitudes): DistanceCurve(r.a, r.b, r.c, r.d, r.cap_m)
                for r in rows
            },
        )


@dataclass(frozen=True)
class AmplitudeModel(FittedModel):
    """Envelopes d/MD = c exp(d r) and d/AD = c exp(d r), r in km (equation 5.8)."""

    # (c, d) by ratio (`md`, `ad`), wall, faulting and percentile (50, 85, 95).
    coefficients: Mapping[tuple[str, str, str, int], tuple[float, float]]

    def ratio(self, wall: str, faulting: str, percentile: int, distance_km: ArrayLike) -> Floats:
        """Distributed displacement as a share of MD."""
        wall = _serving(wall, (key[1] for key in self.coefficients))
        if ("md", wall, faulting, percentile) not in self.coefficients:
            what = f"percentile {percentile} of {faulting} faulting on {place_of(wall)}"
            raise _not_fitted(self, what)
        c, d = self.coefficients["md", wall, faulting, percentile]
        return np.asarray(c * np.exp(d * np.asarray(distance_km, dtype=float)))

    @staticmethod
    def from_rows(rows: Sequence[Any]) -> tuple[object, ...]:
        return ({(r.ratio, r.wall, r.faulting, r.percentile): (r.c, r.d) for r in rows},)


def _not_fitted(model: FittedModel, what: str, remedy: str = "") -> InputError:
    return InputError(
        f"The fit {model.name!r} had too few data for {what}. Import more and refit it, or leave "
        f"it out of the study to use the published coefficients.{remedy}"
    )


# Fewer than this do not fix a percentile or two parameters.
FEWEST_IN_BIN = 10
PERCENTILES = (50, 85, 95)


@dataclass(frozen=True, eq=False)
class BinnedFit:
    """Coefficients, and the binned values that they were fitted to."""

    coefficients: pd.DataFrame
    bins: pd.DataFrame
    warnings: tuple[str, ...] = ()
    # Of the amplitudes alone: what changes when each earthquake is dropped.
    leave_one_out: pd.DataFrame = field(default_factory=pd.DataFrame)
