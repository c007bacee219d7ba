"""A fit as the page shows it: worked out in a thread, then drawn."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import pandas as pd

from rupturedb import regressions
from rupturedb.catalog import Catalog
from rupturedb.catalog.common.output import json_value
from rupturedb.regressions import Fit, Trial
from rupturedb.regressions.scaling.findings import fit_contents, fit_findings
from rupturedb.regressions.scaling.reasons import left_out_summary
from rupturedb.reports.blocks import significant
from rupturedb.reports.chapters.relations import published_lines
from rupturedb.reports.figures.colours import published_label
from rupturedb.reports.figures.relations import scale_unit
from rupturedb.workbench.relations.plot import fit_chart
from rupturedb.workbench.shell.axes import Options
from rupturedb.workbench.shell.views import Column, chart, grid
from rupturedb.workbench.shell.widgets import box, table, text

_MOST_REASONS = 12


@dataclass(frozen=True, eq=False)
class Shown:
    """All that is slow to work out. During a trial, `fit` is the one without its earthquakes."""

    fit: Fit
    trial: Trial | None
    chart: Options
    coefficients: pd.DataFrame
    scores: pd.DataFrame
    # The points with their influence, the greatest first.
    points: pd.DataFrame

    @property
    def whole(self) -> Fit:
        """The fit that the form describes."""
        return self.trial.whole if self.trial else self.fit


def work_out(catalog: Catalog, whole: Fit, on_trial: Collection[str]) -> Shown:
    """Of the earthquakes `on_trial`, those that the fit lacks anyway are of no account."""
    events = sorted(set(on_trial).intersection(whole.points["event"]))
    trial = regressions.leave_out(catalog, whole, events) if events else None
    fit = trial.fit if trial else whole
    scores = regressions.score_relations(fit)
    coefficients, points = [], []
    for group, each in fit.groups.items() or [("", fit)]:
        parameters = each.parameter_table().rename(columns={"parameter": "coefficient"})
        tables = [each.coefficient_table(), *([parameters] if len(parameters) else [])]
        coefficients.append(pd.concat(tables).assign(group=group))
        influence = regressions.diagnose(each).influence[["event", "cooks_distance"]]
        points.append(each.points.merge(influence, on="event"))
    ranked = pd.concat(points).sort_values("cooks_distance", ascending=False, ignore_index=True)
    options = fit_chart(fit, published_lines(fit, scores), trial)
    return Shown(fit, trial, options, pd.concat(coefficients), scores, ranked)


def draw_plot(shown: Shown, on_point: Callable[[str], object]) -> None:
    """The chart, with room for its legend."""
    label = f"{shown.fit.equation}: {shown.fit.description}. The points are listed below."
    height = 540 + 8 * len(shown.fit.groups)
    chart(shown.chart, label=label, height=f"{height}px", on_point=on_point)


def draw_numbers(shown: Shown) -> None:
    """The equation, the coefficients and what else a reader must know."""
    fit = shown.fit
    text(("All as one: " if fit.groups else "") + _minus(fit.equation), classes="equation")
    unit = scale_unit(fit.relation.response)
    text(f"σ {fit.sigma:.3f} ({unit}), R² {fit.r2:.3f}, n {fit.n:,}", classes="scatter")
    with box("coefficients"):
        for group, own in shown.coefficients.groupby("group", sort=False):
            if fit.groups:
                each = fit.groups[str(group)]
                text(f"{group}: n {each.n:,}, σ {each.sigma:.3f}", "h3")
            rows = map(_coefficient_row, json_value(own))
            table(["", "Value", "Std. error", "95 % interval"], rows, [1, 2, 3])
    facts = {"earthquakes": f"{fit.n_events:,}"} if fit.n_events != fit.n else {}
    facts |= {"component": fit.relation.component} if fit.relation.component else {}
    facts |= fit_contents(fit) | fit_findings(fit)
    facts["method"] = f"{fit.recipe.estimator.title}; intervals: {fit.interval_basis}"
    with box("facts", "dl"):
        for label, words in facts.items():
            text(label[0].upper() + label[1:], "dt")
            text(words, "dd")


def _minus(words: str) -> str:
    return words.replace(" -", " −")


def _coefficient_row(row: dict[str, str | float | None]) -> list[str]:
    value, error, low, high = (
        significant(number, figures).replace("-", "−") if isinstance(number, float) else ""
        for name, figures in (("value", 4), ("standard_error", 2), ("low", 3), ("high", 3))
        for number in [row[name]]
    )
    return [str(row["coefficient"]), value, error, f"{low} to {high}" if error else "fixed"]


def draw_lists(shown: Shown, on_point: Callable[[str], object]) -> None:
    """The published relations, the points, and what was left out."""
    fit, relation, points = shown.fit, shown.fit.relation, shown.points
    text("Published relations", "h2")
    if len(shown.scores):
        _draw_scores(shown)
    else:
        text("None is of this kind and for these styles of faulting.", classes="caption")
    text("Points", "h2")
    x, y = (f"{each.symbol} ({each.unit})" for each in (relation.predictor, relation.response))
    columns = [
        Column("name", "Earthquake", 170),
        Column("event", "Key", 170),
        Column("source", "Source", 130),
        *([Column("group", "Group", 110)] if fit.groups else []),
        Column("x", "M" if relation.predictor.symbol == "M" else x, 70),
        Column("y", "M" if relation.response.symbol == "M" else y, 70),
        Column("residual", f"Residual ({scale_unit(relation.response)})"),
        Column("cooks_distance", "Influence (Cook's distance)", 120),
    ]
    grid(
        points.round({"residual": 3, "cooks_distance": 4}),
        columns,
        label="The points of the fit",
        height="320px",
        on_open=lambda row: on_point(points["event"].iloc[row]),
    )
    if len(fit.left_out):
        with box("", "details"):
            text(f"Why {len(fit.left_out):,} others that match the filters are left out", "summary")
            for reason in left_out_summary(fit.left_out)[:_MOST_REASONS]:
                text(reason, classes="caption")


def _draw_scores(shown: Shown) -> None:
    rows = [
        [
            published_label(row["name"]),
            _minus(row["equation"]),
            row["component"],
            *(
                "" if row[name] is None else format(row[name], form).replace("-", "−")
                for name, form in (("sigma", ".3f"), ("bias", "+.3f"), ("scatter", ".3f"))
            ),
        ]
        for row in json_value(shown.scores)
    ]
    component = "Component" if shown.fit.recipe.has_displacement else ""
    table(["", "Median", component, "Published σ", "Bias", "Scatter"], rows, [3, 4, 5])
    unit = scale_unit(shown.fit.relation.response)
    caption = (
        f"Scored on the same points, the closest first. Bias is observed less predicted ({unit})."
    )
    text(caption, classes="caption")
