"""Figures of the papers' other analyses."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rupturedb.catalog.common.arrays import Floats
from rupturedb.regressions.papers.analysis import Analysis
from rupturedb.regressions.papers.wyss1979 import WIDTHS_KM, maximum_magnitude
from rupturedb.regressions.relations.published import published_relations
from rupturedb.regressions.surface_rupture import SurfaceRuptureFit
from rupturedb.reports.figures.colours import published_colour, published_style
from rupturedb.reports.figures.style import (
    BLUE,
    DASHES,
    INK,
    event_points,
    legend_below,
    log_axis,
    new_figure,
)

_LENGTH, _MAGNITUDE = "Source length (km)", "Magnitude (Mw)"


def _points(panel: Axes, result: Analysis, x: str, y: str) -> Floats:
    """Plot two columns, and return the ends of the first."""
    table = result.table
    event_points(panel, table[x], table[y], table["event"].tolist(), color=BLUE, label="Records")
    return np.array([table[x].min(), table[x].max()])


def magnitude_and_length(result: Analysis) -> Figure:
    """The records over the bands that Wyss's widths give."""
    figure, (panel,) = new_figure()
    shortest, longest = _points(panel, result, "rupture_length_km", "magnitude")
    colour = published_colour("wyss1979")
    for style, limit, alpha in (("strike-slip", "", 0.6), ("reverse", ", at most 2/3 L", 0.25)):
        narrowest_km, widest_km = WIDTHS_KM[style]
        label = f"Widths of {narrowest_km:g} to {widest_km:g} km{limit}"
        lengths_km = np.geomspace(shortest, min(longest, 2000), 40)
        found = [maximum_magnitude(None, length, style=style) for length in lengths_km]
        low, high = np.array([(each.magnitude_min, each.magnitude_max) for each in found]).T
        panel.fill_between(lengths_km, low, high, color=colour, alpha=alpha, label=label)
    log_axis(panel, "x")
    panel.set(xlabel=_LENGTH, ylabel=_MAGNITUDE)
    legend_below(figure)
    return figure


def slip_and_stress_drop(result: Analysis) -> Figure:
    """Ellsworth's Figures D.3 and D.4."""
    figure, panels = new_figure(1.9, 1.9)
    for panel, (name, column, label) in zip(
        panels,
        (
            ("slip", "mean_slip_m", "Mean slip (m)"),
            ("stress_drop", "stress_drop_mpa", "Stress drop (MPa)"),
        ),
        strict=True,
    ):
        ends_km = _points(panel, result, "rupture_length_km", column)
        intercept, slope = result.numbers[f"{name}_intercept"], result.numbers[f"{name}_slope"]
        panel.plot(ends_km, 10**intercept * ends_km**slope, color=INK, label="Least squares")
        log_axis(panel, "x")
        log_axis(panel, "y")
        panel.set_ylabel(label)
    panels[-1].set_xlabel(_LENGTH)
    legend_below(figure)
    return figure


def md_over_ad(result: Analysis) -> Figure:
    """Figure 4.10 of Moss et al."""
    figure, (panel,) = new_figure(2.4)
    _points(panel, result, "magnitude", "md_over_ad")
    panel.axhline(result.numbers["median"], color=INK, label="Median")
    for name in ("percentile_10", "percentile_90"):
        panel.axhline(result.numbers[name], color=INK, ls="--", label="10th and 90th percentiles")
    panel.set(xlabel=_MAGNITUDE, ylabel="MD / AD (m/m)")
    legend_below(figure)
    return figure


def length_and_magnitude(result: Analysis) -> Figure:
    """Figure 5.18 of Moss et al."""
    figure, (panel,) = new_figure(2.6)
    ends = _points(panel, result, "magnitude", "surface_length_km")
    fitted_km = 10 ** (result.numbers["intercept"] + result.numbers["slope"] * ends)
    panel.plot(ends, fitted_km, color=INK, label="Least squares")
    published = published_relations()["wells1994-l-m-reverse"]
    panel.plot(ends, published.median(ends), **published_style(published.name))
    log_axis(panel, "y")
    panel.set(xlabel=_MAGNITUDE, ylabel="Surface length (km)")
    legend_below(figure)
    return figure


def surface_rupture(fits: Sequence[SurfaceRuptureFit]) -> Figure:
    """Every curve of the user's logistic fits."""
    figure, (panel,) = new_figure(2.6)
    dashes = cycle(DASHES)
    for fit in fits:
        for curve in fit.curves:
            magnitudes = np.linspace(curve.magnitude_min, curve.magnitude_max, 60)
            label = f"{fit.name}, {curve.ground} ground"
            panel.plot(magnitudes, curve.probability(magnitudes), next(dashes), label=label)
    panel.set(xlabel=_MAGNITUDE, ylabel="Probability of surface rupture", ylim=(0, 1.02))
    legend_below(figure)
    return figure
