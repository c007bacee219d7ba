"""The relations, the ratio D/AD and the correlation that an earthquake's evidence is read by."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rupturedb.catalog.common.errors import InputError, plain_word
from rupturedb.catalog.store.database import Catalog
from rupturedb.hazard.models import moss2022, takao2013, youngs2003
from rupturedb.hazard.models.convolution import GammaRatio
from rupturedb.regressions.distributions.curves import RatioModel
from rupturedb.regressions.distributions.fit import distribution_for
from rupturedb.regressions.estimators.problem import NO_SCATTER
from rupturedb.regressions.relations.published import published_relations
from rupturedb.regressions.relations.relation import Relation
from rupturedb.regressions.saved.load import (
    catalog_with,
    cautions_of,
    find_fit_or_relation,
    load_curves,
    relation_of,
)
from rupturedb.regressions.scaling.fit_relation import select_points
from rupturedb.regressions.scaling.recipe import Recipe

_KINDS = ("ad-m", "md-m", "l-m")
_MOSS = moss2022.ALONG_STRIKE["ad"]
_RATIOS = {
    "moss2022": GammaRatio(_MOSS.shape, _MOSS.scale),
    "takao2013": takao2013.OVER_AD,
    "youngs2003": youngs2003.OVER_AD,
}
# Each was made for that style. Youngs's is the widest, and so serves where the style is not known.
_RATIO_OF_STYLE = {"reverse": "moss2022", "strike-slip": "takao2013"}
_FEWEST_FOR_CORRELATION = 15
_MOST_CORRELATION = 0.9


class Model:
    """The user's choices, and the default for each that is left open."""

    def __init__(
        self,
        catalog: Catalog | None,
        relations: Sequence[str],
        ratio: str | None,
        correlation: float | None,
        allow_stale: bool,
    ) -> None:
        if correlation is not None and not abs(correlation) <= _MOST_CORRELATION:
            raise InputError(
                f"--correlation is {correlation:g}; it must be from {-_MOST_CORRELATION:g} to "
                f"{_MOST_CORRELATION:g}."
            )
        self._catalog, self._correlation = catalog, correlation
        self._correlations: dict[Recipe, tuple[float, str]] = {}
        self.named: dict[str, Relation] = {}
        # By the name of a relation or of a ratio.
        self.cautions: dict[str, list[str]] = {}
        for name in relations:
            found = find_fit_or_relation(
                catalog, name, allow_stale=allow_stale, offered_kinds=_KINDS, supplied=None
            )
            relation = _usable(relation_of(found))
            if self.named.setdefault(relation.kind, relation) is not relation:
                raise InputError(f"--relation names two of kind {relation.kind}. Keep one.")
            self.cautions[relation.name] = cautions_of(found)
        self._ratios, self._ratio = dict(_RATIOS), ratio
        if ratio and plain_word(ratio) in _RATIOS:
            self._ratio = plain_word(ratio)
        elif ratio:
            saved = catalog_with(catalog, ratio, distribution_for(RatioModel).name, _RATIOS)
            curves = load_curves(saved, ratio, RatioModel, allow_stale=allow_stale)
            line = curves.along_strike["ad"]
            self._ratios[ratio] = GammaRatio(line.shape, line.scale)
            self.cautions[ratio] = list(curves.warnings)

    def relation(self, kind: str, style: str | None) -> Relation:
        """The one that was named, else Wells and Coppersmith's for the style."""
        if kind in self.named:
            return self.named[kind]
        sense, published = (style or "all").removesuffix("-oblique"), published_relations()
        # Its authors found their regressions of reverse displacement not significant.
        if sense == "reverse" and kind != "l-m":
            sense = "all"
        return published[f"wells1994-{kind}-{sense}"]

    def ratio(self, style: str | None) -> tuple[str, GammaRatio]:
        """The one that was named, else that of the style."""
        sense = (style or "").removesuffix("-oblique")
        name = self._ratio or _RATIO_OF_STYLE.get(sense, "youngs2003")
        return name, self._ratios[name]

    def correlation(self, slip: Relation, length: Relation) -> tuple[float, str]:
        """Of log displacement and log length at one magnitude, and where it comes from."""
        if self._correlation is not None:
            return self._correlation, "as given"
        if self._catalog is None:
            return 0.0, "ignored, with no catalog to estimate it from"
        recipe = Recipe(
            slip.kind.replace("-m", "-l"),
            per_event="best",
            component=slip.component if slip.component != "unspecified" else None,
            length=length.length or "surface",
            terms=("magnitude",),
        )
        if recipe not in self._correlations:
            points = select_points(self._catalog, recipe).rows
            self._correlations[recipe] = partial_correlation(points)
        return self._correlations[recipe]


def _usable(relation: Relation) -> Relation:
    if relation.kind not in _KINDS:
        backwards = "-".join(reversed(relation.kind.split("-")))
        remedy = (
            f"Save one with `rupturedb fit {backwards} --save NAME`; `rupturedb predict` takes "
            "this one as it is."
            if backwards in _KINDS
            else "`rupturedb relations` lists the published ones."
        )
        raise InputError(
            f"{relation.name} is of kind {relation.kind}, but the likelihood of a magnitude needs "
            f"what a magnitude leaves on the ground: {', '.join(_KINDS)}. {remedy}"
        )
    if relation.terms:
        raise InputError(f"{relation.name} has terms. Name a fit that was made without --term.")
    if relation.groups:
        names = ", ".join(f"{relation.name}:{group}" for group in relation.groups)
        raise InputError(f"{relation.name} has a line for each {relation.by}. Name one: {names}.")
    if (relation.sigma or 0) < max(NO_SCATTER, 0.02):
        raise InputError(f"{relation.name} has next to no scatter. Name another relation.")
    return relation


def partial_correlation(points: pd.DataFrame) -> tuple[float, str]:
    """That of log x and log y about their own lines on magnitude, and where it comes from."""
    if len(points) >= _FEWEST_FOR_CORRELATION:
        sizes = np.log10(points[["x", "y"]].to_numpy(float))
        design = np.vander(points["magnitude"].to_numpy(float), 2)
        residuals = sizes - design @ np.linalg.lstsq(design, sizes)[0]
        if residuals.std(axis=0).min() > NO_SCATTER:
            value = np.clip(np.corrcoef(residuals.T)[0, 1], -_MOST_CORRELATION, _MOST_CORRELATION)
            return float(value), f"from {len(points)} earthquakes of the catalog"
    return 0.0, f"ignored, as {len(points)} earthquakes of the catalog are too few to estimate it"
