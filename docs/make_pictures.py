"""Draw docs/pictures/ from the bundled catalog and the guide's own files. Needs Chromium.

Run `.venv/bin/python docs/make_pictures.py`. To draw only some, add `figures`, `report_pages` or
`workbench_pages`.
"""

import io
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, contextmanager
from pathlib import Path
from urllib.parse import urlencode

from PIL import Image
from playwright.sync_api import sync_playwright

from rupturedb import catalog, hazard, regressions, reports

DOCS = Path(__file__).resolve().parent
SCREEN = {"width": 1280, "height": 760}
COLOURS = 96


def save(name, png):
    image = Image.open(io.BytesIO(png)).convert("RGB")
    reduced = image.quantize(
        COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE
    )
    reduced.save(DOCS / "pictures" / f"{name}.png", optimize=True)


def write_guide_files():
    for page in (DOCS / "guide").glob("*.md"):
        pattern = r"(?:Save this as|Add this to) `(\S+)`:\n\n```\w+\n(.*?)```"
        for name, text in re.findall(pattern, page.read_text("utf-8"), re.S):
            with Path(name).open("a", encoding="utf-8") as file:
                file.write(text)


def figures(bundled):
    def plot(relation, **recipe):
        return reports.plot_fit(regressions.fit_relation(bundled, relation, **recipe))

    estimate = hazard.estimate_magnitude(
        offsets_m=["1.9+-0.5"], length_km="20-60", style="normal", catalog=bundled
    )
    for name, figure in {
        "australia": plot("ad-m", where="region = 'Australia'", component="vertical"),
        "groups": plot("ad-l", by="style"),
        "mixture": plot("md-m", method="mixture", component="vertical"),
        "magnitude": reports.plot_magnitude(estimate),
        "hazard": reports.plot_hazard(hazard.compute_hazard(hazard.load_study(), bundled)),
    }.items():
        figure.savefig(png := io.BytesIO(), format="png", dpi=110)
        save(name, png.getvalue())


@contextmanager
def new_page():
    with sync_playwright() as playwright:
        program = os.environ.get("RUPTUREDB_BROWSER") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-lcd-text"])
        page = browser.new_page(viewport=SCREEN)
        page.set_default_timeout(180_000)
        yield page


def report_pages(bundled):
    edited = catalog.open_catalog(shutil.copy(bundled.path, "edited.sqlite"))
    catalog.create_tag(edited, "last-review")
    catalog.import_files(edited, ["new.csv"], source="field-2026", citation="Field team (2026)")
    regressions.refit(edited)
    reports.write_report(bundled, out="report")
    reports.write_report(bundled, study=hazard.load_study("crossing.toml"), out="study")
    reports.write_report(edited, since="last-review", out="changes", chapters="changes")
    pipeline = hazard.load_study(DOCS.parent / "examples" / "pipeline" / "study.toml")
    reports.write_report(bundled, study=pipeline, out="pipeline", chapters="hazard")
    with new_page() as page:
        page.goto(next(Path("pipeline", "figures").resolve().glob("*map*.svg")).as_uri())
        save("map", page.locator("svg").first.screenshot())
        for name in ("report", "study", "changes"):
            page.goto(Path(name, "index.html").resolve().as_uri())
            save(name, page.screenshot())


@contextmanager
def workbench_address():
    program = Path(sys.executable).with_name("rupturedb")
    command = [program, "serve", "crossing.toml", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()


def workbench_pages(_bundled):
    with workbench_address() as address, new_page() as page:

        def visit(path, query=""):
            page.goto(address.replace("/?", f"/{path}?") + query)
            page.wait_for_selector(".ready", state="attached")

        def shoot(name):
            # Charts and grids animate into place.
            page.wait_for_timeout(3000)
            save(name, page.screenshot())

        for name, path in {
            "workbench": "",
            "review": "review",
            "following": "hazard",
            "earthquake": "earthquake/1999-chi-chi",
        }.items():
            visit(path)
            shoot(name)
        page.get_by_role("button", name="Edit record 48").click()
        page.get_by_label("MD (m)", exact=True).fill("5")
        page.get_by_text("The history would say").wait_for()
        shoot("edit")
        choices = {"relation": "ad-m", "component": "vertical", "region": ["Australia"]}
        visit("relations", "&" + urlencode({"choices": json.dumps(choices)}))
        shoot("relations")
        visit("import")
        page.locator("input[type=file]").set_input_files("new.csv")
        page.locator(".state:not(.busy)", has_text="2 records added").wait_for()
        shoot("import")


if __name__ == "__main__":
    steps = {step.__name__: step for step in (figures, report_pages, workbench_pages)}
    os.environ.update(RUPTUREDB_USER="curator", RUPTUREDB_DB="")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        write_guide_files()
        bundled = catalog.create_catalog("rupturedb.sqlite")
        regressions.refit(bundled)
        for name in sys.argv[1:] or steps:
            steps[name](bundled)
