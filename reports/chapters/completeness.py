"""The chapter on the screen that tells complete reverse ruptures from incomplete ones."""

from contextlib import suppress
from dataclasses import asdict

import pandas as pd

from rupturedb.catalog.common.errors import InputError, count_of, first_few
from rupturedb.regressions.relations.relation import equation_text
from rupturedb.regressions.scaling.coefficients import estimate_relation
from rupturedb.regressions.scaling.completeness import (
    Screen,
    ScreenBias,
    screen_bias,
    screen_mixture,
)
from rupturedb.regressions.scaling.fit import Fit
from rupturedb.regressions.scaling.recipe import Recipe
from rupturedb.regressions.scaling.uncertainty import LEAST_RESAMPLES
from rupturedb.reports.blocks import Block, Fold, Notice, Paragraph, Plot, Section, Table
from rupturedb.reports.figures.completeness import screen_figure

_KEY, _TITLE = "completeness", "Completeness screen"
_NAMED_EVENTS = 5
_PASS_COLUMNS = {
    "pass": "Pass",
    "n": "Records with AD",
    "intercept": "Intercept",
    "slope": "Slope",
    "sigma": "σ (log10)",
    "n_incomplete": "Found incomplete",
}
_SHOWN_MAGNITUDE = 7
_LINE_COLUMNS = {
    "ruptures": "Ruptures",
    "by": "Classed by",
    "equation": "Median",
    "sigma": "σ (log10)",
    "share": "Share",
    "md_m": f"MD at M {_SHOWN_MAGNITUDE} (m)",
}
_VERDICT_COLUMNS = {
    "event": "Earthquake",
    "magnitude": "Mw",
    "ad_m": "AD (m)",
    "md_m": "MD (m)",
    "ratio": "MD / AD(−1σ)",
    "first_pass": "First pass",
    "completeness": "Verdict",
    "basis": "Decided by",
    "published": "Published flag",
    "p_complete": "Chance complete (mixture)",
}


def completeness_section(screen: Screen) -> Section:
    """The screen's two passes, its threshold, and its verdict on each earthquake."""
    notices = [Notice(warning) for warning in screen.warnings]
    if not screen.passes:
        return Section(_KEY, _TITLE, notices, attention=screen.warnings)
    events = screen.verdicts[screen.verdicts["chosen"]]
    counts = {
        flag: int((events["completeness"] == flag).sum()) for flag in ("complete", "incomplete")
    }
    passes = pd.DataFrame({"pass": n, **asdict(line)} for n, line in enumerate(screen.passes, 1))
    outcome = (
        f"Of {count_of(len(events), 'reverse rupture')}, {counts['complete']:,} are complete and "
        f"{counts['incomplete']:,} incomplete."
    )
    mixture = None
    comparison: list[Block] = []
    numbers: dict[str, object] = {"threshold": screen.threshold, **counts, "passes": passes}
    try:
        bias = screen_bias(screen)
        numbers["bias"] = asdict(bias)
        comparison.append(_bias_paragraph(bias))
        # No interval is shown, so the quickest will do.
        mixture = screen_mixture(screen, bootstrap=LEAST_RESAMPLES)
        numbers["mixture"] = {
            **mixture.coefficients,
            **mixture.parameters,
            "one_class_p": mixture.one_class_p,
        }
        comparison += _mixture_blocks(mixture)
    except InputError as error:
        comparison.append(Paragraph(f"The screen cannot be compared with a mixture. {error}"))
    chances = {} if mixture is None else mixture.points.set_index("event")["p_complete"].to_dict()
    events = events.assign(p_complete=events["event"].map(chances))
    blocks: list[Block] = [
        Paragraph(
            "A rupture is incomplete when its maximum displacement is less than "
            f"{screen.threshold:g} times the average displacement that its magnitude predicts at "
            f"−1σ; {screen.threshold:g} is the 10th percentile of MD/AD. AD is then refitted "
            "without those ruptures and the screen runs once more (Moss et al. 2022, section "
            "4.2.4). A curator's flag overrides the screen."
        ),
        *notices,
        Plot(
            "completeness",
            "Ruptures below the solid line are incomplete. The dotted lines are the mixture's.",
            screen_figure(screen, events, mixture),
        ),
        Fold("The two passes, and the verdict on each earthquake"),
        Table(
            "completeness-passes",
            "The fit of log AD on M in each pass.",
            passes,
            _PASS_COLUMNS,
            dict.fromkeys(("intercept", "slope", "sigma"), ".3f"),
        ),
        Table(
            "completeness",
            "The verdict on each earthquake",
            events,
            _VERDICT_COLUMNS,
            {"magnitude": "g", "ad_m": "g", "md_m": "g", "ratio": ".2f", "p_complete": ".2f"},
            folded=True,
        ),
        Fold("The screen's bias, and a fit without a threshold"),
        *comparison,
    ]
    numbers["verdicts"] = events
    attention = [*screen.warnings, *_departures(events)]
    return Section(_KEY, _TITLE, blocks, [Paragraph(outcome)], attention, numbers)


def _bias_paragraph(bias: ScreenBias) -> Paragraph:
    return Paragraph(
        "The screen cuts off the lower tail, so a fit to what passes lies too high and scatters "
        f"too little. In {bias.catalogs:,} simulated catalogs with these magnitudes and this "
        f"scatter, but no incomplete rupture, it flags on average {bias.flagged:.1f} of "
        f"{bias.n:,}, raises the median MD by {100 * (bias.median_ratio - 1):.0f} % and cuts σ "
        f"from {bias.sigma:.3f} to {bias.sigma_screened:.3f}."
    )


def _mixture_blocks(mixture: Fit) -> list[Block]:
    points, rows = mixture.points, []
    for flag, line in mixture.relation.lines.items():
        classed = points[points["completeness"] == flag]
        lines = {}
        # A class of the screen may be too small to fit.
        with suppress(InputError):
            lines["Screen"] = estimate_relation(classed, Recipe("md-m")), len(classed) / len(points)
        lines["Mixture"] = line, line.share or 0
        rows += [
            {
                "ruptures": flag,
                "by": method,
                "equation": equation_text(relation),
                "sigma": relation.sigma,
                "share": share,
                "md_m": float(relation.median(_SHOWN_MAGNITUDE)),
            }
            for method, (relation, share) in lines.items()
        ]
    differing = points["event"][
        (points["p_complete"] > 0.5) != (points["completeness"] == "complete")
    ]
    others = f"; not for {first_few(differing.tolist(), _NAMED_EVENTS)}" if len(differing) else ""
    text = (
        "A mixture fits two parallel lines to all the ruptures at once, by maximum likelihood, and "
        "gives each its chance of being complete. Its likelier class is the screen's for "
        f"{len(points) - len(differing):,} of {len(points):,}{others}. One class alone would give "
        f"so good a second line with a probability of {mixture.one_class_p:.2g}. To use it in a "
        "study, save it with `rupturedb fit md-m --method mixture --save NAME`."
    )
    formats = {"sigma": ".3f", "share": ".2f", "md_m": ".2f"}
    caption = "Log MD on M, by the screen and by the mixture."
    table = Table("completeness-mixture", caption, pd.DataFrame(rows), _LINE_COLUMNS, formats)
    return [Paragraph(text), *map(Notice, mixture.warnings), table]


def _departures(events: pd.DataFrame) -> list[str]:
    differing = events[
        events["published"].notna() & (events["published"] != events["completeness"])
    ]
    if differing.empty:
        return []
    names = first_few(differing["event"].tolist(), _NAMED_EVENTS)
    return [
        f"The flag differs from the published one on {count_of(len(differing), 'event')}: {names}."
    ]
