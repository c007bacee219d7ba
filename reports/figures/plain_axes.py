"""Draw a plain axis with one tick, moved from place to place.

Matplotlib makes five artists for each tick, and measures each label three times. That is half of
the time that a report's figure takes to draw.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import allow_rasterization
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure


@contextmanager
def one_tick_each(figure: Figure) -> Iterator[None]:
    """Within this, the figure's plain axes draw themselves so. Its unit must be the point."""
    axes = [axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)]
    plain = list(filter(_is_plain, axes))
    for axis in plain:
        vars(axis)["draw"] = partial(_draw, axis)
    try:
        yield
    finally:
        for axis in plain:
            del vars(axis)["draw"]


def _is_plain(axis: Any) -> bool:
    """At the bottom or left edge of an ordinary panel, with ticks that are all alike."""
    side, panel = "bottom" if isinstance(axis, XAxis) else "left", axis.axes
    return bool(
        type(panel) is Axes
        and axis.get_visible()
        and len(axis.majorTicks) == 1
        and not axis.majorTicks[0].label2.get_visible()
        and axis.get_label_position() == side
        and axis.label.get_transform() is not panel.transAxes
        and panel.spines[side].get_position() == ("outward", 0)
    )


@allow_rasterization  # type: ignore[untyped-decorator]
def _draw(axis: Any, renderer: RendererBase) -> None:
    places, formatter = axis.get_majorticklocs(), axis.get_major_formatter()
    texts = formatter.format_ticks(places)
    if formatter.get_offset() or len(axis.minor.locator()):
        Axis.draw(axis, renderer)
        return
    tick, across = axis.majorTicks[0], int(isinstance(axis, XAxis))
    scaled = axis.get_transform().transform
    low, high = sorted(scaled(axis.get_view_interval()))
    slack = 1e-10 * (high - low)
    edge = axis.axes.bbox.min[across] - tick.get_tick_padding() * tick.tick1line.get_visible()
    for place, at, text in zip(places, scaled(np.asarray(places, float)), texts, strict=True):
        if low - slack <= at <= high + slack:
            tick.update_position(place)
            tick.label1.set_text(text)
            for artist in (tick.gridline, tick.tick1line, tick.tick2line, tick.label1):
                if artist.get_visible():
                    artist.draw(renderer)
            if tick.label1.get_visible() and axis.label.get_text():
                edge = min(edge, tick.label1.get_window_extent(renderer).min[across])
    position = list(axis.label.get_position())
    position[across] = edge - axis.labelpad
    axis.label.set_position(position)
    axis.label.draw(renderer)
