"""The chapter on the saved scaling relations: each with its plot, residuals and diagnostics."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache

import pandas as pd

from rupturedb.catalog.bundled.contents import bundled_recipes
from rupturedb.catalog.common.errors import count_of
from rupturedb.regressions.relations.published import published_relations
from rupturedb.regressions.relations.relation import FORMS, RELATION_KINDS, Relation
from rupturedb.regressions.scaling.columns import GROUP, TERM, WEIGHT
from rupturedb.regressions.scaling.diagnostics import Diagnostics, diagnose
from rupturedb.regressions.scaling.doubts import DOUBTED, doubts_in_words
from rupturedb.regressions.scaling.findings import fit_contents, fit_findings
from rupturedb.regressions.scaling.fit import Fit, fit_headline
from rupturedb.regressions.scaling.recipe import Recipe
from rupturedb.regressions.scaling.scores import score_relations
from rupturedb.reports.blocks import (
    Block,
    Facts,
    Fold,
    Heading,
    Notice,
    Paragraph,
    Plot,
    Section,
    Table,
    significant,
)
from rupturedb.reports.figures.colours import published_label
from rupturedb.reports.figures.relations import relation_figure, scale_unit
from rupturedb.reports.figures.titles import fit_subject, fit_title, relation_title

# The published relation that each bundled recipe renews.
_COUNTERPARTS = {
    "ad-m-complete": "moss2022-ad-complete",
    "ad-m-all": "moss2022-ad-all",
    "md-m-complete": "moss2022-md-complete",
    "md-m-incomplete": "moss2022-md-incomplete",
    "md-m-all": "moss2022-md-all",
    "m-a-strike-slip": "ellsworth2003-robust",
    "m-a-strike-slip-large": "ellsworth2003-large",
    "m-a-all": "wyss1979",
    "ad-l-all": "wells1994-ad-l-all",
    "ad-l-strike-slip": "shaw2013-sqrt-length",
}
_PUBLISHED_LINES = 3
_INFLUENTIAL_EVENTS = 3
_NAMES = {"event": "Earthquake", "source": "Source"}


def relations_section(fits: Mapping[str, Fit], *, fold_figures: bool = False) -> Section:
    """A part for each saved scaling relation, by family; or each whole behind one line."""
    if not fits:
        text = "The catalog has no fitted relation. Save one with `rupturedb fit --save NAME`."
        return Section("relations", "Relations", [Paragraph(text)])
    blocks: list[Block] = [
        Paragraph(
            "Each relation is fitted to a query of the catalog, and holds only in the direction "
            "written: it is never to be inverted. Logarithms are base 10; AD and MD are in m, L "
            "and W in km, and A in km². Sigma is in log10 units, or in magnitude units where the "
            "relation predicts M. Point at a record to name it, and click for its sources."
        )
    ]
    shown = {name: fit for name, fit in fits.items() if not is_further(fit)}
    scores = {name: score_relations(fit) for name, fit in shown.items()}
    blocks += (_folded_fits if fold_figures else _families)(_in_order(shown.values()), scores)
    if further := [fit for name, fit in fits.items() if name not in shown]:
        blocks += _further_blocks(further)
    warned: dict[str, list[str]] = {}
    for fit in shown.values():
        for warning in fit.warnings:
            warned.setdefault(warning, []).append(_named(fit))
    attention = [f"{'; '.join(names)}: {warning}" for warning, names in warned.items()]
    numbers = {name: fit.as_dict() for name, fit in fits.items()}
    caption = "Relations fitted to the catalog; σ is in log10 units, or in M units for M."
    findings = [_overview("relations", caption, list(shown.values()))] if shown else []
    cited = [citation for each in scores.values() for citation in each["citation"]]
    return Section("relations", "Relations", blocks, findings, attention, numbers, cited)


def _families(fits: Sequence[Fit], scores: Mapping[str, pd.DataFrame]) -> Iterator[Block]:
    families: dict[str, list[Fit]] = {}
    for fit in fits:
        families.setdefault(relation_title(fit.recipe), []).append(fit)
    for title, members in families.items():
        yield Heading(title)
        yield from (Notice(f"{_named(f)}: {warning}") for f in members for warning in f.warnings)
        yield from (_fit_plot(fit, scores[fit.name]) for fit in members)
        for fit in members:
            text = f"{_subject(fit)}: coefficients, records and diagnostics"
            yield Fold(text, fit.name, printed=True)
            yield from _fit_details(fit, scores[fit.name])


def _folded_fits(fits: Sequence[Fit], scores: Mapping[str, pd.DataFrame]) -> Iterator[Block]:
    for fit in fits:
        yield Fold(fit_title(fit), fit.name)
        yield from map(Notice, fit.warnings)
        yield _fit_plot(fit, scores[fit.name])
        yield from _fit_details(fit, scores[fit.name])


def _in_order(fits: Iterable[Fit]) -> list[Fit]:
    return sorted(fits, key=lambda fit: RELATION_KINDS.index(fit.relation.kind))


def _named(fit: Fit) -> str:
    return f"{fit_title(fit)} ({fit.name})"


def is_further(fit: Fit) -> bool:
    """Whether it is one of the bundled fits by style, which get a row and no figure."""
    return fit.recipe == _further_recipes().get(fit.name)


@cache
def _further_recipes() -> dict[str, Recipe]:
    return {
        name: Recipe.from_dict(json.loads(row["recipe"]))
        for name, row in bundled_recipes().items()
        if name not in _COUNTERPARTS
    }


def _further_blocks(fits: Sequence[Fit]) -> list[Block]:
    notes = [(fit.name, warning) for fit in fits for warning in fit.warnings]
    notes += [
        (fit.name, f"Errata doubt {doubts_in_words(fit.points)}.")
        for fit in fits
        if len(fit.doubted)
    ]
    frame = pd.DataFrame(sorted(notes), columns=["name", "caution"])
    caption = "Cautions on these relations"
    columns = {"name": "Relation", "caution": "Caution"}
    titles = {"name": {fit.name: fit_title(fit) for fit in fits}}
    cautions = Table(
        "relations-by-style-cautions", caption, frame, columns, titles=titles, sentences=["caution"]
    )
    return [
        Heading("By style and setting"),
        Paragraph(
            "These take the best value of each quantity, from any of an earthquake's sources. "
            "`rupturedb fits NAME` shows one whole."
        ),
        Fold(f"The {count_of(len(fits), 'relation')} and their cautions", printed=True),
        _overview("relations-by-style", "Relations for each style.", fits),
        *([cautions] if notes else []),
    ]


def _overview(name: str, caption: str, fits: Sequence[Fit]) -> Table:
    lines = [each for fit in _in_order(fits) for each in fit.groups.values() or [fit]]
    frame = pd.DataFrame(
        {
            "name": fit.name,
            "equation": fit.equation,
            "method": fit.recipe.method,
            **fit_headline(fit),
            "valid_range": _valid_range(fit),
            "description": fit.description,
        }
        for fit in lines
    )
    columns = {
        "name": "Relation",
        "equation": "Median",
        "sigma": "σ",
        "r2": "R²",
        "n": "Records",
        "valid_range": "Data span",
    }
    titles = {"name": {fit.name: fit_title(fit) for fit in lines}}
    return Table(
        name,
        caption,
        frame,
        columns,
        {"sigma": ".3f", "r2": ".2f"},
        titles=titles,
        unbroken=["equation", "valid_range"],
    )


def _valid_range(fit: Fit) -> str:
    predictor, x = fit.relation.predictor, fit.points["x"]
    if predictor.logarithmic:
        return f"{significant(x.min())} to {significant(x.max())} {predictor.unit}"
    return f"M {x.min():g} to {x.max():g}"


def _subject(fit: Fit) -> str:
    subject = fit_subject(fit)
    return subject[0].upper() + subject[1:]


def _fit_plot(fit: Fit, scores: pd.DataFrame) -> Plot:
    caption = f"{fit.equation}; σ {fit.sigma:.3f}. Beneath, the residuals, with ±σ dotted."
    if fit.groups:
        caption = f"A line for each {fit.recipe.by}. Beneath, each group's residuals."
    figure = relation_figure(fit, published_lines(fit, scores))
    return Plot(fit.name, caption, figure, _subject(fit), fit.name)


def _fit_details(fit: Fit, scores: pd.DataFrame) -> list[Block]:
    diagnostics = diagnose(fit)
    return [
        _facts(fit, diagnostics),
        *([_group_table(fit)] if fit.groups else []),
        *([] if scores.empty else [_score_table(fit, scores)]),
        _point_table(fit),
        *([] if fit.left_out.empty else [_left_out_table(fit)]),
        *_diagnostic_tables(fit, diagnostics),
    ]


def published_lines(fit: Fit, scores: pd.DataFrame) -> list[Relation]:
    """The relation's counterpart, then the closest one of each other publication."""
    published = published_relations()
    names = [_COUNTERPARTS.get(fit.name), *scores["name"]]
    by_publication: dict[str, Relation] = {}
    for name in names:
        if name and published[name].kind == fit.relation.kind:
            by_publication.setdefault(name.split("-")[0], published[name])
    return list(by_publication.values())[:_PUBLISHED_LINES]


def _facts(fit: Fit, diagnostics: Diagnostics) -> Facts:
    facts = {"All as one" if fit.groups else "Median": fit.equation}
    parameters = fit.parameter_table().rename(columns={"parameter": "coefficient"})
    for row in (*fit.coefficient_table().to_dict("records"), *parameters.to_dict("records")):
        value, error = significant(row["value"], 4), significant(row["standard_error"], 2)
        interval = f"{significant(row['low'])} to {significant(row['high'])}"
        name = row["coefficient"]
        is_ours = name in fit.parameters or name in FORMS[fit.recipe.form].coefficient_names
        facts[name.replace("_", " ").capitalize() if is_ours else f"[{name}]"] = (
            f"{value}, fixed" if row.get("fixed") else f"{value} ± {error} (95 %: {interval})"
        )
    floor = fit.relation.sigma_floor
    facts["Sigma"] = f"{fit.sigma:.3f} ({scale_unit(fit.relation.response)})" + (
        f"; hazard uses at least {floor:g}" if floor else ""
    )
    facts["R²"] = f"{fit.r2:.3f}"
    facts["Data"] = (
        f"{count_of(fit.n, 'record')} of {count_of(fit.n_events, 'earthquake')}, "
        f"{_valid_range(fit)}; {len(fit.left_out):,} left out"
    )
    if fit.relation.component:
        facts["Component"] = fit.relation.component
    findings = fit_contents(fit) | fit_findings(fit)
    facts |= {label[0].upper() + label[1:]: text for label, text in findings.items()}
    facts["Method"] = f"{fit.recipe.estimator.title}; intervals: {fit.interval_basis}"
    if diagnostics.normality_p is not None:
        p = significant(diagnostics.normality_p, 2)
        facts["Normality"] = f"{diagnostics.normality_test} p = {p}"
    facts["Most influence"] = ", ".join(diagnostics.influence["event"][:_INFLUENTIAL_EVENTS])
    facts["Query"] = fit.recipe.where or "every record"
    return Facts(facts)


def _group_table(fit: Fit) -> Table:
    frame = pd.concat(
        each.coefficient_table().assign(group=name, n=each.n, sigma=each.sigma)
        for name, each in fit.groups.items()
    )
    numbers = {
        "value": "Value",
        "standard_error": "Standard error",
        "low": "95 % from",
        "high": "to",
    }
    columns = {"group": "Group", "n": "Records", "sigma": "σ", "coefficient": "Coefficient"}
    formats = dict.fromkeys(["sigma", *numbers], ".3f")
    caption = f"The line of each {fit.recipe.by}."
    return Table(f"{fit.name}-groups", caption, frame.reset_index(), columns | numbers, formats)


def _score_table(fit: Fit, scores: pd.DataFrame) -> Table:
    columns = {
        "name": "Published relation",
        "equation": "Median",
        "component": "Component",
        "sigma": "Published σ",
        "bias": "Bias",
        "scatter": "Scatter",
        "citation": "Citation",
    }
    if scores["component"].isna().all():
        del columns["component"]
    caption = (
        "Published relations scored on the same records; bias is observed less predicted "
        f"({scale_unit(fit.relation.response)})"
    )
    formats = {"sigma": ".3f", "bias": "+.3f", "scatter": ".3f"}
    titles = {"name": {name: published_label(name) for name in scores["name"]}}
    name = f"{fit.name}-published"
    return Table(name, caption, scores, columns, formats, folded=True, titles=titles)


def _point_table(fit: Fit) -> Table:
    predictor, response = fit.relation.predictor, fit.relation.response
    columns = _NAMES | {
        "x": f"{predictor.symbol} ({predictor.unit})",
        "y": f"{response.symbol} ({response.unit})",
        "fitted": f"Fitted ({response.unit})",
        "residual": f"Residual ({scale_unit(response)})",
    }
    points = pd.concat([each.points for each in fit.groups.values() or [fit]], ignore_index=True)
    further = {GROUP: str(fit.recipe.by), WEIGHT: "Weight", "p_complete": "Chance complete"}
    further |= {"x_source": f"Source of {predictor.symbol}"}
    further |= {DOUBTED: "Doubted"} if len(fit.doubted) else {}
    further |= {TERM + column: column for column in fit.recipe.term_columns}
    columns |= {name: title for name, title in further.items() if name in points}
    formats = {"x": "g", "y": "g", "residual": "+.3f", "p_complete": ".2f"}
    return Table(f"{fit.name}-records", "Records fitted", points, columns, formats, folded=True)


def _left_out_table(fit: Fit) -> Table:
    columns = _NAMES | {"reason": "Why"}
    return Table(f"{fit.name}-left-out", "Records left out", fit.left_out, columns, folded=True)


def _diagnostic_tables(fit: Fit, diagnostics: Diagnostics) -> list[Table]:
    unit = scale_unit(fit.relation.response)
    influence = {
        "event": "Earthquake",
        "residual": f"Residual ({unit})",
        "leverage": "Leverage",
        "cooks_distance": "Cook's distance",
        "shift_se": "Shift without it (standard errors)",
    }
    groups = {
        "by": "By",
        "group": "Class",
        "records": "Records",
        "mean": f"Mean ({unit})",
        "sd": f"S.d. ({unit})",
        "bias_se": "Mean in standard errors",
    }
    formats = dict.fromkeys(("leverage", "cooks_distance", "sd"), ".3f") | {
        "residual": "+.3f",
        "mean": "+.3f",
        "shift_se": ".2f",
        "bias_se": "+.1f",
    }
    return [
        Table(f"{fit.name}-{name}", caption, frame, columns, formats, folded=True)
        for name, caption, frame, columns in (
            ("influence", "Influence of each earthquake", diagnostics.influence, influence),
            ("residuals", "Residuals by class of record", diagnostics.residual_groups, groups),
        )
    ]
