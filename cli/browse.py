"""Commands that read the catalog."""

from __future__ import annotations

from itertools import compress
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rupturedb import catalog
from rupturedb.catalog.common.errors import count_of
from rupturedb.catalog.common.fields import QUANTITIES
from rupturedb.cli.options import Db, Format, Search, Where
from rupturedb.cli.output import print_frame, print_json, print_text, say

if TYPE_CHECKING:
    import pandas as pd

    from rupturedb.catalog.curation.show import EventDetails

app = typer.Typer()

_RECORD_COLUMNS = ("id", "event", "source", "style", "magnitude", "ad_m", "md_m", "area_km2")
_EVENT_COLUMNS = (
    *("event", "style", "magnitude", "magnitude_type", "surface_length_km", "area_km2"),
    *("ad_m", "md_m", "component"),
)
_MEASUREMENT_COLUMNS = (
    *("id", "event", "source", "rank", "usage"),
    *("along_strike_km", "vertical_m", "lateral_m", "net_m"),
)
_RECORDS_ABREAST = 4
_LONGEST_CELL = 26

Columns = Annotated[
    str | None, typer.Option(metavar="A,B,...", help="Only these columns, in this order.")
]


def _column_names(columns: str | None) -> list[str]:
    return [name.strip().lower() for name in (columns or "").split(",") if name.strip()]


@app.command("list")
def list_records(
    where: Where = None,
    search: Search = None,
    columns: Columns = None,
    measurements: Annotated[
        bool, typer.Option("--measurements", help="List field measurements, not records.")
    ] = False,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """List records, oldest first.

    The table shows the main columns and your own; CSV and JSON have them all.

    \b
    Example: rupturedb list --where "style = 'reverse' AND magnitude >= 7"
    """
    from rupturedb.catalog.store.query import own_columns, read_view

    opened, names = catalog.open_catalog(db), _column_names(columns)
    table = "measurement" if measurements else "record"
    if not names and output_format == "table":
        names = list(
            _MEASUREMENT_COLUMNS if measurements else (*_RECORD_COLUMNS, *own_columns(opened))
        )
    if search:
        where = catalog.build_where(where, search=search)
    rows = read_view(opened, f"{table}s", where, names)
    print_frame(rows, output_format)
    if output_format == "table":
        say(f"{count_of(len(rows), table)}.")


@app.command()
def events(
    where: Where = None,
    search: Search = None,
    columns: Columns = None,
    component: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Take AD and MD of this component. Default: any."),
    ] = None,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """List earthquakes, with the best value of each quantity.

    CSV and JSON also have each value's range, record and source. `show` says why it was chosen.

    \b
    Example: rupturedb events --where "md_m > 5 AND surface_length_km > 50"
    """
    from rupturedb.catalog.store.query import own_columns

    opened, names = catalog.open_catalog(db), _column_names(columns)
    marks = []
    if not names and output_format == "table":
        names = [*_EVENT_COLUMNS, *own_columns(opened)]
        marks = [f"{name}_doubted" for name in names if name in (*QUANTITIES, "style")]
    where = catalog.build_where(where, search=search)
    rows = catalog.read_events(opened, where, columns=names + marks, component=component)
    if marks:
        names.append("doubted")
        rows["doubted"] = [
            ", ".join(name.removesuffix("_doubted") for name in compress(marks, flags))
            for flags in rows[marks].to_numpy()
        ]
    print_frame(rows, output_format, names)
    if output_format == "table":
        say(f"{count_of(len(rows), 'earthquake')}.")


@app.command()
def sources(output_format: Format = "table", db: Db = None) -> None:
    """List the sources, in the order in which they speak.

    \b
    Example: rupturedb sources
    """
    shown = ["key", "rank", "year", "year_basis", "records", "measurements", "authors", "doi"]
    print_frame(catalog.read_sources(catalog.open_catalog(db)), output_format, shown)


@app.command()
def fields(
    kind: Annotated[
        Literal["records", "measurements", "traces"] | None,
        typer.Option("--for-import", help="List every field and unit that --map takes."),
    ] = None,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """List the columns that you have declared.

    \b
    Example: rupturedb fields
    """
    if kind:
        offered = catalog.read_import_fields(kind, catalog.open_catalog(db))
        print_frame(offered.assign(units=offered["units"].map(", ".join)), output_format)
        return
    declared = catalog.read_fields(catalog.open_catalog(db))
    print_frame(declared, output_format)
    if declared.empty:
        say("There are none. `rupturedb field NAME --type TYPE` declares one.")


@app.command()
def show(
    event: Annotated[
        list[str], typer.Argument(metavar="EVENT", help="Its key, an alias or its name.")
    ],
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Show all that is known of one earthquake.

    Its records side by side, each best value with the reason, their sources and printed rows,
    errata, measurements and history. CSV has the records alone.

    \b
    Example: rupturedb show loma prieta
    """
    details = catalog.show_event(catalog.open_catalog(db), " ".join(event))
    if output_format == "json":
        print_json(vars(details))
    elif output_format == "csv":
        print_frame(details.records, "csv")
    else:
        _print_details(details)


def _print_details(details: EventDetails) -> None:
    from rupturedb.catalog.curation.show import distinct_best, erratum_in_words

    print_text(f"{details.key}: {details.name}, {details.date or 'date unknown'}")
    if details.aliases:
        _print_wrapped(f"Also known as {'; '.join(details.aliases)}", indent="")
    if details.facts:
        _print_wrapped(_pairs(details.facts), indent="")
    _print_records(_with_marks(details.side_by_side(), details.best))
    if len(details.best):
        print_text("\nBest values")
        best = distinct_best(details.best).drop(columns="field").rename(columns={"column": "field"})
        print_frame(best, "table", ["field", "value", "record", "source", "reason"])
    _print_list(
        "Sources",
        [f"{row['key']}: {row['citation']}" for row in _rows(details.sources, "no citation given")],
    )
    _print_list(
        "As printed", [f"record {id_}: {_pairs(row)}" for id_, row in details.printed.items()]
    )
    _print_list(
        "Errata",
        [
            f"record {row['record_id']}: {erratum_in_words(row, row['field'])}"
            for row in _rows(details.errata)
        ],
    )
    _print_summaries(details.measurement_summaries)
    if len(details.measurements):
        print_text("\nField data in the catalog")
        print_frame(details.measurements, "table")
    _print_list(
        "History",
        [
            f"change {row['id']}, {row['made_at']}, {row['author']}, {row['command']}: "
            f"{row['summary']}. Reason: {row['reason']}"
            + (f" (undone by change {row['undone_by']})" if row["undone_by"] else "")
            for row in _rows(details.history)
        ],
    )


def _with_marks(table: pd.DataFrame, best: pd.DataFrame) -> pd.DataFrame:
    """Under each field that several records have, a row that points at the best."""
    import pandas as pd

    chosen = {row["column"]: f"record {row['record']}" for row in _rows(best)}
    rows = []
    for row in _rows(table):
        rows.append(row)
        column = chosen.get(row["field"], "")
        if column in row and sum(map(bool, row.values())) > 2:
            rows.append(dict.fromkeys(row, "") | {column: "^ best"})
    return pd.DataFrame(rows, columns=table.columns)


def _print_records(table: pd.DataFrame) -> None:
    """Short values side by side, a few records at a time; long texts below them."""
    records = list(table.columns[1:])
    is_long = table[records].map(len).max(axis=1).gt(_LONGEST_CELL)
    is_text = is_long & table["field"].isin(["reference", "notes", "use_reason"])
    for start in range(0, len(records), _RECORDS_ABREAST):
        group = records[start : start + _RECORDS_ABREAST]
        print_text()
        print_frame(
            table.loc[~is_text & (table[group] != "").any(axis=1), ["field", *group]], "table"
        )
    for row in _rows(table[is_text]):
        title = str(row.pop("field")).replace("_", " ").capitalize()
        _print_list(title, [f"{record}: {text}" for record, text in row.items() if text])


def _print_summaries(summaries: pd.DataFrame) -> None:
    if summaries.empty:
        return
    # The ranges of the ratios are in the JSON.
    table = summaries.drop(columns="notes").filter(regex="^(?!.*_(min|max|n)$)")
    print_text("\nPrincipal measurements behind a record")
    print_frame(table.dropna(axis=1, how="all").rename(columns=_short_heading), "table")
    for note in summaries["notes"].dropna():
        _print_wrapped(note, indent="  ")


def _short_heading(name: str) -> str:
    return name.removeprefix("n_").removesuffix("_id")


def _rows(frame: pd.DataFrame, blank: str = "") -> list[dict[str, object]]:
    from rupturedb.catalog.common.output import json_value

    return [
        {name: blank if value is None else value for name, value in row.items()}
        for row in json_value(frame)
    ]


def _pairs(row: dict[str, object]) -> str:
    return " | ".join(f"{name}: {value}" for name, value in row.items() if value != "")


def _print_list(title: str, items: list[str]) -> None:
    if items:
        print_text(f"\n{title}")
    for item in items:
        _print_wrapped(item, indent="  ")


def _print_wrapped(text: str, indent: str) -> None:
    import textwrap

    print_text(
        textwrap.fill(
            text,
            110,
            initial_indent=indent,
            subsequent_indent=f"{indent}    ",
            break_on_hyphens=False,
            break_long_words=False,
        )
    )
