"""What a report is made of. Chapters hold plain text and numbers; only the template makes HTML."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Heading:
    """A subheading, listed in the table of contents."""

    text: str


@dataclass(frozen=True)
class Fold:
    """Closes the blocks that follow it, up to the next heading or fold, behind one line."""

    text: str
    # What commands call the thing that `text` names.
    key: str = ""
    # Open on paper, where nothing can be clicked.
    printed: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Notice:
    """A warning, shown where it applies."""

    text: str


@dataclass(frozen=True)
class Code:
    """Text shown as typed, such as a study file."""

    text: str


@dataclass(frozen=True)
class Facts:
    """Labelled values, as a two-column list."""

    items: Mapping[str, str]


@dataclass(frozen=True)
class References:
    """Citations, each with the keys that stand for it."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Signatures:
    """A line for each role, to be filled in on paper."""

    roles: Sequence[str]


@dataclass(frozen=True)
class Table:
    """A frame, shown to sensible figures and saved whole as data/NAME.csv.

    `columns` maps those to show to their headings, units included; by default all are shown.
    A cell of the column `event` shows that earthquake's name, and links to it.
    """

    name: str
    caption: str
    frame: pd.DataFrame
    columns: Mapping[str, str] | None = None
    # Format specifications by column, as ".3f"; other numbers get three significant figures.
    formats: Mapping[str, str] = field(default_factory=dict)
    # Long tables for look-up start closed.
    folded: bool = False
    # With a filter box, and with every row in the page however many there are.
    searchable: bool = False
    # By column, the plain title of each key. The page has both, and the file only the key.
    titles: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    # Columns whose lines are not to be wrapped, such as equations; and columns of sentences, in
    # which an earthquake's key gets its name.
    unbroken: Sequence[str] = ()
    sentences: Sequence[str] = ()
    # The page has only a link to the file.
    file_only: bool = False


@dataclass(frozen=True)
class Plot:
    """A figure, shown in the page and saved as figures/NAME.svg and figures/NAME.pdf."""

    name: str
    caption: str
    figure: Figure
    # Over the figure in the page, with the key of what it shows.
    title: str = ""
    key: str = ""


Block = Heading | Fold | Paragraph | Notice | Code | Facts | References | Signatures | Table | Plot


@dataclass(frozen=True)
class Section:
    """One chapter, and what it contributes to the first screen."""

    key: str
    title: str
    blocks: Sequence[Block]
    # Answers, for the first screen: a sentence, a small table or a figure.
    findings: Sequence[Paragraph | Table | Plot] = ()
    # What a reviewer must not miss, a sentence each.
    attention: Sequence[str] = ()
    # Saved under `key` in results.json.
    numbers: Mapping[str, Any] = field(default_factory=dict)
    # The published relations and models that it shows, for the bibliography.
    citations: Sequence[str] = ()

    def parts(self) -> list[tuple[Heading | Fold | None, list[Block]]]:
        """Each heading and fold with the blocks under it, after those that have none."""
        parts: list[tuple[Heading | Fold | None, list[Block]]] = [(None, [])]
        for block in self.blocks:
            if isinstance(block, Heading | Fold):
                parts.append((block, []))
            else:
                parts[-1][1].append(block)
        return parts


def folded(blocks: Sequence[Block], *, printed: bool = False) -> list[Block]:
    """The same blocks, with a fold for each heading."""
    return [Fold(b.text, printed=printed) if isinstance(b, Heading) else b for b in blocks]


def significant(value: float, figures: int = 3) -> str:
    """`value` to `figures` significant figures; scientific only when very large or small."""
    if not math.isfinite(value):
        return ""
    if value == 0:
        return "0"
    rounded = float(f"{value:.{figures - 1}e}")
    power = math.floor(math.log10(abs(rounded)))
    if not -4 < power < 7:
        return f"{rounded:.{figures - 1}e}".replace("e+", "e").replace("e-0", "e-")
    return f"{value:,.{max(figures - 1 - power, 0)}f}"
