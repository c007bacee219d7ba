"""Hazard curves: the mean at several sites, fractiles, and other choices of method."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rupturedb.catalog.common.arrays import Floats
from rupturedb.hazard.results.result import HazardResult, SiteDetail
from rupturedb.reports.figures.labels import (
    displacement_label,
    drawn,
    method_name,
    ordinal,
    ranked_details,
    years,
)
from rupturedb.reports.figures.style import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    INK,
    legend_below,
    log_axis,
    new_figure,
)

MOST_CURVES = 6
FEW_LEVELS = 12
_MOST_WITH_VARIANTS = 3
_MOST_BRANCHES_DRAWN = 60
# Curves are shown this far below the rarest design rate.
_DEPTH_BELOW_DESIGN = 100


def curves_figure(result: HazardResult) -> Figure:
    """The mean curves of the highest sites."""
    shown = sorted(ranked_details(result)[:MOST_CURVES], key=lambda detail: detail.index)
    figure, panel = _rate_axes(result, shown)
    for number, (detail, colour) in enumerate(zip(shown, COLOURS, strict=False)):
        # Each is thinner than the last, so that curves that coincide can all be seen.
        style = {"label": drawn(detail.name), "linewidth": 1.2 + 0.3 * (len(shown) - number)}
        _curve(result, panel, detail.annual_rate, detail.design_m, colour, **style)
    legend_below(figure)
    return figure


def _rate_axes(result: HazardResult, details: list[SiteDetail]) -> tuple[Figure, Axes]:
    """Log axes that hold these sites' curves, with a line at each return period."""
    figure, (panel,) = new_figure(3.1, right_in=0.9)
    log_axis(panel, "x")
    log_axis(panel, "y")
    rates = 1 / result.return_periods_yr
    curves = np.array(
        [
            curve
            for detail in details
            for curve in (
                detail.annual_rate,
                *detail.fractile_rates,
                *(variant.annual_rate for variant in detail.variants),
            )
        ]
    )
    peaks = [peak for detail in details if (peak := detail.annual_rate.max()) > 1e-9]
    top = max(curves.max(), rates.max()) * 2
    bottom = min([rates.min() / _DEPTH_BELOW_DESIGN, *(peak / 10 for peak in peaks)])
    panel.set_ylim(bottom, top)
    visible = result.displacement_m[: 1 + (curves.max(axis=0) > bottom).sum()]
    designs = [value for detail in details for value in detail.design_m if np.isfinite(value)]
    panel.set_xlim(min([*visible, *designs]) / 1.1, max([*visible, *designs]) * 1.1)
    panel.set_xlabel(displacement_label(result))
    panel.set_ylabel("Rate of exceedance (per year)")
    last_height = -1.0
    for rate in np.sort(rates):
        panel.axhline(rate, color=GREY, linewidth=0.7)
        height = np.log(rate / bottom) / np.log(top / bottom)
        if height - last_height > 0.045:
            where = panel.get_yaxis_transform()
            panel.text(1.01, rate, years(1 / rate), transform=where, va="center", fontsize=8)
            last_height = height
    return figure, panel


def _curve(
    result: HazardResult, panel: Axes, rates: Floats, design_m: Floats, colour: str, **style: Any
) -> None:
    """A curve that passes through its design values, however coarse the study's levels are."""
    solved = np.isfinite(design_m)
    levels_m = np.concatenate([result.displacement_m, design_m[solved]])
    all_rates = np.concatenate([rates, 1 / result.return_periods_yr[solved]])
    order = np.argsort(levels_m)
    marker = "+" if len(result.displacement_m) < FEW_LEVELS else ""
    panel.plot(levels_m[order], all_rates[order], color=colour, marker=marker, **style)
    if "linestyle" not in style:
        panel.plot(design_m[solved], all_rates[len(rates) :], "o", color=colour)


def fractiles_figure(result: HazardResult, detail: SiteDetail) -> Figure:
    """One site's branches and fractiles, about its mean."""
    figure, panel = _rate_axes(result, [detail])
    levels_m, order = result.displacement_m, np.argsort(result.fractiles)
    if len(detail.branch_rates) <= _MOST_BRANCHES_DRAWN:
        lines = panel.plot(levels_m, detail.branch_rates.T, color=GREY, linewidth=0.4, alpha=0.6)
        lines[0].set_label("Branches")
    pairs = len(order) // 2
    for depth, (low, high) in enumerate(zip(order[:pairs], order[::-1], strict=False)):
        panel.fill_between(
            levels_m,
            detail.fractile_rates[low],
            detail.fractile_rates[high],
            # Opaque, so that the legend shows the colour that is on the plot.
            color=1 - (1 - np.array([0, 0.45, 0.7])) * (0.15 + 0.3 * (depth + 1) / pairs),
            linewidth=0,
            label=f"{ordinal(result.fractiles[low])} to {ordinal(result.fractiles[high])} fractile",
        )
    for middle in order[pairs : len(order) - pairs]:
        label = f"{ordinal(result.fractiles[middle])} fractile"
        panel.plot(levels_m, detail.fractile_rates[middle], "--", color=BLUE, label=label)
    _curve(result, panel, detail.annual_rate, detail.design_m, INK, label="Mean")
    legend_below(figure)
    return figure


def variants_figure(result: HazardResult) -> Figure:
    """The highest sites' curves, each beside those from other choices of method."""
    ranked = [detail for detail in (*ranked_details(result), *result.details) if detail.variants]
    ranked = list(dict.fromkeys(ranked))
    shown = sorted(ranked[:_MOST_WITH_VARIANTS], key=lambda detail: detail.index)
    figure, panel = _rate_axes(result, shown)
    labels = sorted({variant.label for detail in shown for variant in detail.variants})
    dashes = dict(zip(labels[::-1], cycle(DASHES[1:])))
    for detail, colour in zip(shown, COLOURS, strict=False):
        _curve(result, panel, detail.annual_rate, detail.design_m, colour, label=drawn(detail.name))
        for variant in detail.variants:
            style = {"linestyle": dashes[variant.label], "linewidth": 1.2}
            _curve(result, panel, variant.annual_rate, variant.design_m, colour, **style)
    for label, dash in {"this study": "-", **dashes}.items():
        panel.plot([], [], linestyle=dash, color=GREY, label=method_name(label))
    legend_below(figure)
    return figure


def moved_curves_figure(before: HazardResult, after: HazardResult, site_rows: list[int]) -> Figure:
    figure, (panel,) = new_figure()
    for row, colour in zip(site_rows, COLOURS, strict=False):
        for result, dashes, when in ((before, "--", "before"), (after, "-", "after")):
            rates = np.where(result.annual_rate[row] > 0, result.annual_rate[row], np.nan)
            label = f"{drawn(after.sites.names[row], 30)}, {when}"
            panel.plot(
                result.displacement_m, rates, dashes, color=colour, linewidth=1.2, label=label
            )
    design_rates = 1 / after.return_periods_yr
    for rate in design_rates:
        panel.axhline(rate, color=GREY, linestyle=":", linewidth=1, label="Design rates")
    highest = max(
        *design_rates, before.annual_rate[site_rows].max(), after.annual_rate[site_rows].max()
    )
    panel.set_ylim(design_rates.min() / 100, highest * 2)
    log_axis(panel, "x")
    log_axis(panel, "y")
    panel.set(xlabel=displacement_label(after), ylabel="Rate of exceedance (per year)")
    legend_below(figure)
    return figure
