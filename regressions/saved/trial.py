"""Leave earthquakes out of a fit on trial, and see what that moves."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import pandas as pd

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.curation.search import build_where
from rupturedb.catalog.store.database import Catalog
from rupturedb.regressions.saved.effects import MovedFit
from rupturedb.regressions.saved.save import settled_recipe
from rupturedb.regressions.saved.shifts import compare_fits
from rupturedb.regressions.scaling.fit import Fit
from rupturedb.regressions.scaling.fit_relation import fit_recipe


@dataclass(frozen=True, eq=False)
class Trial:
    """A fit without some earthquakes. Its recipe leaves them out, so it can be saved."""

    fit: Fit
    # The fit with them, and its points that are theirs.
    whole: Fit
    points: pd.DataFrame
    # The line through all the points, and then each group's.
    moved: tuple[MovedFit, ...]


def leave_out(catalog: Catalog, fit: Fit, events: Collection[str]) -> Trial:
    """Fit again without some earthquakes, by the same method and for the same component.

    Only the query changes: the earthquakes stay in the catalog, and in its completeness screen.

    Args:
        catalog: the catalog that `fit` is of, which is only read.
        fit: from `fit_relation` or `load_fit`.
        events: the keys of earthquakes among its points.

    >>> from rupturedb.catalog import create_catalog
    >>> from rupturedb.regressions import fit_relation
    >>> catalog = create_catalog()
    >>> trial = leave_out(catalog, fit_relation(catalog, "md-m"), ["1999-chi-chi"])
    >>> trial.fit.recipe.where, trial.moved[0].before.n, trial.moved[0].after.n
    ("NOT event = '1999-chi-chi'", 60, 59)
    """
    keys = [events] if isinstance(events, str) else list(events)
    if fit.is_part:
        raise InputError(f"{fit.name} is one part of a fit. Leave earthquakes out of the whole.")
    if not keys:
        raise InputError("No earthquake is named to be left out.")
    if absent := sorted(set(keys) - set(fit.points["event"])):
        raise InputError(f"{absent[0]} is not the key of an earthquake in this fit.")
    recipe = settled_recipe(fit)
    theirs = f"NOT {build_where(choices={'event': keys})}"
    # A comment at the query's end must not swallow the rest.
    own = recipe.where and f"({recipe.where}{chr(10) if '--' in recipe.where else ''})"
    without = fit_recipe(catalog, replace(recipe, where=f"{own} AND {theirs}" if own else theirs))
    points = fit.points[fit.points["event"].isin(keys)]
    return Trial(without, fit, points, compare_fits(fit, without))
