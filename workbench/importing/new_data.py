"""New data: the steps of `import`."""

import re
import shutil
from collections.abc import Callable
from copy import deepcopy
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path, PurePath

import pandas as pd

from rupturedb.catalog import (
    Catalog,
    ImportRefused,
    ImportResult,
    import_files,
    read_import_fields,
    read_matches,
    read_sources,
)
from rupturedb.catalog.common.errors import count_of, first_few
from rupturedb.workbench.importing.answers import ImportAnswers
from rupturedb.workbench.importing.columns import ColumnsStep, SettingsStep
from rupturedb.workbench.importing.doubts import Doubt, DoubtsStep, doubts_of
from rupturedb.workbench.importing.intake import Intake
from rupturedb.workbench.importing.parts import READING, Step
from rupturedb.workbench.importing.questions import QuestionsStep
from rupturedb.workbench.importing.uploads import Upload
from rupturedb.workbench.shell.tab import Action, Tab
from rupturedb.workbench.shell.views import Column, grid
from rupturedb.workbench.shell.widgets import Problem, box, button, text

# With these, a file has other columns.
_RESHAPING = ("sheet", "layer", "kind", "separator", "encoding")
_REJECTS = "-rejects"
_MATCHES = {"linked": "known already", "new": "new", "doubtful": "left in doubt"}
_BAD_ROWS = (
    *(Column("file", "File", 120), Column("row", "Row", 50), Column("column", "Column", 120)),
    *(Column("value", "Value", 120), Column("problem", "Why", 600)),
)
_ROWS = (
    *(Column("file", "File", 120), Column("row", "Row", 50), Column("name", "Name", 170)),
    *(Column("date", "Date", 85), Column("action", "Action", 80)),
    *(Column("event", "Earthquake", 170), Column("match", "Match", 70)),
    Column("detail", "Detail", 350),
)


@dataclass(frozen=True)
class Understood:
    """A file as it is read with the answers so far, but with no doubt settled."""

    outcome: ImportResult | ImportRefused
    doubts: list[Doubt] | None
    fields: dict[str, pd.DataFrame]
    is_revision: bool


class NewData(Intake[Understood, ImportResult]):
    def __init__(
        self,
        tab: Tab,
        upload: Upload,
        start_again: Callable[[], object],
        earlier: ImportAnswers | None = None,
    ) -> None:
        self._answers = answers = earlier or ImportAnswers(source=_suggested_source(upload))
        super().__init__(tab, upload, answers)
        self._start_again, self._has_earlier = start_again, earlier is not None
        own = _suggested_source(upload, answers.sheet, answers.layer)
        # Whether the source's name is the user's, which no choice of a sheet may alter.
        self._is_named = answers.source != own

    def answers_for(self, upload: Upload) -> ImportAnswers | None:
        """This file once mended, or its rejects, must be read as it was: no unit is asked for."""
        answers = replace(
            deepcopy(self._answers), matches={}, skip_bad_rows=False, remove_missing=False
        )
        answers.reason = None
        if upload.names == self.upload.names:
            return answers
        if upload.names[0].startswith(f"{_plain(answers.source)}{_REJECTS}"):
            return replace(answers, sheet=None, layer=None, encoding=None, separator=None)
        return None

    def draw_steps(self) -> Problem:
        form, answers = self.form, self._answers
        self._about = text(first_few(self.upload.names, 3), classes="about")
        if self._has_earlier:
            with box("line"):
                text("It is read with the answers that you gave before.", "span")
                button("Start afresh", self._start_again)
        fields, problem = box("line"), Problem()
        with fields:
            form.typed("source", "Source: a short name for these data", problem).classes("wide")
            form.typed("citation", "Citation, if they are published", problem).classes("grow")
            form.whole_number("year", "Year published", problem).classes("narrow")
            self._event = form.typed("event", "Earthquake, if the file names none", problem)
            self._event.classes("wide").set_visibility(False)
        self._revision = text(
            "The catalog has a source of this name, so the file revises it: give its columns the "
            "fields and units that they had then. For other data, give another name.",
            classes="notice",
        )
        self._revision.set_visibility(False)
        self._draw_options()
        self._questions = QuestionsStep(form, answers, self.upload.named)
        self._columns = ColumnsStep(form, answers)
        self._settings = SettingsStep(form, answers)
        self._failing = Step("Rows that fail", "failing")
        with self._failing.area:
            self._bad_rows = box("")
            with box("line"):
                self._skip = form.ticked("skip_bad_rows", "Skip these rows, and import the others")
                self._downloads = box("line")
        self._doubts = DoubtsStep(form, answers)
        self._columns.show_tools()
        return problem

    def _draw_options(self) -> None:
        with box("options", "details"):
            text("How the file is read", "summary")
            fields, problem = box("line"), Problem()
            with fields:
                for name in READING:
                    self.form.listed(name, problem)
                for name in ("sheet", "layer", "encoding"):
                    self.form.typed(name, name.capitalize(), problem).classes("narrow")
                words = "Remove what the source has and this file does not"
                self.form.ticked("remove_missing", words, problem)

    def changed(self, name: str = "", problem: Problem | None = None) -> None:
        answers = self._answers
        if name == "source":
            self._is_named = True
        if name in _RESHAPING:
            answers.mapping, answers.keep = {}, []
            self._columns.clear()
            if not self._is_named:
                answers.source = _suggested_source(self.upload, answers.sheet, answers.layer)
                self.form.show("source")
        self._columns.show_tools()
        super().changed(name, problem)

    def _importer(self, answers: ImportAnswers) -> Callable[[Catalog], ImportResult]:
        arguments, paths = asdict(answers), self.upload.paths
        arguments["rejects"] = answers.rejects and self._rejects_path
        return lambda catalog: import_files(catalog, paths, progress=self.tab.progress, **arguments)

    @property
    def _rejects_path(self) -> Path:
        return self.upload.folder / "rejects.csv"

    def _with_rejects(self) -> ImportAnswers:
        answers = self._answers
        name = f"{_plain(answers.source)}{_REJECTS}"
        while f"{name}.csv" in self.upload.names:
            name += _REJECTS
        self.upload.call_outputs(self._rejects_path.stem, name)
        return replace(answers, rejects=f"{name}.csv" if answers.skip_bad_rows else None)

    def reader(self) -> Callable[[Catalog], Understood]:
        run, source = (
            self._importer(replace(self._with_rejects(), matches={})),
            self._answers.source,
        )

        def read(copy: Catalog) -> Understood:
            for earlier in self._rejects():
                earlier.unlink()
            sources = read_sources(copy)
            is_revision = source in set(sources["key"][sources["kind"] == "user"])
            fields = {str(kind): read_import_fields(str(kind), copy) for kind in READING["kind"][1]}
            try:
                result = run(copy)
            except ImportRefused as refused:
                # Its traceback holds every cell of the file.
                refused.__cause__ = refused.__context__ = None
                return Understood(refused.with_traceback(None), None, fields, is_revision)
            doubtful = result.doubtful
            doubts = doubts_of(doubtful, read_matches(copy)) if len(doubtful) else []
            return Understood(result, doubts, fields, is_revision)

        return read

    def show_reading(self, reading: Understood) -> list[str]:
        outcome, named = reading.outcome, self.upload.named
        refused = outcome if isinstance(outcome, ImportRefused) else None
        files = outcome.files.assign(file=outcome.files["file"].map(named))
        self._revision.set_visibility(reading.is_revision)
        self._columns.fields = reading.fields
        # After an error in an input nothing was read, and the columns are as they were.
        if len(files):
            self._show_files(files)
            samples = outcome.samples.assign(file=outcome.samples["file"].map(named))
            self._columns.show(outcome.columns, samples, dict(files[["file", "kind"]].to_numpy()))
            self._settings.show([reading.fields[kind] for kind in files["kind"].unique()])
        faults = [named(each) for each in refused.other_faults] if refused else []
        self.show_faults("\n".join(faults))
        questions = self._questions.show(refused.questions if refused else (), self._columns)
        bad = self._show_bad_rows(outcome)
        self._doubts.show(reading.doubts)
        if not refused:
            return []
        counts = {"error": len(faults), "question": questions, "failing row": bad}
        return [count_of(count, noun) for noun, count in counts.items() if count] or ["an error"]

    def _show_files(self, files: pd.DataFrame) -> None:
        lines = [
            f"{first_few(own['file'].tolist(), 3)}: {title}, {count_of(own['rows'].sum(), 'row')}."
            for title, own in files.groupby("format", sort=False)
        ]
        self._about.set_text(" ".join(lines))
        has_points = bool((files["kind"] != "records").any())
        self._event.set_visibility(has_points or bool(self._answers.event))

    def _show_bad_rows(self, outcome: ImportResult | ImportRefused) -> int:
        """Returns how many stop the import."""
        rows = outcome.bad_rows if isinstance(outcome, ImportRefused) else outcome.rejected
        count = len(rows[["file", "row"]].drop_duplicates())
        with self._bad_rows.clear():
            if count:
                self._grid(rows, _BAD_ROWS, "Rows that fail")
        self._failing.area.set_visibility(bool(count))
        self._skip.set_text(
            f"Skip {'this row' if count == 1 else f'these {count:,} rows'}, and import the others"
        )
        with self._downloads.clear():
            self._offer_rejects()
        return count

    def _grid(self, rows: pd.DataFrame, columns: tuple[Column, ...], label: str) -> None:
        files = {file: self.upload.named(file) for file in rows["file"].unique()}
        rows = rows.assign(file=rows["file"].map(files))
        shown = columns if len(files.keys() - {""}) > 1 else columns[1:]
        grid(rows, shown, label=label, height=f"{50 + 28 * min(len(rows), 8)}px")

    def _rejects(self) -> list[Path]:
        return sorted(self.upload.folder.glob(f"{self._rejects_path.stem}*.csv"))

    def _offer_rejects(self) -> None:
        for path in self._rejects():
            name = self.upload.named(str(path))
            write = partial(_copy, path)
            button(f"Download {name}, to mend", partial(self.tab.download, name, write))

    def action(self) -> Action[ImportResult]:
        answers = self._with_rejects()
        words = ["import", *self.upload.words, *answers.words()]
        return Action(self._importer(answers), words)

    def show_rows(self, result: ImportResult) -> None:
        counts = ", ".join(
            f"{n:,} {_MATCHES[match]}" for match, n in result.earthquakes.items() if n
        )
        if counts:
            text(f"Earthquakes: {counts}.")
        if len(rows := result.rows[result.rows["action"] != "unchanged"]):
            self._grid(rows, _ROWS, "What becomes of each row")

    def offer_more(self) -> None:
        self._offer_rejects()
        if asked := self._questions.arguments & {"sheet", "layer", "kind"}:
            what = "part" if asked == {"kind"} else max(asked)
            button(f"Import another {what} of this file", self._start_again)


def _suggested_source(upload: Upload, *parts: str | None) -> str:
    """Each sheet or layer is a source. Rejects are of the source that they came from."""
    stem = PurePath(upload.names[0]).stem.partition(_REJECTS)[0]
    return _plain("-".join(filter(None, (stem, *parts)))).lower()


def _plain(words: str) -> str:
    return re.sub(r"[^\w.]+", "-", words).strip("-.")[:80] or "data"


def _copy(file: Path, _: Catalog, to: Path) -> None:
    shutil.copyfile(file, to)
