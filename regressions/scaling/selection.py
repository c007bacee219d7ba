"""Choose the records that a recipe fits, and say why each of the others is left out."""

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray
from sqlalchemy import Connection

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import first_few
from rupturedb.catalog.common.fields import UNCERTAINTY_SUFFIXES
from rupturedb.catalog.store.best import query_events
from rupturedb.catalog.store.query import query_records
from rupturedb.catalog.store.speakers import is_mw
from rupturedb.regressions.relations.relation import VARIABLES
from rupturedb.regressions.scaling.best_values import best_values, only_component
from rupturedb.regressions.scaling.cautions import outdated, overlooked, source_cautions, unclassed
from rupturedb.regressions.scaling.columns import (
    BOUNDED,
    TERM,
    further_columns,
    further_titles,
    need_further,
    only_large_groups,
    prefer_measured,
    stand_in_for_bounds,
)
from rupturedb.regressions.scaling.description import EVENT_STYLE
from rupturedb.regressions.scaling.doubts import (
    DOUBTED,
    counted_twice,
    doubted_values,
    on_both_sides,
    passed_over,
)
from rupturedb.regressions.scaling.inputs import Inputs
from rupturedb.regressions.scaling.reasons import NO_LOGARITHM, Sieve, component_choice
from rupturedb.regressions.scaling.recipe import Recipe

# On the scale of the fit. Magnitude and area are from Ellsworth (2003). The others are our own
# round figure, near the 0.15 / sqrt(2) of a length that shares the error of an area with a width.
DEFAULT_SIGMAS = {"m": 0.08, "a": 0.15, "l": 0.1, "w": 0.1, "ad": 0.1, "md": 0.1}
# A range is read as a 95 % interval.
SIGMAS_IN_HALF_RANGE = 2


def stated_sigma(records: pd.DataFrame, column: str, variable: str) -> Floats:
    """The record's own sigma, else a quarter of its range; NaN where it has neither."""
    with np.errstate(divide="ignore", invalid="ignore"):
        value, low, high = (
            VARIABLES[variable].scaled(records[column + suffix]) for suffix in ("", "_min", "_max")
        )
        sides = np.abs([value - low, high - value])
    known = np.isfinite(sides)
    half_range = np.where(known, sides, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    given = records[f"{column}_sigma"].to_numpy(float)
    sigma = np.where(given > 0, given, half_range / SIGMAS_IN_HALF_RANGE)
    # Rounded, so that a fingerprint does not depend on the platform's logarithm.
    return np.where(sigma > 1e-9, sigma, np.nan).round(10)


_SIDES = ("rupture_length_km", "width_km")


def area_sigma(records: pd.DataFrame, of_area: pd.DataFrame) -> Floats:
    """`stated_sigma` of the area; where that is length x width, from the errors of those.

    `of_area` has, row for row, the length and width of the record that gives the area.
    """
    own = stated_sigma(records, "area_km2", "a")
    sides = np.array([stated_sigma(of_area, column, "l") for column in _SIDES])
    combined = np.hypot(*np.nan_to_num(sides, nan=DEFAULT_SIGMAS["l"])).round(10)
    derived = (records["area_basis"] != "given").to_numpy() & np.isfinite(sides).any(axis=0)
    return np.where(np.isnan(own) & derived, combined, own)


def _records_of_area(connection: Connection, rows: pd.DataFrame) -> pd.DataFrame:
    if "area_km2_record" not in rows:
        return rows
    columns = [side + suffix for side in _SIDES for suffix in ("", *UNCERTAINTY_SUFFIXES)]
    derived = query_records(connection, "area_basis = 'length x width'", ["id", *columns])
    return derived.set_index("id").reindex(rows["area_km2_record"])


_COLUMNS = {"m": "magnitude", "ad": "ad_m", "md": "md_m", "a": "area_km2", "w": "width_km"}
_LABELS = [
    "id", "event", "name", "source", "region", "style", "magnitude", "magnitude_type", "component",
    "setting",
]  # fmt: skip
_OTHER_LENGTH = {"surface": "rupture", "rupture": "surface"}


def select(connection: Connection, recipe: Recipe) -> Inputs:
    """The points of a recipe, in an order that depends only on their values."""
    x_column, y_column = (_column(recipe, variable) for variable in recipe.variables)
    sieve, warnings = _candidates(connection, recipe)
    warnings += _sift(connection, sieve, recipe)
    usable = sieve.usable
    further = further_columns(usable, recipe)
    points = _points(connection, usable, recipe, further)
    seen = ["x", "y", "shared_event", *further]
    if recipe.estimator.uses_bounds:
        seen += ["x_low", "x_high", "y_low", "y_high"]
    if recipe.takes_errors:
        seen += ["x_sigma", "y_sigma"]
    return Inputs(
        points.sort_values([*seen, "event", "source", "name"], ignore_index=True),
        labels=tuple(name for name in points.columns if name not in seen),
        left_out=sieve.left_out,
        warnings=(
            *warnings,
            *_mixture_warnings(usable, recipe),
            *_cautions(connection, sieve.records, usable, recipe),
        ),
        titles={
            "x": x_column,
            "y": y_column,
            "x_sigma": f"{x_column} sigma",
            "y_sigma": f"{y_column} sigma",
            "shared_event": "event shared with other records",
            **further_titles(recipe, x_column, y_column),
        },
    )


def _candidates(connection: Connection, recipe: Recipe) -> tuple[Sieve, list[str]]:
    """The records or the earthquakes that match the query, and warnings."""
    columns = [_column(recipe, variable) for variable in recipe.variables]
    best = None
    if recipe.per_event == "best":
        best = best_values(
            connection,
            recipe.where,
            _needed_columns(recipe),
            [*recipe.term_columns, *columns],
            recipe.component,
            recipe.further_columns,
        )
    rows = best.rows if best else query_records(connection, recipe.where, _needed_columns(recipe))
    rows["component"] = rows["component"].fillna("unspecified")
    if recipe.estimator.uses_bounds:
        for column, variable in zip(columns, recipe.variables, strict=True):
            stand_in_for_bounds(rows, column, VARIABLES[variable])
    sieve = Sieve(rows)
    if best is None:
        return sieve, []
    only_component(connection, sieve, best.component)
    return sieve, list(best.warnings)


def _cautions(
    connection: Connection, selected: pd.DataFrame, used: pd.DataFrame, recipe: Recipe
) -> list[str]:
    columns = [_column(recipe, variable) for variable in recipe.variables]
    warnings = source_cautions(connection, used, columns, recipe)
    warnings += outdated(connection, used, columns)
    warnings += counted_twice(connection, used)
    if recipe.per_event == "best":
        return warnings + unclassed(connection, recipe.where, columns, selected, used)
    warnings += overlooked(connection, recipe.where, set(columns), selected, used)
    if recipe.per_event == "one":
        warnings += passed_over(connection, used, columns)
        warnings += on_both_sides(connection, recipe.where, used, columns)
    return warnings


def _sift(connection: Connection, sieve: Sieve, recipe: Recipe) -> list[str]:
    """Leave out what the recipe cannot or should not fit, and return warnings."""
    _need_values(sieve, recipe)
    warnings = need_further(sieve, recipe, _column(recipe, recipe.variables[1]))
    if sieve.zeros:
        warnings.append(f"Records left out because a value {NO_LOGARITHM}: {sieve.zeros}.")
    if recipe.relation == "w-l" and recipe.length == "surface":
        paired = int((sieve.known("width_km") & sieve.known("rupture_length_km")).sum())
        if paired > len(sieve.usable):
            warnings.append(
                f"This is width on surface length. {paired} records give it with the length at "
                "depth, which is another relation: --length rupture."
            )
    sieve.for_use()
    if recipe.has_magnitude and not recipe.any_magnitude:
        sieve.only_mw()
    if recipe.has_displacement and recipe.component != "any" and recipe.per_event != "best":
        usable = sieve.usable
        if set(usable["component"]) - {"unspecified", recipe.component}:
            other_components, choice = _other_components(usable, recipe.component)
            sieve.drop_each(other_components)
            warnings += choice
    # The predictor first: choosing by the response would bias the fit.
    columns = [_column(recipe, name) for name in recipe.variables]
    if recipe.estimator.uses_bounds:
        prefer_measured(sieve, columns, one_each=recipe.per_event == "one")
    if recipe.per_event == "one":
        sieve.one_per_event(connection, list(dict.fromkeys(columns + recipe.further_columns)))
    sieve.apart_from_parts(connection)
    return warnings + only_large_groups(sieve, recipe)


def _column(recipe: Recipe, variable: str) -> str:
    return _COLUMNS.get(variable, f"{recipe.length}_length_km")


def _needed_columns(recipe: Recipe) -> list[str]:
    quantities = [_column(recipe, variable) for variable in recipe.variables]
    columns = [*_LABELS, "use", "use_reason", "preferred", *recipe.further_columns]
    if "a" in recipe.variables:
        quantities += [] if recipe.per_event == "best" else _SIDES
        columns.append("area_basis")
    if "l" in recipe.variables:
        columns.append(f"{_OTHER_LENGTH[recipe.length]}_length_km")
    if recipe.envelope:
        columns += ["envelope_factor", "ad_enveloped"]
    columns += [name + suffix for name in quantities for suffix in ("", *UNCERTAINTY_SUFFIXES)]
    return list(dict.fromkeys(columns))


def _need_values(sieve: Sieve, recipe: Recipe) -> None:
    for variable in reversed(recipe.variables):
        column = _column(recipe, variable)
        missing = ~sieve.known(column)
        bounded = sieve.known(f"{column}_min") | sieve.known(f"{column}_max")
        sieve.drop(missing & bounded, f"{column} is only a bound or a range")
        if variable == "l":
            other = _OTHER_LENGTH[recipe.length]
            hint = f"no {column} (--length {other} takes its {other} length)"
            sieve.drop(missing & sieve.known(f"{other}_length_km"), hint)
        sieve.need(column)
        if VARIABLES[variable].logarithmic:
            sieve.need_positive(column)
    if recipe.envelope:
        sieve.need_positive("envelope_factor", _envelope_factors(sieve.records))


def _other_components(
    records: pd.DataFrame, wanted: str | None
) -> tuple["pd.Series[str]", list[str]]:
    """Reasons to leave out all but one component; by default, the one that most events have."""
    stated = records[records["component"] != "unspecified"]
    events = stated.groupby("component")["event"].nunique()
    component = wanted or str(events.idxmax())
    other = stated[stated["component"] != component]
    # What a table leaves unspecified is likelier to be like its other rows than like ours.
    other_sources = set(other["source"]) - set(stated.drop(index=other.index)["source"])
    doubtful = records[records["source"].isin(other_sources)].drop(other.index, errors="ignore")
    reasons = pd.concat(
        [
            "displacement is " + other["component"] + f", not {component}",
            f"displacement is unspecified, in a source that gives no {component} one: "
            + doubtful["source"],
        ]
    )
    return reasons, [] if wanted else component_choice(events.index.tolist(), component)


def _envelope_factors(records: pd.DataFrame) -> "pd.Series[float]":
    """NaN where there is none; 1 where AD is already enveloped."""
    return records["envelope_factor"].mask(records["ad_enveloped"], 1.0)


def _points(
    connection: Connection,
    records: pd.DataFrame,
    recipe: Recipe,
    further: dict[str, ExtensionArray | Floats],
) -> pd.DataFrame:
    columns = {name: records[name].array for name in _LABELS}
    extra = {}
    for axis, variable in zip("xy", recipe.variables, strict=True):
        column = _column(recipe, variable)
        enveloped = variable == "ad" and recipe.envelope
        factor = _envelope_factors(records).fillna(1.0).to_numpy() if enveloped else 1.0
        for suffix in ("", "_min", "_max"):
            extra[axis + suffix] = records[column + suffix].to_numpy(float) * factor
        extra[f"{axis}_sigma"] = (
            area_sigma(records, _records_of_area(connection, records))
            if variable == "a"
            else stated_sigma(records, column, variable)
        )
        if recipe.estimator.uses_bounds:
            # A range that stands for the value is not its error as well.
            bounded = records[BOUNDED + column].to_numpy(bool)
            extra[f"{axis}_sigma"] = np.where(bounded, np.nan, extra[f"{axis}_sigma"])
            for end, suffix in (("low", "_min"), ("high", "_max")):
                extra[f"{axis}_{end}"] = np.where(bounded, extra[axis + suffix], np.nan)
    # The bootstrap needs to know which records share an event, but not what a lone one is called.
    shared = records["event"].where(records["event"].duplicated(keep=False))
    origins = _origins(connection, records, recipe)
    return pd.DataFrame({**columns, **extra, "shared_event": shared.array, **further, **origins})


def _origins(
    connection: Connection, records: pd.DataFrame, recipe: Recipe
) -> dict[str, ExtensionArray]:
    """Labels: the earthquake's style, the doubted values, and where each best value comes from."""
    x_column, y_column = (_column(recipe, variable) for variable in recipe.variables)
    relied_on = [x_column, y_column, *recipe.further_columns]
    if "style" in (recipe.where or "").lower():
        relied_on.append("style")
    styles = records["style"]
    if recipe.per_event != "best" and styles.isna().any():
        events = query_events(connection, "style IS NOT NULL", ["event", "style"])
        inherited = records["event"].map(events.set_index("event")["style"])
        styles = styles.fillna(inherited.astype("str"))
    labels = {EVENT_STYLE: styles, DOUBTED: doubted_values(connection, records, relied_on)}
    if recipe.per_event == "best":
        labels["x_record"] = records[f"{x_column}_record"]
        sources = {"x": x_column, **{TERM + name: name for name in recipe.term_columns}}
        for label, name in sources.items():
            if f"{name}_source" in records:
                labels[f"{label}_source"] = records[f"{name}_source"]
    return {name: column.array for name, column in labels.items()}


def _mixture_warnings(records: pd.DataFrame, recipe: Recipe) -> list[str]:
    def tally(column: str) -> str:
        counts = records[column].fillna("unknown").value_counts().sort_index()
        return ", ".join(f"{count} {value}" for value, count in counts.items())

    warnings = []
    if recipe.has_magnitude and not is_mw(records).all():
        types = tally("magnitude_type")
        warnings.append(f"Magnitude types are mixed or not Mw, and none was converted: {types}.")
    components = set(records["component"])
    if recipe.has_displacement and recipe.component in (None, "any") and len(components) > 1:
        warnings.append(f"Displacements are fitted together as they are: {tally('component')}.")
    elif recipe.component in ("net", "lateral") and "unspecified" in components:
        doubtful = records[
            (records["component"] == "unspecified") & (records["style"] != "strike-slip")
        ]
        if len(doubtful):
            warnings.append(
                f"Displacement of unspecified component is taken as {recipe.component}, though on "
                "a dip-slip fault it is often vertical: "
                f"{first_few(doubtful['name'].tolist(), 3)}. "
                "State the component with `rupturedb edit`."
            )
    if recipe.envelope and (bare := int(_envelope_factors(records).isna().sum())):
        warnings.append(
            f"{bare} of {len(records)} records have no envelope factor and are used as they are."
        )
    return warnings
