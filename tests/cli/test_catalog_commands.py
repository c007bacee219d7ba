import csv
import io
import re
import shutil
from pathlib import Path

import pytest
from catalog_states import add_simulated, data_of, sql

from rupturedb.catalog import InputError, open_catalog, read_records
from rupturedb.catalog.tables import METADATA

ESCAPE = "\x1b[2J\x9b31m\x07\r"


def test_init_fits_the_bundled_recipes_and_never_overwrites(cli, tmp_path):
    assert "340 records" in cli("init").err
    fits = cli("fits", "--format", "json").json
    assert fits
    assert not any(fit["stale"] for fit in fits)
    before = (tmp_path / "rupturedb.sqlite").read_bytes()
    assert cli("init", "--empty").code == 2
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_every_reading_command_works_on_an_empty_catalog(cli):
    assert cli("init", "--empty").code == 0
    for command in ("list", "list --measurements", "log", "tag"):
        assert cli(*command.split()).code == 0
        assert cli(*command.split(), "--format", "json").json == []
    assert "0 records added" in cli("diff", "0").out
    for name in ("all.csv", "all.xlsx", "all.json"):
        assert cli("export", name).code == 0


def test_list_selects_and_sorts_by_date(catalog, cli):
    rows = cli("list", "--where", "source = 'moss2022-4.1'", "--format", "json").json
    assert len(rows) == 60
    assert sum(row["magnitude"] for row in rows) == pytest.approx(404.68)
    assert [row["date"] for row in rows] == sorted(row["date"] for row in rows)
    assert cli("list", "--columns", "name, year").out.split()[:2] == ["name", "year"]
    assert "Did you mean 'year'" in cli("list", "--columns", "yaer").err


@pytest.mark.parametrize("name", ["1989-loma-prieta", "LOMA PRIETA", "loma_prieta 1989"])
def test_show_sets_an_earthquakes_records_side_by_side(catalog, cli, name):
    text = cli("show", *name.split()).out
    assert ["magnitude", "6.92", "6.95", "6.95", "6.95"] in map(str.split, text.splitlines())
    assert "Moment: 2.67E+27" in text
    assert "corrected to 2.67e19" in text
    assert "Ellsworth" in text


def test_show_has_the_published_counts_of_measurements(catalog, cli):
    (counts,) = cli("show", "calingiri", "--format", "json").json["measurement_summaries"]
    assert (counts["n_principal"], counts["n_vertical"], counts["n_lateral"]) == (27, 21, 6)
    assert ["27", "21", "6"] in [
        line.split()[1:4] for line in cli("show", "calingiri").out.split("\n")
    ]


@pytest.mark.parametrize(
    ("name", "message"),
    [("pariahuanca", "names 2 earthquakes"), ("loma preita", "Did you mean 1989-loma-prieta")],
)
def test_show_does_not_guess(catalog, cli, name, message):
    outcome = cli("show", name)
    assert (outcome.code, outcome.out, message in outcome.err) == (2, "", True)


def test_a_days_curation_is_logged_and_can_be_taken_back(catalog, cli):
    start = data_of(catalog)
    commands = [
        "add name=Simulated date=2020 md_m=2 source=trial",
        "edit 341 md_m=2.00001",
        "merge 2020-simulated 1992-landers",
        "prefer 341",
        "split 341 --name Other",
        "remove --source trial",
    ]
    assert cli("tag", "v1").code == 0
    for change_id, command in enumerate(commands, 2):
        assert cli(*command.split(), "--reason", "trial", "--dry-run").code == 0
        assert f"rupturedb undo {change_id}" in cli(*command.split(), "--reason", "trial").err
    log = cli("log", "--since", "v1", "--format", "json").json
    assert [(row["command"], row["author"]) for row in log] == [
        (command.split()[0], "tester") for command in commands
    ]
    assert "2.00001" in cli("log", "3").out
    assert cli("diff", "2", "--format", "json").json["records"][0]["action"] == "removed"
    for row in reversed(log):
        assert cli("undo", row["id"]).code == 0
    assert data_of(catalog) == start
    assert "(undone by change 13)" in cli("log").out
    assert cli("export", "all.json").code == cli("restore", "all.json", "--db", "b.db").code == 0
    assert data_of(open_catalog("b.db")) == start


def test_a_change_renews_the_flags_and_names_the_stale_fits(catalog, cli):
    flag = "SELECT completeness FROM records WHERE id = 53"
    assert sql(catalog, flag) == [("complete",)]
    outcome = cli("edit", 53, "md_m=2.3", "--reason", "test")
    assert sql(catalog, flag) == [("incomplete",)]
    assert "md-m-complete" in outcome.err


def test_a_saved_change_is_a_success_even_if_the_fits_cannot_be_read(catalog, cli, monkeypatch):
    def busy(catalog):
        raise InputError("in use")

    monkeypatch.setattr("rupturedb.regressions.saved.moved.states_in", busy)
    outcome = cli("edit", 53, "md_m=2.3", "--reason", "test")
    assert (outcome.code, "Run `rupturedb refit`" in outcome.err) == (0, True)


def test_a_large_catalog_is_told_that_refit_is_due(catalog, cli, monkeypatch):
    monkeypatch.setattr("rupturedb.regressions.saved.effects.MOST_ROWS_WATCHED", 100)
    assert "Run `rupturedb refit`" in cli("prefer", 53).err


def test_users_text_cannot_drive_the_terminal(empty_catalog, cli):
    add_simulated(empty_catalog, "A", name=f"[red]{ESCAPE}", notes=ESCAPE * 9)
    outcomes = [
        cli("edit", 1, "md_m=1", "--reason", f"why{ESCAPE}\nchange 9  forged"),
        cli("tag", f"v{ESCAPE}1"),
        *(cli(*command.split()) for command in ("list --columns name", "tag", "log", "log 1")),
        *(cli(*command.split()) for command in ("show trial a", "diff 1")),
        cli("remove", 1, "--reason", "test"),
    ]
    assert [outcome.code for outcome in outcomes] == [0] * len(outcomes)
    printed = "".join(outcome.out + outcome.err for outcome in outcomes)
    assert not set(ESCAPE) & set(printed) - set("[2J31m")
    assert "[red]\\x1b[2J" in printed
    assert "\nchange 9" not in printed


def test_users_text_is_unchanged_in_data_and_lined_up_in_a_table(empty_catalog, cli):
    names = ["=1+1", "O'Neil; DROP TABLE", "<b>$x^$</b>", "集集", "I\u0307zmit"]
    for number, name in enumerate(names):
        add_simulated(empty_catalog, str(number), name=name)
    assert [row["name"] for row in cli("list", "--format", "json").json] == names
    rows = csv.DictReader(io.StringIO(cli("list", "--format", "csv").out))
    assert [row["name"] for row in rows] == ["'=1+1", *names[1:]]
    table = cli("list", "--columns", "name,id").out.splitlines()
    # Two wide characters take two more cells of the terminal, and a combining dot takes none.
    assert [len(line) for line in table[1:]] == [22, 22, 22, 20, 23]


def test_the_manual_describes_every_column_and_table(empty_catalog):
    manual = (Path(__file__).parents[2] / "docs/reference/columns.md").read_text(encoding="utf-8")
    columns = {re.sub("_(min|max|sigma)$", "", name) for name in read_records(empty_catalog)}
    assert {name for name in (*columns, *METADATA.tables) if f"`{name}`" not in manual} == set()


def test_a_full_export_leads_to_pull(catalog, cli):
    assert "rupturedb pull" in cli("export", "all.json", "--db", catalog.path).err
    refused = cli("import", "all.json", "--source", "colleague", "--db", catalog.path)
    assert refused.code == 2
    assert "rupturedb pull" in refused.err
    assert "restore" not in refused.err


def test_a_long_pull_shows_the_corrections_and_counts_the_rest(catalog, cli):
    shutil.copy(catalog.path, "theirs.sqlite")
    rows = "".join(f"Simulated {n},{1000 + n}-01-05,7\n" for n in range(110))
    twins = "Simulated A,1992-06-28,7.3\nSimulated B,2008-05-12,7.9\n"
    Path("new.csv").write_text(f"name,date,Mw\n{rows}{twins}")
    cli("import", "new.csv", "--source", "simulated", "--db", "theirs.sqlite")
    cli("edit", "48", "md_m=9.9", "--reason", "-", "--db", "theirs.sqlite")
    pulled = cli("pull", "theirs.sqlite", "--db", catalog.path)
    (line,) = pulled.out.splitlines()[1:]
    assert line.split() == ["changed", "record", "moss2022-4.1:48", "md_m", "9.8", "9.9"]
    assert "112 records added" in pulled.err
    assert "2 doubtful matches added" in pulled.err
