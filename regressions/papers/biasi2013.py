"""Slip on the subsections of a rupture, scaled by a relation of AD to length."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.output import notebook_html
from rupturedb.regressions.profiles import spread_slip
from rupturedb.regressions.relations.relation import Relation, range_warnings
from rupturedb.regressions.saved.load import cautions_of, relation_of, wrong_kind
from rupturedb.regressions.scaling.fit import Fit

MOST_SUBSECTIONS = 100_000


@dataclass(frozen=True, eq=False)
class SubsectionSlip:
    """A model rupture's slip; its mean over the whole length is `ad_m`."""

    length_km: float
    ad_m: float
    relation: str
    shape: str
    # piece, start_km, end_km, length_km and slip_m.
    subsections: pd.DataFrame = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)

    def _repr_html_(self) -> str:
        return notebook_html(self.subsections, *self.warnings)


def subsection_slip(
    lengths_km: Sequence[float],
    relation: Fit | Relation,
    *,
    shape: str = "sine-sqrt",
    subsection_km: float | None = None,
) -> SubsectionSlip:
    """Spread one shape over pieces that rupture together, with AD from their total length.

    Each piece is one subsection; or, with `subsection_km`, a fault that is cut into equal
    subsections of at most that length (Biasi et al. 2013).

    Args:
        lengths_km: of the pieces, in order.
        relation: an AD-L relation; or a fit of one, whose warnings are passed on.
        shape: as for `slip_shape`.
        subsection_km: the longest subsection.

    >>> from rupturedb.regressions import published_relations
    >>> relation = published_relations()["wells1994-ad-l-all"]
    >>> len(subsection_slip([30, 20], relation, subsection_km=10).subsections)
    5
    """
    cautions, relation = cautions_of(relation), relation_of(relation)
    if relation.kind != "ad-l":
        raise wrong_kind(relation, "ad-l")
    sizes = [*lengths_km, *([] if subsection_km is None else [subsection_km])]
    if not len(lengths_km) or not all(1e-6 < size < 1e5 for size in sizes):
        raise InputError("Give one length or more, each above 0 and under 100,000 km.")
    counts = [math.ceil(km / (subsection_km or km) * (1 - 1e-9)) for km in lengths_km]
    if sum(counts) > MOST_SUBSECTIONS:
        raise InputError(f"{sum(counts):,} subsections are past the limit of {MOST_SUBSECTIONS:,}.")
    pieces = [piece for piece, count in enumerate(counts) for _ in range(count)]
    length_km = float(sum(lengths_km))
    ad_m = float(relation.median(length_km))
    table = spread_slip([lengths_km[piece] / counts[piece] for piece in pieces], ad_m, shape)
    table.insert(0, "piece", [piece + 1 for piece in pieces])
    warnings = [*cautions, *range_warnings(relation, length_km)]
    if len(pieces) == 1:
        warnings.append("One subsection has no shape. Divide it with --subsection-km.")
    return SubsectionSlip(length_km, ad_m, relation.name, shape, table, tuple(warnings))
