"""Figures of fitted relations: beside the published line, and before and after a change."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rupturedb.catalog.common.arrays import Floats
from rupturedb.regressions.relations.relation import Relation, Variable
from rupturedb.regressions.scaling.fit import Fit
from rupturedb.reports.figures.colours import published_style
from rupturedb.reports.figures.points import MARKERS, Marking, Series, draw_points
from rupturedb.reports.figures.style import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    INK,
    event_points,
    legend_below,
    log_axis,
    new_figure,
    printable,
    shortened,
    title_above,
    wrapped,
)

_MOST_BANDS = 4
_PLAIN = Marking()


def relation_figure(fit: Fit, published: Sequence[Relation]) -> Figure:
    """The records, the fit with its intervals, published lines, and the residuals beneath."""
    return fits_figure([(None, fit)], published, _PLAIN, fit.description)


def fits_figure(
    fits: Sequence[tuple[str | None, Fit]],
    published: Sequence[Relation],
    marking: Marking,
    title: str,
) -> Figure:
    """`draw_fits` in a figure of its own, over the residuals."""
    figure, (panel, residual_panel) = _two_panels()
    _draw(panel, residual_panel, fits, published, marking)
    first = fits[0][1]
    alone = len(fits) == 1 and not first.groups
    residual_panel.axhline(0, color=BLUE if alone else GREY, linewidth=1)
    for level in (-first.sigma, first.sigma) if alone else ():
        residual_panel.axhline(level, color=BLUE, linestyle=":", linewidth=1)
    residual_panel.margins(y=0.12)
    residual_panel.set_ylabel(f"Residual\n({scale_unit(first.relation.response)})")
    title_above(figure, title)
    legend_below(figure)
    return figure


def draw_fits(
    panel: Axes,
    fits: Sequence[tuple[str | None, Fit]],
    published: Sequence[Relation],
    marking: Marking,
    title: str,
) -> None:
    """Fits with their records in the user's own axes. A lone fit needs no name."""
    _draw(panel, None, fits, published, marking)
    panel.set_title(wrapped(title, panel), fontsize=9)
    handles, labels = panel.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    columns = 1 + (len(entries) > 5)
    # Relations rise, which leaves the upper left empty. A long legend needs more room than that.
    if columns > 1:
        panel.autoscale_view()
        to_data = panel.transAxes + panel.transData.inverted()
        panel.set_ylim(top=to_data.transform((0, 1.25))[1])
    panel.legend(list(entries.values()), list(entries), loc="upper left", fontsize=7, ncols=columns)


def _draw(
    panel: Axes,
    residual_panel: Axes | None,
    fits: Sequence[tuple[str | None, Fit]],
    published: Sequence[Relation],
    marking: Marking,
) -> None:
    lines: list[tuple[str | None, Fit]] = []
    for name, fit in fits:
        groups = [(f"{name}: {key}" if name else key, each) for key, each in fit.groups.items()]
        lines += groups or [(name, fit)]
    series = []
    for number, (name, fit) in enumerate(lines):
        colour = COLOURS[number % len(COLOURS)]
        style = DASHES[number // len(COLOURS) % len(DASHES)]
        if name is not None and not marking.symbols and not fit.relation.lines:
            # For the legend, which then has the symbol of its records.
            style += MARKERS[number % len(MARKERS)]
        _draw_line(panel, fit, name, colour, style, bands=len(lines) <= _MOST_BANDS)
        series.append(Series(fit, None if name is None else colour))
    whole = [fit for _, fit in fits]
    x = data_span(*whole)
    if len(whole) == 1 and whole[0].groups:
        panel.plot(x, whole[0].at_reference().relation.median(x), color=GREY, label="All as one")
    elif len(whole) == 1:
        for relation in published:
            line = published_style(relation.name)
            panel.plot(x, relation.median(x), linewidth=1.3, zorder=4, **line)
    _label_axes(whole, panel, residual_panel or panel)
    draw_points(panel, residual_panel, series, marking)


def line_label(fit: Fit, name: str | None) -> str:
    held = [
        f"{term.column} {term.reference if term.classes else format(term.reference, '.4g')}"
        for term in fit.relation.terms
    ]
    line = "Complete line" if fit.relation.lines else "This fit"
    if name is not None:
        line = f"{shortened(printable(name), 60)} ({fit.n:,})"
    return shortened(f"{line} at {printable(', '.join(held))}", 72) if held else line


def _draw_line(
    panel: Axes, fit: Fit, name: str | None, colour: str, style: str, *, bands: bool
) -> None:
    """The median with each term at its reference. One of several has only a lighter band."""
    x, held = data_span(fit), fit.at_reference()
    label = line_label(fit, name)
    panel.plot(x, held.relation.median(x), style, markevery=[], color=colour, label=label, zorder=3)
    band: dict[str, Any] = {"color": colour, "linewidth": 0}
    if name is None:
        panel.fill_between(x, *held.confidence_band(x), alpha=0.25, label="95 % confidence", **band)
        panel.fill_between(x, *held.prediction_band(x), alpha=0.09, label="95 % prediction", **band)
    elif bands:
        panel.fill_between(x, *held.confidence_band(x), alpha=0.12, **band)
    if lower := fit.relation.lines.get("incomplete"):
        median = lower.at(lower.reference).median(x)
        panel.plot(x, median, ":", color=colour, label="Incomplete line", zorder=3)


def change_figure(before: Fit, after: Fit) -> Figure:
    """Both medians over the records that stayed, left and entered; beneath, their difference."""
    figure, (panel, shift_panel) = _two_panels()
    before, after = before.at_reference(), after.at_reference()
    x = data_span(before, after)
    panel.plot(x, before.relation.median(x), "--", color=INK, label="Before", zorder=4)
    panel.plot(x, after.relation.median(x), color=BLUE, label="After", zorder=3)
    keys = ["event", "x", "y"]
    points = before.points[keys].merge(after.points[keys], how="outer", indicator="side")
    for side, label, style in (
        ("both", "Records in both", {"color": GREY, "markersize": 3.2}),
        (
            "left_only",
            "Records only before",
            {"color": INK, "marker": "s", "mfc": "none"},
        ),
        ("right_only", "Records only after", {"color": BLUE, "marker": "D"}),
    ):
        rows = points[points["side"] == side]
        event_points(panel, rows["x"], rows["y"], rows["event"].tolist(), label=label, **style)
    low, high = (before.relation.response.scaled(end) for end in before.confidence_band(x))
    centre = before.relation.scaled_median(x)
    shift_panel.fill_between(
        x,
        low - centre,
        high - centre,
        color=INK,
        alpha=0.12,
        linewidth=0,
        label="95 % confidence before",
    )
    shift_panel.plot(x, after.relation.scaled_median(x) - centre, color=BLUE)
    shift_panel.set_ylabel(f"Shift\n({scale_unit(after.relation.response)})")
    _label_axes([after], panel, shift_panel)
    legend_below(figure)
    return figure


def scale_unit(variable: Variable) -> str:
    """The unit of a residual, a sigma or a shift in this variable."""
    return "log10" if variable.logarithmic else "M units"


def _two_panels() -> tuple[Figure, list[Axes]]:
    figure, panels = new_figure(2.6, 0.9, left_in=0.95)
    for panel in panels:
        panel.yaxis.set_label_coords(-0.13, 0.5)
    return figure, panels


def data_span(*fits: Fit) -> Floats:
    """Values of the predictor at which to draw the lines of these fits."""
    predictor = fits[0].relation.predictor
    scaled = predictor.scaled(np.concatenate([fit.points["x"] for fit in fits]))
    return predictor.natural(np.linspace(scaled.min(), scaled.max(), 40))


def _label_axes(fits: Sequence[Fit], panel: Axes, bottom_panel: Axes) -> None:
    relation = fits[0].relation
    if relation.predictor.logarithmic:
        log_axis(panel, "x")
    if relation.response.logarithmic:
        log_axis(panel, "y")
    panel.set_ylabel(axis_label(fits, relation.response))
    bottom_panel.set_xlabel(axis_label(fits, relation.predictor))


def axis_label(fits: Sequence[Fit], variable: Variable) -> str:
    label, unit = variable.label, variable.unit
    if variable.symbol == "L" and all(fit.relation.length == "surface" for fit in fits):
        label = "Surface rupture length"
    if variable.symbol == "M" and any(fit.recipe.any_magnitude for fit in fits):
        unit = "any scale"
    return f"{label} ({unit})"
