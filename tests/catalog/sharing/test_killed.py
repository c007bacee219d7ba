"""A process that is killed at a random moment leaves the catalog wholly before or wholly after."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from catalog_states import add_simulated, everything_in

from rupturedb.catalog import export_catalog, merge_events, open_catalog, remove_source

KILLS = int(os.environ.get("RUPTUREDB_KILLS", 5))

# Moments are counted in SQL statements, so that a seed means the same on any machine. The small
# page cache makes SQLite write to the file before the commit, as it does in a large change.
PROGRAM = """
import os, random, shutil, sqlite3, sys
from rupturedb.catalog import upgrade_catalog, open_catalog
from rupturedb.catalog.sharing.apply import apply_sheet
from rupturedb.catalog.sharing.pull import pull_changes

job, kills = sys.argv[1], int(sys.argv[2])
connect, statements, fatal = sqlite3.connect, [], None

def traced(target, **options):
    connection = connect(target, **options)
    def trace(text):
        statements.append(text)
        if len(statements) == fatal:
            os.kill(os.getpid(), 9)
    if "try-" in target:
        connection.set_trace_callback(trace)
        connection.set_authorizer(lambda action, name, *_: 2 * (name == "cache_size" and ready))
        ready = False
        connection.execute("PRAGMA cache_size = 2")
        ready = True
    return connection

def run(path):
    shutil.copy("before.sqlite", path)
    statements.clear()
    if job == "upgrade":
        upgrade_catalog(path)
    elif job == "apply":
        apply_sheet(open_catalog(path), "all.csv")
    else:
        pull_changes(open_catalog(path), "theirs.sqlite")

sqlite3.connect = traced
# Twice, since the killed runs inherit what the first one has remembered, and ask less.
run("try-whole.sqlite")
run("try-whole.sqlite")
first = statements.index("BEGIN IMMEDIATE") + 1
commit = len(statements) - statements[::-1].index("COMMIT")
moments = [commit, *random.Random(job).sample(range(first, commit), kills - 1)]
for number, fatal in enumerate(moments):
    if (child := os.fork()) == 0:
        run(f"try-{number}.sqlite")
        os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -9
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("job", ["upgrade", "apply", "pull"])
def test_a_killed_command_leaves_no_part_of_its_work(catalog, job):
    if job == "upgrade":
        dump = Path(__file__).parents[2] / "release" / "format-1.sql"
        with closing(sqlite3.connect("before.sqlite")) as database:
            database.executescript(dump.read_text(encoding="utf-8"))
    else:
        shutil.copy(catalog.path, "before.sqlite")
        sheet = export_catalog(catalog, "all.csv").path
        sheet.write_bytes(sheet.read_bytes().replace(b",strike-slip,", b",normal,"))
        theirs = open_catalog(shutil.copy(catalog.path, "theirs.sqlite"))
        add_simulated(theirs, "A", points=200)
        remove_source(theirs, "wyss1979-2", reason="test")
        merge_events(theirs, "1847-zenkoji", "1896-rikuu")
    command = [sys.executable, "-c", PROGRAM, job, str(KILLS)]
    child = subprocess.run(command, capture_output=True, text=True)
    assert child.returncode == 0, child.stderr

    before = everything_in("before.sqlite")
    assert everything_in("try-whole.sqlite") != before
    # Killed just before its commit, it had written to the file.
    assert Path("try-0.sqlite").read_bytes() != Path("before.sqlite").read_bytes()
    for number in range(KILLS):
        assert everything_in(f"try-{number}.sqlite") == before
    for backup in Path().glob("try-*.backup-*.sqlite"):
        assert everything_in(backup) == before
    assert open_catalog("try-0.sqlite").path
