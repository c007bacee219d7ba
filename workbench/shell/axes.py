"""Axes and bands for charts, like those of the report's figures."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

Options = dict[str, object]
_TICK = """value => {
  if (value == 0 || Math.abs(value) >= 1e-3) return (+value.toPrecision(6)).toLocaleString('en-US');
  const [digit, power] = value.toExponential(0).split('e-');
  return (digit == 1 ? '' : digit + '×') + '10⁻' + [...power].map(d => '⁰¹²³⁴⁵⁶⁷⁸⁹'[d]).join('');
}"""
_INK = "#1d2327"


def axis(name: str, low: float, high: float, *, logarithmic: bool, gap: int = 26) -> Options:
    """From `low` to `high` exactly, with ticks at round numbers; `gap` sets off its name."""
    ticks = {"customValues": _round_values(low, high, logarithmic)}
    return {
        "type": "log" if logarithmic else "value",
        "min": low,
        "max": high,
        "name": name,
        "nameLocation": "middle",
        "nameGap": gap,
        "nameMoveOverlap": False,
        "nameTextStyle": {"color": _INK, "fontSize": 13},
        "axisLine": {"show": True, "onZero": False},
        "axisTick": {"show": True, **ticks},
        "axisLabel": {"color": _INK, ":formatter": _TICK, **ticks},
        "splitLine": {"lineStyle": {"color": "#e6e6e6"}, **ticks},
    }


def _round_values(low: float, high: float, logarithmic: bool) -> list[float]:
    if logarithmic and (decades := math.log10(high / low)) >= 0.7:
        steps = (1, 2, 5) if decades < 2.4 else (1, 3) if decades < 3.6 else (1,)
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        values = [step * 10.0**power for power in powers for step in steps]
    else:
        unit = 10.0 ** math.floor(math.log10((high - low) / 7))
        step = next(unit * each for each in (1, 2, 5, 10) if (high - low) / (unit * each) <= 7)
        values = [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
    return [value for value in values if low <= value <= high]


def line(name: str, x: ArrayLike, y: ArrayLike, colour: str, **look: object) -> Options:
    """A curve without symbols; `look` is ECharts' `lineStyle`."""
    return {
        "type": "line",
        "name": name,
        "data": _pairs(x, y),
        "color": colour,
        "symbol": "none",
        "silent": True,
        "lineStyle": {"width": 1.6, **look},
    }


def band(
    name: str, x: ArrayLike, ends: Iterable[ArrayLike], colour: str, opacity: float
) -> Options:
    """The area between two curves: out along one and back along the other."""
    low, high = ends
    outline = line(name, np.append(x, np.flip(x)), np.append(low, np.flip(high)), colour, width=0)
    return outline | {"areaStyle": {"opacity": opacity}, "z": 1}


def legend(series: Sequence[Options], top: int) -> Options:
    """An entry for each name: its area, else its line, with the symbol of any points."""
    entries: list[Options] = []
    for name in dict.fromkeys(each["name"] for each in series if each["name"]):
        own = [each for each in series if each["name"] == name]
        if area := own[0].get("areaStyle"):
            entries.append({"name": name, "icon": "rect", "itemStyle": area})
        else:
            has_points = any(each["type"] == "scatter" for each in own)
            entries.append({"name": name, "itemStyle": {"opacity": int(has_points)}})
    return {"data": entries, "top": top, "left": 60, "itemGap": 10, "itemHeight": 10}


def _pairs(x: ArrayLike, y: ArrayLike) -> tuple[tuple[float, float], ...]:
    pairs = np.column_stack([x, y]).astype(float)
    return tuple(map(tuple, pairs[np.isfinite(pairs).all(axis=1)].tolist()))
