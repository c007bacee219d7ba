"""Dropped files. Each is stored under a name of ours; the user's name for it is only ever text."""

import os
import re
import shutil
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePath

from nicegui import ui
from nicegui.events import GenericEventArguments, MultiUploadEventArguments

from rupturedb.catalog import InputError
from rupturedb.catalog.importing.formats import FORMATS
from rupturedb.catalog.importing.formats.layers import without_shapefile_parts
from rupturedb.catalog.reading import limits
from rupturedb.catalog.reading.gis import GIS_SUFFIXES, SHAPEFILE_PARTS
from rupturedb.catalog.reading.given_names import known_as
from rupturedb.workbench.shell.widgets import Problem

# The endings that a reader goes by. Any other file is told by its content.
_SUFFIXES = {
    each: each
    for each in (
        *(".csv", ".xlsx", ".json", ".sqlite", *GIS_SUFFIXES, *SHAPEFILE_PARTS),
        *(suffix for each in FORMATS for suffix in each.suffixes),
    )
}
_ZONE = """
<div class="line">
  <q-btn outline no-caps dense color="primary" label="Choose files" @click="props.pickFiles">
    <q-uploader-add-trigger />
  </q-btn>
  <span v-if="props.isUploading">Copying… {{ props.uploadProgressLabel }}</span>
  <span v-else>or drop them anywhere on this page</span>
</div>
"""
_ANNOUNCE = "all => emit({files: all.map(f => ({name: f.name, size: f.size, ms: f.lastModified}))})"
# Beside the zone, the browser would leave the page to show the file.
_DROP_ANYWHERE = """
addEventListener('dragover', e => e.preventDefault());
addEventListener('drop', e => {
  if (e.defaultPrevented || !e.dataTransfer.files.length) return;
  e.preventDefault();
  getElement(%d).$refs.qRef.addFiles([...e.dataTransfer.files]);
});
"""


class Upload:
    """The files of one import, in a private folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._stored: dict[str, Path] = {}
        self._stems: dict[str, int] = {}
        # By the name of a file in the folder, or by how it starts.
        self._shown: dict[str, str] = {}

    def place_for(self, name: str) -> Path:
        """Where to store a file. The parts of a shapefile share a stem, as they did."""
        stem, suffix = PurePath(name).stem, PurePath(name).suffix
        number = self._stems.setdefault(stem, len(self._stems) + 1)
        own = f"upload-{number}{_SUFFIXES.get(suffix.lower(), '.data')}"
        if own in self._shown:
            own = f"upload-{number}-{len(self._shown)}{PurePath(own).suffix}"
        self._shown[own], self._stored[name] = name, self.folder / own
        return self._stored[name]

    def lacks(self, names: Sequence[str]) -> bool:
        """Whether these are further parts of a shapefile that is here."""
        return all(
            each.name not in self._stored
            and each.stem in self._stems
            and each.suffix.lower() in SHAPEFILE_PARTS
            for each in map(PurePath, names)
        )

    @property
    def names(self) -> list[str]:
        """Those that a command would be given."""
        wanted = set(without_shapefile_parts(list(map(Path, self._stored))))
        return [name for name in self._stored if Path(name) in wanted]

    @property
    def paths(self) -> list[Path]:
        return [self._stored[name] for name in self.names]

    @property
    def words(self) -> list[str]:
        return [f"./{name}" if name.startswith(("-", "~")) else name for name in self.names]

    def call_outputs(self, stem: str, shown: str) -> None:
        """Show the files of this folder whose names start with `stem` as starting with `shown`."""
        self._shown[stem] = shown

    def named(self, words: str) -> str:
        """A message of the library, with the user's names for the files."""
        folder = re.escape(f"{self.folder}{os.sep}")
        pattern = rf"{folder}(upload-[\d-]+\.\w+|\w+)"
        return re.sub(pattern, lambda found: self._shown.get(found[1], found[1]), words)

    @contextmanager
    def by_own_names(self) -> Iterator[None]:
        """Within this, the log and any error give the user's names."""
        try:
            with known_as({path: name for name, path in self._stored.items()}):
                yield
        except InputError as error:
            error.args = (self.named(str(error)),)
            raise

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


class DropZone:
    """Takes files into `upload_for(names)`, and then calls `on_stored`."""

    def __init__(
        self,
        upload_for: Callable[[Sequence[str]], Upload],
        on_stored: Callable[[Upload], Awaitable[None]],
    ) -> None:
        self._upload_for, self._on_stored = upload_for, on_stored
        self._announced: Sequence[Mapping[str, object]] = ()
        self._zone = ui.upload(multiple=True, on_multi_upload=self._store).classes("drop")
        self._zone.props("flat color=transparent text-color=dark").add_slot("header", _ZONE)
        self._zone.on("added", self._begin, js_handler=_ANNOUNCE)
        # Or it would not take a file of that name again.
        forget = f"() => getElement({self._zone.id}).$refs.qRef.removeUploadedFiles()"
        self._zone.on("uploaded", js_handler=forget)
        self._zone.on("failed", self._fail, args=[])
        self.problem = Problem()
        ui.run_javascript(_DROP_ANYWHERE % self._zone.id)

    def _begin(self, event: GenericEventArguments) -> None:
        """The browser says what it has before it sends it."""
        self._announced = files = event.args["files"]
        with self.problem.catching():
            try:
                names = [str(file["name"]) for file in files]
                if twice := next((name for name in names if names.count(name) > 1), None):
                    raise InputError(f"Two of the files are called {twice}. Rename one.")
                total = sum(int(file["size"]) for file in files)
                subject = "What you dropped" if names[1:] else names[0]
                limits.refuse_size(subject, total, limits.MAX_TABLE_BYTES)
            except InputError:
                self._zone.reset()
                raise
            self._zone.run_method("upload")

    def _fail(self) -> None:
        self._zone.reset()
        self.problem.show("That could not be copied. Drop up to 1,000 saved files, not a folder.")

    async def _store(self, event: MultiUploadEventArguments) -> None:
        announced = self._announced
        with self.problem.catching():
            if [file.size() for file in event.files] != [facts["size"] for facts in announced]:
                raise InputError("The files did not arrive whole. Drop them again.")
            # The form that carries a file garbles quotation marks in its name.
            names = [str(facts["name"]) for facts in announced]
            upload = self._upload_for(names)
            for file, name, facts in zip(event.files, names, announced, strict=True):
                path = upload.place_for(name)
                await file.save(path)
                # `apply` tells by this whether a CSV file is older than a change.
                saved_s = max(float(str(facts["ms"])) / 1000, 0)
                os.utime(path, (saved_s, saved_s))
            await self._on_stored(upload)
