"""The costly part of a fit, which is also what a saved fit keeps."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import InputError
from rupturedb.regressions.estimators import mixture
from rupturedb.regressions.estimators.problem import NO_SCATTER
from rupturedb.regressions.scaling.coefficients import (
    TooFewEvents,
    fit_coefficients,
    observations,
    scatter,
)
from rupturedb.regressions.scaling.columns import GROUP
from rupturedb.regressions.scaling.inputs import Inputs, Json
from rupturedb.regressions.scaling.reasons import left_out_summary
from rupturedb.regressions.scaling.recipe import Recipe
from rupturedb.regressions.scaling.solver import HINGE, Observations, linear_problem, n_free
from rupturedb.regressions.scaling.uncertainty import Uncertainty, estimate_uncertainty


@dataclass(frozen=True, eq=False)
class Estimate:
    """The parameters of a fit and their uncertainty, with those of each of its groups."""

    parameters: Floats
    uncertainty: Uncertainty
    one_class_p: float | None = None
    groups: dict[str, "Estimate"] = field(default_factory=dict)

    def as_json(self) -> Json:
        """As a saved result stores it."""
        samples = self.uncertainty.samples.tolist()
        stored: Json = {
            "coefficients": self.parameters.tolist(),
            "uncertainty": {**vars(self.uncertainty), "samples": samples},
        }
        if self.one_class_p is not None:
            stored["one_class_p"] = self.one_class_p
        if self.groups:
            stored["groups"] = {name: group.as_json() for name, group in self.groups.items()}
        return stored

    @classmethod
    def from_json(cls, stored: Json) -> "Estimate":
        """The inverse of `as_json`."""
        spread = stored["uncertainty"]
        return cls(
            np.array(stored["coefficients"]),
            Uncertainty(**{**spread, "samples": np.array(spread["samples"])}),
            stored.get("one_class_p"),
            {name: cls.from_json(group) for name, group in stored.get("groups", {}).items()},
        )


def group_rows(points: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The points of each group, in the order of their names."""
    return {str(name): rows.reset_index(drop=True) for name, rows in points.groupby(GROUP)}


def estimate(inputs: Inputs, recipe: Recipe) -> Estimate:
    """Fit the points, and each of their groups."""
    data = observations(inputs.rows, recipe)
    groups = group_rows(inputs.rows) if recipe.by else {}
    try:
        if len(groups) == 1:
            raise TooFewEvents(
                f"--by {recipe.by} needs two groups to compare, and only {next(iter(groups))} "
                "can be fitted."
            )
        whole = _estimate(recipe, data)
    except TooFewEvents as error:
        omissions = "; ".join(left_out_summary(inputs.left_out)[:6])
        detail = f"Left out: {omissions}." if omissions else "Widen the query, or add records."
        if recipe.where and inputs.rows.empty and not omissions:
            detail = (
                f"Nothing matches {recipe.where}. Widen the query, and spell text as "
                "`rupturedb list` shows it, as in style = 'strike-slip'."
            )
        raise TooFewEvents(" ".join([str(error), detail, *inputs.warnings])) from None
    if groups and not n_free(recipe, data):
        raise InputError("With every coefficient fixed, the groups have one line. Free one.")
    apart = {}
    for name, rows in groups.items():
        try:
            apart[name] = _estimate(recipe, observations(rows, recipe, data.terms))
        except InputError as error:
            raise InputError(
                f"The group {recipe.by} = {name} cannot be fitted; --where can leave it out. "
                f"{error}"
            ) from None
    return replace(whole, groups=apart)


def _estimate(recipe: Recipe, data: Observations) -> Estimate:
    parameters = fit_coefficients(recipe, data)
    sigma = scatter(recipe, data, parameters)
    uncertainty = estimate_uncertainty(recipe, data, sigma)
    if n_free(recipe, data) and sigma >= NO_SCATTER:
        _refuse_false_zero(recipe, parameters, uncertainty)
    if not recipe.is_mixture:
        return Estimate(parameters, uncertainty)
    one_class_p = mixture.one_class_p(linear_problem(recipe, data), recipe.seed)
    return Estimate(parameters, uncertainty, one_class_p)


def _refuse_false_zero(recipe: Recipe, parameters: Floats, uncertainty: Uncertainty) -> None:
    certain = uncertainty.standard_error(uncertainty.samples) <= 1e-9 * np.abs(parameters)
    if recipe.fits_hinge and certain[HINGE]:
        raise InputError(
            "The records show no such hinge: every resample pushes it to the end of the range "
            "that is searched. Fix it with --hinge, or use the linear form."
        )
    if certain.all():
        raise InputError(
            f"Every resample gives the same fit by {recipe.method}, so its error would be a false "
            "zero. The records have too many equal values; use --method ols."
        )
