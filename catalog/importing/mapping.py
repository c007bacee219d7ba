"""What --map says of a column, and the questions about a heading that it answers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from rupturedb.catalog.common.errors import InputError, unknown_name
from rupturedb.catalog.importing.headings import (
    EXACT,
    MAPPED,
    PLUS_MINUS,
    SPREAD,
    Meaning,
    Vocabulary,
    hints_in,
    interpret,
)
from rupturedb.catalog.importing.neighbours import (
    DURATION_MAGNITUDE,
)
from rupturedb.catalog.reading.numbers import conversion_factor, squash
from rupturedb.catalog.reading.options import Choice, Problem

IGNORE = "ignore"
# The first column of a file of rejects. It tells `import` that the file adds to its source.
REJECTED_BECAUSE = "rejected_because"


class Question(NamedTuple):
    """A heading that cannot be read as it is, and the fields that would each settle it."""

    column: int
    why: str
    targets: tuple[str, ...] = ()

    def as_problem(self, headers: Sequence[str]) -> Problem:
        """The question with each --map that answers it."""
        column = column_key(headers, self.column)
        why = f"{self.why} {map_hint(column, *self.targets)}" if self.targets else self.why
        choices = tuple(Choice("mapping", target, column) for target in self.targets)
        return Problem(0, self.column, None, why, is_ambiguous=True, choices=choices)

    def without_map(self) -> str:
        """The question where there is no --map, so that the name itself must change."""
        names = [f'"{target}"' for target in self.targets if target != IGNORE]
        if names:
            return f"{self.why} Write {' or '.join(names)}."
        return f"{self.why} Remove it." if self.targets else self.why


def field_meaning(name: str, vocabulary: Vocabulary) -> Meaning:
    """The field that a user names in --map, --set or FIELD=VALUE."""
    meaning = interpret(name, vocabulary.plain)
    if name == "Md" and "md_m" in vocabulary.fields:
        meaning = Meaning("", choices=("md_m", DURATION_MAGNITUDE))
    if meaning is None or meaning.unexplained:
        names = vocabulary.plain.exact_names.values()
        raise unknown_name("field", name, (a + b for a, b in names if b != PLUS_MINUS))
    if not meaning.field:
        raise InputError(f"{name!r} may be {' or '.join(meaning.choices)}. Name one of them.")
    return meaning


def by_position(headers: Sequence[str], index: int) -> str:
    """A column as `#3`. Rejects keep the numbers of their file, so the same --map serves both."""
    return f"#{index if headers[0] == REJECTED_BECAUSE else index + 1}"


def column_key(headers: Sequence[str], index: int) -> str:
    """How --map and --keep name just this column: by its heading, where that will do."""
    heading = headers[index]
    is_plain = heading not in ("", "all") and "=" not in heading and headers.count(heading) == 1
    return heading if is_plain else by_position(headers, index)


def mapped_columns(headers: Sequence[str], column: str) -> list[int]:
    """The columns that a --map names: by heading, in any case, or by position as `#3`."""
    if column not in headers and column[:1] == "#" and column[1:].isdecimal():
        return [
            i for i in range(len(headers)) if by_position(headers, i) == f"#{int(column[1:20])}"
        ]
    exact = [index for index, heading in enumerate(headers) if heading == column]
    return exact or [i for i, each in enumerate(headers) if each and squash(each) == squash(column)]


def mapped_targets(headers: Sequence[str], mapping: Mapping[str, str]) -> dict[int, str]:
    """What --map says of each column that it names."""
    return {i: name for column, name in mapping.items() for i in mapped_columns(headers, column)}


def map_hint(column: str, *targets: str) -> str:
    """The sentence that offers a --map for each target."""
    return "Add " + " or ".join(str(Choice("mapping", target, column)) for target in targets) + "."


def mapped_meaning(heading: str, target: str, vocabulary: Vocabulary) -> Meaning:
    """The user's field, in the unit that they name, else in the one that the heading states."""
    wanted, stated = field_meaning(target, vocabulary), hints_in(heading, vocabulary)
    if not vocabulary.is_number(wanted.field):
        return replace(wanted, strength=MAPPED)
    unit = wanted.unit if wanted.unit and wanted.strength < EXACT else stated.unit or wanted.unit
    is_scale = stated.kind is not None and stated.kind[0] in "Mm"
    fits = wanted.field == "magnitude" if is_scale else wanted.field in ("ad_m", "md_m")
    return replace(
        wanted,
        unit=unit if vocabulary.unit_of(wanted.field) else None,
        kind=wanted.kind or (stated.kind if fits else None),
        strength=MAPPED,
        is_logarithm=stated.is_logarithm or wanted.is_logarithm,
    )


def settle_spread(meaning: Meaning, vocabulary: Vocabulary) -> Meaning:
    """A spread as a sigma or a ±, where its field and its unit leave no doubt."""
    if meaning.part != SPREAD:
        return meaning
    sigma = vocabulary.fields[meaning.field].sigma if meaning.field else "log"
    if sigma == "linear":
        return replace(meaning, part="_sigma")
    if sigma and meaning.is_logarithm:
        return replace(meaning, part="_sigma", unit=None)
    return replace(meaning, part=PLUS_MINUS) if meaning.unit or not sigma else meaning


def question_about(index: int, meaning: Meaning, vocabulary: Vocabulary) -> Question | None:
    """What must be asked before a column is read with this meaning, if anything."""
    name, unit = meaning.field, vocabulary.unit_of(meaning.field)
    if not name:
        part = PLUS_MINUS if meaning.part == SPREAD else meaning.part
        choices = [choice + part for choice in meaning.choices]
        return Question(index, f"may be {' or '.join(choices)}.", (*choices, IGNORE))
    if meaning.unexplained and name == "magnitude":
        why = f"has {meaning.unexplained!r}, which is no magnitude scale that is known. Name one:"
        return Question(index, why, tuple(scale + meaning.part for scale in ("Mw", "Ms", "ML")))
    if meaning.unexplained:
        why = f"has {meaning.unexplained!r}, which is no unit that is known."
        if re.search(r"[x×*/] ?10|10 ?[\^*]|\de[-+]?\d|00|%", meaning.unexplained):
            # Any --map but this would drop the factor.
            why += f' Convert the values, or write a factor with its unit, as "(1e3 {unit})". Or:'
            return Question(index, why, (IGNORE,))
        why += f" Convert the values; or, only if they are in {meaning.unit or unit} already:"
        return Question(index, why, (name + meaning.part,))
    if meaning.part == SPREAD:
        why = f"may be a sigma in log10 units, or a ± in {unit or 'plain numbers'}."
        return Question(index, why, (f"{name}_sigma", name + PLUS_MINUS))
    if meaning.part == "_sigma" and vocabulary.fields[name].sigma == "log":
        if meaning.unit and not meaning.is_logarithm:
            why = f"is in {meaning.unit}, but {name}_sigma is in log10 units. "
            return Question(index, why + "To keep it as a range:", (name + PLUS_MINUS,))
        return None
    if meaning.is_logarithm:
        return Question(index, f"holds logarithms, but {name} takes plain values. Convert them.")
    try:
        if meaning.unit and unit:
            conversion_factor(meaning.unit, unit)
    except InputError as error:
        return Question(index, f"{error} Or:", (IGNORE,))
    return None
