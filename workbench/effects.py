"""What a change does to the science, drawn compactly for a dialog or a page."""

from collections.abc import Collection, Sequence

from rupturedb.catalog.common.errors import count_of, first_few
from rupturedb.hazard import Effects
from rupturedb.regressions import MovedFit, MovedValue
from rupturedb.reports.figures.labels import design_cell
from rupturedb.workbench.shell.site import Site
from rupturedb.workbench.shell.widgets import box, notices, shown, table, text

_ROWS_OPEN, _MOST_ROWS = 6, 60
Row = Sequence[object]


def show_effects(effects: Effects, site: Site, *, made: bool = False) -> None:
    """Draw `effects` in the current container; `made` words them for a change that is saved."""
    # Nobody must take the example's numbers for those of their own site.
    noun = "design displacement" if site.study_path else "example design displacement"
    title = "Design displacements" + ("" if site.study_path else " of the example: no real site")
    with box("effects"):
        text(_headline(effects, noun, made), classes="effects-headline")
        notices(effects.warnings)
        notices(f"{fit.name} cannot be fitted. {fit.failure}" for fit in _failed(effects.fits))
        with box("effects-parts"):
            if len(design := effects.moved_design):
                with box("effects-design"):
                    rows = [
                        (site, f"{years:,.0f}", *map(design_cell, (old, new)), _percent(change))
                        for site, years, old, new, change in design[:_MOST_ROWS].to_numpy()
                    ]
                    headings = ("Site", "Return period (yr)", "Before (m)", "After (m)", "Change")
                    _part(title, headings, rows, len(design), (1, 2, 3, 4))
            if effects.fits:
                with box("effects-fits"):
                    show_moved_fits(effects.fits)
            if values := effects.values:
                with box("effects-values"):
                    headings = ("Earthquake", "Quantity", "Before", "After", "In")
                    lines = list(map(_value_row, values[:_MOST_ROWS]))
                    _part("Fitted values", headings, lines, len(values), ())


def show_moved_fits(fits: Sequence[MovedFit], title: str = "Saved fits") -> None:
    """A row for each fit, with each number that moves as `before → after`."""
    headings = ("Fit", "n", "Coefficients", "σ", "Median, up to")
    _part(title, headings, list(map(_fit_row, fits[:_MOST_ROWS])), len(fits), (1, 3, 4))


def _headline(effects: Effects, design_noun: str, made: bool) -> str:
    counts = {
        "fitted value": len(effects.values),
        "saved fit": len({fit.name.split(":")[0] for fit in effects.fits}),
        design_noun: len(effects.moved_design),
    }
    if effects.design is None:
        del counts[design_noun]
    if effects.fits and not effects.values:
        # A new recipe, or one of measurements, moves without any value being listed.
        del counts["fitted value"]
    moved = [count_of(count, noun) for noun, count in counts.items() if count]
    still = [noun for noun, count in counts.items() if not count]
    verb = "moved" if made else "would move"
    sentences = [f"{_listed(moved, 'and')} {verb}."] if moved else []
    return " ".join([*sentences, *([f"No {_listed(still, 'or')} {verb}."] if still else [])])


def _listed(items: Sequence[str], last: str) -> str:
    return f" {last} ".join(filter(None, (", ".join(items[:-1]), items[-1])))


def _failed(fits: Sequence[MovedFit]) -> list[MovedFit]:
    return [fit for fit in fits if fit.failure and ":" not in fit.name]


def _part(
    title: str, headings: Sequence[str], rows: Sequence[Row], total: int, numbers: Collection[int]
) -> None:
    """The first rows, and more of them folded away."""
    if title:
        text(title, "h3")
    first = rows if total <= _ROWS_OPEN + 2 else rows[:_ROWS_OPEN]
    table(headings, first, numbers)
    if rest := rows[len(first) :]:
        more = total - len(first)
        with box("", "details"):
            text(
                f"{more:,} more" if more == len(rest) else f"{len(rest)} of {more:,} more",
                "summary",
            )
            table(headings, rest, numbers)


def _percent(change: float) -> str:
    if change != change:
        return ""
    return f"{change:+.1f} %".replace("-", "−") if abs(change) >= 0.05 else "under 0.1 %"


def _move(before: float | None, after: float | None) -> str:
    old, new = (
        (f"{value:,}" if isinstance(value, int) else shown(value)).replace("-", "−") or "none"
        for value in (before, after)
    )
    return old if old == new else f"{old}\N{NO-BREAK SPACE}→\N{NO-BREAK SPACE}{new}"


def _fit_row(fit: MovedFit) -> Row:
    numbers = {name: (before, after) for name, before, after in fit.numbers()}
    sigma = _move(*numbers.pop("sigma")) if "sigma" in numbers else ""
    moved = [name for name, (before, after) in numbers.items() if before != after]
    moves = [f"{name}\N{NO-BREAK SPACE}{_move(*numbers[name])}" for name in moved]
    count = _move(*(side.n if side else None for side in (fit.before, fit.after)))
    if not fit.after:
        moves = ["cannot be fitted" if fit.failure else "gone"]
    return fit.name, count, first_few(moves, 4), sigma, fit.median_change


def _value_row(value: MovedValue) -> Row:
    def side(number: float | str | None, source: str | None) -> str:
        words = f"{number:.10g}" if isinstance(number, float) else number or "none"
        if source is None:
            return "not fitted"
        return words if value.source_before == value.source_after else f"{words} ({source})"

    fits = value.fits[0] if len(value.fits) == 1 else count_of(len(value.fits), "fit")
    before, after = side(value.before, value.source_before), side(value.after, value.source_after)
    return value.event, value.quantity, before, after, fits
