"""What the hazard integral asks of a displacement model, and what a model says about itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from rupturedb.catalog.common.arrays import Flags, Floats
from rupturedb.hazard.models.magnitudes import Distribution
from rupturedb.regressions.relations.relation import Relation

OptionValue = str | float | bool


@dataclass(frozen=True, eq=False)
class Offsets:
    """Sites off the trace: one value for each."""

    distance_m: Floats
    hanging_wall: Flags
    # The width of the structure; NaN where the study gives none.
    footprint_m: Floats
    # `location = "band"`: a cell keeps its own chance, and a footprint of 0 counts as unstated.
    band: bool = False


class DisplacementModel(ABC):
    """Displacement in an earthquake that breaks the surface. Alone, a principal model."""

    # Whether it is a mean over samples of its own coefficients.
    has_posterior: ClassVar[bool] = False

    @abstractmethod
    def exceedance(self, displacements_m: Floats, magnitudes: Floats, x_over_l: Floats) -> Floats:
        """P(D > d), with the axes (x/L, magnitude, displacement).

        x/L is folded into 0..0.5, so a model that is not symmetric gives the mean of its two
        orientations. One that does not depend on x/L may return a first axis of length 1.
        """

    def extra_x_over_l(self) -> tuple[float, ...]:
        """Further x/L to tabulate for floating ruptures, where the model jumps or is steep."""
        return ()

    def posterior_slice(self, quantile: float) -> "DisplacementModel":
        """Of a model that `has_posterior`: the slice of it that holds this quantile."""
        raise NotImplementedError


class DistributedModel(DisplacementModel):
    """P(d > level) = occurrence x exceedance(level / scale), off the trace."""

    @abstractmethod
    def occurrence(self, magnitudes: Floats, sites: Offsets) -> Floats:
        """The probability of any displacement, with the axes (site, magnitude or 1)."""

    @abstractmethod
    def scale(self, sites: Offsets) -> Floats:
        """The factor on the displacement of `exceedance`, for each site."""

    def magnitude_breaks(self) -> tuple[float, ...]:
        """The magnitudes at which `occurrence` jumps."""
        return ()

    def default_footprint_m(self) -> float | None:
        """The footprint taken where none is stated; None if `occurrence` does not depend on it."""
        return None

    def cautions(self, sites: Offsets) -> tuple[str, ...]:
        """Warnings about these sites, beyond the ranges that its `ModelInfo` states."""
        return ()


@dataclass(frozen=True, eq=False)
class Scaling:
    """AD or MD against magnitude, and the sigma (log10) that hazard uses with it."""

    relation: Relation
    sigma: float

    @property
    def is_maximum(self) -> bool:
        """Whether the relation gives MD, rather than AD."""
        return self.relation.kind == "md-m"


@dataclass(frozen=True)
class Option:
    """A key of a study's `[model]` table that a model reads."""

    name: str
    # The first is the default. Text, numbers or flags, as a study writes them.
    allowed: tuple[OptionValue, ...]
    description: str
    # If set, any other text names a saved fit of this class, and the model is handed that fit.
    fitted: type | None = None


@dataclass(frozen=True)
class Settings:
    """What a model is built from, on one branch of the logic tree."""

    style: str
    # A value for each of the model's options.
    options: Mapping[str, Any] = field(default_factory=dict)
    # None unless the model has `scaling_kinds`.
    scaling: Scaling | None = None

    def required_scaling(self) -> Scaling:
        """The scaling of a model that declares `scaling_kinds`."""
        assert self.scaling is not None
        return self.scaling


Model = TypeVar("Model", bound=DisplacementModel, covariant=True)


@dataclass(frozen=True)
class ModelInfo(Generic[Model]):
    """A published model: its line in the registry, and how to build it."""

    name: str
    citation: str
    styles: tuple[str, ...]
    # `vertical`, `lateral` or `net`.
    component: str
    magnitude_range: tuple[float, float]
    build: Callable[[Settings], Model] = field(repr=False)
    # Distributed models: how far from the trace their data reach.
    farthest_m: float | None = None
    options: tuple[Option, ...] = ()
    # The kinds of relation that it takes as `scaling`; none if its scaling is built in.
    scaling_kinds: tuple[str, ...] = ()
    default_scaling: str | None = None
    # What a reviewer should know: what it measures, and where its coefficients were checked.
    notes: str = ""
    # For the styles whose data have another range than `magnitude_range`.
    magnitude_range_by_style: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # `aggregate` or `sum-of-principal`, if it sums several ruptures. An option may set it instead.
    metric: str | None = None

    def magnitude_range_for(self, style: str) -> tuple[float, float]:
        """The magnitudes that it has data for on this style of fault."""
        return self.magnitude_range_by_style.get(style, self.magnitude_range)


class Procedure:
    """How models are put together into hazard. This one is equation 2.1 of Moss et al. (2022)."""

    name = "equation"
    warning = ""
    has_floating_ruptures = True
    # The only model that it works with, if it is one paper's own.
    only_model: str | None = None
    # The keys of `[model]` whose values it fixes, and what it calls a sigma of its own.
    overridden_keys: tuple[str, ...] = ()
    sigma_basis: str | None = None
    # Whether its distributed model depends on the fault's largest magnitude.
    uses_maximum_magnitude = False

    def magnitudes(self, distribution: Distribution) -> Distribution:
        """The magnitudes to integrate over, from the fault's own."""
        return distribution

    def settings(self, settings: Settings) -> Settings:
        """What a model is built from, from what the study asks for."""
        return settings

    def model(
        self, model: DisplacementModel, settings: Settings, maximum_magnitude: float
    ) -> DisplacementModel:
        """A model as the integral is to use it."""
        return model
