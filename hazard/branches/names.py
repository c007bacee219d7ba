"""Find what a study names: published coefficients, or saved fits in the catalog."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from rupturedb.catalog.common.errors import InputError, plain_word
from rupturedb.hazard.models.surface_rupture import SURFACE_RUPTURE, SurfaceRupture, constant_chance
from rupturedb.hazard.study.values import CATALOG_WEIGHTS
from rupturedb.regressions.distributions.curves import FittedModel
from rupturedb.regressions.distributions.fit import distribution_for
from rupturedb.regressions.relations.published import published_cautions, published_relations
from rupturedb.regressions.relations.relation import Relation
from rupturedb.regressions.saved.load import (
    GET_A_CATALOG,
    UnknownFit,
    catalog_with,
    find_fit_or_relation,
    load_curves,
    load_surface_rupture,
    saved_names,
)
from rupturedb.regressions.scaling.fit import Fit
from rupturedb.regressions.surface_rupture import SURFACE_RUPTURE_KIND

if TYPE_CHECKING:
    from rupturedb.catalog.store.database import Catalog

_STALE = "it is stale, so the result does not reflect the catalog. Run `rupturedb refit`."


@contextmanager
def _named_by(key: str) -> Iterator[None]:
    try:
        yield
    except UnknownFit as error:
        raise InputError(f"model.{key}: {error}") from None


@dataclass(eq=False)
class Lookup:
    """Loads each name once. Without a catalog, only published names are known."""

    catalog: Catalog | None
    allow_stale: bool = False
    # About the things loaded, by name.
    warnings: dict[str, tuple[str, ...]] = field(default_factory=dict)
    _relations: dict[str, Relation] = field(default_factory=dict)
    _fits: dict[tuple[type, str], FittedModel] = field(default_factory=dict)
    _logistics: dict[str, SurfaceRupture] = field(default_factory=dict)

    def relation(self, key: str, name: str) -> Relation:
        """A published relation or a saved scaling fit, named by `key` of `[model]`."""
        if name not in self._relations:
            kinds = ("m-a", "a-m") if key == "magnitude_area" else ("ad-m", "md-m")
            with _named_by(key):
                found = find_fit_or_relation(
                    self.catalog, name, allow_stale=self.allow_stale, offered_kinds=kinds
                )
            if isinstance(found, Fit):
                stale = [_STALE] if found.relation.stale else []
                self._note(name, (*stale, *found.warnings))
                found = found.relation
            else:
                self.warnings[found.name] = published_cautions(found.name)
            self._relations[name] = found
        return self._relations[name]

    def has_relation(self, name: str, kind: str) -> bool:
        """Whether a published relation or a saved fit of this kind has this name."""
        saved = saved_names(self.catalog, "scaling") if self.catalog else []
        known = name in published_relations() or name in saved
        return known and self.relation("scaling", name).kind == kind

    def surface_rupture(self, name: str | float) -> SurfaceRupture:
        """A constant, a published model or a saved logistic."""
        if not isinstance(name, str):
            return constant_chance(name)
        if plain_word(name) in SURFACE_RUPTURE:
            return SURFACE_RUPTURE[plain_word(name)]
        if name not in self._logistics:
            with _named_by("surface_rupture"):
                catalog = catalog_with(self.catalog, name, SURFACE_RUPTURE_KIND, SURFACE_RUPTURE)
            fit = load_surface_rupture(catalog, name, allow_stale=self.allow_stale)
            self._note(name, fit.warnings)
            curves = {curve.ground: (curve.intercept, curve.slope) for curve in fit.curves}
            self._logistics[name] = SurfaceRupture(
                name,
                fit.provenance,
                styles=fit.styles,
                any_ground=curves.get("all"),
                soft=curves.get("soft"),
                stiff=curves.get("stiff"),
                magnitude_range=(
                    max(curve.magnitude_min for curve in fit.curves),
                    min(curve.magnitude_max for curve in fit.curves),
                ),
            )
        return self._logistics[name]

    def fitted(self, key: str, name: str, wanted: type, published: list[str]) -> FittedModel:
        """A distribution refitted from measurements."""
        if (wanted, name) not in self._fits:
            with _named_by(key):
                catalog = catalog_with(self.catalog, name, distribution_for(wanted).name, published)
            self._fits[wanted, name] = load_curves(
                catalog, name, wanted, allow_stale=self.allow_stale
            )
            self._note(name, self._fits[wanted, name].warnings)
        return self._fits[wanted, name]

    def lines(self, key: str, name: str) -> dict[str, float]:
        """The two lines of a mixture by name, with their shares; for any other, itself with 1."""
        lines = {} if name in published_relations() else self.relation(key, name).lines
        return {f"{name}:{line}": each.share or 0.0 for line, each in lines.items()} or {name: 1.0}

    def completeness_shares(self, key: str) -> dict[str, float]:
        """The shares of the catalog's reverse ruptures that are complete and incomplete."""
        if self.catalog is None:
            raise InputError(f"{key}: weights in words need a catalog. {GET_A_CATALOG}")
        from rupturedb.regressions.papers.moss2022 import completeness_weights

        numbers = completeness_weights(self.catalog).numbers
        return {flag: float(numbers[f"weight_{flag}"]) for flag in CATALOG_WEIGHTS}

    def _note(self, name: str, warnings: tuple[str, ...]) -> None:
        self.warnings[name] = tuple(f"Fit {name}: {warning}" for warning in warnings)
