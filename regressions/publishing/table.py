"""The table of a scaling paper: each relation, by each method, for each group."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.output import notebook_html
from rupturedb.catalog.curation.sources import read_sources
from rupturedb.catalog.store.database import Catalog
from rupturedb.regressions.scaling.columns import GROUP
from rupturedb.regressions.scaling.differences import FTest
from rupturedb.regressions.scaling.fit import Fit
from rupturedb.regressions.scaling.fit_relation import fit_inputs, select_points
from rupturedb.regressions.scaling.inputs import Inputs
from rupturedb.regressions.scaling.recipe import Recipe

ALL = "all"
# Options that go to the relations or methods which have a use for them. Any other must suit all.
_WHERE_THEY_APPLY = (
    "length", "component", "envelope", "inlier_fraction", "error_ratio", "x_sigma", "y_sigma",
    "errors",
)  # fmt: skip
_TEST_COLUMNS = ["relation", "method", "test", "of", *(field.name for field in fields(FTest))]


@dataclass(frozen=True)
class Cell:
    """One row of the table. Without a `fit`, `note` says why there is none."""

    recipe: Recipe
    # None for the fit to all the records.
    group: str | None
    n: int
    fit: Fit | None = None
    note: str | None = None
    too_few: bool = False
    # Whether the groups of this relation and method differ.
    groups_test: FTest | None = None


@dataclass(frozen=True, eq=False, repr=False)
class FitTable:
    """Many fits, with their tests and their sources.

    `rows` has a row for each of `cells`: every coefficient with its standard error (`slope_se`),
    and the range of the predictor in its own unit. A row without a fit has only `n` and a `note`.
    """

    cells: tuple[Cell, ...]
    rows: pd.DataFrame
    tests: pd.DataFrame
    # The `key`, `citation` and `doi` of each source that gave a fitted value.
    sources: pd.DataFrame
    by: str | None
    warnings: tuple[str, ...]

    def as_dict(self) -> dict[str, object]:
        """As `table --format json` prints it."""
        return {name: getattr(self, name) for name in ("rows", "tests", "sources", "warnings")}

    def __repr__(self) -> str:
        return f"FitTable({sum(c.fit is not None for c in self.cells)} fits, {len(self.rows)} rows)"

    def _repr_html_(self) -> str:
        return notebook_html(self.rows, self.tests, *self.warnings)


class _KeepingSmallGroups(Recipe):
    """Selects as a fit does, but keeps the groups that are too small, for the table to count."""

    def least_events(self, term_coefficients: int = 0) -> int:
        return 0


def fit_table(
    catalog: Catalog,
    relations: str | Sequence[str],
    *,
    by: str | None = None,
    methods: str | Sequence[str] = "ols",
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> FitTable:
    """Fit each relation by each method, to each group and to all the records.

    A group's row is that group of `fit_relation(by=...)`, and the row `all` is the fit without
    `by`, so it includes the groups that are too small and the records that have no group.

    Args:
        catalog: the catalog to read.
        relations: kinds such as `m-a`, as a list or with commas between them.
        by: a column, for a row for each of its values and a test of whether they differ.
        methods: such as `ols`, as a list or with commas between them.
        progress: called with the number of relations and methods done, and their total.
        options: any other of `fit_relation`. One that suits only some relations or methods, as
            `component` does, goes to those.

    >>> from rupturedb.catalog import create_catalog
    >>> table = fit_table(create_catalog(), "md-m", by="style")
    >>> table.rows.set_index("group").loc["all", "equation"]
    'log MD = -2.727 + 0.4215 M'
    """
    recipes = _recipes(_names(relations, "relations"), _names(methods, "methods"), options)
    selections: dict[object, Inputs] = {}

    def selected(recipe: Recipe) -> Inputs:
        # Selecting costs more than fitting, and most methods take the same records.
        key = recipe.relation, recipe.by, recipe.estimator.uses_bounds, recipe.takes_errors
        if key not in selections:
            selections[key] = select_points(catalog, _KeepingSmallGroups(**recipe.as_dict()))
        return selections[key]

    grouped = [replace(recipe, by=by) for recipe in recipes] if by else []
    groups = sorted({name for recipe in grouped for name in selected(recipe).rows[GROUP]})
    cells: list[Cell] = []
    tests: list[dict[str, object]] = []
    for number, recipe in enumerate(recipes):
        own = [_cell(selected(recipe), recipe, None)]
        if by:
            apart, together = _group_cells(selected(grouped[number]), grouped[number], groups)
            own = [*apart, *own]
            if together and (differ := together.test):
                own = [replace(cell, groups_test=differ) for cell in own]
                compared = ", ".join(together.groups)
                tests.append(_test(recipe, "one line", compared, differ))
        for cell in own:
            for term, test in cell.fit.tests.items() if cell.fit else ():
                tests.append(_test(recipe, f"no term in {term}", cell.group or ALL, test))
        cells += own
        if progress:
            progress(number + 1, len(recipes))
    if not any(cell.fit for cell in cells):
        # The refusal of `fit`, which says what was left out and why.
        fit_inputs(selected(recipes[0]), recipes[0])
    used = {key for cell in cells if cell.fit for key in cell.fit.sources}
    sources = read_sources(catalog)[["key", "citation", "doi"]]
    return FitTable(
        tuple(cells),
        _rows(cells),
        pd.DataFrame(tests, columns=_TEST_COLUMNS),
        sources[sources["key"].isin(used)].sort_values("key", ignore_index=True),
        by,
        _warnings(cells, selections, by),
    )


def _names(given: str | Sequence[str], option: str) -> list[str]:
    texts = [given] if isinstance(given, str) else given
    names = [name for text in texts for name in text.replace(",", " ").split()]
    if not names:
        raise InputError(f"--{option} is empty. Name one or more, with commas between them.")
    return names


def _recipes(relations: list[str], methods: list[str], options: dict[str, Any]) -> list[Recipe]:
    optional = {name: options[name] for name in _WHERE_THEY_APPLY if name in options}
    shared = {name: value for name, value in options.items() if name not in optional}
    recipes = list(
        dict.fromkeys(
            Recipe.from_dict({**shared, "relation": relation, "method": method})
            for relation in relations
            for method in methods
        )
    )
    for name, value in optional.items():
        refusals = []
        for number, recipe in enumerate(recipes):
            try:
                recipes[number] = replace(recipe, **{name: value})
            except InputError as error:
                refusals.append(error)
        if len(refusals) == len(recipes):
            raise refusals[0]
    return recipes


def _too_few(events: int, n: int, recipe: Recipe, group: str | None) -> Cell | None:
    if events >= (least := recipe.least_events(len(recipe.terms))):
        return None
    note = f"too few data: {events} of the {least} earthquakes needed"
    return Cell(recipe, group, n, note=note, too_few=True)


def _cell(inputs: Inputs, recipe: Recipe, group: str | None) -> Cell:
    if short := _too_few(inputs.rows["event"].nunique(), len(inputs.rows), recipe, group):
        return short
    try:
        fit = fit_inputs(replace(inputs, warnings=()), recipe)
    except InputError as error:
        return Cell(recipe, group, len(inputs.rows), note=f"not fitted: {error}")
    return Cell(recipe, group, fit.n, fit)


def _group_cells(
    inputs: Inputs, recipe: Recipe, names: Sequence[str]
) -> tuple[list[Cell], Fit | None]:
    """A cell for each group, and a fit whose `test` compares those that could be fitted."""
    plain = replace(recipe, by=None)
    events: dict[str, list[str]] = {name: [] for name in names}
    for name, event in zip(inputs.rows[GROUP].tolist(), inputs.rows["event"].tolist(), strict=True):
        events[name].append(event)
    short = {name: _too_few(len(set(own)), len(own), plain, name) for name, own in events.items()}

    def of(chosen: list[str]) -> Inputs:
        rows = inputs.rows[inputs.rows[GROUP].isin(chosen)].reset_index(drop=True)
        return replace(inputs, rows=rows, warnings=())

    def compared(chosen: list[str]) -> Fit | None:
        with suppress(InputError):
            return fit_inputs(of(chosen), recipe) if len(chosen) > 1 else None
        return None

    # Groups share the classes of their terms, and the test of least squares needs one line through
    # them all. Any other test needs only the groups, and that line would cost a bootstrap.
    needs_whole = recipe.method == "ols" or bool(recipe.terms)
    whole = compared([name for name in names if not short[name]]) if needs_whole else None
    cells = [
        Cell(plain, name, len(events[name]), whole.groups[name])
        if whole and name in whole.groups
        else short[name] or _cell(of([name]), plain, name)
        for name in names
    ]
    fits = {name: cell.fit for name, cell in zip(names, cells, strict=True) if cell.fit}
    if needs_whole or len(fits) < 2:
        return cells, whole or compared(list(fits))
    first = next(iter(fits.values()))
    return cells, replace(first, groups=fits) if first.free else None


def _test(recipe: Recipe, test: str, of: str, result: FTest) -> dict[str, object]:
    named = {"relation": recipe.relation, "method": recipe.method, "test": test, "of": of}
    return {**named, **asdict(result)}


def _rows(cells: Sequence[Cell]) -> pd.DataFrame:
    heads, values, tails = [], [], []
    for cell in cells:
        recipe, fit = cell.recipe, cell.fit
        group = ALL if cell.group is None else cell.group
        heads.append(
            {"relation": recipe.relation, "method": recipe.method, "group": group, "n": cell.n}
        )
        values.append(_coefficients(fit) if fit else {})
        tails.append({**(_facts(fit) if fit else {}), "note": cell.note, "recipe": str(recipe)})
    last = ["sigma", "r2", "x_min", "x_max", "x_unit", "equation", "description", "interval_basis"]
    facts = pd.DataFrame(tails, columns=[*last, "sources", "note", "recipe"])
    parts = [pd.DataFrame(heads), pd.DataFrame(values), facts.astype({"note": "str"})]
    return pd.concat(parts, axis=1)


def _coefficients(fit: Fit) -> dict[str, float]:
    """Each with its standard error, which a fixed one lacks. A hinge is on the fit's scale."""
    values, errors = fit.coefficients, fit.standard_errors | dict.fromkeys(fit.recipe.fixed, np.nan)
    if fit.parameters:
        own = fit.parameter_table().set_index("parameter").iloc[1:]
        values |= dict(zip(own.index, own["value"], strict=True))
        errors |= dict(zip(own.index, own["standard_error"], strict=True))
    # A user's field may be called as one of the table's own columns is.
    ours = ("relation", "method", "group", "note", "sources", "description", "equation")
    columns: dict[str, float] = {}
    for name, value in values.items():
        column = f"term {name}" if name in ours else name
        columns |= {column: value, f"{column}_se": errors[name]}
    return columns


def _facts(fit: Fit) -> dict[str, object]:
    low, high = fit.relation.valid_range or (None, None)
    return {
        "sigma": fit.sigma,
        "r2": fit.r2,
        "x_min": low,
        "x_max": high,
        "x_unit": fit.relation.predictor.unit,
        "equation": fit.equation,
        "description": fit.description,
        "interval_basis": fit.interval_basis,
        "sources": "; ".join(fit.sources),
    }


def _warnings(
    cells: Sequence[Cell], selections: dict[Any, Inputs], by: str | None
) -> tuple[str, ...]:
    """Each once, after the rows that it is about."""
    about: dict[str, dict[str, None]] = {}
    for (relation, *_), inputs in selections.items():
        for text in inputs.warnings:
            about.setdefault(text, {})[relation] = None
    several = len({cell.recipe.method for cell in cells}) > 1
    for cell in cells:
        name = f"{cell.recipe.relation} {cell.group or (ALL if by else '')}".strip()
        for text in cell.fit.warnings if cell.fit else ():
            about.setdefault(text, {})[f"{name} by {cell.recipe.method}" if several else name] = (
                None
            )
    return tuple(f"{', '.join(names)}: {text}" for text, names in about.items())
