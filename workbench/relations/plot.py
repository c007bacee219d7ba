"""A fit as a chart: its points, lines and bands beside the published lines, over its residuals."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.output import json_value
from rupturedb.regressions import Fit, Relation, Trial
from rupturedb.regressions.relations.relation import Variable
from rupturedb.reports.figures.colours import published_colour, published_label
from rupturedb.reports.figures.relations import axis_label, data_span, line_label, scale_unit
from rupturedb.reports.figures.style import COLOURS, GREY, INK, shortened
from rupturedb.workbench.shell.axes import Options, axis, band, legend, line

_SYMBOLS = ("circle", "rect", "triangle", "diamond")
_DASHES = ([7, 4], [9, 3, 2, 3], [2, 3])
_MOST_BANDS = 4
_CROWDED = 1000
_BOUND = " (one is only a bound)"
_BELOW = {"xAxisIndex": 1, "yAxisIndex": 1}


def fit_chart(fit: Fit, published: Sequence[Relation], trial: Trial | None) -> Options:
    """ECharts options. A point's `id` is the key of its earthquake."""
    whole = trial.whole if trial else fit
    x, relation = data_span(whole), fit.relation
    series: list[Options] = []
    lines: list[tuple[str | None, Fit]] = [*fit.groups.items()] or [(None, fit)]
    for (group, each), colour, symbol in zip(lines, cycle(COLOURS), cycle(_SYMBOLS)):
        name = line_label(each, group)
        series += _curves(each, name, colour, alone=group is None, banded=len(lines) <= _MOST_BANDS)
        look = {"color": colour, "symbol": symbol, "name": name}
        series += [
            _points(each.points, "y", fit) | look,
            _points(each.points, "residual", fit) | look | _BELOW,
        ]
    if fit.groups:
        series.append(line("All as one", x, fit.at_reference().relation.median(x), GREY))
    if trial:
        median = whole.at_reference().relation.median(x)
        series.append(line("Before the trial", x, median, INK, width=1))
        hollow = {"color": "#fff", "borderColor": INK, "borderWidth": 1.5, "opacity": 1}
        look_left_out = {"name": "Left out on trial", "itemStyle": hollow, "symbolSize": 9, "z": 6}
        series.append(_points(trial.points, "y", fit) | look_left_out)
    for other, dashes in zip(published, cycle(_DASHES)):
        colour = published_colour(other.name)
        curve = line(published_label(other.name), x, other.median(x), colour, type=dashes)
        series.append(curve | {"z": 5})
    x_ends = _ends(relation.predictor, whole.points["x"])
    for level in (0,) if fit.groups else (0, -fit.sigma, fit.sigma):
        dotted = "dotted" if level else "solid"
        series.append(line("", x_ends, [level] * 2, GREY, width=1, type=dotted) | _BELOW)
    reach = 1.15 * max(each.points["residual"].abs().max() for _, each in lines) or 1.0
    along = axis(
        axis_label([fit], relation.predictor), *x_ends, logarithmic=relation.predictor.logarithmic
    )
    y_ends = _ends(relation.response, whole.points["y"])
    edges = {"left": 68, "right": 14, "outerBoundsMode": "none"}
    return {
        "legend": legend(series, top=488),
        "grid": [{**edges, "top": 8, "height": 320}, {**edges, "top": 342, "height": 96}],
        "xAxis": [along | {"name": "", "axisLabel": {"show": False}}, along | {"gridIndex": 1}],
        "yAxis": [
            axis(
                axis_label([fit], relation.response),
                *y_ends,
                logarithmic=relation.response.logarithmic,
                gap=50,
            ),
            axis(
                f"Residual ({scale_unit(relation.response)})",
                -reach,
                reach,
                logarithmic=False,
                gap=50,
            )
            | {"gridIndex": 1},
        ],
        "series": series,
    }


def _curves(fit: Fit, name: str, colour: str, *, alone: bool, banded: bool) -> list[Options]:
    """The median with each term at its reference. One of several has only a lighter band."""
    x, held = data_span(fit), fit.at_reference()
    curves = [line(name, x, held.relation.median(x), colour, width=2.2) | {"z": 4}]
    if alone:
        curves.append(band("95 % confidence", x, held.confidence_band(x), colour, 0.25))
        curves.append(band("95 % prediction", x, held.prediction_band(x), colour, 0.09))
    elif banded:
        curves.append(band(name, x, held.confidence_band(x), colour, 0.12))
    if lower := fit.relation.lines.get("incomplete"):
        median = lower.at(lower.reference).median(x)
        curves.append(line("Incomplete line", x, median, colour, type="dotted"))
    return curves


def _points(points: pd.DataFrame, column: str, fit: Fit) -> Options:
    """A record that gives only a bound has no residual, and says so."""
    predictor, response = fit.relation.predictor, fit.relation.response
    rows, crowded = points.dropna(subset=column), fit.n > _CROWDED
    data: tuple[object, ...] = tuple(zip(rows["x"], rows[column], rows["event"], strict=True))
    if not crowded:
        data = tuple(
            {
                "id": row["event"],
                "value": (row["x"], row[column]),
                "name": f"{shortened(str(row['name']), 60)} ({row['event']})\n"
                f"{quantity(predictor, row['x'])}, {quantity(response, row['y'])}"
                f"{_BOUND if row['residual'] is None else ''}\n{row['source']}",
            }
            for row in json_value(rows)
        )
    return {
        "type": "scatter",
        "data": data,
        "symbolSize": 3 if crowded else 8,
        "itemStyle": {"opacity": 0.2 if crowded else 0.8},
        "large": crowded,
        "progressive": 0,
        "z": 2 if crowded else 5,
    }


def quantity(variable: Variable, value: float) -> str:
    """As `MD 2.5 m`, or `M 7.1`."""
    return f"{variable.symbol} {value:g} {variable.unit if variable.logarithmic else ''}".rstrip()


def _ends(variable: Variable, values: "pd.Series[float]") -> list[float]:
    scaled: Floats = variable.scaled(values)
    margin = 0.06 * np.ptp(scaled) or 0.1
    ends: list[float] = variable.natural([scaled.min() - margin, scaled.max() + margin]).tolist()
    return ends
