"""The fitted distributions of displacement, each drawn beside the published one."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.fields import WALLS
from rupturedb.hazard.models.interface import Offsets
from rupturedb.hazard.models.moss2022 import ALONG_STRIKE, DISTANCES, ENVELOPES, OCCURRENCE
from rupturedb.hazard.models.petersen2011 import DISTRIBUTED, PetersenDistributed
from rupturedb.regressions.distributions.curves import (
    EITHER_SIDE,
    MAGNITUDE_CLASSES,
    AmplitudeModel,
    DistanceModel,
    OccurrenceModel,
    RatioModel,
    walls_among,
)
from rupturedb.regressions.distributions.fit import DistributionFit, curves_of
from rupturedb.reports.figures.colours import published_colour
from rupturedb.reports.figures.style import (
    BLUE,
    DASHES,
    GREY,
    INK,
    SKY,
    legend_below,
    log_axis,
    new_figure,
)

# Our own series are in blues and black, which leaves a publication its colour.
_OURS = (BLUE, INK, SKY, GREY)
_WALL_COLOURS = dict(zip(WALLS, _OURS, strict=False)) | {EITHER_SIDE: BLUE}
_DISTANCE_LABEL = "Distance from the principal rupture (km)"
# The largest cell of Petersen et al., and so the nearest to the 500 m of a fit.
PETERSEN_CELL_M = 200.0
_PETERSEN_REACH_KM = (DISTRIBUTED.farthest_m or np.inf) / 1e3


def _published(name: str, beside: str) -> dict[str, Any]:
    """The line of a publication, whose dashes tell which of our colours it stands beside."""
    dashes = (":", "--", "-.", "-")[_OURS.index(beside)]
    return {"color": published_colour(name), "linestyle": dashes, "linewidth": 1.2}


def ratios_figure(fit: DistributionFit) -> Figure:
    figure, panels = new_figure(1.3, 1.3, 1.3)
    x = np.linspace(0, 0.5, 51)
    for row, colour in zip(fit.coefficients.to_dict("records"), _OURS[:2], strict=True):
        label, bins = f"D/{row['ratio'].upper()}", fit.bins[fit.bins["ratio"] == row["ratio"]]
        middles = (bins["x_over_l_min"] + bins["x_over_l_max"]) / 2
        for panel, name in zip(panels, ("shape", "scale", "mean"), strict=True):
            panel.plot(middles, bins[name], "o", color=colour, label=f"{label} in each bin")
        ours = curves_of(fit, RatioModel).along_strike[row["ratio"]]
        for line, style, whose in (
            (ours, {"color": colour}, "fitted"),
            (ALONG_STRIKE[row["ratio"]], _published("moss2022", colour), "Moss et al. (2022)"),
        ):
            shape, scale = line.shape(x), line.scale(x)
            for panel, y in zip(panels, (shape, scale, shape * scale), strict=True):
                panel.plot(x, y, label=f"{label}, {whose}", **style)
    for panel, label in zip(panels, ("Gamma shape", "Gamma scale", "Mean ratio"), strict=True):
        panel.set(ylabel=label, xlim=(0, 0.5), ylim=(0, None))
    panels[-1].set_xlabel("Position from the nearer end, x/L")
    legend_below(figure)
    return figure


def occurrence_figure(fit: DistributionFit) -> Figure:
    figure, (panel,) = new_figure(2.4)
    level = f"p{fit.recipe['percentile']:g}"
    ruptured = fit.bins[fit.bins[level] > 0]
    reach_km = max(3.0, ruptured["distance_km"].max() + 0.5)
    r, ours = np.linspace(0, reach_km, 200), curves_of(fit, OccurrenceModel)
    for wall in walls_among(fit.bins["wall"]):
        bins, label = ruptured[ruptured["wall"] == wall], _wall_name(wall)
        colour = _WALL_COLOURS[wall]
        panel.plot(bins["distance_km"], bins[level], "o", color=colour, label=label)
        if wall in ours.coefficients:
            panel.plot(r, ours.probability(wall, r), color=colour, label=f"{label}, fitted")
        if wall == EITHER_SIDE:
            near = r[r <= _PETERSEN_REACH_KM]
            published = PetersenDistributed().occurrence(np.zeros(1), _sites(near))[:, 0]
            label = f"Petersen et al. (2011), {PETERSEN_CELL_M:g} m cells"
            panel.plot(near, published, label=label, **_published("petersen2011", colour))
        else:
            label += ", Moss et al. (2022)"
            panel.plot(
                r, OCCURRENCE.probability(wall, r), label=label, **_published("moss2022", colour)
            )
    # On a linear axis the far rows, where the curve and the map part, would all look like 0.
    log_axis(panel, "y")
    panel.set(xlabel=_DISTANCE_LABEL, ylabel="Share of cells ruptured", xlim=(0, reach_km))
    panel.set_ylim(min(0.01, ruptured[level].min() / 2), 1.3)
    legend_below(figure)
    return figure


def distances_figure(fit: DistributionFit) -> Figure:
    figure, panels = _wall_panels(fit)
    curves = curves_of(fit, DistanceModel).curves
    colours = dict(zip(fit.coefficients["magnitudes"].unique(), _OURS, strict=False))
    keys = ["wall", "faulting", "magnitudes"]
    for (wall, faulting, magnitudes), curve in curves.items():
        panel, colour = panels[wall], colours[magnitudes]
        bins = fit.bins[(fit.bins[keys] == [wall, faulting, magnitudes]).all(axis=1)]
        r, is_simple = np.geomspace(1, max(curve.cap_m, 2), 100), faulting == "simple"
        label = f"M {magnitudes}, {faulting}"
        style: dict[str, Any] = {"color": colour, "linestyle": DASHES[not is_simple]}
        panel.plot(r / 1e3, curve.cumulative(r), linewidth=1.2, label=label, **style)
        marker = "o" if is_simple else "x"
        panel.plot(bins["distance_m"] / 1e3, bins["cumulative"], marker, color=colour, ms=3)
        if is_simple and wall in WALLS and magnitudes in MAGNITUDE_CLASSES:
            published = DISTANCES.curves[wall, faulting, magnitudes].cumulative(r)
            label = f"M {magnitudes}, Moss et al."
            panel.plot(r / 1e3, published, label=label, **_published("moss2022", colour))
    for wall, panel in panels.items():
        log_axis(panel, "x")
        panel.set(ylabel=f"{_wall_name(wall)}, F(r)", ylim=(0, 1.05))
    legend_below(figure)
    return figure


def amplitudes_figure(fit: DistributionFit) -> Figure:
    figure, panels = _wall_panels(fit)
    r = np.linspace(0, 3.5, 141)
    ours = curves_of(fit, AmplitudeModel)
    for wall, panel in panels.items():
        bins = fit.bins[(fit.bins["ratio"] == "md") & (fit.bins["wall"] == wall)]
        bins = bins[bins["distance_km"] <= r[-1]]
        for level, name, colour in ((50, "Median", BLUE), (85, "85th percentile", INK)):
            panel.plot(bins["distance_km"], bins[f"p{level}"], "o", color=colour, label=name)
            if ("md", wall, "simple", level) in ours.coefficients:
                fitted = ours.ratio(wall, "simple", level, r)
                panel.plot(r, fitted, color=colour, label=f"{name}, fitted")
            style = _published("moss2022" if wall in WALLS else "petersen2011", colour)
            if wall in WALLS:
                published = ENVELOPES.ratio(wall, "simple", level, r)
                panel.plot(r, published, label=f"{name}, Moss et al. (2022)", **style)
            elif fit.recipe["component"] != "vertical" and fit.magnitude_range:
                near = r[(r > 0) & (r <= _PETERSEN_REACH_KM)]
                published = petersen_over_md(fit, level, near)
                panel.plot(near, published, label=f"{name}, Petersen et al.", **style)
        panel.set(ylabel=f"{_wall_name(wall)}, d/MD", xlim=(0, r[-1]), ylim=(0, None))
    legend_below(figure)
    return figure


def petersen_over_md(fit: DistributionFit, percentile: float, distance_km: Floats) -> Floats:
    """A percentile of Petersen's d/MD, over the fit's earthquakes in their shares of the data."""
    model, ratios = PetersenDistributed(), np.geomspace(1e-4, 100, 600)
    known = fit.earthquakes.dropna(subset="magnitude")
    each = [
        model.exceedance(ratios * md_m, np.array([magnitude]), np.zeros(1)).ravel()
        for md_m, magnitude in zip(known["md_m"], known["magnitude"], strict=True)
    ]
    below = 1 - np.average(each, axis=0, weights=known["share"])
    return np.asarray(np.interp(percentile / 100, below, ratios) * model.scale(_sites(distance_km)))


def _sites(distance_km: Floats) -> Offsets:
    count = len(distance_km)
    return Offsets(distance_km * 1e3, np.ones(count, dtype=bool), np.full(count, PETERSEN_CELL_M))


def _wall_panels(fit: DistributionFit) -> tuple[Figure, dict[str, Axes]]:
    walls = walls_among(fit.bins["wall"])
    figure, panels = new_figure(*([1.6, 1.6] if walls == WALLS else [2.4]))
    panels[-1].set_xlabel(_DISTANCE_LABEL)
    return figure, dict(zip(walls, panels, strict=True))


def _wall_name(wall: str) -> str:
    return wall.replace("-", " ").capitalize()
