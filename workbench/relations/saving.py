"""The dialog that saves a fit. Before it replaces one, it shows what that would move."""

from collections.abc import Callable

from nicegui import ui

from rupturedb import catalog, hazard, regressions
from rupturedb.catalog import Catalog, ChangeResult
from rupturedb.regressions import Fit
from rupturedb.regressions.saved.load import saved_names
from rupturedb.workbench.effects import show_effects
from rupturedb.workbench.shell.tab import Action, Tab
from rupturedb.workbench.shell.widgets import Problem, box, button, named, styled, text


class SaveDialog:
    """`current` gives the fit on show, and `saved` is told its name."""

    def __init__(
        self, tab: Tab, name: str, current: Callable[[], Fit | None], saved: Callable[[str], object]
    ) -> None:
        self._tab, self._current, self._saved = tab, current, saved
        with tab.overlay, ui.dialog().props("no-backdrop-dismiss") as self._dialog:
            named(self._dialog, "Save the fit")
            with box("sheet stack"):
                text("Save the fit", "h2")
                self._about = text("")
                text(
                    "Its recipe is saved, so it follows the catalog, and a study can name it.",
                    classes="caption",
                )
                with box("line"):
                    self._name = ui.input("Name", value=name, placeholder="ad-m-iran")
                    styled(self._name.classes("grow").props("autofocus"))
                    self._button = button("Save", self._save, main=True)
                    button("Cancel", self._dialog.close)
                self._problem, self._trial = Problem(), box("trial")
        self._name.on("keydown.enter", self._save).on_value_change(self._rename)
        self._dialog.on("hide", self._dialog.delete).open()
        self._start()

    def _start(self) -> None:
        self._fit, self._seen = self._current(), self._tab.seen
        if fit := self._fit:
            self._about.set_text(f"{fit.equation}; σ {fit.sigma:.3f}; {fit.description}.")
        self._rename()

    def _rename(self) -> None:
        # The name whose replacement the user has seen.
        self._replacing: str | None = None
        self._button.set_text("Save")
        self._trial.clear()

    async def _save(self) -> None:
        tab, fit, name = self._tab, self._fit, self._name.value.strip()
        if fit is None:
            return self._problem.show("The catalog has changed, and no longer gives this fit.")
        replace = self._replacing == name
        if not replace and name in await tab.work("Reading the saved fits", saved_names):
            return await self._try_replacing(fit, name)

        def done() -> None:
            self._dialog.close()
            self._saved(name)

        words = ["fit", *fit.recipe.arguments, "--save", name, *(["--replace"] if replace else [])]
        action = Action(lambda opened: _save(opened, name, fit, replace), words)
        result = await tab.change(action, self._problem, seen=self._seen, saved=done)
        if result is None and self._seen != tab.seen:
            # They have been told of the other change, and now see the fit that it leaves.
            self._start()
        return None

    async def _try_replacing(self, fit: Fit, name: str) -> None:
        def preview(opened: Catalog) -> hazard.Effects:
            study = self._tab.site.study()
            return hazard.preview_change(opened, lambda c: _save(c, name, fit, True), study).effects

        with self._problem.catching():
            effects = await self._tab.work("Trying it on a copy", preview)
            if self._dialog.is_deleted or self._name.value.strip() != name:
                return
            self._replacing = name
            self._button.set_text("Replace")
            with self._trial.clear():
                taken = f"{name} is already saved. Replace it, or type another name."
                text(f"{taken} Its earlier results are kept.", classes="notice")
                show_effects(effects, self._tab.site)


def _save(opened: Catalog, name: str, fit: Fit, replace: bool) -> ChangeResult:
    """`save_fit`, with its line in the history."""
    earlier = catalog.latest_change(opened)
    regressions.save_fit(opened, name, fit, replace=replace)
    if catalog.latest_change(opened) == earlier:
        return ChangeResult(None, f"{name} has this recipe already")
    entry = catalog.read_log(opened, limit=1).iloc[0]
    return ChangeResult(int(entry["id"]), entry["summary"])
