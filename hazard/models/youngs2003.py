"""Principal and distributed displacement on normal faults: Youngs et al. (2003)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.special import expit, gammaincc, gammaincinv

from rupturedb.catalog.common.arrays import Floats
from rupturedb.hazard.models.convolution import EXCESS, GammaRatio, ScaledBeta, ScaledRatio, shifted
from rupturedb.hazard.models.interface import (
    DisplacementModel,
    DistributedModel,
    ModelInfo,
    Offsets,
    Option,
    Scaling,
    Settings,
)
from rupturedb.hazard.models.surface_rupture import NORMAL, YOUNGS_CITATION

OVER_AD = GammaRatio(lambda x: np.exp(-0.193 + 1.628 * x), lambda x: np.exp(0.009 - 0.476 * x))

# P(any displacement in a 500 m cell) = logistic(a + (b + c M + d wall) ln(r + e)); r in km.
_OCCURRENCE = {
    "main": (2.06, -4.62, 0.118, 0.682, 3.32),
    "alternative": (3.27, -8.28, 0.577, 0.629, 4.14),
}
_DISTRIBUTED_SHAPE = 2.5
_ENVELOPE_QUANTILES = {"85th": 0.85, "95th": 0.95}
# In sigmas of log MD. The IAEA benchmark's curve falls away as one that is cut at 3 does.
_TRUNCATIONS = {"3-sigma": 3.0, "none": 9.0}


def _over_md(x: Floats) -> tuple[Floats, Floats]:
    return np.exp(-0.705 + 1.138 * x), np.exp(0.421 - 0.257 * x)


def _principal(settings: Settings) -> DisplacementModel:
    scaling = settings.required_scaling()
    return ScaledBeta(scaling, _over_md) if scaling.is_maximum else ScaledRatio(scaling, OVER_AD)


@dataclass(frozen=True, eq=False)
class YoungsDistributed(DistributedModel):
    """d = MD x a gamma variate, one percentile of which lies on the d/MD envelope."""

    scaling: Scaling
    quantile: float
    truncation: float
    chance: Callable[[Floats, Offsets], Floats]

    def exceedance(self, displacements_m: Floats, magnitudes: Floats, x_over_l: Floats) -> Floats:
        table = _at_unit_envelope(self.scaling.sigma, self.quantile, self.truncation)
        return shifted(table[None], self.scaling, displacements_m, magnitudes)

    def occurrence(self, magnitudes: Floats, sites: Offsets) -> Floats:
        return self.chance(magnitudes, sites)

    def scale(self, sites: Offsets) -> Floats:
        km = sites.distance_m / 1e3
        return np.where(sites.hanging_wall, 0.35 * np.exp(-0.091 * km), 0.16 * np.exp(-0.137 * km))


@lru_cache(maxsize=64)
def _at_unit_envelope(sigma: float, quantile: float, truncation: float) -> Floats:
    """P(d > level) at each `EXCESS` of the level over the median MD, where the envelope is 1."""
    nodes, weights = np.polynomial.legendre.leggauss(int(20 * truncation))
    errors = truncation * nodes
    weights = weights * np.exp(-(errors**2) / 2)
    ratios = 10 ** (EXCESS[:, None] - sigma * errors)
    exceeded = gammaincc(_DISTRIBUTED_SHAPE, ratios * gammaincinv(_DISTRIBUTED_SHAPE, quantile))
    return np.asarray(exceeded @ weights / weights.sum())


def _chance(coefficients: tuple[float, ...], magnitudes: Floats, sites: Offsets) -> Floats:
    intercept, decay, per_magnitude, on_hanging_wall, near_km = coefficients
    slope = decay + per_magnitude * magnitudes + on_hanging_wall * sites.hanging_wall[:, None]
    log_distance = np.log(sites.distance_m / 1e3 + near_km)[:, None]
    return np.asarray(expit(intercept + slope * log_distance))


def distributed_with(
    chance: Callable[[Floats, Offsets], Floats], settings: Settings
) -> YoungsDistributed:
    """Youngs's amount of distributed displacement, with this chance of there being any."""
    return YoungsDistributed(
        settings.required_scaling(),
        _ENVELOPE_QUANTILES[settings.options["envelope"]],
        _TRUNCATIONS[settings.options["md_truncation"]],
        chance,
    )


def _distributed(settings: Settings) -> YoungsDistributed:
    coefficients = _OCCURRENCE[settings.options["occurrence_equation"]]
    return distributed_with(partial(_chance, coefficients), settings)


AMOUNT_OPTIONS = (
    Option("envelope", tuple(_ENVELOPE_QUANTILES), "The percentile of the d/MD envelope."),
    Option("md_truncation", tuple(_TRUNCATIONS), "Where the scatter of MD is cut off."),
)
PRINCIPAL = ModelInfo(
    name="youngs2003",
    citation=YOUNGS_CITATION,
    styles=NORMAL,
    component="vertical",
    magnitude_range=(5.5, 8.0),
    build=_principal,
    scaling_kinds=("ad-m", "md-m"),
    default_scaling="wells1994-ad-m-normal",
    notes="AD times a gamma ratio, or MD times a beta ratio. Coefficients are from open "
    "implementations, not from the paper.",
)
DISTRIBUTED = ModelInfo(
    name="youngs2003",
    citation=YOUNGS_CITATION,
    styles=NORMAL,
    component="vertical",
    magnitude_range=(5.5, 7.4),
    build=_distributed,
    farthest_m=15_000,
    options=(
        Option("occurrence_equation", tuple(_OCCURRENCE), "Which of the paper's two equations."),
        *AMOUNT_OPTIONS,
    ),
    scaling_kinds=("md-m",),
    default_scaling="wells1994-md-m-normal",
    notes="Occurrence is in a 500 m cell, whatever the footprint. Coefficients are from open "
    "implementations; those of the alternative equation from only one.",
)
