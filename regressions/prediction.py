"""Evaluate a fitted or published relation, with its scatter and its uncertainty."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.output import notebook_html
from rupturedb.regressions.relations.relation import VARIABLES, Relation, range_warnings
from rupturedb.regressions.relations.terms import TermValue, class_named
from rupturedb.regressions.saved.load import cautions_of, relation_of, wrong_kind
from rupturedb.regressions.scaling.fit import Fit
from rupturedb.regressions.scaling.uncertainty import check_level

PERCENTILES = (5.0, 16.0, 84.0, 95.0)
_MAGNITUDE_LIMITS = (-3, 10)
_POSITIVE_LIMITS = (1e-6, 1e9)


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """One row of `table` for each value of the predictor, all in their own units.

    The percentiles (`p16`) are of the scatter alone. `median_low` and `median_high` bound the
    median, and `prediction_low` and `prediction_high` one new earthquake. Whatever the
    relation does not give is NaN. Groups and terms add a column each, before the others.
    """

    relation: Relation
    table: pd.DataFrame
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join([self.table.to_string(index=False, na_rep=""), *self.warnings])

    def _repr_html_(self) -> str:
        return notebook_html(self.table, *self.warnings)


def predict(
    fit: Fit | Relation,
    values: ArrayLike,
    *,
    percentiles: Sequence[float] = PERCENTILES,
    level: float = 0.95,
    at: Mapping[str, TermValue] | None = None,
) -> Prediction:
    """The median, percentiles and intervals of the response at `values` of the predictor.

    Args:
        fit: a fit, or a published relation.
        values: of the predictor, in its own unit: Mw, m, km or km².
        percentiles: of the scatter about the median, from 0 to 100.
        level: the probability of the intervals.
        at: the group and the value of each term, by column. A class that is not given gets a row
            for each of its values; a number must be given.

    >>> from rupturedb.regressions import published_relations
    >>> predict(published_relations()["wyss1979"], [1000]).table["median"].round(2).tolist()
    [7.15]
    """
    relation = relation_of(fit)
    x = _checked(relation, values)
    check_level(level)
    for percentile in percentiles:
        if not 0 < percentile < 100:
            raise InputError(f"A percentile lies between 0 and 100, and {percentile:g} does not.")
    tables = []
    warnings = cautions_of(fit)
    for case in every_case(relation, at or {}):
        plain = relation.at(case)
        table = _table(fit, plain, x, percentiles, level, case)
        beyond = term_warnings(relation, case)
        if beyond:
            table["extrapolated"] = True
        named = {f"at_{name}" if name in table else name: value for name, value in case.items()}
        tables.append(table.assign(**named)[[*named, *table.columns]])
        warnings += [*range_warnings(plain, x), *beyond]
    if relation.sigma is None:
        warnings.append(f"{relation.name} has no published sigma, so there is only a median.")
    return Prediction(
        relation, pd.concat(tables, ignore_index=True), tuple(dict.fromkeys(warnings))
    )


def every_case(relation: Relation, at: Mapping[str, TermValue]) -> list[dict[str, TermValue]]:
    """`at`, with every combination of the classes that it leaves open."""
    choices: dict[str, Sequence[TermValue]] = {}
    if by := relation.by:
        groups = list(relation.groups)
        choices[by] = [class_named(by, at[by], groups)] if by in at else groups
    for term in relation.terms:
        if term.column in at:
            choices[term.column] = [term.checked(at[term.column])]
        elif term.classes:
            choices[term.column] = term.classes
    relation.check_values(dict.fromkeys([*at, *choices], ""))
    return [dict(zip(choices, case, strict=True)) for case in product(*choices.values())]


def term_warnings(relation: Relation, case: Mapping[str, TermValue]) -> list[str]:
    """A warning for each term whose value lies outside the relation's data."""
    return [
        f"{term.column} = {case[term.column]:g} is outside the data of {relation.name}, "
        f"{span[0]:g} to {span[1]:g}: this is an extrapolation."
        for term in relation.terms
        if (span := term.valid_range) and not span[0] <= float(case[term.column]) <= span[1]
    ]


def _table(
    fit: Fit | Relation,
    relation: Relation,
    x: Floats,
    percentiles: Sequence[float],
    level: float,
    case: Mapping[str, TermValue],
) -> pd.DataFrame:
    """The rows of one `case`, for which `fit` is the plain `relation`."""
    sigma = np.nan if relation.sigma is None else relation.sigma

    def quantile(probability: float) -> Floats:
        shift = NormalDist().inv_cdf(probability) * sigma
        return relation.response.natural(relation.scaled_median(x) + shift)

    if isinstance(fit, Fit):
        bands = (*fit.confidence_band(x, level, at=case), *fit.prediction_band(x, level, at=case))
    else:
        bands = (x * np.nan, x * np.nan, quantile((1 - level) / 2), quantile((1 + level) / 2))
    ends = ("median_low", "median_high", "prediction_low", "prediction_high")
    low, high = relation.valid_range or (-np.inf, np.inf)
    outside = (x < low) | (x > high)
    return pd.DataFrame(
        {
            "value": x,
            "median": relation.median(x),
            **{f"p{percentile:g}": quantile(percentile / 100) for percentile in percentiles},
            **dict(zip(ends, bands, strict=True)),
            "sigma": sigma,
            "unit": relation.response.unit,
            "extrapolated": outside if relation.valid_range else None,
        }
    )


def term_values(texts: Sequence[str]) -> dict[str, TermValue]:
    """Values typed as `style=reverse`."""
    values: dict[str, TermValue] = {}
    for text in texts:
        column, equals, value = (part.strip() for part in text.partition("="))
        if not equals or column in values:
            raise InputError(f"--at {text}: give each column once, as in --at style=reverse.")
        values[column] = value
    return values


def predictor_values(relation: Relation, texts: Sequence[str]) -> list[float]:
    """Numbers typed as `7.2`, or as `M=7.2` so that a relation in the wrong direction is caught."""
    response, predictor = relation.kind.split("-")
    values = []
    for text in texts:
        symbol, _, number = text.rpartition("=")
        key = symbol.strip().lower().replace("mw", "m") or predictor
        if key in VARIABLES and key != predictor:
            raise wrong_kind(relation, f"{predictor if key == response else response}-{key}")
        try:
            values.append(float(number if key == predictor else text))
        except ValueError:
            raise InputError(
                f"{text!r} is not a number. Give the {relation.predictor.label.lower()} in "
                f"{relation.predictor.unit}, as 7.2 or {relation.predictor.symbol}=7.2."
            ) from None
    return values


def _checked(relation: Relation, values: ArrayLike) -> Floats:
    predictor = relation.predictor
    low, high = _POSITIVE_LIMITS if predictor.logarithmic else _MAGNITUDE_LIMITS
    x = np.ravel(np.asarray(values, dtype=float))
    impossible = x[~((x >= low) & (x <= high))]
    if impossible.size:
        allowed = "a positive size" if predictor.logarithmic else f"from {low} to {high}"
        raise InputError(
            f"{relation.name} predicts {relation.response.label.lower()} from "
            f"{predictor.label.lower()} in {predictor.unit}, which must be {allowed}; "
            f"{impossible[0]:g} is not possible."
        )
    return x
