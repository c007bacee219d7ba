"""The errors that a user can put right, and the wording that messages share."""

import difflib
import errno
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy, and nothing was changed."""


def unknown_name(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the likeliest correction."""
    choices = sorted(known)
    close = difflib.get_close_matches(name.lower(), choices, n=1)
    message = f"Unknown {what} {name!r}."
    if close:
        message += f" Did you mean {close[0]!r}?"
    if 0 < len(choices) <= 60:
        message += f" Allowed: {', '.join(choices)}."
    return InputError(message)


def missing_extra(what: str, extra: str) -> InputError:
    """The error for an extra that is not installed. It goes by path, as no index has rupturedb."""
    return InputError(
        f"{what} needs the extra `{extra}`: in rupturedb's folder, run `pip install '.[{extra}]'`."
    )


_REMEDIES = {
    errno.ENOSPC: "The disk is full. Free some space, or write to another disk.",
    errno.EDQUOT: "Your share of the disk is full. Free some space, or write to another disk.",
    errno.EFBIG: "The disk or your account limits the size of a file. Write to another disk, or "
    "have the limit raised.",
    errno.EROFS: "Write to another disk.",
}
_ANY_REMEDY = (
    "Check that the disk has room, that you may write there, and that no other program has the "
    "file open."
)


def system_failure(error: OSError) -> str:
    """The system's cause as a sentence, with the remedy where the cause tells it."""
    return f"{error.strerror or error}. {_REMEDIES.get(error.errno or 0, '')}".strip()


@contextmanager
def naming_failure(path: object) -> Iterator[None]:
    """Name `path` if writing fails: the system names no file for a full disk or a size limit."""
    try:
        yield
    except OSError as error:
        remedy = "" if error.errno in _REMEDIES else f" {_ANY_REMEDY}"
        raise InputError(f"Cannot write {path}: {system_failure(error)}{remedy}") from error


_PLURALS = {
    "erratum": "errata",
    "event_alias": "event aliases",
    "measurement_summary": "measurement summaries",
}


def count_of(count: int, noun: str) -> str:
    """A count of a noun or of a table's rows: `1 record`, `3 event aliases`."""
    words = noun.replace("_", " ")
    regular = words + ("es" if words.endswith("ch") else "s")
    return f"{count:,} {words if count == 1 else _PLURALS.get(noun, regular)}"


def first_few(items: Sequence[object], most: int, separator: str = ", ") -> str:
    """As `a, b and 3 more`."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return separator.join(map(str, items[:most])) + more


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this leaves the other letters, as in `MD`, as they are."""
    return text[:1].upper() + text[1:]


def shortened(value: object) -> str:
    """A value in at most 40 characters; `blank` for none."""
    text = "blank" if value is None else str(value)
    return text if len(text) <= 40 else f"{text[:37]}..."


def plain_word(value: Any) -> str:
    """A name as we spell it: `Hanging wall` is `hanging-wall`."""
    return re.sub(r"[\s_]+", "-", unicodedata.normalize("NFKC", str(value)).strip().lower())


def checked_word(value: Any, what: str, allowed: Iterable[str]) -> str:
    """`value` as one of the `allowed` names."""
    names = list(allowed)
    if plain_word(value) not in names:
        raise unknown_name(what, str(value), names)
    return plain_word(value)


def number_or_fraction(text: str) -> float:
    """A slope as it is typed."""
    top, slash, bottom = text.partition("/")
    try:
        return float(top) / (float(bottom) if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{text!r} is not a number such as 1.2 or 4/3.") from None


def label(value: Any) -> str:
    """A value as a study would write it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict):
        return ", ".join(f"{key} = {label(item)}" for key, item in value.items())
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(label, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value)
