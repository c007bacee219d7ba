"""Which saved fits no longer follow from the catalog, why, and their renewal."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd
from sqlalchemy import Connection
from sqlmodel import col, select

from rupturedb.catalog.common.errors import InputError, first_few, unknown_name
from rupturedb.catalog.measurements.derived import stale_derived_records
from rupturedb.catalog.store.changes import last_change_id
from rupturedb.catalog.store.completeness import mentions_screen, refresh_screen
from rupturedb.catalog.store.database import Catalog, Row, reading, writing
from rupturedb.catalog.store.typed import fetch
from rupturedb.catalog.tables.fits import FitResult, SavedFit
from rupturedb.regressions.saved.kinds import fit_kind
from rupturedb.regressions.saved.remembered import gathering
from rupturedb.regressions.saved.results import (
    SavedResult,
    compute_result,
    headline,
    headline_frame,
    recipe_text,
    store_result,
    stored_inputs,
)
from rupturedb.regressions.scaling.fit import HEADLINE
from rupturedb.regressions.scaling.inputs import Inputs, Json, plain_values

_LABELS = ["id", "event", "name", "source"]


@dataclass(frozen=True, eq=False)
class FitState:
    """A saved recipe, its last result if any, and what it sees now or why it cannot."""

    name: str
    kind: str
    recipe: Json
    last: FitResult | None
    inputs: Inputs | None
    failure: str | None
    change_id: int

    @property
    def fresh(self) -> bool:
        """Whether the last result saw the values that the recipe sees now."""
        if self.last is None or self.inputs is None:
            return False
        return bool(self.last.fingerprint == self.inputs.fingerprint)

    def compute(self) -> SavedResult:
        """Fit what the recipe sees now."""
        if self.inputs is None:
            raise InputError(self.failure)
        return compute_result(self.name, self.kind, self.recipe, self.inputs, self.change_id)

    def changes(self) -> pd.DataFrame:
        """The records that entered, left or changed since the last result."""
        rows = []
        if self.last is not None and self.inputs is not None and not self.fresh:
            unselected = "deleted, or no longer matches the query"
            if mentions_screen(self.last.recipe):
                unselected += "; any reverse rupture's AD can flip its completeness"
            rows = _differences(stored_inputs(self.last), self.inputs, unselected)
        return pd.DataFrame(rows, columns=[*_LABELS, "change", "detail"]).astype({"id": "Int64"})

    def cause(self) -> str:
        """Why it is not fresh, in one line."""
        if self.failure or self.last is None:
            return self.failure or "it has not been fitted yet"
        if self.fresh:
            return ""
        changes = self.changes()
        words = changes["change"].copy()
        came, went = (changes[changes["change"] == how] for how in ("added", "removed"))
        # One record of an earthquake has taken the place of another.
        successors = came[came["event"].isin(went["event"]) & came["source"].notna()]
        words[successors.index] = "now from " + successors["source"].astype("str")
        words = words.drop(went.index[went["event"].isin(successors["event"])])
        labels = changes["name"].fillna(changes["event"]).fillna("a row")[words.index]
        return first_few(list(dict.fromkeys(map("{} {}".format, labels, words))), 4)


def fit_states(catalog: Catalog, names: Sequence[str] | None = None) -> list[FitState]:
    """The state of the named fits, or of all, from one consistent reading."""
    with reading(catalog) as connection:
        saved = {row.name: row for row in fetch(connection, select(SavedFit))}
        for name in names or ():
            if name not in saved:
                raise unknown_name("saved fit", name, saved)
        rows = [saved[name] for name in dict.fromkeys(names or sorted(saved))]
        return _states(connection, rows)


def states_in(connection: Connection, names: Sequence[str] | None = None) -> list[FitState]:
    """Inside a transaction, the state of every fit, or of those of `names` that exist."""
    rows = fetch(connection, select(SavedFit).order_by(SavedFit.name))
    return _states(connection, [row for row in rows if names is None or row.name in names])


def _states(connection: Connection, rows: Sequence[SavedFit]) -> list[FitState]:
    recipes = {row.name: json.loads(row.recipe) for row in rows}
    results, change_id = _last_results(connection, rows), last_change_id(connection)
    states = []
    with gathering(connection, list(recipes.values())) as gather:
        for row in rows:
            recipe, inputs, failure = recipes[row.name], None, None
            try:
                inputs = gather(row.kind, recipe)
            except InputError as error:
                failure = str(error)
            last = results.get(row.name)
            states.append(FitState(row.name, row.kind, recipe, last, inputs, failure, change_id))
    return states


def _last_results(connection: Connection, rows: Sequence[SavedFit]) -> dict[str, FitResult]:
    """The newest result of each very recipe: a name may have had others."""
    wanted = {(row.name, row.kind): json.loads(row.recipe) for row in rows}
    query = select(FitResult.id, FitResult.fit_name, FitResult.kind, FitResult.recipe)
    newest = {
        name: result_id
        for result_id, name, kind, text in fetch(connection, query.order_by(col(FitResult.id)))
        if (name, kind) in wanted and json.loads(text) == wanted[name, kind]
    }
    chosen = select(FitResult).where(col(FitResult.id).in_(newest.values()))
    return {result.fit_name: result for result in fetch(connection, chosen)}


def _labelled(inputs: Inputs) -> list[tuple[Row, tuple[object, ...]]]:
    labels = inputs.rows.reindex(columns=_LABELS)
    columns = zip(*(plain_values(labels[name]) for name in _LABELS), strict=True)
    return [
        (dict(zip(_LABELS, label, strict=True)), values)
        for label, values in zip(columns, inputs.row_values(), strict=True)
    ]


def _only_in(first: Inputs, second: Inputs) -> list[tuple[Row, tuple[object, ...]]]:
    """The rows of `first` that `second` does not have with the same id and the same values."""
    remaining = Counter((label["id"], repr(values)) for label, values in _labelled(second))
    rows = []
    for label, values in _labelled(first):
        key = label["id"], repr(values)
        remaining[key] -= 1
        if remaining[key] < 0:
            rows.append((label, values))
    return rows


def _differences(before: Inputs, after: Inputs, unselected: str) -> list[Row]:
    gone, come = _only_in(before, after), _only_in(after, before)
    earlier = {label["id"]: values for label, values in gone if label["id"] is not None}
    titles = [after.titles.get(name, name) for name in after.value_columns]
    rows = []
    for label, values in come:
        old = earlier.get(label["id"])
        if old is None or len(old) != len(values):
            known = (
                f"{t} {_text(v)}" for t, v in zip(titles, values, strict=True) if v is not None
            )
            rows.append({**label, "change": "added", "detail": ", ".join(known)})
        else:
            moves = zip(titles, old, values, strict=True)
            detail = ", ".join(f"{t} {_text(a)} -> {_text(b)}" for t, a, b in moves if a != b)
            rows.append({**label, "change": "changed", "detail": detail})
    changed = {row["id"] for row in rows if row["change"] == "changed"}
    left_out = after.left_out.reindex(columns=["id", "reason"])
    reasons = dict(zip(left_out["id"], left_out["reason"], strict=True))
    return rows + [
        {**label, "change": "removed", "detail": reasons.get(label["id"], unselected)}
        for label, _ in gone
        if label["id"] not in changed
    ]


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return "none" if value is None else f"{value!s:.60}"


_STORED = ("fingerprint", "made_at", "package_version")
_COLUMNS = ["name", "kind", "stale", "status", *HEADLINE, "cause", "equation", "recipe", *_STORED]


def list_fits(catalog: Catalog) -> pd.DataFrame:
    """Every saved fit with its last result.

    `status` is fresh, stale, not fitted, or broken (its query fails); all but fresh are `stale`.

    Args:
        catalog: the catalog to read.

    >>> from rupturedb.catalog import create_catalog
    >>> "md-m-complete" in list_fits(create_catalog())["name"].tolist()
    True
    """
    rows = [_row(state) for state in fit_states(catalog)]
    return headline_frame(rows, _COLUMNS).astype({"stale": bool})


def _row(state: FitState) -> Json:
    result = json.loads(state.last.result) if state.last else {}
    status = "fresh" if state.fresh else "stale" if state.last else "not fitted"
    try:
        recipe = fit_kind(state.kind).describe(state.recipe)
    except InputError:
        recipe = recipe_text(state.recipe)
    return {
        "name": state.name,
        "kind": state.kind,
        "stale": not state.fresh,
        "status": "broken" if state.failure else status,
        **headline(result),
        "cause": state.cause(),
        "equation": result.get("equation"),
        "recipe": recipe,
        **{name: getattr(state.last, name) for name in _STORED if state.last},
    }


def stale_records(catalog: Catalog, name: str) -> pd.DataFrame:
    """The records that were added to, removed from or changed in a fit since its last result.

    Args:
        catalog: the catalog to read.
        name: of a saved fit of any kind.

    >>> from rupturedb.catalog import create_catalog
    >>> len(stale_records(create_catalog(), "ad-m-all"))
    0
    """
    return fit_states(catalog, [name])[0].changes()


def stale_derivations(catalog: Catalog) -> list[str]:
    """A warning for each derived record that is stale: refitting does not renew those."""
    with reading(catalog) as connection:
        return [stale.message for stale in stale_derived_records(connection)]


_BEFORE = [f"{name}_before" for name in HEADLINE]


def refit(
    catalog: Catalog,
    names: Sequence[str] | None = None,
    *,
    everything: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Rerun the completeness screen and refit what is stale, or `everything`; one row a fit.

    `outcome` is refitted, fresh or failed. A recipe that fails stays stale and does not stop the
    others; `cause` says why. Earlier results are kept.

    Args:
        catalog: the catalog whose results are renewed.
        names: only these saved fits.
        everything: refit the fresh ones too.
        progress: called with the fits done and their total.

    >>> from rupturedb.catalog import create_catalog
    >>> refit(create_catalog(), ["ad-m-all"], everything=True)["outcome"].tolist()
    ['refitted']
    """
    states = fit_states(catalog, [names] if isinstance(names, str) else names)
    rows, results = [], []
    for done, state in enumerate(states, 1):
        before = headline(json.loads(state.last.result) if state.last else {})
        row = {"outcome": "fresh", "stale": False, "cause": state.cause(), **before}
        if everything or not state.fresh:
            try:
                results.append(state.compute())
                row |= {"outcome": "refitted", **headline(results[-1].result)}
            except InputError as error:
                row = {"outcome": "failed", "stale": not state.fresh, "cause": str(error)}
        rows.append({"name": state.name, **row, **dict(zip(_BEFORE, before.values(), strict=True))})
        if progress:
            progress(done, len(states))
    if results:
        with writing(catalog) as connection:
            for result in results:
                store_result(connection, result)
    refresh_screen(catalog)
    return headline_frame(rows, ["name", "outcome", "stale", *HEADLINE, *_BEFORE, "cause"])
