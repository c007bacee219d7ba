"""A report on a large simulated catalog: its memory, and its opening in a browser."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import RUPTUREDB, Result, best_seconds, process_cost

_SIMULATED_RECORDS = 10_000


def measure() -> Iterator[Result]:
    os.environ["XDG_CACHE_HOME"] = str(Path("cache").resolve())
    process_cost(RUPTUREDB, "init")
    shutil.copy("rupturedb.sqlite", "bundled.sqlite")
    write_simulated(Path("simulated.csv"))
    process_cost(RUPTUREDB, "import", "simulated.csv", "--source", "simulated")
    # First, so that it has every fit to renew and the papers to verify.
    full, kept = (process_cost(RUPTUREDB, "run", "--out", "large") for _ in range(2))
    yield Result("run on 10,000 records: peak MB", full.peak_mb, 500)
    yield Result("the same with nothing changed / the full run", kept.seconds / full.seconds)

    if chromium := shutil.which("chromium"):
        process_cost(RUPTUREDB, "run", "--db", "bundled.sqlite", "--out", "bundled")
        yield Result("opening a report of 10,000 records / the bundled one", _opening(chromium), 4)


def write_simulated(file: Path) -> None:
    random = np.random.default_rng(0)
    lines = ["event,name,date,style,magnitude,ad_m,md_m,area_km2"]
    for n, magnitude in enumerate(random.uniform(5, 8, _SIMULATED_RECORDS)):
        ad_m = 10 ** (-2.87 + 0.416 * magnitude + random.normal(0, 0.15))
        md_m = ad_m * random.uniform(1.5, 4)
        area_km2 = 10 ** (magnitude - 4.15 + random.normal(0, 0.2))
        year = 1000 + n // 10
        lines.append(
            f"{year}-simulated-{n},Simulated {n},{year}-{n % 10 + 1:02}-01,reverse,"
            f"{magnitude:.2f},{ad_m:.3f},{md_m:.3f},{area_km2:.1f}"
        )
    file.write_text("\n".join(lines), "utf-8")


def _opening(chromium: str) -> float:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()

        def open_report(folder: str) -> None:
            page.goto(Path(folder, "index.html").resolve().as_uri())
            page.screenshot()

        return best_seconds(lambda: open_report("large")) / best_seconds(
            lambda: open_report("bundled")
        )
