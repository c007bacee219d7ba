"""Figures of slip profiles: one at full size, many on a sheet, and their stack."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rupturedb.catalog.common.arrays import Floats
from rupturedb.regressions.profiles import ProfileStack, SlipProfile, slip_shape
from rupturedb.reports.figures.colours import published_colour
from rupturedb.reports.figures.style import (
    BLUE,
    INK,
    SKY,
    event_points,
    legend_below,
    new_figure,
    placed_figure,
    printable,
    shortened,
)

_COLUMNS = 4
PROFILES_PER_SHEET = 6 * _COLUMNS
# A panel, its corner within its cell, and the cell; in inches.
_PANEL_IN, _CORNER_IN, _CELL_IN = np.array([[2.0, 0.8], [0.5, 0.42], [2.65, 1.55]])
_TICK_IN = 0.04
_ROUND = MaxNLocator(4, steps=[1, 2, 5, 10])
_SLICES = 200


def profile_figure(profile: SlipProfile) -> Figure:
    """One earthquake's displacement against distance along strike."""
    figure, (panel,) = new_figure(1.9)
    x, y = _thinned(profile).T * [[profile.length_km], [profile.md_m]]
    panel.fill_between(x, y, color=SKY, alpha=0.3, linewidth=0)
    panel.plot(x, y, color=BLUE, linewidth=1.1, label="Measured, joined by straight lines")
    panel.axhline(profile.ad_m, color=INK, linestyle="--", linewidth=1, label="AD")
    event_points(panel, [x[y.argmax()]], [y.max()], [profile.event], color=BLUE)
    panel.set(
        xlabel="Distance along strike (km)",
        ylabel=f"{profile.component.capitalize()} slip (m)",
        xlim=(0, profile.length_km),
        ylim=(0, None),
    )
    legend_below(figure)
    return figure


def profile_sheet(profiles: Sequence[SlipProfile], names: Mapping[str, str]) -> Figure:
    """Small multiples, each with its own scales. One set of axes draws many times faster."""
    rows = -(-len(profiles) // _COLUMNS)
    width_in, height_in = _CELL_IN * [_COLUMNS, rows]
    figure, (sheet,) = placed_figure(width_in, height_in, [(0, 0, width_in, height_in)])
    lines, areas, rules, means = [], [], [], []
    for number, profile in enumerate(profiles):
        row, column = divmod(number, _COLUMNS)
        corner = _CORNER_IN + _CELL_IN * [column, rows - 1 - row]
        frame = corner + _PANEL_IN * [[0, 1], [0, 0], [1, 0]]
        lines.append(corner + _PANEL_IN * _thinned(profile))
        areas.append(np.vstack([frame[1], lines[-1], frame[2]]))
        means.append(corner + _PANEL_IN * [[0, 1], [1, 1]] * [1, profile.ad_m / profile.md_m])
        rules += [frame, *_panel_axes(sheet, corner, profile)]
        title = shortened(printable(names.get(profile.event, profile.event)), 30)
        sheet.text(frame[0, 0], frame[0, 1] + 0.08, title, fontsize=8.5)
    sheet.add_collection(PolyCollection(areas, facecolors=SKY, alpha=0.3, linewidths=0))
    sheet.add_collection(LineCollection(rules, colors=INK, linewidths=0.6))
    sheet.add_collection(LineCollection(lines, colors=BLUE, linewidths=0.8))
    sheet.add_collection(LineCollection(means, colors=INK, linewidths=0.6, linestyles="--"))
    peaks = np.array([line[line[:, 1].argmax()] for line in lines])
    events = [profile.event for profile in profiles]
    event_points(sheet, peaks[:, 0], peaks[:, 1], events, color=BLUE, markersize=2.5)
    sheet.set(xlim=(0, width_in), ylim=(0, height_in))
    sheet.set_axis_off()
    return figure


def _panel_axes(sheet: Axes, corner: Floats, profile: SlipProfile) -> list[Floats]:
    """Write a panel's numbers and the names of its axes, and return the marks of its ticks."""
    component = "Slip" if profile.component == "unspecified" else profile.component.capitalize()
    marks = []
    for axis, end, name, gap_in, align in (
        (0, profile.length_km, "Along strike (km)", 0.27, {"ha": "center", "va": "top"}),
        (1, profile.md_m, f"{component} (m)", 0.4, {"ha": "right", "va": "center"}),
    ):
        along, outward = np.eye(2)[axis] * _PANEL_IN, -np.eye(2)[1 - axis]
        style: dict[str, Any] = {"fontsize": 7.5, **align}
        for value in _ROUND.tick_values(0, end):
            if 0 <= value <= end:
                foot = corner + along * value / end
                marks.append(np.array([foot, foot + outward * _TICK_IN]))
                x, y = foot + outward * 1.5 * _TICK_IN
                sheet.text(x, y, f"{value:g}", **style)
        x, y = corner + along / 2 + outward * gap_in
        sheet.text(x, y, name, fontsize=7.5, rotation=90 * axis, ha="center", va="center")
    return marks


def _thinned(profile: SlipProfile) -> Floats:
    """x/L and D/MD; of a dense profile, only the lowest and highest point in each thin slice."""
    points = profile.points
    if len(points) > 2 * _SLICES:
        slices = points["displacement_m"].groupby((points["x_over_l"] * _SLICES).astype(int))
        points = points.iloc[sorted({0, *slices.idxmin(), *slices.idxmax(), len(points) - 1})]
    return np.column_stack([points["x_over_l"], points["displacement_m"] / profile.md_m])


def stack_figure(stack: ProfileStack) -> Figure:
    """The mean normalised profile of all earthquakes, beside the model shapes."""
    figure, (panel,) = new_figure(2.6)
    curve = stack.curves[stack.curves["length_class"] == "all"]
    x, mean, sd = (curve[name].to_numpy(float) for name in ("x_over_l", "mean", "sd"))
    panel.plot(x, mean, color=BLUE, linewidth=2, label="Mean of the profiles")
    if np.isfinite(sd).all():
        low, label = np.maximum(mean - sd, 0), "± 1 standard deviation"
        panel.fill_between(x, low, mean + sd, color=SKY, alpha=0.3, linewidth=0, label=label)
    colour = published_colour("biasi2013")
    panel.plot(x, slip_shape("sine-sqrt", x), color=colour, label="Sine square root")
    for shape, dashes in (("boxcar", "--"), ("triangle", ":")):
        label = shape.capitalize()
        panel.plot(
            x, slip_shape(shape, x), color=colour, linestyle=dashes, linewidth=1, label=label
        )
    panel.set(
        xlabel="Position along the rupture, x/L",
        ylabel="Displacement over AD",
        xlim=(0, 1),
        ylim=(0, None),
    )
    legend_below(figure)
    return figure
