"""How fits, their lists and their predictions are printed."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING

import pandas as pd

from rupturedb.catalog.common.errors import InputError, first_few
from rupturedb.cli.output import OutputFormat, print_frame, print_json, print_text, say, warn
from rupturedb.regressions.prediction import Prediction
from rupturedb.regressions.relations.relation import Relation, Variable, equation_text
from rupturedb.regressions.saved.results import (
    SavedResult,
    distribution_of,
    fit_of,
    headline,
    surface_rupture_of,
)
from rupturedb.regressions.scaling.columns import GROUP, TERM, WEIGHT
from rupturedb.regressions.scaling.diagnostics import compare_methods, diagnose
from rupturedb.regressions.scaling.doubts import DOUBTED
from rupturedb.regressions.scaling.findings import fit_contents, fit_findings
from rupturedb.regressions.scaling.fit import HEADLINE, Fit, fit_headline
from rupturedb.regressions.scaling.reasons import left_out_summary
from rupturedb.regressions.surface_rupture import SurfaceRuptureFit

if TYPE_CHECKING:
    from rupturedb.regressions.distributions.fit import DistributionFit

_FURTHER = (GROUP, WEIGHT, "p_complete")
_INTERVAL = {"low": "low_95", "high": "high_95"}
_SHORT_HEADINGS = {"x_over_l_min": "from", "x_over_l_max": "to", "mean_by_lines": "by_lines"}


def print_fit(fit: Fit, view: str, output_format: OutputFormat) -> None:
    """Print one view of a fit, then its warnings."""
    if view == "summary":
        _print_summary(fit, output_format)
    elif view == "points":
        points = _by_group(fit, lambda each: each.points)
        further = [name for name in points.columns if name in _FURTHER or name.startswith(TERM)]
        further += [DOUBTED] if len(fit.doubted) else []
        sources = [name for name in ("source", "x_source") if name in points]
        columns = ["id", "event", *sources, "x", "y", "fitted", "residual", *further]
        print_frame(points, output_format, columns)
        say(f"x is {_variables(fit.relation)[0]} and y is {_variables(fit.relation)[1]}.")
    elif view == "left-out":
        print_frame(fit.left_out, output_format, ["id", "event", "source", "reason"])
    elif view == "samples":
        names = list(fit.coefficients)
        samples = _by_group(fit, lambda each: pd.DataFrame(each.relation.samples, columns=names))
        print_frame(samples, output_format)
    elif view == "influence":
        influence = _by_group(fit, lambda each: diagnose(each).influence)
        print_frame(influence, output_format, list(influence.columns.drop(["name", "records"])))
    elif view == "residuals":
        _print_residuals(fit, output_format)
    else:
        table = _by_group(fit, compare_methods)
        columns = ["method", "form", "cv_rmse", "cv_rmse_se", "cv_mae", "equation"]
        print_frame(table, output_format, [GROUP, *columns] if fit.groups else columns)
        for row in table.dropna(subset="note").to_dict("records"):
            labels = [row[name] for name in (GROUP, "method", "form") if name in row]
            say(f"{', '.join(labels)}: {row['note']}")
    warn(fit.warnings)


def _by_group(fit: Fit, table_of: Callable[[Fit], pd.DataFrame]) -> pd.DataFrame:
    """A table of the fit; or those of its groups, one after another."""
    if not fit.groups:
        return table_of(fit)
    tables = [table_of(each).assign(**{GROUP: name}) for name, each in fit.groups.items()]
    table = pd.concat(tables, ignore_index=True)
    return table[[GROUP, *table.columns.drop(GROUP)]]


def say_saved(fit: Fit) -> None:
    """Say how a fit that was just saved can be used."""
    if fit.relation.terms:
        say(
            f"Saved as {fit.name}: name it in `rupturedb predict`. A study cannot supply its terms."
        )
        return
    parts = [each.name for each in (fit.relation.groups or fit.relation.lines).values()]
    which = first_few(parts, 3) if parts else "it"
    say(f"Saved as {fit.name}: name {which} in a study file, or in `rupturedb predict`.")


def _variables(relation: Relation) -> tuple[str, str]:
    """The predictor and the response, in words with their units."""
    kinds = {"L": relation.length, "AD": relation.component, "MD": relation.component}

    def words(variable: Variable) -> str:
        kind = kinds.get(variable.symbol)
        return f"{variable.label.lower()} ({f'{kind}, ' if kind else ''}{variable.unit})"

    return words(relation.predictor), words(relation.response)


def _scatter_unit(relation: Relation) -> str:
    return "log10 units" if relation.response.logarithmic else "magnitude units"


def _print_summary(fit: Fit, output_format: OutputFormat) -> None:
    if output_format == "json":
        print_json(fit.as_dict())
        return
    if output_format == "csv":
        described = [each.description for each in fit.groups.values() or [fit]]
        rows = _by_group(fit, _summary_row).assign(recipe=str(fit.recipe), description=described)
        print_frame(rows, "csv")
        for label, text in (fit_contents(fit) | fit_findings(fit)).items():
            say(f"{label}: {text}")
    else:
        _print_table(fit)
    if len(fit.left_out):
        say(f"\n{len(fit.left_out)} left out; --show left-out lists them:")
        for line in left_out_summary(fit.left_out):
            say(textwrap.fill(line, 110, initial_indent="  ", subsequent_indent="      "))


def _summary_row(fit: Fit) -> pd.DataFrame:
    errors = {f"{name}_se": error for name, error in fit.standard_errors.items()}
    row = {"name": fit.name, **fit_headline(fit), **fit.coefficients, **errors, **fit.parameters}
    return pd.DataFrame([row])


def _print_table(fit: Fit) -> None:
    predictor, response = _variables(fit.relation)
    for name, each in fit.groups.items():
        print_text(f"{name}: {each.equation}; sigma {each.sigma:.4f}, n {each.n}")
        for label, text in fit_findings(each).items():
            print_text(f"  {label}: {text}")
    print_text(f"All as one: {fit.equation}\n" if fit.groups else f"{fit.equation}\n")
    print_frame(_by_group(fit, Fit.coefficient_table).rename(columns=_INTERVAL), "table")
    if fit.parameters:
        print_text()
        print_frame(_by_group(fit, Fit.parameter_table).rename(columns=_INTERVAL), "table")
    if fit.recipe.has_displacement:
        counts = fit.points["component"].value_counts()
        tally = "; records: " + ", ".join(f"{n} {name}" for name, n in counts.items())
        if fit.recipe.variables[0] in ("ad", "md"):
            predictor += tally
        else:
            response += tally
    if "hinge" in fit.coefficients and fit.relation.predictor.logarithmic:
        print_text(f"(the hinge is log {fit.relation.predictor.symbol})")
    pooled = ", all as one" if fit.groups else ""
    facts = {
        "describes": fit.description,
        "response": response,
        "predictor": f"{predictor}, {fit.points['x'].min():g} to {fit.points['x'].max():g}",
        "n": f"{fit.n} records of {fit.n_events} events",
        **fit_contents(fit),
        "sigma": f"{fit.sigma:.4f} {_scatter_unit(fit.relation)} (rms {fit.rms:.4f}){pooled}",
        "r2": f"{fit.r2:.4f}{pooled}",
        **fit_findings(fit),
        "method": f"{fit.recipe.estimator.title}; intervals: {fit.interval_basis}",
        "recipe": str(fit.recipe),
    }
    print_text()
    width = max(map(len, facts)) + 1
    for label, text in facts.items():
        print_text(f"{label:<{width}} {text}")


def _print_residuals(fit: Fit, output_format: OutputFormat) -> None:
    found = diagnose(fit)
    if output_format == "json":
        print_json({name: value for name, value in vars(found).items() if name != "influence"})
        return
    print_frame(found.residual_groups, output_format)
    say(
        f"Sigma is {fit.sigma:.3f}, and {found.robust_sigma:.3f} from the median absolute residual."
    )
    if found.normality_p is not None:
        say(f"Normality of the residuals ({found.normality_test}): p = {found.normality_p:.3g}.")


def print_saved(saved: SavedResult, view: str, output_format: OutputFormat) -> None:
    """Print a saved result of any kind."""
    if saved.kind == "scaling":
        print_fit(fit_of(saved), view, output_format)
    elif view in ("points", "left-out"):
        print_frame(saved.inputs.rows if view == "points" else saved.inputs.left_out, output_format)
        warn(saved.warnings)
    elif view != "summary":
        raise InputError(f"--show {view} applies to scaling relations, and not to {saved.kind}.")
    elif output_format == "json":
        about = {"name": saved.name, "kind": saved.kind, "stale": saved.stale}
        about |= {**headline(saved.result), "provenance": saved.provenance}
        print_json({**about, "recipe": saved.recipe, "result": saved.result})
        warn(saved.warnings)
    elif saved.kind == "surface-rupture":
        print_surface_rupture(surface_rupture_of(saved), output_format)
    else:
        print_distribution(distribution_of(saved), output_format)


def print_surface_rupture(fit: SurfaceRuptureFit, output_format: OutputFormat) -> None:
    """Print the logistic curves, then their warnings."""
    print_frame(fit.table(), output_format)
    say("P(surface rupture) = 1 / (1 + exp(-(intercept + slope M)))")
    warn(fit.warnings)


def print_distribution(fit: DistributionFit, output_format: OutputFormat) -> None:
    """Print a distribution's bins and coefficients, then its omissions and warnings."""
    if output_format == "json":
        print_json(vars(fit))
    else:
        if output_format == "table" and fit.kind != "distributed-distances":
            print_frame(fit.bins.rename(columns=_SHORT_HEADINGS), "table")
            print_text()
        print_frame(fit.coefficients, output_format)
    say(fit.summary)
    say_left_out(fit.left_out)
    warn(fit.warnings)


def say_left_out(left_out: pd.DataFrame) -> None:
    """Say why the first few earthquakes gave no measurements."""
    for reason in left_out["reason"][:5]:
        say(f"Left out: {reason}")
    if len(left_out) > 5:
        say(f"Left out: {len(left_out) - 5} more.")


def print_fit_list(table: pd.DataFrame, output_format: OutputFormat) -> None:
    """Print the saved fits, then why any is stale."""
    kinds = ["kind"] if (table["kind"] != "scaling").any() else []
    print_frame(table, output_format, ["name", *kinds, "status", *HEADLINE])
    if table.empty:
        say("There are no saved fits. Save one with `rupturedb fit RELATION --save NAME`.")
    for row in table[table["status"].isin(["stale", "broken"])].itertuples():
        say(f"{row.name}: {row.cause}")
    if table["stale"].any():
        say(
            "`rupturedb refit` renews them; `rupturedb fits NAME --show changes` gives the details."
        )


def print_refit(outcomes: pd.DataFrame, output_format: OutputFormat) -> None:
    """Print what `refit` did; a table shows the renewed fits, before and after."""
    renewed = outcomes[outcomes["outcome"] == "refitted"]
    if output_format != "table":
        print_frame(outcomes, output_format)
    elif len(renewed):
        moves = {
            name: list(map(_move, renewed[f"{name}_before"], renewed[name]))
            for name in ("n", "intercept", "slope", "sigma")
        }
        print_frame(renewed[["name"]].assign(**moves), "table")
    counts = outcomes["outcome"].value_counts()
    say(
        ", ".join(f"{counts.get(word, 0)} {word}" for word in ("refitted", "fresh", "failed")) + "."
    )
    for row in outcomes[outcomes["outcome"] == "failed"].itertuples():
        warn([f"{row.name} cannot be fitted. {row.cause} `rupturedb drop-fit` removes it."])


def _move(before: float, after: float) -> str:
    texts = [
        f"{value:.4g}" if abs(value) < 1e4 else f"{value:.0f}"
        for value in (before, after)
        if pd.notna(value)
    ]
    return " -> ".join(dict.fromkeys(texts))


def print_prediction(prediction: Prediction, level: float, output_format: OutputFormat) -> None:
    """Print a prediction, with what its numbers mean."""
    relation, table = prediction.relation, prediction.table
    predictor, response = _variables(relation)
    for each in relation.groups.values() or [relation]:
        say(f"{each.name}: {equation_text(each)}")
    say(f"Predicts {response} from {predictor}.")
    if relation.lines:
        say(f"This is the complete line; the other is {relation.lines['incomplete'].name}.")
    if relation.groups:
        say(f"Sigma is in {_scatter_unit(relation)}; intervals are {100 * level:g} %.")
    elif relation.sigma is not None:
        floor = relation.sigma_floor or 0
        in_hazard = f" (hazard uses {floor:g})" if floor > relation.sigma else ""
        say(
            f"Sigma is {relation.sigma:.3g} {_scatter_unit(relation)}{in_hazard}; "
            f"intervals are {100 * level:g} %."
        )
    hidden = ["unit", "extrapolated"] if relation.groups else ["sigma", "unit", "extrapolated"]
    known = table.drop(columns=hidden).dropna(axis="columns")
    print_frame(table, output_format, list(known.columns))
    warn(prediction.warnings)
