"""The change report: what changed in the data since a tag, and what that did to the results."""

from importlib.metadata import version

import pandas as pd

from rupturedb.catalog.common.errors import count_of, first_few
from rupturedb.catalog.history.log import Differences
from rupturedb.catalog.history.merge import group_of
from rupturedb.catalog.store.database import reading
from rupturedb.catalog.store.query import catalog_fingerprint, count_rows, query_records
from rupturedb.hazard.results.result import HazardResult
from rupturedb.hazard.study.file import Study
from rupturedb.reports.blocks import (
    Block,
    Facts,
    Fold,
    Heading,
    Paragraph,
    Section,
    Signatures,
    Table,
)
from rupturedb.reports.chapters.changes.design import hazard_changes
from rupturedb.reports.chapters.changes.distributions import distribution_changes
from rupturedb.reports.chapters.changes.records import record_changes
from rupturedb.reports.chapters.changes.relations import relation_changes
from rupturedb.reports.chapters.provenance import LOG_COLUMNS, study_digest, study_name
from rupturedb.reports.chapters.state import State

_FLIP_COLUMNS = {
    "event": "Earthquake",
    "completeness_before": "Before",
    "completeness_after": "After",
    "first_pass_before": "First pass before",
    "first_pass_after": "First pass after",
    "ratio_before": "MD / AD(−1σ) before",
    "ratio_after": "MD / AD(−1σ) after",
    "basis": "Decided by",
}


def changes_section(
    differences: Differences,
    before: State,
    after: State,
    hazard: HazardResult,
    *,
    is_example: bool = False,
    brief: bool = False,
) -> Section:
    """Records, flags, relations, distributions and design values, and a place to sign.

    A `brief` one draws only the relations that moved most.
    """
    flips = _flips(before, after)
    flipped = int((flips["completeness_before"] != flips["completeness_after"]).sum())
    since = f"change {differences.tag}" if differences.tag.isdigit() else f"“{differences.tag}”"
    summary = (
        f"Since {since}: {differences.full_summary}, in "
        f"{count_of(len(differences.changes), 'change')}. "
        f"{count_of(flipped, 'completeness flag') if flipped else 'No completeness flag'} flipped."
    )
    used = {each.relation.name for each in hazard.relations}
    relations = _relation_changes(before, after, _causes(differences, flips, after), used, brief)
    numbers = {name: number for number, name in enumerate(relations.numbers, 1)}
    records, references = record_changes(differences, before, after, numbers)
    design = hazard_changes(before.catalog, hazard, is_example)
    found = (_flag_changes(flips, before, after), relations, distribution_changes(before, after))
    parts = [records, *filter(None, found), design]
    blocks = _log_blocks(differences)
    for part in parts:
        blocks += [Heading(part.title), *part.blocks] if part.blocks else []
    if references:
        blocks += [Heading("Sources cited"), *references]
    blocks += _signing_blocks(differences, before, after, hazard.study)
    # They qualify the results, and no other chapter is there to give them.
    cautions = [*_unsettled(after), *hazard.warnings] if brief else []
    return Section(
        "changes",
        f"Changes since {since}",
        _files_last(blocks),
        [Paragraph(summary), *(finding for part in parts for finding in part.findings)],
        [*(text for part in parts[::-1] for text in part.attention), *cautions],
        {"since": differences.tag, **{part.key: part.numbers for part in parts}},
    )


def _unsettled(state: State) -> list[str]:
    """A doubt that an import left open may have put one earthquake in a fit twice."""
    if not count_rows(state.catalog, "doubtful_match"):
        return []
    from rupturedb.catalog.checks.matches import read_matches

    matches = read_matches(state.catalog)
    pairs = [f"{a} and {b}" for a, b in zip(matches["event"], matches["candidate"], strict=True)]
    text = (
        f"{count_of(len(pairs), 'pair')} of earthquakes may be one, and so count twice in a fit: "
        f"{first_few(pairs, 3, '; ')}. `rupturedb matches` lists them."
    )
    return [text] if pairs else []


def _relation_changes(
    before: State, after: State, causes: dict[str, str], used: set[str], brief: bool
) -> Section:
    """Only the fits that differ are loaded."""
    old, new = (
        {
            name: (each.recipe, each.inputs and each.inputs.fingerprint)
            for name, each in state.saved.items()
            if each.kind == "scaling"
        }
        for state in (before, after)
    )
    differing = [name for name in new | old if old.get(name) != new.get(name)]
    unchanged = {name: after.titles[name] for name in new if name not in differing}
    earlier, later = before.relations(differing), after.relations(differing)
    return relation_changes(earlier, later, causes, unchanged, used=used, brief=brief)


def _log_blocks(differences: Differences) -> list[Block]:
    if differences.changes.empty:
        return []
    columns = {name: heading for name, heading in LOG_COLUMNS.items() if name != "command"}
    log = Table(
        "changes",
        "The changes, in order.",
        differences.changes,
        columns,
        unbroken=["made_at"],
        sentences=["summary"],
    )
    return [Heading("What was done"), log]


def _signing_blocks(
    differences: Differences, before: State, after: State, study: Study
) -> list[Block]:
    last = max(differences.changes["id"], default=differences.change_id)
    facts = {
        f"Catalog {when}": f"after change {number}; fingerprint {catalog_fingerprint(each.catalog)}"
        for when, number, each in (("before", differences.change_id, before), ("now", last, after))
    }
    digest = study_digest(study)
    facts["Study"] = study_name(study) + (f"; SHA-256 {digest[:16]}" if digest else "")
    facts["Software"] = f"rupturedb {version('rupturedb')}"
    return [Heading("Review"), Facts(facts), Signatures(("Prepared by", "Reviewed by"))]


def _files_last(blocks: list[Block]) -> list[Block]:
    """The tables that are only files, gathered behind one fold."""
    shown: list[Block] = []
    files: list[Block] = []
    for block in blocks:
        (files if isinstance(block, Table) and block.file_only else shown).append(block)
    return [*shown, Fold("The same as files, for a program"), *files] if files else shown


def _flips(before: State, after: State) -> pd.DataFrame:
    """Matched by record, since a merge or a split changes an earthquake's key."""
    both = before.screen.verdicts.merge(
        after.screen.verdicts, on="id", suffixes=("_before", "_after")
    )
    both = both.rename(columns={"event_after": "event", "basis_after": "basis"})
    flipped = (both["completeness_before"] != both["completeness_after"]) | (
        both["first_pass_before"] != both["first_pass_after"]
    )
    flips = both[flipped].sort_values(["event", "chosen_after"], ascending=[True, False])
    return flips.drop_duplicates("event")[list(_FLIP_COLUMNS)]


def _flag_changes(flips: pd.DataFrame, before: State, after: State) -> Section:
    blocks: list[Block] = []
    if before.screen.threshold != after.screen.threshold:
        was, now = (state.screen.threshold or "none" for state in (before, after))
        blocks.append(Paragraph(f"The screen's threshold of MD/AD moved from {was} to {now}."))
    caption = (
        "Flags that flipped. The screen compares each rupture with all the others, so a record "
        "that nobody edited can flip. The first pass selects the complete ruptures for AD."
    )
    formats = {"ratio_before": ".2f", "ratio_after": ".2f"}
    table = Table("flipped-flags", caption, flips, _FLIP_COLUMNS, formats)
    blocks += [table] if len(flips) else []
    return Section("flags", "Completeness flags", blocks, numbers={"flipped": flips})


def _speakers(state: State) -> pd.DataFrame:
    with reading(state.catalog) as connection:
        return query_records(connection, None, ["source", "event"])


def _causes(differences: Differences, flips: pd.DataFrame, after: State) -> dict[str, str]:
    """Why each earthquake differs: its changes' reasons, else the flip of its flag."""
    records = differences.records
    moved = records[records["field"] == "event"]
    facts = differences.facts
    # No relation depends on where an earthquake was.
    is_origin = facts["field"].map(lambda name: group_of(name, "event")) == "location"
    of_events = facts[facts["event"].notna() & ~is_origin]
    # A sequence is fitted or left out by what its parts are.
    parts = facts[facts["field"] == "part_of"].melt("reason", ["before", "after"]).dropna()
    standing = facts[(facts["table"] == "source") & facts["field"].isin(["rank", "year"])]
    speakers = _speakers(after) if len(standing) else pd.DataFrame(columns=["source", "event"])
    of_sources = standing[["name", "reason"]].merge(speakers, left_on="name", right_on="source")
    reasons: dict[str, dict[str, None]] = {}
    for event, reason in (
        *zip(records["event"], records["reason"], strict=True),
        *zip(moved["before"], moved["reason"], strict=True),
        *zip(of_events["event"], of_events["reason"], strict=True),
        *zip(parts["value"], parts["reason"], strict=True),
        *zip(of_sources["event"], of_sources["reason"], strict=True),
    ):
        reasons.setdefault(event, {})[reason] = None
    causes = dict.fromkeys(flips["event"], "its completeness flag flipped")
    return causes | {event: "; ".join(texts) for event, texts in reasons.items()}
