"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from rupturedb import catalog
from rupturedb.catalog.common.errors import InputError, number_or_fraction
from rupturedb.catalog.common.paths import DEFAULT_PATH, catalog_path
from rupturedb.cli.output import OutputFormat, warn

Db = Annotated[
    Path | None,
    typer.Option(
        "--db", metavar="PATH", help="The catalog. Default: $RUPTUREDB_DB, else rupturedb.sqlite."
    ),
]
Format = Annotated[OutputFormat, typer.Option("--format", help="How to print the data.")]
Where = Annotated[
    str | None,
    typer.Option(metavar="SQL", help='A condition on the columns, as "magnitude >= 7".'),
]
Search = Annotated[
    str | None, typer.Option(metavar="WORDS", help="In the name, an alias, the region or the date.")
]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the history.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what would change; change nothing.")]
AllowStale = Annotated[
    bool, typer.Option("--allow-stale", help="Use a saved fit whose records have changed.")
]
Save = Annotated[str | None, typer.Option(metavar="NAME", help="Save it, for a study to name.")]
Replace = Annotated[
    bool, typer.Option("--replace", help="With --save: replace another recipe of that name.")
]


def assignments(pairs: list[str] | None, shape: str = "FIELD=VALUE") -> dict[str, str]:
    """NAME=VALUE arguments as a dictionary."""
    parsed: dict[str, str] = {}
    for pair in pairs or []:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name and equals):
            raise InputError(f"{pair!r} is not of the form {shape}.")
        if parsed.setdefault(name, value) != value:
            raise InputError(f"{name} is given twice, with different values.")
    return parsed


def optional_catalog(db: Path | None) -> "catalog.Catalog | None":
    """The catalog of a command that can do without one. A named one that is missing is said."""
    path = catalog_path(db)
    if path.exists():
        return catalog.open_catalog(db)
    if db or str(path) != DEFAULT_PATH:
        warn([f"There is no catalog at {path}."])
    return None


# How to read a file where it does not say.
Map = Annotated[
    list[str] | None,
    typer.Option("--map", metavar="COLUMN=FIELD", help="A column's field, or `ignore`."),
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")]
DateOrder = Annotated[
    Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="How to read 03/04/1999.")
]
Century = Annotated[
    int | None, typer.Option(metavar="YEAR", help="1900 reads the year 05 as 1905.")
]
Decimal = Annotated[
    Literal["point", "comma"] | None, typer.Option(help="The decimal mark, for 12,000.")
]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Of a text file, as cp1254.")]
Separator = Annotated[
    str | None, typer.Option(metavar="MARK", help="A character, or tab, or space.")
]


def _fraction(text: str) -> float:
    try:
        return number_or_fraction(text)
    except InputError as error:
        raise typer.BadParameter(str(error)) from None


def option(metavar: str, text: str, *names: str) -> object:
    return typer.Option(*names, metavar=metavar, help=text)


def slope_option(text: str) -> object:
    return typer.Option(metavar="B", help=text, parser=_fraction)
