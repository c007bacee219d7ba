"""How far saved fits move between two states of the catalog, fitted without their intervals."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import InputError
from rupturedb.regressions.relations.relation import Relation, equation_text, evaluate
from rupturedb.regressions.relations.terms import TermValue
from rupturedb.regressions.saved.effects import FitNumbers, MovedFit
from rupturedb.regressions.saved.staleness import FitState
from rupturedb.regressions.scaling.coefficients import (
    as_relation,
    fit_coefficients,
    observations,
    own_parameters,
)
from rupturedb.regressions.scaling.estimate import group_rows
from rupturedb.regressions.scaling.fit import Fit
from rupturedb.regressions.scaling.inputs import Json
from rupturedb.regressions.scaling.recipe import Recipe


def median_shift(before: Relation, after: Relation) -> float:
    """The largest shift of the median within the later data, signed, on the scale of the fit.

    Each term in turn takes each of its classes, or the ends of its range.
    """
    assert after.valid_range is not None
    low, high = after.predictor.scaled(after.valid_range)
    x = np.linspace(low, high, 50)
    cases: list[dict[str, TermValue]] = [
        {**after.reference, term.column: value}
        for term in after.terms
        for value in term.classes or term.valid_range or ()
    ]

    def median(relation: Relation, case: Mapping[str, TermValue]) -> Floats:
        row = relation.term_row({**relation.reference, **case})
        return evaluate(relation.form, x, row, np.array(relation.coefficients))

    shifts: list[float] = []
    for case in cases:
        # A class may be new.
        with suppress(InputError):
            shifts += (median(after, case) - median(before, case)).tolist()
    return max(shifts or (median(after, {}) - median(before, {})).tolist(), key=abs)


def median_change(before: Relation, after: Relation) -> str:
    """`median_shift` in words, as `+1.2 %` or `+0.013 M units`."""
    shift = median_shift(before, after)
    logarithmic = after.response.logarithmic
    change = f"{(10**shift - 1) * 100:+.1f} %" if logarithmic else f"{shift:+.3f} M units"
    return change.replace("-", "−")


class _Line(NamedTuple):
    numbers: FitNumbers
    relation: Relation | None = None


def moved_fits(earlier: Sequence[FitState], later: Sequence[FitState]) -> tuple[MovedFit, ...]:
    """The fits whose numbers differ. Both sides follow their catalog, whatever is stored."""
    before, after = ({state.name: state for state in states} for states in (earlier, later))
    moved = []
    for name, state in sorted((before | after).items()):
        if _basis(before.get(name)) == _basis(after.get(name)):
            continue
        (old, _), (new, failure) = _lines(before.get(name)), _lines(after.get(name))
        for part in new | old:
            fit = _compared(part, state.kind, old.get(part), new.get(part))
            if fit.before != fit.after:
                moved.append(replace(fit, failure=failure))
    return tuple(moved)


def compare_fits(before: Fit, after: Fit) -> tuple[MovedFit, ...]:
    """Two scaling relations side by side, then each of their groups."""
    old, new = (
        {
            before.name + suffix: _line(each.relation, each.parameters)
            for suffix, each in [("", fit), *((f":{g}", part) for g, part in fit.groups.items())]
        }
        for fit in (before, after)
    )
    return tuple(_compared(name, "scaling", old.get(name), new.get(name)) for name in new | old)


def _line(relation: Relation, parameters: Mapping[str, float]) -> _Line:
    assert relation.n is not None
    coefficients = dict(zip(relation.coefficient_names, relation.coefficients, strict=True))
    # An estimator's own first parameter is the relation's sigma.
    coefficients |= dict(list(parameters.items())[1:])
    numbers = FitNumbers(relation.n, coefficients, relation.sigma, equation_text(relation))
    return _Line(numbers, relation)


def _basis(state: FitState | None) -> object:
    return state and (state.kind, state.recipe, state.inputs and state.inputs.fingerprint)


def _compared(name: str, kind: str, before: _Line | None, after: _Line | None) -> MovedFit:
    old, new = (line.relation if line else None for line in (before, after))
    return MovedFit(
        name,
        kind,
        before.numbers if before else None,
        after.numbers if after else None,
        # A name can be saved again as quite another relation.
        median_change(old, new) if old and new and old.kind == new.kind else None,
    )


def _lines(state: FitState | None) -> tuple[dict[str, _Line], str | None]:
    """The fit and each of its groups by name, or why there are none."""
    if state is None or state.inputs is None:
        return {}, state.failure if state else None
    try:
        if state.kind != "scaling":
            fresh = state.last if state.fresh else None
            result = json.loads(fresh.result) if fresh else state.compute().result
            return {state.name: _Line(FitNumbers(result["n"], _curve_numbers(result)))}, None
        recipe, points = Recipe.from_dict(state.recipe), state.inputs.rows
        terms = observations(points, recipe).terms
        groups = group_rows(points) if recipe.by else {}
        parts = {state.name: points} | {f"{state.name}:{g}": rows for g, rows in groups.items()}
        lines = {}
        for name, rows in parts.items():
            data = observations(rows, recipe, terms)
            parameters = fit_coefficients(recipe, data)
            values = own_parameters(recipe, parameters).tolist()
            own = dict(zip(recipe.estimator.parameters, values, strict=True))
            lines[name] = _line(as_relation(rows, recipe, data, parameters), own)
    except InputError as error:
        return {}, str(error)
    return lines, None


def _curve_numbers(result: Json) -> dict[str, float]:
    """The numbers of a distribution's or a logistic's curves, each under its curve's labels."""
    numbers = {}
    for curve in result.get("curves") or result["coefficients"]:
        labels = [value for value in curve.values() if isinstance(value, str)]
        if "percentile" in curve:
            labels.append(f"p{curve['percentile']:g}")
        for name, value in curve.items():
            wanted = name in ("intercept", "slope") if "curves" in result else name != "percentile"
            if wanted and isinstance(value, float):
                numbers[f"{name} ({', '.join(labels)})"] = value
    return numbers
