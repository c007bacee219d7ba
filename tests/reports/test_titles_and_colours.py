"""Plain titles, fixed colours and the outline of the world."""

import numpy as np
import pytest

from rupturedb.regressions import fit_relation, published_relations
from rupturedb.reports.figures.colours import published_colour, published_label
from rupturedb.reports.figures.titles import fit_title, recipe_title
from rupturedb.reports.figures.world import world_outline


@pytest.mark.parametrize(
    ("where", "subject"),
    [
        (None, "all ruptures"),
        ("style='normal' and magnitude>=6.5", "normal ruptures with magnitude at least 6.5"),
        ("style LIKE 'reverse%' AND completeness = 'complete'", "complete reverse ruptures"),
        ("region = 'Trinidad and Tobago'", "ruptures in Trinidad and Tobago"),
        ("style != 'normal'", "ruptures where style != 'normal'"),
        ("style = 'normal' AND year > 1990 OR md_m > 1", None),
        ("year BETWEEN 1900 AND 1950", None),
        ("NOT style = 'normal'", None),
    ],
)
def test_a_query_is_put_in_words_or_quoted(where, subject):
    title = recipe_title("scaling", {"relation": "m-a", "where": where})
    assert title == f"Magnitude from rupture area: {subject or f'ruptures where {where}'}"


def test_groups_terms_and_other_kinds_have_titles(catalog):
    fit = fit_relation(catalog, "ad-l", where="style IN ('reverse', 'strike-slip')", by="style")
    assert fit_title(fit).endswith("'strike-slip'), by style")
    assert fit_title(fit.groups["reverse"]).endswith("), reverse")
    with_term = {"relation": "ad-l", "terms": ["log(width_km)"]}
    assert recipe_title("scaling", with_term).startswith(
        "Average displacement from surface length and width:"
    )
    assert recipe_title("principal-ratios", {"where": "style = 'reverse'"}) == (
        "D/AD and D/MD along strike: all reverse ruptures"
    )


def test_each_publication_has_its_own_colour_and_each_relation_its_own_label():
    relations = published_relations()
    pairs = {(name.split("-")[0], published_colour(name)) for name in relations}
    assert len(pairs) == len(dict(pairs)) == len({colour for _, colour in pairs})
    labels = {(each.kind, published_label(name)) for name, each in relations.items()}
    assert len(labels) == len(relations)


def test_the_outline_passes_known_capes_and_never_jumps_across_the_map():
    points = np.concatenate(world_outline())
    for cape in ((20.0, -34.8), (77.5, 8.1), (142.5, -10.7)):
        assert np.hypot(*(points - cape).T).min() < 0.5
    assert max(np.abs(np.diff(coast[:, 0])).max() for coast in world_outline()) < 30
