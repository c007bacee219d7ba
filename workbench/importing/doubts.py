"""Rows that may be earthquakes of the catalog, each beside its candidates."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import pandas as pd
from nicegui import ui

from rupturedb.catalog.common.errors import count_of
from rupturedb.catalog.events.decisions import NEW
from rupturedb.workbench.importing.answers import ImportAnswers
from rupturedb.workbench.importing.parts import Form, Pages, Step, headed_table, one_of
from rupturedb.workbench.shell.widgets import box, button, text

_AT_ONCE = 8
_LATER = "(later)"
_HEADINGS = (
    *("", "Name", "Date", "Time (UTC)", "Magnitude", "Epicentre", "Region", "Sources"),
    *("Apart by", "Why it is doubted"),
)


class Doubt(NamedTuple):
    """A row's own earthquake and its candidates, as lines of a table."""

    event: str
    own: tuple[str, ...]
    candidates: dict[str, tuple[str, ...]]


def doubts_of(doubtful: pd.DataFrame, matches: pd.DataFrame) -> list[Doubt]:
    """The `doubtful` rows of an import, with what `read_matches` says of them afterwards."""
    rows = matches.astype(object).where(matches.notna(), None).to_dict("records")
    pairs = {frozenset((each["event"], each["candidate"])): each for each in rows}
    doubts: dict[str, Doubt] = {}
    for row, event, candidates in doubtful[["row", "event", "candidates"]].to_numpy():
        found = {key: pair for key in candidates if (pair := pairs.get(frozenset((event, key))))}
        if found and event not in doubts:
            place = "In the file" if pd.isna(row) else f"Row {row}"
            own = (place, *_side(next(iter(found.values())), event), "", "")
            others = {
                key: (key, *_side(pair, key), _apart(pair), str(pair["why"]))
                for key, pair in found.items()
            }
            doubts[event] = Doubt(event, own, others)
    return list(doubts.values())


def _side(pair: Mapping[Hashable, object], key: str) -> list[str]:
    prefix = "" if pair["event"] == key else "candidate_"

    def said(name: str, form: str = "") -> str:
        return "" if pair[prefix + name] is None else format(pair[prefix + name], form)

    place = ", ".join(filter(None, (said("latitude", ".2f"), said("longitude", ".2f"))))
    place = f"about {place}" if place and pair[f"{prefix}is_approximate"] else place
    sources = "; ".join(filter(None, (said("sources"), said("identifiers"))))
    when = said("date"), said("time")[11:19]
    return [said("name"), *when, said("magnitude", ".3g"), place, said("region"), sources]


def _apart(pair: Mapping[Hashable, object]) -> str:
    forms = {
        "distance_km": "{:,.0f} km",
        "hours_apart": "{:.2g} h",
        "magnitude_difference": "{:.2f}\N{NO-BREAK SPACE}M",
    }
    gaps = ((form, pair[name]) for name, form in forms.items())
    return ", ".join(form.format(abs(gap)) for form, gap in gaps if isinstance(gap, float))


class DoubtsStep:
    def __init__(self, form: Form, answers: ImportAnswers) -> None:
        self._form, self._answers = form, answers
        self._doubts: list[Doubt] = []
        self._step = Step("Doubtful matches", "doubts")
        with self._step.area:
            self._tally = text("")
            self._pages = Pages(_AT_ONCE, self._draw)

    def show(self, doubts: list[Doubt] | None) -> None:
        """None while the file cannot be read. An answer lasts while its row and candidates do."""
        self._step.area.set_visibility(bool(doubts))
        if doubts is None or doubts == self._doubts:
            return
        was = {each.event: (each.own[:3], list(each.candidates)) for each in self._doubts}
        same = {e.event for e in doubts if was.get(e.event) == (e.own[:3], list(e.candidates))}
        self._answers.matches = {k: v for k, v in self._answers.matches.items() if k in same}
        self._doubts = doubts
        self._pages.show(len(doubts))
        self._count()

    def _count(self) -> None:
        self._tally.set_text(
            f"{count_of(len(self._doubts), 'earthquake')} of the file may be known already; you "
            f"have settled {len(self._answers.matches):,}. One that you leave becomes an "
            "earthquake of its own, may count twice in a fit, and waits under Review."
        )

    def _draw(self, positions: range) -> None:
        plain: list[tuple[ui.radio, str]] = []
        with headed_table(_HEADINGS, "pairs"):
            for doubt in self._doubts[positions.start : positions.stop]:
                radio = self._draw_doubt(doubt)
                if len(doubt.candidates) == 1:
                    plain.append((radio, next(iter(doubt.candidates))))

        def accept() -> None:
            for radio, candidate in plain:
                if radio.value == _LATER:
                    radio.value = candidate

        if len(plain) > 1:
            with box("line"):
                button("Accept the candidates above", accept)
                text("Where you have not decided, and there is only one.", "span", "caption")

    def _draw_doubt(self, doubt: Doubt) -> ui.radio:
        for line in (doubt.own, *doubt.candidates.values()):
            with box("own" if line is doubt.own else "", "tr"):
                for cell in line:
                    text(cell, "td")
        options: dict[object, str] = {key: f"It is {key}" for key in doubt.candidates}
        options |= {NEW: "It is another earthquake", _LATER: "Decide later"}
        with box("verdict", "tr"), box("", "td").props(f"colspan={len(_HEADINGS)}"):
            answer = self._answers.matches.get(doubt.event, _LATER)
            radio = one_of(options, answer, f"Which earthquake {doubt.event} is")
        self._form.when_chosen(radio, lambda value: self._settle(doubt.event, str(value)))
        return radio

    def _settle(self, event: str, answer: str) -> None:
        self._answers.matches[event] = answer
        if answer == _LATER:
            del self._answers.matches[event]
        self._count()
        self._form.changed("matches")
