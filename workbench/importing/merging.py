"""An edited export or a colleague's catalog: the steps of `apply` and `pull`."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial

import pandas as pd
from nicegui import ui

from rupturedb.catalog import Catalog, MergeResult, apply_sheet, pull_changes, read_records
from rupturedb.catalog.common.errors import count_of
from rupturedb.catalog.common.labels import noun
from rupturedb.workbench.importing.answers import ApplyAnswers, PullAnswers
from rupturedb.workbench.importing.intake import Intake
from rupturedb.workbench.importing.parts import Pages, Step, headed_table, one_of
from rupturedb.workbench.importing.uploads import Upload
from rupturedb.workbench.shell.tab import Action, Tab
from rupturedb.workbench.shell.views import Column, grid
from rupturedb.workbench.shell.widgets import Problem, box, button, text

_AT_ONCE = 20
_HEADINGS = (
    "What",
    "Earthquake",
    "Field",
    "At first",
    "In the catalog",
    "In the file",
    "Why",
    "Keep",
)
_SIDES: dict[object, str] = {"ours": "the catalog's", "theirs": "the file's"}
_TAKEN = (
    *(Column("action", "Action", 80), Column("table", "What", 100), Column("name", "Which", 250)),
    *(
        Column("field", "Field", 130),
        Column("before", "Before", 200),
        Column("after", "After", 200),
    ),
)


class Merging(Intake[pd.DataFrame, MergeResult]):
    """With `as_new_data`, which imports it instead, the file is a sheet; else it is a catalog."""

    def __init__(self, tab: Tab, upload: Upload, as_new_data: Callable[[], object] | None) -> None:
        self._answers = ApplyAnswers() if as_new_data else PullAnswers()
        super().__init__(tab, upload, self._answers)
        self._as_new_data = as_new_data
        self._conflicts = pd.DataFrame(columns=["id"])
        self._radios: dict[str, ui.radio] = {}

    def draw_steps(self) -> Problem:
        name = self.upload.names[0]
        if self._as_new_data is None:
            text(f"{name}: a colleague's catalog. What they changed is taken.", classes="about")
            problem = Problem()
        else:
            with box("line"):
                words = f"{name}: an export of records. Only the cells that were edited are taken."
                text(words, classes="about")
                button("Import it as a new source instead", self._as_new_data)
            problem = self._draw_options()
        self._step = Step("Conflicts", "conflicts")
        with self._step.area:
            with box("line"):
                self._tally = text("")
                for side, words in _SIDES.items():
                    button(f"Keep {words} in all others", partial(self._settle_rest, str(side)))
            self._pages = Pages(_AT_ONCE, self._draw_conflicts)
        return problem

    def _draw_options(self) -> Problem:
        form, fields, problem = self.form, box("line"), Problem()
        with fields:
            form.typed("source", "Source of new rows", problem).classes("option")
            form.listed("decimal", problem)
            form.listed("date_order", problem)
            form.typed("encoding", "Encoding", problem).classes("narrow")
            with box(""):
                form.ticked("remove_missing", "Remove records whose rows were deleted", problem)
                box("")
                keep = ui.checkbox("Keep new columns as fields of my own").props("dense")
            form.when_chosen(keep, lambda on: form.set("keep", ["all"] if on else [], problem))
        return problem

    def _merger(self, answers: PullAnswers) -> Callable[[Catalog], MergeResult]:
        merge = apply_sheet if self._as_new_data else pull_changes
        path, arguments = self.upload.paths[0], asdict(answers)
        return lambda catalog: merge(catalog, path, **arguments)

    def reader(self) -> Callable[[Catalog], pd.DataFrame]:
        merge = self._merger(self._answers)

        def read_conflicts(copy: Catalog) -> pd.DataFrame:
            # Before the merge, which may remove a record.
            records = read_records(copy)
            events = dict(
                zip(records["source"] + ":" + records["row_key"], records["event"], strict=True)
            )
            conflicts = merge(copy).conflicts
            return conflicts.assign(event=[events.get(name, "") for name in conflicts["name"]])

        return read_conflicts

    def action(self) -> Action[MergeResult]:
        answers = self._answers
        sides = list(answers.choices.values())
        if len(sides) > 1 and len(set(sides)) == 1:
            answers = replace(answers, side=sides[0], choices={})
        command = "apply" if self._as_new_data else "pull"
        return Action(self._merger(answers), [command, *self.upload.words, *answers.words()])

    def show_reading(self, reading: pd.DataFrame) -> list[str]:
        self.show_faults("")
        conflicts, choices = reading, self._answers.choices
        # A conflict's id follows its values, so a choice lapses when either side changes.
        self._answers.choices = {id_: choices[id_] for id_ in conflicts["id"] if id_ in choices}
        was, self._conflicts = self._conflicts, conflicts
        if was["id"].tolist() != conflicts["id"].tolist():
            self._pages.show(len(conflicts))
        self._step.area.set_visibility(bool(len(conflicts)))
        self._count()
        waiting = int(conflicts["kept"].isna().sum())
        return [count_of(waiting, "conflict")] if waiting else []

    def _count(self) -> None:
        self._tally.set_text(
            f"{count_of(len(self._conflicts), 'conflict')}; you have settled "
            f"{len(self._answers.choices):,}."
        )

    def _draw_conflicts(self, positions: range) -> None:
        self._radios = {}
        with headed_table(_HEADINGS, "sides"):
            for each in self._conflicts.iloc[positions.start : positions.stop].to_dict("records"):
                what, id_ = f"{noun(each['table'])} {each['name']}", each["id"]
                with box("", "tr"):
                    text(what, "td")
                    text(each["event"], "td")
                    text(_in_full(each["field"]), "td")
                    for side in ("base", "ours", "theirs"):
                        blank = "blank" if each["field"] else ""
                        text(_in_full(each[side]) or blank, "td", side)
                    text(each["why"], "td", "caption")
                    with box("verdict", "td"):
                        label = f"Keep, for {what} {_in_full(each['field'])}".strip()
                        self._radios[id_] = one_of(_SIDES, self._answers.choices.get(id_), label)
                self.form.when_chosen(self._radios[id_], partial(self._settle, id_))

    def _settle(self, conflict: str, side: object) -> None:
        self._answers.choices[conflict] = str(side)
        self._count()
        self.changed("choices")

    def _settle_rest(self, side: str) -> None:
        choices = self._answers.choices
        choices |= {id_: side for id_ in self._conflicts["id"] if id_ not in choices}
        with self.form.drawing():
            for id_, radio in self._radios.items():
                radio.value = choices[id_]
        self._count()
        self.changed("choices")

    def show_rows(self, result: MergeResult) -> None:
        if len(taken := result.taken):
            rows = taken.assign(table=taken["table"].map(noun)).map(_in_full)
            grid(rows, _TAKEN, label="What is taken", height=f"{50 + 28 * min(len(rows), 8)}px")


def _in_full(value: object) -> str:
    """Rounded, two values that conflict could look the same."""
    return "" if value is None else str(value)
