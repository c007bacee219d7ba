"""The published relations of relations.toml, as values."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from rupturedb.regressions.relations.relation import Relation, mixture_warnings


@dataclass(frozen=True)
class PublishedRelation:
    """A relation, with what a user should know before relying on it."""

    relation: Relation
    citation: str
    checked_against: str
    caution: str | None = None
    # A query for the records that it describes, besides their style.
    made_for: str | None = None
    # Set where it was made for one tectonic setting only.
    setting: str | None = None


def published_relations() -> dict[str, Relation]:
    """Every published relation by name, such as `moss2022-md-complete` or `wyss1979`.

    >>> published_relations()["moss2022-md-complete"].sigma
    0.148
    """
    return {entry.relation.name: entry.relation for entry in published_entries()}


def published_cautions(name: str) -> tuple[str, ...]:
    """The warnings that go with using the relation `name`; none for a saved fit."""
    return tuple(
        f"{name}: {entry.caution}"
        for entry in published_entries()
        if entry.relation.name == name and entry.caution
    )


def relation_cautions(relation: Relation) -> list[str]:
    """The warnings that go with using a relation: published, stale or a mixture."""
    stale = [f"{relation.name} is stale; `rupturedb refit` renews it."] if relation.stale else []
    return [*published_cautions(relation.name), *stale, *mixture_warnings(relation)]


@cache
def published_entries() -> tuple[PublishedRelation, ...]:
    """The relations with their citations, in the order of the file."""
    data = tomllib.loads(files(__package__).joinpath("relations.toml").read_text(encoding="utf-8"))
    entries = []
    for group in data["groups"]:
        for name, own_keys in group.pop("relations").items():
            citation = data["citations"][name.split("-")[0]]
            entries.append(_entry(name, citation, group | own_keys))
    return tuple(entries)


def _entry(name: str, citation: str, keys: dict[str, Any]) -> PublishedRelation:
    if "printed_in" in keys:
        citation += f", {keys.pop('printed_in')}"
    note_keys = {"checked_against", "caution", "made_for", "setting"} & keys.keys()
    notes = {key: keys.pop(key) for key in note_keys}
    for key in {"coefficients", "valid_range"} & keys.keys():
        keys[key] = tuple(map(float, keys[key]))
    if "setting" in notes:
        notes["caution"] = f"It was made for {notes['setting']} faults only."
    relation = Relation(
        name=name,
        sigma=keys.pop("sigma", None),
        styles=tuple(keys.pop("styles", ())),
        provenance=citation,
        **keys,
    )
    return PublishedRelation(relation, citation, **notes)
