"""Bring files into the catalog."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rupturedb import catalog
from rupturedb.catalog.importing.collector import collector_paused
from rupturedb.cli.options import (
    Century,
    DateOrder,
    Db,
    Decimal,
    DryRun,
    Encoding,
    Format,
    Map,
    Separator,
    Sheet,
    assignments,
)
from rupturedb.cli.output import (
    OutputFormat,
    print_frame,
    print_json,
    progress_bar,
    say,
    say_changed,
    warn,
)

if TYPE_CHECKING:
    import pandas as pd

    from rupturedb.catalog.importing.files import ImportResult

app = typer.Typer()

_MOST_ROWS_SHOWN = 200


@app.command("import")
@collector_paused()
def import_(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Tables, GIS layers, QuakeML, ndk or .fsp."),
    ],
    source: Annotated[
        str, typer.Option(metavar="KEY", help="A name for these data; use it again to revise them.")
    ],
    mapping: Map = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="FIELD=VALUE", help="A value for rows that have none."),
    ] = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Make it a field of your own; `all` for every unused."),
    ] = None,
    matches: Annotated[
        list[str] | None,
        typer.Option("--match", metavar="KEY=CANDIDATE", help="Settle a doubt; or KEY=new."),
    ] = None,
    citation: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Where the data are published.")
    ] = None,
    year: Annotated[
        int | None,
        typer.Option("--year", metavar="YEAR", help="Of publication. Default: the citation's."),
    ] = None,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Why. Default: the file's name.")
    ] = None,
    kind: Annotated[
        Literal["records", "measurements", "traces"] | None,
        typer.Option(help="What the rows are. Default: by the columns."),
    ] = None,
    event: Annotated[
        str | None, typer.Option(metavar="KEY", help="The earthquake, for a file that names none.")
    ] = None,
    remove_missing: Annotated[
        bool,
        typer.Option("--remove-missing", help="Remove what the source has and the files do not."),
    ] = False,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Import the sound rows, and list the others.")
    ] = False,
    rejects: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .csv for the skipped rows, to mend.")
    ] = None,
    sheet: Sheet = None,
    layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="The layer of a GIS file that has several.")
    ] = None,
    date_order: DateOrder = None,
    century: Century = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    separator: Separator = None,
    dry_run: DryRun = False,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Import records, measurements or traces.

    All the files go in as one change, or nothing does. The same file again changes nothing,
    and a revised file updates its source.

    \b
    Example: rupturedb import survey.xlsx --source smith2025 --dry-run
    """
    opened = catalog.open_catalog(db)
    with _columns_if_refused(files), progress_bar("Importing") as progress:
        result = catalog.import_files(
            opened,
            files,
            source=source,
            mapping=assignments(mapping, "COLUMN=FIELD"),
            settings=assignments(settings),
            kind=kind,
            event=event,
            citation=citation,
            reason=reason,
            remove_missing=remove_missing,
            dry_run=dry_run,
            sheet=sheet,
            encoding=encoding,
            separator=separator,
            decimal=decimal,
            date_order=date_order,
            century=century,
            progress=progress,
            year=year,
            skip_bad_rows=skip_bad_rows,
            rejects=rejects,
            layer=layer,
            keep=keep or (),
            matches=assignments(matches, "KEY=CANDIDATE"),
        )
    if output_format != "json":
        _say_columns(result.columns)
    _print_rows(result, output_format)
    warn(result.warnings)
    _say_summary(result)
    if dry_run:
        if len(result.doubtful):
            say("To settle a doubt as you import, add --match KEY=CANDIDATE or --match KEY=new.")
        say("This was a dry run; nothing was changed.")
    elif result.change_id is None:
        say("The catalog had all this already; nothing was changed.")
    say_changed(result.change_id)


@app.command()
def template(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new .csv or .xlsx file.")],
    db: Db = None,
) -> None:
    """Write a blank table of records to fill in, with your own fields if there is a catalog.

    \b
    Example: rupturedb template new-earthquakes.xlsx
    """
    from rupturedb.catalog.common.paths import catalog_path

    opened = catalog.open_catalog(db) if db or catalog_path().exists() else None
    written = catalog.write_template(file, opened)
    say(f"Wrote {written}. Fill it in, then: rupturedb import {written} --source KEY")


@contextmanager
def _columns_if_refused(files: list[Path]) -> Iterator[None]:
    try:
        yield
    except catalog.ImportRefused as refused:
        _say_columns(refused.columns)
        if refused.columns.empty and files[0].is_file() and catalog.command_for(files[0]) == "pull":
            raise catalog.InputError(
                f"{files[0]} holds a catalog. `rupturedb pull` brings in its changes."
            ) from None
        raise


def _say_columns(columns: pd.DataFrame) -> None:
    """On stderr, as the rows are the result. Files that were read alike are shown once."""
    shown = set()
    for file, own in columns.groupby("file", sort=False):
        layout = tuple(own[["column", "field", "unit", "note"]].itertuples(index=False))
        if layout in shown:
            continue
        shown.add(layout)
        say(f"Columns of {file}:")
        has_use = (own["field"] != "") | (own["note"] != "")
        used = own[has_use].drop(columns="file")
        if len(used):
            with redirect_stdout(sys.stderr):
                print_frame(
                    used, "table", [name for name in used.columns if (used[name] != "").any()]
                )
        if not has_use.all():
            unused = ", ".join(own["column"][~has_use])
            say(
                f"Other columns not used: {unused}. To use one, add --map COLUMN=FIELD; in a "
                "table of records, --keep COLUMN makes it a field of your own."
            )
        say("")


def _print_rows(result: ImportResult, output_format: OutputFormat) -> None:
    rows = result.rows
    if output_format == "json":
        print_json(vars(result))
    elif output_format == "csv":
        print_frame(rows.assign(candidates=rows["candidates"].map(" ".join)), "csv")
    else:
        shown = rows[rows["action"] != "unchanged"]
        # A doubt is too long for the table, so it is spelled out below.
        shown = shown.assign(detail=shown["detail"].where(shown["match"] != "doubtful", ""))
        columns = ["row", "name", "date", "action", "event", "match", "detail"]
        if rows["file"][rows["file"] != ""].nunique() > 1:
            shown = shown.head(_MOST_ROWS_SHOWN + 1)
            shown, columns = (
                shown.assign(file=[Path(f).name for f in shown["file"]]),
                ["file", *columns],
            )
        if 0 < len(shown) <= _MOST_ROWS_SHOWN:
            print_frame(shown, "table", [name for name in columns if shown[name].any()])
        elif len(shown):
            say("There are too many rows to show; --format csv lists what became of each.")


def _say_summary(result: ImportResult) -> None:
    doubts = result.doubtful[["detail", "command"]].to_numpy().tolist()
    if doubts:
        say("Doubtful, and not joined to a known earthquake:")
    for doubt, command in doubts[:_MOST_ROWS_SHOWN]:
        say(f"  {doubt.removesuffix(command).rstrip()}\n    {command}")
    if len(doubts) > _MOST_ROWS_SHOWN:
        say(f"  And {len(doubts) - _MOST_ROWS_SHOWN:,} more; --format csv lists them all.")
    events = ", ".join(f"{n:,} {match}" for match, n in result.earthquakes.items() if n)
    say(f"S{result.summary[1:]}." + (f" Earthquakes: {events}." if events else ""))
