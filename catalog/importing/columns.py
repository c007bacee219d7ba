"""Decide which column of a file fills which field, and ask where a heading leaves it open."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.common.fields import Field
from rupturedb.catalog.importing.headings import (
    EXACT,
    LAST_RESORT,
    MAPPED,
    PLUS_MINUS,
    Meaning,
    Vocabulary,
    interpret,
)
from rupturedb.catalog.importing.mapping import (
    IGNORE,
    Question,
    field_meaning,
    map_hint,
    mapped_meaning,
    mapped_targets,
    question_about,
    settle_spread,
)
from rupturedb.catalog.importing.neighbours import (
    UNIT_COLUMN,
    Meanings,
    date_and_time_parts,
    hemisphere_columns,
    owners_of_units,
    settle,
)
from rupturedb.catalog.reading.cells import Cells
from rupturedb.catalog.reading.numbers import parse_unit, squash
from rupturedb.catalog.reading.options import ReadOptions
from rupturedb.catalog.reading.table import TextTable, table_from_rows


@dataclass
class ColumnPlan:
    """The meaning of each column that is used, by its index."""

    vocabulary: Vocabulary
    used: dict[int, Meaning] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Not used, and not because the user or the format said so.
    unused: list[int] = field(default_factory=list)
    # Routine assumptions, by column.
    notes: defaultdict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    # The columns of numbers that wait for an answer.
    waiting: set[int] = field(default_factory=set)
    # For a column of numbers, the column that gives each row's unit, or its hemisphere.
    unit_columns: dict[int, int] = field(default_factory=dict)

    @property
    def number_columns(self) -> list[int]:
        return [i for i, meaning in self.used.items() if self.vocabulary.is_number(meaning.field)]

    def column_of(self, name: str) -> int | None:
        """The column that fills a field such as `ad_m_min`, else the one that fills `ad_m`."""
        fills = {meaning.field + meaning.part: i for i, meaning in reversed(self.used.items())}
        return fills.get(name, fills.get(name.rpartition("_")[0]))

    def cells(self, table: TextTable, other_numbers: Collection[int] = ()) -> Cells:
        """The cells of an imported file, which report the questions with their own faults."""
        cells = Cells(table, [*self.number_columns, *self.waiting, *other_numbers])
        cells.unit_columns = self.unit_columns
        # If a waiting column has a question of its decimal mark too, both are asked at once.
        for index in self.waiting:
            cells.ranges(index)
        cells.problems = [p for p in cells.problems if p.column not in self.waiting or p.choices]
        cells.problems += [question.as_problem(table.headers) for question in self.questions]
        cells.warnings += [f"{table.path}: {warning}" for warning in self.warnings]
        return cells


def columns_to_read(
    headers: Sequence[str], vocabulary: Vocabulary, mapping: Mapping[str, str]
) -> list[int]:
    """The columns that `plan_columns` could use. A database's table has a hundred others."""
    targets = mapped_targets(headers, mapping)
    wanted = {
        index
        for index, heading in enumerate(headers)
        if index in targets or interpret(heading, vocabulary) or UNIT_COLUMN.fullmatch(heading)
    }
    fields = {i: vocabulary.fields_in([targets.get(i, headers[i])]) for i in wanted}
    # A hemisphere or a scale may stand beside these, under any heading.
    owners = [i for i in wanted if fields[i] & {"latitude", "longitude", "magnitude"}]
    beside = {index + step for index in owners for step in (-1, 1)}
    return sorted(wanted | beside.intersection(range(len(headers))))


def plan_columns(
    table: TextTable,
    vocabulary: Vocabulary,
    mapping: Mapping[str, str],
    *,
    expected_unused: Collection[str] = (),
    settings: Collection[str] | None = None,
) -> ColumnPlan:
    """Give each column its field: by `mapping`, else by its heading, neighbours and values.

    An import gives the fields of its --set as `settings`, and reads through `ColumnPlan.cells`.
    """
    headers, plan = table.headers, ColumnPlan(vocabulary)
    # A blank among FIELD=VALUE pairs clears its field, so it counts as a value.
    empty = {
        index
        for index in range(len(headers) if table.path.name else 0)
        if index not in table.columns or not np.any(table.columns[index] != "")
    }
    targets = date_and_time_parts(headers, vocabulary) | mapped_targets(headers, mapping)
    meanings: Meanings = {}
    for index, heading in enumerate(headers):
        if target := targets.get(index):
            meanings |= (
                {} if target == IGNORE else {index: mapped_meaning(heading, target, vocabulary)}
            )
        elif target is None and squash(heading) not in expected_unused:
            meanings[index] = interpret(heading, vocabulary)
    if table.path.name:
        settle(table, vocabulary, meanings, empty)
        _plan_unit_columns(plan, table, meanings, can_read=settings is not None)
        for owner, index in hemisphere_columns(table, meanings).items():
            del meanings[index]
            plan.unit_columns[owner] = index
            plan.notes[index].append(f"gives the hemisphere of {headers[owner]!r}.")
            if settings is None:
                plan.questions.append(Question(index, "gives a hemisphere. Write signed degrees."))
    typed = {each.field for each in meanings.values() if each} | vocabulary.fields_in(
        settings or ()
    )
    rivals: defaultdict[tuple[str, str, str | None], list[int]] = defaultdict(list)
    doubted: list[tuple[Meaning, Question]] = []
    for index, meaning in meanings.items():
        if meaning and meaning.field == "magnitude" and "magnitude_type" in typed:
            meaning = replace(meaning, unexplained=None)
        if meaning is None:
            plan.unused += [index] if headers[index] or index not in empty else []
        elif meaning.follows is not None:
            plan.waiting.add(index)
            plan.notes[index].append(f"goes with {headers[meaning.follows]!r}.")
        elif question := question_about(
            index, meaning := settle_spread(meaning, vocabulary), vocabulary
        ):
            doubted += [] if index in empty else [(meaning, question)]
        else:
            plan.used[index] = meaning
            # A magnitude of no stated type is taken as Mw, so it is a rival of an Mw column.
            scale = (meaning.kind or "Mw") if meaning.field == "magnitude" else None
            rivals[meaning.field, meaning.part, scale].append(index)
    filled = {name for name, _, _ in rivals}
    has_mw = ("magnitude", "", "Mw") in rivals
    for meaning, question in doubted:
        is_spare = meaning.field == "magnitude" and meaning.unexplained and has_mw
        if is_spare or (meaning.strength == LAST_RESORT and meaning.field in filled):
            plan.unused.append(question.column)
        else:
            plan.questions.append(question)
            plan.waiting.add(question.column)
    for indexes in rivals.values():
        _choose_one(plan, table, indexes, empty)
    _drop_unfounded_last_resorts(plan)
    _note_assumptions(plan, headers, empty)
    components = {i: m.kind for i, m in plan.used.items() if m.kind and m.field != "magnitude"}
    if len(set(components.values())) > 1:
        why = "is of another component than the other slip column, and a record has one."
        plan.questions.append(Question(max(components), why, (IGNORE,)))
    return plan


def _plan_unit_columns(
    plan: ColumnPlan, table: TextTable, meanings: Meanings, *, can_read: bool
) -> None:
    """Passed over, a column that says `cm` would leave its neighbour to be read in metres."""
    for index, owners in owners_of_units(table, plan.vocabulary, meanings).items():
        wanted = {plan.vocabulary.unit_of(each.field) for i in owners if (each := meanings[i])}
        if not can_read and (not owners or wanted == set(map(parse_unit, table.column(index)))):
            continue
        del meanings[index]
        if owners and can_read:
            plan.unit_columns |= dict.fromkeys(owners, index)
            named = ", ".join(repr(table.headers[owner]) for owner in owners)
            plan.notes[index].append(f"gives the unit of {named}.")
        else:
            why = (
                'gives units, but not plainly of one column. Put them in the headings, as "AD '
                '(cm)", and delete this column.'
            )
            plan.questions.append(Question(index, why))


def _drop_unfounded_last_resorts(plan: ColumnPlan) -> None:
    """A is an area, and Le a length, only if its unit says so."""
    for index, meaning in list(plan.used.items()):
        is_size = meaning.field in ("area_km2", "rupture_length_km", "width_km")
        if meaning.strength == LAST_RESORT and is_size and not meaning.unit:
            del plan.used[index]
            plan.unused.append(index)


def _choose_one(
    plan: ColumnPlan, table: TextTable, indexes: list[int], empty: Collection[int]
) -> None:
    """Of columns for one field, keep the one that names it most exactly; equals must agree."""

    def claim(index: int) -> tuple[bool, int]:
        return index not in empty, plan.used[index].strength

    best, *others = sorted(indexes, key=claim, reverse=True)
    name, kind = plan.used[best].field + plan.used[best].part, _field(plan, best).kind
    for index in others:
        chosen = claim(best)[1] == MAPPED > claim(index)[1] or index in empty
        is_number = kind == "number" and plan.used[index].strength > LAST_RESORT
        contends = is_number or (claim(index) == claim(best) and kind != "remark")
        if contends and not chosen and not _repeats(plan, table, best, index):
            why = f"would fill {name}, and so would {table.headers[best]!r}."
            plan.questions.append(Question(index, why, (IGNORE,)))
        else:
            plan.unused.append(index)
        del plan.used[index]


def _field(plan: ColumnPlan, index: int) -> Field:
    return plan.vocabulary.fields[plan.used[index].field]


def _repeats(plan: ColumnPlan, table: TextTable, first: int, second: int) -> bool:
    """Whether two columns hold the same values, rounded or not."""
    wanted, cells = _field(plan, first), Cells(table, (first, second))
    if wanted.kind == "number":
        one, other = (cells.ranges(i, plan.used[i].unit, wanted.unit) for i in (first, second))
        same = bool(np.allclose(one, other, rtol=1e-6, atol=1e-4, equal_nan=True))
    elif wanted.name == "date":
        same = cells.dates(first) == cells.dates(second)
    else:
        same = table.column(first) == table.column(second)
    return same and len(cells.problems) == len(table.problems)


def _note_assumptions(plan: ColumnPlan, headers: Sequence[str], empty: Collection[int]) -> None:
    fields = {meaning.field for meaning in plan.used.values()}
    value_units = {each.field: each.unit for each in plan.used.values() if not each.part}
    for index, meaning in plan.used.items():
        if index in empty:
            continue
        if meaning.field == "depth_km" and not meaning.part:
            _place_depth(plan, index, headers[index], fields)
        unit = plan.vocabulary.unit_of(meaning.field)
        if unit and not meaning.unit and meaning.part != "_sigma":
            implied = "deg" if unit == "deg" else plan.vocabulary.implied_units.get(unit)
            # Beside "AD (cm)", "AD max" is in centimetres too.
            unit = value_units.get(meaning.field) or implied or unit
            plan.used[index] = replace(plan.used[index], unit=unit)
            if index in plan.unit_columns and unit != "deg":
                plan.notes[index].append(f"in the unit of {headers[plan.unit_columns[index]]!r}.")
            elif unit != implied:
                plan.notes[index].append(f"no unit is stated, so it is {unit}.")
        if meaning.part == PLUS_MINUS and _field(plan, index).sigma:
            plan.notes[index].append("not in log10 units, so it is a range, not a sigma.")


def _place_depth(plan: ColumnPlan, index: int, heading: str, fields: Collection[str]) -> None:
    """Beside an epicentre, a plain "Depth" is the hypocentre's; else it is the rupture's."""
    meaning, hypocentre = plan.used[index], "hypocenter_depth_km"
    if meaning.strength == MAPPED or hypocentre in fields:
        return
    if meaning.strength == LAST_RESORT and "latitude" in fields:
        plan.used[index] = replace(meaning, field=hypocentre)
        plan.notes[index].append("beside an epicentre, it is the hypocentre's.")
    elif meaning.strength == LAST_RESORT:
        plan.warnings.append(
            f"{heading!r} was taken as depth_km, the depth that the rupture reached. If it is the "
            f"hypocentre's: {map_hint(heading, hypocentre)}"
        )
    elif meaning.strength == EXACT and "latitude" in fields:
        plan.notes[index].append(f"the rupture's depth; the hypocentre's is {hypocentre}.")


def plan_pairs(
    pairs: Mapping[str, str], vocabulary: Vocabulary, options: ReadOptions
) -> tuple[Cells, ColumnPlan]:
    """FIELD=VALUE pairs, as of --set or `edit`, planned as a table of one row."""
    for name in pairs:
        field_meaning(name, vocabulary)
    table = table_from_rows(Path(), [{name: str(text) for name, text in pairs.items()}], options)
    plan = plan_columns(table, vocabulary.plain, {})
    for question in (*plan.questions, *(Question(i, "sets a field twice.") for i in plan.unused)):
        raise InputError(f"{table.headers[question.column]!r} {question.without_map()}")
    return Cells(table, plan.number_columns), plan
