"""Commands on the catalog's history."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rupturedb import catalog
from rupturedb.catalog.common.errors import InputError
from rupturedb.cli.options import Db, DryRun, Format, Reason
from rupturedb.cli.output import (
    OutputFormat,
    print_frame,
    print_json,
    print_text,
    say,
    say_result,
    warn,
)

if TYPE_CHECKING:
    import pandas as pd

    from rupturedb.catalog.sharing.result import MergeResult

app = typer.Typer()

Why = Annotated[str | None, typer.Option(metavar="TEXT", help="Why, for the history.")]
Ours = Annotated[bool, typer.Option("--ours", help="In a conflict, keep what the catalog has.")]
Theirs = Annotated[bool, typer.Option("--theirs", help="In a conflict, take what the file has.")]
OursFor = Annotated[
    list[str] | None, typer.Option(metavar="ID", help="Keep ours in this conflict. Repeatable.")
]
TheirsFor = Annotated[
    list[str] | None, typer.Option(metavar="ID", help="Take theirs in this conflict. Repeatable.")
]
_MOST_SHOWN = 200


@app.command()
def log(
    change: Annotated[
        int | None, typer.Argument(metavar="[CHANGE]", help="Show each row that this one touched.")
    ] = None,
    since: Annotated[str | None, typer.Option(metavar="TAG", help="Only after this tag.")] = None,
    event: Annotated[
        str | None, typer.Option("--event", metavar="EVENT", help="Only those to this earthquake.")
    ] = None,
    record: Annotated[
        int | None, typer.Option(metavar="ID", help="Only those to this record.")
    ] = None,
    limit: Annotated[int | None, typer.Option(metavar="N", min=1, help="Only the last N.")] = None,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Show who changed what, when and why.

    \b
    Example: rupturedb log --event 1999-chi-chi
    """
    opened = catalog.open_catalog(db)
    if change is not None:
        if (since, event, record, limit) != (None,) * 4:
            raise InputError("Give either one change, or options that select changes; not both.")
        rows = catalog.read_change(opened, change)
        names = ["table", "id", "name", "event", "action", "field", "before", "after"]
        shown = _in_full(rows)[[*names, "author", "reason"]]
        shown["event"] = shown["event"].mask(shown["table"] == "event").fillna("")
        if len(shown[["author", "reason"]].drop_duplicates()) < 2:
            shown = shown.drop(columns=["author", "reason"])
        print_frame(shown if output_format == "table" else rows, output_format)
        return
    changes = catalog.read_log(opened, since=since, event=event, record=record, limit=limit)
    if output_format != "table":
        print_frame(changes, output_format)
        return
    # Two texts of any length do not fit in the columns of a table.
    for row in changes.fillna({"undone_by": 0}).to_dict("records"):
        undone = f"  (undone by change {row['undone_by']})" if row["undone_by"] else ""
        print_text(
            f"change {row['id']}  {row['made_at']}  {row['author']}  {row['command']}{undone}"
        )
        for line in (row["summary"], f"Reason: {row['reason']}"):
            print_text(f"    {' '.join(line.split())}")
        if isinstance(row["pulled"], str):
            for line in row["pulled"].splitlines():
                print_text(f"        {line}")
    if changes.empty:
        say("No changes.")


@app.command()
def undo(
    change: Annotated[
        int | None, typer.Argument(metavar="[CHANGE]", help="Its number. Default: the last.")
    ] = None,
    reason: Why = None,
    dry_run: DryRun = False,
    db: Db = None,
) -> None:
    """Reverse one change.

    The undo is itself a change, so a second `undo` brings the first back. It is refused if a
    later change has altered the same values.

    \b
    Example: rupturedb undo 7 --reason "wrong file"
    """
    opened = catalog.open_catalog(db)
    say_result(catalog.undo_change(opened, change, reason=reason, dry_run=dry_run), dry_run)


@app.command()
def tag(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The new tag.")] = None,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Name the present state, or list the tags.

    \b
    Example: rupturedb tag before-2025-update
    """
    opened = catalog.open_catalog(db)
    if name is None:
        print_frame(catalog.read_tags(opened), output_format)
    else:
        say(f"Tagged the state after change {catalog.create_tag(opened, name)} as {name.strip()}.")


@app.command()
def diff(
    since: Annotated[str, typer.Argument(metavar="TAG", help="A tag, or the number of a change.")],
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Compare the catalog with a tagged state.

    Records added, changed and removed, and edits to earthquakes and sources, with reasons.
    CSV has the records alone.

    \b
    Example: rupturedb diff before-2025-update
    """
    from rupturedb.catalog.history.describe import origins_in_one_row

    found = catalog.diff_since(catalog.open_catalog(db), since)
    warn(found.warnings)
    if output_format == "json":
        print_json(vars(found))
    elif output_format == "csv":
        print_frame(found.records, "csv")
    else:
        print_text(f"Since {found.tag}: {found.full_summary}.")
        what = ["field", "before", "after", "change_id", "reason"]
        records = _in_full(found.records)[["id", "event", "action", *what]]
        facts = _in_full(origins_in_one_row(found.facts))[["table", "name", *what]]
        for table in (records, facts, _in_words(found.others), _in_full(found.outside)):
            if len(table):
                print_text()
                print_frame(table, "table")


@app.command()
def adopt(
    reason: Reason = "edited in another program",
    dry_run: DryRun = False,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Take edits made in an SQLite browser into the history.

    They become one change, so `undo` then puts back what the history had. Rows that referred
    to a deleted row are removed with it.

    \b
    Example: rupturedb adopt --reason "corrected from the field book"
    """

    opened = catalog.open_catalog(db)
    edits = catalog.read_outside_edits(opened)
    result = catalog.adopt_outside_edits(opened, reason=reason, dry_run=dry_run)
    if len(edits) or output_format != "table":
        print_frame(_in_full(edits) if output_format == "table" else edits, output_format)
    say_result(result, dry_run)


@app.command()
def pull(
    other: Annotated[
        Path, typer.Argument(metavar="OTHER", help="A colleague's catalog, or their full export.")
    ],
    ours: Ours = False,
    theirs: Theirs = False,
    ours_for: OursFor = None,
    theirs_for: TheirsFor = None,
    reason: Why = None,
    dry_run: DryRun = False,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Bring in a colleague's changes.

    What one of you changed is taken. What both changed differently is a conflict: all are
    listed, the exit status is 1, and nothing changes until you settle them.

    \b
    Example: rupturedb pull group/field-team.json --dry-run
    """
    from rupturedb.catalog.sharing.result import chosen_sides

    opened = catalog.open_catalog(db)
    side, choices = chosen_sides(ours, theirs, ours_for or (), theirs_for or ())
    result = catalog.pull_changes(
        opened, other, side=side, choices=choices, reason=reason, dry_run=dry_run
    )
    _say_merged(result, output_format, dry_run)


@app.command()
def apply(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="An exported .xlsx or .csv, edited.")
    ],
    remove_missing: Annotated[
        bool, typer.Option("--remove-missing", help="Remove the records whose rows you deleted.")
    ] = False,
    source: Annotated[
        str, typer.Option(metavar="KEY", help="The source of new rows that name none.")
    ] = "manual",
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Store a new column as a field of your own; or all."),
    ] = None,
    ours: Ours = False,
    theirs: Theirs = False,
    ours_for: OursFor = None,
    theirs_for: TheirsFor = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="As for import.")] = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="As for import.")
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="As for import.")
    ] = None,
    reason: Why = None,
    dry_run: DryRun = False,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Take back an exported sheet that you have edited.

    Only the cells that you changed are taken. One that the catalog has since changed too is a
    conflict: all are listed, the exit status is 1, and nothing changes until you settle them.

    \b
    Example: rupturedb apply reverse.xlsx --reason "checked against the field books"
    """
    from rupturedb.catalog.sharing.result import chosen_sides

    opened = catalog.open_catalog(db)
    side, choices = chosen_sides(ours, theirs, ours_for or (), theirs_for or ())
    result = catalog.apply_sheet(
        opened,
        file,
        remove_missing=remove_missing,
        source=source,
        keep=keep or (),
        side=side,
        choices=choices,
        reason=reason,
        dry_run=dry_run,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
    )
    _say_merged(result, output_format, dry_run)


def _say_merged(result: MergeResult, output_format: OutputFormat, dry_run: bool) -> None:
    stopped = len(result.open_conflicts)
    if output_format == "json":
        names = ("change_id", "summary", "warnings", "taken", "conflicts")
        print_json({name: getattr(result, name) for name in names})
    elif output_format == "csv":
        print_frame(result.conflicts if stopped else result.taken, "csv")
    else:
        shown = result.taken
        if len(shown) > _MOST_SHOWN:
            # The summary counts a colleague's import, whose rows would hide their corrections.
            shown = shown[shown["action"] != "added"].sort_values("action", kind="stable")
            shown = shown.head(_MOST_SHOWN)
        for table in (result.conflicts, shown):
            if len(table):
                texts = _in_words(table).dropna(axis="columns", how="all").fillna("")
                print_frame(texts.map(str), "table")
        if hidden := len(result.taken) - len(shown):
            say(f"Not shown: {hidden:,} of {len(result.taken):,} lines; --format csv gives all.")
    if stopped:
        warn(result.warnings)
        say(
            f"{result.summary}. Settle each with --ours-for ID or --theirs-for ID, "
            "or all with --ours or --theirs."
        )
        raise typer.Exit(1)
    say_result(result, dry_run)


def _in_words(rows: pd.DataFrame) -> pd.DataFrame:
    from rupturedb.catalog.common.labels import noun

    return rows.assign(table=rows["table"].map(noun)) if "table" in rows else rows


def _in_full(rows: pd.DataFrame) -> pd.DataFrame:
    """Values as text: rounded for a table, a small change would look like none."""
    return _in_words(rows).assign(
        **{
            name: ["" if value is None else str(value) for value in rows[name]]
            for name in ("before", "after")
        }
    )
