"""The dialog in which a change is made: its fields, its reason, and what it would move."""

import asyncio
from collections.abc import Callable, Iterable
from functools import partial

from nicegui import ui
from nicegui.elements.mixins.value_element import ValueElement

from rupturedb import hazard
from rupturedb.catalog import Catalog, ChangeResult
from rupturedb.workbench.effects import show_effects
from rupturedb.workbench.shell.tab import Action, Tab
from rupturedb.workbench.shell.widgets import Problem, box, button, named, notices, styled, text

# From a reason, the change that the fields now describe; None while they describe none.
Proposal = Callable[[str], Action[ChangeResult] | None]
_PAUSE_IN_TYPING_S = 0.5


def action(
    function: Callable[..., ChangeResult], words: Iterable[object], reason: str
) -> Action[ChangeResult]:
    """A function that takes a catalog and a reason, and its command."""
    return Action(partial(function, reason=reason), [*map(str, words), "--reason", reason])


class Decision:
    """Draw the fields within `with decision.fields:`, then call `ask`.

    `moves` is false for a change that cannot move a fit, which is then not tried out first.
    """

    def __init__(self, tab: Tab, title: str, *, moves: bool = True) -> None:
        self._tab, self._seen, self._moves = tab, tab.seen, moves
        # Counts the edits of the form, so that only the newest is tried.
        self._edits = 0
        self._trying = asyncio.Lock()
        self._saving = False
        # The last trial: its effects, and the edit and the state of the files that it was of.
        self._tried: tuple[object, hazard.Effects] | None = None
        # Outside the page's body, whose parts are drawn again when the catalog changes.
        with tab.overlay, ui.dialog().props("no-backdrop-dismiss") as self._dialog:
            named(self._dialog, title)
            with box("sheet stack") as self._sheet:
                text(title, "h2")
                self.fields = box("stack")
        self._dialog.on("hide", self._dialog.delete)

    def ask(self, propose: Proposal, verb: str = "Save") -> None:
        """Add the reason and the buttons, and open the dialog."""
        self._propose = propose
        with self._sheet:
            self._problem = Problem()
            with box("line"):
                self._reason = ui.input("Reason", placeholder="Why, for the history")
                styled(self._reason.classes("grow"))
                button(verb, self._save, main=True)
                button("Cancel", self._dialog.close)
            self._command, self._trial = box(""), box("trial")
            ui.timer(0, self._try_out, once=True)
            ui.timer(0, self._get_ready, once=True)
        inputs = [e for e in self.fields.descendants() if isinstance(e, ValueElement)]
        for field in inputs:
            field.on_value_change(lambda: self._problem.show("")).on_value_change(self._try_out)
        typed = [field for field in inputs if isinstance(field, ui.input)]
        for field in [*typed, self._reason]:
            field.on("keydown.enter", self._save)
        if not any("autofocus" in field.props for field in inputs):
            self._reason.props("autofocus")
        self._reason.on_value_change(self._show_command)
        self._dialog.open()

    def _show_command(self) -> None:
        with self._command.clear():
            if action := self._propose(self._reason.value or "WHY"):
                self._tab.command(action.words)

    async def _get_ready(self) -> None:
        """While the user types, read what the fits see now: it is half of any trial."""
        if self._moves:
            async with self._trying:
                await self._tab.attempt("Reading the fits", hazard.expect_change)

    async def _try_out(self) -> None:
        self._edits += 1
        edit, action = self._edits, self._propose("a trial")
        self._show_command()
        with self._trial.clear():
            if action is None or not self._moves:
                return
            text("Working out what this would move…", classes="caption")
        await asyncio.sleep(_PAUSE_IN_TYPING_S)
        async with self._trying:
            if edit != self._edits or self._saving or self._dialog.is_deleted:
                return
            study, stamp = self._tab.site.study, self._tab.site.stamp()
            preview, message = await self._tab.attempt(
                "Trying it on a copy", lambda c: hazard.preview_change(c, action.run, study())
            )
        if edit != self._edits or self._dialog.is_deleted:
            return
        if message:
            self._problem.show(message)
        with self._trial.clear():
            if preview:
                self._tried = (edit, stamp), preview.effects
                text(f"The history would say: {preview.result.summary}.", classes="caption")
                notices(preview.result.warnings)
                show_effects(preview.effects, self._tab.site)

    async def _save(self) -> None:
        tab, action = self._tab, self._propose(self._reason.value or "")
        if action is None:
            return self._problem.show("There is nothing to save yet.")
        if self._saving:
            return None
        self._saving = True
        now = self._edits, tab.site.stamp()
        known = self._tried[1] if self._tried and self._tried[0] == now else None
        try:
            result = await tab.change(
                action, self._problem, seen=self._seen, saved=self._dialog.close
            )
        finally:
            self._saving = False
        if result is not None:
            return await show_what_moved(tab, result.change_id if self._moves else None, known)
        if self._seen != tab.seen:
            # They have been told of the other change, and now see theirs tried on top of it.
            self._seen = tab.seen
            await self._try_out()
        return None


async def show_what_moved(
    tab: Tab, change_id: int | None, known: hazard.Effects | None = None
) -> None:
    """Under the news of a change that was just saved, the fits and design values that it moved.

    They are `known` if this very change was tried on this very catalog.
    """
    if change_id is None:
        return

    def compare(catalog: Catalog, *, study_only: bool) -> hazard.Effects:
        study = tab.site.study()
        return hazard.effects_since(catalog, change_id - 1, study, study_only=study_only)

    seen = tab.seen
    if known is None:
        # The design values come first, since all the saved fits take several times as long.
        first, _ = await tab.attempt("Fitting again", partial(compare, study_only=True))
        if first and first.moved and tab.seen == seen:
            with tab.outcome.clear():
                text("So far only the study's own fits. The others follow…", classes="notice")
                show_effects(first, tab.site, made=True)
    with tab.problem.catching():
        effects = known or await tab.work("Fitting again", partial(compare, study_only=False))
        if tab.seen == seen:
            with tab.outcome.clear():
                show_effects(effects, tab.site, made=True)
