"""The posterior magnitude of an earthquake from its offsets, AD, MD or length."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from rupturedb.catalog.common.arrays import Floats
from rupturedb.catalog.common.errors import InputError, count_of, first_few
from rupturedb.catalog.common.output import notebook_html
from rupturedb.catalog.reading.numbers import number_as_text
from rupturedb.catalog.reading.options import AUTOMATIC, ReadOptions
from rupturedb.catalog.store.database import Catalog
from rupturedb.hazard.magnitude import posterior
from rupturedb.hazard.magnitude.evidence import Evidence
from rupturedb.hazard.magnitude.model import Model
from rupturedb.hazard.magnitude.posterior import Prior
from rupturedb.hazard.magnitude.reading import read_evidence, typed_evidence
from rupturedb.regressions.relations.relation import Relation, suits_style

# A number, the two limits of a range, or text such as `1.9 ± 0.5`, `10-40` or `>30`.
Measured = float | tuple[float, float] | str

_PERCENTILES = {"median": 50, "p5": 5, "p16": 16, "p84": 84, "p95": 95}
# A posterior that is this high at a limit of the prior, as a share of its peak, is cut by it.
_CUT = 0.1
_DISAGREEING_SIGMAS = 3


@dataclass(frozen=True, eq=False, repr=False)
class MagnitudeEstimate:
    """The posterior of one earthquake: its `density`, per unit, at each of `magnitudes` (Mw)."""

    name: str
    magnitudes: Floats
    density: Floats
    # With both displacement and length: the posterior from each alone.
    alone: Mapping[str, Floats]
    # The values that were used, in words.
    evidence: str
    relations: tuple[str, ...]
    # The name of the distribution of D/AD, if offsets were used.
    ratio: str | None
    # Of log displacement and log length at one magnitude, if both were used.
    correlation: float | None
    # The prior, relations, ratio and correlation, in words.
    basis: tuple[str, ...]
    warnings: tuple[str, ...]

    def percentile(self, percent: float) -> float:
        """The magnitude below which lies `percent` of the probability."""
        below = posterior.cumulative(self.magnitudes, self.density)
        return float(np.interp(percent / 100, below, self.magnitudes))

    @property
    def median(self) -> float:
        """The 50th percentile."""
        return self.percentile(50)

    @property
    def mean(self) -> float:
        """Of the posterior."""
        return _moments(self.magnitudes, self.density)[0]

    @property
    def sigma(self) -> float:
        """The posterior's standard deviation."""
        return _moments(self.magnitudes, self.density)[1]

    def as_dict(self) -> dict[str, object]:
        """All but the curves, as `magnitude --format json` prints it."""
        rest = ("mean", "sigma", "evidence", "relations", "ratio", "correlation", "basis")
        return {
            "name": self.name,
            **{name: self.percentile(percent) for name, percent in _PERCENTILES.items()},
            **{name: getattr(self, name) for name in (*rest, "warnings")},
        }

    def __repr__(self) -> str:
        spread = f"{self.percentile(16):.2f} to {self.percentile(84):.2f}"
        return f"MagnitudeEstimate({self.median:.2f}; 16th to 84th percentile {spread})"

    def _repr_html_(self) -> str:
        table = magnitude_table([self])[[*_PERCENTILES, "evidence"]]
        return notebook_html(table, *self.basis, *self.warnings)


def estimate_magnitude(
    catalog: Catalog | None = None,
    *,
    offsets_m: Sequence[Measured] = (),
    ad_m: Measured | None = None,
    md_m: Measured | None = None,
    length_km: Measured | None = None,
    style: str | None = None,
    component: str | None = None,
    dip_deg: Measured | None = None,
    rake_deg: float | None = None,
    relations: Sequence[str] = (),
    prior: str = "flat",
    ratio: str | None = None,
    correlation: float | None = None,
    favour_large: bool = False,
    allow_stale: bool = False,
) -> MagnitudeEstimate:
    """The magnitude of an earthquake that is known only from the ground.

    p(M | evidence) is proportional to p(M) p(evidence | M), after Biasi and Weldon (2006). Of the
    displacements it takes AD, else MD, else the offsets. With MD alone and a wide flat prior it is
    normal, with mean (log MD - a) / b and standard deviation sigma / b.

    Args:
        catalog: for saved fits and for the correlation; published relations need none.
        offsets_m: the offsets of this earthquake at separate places, in m. Each, like the next
            three, is a number, a pair of limits, or text such as `1.9 ± 0.5` or `>30`.
        ad_m, md_m: its average and maximum displacement, in m.
        length_km: the length of its rupture, in km.
        style: of faulting, which chooses the default relations and ratio.
        component: of the displacements: vertical, lateral or net. By default, the relation's.
        dip_deg, rake_deg: in degrees, to turn a vertical or lateral displacement into net slip.
        relations: saved or published, of the kinds ad-m, md-m and l-m. By default those of Wells
            and Coppersmith (1994), of net displacement and surface length.
        prior: `flat`, `gr:B` or `normal:MEAN,SIGMA`, each with an optional `MIN,MAX` after it,
            as in `flat:5.5,8.5`. The limits are otherwise 4 and 10.
        ratio: the distribution of D/AD: moss2022, takao2013, youngs2003 or a saved one.
        correlation: of log displacement and log length at one magnitude. By default it is
            estimated from the catalog.
        favour_large: take it that a place was trenched in proportion to its offset.
        allow_stale: accept the last result of a stale fit.

    >>> found = estimate_magnitude(md_m=2, relations=["moss2022-md-complete"])
    >>> round(found.median, 2), round(found.sigma, 2)
    (6.75, 0.36)
    """
    offsets = [offsets_m] if isinstance(offsets_m, str | int | float) else list(offsets_m)
    if not offsets and ad_m is md_m is length_km is None:
        raise InputError("Give --offset-m, --ad-m, --md-m or --length-km, or a table of them.")
    place = _texts(style=style, component=component, dip_deg=dip_deg, rake_deg=rake_deg)
    whole = _texts(ad_m=ad_m, md_m=md_m, length_km=length_km)
    rows = [_texts(offset_m=offset) for offset in offsets] + ([whole] if whole else [])
    evidence, warnings = typed_evidence([place | row for row in rows])
    model = Model(catalog, _listed(relations), ratio, correlation, allow_stale)
    return _estimates([evidence], warnings, model, Prior.parse(prior), favour_large)[0]


def estimate_magnitudes(
    catalog: Catalog | None,
    path: str | Path,
    *,
    style: str | None = None,
    component: str | None = None,
    dip_deg: Measured | None = None,
    rake_deg: float | None = None,
    relations: Sequence[str] = (),
    prior: str = "flat",
    ratio: str | None = None,
    correlation: float | None = None,
    favour_large: bool = False,
    allow_stale: bool = False,
    options: ReadOptions = AUTOMATIC,
) -> list[MagnitudeEstimate]:
    """`estimate_magnitude` of each earthquake in a table.

    Args:
        catalog: for saved fits and for the correlation; published relations need none.
        path: a table with a column offset_m, ad_m, md_m or length_km, in any usual spelling and
            unit. Rows with one `name` are offsets of one earthquake.
        style, component, dip_deg, rake_deg: for the rows that state none; angles in degrees.
        relations, prior, ratio, correlation, favour_large, allow_stale: as for one earthquake.
        options: the sheet, encoding, separator or decimal mark, where the file leaves it open.

    >>> with open("trenches.csv", "w") as file:
    ...     print("name,offset_m,length_km", "E1,1.9 +- 0.5,20 to 60", sep="\\n", file=file)
    >>> estimate_magnitudes(None, "trenches.csv")[0].evidence
    'offset 1.4 to 2.4 m; length 20 to 60 km'
    """
    place = _texts(style=style, component=component, dip_deg=dip_deg, rake_deg=rake_deg)
    earthquakes, warnings = read_evidence(Path(path).expanduser(), options, place)
    model = Model(catalog, _listed(relations), ratio, correlation, allow_stale)
    return _estimates(earthquakes, warnings, model, Prior.parse(prior), favour_large)


def magnitude_table(estimates: Iterable[MagnitudeEstimate]) -> pd.DataFrame:
    """A row for each earthquake: its percentiles (Mw), and what they rest on.

    Args:
        estimates: results of `estimate_magnitude` or `estimate_magnitudes`.

    >>> from rupturedb.hazard.magnitude.estimate import estimate_magnitude
    >>> magnitude_table([estimate_magnitude(length_km=40)])["median"].round(2).tolist()
    [6.99]
    """
    return pd.DataFrame(
        {name: "; ".join(x) if isinstance(x, tuple) else x for name, x in each.as_dict().items()}
        for each in estimates
    )


def warnings_by_name(estimates: Sequence[MagnitudeEstimate]) -> list[str]:
    """Each warning once, after the earthquakes that it is about, unless that is all of them."""
    names: dict[str, list[str]] = {}
    for estimate in estimates:
        for text in estimate.warnings:
            names.setdefault(text, []).append(estimate.name)
    return [
        text if len(about) == len(estimates) else f"{first_few(about, 5)}: {text}"
        for text, about in names.items()
    ]


def _listed(relations: Sequence[str]) -> Sequence[str]:
    return [relations] if isinstance(relations, str) else relations


def _texts(**values: Measured | None) -> dict[str, str]:
    def text(value: Measured) -> str:
        if isinstance(value, tuple | list):
            return " to ".join(map(text, value))
        return value if isinstance(value, str) else number_as_text(float(value))

    return {name: text(value) for name, value in values.items() if value is not None}


def _moments(magnitudes: Floats, density: Floats) -> tuple[float, float]:
    mean = float(np.trapezoid(magnitudes * density, magnitudes))
    return mean, float(np.sqrt(np.trapezoid((magnitudes - mean) ** 2 * density, magnitudes)))


def _estimates(
    earthquakes: Sequence[Evidence],
    warnings: Sequence[str],
    model: Model,
    prior: Prior,
    favour_large: bool,
) -> list[MagnitudeEstimate]:
    estimates, faults = [], []
    for evidence in earthquakes:
        try:
            estimates.append(estimate_from(evidence, model, prior, favour_large))
        except InputError as error:
            faults.append(f"{evidence.name}: {error}" if evidence.name else str(error))
    if faults:
        raise InputError(first_few(faults, 10, "\n"))
    used = {name for estimate in estimates for name in estimate.relations}
    for kind, relation in model.named.items():
        if relation.name not in used:
            needs = {
                "ad-m": "AD, or offsets without MD",
                "md-m": "MD without AD",
                "l-m": "a length",
            }
            raise InputError(
                f"{relation.name} would not be used: a relation of kind {kind} needs "
                f"{needs[kind]}. Name one that suits the evidence."
            )
    return [replace(each, warnings=(*warnings, *each.warnings)) for each in estimates]


def estimate_from(
    evidence: Evidence, model: Model, prior: Prior, favour_large: bool = False
) -> MagnitudeEstimate:
    """The posterior of one earthquake."""
    style, magnitudes = evidence.style, prior.magnitudes
    slip = length = ratio = correlation = None
    seen, basis, warnings = [], [f"Prior: {prior}"], []
    given = {"AD": evidence.ad, "MD": evidence.md, "offsets": evidence.offsets}
    if kinds := [name for name, value in given.items() if value]:
        relation = model.relation("md-m" if kinds[0] == "MD" else "ad-m", style)
        if whole := evidence.ad or evidence.md:
            span = whole.of_component(relation.component, style)
            slip = relation, *posterior.measured_slip(span)
            seen.append(f"{kinds[0]} {span} m")
        else:
            spans = [each.of_component(relation.component, style) for each in evidence.offsets]
            ratio, gamma = model.ratio(style)
            slip = relation, *posterior.slip_from_offsets(spans, gamma, favour_large)
            label = "offset" if len(spans) == 1 else f"{count_of(len(spans), 'offset')}:"
            seen.append(f"{label} {first_few(spans, 4)} m")
            chosen = "more likely where it is large" if favour_large else "anywhere on the rupture"
            basis.append(f"Offset over AD: {ratio}, with a trench {chosen}")
        if kinds[1:]:
            warnings.append(f"Beside {kinds[0]}, not used: {' and '.join(kinds[1:])}.")
    if evidence.length_km:
        length = model.relation("l-m", style), evidence.length_km
        seen.append(f"length {evidence.length_km} km")
    used = [each[0] for each in (slip, length) if each]
    basis[1:1] = map(_relation_text, used)

    def density(likelihood: Floats) -> Floats:
        return posterior.normalised(magnitudes, likelihood * prior.weights(magnitudes))

    alone = {}
    if slip and length:
        correlation, origin = model.correlation(slip[0], length[0])
        basis.append(f"Correlation of {slip[0].response.symbol} and L: {correlation:.2f}, {origin}")
        alone["displacement"] = density(posterior.likelihood(magnitudes, slip, None))
        alone["length"] = density(posterior.likelihood(magnitudes, None, length))
    estimate = MagnitudeEstimate(
        evidence.name,
        magnitudes,
        density(posterior.likelihood(magnitudes, slip, length, correlation or 0.0)),
        alone,
        "; ".join(seen),
        tuple(each.name for each in used),
        ratio,
        correlation,
        tuple(basis),
        (),
    )
    warnings += [
        text for name in (*estimate.relations, ratio) for text in model.cautions.get(name or "", ())
    ]
    return replace(estimate, warnings=(*warnings, *_doubts(estimate, used, style)))


def _relation_text(relation: Relation) -> str:
    stated = relation.component or {"rupture": "subsurface"}.get(
        str(relation.length), relation.length
    )
    label = relation.response.label.lower()
    quantity = label if stated in (None, "unspecified") else f"{stated} {label}"
    sigma = "both lines" if relation.lines else f"sigma {relation.sigma:.3g}"
    return f"{quantity.capitalize()}: {relation.name}, {sigma}"


def _doubts(estimate: MagnitudeEstimate, used: Sequence[Relation], style: str | None) -> list[str]:
    magnitudes, density, doubts = estimate.magnitudes, estimate.density, []
    for end, limit in zip((0, -1), posterior.WIDEST_PRIOR, strict=True):
        if magnitudes[end] == limit and density[end] > _CUT * density.max():
            doubts.append(
                f"The posterior is cut by the prior's default limit of M {limit:g}, so the result "
                "depends on that limit. State your own, as --prior flat:5.5,8.5."
            )
    for relation in used:
        low, high = relation.valid_range or (-np.inf, np.inf)
        if not low <= estimate.median <= high:
            doubts.append(
                f"The median is outside the data of {relation.name}, M {low:g} to {high:g}: this "
                "is an extrapolation."
            )
        if style and not suits_style(relation.styles, style):
            doubts.append(f"{relation.name} was not made for {style} faults.")
    if estimate.alone:
        means, sigmas = np.transpose([_moments(magnitudes, d) for d in estimate.alone.values()])
        if np.ptp(means) > _DISAGREEING_SIGMAS * np.hypot(*sigmas):
            doubts.append(
                f"The displacement alone gives M {means[0]:.1f} and the length M {means[1]:.1f}. "
                "They disagree by more than their scatter allows; was only part of it mapped?"
            )
    return doubts
