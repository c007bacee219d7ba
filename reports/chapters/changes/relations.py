"""The change report's part on relations: how far each moved, and which earthquakes moved it."""

import re
import zlib
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rupturedb.catalog.common.errors import InputError, count_of
from rupturedb.regressions.relations.relation import RELATION_KINDS
from rupturedb.regressions.saved.shifts import median_change, median_shift
from rupturedb.regressions.scaling.coefficients import estimate_relation
from rupturedb.regressions.scaling.columns import GROUP, TERM, WEIGHT
from rupturedb.regressions.scaling.fit import Fit
from rupturedb.reports.blocks import Block, Facts, Fold, Notice, Paragraph, Plot, Section, Table
from rupturedb.reports.chapters.relations import is_further
from rupturedb.reports.figures.relations import change_figure, scale_unit
from rupturedb.reports.figures.titles import fit_title

_VALUES = ["event", "x", "y", "x_sigma", "y_sigma", "x_low", "x_high", "y_low", "y_high"]
# Each earthquake that is weighed costs one fit, so a large change weighs only the likeliest.
_RECORDS_TO_REFIT = 20_000
_LEAST_WEIGHED, _MOST_WEIGHED = 3, 50


def has_moved(before: Fit, after: Fit) -> bool:
    """Whether the two fits saw other values or followed other recipes."""
    return (before.recipe, before.fingerprint) != (after.recipe, after.fingerprint)


def are_comparable(before: Fit, after: Fit) -> bool:
    """A name can be saved again as quite another relation."""
    return before.relation.kind == after.relation.kind


def coefficient_shifts(before: Fit, after: Fit) -> pd.DataFrame:
    """Each coefficient and sigma before and after, and its shift in the earlier standard error."""
    errors = {name: error for name, error in before.standard_errors.items() if error > 0}
    errors["sigma"] = before.sigma / np.sqrt(2 * (before.n - len(before.free)))
    table = pd.DataFrame(
        {
            "before": pd.Series(before.coefficients | {"sigma": before.sigma}),
            "after": pd.Series(after.coefficients | {"sigma": after.sigma}),
            "standard_error": pd.Series(errors),
        }
    )
    table["shift_se"] = (table["after"] - table["before"]) / table["standard_error"]
    order = dict.fromkeys([*after.coefficients, *before.coefficients, "sigma"])
    return table.loc[list(order)].rename_axis("quantity").reset_index()


def responsible_events(before: Fit, after: Fit) -> pd.DataFrame:
    """The earthquakes whose points differ, the one that moved the median most first.

    An earthquake's effect is the later fit less that fit with the earthquake as it was before.
    It is NaN for those that were not weighed.
    """
    values = [
        name
        for name in after.points.columns.intersection(before.points.columns)
        if name in (*_VALUES, GROUP, WEIGHT, *(TERM + c for c in after.recipe.term_columns))
    ]
    merged = before.points[values].merge(after.points[values], how="outer", indicator="side")
    differing = merged[merged["side"] != "both"]
    scaled_y = after.relation.response.scaled(differing["y"])
    misfit = np.abs(scaled_y - before.relation.scaled_median(differing["x"]))
    events = (
        differing.assign(misfit=misfit).sort_values("misfit", ascending=False)["event"].unique()
    )
    weighed = np.clip(_RECORDS_TO_REFIT // after.n, _LEAST_WEIGHED, _MOST_WEIGHED)
    was_in, is_in = set(before.points["event"]), set(after.points["event"])
    rows = [
        {
            "event": event,
            "action": "entered" if event not in was_in else "changed" if event in is_in else "left",
            **(_effect(before, after, event) if position < weighed else {}),
        }
        for position, event in enumerate(events)
    ]
    table = pd.DataFrame(rows, columns=["event", "action", "median_shift", "sigma_shift"])
    table = table.astype({"median_shift": float, "sigma_shift": float})
    return table.sort_values("median_shift", key=np.abs, ascending=False, ignore_index=True)


def _effect(before: Fit, after: Fit, event: str) -> dict[str, float]:
    old, new = before.points, after.points
    reverted = pd.concat([new[new["event"] != event], old[old["event"] == event]])
    # Without the earthquake there may be too few to fit.
    with suppress(InputError):
        without = estimate_relation(reverted.sort_values(["event", "x", "y"]), after.recipe)
        assert without.sigma is not None
        return {
            "median_shift": median_shift(without, after.relation),
            "sigma_shift": after.sigma - without.sigma,
        }
    return {}


_NOTABLE_SHIFT_SE = 1.0
_GONE = "Dropped, replaced by another relation, or no longer fitted"
_OPEN_FIGURES = 2
_REVIEW_COLUMNS = {
    "number": "No.",
    "name": "Relation",
    "medians": "Median, before and after",
    "sigmas": "σ",
    "counts": "Records",
    "median_change": "Median moved by up to",
    "shift_se": "Largest shift (standard errors)",
    "event": "Most responsible",
}
_SHIFT_COLUMNS = {
    "quantity": "Quantity",
    "before": "Before",
    "after": "After",
    "standard_error": "Standard error before",
    "shift_se": "Shift (standard errors)",
}


@dataclass(frozen=True, eq=False)
class _Move:
    before: Fit
    after: Fit
    shifts: pd.DataFrame
    events: pd.DataFrame

    @property
    def shift_se(self) -> float:
        return float(self.shifts["shift_se"].abs().max())

    @property
    def named(self) -> str:
        return f"{_title(self.after)} ({self.after.name})"

    @property
    def stem(self) -> str:
        """A group's name is the user's text, and this becomes the name of files."""
        name = self.after.name
        if not self.after.is_part:
            return name
        return f"{re.sub(r'[^A-Za-z0-9.-]+', '-', name)[:100]}-{zlib.crc32(name.encode()):08x}"


def relation_changes(
    before: Mapping[str, Fit],
    after: Mapping[str, Fit],
    causes: Mapping[str, str],
    unchanged: Mapping[str, str] | None = None,
    *,
    used: Collection[str] = (),
    brief: bool = False,
) -> Section:
    """`causes` says, by earthquake, why its records differ. Each group is compared too.

    `unchanged` has the titles of fits that were left out for being the same. `used` are those
    of the study. A `brief` part draws only these, and the relations that moved most.
    """
    before, after = _with_groups(before), _with_groups(after)
    shared = [
        name for name in after if name in before and are_comparable(before[name], after[name])
    ]
    moves, same = {}, dict(unchanged or {})
    for name in sorted(shared, key=lambda name: RELATION_KINDS.index(after[name].relation.kind)):
        old, new = before[name], after[name]
        if not has_moved(old, new):
            same[name] = _title(new)
            continue
        events = responsible_events(old, new)
        events["cause"] = [causes.get(event, "selected differently") for event in events["event"]]
        moves[name] = _Move(old, new, coefficient_shifts(old, new), events)
    new_fits, gone = (
        [f for name, f in side.items() if name not in shared] for side in (after, before)
    )
    finding = _finding(list(moves.values()), len(same), len(new_fits), len(gone))
    blocks: list[Block] = _review_blocks(list(moves.values())) if moves else []
    if new_fits or gone:
        blocks.append(_come_and_gone(new_fits, gone))
    blocks = blocks or [Paragraph("No relation moved.")]
    # A line of a mixture is NAME:LINE, and is compared as NAME.
    wanted = {name if name in moves else name.partition(":")[0] for name in used}
    if studied := [f"R{number}" for number, name in enumerate(moves, 1) if name in wanted]:
        blocks.append(Paragraph(f"Of those that moved, the study uses {', '.join(studied)}."))
    ranked = sorted(moves.values(), key=lambda move: -move.shift_se)
    drawn = [move for move in ranked if move.after.name in wanted]
    # The fits by style are drawn only if they moved notably.
    drawn += [
        move
        for move in ranked
        if move not in drawn and (not is_further(move.after) or move.shift_se >= _NOTABLE_SHIFT_SE)
    ]
    blocks += map(_plot, drawn[:_OPEN_FIGURES])
    for number, move in enumerate(moves.values(), 1):
        blocks.append(Fold(f"R{number} in detail. {_title(move.after)}", move.after.name))
        blocks += [_plot(move)] if not brief and move in drawn[_OPEN_FIGURES:] else []
        blocks += _details(move)
    if same:
        facts = Facts(dict(sorted(same.items())))
        blocks += [Fold(f"Unchanged: {count_of(len(same), 'relation')}"), facts]
    attention = [
        f"{move.named}: a coefficient or σ moved by {move.shift_se:.1f} standard errors."
        for move in ranked
        if move.shift_se >= _NOTABLE_SHIFT_SE
    ]
    if gone:
        attention.append(f"{_GONE}: {'; '.join(f'{_title(fit)} ({fit.name})' for fit in gone)}.")
    numbers = {
        name: {"n_before": m.before.n, "n_after": m.after.n, "shifts": m.shifts, "events": m.events}
        for name, m in moves.items()
    }
    return Section("relations", "Relations", blocks, [finding], attention, numbers)


def _title(fit: Fit) -> str:
    return fit_title(fit) + (", all as one" if fit.groups else "")


def _finding(moves: list[_Move], n_same: int, n_new: int, n_gone: int) -> Paragraph:
    text = "No relation moved."
    if moves:
        most = max(moves, key=lambda move: move.shift_se)
        text = (
            f"{len(moves):,} of {count_of(len(moves) + n_same, 'relation')} moved. The largest "
            f"shift, {most.shift_se:.2f} standard errors, is in “{_title(most.after)}”."
        )
    counts = [
        f"{how}: {count_of(n, 'relation')}." for how, n in (("New", n_new), ("Gone", n_gone)) if n
    ]
    return Paragraph(" ".join([text, *counts]))


def _with_groups(fits: Mapping[str, Fit]) -> dict[str, Fit]:
    """Each fit, which is one line through any groups, and then each group as `NAME:GROUP`."""
    lines = {}
    for name, fit in fits.items():
        lines[name] = fit
        lines |= {f"{name}:{group}": each.at_reference() for group, each in fit.groups.items()}
    return lines


def _review_blocks(moves: list[_Move]) -> list[Block]:
    frame = pd.DataFrame(map(_overview_row, moves))
    shown = frame.assign(
        number=[f"R{number}" for number in range(1, len(moves) + 1)],
        medians=[f"{move.before.equation}\n{move.after.equation}" for move in moves],
        sigmas=[f"{move.before.sigma:.3f}\n{move.after.sigma:.3f}" for move in moves],
        counts=[f"{move.before.n:,}\n{move.after.n:,}" for move in moves],
    )
    caption = (
        "Relations that moved; in each row, before stands over after. A shift is that of a "
        "coefficient or of σ, in the earlier fit's standard errors: a size, not a test."
    )
    titles = {"name": {move.after.name: _title(move.after) for move in moves}}
    formats = {"shift_se": ".2f"}
    return [
        Table(
            "review-relations",
            caption,
            shown,
            _REVIEW_COLUMNS,
            formats,
            titles=titles,
            unbroken=["medians"],
        ),
        Table("moved-relations", "Relations that moved", frame, file_only=True),
        *(
            Notice(
                f"{move.named} had the recipe {move.before.recipe}, and has {move.after.recipe}."
            )
            for move in moves
            if move.before.recipe != move.after.recipe
        ),
    ]


def _overview_row(move: _Move) -> dict[str, Any]:
    before, after = move.before, move.after
    return {
        "name": after.name,
        "records": f"{before.n:,} → {after.n:,}",
        "median_change": median_change(before.relation, after.relation),
        "shift_se": move.shift_se,
        "event": "its recipe"
        if before.recipe != after.recipe
        else next(iter(move.events["event"]), None),
    }


def _come_and_gone(new: list[Fit], gone: list[Fit]) -> Table:
    rows = [
        (state, fit.name, fit.equation, fit.sigma, fit.n)
        for state, fits in (("New", new), ("Gone", gone))
        for fit in fits
    ]
    columns = {
        "state": "Is",
        "name": "Relation",
        "equation": "Median",
        "sigma": "σ",
        "n": "Records",
    }
    caption = f"Relations that only one of the two catalogs has. Gone is: {_GONE.lower()}."
    titles = {"name": {fit.name: _title(fit) for fit in (*gone, *new)}}
    frame = pd.DataFrame(rows, columns=list(columns))
    return Table("relations-new-and-gone", caption, frame, columns, {"sigma": ".3f"}, titles=titles)


def _plot(move: _Move) -> Plot:
    caption = f"Before and after: {move.after.description}. Beneath, the shift of the median."
    figure = change_figure(move.before, move.after)
    return Plot(f"{move.stem}-change", caption, figure, _title(move.after), move.after.name)


def _details(move: _Move) -> list[Block]:
    unit = scale_unit(move.after.relation.response)
    formats = dict.fromkeys(("before", "after", "standard_error"), "#.4g") | {"shift_se": "+.2f"}
    caption = f"Coefficients and sigma. R² goes from {move.before.r2:.3f} to {move.after.r2:.3f}."
    blocks: list[Block] = [
        Table(f"{move.stem}-shifts", caption, move.shifts, _SHIFT_COLUMNS, formats)
    ]
    if len(move.events):
        caption = (
            "The earthquakes responsible. An effect is this fit less the same fit with that one "
            "earthquake put back as it was, at most, within the data. Effects need not add up, "
            "and of very many earthquakes only those farthest from the line are weighed."
        )
        columns = {
            "event": "Earthquake",
            "action": "In the fit",
            "median_shift": f"Effect on the median ({unit})",
            "sigma_shift": f"Effect on σ ({unit})",
            "cause": "Why",
        }
        formats = {"median_shift": "+.4f", "sigma_shift": "+.4f"}
        blocks.append(Table(f"{move.stem}-responsible", caption, move.events, columns, formats))
    return blocks
