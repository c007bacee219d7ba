"""The `rupturedb` command."""

import atexit
import gc
import os
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from copy import copy
from typing import Annotated, Any, NoReturn, TextIO, cast

import typer
from typer.core import TyperGroup
from typer.models import CommandInfo

from rupturedb.catalog.common.errors import InputError, naming_failure, system_failure
from rupturedb.catalog.importing.collector import collector_paused
from rupturedb.cli import (
    browse,
    checks,
    curate,
    distributions,
    fits,
    hazard,
    history,
    imports,
    maintain,
    measurements,
    papers,
    reports,
    scaling_paper,
    workbench,
)
from rupturedb.cli.output import say, say_effects

# The headings of --help. Each module has a typer `app`, and imports what is slow in its commands.
JOBS = {
    "Start here": (workbench, reports),
    "Look at the catalog": (browse,),
    "Bring data in": (imports,),
    "Correct and check": (curate, checks),
    "History": (history,),
    "Scaling relations": (fits, papers, scaling_paper),
    "Field measurements": (measurements, distributions),
    "Hazard": (hazard,),
    "The catalog's file": (maintain,),
}


def _watched(run: Callable[..., object]) -> Callable[..., None]:
    """A command that ends by saying what its changes do to the saved fits."""

    def watched(**options: object) -> None:
        with collector_paused():
            from rupturedb.regressions.saved.watch import watch_fits

        with watch_fits(refitted=bool(options["dry_run"])) as effects:
            try:
                run(**options)
            except typer.Exit as stop:
                status: typer.Exit | None = stop
            else:
                status = None
        for each in effects:
            say_effects(each, bool(options["dry_run"]))
        if status:
            raise status

    return watched


def _name_of(info: CommandInfo) -> str:
    assert info.callback is not None
    return info.name or info.callback.__name__


class _GroupedByJob(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        # Every command that changes data has --dry-run. The others need not load the watcher.
        for command in self.commands.values():
            if command.callback and any(option.name == "dry_run" for option in command.params):
                command.callback = _watched(command.callback)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        room = formatter.width - 6 - max(map(len, self.commands))
        for job, modules in JOBS.items():
            infos = [info for module in modules for info in module.app.registered_commands]
            names = list(map(_name_of, infos))
            with formatter.section(job):
                formatter.write_dl([(n, self.commands[n].get_short_help_str(room)) for n in names])


app = typer.Typer(
    cls=_GroupedByJob,
    help="Earthquake rupture catalog, scaling regressions and fault-displacement hazard.",
    epilog="Start with: rupturedb serve, or rupturedb run",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for modules in JOBS.values():
    for module in modules:
        app.add_typer(module.app)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"rupturedb {version('rupturedb')}")
        raise typer.Exit


@app.callback()
def _global_options(
    db: Annotated[
        str | None, typer.Option(metavar="PATH", help="The catalog; may also follow the command.")
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    if db:
        os.environ["RUPTUREDB_DB"] = db


def _app_for(words: list[str]) -> typer.Typer:
    """With only the command that comes first, if one does: the others take 0.1 s to build."""
    infos = [info for group in JOBS.values() for m in group for info in m.app.registered_commands]
    if not (named := [info for info in infos if [_name_of(info)] == words[:1]]):
        return app
    narrow = copy(app)
    narrow.registered_groups, narrow.registered_commands = [], named
    return narrow


class _NamedOutput:
    """Standard output, which says so when the file that it was sent to cannot be written."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            return self._stream.write(text)
        except OSError as error:
            self._fail(error)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> NoReturn:
        # At exit Python would try what is left once more, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        if isinstance(error, BrokenPipeError):
            # The reader, such as `head`, has had enough.
            sys.exit(1)
        with naming_failure("the command's output (stdout)"):
            raise error


def main(arguments: list[str] | None = None) -> None:
    """Run a command: exit 0 for success, 1 for a check that found something, 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        # Windows would write a redirected stream in a code page that lacks many names' letters.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")
    # At exit Python would search every object for garbage, which takes a tenth of a short command.
    atexit.register(gc.freeze)
    words = sys.argv[1:] if arguments is None else arguments
    try:
        with redirect_stdout(cast(TextIO, _NamedOutput(sys.stdout))) as output:
            try:
                _app_for(words)(arguments, prog_name="rupturedb")
            finally:
                output.flush()
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        say(f"Error: {place}{system_failure(error)}")
        sys.exit(2)
