"""Commands that fit scaling relations, keep them and use them."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from rupturedb import catalog, regressions, reports
from rupturedb.catalog.common.errors import InputError
from rupturedb.cli.options import (
    AllowStale,
    Db,
    Format,
    Reason,
    Replace,
    Where,
    option,
    optional_catalog,
    slope_option,
)
from rupturedb.cli.output import print_frame, progress_bar, say, warn

app = typer.Typer()

PER_EVENT_HELP = "Of each earthquake: one whole record, the best of each value, or all records."
FitView = Literal[
    "summary", "points", "left-out", "influence", "residuals", "comparison", "samples"
]


@app.command()
def fit(
    relation: Annotated[
        str,
        typer.Argument(
            help="Response first: ad-m, md-m, m-ad, m-md, m-a, a-m, m-l, l-m, ad-l, md-l, "
            "w-l, w-m or m-w."
        ),
    ],
    where: Where = None,
    method: Annotated[
        str,
        option(
            "NAME", "ols, lad, lms, lts, huber, theil-sen, deming, york, likelihood or mixture."
        ),
    ] = "ols",
    form: Annotated[
        str, option("NAME", "linear or bilinear; for ad-l, sqrt-length or constant-stress-drop.")
    ] = "linear",
    slope: Annotated[float | None, slope_option("Fix the slope, as 1 or 4/3.")] = None,
    intercept: Annotated[float | None, option("A", "Fix the intercept.")] = None,
    upper_slope: Annotated[float | None, slope_option("Fix the slope above the hinge.")] = None,
    hinge: Annotated[float | None, option("X", "Fix the hinge, in km², km or Mw.")] = None,
    per_event: Annotated[str, option("one|best|all", PER_EVENT_HELP)] = "one",
    any_magnitude: Annotated[
        bool, typer.Option("--any-magnitude", help="Take every magnitude type, not only Mw.")
    ] = False,
    length: Annotated[str, option("surface|rupture", "Which length to fit.")] = "surface",
    component: Annotated[
        str | None, option("NAME", "vertical, lateral, net or any. Default: the commonest.")
    ] = None,
    envelope: Annotated[
        bool, typer.Option("--envelope", help="Multiply AD by its envelope factor.")
    ] = False,
    inlier_fraction: Annotated[
        float | None, option("F", "lms, lts: the share of records fitted. Default: half.")
    ] = None,
    error_ratio: Annotated[
        float | None, option("R", "deming: sigma of y over sigma of x; 1 is orthogonal.")
    ] = None,
    x_sigma: Annotated[
        float | None,
        option("S", "deming, york, likelihood: the error of a predictor without one."),
    ] = None,
    y_sigma: Annotated[float | None, option("S", "The same for the response.")] = None,
    bootstrap: Annotated[
        int | None, option("N", "Take the intervals from N resamples of the events.")
    ] = None,
    seed: Annotated[int, option("N", "The seed of the coefficient samples.")] = 0,
    sigma_floor: Annotated[
        float | None, option("S", "The least sigma that hazard may use with this fit.")
    ] = None,
    by: Annotated[
        str | None, option("COLUMN", "Fit each group, and test whether they differ.")
    ] = None,
    terms: Annotated[
        list[str] | None,
        typer.Option(
            "--term",
            metavar="COLUMN",
            help="A further predictor: numbers, log(COLUMN) or classes. Repeat it.",
        ),
    ] = None,
    weights: Annotated[
        str | None, option("COLUMN", "ols, huber, lad: each record's weight, 1 / variance.")
    ] = None,
    errors: Annotated[
        str | None, option("hc3", "ols: standard errors that allow unequal scatter.")
    ] = None,
    save: Annotated[str | None, option("NAME", "Save the recipe and its result.")] = None,
    replace: Replace = False,
    plot: Annotated[Path | None, option("FILE", "Save its figure: .pdf, .svg or .png.")] = None,
    show: Annotated[FitView, typer.Option(help="What to print.")] = "summary",
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Fit a scaling relation to a query.

    By default it takes one record for each earthquake, only Mw, surface length and one
    component of displacement, and it says what it left out.

    \b
    Example: rupturedb fit m-a --where "style = 'strike-slip'" --method lad --slope 1
    """
    arguments = dict(locals())
    from dataclasses import fields

    from rupturedb.cli.fit_views import print_fit, say_saved
    from rupturedb.regressions.saved.save import check_saving
    from rupturedb.regressions.scaling.fit_relation import fit_recipe
    from rupturedb.regressions.scaling.recipe import Recipe

    recipe = Recipe(**{field.name: arguments[field.name] for field in fields(Recipe)})
    check_saving(save, replace)
    opened = catalog.open_catalog(db)
    fitted = fit_recipe(opened, recipe)
    if plot:
        say(f"Wrote {reports.save_figure(reports.plot_fit(fitted), plot)}.")
    if save is None:
        print_fit(fitted, show, output_format)
        return
    saved = regressions.save_fit(opened, save, fitted, replace=replace)
    print_fit(saved, show, output_format)
    warn(warning for warning in fitted.warnings if warning not in saved.warnings)
    say_saved(saved)


@app.command()
def fits(
    name: Annotated[str | None, typer.Argument(help="One saved fit, to see it whole.")] = None,
    show: Annotated[
        Literal[FitView, "changes", "history"],
        typer.Option(help="What to print of that fit; `changes` is what made it stale."),
    ] = "summary",
    result: Annotated[int | None, option("N", "An earlier result, from --show history.")] = None,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """List the saved fits, and which are stale.

    \b
    Example: rupturedb fits md-m-complete --show influence
    """
    from rupturedb.cli.fit_views import print_fit_list, print_saved
    from rupturedb.regressions.saved.load import load_result
    from rupturedb.regressions.saved.staleness import stale_derivations
    from rupturedb.regressions.scaling.fit import HEADLINE

    if name is None and (show != "summary" or result is not None):
        raise InputError("--show and --result apply to one fit: `rupturedb fits NAME ...`.")
    if result is not None and show in ("changes", "history"):
        raise InputError(f"--result does not apply to --show {show}.")
    opened = catalog.open_catalog(db)
    if name is None:
        print_fit_list(regressions.list_fits(opened), output_format)
        warn(stale_derivations(opened))
    elif show == "history":
        columns = ["result", "made_at", "change_id", *HEADLINE, "fingerprint"]
        print_frame(regressions.fit_history(opened, name), output_format, columns)
    elif show == "changes":
        changes = regressions.stale_records(opened, name)
        print_frame(changes, output_format, ["id", "event", "source", "change", "detail"])
    else:
        saved = load_result(opened, name, allow_stale=True, result_id=result)
        print_saved(saved, show, output_format)


@app.command()
def refit(
    names: Annotated[list[str] | None, typer.Argument(help="Only these saved fits.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Refit the fresh ones too.")] = False,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Refit the saved fits that are stale.

    It reruns the completeness screen and keeps the earlier results. A recipe that can no longer
    be fitted stays stale, the others are renewed, and the exit status is 1.

    \b
    Example: rupturedb refit
    """
    from rupturedb.cli.fit_views import print_refit
    from rupturedb.regressions.saved.staleness import stale_derivations

    opened = catalog.open_catalog(db)
    with progress_bar("Refitting") as progress:
        outcomes = regressions.refit(opened, names, everything=everything, progress=progress)
    print_refit(outcomes, output_format)
    warn(stale_derivations(opened))
    if (outcomes["outcome"] == "failed").any():
        raise typer.Exit(1)


@app.command("drop-fit")
def drop_fit(
    name: Annotated[str, typer.Argument(help="The saved fit.")], reason: Reason, db: Db = None
) -> None:
    """Remove a saved fit; its results are kept.

    \b
    Example: rupturedb drop-fit ad-m-iran --reason "too few events"
    """

    regressions.drop_fit(catalog.open_catalog(db), name, reason=reason)
    say(f"Dropped {name}. `rupturedb undo` brings it back.")


# So that a negative value gets a message about the value, and not about an unknown option.
@app.command(context_settings={"ignore_unknown_options": True})
def predict(
    name: Annotated[str, typer.Argument(help="A saved fit, NAME:GROUP, or a published relation.")],
    values: Annotated[
        list[str], typer.Argument(help="Of the predictor, in Mw, m, km or km²: 7.2, or M=7.2.")
    ],
    percentile: Annotated[
        list[float] | None, option("P", "Of the scatter; repeat it. Default: 5, 16, 84, 95.")
    ] = None,
    level: Annotated[float, option("P", "The probability of the intervals.")] = 0.95,
    at: Annotated[
        list[str] | None,
        option("COLUMN=VALUE", "The group, or a term's value; repeat it. Default: every class."),
    ] = None,
    allow_stale: AllowStale = False,
    output_format: Format = "table",
    db: Db = None,
) -> None:
    """Evaluate a saved or published relation.

    \b
    Example: rupturedb predict md-m-complete 6.5 7 7.5
    """
    from rupturedb.cli.fit_views import print_prediction
    from rupturedb.regressions import prediction
    from rupturedb.regressions.saved.load import find_fit_or_relation, relation_of

    found = find_fit_or_relation(optional_catalog(db), name, allow_stale=allow_stale, supplied=None)
    numbers = prediction.predictor_values(relation_of(found), values)
    percentiles = percentile or prediction.PERCENTILES
    predicted = prediction.predict(
        found, numbers, percentiles=percentiles, level=level, at=prediction.term_values(at or [])
    )
    print_prediction(predicted, level, output_format)


@app.command()
def screen(output_format: Format = "table", db: Db = None) -> None:
    """Show which reverse ruptures are complete.

    This is the two-pass screen of Moss et al. (2022), on the catalog as it is now. Overrule it
    with `rupturedb edit ID completeness=complete`.

    \b
    Example: rupturedb screen
    """
    found = regressions.screen_completeness(catalog.open_catalog(db))
    columns = ["id", "event", "magnitude", "md_m", "ratio", "first_pass", "completeness", "basis"]
    print_frame(found.verdicts, output_format, [*columns, "published"])
    for number, step in enumerate(found.passes, 1):
        say(
            f"Pass {number}: log AD = {step.intercept:.4g} + {step.slope:.4g} M, sigma "
            f"{step.sigma:.3f}, n {step.n}; {step.n_incomplete} events are incomplete."
        )
    if found.passes:
        say(f"Incomplete means ratio = MD / AD(-1 sigma) below {found.threshold:g}.")
    warn(found.warnings)
