"""Commands on the catalog's file as a whole."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from rupturedb import catalog, regressions
from rupturedb.catalog.common.errors import count_of, shortened
from rupturedb.catalog.common.paths import catalog_path
from rupturedb.cli.options import Db, DryRun, Format, Where
from rupturedb.cli.output import print_frame, say, say_result, warn

app = typer.Typer()

_MAIN_TABLES = ("record", "measurement", "change")


@app.command()
def init(
    empty: Annotated[
        bool, typer.Option("--empty", help="Leave out the papers' tables and the bundled fits.")
    ] = False,
    db: Db = None,
) -> None:
    """Create a catalog with the papers' tables.

    An existing file is never overwritten.

    \b
    Example: rupturedb init --db thrusts.sqlite
    """
    from rupturedb.catalog.store.query import count_rows

    opened = catalog.create_catalog(catalog_path(db), empty=empty)
    if empty:
        say(f"Created the empty catalog {opened.path}.")
        return

    fits = regressions.refit(opened)
    records, events = (count_rows(opened, table) for table in ("record", "event"))
    say(f"Created {opened.path}: {records} records of {events} earthquakes, {len(fits)} fits.")


@app.command()
def export(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Ends in .csv, .xlsx, .json or .bib.")
    ],
    where: Where = None,
    measurements: Annotated[
        bool, typer.Option("--measurements", help="Export field measurements, not records.")
    ] = False,
    events: Annotated[
        bool, typer.Option("--events", help="Export earthquakes with their best values.")
    ] = False,
    db: Db = None,
) -> None:
    """Write records, or everything, to a file.

    A .json file without other options is a full export: `restore` rebuilds the
    catalog from it, history and all. A .csv or .xlsx file is one table, which you can edit and
    `apply`. A .bib file has the sources.

    \b
    Example: rupturedb export reverse.xlsx --where "style = 'reverse'"
    """
    done = catalog.export_catalog(
        catalog.open_catalog(db), file, where=where, measurements=measurements, events=events
    )
    warn(done.warnings)
    shown = _MAIN_TABLES if done.full else done.row_counts
    counts = ", ".join(count_of(done.row_counts[table], table) for table in shown)
    if done.full:
        say(f"Wrote a full export to {done.path}: {counts}.")
        say("`rupturedb pull` brings it into a colleague's catalog, and `restore` makes a new one.")
    elif "source" in done.row_counts:
        say(f"Wrote {counts} to {done.path}.")
    else:
        say(f"Wrote {counts} to {done.path}.")
        say("For a backup, or for a colleague to pull, export all to .json.")


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A full export, in JSON.")],
    db: Db = None,
) -> None:
    """Rebuild a catalog from a full export.

    The catalog must be new or empty. History, tags and saved results come back too.

    \b
    Example: rupturedb restore backup.json --db restored.sqlite
    """
    from rupturedb.catalog.store.query import count_rows

    opened = catalog.restore_catalog(file, db)
    counts = (count_of(count_rows(opened, table), table) for table in _MAIN_TABLES)
    say(f"Restored {opened.path}: {', '.join(counts)}.")


@app.command()
def upgrade(db: Db = None) -> None:
    """Bring an older catalog to the present format.

    A backup is written beside it first. The upgrade succeeds wholly or changes nothing.

    \b
    Example: rupturedb upgrade --db thrusts.sqlite
    """
    done = catalog.upgrade_catalog(db)
    if done.backup is None:
        say(f"{done.path} already has the present format, {done.after}.")
    else:
        say(
            f"Upgraded {done.path} from format {done.before} to {done.after}. Backup: {done.backup}"
        )


@app.command()
def sync(
    recipes_only: Annotated[
        bool, typer.Option("--recipes-only", help="Bring the bundled fits' recipes and no tables.")
    ] = False,
    dry_run: DryRun = False,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Bring in corrected or new bundled tables and recipes.

    Run it after installing a newer rupturedb. Your edits, removals, merges and splits are kept,
    and listed beside the bundled values.

    \b
    Example: rupturedb sync --dry-run
    """
    opened = catalog.open_catalog(db)
    update = catalog.update_bundled(opened, dry_run=dry_run, recipes_only=recipes_only)
    if output_format != "table":
        print_frame(update.actions, output_format)
    elif len(update.actions):
        shown = update.actions.map(lambda cell: "" if cell is None else shortened(cell))
        print_frame(shown, output_format)
    say_result(catalog.ChangeResult(update.change_id, update.summary), dry_run)
