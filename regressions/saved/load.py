"""Find a relation or a distribution by name, saved or published; never a stale one unasked."""

import json
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace

import pandas as pd
from sqlmodel import col, select

from rupturedb.catalog.common.errors import InputError, first_few, plain_word, unknown_name
from rupturedb.catalog.store.database import Catalog, reading
from rupturedb.catalog.store.typed import fetch
from rupturedb.catalog.tables.fits import FitResult, SavedFit
from rupturedb.regressions.distributions.fit import (
    DISTRIBUTIONS,
    DistributionFit,
    Model,
    curves_of,
    distribution_for,
)
from rupturedb.regressions.relations.published import published_relations, relation_cautions
from rupturedb.regressions.relations.relation import RELATION_KINDS, Relation, mixture_warnings
from rupturedb.regressions.saved.kinds import fit_kind
from rupturedb.regressions.saved.results import (
    SavedResult,
    distribution_of,
    fit_of,
    headline,
    headline_frame,
    stored_result,
    surface_rupture_of,
)
from rupturedb.regressions.saved.staleness import FitState, fit_states
from rupturedb.regressions.scaling.fit import HEADLINE, Fit
from rupturedb.regressions.scaling.recipe import Recipe
from rupturedb.regressions.surface_rupture import SURFACE_RUPTURE_KIND, SurfaceRuptureFit

GET_A_CATALOG = "Create one with `rupturedb init`, or name yours with --db."


def saved_names(catalog: Catalog, kind: str | None = None) -> list[str]:
    """The names of the saved fits, or of those of one kind."""
    with reading(catalog) as connection:
        rows = fetch(connection, select(SavedFit).order_by(SavedFit.name))
    return [row.name for row in rows if kind in (None, row.kind)]


def saved_recipes(catalog: Catalog) -> dict[str, Recipe]:
    """The recipe of each saved scaling relation, without looking at any record."""
    query = select(SavedFit).where(SavedFit.kind == "scaling").order_by(SavedFit.name)
    recipes = {}
    with reading(catalog) as connection:
        for row in fetch(connection, query):
            # `list_fits` explains one that this version cannot read.
            with suppress(InputError):
                recipes[row.name] = Recipe.from_dict(json.loads(row.recipe))
    return recipes


def load_result(
    catalog: Catalog,
    name: str,
    *,
    kind: str | None = None,
    allow_stale: bool = False,
    result_id: int | None = None,
) -> SavedResult:
    """The current result of a saved fit of any kind, or the one numbered `result_id`.

    A stale result is an error unless it is allowed or asked for by number. A recipe that has
    no result yet is fitted in memory.
    """
    if result_id is not None:
        saved = _earlier(catalog, name, result_id)
        _check_kind(name, saved.kind, kind)
        return saved
    (state,) = fit_states(catalog, [name])
    _check_kind(name, state.kind, kind)
    return _current(state, allow_stale)


def _check_kind(name: str, actual: str, wanted: str | None) -> None:
    if wanted not in (None, actual):
        raise InputError(f"{name} is a {actual} fit, but a {wanted} fit is needed here.")


def _current(state: FitState, allow_stale: bool) -> SavedResult:
    if state.last is None:
        try:
            return state.compute()
        except InputError as error:
            raise InputError(f"The saved fit {state.name} cannot be fitted. {error}") from error
    if state.fresh:
        # The same values, with today's ids, names and omissions.
        return stored_result(state.last, state.inputs)
    if allow_stale:
        return stored_result(state.last, stale=True)
    raise InputError(
        f"The saved fit {state.name} is stale: {state.cause().rstrip('.')}. "
        "Run `rupturedb refit`, or accept its last result with --allow-stale."
    )


def _earlier(catalog: Catalog, name: str, result_id: int) -> SavedResult:
    numbers = fit_history(catalog, name)["result"].tolist()
    if result_id not in numbers:
        known = ", ".join(map(str, numbers)) or "none"
        raise InputError(f"{name} has no result {result_id}. Its results: {known}.")
    with reading(catalog) as connection:
        (row,) = fetch(connection, select(FitResult).where(FitResult.id == result_id))
    states = fit_states(catalog, [name]) if name in saved_names(catalog) else []
    current = any(
        state.inputs is not None
        and (state.recipe, state.inputs.fingerprint) == (json.loads(row.recipe), row.fingerprint)
        for state in states
    )
    return stored_result(row, stale=not current)


def load_fit(
    catalog: Catalog, name: str, *, allow_stale: bool = False, result_id: int | None = None
) -> Fit:
    """A saved scaling relation as a whole `Fit`. A stale one is an error unless it is allowed.

    Args:
        catalog: the catalog to read.
        name: that it was saved under.
        allow_stale: accept the last result of a stale fit.
        result_id: an earlier result, by its number in `fit_history`.

    >>> from rupturedb.catalog import create_catalog
    >>> load_fit(create_catalog(), "md-m-complete").equation
    'log MD = -2.494 + 0.4148 M'
    """
    return fit_of(
        load_result(catalog, name, kind="scaling", allow_stale=allow_stale, result_id=result_id)
    )


def fit_history(catalog: Catalog, name: str) -> pd.DataFrame:
    """Every result that was saved under `name`, oldest first, even if the fit was dropped.

    Args:
        catalog: the catalog to read.
        name: of a saved fit of any kind.

    >>> from rupturedb.catalog import create_catalog
    >>> from rupturedb.regressions import refit
    >>> catalog = create_catalog()
    >>> _ = refit(catalog, ["ad-m-all"], everything=True)
    >>> fit_history(catalog, "ad-m-all")["n"].tolist()[-1]
    32
    """
    stored = ["made_at", "change_id", "fingerprint", "package_version"]
    with reading(catalog) as connection:
        query = select(FitResult).where(FitResult.fit_name == name).order_by(col(FitResult.id))
        results = fetch(connection, query)
    if not results and name not in saved_names(catalog):
        raise unknown_name("saved fit", name, saved_names(catalog))
    rows = [
        each.model_dump(include=set(stored))
        | headline(json.loads(each.result))
        | {"result": each.id, "recipe": fit_kind(each.kind).describe(json.loads(each.recipe))}
        for each in results
    ]
    return headline_frame(rows, ["result", *HEADLINE, *stored, "recipe"])


class UnknownFit(InputError):
    """A name is neither published nor saved."""


def catalog_with(
    catalog: Catalog | None, name: str, kind: str, published: Iterable[str]
) -> Catalog:
    """The catalog, if it has a saved fit of this name; else an error that offers the others."""
    if catalog is None:
        raise UnknownFit(
            f"There is no catalog in which to find the saved fit {name!r}. {GET_A_CATALOG} "
            f"If it is a published one, which needs none: {unknown_name('name', name, published)}"
        )
    if name not in saved_names(catalog):
        known = [*saved_names(catalog, kind), *published]
        raise UnknownFit(
            str(unknown_name("relation" if kind == "scaling" else "name", name, known))
        )
    return catalog


def find_fit_or_relation(
    catalog: Catalog | None,
    name: str,
    *,
    allow_stale: bool = False,
    offered_kinds: Collection[str] = RELATION_KINDS,
    supplied: Collection[str] | None = (),
) -> Fit | Relation:
    """The published relation called `name`, in any case and with _ for -; else the saved fit.

    `NAME:PART` is one group of a fit, or the `complete` or `incomplete` line of a mixture. A fit
    that `needs` a column which is not among those `supplied` is refused; None supplies any.
    """
    published = published_relations()
    if plain_word(name) in published:
        return published[plain_word(name)]
    offered = [other for other, relation in published.items() if relation.kind in offered_kinds]
    saved_name, *parts = name.split(":", 1)
    try:
        catalog = catalog_with(catalog, saved_name, "scaling", offered)
    except UnknownFit as error:
        if name not in RELATION_KINDS:
            raise
        advice = f"{name} is a kind of relation: name a saved fit or a published one."
        raise UnknownFit(f"{advice} {error}") from None
    fit = load_fit(catalog, saved_name, allow_stale=allow_stale)
    if parts:
        # Under the name that was asked for, by which callers keep it.
        fit = _part(fit, parts[0])
        fit = replace(fit, relation=replace(fit.relation, name=name))
    if supplied is not None:
        _check_supplied(fit.relation, supplied)
        fit = replace(fit, warnings=(*fit.warnings, *mixture_warnings(fit.relation)))
    return fit


def _part(fit: Fit, path: str) -> Fit:
    """A group's own name may hold a colon; otherwise `GROUP:LINE` is a line of its mixture."""
    group, colon, line = path.rpartition(":")
    if colon and fit.recipe.is_mixture and fit.groups and path not in fit.groups:
        return fit.part(group).part(line)
    return fit.part(path)


def _check_supplied(relation: Relation, supplied: Collection[str]) -> None:
    if relation.by and relation.by not in supplied:
        names = first_few([f"{relation.name}:{group}" for group in relation.groups], 5)
        raise InputError(
            f"{relation.name} has a line for each {relation.by}. Name the one to use: {names}."
        )
    if missing := [column for column in relation.needs if column not in supplied]:
        raise InputError(
            f"{relation.name} has a term in {' and '.join(missing)}, which cannot be supplied "
            "here. Name a fit without --term; --where or --by can narrow its earthquakes."
        )


def relation_of(found: Fit | Relation) -> Relation:
    """The relation of a fit, or the relation itself."""
    return found.relation if isinstance(found, Fit) else found


def cautions_of(found: Fit | Relation) -> list[str]:
    """The warnings that go with using a fit or a published relation."""
    return list(found.warnings if isinstance(found, Fit) else relation_cautions(found))


def find_relation(
    catalog: Catalog | None, name: str, *, kind: str | None = None, allow_stale: bool = False
) -> Relation:
    """The published relation or the saved fit called `name`.

    One with terms or groups gives a median only through its `at`.

    Args:
        catalog: where saved fits are; a published relation needs none.
        name: of either; `NAME:PART` is one group of a fit, or one line of a mixture.
        kind: such as `m-a`; a relation of another kind is an error.
        allow_stale: accept the last result of a stale fit. Its `stale` is then true.

    >>> find_relation(None, "wyss1979", kind="m-a").coefficients
    (4.15, 1.0)
    """
    relation = relation_of(
        find_fit_or_relation(catalog, name, allow_stale=allow_stale, supplied=None)
    )
    if kind is not None and relation.kind != kind:
        raise wrong_kind(relation, kind)
    return relation


def wrong_kind(relation: Relation, kind: str) -> InputError:
    """The error for a relation that was asked to do the work of another kind."""
    message = (
        f"{relation.name} predicts {relation.response.symbol} from {relation.predictor.symbol}, "
        f"but a relation of kind {kind} is needed."
    )
    if kind.split("-") == relation.kind.split("-")[::-1]:
        message += " A regression is never inverted, because the inverse is biased."
    if kind in RELATION_KINDS:
        message += f" Fit one with `rupturedb fit {kind} --save NAME`."
    return InputError(message)


def load_curves(
    catalog: Catalog, name: str, model: type[Model], *, allow_stale: bool = False
) -> Model:
    """A saved distribution as curves of the class `model`."""
    kind = distribution_for(model).name
    return curves_of(
        load_distribution(catalog, name, kind=kind, allow_stale=allow_stale), model, name
    )


def load_distribution(
    catalog: Catalog, name: str, *, kind: str | None = None, allow_stale: bool = False
) -> DistributionFit:
    """A saved distribution. A stale one is an error unless it is allowed.

    Args:
        catalog: the catalog to read.
        name: that it was saved under.
        kind: as for `fit_distribution`; a fit of another kind is an error.
        allow_stale: accept the last result of a stale fit.
    """
    saved = load_result(catalog, name, kind=kind, allow_stale=allow_stale)
    if saved.kind not in DISTRIBUTIONS:
        raise InputError(f"{name} is a {saved.kind} fit, not a distribution of displacement.")
    return distribution_of(saved)


def load_surface_rupture(
    catalog: Catalog, name: str, *, allow_stale: bool = False
) -> SurfaceRuptureFit:
    """The saved fit called `name`. A stale one is an error, or if allowed a warning."""
    return surface_rupture_of(
        load_result(catalog, name, kind=SURFACE_RUPTURE_KIND, allow_stale=allow_stale)
    )
