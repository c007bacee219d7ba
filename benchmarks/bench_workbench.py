"""The workbench in a headless browser: an edit's answer, a large grid, and memory."""

import contextlib
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bench_large_report import write_simulated
from harness import RUPTUREDB, Result, best_seconds, process_cost
from playwright.sync_api import Browser, Page, sync_playwright

_REPEATS = 3
_EARTHQUAKE, _RECORD = "1999-chi-chi", "48"
_WAIT_MS = 300_000


def measure() -> Iterator[Result]:
    if not (chromium := shutil.which("chromium")):
        return
    example = subprocess.run([RUPTUREDB, "hazard", "--example"], capture_output=True, check=True)
    Path("study.toml").write_bytes(example.stdout)
    process_cost(RUPTUREDB, "init")
    for name in ("commands", "bundled", "large"):
        shutil.copy("rupturedb.sqlite", f"{name}.sqlite")
    write_simulated(Path("simulated.csv"))
    large = ("--db", "large.sqlite")
    process_cost(RUPTUREDB, "import", "simulated.csv", "--source", "simulated", *large)
    process_cost(RUPTUREDB, "refit", *large)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        with _serving(browser, "bundled.sqlite") as small:
            # In turns, so that both meet the same load on the machine. No value comes twice.
            rounds = [
                (
                    _commands_s(10 + n),
                    small.edit_s(20 + n, previewed=False),
                    small.edit_s(30 + n, previewed=True),
                )
                for n in range(_REPEATS)
            ]
            commands_s, at_once_s, previewed_s = map(statistics.median, zip(*rounds, strict=True))
            name = "workbench: new fit and design value, {} / edit, refit, hazard"
            yield Result(name.format("saved at once"), at_once_s / commands_s, 0.25)
            yield Result(name.format("saved after preview"), previewed_s / commands_s, 0.25)
            with _serving(browser, "large.sqlite") as big:
                seconds = [best_seconds(each.open_grid, 5) for each in (big, small)]
                name = "workbench: opening the grid of 10,000 records / the bundled one"
                yield Result(name, seconds[0] / seconds[1], 2)
                big.edit_s(12, previewed=True)
                for path in ("/review", "/relations?fit=md-m-all", "/hazard"):
                    big.open(path, ".ready")
        yield Result("workbench: peak MB, bundled catalog", small.peak_mb, 600)
        yield Result("workbench: peak MB, 10,000 records, after every page", big.peak_mb, 600)


def _commands_s(md_m: int) -> float:
    edit = ("edit", _RECORD, f"md_m={md_m}", "--reason", "benchmark")
    commands = (edit, ("refit",), ("hazard", "study.toml"))
    return sum(process_cost(RUPTUREDB, *c, "--db", "commands.sqlite").seconds for c in commands)


@dataclass
class _Server:
    page: Page
    origin: str
    peak_mb: float = 0.0

    def open(self, path: str, shown: str) -> None:
        self.page.goto(self.origin + path)
        self._wait_for(shown)

    def _wait_for(self, selector: str) -> None:
        # At every frame; Playwright's own waiting looks only twice a second.
        self.page.wait_for_function("s => document.querySelector(s)", arg=selector, polling="raf")

    def open_grid(self) -> None:
        self.open("/", ".ag-row .ag-cell")

    def edit_s(self, md_m: int, *, previewed: bool) -> float:
        """From Save until the page has the study's new fit and its design displacements."""
        page = self.page
        self.open(f"/earthquake/{_EARTHQUAKE}", ".ready")
        page.get_by_role("button", name=f"Edit record {_RECORD}").click()
        page.get_by_label("Reason", exact=True).fill("benchmark")
        page.get_by_label("MD (m)", exact=True).fill(str(md_m))
        if previewed:
            self._wait_for(".trial .effects-design")
        start = time.perf_counter()
        page.keyboard.press("Enter")
        self._wait_for(".outcome .effects:has(.effects-fits):has(.effects-design)")
        seconds = time.perf_counter() - start
        # The other saved fits may follow, and must not slow what is timed next.
        self._wait_for(".outcome > .effects:first-child")
        return seconds


@contextlib.contextmanager
def _serving(browser: Browser, db: str) -> Iterator[_Server]:
    command = [RUPTUREDB, "serve", "study.toml", "--no-browser", "--db", db]
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    server = None
    try:
        address = child.stdout.readline().strip()
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(_WAIT_MS)
        page.goto(address)
        server = _Server(page, address.partition("/?")[0])
        yield server
        page.close()
    finally:
        child.terminate()
        _, child.returncode, usage = os.wait4(child.pid, 0)
        child.stdout.close()
        if server:
            server.peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
