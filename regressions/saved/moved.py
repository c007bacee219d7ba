"""The values that saved fits see before a change and after it, earthquake by earthquake."""

from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import Connection

from rupturedb.catalog.store.database import Catalog, reading
from rupturedb.regressions.saved.effects import FitEffects, MovedValue
from rupturedb.regressions.saved.shifts import moved_fits
from rupturedb.regressions.saved.staleness import FitState, states_in
from rupturedb.regressions.scaling.inputs import Inputs, plain_values

_ACTIONS = ("replaced", "leaves", "enters")
# For each quantity of one point, its value and its source.
_Point = dict[str, tuple[Any, str | None]]
_NOTHING = (None, None)


def fit_effects(
    catalog: Catalog, connection: Connection, earlier: Sequence[FitState] | None, refitted: bool
) -> FitEffects:
    """The effects of the uncommitted writes of `connection`; `earlier` is read if it is None."""
    later = states_in(connection)
    stale = [state.name for state in later if not state.fresh]
    # A fit that is fresh may have been stale, as after an undo: that moves a relation, too.
    if earlier is None:
        with reading(catalog) as committed:
            earlier = states_in(committed, None if refitted else stale)
    values = moved_values(earlier, [state for state in later if refitted or not state.fresh])
    return FitEffects(values, tuple(stale), fits=moved_fits(earlier, later) if refitted else ())


def moved_values(earlier: Sequence[FitState], later: Sequence[FitState]) -> tuple[MovedValue, ...]:
    """The values that differ in the fits that both have."""
    later_by_name = {state.name: state for state in later}
    fits: dict[MovedValue, dict[str, None]] = {}
    for before in earlier:
        after = later_by_name.get(before.name)
        if after and after.inputs and before.inputs and before.recipe == after.recipe:
            for value in _moved(before.inputs, after.inputs):
                fits.setdefault(value, {})[before.name] = None
    values = [value._replace(fits=tuple(names)) for value, names in fits.items()]
    return tuple(sorted(values, key=lambda v: (_ACTIONS.index(v.action), v.event or "")))


def _moved(before: Inputs, after: Inputs) -> Iterator[MovedValue]:
    # A fit to measurements has no one value for an earthquake, and is only named as stale.
    if before.fingerprint == after.fingerprint or not all(map(_of_records, (before, after))):
        return
    by_record = not (before.rows["event"].is_unique and after.rows["event"].is_unique)
    touched = _touched(before, after)
    old, new = _points(before, by_record, touched), _points(after, by_record, touched)
    for key in old | new:
        was, now = old.get(key, {}), new.get(key, {})
        action = "replaced" if was and now else "leaves" if was else "enters"
        for quantity in was | now:
            first, second = was.get(quantity, _NOTHING), now.get(quantity, _NOTHING)
            if first[0] != second[0]:
                yield MovedValue(action, key[0], quantity, *first, *second, ())


def _of_records(inputs: Inputs) -> bool:
    return {"id", "event", "source"} <= set(inputs.labels)


def _touched(before: Inputs, after: Inputs) -> set[object]:
    """The earthquakes of the rows that only one side has: few, among perhaps thousands."""
    old, new = (
        set(
            zip(
                *(plain_values(side.rows[n]) for n in ("event", "id", *side.value_columns)),
                strict=True,
            )
        )
        for side in (before, after)
    )
    return {row[0] for row in old ^ new}


def _points(
    inputs: Inputs, by_record: bool, events: set[object]
) -> dict[tuple[str, object], _Point]:
    theirs = inputs.rows[inputs.rows["event"].isin(events)]
    rows = {str(name): plain_values(column) for name, column in theirs.items()}
    points: dict[tuple[str, object], _Point] = {}
    for name in inputs.value_columns:
        if name == "shared_event":
            continue
        # The sigma and the bounds of x come with x.
        origin = "x" if name.startswith("x_") else name
        sources = rows.get(f"{origin}_source", rows["source"])
        for event, id_, value, source in zip(
            rows["event"], rows["id"], rows[name], sources, strict=True
        ):
            point = points.setdefault((str(event), id_ if by_record else None), {})
            point[inputs.titles.get(name, name)] = value, str(source)
    return points
