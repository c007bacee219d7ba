"""Commands for a scaling paper: its table, its relations in other programs, and magnitudes."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from rupturedb import catalog, regressions
from rupturedb.catalog.common.errors import InputError
from rupturedb.cli.options import (
    AllowStale,
    Db,
    Encoding,
    Format,
    Separator,
    Sheet,
    Where,
    assignments,
    option,
    optional_catalog,
    slope_option,
)
from rupturedb.cli.output import print_frame, print_json, print_text, progress_bar, say, warn

app = typer.Typer()


def _as_for_fit(metavar: str, *names: str) -> object:
    return option(metavar, "As for `fit`.", *names)


@app.command()
def table(
    relations: Annotated[str, option("A,B", "Kinds of relation, response first, as m-a,ad-m.")],
    by: Annotated[str | None, option("COLUMN", "A row for each group, and their test.")] = None,
    methods: Annotated[str, option("A,B", "As ols,huber.", "--methods", "--method")] = "ols",
    out: Annotated[Path | None, option("FILE", ".csv, .xlsx, .md, .tex or .docx.")] = None,
    where: Where = None,
    per_event: Annotated[str, _as_for_fit("one|best|all")] = "one",
    form: Annotated[str, _as_for_fit("NAME")] = "linear",
    slope: Annotated[float | None, slope_option("As for `fit`.")] = None,
    intercept: Annotated[float | None, _as_for_fit("A")] = None,
    upper_slope: Annotated[float | None, slope_option("As for `fit`.")] = None,
    hinge: Annotated[float | None, _as_for_fit("X")] = None,
    any_magnitude: Annotated[bool, _as_for_fit("", "--any-magnitude")] = False,
    length: Annotated[str, _as_for_fit("surface|rupture")] = "surface",
    component: Annotated[str | None, _as_for_fit("NAME")] = None,
    envelope: Annotated[bool, _as_for_fit("", "--envelope")] = False,
    inlier_fraction: Annotated[float | None, _as_for_fit("F")] = None,
    error_ratio: Annotated[float | None, _as_for_fit("R")] = None,
    x_sigma: Annotated[float | None, _as_for_fit("S")] = None,
    y_sigma: Annotated[float | None, _as_for_fit("S")] = None,
    bootstrap: Annotated[int | None, _as_for_fit("N")] = None,
    seed: Annotated[int, _as_for_fit("N")] = 0,
    terms: Annotated[list[str] | None, _as_for_fit("COLUMN", "--term")] = None,
    weights: Annotated[str | None, _as_for_fit("COLUMN")] = None,
    errors: Annotated[str | None, _as_for_fit("hc3")] = None,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Make the table of a scaling paper.

    It has standard errors, n, ranges, tests and sources. An option that suits only some of the
    relations or methods, as --component does, goes to those.

    \b
    Example: rupturedb table --relations m-a,m-l,ad-m --by style --per-event best --out table.docx
    """
    options = {k: v for k, v in locals().items() if k not in ("out", "output_format", "db")}
    from rupturedb.regressions.publishing.documents import flat_table, table_path
    from rupturedb.regressions.publishing.layout import plain_text

    file = out and table_path(out)
    with progress_bar("Fitting") as progress:
        made = regressions.fit_table(catalog.open_catalog(db), progress=progress, **options)
    if file:
        regressions.write_table(made, file)
    if output_format == "json":
        print_json(made.as_dict())
    elif output_format == "csv":
        print_frame(flat_table(made), "csv")
    elif not file:
        print_text(plain_text(made))
    warn(made.warnings)
    if file:
        say(f"Wrote {file}.")


@app.command("export-fit")
def export_fit(
    name: Annotated[str, typer.Argument(help="A saved fit, NAME:GROUP, or a published relation.")],
    file: Annotated[Path, typer.Argument(help=".py for OpenQuake, or .xlsx with live formulas.")],
    reverse: Annotated[
        str | None, option("NAME", ".py: the fit the other way, as a-m beside m-a.")
    ] = None,
    at: Annotated[
        list[str] | None, option("COLUMN=VALUE", "The group, or a term's value; repeat it.")
    ] = None,
    allow_stale: AllowStale = False,
    db: Db = None,
) -> None:
    """Write a relation for OpenQuake or a spreadsheet.

    \b
    Example: rupturedb export-fit md-m-complete md.xlsx
    """
    values = assignments(at, "COLUMN=VALUE")
    written = regressions.export_fit(
        optional_catalog(db), name, file, reverse=reverse, at=values, allow_stale=allow_stale
    )
    warn(written.warnings)
    holding = f", with the class {written.class_name}" if written.class_name else ""
    say(f"Wrote {written.path}{holding}.")


@app.command()
def magnitude(
    file: Annotated[
        Path | None, typer.Argument(help="A table of earthquakes, in place of the four values.")
    ] = None,
    offset_m: Annotated[
        list[str] | None, option("D", "The offset in a trench; repeat it for other places.")
    ] = None,
    ad_m: Annotated[str | None, option("D", "The average displacement.")] = None,
    md_m: Annotated[str | None, option("D", "The maximum displacement.")] = None,
    length_km: Annotated[str | None, option("L", "The length of the rupture.")] = None,
    style: Annotated[str | None, option("NAME", "strike-slip, normal or reverse.")] = None,
    component: Annotated[
        str | None, option("NAME", "vertical, lateral or net. Default: the relation's.")
    ] = None,
    dip_deg: Annotated[str | None, option("A", "To turn a vertical offset into net slip.")] = None,
    rake_deg: Annotated[float | None, option("A", "The same, where slip is oblique.")] = None,
    relation: Annotated[
        list[str] | None,
        option("NAME", "Of kind ad-m, md-m or l-m; repeat it. Default: Wells and Coppersmith."),
    ] = None,
    prior: Annotated[
        str, option("TEXT", "flat:MIN,MAX, gr:B,MIN,MAX or normal:MEAN,SIGMA.")
    ] = "flat",
    ratio: Annotated[
        str | None, option("NAME", "Offset over AD: moss2022, takao2013, youngs2003, or saved.")
    ] = None,
    correlation: Annotated[
        float | None, option("R", "Of displacement and length. Default: the catalog's.")
    ] = None,
    favour_large: Annotated[
        bool, typer.Option("--favour-large", help="Trenches were dug where offsets are large.")
    ] = False,
    plot: Annotated[Path | None, option("FILE", "Save a figure: .pdf, .svg or .png.")] = None,
    sheet: Sheet = None,
    decimal: Annotated[
        Literal["point", "comma"] | None, typer.Option(help="The table's decimal mark.")
    ] = None,
    encoding: Encoding = None,
    separator: Separator = None,
    allow_stale: AllowStale = False,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Estimate a prehistoric earthquake's magnitude.

    A value may be a range or a bound: 1.9+-0.5, 20-60 or ">30".

    \b
    Example: rupturedb magnitude --offset-m 1.9+-0.5 --length-km 20-60 --style normal
    """
    from rupturedb.catalog.reading.options import ReadOptions
    from rupturedb.hazard.magnitude import estimate

    shared: dict[str, Any] = {
        "style": style,
        "component": component,
        "dip_deg": dip_deg,
        "rake_deg": rake_deg,
        "relations": relation or (),
        "prior": prior,
        "ratio": ratio,
        "allow_stale": allow_stale,
        "correlation": correlation,
        "favour_large": favour_large,
    }
    opened = optional_catalog(db)
    if file is None:
        found = [
            estimate.estimate_magnitude(
                opened,
                offsets_m=offset_m or (),
                ad_m=ad_m,
                md_m=md_m,
                length_km=length_km,
                **shared,
            )
        ]
    elif offset_m or ad_m or md_m or length_km:
        raise InputError(f"Give the values in {file}, or as options, but not both.")
    else:
        options = ReadOptions(sheet, encoding, separator, decimal)
        found = estimate.estimate_magnitudes(opened, file, options=options, **shared)
    if plot:
        from rupturedb import reports

        say(f"Wrote {reports.save_figure(reports.plot_magnitude(found), plot)}.")
    if output_format == "json":
        print_json([each.as_dict() for each in found] if file else found[0].as_dict())
    else:
        frame = estimate.magnitude_table(found)
        shown = ["name", "median", "p16", "p84", "p5", "p95", "evidence"][0 if file else 1 :]
        print_frame(frame.round(2) if output_format == "table" else frame, output_format, shown)
        for line in sorted({line for each in found for line in each.basis}):
            say(f"{line}.")
    warn(estimate.warnings_by_name(found))
