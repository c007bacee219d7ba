import shutil

import numpy as np
import pandas as pd
import pytest
from simulated_points import add_records, set_values

from rupturedb.catalog import InputError, open_catalog, read_records, undo_change
from rupturedb.catalog.store.changes import changing
from rupturedb.regressions import (
    drop_fit,
    find_relation,
    fit_history,
    fit_relation,
    list_fits,
    load_fit,
    refit,
    save_fit,
    stale_records,
)
from rupturedb.regressions.saved.load import saved_names


@pytest.fixture(scope="module")
def fitted_file(bundled_file, tmp_path_factory):
    path = shutil.copy(bundled_file, tmp_path_factory.mktemp("fitted"))
    refit(open_catalog(path))
    return path


@pytest.fixture
def fitted(fitted_file, tmp_path):
    return open_catalog(shutil.copy(fitted_file, tmp_path / "fitted.sqlite"))


def stale(catalog):
    return set(list_fits(catalog).query("stale")["name"])


def moss_id(catalog, event):
    return int(read_records(catalog, f"event = '{event}' AND source = 'moss2022-4.1'")["id"].item())


def test_an_edit_makes_stale_only_the_fits_that_see_it_and_undo_reverses_that(fitted):
    record = moss_id(fitted, "1972-qir")
    set_values(fitted, record, md_m=0.12)
    assert stale(fitted) == {"md-m-all", "md-m-incomplete", "md-m-crustal-reverse"}
    (change,) = stale_records(fitted, "md-m-all").itertuples()
    assert (change.id, change.change, change.detail) == (record, "changed", "md_m 0.1 -> 0.12")
    undo_change(fitted)
    assert not stale(fitted)


def test_labels_and_unused_errors_leave_fits_fresh_and_show_at_once(fitted):
    record = moss_id(fitted, "1972-qir")
    set_values(fitted, record, name="Ghir", notes="x", md_m_sigma=0.2, width_km=9, region="Fars")
    add_records(fitted, [{"name": "Simulated A", "style": "reverse", "magnitude": 7}])
    assert not stale(fitted)
    fit = load_fit(fitted, "md-m-all")
    assert "Ghir" in fit.points["name"].tolist()
    assert "Simulated A" in fit.left_out["name"].tolist()


def test_a_fit_that_uses_errors_is_stale_when_they_change(fitted):
    save_fit(fitted, "weighted", fit_relation(fitted, "md-m", method="york"))
    set_values(fitted, moss_id(fitted, "1972-qir"), md_m_sigma=0.2)
    assert stale(fitted) == {"weighted"}


def test_a_new_earthquake_enters_and_refit_renews_only_what_is_stale(fitted):
    before = load_fit(fitted, "md-m-complete")
    add_records(fitted, [{"name": "Simulated A", "style": "reverse", "magnitude": 7, "md_m": 4}])
    assert list_fits(fitted).set_index("name").at["md-m-complete", "cause"] == "Simulated A added"
    with pytest.raises(InputError, match=r"stale: Simulated A added.*refit"):
        find_relation(fitted, "md-m-complete")
    allowed = find_relation(fitted, "md-m-complete", allow_stale=True)
    assert (allowed.stale, allowed.coefficients) == (True, before.relation.coefficients)

    renewed = refit(fitted).query("outcome != 'fresh'").set_index("name")
    assert renewed[["n_before", "n"]].T.to_dict("list") == {
        "md-m-all": [60, 61],
        "md-m-complete": [42, 43],
    }
    assert not find_relation(fitted, "md-m-complete").stale
    assert read_records(fitted, "name = 'Simulated A'")["completeness"].item() == "complete"
    history = fit_history(fitted, "md-m-complete")
    assert history["n"].tolist() == [42, 43]
    earlier = load_fit(fitted, "md-m-complete", result_id=int(history["result"][0]))
    pd.testing.assert_frame_equal(earlier.points, before.points)
    assert earlier.relation.stale


def test_a_record_that_leaves_is_named_with_the_reason(fitted):
    set_values(fitted, moss_id(fitted, "1972-qir"), use="no", use_reason="landslide")
    (change,) = stale_records(fitted, "md-m-all").itertuples()
    assert (change.event, change.change) == ("1972-qir", "removed")
    assert change.detail == "use is 'no': landslide"


def test_an_ad_edit_that_flips_a_flag_makes_the_md_fits_stale(fitted):
    set_values(fitted, moss_id(fitted, "1999-chi-chi"), ad_m=0.2)
    assert {"md-m-complete", "md-m-incomplete"} <= stale(fitted)
    assert "md-m-all" not in stale(fitted)


@pytest.mark.parametrize("options", [{"method": "huber", "per_event": "all"}, {"form": "bilinear"}])
def test_a_saved_fit_loads_back_whole(catalog, options):
    fit = fit_relation(catalog, "m-a", bootstrap=100, **options)
    save_fit(catalog, "mine", fit)
    for loaded in (load_fit(catalog, "mine"), load_fit(catalog, "mine", result_id=1)):
        assert (loaded.name, loaded.recipe, loaded.equation) == ("mine", fit.recipe, fit.equation)
        assert np.array_equal(loaded.relation.samples, fit.relation.samples)
        assert np.array_equal(loaded.prediction_band([50, 5e3]), fit.prediction_band([50, 5e3]))
        pd.testing.assert_frame_equal(loaded.points, fit.points)
        pd.testing.assert_frame_equal(loaded.left_out, fit.left_out)
        assert (loaded.warnings, loaded.relation.stale) == (fit.warnings, False)
        assert fit.fingerprint in loaded.relation.provenance


def test_a_recipe_that_fails_neither_stops_refit_nor_is_used(fitted):
    save_fit(fitted, "a-few", fit_relation(fitted, "md-m", where="md_m > 9", slope=0.4))
    with changing(fitted, "fit", "test") as change:
        recipe = '{"relation": "m-a", "where": "nothing = 1"}'
        change.insert("fit", [{"name": "a-bad-query", "kind": "scaling", "recipe": recipe}])
    for record in read_records(fitted, "md_m > 9")["id"]:
        set_values(fitted, record, md_m=8.5)
    outcomes = refit(fitted).set_index("name")
    assert set(outcomes.query("outcome == 'failed'").index) == {"a-few", "a-bad-query"}
    assert outcomes.at["md-m-all", "outcome"] == "refitted"
    assert "Too few events" in outcomes.at["a-few", "cause"]
    assert stale(fitted) == {"a-few", "a-bad-query"}
    for name in ("a-few", "a-bad-query"):
        with pytest.raises(InputError, match=name):
            find_relation(fitted, name)


def test_replacing_and_dropping_can_be_undone(fitted):
    robust = fit_relation(fitted, "md-m", method="huber", bootstrap=100)
    with pytest.raises(InputError, match="--replace"):
        save_fit(fitted, "md-m-all", robust)
    for _ in range(2):
        save_fit(fitted, "md-m-all", robust, replace=True)
    assert load_fit(fitted, "md-m-all").slope == robust.slope
    undo_change(fitted)
    assert load_fit(fitted, "md-m-all").slope == pytest.approx(0.4215, abs=5e-5)
    drop_fit(fitted, "md-m-all", reason="not wanted")
    assert "md-m-all" not in saved_names(fitted)
    assert len(fit_history(fitted, "md-m-all")) == 2
    undo_change(fitted)
    assert "md-m-all" in saved_names(fitted)
    assert not stale(fitted)


def test_saving_the_same_recipe_again_renews_it(catalog):
    save_fit(catalog, "mine", fit_relation(catalog, "md-m"))
    set_values(catalog, moss_id(catalog, "1972-qir"), md_m=0.12)
    again = save_fit(catalog, "mine", fit_relation(catalog, "md-m"))
    assert load_fit(catalog, "mine").slope == again.slope
    assert again.recipe.component == "vertical"


@pytest.mark.parametrize("name", ["wyss1979", "", "../up", "two words"])
def test_a_bad_name_saves_nothing(catalog, name):
    with pytest.raises(InputError, match="name"):
        save_fit(catalog, name, fit_relation(catalog, "m-a"))
    assert len(saved_names(catalog)) == 23


def test_lookup_finds_published_relations_and_never_inverts(catalog):
    assert find_relation(None, "wyss1979", kind="m-a").median(1000) == pytest.approx(7.15)
    with pytest.raises(InputError, match=r"never inverted.*fit a-m"):
        find_relation(catalog, "wyss1979", kind="a-m")
    with pytest.raises(InputError, match="Did you mean 'md-m-complete'"):
        find_relation(catalog, "md-m-complet")


@pytest.mark.parametrize("name", ["moss2022_md_complete", "Wyss1979__least_squares", "ｈanks2008"])
def test_no_spelling_that_a_study_reads_as_published_can_name_a_fit(catalog, name):
    with pytest.raises(InputError, match="published"):
        save_fit(catalog, name, fit_relation(catalog, "md-m"))


def test_the_cause_names_the_source_that_took_an_earthquake_over(fitted):
    revised = {"name": "Le Teil", "event": "2019-le-teil", "style": "reverse", "magnitude": 4.9}
    add_records(fitted, [{**revised, "ad_m": 0.06}])
    causes = list_fits(fitted).set_index("name")["cause"]
    assert causes["ad-m-all"] == "Le Teil now from simulated"


def test_a_record_without_style_or_magnitude_displaces_nothing_and_is_named(fitted):
    rows = [
        {"name": "Simulated A", "event": "2008-wenchuan", "magnitude": 7.9, "md_m": 1},
        {"name": "Simulated B", "event": "1999-chi-chi", "style": "reverse", "md_m": 1},
        {"name": "Simulated C", "event": "2005-kashmir", "style": "reverse", "magnitude": 7},
        {"name": "Simulated D", "style": "strike-slip", "md_m": 1},
    ]
    first, second, *_ = add_records(fitted, rows)
    # A fit of best values needs no whole record, and takes these.
    assert stale(fitted) == {f"{kind}-crustal-reverse" for kind in ("ad-m", "md-m", "m-l")}
    no_style, no_magnitude = load_fit(fitted, "md-m-complete").warnings[-2:]
    assert f"no style cannot enter this fit: Simulated A ({first})." in no_style
    assert f"no magnitude cannot enter this fit: Simulated B ({second})." in no_magnitude
    assert "cannot enter" not in " ".join(load_fit(fitted, "ad-m-all").warnings)
