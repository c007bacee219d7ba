"""Commands that compute hazard, for a study or for one earthquake."""

from __future__ import annotations

import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rupturedb import hazard
from rupturedb.cli.options import AllowStale, Db, Format, assignments, optional_catalog
from rupturedb.cli.output import (
    OutputFormat,
    print_frame,
    print_json,
    print_text,
    progress_bar,
    say,
    warn,
)

if TYPE_CHECKING:
    from rupturedb.hazard.results.result import HazardResult

app = typer.Typer()

TableName = Literal[
    "design",
    "curves",
    "branches",
    "disaggregation",
    "tornado",
    "variants",
    "profiles",
    "magnitudes",
    "relations",
    "models",
    "crossings",
    "routes",
    "route_curves",
]
_MOST_REASONS = 6
_NEEDS = {
    "tornado": "it needs a logic tree",
    "profiles": "name sites in `profiles` under [output]",
    "variants": "they exist for moss2022 only",
    "disaggregation": "no site reaches a design displacement",
    "relations": "its models have their own scaling",
    "crossings": "no route crosses a trace, and no site has a crossing_angle_deg",
    "routes": "give a site as a route",
    "route_curves": "give a site as a route",
}


def _print_example(wanted: bool) -> None:
    if wanted:
        print_text(str(hazard.load_study().text).rstrip())
        raise typer.Exit


@app.command("hazard")
def hazard_(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")],
    table: Annotated[
        TableName | None,
        typer.Option(help="Print this table alone. Default: a summary; as CSV, the curves."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Also write every table, and the sites, to this folder."),
    ] = None,
    allow_stale: AllowStale = False,
    example: Annotated[
        bool,
        typer.Option(
            "--example", is_eager=True, callback=_print_example, help="Print a study to start from."
        ),
    ] = False,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Calculate hazard curves and design displacements.

    A study that names only published relations needs no catalog.

    \b
    Example: rupturedb hazard --example > bridge.toml
             rupturedb hazard bridge.toml --table disaggregation
    """
    with progress_bar("Hazard") as progress:
        loaded, opened = hazard.load_study(study), optional_catalog(db)
        result = hazard.compute_hazard(loaded, opened, allow_stale=allow_stale, progress=progress)
    if out:
        written = hazard.write_hazard_files(result, out)
        say(f"Wrote {', '.join(path.name for path in written)} to {out}.")
    _print(result, table, output_format)
    warn(result.warnings)


def _print(result: HazardResult, table: str | None, output_format: OutputFormat) -> None:
    from rupturedb.hazard.results.document import json_pieces, table_json_pieces
    from rupturedb.hazard.results.tables import rows_with_curves

    if table is None and output_format == "table":
        _print_summary(result)
        return
    if table in (None, "curves") and len(rows_with_curves(result)) < len(result.sites):
        say(
            f"Of {len(result.sites):,} sites, only the {len(result.details)} given in full have "
            "their curves printed. For the rest, use --table design or --out."
        )
    if table is None and output_format == "json":
        sys.stdout.writelines(json_pieces(result))
        return
    frame = result.table(table or "curves")
    if frame.empty:
        say(f"This study has no {table}: {_NEEDS.get(str(table), 'it gives no site in full')}.")
    if output_format == "json":
        sys.stdout.writelines(table_json_pieces(frame))
        return
    wide = ("rate_above_", "provenance", "citation")
    print_frame(frame, output_format, [c for c in frame.columns if not c.startswith(wide)])


def _print_summary(result: HazardResult) -> None:
    from rupturedb.hazard.results.tables import summary_table

    tree = f", mean of {len(result.tree):,} branches" if result.tree.nodes else ""
    print_text(f"{result.study.title}\nDesign displacement ({result.measure}{tree})\n")
    print_frame(summary_table(result), "table")
    periods = range(len(result.return_periods_yr))
    reasons = {
        f"  {detail.name}: {reason}.": None
        for detail in result.details
        for period in periods
        if (reason := result.reason(detail.index, period))
    }
    few = len(reasons) <= _MOST_REASONS
    for line in reasons if few else ["  --table design says how rare displacement is at each."]:
        print_text(line)
    if len(result.details) < len(result.sites):
        print_text(
            f"\n{len(result.details)} of {len(result.sites):,} sites are shown, the highest "
            "among them. For all, use --table design or --out."
        )
    _print_pipeline(result)
    models = dict.fromkeys(f"{model.name} ({model.role})" for model in result.models)
    print_text(f"\nModels: {', '.join(models)}")
    if result.relations:
        print_text()
        print_frame(
            result.table("relations"), "table", ["name", "role", "equation", "sigma", "basis"]
        )


def _print_pipeline(result: HazardResult) -> None:
    from rupturedb.hazard.results.crossings import ROUTE_CORRELATION

    crossings = result.table("crossings")
    if not crossings.empty:
        print_text("\nParts of the design displacement at each crossing\n")
        # Where models differ, the heading above does not say which component a value is.
        known = ["displacement_m", "component"] if len(result.components) == 1 else []
        shown = crossings.drop(columns=["fault", "rake_deg", "dip_deg", *known])
        print_frame(shown.dropna(axis="columns", how="all"), "table")
    if result.routes:
        print_text("\nDisplacement exceeded anywhere on the route\n")
        print_frame(result.table("routes"), "table")
        if any(route.crossings > 1 for route in result.routes):
            print_text(ROUTE_CORRELATION)


_STYLES = "reverse, normal, strike-slip, reverse-oblique or normal-oblique."


@app.command()
def models(
    name: Annotated[str | None, typer.Argument(help="Describe this one in full.")] = None,
    style: Annotated[str | None, typer.Option(metavar="NAME", help=_STYLES)] = None,
    output_format: Format = "table",
) -> None:
    """List the displacement and surface-rupture models.

    The role is the key of a study's [model] table that takes the name. A model made for
    reverse or normal faults also serves oblique ones.

    \b
    Example: rupturedb models youngs2003
    """
    table = hazard.list_models(style=style, name=name)
    if output_format != "table":
        print_frame(table, output_format)
    elif name is None:
        brief = table.rename(columns={"magnitude_min": "from_mw", "magnitude_max": "to_mw"})
        for column in ("styles", "default_for"):
            brief[column] = brief[column].str.replace(r", \w+-oblique", "", regex=True)
        columns = ["name", "role", "styles", "component", "from_mw", "to_mw", "default_for"]
        print_frame(brief, "table", columns)
    else:
        for _, row in table.iterrows():
            for key, value in row.dropna().items():
                lines = str(value).split("; ") if key == "options" else [str(value)]
                print_text(f"{key:15}" + f"\n{'':15}".join(lines))
            print_text()


def _typed(text: str) -> str | float:
    with suppress(ValueError):
        return float(text)
    return text


@app.command()
def scenario(
    magnitude: Annotated[float, typer.Option("--magnitude", "-m", metavar="MW", help="Required.")],
    style: Annotated[str, typer.Option(metavar="NAME", help=_STYLES)] = "reverse",
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Repeat it, or give `all`. Default: the style's own."),
    ] = None,
    x_over_l: Annotated[float, typer.Option(metavar="0..1", help="Along the rupture.")] = 0.5,
    distance_m: Annotated[float, typer.Option(metavar="M", help="From the trace.")] = 0,
    side: Annotated[
        str | None, typer.Option(metavar="WALL", help="hanging-wall or footwall.")
    ] = None,
    footprint_m: Annotated[float, typer.Option(metavar="M", help="The structure's width.")] = 0,
    vs30_m_s: Annotated[
        float | None, typer.Option(metavar="M/S", help="For the chance of surface rupture.")
    ] = None,
    percentile: Annotated[
        list[float] | None,
        typer.Option(metavar="0..100", help="Repeat it. Default: 5, 16, 50, 84 and 95."),
    ] = None,
    keys: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A key of a study's [model] table."),
    ] = None,
    allow_stale: AllowStale = False,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Displacement percentiles in one earthquake.

    They are given that the earthquake breaks the surface. Off the trace, they are also given
    that distributed rupture reaches the site; site_probability is the chance of that.

    \b
    Example: rupturedb scenario --magnitude 7.2 --style strike-slip --model all
    """
    from rupturedb.hazard import scenarios

    found = scenarios.scenario(
        optional_catalog(db),
        magnitude,
        style=style,
        models=model or (),
        x_over_l=x_over_l,
        distance_m=distance_m,
        side=side,
        footprint_m=footprint_m,
        vs30_m_s=vs30_m_s,
        percentiles=percentile or scenarios.PERCENTILES,
        keys={key: _typed(text) for key, text in assignments(keys, "KEY=VALUE").items()},
        allow_stale=allow_stale,
    )
    if output_format == "json":
        rest = {key: value for key, value in vars(found).items() if key != "table"}
        print_json({"magnitude": magnitude, "models": found.table, **rest})
    else:
        print_frame(found.table, output_format)
        chance = found.surface_rupture_probability
        say(
            f"Given that a magnitude {magnitude:g} {style} earthquake breaks the surface. By "
            f"{found.surface_rupture_model}, the chance of that "
            + ("depends on --vs30-m-s." if chance is None else f"is {chance:.3g}.")
        )
    warn(found.warnings)
