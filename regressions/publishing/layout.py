"""A table of fits as a reader sees it: rounded cells and notes, the same in every format."""

import math
from dataclasses import dataclass

import pandas as pd

from rupturedb.regressions.publishing.table import ALL, Cell, FitTable
from rupturedb.regressions.relations.relation import VARIABLES, scaled_symbol
from rupturedb.regressions.scaling.description import quantity_name

_UNKNOWN = "\N{EN DASH}"
_LONGEST_LIST = 45
_HEADINGS = {
    "intercept": "a",
    "slope": "b",
    "upper_slope": "b above hinge",
    "sigma_intrinsic": "σ intrinsic",
    "sigma_incomplete": "σ incomplete",
    "share_complete": "share complete",
}


@dataclass(frozen=True)
class Grid:
    """Rows of text. The first `labels` columns are words, and the others numbers."""

    title: str
    headings: list[str]
    # A rule is drawn between blocks.
    blocks: list[list[list[str]]]
    labels: int

    @property
    def rows(self) -> list[list[str]]:
        """The headings, and the rows of every block."""
        return [self.headings, *(row for block in self.blocks for row in block)]

    @property
    def column_letters(self) -> list[int]:
        """The length of the longest text in each column."""
        return [max(map(len, column)) for column in zip(*self.rows, strict=True)]


@dataclass(frozen=True)
class Notes:
    """Short paragraphs under a title."""

    title: str
    lines: list[str]


Part = Grid | Notes


def one_line(text: str) -> str:
    """A user's text without line breaks, or the control characters that no document holds."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def table_parts(table: FitTable, *, cautions: bool = True) -> list[Part]:
    """The fits, their tests, what they describe, the notes and the bibliography."""
    parts: list[Part] = [_fits(table)]
    if len(table.tests):
        parts.append(_tests(table))
    cited = [
        f"[{key}] {citation(text, doi)}"
        for key, text, doi in table.sources.itertuples(index=False, name=None)
    ]
    notes = [
        Notes("What each fit describes", _descriptions(table)),
        Notes("Notes", table_notes(table)),
        Notes("Cautions", list(table.warnings) if cautions else []),
        Notes("Sources", cited),
    ]
    return parts + [each for each in notes if each.lines]


def plain_text(table: FitTable) -> str:
    """For the terminal, which prints the cautions as warnings."""
    paragraphs = []
    for part in table_parts(table, cautions=False):
        if isinstance(part, Grid):
            pads = [str.ljust if i < part.labels else str.rjust for i in range(len(part.headings))]
            columns = list(zip(pads, part.column_letters, strict=True))
            lines = [
                "  ".join(
                    pad(one_line(text), n) for text, (pad, n) in zip(row, columns, strict=True)
                )
                for row in part.rows
            ]
        else:
            lines = [f"{part.title}:", *(f"  {one_line(line)}" for line in part.lines)]
        paragraphs.append("\n".join(line.rstrip() for line in lines))
    return "\n\n".join(paragraphs)


def citation(text: object, doi: object) -> str:
    """A source's reference, with its DOI."""
    words = text if isinstance(text, str) else "No citation is recorded."
    return f"{words.rstrip('.')}, doi:{doi}" if isinstance(doi, str) and doi not in words else words


def _relation_name(kind: str) -> str:
    return " on ".join(scaled_symbol(VARIABLES[key]) for key in kind.split("-"))


def _with_error(value: float, error: float) -> str:
    """To the second digit of the standard error."""
    if math.isnan(value):
        return _UNKNOWN
    if math.isnan(error):
        return f"{value:.4g} (fixed)"
    places = 1 - math.floor(math.log10(error)) if error > 1e-12 else 3
    if places > 5:
        return f"{value:.3g} ({error:.2g})"
    return f"{value:.{max(places, 0)}f} ({error:.{max(places, 0)}f})"


def _size(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _fits(table: FitTable) -> Grid:
    rows = table.rows
    names = [name for name in rows.columns if f"{name}_se" in rows]
    labels = {"relation": "Relation", "method": "Method"}
    if table.by:
        labels["group"] = table.by.replace("_", " ").capitalize()
    blocks: dict[tuple[str, str], list[list[str]]] = {}
    for cell, row in zip(table.cells, rows.to_dict("records"), strict=True):
        block = blocks.setdefault((row["relation"], row["method"] if table.by else ""), [])
        words = [row[name] for name in labels]
        words[0] = "" if block else _relation_name(row["relation"])
        if block and table.by:
            words[1] = ""
        if cell.fit:
            unit = "" if row["x_unit"] == "Mw" else f" {row['x_unit']}"
            numbers = [
                *(_with_error(row[name], row[f"{name}_se"]) for name in names),
                f"{row['sigma']:.3f}",
                f"{row['r2']:.2f}",
                f"{_size(row['x_min'])}\N{EN DASH}{_size(row['x_max'])}{unit}",
            ]
        else:
            numbers = ["too few data" if cell.too_few else "not fitted", *[""] * (len(names) + 2)]
        block.append([*words, str(cell.n), *numbers])
    coefficients = [f"{_HEADINGS.get(name, name)} (SE)" for name in names]
    headings = [*labels.values(), "n", *coefficients, "σ", "R²", "Range of x"]
    return Grid("Scaling relations", headings, list(blocks.values()), len(labels))


def _tests(table: FitTable) -> Grid:
    rows = []
    for test in table.tests.to_dict("records"):
        f, p = test["f"], test["p"]
        chance = "< 0.001" if p < 0.001 else f"{p:.3f}"
        freedom = f"{test['df_numerator']}, {test['df_denominator']}"
        numbers = ["no scatter", freedom, ""] if pd.isna(f) else [f"{f:.2f}", freedom, chance]
        rows.append([_relation_name(test["relation"]), test["method"], test["test"], *numbers])
        if table.by:
            of = test["of"] if len(test["of"]) <= _LONGEST_LIST else "the fitted groups"
            rows[-1][2] += f" ({of})"
    return Grid("Tests", ["Relation", "Method", "Hypothesis", "F", "df", "p"], [rows], 3)


def _name(cell: Cell, table: FitTable) -> str:
    relation = _relation_name(cell.recipe.relation)
    return f"{relation}, {cell.group or ALL}" if table.by else relation


def _descriptions(table: FitTable) -> list[str]:
    """One line for a relation and group, unless its methods took different records."""
    found: dict[str, dict[str, list[str]]] = {}
    for cell, row in zip(table.cells, table.rows.to_dict("records"), strict=True):
        if cell.fit:
            text = f"{row['description']} [{row['sources']}]"
            found.setdefault(_name(cell, table), {}).setdefault(text, []).append(row["method"])
    lines = []
    for name, texts in found.items():
        for text, methods in texts.items():
            by = f", by {', '.join(methods)}" if len(texts) > 1 else ""
            lines.append(f"{name}{by}: {text}.")
    return lines


def table_notes(table: FitTable) -> list[str]:
    """How to read the table, and how to make it again."""
    recipes = [cell.recipe for cell in table.cells]
    symbols = dict.fromkeys(
        f"{VARIABLES[key].symbol}, {quantity_name(key, recipe)} ({VARIABLES[key].unit})"
        for recipe in recipes
        for key in reversed(recipe.variables)
    )
    first = next(cell.fit for cell in table.cells if cell.fit)
    form = {
        "linear": "y = a + b x",
        "bilinear": "y = a + b x up to the hinge, which is on the scale of x",
    }.get(first.recipe.form, f"of the form {first.recipe.form}")
    notes = [
        f"A relation y on x is {form}. Logarithms are base 10. {'; '.join(symbols)}.",
        "n counts records, SE is the standard error, and σ is the scatter of y about the line.",
    ]
    bases: dict[str, dict[str, None]] = {}
    for cell in table.cells:
        if cell.fit:
            method = f"{cell.recipe.method}: {cell.recipe.estimator.title}"
            bases.setdefault(method, {})[cell.fit.interval_basis] = None
    notes += [f"{method}. Standard errors: {'; '.join(how)}." for method, how in bases.items()]
    if any(recipe.estimator.uses_bounds for recipe in recipes):
        notes.append("By likelihood, σ is the total scatter, with the records' own errors.")
    if any(recipe.is_mixture for recipe in recipes):
        notes.append(
            "By mixture, a, b and σ are those of complete ruptures. The line of incomplete ones "
            "lies lower by the drop."
        )
    if table.by:
        notes.append(
            f"The row {ALL} is fitted to every record, with those of small groups and those with "
            f"no {table.by}. A test compares the groups that were fitted; a small p says that "
            "they differ."
        )
    notes += [
        f"{_name(cell, table)}, by {cell.recipe.method}, was {cell.note}"
        for cell in table.cells
        if cell.note and not cell.too_few
    ]
    options: dict[str, list[str]] = {}
    for recipe in recipes:
        words = str(recipe).partition(" ")[2].replace(f"--method {recipe.method}", "", 1)
        options.setdefault(words.strip(), []).append(f"{recipe.relation} by {recipe.method}")
    for words, names in options.items():
        of = f" of {', '.join(dict.fromkeys(names))}" if len(options) > 1 else ""
        notes += [f"Options{of}: {words}"] if words else []
    return notes
