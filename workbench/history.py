"""A list of changes, each with its rows and its undo."""

from collections.abc import Mapping, Sequence
from functools import partial

import pandas as pd
from nicegui import ui

from rupturedb import catalog
from rupturedb.catalog.common.errors import capitalised
from rupturedb.catalog.common.output import json_value
from rupturedb.workbench.decision import Decision, action
from rupturedb.workbench.shell.site import report_address
from rupturedb.workbench.shell.tab import Tab
from rupturedb.workbench.shell.views import Column, grid
from rupturedb.workbench.shell.widgets import box, button, in_parts, named, text

_ROW_COLUMNS = (
    Column("table", "Table"),
    Column("name", "Name", 150),
    Column("action", "What"),
    Column("field", "Field", 130),
    Column("before", "Before", 130),
    Column("after", "After", 130),
)


def show_changes(
    tab: Tab, log: pd.DataFrame, tags: Mapping[int, Sequence[str]] | None = None
) -> None:
    """Rows of `read_log`, newest first, under the `tags` of each."""

    def draw(part: pd.DataFrame) -> None:
        for row in json_value(part):
            number = row["id"]
            with box("entry"):
                for name in (tags or {}).get(number, ()):
                    with box("tag"):
                        text(f"Tag {name}", "strong")
                        ui.link("What has changed since", report_address(name))
                when = row["made_at"].replace("T", " ")[:16]
                undone = f" · undone by change {row['undone_by']}" if row["undone_by"] else ""
                with box("links"):
                    heading = f"Change {number} · {when} UTC · {row['author']}{undone}"
                    text(heading, "span", "caption")
                    rows = button("Rows", partial(_show_rows, tab, number), quiet=True)
                    named(rows, f"Rows of change {number}")
                    if not row["undone_by"] and row["command"] != "init":
                        undo = button(
                            "Undo", partial(_undo, tab, number, row["summary"]), quiet=True
                        )
                        named(undo, f"Undo change {number}")
                text(capitalised(row["summary"]), "div")
                text(f"Reason: {row['reason']}", "div", "caption")
                if row["pulled"]:
                    with box("", "details"):
                        text("The colleagues' changes", "summary")
                        text(row["pulled"], "div", "caption lines")

    in_parts(log.iloc[::-1], draw, "older changes")


def _undo(tab: Tab, change_id: int, summary: str) -> None:
    decision = Decision(tab, f"Undo change {change_id}")
    with decision.fields:
        text(f"It was: {summary}. The undo is a change too, and can be undone.")
    run = partial(catalog.undo_change, change_id=change_id)
    default = f"undo change {change_id}"
    decision.ask(lambda reason: action(run, ["undo", change_id], reason or default), "Undo")


async def _show_rows(tab: Tab, change_id: int) -> None:
    rows = await tab.work("Reading the change", lambda c: catalog.read_change(c, change_id))
    with tab.overlay, ui.dialog(value=True) as dialog, box("sheet"):
        text(f"Change {change_id}", "h2")
        grid(rows, _ROW_COLUMNS, label=f"Rows of change {change_id}", height="50vh")
        with box("line"):
            button("Close", dialog.close)
            tab.command(["log", str(change_id)])
    dialog.on("hide", dialog.delete)
