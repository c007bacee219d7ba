"""One state of the catalog with its fits up to date. Each part is read once, when it is needed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd
from sqlmodel import col, select

from rupturedb.catalog.common.errors import InputError, first_few
from rupturedb.catalog.store.completeness import refresh_screen
from rupturedb.catalog.store.database import Catalog, writing
from rupturedb.catalog.store.typed import fetch
from rupturedb.catalog.tables.fits import FitResult
from rupturedb.regressions.saved.kinds import fit_kind
from rupturedb.regressions.saved.results import fit_of, recipe_text, store_result, stored_result
from rupturedb.regressions.saved.staleness import FitState, fit_states
from rupturedb.regressions.scaling.completeness import Screen, screen_completeness
from rupturedb.regressions.scaling.fit import Fit
from rupturedb.reports.figures.titles import recipe_title


@dataclass(frozen=True, eq=False)
class State:
    """A catalog in memory, and its saved fits of every kind that can be fitted, by name."""

    catalog: Catalog
    saved: dict[str, FitState]
    # The others, and why they cannot.
    failed: dict[str, tuple[FitState, str]]
    # Those whose stored result was out of date.
    refitted: list[str]

    @cached_property
    def fits(self) -> dict[str, Fit]:
        """The scaling relations."""
        return self.relations(self.saved)

    def relations(self, names: Iterable[str]) -> dict[str, Fit]:
        """The scaling relations among `names`, ready for drawing."""
        if "fits" in vars(self):
            return {name: self.fits[name] for name in names if name in self.fits}
        states = (self.saved[name] for name in names if name in self.saved)
        return {
            state.name: fit_of(stored_result(state.last, state.inputs)).at_reference()
            for state in states
            if state.kind == "scaling" and state.last
        }

    @cached_property
    def screen(self) -> Screen:
        """The completeness screen."""
        return screen_completeness(self.catalog)

    @cached_property
    def titles(self) -> dict[str, str]:
        """The plain title of each fit."""
        return {name: recipe_title(each.kind, each.recipe) for name, each in self.saved.items()}

    def listing(self) -> pd.DataFrame:
        """Every saved fit, with what identifies its last result."""
        states = self.saved | {name: state for name, (state, _) in self.failed.items()}
        rows = [(name, state.kind, *_identity(state)) for name, state in sorted(states.items())]
        return pd.DataFrame(
            rows, columns=["name", "kind", "fingerprint", "package_version", "recipe"]
        )

    def troubles(self) -> list[str]:
        """Any fit that failed, or is stored out of date."""
        troubles = [
            f"The saved fit {name} cannot be fitted and is left out. {cause}"
            for name, (_, cause) in self.failed.items()
        ]
        if self.refitted:
            troubles.append(
                f"The catalog's stored results are out of date for {first_few(self.refitted, 4)}. "
                "This report shows them refitted; `rupturedb refit` stores the same numbers."
            )
        return troubles


def _identity(state: FitState) -> tuple[str | None, str | None, str]:
    try:
        recipe = fit_kind(state.kind).describe(state.recipe)
    except InputError:
        recipe = recipe_text(state.recipe)
    last = state.last
    return (last.fingerprint, last.package_version, recipe) if last else (None, None, recipe)


def refitted_state(copy: Catalog) -> State:
    """Renew the stale fits of a scratch copy. Unlike `refit`, it gathers their values only once."""
    refresh_screen(copy)
    saved, failed, refitted = {}, {}, []
    for state in fit_states(copy):
        try:
            saved[state.name] = state if state.fresh else _renewed(copy, state)
        except InputError as error:
            failed[state.name] = state, str(error)
        else:
            refitted += [state.name] if state.last and not state.fresh else []
    return State(copy, saved, failed, refitted)


def _renewed(copy: Catalog, state: FitState) -> FitState:
    result = state.compute()
    with writing(copy) as connection:
        store_result(connection, result)
        newest = select(FitResult).order_by(col(FitResult.id).desc()).limit(1)
        return replace(state, last=fetch(connection, newest)[0])
