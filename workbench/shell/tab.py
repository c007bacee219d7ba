"""One page in one tab: its frame, its work in other threads, and its changes to the catalog."""

import asyncio
import ctypes
import shutil
import sys
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from nicegui import ui

from rupturedb.catalog import (
    Catalog,
    CatalogChanged,
    InputError,
    latest_change,
    unchanged_since,
)
from rupturedb.catalog.common.errors import capitalised
from rupturedb.catalog.history.latest import news_since
from rupturedb.workbench.shell.site import Site, report_address
from rupturedb.workbench.shell.widgets import Problem, box, button, command_line, named, notices

Result = TypeVar("Result")
_BAR = {
    "Catalog": "/",
    "Import": "/import",
    "Review": "/review",
    "Relations": "/relations",
    "Hazard": "/hazard",
}
_POLL_S = 0.1
# The cookie has the token from here on, so it need not stay in the address bar or the history.
_HIDE_TOKEN = """<script>{
const address = new URL(location);
address.searchParams.delete("token");
history.replaceState(null, "", address);
}</script>"""


@dataclass(frozen=True)
class Action(Generic[Result]):
    """One call of the library, and the words after `rupturedb` that would do the same."""

    run: Callable[[Catalog], Result]
    words: Sequence[str]


def _release_memory() -> None:
    """Linux's C library keeps what each thread has freed: 100 MB, after a large catalog's copy."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


class Tab:
    """What a page is built with. `seen` marks the state of the catalog that it shows."""

    def __init__(self, site: Site, heading: str, query: Mapping[str, str]) -> None:
        self.site, self.query = site, query
        self.seen = ""
        self._client = ui.context.client
        self._stamp = site.stamp()
        self._followers: list[Callable[[], Awaitable[object]]] = []
        # Held while the page catches up with the catalog, or changes it.
        self._turn = asyncio.Lock()
        self._saving = False
        self._jobs: list[str] = []
        self._fraction: float | None = None
        ui.add_head_html(_HIDE_TOKEN)
        self._build_frame(heading)

    def _build_frame(self, heading: str) -> None:
        with box("bar", "header"):
            ui.label("rupturedb").classes("brand")
            with box("pages", "nav"):
                for name, address in _BAR.items():
                    link = ui.link(name, address)
                    if name == heading:
                        link.props("aria-current=page")
            self._status = ui.label().classes("status").props("role=status")
            files = filter(None, (self.site.catalog_path, self.site.study_path))
            ui.label(" · ".join(path.name for path in files)).classes("files")
            self._bar = ui.linear_progress(show_value=False, size="3px").classes("working")
            self._bar.props("aria-label=Progress").set_visibility(False)
        with box("page"):
            with box("news"):
                self._news = box("").props("role=status")
                named(button("×", self.clear_news, quiet=True), "Dismiss")
            # Room for what the last change moved. It goes with the news of that change.
            self.outcome = box("outcome")
            self.problem = Problem()
            self._body = box("body")
        # For dialogs, which must outlast the part of the page that opened them.
        self.overlay = box("")

    def clear_news(self) -> ui.element:
        """Take down what was said of the last change."""
        self.outcome.clear()
        return self._news.clear()

    async def show(self, page: Callable[["Tab"], Awaitable[None]]) -> None:
        """Send the frame at once, then build the page in it."""
        try:
            await self._client.connected(timeout=60)
        except TimeoutError:
            return
        ui.timer(_POLL_S, self._show_progress)
        ui.on_exception(self._unexpected)
        with self._body, self.problem.catching():
            self.seen = await self.work("Reading the catalog", latest_change)
            await page(self)
        ui.timer(_POLL_S, self._poll)
        self._body.classes("ready")

    async def work(self, doing: str, job: Callable[[Catalog], Result]) -> Result:
        """Run `job` on the catalog in another thread, with `doing` and a bar in the frame."""

        def run() -> Result:
            try:
                return job(self.site.open())
            finally:
                _release_memory()

        self._jobs.append(doing)
        try:
            return await asyncio.to_thread(run)
        finally:
            self._jobs.remove(doing)
            self._fraction = None

    async def attempt(
        self, doing: str, job: Callable[[Catalog], Result]
    ) -> tuple[Result | None, str]:
        """`work` with its error as text, for an answer that may be out of date when it comes."""
        try:
            return await self.work(doing, job), ""
        except InputError as error:
            return None, str(error)

    def progress(self, done: int, total: int) -> None:
        """The `progress` callback for a job of `work`."""
        self._fraction = done / total if total else None

    def _show_progress(self) -> None:
        self._status.set_text(f"{', '.join(dict.fromkeys(self._jobs))}…" if self._jobs else "")
        self._bar.set_visibility(bool(self._jobs))
        self._bar.set_value(self._fraction or 0)
        if self._bar.props.get("indeterminate") != (self._fraction is None):
            self._bar.props["indeterminate"] = self._fraction is None

    async def follow(self, refresh: Callable[[], Awaitable[object]]) -> None:
        """Call `refresh` now, and whenever the catalog or the study has been written to."""
        self._followers.append(refresh)
        with self.problem.catching():
            await refresh()

    async def _poll(self) -> None:
        if self.site.stamp() != self._stamp and not self._turn.locked():
            async with self._turn:
                await self._catch_up()

    @contextmanager
    def _redrawing(self) -> Iterator[None]:
        self._body.props("aria-busy=true")
        try:
            yield
        finally:
            self._body.props(remove="aria-busy")

    async def _catch_up(self) -> None:
        """Show the catalog as it is, and say what others have done to it."""
        self._stamp, known = self.site.stamp(), self.seen
        with self._body, self._redrawing(), self.problem.catching():
            mark = await self.work("Reading the catalog", latest_change)
            if mark != known:
                news = await self.work("Reading the catalog", lambda c: news_since(c, known))
                with self.clear_news():
                    notices([f"The catalog has changed meanwhile: {news}."])
            for refresh in self._followers:
                await refresh()
            # Only now: until then the user is looking at the state before.
            self.seen = mark

    async def change(
        self,
        action: Action[Result],
        problem: Problem,
        *,
        seen: str | None = None,
        saved: Callable[[], object] = lambda: None,
    ) -> Result | None:
        """Do `action` unless the catalog has changed since `seen`, by default `self.seen`.

        `saved` is called, the page names the change and its command, and its followers refresh.
        None means that it was refused, and `problem` says why.
        """
        if self._saving:
            # The second click of two.
            return None
        expected = seen or self.seen

        def run(catalog: Catalog) -> tuple[Result, str]:
            return action.run(unchanged_since(catalog, expected)), latest_change(catalog)

        self._saving = True
        async with self._turn:
            with problem.catching():
                try:
                    result, mark = await self.work("Saving", run)
                except CatalogChanged:
                    await self._catch_up()
                    raise
                finally:
                    self._saving = False
                # Their own change is no news to them, though the page has yet to show it.
                self.seen = mark
                saved()
                self._say_done(result, action.words)
                await self._catch_up()
                return result
        return None

    def _say_done(self, result: object, words: Sequence[str]) -> None:
        summary = result if isinstance(result, str) else getattr(result, "summary", "")
        summary = f"{capitalised(summary).removesuffix('.')}." if summary else ""
        change_id = getattr(result, "change_id", 0)
        if change_id is None:
            outcome = "Nothing to change."
        else:
            outcome = f"Saved as change {change_id}." if change_id else "Saved."
        with self.clear_news():
            with box("done"):
                with box("links"):
                    ui.label(f"{outcome} {summary}")
                    if change_id:
                        ui.link("Change report", report_address(change_id - 1))
                self.command(words)
            notices(getattr(result, "warnings", ()))

    def command(self, words: Sequence[str]) -> None:
        """Show the command that would do the same."""
        command_line(self.site.command(words))

    async def download(
        self, name: str, write: Callable[[Catalog, Path], object], words: Sequence[str] = ()
    ) -> None:
        """Hand the browser the file that `write` makes. Of `name`, only the suffix is a path."""
        folder = self.site.new_folder()
        path = folder / f"download{Path(name).suffix}"
        try:
            with self.problem.catching():
                result = await self.work(f"Writing {name}", lambda catalog: write(catalog, path))
                with self.clear_news():
                    ui.download.content(path.read_bytes(), name)
                    with box("done"):
                        ui.label(f"Downloaded {name}.")
                        if words:
                            self.command(words)
                    notices(getattr(result, "warnings", ()))
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def _unexpected(self, error: Exception) -> None:
        if not isinstance(error, InputError):
            error = InputError(
                f"That failed through a defect of rupturedb ({type(error).__name__}: {error}). "
                "The terminal has the details."
            )
        self.problem.show(str(error))
