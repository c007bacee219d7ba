"""The map of epicentres, on the bundled outline of the land."""

from functools import cache

import pandas as pd
from nicegui import ui

from rupturedb.catalog.common.output import json_value
from rupturedb.reports.figures.colours import STYLE_LOOKS
from rupturedb.reports.figures.world import OUTLINE_CREDIT, world_outline
from rupturedb.workbench.shell.site import earthquake_address
from rupturedb.workbench.shell.views import chart
from rupturedb.workbench.shell.widgets import text

# Above this many, points are drawn as one shape, and so in one size.
_MOST_SIZED = 1500
_LEAST_SPAN_DEG = 24.0
# The report's markers: red and green alone would be one colour to some readers.
_SYMBOLS: dict[str, dict[str, object]] = {
    "o": {"symbol": "circle"},
    "s": {"symbol": "rect"},
    "^": {"symbol": "triangle"},
    "v": {"symbol": "path://M0 0H2L1 2z"},
}


def epicentre_map(earthquakes: pd.DataFrame) -> None:
    """Rows of `events`. A click opens an earthquake; the wheel zooms."""
    placed = earthquakes.dropna(subset=["latitude", "longitude"])
    styles = placed["style"].str.removesuffix("-oblique").fillna("unknown")
    present = [style for style in STYLE_LOOKS if (styles == style).any()]
    points = [_points(style, placed[styles == style], len(placed)) for style in present]
    coast = {
        "type": "line",
        "data": _coast(),
        "symbol": "none",
        "silent": True,
        "lineStyle": {"color": "#9aa5ad", "width": 0.6},
    }
    zoom = {"type": "inside", "filterMode": "none"}
    west, east, south, north = _extent(placed)
    options = {
        "grid": {"left": 0, "right": 0, "top": 0, "bottom": 22, "show": True},
        "xAxis": {"show": False, "min": -180, "max": 180},
        "yAxis": {"show": False, "min": -90, "max": 90},
        "dataZoom": [
            {**zoom, "xAxisIndex": 0, "startValue": west, "endValue": east},
            {**zoom, "yAxisIndex": 0, "startValue": south, "endValue": north},
        ],
        "legend": {
            "bottom": 0,
            "padding": 2,
            "itemWidth": 9,
            "itemHeight": 9,
            "selectedMode": False,
        },
        "series": [coast, *points],
    }
    chart(
        options,
        label="Map of the epicentres",
        height="calc(50cqw + 22px)",
        on_point=lambda key: ui.navigate.to(earthquake_address(key)),
    )
    notes = []
    if approximate := int((placed["origin_basis"] == "approximate").sum()):
        notes.append(f"Positions to the nearest degree, model-labelled: {approximate:,}.")
    if len(placed) < len(earthquakes):
        notes.append(f"Without a position: {len(earthquakes) - len(placed):,}.")
    text(" ".join([*notes, OUTLINE_CREDIT]), classes="caption fine")


def _points(style: str, rows: pd.DataFrame, total: int) -> dict[str, object]:
    columns = ("event", "name", "year", "magnitude", "longitude", "latitude")
    data = tuple(
        {
            "id": key,
            "name": f"{year or ''} {name}" + (f"\nM {magnitude:.3g}" if magnitude else ""),
            "value": (longitude, latitude, magnitude),
        }
        for key, name, year, magnitude, longitude, latitude in zip(
            *(json_value(rows[column].tolist()) for column in columns), strict=True
        )
    )
    label, colour, marker = STYLE_LOOKS[style]
    by_magnitude = {":symbolSize": "value => Math.max(4, 2.2 * ((value[2] ?? 0) - 4))"}
    one_size = {"symbolSize": 3, "large": True, "largeThreshold": 0, "progressive": 0}
    return {
        "type": "scatter",
        "name": label,
        "color": colour,
        **_SYMBOLS[marker],
        "data": data,
        **(by_magnitude if total <= _MOST_SIZED else one_size),
    }


@cache
def _coast() -> tuple[tuple[float, float] | None, ...]:
    """One line, broken between the coasts."""
    return tuple(
        point
        for line in world_outline()
        for point in [*((x, y) for x, y in line.round(2).tolist()), None]
    )


def _extent(placed: pd.DataFrame) -> tuple[float, float, float, float]:
    """West, east, south and north of a frame twice as wide as high, around the points."""
    if placed.empty:
        return -180, 180, -90, 90
    x, y = placed["longitude"], placed["latitude"]
    spread = max(x.max() - x.min(), 2 * (y.max() - y.min()))
    half = min(max(1.2 * spread, _LEAST_SPAN_DEG), 360) / 2
    middle_x = min(max((x.max() + x.min()) / 2, half - 180), 180 - half)
    middle_y = min(max((y.max() + y.min()) / 2, half / 2 - 90), 90 - half / 2)
    return middle_x - half, middle_x + half, middle_y - half / 2, middle_y + half / 2
