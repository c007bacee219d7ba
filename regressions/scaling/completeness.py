"""The completeness screen as an analysis: its verdicts, its bias, and the mixture beside it.

The catalog itself runs the screen with every change.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rupturedb.catalog.common.arrays import Flags, Floats
from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.store.completeness import LEAST_EVENTS, run_screen
from rupturedb.catalog.store.completeness import Screen as Screen
from rupturedb.catalog.store.database import Catalog, reading
from rupturedb.regressions.scaling.fit import Fit
from rupturedb.regressions.scaling.fit_relation import fit_inputs
from rupturedb.regressions.scaling.inputs import Inputs
from rupturedb.regressions.scaling.recipe import Recipe

_MOST_CATALOGS, _MOST_CELLS = 2000, 500_000


def screen_completeness(catalog: Catalog) -> Screen:
    """Screen the catalog's reverse ruptures as they are now (Moss et al. 2022, section 4.2.4).

    Args:
        catalog: the catalog to read. Nothing is written.

    >>> from rupturedb.catalog import create_catalog
    >>> screen_completeness(create_catalog())
    Screen(42 complete, 18 incomplete)
    """
    with reading(catalog) as connection:
        return run_screen(connection)


def _judged(screen: Screen) -> pd.DataFrame:
    if not screen.passes:
        raise InputError(" ".join(screen.warnings))
    rows: pd.DataFrame = screen.verdicts[screen.verdicts["chosen"]]
    return rows.sort_values(["magnitude", "md_m", "event"], ignore_index=True)


def screen_mixture(screen: Screen, *, bootstrap: int | None = None) -> Fit:
    """Log MD on M by `mixture`, on the earthquakes that a screen judged.

    Args:
        screen: from `screen_completeness`. Its `completeness` joins `p_complete` in the points.
        bootstrap: take the intervals from this many resamples, and not from the posterior.

    >>> from rupturedb.catalog import create_catalog
    >>> from rupturedb.regressions import screen_completeness
    >>> round(screen_mixture(screen_completeness(create_catalog())).parameters["drop"], 2)
    0.51
    """
    rows = _judged(screen)
    points = rows[["id", "event", "name", "source", "magnitude", "completeness"]].assign(
        x=rows["magnitude"], y=rows["md_m"], region=None, style=None, shared_event=None
    )
    return fit_inputs(Inputs(points), Recipe("md-m", method="mixture", bootstrap=bootstrap))


@dataclass(frozen=True)
class ScreenBias:
    """What the screen does, on average, to simulated catalogs that have no incomplete rupture."""

    catalogs: int
    n: int
    flagged: float
    # The median MD of the ruptures that pass, over the true one.
    median_ratio: float
    # Of log MD: the true one, and that of the ruptures that pass.
    sigma: float
    sigma_screened: float


def screen_bias(screen: Screen, *, sigma: float | None = None, seed: int = 0) -> ScreenBias:
    """The bias of fitting only what passes the screen, by simulation.

    Each simulated catalog has the magnitudes of the real one, AD for the same earthquakes, and
    its scatter of MD/AD. All its ruptures lie about one line, so every flag is a false one.

    Args:
        screen: from `screen_completeness`.
        sigma: the true scatter of log10 MD; by default that of all the screened earthquakes.
        seed: of the simulation.

    >>> from rupturedb.catalog import create_catalog
    >>> from rupturedb.regressions import screen_completeness
    >>> round(screen_bias(screen_completeness(create_catalog())).median_ratio, 1)
    1.2
    """
    rows = _judged(screen)
    magnitudes, log_md = rows["magnitude"].to_numpy(float), np.log10(rows["md_m"].to_numpy(float))
    has_ad = (rows["ad_m"] > 0).to_numpy(bool)
    if has_ad.sum() < LEAST_EVENTS:
        raise InputError(f"Simulating the screen needs {LEAST_EVENTS} ruptures with AD and MD.")
    ratios = log_md[has_ad] - np.log10(rows["ad_m"].to_numpy(float)[has_ad])
    if sigma is None:
        sigma = float(_lines(magnitudes, log_md[None], np.ones((1, len(rows)), bool))[1][0, 0])
    if not 0 < sigma < 10:
        raise InputError(f"sigma is {sigma:g}; it must lie between 0 and 10, in log10 units.")
    ratio_sd = min(float(ratios.std(ddof=1)), sigma)
    catalogs = min(_MOST_CATALOGS, max(_MOST_CELLS // len(rows), 20))
    noise = np.random.default_rng(seed).standard_normal((2, catalogs, len(rows)))
    # The screen is blind to the line itself, so the true log AD is put at zero.
    log_ad = math.sqrt(sigma**2 - ratio_sd**2) * noise[0]
    log_md = log_ad + ratios.mean() + ratio_sd * noise[1]
    passed = passes_screen(magnitudes, log_ad, log_md, has_ad)
    lines, sigmas = _lines(magnitudes, log_md, passed)
    return ScreenBias(
        catalogs,
        len(rows),
        flagged=float((~passed).sum(axis=1).mean()),
        median_ratio=float(10 ** (np.nanmean(lines) - ratios.mean())),
        sigma=sigma,
        sigma_screened=float(np.nanmean(sigmas)),
    )


def passes_screen(magnitudes: Floats, log_ad: Floats, log_md: Floats, has_ad: Flags) -> Flags:
    """The screen's two passes on many catalogs at once, one a row."""
    ratios = 10 ** (log_md - log_ad)[:, has_ad]
    threshold = np.percentile(ratios, 10, axis=1, keepdims=True).round(1)
    passed = np.ones(log_md.shape, bool)
    for _ in range(2):
        lines, sigmas = _lines(magnitudes, log_ad, passed & has_ad)
        passed = 10 ** (log_md - lines + sigmas) >= threshold
    return passed


def _lines(x: Floats, y: Floats, taken: Flags) -> tuple[Floats, Floats]:
    """Least squares on the `taken` of each row: the line at every x, and sigma; else NaN."""

    def total(values: Floats) -> Floats:
        return np.asarray(np.where(taken, values, 0).sum(axis=1, keepdims=True))

    n = total(np.ones_like(x))
    n[n < 3] = np.nan
    u = x - total(x) / n
    with np.errstate(invalid="ignore", divide="ignore"):
        lines = total(y) / n + u * total(u * y) / total(u * u)
    return lines, np.sqrt(total((y - lines) ** 2) / (n - 2))
