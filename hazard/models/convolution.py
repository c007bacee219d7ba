"""Displacement as a lognormal AD or MD times a gamma- or beta-distributed ratio.

log D - log median is the sum of log ratio and a normal error, whatever the magnitude. One
convolved table therefore serves every magnitude, level and set of coefficients.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.special import betainc, gammainc, gammaincc, ndtr

from rupturedb.catalog.common.arrays import Floats
from rupturedb.hazard.models.interface import DisplacementModel, Scaling

AboveOne = Literal["kept", "renormalised", "clipped"]

_STEP = 0.01
# Cells of log10 ratio. One edge is at a ratio of exactly 1, where D/MD is cut off.
_EDGES = np.arange(-600, 201) * _STEP
_EDGE_OF_ONE = 600
_EDGE_RATIOS = 10.0**_EDGES
_SIGMAS_KEPT = 9
_SMALLEST = 1e-200


@dataclass(frozen=True)
class GammaRatio:
    """A gamma distribution of D/AD, D/MD or d/MD, its parameters functions of folded x/L."""

    shape: Callable[[Floats], Floats]
    scale: Callable[[Floats], Floats]
    # D/MD cannot exceed 1: the excess is spread over the rest, or put at 1.
    above_one: AboveOne = "kept"


@dataclass(frozen=True, eq=False)
class ScaledRatio(DisplacementModel):
    """D = AD x (D/AD), or MD x (D/MD)."""

    scaling: Scaling
    ratio: GammaRatio

    def exceedance(self, displacements_m: Floats, magnitudes: Floats, x_over_l: Floats) -> Floats:
        excess = (
            np.log10(displacements_m) - self.scaling.relation.scaled_median(magnitudes)[:, None]
        )
        shapes, scales = np.broadcast_arrays(self.ratio.shape(x_over_l), self.ratio.scale(x_over_l))
        sigma = self.scaling.sigma
        tables = np.array(
            [
                convolved_table(float(shape), float(scale), self.ratio.above_one, sigma)
                for shape, scale in zip(shapes.ravel(), scales.ravel(), strict=True)
            ]
        )
        position = (excess - _EDGES[0]) / _STEP + _reach(sigma)
        position = np.clip(position, 0, tables.shape[1] - 1.000001)
        cell = position.astype(np.intp)
        # Linear in the logarithm, which keeps the tail's relative accuracy.
        logs = np.diff(tables).take(cell, axis=1)
        logs *= position - cell
        logs += tables.take(cell, axis=1)
        return np.asarray(np.exp(logs, out=logs))


def _reach(sigma: float) -> int:
    """The number of cells over which the normal error is spread, each way."""
    return int(_SIGMAS_KEPT * sigma / _STEP) + 1


@lru_cache(maxsize=2048)
def convolved_table(shape: float, scale: float, above_one: AboveOne, sigma: float) -> Floats:
    """ln P(log ratio + error > z), at z = `_EDGES` carried `_reach` cells further each way."""
    masses = _cell_masses(shape, scale, above_one)
    reach = _reach(sigma)
    # Putting each cell's mass at its middle adds step^2 / 12 to the variance (Sheppard).
    spread = np.sqrt(sigma**2 - _STEP**2 / 12)
    kernel = ndtr(-(np.arange(-reach, reach + 1) - 0.5) * _STEP / spread)
    # Not by FFT, whose rounding would swamp the far tail.
    survival = np.append(np.convolve(masses, kernel), 0.0)
    # The kernel leaves out the cells so far above z that all their mass exceeds it.
    survival[: len(masses) - 1] += np.cumsum(masses[::-1])[-2::-1]
    if above_one == "clipped":
        z = _EDGES[0] + (np.arange(len(survival)) - reach) * _STEP
        survival += gammaincc(shape, 1 / scale) * ndtr(-z / sigma)
    return np.log(np.minimum.accumulate(np.clip(survival, _SMALLEST, 1.0)))


def _cell_masses(shape: float, scale: float, above_one: AboveOne) -> Floats:
    """The probability of each cell of log10 ratio; the first also holds all below it."""
    masses = np.zeros(len(_EDGES) - 1)
    below = gammainc(shape, _EDGE_RATIOS[1 : _EDGE_OF_ONE + 1] / scale)
    masses[:_EDGE_OF_ONE] = np.diff(below, prepend=0.0)
    if above_one == "kept":
        masses[_EDGE_OF_ONE:] = -np.diff(gammaincc(shape, _EDGE_RATIOS[_EDGE_OF_ONE:] / scale))
        return masses
    # Sheppard's correction assumes a density that fades out; this is its term for a sharp edge.
    masses[_EDGE_OF_ONE] = masses[_EDGE_OF_ONE - 1] / 12
    masses[_EDGE_OF_ONE - 1] -= masses[_EDGE_OF_ONE]
    return masses / below[-1] if above_one == "renormalised" else masses


# Cells of log10 D/MD, finest near 1, where the density can be infinite. The first reaches to 0.
_BETA_EDGES = -10 * np.linspace(1, 0, 601) ** 2
_MIDDLES = (_BETA_EDGES[1:] + _BETA_EDGES[:-1]) / 2
# The values of log10 (D / median MD) at which the convolution is tabulated.
EXCESS = np.arange(-9, 4, 0.01)


@dataclass(frozen=True, eq=False)
class ScaledBeta(DisplacementModel):
    """`parameters` gives the beta distribution's two shapes at each folded x/L."""

    scaling: Scaling
    parameters: Callable[[Floats], tuple[Floats, Floats]]

    def exceedance(self, displacements_m: Floats, magnitudes: Floats, x_over_l: Floats) -> Floats:
        first, second = self.parameters(x_over_l)
        below = betainc(first[:, None], second[:, None], 10.0 ** _BETA_EDGES[1:])
        tables = np.diff(below, prepend=0.0) @ _kernel(self.scaling.sigma)
        return shifted(tables, self.scaling, displacements_m, magnitudes)


def shifted(
    tables: Floats, scaling: Scaling, displacements_m: Floats, magnitudes: Floats
) -> Floats:
    """Tables of probability at `EXCESS`, read at each magnitude and level."""
    excess = np.log10(displacements_m) - scaling.relation.scaled_median(magnitudes)[:, None]
    logs = np.log(np.clip(tables, _SMALLEST, 1))
    return np.exp([np.interp(excess, EXCESS, table) for table in logs])


@lru_cache(maxsize=4)
def _kernel(sigma: float) -> Floats:
    """P(log ratio + normal error > excess), with the axes (cell, excess)."""
    return np.asarray(ndtr((_MIDDLES[:, None] - EXCESS) / sigma))
