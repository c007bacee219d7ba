"""Judge a fit: influential earthquakes, patterns in residuals, and cross-validation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.output import notebook_html
from rupturedb.regressions.estimators import ols
from rupturedb.regressions.estimators.problem import NO_SCATTER, NORMAL_MAD, Problem
from rupturedb.regressions.estimators.registry import ESTIMATORS
from rupturedb.regressions.relations.relation import FORMS, equation_text
from rupturedb.regressions.scaling.coefficients import (
    as_relation,
    fit_coefficients,
    observations,
)
from rupturedb.regressions.scaling.columns import GROUP, TERM
from rupturedb.regressions.scaling.fit import Fit
from rupturedb.regressions.scaling.recipe import Recipe
from rupturedb.regressions.scaling.shapiro import shapiro_p
from rupturedb.regressions.scaling.solver import (
    Observations,
    as_coefficients,
    linear_problem,
    solve_many,
    weighted,
)

# Methods without a closed form refit without every event up to this many records; past it,
# only without the few events of largest Cook's distance.
_REFIT_ALL_RECORDS = 200
_REFITTED_EVENTS = 10
_MAGNITUDE_BIN = 0.5
# The Shapiro-Wilk p-value is not accurate past this.
_SHAPIRO_RECORDS = 5000


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """`influence` has a row for each earthquake, and `residual_groups` for each class of record.

    Leverage and Cook's distance are those of least squares. A `_shift` is how far a coefficient
    moves without the earthquake, by the fit's own method, and `shift_se` is the largest of
    these in standard errors. `bias_se` is a group's mean residual in standard errors.
    """

    influence: pd.DataFrame
    residual_groups: pd.DataFrame
    # 1.4826 times the median absolute residual: below sigma where there are outliers.
    robust_sigma: float
    # None with too few records, or no scatter.
    normality_test: str | None
    normality_p: float | None

    def __repr__(self) -> str:
        return f"Diagnostics(most influential: {', '.join(self.influence['event'][:3])})"

    def _repr_html_(self) -> str:
        return notebook_html(self.influence.head(10), self.residual_groups)


def diagnose(fit: Fit) -> Diagnostics:
    """Influence by earthquake, residuals by magnitude, region, style and source, and normality.

    Args:
        fit: the fit to judge. For a fit by groups this is the one line through them all; pass
            one of its `groups` for that group's own.

    >>> from rupturedb.catalog import create_catalog
    >>> from rupturedb.regressions import load_fit
    >>> len(diagnose(load_fit(create_catalog(), "ad-m-all")).influence)
    32
    """
    residuals = fit.measured["residual"].to_numpy(float)
    robust_sigma = float(np.median(np.abs(residuals)) / NORMAL_MAD)
    return Diagnostics(_influence(fit), _residual_groups(fit), robust_sigma, *_normality(residuals))


def _sum_by_event(data: Observations, values: Floats) -> Floats:
    sums = np.zeros((data.n_events, *values.shape[1:]))
    np.add.at(sums, data.events, values)
    return sums


def _least_squares_influence(problem: Problem, data: Observations) -> tuple[Floats, Floats, Floats]:
    """Each event's leverage and Cook's distance, and the solution without it."""
    problem = weighted(problem, data)
    terms = ols.normal_terms(problem)
    total = terms.sum(axis=0)
    gram, whole = total[:, :-1], ols.solve_normal(total[None])
    without = ols.solve_normal(total - _sum_by_event(data, terms))
    leverage = np.einsum("ij,jk,ik->i", problem.design, np.linalg.inv(gram), problem.design)
    n, free = problem.design.shape
    variance = np.sum(problem.residuals(whole) ** 2) / (n - free)
    distance = np.einsum("ij,jk,ik->i", without - whole, gram, without - whole)
    cooks = distance / (max(free, 1) * max(variance, NO_SCATTER**2))
    return _sum_by_event(data, leverage), cooks, without


def _refitted_shifts(fit: Fit, data: Observations, cooks: Floats) -> Floats:
    events = np.argsort(-np.nan_to_num(cooks, nan=np.inf))
    if fit.n > _REFIT_ALL_RECORDS:
        events = events[:_REFITTED_EVENTS]
    # The first row leaves nothing out: a baseline from the same solver.
    counts = (data.events != np.append(-1, events)[:, None]).astype(float)
    refitted = solve_many(fit.recipe, data, counts, exact=True)[:, : len(fit.coefficients)]
    shifts = np.full((data.n_events, refitted.shape[1]), np.nan)
    shifts[events] = refitted[1:] - refitted[0]
    return shifts


def _influence(fit: Fit) -> pd.DataFrame:
    recipe, data = fit.recipe, fit.observations
    problem = linear_problem(recipe, data, fit.coefficients.get("hinge", np.nan))
    leverage, cooks, without = _least_squares_influence(problem, data)
    if recipe.method == "ols" and not recipe.fits_hinge:
        shifts = as_coefficients(recipe, without) - fit.relation.coefficients
    else:
        shifts = _refitted_shifts(fit, data, cooks)
    moved = {name: shifts[:, list(fit.coefficients).index(name)] for name in fit.free}
    in_errors = [
        np.abs(shift) / np.maximum(fit.standard_errors[name], 1e-9) for name, shift in moved.items()
    ]
    events = fit.points.groupby("event", sort=False)
    sizes = events.size()
    table = pd.DataFrame(
        {
            "event": sizes.index,
            "name": events["name"].first().array,
            "records": sizes.to_numpy(),
            "residual": events["residual"].mean().to_numpy(),
            "leverage": leverage,
            "cooks_distance": cooks,
            **{f"{name}_shift": shift for name, shift in moved.items()},
            "shift_se": np.fmax.reduce([np.full(len(cooks), np.nan), *in_errors]),
        }
    )
    if not data.measured.all():
        # Least squares would take a bound for the value.
        table["cooks_distance"] = table["cooks_distance"].where(table["residual"].notna())
        return table.sort_values(["shift_se", "event"], ascending=[False, True], ignore_index=True)
    # An event without which nothing can be fitted has no distance, and comes first.
    return table.sort_values(
        ["cooks_distance", "event"], ascending=[False, True], na_position="first", ignore_index=True
    )


def _residual_groups(fit: Fit) -> pd.DataFrame:
    points = fit.measured
    # Grouped by the response itself, even perfect residuals would show a trend.
    magnitude = points["fitted" if fit.recipe.variables[1] == "m" else "magnitude"]
    floor = np.floor(magnitude / _MAGNITUDE_BIN) * _MAGNITUDE_BIN
    bins = {
        low: f"{low:.1f} to {low + _MAGNITUDE_BIN:.1f}" for low in set(pd.Series(floor).dropna())
    }
    classes = points.assign(magnitude=pd.Series(floor).map(bins).astype("str"))
    columns = {name: name for name in ("magnitude", "region", "style", "source")}
    columns |= {term.column: TERM + term.column for term in fit.relation.terms if term.classes}
    if fit.recipe.by:
        columns[fit.recipe.by] = GROUP
    # One grouping for all the columns: pandas takes as long to set one up as to run it.
    labels, codes = list[tuple[str, object]](), []
    for by, column in columns.items():
        numbers, groups = pd.factorize(classes[column].fillna("unknown"), sort=True)
        codes.append(numbers + len(labels))
        labels += [(by, group) for group in groups]
    group, events = np.concatenate(codes), pd.factorize(points["event"])[0]
    residuals = pd.Series(np.tile(points["residual"].to_numpy(), len(columns))).groupby(group)
    n_events = np.bincount(
        np.unique(group * len(events) + np.tile(events, len(columns))) // len(events)
    )
    mean = residuals.mean().to_numpy()
    return pd.DataFrame(
        {
            "by": [by for by, _ in labels],
            "group": [name for _, name in labels],
            "records": np.bincount(group),
            "events": n_events,
            "mean": mean,
            "sd": residuals.std().to_numpy(),
            "bias_se": mean * np.sqrt(n_events) / max(fit.sigma, NO_SCATTER),
        }
    )


def _normality(residuals: Floats) -> tuple[str | None, float | None]:
    if len(residuals) < 5 or np.ptp(residuals) < NO_SCATTER:
        return None, None
    if len(residuals) <= _SHAPIRO_RECORDS:
        return "Shapiro-Wilk", shapiro_p(residuals)
    from scipy import stats

    return "D'Agostino-Pearson", float(stats.normaltest(residuals).pvalue)


FOLDS = 10
_COLUMNS = ["method", "form", "cv_rmse", "cv_rmse_se", "cv_mae", "sigma", "equation", "this_fit"]


def compare_methods(fit: Fit) -> pd.DataFrame:
    """Every method on the fit's form, and every other form by least squares, best first.

    Ten-fold cross-validation keeps the records of an event together. A difference in `cv_rmse`
    well within `cv_rmse_se` is no reason to choose. `note` says why a row has no numbers.
    Records that give only a bound are not scored, and a mixture is scored by its mean line.

    Args:
        fit: the fit whose records, terms and weights every rival takes.

    >>> from rupturedb.catalog import create_catalog
    >>> from rupturedb.regressions import load_fit
    >>> table = compare_methods(load_fit(create_catalog(), "ad-m-all"))
    >>> table.loc[table["this_fit"], "method"].item()
    'ols'
    """
    table = []
    for recipe in _rivals(fit.recipe):
        row = {"method": recipe.method, "form": recipe.form, "this_fit": recipe == fit.recipe}
        try:
            table.append(row | _score(fit, recipe))
        except InputError as error:
            table.append(row | {"note": str(error)})
    frame = pd.DataFrame(table, columns=[*_COLUMNS, "note"])
    return frame.sort_values("cv_rmse", kind="stable", ignore_index=True)


def _rivals(recipe: Recipe) -> Iterator[Recipe]:
    plain = replace(
        recipe, inlier_fraction=None, error_ratio=None, x_sigma=None, y_sigma=None, errors=None
    )
    free = dict.fromkeys(("slope", "intercept", "upper_slope", "hinge"))
    # A mixture's line describes the complete ruptures alone, so it is no rival.
    methods = [method for method in ESTIMATORS if method not in (recipe.method, "mixture")]
    changes = [{"method": method} for method in methods] + [
        {**free, "method": "ols", "form": form} for form in FORMS if form != recipe.form
    ]
    yield recipe
    for change in changes:
        try:
            yield Recipe.from_dict({**plain.as_dict(), **change})
        except InputError:
            # The method cannot fit this form, or the form is not one of this relation.
            continue


def _score(fit: Fit, recipe: Recipe) -> dict[str, object]:
    from sklearn.model_selection import GroupKFold, cross_val_predict

    from rupturedb.regressions.scaling.regressor import regressor_for

    points = fit.measured
    data = observations(points, recipe, fit.relation.terms)
    relation = as_relation(points, recipe, data, fit_coefficients(recipe, data))
    regressor, columns, by_record = regressor_for(recipe, data)
    folds = GroupKFold(min(FOLDS, data.n_events))
    try:
        errors = data.y - cross_val_predict(
            regressor, columns, data.y, groups=data.events, cv=folds, params=by_record
        )
    except InputError:
        raise InputError("Some folds leave too little to fit.") from None
    errors *= np.sqrt(data.weights)
    rmse = float(np.sqrt(np.mean(errors**2)))
    # Events, not records, are the independent draws.
    excess = np.bincount(data.events, errors**2 - rmse**2)
    return {
        "cv_rmse": rmse,
        "cv_rmse_se": float(np.linalg.norm(excess)) / len(errors) / (2 * max(rmse, 1e-12)),
        "cv_mae": float(np.mean(np.abs(errors))),
        "sigma": relation.sigma,
        "equation": equation_text(relation),
    }
