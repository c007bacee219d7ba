"""Start the workbench. Nothing here needs its extra, so that a missing one can be named."""

import os
import secrets
import socket
import tempfile
import threading
import webbrowser
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from rupturedb import catalog, hazard, regressions
from rupturedb.catalog.common.errors import InputError, missing_extra
from rupturedb.catalog.common.paths import catalog_path

LOOPBACK = "127.0.0.1"


def serve(
    study: str | Path | None = None,
    *,
    db: str | Path | None = None,
    port: int = 0,
    browser: bool = True,
    announce: Callable[[str], object] = print,
) -> None:
    """Run the workbench on this computer until Ctrl-C. Makes the catalog if it is missing.

    Args:
        study: the file of the hazard study to follow; by default the bundled example.
        db: the catalog's file, found as by `open_catalog`.
        port: the port on the loopback address; 0 takes any that is free.
        browser: whether to open the address in the default browser.
        announce: called once with the address, which holds the token of this start.
    """
    if find_spec("nicegui") is None:
        raise missing_extra("The workbench", "workbench")
    study_path = None if study is None else Path(study).expanduser()
    hazard.load_study(study_path)
    path = catalog_path(db)
    with _listening(port) as listener, tempfile.TemporaryDirectory(prefix="rupturedb-") as scratch:
        if path.exists():
            catalog.open_catalog(path)
        else:
            regressions.refit(catalog.create_catalog(path))
        # NiceGUI would otherwise read, and could write, a folder beside the user's files.
        os.environ["NICEGUI_STORAGE_PATH"] = str(Path(scratch, "nicegui"))
        from rupturedb.workbench.server import run_server
        from rupturedb.workbench.shell.site import Site

        token = secrets.token_urlsafe(32)
        address = f"http://{LOOPBACK}:{listener.getsockname()[1]}/?token={token}"

        def ready() -> None:
            announce(address)
            if browser:
                # A browser that runs in the terminal does not return until it is closed.
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

        run_server(Site(path, study_path, Path(scratch)), listener, token, ready)


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except (OSError, OverflowError) as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise InputError(
            f"Cannot listen on port {port}: {cause}. Leave --port out to take any that is free."
        ) from error
