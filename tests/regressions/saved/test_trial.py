import shlex

import numpy as np
import pytest

from rupturedb.catalog import InputError
from rupturedb.regressions import fit_relation, leave_out
from rupturedb.regressions.scaling.recipe import Recipe


@pytest.mark.parametrize("where", [None, "magnitude > 7 OR magnitude < 6.5 -- a comment"])
def test_a_trial_is_the_fit_of_the_other_points(catalog, where):
    fit = fit_relation(catalog, "ad-l", where=where)
    events = fit.points["event"][:2].tolist()
    trial = leave_out(catalog, fit, events)
    rest = fit.points[2:]
    slope, intercept = np.polyfit(np.log10(rest["x"]), np.log10(rest["y"]), 1)
    assert trial.fit.coefficients == pytest.approx({"intercept": intercept, "slope": slope})
    assert trial.fit.recipe.component == fit.relation.component
    (moved,) = trial.moved
    assert moved.numbers()[1] == ("slope", fit.slope, trial.fit.slope)
    assert trial.points["event"].tolist() == events


def test_only_the_group_of_the_earthquake_moves(catalog):
    fit = fit_relation(catalog, "m-a", by="style", per_event="best")
    trial = leave_out(catalog, fit, fit.groups["reverse"].points["event"][:1])
    assert [each.name for each in trial.moved if each.before != each.after] == [
        "m-a",
        "m-a:reverse",
    ]
    with pytest.raises(InputError, match="not the key of an earthquake in this fit"):
        leave_out(catalog, fit, ["nowhere"])


def test_a_recipes_arguments_are_its_text_without_quotes():
    where = "name = \"a b\" OR style = 'reverse'"
    recipe = Recipe("ad-l", where, slope=1.0, envelope=True, terms=("style", "log(width_km)"))
    assert recipe.arguments == shlex.split(str(recipe))
    assert recipe.arguments[:6] == ["ad-l", "--where", where, "--slope", "1", "--envelope"]
