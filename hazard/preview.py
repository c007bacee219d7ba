"""What a change does to the science: fitted values, saved fits and design displacements."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import pandas as pd
from sqlmodel import col, delete

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.history.tags import as_of
from rupturedb.catalog.store.database import Catalog, copy_in_memory, discarding, reading, writing
from rupturedb.catalog.tables.fits import FitResult
from rupturedb.hazard.branches.prepare import prepare
from rupturedb.hazard.compute import compute_hazard
from rupturedb.hazard.results.result import HazardResult
from rupturedb.hazard.study.file import Study
from rupturedb.regressions.saved.effects import MovedFit, MovedValue
from rupturedb.regressions.saved.load import saved_names
from rupturedb.regressions.saved.moved import moved_values
from rupturedb.regressions.saved.remembered import remembering
from rupturedb.regressions.saved.shifts import moved_fits
from rupturedb.regressions.saved.staleness import FitState, fit_states, states_in

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Effects:
    """How two states of a catalog differ in their results, with every fit up to date in both."""

    values: tuple[MovedValue, ...] = ()
    fits: tuple[MovedFit, ...] = ()
    # As `design_changes` gives it; None without a study, or if one state cannot give its hazard.
    design: pd.DataFrame | None = None
    # Only what the difference brings about.
    warnings: tuple[str, ...] = ()

    @property
    def moved_design(self) -> pd.DataFrame:
        """The rows of `design` that differ, the largest change first."""
        if self.design is None:
            return pd.DataFrame()
        sizes = change_sizes(self.design).sort_values(ascending=False, kind="stable")
        return self.design.loc[sizes.index[sizes > 0]]

    @property
    def moved(self) -> bool:
        """Whether any fitted value, fit or design displacement differs."""
        return bool(self.values or self.fits or len(self.moved_design))


@dataclass(frozen=True, eq=False)
class ChangePreview(Generic[Result]):
    """What a change returned on a copy of the catalog, and what it did there."""

    result: Result
    effects: Effects


@dataclass(frozen=True, eq=False)
class CurrentHazard:
    """A study's hazard, and the stale fits that were refitted for it without being stored."""

    result: HazardResult
    refitted: tuple[str, ...] = ()


def preview_change(
    catalog: Catalog, change: Callable[[Catalog], Result], study: Study | None = None
) -> ChangePreview[Result]:
    """Make a change on a copy in memory, and say what it would move. The catalog is only read.

    Fits that are stale already are refitted on both sides, so only this change's effect shows.

    Args:
        catalog: the catalog as it is.
        change: is given the copy and changes it, without `dry_run`. Its errors pass through.
        study: adds its design displacements, before and after.

    >>> from rupturedb.catalog import create_catalog, edit_record
    >>> from rupturedb.hazard import load_study
    >>> def survey(copy):
    ...     return edit_record(copy, 48, {"md_m": 12.0}, reason="survey")
    >>> effects = preview_change(create_catalog(), survey, load_study()).effects
    >>> effects.values[0].before, effects.values[0].after, effects.fits[0].name
    (9.8, 12.0, 'md-m-all')
    >>> bool(effects.design["change_percent"][0] > 0)
    True
    """
    with _scratch(catalog) as before, _scratch(before) as after:
        result = change(after)
        return ChangePreview(result, _compare(before, after, study))


def expect_change(catalog: Catalog) -> None:
    """Read what the saved fits see now, which halves the time of the next preview.

    Args:
        catalog: the catalog that is about to be changed.

    >>> from rupturedb.catalog import create_catalog
    >>> expect_change(create_catalog(empty=True))
    """
    # Of a copy, so that no writer waits for this.
    with _scratch(catalog) as copy:
        fit_states(copy)


def effects_since(
    catalog: Catalog, since: str | int, study: Study | None = None, *, study_only: bool = False
) -> Effects:
    """What the changes after a tag, or after a numbered change, have moved.

    Args:
        catalog: the catalog, which is only read.
        since: the name of a tag, or the number of a change.
        study: adds its design displacements, before and after.
        study_only: look only at the saved fits that the study uses, which is quicker.

    >>> from rupturedb.catalog import create_catalog, edit_record
    >>> catalog = create_catalog()
    >>> edit = edit_record(catalog, 48, {"md_m": 12.0}, reason="survey")
    >>> effects_since(catalog, edit.change_id - 1).values[0].after
    12.0
    """
    with _scratch(catalog) as after, discarding(as_of(after, since)) as before:
        if not (study and study_only):
            return _compare(before, after, study)
        used = _fits_used(study, after)
        return _compare(before, after, study, used)


def compare_catalogs(before: Catalog, after: Catalog, study: Study | None = None) -> Effects:
    """How the fitted values, saved fits and design displacements of two catalogs differ.

    Args:
        before, after: the catalogs, which are only read.
        study: adds its design displacements from each.

    >>> from rupturedb.catalog import create_catalog
    >>> compare_catalogs(create_catalog(), create_catalog()).moved
    False
    """
    with _scratch(before) as earlier, _scratch(after) as later:
        return _compare(earlier, later, study)


@contextmanager
def _scratch(catalog: Catalog) -> Iterator[Catalog]:
    with remembering(), discarding(copy_in_memory(catalog)) as copy:
        yield copy


def _compare(
    before: Catalog, after: Catalog, study: Study | None, names: Sequence[str] | None = None
) -> Effects:
    """Of two scratch copies; with `names`, only in these fits."""
    with reading(before) as first, reading(after) as second:
        earlier, later = states_in(first, names), states_in(second, names)
    values, fits = moved_values(earlier, later), moved_fits(earlier, later)
    if study is None:
        return Effects(values, fits)
    try:
        new = compute_hazard(study, _without_stale(after, later), details=False)
    except InputError as error:
        return Effects(values, fits, None, (f"The study gives no hazard afterwards. {error}",))
    try:
        old = compute_hazard(study, _without_stale(before, earlier), details=False)
    except InputError as error:
        return Effects(values, fits, None, (f"The study gave no hazard before. {error}",))
    warnings = tuple(warning for warning in new.warnings if warning not in old.warnings)
    return Effects(values, fits, design_changes(old, new), warnings)


def current_hazard(
    study: Study, catalog: Catalog, *, progress: Callable[[int, int], None] | None = None
) -> CurrentHazard:
    """`compute_hazard` on the catalog as it is, with the stale fits that it uses refitted.

    Args:
        study: from `load_study` or `study_from_dict`.
        catalog: is only read, so its stale fits stay stale.
        progress: called with (done, total) as the work goes on.

    >>> from rupturedb.catalog import create_catalog
    >>> from rupturedb.hazard import load_study
    >>> current_hazard(load_study(), create_catalog()).result.design_m.shape
    (3, 2)
    """
    with _scratch(catalog) as copy:
        return _current_hazard(study, copy, progress)


def _current_hazard(
    study: Study, copy: Catalog, progress: Callable[[int, int], None] | None
) -> CurrentHazard:
    try:
        return CurrentHazard(compute_hazard(study, copy, progress=progress))
    except InputError:
        # A stale fit is refused before any curve is calculated. Any other fault recurs here.
        if not (used := _fits_used(study, copy)):
            raise
    states = fit_states(copy, used)
    result = compute_hazard(study, _without_stale(copy, states), progress=progress)
    return CurrentHazard(result, tuple(state.name for state in states if not state.fresh))


def _fits_used(study: Study, catalog: Catalog) -> list[str]:
    asked = prepare(study, catalog, allow_stale=True, profiles=False).cache.lookup.warnings
    return sorted({name.split(":")[0] for name in asked}.intersection(saved_names(catalog)))


def _without_stale(copy: Catalog, states: Sequence[FitState]) -> Catalog:
    """A fit that has no result is fitted when a study asks for it, so the others cost nothing."""
    stale = [state.name for state in states if not state.fresh]
    with writing(copy) as connection:
        connection.execute(delete(FitResult).where(col(FitResult.fit_name).in_(stale)))
    return copy


def design_changes(before: HazardResult, after: HazardResult) -> pd.DataFrame:
    """One study's design displacements: site, return_period_yr, before_m, after_m, change_percent.

    A displacement is NaN where none is that frequent, and infinite beyond 100 m.
    """
    periods = after.return_periods_yr
    table = pd.DataFrame(
        {
            "site": np.repeat(np.array(after.sites.names, dtype=object), len(periods)),
            "return_period_yr": np.tile(periods, len(after.sites)),
            "before_m": before.design_m.ravel(),
            "after_m": after.design_m.ravel(),
        }
    )
    change = (table["after_m"] / table["before_m"] - 1) * 100
    both = np.isfinite(table["before_m"] + table["after_m"])
    return table.assign(change_percent=change.where(both))


def change_sizes(design: pd.DataFrame) -> "pd.Series[float]":
    """In percent, for each row. A value that appears or vanishes matters most, and is infinite."""
    before, after = design["before_m"], design["after_m"]
    sizes = design["change_percent"].abs().fillna(0)
    return sizes.mask(
        (before.isna() != after.isna()) | (np.isinf(before) != np.isinf(after)), np.inf
    )
