"""The names that users know their files by, where copies are read in their place."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_NAMES: ContextVar[Mapping[Path, str] | None] = ContextVar("names", default=None)


@contextmanager
def known_as(names: Mapping[Path, str]) -> Iterator[None]:
    """Within this, what is stored of a file's name, as in the log, is the name given here."""
    token = _NAMES.set(names)
    try:
        yield
    finally:
        _NAMES.reset(token)


def given_name(path: str | Path) -> str:
    """A file's name without its folder, as text to store. It is never opened."""
    return (_NAMES.get() or {}).get(Path(path), Path(path).name)
