"""Watch changes and dry runs for what they do to the saved fits."""

from collections.abc import Iterator
from contextlib import contextmanager

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.store.changes import ChangeWriter, watching
from rupturedb.catalog.store.database import Catalog
from rupturedb.regressions.saved.effects import MOST_ROWS_WATCHED, FitEffects, is_small, rows_in


@contextmanager
def watch_fits(
    catalog: Catalog | None = None, *, refitted: bool = False
) -> Iterator[list[FitEffects]]:
    """A list that gains the `FitEffects` of each change or dry run that is made within this.

    One that alters no row adds nothing. Above 5,000 records and measurements the fits are not
    looked at, and `unexamined` says so; `stale_records` tells at any size.

    Args:
        catalog: the one to watch; by default, every catalog that is in a file.
        refitted: also give `fits`, the coefficients before and after. Nothing is stored.

    >>> from rupturedb.catalog import create_catalog, edit_record
    >>> catalog = create_catalog()
    >>> with watch_fits(catalog) as effects:
    ...     _ = edit_record(catalog, 48, {"md_m": 9.9}, reason="survey", dry_run=True)
    >>> value = effects[0].values[0]
    >>> value.action, value.before, value.after, "md-m-all" in value.fits
    ('replaced', 9.8, 9.9, True)
    """
    effects: list[FitEffects] = []

    @contextmanager
    def watcher(changed: Catalog, change: ChangeWriter) -> Iterator[None]:
        watched = changed is catalog or (catalog is None and changed.path is not None)
        if not watched or not rows_in(change.connection, "fit"):
            yield
            return
        earlier = None
        small = is_small(change.connection)
        if small and changed.path is None:
            # A file can be read as it was until the change is committed, but memory cannot.
            from rupturedb.regressions.saved.staleness import states_in

            earlier = states_in(change.connection)
        yield
        if not change.counts:
            return
        if not (small and is_small(change.connection)):
            size = f"the catalog has over {MOST_ROWS_WATCHED:,} records and measurements"
            effects.append(FitEffects(unexamined=size))
            return
        from rupturedb.regressions.saved.moved import fit_effects

        try:
            effects.append(fit_effects(changed, change.connection, earlier, refitted))
        except InputError:
            # Looking must never cost the user the change.
            effects.append(FitEffects(unexamined="the catalog could not be read as it was"))

    with watching(watcher):
        yield effects
