"""Each column of a file with its field, its unit and its values, corrected from lists."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd
from nicegui import ui

from rupturedb.catalog.importing.mapping import IGNORE
from rupturedb.catalog.importing.targets import in_unit
from rupturedb.workbench.importing.answers import ImportAnswers
from rupturedb.workbench.importing.parts import Form, Pages, Step, headed_table
from rupturedb.workbench.shell.widgets import Problem, box, button, named, styled, text

# No field can have these names.
_KEEP, _NOTED = "(keep)", "(see the note)"
_AT_ONCE = 40
_HEADINGS = ("Column", "In the file", "Field", "Unit", "Stored as", "Note")


class FileColumn(NamedTuple):
    file: str
    kind: str
    key: str
    column: str
    field: str
    unit: str
    note: str
    written: tuple[str, ...]
    stored: tuple[str, ...]
    span: str


def field_labels(fields: pd.DataFrame) -> dict[str, str]:
    """By field, its words in a list."""
    pairs = zip(fields["field"], fields["meaning"], strict=True)
    return {
        name: meaning if meaning == name.replace("_", " ") else f"{meaning} ({name})"
        for name, meaning in pairs
    }


class ColumnsStep:
    def __init__(self, form: Form, answers: ImportAnswers) -> None:
        self.form, self.answers = form, answers
        # By kind of file, as `read_import_fields` gives them.
        self.fields: Mapping[str, pd.DataFrame] = {}
        self._columns: dict[tuple[str, str], FileColumn] = {}
        self._rows: dict[tuple[str, str], _Row] = {}
        self._step = Step("Columns", "columns")
        with self._step.area:
            self.problem = Problem()
            self._pages = Pages(_AT_ONCE, self._draw)
            with box("line") as self._tools:
                button("Forget my corrections", self._forget_corrections)

    def show(self, columns: pd.DataFrame, samples: pd.DataFrame, kinds: Mapping[str, str]) -> None:
        """Files that were read alike are shown once."""
        table = samples.assign(
            **{name: columns[name] for name in ("column", "field", "unit", "note")},
            kind=samples["file"].map(kinds),
        )
        layouts: dict[object, list[FileColumn]] = {}
        for _, own in table[list(FileColumn._fields)].groupby("file", sort=False):
            rows = list(map(FileColumn._make, own.to_numpy()))
            if len(rows) > _AT_ONCE:
                rows.sort(key=lambda each: not (each.field or each.note))
            layouts.setdefault(tuple(each[1:7] for each in rows), rows)
        found = {(each.file, each.key): each for rows in layouts.values() for each in rows}
        if found.keys() == self._columns.keys():
            self._columns |= found
            for place, row in self._rows.items():
                row.show(found[place])
        else:
            self._columns = found
            self._pages.show(len(found))
        self.show_tools()

    def clear(self) -> None:
        self._columns = {}
        self._pages.show(0)

    def show_tools(self) -> None:
        has_corrections = bool(self.answers.mapping or self.answers.keep)
        self._tools.set_visibility(has_corrections)
        # A correction may name a column that the file lacks, and must then be forgotten.
        self._step.area.set_visibility(bool(self._columns) or has_corrections)

    def _draw(self, positions: range) -> None:
        self._rows, columns = {}, list(self._columns.values())
        has_several, file = len({each.file for each in columns}) > 1, ""
        with headed_table(_HEADINGS, "mapping"):
            for column in columns[positions.start : positions.stop]:
                if has_several and column.file != file:
                    with box("", "tr"):
                        text(file := column.file, "th").props("colspan=6")
                self._rows[column.file, column.key] = _Row(self, column)

    def give(self, key: str, target: str) -> None:
        answers = self.answers
        answers.keep = [each for each in answers.keep if each != key]
        answers.mapping.pop(key, None)
        if target == _KEEP:
            answers.keep.append(key)
        else:
            answers.mapping[key] = target
        self.form.changed("mapping", self.problem)

    def _forget_corrections(self) -> None:
        self.answers.mapping, self.answers.keep = {}, []
        self.form.changed("mapping", self.problem)


class _Row:
    def __init__(self, step: ColumnsStep, column: FileColumn) -> None:
        self._step, self._column = step, column
        with box("", "tr") as self._line:
            text(column.column, "th")
            self._written = text("", "td", "cells")
            self._field = self._list("Field", with_input=True)
            self._unit = self._list("Unit", with_input=False)
            with box("cells", "td"):
                self._stored = text("", "div")
                self._span = text("", "div", "caption")
            self._note = text("", "td", "caption")
        step.form.when_chosen(self._field, self._field_chosen)
        step.form.when_chosen(self._unit, self._unit_chosen)
        self.show(column)

    def _list(self, what: str, *, with_input: bool) -> ui.select:
        with box("", "td"):
            select = ui.select([], with_input=with_input)
        styled(select)
        select.props(remove="stack-label")
        named(select, f"{what} of {self._column.column}")
        return select

    def show(self, column: FileColumn) -> None:
        self._column, answers = column, self._step.answers
        fields = self._step.fields[column.kind]
        labels = {IGNORE: "not used"}
        if column.kind == "records":
            labels[_KEEP] = "keep, as a new field of my own"
        labels |= field_labels(fields)
        is_kept = column.key in answers.keep and column.field not in labels
        chosen = answers.mapping.get(column.key, "")
        field = _KEEP if is_kept else column.field or chosen or (_NOTED if column.note else IGNORE)
        labels.setdefault(field, field)
        units = [each for own in fields["units"][fields["field"] == field] for each in own]
        if column.unit and column.unit not in units:
            units.append(column.unit)
        with self._step.form.drawing():
            if labels != self._field.options:
                self._field.set_options(labels)
            self._field.value = field
            self._unit.set_options(units, value=column.unit or None)
        self._unit.set_visibility(bool(units))
        self._unit.set_enabled(len(units) > 1)
        self._written.set_text(" · ".join(column.written))
        self._stored.set_text(" · ".join(filter(None, column.stored)))
        self._span.set_text(column.span and f"all rows: {column.span}")
        self._note.set_text(column.note)
        self._line.classes(replace="" if column.field else "asked" if column.note else "unused")

    def _field_chosen(self, field: object) -> None:
        if field and field != _NOTED:
            self._step.give(self._column.key, str(field))

    def _unit_chosen(self, unit: object) -> None:
        self._step.give(self._column.key, in_unit(self._field.value, str(unit)))


class SettingsStep:
    """Values that the file lacks, for every row: `--set`."""

    def __init__(self, form: Form, answers: ImportAnswers) -> None:
        self._form, self._answers = form, answers
        self._labels: dict[str, str] = {}
        self._pairs: list[tuple[ui.select, ui.input]] = []
        with box("settings") as self._area:
            self._lines = box("")
            self._problem = Problem()
            with box("line"):
                button("Add a value that the file lacks", lambda: self._add(None, ""))
                text(
                    "For rows that have none (--set): a name, a date, a component…",
                    "span",
                    "caption",
                )
        self._area.set_visibility(bool(answers.settings))
        for name, value in answers.settings.items():
            self._add(name, value)

    def show(self, fields: list[pd.DataFrame]) -> None:
        labels = {name: words for each in fields for name, words in field_labels(each).items()}
        if labels and labels != self._labels:
            self._labels = labels
            with self._form.drawing():
                for field, _ in self._pairs:
                    own = {field.value: field.value} if field.value else {}
                    field.set_options(own | labels)
            self._area.set_visibility(True)

    def _add(self, name: str | None, words: str) -> None:
        options = {name: name} if name else dict(self._labels)
        with self._lines, box("line"):
            field = ui.select(options, value=name, label="Field", with_input=True).classes("wide")
            value = ui.input("Value", value=words).classes("wide")
        for each in (field, value):
            styled(each)
            self._form.when_chosen(each, self._gather)
        self._pairs.append((field if name else field.props("autofocus"), value))

    def _gather(self, _: object) -> None:
        pairs = ((field.value, (value.value or "").strip()) for field, value in self._pairs)
        self._form.set("settings", dict(filter(all, pairs)), self._problem)
