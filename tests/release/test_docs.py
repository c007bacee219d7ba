"""The manual's commands run and print what it says, and its references are those of the code."""

import doctest
import re
import runpy
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
import typer
from made_up_maps import write_solution
from workbench_runs import serving

from rupturedb.catalog import open_catalog
from rupturedb.cli.main import app
from rupturedb.regressions import refit

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
WRITTEN = [page for page in PAGES if page.parent.name != "reference"]
REFERENCE = runpy.run_path(str(DOCS / "make_reference.py"))
COMMANDS = typer.main.get_command(app).commands
# These are followed in turn from an empty folder. The others start with a fitted catalog.
FIRST_PAGES = [ROOT / "README.md", DOCS / "guide" / "getting-started.md"]
# .ci/check-install installs, in a new environment.
INSTALL = 'pip install ".[all]"'
STEP = re.compile(
    r"(?:(?P<verb>Save this as|Add this to) `(?P<file>\S+)`:\n\n)?"
    r"^```(?P<language>\w*)\n(?P<text>.*?)^```$|`(?P<inline>(?:rupturedb|make) [^`]+)`",
    re.M | re.S,
)


def steps(page):
    return list(STEP.finditer(page.read_text("utf-8")))


@pytest.fixture(scope="module")
def fitted_file(bundled_file, tmp_path_factory):
    path = shutil.copy(bundled_file, tmp_path_factory.mktemp("fitted"))
    refit(open_catalog(path))
    return path


def write_the_readers_own_files():
    """Simulated stand-ins for the two files that the manual expects a reader to have."""
    Path("comcat.csv").write_text(
        "time,latitude,longitude,depth,mag,magType,id,place\n"
        "1999-09-20T17:47:00Z,23.8,121.0,10,7.6,mww,simulated1,Taiwan\n",
        "utf-8",
    )
    lines = [[[-30.6, -35.0], [-30.3, -34.95]], [[-30.3, -34.95], [-30.0, -34.98]]]
    ruptures = [[0], [0, 1]], [6.8, 7.2], [1e-3, 5e-4], [180, 180]
    write_solution("solution", lines, *ruptures, ["Simulated"] * 2, DipDeg=90, Rake=180)
    shutil.make_archive("solution", "zip", "solution")


def run_line(cli, line, shown=()):
    """Run one line as a reader would type it, and find what the page shows of its answer."""
    if line == INSTALL:
        return
    program, *words = shlex.split(line, comments=True)
    if program == "make":
        recipe = re.search(rf"^{words[0]}:.*\n((?:\t.*\n)+)", (ROOT / "Makefile").read_text(), re.M)
        assert recipe, line
        # The targets that do not call the program are the tests and checks themselves.
        for command in re.findall(r"\$\(BIN\)/(rupturedb [^$\n]*)", recipe[1]):
            run_line(cli, command)
        return
    assert program == "rupturedb", line
    if words[0] == "serve":
        with serving(Path.cwd(), *words[1:]):
            return
    words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
    outcome = cli(*words)
    # A page that shows a finding or a conflict expects the status that goes with it.
    finds = words[0] == "check" or any("conflict, so" in text for text in shown)
    assert outcome.code == int(finds), f"{line}\n{outcome.err}"
    if target:
        Path(target).write_text(outcome.out, "utf-8")
    printed = " ".join((outcome.out + outcome.err).split())
    for piece in "...".join(shown).split("..."):
        assert " ".join(piece.split()) in printed, f"{line}\n{outcome.out}{outcome.err}"


def follow(page, cli):
    for step in steps(page):
        if step["inline"]:
            run_line(cli, step["inline"])
        elif step["file"]:
            with Path(step["file"]).open("a" if "Add" in step["verb"] else "w") as file:
                file.write(step["text"])
        elif step["language"] == "sh":
            for line in step["text"].splitlines():
                run_line(cli, line)
        elif step["language"] == "console":
            for exchange in re.split(r"^\$ ", step["text"], flags=re.M)[1:]:
                line, *shown = exchange.splitlines()
                run_line(cli, line, shown)
        else:
            assert step["language"] == "pycon", f"Nothing runs this block:\n{step[0]}"
            session = doctest.DocTestParser().get_doctest(step["text"], {}, page.name, None, 0)
            result = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(session)
            assert (result.failed, result.attempted > 0) == (0, True)


def test_the_first_pages_can_be_followed_in_an_empty_folder(cli):
    for page in FIRST_PAGES:
        follow(page, cli)
    assert Path("report/index.html").is_file()


@pytest.mark.parametrize(
    "page", [p for p in WRITTEN if steps(p) and p not in FIRST_PAGES], ids=lambda page: page.name
)
def test_a_later_page_can_be_followed_from_top_to_bottom(page, cli, fitted_file):
    shutil.copy(fitted_file, "rupturedb.sqlite")
    write_the_readers_own_files()
    follow(page, cli)


@pytest.mark.parametrize("page", WRITTEN, ids=lambda page: page.name)
def test_no_command_escapes_the_run_and_every_option_exists(page):
    prose = STEP.sub("", page.read_text("utf-8"))
    assert re.findall(r"^ {4}(?:\$ )?rupturedb .*", prose, re.M) == []
    for span in re.findall(r"`([^`\n]+)`", prose):
        first = span.split()[0]
        if first in COMMANDS or first.startswith("--"):
            owners = [COMMANDS[first]] if first in COMMANDS else COMMANDS.values()
            known = {form for owner in owners for each in owner.params for form in each.opts}
            assert set(re.findall(r"--[\w-]+", span)) <= known | {"--help"}, span


@pytest.mark.parametrize("name", REFERENCE["PAGES"])
def test_a_reference_is_what_the_code_gives(name):
    written = (DOCS / "reference" / name).read_text("utf-8")
    assert written == REFERENCE["page_text"](name), "Run `make docs`."


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_every_page_and_picture_is_linked():
    dead, reached = [], {ROOT / "README.md"}
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8")):
            file, _, anchor = link.partition("#")
            target = (page.parent / file).resolve() if file else page
            reached.add(target)
            if not target.exists() or (anchor and anchor not in anchors(target)):
                dead.append(f"{page.name}: {link}")
    assert dead == []
    assert {*PAGES, *DOCS.rglob("*.png")} - reached == set()


def test_every_package_is_in_the_wheel():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    found = {
        ".".join(("rupturedb", *file.parent.relative_to(ROOT).parts))
        for folder in settings["package-dir"].values()
        for file in (ROOT / folder).rglob("*.py")
    }
    assert found == set(settings["packages"])
