"""The probability that an earthquake breaks the surface: logistic(a + b M), or from geometry."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import expit, logit

from rupturedb.catalog.common.arrays import Floats, Indices
from rupturedb.catalog.common.errors import InputError, label
from rupturedb.hazard.models import mammarella2024
from rupturedb.regressions.surface_rupture import STIFF_ABOVE_M_S

REVERSE = ("reverse", "reverse-oblique")
NORMAL = ("normal", "normal-oblique")
STRIKE_SLIP = ("strike-slip",)

GROUNDS = SOFT, STIFF, UNKNOWN_GROUND = 0, 1, 2
Logistic = tuple[float, float]


def ground_classes(vs30_m_s: Floats) -> Indices:
    """Stiff above 600 m/s, soft at or below it, unknown for NaN."""
    known = np.where(vs30_m_s > STIFF_ABOVE_M_S, STIFF, SOFT)
    return np.where(np.isnan(vs30_m_s), UNKNOWN_GROUND, known)


@dataclass(frozen=True)
class SurfaceRupture:
    """One curve for any ground, or one each for soft and stiff ground."""

    name: str
    citation: str = field(repr=False)
    magnitude_range: tuple[float, float] | None
    # Empty for every style.
    styles: tuple[str, ...]
    # (a, b). Beside `soft` and `stiff`, it serves the sites without a Vs30.
    any_ground: Logistic | None = None
    soft: Logistic | None = None
    stiff: Logistic | None = None

    @property
    def uses_vs30(self) -> bool:
        """Whether the curve depends on the ground."""
        return self.stiff is not None

    @property
    def needs_vs30(self) -> bool:
        """Whether it has no answer for a site without a Vs30."""
        return self.uses_vs30 and self.any_ground is None

    @property
    def notes(self) -> str | None:
        """What a study must give for it."""
        return "Needs the site's Vs30." if self.uses_vs30 else None

    def probability(self, magnitudes: Floats, ground: int = UNKNOWN_GROUND) -> Floats:
        """P(surface rupture) at each magnitude, on one of `GROUNDS`."""
        curve = (self.soft, self.stiff, None)[ground] or self.any_ground
        if curve is None:
            raise ValueError(f"{self.name} needs a Vs30.")
        return np.asarray(expit(curve[0] + curve[1] * magnitudes))


@dataclass(frozen=True)
class FromGeometry(SurfaceRupture):
    """Mammarella et al. (2024), which has an answer once it is `on_fault`."""

    # Its main style, dip in degrees and seismogenic depth in km.
    fault: tuple[str, float, float] | None = None

    @property
    def notes(self) -> str:
        return "Needs the fault's dip, and its depth or width."

    def on_fault(self, style: str, dip_deg: float, depth_km: float) -> "FromGeometry":
        """The model for one fault; refused if its dip or seismogenic depth is NaN, unknown."""
        if np.isnan(dip_deg + depth_km):
            raise InputError(
                f'surface_rupture = "{self.name}" needs the dip_deg of a fault in a study, and '
                "its depth_km or width_km. Give them, or choose another model."
            )
        return replace(self, fault=(style.removesuffix("-oblique"), dip_deg, depth_km))

    def probability(self, magnitudes: Floats, ground: int = UNKNOWN_GROUND) -> Floats:
        assert self.fault
        return mammarella2024.reaches_surface(self.name, *self.fault, magnitudes)


def constant_chance(probability: float) -> SurfaceRupture:
    """The same chance at every magnitude, named by its value."""
    curve = float(logit(probability)), 0.0
    return SurfaceRupture(label(probability), "A constant, set in the study", None, (), curve)


# Each paper's citation, and the magnitudes of its data.
_WELLS = "Wells and Coppersmith (1993), Seismological Research Letters 64, 54", (5.0, 8.2)
_MOSS_2011 = "Moss and Ross (2011), BSSA 101, 1542-1553, doi:10.1785/0120100248", (5.5, 8.0)
_MOSS_2013 = "Moss et al. (2013), Seismological Research Letters 84, 485-488", (4.2, 8.7)
YOUNGS_CITATION = "Youngs et al. (2003), Earthquake Spectra 19, 191-219, doi:10.1193/1.1542891"
_YOUNGS = YOUNGS_CITATION, (4.5, 7.6)
TAKAO_CITATION = (
    "Takao et al. (2013), Journal of Japan Association for Earthquake Engineering 13, 17-36"
)
_YANG = "Yang et al. (2021), GSA Bulletin 133, 1909-1929, doi:10.1130/B35809.1", (4.0, 6.6)
_MAMMARELLA = "Mammarella et al. (2024), Earthquake Spectra", (5.0, 8.0)
_PIZZA = "Pizza et al. (2023), BSSA 113, 2106-2118, doi:10.1785/0120230019", (5.5, 7.9)

SURFACE_RUPTURE = {
    model.name: model
    for model in (
        SurfaceRupture("wells1993", *_WELLS, (), (-12.51, 2.053)),
        SurfaceRupture("moss2011", *_MOSS_2011, REVERSE, (-7.30, 1.03)),
        SurfaceRupture(
            "moss2013-reverse",
            *_MOSS_2013,
            REVERSE,
            soft=(-6.2548, 0.8308),
            stiff=(-13.9745, 2.1395),
        ),
        SurfaceRupture(
            "moss2013-strike-slip",
            *_MOSS_2013,
            STRIKE_SLIP,
            soft=(-12.2908, 1.9520),
            stiff=(-11.4071, 1.8465),
        ),
        SurfaceRupture("youngs2003-cordillera", *_YOUNGS, NORMAL, (-12.53, 1.921)),
        SurfaceRupture("youngs2003-great-basin", *_YOUNGS, NORMAL, (-16.02, 2.685)),
        SurfaceRupture("takao2013", TAKAO_CITATION, (5.5, 7.4), (), (-32.03, 4.90)),
        SurfaceRupture("pizza2023-all", *_PIZZA, (), (-14.47, 2.177)),
        SurfaceRupture("pizza2023-normal", *_PIZZA, NORMAL, (-13.50, 2.159)),
        SurfaceRupture("pizza2023-reverse", *_PIZZA, REVERSE, (-10.75, 1.427)),
        SurfaceRupture("pizza2023-strike-slip", *_PIZZA, STRIKE_SLIP, (-28.56, 4.436)),
        SurfaceRupture("yang2021", *_YANG, REVERSE, (-24.59, 4.00)),
        *(FromGeometry(name, *_MAMMARELLA, ()) for name in mammarella2024.WIDTHS),
        SurfaceRupture("always", "Every earthquake breaks the surface", None, (), (np.inf, 0.0)),
    )
}
