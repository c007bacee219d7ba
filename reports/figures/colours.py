"""How each publication and style of faulting is drawn and named, the same in every figure."""

import re
from typing import Any, NamedTuple

from rupturedb.catalog.common.errors import unknown_name


class _Look(NamedTuple):
    authors: str
    colour: str
    # For print in grey, and for readers who cannot tell the colours apart.
    dashes: str


# Blue is kept for the catalog's own fits.
_PUBLICATIONS = {
    "moss2022": _Look("Moss et al. (2022)", "#d55e00", "--"),
    "wells1994": _Look("Wells and Coppersmith (1994)", "#009e73", "-."),
    "moss2011": _Look("Moss and Ross (2011)", "#7b52ab", ":"),
    "hecker2013": _Look("Hecker et al. (2013)", "#999933", "-"),
    "ellsworth2003": _Look("Ellsworth (2003)", "#cc79a7", "--"),
    "wyss1979": _Look("Wyss (1979)", "#e69f00", ":"),
    "hanks2008": _Look("Hanks and Bakun (2008)", "#8c510a", "-"),
    "leonard2014": _Look("Leonard (2014)", "#56b4e9", "-"),
    "shaw2013": _Look("Shaw (2013)", "#882255", "--"),
    "thingbaijam2017": _Look("Thingbaijam et al. (2017)", "#332288", "--"),
    "petersen2011": _Look("Petersen et al. (2011)", "#aa4499", ":"),
    "biasi2013": _Look("Biasi et al. (2013)", "#117733", "--"),
}
# A style's label, colour and marker; the first is drawn lowest.
# The colours are those of the World Stress Map.
STYLE_LOOKS = {
    "unknown": ("Style unknown", "#737373", "o"),
    "strike-slip": ("Strike-slip", "#4daf4a", "s"),
    "reverse": ("Reverse", "#2166ac", "^"),
    "normal": ("Normal", "#d6202c", "v"),
}
# The axes of a figure say what a relation is between.
_KIND = re.compile(r"^(?:(?:ad|md|m|a|l|w)(?:-|$))+")


def _look(name: str) -> _Look:
    publication = name.split("-")[0]
    if publication not in _PUBLICATIONS:
        raise unknown_name("publication", publication, _PUBLICATIONS)
    return _PUBLICATIONS[publication]


def published_colour(name: str) -> str:
    """The colour of a published relation, which is that of its publication.

    Args:
        name: a key of `published_relations`, or a publication such as `moss2022`.

    >>> published_colour("moss2022-md-complete")
    '#d55e00'
    """
    return _look(name).colour


def published_label(name: str) -> str:
    """A published relation's name for a legend.

    Args:
        name: a key of `published_relations`, or a publication such as `moss2022`.

    >>> published_label("moss2022-md-complete")
    'Moss et al. (2022), complete'
    """
    words = _KIND.sub("", name.partition("-")[2]).replace("-", " ")
    words = re.sub(r"(strike|dip) slip", r"\1-slip", words)
    return _look(name).authors + (f", {words}" if words else "")


def published_style(name: str) -> dict[str, Any]:
    """The colour, dashes and label of a published relation's line, as matplotlib takes them."""
    look = _look(name)
    return {"color": look.colour, "linestyle": look.dashes, "label": published_label(name)}
