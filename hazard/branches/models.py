"""Turn the `[model]` values of one branch into models, noting what is used and what is amiss."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import InputError, label
from rupturedb.hazard.branches.names import Lookup
from rupturedb.hazard.branches.sigma import coefficient_sample, hazard_sigma
from rupturedb.hazard.branches.usage import Usage, Validity
from rupturedb.hazard.branches.values import ModelValues
from rupturedb.hazard.integral.curves import Displacement
from rupturedb.hazard.models.interface import (
    DisplacementModel,
    DistributedModel,
    ModelInfo,
    Offsets,
    OptionValue,
    Procedure,
    Scaling,
    Settings,
)
from rupturedb.hazard.models.registry import (
    DEFAULTS,
    DISTRIBUTED,
    PRINCIPAL,
    PROCEDURES,
    PUBLISHED_COUNTERPARTS,
)
from rupturedb.hazard.models.surface_rupture import SurfaceRupture
from rupturedb.hazard.results.result import ModelUsed, RelationUsed
from rupturedb.hazard.study.model import option_value
from rupturedb.regressions.relations.published import published_relations
from rupturedb.regressions.relations.relation import Relation
from rupturedb.regressions.saved.load import GET_A_CATALOG

if TYPE_CHECKING:
    from rupturedb.catalog.store.database import Catalog

ROLES: dict[str, Mapping[str, ModelInfo[DisplacementModel]]] = {
    "principal": PRINCIPAL,
    "distributed": DISTRIBUTED,
}
DEFAULT_MAGNITUDE_AREA = "wyss1979"
# Moss et al. (2022), section 4.2.1: vertical AD is about 0.6 of net.
_VERTICAL_SHARE = 0.6
_COMPONENTS = ("vertical", "lateral", "net")


@dataclass(frozen=True, eq=False, kw_only=True)
class BranchModel(Displacement):
    """A displacement model ready for the integral, and what it was built from."""

    info: ModelInfo[DisplacementModel]
    component: str
    validities: tuple[Validity, ...]
    # The value of each key that it read, defaults included.
    choices: dict[str, OptionValue]
    # Whether `net_factor` is 1 / sin dip.
    follows_dip: bool = False

    @property
    def metric(self) -> str | None:
        """Which ruptures its displacement is summed over; None if it is that on one."""
        return str(self.choices["metric"]) if "metric" in self.choices else None

    @property
    def measure(self) -> str:
        """What it gives, as `lateral` or `net, aggregate`."""
        return f"{self.component}, {self.metric}" if self.metric else self.component

    def on_sections(self, dips_deg: Floats) -> BranchModel:
        """The same on a fault whose sections have these dips."""
        if not self.follows_dip:
            return self
        return replace(self, by_section=1 / np.sin(np.radians(dips_deg)) / self.net_factor)


def keys_read(role: str, info: ModelInfo[DisplacementModel]) -> list[str]:
    """The keys of `[model]` that bear on this model in this role."""
    scaling = ["scaling", "sigma", *(["distributed_scaling"] if role == "distributed" else [])]
    return [
        role,
        *(scaling if info.scaling_kinds else []),
        *(option.name for option in info.options),
        "procedure",
        "vertical_to_net",
    ]


def procedure_of(values: ModelValues) -> Procedure:
    """The procedure that a branch follows."""
    return PROCEDURES[values.procedure or Procedure.name]


def _read_by(role: str, info: ModelInfo[DisplacementModel], values: ModelValues) -> ModelValues:
    """Only the values that bear on this model, so that branches which agree on them share it."""
    read = ModelValues(
        procedure=values.procedure,
        vertical_to_net=values.vertical_to_net,
        options={o.name: values.options[o.name] for o in info.options if o.name in values.options},
    )
    if not info.scaling_kinds:
        return read
    return replace(
        read,
        scaling=values.scaling,
        distributed_scaling=values.distributed_scaling if role == "distributed" else None,
        sigma=values.sigma,
        scaling_quantile=values.scaling_quantile,
    )


class ModelCache(Usage):
    """Builds each distinct model once."""

    def __init__(
        self, catalog: Catalog | None, allow_stale: bool = False, lookup: Lookup | None = None
    ) -> None:
        super().__init__()
        self.lookup = lookup or Lookup(catalog, allow_stale)
        self._built: dict[tuple[object, ...], BranchModel] = {}

    def displacement(
        self,
        role: str,
        style: str,
        values: ModelValues,
        *,
        dip_deg: float | None = None,
        maximum_magnitude: float = math.nan,
    ) -> BranchModel:
        """The `principal` or `distributed` model of a branch."""
        info = ROLES[role][values.model_name(role) or DEFAULTS[style][role]]
        given, procedure = _read_by(role, info, values), procedure_of(values)
        uses_maximum = procedure.uses_maximum_magnitude and role == "distributed"
        identity = (
            role,
            info.name,
            style,
            repr(given),
            dip_deg,
            uses_maximum and maximum_magnitude,
        )
        if identity not in self._built:
            subject = f"The {role} model {info.name}"
            self.check_style(subject, info.styles, style)
            self.add(_model_used(info, role, style))
            settings, component, validities = self._settings(role, info, style, given)
            model = procedure.model(info.build(settings), settings, maximum_magnitude)
            factor = self._net_factor(given.vertical_to_net, info, component, style, dip_deg)
            self._built[identity] = BranchModel(
                model,
                factor or 1.0,
                info=info,
                component="net" if factor else component,
                validities=(Validity(subject, info.magnitude_range_for(style)), *validities),
                choices=_choices(role, info, settings),
                follows_dip=bool(factor) and given.vertical_to_net == "dip",
            )
        built, quantile = self._built[identity], values.posterior_quantile
        if quantile is None or not built.model.has_posterior:
            return built
        if (identity, quantile) not in self._built:
            sliced = built.model.posterior_slice(quantile)
            self._built[identity, quantile] = replace(built, model=sliced)
        return self._built[identity, quantile]

    def _settings(
        self,
        role: str,
        info: ModelInfo[DisplacementModel],
        style: str,
        given: ModelValues,
    ) -> tuple[Settings, str, list[Validity]]:
        """With the component that they give, and the ranges of what they were built from."""
        procedure = procedure_of(given)
        if procedure.only_model not in (None, info.name):
            raise InputError(
                f'model.procedure = "{procedure.name}" belongs to {procedure.only_model}, but the '
                f"{role} model is {info.name}."
            )
        settings, component, validities = Settings(style), info.component, []
        if info.scaling_kinds:
            relation = self._scaling_relation(role, info, style, given)
            subject = f"The relation {relation.name}"
            self.check_style(subject, relation.styles, style)
            validities.append(Validity(subject, relation.valid_range))
            if relation.component in _COMPONENTS and not _is_authors_own(relation, info):
                component = relation.component
            if component != info.component:
                self.warn(
                    f"{subject} gives {component} displacement, but {info.name} was made for "
                    f"{info.component}; the result is taken as {component}."
                )
            # A procedure that has a sigma of its own puts it in below.
            sigma, basis = math.nan, procedure.sigma_basis or ""
            if not basis:
                sigma, basis = hazard_sigma(relation, given.sigma)
            settings = Settings(style, scaling=Scaling(relation, sigma))
        settings = replace(settings, options=self._options(info, style, given, validities))
        if procedure.warning:
            self.warn(procedure.warning)
        for key in procedure.overridden_keys:
            if key in given.options or getattr(given, key, None) is not None:
                self.warn(f'model.{key} has no effect with procedure = "{procedure.name}".')
        settings = procedure.settings(settings)
        if settings.scaling:
            sigma = settings.scaling.sigma
            self.add(RelationUsed(relation, f"{role} scaling", sigma, basis))
            if "ratio_above_one" in given.options and not settings.scaling.is_maximum:
                self.warn(f"model.ratio_above_one has no effect on {relation.name}: it gives AD.")
            if given.scaling_quantile is not None and relation.draws is not None:
                rule = sigma if procedure.sigma_basis else given.sigma
                drawn = coefficient_sample(relation, given.scaling_quantile, rule)
                settings = replace(settings, scaling=Scaling(*drawn))
        if "distance_fit" in given.options and given.options.get("distance_term") is False:
            self.warn("model.distance_fit has no effect where distance_term is false.")
        return settings, component, validities

    def _scaling_relation(
        self, role: str, info: ModelInfo[DisplacementModel], style: str, given: ModelValues
    ) -> Relation:
        key = "distributed_scaling" if given.distributed_scaling else "scaling"
        chosen = given.distributed_scaling or given.scaling
        name = chosen or str(info.default_scaling)
        if not chosen and self.lookup.catalog is None and name in PUBLISHED_COUNTERPARTS:
            raise InputError(
                f"The study's {style} earthquakes take the model {info.name}, which by default "
                f"uses the catalog's fit {name}, and there is no catalog here. {GET_A_CATALOG}"
            )
        relation = self.relation(key, name)
        if relation.kind in info.scaling_kinds:
            return relation
        if (role, key, relation.kind) == ("distributed", "scaling", "ad-m"):
            maximum = self._maximum_beside(relation, info)
            self.warn(
                f"Distributed displacement scales with MD, and {relation.name} gives AD, so sites "
                f"off the trace use {maximum.name}. Set distributed_scaling to choose."
            )
            return maximum
        raise _wrong_kind(key, relation, info.scaling_kinds)

    def _maximum_beside(self, average: Relation, info: ModelInfo[DisplacementModel]) -> Relation:
        """The MD relation named like this AD one, else the model's own."""
        name = re.sub(r"\bad\b", "md", average.name)
        if not self.lookup.has_relation(name, "md-m"):
            name = str(info.default_scaling)
        return self.relation("distributed_scaling", name)

    def _options(
        self,
        info: ModelInfo[DisplacementModel],
        style: str,
        given: ModelValues,
        validities: list[Validity],
    ) -> dict[str, object]:
        options = {}
        for option in info.options:
            try:
                value: Any = option.allowed[0]
                if option.name in given.options:
                    value = option_value([option], given.options[option.name])
            except ValueError as error:
                raise InputError(f"model.{option.name}, for {info.name}: {error}") from None
            if option.fitted and value not in option.allowed:
                published = [label(item) for item in option.allowed]
                value = fit = self.lookup.fitted(option.name, value, option.fitted, published)
                subject = f"The fit {fit.name}"
                self.add(
                    ModelUsed(
                        *(fit.name, option.name, fit.provenance),
                        *(fit.styles, fit.component, fit.magnitude_range),
                    )
                )
                self.warn(*self.lookup.warnings[fit.name])
                self.check_style(subject, fit.styles, style)
                validities.append(Validity(subject, fit.magnitude_range))
                if fit.component not in (None, info.component):
                    self.warn(
                        f"{subject} is of {fit.component} displacement, but {info.name} was made "
                        f"for {info.component}."
                    )
            options[option.name] = value
        return options

    def _net_factor(
        self,
        rule: str | float | None,
        info: ModelInfo[DisplacementModel],
        component: str,
        style: str,
        dip_deg: float | None,
    ) -> float | None:
        """None if the displacement is left as it is."""
        if not rule:
            return None
        if component != "vertical":
            self.warn(f"model.vertical_to_net has no effect on {info.name}: it gives {component}.")
            return None
        if rule is True:
            self.check_style("The ratio of vertical to net displacement, 0.6,", ("reverse",), style)
            return 1 / _VERTICAL_SHARE
        if rule != "dip":
            return float(rule)
        if dip_deg is None:
            raise InputError('model.vertical_to_net = "dip" needs dip_deg on the fault.')
        if style not in ("reverse", "normal"):
            self.warn(f'vertical_to_net = "dip" leaves out the lateral slip of a {style} fault.')
        return 1 / math.sin(math.radians(dip_deg))

    def relation(self, key: str, name: str) -> Relation:
        """The relation that `key` names; its warnings are kept."""
        relation = self.lookup.relation(key, name)
        self.warn(*self.lookup.warnings[relation.name])
        return relation

    def magnitude_area(
        self, style: str, name: str | None, use: str, natural_kind: str, quantile: float | None
    ) -> Relation:
        """The M-A or A-M relation for one use, which a relation of `natural_kind` suits best."""
        relation = self.relation("magnitude_area", name or DEFAULT_MAGNITUDE_AREA)
        if relation.kind not in ("m-a", "a-m"):
            raise _wrong_kind("magnitude_area", relation, ("m-a", "a-m"))
        self.check_style(f"The relation {relation.name}", relation.styles, style)
        basis = "median" if relation.kind == natural_kind else "median, inverted"
        self.add(RelationUsed(relation, use, None, basis))
        if quantile is None or relation.draws is None:
            return relation
        return coefficient_sample(relation, quantile)[0]

    def surface_rupture(self, style: str, name: str | float | None) -> SurfaceRupture:
        """The named model, or the style's default."""
        model = self.lookup.surface_rupture(name or DEFAULTS[style]["surface_rupture"])
        self.warn(*self.lookup.warnings.get(model.name, ()))
        self.check_style(f"The surface-rupture model {model.name}", model.styles, style)
        self.add(
            ModelUsed(
                *(model.name, "surface_rupture", model.citation),
                *(model.styles, None, model.magnitude_range),
            )
        )
        return model

    def check_offsets(self, built: BranchModel, sites: Offsets) -> None:
        """Warn of sites that lie beyond the data of a distributed model."""
        limit_m, farthest_m = built.info.farthest_m, sites.distance_m.max()
        if limit_m is not None and farthest_m > limit_m:
            self.warn(
                f"The distributed model {built.info.name} has data to {limit_m:,.0f} m from the "
                "trace, and is extrapolated at the sites beyond that."
            )
        if isinstance(built.model, DistributedModel):
            self.warn(*built.model.cautions(sites))


def _wrong_kind(key: str, relation: Relation, kinds: tuple[str, ...]) -> InputError:
    """The error for a key that names a relation between other variables."""
    return InputError(
        f"model.{key}: {relation.name} predicts {relation.response.symbol} from "
        f"{relation.predictor.symbol}. Name a relation of kind {' or '.join(kinds)}."
    )


def _is_authors_own(relation: Relation, info: ModelInfo[DisplacementModel]) -> bool:
    """Whether a model's authors chose it, and so took it to be of their component.

    A saved fit never is: its name may have been given to another recipe.
    """
    chosen = [models[info.name].default_scaling for models in ROLES.values() if info.name in models]
    return relation.name in chosen and relation.name in published_relations()


def _model_used(info: ModelInfo[DisplacementModel], role: str, style: str) -> ModelUsed:
    return ModelUsed(
        info.name,
        role,
        info.citation,
        info.styles,
        info.component,
        info.magnitude_range_for(style),
        info.notes,
    )


def _choices(
    role: str, info: ModelInfo[DisplacementModel], settings: Settings
) -> dict[str, OptionValue]:
    choices: dict[str, OptionValue] = {role: info.name}
    if info.metric:
        choices["metric"] = info.metric
    if settings.scaling:
        key = "scaling" if role == "principal" else "distributed_scaling"
        choices[key] = settings.scaling.relation.name
    return choices | {key: getattr(value, "name", value) for key, value in settings.options.items()}
