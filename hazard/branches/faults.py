"""Resolve a fault, on every branch of the logic tree, into what the integral takes."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from rupturedb.catalog.common.arrays import Flags, Floats
from rupturedb.catalog.common.errors import InputError
from rupturedb.hazard.branches.models import (
    DEFAULT_MAGNITUDE_AREA,
    ROLES,
    BranchModel,
    ModelCache,
    keys_read,
    procedure_of,
)
from rupturedb.hazard.branches.nodes import FaultNodes
from rupturedb.hazard.branches.usage import Validity
from rupturedb.hazard.branches.values import (
    AREA_SAMPLES,
    POSTERIOR_SAMPLES,
    SCALING_SAMPLES,
    FaultValues,
    ModelValues,
)
from rupturedb.hazard.integral.curves import FaultOnBranches
from rupturedb.hazard.integral.exposure import Exposure, Placement
from rupturedb.hazard.integral.floating import Floating, magnitude_of_area
from rupturedb.hazard.integral.logic_tree import LogicTree, Node, Varied
from rupturedb.hazard.integral.ruptures import REACH_M
from rupturedb.hazard.models.interface import DistributedModel
from rupturedb.hazard.models.magnitudes import (
    MAGNITUDE_LIMITS,
    Distribution,
    Exponential,
    Listed,
    moment_rate_nm_yr,
)
from rupturedb.hazard.models.registry import DEFAULTS, PROCEDURES, PUBLISHED_COUNTERPARTS
from rupturedb.hazard.models.surface_rupture import (
    STIFF,
    SURFACE_RUPTURE,
    FromGeometry,
    SurfaceRupture,
)
from rupturedb.hazard.study.faults import Fault
from rupturedb.regressions.relations.relation import Relation
from rupturedb.regressions.surface_rupture import STIFF_ABOVE_M_S

_AREA_KEYS = ("magnitude_area", AREA_SAMPLES)
_SIZE_KEYS = ("length_km", "width_km", "depth_km", "dip_deg")
_WITHOUT_VS30 = "moss2011"
# How near a jump in a model a value must be for us to point it out.
_NEAR_VS30_M_S = 50
_NEAR_MAGNITUDE = 0.05
# About two sigmas of magnitude at a given area.
_MOST_ABOVE_AREA = 0.6

T = TypeVar("T")


class FaultResolver:
    """Makes the `FaultOnBranches` of one fault, for the kinds of site that it has."""

    def __init__(
        self,
        nodes: FaultNodes,
        tree: LogicTree,
        cache: ModelCache,
        by_band: Callable[[], Placement] | None = None,
    ) -> None:
        """`by_band` places each site on the trace or off it, as `location = "band"` does."""
        self._by_band = by_band
        self._nodes, self._fault, self._tree, self._cache = nodes, nodes.fault, tree, cache
        chosen = nodes.model["procedure"].values if "procedure" in nodes.model else ()
        self._procedures = [PROCEDURES[name] for name in chosen]
        from_area = any(table.from_area for table in self._fault.magnitudes.values)
        self._magnitude_nodes = nodes.parameters | self._model(_AREA_KEYS if from_area else ())
        self._maxima: dict[tuple[float, str | None, float | None], float] = {}

    def source(self, exposures: Sequence[Exposure], warned: Flags | None = None) -> FaultOnBranches:
        """The fault on each branch. Warnings about the sites, or the `warned`, go to the cache."""
        places = [exposure.placement for exposure in exposures]
        floats = any(place.floats.any() for place in places)
        for procedure in self._procedures if floats else ():
            if not procedure.has_floating_ruptures:
                raise InputError(
                    f'procedure = "{procedure.name}" has no floating ruptures. Place every site by '
                    "x_over_l."
                )
        distributions = self._vary(
            self._magnitude_nodes | self._model(["procedure"]), self._distribution
        )
        low = min(distribution.minimum for distribution in distributions.values)
        high = max(distribution.maximum for distribution in distributions.values)
        principal = distributed = None
        off_trace = any(place.share(False).any() for place in places)
        if ruptures := self._fault.ruptures:
            low, high = float(ruptures.magnitudes.min()), float(ruptures.magnitudes.max())
            off_trace = any((place.distance_m < REACH_M).any() for place in places)
        if any(place.share(True).any() for place in places):
            principal = self._displacements("principal", low, high)
        if off_trace:
            distributed = self._displacements("distributed", low, high)
            checked = exposures if warned is None else [exposures[0].take(np.flatnonzero(warned))]
            self._check_distributed(distributed.values, distributions.values, checked)
        vs30_m_s = np.concatenate([exposure.vs30_m_s for exposure in exposures])
        surface = self._surface_ruptures(vs30_m_s, low, high)
        floating = self._floating(low, high) if floats and not ruptures else None
        error_m = float(self._fault.mapping_errors_m[0]) if ruptures else 0.0
        return FaultOnBranches(
            distributions, surface, principal, distributed, floating, ruptures, error_m
        )

    def _vary(
        self, nodes: Mapping[str, Node], build: Callable[[FaultValues, ModelValues], T]
    ) -> Varied[T]:
        return self._tree.vary(
            nodes, lambda keys: build(FaultValues.of(keys), ModelValues.of(keys))
        )

    def _model(self, keys: Iterable[str]) -> dict[str, Node]:
        return {key: self._nodes.model[key] for key in keys if key in self._nodes.model}

    def _distribution(self, fault: FaultValues, model: ModelValues) -> Distribution:
        return procedure_of(model).magnitudes(self._own_distribution(fault, model))

    def _own_distribution(self, fault: FaultValues, model: ModelValues) -> Distribution:
        self._check_maximum(fault)
        if fault.annual_rates:
            return Listed(fault.values, fault.annual_rates)
        length_km, width_km = fault.length_km, fault.down_dip_width_km
        moment_rate = moment_rate_nm_yr(
            length_km, width_km, fault.slip_rate_mm_yr, fault.shear_modulus_gpa
        )
        if fault.relative_rates:
            return Listed(fault.values, fault.relative_rates).balanced(moment_rate)
        maximum = fault.max
        if isinstance(maximum, str):
            maximum = self._magnitude_of(length_km * width_km, model) + fault.max_offset
            if not fault.min < maximum <= MAGNITUDE_LIMITS[1]:
                raise InputError(
                    f"Fault {self._fault.name!r}: an area of {length_km * width_km:,.4g} km² gives "
                    f"a maximum magnitude of {maximum:.2f}. It must be above magnitudes.min, "
                    f"{fault.min:g}, and at most {MAGNITUDE_LIMITS[1]:g}."
                )
        characteristic = fault.model == "characteristic"
        return Exponential(fault.b_value, fault.min, maximum, moment_rate, characteristic)

    def _check_maximum(self, fault: FaultValues) -> None:
        """A magnitude too large for the fault spends its moment on a few rare earthquakes."""
        largest = max(fault.values) if fault.values else fault.max
        area_km2 = fault.length_km * fault.down_dip_width_km
        if fault.annual_rates or isinstance(largest, str) or math.isnan(area_km2):
            return
        relation = self._cache.lookup.relation("magnitude_area", DEFAULT_MAGNITUDE_AREA)
        usual = float(relation.median(area_km2))
        if largest > usual + _MOST_ABOVE_AREA:
            self._cache.warn(
                f"Fault {self._fault.name!r}: magnitude {largest:g} is too large for its area of "
                f"{area_km2:,.0f} km², which gives {usual:.1f} by {relation.name}. Its slip then "
                "goes into rare earthquakes, which can lower design values. Check the maximum, or "
                "include the whole fault that would break."
            )

    def _magnitude_of(self, area_km2: float, model: ModelValues) -> float:
        name, quantile = model.magnitude_area, model.area_quantile
        if (area_km2, name, quantile) not in self._maxima:
            relation = self._cache.magnitude_area(
                self._fault.style, name, "maximum magnitude from area", "m-a", quantile
            )
            if relation.kind != "m-a":
                self._cache.warn(
                    f"{relation.name} predicts area from magnitude, and was inverted to give the "
                    "maximum magnitude, which biases it. Prefer a relation of kind m-a."
                )
            magnitude = float(magnitude_of_area(relation, area_km2))
            self._check_area_relation(model, magnitude, magnitude)
            self._maxima[area_km2, name, quantile] = magnitude
        return self._maxima[area_km2, name, quantile]

    def _check_area_relation(self, model: ModelValues, low: float, high: float) -> None:
        name = model.magnitude_area or DEFAULT_MAGNITUDE_AREA
        relation = self._cache.relation("magnitude_area", name)
        validity = Validity(f"The relation {relation.name}", _magnitude_range(relation))
        self._cache.check_magnitudes([validity], low, high)

    def _displacements(self, role: str, low: float, high: float) -> Varied[BranchModel]:
        keys = {key: None for info in ROLES[role].values() for key in keys_read(role, info)}
        nodes = self._model(
            [*keys, SCALING_SAMPLES, *([POSTERIOR_SAMPLES] if role == "principal" else [])]
        )
        by_dip = "vertical_to_net" in nodes and "dip" in nodes["vertical_to_net"].values
        if by_dip and "dip_deg" in self._nodes.parameters:
            nodes["dip_deg"] = self._nodes.parameters["dip_deg"]
        dips_deg = self._fault.section_dips_deg if by_dip else None
        needs_maximum = role == "distributed" and any(
            each.uses_maximum_magnitude for each in self._procedures
        )

        def build(fault: FaultValues, model: ModelValues) -> BranchModel:
            dip_deg = fault.dip_deg
            if math.isnan(dip_deg) and dips_deg is not None:
                dip_deg = float(dips_deg.mean())
            built = partial(
                self._cache.displacement,
                role,
                self._fault.style,
                dip_deg=None if math.isnan(dip_deg) or not by_dip else dip_deg,
                maximum_magnitude=self._own_distribution(fault, model).maximum
                if needs_maximum
                else 0,
            )
            try:
                return built(model)
            except InputError as error:
                if not self._by_band or self._by_band().share(role == "principal").any():
                    raise
                return self._stand_in(role, model, built, error)

        built = self._vary(nodes | (self._magnitude_nodes if needs_maximum else {}), build)
        for model in built.values:
            self._cache.check_magnitudes(model.validities, low, high)
        if dips_deg is None:
            return built.merged()
        merged = built.merged()
        return replace(merged, values=tuple(model.on_sections(dips_deg) for model in merged.values))

    def _stand_in(
        self,
        role: str,
        model: ModelValues,
        build: Callable[[ModelValues], BranchModel],
        error: InputError,
    ) -> BranchModel:
        """Published coefficients, for a model that only the uncertain trace calls for."""
        default = ROLES[role][DEFAULTS[self._fault.style][role]]
        scaling = PUBLISHED_COUNTERPARTS.get(str(default.default_scaling), default.default_scaling)
        try:
            built = build(replace(model, scaling=scaling, distributed_scaling=None))
        except InputError:
            built = build(ModelValues(scaling=scaling))
        using = f" with {scaling}" if built.info.scaling_kinds else ""
        self._cache.warn(
            f"A site near the trace also takes {role} displacement, for which {built.info.name}"
            f"{using} was used, since the study's own choice fails: {error}"
        )
        return built

    def _check_distributed(
        self,
        models: Sequence[BranchModel],
        distributions: Sequence[Distribution],
        exposures: Sequence[Exposure],
    ) -> None:
        listed = {m for d in distributions if isinstance(d, Listed) for m in d.values}
        if self._fault.source_model:
            # Its magnitudes are not the user's to move.
            listed = set()
        offsets = [e.offsets(e.placement.principal_share < 1) for e in exposures]
        for built in models:
            assert isinstance(built.model, DistributedModel)
            for sites in offsets:
                if len(sites.distance_m):
                    self._cache.check_offsets(built, sites)
            if default_m := built.model.default_footprint_m():
                self._cache.default_footprints[self._fault.name] = built.info, default_m
            for edge in built.model.magnitude_breaks():
                if any(abs(magnitude - edge) < _NEAR_MAGNITUDE + 1e-9 for magnitude in listed):
                    self._cache.warn(
                        f"Distributed hazard by {built.info.name} jumps at magnitude {edge:g}, "
                        f"which belongs to the bin above, and a listed magnitude is within "
                        f"{_NEAR_MAGNITUDE:g} of that. Try one on the other side too."
                    )

    def _surface_ruptures(
        self, vs30_m_s: Floats, low: float, high: float
    ) -> Varied[SurfaceRupture]:
        nodes, fault = self._model(["surface_rupture"]), self._fault
        names = nodes["surface_rupture"].values if nodes else ()
        if any(isinstance(self._cache.lookup.surface_rupture(n), FromGeometry) for n in names):
            parameters = self._nodes.parameters
            nodes |= {key: parameters[key] for key in _SIZE_KEYS[1:] if key in parameters}

        def build(size: FaultValues, model: ModelValues) -> SurfaceRupture:
            chosen = self._surface_rupture(model.surface_rupture, vs30_m_s, low, high)
            if not isinstance(chosen, FromGeometry):
                return chosen
            if math.isnan(size.dip_deg) and (dips_deg := fault.section_dips_deg) is not None:
                size = replace(size, dip_deg=float(dips_deg.mean()))
            return chosen.on_fault(fault.style, size.dip_deg, size.vertical_depth_km)

        return self._vary(nodes, build)

    def _surface_rupture(
        self, name: str | float | None, vs30_m_s: Floats, low: float, high: float
    ) -> SurfaceRupture:
        cache, style = self._cache, self._fault.style
        model = cache.surface_rupture(style, name)
        used = [model]
        if model.uses_vs30 and np.isnan(vs30_m_s).any():
            if name is not None:
                others = [other for other, m in SURFACE_RUPTURE.items() if not m.uses_vs30]
                raise InputError(
                    f"model.surface_rupture = {name!r} depends on the ground, and a site has no "
                    f"vs30_m_s. Give every site one, or choose one of {', '.join(others)}."
                )
            used.append(cache.surface_rupture(style, _WITHOUT_VS30))
            magnitudes = np.linspace(*used[-1].magnitude_range or (low, high))
            ratio = (model.probability(magnitudes, STIFF) / used[-1].probability(magnitudes)).max()
            cache.warn(
                f"Sites without vs30_m_s take the surface-rupture probability of {_WITHOUT_VS30}, "
                f"since {model.name} depends on the ground. On stiff ground that probability "
                f"can be {ratio:.2g} times as high: give vs30_m_s."
            )
            model = replace(model, any_ground=used[-1].any_ground)
        if model.uses_vs30 and (np.abs(vs30_m_s - STIFF_ABOVE_M_S) <= _NEAR_VS30_M_S).any():
            cache.warn(
                f"{model.name} jumps at a Vs30 of {STIFF_ABOVE_M_S:g} m/s, which itself counts as "
                f"soft, and a site is within {_NEAR_VS30_M_S} m/s of that. Try both sides."
            )
        cache.check_magnitudes(
            (Validity(f"The surface-rupture model {m.name}", m.magnitude_range) for m in used),
            low,
            high,
        )
        return model

    def _floating(self, low: float, high: float) -> Varied[Floating]:
        fault, parameters = self._fault, self._nodes.parameters
        if not fault.floating:
            length = {"length_km": parameters["length_km"]}
            return self._vary(length, lambda size, _: Floating(size.length_km))
        if not fault.has_width:
            raise InputError(
                f"Fault {fault.name!r} needs width_km, to size its floating ruptures; or "
                "floating = false, if each one spans the whole fault."
            )

        def build(size: FaultValues, model: ModelValues) -> Floating:
            name, quantile = model.magnitude_area, model.area_quantile
            relation = self._cache.magnitude_area(
                fault.style, name, "area of floating ruptures", "a-m", quantile
            )
            self._check_area_relation(model, low, high)
            return Floating(
                size.length_km, size.down_dip_width_km, relation, fault.aspect_ratio, _uneven(fault)
            )

        keys = _SIZE_KEYS if fault.depth_km else _SIZE_KEYS[:2]
        size = {key: parameters[key] for key in keys if key in parameters}
        return self._vary(size | self._model(_AREA_KEYS), build)


def _uneven(fault: Fault) -> Floats | None:
    """A joined fault's sections as `Floating` takes them, if their slip rates or widths differ."""
    sections = fault.trace.sections if fault.trace else ()
    per_km = np.array([section.moment_share / section.trace.length_km for section in sections])
    if not sections or np.ptp(per_km) < 1e-6 * per_km.max():
        return None
    return np.array([(each.start_km, each.end_km, each.moment_share) for each in sections])


def _magnitude_range(relation: Relation) -> tuple[float, float] | None:
    """The magnitudes of the data behind an M-A or A-M relation."""
    if relation.valid_range is None or relation.kind == "a-m":
        return relation.valid_range
    low, high = relation.median(relation.valid_range).tolist()
    return low, high
