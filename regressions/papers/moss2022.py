"""Moss et al. (2022): what reverse ruptures say besides their AD and MD regressions."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sqlalchemy import Connection
from sqlmodel import col, select

from rupturedb.catalog.bundled.printed import read_rows
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.fields import moment_nm_from_magnitude
from rupturedb.catalog.store.database import Catalog, reading
from rupturedb.catalog.store.query import query_records
from rupturedb.catalog.store.typed import fetch
from rupturedb.catalog.tables.records import MeasurementSummary
from rupturedb.regressions.papers.analysis import Analysis, fit_trend
from rupturedb.regressions.relations.published import published_relations
from rupturedb.regressions.relations.relation import SHEAR_MODULUS_PA
from rupturedb.regressions.scaling.completeness import screen_completeness
from rupturedb.regressions.scaling.fit import fit_headline
from rupturedb.regressions.scaling.fit_relation import fit_recipe
from rupturedb.regressions.scaling.gather import analysis_records, gather_records
from rupturedb.regressions.scaling.recipe import Recipe
from rupturedb.regressions.scaling.scores import score_relations

_TABLE_5_1 = "source = 'moss2022-5.1'"
REVERSE_VERTICAL = "style LIKE 'reverse%' AND coalesce(component, '') NOT IN ('lateral', 'net')"


def md_over_ad(
    catalog: Catalog, *, where: str | None = REVERSE_VERTICAL, per_event: str = "one"
) -> Analysis:
    """Percentiles of MD/AD, and whether the ratio depends on magnitude (Figure 4.10)."""
    inputs = analysis_records(catalog, where, ["ad_m", "md_m"], per_event=per_event)
    rows = inputs.rows
    ratios = rows["md_m"] / rows["ad_m"]
    low, median, high = np.percentile(ratios, [10, 50, 90]).tolist()
    trend = fit_trend(rows["magnitude"], np.log10(ratios), "magnitude", "MD/AD")
    return Analysis(
        findings=(
            f"Over {len(rows)} records the median MD/AD is {median:.2f}, and its 10th and 90th "
            f"percentiles are {low:.2f} and {high:.2f}.",
            f"Its logarithm {trend.verb} with magnitude ({trend}).",
        ),
        numbers={
            "n": len(rows),
            "percentile_10": low,
            "median": median,
            "percentile_90": high,
            **trend.numbers("log_ratio"),
        },
        table=rows[["event", "magnitude", "ad_m", "md_m"]].assign(md_over_ad=ratios),
        where=where,
        warnings=inputs.warnings,
    )


def theoretical_intercept() -> float:
    """Of log D = 0.5 M + intercept: D = M0 / (mu A), with Leonard's dip-slip M = log A + 4."""
    offset, _ = published_relations()["leonard2014-m-a-dip-slip"].coefficients
    area_at_zero_m2 = 10**-offset * 1e6
    return math.log10(moment_nm_from_magnitude(0) / (SHEAR_MODULUS_PA * area_at_zero_m2))


def theoretical_line(
    catalog: Catalog, *, where: str | None = REVERSE_VERTICAL, per_event: str = "one"
) -> Analysis:
    """How well equation 4.7, from scaling alone, predicts AD beside a fit (Figures 4.8, 4.9)."""
    inputs = analysis_records(catalog, where, ["ad_m"], per_event=per_event)
    rows = inputs.rows
    theory = published_relations()["moss2022-ad-theoretical"]
    log_ad = np.log10(rows["ad_m"].to_numpy())
    fitted = fit_trend(rows["magnitude"], log_ad, "magnitude", "AD")
    residuals = log_ad - theory.scaled_median(rows["magnitude"])
    squares, bias = float(np.sum(residuals**2)), float(residuals.mean())
    # On the fit's degrees of freedom, as in the paper, although nothing was fitted.
    sigma = math.sqrt(squares / (len(rows) - 2))
    r2 = 1 - squares / float(np.sum((log_ad - log_ad.mean()) ** 2))
    intercept, slope = theory.coefficients
    return Analysis(
        findings=(
            f"Scaling alone gives log D = {slope:g} M - {-intercept:g} for mean slip. The "
            f"{len(rows)} values of AD scatter about it by {sigma:.2f} (R² {r2:.2f}, bias "
            f"{bias:+.2f}), and about their own line by {fitted.sigma:.2f} (R² {fitted.r2:.2f}).",
        ),
        numbers={
            "n": len(rows),
            "bias": bias,
            "sum_of_squares": squares,
            "sigma": sigma,
            "r2": r2,
            **fitted.numbers("fitted"),
        },
        table=rows[["event", "magnitude", "ad_m"]].assign(
            theoretical_m=theory.median(rows["magnitude"]), residual=residuals
        ),
        where=where,
        warnings=inputs.warnings,
    )


def length_against_magnitude(
    catalog: Catalog, *, where: str | None = _TABLE_5_1, per_event: str = "one"
) -> Analysis:
    """Surface length on magnitude, beside the published relations (Figure 5.18)."""
    if per_event == "best" and where == _TABLE_5_1:
        where = f"event IN (SELECT event FROM records WHERE {_TABLE_5_1})"
    fit = fit_recipe(catalog, Recipe("l-m", where, per_event=per_event))
    comparisons = (
        f"About {score['name']} their log length has a bias of {score['bias']:+.2f} and a "
        f"scatter of {score['scatter']:.2f}."
        for score in score_relations(fit).to_dict("records")
    )
    names = {"x": "magnitude", "y": "surface_length_km", "fitted": "fitted_km"}
    return Analysis(
        findings=(
            f"{fit.n} surface ruptures give {fit.equation}, with a sigma of {fit.sigma:.2f}.",
            *comparisons,
        ),
        numbers=fit_headline(fit),
        table=fit.points[["event", *names, "residual"]].rename(columns=names),
        where=where,
        warnings=fit.warnings,
    )


def completeness_weights(catalog: Catalog) -> Analysis:
    """Each rupture's MD over AD at -1 sigma, beside Table 4.3's, and the logic-tree weights."""
    screen = screen_completeness(catalog)
    if screen.threshold is None:
        raise InputError(" ".join(screen.warnings))
    with reading(catalog) as connection:
        bundled = query_records(connection, "source = 'moss2022-4.1'", ["id", "row_key"])
    printed = {row["Number"]: float(row["Ratio"]) for row in read_rows("moss2022-4.3")}
    printed_ratios = bundled.set_index("id")["row_key"].map(printed)
    judged = screen.verdicts[screen.verdicts["chosen"]].reset_index(drop=True)
    table = judged[["event", "magnitude", "md_m", "ratio", "completeness"]].assign(
        published_ratio=judged["id"].map(printed_ratios).astype(float),
        published=judged["published"],
    )
    complete = int((table["completeness"] == "complete").sum())
    incomplete = len(table) - complete
    return Analysis(
        findings=(
            f"Of {len(table)} reverse ruptures, {complete} are complete and {incomplete} are not, "
            f"which gives logic-tree weights of {complete / len(table):.2f} and "
            f"{incomplete / len(table):.2f}.",
            f"The screen calls a rupture incomplete when its MD is under {screen.threshold:g} "
            "times the AD that lies one sigma below the median for its magnitude.",
        ),
        numbers={
            "n_complete": complete,
            "n_incomplete": incomplete,
            "weight_complete": complete / len(table),
            "weight_incomplete": incomplete / len(table),
            "threshold": screen.threshold,
        },
        table=table,
        warnings=screen.warnings,
    )


# Table 4.2 sets a ratio from fewer in italics, and calls Cadoux's, from none, unreliable.
_FEWEST_MEASUREMENTS = 5
_SUMMARIES = select(
    MeasurementSummary.record_id,
    MeasurementSummary.vertical_to_net,
    MeasurementSummary.vertical_to_net_n,
).where(col(MeasurementSummary.vertical_to_net).is_not(None))


def geometric_vertical_share(dip_deg: float, lateral_over_vertical: float) -> float:
    """Vertical over net slip, on a plane of this dip."""
    return 1 / math.hypot(1 / math.sin(math.radians(dip_deg)), lateral_over_vertical)


def vertical_to_net(catalog: Catalog, *, where: str | None = "style LIKE 'reverse%'") -> Analysis:
    """Vertical over net slip: at points where both were measured, and between records' ADs."""
    with reading(catalog) as connection:
        table = _point_ratios(connection, where).merge(
            _ad_ratios(connection, where), on="event", how="outer"
        )
    findings = []
    numbers: dict[str, float] = {}
    sound = table[table["n_points"].fillna(0) >= _FEWEST_MEASUREMENTS]
    if len(sound):
        ratios = sound["point_ratio"]
        mean = float(np.average(ratios, weights=sound["n_points"].to_numpy(float)))
        numbers |= {"n_events": len(sound), "point_ratio": mean}
        findings.append(
            f"Where both were measured at {_FEWEST_MEASUREMENTS} points or more, vertical slip is "
            f"{mean:.2f} of net slip (earthquakes: {len(sound)}, from {ratios.min():.2f} to "
            f"{ratios.max():.2f}, weighted by their points)."
        )
    if len(paired := table["ad_ratio"].dropna()):
        numbers |= {"n_ad_pairs": len(paired), "ad_ratio": float(paired.median())}
        findings.append(
            f"Where one record gives vertical AD and another net AD, the median ratio is "
            f"{paired.median():.2f} (earthquakes: {len(paired)}, from {paired.min():.2f} to "
            f"{paired.max():.2f}). This also reflects how each source averaged."
        )
    if not findings:
        raise InputError("No earthquake selected has both vertical and net displacement.")
    return Analysis(tuple(findings), numbers, table, where)


def _point_ratios(connection: Connection, where: str | None) -> pd.DataFrame:
    """Each earthquake's ratio from the summary with the most points."""
    records = gather_records(connection, where, [], per_event="all", any_magnitude=True).rows
    summaries = pd.DataFrame(fetch(connection, _SUMMARIES), columns=["id", "ratio", "n"])
    found = summaries.astype({"id": "Int64", "ratio": float, "n": "Int64"}).merge(records, on="id")
    best = found.sort_values(["n", "ratio"], ascending=False).drop_duplicates("event")
    return best[["event", "ratio", "n"]].set_axis(["event", "point_ratio", "n_points"], axis=1)


def _ad_ratios(connection: Connection, where: str | None) -> pd.DataFrame:
    def ads(component: str) -> pd.DataFrame:
        query = f"component = '{component}'" + (f" AND (\n{where}\n)" if where else "")
        rows = gather_records(connection, query, ["ad_m"], any_magnitude=True).rows
        return rows[["event", "ad_m"]].rename(columns={"ad_m": f"{component}_ad_m"})

    both = ads("vertical").merge(ads("net"), on="event")
    return both.assign(ad_ratio=both["vertical_ad_m"] / both["net_ad_m"])


# Compression pushes a passive wedge up; extension lets an active one slide down.
_SIGNS = {"reverse": -1, "normal": 1}


@dataclass(frozen=True)
class Wedge:
    """The reach of distributed displacement, and Rankine's Kp (reverse) or Ka (normal)."""

    style: str
    distance_m: float
    distance_over_depth: float
    earth_pressure_coefficient: float


def estimate_wedge(
    style: str, depth_m: float, *, dip_deg: float = 60.0, friction_deg: float = 30.0
) -> Wedge:
    """The width of the zone of rupture in soil (Moss et al. 2022, section 5.1).

    r = z / (sin(dip) sin(45 -+ friction / 2)), minus for `reverse` and plus for `normal`.

    Args:
        style: `reverse` or `normal`.
        depth_m: z, the depth of the material that behaves as a soil (Vs under about 1500 m/s).
        dip_deg: of the fault.
        friction_deg: the soil's angle of friction.

    >>> round(estimate_wedge("reverse", 100).distance_m)
    231
    """
    if style not in _SIGNS:
        raise InputError(f"The wedge estimate is for reverse or normal faults, not {style!r}.")
    if not 0 < depth_m < math.inf:
        raise InputError(f"The depth must be above 0 m, not {depth_m:g}.")
    if not 0 < dip_deg <= 90:
        raise InputError(f"The dip must be above 0 and at most 90 degrees, not {dip_deg:g}.")
    if not 0 <= friction_deg < 90:
        raise InputError(f"The friction angle must be from 0 to under 90, not {friction_deg:g}.")
    plane = math.radians(45 + _SIGNS[style] * friction_deg / 2)
    ratio = 1 / (math.sin(math.radians(dip_deg)) * math.sin(plane))
    return Wedge(style, depth_m * ratio, ratio, 1 / math.tan(plane) ** 2)
