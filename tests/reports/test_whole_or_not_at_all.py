"""A report is replaced whole or not at all, and a failure names its file and its cause."""

import errno
import os
import shutil
import subprocess
import sys
import threading
from itertools import count
from pathlib import Path

import pytest

from rupturedb.catalog import InputError
from rupturedb.reports.page.folder import replace_files

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and resource limits")

OUT = Path("out")
OLD = dict.fromkeys(["index.html", "results.json", "data/both.csv", "data/gone.csv"], b"old")
NEW = dict.fromkeys(["index.html", "results.json", "data/both.csv", "figures/new.svg"], b"new")
MINE = dict.fromkeys(["notes.txt", "data/mine.csv", "data/more/both.csv"], b"mine")

# For each call to the system that changes the disk, a child is killed just before it.
KILLED = f"""
import os, shutil, sys
from itertools import count
from pathlib import Path
from rupturedb.reports.page.folder import replace_files

def refuse(*_):
    raise PermissionError(1, "Operation not permitted")

for name in sys.argv[1:]:
    setattr(os, name, refuse)
for moment in count():
    shutil.copytree("out", f"killed-{{moment}}")
    if not os.fork():
        calls = count()
        def hook(event, _):
            changes = "open os.rename os.remove os.rmdir os.mkdir os.link os.symlink".split()
            if event in changes and next(calls) == moment:
                os.kill(os.getpid(), 9)
        sys.addaudithook(hook)
        replace_files(Path(f"killed-{{moment}}"), {NEW})
        os._exit(0)
    if os.wait()[1] != 9:
        break
"""


def shown(folder=OUT):
    """What a reader finds under the names that are not hidden."""
    files = {file.relative_to(folder).as_posix(): file for file in folder.rglob("*")}
    return {n: file.read_bytes() for n, file in files.items() if n[0] != "." and file.is_file()}


def is_tidy(folder=OUT):
    hidden = [file.name for file in folder.glob(".*")]
    return hidden == [".rupturedb-files"] and not any(map(Path.is_symlink, folder.rglob("*")))


def stamps(folder=OUT):
    return [(s.st_ino, s.st_ctime_ns) for s in (Path(folder, name).stat() for name in MINE)]


@pytest.fixture
def old_report():
    replace_files(OUT, OLD)
    for name, content in MINE.items():
        (OUT / name).parent.mkdir(exist_ok=True)
        (OUT / name).write_bytes(content)


def refuse(*_, **__):
    raise PermissionError(errno.EPERM, "Operation not permitted")


@pytest.mark.parametrize("lacking", [(), ("link",), ("link", "symlink")])
def test_a_kill_at_any_moment_leaves_one_whole_report(old_report, lacking):
    subprocess.run([sys.executable, "-c", KILLED, *lacking], check=True)
    outcomes = []
    for folder in Path().glob("killed-*"):
        found = shown(folder)
        outcomes.append(found.get("index.html"))
        if "symlink" in lacking and "index.html" not in found:
            assert len({found[name] for name in found.keys() - MINE.keys()}) <= 1
        else:
            assert found in (OLD | MINE, NEW | MINE), folder
        before = stamps(folder)
        replace_files(folder, {"index.html": b"third"})
        assert shown(folder) == {"index.html": b"third"} | MINE
        assert is_tidy(folder) and stamps(folder) == before
    assert min(outcomes.count(b"old"), outcomes.count(b"new")) > 5


@pytest.mark.parametrize("links", [True, False])
def test_a_disk_that_fills_at_any_moment_leaves_the_last_report(old_report, monkeypatch, links):
    before = stamps()
    if not links:
        monkeypatch.setattr(os, "symlink", refuse)
    for moment in count():
        calls, fsync = count(), os.fsync

        def filling(descriptor, calls=calls, moment=moment, fsync=fsync):
            if next(calls) == moment:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            fsync(descriptor)

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", filling)
            try:
                replace_files(OUT, NEW)
                break
            except InputError as error:
                name = [*NEW, ".rupturedb-files"][moment]
                assert f"{OUT / name}: No space left on device. The disk is full." in str(error)
        assert shown() == OLD | MINE and is_tidy() and not (OUT / "figures").exists()
    assert moment == len(NEW) + 1
    assert shown() == NEW | MINE and is_tidy() and stamps() == before


def test_a_table_that_is_open_in_a_spreadsheet_keeps_the_last_report(old_report, monkeypatch):
    def replace(source, target, replace=os.replace):
        (refuse if Path(source) == OUT / "data/gone.csv" else replace)(source, target)

    monkeypatch.setattr(os, "symlink", refuse)
    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(InputError, match=r"gone\.csv: .*no other program has the file open"):
        replace_files(OUT, NEW)
    assert shown() == OLD | MINE and is_tidy()


@pytest.mark.parametrize("name", [".", "data", "data/both.csv"])
def test_what_is_read_only_is_named_and_left(old_report, name):
    (OUT / name).chmod(0o555)
    with pytest.raises(InputError, match=f"{OUT / name} is read-only"):
        replace_files(OUT, NEW)
    assert shown() == OLD | MINE
    (OUT / name).chmod(0o755)


def test_a_users_file_is_neither_overwritten_nor_removed(old_report):
    with pytest.raises(InputError, match=r"mine\.csv is not from a rupturedb report"):
        replace_files(OUT, NEW | {"data/mine.csv": b"new"})
    with (OUT / ".rupturedb-files").open("a") as listing:
        listing.write("notes.txt\n../outside.txt\n")
    Path("outside.txt").touch()
    replace_files(OUT, NEW)
    assert shown() == NEW | MINE and Path("outside.txt").exists()


def test_a_folder_of_tables_that_is_a_link_stays_one(old_report):
    shutil.move(OUT / "data", "elsewhere")
    (OUT / "data").symlink_to("../elsewhere")
    replace_files(OUT, NEW)
    assert (OUT / "data").is_symlink() and Path("elsewhere/both.csv").read_bytes() == b"new"


def test_runs_at_once_take_turns(old_report):
    def write(files):
        for _ in range(10):
            replace_files(OUT, files)

    threads = [threading.Thread(target=write, args=[files]) for files in (OLD, NEW)]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert shown() in (OLD | MINE, NEW | MINE) and is_tidy()


@pytest.fixture
def limited(cli):
    """Run a command that may write no file over 2 kB."""
    import resource

    def run(*arguments):
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
        try:
            return cli(*arguments)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    return run


def test_a_size_limit_names_the_file_and_changes_nothing(empty_catalog, old_report, limited):
    for folder in ("out", "new/report"):
        outcome = limited("report", "--chapters", "provenance", "--out", folder)
        assert (outcome.code, outcome.out) == (2, "")
        assert f"Cannot write {folder}/" in outcome.err and "File too large" in outcome.err
    assert shown() == OLD | MINE and is_tidy() and not Path("new").exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_output_sent_to_a_full_disk_is_named(unbuffered):
    command = [sys.executable, "-c", "from rupturedb.cli.main import main; main(['--version'])"]
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, env=environment)
    assert done.returncode == 2
    assert done.stderr.decode().splitlines() == [
        "Error: Cannot write the command's output (stdout): No space left on device. The disk is "
        "full. Free some space, or write to another disk."
    ]
