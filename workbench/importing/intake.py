"""The way of any file into the catalog: read it, settle it, see what would move, then commit."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Generic, TypeVar

from nicegui import ui

from rupturedb.catalog import Catalog, ImportResult, InputError, MergeResult, latest_change
from rupturedb.catalog.common.errors import count_of
from rupturedb.catalog.store.database import copy_in_memory
from rupturedb.hazard import ChangePreview, Effects, load_study, preview_change
from rupturedb.workbench.effects import show_effects
from rupturedb.workbench.importing.answers import Answers
from rupturedb.workbench.importing.parts import Form, Step, few_notices, sentence
from rupturedb.workbench.importing.uploads import Upload
from rupturedb.workbench.shell.site import report_address
from rupturedb.workbench.shell.tab import Action, Tab
from rupturedb.workbench.shell.widgets import Problem, box, button, text

Result = TypeVar("Result", ImportResult, MergeResult)
Reading = TypeVar("Reading")
# Nothing is read again while the user is typing.
_PAUSE_S = 0.35


class Intake(ABC, Generic[Reading, Result]):
    """One upload on the page. Every trial is on a copy, and only `Commit` writes."""

    def __init__(self, tab: Tab, upload: Upload, answers: Answers) -> None:
        self.tab, self.upload = tab, upload
        self.form = Form(answers, self.changed)
        # Counts the changes to the answers or the catalog; a trial is of one count.
        self._version, self._tried, self._changed_s = 1, 0, 0.0
        self._must_read = True
        # The mark of the catalog that was read, and the effects of a trial that is up to date.
        self._seen = ""
        self._effects: Effects | None = None
        self._is_open = True
        self._faults = ""

    @abstractmethod
    def draw_steps(self) -> Problem:
        """Draw the inputs, and return the place for an error that no input caused."""

    @abstractmethod
    def reader(self) -> Callable[[Catalog], Reading]:
        """The job that finds what is to be settled, on a copy."""

    @abstractmethod
    def show_reading(self, reading: Reading) -> list[str]:
        """Show it, and return what stands in the way."""

    @abstractmethod
    def action(self) -> Action[Result]:
        """The change, with the answers as they are."""

    @abstractmethod
    def show_rows(self, result: Result) -> None:
        """What the change does to the catalog's rows."""

    def offer_more(self) -> None:
        """What else there is to do with the file, once it is committed."""

    def start(self) -> None:
        """Draw it in the current container."""
        with box("intake") as self.area:
            self._first_problem = self._problem = self._last_edited = self.draw_steps()
            self._outcome = Step("What would change", "preview")
            with self._outcome.area:
                self._rows = box("")
                text("What would move", "h2")
                self._moves = box("")
                with box("line commit"):
                    label = "Reason, for the history; by default the file's name"
                    self.form.typed("reason", label).classes("grow")
                    self._commit_button = button("Commit", self._commit, main=True)
                self._commit_problem = Problem()
                self._command = box("")
            self._state = text("", classes="state").props("role=status")
            self._timer = ui.timer(0.1, self._try_if_changed)
        self._done = box("committed")
        self._wait()

    def close(self) -> None:
        self._is_open = False
        self._timer.deactivate()

    def changed(self, name: str = "", problem: Problem | None = None) -> None:
        """An answer, or with no `name` the catalog, is not what the last trial had."""
        if not self._is_open:
            return
        if name == "reason":
            self._show_command()
            return
        self._version += 1
        self._changed_s = time.monotonic()
        self._must_read |= name != "matches"
        self._last_edited = problem or self._first_problem
        self._wait()

    def show_faults(self, message: str) -> None:
        """A new error goes beside the input that was last changed."""
        self._problem.show("")
        if message != self._faults:
            self._problem, self._faults = self._last_edited, message
        self._problem.show(message)

    def _wait(self) -> None:
        self._effects = None
        self._commit_button.disable()
        self._outcome.area.classes("waiting")
        self._say("Reading…", "busy")

    def _say(self, words: str, state: str) -> None:
        self._state.set_text(words)
        self._state.classes(replace=f"state {state}")

    async def _try_if_changed(self) -> None:
        if self._tried == self._version or time.monotonic() - self._changed_s < _PAUSE_S:
            return
        self._tried = self._version
        try:
            await self._try()
        except InputError as error:
            if self._is_current():
                self.show_faults(str(error))
                self._stop(["an error"])
        except Exception:
            self._stop(["an error"])
            raise

    def _is_current(self) -> bool:
        return self._is_open and self._tried == self._version

    async def _try(self) -> None:
        if self._must_read:
            reader = self.reader()

            def read(catalog: Catalog) -> tuple[str, Reading]:
                copy = copy_in_memory(catalog)
                with self.upload.by_own_names():
                    return latest_change(copy), reader(copy)

            seen, reading = await self.tab.work("Reading the file", read)
            if not self._is_current():
                return
            if obstacles := self.show_reading(reading):
                self._stop(obstacles)
                return
            self._seen, self._must_read = seen, False
        self._say("Working out what would move…", "busy")
        run, study = self._named_action().run, self.tab.site.study_path
        preview = await self.tab.work(
            "Working out what would move",
            lambda catalog: _preview(catalog, run, study),
        )
        if self._is_current():
            self._show_preview(preview)

    def _stop(self, obstacles: list[str]) -> None:
        self._outcome.area.set_visibility(False)
        self._say(f"To settle first: {', '.join(obstacles)}. Nothing has been changed.", "stopped")

    def _named_action(self) -> Action[Result]:
        action, named = self.action(), self.upload.named

        def run(catalog: Catalog) -> Result:
            with self.upload.by_own_names():
                result = action.run(catalog)
            warnings = tuple(map(named, result.warnings))
            return replace(result, summary=named(result.summary), warnings=warnings)

        return Action(run, action.words)

    def _show_preview(self, preview: ChangePreview[Result]) -> None:
        result = preview.result
        self.show_faults("")
        with self._rows.clear():
            text(f"If you commit: {result.summary}.", classes="effects-headline")
            few_notices(result.warnings)
            self.show_rows(result)
        with self._moves.clear():
            show_effects(preview.effects, self.tab.site)
        self._show_command()
        self._outcome.area.classes(remove="waiting").set_visibility(True)
        if result.change_id is None:
            self._say("The catalog has all this already, so there is nothing to commit.", "settled")
            return
        self._effects = preview.effects
        self._commit_button.enable()
        doubts = result.earthquakes["doubtful"] if isinstance(result, ImportResult) else 0
        left = f" {count_of(doubts, 'doubt')} left open." if doubts else ""
        self._say(f"Ready to commit, below. {sentence(result.summary)}{left}", "settled")

    def _show_command(self) -> None:
        with self._command.clear():
            self.tab.command(self.action().words)

    async def _commit(self) -> None:
        if (effects := self._effects) is None:
            return
        result = await self.tab.change(
            self._named_action(), self._commit_problem, seen=self._seen, saved=self.close
        )
        if result is None or result.change_id is None:
            return
        self.area.set_visibility(False)
        with self._done:
            with box("line"):
                report = button("Open the change report", main=True)
                report.props["href"] = report_address(result.change_id - 1)
                self.offer_more()
            show_effects(effects, self.tab.site, made=True)
        ui.run_javascript(
            f"setTimeout(() => {{ getHtmlElement({report.id}).focus(); scrollTo(0, 0); }})"
        )


def _preview(
    catalog: Catalog, run: Callable[[Catalog], Result], study_path: Path | None
) -> ChangePreview[Result]:
    """A study that cannot be read is said, and stops no import."""
    try:
        study = load_study(study_path)
    except InputError as error:
        preview = preview_change(catalog, run)
        warning = f"Design displacements are not shown. {error}"
        return replace(preview, effects=replace(preview.effects, warnings=(warning,)))
    return preview_change(catalog, run, study)
