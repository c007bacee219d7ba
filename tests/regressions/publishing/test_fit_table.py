"""The table of a scaling paper: its numbers, its empty cells, and its five formats."""

import shutil
import subprocess
from pathlib import Path

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.stats import linregress

from rupturedb.catalog import InputError, edit_records, edit_source
from rupturedb.regressions import fit_relation, fit_table, write_table

F1 = "source = 'biasi2013-f1' AND style IN ('strike-slip', 'reverse')"
AWKWARD = r"=1+1 [a]_b & 5% $x$ #{|} \input <i>*ü* ~^ 中"


@pytest.mark.parametrize("per_event", ["one", "best", "all"])
def test_each_row_is_the_fit_that_fit_gives(catalog, per_event):
    methods = ["ols", "huber", "deming"]
    table = fit_table(catalog, "m-l", by="style", methods=methods, per_event=per_event)
    rows = table.rows.set_index(["method", "group"])
    for method in methods:
        grouped = fit_relation(catalog, "m-l", by="style", method=method, per_event=per_event)
        whole = fit_relation(catalog, "m-l", method=method, per_event=per_event)
        for group, fit in {**grouped.groups, "all": whole}.items():
            expected = [fit.n, fit.slope, fit.standard_errors["slope"], fit.description]
            assert (
                rows.loc[(method, group), ["n", "slope", "slope_se", "description"]].tolist()
                == expected
            )
        assert table.tests.set_index("method").loc[method, "p"] == grouped.test.p


def test_against_scipy_and_the_reference_test(catalog):
    table = fit_table(catalog, "ad-l", by="style", where=F1)
    for cell, row in zip(table.cells, table.rows.itertuples(), strict=True):
        x, y = cell.fit.points["x"], cell.fit.points["y"]
        line = linregress(np.log10(x), np.log10(y))
        assert (row.intercept_se, row.slope_se) == pytest.approx(
            (line.intercept_stderr, line.stderr)
        )
        assert (row.x_min, row.x_max) == (x.min(), x.max())
    assert table.tests.loc[0, ["f", "p"]].tolist() == pytest.approx([2.136, 0.128], abs=5e-4)
    assert table.sources["key"].tolist() == ["biasi2013-f1"]


def test_best_values_cite_the_source_of_each_quantity(catalog):
    table = fit_table(catalog, "md-l", per_event="best")
    assert {"moss2022-4.1", "moss2022-5.1"} <= set(table.sources["key"])


def test_a_cell_with_too_few_data_says_so(catalog):
    table = fit_table(catalog, "md-m,m-l", by="style")
    row = table.rows.set_index(["relation", "group"]).loc[("md-m", "normal")]
    assert (row["n"], row["note"]) == (0, "too few data: 0 of the 3 earthquakes needed")
    assert row[["intercept", "slope", "sigma"]].isna().all()
    assert "| normal | 0 | too few data |" in write_table(table, "t.md").read_text("utf-8")


def test_a_group_that_cannot_be_fitted_leaves_the_others(catalog):
    edit_records(
        catalog,
        "style = 'normal' AND surface_length_km > 0",
        {"surface_length_km": 40},
        reason="test",
    )
    table = fit_table(catalog, "m-l", by="style")
    assert "same rupture length" in table.rows.set_index("group").loc["normal", "note"]
    assert "normal" not in table.tests.loc[0, "of"].split(", ")


def test_an_option_goes_where_it_applies(catalog):
    table = fit_table(catalog, "m-a,ad-m", component="vertical")
    assert [cell.recipe.component for cell in table.cells] == [None, "vertical"]


@pytest.mark.parametrize(
    ("relations", "options", "words"),
    [
        ("m-a", {"component": "net"}, "applies only to"),
        ("m-a", {"where": "magnitude > 9.9"}, "Too few events"),
        ("m-a", {"by": "nothing"}, "Unknown column"),
        ("m-a", {"methods": "ols,best"}, "Unknown method"),
        (" , ", {}, "is empty"),
    ],
)
def test_refusals(catalog, relations, options, words):
    with pytest.raises(InputError, match=words):
        fit_table(catalog, relations, **options)


@pytest.fixture
def awkward_table(catalog):
    edit_records(catalog, "style = 'normal'", {"region": AWKWARD}, reason="test")
    edit_source(catalog, "biasi2013-f1", {"citation": f"{AWKWARD} (2013)"})
    return fit_table(catalog, "ad-l", by="region")


def test_users_text_stays_text(awkward_table):
    flat = pd.read_csv(write_table(awkward_table, "t.csv")).set_index("group")
    assert f"{AWKWARD} (2013)" in flat.loc[f"'{AWKWARD}", "references"]
    assert flat.loc["all", "groups_p"] == pytest.approx(awkward_table.tests.loc[0, "p"])
    book = openpyxl.load_workbook(write_table(awkward_table, "t.xlsx"))
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert AWKWARD in [cell.value for cell in cells]
    assert "f" not in {cell.data_type for cell in cells}
    word = docx.Document(write_table(awkward_table, "t.docx"))
    assert AWKWARD in [cell.text for row in word.tables[0].rows for cell in row.cells]
    assert any(f"{AWKWARD} (2013)" in paragraph.text for paragraph in word.paragraphs)
    markdown = write_table(awkward_table, "t.md").read_text("utf-8")
    assert r"\[a\]\_b &amp; 5% \$x\$ \#{\|} \\input &lt;i&gt;\*ü\*" in markdown
    latex = write_table(awkward_table, "t.tex").read_text("utf-8")
    assert r"{[}a{]}\_b \& 5\% \$x\$ \#\{\textbar{}\} \textbackslash{}input" in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles_alone_and_in_a_paper(awkward_table):
    write_table(awkward_table, "t.tex")
    Path("paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,longtable}"
        r"\begin{document}\input{t}\typeout{still running}\end{document}"
    )
    for name in ("t", "paper"):
        run = subprocess.run(["pdflatex", "-interaction=nonstopmode", name], capture_output=True)
        assert run.returncode == 0, run.stdout
    assert b"still running" in run.stdout


def test_an_unknown_format_is_refused(catalog):
    with pytest.raises(InputError, match="End it in"):
        write_table(fit_table(catalog, "m-a"), "t.pdf")


def test_the_notes_name_an_oblique_group_and_the_kind_of_length(catalog):
    edit_records(catalog, "source = 'ellsworth2003-d2'", {"style": "normal-oblique"}, reason="-")
    table = fit_table(catalog, "m-a,ad-l", by="style")
    text = write_table(table, "table.md").read_text()
    described = table.rows.set_index(["relation", "group"])["description"]
    assert "normal-oblique earthquakes" in described["m-a", "normal-oblique"]
    assert "L, surface rupture length (km)" in text
