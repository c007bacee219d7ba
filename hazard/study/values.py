"""The kinds of value in a study file, weighted lists of them, and their errors in plain words."""

import math
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationError,
    field_validator,
    model_validator,
)

from rupturedb.catalog.common.errors import (
    InputError,
    checked_word,
    label,
    plain_word,
    unknown_name,
)

# Lets three weights of 0.3333 pass, and no list that has lost a branch.
_WEIGHT_TOLERANCE = 1.5e-4
_MOST_ITEMS = 20_000
CATALOG_WEIGHTS = ("complete", "incomplete")
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}

T = TypeVar("T")


class KeyProblem(ValueError):
    """A fault that a check of a whole table finds in one of its keys."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class NotANumber(ValueError):
    """A value of another kind where a number belongs."""


def checked_number(value: Any, low: float, high: float, hint: str = "") -> float:
    """`value` as a float, if it is a number from `low` to `high`."""
    # NumPy's integers are no subclass of int, and a flag is no number.
    if isinstance(value, bool | str) or not hasattr(value, "__float__"):
        quotes = ", without quotes," if isinstance(value, str) else ""
        raise NotANumber(f"give a number{quotes} from {low:g} to {high:g}{hint}")
    if not low <= value <= high:
        raise ValueError(f"must be from {low:g} to {high:g}{hint}")
    return float(value)


def checked_flag(value: Any) -> bool:
    """`value` as true or false; the text "False" is false."""
    if plain_word(value) not in _FLAGS:
        raise ValueError("give true or false")
    return _FLAGS[plain_word(value)]


def between(low: float, high: float, hint: str = "") -> PlainValidator:
    """The annotation of a number in a range."""
    return PlainValidator(lambda value: checked_number(value, low, high, hint))


def one_of(what: str, allowed: Iterable[str]) -> PlainValidator:
    """The annotation of a name from a list."""
    return PlainValidator(lambda value: checked_word(value, what, allowed))


def _check_count(value: Any) -> None:
    """Before the items are checked: a million faulty ones would take minutes to describe."""
    if isinstance(value, list | tuple | dict) and len(value) > _MOST_ITEMS:
        raise ValueError(f"has {len(value):,} items, far over the limit")


def _listed(value: Any) -> Any:
    _check_count(value)
    return [value] if isinstance(value, int | float | str | dict) else value


Flag = Annotated[bool, PlainValidator(checked_flag)]
# A list, of which a single item needs no brackets.
Several = Annotated[tuple[T, ...], BeforeValidator(_listed)]


class Keys(BaseModel):
    """A table of a study file."""

    # Deferred, or each table would be built alone and again within the study.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Alternative(Keys, Generic[T]):
    """One branch. A weight in words is that share of the catalog's completeness flags."""

    value: T
    weight: float | Literal["complete", "incomplete"]

    @field_validator("weight", mode="plain")
    @classmethod
    def _a_share(cls, weight: Any) -> Any:
        if weight in CATALOG_WEIGHTS:
            return weight
        return checked_number(weight, 0, 1, ', or "complete" or "incomplete"')


class Choice(Keys, Generic[T]):
    """The alternatives of one key; a plain value is one alternative of weight 1."""

    alternatives: tuple[Alternative[T], ...]

    @property
    def values(self) -> tuple[T, ...]:
        """The value of each alternative that has any weight."""
        return tuple(item.value for item in self.alternatives if item.weight != 0)

    def __str__(self) -> str:
        if len(self.alternatives) == 1:
            return label(self.values[0])
        return "; ".join(f"{label(a.value)} ({label(a.weight)})" for a in self.alternatives)

    @model_validator(mode="before")
    @classmethod
    def _as_a_list(cls, given: Any) -> Any:
        _check_count(given)
        if isinstance(given, list | tuple) and any(isinstance(item, dict) for item in given):
            return {"alternatives": given}
        return {"alternatives": [{"value": given, "weight": 1}]}

    @model_validator(mode="after")
    def _weights_sum_to_one(self) -> Self:
        weights = [alternative.weight for alternative in self.alternatives]
        numbers = [weight for weight in weights if not isinstance(weight, str)]
        if len(numbers) < len(weights):
            if sorted(map(str, weights)) != sorted(CATALOG_WEIGHTS):
                raise ValueError(
                    'weights from the catalog need two branches, one "complete", one "incomplete"'
                )
        elif abs(math.fsum(numbers) - 1) > _WEIGHT_TOLERANCE:
            raise ValueError(f"the weights sum to {math.fsum(numbers):.6g}; they must sum to 1")
        return self


_MOST_SHOWN = 20
_MOST_DESCRIBED = 200
_LONGEST_VALUE = 80
_BRANCH_KEYS = ["value", "weight"]
_MESSAGES = {
    "missing": "is missing",
    "model_type": "give a table of keys",
    "dict_type": "give a table of keys",
    "tuple_type": "give a list in square brackets",
    "string_type": "give text in quotes",
    "string_too_short": "is empty",
    "int_type": "give a whole number",
    "float_type": "give a number, without quotes",
    "too_short": "give at least {min_length}",
    "too_long": "has {actual_length}; the limit is {max_length}",
    "greater_than_equal": "must be at least {ge}",
    "less_than_equal": "must be at most {le}",
}
# What a line that is not TOML usually has in it.
_SYNTAX_HINTS = (
    (r"^```", "Remove the lines of backticks."),
    (r"[“”‘’„]", 'Use straight quotes ("), not curly ones.'),
    (r"[−–]\s*\d", "Use a plain hyphen for minus."),
    (r"[\u00a0\u200b\u202f]", "It has a non-breaking or invisible space; retype the spaces."),
    (r'"[^"]*\\', "Write a path with forward slashes, or in single quotes."),
    (r"=\s*-?\d+,\d|\d,0\d", "Write numbers with a decimal point and no thousands separator."),
    (r"(?<![\w.])\.\d|\d\.(?!\d)", "A number needs a digit on each side of its point, as 0.5."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"mapping_error\s*=\s*[\d.]+ *[a-zA-Z]", "Give the number alone, in metres."),
    (r"=\s*[\d.]+ *[a-zA-Z%]", "Give the number alone: its unit is in the name of the key."),
    (r"=\s*[A-Za-z]", "Text goes in quotes."),
    (r"\{[^}]*$", "A table in braces must stay on one line."),
)


def syntax_error(file: Path, text: str, error: tomllib.TOMLDecodeError) -> InputError:
    """The error for a file that is not TOML, with the line and its likely fault."""
    message = f"{file} is not valid TOML: {error}."
    place = re.search(r"at line (\d+)", str(error))
    if place:
        line = text.split("\n")[int(place[1]) - 1].strip()
        hint = next((hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line)), "")
        if re.search("overwrite|twice", str(error)):
            hint = "It is given twice. Start each fault with [[faults]], each site with [[sites]]."
        message += f"\n  {line[: 2 * _LONGEST_VALUE]}\n{hint}"
    return InputError(message.rstrip())


def validation_error(
    error: ValidationError, tables: dict[str, Any], known: Mapping[str, list[str]]
) -> InputError:
    """One error for all that is wrong. `known` has the keys of each table."""
    problems = error.errors(include_url=False)
    unread = max(len(problems) - _MOST_DESCRIBED, 0)
    problems = problems[:_MOST_DESCRIBED]
    misspelt = {problem["loc"][:-1] for problem in problems if problem["type"] == "extra_forbidden"}
    lines = []
    for problem in problems:
        kind, location = problem["type"], problem["loc"]
        # Neither is a fault of its own: the key is there misspelt, or the items failed.
        if (kind == "missing" and location[:-1] in misspelt) or (
            kind == "too_short" and problem["input"]
        ):
            continue
        path = _path(location, tables)
        if kind == "extra_forbidden":
            lines.append(f"{path}: {_unknown_key(location, known)}")
            continue
        context = problem.get("ctx", {})
        cause, value = context.get("error"), problem["input"]
        if isinstance(cause, KeyProblem):
            path = f"{path}.{cause.key}".lstrip(".")
        elif kind != "missing" and not isinstance(value, dict) and "Unknown" not in str(cause):
            shown = repr(value) if isinstance(value, str) else label(value)
            path += f" = {shown}" if len(shown) <= _LONGEST_VALUE else ""
        text = str(cause or _MESSAGES.get(kind, "").format(**context) or problem["msg"])
        if isinstance(value, list) and "alternatives" in location and isinstance(cause, NotANumber):
            text += ", or a list of { value = ..., weight = ... }"
        lines.append(f"{path}: {text.rstrip('.')}.")
    lines = list(dict.fromkeys(lines))
    if len(lines) == 1:
        return InputError(lines[0])
    count = len(lines) + unread
    more = [f"and {count - _MOST_SHOWN} more."] if count > _MOST_SHOWN else []
    return InputError("\n  ".join([f"{count} problems.", *lines[:_MOST_SHOWN], *more]))


def _path(location: tuple[int | str, ...], given: Any) -> str:
    """The key as the study has it, counting from 1, without the lists that we wrap values in."""
    path, wrapped = "", False
    for part in location:
        if part == "alternatives":
            wrapped = not (isinstance(given, list) and any(isinstance(i, dict) for i in given))
        elif wrapped:
            wrapped = part != "value"
        elif isinstance(part, int):
            if isinstance(given, list | tuple):
                path, given = f"{path}{_item(path, given, part)}", given[part]
        else:
            path, given = f"{path}.{part}", given.get(part) if isinstance(given, dict) else None
    return path.lstrip(".")


def _item(path: str, items: Sequence[Any], index: int) -> str:
    """By its number; a fault among several from traces by name, as one table may hold many."""
    several_traced = len(items) > 1 and any(
        isinstance(i, dict) and ("trace" in i or "source_model" in i) for i in items
    )
    if path == ".faults" and several_traced and isinstance(items[index], dict):
        return f'."{items[index]["name"]}"'
    return f"[{index + 1}]"


def _unknown_key(location: tuple[int | str, ...], known: Mapping[str, list[str]]) -> str:
    key = str(location[-1])
    if location[-3:-2] == ("alternatives",):
        return str(unknown_name("key", key, _BRANCH_KEYS))
    names = [part for part in location[:-1] if isinstance(part, str)]
    table = next(name for n in (2, 1) if (name := ".".join(names[:n])) in known)
    homes = [name for name, keys in known.items() if key in keys]
    if homes:
        home = f"under {homes[0]}" if homes[0] else "at the top, before any [table]"
        return f"this key belongs {home}."
    return str(unknown_name("key", key, known[table]))
