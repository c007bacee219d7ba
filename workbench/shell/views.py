"""Grids and charts, from the AG Grid and ECharts that NiceGUI ships."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd
from nicegui import ui

from rupturedb.catalog.common.output import json_value
from rupturedb.workbench.shell.widgets import named

_NUMBER = "p => typeof p.value == 'number' ? String(+p.value.toPrecision(6)) : p.value ?? ''"
# Blanks last, whichever way a column is sorted.
_ORDER = """(a, b, _, __, descending) => {
  if (a == null || b == null) return ((a == null) - (b == null)) * (descending ? -1 : 1);
  return typeof a == 'string' ? a.localeCompare(b) : a - b;
}"""
# An element, not a string, which ECharts would take as HTML.
_TOOLTIP = """point => {
  const tip = document.createElement('div');
  tip.style.whiteSpace = 'pre-line';
  tip.textContent = point.name || point.data?.[2] || point.seriesName;
  return tip;
}"""


@dataclass(frozen=True)
class Column:
    """A column of a grid. `width` is its share of the room, and no less than that in pixels."""

    name: str
    heading: str
    width: int = 90


def grid(
    frame: pd.DataFrame,
    columns: Sequence[Column],
    *,
    label: str,
    height: str = "420px",
    on_open: Callable[[int], object] | None = None,
) -> ui.aggrid:
    """A sortable grid. A click or Enter calls `on_open` with the row's position in `frame`."""
    # Tuples, which NiceGUI does not watch cell by cell; and by place, so that no name is a key.
    cells = [json_value(frame[column.name].tolist()) for column in columns]
    rows = tuple(zip(*cells, range(len(frame)), strict=True))
    definitions = [
        {
            "field": str(place),
            "headerName": column.heading,
            "flex": column.width,
            "minWidth": column.width,
            "tooltipField": str(place),
            **(
                {"type": "rightAligned", ":valueFormatter": _NUMBER}
                if frame[column.name].dtype.kind in "fiu"
                else {}
            ),
        }
        for place, column in enumerate(columns)
    ]
    shared = {"cellDataType": False, "wrapHeaderText": True, "autoHeaderHeight": True}
    view = ui.aggrid(
        {
            "columnDefs": definitions,
            "defaultColDef": {**shared, ":comparator": _ORDER},
            "rowData": rows,
            "rowHeight": 28,
            # A scroll bar that floats over the rows would hide the last digit.
            "scrollbarWidth": 16,
            "animateRows": False,
            "suppressMovableColumns": True,
            "tooltipShowMode": "whenTruncated",
            "tooltipShowDelay": 300,
            # Arrows move within the grid, and Tab leaves it.
            ":tabToNextCell": "() => false",
            ":tabToNextHeader": "() => false",
        },
        auto_size_columns=False,
    ).style(f"height: {height}")
    named(view.props("role=group"), label)
    if on_open:
        view.classes("opens")
        view.options[":onCellKeyDown"] = (
            f"p => p.event.key == 'Enter' && getElement({view.id}).$emit('rowClicked', p)"
        )
        view.on("rowClicked", lambda e: on_open(e.args), js_handler="e => emit(e.data.at(-1))")
    return view


def chart(
    options: Mapping[str, object],
    *,
    label: str,
    height: str = "360px",
    on_point: Callable[[str], object] | None = None,
) -> ui.echart:
    """An EChart whose tooltip is a point's `name`. A click calls `on_point` with the point's `id`.

    Give a long series its `data` as a tuple, which NiceGUI does not watch point by point.
    One of thousands is best as `(x, y, id)`, which takes a fifth of the memory.
    """
    defaults = {
        "animation": False,
        "textStyle": {"fontFamily": 'system-ui, "Segoe UI", Helvetica, Arial, sans-serif'},
        "tooltip": {"trigger": "item", "confine": True, ":formatter": _TOOLTIP},
    }
    view = ui.echart({**defaults, **options}).style(f"height: {height}")
    named(view.props("role=img"), label)
    if on_point:
        only_points = "e => (id => id != null && emit(String(id)))(e.data?.id ?? e.data?.[2])"
        view.on("componentClick", lambda e: on_point(e.args), js_handler=only_points)
    return view
