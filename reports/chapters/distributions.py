"""The fitted distributions of displacement, each beside the published one."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.store.database import Catalog
from rupturedb.regressions.distributions.distributed import CELL_M
from rupturedb.regressions.distributions.fit import DISTRIBUTIONS, DistributionFit, fit_distribution
from rupturedb.regressions.saved.load import load_distribution, saved_names
from rupturedb.reports.blocks import Block, Fold, Heading, Notice, Paragraph, Plot, Table
from rupturedb.reports.figures.distributions import (
    amplitudes_figure,
    distances_figure,
    occurrence_figure,
    ratios_figure,
)
from rupturedb.reports.figures.titles import recipe_title

_HEADINGS = {
    "ratio": "Over",
    "x_over_l_min": "x/L from",
    "x_over_l_max": "x/L to",
    "n": "n",
    "mean_by_lines": "Mean by the lines",
    "a2_gamma": "A² gamma",
    "a2_weibull": "A² Weibull",
    "a2_lognormal": "A² lognormal",
    "a2_beta": "A² beta",
    "distance_km": "Distance (km)",
    "distance_m": "Distance (m)",
    "cap_m": "Farthest (m)",
    "event": "Without",
    "rms": "rms",
    "length_km": "Trace (km)",
    "md_m": "MD (m)",
    "md_from": "MD from",
    **{letter: letter for letter in "abcd"},
}


def distribution_blocks(catalog: Catalog, numbers: dict[str, Any]) -> Iterator[Block]:
    """Each saved distribution; for a kind with none saved, a fit to all the data."""
    for kind, distribution in DISTRIBUTIONS.items():
        yield Heading(distribution.title)
        for name in [*saved_names(catalog, kind)] or [""]:
            try:
                if name:
                    fit = load_distribution(catalog, name, allow_stale=True)
                else:
                    fit = fit_distribution(catalog, kind)
            except InputError as error:
                yield Paragraph(f"{name or 'This distribution'} is not fitted. {error}")
                continue
            if not name:
                yield Fold("A fit to all the data, which is not saved")
            numbers.setdefault("distributions", {})[name or kind] = fit.coefficients
            status = f"Saved as {name}." if name else "Not saved, so no study uses it."
            yield Paragraph(f"{fit.summary} {status}")
            yield from map(Notice, fit.warnings)
            yield from _fit_blocks(name or kind, fit)


def _fit_blocks(name: str, fit: DistributionFit) -> Iterator[Block]:
    view = VIEWS[fit.kind]
    title = recipe_title(fit.kind, fit.recipe)
    yield Plot(name, view.caption, view.draw(fit), title, "" if name == fit.kind else name)
    tables = {
        "coefficients": (view.equation, fit.coefficients),
        "bins": ("The binned values that were fitted.", fit.bins),
        "leave-one-out": ("The envelopes and medians without each earthquake.", fit.leave_one_out),
        "earthquakes": ("Each earthquake's share of the data.", fit.earthquakes),
        "left-out": ("Earthquakes left out of this fit.", fit.left_out),
    }
    for part, (caption, frame) in tables.items():
        if len(frame):
            headings = {
                c: _HEADINGS.get(c, c.replace("_", " ").capitalize()) for c in frame.columns
            }
            headings |= {"event": "Earthquake"} if part in ("earthquakes", "left-out") else {}
            folded = part != "coefficients" or len(frame) > 12
            yield Table(f"{name}-{part}", caption, frame, headings, folded=folded)


class _View(NamedTuple):
    draw: Callable[[DistributionFit], Figure]
    caption: str
    equation: str


VIEWS = {
    "principal-ratios": _View(
        ratios_figure,
        "The gamma distribution in each bin, and the straight lines through its shape and scale. "
        "The published lines are for vertical slip on reverse faults.",
        "Shape and scale are each intercept + slope x, with x the folded x/L.",
    ),
    "distributed-occurrence": _View(
        occurrence_figure,
        f"The chosen percentile, over earthquakes, of the share of {CELL_M:g} m cells with "
        "distributed rupture; rows without any are not drawn. The curves of Moss et al. are the "
        "85th percentile for reverse faults. That of Petersen et al., beside a strike-slip fit, is "
        "for smaller cells, which rupture less often.",
        "P(d > 0) = min(1, exp(−a r + b)), with r in km.",
    ),
    "distributed-distances": _View(
        distances_figure,
        "The share of distributed displacements nearer than a distance: measured (dots for simple "
        "faulting, crosses for complex) and fitted. The curves of Moss et al., beside a fit by "
        "wall and magnitude, are for simple reverse faulting.",
        "F(r) = a exp(b r) + c exp(d r), with r in metres.",
    ),
    "distributed-amplitudes": _View(
        amplitudes_figure,
        "Distributed displacement over MD in bins of distance, with the envelopes for simple "
        "faulting. The envelopes of Moss et al. are for reverse faults. Beside a strike-slip fit "
        "is the lateral displacement of Petersen et al. at these earthquakes' magnitudes, over "
        "their MD.",
        "d/MD or d/AD = c exp(d r), with r in km.",
    ),
}
