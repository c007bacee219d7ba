"""The change report's part on saved distributions and surface-rupture curves."""

import json

import pandas as pd

from rupturedb.catalog.common.errors import count_of
from rupturedb.regressions.saved.effects import MovedFit
from rupturedb.regressions.saved.shifts import moved_fits
from rupturedb.regressions.saved.staleness import FitState
from rupturedb.reports.blocks import Block, Paragraph, Section, Table
from rupturedb.reports.chapters.distributions import VIEWS
from rupturedb.reports.chapters.state import State

_IDENTITY = ("n", "fingerprint", "recipe")
_COLUMNS = {
    "quantity": "Coefficient",
    "before": "Before",
    "after": "After",
    "change_percent": "Change (%)",
}
_FORMATS = {"before": "#.4g", "after": "#.4g", "change_percent": "+.1f"}


def distribution_changes(before: State, after: State) -> Section | None:
    """Each coefficient that moved, before and after. None if no such fit differs."""
    old, new = (
        [each for each in state.saved.values() if each.kind != "scaling"]
        for state in (before, after)
    )
    both = _listing(before, old).merge(
        _listing(after, new), how="outer", on=["name", "kind"], suffixes=("_before", "_after")
    )
    same = [both[f"{key}_before"] == both[f"{key}_after"] for key in _IDENTITY[1:]]
    moved = both[~(same[0] & same[1])]
    if moved.empty:
        return None
    titles, fits = before.titles | after.titles, moved_fits(old, new)
    blocks: list[Block] = []
    coefficients = {fit.name: _coefficients(fit) for fit in fits}
    for fit in fits:
        caption = f"{titles[fit.name]} ({fit.name}). {_sizes(fit)} {_equation(fit.kind)}"
        frame = coefficients[fit.name]
        blocks.append(Table(f"{fit.name}-moved", caption, frame, _COLUMNS, _FORMATS))
    for name in moved["name"][~moved["name"].isin(coefficients)]:
        text = "has other data or another recipe, and the same coefficients"
        blocks.append(Paragraph(f"{titles[name]} ({name}) {text}."))
    blocks.append(Table("moved-other-fits", "Recipes and fingerprints", moved, file_only=True))
    named = "; ".join(f"{titles[name]} ({name})" for name in moved["name"])
    return Section(
        "other_fits",
        "Distributions and surface rupture",
        blocks,
        [
            Paragraph(
                f"{count_of(len(moved), 'other saved fit')} moved, of slip or surface rupture."
            )
        ],
        numbers={"moved": moved, "coefficients": coefficients},
        attention=[f"These saved fits differ too: {named}."],
    )


def _listing(state: State, fits: list[FitState]) -> pd.DataFrame:
    counts = {fit.name: json.loads(fit.last.result)["n"] for fit in fits if fit.last}
    rows = state.listing()
    rows = rows[rows["name"].isin(counts)]
    return rows.assign(n=rows["name"].map(counts).astype("Int64"))[["name", "kind", *_IDENTITY]]


def _equation(kind: str) -> str:
    return VIEWS[kind].equation if kind in VIEWS else "P = 1 / (1 + exp(−(intercept + slope M)))."


def _sizes(fit: MovedFit) -> str:
    if fit.before and fit.after:
        return f"Fitted to {fit.before.n:,} values before, and {fit.after.n:,} after."
    if fit.after:
        return f"It is new, and fitted to {fit.after.n:,} values."
    return "It is dropped, or can no longer be fitted."


def _coefficients(fit: MovedFit) -> pd.DataFrame:
    rows = [(name.replace("_", " "), old, new) for name, old, new in fit.numbers() if old != new]
    frame = pd.DataFrame(rows, columns=["quantity", "before", "after"])
    frame = frame.astype({"before": float, "after": float})
    size = frame["before"].abs().where(frame["before"] != 0)
    return frame.assign(change_percent=100 * (frame["after"] - frame["before"]) / size)
