"""The findings that wait for a curator, the history, and the way to a change report."""

from collections.abc import Sequence
from functools import partial

import pandas as pd
from nicegui import ui

from rupturedb import catalog, regressions
from rupturedb.catalog import Catalog, ChangeResult
from rupturedb.catalog.common.errors import count_of
from rupturedb.catalog.common.output import json_value
from rupturedb.workbench.catalog.edits import edit_record, side_by_side
from rupturedb.workbench.decision import Decision, action
from rupturedb.workbench.history import show_changes
from rupturedb.workbench.shell.site import earthquake_address, report_address
from rupturedb.workbench.shell.tab import Action, Tab
from rupturedb.workbench.shell.widgets import Problem, box, button, in_parts, named, styled, text
from rupturedb.workbench.stale import offer_refit

_RULES = {
    "moment": "Moment and magnitude disagree",
    "area": "Area is not length times width",
    "ad-above-md": "AD is above MD",
    "range": "Outside its own range",
    "magnitude": "Sources disagree on magnitude",
    "date": "Sources disagree on the date",
    "style": "Sources disagree on style",
    "outlier": "Far from other earthquakes",
    "duplicate-record": "Entered twice",
    "duplicate-event": "May be one earthquake",
    "stale": "Its measurements have changed",
    "event-style": "Style unlike its earthquake's",
    "source-year": "A source's year",
    "outside": "Edited by another program",
}
_MOST_RECORD_BUTTONS = 4


async def review_page(tab: Tab) -> None:
    """Findings on the left, the history on the right."""
    with box("halves"):
        with box(""):
            text("Open findings", "h2")
            queue = _Queue(tab)
        with box(""):
            text("Change report", "h2")
            reports, stale = box("line"), box("")
            _tag_form(tab)
            text("History", "h2")
            history = box("")

    async def refresh_history() -> None:
        log, tags = await tab.work("Reading", lambda c: (catalog.read_log(c), catalog.read_tags(c)))
        with reports.clear():
            for name in tags["name"][::-1]:
                ui.link(f"Since {name}", report_address(name))
            made = log["id"][log["command"] == "init"]
            ui.link("Since the catalog was made", report_address(made.min() if len(made) else 0))
        with history.clear():
            names = tags.groupby("change_id")["name"].agg(list)
            show_changes(tab, log, dict(zip(names.index, names, strict=True)))

    async def refresh_stale() -> None:
        fits = await tab.work("Looking at the saved fits", regressions.list_fits)
        with stale.clear():
            offer_refit(tab, fits["name"][fits["stale"]].tolist())

    await tab.follow(refresh_history)
    await tab.follow(queue.refresh)
    await tab.follow(refresh_stale)


def _tag_form(tab: Tab) -> None:
    async def save() -> None:
        typed = name.value or ""

        def tag(opened: Catalog) -> str:
            return f"Tagged the state after change {catalog.create_tag(opened, typed)} as {typed}."

        await tab.change(Action(tag, ["tag", typed]), problem, saved=lambda: name.set_value(""))

    with box("line"):
        name = ui.input("Name the present state", placeholder="such as review-2026")
        styled(name.classes("grow").on("keydown.enter", save))
        button("Tag", save)
    problem = Problem()


class _Queue:
    """The open findings, of one rule or of all."""

    def __init__(self, tab: Tab) -> None:
        self._tab, self._findings = tab, pd.DataFrame()
        self._rule = ""
        self._area = box("findings")
        with self._area:
            text("Checking the catalog…", classes="caption")

    async def refresh(self) -> None:
        def read(opened: Catalog) -> pd.DataFrame:
            events = catalog.read_events(opened, columns=["event", "name", "date"])
            titles = events["name"] + (", " + events["date"]).fillna("")
            findings = catalog.check_catalog(opened)
            return findings.assign(title=findings["event"].map(titles.set_axis(events["event"])))

        self._findings = await self._tab.work("Checking the catalog", read)
        self._draw(self._rule)

    def _draw(self, rule: str) -> None:
        is_open = self._findings["status"] == "open"
        found = self._findings[is_open]
        counts = found["rule"].value_counts(sort=False)
        self._rule = rule if rule in counts else ""
        chosen = found[found["rule"] == self._rule] if self._rule else found
        with self._area.clear():
            if found.empty:
                text("Nothing is open.")
            else:
                text(
                    "These values look wrong. Correct each, or accept it with a reason. Until "
                    "then, fits use it as it is.",
                    classes="caption",
                )
                kinds = {
                    name: f"{_RULES.get(str(name), name)} ({n:,})" for name, n in counts.items()
                }
                with box("line"):
                    select = ui.select({"": f"All ({len(found):,})", **kinds}, value=self._rule)
                    select.set_label("Kind").on_value_change(lambda e: self._draw(e.value))
                    styled(select.classes("grow"))
                    if self._rule not in ("", "outside", "duplicate-event") and len(chosen) > 1:
                        accept = partial(
                            self._accept, chosen["id"].tolist(), _RULES.get(rule, rule)
                        )
                        button(f"Accept all {len(chosen):,}", accept)
                in_parts(chosen, self._draw_findings, "more findings")
            if len(explained := self._findings[~is_open]):
                with box("", "details"):
                    text(f"{len(explained):,} more are accepted, or have an erratum", "summary")
                    in_parts(explained, self._draw_findings, "more")

    def _draw_findings(self, findings: pd.DataFrame) -> None:
        for row in json_value(findings):
            with box("entry"):
                with box("links"):
                    if row["event"]:
                        ui.link(row["title"] or row["event"], earthquake_address(row["event"]))
                    text(_RULES.get(row["rule"], row["rule"]), "span", "caption")
                text(row["message"], "div")
                if row["status"] == "open":
                    with box("links"):
                        self._remedies(row)
                else:
                    text(f"{row['status'].capitalize()}: {row['explanation']}", "div", "caption")

    def _remedies(self, finding: dict[str, str]) -> None:
        tab = self._tab
        if finding["rule"] == "duplicate-event":
            button("Compare and settle", partial(self._settle, finding["id"]), quiet=True)
            return
        if finding["rule"] == "outside":
            button("Take it into the history", self._adopt, quiet=True)
            return
        if finding["event"]:
            for record_id in finding["records"].split()[:_MOST_RECORD_BUTTONS]:
                correct = partial(edit_record, tab, int(record_id))
                button(f"Correct record {record_id}", correct, quiet=True)
        accept = partial(self._accept, [finding["id"]], finding["message"])
        named(button("Accept", accept, quiet=True), f"Accept {finding['rule']} {finding['event']}")

    def _accept(self, ids: Sequence[str], what: str) -> None:
        decision = Decision(self._tab, f"Accept {count_of(len(ids), 'finding')}", moves=False)
        with decision.fields:
            text(what)
            text("A finding is open again if the values behind it change.", classes="caption")
        run = partial(catalog.acknowledge_findings, ids=ids)
        decision.ask(lambda reason: action(run, ["acknowledge", *ids], reason), "Accept")

    def _adopt(self) -> None:
        decision = Decision(self._tab, "Take another program's edits into the history", moves=False)
        with decision.fields:
            text("All of them become one change, which can be undone.")
        decision.ask(lambda reason: action(catalog.adopt_outside_edits, ["adopt"], reason))

    async def _settle(self, match_id: str) -> None:
        def read(opened: Catalog) -> pd.DataFrame:
            pairs = catalog.read_matches(opened)
            keys = pairs.loc[pairs["id"] == match_id, ["event", "candidate"]].to_numpy().ravel()
            return catalog.read_events(opened, catalog.build_where(choices={"event": [*keys, ""]}))

        both = await self._tab.work("Comparing", read)
        decision = Decision(self._tab, "Are these one earthquake?")
        with decision.fields:
            side_by_side(json_value(both))
            answers = {"same": "One earthquake: merge them", "distinct": "Two: keep them apart"}
            answer = ui.radio(answers).props("dense")

        def propose(reason: str) -> Action[ChangeResult] | None:
            run = partial(catalog.settle_matches, ids=[match_id], same=answer.value == "same")
            return answer.value and action(run, ["settle", match_id, f"--{answer.value}"], reason)

        decision.ask(propose, "Settle")
