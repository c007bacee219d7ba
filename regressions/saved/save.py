"""Save a recipe under a name, or drop one. Both are changes, so both can be undone."""

import json
import re
from dataclasses import replace as with_fields

from sqlmodel import select

from rupturedb.catalog.common.errors import InputError, plain_word, unknown_name
from rupturedb.catalog.store.changes import changing, last_change_id
from rupturedb.catalog.store.completeness import current_screen
from rupturedb.catalog.store.database import Catalog, reading, writing
from rupturedb.catalog.store.typed import fetch
from rupturedb.catalog.tables.fits import SavedFit
from rupturedb.regressions.distributions.fit import DistributionFit
from rupturedb.regressions.saved.kinds import fit_kind
from rupturedb.regressions.saved.load import load_surface_rupture
from rupturedb.regressions.saved.results import (
    SavedResult,
    compute_result,
    distribution_of,
    fit_of,
    recipe_text,
    store_result,
)
from rupturedb.regressions.saved.staleness import fit_states
from rupturedb.regressions.scaling.fit import Fit
from rupturedb.regressions.scaling.inputs import Json
from rupturedb.regressions.scaling.recipe import Recipe
from rupturedb.regressions.surface_rupture import (
    SURFACE_RUPTURE_KIND,
    SurfaceRuptureFit,
    surface_rupture_from_result,
)

# Those of the hazard package, and any that it may gain.
_PUBLISHED_LOGISTIC = re.compile(r"[a-z]+(19|20)\d\d(-.*)?|always")


def save_fit(
    catalog: Catalog, name: str, fit: Fit, *, replace: bool = False, reason: str | None = None
) -> Fit:
    """Save the recipe of `fit` with its result on the catalog as it is now, and return that.

    The component of displacement is saved too, so that new records cannot change it.

    Args:
        catalog: the catalog to change.
        name: up to 80 letters, digits, hyphens, dots and underscores.
        fit: from `fit_relation`.
        replace: take the name from another recipe, whose results are kept.
        reason: why, for the history.

    >>> from rupturedb.catalog import create_catalog
    >>> from rupturedb.regressions import fit_relation
    >>> catalog = create_catalog()
    >>> save_fit(catalog, "mine", fit_relation(catalog, "ad-l")).name
    'mine'
    """
    if fit.is_part:
        raise InputError(
            f"{fit.name} is one part of a fit. Save the whole fit, and name this as NAME:PART."
        )
    recipe = settled_recipe(fit).as_dict()
    return fit_of(save_recipe(catalog, name, "scaling", recipe, replace=replace, reason=reason))


def settled_recipe(fit: Fit) -> Recipe:
    """Its recipe with the component that it took, which other records could otherwise change."""
    if fit.recipe.component is None and fit.relation.component not in (None, "unspecified"):
        return with_fields(fit.recipe, component=fit.relation.component)
    return fit.recipe


def save_recipe(
    catalog: Catalog,
    name: str,
    kind: str,
    recipe: Json,
    *,
    replace: bool = False,
    reason: str | None = None,
) -> SavedResult:
    """Fit a recipe of any kind and save it. Another recipe of that name needs `replace`."""
    _check_name(name, kind)
    text = recipe_text(recipe)
    recipe = json.loads(text)
    with reading(catalog) as connection, current_screen(connection):
        inputs = fit_kind(kind).gather(connection, recipe)
        change_id = last_change_id(connection)
    saved = compute_result(name, kind, recipe, inputs, change_id)
    with changing(catalog, "fit", reason or f"save the fit {name}") as change:
        existing = fetch(change.connection, select(SavedFit).where(SavedFit.name == name))
        if not existing:
            change.insert("fit", [{"name": name, "kind": kind, "recipe": text}])
        elif (existing[0].kind, json.loads(existing[0].recipe)) != (kind, recipe):
            restated = {**fit_kind(kind).later_options, **json.loads(existing[0].recipe)}
            if not replace and (existing[0].kind, restated) != (kind, recipe):
                raise InputError(
                    f"{name} is already saved with another recipe. Choose another name, or add "
                    "--replace; its earlier results are kept."
                )
            change.update("fit", existing[0].stored_id, {"kind": kind, "recipe": text})
        change.summary = f"{'replaced' if existing else 'saved'} the fit {name}"
        store_result(change.connection, saved)
    # A change that alters no recipe is rolled back, and its result with it.
    if not change.counts and not fit_states(catalog, [name])[0].fresh:
        with writing(catalog) as connection:
            store_result(connection, saved)
    return saved


def _check_name(name: str, kind: str) -> None:
    from rupturedb.regressions.relations.published import published_relations

    if not re.fullmatch(r"\w[\w.-]{0,79}", name):
        raise InputError(
            f"{name!r} cannot name a fit. Use up to 80 letters, digits, hyphens, dots and "
            "underscores, as in ad-m-iran."
        )
    # A study takes a published model first, in any letter case and with _ for -.
    plain = plain_word(name)
    published = published_relations()
    taken = {*published, *(other.split("-")[0] for other in published)}
    if plain in taken or (kind == SURFACE_RUPTURE_KIND and _PUBLISHED_LOGISTIC.fullmatch(plain)):
        raise InputError(
            f"{name} is kept for a published relation or model. Choose another name, as my-{name}."
        )


def drop_fit(catalog: Catalog, name: str, *, reason: str) -> None:
    """Remove a saved recipe. Its results stay in its history, and `undo` brings it back.

    Args:
        catalog: the catalog to change.
        name: of the saved fit.
        reason: why, for the history.

    >>> from rupturedb.catalog import create_catalog
    >>> from rupturedb.regressions import list_fits
    >>> catalog = create_catalog()
    >>> drop_fit(catalog, "m-a-all", reason="not needed")
    >>> "m-a-all" in list_fits(catalog)["name"].tolist()
    False
    """
    with changing(catalog, "drop-fit", reason) as change:
        ids = {row.name: row.stored_id for row in fetch(change.connection, select(SavedFit))}
        if name not in ids:
            raise unknown_name("saved fit", name, ids)
        change.delete("fit", [ids[name]])
        change.summary = f"dropped the fit {name}"


def save_distribution(
    catalog: Catalog, name: str, fit: DistributionFit, *, replace: bool = False
) -> DistributionFit:
    """Save the recipe of `fit` under a name that a study can use, and return its result.

    Args:
        catalog: the catalog to change.
        name: as for `save_fit`.
        fit: from `fit_distribution`.
        replace: take the name from another recipe, whose results are kept.
    """
    return distribution_of(save_recipe(catalog, name, fit.kind, fit.recipe, replace=replace))


def fit_surface_rupture(
    catalog: Catalog,
    *,
    where: str | None = None,
    by_vs30: bool = False,
    save: str | None = None,
    replace: bool = False,
) -> SurfaceRuptureFit:
    """Regress the column `surface_rupture` on Mw, with one record for each earthquake.

    P(surface rupture) = 1 / (1 + exp(-(intercept + slope M))), by maximum likelihood.

    Args:
        catalog: the catalog to read.
        where: an SQL condition on the view `records`.
        by_vs30: fit stiff ground (`vs30_m_s` above 600) and soft ground apart.
        save: a name to keep it under, which a study can give as its `surface_rupture`.
        replace: take the name from another recipe, whose results are kept.
    """
    check_saving(save, replace)
    recipe = {"where": where, "by_vs30": by_vs30}
    if save is not None:
        save_recipe(catalog, save, SURFACE_RUPTURE_KIND, recipe, replace=replace)
        return load_surface_rupture(catalog, save)
    kind = fit_kind(SURFACE_RUPTURE_KIND)
    with reading(catalog) as connection:
        inputs = kind.gather(connection, recipe)
    return surface_rupture_from_result(inputs, kind.compute(inputs, recipe))


def check_saving(name: str | None, replace: bool) -> None:
    """Refuse `replace` without a name, before anything is fitted."""
    if replace and name is None:
        raise InputError("--replace applies only with --save NAME.")
