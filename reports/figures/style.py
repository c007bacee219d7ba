"""The one figure style: colours, sizes, axes, and points that name their earthquake."""

import textwrap
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal
from weakref import WeakKeyDictionary

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator, NullLocator
from numpy.typing import ArrayLike

from rupturedb.reports.figures.saving import TRUETYPE, TrueTypeFigure, figure_bytes

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
)
INK, GREY = "#222222", "#8a8a8a"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
DASHES = ("-", "--", "-.", ":")

WIDTH_IN = 5.6
# Fixed margins: matplotlib's automatic layouts draw each figure twice more.
_LEFT_IN, _RIGHT_IN, _TOP_IN, _AXIS_LABEL_IN, _GAP_IN = 0.78, 0.2, 0.14, 0.52, 0.14
_LEGEND_ROW_IN = 0.19
_LEGEND_CHARACTERS = 42
_TITLE_POINTS, _TITLE_ROW_IN, _TITLE_LETTERS_PER_IN = 9, 0.16, 14.5

_STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    # Spares the measuring of every tick to place a title.
    "axes.titley": 1.0,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    # Users' names may hold dollar signs.
    "text.parse_math": False,
    "svg.hashsalt": "rupturedb",
    **TRUETYPE,
}


_SETTINGS = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"} | _STYLE
# matplotlib's settings are global, and the workbench draws from several threads.
_DRAWING = threading.RLock()


@contextmanager
def figure_style() -> Iterator[None]:
    """Figures are built and saved inside this, whatever the user's matplotlibrc says."""
    with _DRAWING, mpl.rc_context(_SETTINGS):
        yield


class _NotebookFigure(TrueTypeFigure):
    """Shows in a notebook without pyplot."""

    def _repr_svg_(self) -> str:
        with figure_style():
            return figure_bytes(self, "svg").decode()


def new_figure(
    *panel_heights_in: float, left_in: float = _LEFT_IN, right_in: float = _RIGHT_IN
) -> tuple[Figure, list[Axes]]:
    """A figure of one panel, or of several stacked on one x axis."""
    heights = panel_heights_in or (3.0,)
    total_in = _TOP_IN + sum(heights) + _GAP_IN * (len(heights) - 1) + _AXIS_LABEL_IN
    figure = _NotebookFigure(figsize=(WIDTH_IN, total_in))
    panels: list[Axes] = []
    bottom_in = total_in - _TOP_IN + _GAP_IN
    for height_in in heights:
        bottom_in -= height_in + _GAP_IN
        width = 1 - (left_in + right_in) / WIDTH_IN
        box = (left_in / WIDTH_IN, bottom_in / total_in, width, height_in / total_in)
        panels.append(figure.add_axes(box, sharex=panels[0] if panels else None))
    for panel in panels[:-1]:
        panel.tick_params(labelbottom=False)
    return figure, panels


def placed_figure(
    width_in: float, height_in: float, boxes_in: Sequence[tuple[float, float, float, float]]
) -> tuple[Figure, list[Axes]]:
    """A figure with a panel at each left, bottom, width and height."""
    figure = _NotebookFigure(figsize=(width_in, height_in))
    size_in = np.array([width_in, height_in] * 2)
    return figure, [figure.add_axes(tuple(box / size_in)) for box in np.array(boxes_in)]


def legend_below(figure: Figure) -> None:
    """Add room under the axes and put the legend there, where it covers no data. Call it last."""
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if not entries:
        return
    labels = [shortened(label, 2 * _LEGEND_CHARACTERS) for label in entries]
    columns = 2 if max(map(len, labels)) <= _LEGEND_CHARACTERS else 1
    _add_room(figure, below_in=_LEGEND_ROW_IN * -(-len(labels) // columns) + 0.08)
    figure.legend(list(entries.values()), labels, loc="lower center", ncols=columns, borderpad=0)


def title_above(figure: Figure, title: str) -> None:
    """Add room over the axes and put the title there, on as many lines as it needs."""
    if text := wrapped(title, figure.axes[0]):
        _add_room(figure, above_in=_TITLE_ROW_IN * len(text.splitlines()))
        figure.axes[0].set_title(text, fontsize=_TITLE_POINTS)


def wrapped(title: str, panel: Axes) -> str:
    """A title in lines no wider than its axes."""
    letters = max(int(panel.bbox.width / panel.figure.dpi * _TITLE_LETTERS_PER_IN), 20)
    lines = (textwrap.wrap(printable(line), letters) for line in title.splitlines())
    return "\n".join(row for rows in lines for row in rows)


def _add_room(figure: Figure, *, above_in: float = 0.0, below_in: float = 0.0) -> None:
    old_in = figure.get_figheight()
    new_in = old_in + above_in + below_in
    figure.set_figheight(new_in)
    for panel in figure.axes:
        left, bottom, width, height = panel.get_position(original=True).bounds
        panel.set_position(
            (left, (bottom * old_in + below_in) / new_in, width, height * old_in / new_in)
        )


def printable(name: str) -> str:
    """A user's name in a figure: SVG takes no control characters, and a legend no leading `_`."""
    return "".join(c if c.isprintable() else " " for c in name).lstrip("_ ")


def shortened(text: str, characters: int) -> str:
    """`text` on one line of at most `characters`."""
    line = " ".join(text.split())
    return line if len(line) <= characters else line[: characters - 1] + "…"


class _RoundLogTicks(Locator):
    """At most about eight ticks, at round numbers, however narrow or wide the range."""

    def __init__(self, crowding: float) -> None:
        self._crowding = crowding

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        first, last = int(np.floor(np.log10(low))), int(np.ceil(np.log10(high)))
        decades = np.log10(high / low)
        if decades < 0.7:
            return list(mpl.ticker.MaxNLocator(5, steps=[1, 2, 5]).tick_values(low, high)[1:-1])
        decades *= self._crowding
        steps = (1, 2, 5) if decades < 2.4 else (1, 3) if decades < 3.6 else (1,)
        powers = range(first, last + 1, int(decades // 9) + 1)
        # A tick beyond the axis is never drawn, but costs as much as one that is.
        ticks = (step * 10.0**power for power in powers for step in steps)
        return [tick for tick in ticks if low * (1 - 1e-9) <= tick <= high * (1 + 1e-9)]


def _tick_label(value: float, _position: int | None) -> str:
    if 1e-3 <= value < 1e6:
        return f"{value:,.6g}"
    mantissa, exponent = f"{value:.1e}".split("e")
    power = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"10{power}" if mantissa == "1.0" else f"{float(mantissa):g}×10{power}"


def log_axis(panel: Axes, which: Literal["x", "y"], *, sparse: bool = False) -> None:
    """Make an axis logarithmic, with plain numbers on its ticks; half as many if `sparse`."""
    (panel.set_xscale if which == "x" else panel.set_yscale)("log")
    axis = panel.xaxis if which == "x" else panel.yaxis
    axis.set_major_locator(_RoundLogTicks(2.4 if sparse else 1))
    axis.set_major_formatter(FuncFormatter(_tick_label))
    axis.set_minor_locator(NullLocator())


@dataclass(frozen=True)
class _EventPoints:
    coordinates: np.ndarray
    events: Sequence[str]


_EVENT_POINTS: WeakKeyDictionary[Axes, list[_EventPoints]] = WeakKeyDictionary()
MOST_VECTOR_POINTS = 1000


def event_points(
    panel: Axes, x: ArrayLike, y: ArrayLike, events: Sequence[str], **style: Any
) -> None:
    """Plot points that name their earthquake on hover and lead to it on a click."""
    coordinates = np.column_stack([np.asarray(x, dtype=float), np.asarray(y, dtype=float)])
    if not len(coordinates):
        return
    crowded = len(coordinates) > MOST_VECTOR_POINTS
    base: dict[str, Any] = {
        "marker": "o",
        "linestyle": "none",
        "markeredgewidth": 0.9,
        "alpha": 0.85,
    }
    if crowded:
        base |= {"markersize": 1.5, "alpha": 0.4, "rasterized": True}
    panel.plot(coordinates[:, 0], coordinates[:, 1], **(base | style))
    _EVENT_POINTS.setdefault(panel, []).append(_EventPoints(coordinates, list(events)))


def event_positions(figure: Figure) -> list[tuple[float, float, str]]:
    """Where a drawn figure's event points lie, as fractions from its top left corner."""
    positions: list[tuple[float, float, str]] = []
    for panel in figure.axes:
        to_fraction = panel.transData + figure.transFigure.inverted()
        for points in _EVENT_POINTS.get(panel, []):
            fractions = to_fraction.transform(points.coordinates)
            positions += [
                (round(float(x), 3), round(1 - float(y), 3), event)
                for (x, y), event in zip(fractions, points.events, strict=True)
                if np.isfinite(x + y)
            ]
    return positions
