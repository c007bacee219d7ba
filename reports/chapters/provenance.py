"""The chapter that says exactly what gave the report's numbers."""

import hashlib
from functools import cache
from importlib.metadata import version

from rupturedb.catalog.history.log import read_log
from rupturedb.catalog.history.tags import read_tags
from rupturedb.catalog.store.query import catalog_fingerprint
from rupturedb.hazard.study.file import Study
from rupturedb.reports.blocks import Block, Facts, Paragraph, Section, Table
from rupturedb.reports.chapters.state import State

_LIBRARIES = ("numpy", "scipy", "pandas", "statsmodels", "scikit-learn", "fdhpy")
_version = cache(version)
_FIT_COLUMNS = {
    "name": "Saved fit",
    "kind": "Kind",
    "fingerprint": "Fingerprint",
    "package_version": "Version",
    "recipe": "Recipe",
}
LOG_COLUMNS = {
    "id": "Change",
    "made_at": "When (UTC)",
    "author": "Who",
    "command": "Command",
    "summary": "What",
    "reason": "Why",
}


def provenance_section(state: State, study: Study) -> Section:
    """Fingerprints, versions and history; and any fit that failed, or is stored out of date."""
    catalog = state.catalog
    log, tags = read_log(catalog), read_tags(catalog)
    last_change = int(log["id"].max()) if len(log) else 0
    numbers = {
        "catalog_fingerprint": catalog_fingerprint(catalog),
        "last_change": last_change,
        "version": _version("rupturedb"),
        "libraries": {name: _version(name) for name in _LIBRARIES},
        "study": study_name(study),
        "study_sha256": study_digest(study),
    }
    current_tags = ", ".join(tags.loc[tags["change_id"] == last_change, "name"])
    facts = {
        "Catalog fingerprint": f"{numbers['catalog_fingerprint']}",
        "Catalog state": f"after change {last_change}"
        + (f", tagged {current_tags}" if current_tags else ""),
        "Study": study_name(study),
        "Software": ", ".join(f"{name} {_version(name)}" for name in ("rupturedb", *_LIBRARIES)),
    }
    blocks: list[Block] = [
        Paragraph(
            "A fingerprint is a digest of values: the catalog's covers its records and "
            "measurements, and a fit's covers those that it used. Every table is saved whole in "
            "the folder data beside this page, and the main numbers in results.json."
        ),
        Facts(facts),
        Table(
            "saved-fits",
            "Saved fits",
            state.listing(),
            _FIT_COLUMNS,
            folded=True,
            titles={"name": state.titles},
        ),
    ]
    # When `init` ran says nothing of the data, and would make equal reports differ.
    if len(edits := log[log["command"] != "init"]):
        blocks.append(
            Table(
                "history", "History", edits[::-1], LOG_COLUMNS, folded=True, sentences=["summary"]
            )
        )
    attention = state.troubles()
    return Section("provenance", "Provenance", blocks, attention=attention, numbers=numbers)


def study_name(study: Study) -> str:
    """The name of its file, or where else it came from."""
    if study.path:
        return study.path.name
    return "the bundled example" if study.text else "made in Python"


def study_digest(study: Study) -> str | None:
    """The SHA-256 of its file's text."""
    return hashlib.sha256(study.text.encode()).hexdigest() if study.text else None
