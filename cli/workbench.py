"""The command that opens the workbench."""

from pathlib import Path
from typing import Annotated

import typer

from rupturedb import workbench
from rupturedb.cli.options import Db
from rupturedb.cli.output import say

app = typer.Typer()


@app.command()
def serve(
    study: Annotated[
        Path | None,
        typer.Argument(metavar="[STUDY.toml]", help="The hazard study to follow."),
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="Default: any that is free.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    db: Db = None,
) -> None:
    """Open the workbench in your browser.

    Makes the catalog if it is missing, and prints the address. That holds the key to this start,
    and works on this computer only. Ctrl-C stops it.

    \b
    Example: rupturedb serve bridge.toml
    """

    def announce(address: str) -> None:
        print(address, flush=True)
        say("The workbench is at that address, on this computer only. Ctrl-C stops it.")

    workbench.serve(study, db=db, port=port, browser=not no_browser, announce=announce)
