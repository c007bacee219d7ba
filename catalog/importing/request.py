"""What passes between `import` and the readers of each kind of file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from rupturedb.catalog.events.decisions import Decisions
from rupturedb.catalog.reading.table import Progress
from rupturedb.catalog.store.database import Row

if TYPE_CHECKING:
    from rupturedb.catalog.importing.own_columns import OwnFields
    from rupturedb.catalog.importing.understood import FileReading


def no_progress(done: int, total: int) -> None:
    """The progress callback that shows nothing."""


@dataclass(frozen=True)
class ImportRequest:
    """What the user asked of one import."""

    source: str
    mapping: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, str] = field(default_factory=dict)
    event: str | None = None
    remove_missing: bool = False
    progress: Progress = no_progress
    # Set if the user named the kind, so that a reader need not doubt it.
    kind: str | None = None
    skip_bad_rows: bool = False
    decisions: Decisions = field(default_factory=Decisions)
    # The catalog's view `records`, by which the rows of its own export are known.
    stored_records: Callable[[], list[Row]] = list
    # Filled as the files are read, so that an import that stops can show what it understood.
    readings: list["FileReading"] = field(default_factory=list)
    # None where there is no catalog.
    own: "OwnFields | None" = None


class Outcome(NamedTuple):
    """What became of one record, or of one earthquake's measurements."""

    file: str
    row: int | None
    name: str
    date: str | None
    action: str
    event: str
    # "linked", "new" or "doubtful"; empty if the row was on its event already.
    match: str
    candidates: tuple[str, ...] = ()
    detail: str = ""
    # The end of `detail` that settles a doubt, if there is one.
    command: str = ""


@dataclass(frozen=True)
class Loaded:
    """What a reader did: its counts of rows by action, and what it has to report."""

    counts: Mapping[str, int]
    outcomes: Sequence[Outcome]
    warnings: Sequence[str]
