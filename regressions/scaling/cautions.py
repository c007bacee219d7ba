"""Warnings about records that a fit takes but should doubt, or misses but should have."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from rupturedb.catalog.common.errors import first_few
from rupturedb.catalog.store.best import query_events
from rupturedb.catalog.store.database import driver
from rupturedb.catalog.store.query import query_records
from rupturedb.regressions.scaling.best_values import record_of
from rupturedb.regressions.scaling.recipe import Recipe


@dataclass(frozen=True)
class _Caution:
    """Bundled values that are right as printed, but would bias some relations.

    It applies to records whose `column` is `value`, in a fit that uses all of `quantities`.
    """

    column: str
    value: str
    quantities: frozenset[str]
    text: str


_BUNDLED = "SELECT key FROM source WHERE kind = 'bundled'"
_GEOLOGIC = (
    "have magnitudes that appear to be computed from their own length and AD, so the fit is "
    "partly circular"
)
_CAUTIONS = (
    _Caution(
        "source",
        "wyss1979-1",
        frozenset({"surface_length_km"}),
        "are Wyss's examples of a surface rupture far shorter than its source",
    ),
    *(
        _Caution("reference", "Wesnousky (2008)", frozenset({"magnitude", other}), _GEOLOGIC)
        for other in ("surface_length_km", "ad_m")
    ),
)


def source_cautions(
    connection: Connection, used: pd.DataFrame, quantities: Sequence[str], recipe: Recipe
) -> list[str]:
    """A warning for each group of doubtful records among those `used` to relate `quantities`."""
    warnings = []
    for caution in _CAUTIONS:
        if not caution.quantities <= set(quantities):
            continue
        mark = f"{caution.column} = '{caution.value}'"
        marked = query_records(connection, f"{mark} AND source IN ({_BUNDLED})", ["id"])["id"]
        columns = sorted(caution.quantities)
        count = np.all([record_of(used, name).isin(marked) for name in columns], axis=0).sum()
        if not count:
            continue
        advice = f"add {caution.column} IS NOT '{caution.value}' to the query"
        if recipe.per_event == "best":
            name = "magnitude" if "magnitude" in columns else columns[0]
            advice = f"add {name}_record NOT IN (SELECT id FROM records WHERE {mark}) to the query"
        stated = set(used["component"]) - {"unspecified"}
        if recipe.has_displacement and recipe.component is None and stated:
            # Without these records another component may be the commonest.
            advice += f", with --component {stated.pop()}"
        warnings.append(f"{count} of the records {caution.text}. To leave them out, {advice}.")
    return warnings


def outdated(connection: Connection, rows: pd.DataFrame, quantities: Sequence[str]) -> list[str]:
    """Warnings for the records that were derived from measurements which have changed since."""
    # As text, since it is asked for each of many fits.
    derived = driver(connection).execute("SELECT id FROM record WHERE derivation NOT NULL")
    used = {id_ for (id_,) in derived}
    used &= {id_ for name in quantities for id_ in record_of(rows, name).tolist()}
    if not used:
        return []
    from rupturedb.catalog.measurements.derived import stale_derived_records

    return [stale.message for stale in stale_derived_records(connection) if stale.id in used]


def _has_own_sources(connection: Connection) -> bool:
    return bool(driver(connection).execute("SELECT 1 FROM source WHERE kind = 'user'").fetchone())


def unclassed(
    connection: Connection,
    where: str | None,
    quantities: Sequence[str],
    selected: pd.DataFrame,
    used: pd.DataFrame,
) -> list[str]:
    """Warnings for the user's earthquakes that a query misses for want of a style or setting."""
    classes = [name for name in ("style", "setting") if name in (where or "").lower()]
    if not classes or not _has_own_sources(connection):
        return []
    own = "(SELECT key FROM source WHERE kind = 'user')"
    conditions = [
        " OR ".join(f"{name} IS NULL" for name in classes),
        " OR ".join(f"{name}_source IN {own}" for name in quantities),
        *(f"{name} > 0" for name in quantities),
    ]
    query = " AND ".join(f"({condition})" for condition in conditions)
    found = query_events(connection, query, ["event", "style", "setting"])
    missed = ~found["event"].isin(selected["event"])
    for name in classes:
        missed &= found[name].isna() | found[name].isin(selected[name])
    # Where the query does not name the style, that of the fit still tells what could belong in it.
    missed &= found["style"].isna() | found["style"].isin(used["style"])
    return [
        f"Earthquakes without a {name} cannot enter this fit: {first_few(events, 3)}. "
        f"Give it with `rupturedb edit EARTHQUAKE {name}=VALUE --reason TEXT`."
        for name in classes
        if (events := found.loc[missed & found[name].isna(), "event"].tolist())
    ]


def overlooked(
    connection: Connection,
    where: str | None,
    quantities: set[str],
    selected: pd.DataFrame,
    used: pd.DataFrame,
) -> list[str]:
    """Warnings for the user's records that a query by style misses for want of a value."""
    if not any(name in (where or "").lower() for name in ("style", "completeness")):
        return []
    if not _has_own_sources(connection):
        return []
    sizes = sorted(quantities - {"magnitude"})
    found = query_records(
        connection,
        "source IN (SELECT key FROM source WHERE kind = 'user') AND use = 'yes' "
        "AND (style IS NULL OR magnitude IS NULL)" + "".join(f" AND {s} > 0" for s in sizes),
        ["id", "name", "style", "magnitude"],
    )
    lacking = {"style": found["style"].isna() & ~found["id"].isin(selected["id"])}
    if "magnitude" in quantities:
        lacking["magnitude"] = found["magnitude"].isna() & found["style"].isin(used["style"])
    return [
        f"Records with {' and '.join(sizes)} but no {column} cannot enter this fit: "
        + first_few([f"{row.name} ({row.id})" for row in found[rows].itertuples()], 3)
        + f". Give it with `rupturedb edit ID {column}=VALUE --reason TEXT`."
        for column, rows in lacking.items()
        if rows.any()
    ]
