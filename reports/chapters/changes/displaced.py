"""What each record displaced: as an earthquake's best value, and in the saved fits."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from rupturedb.catalog.common.labels import NAMES_AND_UNITS
from rupturedb.catalog.store.best import read_events
from rupturedb.catalog.store.database import Catalog, Row
from rupturedb.regressions.saved.effects import MovedValue
from rupturedb.regressions.saved.moved import moved_values
from rupturedb.reports.chapters.state import State
from rupturedb.reports.figures.titles import with_unit

_CHOSEN = (
    *("magnitude", "moment_nm", "surface_length_km", "rupture_length_km", "width_km"),
    *("area_km2", "depth_km", "dip_deg", "ad_m", "md_m", "style"),
)


def replaced_values(before: State, after: State) -> list[MovedValue]:
    """The values that differ in the saved fits, then the best values that no fit uses."""
    values = list(moved_values(list(before.saved.values()), list(after.saved.values())))
    fitted = {value._replace(fits=()) for value in values}
    return values + [v for v in _best_values(before.catalog, after.catalog) if v not in fitted]


def _best_values(before: Catalog, after: Catalog) -> Iterator[MovedValue]:
    columns = ["event", *_CHOSEN, *(f"{name}_source" for name in _CHOSEN)]
    old, new = (read_events(each, columns=columns).set_index("event") for each in (before, after))
    old, new = old.align(new, join="inner", axis=0)
    for name in _CHOSEN:
        moved = old[name].notna() & new[name].notna() & (old[name] != new[name])
        sides = [side.loc[moved, [name, f"{name}_source"]].fillna("") for side in (old, new)]
        for event, *pair in pd.concat(sides, axis=1).itertuples():
            yield MovedValue("replaced", event, name, pair[0], pair[1], pair[2], pair[3], ())


def _label(column: str) -> str:
    """A field as a reader knows it: `md_m_sigma` is `MD sigma`."""
    for name, (label, _) in NAMES_AND_UNITS.items():
        if column == name or column.startswith((f"{name} ", f"{name}_")):
            return label + column.removeprefix(name).replace("_", " ")
    return column.replace("_", " ")


def move_text(column: str, before: object, after: object, figures: int = 12) -> str:
    """As `MD 9.8 → 9.9 m`. Values that differ are never written alike."""
    old, new = (_written(column, value, figures) for value in (before, after))
    if old == new and figures < 12:
        return move_text(column, before, after)
    unit = NAMES_AND_UNITS.get(column.removesuffix("_min").removesuffix("_max"), ("", ""))[1]
    old, new = (with_unit(old, unit), new) if after is None else (old, with_unit(new, unit))
    return f"{_label(column)} {old} → {new}"


def _written(column: str, value: object, figures: int) -> str:
    if column.startswith("preferred"):
        return "yes" if value else "no"
    if value is None or value == "":
        return "blank"
    return f"{value:.{figures}g}" if isinstance(value, float) else str(value)


@dataclass
class _Told:
    """What is said of one record, or of one earthquake."""

    # The values that moved, under the words that say between which sources.
    values: defaultdict[str, list[MovedValue]] = field(default_factory=lambda: defaultdict(list))
    # The fits that it enters, and that it leaves.
    moves: defaultdict[str, set[str]] = field(default_factory=lambda: defaultdict(set))


class Displacements:
    """Each moved value, told under the listed record that brought it or lost it."""

    def __init__(
        self,
        values: Sequence[MovedValue],
        records: tuple[pd.DataFrame, pd.DataFrame],
        listed: Collection[int],
        citations: Mapping[str, str],
        numbers: Mapping[str, int],
    ) -> None:
        """`records` are those before and after; `numbers` are those of the moved relations."""
        self._citations, self._numbers = citations, numbers
        self._of_record: defaultdict[int, _Told] = defaultdict(_Told)
        self._of_event: defaultdict[str, _Told] = defaultdict(_Told)
        old, new = (_by_event_and_source(side, values) for side in records)
        told = set()
        restyled: dict[str, set[int]] = {}
        for value in values:
            event, name = value.event or "", value.quantity
            losers = _holders(old.get((event, value.source_before)), name, value.before, listed)
            winners = _holders(new.get((event, value.source_after)), name, value.after, listed)
            if value.action == "replaced":
                self._tell_replaced(value, losers, winners)
                restyled |= {event: losers | winners} if name == "style" else {}
                continue
            for record_id in losers | winners:
                self._of_record[record_id].moves[value.action].update(value.fits)
                told |= {(event, fit) for fit in value.fits}
        for value in values:
            event = value.event or ""
            others = [fit for fit in value.fits if (event, fit) not in told]
            if value.action != "replaced" and others:
                # A record that changes an earthquake's style takes its other values along.
                causes = [self._of_record[record_id] for record_id in restyled.get(event, ())]
                for cause in causes or [self._of_event[event]]:
                    cause.moves[value.action].update(others)

    def _tell_replaced(self, value: MovedValue, losers: set[int], winners: set[int]) -> None:
        old, new = (
            self._citations.get(source or "", "the earthquake's own value")
            for source in (value.source_before, value.source_after)
        )
        for record_id in winners:
            words = "Replaces its own" if record_id in losers else f"Displaces {old}"
            self._of_record[record_id].values[words].append(value)
        for record_id in losers - winners:
            self._of_record[record_id].values[f"Gives way to {new}"].append(value)
        if not (winners or losers):
            self._of_event[value.event or ""].values[f"From {old} to {new}"].append(value)

    def of_record(self, record_id: int) -> str:
        """A line for each thing that it did."""
        return self._text(self._of_record.get(record_id, _Told())) or "Nothing."

    def rank(self, record_id: int) -> int:
        """0 if it displaced a value, 1 if it only entered or left a fit, else 2."""
        told = self._of_record.get(record_id)
        return 2 if told is None else 0 if told.values else 1

    def others(self) -> pd.DataFrame:
        """What no listed record did: a source's rank, a flag or a setting moves values too."""
        ordered = sorted(self._of_event.items(), key=lambda pair: (not pair[1].values, pair[0]))
        rows = [(event, self._text(told)) for event, told in ordered]
        return pd.DataFrame(rows, columns=["event", "displaced"])

    def _text(self, told: _Told) -> str:
        lines = [
            f"{words}: {'; '.join(map(self._move, values))}."
            for words, values in told.values.items()
        ]
        moves = sorted(told.moves.items())
        last = " ".join(f"{action.capitalize()} {self._fits(fits)}." for action, fits in moves)
        return "\n".join(filter(None, [*lines, last]))

    def _move(self, value: MovedValue) -> str:
        text = move_text(value.quantity, value.before, value.after, figures=6)
        return f"{text} ({self._fits(value.fits)})" if value.fits else text

    def _fits(self, names: Collection[str]) -> str:
        numbers = sorted(self._numbers[name] for name in names if name in self._numbers)
        listed = [f"R{number}" for number in numbers]
        return ", ".join([*listed, *sorted(name for name in names if name not in self._numbers)])


def _by_event_and_source(
    records: pd.DataFrame, values: Sequence[MovedValue]
) -> defaultdict[tuple[str, str | None], list[Row]]:
    columns = records.columns.intersection(["id", "event", "source", *{v.quantity for v in values}])
    rows = records.loc[records["event"].isin({value.event for value in values}), columns]
    found: defaultdict[tuple[str, str | None], list[Row]] = defaultdict(list)
    for cells in rows.itertuples(index=False):
        row = dict(zip(columns, cells, strict=True))
        found[row["event"], row["source"]].append(row)
    return found


def _holders(
    rows: list[Row] | None, column: str, value: object, listed: Collection[int]
) -> set[int]:
    """A source can have several records of one earthquake; the value tells them apart."""
    equal = [row for row in rows or () if pd.notna(row.get(column)) and row[column] == value]
    return {row["id"] for row in equal or rows or () if row["id"] in listed}
