"""What a fit describes, in words: its quantities, and the kinds of its earthquakes."""

from collections import Counter

import pandas as pd

from rupturedb.catalog.common.errors import count_of
from rupturedb.regressions.relations.relation import VARIABLES, Relation
from rupturedb.regressions.scaling.recipe import Recipe

# A column of the points: a record that states no style has that of its earthquake.
EVENT_STYLE = "event_style"
_REALMS = {
    "active-crust": "crustal",
    "stable-continent": "crustal",
    "subduction-interface": "subduction",
}
_UNKNOWN = "unknown"


def _classes(points: pd.DataFrame, column: str) -> list[str]:
    """The class of each point. A result that was saved with format 1 lacks some columns."""
    if column == "style" and EVENT_STYLE in points:
        column = EVENT_STYLE
    if column not in points:
        return [_UNKNOWN] * len(points)
    return [value if isinstance(value, str) else _UNKNOWN for value in points[column].tolist()]


def _tally(classes: list[str], unknown: str = _UNKNOWN) -> str:
    counts = sorted(Counter(classes).items(), key=lambda n: (n[0] == _UNKNOWN, -n[1], n[0]))
    return ", ".join(f"{n:,} {unknown if name == _UNKNOWN else name}" for name, n in counts)


def composition(points: pd.DataFrame) -> dict[str, str]:
    """How many of the earthquakes have each style and each tectonic setting, where any is known."""
    events = points.drop_duplicates("event")
    classes = {f"{column}s": _classes(events, column) for column in ("style", "setting")}
    return {label: _tally(each) for label, each in classes.items() if set(each) != {_UNKNOWN}}


def describe(points: pd.DataFrame, recipe: Recipe, relation: Relation) -> str:
    """As `vertical maximum displacement, 60 reverse earthquakes`; a mix is counted."""
    quantities = [
        _quantity(key, points, recipe, relation) for key in reversed(recipe.variables) if key != "m"
    ]
    events = points.drop_duplicates("event")
    styles = _classes(events, "style")
    if len(set(styles)) > 1:
        styles = [style.removesuffix("-oblique") for style in styles]
    realms = [_REALMS.get(setting, setting) for setting in _classes(events, "setting")]
    noun, notes = "earthquake", []
    if len(set(styles)) > 1:
        notes.append(_tally(styles, "of unknown style"))
    elif styles[0] != _UNKNOWN:
        noun = f"{styles[0]} {noun}"
    if not set(realms) <= {"crustal", _UNKNOWN} or set(realms) == {"crustal"}:
        mixed = len(set(realms)) > 1
        notes.append(_tally(realms, "of unknown setting") if mixed else realms[0])
    counted = count_of(len(events), noun)
    if len(points) > len(events):
        counted = f"{len(points):,} records of {counted}"
    return f"{' and '.join(quantities)}, {counted}" + (f" ({'; '.join(notes)})" if notes else "")


def quantity_name(key: str, recipe: Recipe) -> str:
    """A variable in words. A length says whether it is that at the surface."""
    label = VARIABLES[key].label.lower()
    if key == "l":
        return f"surface {label}" if recipe.length == "surface" else f"{label} at depth"
    return label


def _quantity(key: str, points: pd.DataFrame, recipe: Recipe, relation: Relation) -> str:
    label = quantity_name(key, recipe)
    if key not in ("ad", "md"):
        return label
    if key == "ad" and recipe.envelope:
        label = f"enveloped {label}"
    components = _classes(points, "component")
    stated = set(components) - {"unspecified", _UNKNOWN}
    if len(stated) > 1:
        return f"{label} of mixed components ({_tally(components)})"
    if not stated:
        return f"{label} of unspecified component"
    return f"{relation.component} {label}"
