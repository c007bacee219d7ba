"""A study's `[[faults]]` tables."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, InstanceOf, PlainValidator, model_validator

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import label, plain_word
from rupturedb.catalog.common.fields import STYLES
from rupturedb.catalog.reading.codes import style_from_rake
from rupturedb.hazard.geometry.gem import rake_suits
from rupturedb.hazard.geometry.trace import FaultTrace
from rupturedb.hazard.integral.floating import ASPECT_RATIO
from rupturedb.hazard.integral.ruptures import RuptureSet
from rupturedb.hazard.models.magnitudes import MAGNITUDE_LIMITS
from rupturedb.hazard.study.lines import (
    FaultGeometry,
    mapping_error_m,
)
from rupturedb.hazard.study.model import ModelKeys
from rupturedb.hazard.study.values import (
    Choice,
    Flag,
    KeyProblem,
    Keys,
    Several,
    between,
    checked_number,
    one_of,
)

MAGNITUDE_MODELS = ("truncated-exponential", "characteristic", "listed")
FROM_AREA = "from-area"
_MOST_LISTED = 500
_CONTINUOUS_KEYS = ("b_value", "min", "max")
_LISTED_KEYS = ("values", "annual_rates", "relative_rates")


def _maximum(value: Any) -> float | str:
    if plain_word(value) == FROM_AREA:
        return FROM_AREA
    return checked_number(value, *MAGNITUDE_LIMITS, f', or "{FROM_AREA}"')


Name = Annotated[str, Field(min_length=1, max_length=300, coerce_numbers_to_str=True)]
_Magnitude = Annotated[float, between(*MAGNITUDE_LIMITS)]
_Rate = Annotated[float, between(0, 100)]


class Magnitudes(Keys):
    """The magnitudes of a fault's earthquakes, and how often each comes.

    Keys:
        model: how rates fall with magnitude. A tree may weigh the first two.
        b_value: the slope of log rate against magnitude.
        min: the smallest magnitude.
        max: the largest, from 3 to 9.7; or `"from-area"`, the median magnitude of the fault's whole
            area by `magnitude_area`.
        max_offset: added to a maximum from area; 0.25 centres the characteristic box on it.
        values: for `listed`, up to 500 magnitudes.
        annual_rates: the rate of each. The fault then takes no slip rate, and needs its size only
            for floating ruptures.
        relative_rates: or their proportions, which are scaled to the slip rate.
    """

    model: Choice[Annotated[str, one_of("magnitude model", MAGNITUDE_MODELS)]]
    b_value: Choice[Annotated[float, between(0, 3)]] | None = None
    min: Choice[_Magnitude] | None = None
    max: Choice[Annotated[float | str, PlainValidator(_maximum)]] | None = None
    max_offset: Choice[Annotated[float, between(-1, 1)]] | None = None
    values: Several[_Magnitude] | None = None
    annual_rates: Choice[Several[_Rate]] | None = None
    relative_rates: Choice[Several[_Rate]] | None = None

    @property
    def from_area(self) -> bool:
        """Whether any branch takes its maximum from the fault's area."""
        return self.max is not None and FROM_AREA in self.max.values

    def __str__(self) -> str:
        return label({key: value for key, value in self if value is not None})

    @model_validator(mode="after")
    def _keys_suit_the_model(self) -> Self:
        listed = "listed" in self.model.values
        if listed and set(self.model.values) != {"listed"}:
            raise KeyProblem(
                "model", "to weigh listed magnitudes against others, make `magnitudes` the list"
            )
        for key in ("values",) if listed else _CONTINUOUS_KEYS:
            if getattr(self, key) is None:
                raise KeyProblem(key, f"is missing; {self.model.values[0]} magnitudes need it")
        for key in (*_CONTINUOUS_KEYS, "max_offset") if listed else _LISTED_KEYS:
            if getattr(self, key) is not None:
                raise KeyProblem(key, f"{self.model.values[0]} magnitudes do not use it. Remove it")
        if listed:
            self._check_list()
        else:
            self._check_range()
        return self

    def _check_list(self) -> None:
        count = len(self.values or ())
        if not 1 <= count <= _MOST_LISTED:
            raise KeyProblem("values", f"give from 1 to {_MOST_LISTED} magnitudes")
        key = "relative_rates" if self.annual_rates is None else "annual_rates"
        choice = self.annual_rates or self.relative_rates
        if choice is None or (self.annual_rates and self.relative_rates):
            raise ValueError("give either annual_rates, or relative_rates and a slip rate")
        for rates in choice.values:
            if len(rates) != count:
                raise KeyProblem(key, f"has {len(rates)} rates for {count} magnitudes")
            if self.relative_rates and not any(rates):
                raise KeyProblem(key, "are all 0")

    def _check_range(self) -> None:
        assert self.min and self.max
        lowest = max(self.min.values)
        for highest in self.max.values:
            if not isinstance(highest, str) and highest <= lowest:
                raise KeyProblem("min", f"is {lowest:g}; it must be below max, {highest:g}")
        if self.max_offset and not self.from_area:
            raise KeyProblem("max_offset", f'applies only to max = "{FROM_AREA}"')


@dataclass(frozen=True, eq=False)
class FromModel:
    """What a source model gives a fault, beyond the keys that a study could."""

    file: str
    # None for a fault on which ruptures float.
    ruptures: RuptureSet | None = None
    top_km: float = 0.0


def with_style(fault: dict[str, Any]) -> dict[str, Any]:
    """A fault's keys, with the style of its rake if it states none."""
    rake_deg = fault.get("rake_deg")
    if "style" in fault or not isinstance(rake_deg, int | float):
        return fault
    return fault | {"style": style_from_rake(rake_deg)}


class Fault(FaultGeometry):
    """One fault.

    Keys:
        name: unique; by default `fault 1` and so on.
        style: of faulting. Without it, the rake's.
        length_km: along strike. A trace gives it, and one over 1 % from the trace's is refused.
        width_km: down dip.
        depth_km: the seismogenic thickness, in place of the width, which is then depth / sin dip.
        dip_deg: used by `depth_km`, by `vertical_to_net = "dip"` and at a pipeline's crossing.
        rake_deg: 0 is left-lateral, 90 reverse, 180 right-lateral and -90 normal.
        slip_rate_mm_yr: on the fault plane, less any creep.
        shear_modulus_gpa: 30 unless given.
        magnitudes: a table of its own keys.
        floating: with `false`, every rupture fills the fault. No effect at sites placed by
            `x_over_l`.
        aspect_ratio: length over width of a floating rupture, until it fills the fault's width.
        source_model: a file of ruptures and rates, in place of the fault's own numbers.
        model: keys of `[model]` for this fault, which override the study's one by one.
    """

    name: Name
    style: Annotated[str, one_of("style", STYLES)]
    length_km: Choice[Annotated[float, between(0.01, 2000, " km")]] | None = None
    width_km: Choice[Annotated[float, between(0.01, 400, " km")]] | None = None
    depth_km: Choice[Annotated[float, between(0.01, 100, " km")]] | None = None
    dip_deg: Choice[Annotated[float, between(1, 90, " degrees")]] | None = None
    rake_deg: Annotated[float, between(-180, 360, " degrees")] | None = None
    slip_rate_mm_yr: Choice[Annotated[float, between(0, 250, " mm a year")]] | None = None
    shear_modulus_gpa: Choice[Annotated[float, between(1, 150, " GPa")]] | None = None
    magnitudes: Choice[Magnitudes]
    floating: Flag = True
    aspect_ratio: Annotated[float, between(0.1, 20)] = ASPECT_RATIO
    # `expand_faults` reads the file that the study names here.
    source_model: InstanceOf[FromModel] | None = None
    model: ModelKeys = Field(default_factory=dict)

    @property
    def has_width(self) -> bool:
        """Whether the study gives the width, or what it follows from."""
        return bool(self.width_km or self.depth_km)

    @property
    def has_walls(self) -> bool:
        """Whether one side is the hanging wall: not so for strike-slip without a dip direction."""
        return self.style != "strike-slip" or self.dip_direction is not None

    @property
    def ruptures(self) -> RuptureSet | None:
        """Its ruptures, if a source model lists them one by one."""
        return self.source_model.ruptures if self.source_model else None

    @cached_property
    def traces(self) -> tuple[FaultTrace, ...]:
        """Its trace, or those of the faults that its listed ruptures break."""
        if self.ruptures is None:
            return (self.trace,) if self.trace else ()
        network, error_m = self.ruptures.network, float(self.mapping_errors_m[0])
        broken = np.unique(network.fault[self.ruptures.finder.among])
        return tuple(replace(network.traces[index], mapping_error_m=error_m) for index in broken)

    @property
    def mapping_errors_m(self) -> Floats:
        """One sigma for each joined section, or for all. Off the map it is 0 unless stated."""
        if self.trace is None:
            default = "accurate" if self.ruptures else 0
            return np.array(
                [mapping_error_m(default if self.mapping_error is None else self.mapping_error)]
            )
        traces = [section.trace for section in self.trace.sections] or [self.trace]
        return np.array([trace.mapping_error_m for trace in traces])

    @property
    def section_dips_deg(self) -> Floats | None:
        """Each section's dip, where all have their own."""
        joined = self.trace.sections if self.trace else ()
        dips_deg = np.array(
            [s.dip_deg for s in (self.ruptures.network.sections if self.ruptures else joined)]
        )
        return dips_deg if len(dips_deg) and np.isfinite(dips_deg).all() else None

    def dip_and_rake_deg(self, section: int) -> tuple[float, float]:
        """At one section; the mean of weighted dips, and NaN for what is not known."""
        if self.ruptures:
            listed = self.ruptures.network.sections[section]
            return listed.dip_deg, listed.rake_deg
        dips = self.dip_deg.alternatives if self.dip_deg else ()
        weights = [0.5 if isinstance(dip.weight, str) else dip.weight for dip in dips]
        dip_deg = np.average([dip.value for dip in dips], weights=weights) if dips else np.nan
        whole = np.array([dip_deg, np.nan if self.rake_deg is None else self.rake_deg])
        if self.trace and self.trace.sections:
            own = np.array(
                [getattr(self.trace.sections[section], key) for key in ("dip_deg", "rake_deg")]
            )
            whole = np.where(np.isnan(own), whole, own)
        return float(whole[0]), float(whole[1])

    @model_validator(mode="before")
    @classmethod
    def _style_follows_rake(cls, given: Any) -> Any:
        return with_style(given) if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _rake_suits_style(self) -> Self:
        if self.rake_deg is not None and not rake_suits(self.style, self.rake_deg):
            raise KeyProblem(
                "rake_deg",
                f"{self.rake_deg:g} is {style_from_rake(self.rake_deg)}, but style is "
                f"{self.style}. A rake of 90 is reverse, -90 normal, and 0 or 180 strike-slip",
            )
        return self

    @model_validator(mode="after")
    def _has_what_its_magnitudes_need(self) -> Self:
        if self.width_km and self.depth_km:
            raise ValueError("give either width_km, or depth_km and dip_deg")
        if self.depth_km and not self.dip_deg:
            raise KeyProblem("dip_deg", "is missing; the width is depth_km / sin(dip_deg)")
        if all(magnitudes.annual_rates for magnitudes in self.magnitudes.values):
            if self.slip_rate_mm_yr:
                raise KeyProblem(
                    "slip_rate_mm_yr",
                    "would be ignored, as the magnitudes have annual_rates. Remove it, or call "
                    "those relative_rates to have them scaled to the slip rate",
                )
            return self
        for key, given in (
            ("slip_rate_mm_yr", self.slip_rate_mm_yr),
            ("length_km", self.length_km),
            ("width_km", self.has_width),
        ):
            if not given:
                raise KeyProblem(key, "is missing; the rate of earthquakes follows from it")
        return self
