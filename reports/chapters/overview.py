"""The figure that opens a report without a study."""

from collections import Counter
from collections.abc import Mapping

import pandas as pd

from rupturedb.regressions.scaling.fit import Fit
from rupturedb.reports.blocks import Plot
from rupturedb.reports.chapters.relations import is_further
from rupturedb.reports.figures.overview import FAMILIES, MOST_LINES, overview_figure
from rupturedb.reports.figures.world import OUTLINE_CREDIT


def overview_plot(events: pd.DataFrame, fits: Mapping[str, Fit]) -> Plot:
    """The earthquakes, and the four families of relations."""
    caption = (
        "The catalog's earthquakes, and its four families of relations: the median of each fit, "
        "with its records and their number. AD and MD are the average and maximum displacement. "
        f"Point at an earthquake to name it. {OUTLINE_CREDIT}"
    )
    main = [fit for fit in fits.values() if not is_further(fit)]
    kinds = Counter(fit.relation.kind for fit in main)
    if any(kinds[kind] > MOST_LINES for kind in FAMILIES):
        caption += f" A panel has only its {MOST_LINES} largest fits."
    return Plot("overview", caption, overview_figure(events, main))
