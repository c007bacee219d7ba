from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rupturedb.catalog import (
    InputError,
    edit_record,
    edit_records,
    import_files,
    read_log,
)
from rupturedb.hazard import (
    Effects,
    compute_hazard,
    current_hazard,
    effects_since,
    load_study,
    preview_change,
)
from rupturedb.regressions import (
    drop_fit,
    fit_distribution,
    fit_relation,
    fit_surface_rupture,
    list_fits,
    load_distribution,
    load_fit,
    refit,
    save_distribution,
    save_fit,
)

STUDY = load_study()


def survey(catalog):
    return edit_record(catalog, 48, {"md_m": 14.0}, reason="survey")


def keep_only(catalog, *names):
    for name in set(list_fits(catalog)["name"]) - set(names):
        drop_fit(catalog, name, reason="quicker")


def assert_same(numbers, fit):
    assert (numbers.n, numbers.equation) == (fit.n, fit.equation)
    assert numbers.sigma == pytest.approx(fit.sigma, rel=1e-9)
    for name, value in fit.coefficients.items():
        assert numbers.coefficients[name] == pytest.approx(value, rel=1e-9)


def test_a_preview_gives_what_the_change_and_a_refit_then_give(catalog):
    refit(catalog)
    edit_record(catalog, 44, {"magnitude": 7.0}, reason="an earlier change, never refitted")
    stored = catalog.path.read_bytes()
    preview = preview_change(catalog, survey, STUDY)
    assert catalog.path.read_bytes() == stored
    effects = preview.effects
    assert [(v.quantity, v.before, v.after) for v in effects.values] == [("md_m", 9.8, 14.0)]

    refit(catalog)
    for fit in effects.fits:
        assert_same(fit.before, load_fit(catalog, fit.name))
    before_m = compute_hazard(STUDY, catalog).design_m.ravel()
    assert survey(catalog).summary == preview.result.summary
    outcomes = refit(catalog)
    refitted = outcomes.loc[outcomes["outcome"] == "refitted", "name"].tolist()
    assert [fit.name for fit in effects.fits] == refitted != []
    for fit in effects.fits:
        assert_same(fit.after, load_fit(catalog, fit.name))
    np.testing.assert_allclose(effects.design["before_m"], before_m)
    after_m = compute_hazard(STUDY, catalog).design_m.ravel()
    np.testing.assert_allclose(effects.design["after_m"], after_m)
    assert after_m[0] > before_m[0]

    since = effects_since(catalog, int(read_log(catalog)["id"].max()) - 1, STUDY)
    assert (since.values, since.fits) == (effects.values, effects.fits)
    pd.testing.assert_frame_equal(since.design, effects.design)


def test_groups_and_a_mixture_are_compared_as_they_are_saved(catalog):
    keep_only(catalog)
    styles = "style IN ('strike-slip', 'reverse')"
    save_fit(catalog, "styles", fit_relation(catalog, "m-l", where=styles, by="style"))
    save_fit(catalog, "two", fit_relation(catalog, "md-m", method="mixture", bootstrap=100))
    event = load_fit(catalog, "styles").groups["reverse"].points["id"].iloc[0]

    def change(copy):
        edit_records(copy, f"id IN (48, {event})", {"magnitude": 7.95}, reason="test")

    fits = {fit.name: fit for fit in preview_change(catalog, change).effects.fits}
    assert list(fits) == ["styles", "styles:reverse", "two"]
    change(catalog)
    refit(catalog)
    assert_same(fits["styles:reverse"].after, load_fit(catalog, "styles").groups["reverse"])
    two = load_fit(catalog, "two")
    assert_same(fits["two"].after, two)
    for name, value in list(two.parameters.items())[1:]:
        assert fits["two"].after.coefficients[name] == pytest.approx(value)


def test_distributions_and_logistics_move_too(empty_catalog):
    catalog, head = empty_catalog, "name,year,magnitude,style,"

    def add(copy, name, lines):
        Path(f"{name}.csv").write_text("\n".join(lines))
        import_files(copy, [f"{name}.csv"], source=name)

    def offsets(year, power):
        rows = [f"Simulated,{year},7,strike-slip,distributed,{i**power},0.1" for i in range(1, 21)]
        return [head + "rank,distance from trace (m),lateral_m", *rows]

    def outcomes(years):
        rows = [f"S{y},{y},{5 + y % 20 / 10},reverse,{'no' if y % 3 else 'yes'}" for y in years]
        return [head + "surface_rupture", *rows]

    add(catalog, "a", offsets(2020, 2))
    add(catalog, "b", outcomes(range(1900, 1930)))
    save_distribution(catalog, "far", fit_distribution(catalog, "distributed-distances"))
    fit_surface_rupture(catalog, save="breaks")

    def change(copy):
        add(copy, "c", offsets(2021, 2.3))
        add(copy, "d", outcomes(range(1930, 1937)))

    breaks, far = preview_change(catalog, change).effects.fits
    change(catalog)
    refit(catalog)
    assert (far.before.n, far.after.n, breaks.before.n, breaks.after.n) == (20, 40, 30, 37)
    caps = [after for name, _, after in far.numbers() if name.startswith("cap_m")]
    assert caps == load_distribution(catalog, "far").coefficients["cap_m"].tolist()
    assert breaks.after.coefficients["slope (all)"] == fit_surface_rupture(catalog).curves[0].slope


def test_a_change_that_breaks_the_study_says_why(catalog):
    keep_only(catalog, "md-m-complete")
    refit(catalog)

    def change(copy):
        edit_records(copy, "style LIKE 'reverse%'", {"use": "no"}, reason="test")

    effects = preview_change(catalog, change, STUDY).effects
    (fit,) = effects.fits
    assert fit.after is None
    assert "Too few events" in fit.failure
    assert effects.design is None
    assert "md-m-complete cannot be fitted. Too few events" in effects.warnings[0]


def test_without_saved_fits_nothing_moves_and_errors_pass_through(catalog):
    keep_only(catalog)
    effects = preview_change(catalog, survey, STUDY.with_model(scaling="moss2022-md-all")).effects
    assert not effects.moved
    assert len(effects.design) == 6
    with pytest.raises(InputError, match="no record"):
        preview_change(catalog, lambda copy: edit_record(copy, 10**6, {"md_m": 1}, reason="x"))


def test_a_design_value_that_appears_or_vanishes_comes_first():
    before, after = [1, np.nan, np.nan, 2, np.inf], [1.1, np.nan, 0.2, 2, np.nan]
    design = pd.DataFrame({"before_m": before, "after_m": after})
    design["change_percent"] = [10, np.nan, np.nan, 0, np.nan]
    assert Effects(design=design).moved_design.index.tolist() == [2, 4, 0]


def test_current_hazard_refits_only_what_the_study_uses_and_stores_nothing(catalog):
    refit(catalog)
    assert current_hazard(STUDY, catalog).refitted == ()
    survey(catalog)
    stored = catalog.path.read_bytes()
    current = current_hazard(STUDY, catalog)
    assert current.refitted == ("md-m-complete",)
    assert catalog.path.read_bytes() == stored
    refit(catalog)
    np.testing.assert_allclose(current.result.design_m, compute_hazard(STUDY, catalog).design_m)


def test_a_dry_run_gives_the_relations_that_would_move(catalog, cli):
    refit(catalog)
    before = load_fit(catalog, "md-m-all")
    said = cli("edit", 48, "md_m=14", "--reason", "survey", "--dry-run").err
    change = survey(catalog).change_id
    # The fits are fresh again after the undo, and move all the same.
    assert "md-m-all: n" in cli("undo", change, "--dry-run").err
    refit(catalog)
    after = load_fit(catalog, "md-m-all")
    assert f"md-m-all: n {before.n} -> {after.n}, intercept {before.intercept:.4g} -> " in said
    assert f"sigma {before.sigma:.4g} -> {after.sigma:.4g}, median by up to +" in said


def test_the_studys_own_fits_alone_give_the_same_design_values(catalog):
    refit(catalog)
    edit_record(catalog, 48, {"md_m": 12.0}, reason="simulated")
    whole, quick = (effects_since(catalog, 1, load_study(), study_only=q) for q in (False, True))
    assert quick.design.equals(whole.design)
    assert [fit.name for fit in quick.fits] == ["md-m-complete"]
    assert quick.fits[0] in whole.fits
    assert len(whole.fits) == 3
