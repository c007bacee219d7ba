"""Start the workbench as a user does, on a free loopback port."""

import shlex
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from rupturedb.catalog import open_catalog


@dataclass
class Served:
    address: str
    folder: Path
    process: subprocess.Popen

    @property
    def origin(self):
        return f"http://{urlsplit(self.address).netloc}"

    @property
    def token(self):
        return self.address.partition("token=")[2]

    @property
    def catalog(self):
        return open_catalog(self.folder / "rupturedb.sqlite")

    @property
    def log(self):
        return (self.folder / "serve.log").read_text("utf-8")

    def url(self, path):
        return f"{self.origin}{path}{'&' if '?' in path else '?'}token={self.token}"


@contextmanager
def serving(folder, *arguments):
    """`rupturedb serve` in `folder`, on its rupturedb.sqlite."""
    command = Path(sys.executable).with_name("rupturedb")
    words = [command, "serve", *arguments, "--no-browser"]
    with (
        (folder / "serve.log").open("w") as log,
        subprocess.Popen(
            words, cwd=folder, stdout=subprocess.PIPE, stderr=log, text=True
        ) as server,
    ):
        try:
            served = Served(server.stdout.readline().strip(), folder, server)
            assert served.address.startswith("http://127.0.0.1:"), served.log
            yield served
        finally:
            server.terminate()


@contextmanager
def tabs_of(browser, served):
    """Gives `open_tab(path)`. Any console error, alert or outside request fails at the end."""
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(90_000)
    troubles = []
    own = (served.origin + "/", "data:", f"blob:{served.origin}/")
    context.on("console", lambda m: m.type in ("error", "warning") and troubles.append(m.text))
    context.on("weberror", lambda error: troubles.append(str(error.error)))
    context.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    context.on("request", lambda sent: sent.url.startswith(own) or troubles.append(sent.url))

    def open_tab(path="/"):
        page = context.new_page()
        page.goto(served.url(path))
        page.wait_for_selector(".ready", state="attached")
        return page

    try:
        yield open_tab
    finally:
        context.close()
    assert troubles == []
    assert "Traceback" not in served.log, served.log


def press(page, name):
    # A button that is being drawn again would miss the click.
    page.wait_for_selector(".body[aria-busy]", state="detached")
    page.get_by_role("button", name=name, exact=True).click()


def shown_command(page):
    """The words of the command beside the last change."""
    return shlex.split(page.locator(".done code").inner_text())[1:]


CHART = "getElement(document.querySelector('.nicegui-echart'))?.chart"


def chart_series(page):
    """What the page's one chart has drawn."""
    page.wait_for_function(f"{CHART}?.getOption()")
    return page.evaluate(f"{CHART}.getOption().series")
