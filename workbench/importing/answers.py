"""What the user has chosen, both as arguments of the library and as the words of its command."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field

from rupturedb.catalog.curation.records import DEFAULT_SOURCE

# Where a flag is not its argument's name.
_FLAGS = {"mapping": "--map", "settings": "--set", "matches": "--match"}


@dataclass
class Answers:
    """Each field is an argument of the library's function, so the two cannot drift apart."""

    reason: str | None = None

    def words(self) -> Iterator[str]:
        # The reason comes last, as it is typed.
        for name, value in sorted(asdict(self).items(), key=lambda item: item[0] == "reason"):
            flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
            if name == "choices":
                for conflict, side in value.items():
                    yield from (f"--{side}-for", conflict)
            elif name == "side" and value:
                yield f"--{value}"
            elif isinstance(value, dict):
                for key, item in value.items():
                    yield from (flag, f"{key}={item}")
            elif isinstance(value, list):
                for item in value:
                    yield from (flag, item)
            elif value is True:
                yield flag
            elif value is not None and value is not False:
                yield from (flag, str(value))


@dataclass
class ImportAnswers(Answers):
    source: str = ""
    sheet: str | None = None
    layer: str | None = None
    kind: str | None = None
    event: str | None = None
    citation: str | None = None
    year: int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    century: int | None = None
    mapping: dict[str, str] = field(default_factory=dict)
    keep: list[str] = field(default_factory=list)
    settings: dict[str, str] = field(default_factory=dict)
    matches: dict[str, str] = field(default_factory=dict)
    remove_missing: bool = False
    skip_bad_rows: bool = False
    rejects: str | None = None


@dataclass
class PullAnswers(Answers):
    side: str | None = None
    choices: dict[str, str] = field(default_factory=dict)


@dataclass
class ApplyAnswers(PullAnswers):
    source: str = DEFAULT_SOURCE
    keep: list[str] = field(default_factory=list)
    remove_missing: bool = False
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
