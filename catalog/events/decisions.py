"""The user's answers to the doubts of an import: which earthquake a doubtful one is."""

from collections.abc import Collection, Mapping

from rupturedb.catalog.common.errors import InputError, count_of, first_few

# In place of a candidate's key: it is none of them.
NEW = "new"


class Decisions:
    """By the key that a doubtful earthquake would get, the key of the one that it is, or `NEW`."""

    def __init__(self, chosen: Mapping[str, str] | None = None) -> None:
        self._chosen = dict(chosen or {})
        self._used: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._chosen)

    def about(self, key: str, candidates: Collection[str]) -> str | None:
        """The answer for one doubtful earthquake, if there is one."""
        if (answer := self._chosen.get(key)) is None:
            return None
        if answer != NEW and answer not in candidates:
            raise InputError(
                f"--match: {key} may be {' or '.join(candidates)}, but not {answer!r}. Name one "
                f"of those, or {NEW}."
            )
        self._used.add(key)
        return answer

    def note(self) -> str:
        """The end of the log's line."""
        return f"; {count_of(len(self._used), 'doubt')} settled" if self._used else ""

    def warnings(self) -> list[str]:
        """Of the answers that met no doubt."""
        if unused := sorted(self._chosen.keys() - self._used):
            return [
                f"--match settled nothing for {first_few(unused, 5)}, which this import does not "
                "doubt. `rupturedb matches` lists the doubts of earlier ones."
            ]
        return []
