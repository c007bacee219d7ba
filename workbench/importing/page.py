"""Drop a file, and bring it in by the command that it is for."""

from collections.abc import Sequence

from nicegui import ui

from rupturedb.catalog import InputError, command_for, write_template
from rupturedb.workbench.importing.answers import ImportAnswers
from rupturedb.workbench.importing.merging import Merging
from rupturedb.workbench.importing.new_data import NewData
from rupturedb.workbench.importing.uploads import DropZone, Upload
from rupturedb.workbench.shell.tab import Tab
from rupturedb.workbench.shell.widgets import box, button, table, text

_WELCOME = (
    ("A spreadsheet", "xlsx, xls, ods, CSV or text: one row for each earthquake or measurement"),
    ("A published file", "ComCat, ISC-GEM, FDSN text, QuakeML, ndk, SRCMOD, FDHI or SURE"),
    ("A map layer", "GeoPackage, GeoJSON, KML, or a shapefile with its .shx, .dbf and .prj"),
    ("An export that you edited", "only the cells that you changed are taken"),
    ("A colleague's catalog", "their .sqlite file or full .json export, merged with yours"),
)


async def import_page(tab: Tab) -> None:
    """Nothing is written until the user has seen what would move, and commits."""
    page = _Page(tab)
    await tab.follow(page.catalog_changed)


class _Page:
    def __init__(self, tab: Tab) -> None:
        self._tab = tab
        self._upload: Upload | None = None
        self._intake: NewData | Merging | None = None
        with box("intake-head empty") as self._head:
            text("Import", "h1")
            DropZone(self._upload_for, self._begin)
        with box("") as self._area:
            text("You see how the file is read and what it would move before anything is changed.")
            table(("You can drop", ""), _WELCOME)
            with box("line"):
                button("Download a blank spreadsheet to fill in", self._download_template)
        ui.context.client.on_delete(self._discard)

    async def _download_template(self) -> None:
        name = "new-earthquakes.xlsx"
        await self._tab.download(
            name, lambda catalog, path: write_template(path, catalog), ["template", name]
        )

    async def catalog_changed(self) -> None:
        if self._intake:
            self._intake.changed()

    def _discard(self) -> None:
        if self._upload:
            self._upload.remove()

    def _upload_for(self, names: Sequence[str]) -> Upload:
        if self._intake:
            self._intake.close()
        self._area.clear()
        if not (self._upload and self._upload.lacks(names)):
            self._discard()
            self._upload = Upload(self._tab.site.new_folder())
        return self._upload

    async def _begin(self, upload: Upload) -> None:
        with upload.by_own_names():
            paths = upload.paths
            commands = await self._tab.work(
                "Looking at the file", lambda _: list(map(command_for, paths))
            )
        if upload is not self._upload:
            return
        if commands == ["pull"]:
            self._show(Merging(self._tab, upload, None))
        elif commands == ["apply"]:
            self._show(Merging(self._tab, upload, lambda: self._show_new_data(upload)))
        elif others := [n for n, c in zip(upload.names, commands, strict=True) if c != "import"]:
            raise InputError(f"{others[0]} is an export or a catalog. Drop it by itself.")
        else:
            last = self._intake
            self._show_new_data(
                upload, last.answers_for(upload) if isinstance(last, NewData) else None
            )

    def _show_new_data(self, upload: Upload, earlier: ImportAnswers | None = None) -> None:
        self._show(NewData(self._tab, upload, lambda: self._show_new_data(upload), earlier))

    def _show(self, intake: NewData | Merging) -> None:
        if self._intake:
            self._intake.close()
        self._intake = intake
        self._head.classes(remove="empty")
        self._tab.clear_news()
        with self._area.clear():
            intake.start()
