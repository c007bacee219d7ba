"""Commands that write reports and reproduce the papers."""

from __future__ import annotations

import gc
import sys
import textwrap
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rupturedb import catalog, reports
from rupturedb.catalog.importing.collector import collector_paused
from rupturedb.cli.options import Db, Format
from rupturedb.cli.output import print_frame, print_text, progress_bar, say, warn

if TYPE_CHECKING:
    from rupturedb.reports.review import Report

app = typer.Typer()

StudyFile = Annotated[
    Path | None,
    typer.Argument(metavar="[STUDY.toml]", help="The hazard study. Default: the paper's example."),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the report in.")]
Chapters = Annotated[
    str | None,
    typer.Option(metavar="A,B", help="Write only these chapters, as hazard,relations."),
]
_MOST_WARNINGS = 10
_LOG_EVERY_S = 10
# Searching for garbage takes an eighth of a usual report's time. Only a large one needs the room.
_MOST_UNCOLLECTED_BLOCKS = 1_500_000


@app.command()
def run(
    study: StudyFile = None, out: Out = Path("report"), chapters: Chapters = None, db: Db = None
) -> None:
    """Do the main job: catalog, fits, hazard and report.

    Makes the catalog if it is missing, refits what is stale, and prints the report's path. If
    nothing has changed since the last run, its report is kept.

    \b
    Example: rupturedb run bridge.toml --out bridge-report
    """
    from rupturedb.reports.verification.ahead import verifying_meanwhile

    with (
        nullcontext() if chapters else verifying_meanwhile(),
        _working("Fitting the relations, computing the hazard and drawing the report") as progress,
    ):
        written = reports.run(
            study, out=out, db=db, chapters=chapters, return_hazard=False, progress=progress
        )
    if written.kept:
        say("Nothing has changed since the last run, so its report stands.")
    _announce(written)


@app.command()
def report(
    study: StudyFile = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="TAG", help="Lead with what moved since this tag, or change number."),
    ] = None,
    out: Out = Path("report"),
    chapters: Chapters = None,
    db: Db = None,
) -> None:
    """Write the review report, or the change report.

    Only reads the catalog. A stale fit is refitted for the report alone, which says so.

    \b
    Example: rupturedb report bridge.toml --since review-2026 --chapters changes
    """
    with _working("Writing the report") as progress:
        opened = catalog.open_catalog(db)
        written = reports.write_report(
            opened, out, study=study, since=since, chapters=chapters, progress=progress
        )
    _announce(written)


@contextmanager
def _working(task: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; in a log, a line now and then."""
    say(f"{task}...")
    said_at_s = time.monotonic()

    def progress(done: int, total: int) -> None:
        nonlocal said_at_s
        if sys.getallocatedblocks() > _MOST_UNCOLLECTED_BLOCKS:
            gc.enable()
        if sys.stderr.isatty():
            bar(done, total)
        elif 0 < done < total and time.monotonic() - said_at_s >= _LOG_EVERY_S:
            said_at_s = time.monotonic()
            say(f"{100 * done // total} % done...")

    with collector_paused(), progress_bar("Report") as bar:
        yield progress
        # Counts all as old, or the collector would begin by searching everything that was made.
        gc.freeze()
        gc.unfreeze()


def _announce(written: Report) -> None:
    warn(written.attention[:_MOST_WARNINGS])
    if len(written.attention) > _MOST_WARNINGS:
        say(f"The report's first screen has {len(written.attention) - _MOST_WARNINGS} more.")
    print_text(str(written.path.resolve()))


@app.command()
def verify(output_format: Format = "table") -> None:
    """Recompute the papers' published numbers.

    It works on a fresh catalog in memory, never on yours. A number agrees if ours rounds to it.
    A known difference has a note, and is pinned to our value. Any other is a miss, and the exit
    status is 1.

    \b
    Example: rupturedb verify
    """
    from rupturedb.reports.verification import run as verifying

    table = verifying.verify()
    if output_format == "table":
        numbered, notes = verifying.with_notes(table)
        columns = ["place", "quantity", "published", "ours", "tolerance", "verdict", "note"]
        for paper, rows in numbered.groupby("paper", sort=False):
            print_text(str(paper))
            print_frame(rows, output_format, columns)
            print_text()
        for number, reason in notes.items():
            print_text(textwrap.fill(f"{number:>2}. {reason}", 100, subsequent_indent="    "))
    else:
        print_frame(table, output_format)
    misses = verifying.misses(table)
    say("\n".join([*misses, verifying.tally(table)]))
    if misses:
        raise typer.Exit(1)
