"""The recipe of a scaling relation: which records, which form, which method."""

import math
import shlex
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from rupturedb.catalog.common.errors import InputError, unknown_name
from rupturedb.regressions.estimators.problem import Estimator
from rupturedb.regressions.estimators.registry import ESTIMATORS
from rupturedb.regressions.relations.relation import FORMS, RELATION_KINDS, VARIABLES
from rupturedb.regressions.relations.terms import parse_term, term_text

PER_EVENT = ("one", "best", "all")
_CHOICES: dict[str, Collection[str]] = {
    "relation": RELATION_KINDS,
    "method": ESTIMATORS,
    "form": FORMS,
    "per_event": PER_EVENT,
    "length": ("surface", "rupture"),
    "component": ("vertical", "lateral", "net", "any"),
    "errors": ("hc3",),
}
_LIMITS = {
    "slope": (-1e3, 1e3),
    "upper_slope": (-1e3, 1e3),
    "intercept": (-1e3, 1e3),
    "hinge": (1e-6, 1e9),
    "inlier_fraction": (0.5, 1),
    "error_ratio": (1e-3, 1e3),
    "x_sigma": (1e-4, 10),
    "y_sigma": (1e-4, 10),
    "sigma_floor": (0, 10),
    "bootstrap": (100, 100_000),
    "seed": (0, 2**32 - 1),
}
_LEAST_EVENTS_FOR_HINGE = 10
_LEAST_EVENTS_FOR_MIXTURE = 20


@dataclass(frozen=True, repr=False)
class Recipe:
    """Everything that decides a fit, but the data. `fit_relation` describes the fields."""

    relation: str
    where: str | None = None
    method: str = "ols"
    form: str = "linear"
    slope: float | None = None
    intercept: float | None = None
    upper_slope: float | None = None
    hinge: float | None = None
    per_event: str = "one"
    any_magnitude: bool = False
    length: str = "surface"
    component: str | None = None
    envelope: bool = False
    inlier_fraction: float | None = None
    error_ratio: float | None = None
    x_sigma: float | None = None
    y_sigma: float | None = None
    bootstrap: int | None = None
    seed: int = 0
    sigma_floor: float | None = None
    by: str | None = None
    terms: tuple[str, ...] = ()
    weights: str | None = None
    errors: str | None = None

    def __post_init__(self) -> None:
        for name, value in self.as_dict().items():
            object.__setattr__(self, name, _checked(name, value))
        given = self.as_dict()
        for name, (applies, scope) in self._scopes().items():
            if name in given and not applies:
                raise InputError(f"{_flag(name)} applies only to {scope}.")
        if self.form not in ("linear", "bilinear") and self.relation != "ad-l":
            raise InputError(f"The form {self.form} applies only to ad-l.")
        if self.form == "bilinear" and not self.estimator.fits_bilinear:
            able = ", ".join(name for name, method in ESTIMATORS.items() if method.fits_bilinear)
            raise InputError(f"{self.method} cannot fit the bilinear form. Use one of {able}.")
        if self.fits_hinge and self.method != "ols":
            raise InputError(f"Only ols can fit the hinge. For {self.method}, fix it with --hinge.")
        if self.fits_hinge and self.slope is not None and self.slope == self.upper_slope:
            raise InputError("With two equal slopes there is no hinge. Use --form linear.")
        if self.estimator.parameters and self.form != "linear":
            raise InputError(f"{self.method} fits only the linear form.")
        if self.estimator.parameters and not self.free:
            raise InputError(f"{self.method} needs a coefficient to fit. Free one, or use ols.")
        if self.is_mixture and self.variables[1] == "m":
            raise InputError(
                "mixture finds ruptures that are small for their predictor, so the response "
                f"cannot be magnitude. Fit m-{self.variables[0]} by another method, or "
                f"{self.variables[0]}-m by this one."
            )
        if self.is_mixture and self.per_event == "all":
            raise InputError("mixture classes each earthquake once. Leave out --per-event all.")
        if self.by in self.term_columns:
            raise InputError(f"{self.by} cannot be both --by and --term. Choose one.")

    def _scopes(self) -> dict[str, tuple[bool, str]]:
        """Where each option means something: one that is ignored would mislead."""
        lines = (self.form in ("linear", "bilinear"), "the linear and bilinear forms")
        bilinear = (self.form == "bilinear", "--form bilinear")
        errors = (
            self.takes_errors,
            "york and likelihood, and to deming without --error-ratio",
        )
        with_terms = ", ".join(name for name, each in ESTIMATORS.items() if each.takes_terms)
        with_weights = ", ".join(name for name, each in ESTIMATORS.items() if each.takes_weights)
        return {
            "slope": lines,
            "intercept": lines,
            "upper_slope": bilinear,
            "hinge": bilinear,
            "length": ("l" in self.variables, "relations with length"),
            "component": (self.has_displacement, "relations with displacement"),
            "envelope": ("ad" in self.variables, "relations with average displacement"),
            "inlier_fraction": (self.estimator.trims, "lms and lts"),
            "error_ratio": (self.method == "deming", "deming"),
            "x_sigma": errors,
            "y_sigma": errors,
            "terms": (self.estimator.takes_terms and lines[0], f"{with_terms}, in {lines[1]}"),
            "weights": (self.estimator.takes_weights, with_weights),
            "errors": (
                self.method == "ols" and not self.fits_hinge and self.bootstrap is None,
                "ols without a fitted hinge or --bootstrap; a bootstrap allows unequal scatter too",
            ),
        }

    @classmethod
    def idle_options(cls, options: Mapping[str, object]) -> set[str]:
        """The options that mean nothing beside these, and that a recipe would refuse."""
        unchecked = object.__new__(cls)
        vars(unchecked).update(options)
        return {name for name, (applies, _) in unchecked._scopes().items() if not applies}

    @classmethod
    def from_dict(cls, options: Mapping[str, Any]) -> "Recipe":
        """The inverse of `as_dict`."""
        known = [field.name for field in fields(cls)]
        for name in options:
            if name not in known:
                raise unknown_name("option", name, known)
        return cls(**options)

    def as_dict(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        values = ((field, getattr(self, field.name)) for field in fields(self))
        return {field.name: value for field, value in values if value != field.default}

    @property
    def variables(self) -> tuple[str, str]:
        """The keys of the predictor and the response."""
        response, predictor = self.relation.split("-")
        return predictor, response

    @property
    def has_displacement(self) -> bool:
        """Whether a variable or a term is AD or MD."""
        return bool({"ad", "md"} & set(self.variables) or {"ad_m", "md_m"} & set(self.term_columns))

    @property
    def has_magnitude(self) -> bool:
        """Whether a variable or a term is magnitude."""
        return "m" in self.variables or "magnitude" in self.term_columns

    @property
    def term_columns(self) -> list[str]:
        """The column of each term."""
        return [parse_term(text)[0] for text in self.terms]

    @property
    def further_columns(self) -> list[str]:
        """The columns that it reads for groups, terms and weights."""
        return [name for name in (self.by, *self.term_columns, self.weights) if name is not None]

    @property
    def is_mixture(self) -> bool:
        """Whether it fits two lines."""
        return self.method == "mixture"

    @property
    def takes_errors(self) -> bool:
        """Whether the fit reads each record's own errors."""
        return self.estimator.uses_errors and self.error_ratio is None

    def least_events(self, term_coefficients: int = 0) -> int:
        """The fewest events that leave something to measure the scatter by."""
        if self.fits_hinge:
            return _LEAST_EVENTS_FOR_HINGE + term_coefficients
        if self.is_mixture:
            return _LEAST_EVENTS_FOR_MIXTURE + term_coefficients
        free = len(self.free) + term_coefficients
        if (self.estimator.robust and free > 1) or self.estimator.parameters:
            return 2 * free + 1
        return max(free + 1, 2)

    @property
    def estimator(self) -> Estimator:
        """The estimator that `method` names."""
        return ESTIMATORS[self.method]

    @property
    def fits_hinge(self) -> bool:
        """Whether the form has a hinge that the data must place."""
        return self.form == "bilinear" and self.hinge is None

    @property
    def fixed(self) -> dict[str, float]:
        """The coefficients that are given, on the scale of the fit."""
        given = {name: getattr(self, name, None) for name in FORMS[self.form].coefficient_names}
        if self.hinge is not None:
            given["hinge"] = float(VARIABLES[self.variables[0]].scaled(self.hinge))
        return {name: value for name, value in given.items() if value is not None}

    @property
    def free(self) -> tuple[str, ...]:
        """The names of the form's coefficients that are fitted."""
        fixed = self.fixed
        return tuple(name for name in FORMS[self.form].coefficient_names if name not in fixed)

    def _flags(self) -> Iterator[tuple[str, str | None]]:
        """Each option of `rupturedb fit`, with its value if it takes one."""
        for name, value in self.as_dict().items():
            for each in () if name == "relation" else value if name == "terms" else [value]:
                text = repr(each).removesuffix(".0") if isinstance(each, float) else str(each)
                yield _flag(name), None if each is True else text

    @property
    def arguments(self) -> list[str]:
        """Those of `rupturedb fit` that give this recipe, one word each and without quotes."""
        return [
            self.relation,
            *(word for flag in self._flags() for word in flag if word is not None),
        ]

    def __str__(self) -> str:
        """The arguments of `rupturedb fit` that give this recipe."""
        words = [self.relation]
        for flag, text in self._flags():
            if text is None:
                words.append(flag)
            elif flag == "--where":
                words.append('--where "' + text.replace('"', '\\"') + '"')
            else:
                words += [flag, shlex.quote(text) if flag == "--term" else text]
        return " ".join(words)

    def __repr__(self) -> str:
        return f"Recipe({', '.join(f'{k}={v!r}' for k, v in self.as_dict().items())})"


def _flag(name: str) -> str:
    return "--term" if name == "terms" else "--" + name.replace("_", "-")


def _checked(name: str, value: Any) -> Any:
    """`value` in the one spelling that a saved recipe has."""
    if name in _CHOICES:
        choice = str(value).strip().lower().replace("_", "-")
        if choice not in _CHOICES[name]:
            raise unknown_name(name.replace("_", "-"), str(value), _CHOICES[name])
        return choice
    if name in _LIMITS:
        low, high = _LIMITS[name]
        whole = name in ("bootstrap", "seed")
        number = float(value) if isinstance(value, Real) else math.nan
        if not low <= number <= high or (whole and not number.is_integer()):
            raise InputError(
                f"{_flag(name)} is {value!r}; it must be a {'whole ' if whole else ''}number "
                f"from {low:.10g} to {high:.10g}."
            )
        return int(number) if whole else number
    if name == "where":
        return str(value).strip() or None
    if name in ("by", "weights"):
        return str(value).strip()
    if name == "terms":
        texts = [value] if isinstance(value, str) else value or ()
        return tuple(dict.fromkeys(term_text(*parse_term(str(text))) for text in texts))
    if value not in (True, False):
        raise InputError(f"{name} is {value!r}; it must be True or False.")
    return bool(value)
