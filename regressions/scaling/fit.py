"""A fitted relation, with its data and its uncertainty."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.output import notebook_html
from rupturedb.regressions.estimators import mixture
from rupturedb.regressions.relations.relation import Relation, equation_text, evaluate
from rupturedb.regressions.relations.terms import TermValue, class_named
from rupturedb.regressions.scaling.coefficients import own_parameters
from rupturedb.regressions.scaling.columns import TERM
from rupturedb.regressions.scaling.description import describe
from rupturedb.regressions.scaling.differences import FTest, chow_test, equality_test, wald_test
from rupturedb.regressions.scaling.doubts import DOUBTED, doubted_points
from rupturedb.regressions.scaling.findings import fit_findings
from rupturedb.regressions.scaling.hinge import HingeProfile
from rupturedb.regressions.scaling.recipe import Recipe
from rupturedb.regressions.scaling.solver import Observations, is_factor, residuals
from rupturedb.regressions.scaling.uncertainty import Uncertainty

# The numbers by which fits are listed.
HEADLINE = ("n", "intercept", "slope", "sigma", "r2")


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A relation fitted to records.

    In `points`, `x`, `y`, their ranges and `fitted` are in their own units; `residual` and the
    sigmas are on the scale of the fit, which is log10 for all but magnitude. A record that gives
    only a bound has no residual. A fit by groups is itself the one line through them all, and a
    mixture is its complete line.
    """

    recipe: Recipe
    relation: Relation
    points: pd.DataFrame
    left_out: pd.DataFrame
    _uncertainty: Uncertainty
    fingerprint: str
    warnings: tuple[str, ...]
    observations: Observations
    # The coefficients, then whatever else the method estimates.
    _parameters: Floats
    groups: Mapping[str, "Fit"] = field(default_factory=dict)
    # Of a mixture: the chance of so good a second line if there were only one class.
    one_class_p: float | None = None
    # One group or line of a fit, which its `recipe` alone does not give.
    is_part: bool = False

    @property
    def name(self) -> str:
        """The name that it is saved under, else its kind of relation."""
        return self.relation.name

    @property
    def n(self) -> int:
        """The number of records fitted."""
        return len(self.points)

    @property
    def n_events(self) -> int:
        """The number of earthquakes among them."""
        return int(self.points["event"].nunique())

    @property
    def description(self) -> str:
        """What it describes, as `vertical maximum displacement, 60 reverse earthquakes`.

        Oblique ruptures count with their dip-slip style. A mix of components, of styles or of
        tectonic settings is counted in brackets.
        """
        return describe(self.points, self.recipe, self.relation)

    @property
    def sources(self) -> list[str]:
        """The keys of the sources that give a fitted value."""
        columns = ["source", "x_source", *(f"{TERM}{c}_source" for c in self.recipe.term_columns)]
        return sorted({key for name in columns for key in self.points.get(name, ())})

    @property
    def doubted(self) -> pd.DataFrame:
        """The points that hold a value which an erratum doubts; `doubted` says which value."""
        rows = self.points[doubted_points(self.points)]
        return rows.reindex(columns=["id", "event", "name", DOUBTED]).reset_index(drop=True)

    @property
    def coefficients(self) -> dict[str, float]:
        """Those of the form, fixed or fitted, and of the terms. A hinge is on the fit's scale."""
        return dict(zip(self.relation.coefficient_names, self.relation.coefficients, strict=True))

    @property
    def free(self) -> list[str]:
        """The names of the coefficients that are fitted."""
        fixed = self.recipe.fixed
        return [name for name in self.relation.coefficient_names if name not in fixed]

    @property
    def parameters(self) -> dict[str, float]:
        """What `likelihood` and `mixture` estimate besides the coefficients."""
        values = own_parameters(self.recipe, self._parameters).tolist()
        return dict(zip(self.recipe.estimator.parameters, values, strict=True))

    @property
    def log_likelihood(self) -> float | None:
        """Of a mixture, at its maximum."""
        if not self.recipe.is_mixture:
            return None
        misses = residuals(self.recipe, self.observations, self._parameters)
        return float(
            mixture.classify(misses, own_parameters(self.recipe, self._parameters))[0].sum()
        )

    @property
    def measured(self) -> pd.DataFrame:
        """The points that have both values, and no mere bound."""
        rows: pd.DataFrame = self.points[self.observations.measured]
        return rows

    @property
    def _samples(self) -> Floats:
        assert self.relation.samples is not None
        return self.relation.samples

    @property
    def intercept(self) -> float | None:
        """None for a form that has none."""
        return self.coefficients.get("intercept")

    @property
    def slope(self) -> float | None:
        """None for a form that has none; of a bilinear form, the slope below the hinge."""
        return self.coefficients.get("slope")

    @property
    def sigma(self) -> float:
        """The scatter about the curve, on n - p; for `likelihood` the total one, on n."""
        assert self.relation.sigma is not None
        return self.relation.sigma

    @property
    def rms(self) -> float:
        """The root mean square residual."""
        return float(np.sqrt(np.mean(self.points["residual"] ** 2)))

    @property
    def r2(self) -> float:
        """The share of the variance that the curve explains; below 0 if the mean does better."""
        data = self.observations
        y, weights = data.y[data.measured], data.weights[data.measured]
        misses = self.points["residual"].to_numpy(float)[data.measured]
        return float(
            1 - weights @ misses**2 / (weights @ (y - np.average(y, weights=weights)) ** 2)
        )

    @property
    def equation(self) -> str:
        """The median curve as one line of text."""
        return equation_text(self.relation)

    @property
    def interval_basis(self) -> str:
        """Where the standard errors and intervals come from."""
        if self._uncertainty.basis == "posterior":
            return f"{len(self._uncertainty.samples):,} samples of the likelihood"
        if self._uncertainty.basis != "bootstrap":
            return self._uncertainty.basis
        resamples = f"{len(self._uncertainty.samples):,} bootstrap resamples of events"
        return f"profile likelihood, and {resamples}" if self.recipe.fits_hinge else resamples

    @cached_property
    def _profile(self) -> HingeProfile:
        return HingeProfile(self.recipe, self.observations, self.coefficients["hinge"])

    def _profiled(self, profile: Floats, bootstrapped: Floats) -> Floats:
        """The profile takes records as independent; where they are not, the wider ends hold."""
        if self.n == self.n_events:
            return profile
        both = np.array([profile, bootstrapped])
        return np.array([both[:, 0].min(axis=0), both[:, 1].max(axis=0)])

    @property
    def standard_errors(self) -> dict[str, float]:
        """Of each coefficient; 0 for a fixed one."""
        errors = self._uncertainty.standard_error(
            self._samples, np.array(self.relation.coefficients)
        )
        return dict(zip(self.coefficients, errors.tolist(), strict=True))

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the coefficients."""
        apart = self._uncertainty.deviations(self._samples, np.array(self.relation.coefficients))
        names = list(self.coefficients)
        return pd.DataFrame(apart.T @ apart, index=names, columns=names)

    def coefficient_table(self, level: float = 0.95) -> pd.DataFrame:
        """Each coefficient with its standard error and interval, which a fixed one lacks."""
        values, samples = np.array(self.relation.coefficients), self._samples
        signs = self._uncertainty.multiplier(level) * np.array([[-1], [1]])
        if is_factor(self.recipe):
            ends = values * 10 ** (signs * self._uncertainty.standard_error(np.log10(samples)))
        else:
            ends = values + signs * self._uncertainty.standard_error(samples, values)
        if self.recipe.fits_hinge:
            ends = self._profiled(self._profile.coefficient_ends(signs[1, 0] * self.sigma), ends)
        table = pd.DataFrame(
            {
                "coefficient": list(self.coefficients),
                "value": values,
                "standard_error": list(self.standard_errors.values()),
                "low": ends[0],
                "high": ends[1],
                "fixed": [name in self.recipe.fixed for name in self.coefficients],
            }
        )
        if self.recipe.fixed:
            table.loc[table["fixed"], ["standard_error", "low", "high"]] = np.nan
        return table

    def parameter_table(self, level: float = 0.95) -> pd.DataFrame:
        """Each of `parameters` with its standard error and interval."""
        spread = self._uncertainty
        sampled = own_parameters(self.recipe, spread.samples).T
        rows = []
        for (name, value), samples in zip(self.parameters.items(), sampled, strict=True):
            error = float(spread.standard_error(samples, value))
            # Maximum likelihood puts a sigma on n, and so too low.
            centre = value * spread.inflation if name.startswith("sigma") else value
            highest = 1 if name.startswith("share") else None
            ends = np.clip(spread.interval(centre, samples, level), 0, highest)
            rows.append([name, value, error, *ends])
        return pd.DataFrame(rows, columns=["parameter", "value", "standard_error", "low", "high"])

    @property
    def tests(self) -> dict[str, FTest]:
        """For each term, whether it explains anything that the other predictors do not."""
        tests, freedom = {}, self._uncertainty.degrees_of_freedom
        for term in self.relation.terms:
            tests[term.text] = wald_test(*self._estimates(list(term.coefficient_names)), freedom)
        return tests

    @property
    def test(self) -> FTest | None:
        """Whether the groups have different lines; None without groups."""
        groups = list(self.groups.values())
        if not groups:
            return None
        freedom = sum(group._uncertainty.degrees_of_freedom for group in groups)
        if self._uncertainty.basis != "analytic":
            values, covariances = zip(*(g._estimates(self.free) for g in groups), strict=True)
            return equality_test(values, covariances, freedom)

        def squares(fit: Fit) -> float:
            return float((fit.points.get("weight", 1) * fit.points["residual"] ** 2).sum())

        apart = sum(map(squares, groups))
        return chow_test(squares(self), apart, self._uncertainty.degrees_of_freedom, freedom)

    def _estimates(self, names: list[str]) -> tuple[Floats, Floats]:
        values = np.array([self.coefficients[name] for name in names])
        return values, self.covariance.loc[names, names].to_numpy(float)

    def part(self, name: str) -> "Fit":
        """One of its groups, or the `complete` or `incomplete` line of a mixture."""
        if self.recipe.by:
            return self.groups[class_named(self.recipe.by, name, list(self.groups))]
        if not self.relation.lines:
            raise InputError(f"{self.name} has no groups and is no mixture. Name it without ':'.")
        line = self.relation.lines[class_named("line", name, list(self.relation.lines))]
        shift = line.coefficients[0] - self.relation.coefficients[0]
        scale = self.relation.response
        points = self.points.assign(
            fitted=scale.natural(scale.scaled(self.points["fitted"]) + shift),
            residual=self.points["residual"] - shift,
        )
        return replace(self, relation=line, points=points, is_part=True)

    def at_reference(self) -> "Fit":
        """For drawing: one line for all groups, with each term at its reference value."""
        if not self.relation.needs:
            return self
        return replace(self, relation=replace(self.relation, at_reference=True))

    def confidence_band(
        self, values: ArrayLike, level: float = 0.95, *, at: Mapping[str, TermValue] | None = None
    ) -> tuple[Floats, Floats]:
        """The interval of the median at values of the predictor, all in their own units.

        `at` gives the group and the value of each term, if it has any.
        """
        return self._band(values, level, at, with_scatter=False)

    def prediction_band(
        self, values: ArrayLike, level: float = 0.95, *, at: Mapping[str, TermValue] | None = None
    ) -> tuple[Floats, Floats]:
        """The interval of one new earthquake, on the terms of `confidence_band`."""
        return self._band(values, level, at, with_scatter=True)

    def _band(
        self,
        values: ArrayLike,
        level: float,
        at: Mapping[str, TermValue] | None,
        with_scatter: bool,
    ) -> tuple[Floats, Floats]:
        relation, form = self.relation, self.recipe.form
        if at is None and relation.at_reference:
            at = relation.reference
        else:
            at = dict(at or {})
            relation.check_values(at)
            if relation.by:
                group = class_named(relation.by, at.pop(relation.by), list(self.groups))
                return self.groups[group]._band(values, level, at, with_scatter)
        scaled, row = relation.predictor.scaled(values), relation.term_row(at)
        x, samples = scaled.ravel(), self._samples[:, None]
        median = evaluate(form, x, row, np.array(relation.coefficients))
        blocks = np.array_split(np.arange(x.size), 1 + x.size * len(samples) // 1_000_000)
        error = np.concatenate(
            [
                self._uncertainty.standard_error(evaluate(form, x[b], row, samples), median[b])
                for b in blocks
            ]
        )
        multiplier = self._uncertainty.multiplier(level)
        signs = np.array([[-1], [1]])
        ends = median + signs * multiplier * error
        if self.recipe.fits_hinge:
            ends = self._profiled(self._profile.band(x, row, multiplier * self.sigma), ends)
        if with_scatter:
            ends = median + signs * np.hypot(ends - median, multiplier * self.sigma)
        low, high = relation.response.natural(ends).reshape(2, *scaled.shape)
        return low, high

    def as_dict(self) -> dict[str, Any]:
        """Everything but the samples, as `fit --format json` prints it."""
        return {
            "name": self.name,
            "description": self.description,
            "relation": self.recipe.relation,
            "method": self.recipe.method,
            "form": self.recipe.form,
            "equation": self.equation,
            **fit_headline(self),
            "rms": self.rms,
            "n_events": self.n_events,
            "stale": self.relation.stale,
            "valid_range": self.relation.valid_range,
            "component": self.relation.component,
            "coefficients": self.coefficient_table(),
            "covariance": self.covariance.to_numpy(),
            "interval_basis": self.interval_basis,
            "recipe": self.recipe.as_dict(),
            "fingerprint": self.fingerprint,
            "warnings": self.warnings,
            "doubted": self.doubted,
            "points": self.points,
            "left_out": self.left_out,
            **self._further(),
        }

    def _further(self) -> dict[str, object]:
        further: dict[str, object] = {}
        if self.relation.terms:
            further["reference"] = self.relation.reference
            further["tests"] = [{"term": term, **asdict(test)} for term, test in self.tests.items()]
        if test := self.test:
            further["groups"] = [{"group": name, **g.as_dict()} for name, g in self.groups.items()]
            further["test"] = asdict(test)
        if self.parameters:
            further |= {**self.parameters, "parameters": self.parameter_table()}
        if self.recipe.is_mixture:
            further |= {"log_likelihood": self.log_likelihood, "one_class_p": self.one_class_p}
        return further

    def __repr__(self) -> str:
        return f"Fit({self.name}: {self.equation}; sigma {self.sigma:.3g}, n {self.n})"

    def _repr_html_(self) -> str:
        notes = [
            self.description,
            f"sigma {self.sigma:.3g}, R² {self.r2:.3f}, {self.n} records fitted by "
            f"{self.recipe.estimator.title}, {len(self.left_out)} left out; "
            f"95 % intervals: {self.interval_basis}",
            *(f"{name}: {group.equation}" for name, group in self.groups.items()),
            *(f"{label}: {text}" for label, text in fit_findings(self).items()),
            *self.warnings,
        ]
        return notebook_html(f"{self.name}: {self.equation}", self.coefficient_table(), *notes)


def fit_headline(fit: Fit) -> dict[str, Any]:
    """The `HEADLINE` of a fit."""
    return {name: getattr(fit, name) for name in HEADLINE}
