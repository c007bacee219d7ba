"""The web server, and the address of each page."""

import signal
import socket
import sys
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib.resources import files

import uvicorn
from fastapi import FastAPI, Request
from nicegui import app, ui
from starlette.staticfiles import StaticFiles

from rupturedb.workbench.catalog.browse import catalog_page
from rupturedb.workbench.catalog.earthquake import earthquake_page
from rupturedb.workbench.hazard import hazard_page
from rupturedb.workbench.importing.page import import_page
from rupturedb.workbench.relations.page import relations_page
from rupturedb.workbench.report import report_page
from rupturedb.workbench.review import review_page
from rupturedb.workbench.shell.guard import Guard
from rupturedb.workbench.shell.site import REPORTS_ADDRESS, Site
from rupturedb.workbench.shell.tab import Tab

Page = Callable[[Tab], Awaitable[None]]

# By address: the heading in the bar that the page belongs under, and what builds it.
PAGES: dict[str, tuple[str, Page]] = {
    "/": ("Catalog", catalog_page),
    "/earthquake/{key}": ("Catalog", earthquake_page),
    "/import": ("Import", import_page),
    "/review": ("Review", review_page),
    "/report": ("Review", report_page),
    "/relations": ("Relations", relations_page),
    "/hazard": ("Hazard", hazard_page),
}
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16" fill="#0065a0">'
    '<path d="M0 6h6l3 9H0zM6 2h10v9H9z"/></svg>'
)
# A tab that sleeps in the background, or waits on a busy server, keeps what was typed in it.
_RECONNECT_S = 120.0


def run_server(site: Site, listener: socket.socket, token: str, ready: Callable[[], None]) -> None:
    """Serve the pages on a socket that is already listening, until Ctrl-C."""
    for address, (heading, page) in PAGES.items():
        _add_page(site, address, heading, page)
    for package, name in (("reports.templates", "colours"), ("workbench.shell", "workbench")):
        sheet = files(f"rupturedb.{package}").joinpath(f"{name}.css")
        ui.add_css(sheet.read_text("utf-8"), shared=True)
    app.colors(primary="#0065a0", negative="#b3261e", positive="#00795a", warning="#e69f00")
    app.on_startup(ready)
    outer = FastAPI(openapi_url=None)
    outer.mount(REPORTS_ADDRESS, StaticFiles(directory=site.reports))
    ui.run_with(
        outer,
        title="rupturedb",
        favicon=_ICON,
        language="en-US",
        tailwind=False,
        binding_refresh_interval=None,
        reconnect_timeout=_RECONNECT_S,
        message_history_length=100,
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )
    config = uvicorn.Config(
        Guard(outer, listener.getsockname()[1], token),
        log_level="warning",
        access_log=False,
        proxy_headers=False,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=3,
    )
    if threading.current_thread() is threading.main_thread():
        # Uvicorn sends itself the signal again once it has stopped; uploads must be cleared first.
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


def _add_page(site: Site, address: str, heading: str, page: Page) -> None:
    @ui.page(address, title=f"{heading} - rupturedb")
    async def build(request: Request) -> None:
        await Tab(site, heading, {**request.query_params, **request.path_params}).show(page)
