"""Fits with groups, terms, bounds or two lines, in the report's chapters."""

import pytest
from simulated_points import add_records, set_values

from rupturedb.regressions import (
    fit_relation,
    load_fit,
    refit,
    save_fit,
    screen_bias,
    screen_completeness,
)
from rupturedb.reports.blocks import Paragraph
from rupturedb.reports.chapters.changes.relations import relation_changes
from rupturedb.reports.chapters.completeness import completeness_section
from rupturedb.reports.chapters.relations import relations_section

TWO_STYLES = "style IN ('strike-slip', 'reverse')"


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"by": "style"}, "groups"),
        ({"terms": ["style", "dip_deg"]}, "tests"),
        ({"method": "likelihood", "bootstrap": 100}, "sigma_intrinsic"),
        ({"method": "mixture", "bootstrap": 100}, "share_complete"),
    ],
)
def test_it_is_shown_and_so_is_its_change(catalog, options, key):
    bound = {"name": "Simulated", "style": "reverse", "surface_length_km": 9.0, "ad_m_min": 1.0}
    add_records(catalog, [bound])
    save_fit(catalog, "mine", fit_relation(catalog, "ad-l", where=TWO_STYLES, **options))
    before = {"mine": load_fit(catalog, "mine").at_reference()}
    assert key in relations_section(before).numbers["mine"]
    point = before["mine"].measured.iloc[20]
    set_values(catalog, point["id"], ad_m=point["y"] / 2, ad_m_min=None)
    refit(catalog, ["mine"])
    changes = relation_changes(before, {"mine": load_fit(catalog, "mine").at_reference()}, {})
    assert changes.numbers["mine"]["events"]["event"].tolist() == [point["event"]]


def test_the_mixture_stands_beside_the_screen_with_its_bias(catalog):
    screen = screen_completeness(catalog)
    section = completeness_section(screen)
    text = " ".join(block.text for block in section.blocks if isinstance(block, Paragraph))
    assert f"to {screen_bias(screen).sigma_screened:.3f}" in text
    assert "for 58 of 60" in text
    assert section.numbers["mixture"]["drop"] == pytest.approx(0.513, abs=5e-4)


@pytest.mark.parametrize(
    ("options", "edit", "moved"),
    [
        ({"by": "style"}, {"style": "reverse"}, {"mine", "mine:reverse", "mine:strike-slip"}),
        ({"by": "style"}, {"ad_m": 1.5}, {"mine", "mine:strike-slip"}),
        ({"terms": ["style"]}, {"style": "reverse"}, {"mine"}),
        ({"terms": ["dip_deg"]}, {"dip_deg": 89.0}, {"mine"}),
        ({"weights": "dip_deg"}, {"dip_deg": 89.0}, {"mine"}),
    ],
)
def test_a_change_of_group_term_or_weight_is_traced(catalog, options, edit, moved):
    recipe = {"where": TWO_STYLES, **options}
    before = save_fit(catalog, "mine", fit_relation(catalog, "ad-l", **recipe)).at_reference()
    set_values(catalog, 303, **edit)
    after = save_fit(catalog, "mine", fit_relation(catalog, "ad-l", **recipe)).at_reference()
    numbers = relation_changes({"mine": before}, {"mine": after}, {}).numbers
    assert set(numbers) == moved
    for name, found in numbers.items():
        assert found["events"]["event"].tolist() == ["1999-izmit"]
        if name != "mine" or "by" not in options:
            assert abs(found["events"]["median_shift"][0]) > 1e-6
