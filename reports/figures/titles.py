"""The plain title of a fit: what it predicts, from what, and for which ruptures."""

import re
from collections.abc import Iterator, Mapping

from rupturedb.catalog.common.labels import NAMES_AND_UNITS
from rupturedb.regressions.distributions.fit import DISTRIBUTIONS
from rupturedb.regressions.relations.relation import VARIABLES
from rupturedb.regressions.scaling.fit import Fit
from rupturedb.regressions.scaling.recipe import Recipe

# Conditions that stand as a word before "ruptures", in the order in which English has them.
_ADJECTIVES = (
    r"completeness = '(complete|incomplete)'",
    r"coalesce\(completeness_first_pass, completeness, ''\) != 'in(complete)'",
    r"setting IN \('active-(crust)', 'stable-continent'\)",
    r"setting = '([a-z-]+)'",
    r"style (?:= |LIKE )'([a-z-]+)%?'",
)
_WORDS = {"crust": "crustal"}
# The bundled recipes keep out values that are of another kind, which narrows no class of rupture.
_UNSAID = (
    "coalesce(component, '') NOT IN ('lateral', 'net')",
    "surface_length_km_source IS NOT 'wyss1979-1'",
)
_COMPARISONS = {">": "over", ">=": "at least", "<": "under", "<=": "at most", "=": "of"}
_TOKENS = re.compile(r"'[^']*'|\"[^\"]*\"|[()]|\b(?:and|or|between|case)\b|--|/\*", re.IGNORECASE)


def fit_title(fit: Fit) -> str:
    """What a scaling relation predicts, from what, and for which ruptures.

    A condition that has no plain wording is quoted as it was typed.

    Args:
        fit: any fit, saved or not, or one of its groups.

    >>> from rupturedb.catalog import create_catalog
    >>> from rupturedb.regressions import load_fit
    >>> fit_title(load_fit(create_catalog(), "md-m-all"))
    'Maximum displacement from magnitude: all reverse ruptures'
    """
    return f"{relation_title(fit.recipe)}: {fit_subject(fit)}"


def fit_subject(fit: Fit) -> str:
    """The ruptures of a fit, as `all reverse ruptures`."""
    if fit.is_part:
        group = fit.name.partition(":")[2]
        return f"{_ruptures(fit.recipe.where).removeprefix('all ')}, {group}"
    return _subject(fit.recipe)


def recipe_title(kind: str, recipe: Mapping[str, object]) -> str:
    """The title of a saved fit of any kind, without fitting it.

    Args:
        kind: `scaling`, `surface-rupture` or a kind of distribution.
        recipe: its options, as they are saved.

    >>> recipe_title("scaling", {"relation": "m-a", "where": "area_km2 > 500"})
    'Magnitude from rupture area: ruptures with area over 500 km²'
    """
    if kind == "scaling":
        scaling = Recipe.from_dict(recipe)
        return f"{relation_title(scaling)}: {_subject(scaling)}"
    known = DISTRIBUTIONS.get(kind)
    what = known.title if known else "Probability of surface rupture from magnitude"
    return f"{what}: {_ruptures(str(recipe.get('where') or ''))}"


def relation_title(recipe: Recipe) -> str:
    """As `Maximum displacement from magnitude`."""
    labels = {key: variable.label.lower() for key, variable in VARIABLES.items()}
    labels["l"] = "surface length" if recipe.length == "surface" else "rupture length"
    predictor, response = (labels[key] for key in recipe.variables)
    return f"{response.capitalize()} from " + " and ".join(
        [predictor, *map(_label, recipe.term_columns)]
    )


def with_unit(text: str, unit: str) -> str:
    """Text that ends in a number, and its unit."""
    return f"{text}{unit}" if unit in ("", "°") else f"{text} {unit}"


def _subject(recipe: Recipe) -> str:
    words = [_ruptures(recipe.where)]
    if recipe.by:
        words.append(f"by {_label(recipe.by)}")
    if recipe.is_mixture:
        words.append("as a mixture")
    return ", ".join(words)


def _label(column: str) -> str:
    return NAMES_AND_UNITS[column][0] if column in NAMES_AND_UNITS else column.replace("_", " ")


def _ruptures(where: str | None) -> str:
    adjectives: dict[int, str] = {}
    places, limits, others = [], [], []
    for condition in _conditions(where or ""):
        # However it was spaced.
        text = re.sub(r"\s*(!=|<=|>=|<>|[=<>])=?\s*", r" \1 ", condition)
        matches = (re.fullmatch(pattern, text, re.IGNORECASE) for pattern in _ADJECTIVES)
        place, found = next(((n, match) for n, match in enumerate(matches) if match), (0, None))
        limit = re.fullmatch(r"(\w+) (>=|<=|[<>=]) (-?[\d.]+)", text)
        if found and place not in adjectives:
            adjectives[place] = _WORDS.get(found[1], found[1])
        elif limit and limit[1] in NAMES_AND_UNITS:
            label, unit = NAMES_AND_UNITS[limit[1]]
            limits.append(with_unit(f"{label} {_COMPARISONS[limit[2]]} {limit[3]}", unit))
        elif region := re.fullmatch(r"region = '([^']+)'", text):
            places.append(f"in {region[1]}")
        elif condition not in _UNSAID:
            others.append(condition)
    words = [*(adjectives[place] for place in sorted(adjectives)), "ruptures", *places]
    if limits:
        words.append(f"with {' and '.join(limits)}")
    if others:
        words.append(f"where {' AND '.join(others)}")
    only_style = set(adjectives) <= {len(_ADJECTIVES) - 1} and not (places or limits or others)
    return " ".join(["all", *words] if only_style else words)


def _conditions(where: str) -> Iterator[str]:
    """The parts of a query that must all hold. One that is not a plain list of them stays whole."""
    depth, start, in_between = 0, 0, False
    parts: list[str] = []
    for token in _TOKENS.finditer(where):
        word = token[0].lower()
        depth += (word == "(") - (word == ")")
        if word in ("--", "/*") or (depth == 0 and word in ("or", "case")):
            start, parts = 0, []
            break
        if depth == 0 and word in ("and", "between"):
            if word == "and" and not in_between:
                parts.append(where[start : token.start()])
                start = token.end()
            in_between = word == "between"
    yield from filter(None, (" ".join(part.split()) for part in [*parts, where[start:]]))
