"""`verify` passes on the papers' tables, and fails when a record is wrong."""

import os
import time

import numpy as np
import pandas as pd
import pytest

from rupturedb.catalog import edit_record, printed_table, read_records
from rupturedb.catalog.common.cache import recall, software_digest
from rupturedb.reports import verify
from rupturedb.reports.chapters.verification import verification_section
from rupturedb.reports.verification import run as verifying
from rupturedb.reports.verification.ahead import remembered_as, verifying_meanwhile
from rupturedb.reports.verification.check import Check, half_last_digit
from rupturedb.reports.verification.run import misses


@pytest.fixture(scope="module")
def table():
    return verify()


def corrupt(catalog, where, **fields):
    (record_id,) = read_records(catalog, where)["id"]
    edit_record(catalog, int(record_id), fields, reason="corrupt it")


def test_nothing_is_missed(table):
    assert misses(table) == []
    assert table["verdict"].value_counts().to_dict() == {"agrees": 127, "known difference": 38}


def test_a_known_difference_is_a_real_one_with_a_reason(table):
    known = table[table["verdict"] == "known difference"]
    assert ((known["ours"] - known["published"]).abs() > known["tolerance"]).all()
    assert known["reason"].notna().all()


@pytest.mark.parametrize(
    ("check", "verdict"),
    [
        (("-2.50", -2.504), "agrees"),
        (("-2.50", -2.506), "miss"),
        (("1.9e4", 19400), "agrees"),
        (("1.9e4", 19600), "miss"),
        (("0.133", 0.12644, "0.1264"), "known difference"),
        (("0.133", 0.1266, "0.1264"), "miss"),
        (("0.7", np.nan), "miss"),
    ],
)
def test_verdicts(check, verdict):
    assert Check("", "", *check).verdict == verdict


@pytest.mark.parametrize(
    ("where", "fields", "missed"),
    [
        ("source = 'moss2022-4.1' AND name = 'Bohol'", {"md_m": "5.7"}, "md-complete intercept"),
        ("source = 'moss2022-4.1' AND name = 'Bohol'", {"ad_m": "1.5"}, "ad-all sigma"),
        ("source = 'wyss1979-2' AND row_key = '8'", {"area_km2": "9000"}, "Wyss 1979, Eq. 6"),
        ("source = 'ellsworth2003-d3' AND year = 1992", {"magnitude": "7.72"}, "differences in M"),
        ("source = 'biasi2013-f1' AND row_key = '2'", {"envelope_factor": "1.3"}, "enveloping"),
    ],
)
def test_one_corrupt_record_is_a_miss(catalog, where, fields, missed):
    corrupt(catalog, where, **fields)
    assert missed in " ".join(misses(verify(catalog)))


@pytest.mark.parametrize(
    "words",
    [
        "At 10 m ours is 5.005 % low",
        "rounded by up to 0.12 %",
        "the 36 factors of Table F1 average 1.113",
        "over 48 of the 96 rows; over 49 the slope is 1.002",
        "Dividing by n gives 0.303",
        "an MD of 1.15 m for Nagano, printed as 1.2",
        "our sigma is 0.126 and not 0.133",
    ],
)
def test_the_figures_in_the_notes(table, words):
    assert table["reason"].str.contains(words, regex=False).any()


def test_the_figures_in_the_notes_follow_the_records(catalog):
    corrupt(catalog, "source = 'moss2022-4.1' AND name = 'Bohol'", ad_m="2.5", magnitude="7.3")
    corrupt(catalog, "source = 'wyss1979-2' AND row_key = '8'", area_km2="9000")
    corrupt(catalog, "source = 'biasi2013-f1' AND row_key = '2'", envelope_factor="1.3")
    notes = " ".join(verify(catalog)["reason"].dropna())
    for words in ("average 1.113", "gives 0.303", "sigma is 0.126"):
        assert words not in notes and words.rsplit(" ", 1)[0] in notes


def test_an_empty_catalog_misses_without_crashing(empty_catalog):
    assert "Moss 2022, regressions, not computed" in " ".join(misses(verify(empty_catalog)))


def test_the_command_ignores_the_users_catalog_and_exits_1_on_a_miss(catalog, cli, monkeypatch):
    corrupt(catalog, "source = 'moss2022-4.1' AND name = 'Bohol'", md_m="52")
    passed = cli("verify")
    assert passed.code == 0
    assert "none is missed" in passed.err
    assert "known difference" in passed.out
    assert "Appendix C" in passed.out
    monkeypatch.setattr(verifying, "create_catalog", lambda: catalog)
    failed = cli("verify", "--format", "json")
    assert failed.code == 1
    assert "miss" in {row["verdict"] for row in failed.json}


def test_the_report_carries_the_table_and_points_to_a_miss(table):
    section = verification_section(table)
    assert section.blocks[-1].frame[table.columns].equals(table)
    assert not section.attention
    missed = table.assign(verdict=table["verdict"].mask(table.index == 0, "miss"))
    assert len(verification_section(missed).attention) == 1


def test_rounding_of_table_4_1_explains_what_it_is_blamed_for(table):
    """Refit with each value moved within its rounding, and see where the paper's number falls."""
    generator = np.random.default_rng(0)
    rows = printed_table("moss2022-4.3")
    with_ad, complete = rows["AD (m)"] != "", rows["Rupture"] == "complete"
    subsets = {
        "ad-all": rows[with_ad],
        "ad-complete": rows[with_ad & ~rows["Event"].str.contains("Kern|Lice|Teil")],
        "md-complete": rows[complete],
        "md-incomplete": rows[~complete],
        "md-all": rows,
    }

    def unrounded(cells):
        halves = cells.map(half_last_digit).to_numpy(float)
        return cells.to_numpy(float) + halves * generator.uniform(-1, 1, (5000, len(cells)))

    simulated = {}
    for name, subset in subsets.items():
        x, y = unrounded(subset["Mw"]), np.log10(unrounded(subset[f"{name[:2].upper()} (m)"]))
        slope = ((x * y).mean(1) - x.mean(1) * y.mean(1)) / x.var(1)
        squares = (y.var(1) - slope**2 * x.var(1)) * len(subset)
        simulated |= {
            f"{name} intercept": y.mean(1) - slope * x.mean(1),
            f"{name} slope": slope,
            f"{name} sigma": np.sqrt(squares / (len(subset) - 2)),
            f"{name} R2": slope**2 * x.var(1) / y.var(1),
            f"{name} sum of squares": squares,
        }
        if name == "ad-all":
            squares = ((y - 0.5 * x + 3.43) ** 2).sum(1)
            simulated["theoretical line, sum of squares"] = squares
            simulated["theoretical line, sigma"] = np.sqrt(squares / 30)
        if name == "ad-complete":
            ratios = unrounded(subset["MD (m)"]) / 10**y
            simulated["MD/AD of 29, 90th percentile"] = np.percentile(ratios, 90, axis=1)

    blamed = table[table["reason"].str.contains("Table 4.1 is rounded|rounding of Table 4.1")]
    assert len(blamed) == 15
    for row in blamed.itertuples():
        side = np.sign(row.published - row.ours)
        as_far = np.mean(side * (simulated[row.quantity] - row.published) >= -row.tolerance)
        low, high = (0.001, 0.1) if "edge" in row.reason else (0.1, 1)
        assert low < as_far < high, row.quantity


def test_the_remembered_table_is_the_computed_one_until_the_software_changes(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(verifying, "software_digest", lambda: "first")
    computed = verifying.remembered_verify()
    monkeypatch.setattr(verifying, "_PARTS", {})
    assert len(computed) > 100
    pd.testing.assert_frame_equal(verifying.remembered_verify(), computed, check_exact=True)
    monkeypatch.setattr(verifying, "software_digest", lambda: "second")
    assert verifying.remembered_verify().empty


@pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="needs a second core")
def test_another_process_remembers_what_this_one_would_compute(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    subject = remembered_as(software_digest())
    with verifying_meanwhile():
        for _ in range(3000):
            if recall(subject):
                break
            time.sleep(0.1)
    assert recall(subject)
    pd.testing.assert_frame_equal(verifying.remembered_verify(), verifying.verify())
