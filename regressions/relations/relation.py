"""A scaling relation as a value, fitted or published: its variables, form and equation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import InputError, first_few
from rupturedb.regressions.relations.terms import Term, TermValue, class_named


@dataclass(frozen=True)
class Variable:
    """A quantity in a relation. All but magnitude are fitted as their log10."""

    symbol: str
    label: str
    unit: str
    logarithmic: bool = True

    def scaled(self, values: ArrayLike) -> Floats:
        """Values on the scale of the fit."""
        array = np.asarray(values, dtype=float)
        return np.log10(array) if self.logarithmic else array

    def natural(self, scaled: ArrayLike) -> Floats:
        """The inverse of `scaled`."""
        array = np.asarray(scaled, dtype=float)
        return np.power(10.0, array) if self.logarithmic else array


VARIABLES = {
    "m": Variable("M", "Magnitude", "Mw", logarithmic=False),
    "ad": Variable("AD", "Average displacement", "m"),
    "md": Variable("MD", "Maximum displacement", "m"),
    "a": Variable("A", "Rupture area", "km²"),
    "l": Variable("L", "Rupture length", "km"),
    "w": Variable("W", "Rupture width", "km"),
}
# Response first: `m-a` predicts magnitude from area.
RELATION_KINDS = (
    "ad-m", "md-m", "m-a", "ad-l", "m-l", "l-m", "md-l", "a-m", "m-ad", "m-md", "w-l", "w-m", "m-w",
)  # fmt: skip


# UCERF3's values for the two forms of Shaw (2013).
SEISMOGENIC_WIDTH_M = 15e3
SHEAR_MODULUS_PA = 30e9


@dataclass(frozen=True)
class Form:
    """`curve(x, *coefficients)` broadcasts, so one call evaluates many coefficient samples."""

    coefficient_names: tuple[str, ...]
    curve: Callable[..., Floats]


def _linear(x: Floats, intercept: Floats, slope: Floats) -> Floats:
    return intercept + slope * x


def _bilinear(
    x: Floats, intercept: Floats, slope: Floats, upper_slope: Floats, hinge: Floats
) -> Floats:
    """`hinge` is on the scale of x: log10 of the area, for M-A."""
    return intercept + slope * x + (upper_slope - slope) * np.maximum(x - hinge, 0)


def _sqrt_length(log_length_km: Floats, strain: Floats) -> Floats:
    """AD = c sqrt(L W)."""
    return np.asarray(np.log10(strain * np.sqrt(10 ** (log_length_km + 3) * SEISMOGENIC_WIDTH_M)))


def _constant_stress_drop(log_length_km: Floats, stress_drop_mpa: Floats) -> Floats:
    """AD = (stress drop / mu) / (7 / (3 L) + 1 / (2 W))."""
    stiffness_per_m = 7 / (3 * 10 ** (log_length_km + 3)) + 1 / (2 * SEISMOGENIC_WIDTH_M)
    return np.asarray(np.log10(stress_drop_mpa * 1e6 / SHEAR_MODULUS_PA / stiffness_per_m))


FORMS = {
    "linear": Form(("intercept", "slope"), _linear),
    "bilinear": Form(("intercept", "slope", "upper_slope", "hinge"), _bilinear),
    "sqrt-length": Form(("strain",), _sqrt_length),
    "constant-stress-drop": Form(("stress_drop_mpa",), _constant_stress_drop),
}


def evaluate(form: str, x: Floats, terms: Floats, parameters: Floats) -> Floats:
    """The curve at `x`, plus the terms, whose columns lie along the last axis of `terms`.

    Along the last axis of `parameters` lie the form's coefficients, then those of the terms, then
    any others. Its other axes broadcast against `x`.
    """
    first = len(FORMS[form].coefficient_names)
    curve = FORMS[form].curve(x, *np.moveaxis(parameters[..., :first], -1, 0))
    if not terms.shape[-1]:
        return curve
    return np.asarray(curve + np.vecdot(terms, parameters[..., first : first + terms.shape[-1]]))


@dataclass(frozen=True)
class Relation:
    """A median curve and the normal scatter about it, in log10 units or magnitude units."""

    name: str
    kind: str
    # Those of the form, then those of the terms.
    coefficients: tuple[float, ...]
    # None where the publication gives none.
    sigma: float | None
    form: str = "linear"
    # The least sigma that hazard should use: a paper's recommended one, or a recipe's floor.
    sigma_floor: float | None = None
    # Of the predictor, in its own unit.
    valid_range: tuple[float, float] | None = None
    # Styles of faulting that it was made for; empty for all.
    styles: tuple[str, ...] = ()
    component: str | None = None
    # `surface` or `rupture`, where length is a variable.
    length: str | None = None
    n: int | None = None
    # A citation, or a saved fit's recipe and fingerprint.
    provenance: str = ""
    # A saved fit whose records have changed since, loaded with `allow_stale`.
    stale: bool = field(default=False, kw_only=True)
    # One row of coefficients for each sample of their uncertainty.
    samples: Floats | None = field(default=None, compare=False, repr=False)
    # Equally likely rows of the coefficients and, last, sigma. Unlike `samples` they are as wide
    # as the fit's intervals: they have Student's tails and a bootstrap's small-sample factor.
    draws: Floats | None = field(default=None, compare=False, repr=False, kw_only=True)
    terms: tuple[Term, ...] = field(default=(), kw_only=True)
    # The column that divides it into `groups`. Its own coefficients are those of one line for all.
    by: str | None = field(default=None, kw_only=True)
    groups: Mapping[str, "Relation"] = field(default_factory=dict, hash=False, kw_only=True)
    # Of a mixture, `complete` and `incomplete`, each with its `share` of earthquakes. Their
    # `draws` and `share_draws` correspond row by row.
    lines: Mapping[str, "Relation"] = field(default_factory=dict, hash=False, kw_only=True)
    share: float | None = field(default=None, kw_only=True)
    share_draws: Floats | None = field(default=None, compare=False, repr=False, kw_only=True)
    # Set to draw or compare fits: the median is then that of one line for all groups, with each
    # term at its reference. Otherwise a relation that `needs` values gives no median.
    at_reference: bool = field(default=False, kw_only=True)

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        """The name of each of `coefficients`."""
        of_terms = (name for term in self.terms for name in term.coefficient_names)
        return (*FORMS[self.form].coefficient_names, *of_terms)

    @property
    def needs(self) -> tuple[str, ...]:
        """The columns whose values `at` must be given before there is a median."""
        columns = [self.by, *(term.column for term in self.terms)]
        return tuple(dict.fromkeys(column for column in columns if column))

    @property
    def reference(self) -> dict[str, TermValue]:
        """The commonest class or the median value of each term."""
        return {term.column: term.reference for term in self.terms}

    def check_values(self, values: Mapping[str, TermValue]) -> None:
        """Refuse `values` unless they are those of exactly the columns that it `needs`."""
        if unused := [column for column in values if column not in self.needs]:
            others = f" It depends on {', '.join(self.needs)}." if self.needs else ""
            raise InputError(f"{self.name} has no term or groups in {unused[0]}.{others}")
        if missing := [column for column in self.needs if column not in values]:
            raise InputError(
                f"{self.name} also depends on {', '.join(missing)}. Give a value, with "
                f"--at {missing[0]}=VALUE, or in Python with `at`."
            )

    def term_row(self, values: Mapping[str, TermValue]) -> Floats:
        """What multiplies each coefficient of the terms, at `values` of their columns."""
        rows = [term.design([term.checked(values[term.column])])[0] for term in self.terms]
        return np.concatenate([np.empty(0), *rows])

    def at(self, values: Mapping[str, TermValue]) -> "Relation":
        """The plain relation for one group and one value of each term, with its samples."""
        self.check_values(values)
        if self.by:
            group = self.groups[class_named(self.by, values[self.by], list(self.groups))]
            return group.at({column: values[column] for column in group.needs})
        if not self.terms:
            return self
        row, first = self.term_row(values), len(FORMS[self.form].coefficient_names)
        of_terms = slice(first, first + len(row))

        def folded(array: Floats) -> Floats:
            plain = np.delete(array, of_terms, axis=-1)
            plain[..., 0] += array[..., of_terms] @ row
            return plain

        chosen = ", ".join(f"{column} = {value}" for column, value in values.items())
        return replace(
            self,
            coefficients=tuple(folded(np.array(self.coefficients)).tolist()),
            samples=None if self.samples is None else folded(self.samples),
            draws=None if self.draws is None else folded(self.draws),
            terms=(),
            lines={name: line.at(values) for name, line in self.lines.items()},
            provenance=f"{self.provenance}; at {chosen}",
        )

    def drawn(self, row: int) -> "Relation":
        """The relation with the coefficients, sigma and share of one row of `draws`."""
        if self.draws is None:
            raise InputError(f"{self.name} has no samples of its uncertainty. Name a saved fit.")
        *coefficients, sigma = self.draws[row].tolist()
        share = self.share if self.share_draws is None else float(self.share_draws[row])
        return replace(self, coefficients=tuple(coefficients), sigma=sigma, share=share)

    @property
    def response(self) -> Variable:
        """The variable that the relation predicts."""
        return VARIABLES[self.kind.split("-")[0]]

    @property
    def predictor(self) -> Variable:
        """The variable that it predicts from."""
        return VARIABLES[self.kind.split("-")[1]]

    def scaled_median(self, values: ArrayLike) -> Floats:
        """The median on the scale of the fit, at values of the predictor in its own unit."""
        if not self.at_reference:
            self.check_values({})
        x, row = self.predictor.scaled(values), self.term_row(self.reference)
        return evaluate(self.form, x, row, np.array(self.coefficients))

    def median(self, values: ArrayLike) -> Floats:
        """The median response in its own unit, at values of the predictor in its own unit."""
        return self.response.natural(self.scaled_median(values))


def suits_style(styles: Sequence[str], style: str) -> bool:
    """Whether what was made for `styles`, or for all, serves one. Oblique counts as its main."""
    return not styles or style.removesuffix("-oblique") in {
        each.removesuffix("-oblique") for each in styles
    }


def range_warnings(relation: Relation, values: ArrayLike) -> list[str]:
    """A warning if values of the predictor lie outside the relation's data, or may."""
    if relation.valid_range is None:
        return [f"The range of {relation.name}'s data is not known here, so this may extrapolate."]
    low, high = relation.valid_range
    outside = [f"{x:g}" for x in np.unique(np.asarray(values, dtype=float)) if not low <= x <= high]
    if not outside:
        return []
    return [
        f"{relation.predictor.symbol} = {first_few(outside, 5)} is outside the data of "
        f"{relation.name}, {low:g} to {high:g} {relation.predictor.unit}: this is an extrapolation."
    ]


def mixture_warnings(relation: Relation) -> list[str]:
    """A warning if it is a mixture, for work that takes only one line."""
    shares = " and ".join(f"{line.name} by {line.share:.2f}" for line in relation.lines.values())
    alone = f"{relation.name} alone is the line of complete ruptures. For both, weight {shares}."
    return [alone] if shares else []


def scaled_symbol(variable: Variable) -> str:
    """As it stands in an equation: `M`, or `log AD`."""
    return f"log {variable.symbol}" if variable.logarithmic else variable.symbol


def _line(intercept: float, slope: float, x: str) -> str:
    factor = "" if abs(slope) == 1 else f"{abs(slope):.4g} "
    return f"{intercept:.4g} {'-' if slope < 0 else '+'} {factor}{x}"


def equation_text(relation: Relation) -> str:
    """The median curve, as `log AD = -2.974 + 0.4258 M`; logarithms are base 10."""
    first = len(FORMS[relation.form].coefficient_names)
    names = relation.coefficient_names[first:]
    terms = " ".join(
        f"{'-' if value < 0 else '+'} {abs(value):.4g} [{name}]"
        for name, value in zip(names, relation.coefficients[first:], strict=True)
    )
    curve = _curve_text(relation, relation.coefficients[:first])
    if not terms:
        return curve
    return f"{curve} {terms}" if relation.form == "linear" else f"{curve}; on both sides {terms}"


def _curve_text(relation: Relation, coefficients: tuple[float, ...]) -> str:
    x, y = scaled_symbol(relation.predictor), scaled_symbol(relation.response)
    width = f"W = {SEISMOGENIC_WIDTH_M / 1e3:g} km"
    match relation.form, coefficients:
        case "linear", (intercept, slope):
            return f"{y} = {_line(intercept, slope, x)}"
        case "bilinear", (intercept, slope, upper_slope, hinge):
            predictor = relation.predictor
            unit = f" {predictor.unit}" if predictor.logarithmic else ""
            upper = _line(intercept + (slope - upper_slope) * hinge, upper_slope, x)
            return (
                f"{y} = {_line(intercept, slope, x)} up to {predictor.symbol} = "
                f"{float(f'{float(predictor.natural(hinge)):.4g}'):g}{unit}, then {upper}"
            )
        case "sqrt-length", (strain,):
            return f"AD = {strain:.4g} sqrt(L W), {width}"
        case "constant-stress-drop", (stress_drop_mpa,):
            return (
                f"AD = ({stress_drop_mpa:.4g} MPa / {SHEAR_MODULUS_PA / 1e9:g} GPa) / "
                f"(7 / (3 L) + 1 / (2 W)), {width}"
            )
    return f"{y} = {relation.form}({x}; {', '.join(f'{c:.4g}' for c in coefficients)})"
