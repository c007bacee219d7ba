"""The catalog at a glance: where its earthquakes are, when they were, and what is fitted."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.plane import near_longitude
from rupturedb.regressions.relations.relation import VARIABLES
from rupturedb.regressions.scaling.fit import Fit
from rupturedb.reports.figures.colours import STYLE_LOOKS
from rupturedb.reports.figures.relations import data_span
from rupturedb.reports.figures.style import (
    DASHES,
    GREY,
    INK,
    MOST_VECTOR_POINTS,
    event_points,
    log_axis,
    placed_figure,
    printable,
    shortened,
)
from rupturedb.reports.figures.titles import fit_subject
from rupturedb.reports.figures.world import world_outline

FAMILIES = {
    "ad-m": "Average displacement\nfrom magnitude",
    "md-m": "Maximum displacement\nfrom magnitude",
    "m-a": "Magnitude\nfrom rupture area",
    "ad-l": "Average displacement\nfrom length",
}
MOST_LINES = 3
EVENT_COLUMNS = ("event", "year", "style", "magnitude", "longitude", "latitude", "origin_basis")
_WIDTH_IN = 10.6
# A seam in the Atlantic keeps the rim of the Pacific whole.
_WORLD_MIDDLE_DEG, _WORLD_LATITUDES_DEG = 155.0, (-60, 80)
_WIDEST_REGION_DEG, _NARROWEST_REGION_DEG = 200, 12


def overview_figure(events: pd.DataFrame, fits: Sequence[Fit]) -> Figure:
    """A map and a time line of the earthquakes, over a panel for each of the `FAMILIES`."""
    boxes = [(0.05, 3.55, 6.3, 2.45), (7.05, 3.95, 3.45, 2.05)]
    boxes += [(0.62 + 2.64 * column, 1.02, 1.96, 1.95) for column in range(len(FAMILIES))]
    figure, (world, years, *panels) = placed_figure(_WIDTH_IN, 6.3, boxes)
    _draw_map(world, events, marker_points=4)
    _draw_events(years, events, "year", "magnitude", 3.6)
    first, last = events["year"].min(), events["year"].max()
    if pd.notna(first) and first == last:
        years.set_xlim(first - 2, last + 2)
    years.set(xlabel="Year", ylabel="Magnitude")
    years.locator_params(nbins=6, steps=[1, 2, 5])
    years.locator_params(axis="x", integer=True)
    styles = events.set_index("event")["style"]
    for panel, (kind, title) in zip(panels, FAMILIES.items(), strict=True):
        panel.set_title(title, fontsize=9.5, loc="left")
        _draw_family(panel, kind, [fit for fit in fits if fit.relation.kind == kind], styles)
    _style_legend(figure, events, (0.5, 1), "upper center")
    return figure


def earthquake_map(events: pd.DataFrame) -> Figure:
    """The earthquakes by style, on the world or on their region."""
    figure, (panel,) = placed_figure(_WIDTH_IN, 4.55, [(0.55, 0.62, 9.95, 3.87)])
    _draw_map(panel, events, marker_points=5, ticks=True)
    _style_legend(figure, events.dropna(subset="longitude"), (0.5, 0), "lower center")
    return figure


def _by_style(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    styles = rows["style"].astype("str").str.removesuffix("-oblique").fillna("unknown")
    for style, (label, colour, marker) in STYLE_LOOKS.items():
        if len(members := rows[styles == style]):
            yield label, members, {"color": colour, "marker": marker}


def _draw_events(panel: Axes, rows: pd.DataFrame, x: str, y: str, marker_points: float) -> None:
    known = rows.dropna(subset=[x, y])
    for _, members, look in _by_style(known):
        look["markeredgewidth"] = 0
        if len(members) <= MOST_VECTOR_POINTS:
            look["markersize"] = marker_points
        event_points(panel, members[x], members[y], members["event"].tolist(), **look)


def _style_legend(
    figure: Figure, events: pd.DataFrame, anchor: tuple[float, float], corner: Any
) -> None:
    handles = [
        Line2D([], [], linestyle="none", label=f"{label} ({len(members):,})", **look)
        for label, members, look in _by_style(events)
    ]
    figure.legend(handles=handles[::-1], loc=corner, bbox_to_anchor=anchor, ncols=4, borderpad=0)


def _draw_family(panel: Axes, kind: str, fits: Sequence[Fit], styles: "pd.Series[str]") -> None:
    if not fits:
        panel.text(0.5, 0.5, "No saved fit", ha="center", color=GREY, transform=panel.transAxes)
        panel.set(xticks=[], yticks=[])
        return
    shown = sorted(fits, key=lambda fit: -fit.n)[:MOST_LINES]
    points = pd.concat([fit.measured[["event", "x", "y"]] for fit in shown]).drop_duplicates()
    _draw_events(panel, points.assign(style=points["event"].map(styles)), "x", "y", 3.8)
    for fit, dashes in zip(shown, DASHES, strict=False):
        subject = printable(fit_subject(fit)).replace(" ruptures with", ",")
        label = f"{shortened(subject, 32)} ({fit.n:,})"
        x = data_span(fit)
        panel.plot(x, fit.relation.median(x), dashes, color=INK, linewidth=1.1, label=label)
    response, predictor = (VARIABLES[key] for key in kind.split("-"))
    for variable, axis in ((predictor, panel.xaxis), (response, panel.yaxis)):
        axis.set_label_text(f"{variable.symbol} ({variable.unit})")
        if variable.logarithmic:
            log_axis(panel, "x" if axis is panel.xaxis else "y", sparse=True)
        else:
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5]))
    panel.legend(loc="upper left", bbox_to_anchor=(-0.3, -0.24), fontsize=7.5, borderpad=0)


def _draw_map(panel: Axes, events: pd.DataFrame, marker_points: float, ticks: bool = False) -> None:
    placed = events.dropna(subset=["longitude", "latitude"])
    longitudes, latitudes = (placed[name].to_numpy(float) for name in ("longitude", "latitude"))
    middle = _set_extent(panel, longitudes, latitudes)
    panel.plot(*_coasts(middle).T, color="#999999", linewidth=0.45)
    placed = placed.assign(longitude=near_longitude(longitudes, middle))
    _draw_events(panel, placed, "longitude", "latitude", marker_points)
    panel.spines[:].set(visible=True, color="#bbbbbb")
    panel.set(xticks=[], yticks=[])
    for axis, hemispheres in ((panel.xaxis, "WE"), (panel.yaxis, "SN")) if ticks else ():
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 3, 5, 6, 10]))
        axis.set_major_formatter(FuncFormatter(lambda at, _, ends=hemispheres: _degrees(at, ends)))


def _degrees(value: float, hemispheres: str) -> str:
    degrees = float(near_longitude(value, 0))
    return f"{abs(degrees):g}°{hemispheres[degrees > 0] if degrees % 180 else ''}"


def _set_extent(panel: Axes, longitudes: Floats, latitudes: Floats) -> float:
    """The earthquakes' region, true to scale at its middle, or the world. Returns that middle."""
    if len(longitudes):
        ordered = np.sort(longitudes % 360)
        gaps = np.diff(ordered, append=ordered[0] + 360)
        span = 360 - gaps.max()
        middle = ordered[gaps.argmax()] - span / 2
        parallel = (latitudes.min() + latitudes.max()) / 2
        shape = panel.bbox.width / panel.bbox.height / max(np.cos(np.radians(parallel)), 0.2)
        height = 1.2 * max(np.ptp(latitudes), span / shape, _NARROWEST_REGION_DEG)
        if height * shape <= _WIDEST_REGION_DEG:
            panel.set_xlim(middle - height * shape / 2, middle + height * shape / 2)
            panel.set_ylim(parallel - height / 2, parallel + height / 2)
            return float(middle)
    south, north = _WORLD_LATITUDES_DEG
    panel.set_xlim(_WORLD_MIDDLE_DEG - 180, _WORLD_MIDDLE_DEG + 180)
    panel.set_ylim(latitudes.min(initial=south + 3) - 3, latitudes.max(initial=north - 3) + 3)
    return _WORLD_MIDDLE_DEG


def _coasts(middle_deg: float) -> Floats:
    """All as one line, with gaps between them and at the seam."""
    gap = np.full((1, 2), np.nan)
    points = np.concatenate([part for coast in world_outline() for part in (coast, gap)])
    points[:, 0] = near_longitude(points[:, 0], middle_deg)
    return np.insert(points, np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180) + 1, np.nan, 0)
