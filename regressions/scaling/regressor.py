"""The estimators as one scikit-learn regressor."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import InputError
from rupturedb.regressions.relations.relation import FORMS, evaluate
from rupturedb.regressions.scaling.coefficients import own_parameters, scatter
from rupturedb.regressions.scaling.recipe import Recipe
from rupturedb.regressions.scaling.solver import Observations, solve


class ScalingRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Any method of `fit_relation`, on arrays that are already on the scale of the fit.

    The first column of X is the predictor. Any others are further terms, which ols, huber, lad,
    likelihood and mixture take. A mixture predicts the mean of its two lines.

    Args:
        method, form, slope, intercept, upper_slope, inlier_fraction, error_ratio: as in
            `fit_relation`. The forms of Shaw (2013) take log10 of km and give log10 of m.
        hinge: fixes the hinge, on the scale of X.

    After `fit`, `coefficients_` has the form's coefficients by name, `term_coefficients_` those
    of the other columns, `parameters_` what else the method finds, and `sigma_` the scatter.

    >>> regressor = ScalingRegressor(slope=1).fit([[2], [3], [4]], [6.1, 7.0, 8.2])
    >>> regressor.predict([[3.5]]).round(2).tolist()
    [7.6]
    """

    def __init__(
        self,
        method: str = "ols",
        *,
        form: str = "linear",
        slope: float | None = None,
        intercept: float | None = None,
        upper_slope: float | None = None,
        hinge: float | None = None,
        inlier_fraction: float | None = None,
        error_ratio: float | None = None,
    ) -> None:
        self.method = method
        self.form = form
        self.slope = slope
        self.intercept = intercept
        self.upper_slope = upper_slope
        self.hinge = hinge
        self.inlier_fraction = inlier_fraction
        self.error_ratio = error_ratio

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        weights: ArrayLike | None = None,
        x_sigma: ArrayLike | None = None,
        y_sigma: ArrayLike | None = None,
    ) -> Self:
        """Fit the records, with their `weights` (1 / variance) or the errors of their values.

        Without errors, likelihood takes the values as exact, and deming and york as equally good.
        """
        columns, response = validate_data(
            self, X, y, y_numeric=True, dtype=np.float64, ensure_min_samples=2
        )
        n, n_terms = len(response), columns.shape[1] - 1
        options = self.get_params() | {"hinge": None if self.hinge is None else 10.0**self.hinge}
        terms = tuple(f"x{number + 1}" for number in range(n_terms))
        # Only this relation has every form; its variables play no part.
        recipe = Recipe("ad-l", **options, terms=terms, weights=None if weights is None else "w")
        if n < (least := recipe.least_events(n_terms)):
            raise InputError(f"Too few records: n_samples = {n}, and this fit needs {least}.")
        if (x_sigma is not None or y_sigma is not None) and not recipe.takes_errors:
            raise InputError("x_sigma and y_sigma apply only to deming, york and likelihood.")
        unstated = 0.0 if recipe.estimator.uses_bounds else 1.0
        shares = _by_record("weights", weights, 1.0, n)
        data = Observations(
            x=columns[:, 0],
            y=np.asarray(response, dtype=float),
            x_sigma=_by_record("x_sigma", x_sigma, unstated if y_sigma is None else 0.0, n),
            y_sigma=_by_record("y_sigma", y_sigma, recipe.error_ratio or unstated, n),
            events=np.arange(n),
            term_design=columns[:, 1:],
            weights=shares / (shares.mean() or 1),
            x_limits=np.zeros((n, 2)),
            y_limits=np.zeros((n, 2)),
        )
        found = solve(recipe, data)
        if not np.isfinite(found).all():
            raise InputError(
                f"These records do not determine the fit by {self.method}: a column of X varies "
                "too little, or cannot be told apart from the others."
            )
        names, own = FORMS[recipe.form].coefficient_names, own_parameters(recipe, found)
        self.form_ = recipe.form
        self.coefficients_ = dict(zip(names, found.tolist(), strict=False))
        self.term_coefficients_ = found[len(names) : len(names) + n_terms]
        self.parameters_ = dict(zip(recipe.estimator.parameters, own.tolist(), strict=True))
        self.sigma_ = scatter(recipe, data, found)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """The response for each row of X, on the scale of the fit."""
        check_is_fitted(self)
        columns = validate_data(self, X, dtype=np.float64, reset=False)
        coefficients = np.array([*self.coefficients_.values(), *self.term_coefficients_])
        line = evaluate(self.form_, columns[:, 0], columns[:, 1:], coefficients)
        if "drop" in self.parameters_:
            line -= (1 - self.parameters_["share_complete"]) * self.parameters_["drop"]
        return line


def _by_record(name: str, values: ArrayLike | None, default: float, n: int) -> Floats:
    array = np.asarray(default if values is None else values, dtype=float)
    if array.shape not in ((), (n,)) or not (np.isfinite(array) & (array >= 0)).all():
        raise InputError(f"{name} must be one number, or one for each record, and none negative.")
    return np.broadcast_to(array, n)


def regressor_for(
    recipe: Recipe, data: Observations
) -> tuple[ScalingRegressor, Floats, dict[str, Floats]]:
    """The regressor that follows a recipe, its X, and the other arguments of its `fit`."""
    options = {name: getattr(recipe, name) for name in ScalingRegressor().get_params()}
    regressor = ScalingRegressor(**options).set_params(hinge=recipe.fixed.get("hinge"))
    by_record = {"x_sigma": data.x_sigma, "y_sigma": data.y_sigma} if recipe.takes_errors else {}
    if recipe.weights is not None:
        by_record["weights"] = data.weights
    return regressor, np.column_stack([data.x, data.term_design]), by_record
