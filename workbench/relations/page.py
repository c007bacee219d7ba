"""Choose a fit, see it at once, try it without an earthquake, and save or download it."""

import asyncio
import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from urllib.parse import urlencode

from nicegui import ui

from rupturedb import regressions, reports
from rupturedb.catalog import Catalog, InputError
from rupturedb.catalog.common.errors import unknown_name
from rupturedb.regressions import Fit
from rupturedb.regressions.saved.load import saved_recipes
from rupturedb.regressions.saved.save import settled_recipe
from rupturedb.regressions.scaling.fit_relation import fit_recipe
from rupturedb.regressions.scaling.recipe import Recipe
from rupturedb.reports.figures.titles import fit_title
from rupturedb.workbench.effects import show_moved_fits
from rupturedb.workbench.relations import results
from rupturedb.workbench.relations.form import FitForm, read_lists
from rupturedb.workbench.relations.plot import quantity
from rupturedb.workbench.relations.saving import SaveDialog
from rupturedb.workbench.shell.site import earthquake_address
from rupturedb.workbench.shell.tab import Tab
from rupturedb.workbench.shell.widgets import Problem, box, button, named, notices, styled, text
from rupturedb.workbench.stale import offer_refit

_FIGURES = {".pdf": "PDF", ".svg": "SVG", ".png": "PNG"}
_TABLES = {".docx": "Word", ".xlsx": "Excel", ".csv": "CSV", ".tex": "LaTeX", ".md": "Markdown"}


async def relations_page(tab: Tab) -> None:
    """`/relations?fit=NAME` opens a saved fit."""
    page = _Relations(tab)
    await page.restore()
    await tab.follow(page.refresh)


class _Relations:
    def __init__(self, tab: Tab) -> None:
        self._tab = tab
        self._recipes: dict[str, Recipe] = {}
        # The saved fit that the form was filled from, and the earthquakes left out on trial.
        self._opened: str | None = None
        self._on_trial: list[str] = []
        self._shown: results.Shown | None = None
        # What is on show, so that requests that pile up behind a slow fit are answered once.
        self._drawn: object = None
        self._fitting = asyncio.Lock()
        with box("sided relations"):
            with box("stack choices"):
                self._saved = ui.select([], label="Open a saved fit", with_input=True)
                styled(self._saved.on("update:model-value", self._open_saved))
                self._form = FitForm(self._update)
            with box(""):
                with box("line heading"):
                    self._title = text("", "h1", "grow")
                    self._buttons = [
                        self._menu("Figure", _FIGURES, self._download_figure),
                        self._menu("Table", _TABLES, self._download_table),
                        button("Save the fit", self._ask_name, main=True),
                    ]
                self._trial_problem = Problem()
                self._area = box("fitted")

    def _menu(self, label: str, formats: dict[str, str], get: Callable[[str], object]) -> ui.button:
        with button(f"{label} ▾") as opener, ui.menu():
            for suffix, name in formats.items():
                ui.menu_item(name, partial(get, suffix)).props("dense role=menuitem")
        named(opener, f"Download the {label.lower()}")
        return opener

    async def restore(self) -> None:
        """The choices that the address holds, as after Back from an earthquake's page."""
        query = self._tab.query
        recipes = await self._tab.work("Reading the saved fits", saved_recipes)
        # Many records state no style, and would miss a filter or a group that their earthquake has.
        self._form.fill({"per_event": "best"})
        if (name := query.get("fit")) in recipes:
            self._opened = name
            self._form.open(recipes[name])
        elif name:
            with self._tab.outcome:
                notices([str(unknown_name("saved relation", name, recipes))])
        with suppress(ValueError, TypeError):
            if "choices" in query:
                self._form.fill(dict(json.loads(query["choices"])))
            self._on_trial = [str(key) for key in json.loads(query.get("without", "[]"))]

    def _remember(self) -> None:
        query = {"fit": self._opened, "choices": json.dumps(self._form.values())}
        query["without"] = json.dumps(self._on_trial) if self._on_trial else None
        ui.navigate.history.replace(
            f"/relations?{urlencode({k: v for k, v in query.items() if v})}"
        )

    async def refresh(self) -> None:
        """The catalog is new, or has changed."""
        self._recipes, lists = await self._tab.work(
            "Reading the catalog", lambda opened: (saved_recipes(opened), read_lists(opened))
        )
        self._form.offer(lists)
        await self._update()

    async def _open_saved(self) -> None:
        if self._saved.value in self._recipes:
            self._opened, self._on_trial = self._saved.value, []
            self._form.open(self._recipes[self._saved.value])
            await self._update()

    async def _update(self) -> None:
        # In the page's own context: the button that asked may be gone when the answer comes.
        with self._area:
            async with self._fitting:
                self._remember()
                try:
                    await self._fit(self._form.recipe())
                except InputError as error:
                    self._shown = self._drawn = None
                    self._form.show_problem(str(error))
                    self._title.set_text("No fit")
                    self._saved.set_options(list(self._recipes), value=None)
                    with self._area.clear():
                        text(str(error), classes="notice")
                finally:
                    self._area.classes(remove="outdated")
                    for each in self._buttons:
                        each.set_enabled(self._shown is not None)

    async def _fit(self, recipe: Recipe) -> None:
        tab, stamp = self._tab, self._tab.site.stamp()
        name = self._opened if self._recipes.get(self._opened or "") == recipe else None
        self._saved.set_options(list(self._recipes), value=name)
        wanted = (recipe, stamp, name, tuple(self._on_trial))
        if wanted == self._drawn:
            return
        self._area.classes("outdated")
        if self._shown and isinstance(self._drawn, tuple) and self._drawn[:2] == wanted[:2]:
            whole = self._shown.whole
        else:
            whole = await tab.work("Fitting", partial(fit_recipe, recipe=recipe))
        work_out = partial(results.work_out, whole=whole)
        shown, refusal = await tab.attempt("Fitting", partial(work_out, on_trial=wanted[3]))
        if shown is None:
            self._on_trial = []
            shown = await tab.work("Fitting", partial(work_out, on_trial=()))
        stale = name is not None and await tab.work("Fitting", partial(_is_stale, name=name))
        self._shown, self._drawn = shown, wanted
        self._form.show_problem("")
        self._trial_problem.show(refusal and f"Nothing is left out on trial. {refusal}")
        self._title.set_text(fit_title(whole))
        with self._area.clear():
            if name and stale:
                offer_refit(tab, [name])
            self._draw(shown)

    def _draw(self, shown: results.Shown) -> None:
        # Several would push the plot out of sight.
        below = shown.fit.warnings if len(shown.fit.warnings) > 1 else ()
        notices(
            [f"Read the {len(below)} warnings under the plot."] if below else shown.fit.warnings
        )
        if trial := shown.trial:
            with box("on-trial"):
                with box("links"):
                    text("Left out on trial:", "strong")
                    for key in trial.points["event"].unique():
                        ui.link(key, earthquake_address(key))
                        put_back = button("put back", partial(self._toggle, key), quiet=True)
                        named(put_back, f"Put back {key}")
                show_moved_fits([fit for fit in trial.moved if fit.before != fit.after], "")
        with box("plot-and-numbers"):
            with box(""):
                results.draw_plot(shown, self._ask_about)
                notices(below)
            with box(""):
                results.draw_numbers(shown)
                text("Click a point to open its earthquake, or to leave it out.", classes="caption")
                self._tab.command(["fit", *shown.fit.recipe.arguments])
        results.draw_lists(shown, self._ask_about)

    def _ask_about(self, key: str) -> None:
        """What can be done with a point."""
        if not self._shown:
            return
        whole = self._shown.whole
        points, relation = whole.points[whole.points["event"] == key], whole.relation
        if points.empty:
            return
        with self._tab.overlay, ui.dialog() as dialog, box("sheet stack small"):
            named(dialog, key)
            text(f"{points['name'].iloc[0]} ({key})", "h2")
            for x, y, source in points[["x", "y", "source"]].to_numpy():
                values = quantity(relation.predictor, x), quantity(relation.response, y)
                text(f"{', '.join(values)}, from {source}")
            with box("line"):
                verb = "Put it back" if key in self._on_trial else "Leave out on trial"
                toggle = button(verb, dialog.close, main=True).props("autofocus")
                toggle.on_click(partial(self._toggle, key))
                ui.link("Open the earthquake", earthquake_address(key)).classes("grow")
                button("Cancel", dialog.close)
        dialog.on("hide", dialog.delete).open()

    async def _toggle(self, key: str) -> None:
        self._on_trial = sorted({*self._on_trial} ^ {key})
        await self._update()
        with self._area:
            ui.run_javascript("window.scrollTo(0, 0)")

    async def _settled(self) -> Fit | None:
        """The fit on show, once what was typed just before has been fitted."""
        await self._update()
        return self._current()

    def _current(self) -> Fit | None:
        return self._shown.fit if self._shown else None

    async def _ask_name(self) -> None:
        if await self._settled():
            SaveDialog(self._tab, self._opened or "", self._current, self._now_saved)

    def _now_saved(self, name: str) -> None:
        """The form now describes the saved fit, with its component and without a trial."""
        if fit := self._current():
            self._opened, self._on_trial = name, []
            if settled_recipe(fit) != self._form.recipe():
                self._form.open(settled_recipe(fit))

    async def _download_figure(self, suffix: str) -> None:
        if fit := await self._settled():
            name = f"{self._saved.value or fit.name}{suffix}"
            words = ["fit", *fit.recipe.arguments, "--plot", name]
            await self._tab.download(
                name, lambda _, path: reports.save_figure(reports.plot_fit(fit), path), words
            )

    async def _download_table(self, suffix: str) -> None:
        if not (fit := await self._settled()):
            return
        # A floor is for hazard, and no part of a paper's table.
        recipe = Recipe.from_dict(fit.recipe.as_dict() | {"sigma_floor": None})
        options, name = recipe.as_dict(), f"{self._saved.value or fit.name}{suffix}"
        relation, method = options.pop("relation"), options.pop("method", "ols")

        def write(opened: Catalog, path: Path) -> regressions.FitTable:
            table = regressions.fit_table(opened, relation, methods=method, **options)
            regressions.write_table(table, path)
            return table

        words = ["table", "--relations", *recipe.arguments, "--out", name]
        await self._tab.download(name, write, words)


def _is_stale(opened: Catalog, name: str) -> bool:
    return regressions.load_fit(opened, name, allow_stale=True).relation.stale
