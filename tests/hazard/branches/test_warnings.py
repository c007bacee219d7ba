"""Nothing is extrapolated, assumed or ignored in silence."""

import numpy as np
import pytest
from hazard_studies import MAGNITUDES, evenly, fault, has_warning, hazard, listed, site

from rupturedb.catalog import InputError
from rupturedb.hazard.branches.sigma import hazard_sigma
from rupturedb.regressions import Relation

STRIKE_SLIP = [fault(style="strike-slip")]
AD = "moss2022-ad-complete"


def test_the_example_has_no_warnings():
    assert hazard(sites=[site(), site(100), site(500)], details=True).warnings == ()


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ({"faults": [listed([8.4], [1e-3])]}, ["principal model moss2022", "up to 8.4"]),
        ({"faults": [listed([4.5], [1e-3])]}, ["relation moss2022-md-complete", "down to 4.5"]),
        ({"surface_rupture": "moss2011"}, ["moss2011", "5.5 to 8", "down to 5"]),
        ({"sites": [site(4000)]}, ["simple faulting to 3500 m"]),
        ({"sites": [site(12e3, "footwall")], "faulting": "complex"}, ["footwall to 11000 m"]),
        ({"sites": [site(30e3)], "faulting": "complex"}, ["22,500 m"]),
        ({"faults": STRIKE_SLIP, "principal": "moss2022"}, ["moss2022", "on a strike-slip"]),
        ({"surface_rupture": "pizza2023-normal"}, ["pizza2023-normal", "on a reverse"]),
        ({"scaling": "wells1994-md-m-all"}, ["gives net displacement"]),
        ({"scaling": "moss2022-md-all"}, ["moss2022-md-all:"]),
        ({"principal": evenly("moss2022", "petersen2011")}, ["mixes components"]),
        (
            {"principal": evenly("moss2022", "petersen2011")},
            ["scaling has no effect on", "petersen"],
        ),
        ({"faulting": "complex"}, ["faulting has no effect: no site is off the trace"]),
        ({"sites": [site(90)], "principal": "moss2022"}, ["no site is on the trace"]),
        ({"magnitude_area": "wyss1979"}, ["magnitude_area has no effect"]),
        ({"faults": [fault(model={"sigma": 0.3})], "sigma": 0.2}, ["every fault sets its own"]),
        ({"scaling": AD, "ratio_above_one": "clipped"}, ["ratio_above_one has no effect"]),
        ({"procedure": "appendix-c", "sigma": 0.3}, ["sigma has no effect"]),
        ({"procedure": "appendix-c"}, ["not for design"]),
        ({"sites": [site(90)], "scaling": AD}, ["off the trace use moss2022-md-complete"]),
        ({"sites": [site(90)], "distributed_scaling": "moss2022-md-incomplete"}, ["serves every"]),
        ({"faults": STRIKE_SLIP, "scaling": None, "vertical_to_net": True}, ["gives lateral"]),
        ({"sites": [site(90, side=None)]}, ["hanging wall was taken"]),
        ({"sites": [site(15)]}, ["check distance_m = 0"]),
        ({"sites": [site(vs30_m_s=620)]}, ["jumps at a Vs30 of 600"]),
        ({"faults": [listed([7.0], [1e-3])], "sites": [site(90)]}, ["jumps at magnitude 7"]),
    ],
)
def test_warned(study, words):
    result = hazard(**study)
    assert has_warning(result, *words), result.warnings


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"faults": STRIKE_SLIP}, "model.scaling would be ignored by petersen2011"),
        ({"slip_profile": "elliptical"}, "would be ignored by moss2022.*petersen2011"),
        ({"sites": [site(90)], "envelope": "95th"}, "for moss2022.*Allowed: 85th, median"),
        ({"scaling": "wyss1979"}, "predicts M from A"),
        ({"sites": [site(90)], "distributed_scaling": AD}, "of kind md-m"),
        ({"sites": [site(along_strike_km=1)], "magnitude_area": AD}, "of kind m-a or a-m"),
        ({"scaling": "md-m-complete"}, "no catalog.*rupturedb init"),
        ({"scaling": None}, "^The study's reverse earthquakes .* by default .*rupturedb init"),
        ({"vertical_to_net": "dip"}, "needs dip_deg"),
        ({"procedure": "appendix-c", "principal": "youngs2003"}, "belongs to moss2022"),
        ({"procedure": "appendix-c", "sites": [site(along_strike_km=1)]}, "no floating"),
        ({"procedure": "appendix-c", "faults": [listed([7], [1])]}, "only truncated-exponential"),
        ({"logic_tree": {"coefficient_samples": 20}}, "needs a saved fit"),
        ({"surface_rupture": "moss2013-reverse", "sites": [site(vs30_m_s=None)]}, "no vs30_m_s"),
        ({"sites": [site(x_over_l=None)]}, r"sites\[1\] has no position"),
        ({"sites": [site(along_strike_km=101)]}, "must be from 0 to 100"),
        (
            {"faults": [listed([7], [1], width_km=None)], "sites": [site(along_strike_km=1)]},
            "width_km",
        ),
        ({"output": {"profiles": "site 2"}, "details": True}, "Did you mean 'site 1'"),
    ],
)
def test_refused(study, message):
    with pytest.raises(InputError, match=message):
        hazard(**study)


@pytest.mark.parametrize("sigma", [None, 1e-16])
def test_a_relation_without_real_scatter_needs_a_sigma(sigma):
    relation = Relation("exact", "md-m", (-2.5, 0.4), sigma)
    with pytest.raises(InputError, match="Set sigma"):
        hazard_sigma(relation, None)
    assert hazard_sigma(relation, 0.3) == (0.3, "set in the study")


def test_a_models_own_relations_are_of_its_component():
    result = hazard([fault(style="normal")], [site(), site(90)], scaling="wells1994-md-m-normal")
    assert result.component == "vertical"


def test_a_vs30_of_600_is_soft_and_a_missing_one_takes_moss_and_ross():
    result = hazard(sites=[site(vs30_m_s=vs30) for vs30 in (200, 600, 600.01, 900, None)])
    soft, at_600, above, stiff, unknown = result.annual_rate
    assert at_600 == pytest.approx(soft)
    assert above == pytest.approx(stiff)
    assert not np.allclose(soft, stiff)
    assert unknown == pytest.approx(hazard(surface_rupture="moss2011").annual_rate[0])
    assert has_warning(result, "without vs30_m_s", "moss2011")


def test_a_maximum_that_crosses_a_bin_edge_moves_the_curve_smoothly():
    below, above = (
        hazard([fault(magnitudes=MAGNITUDES | {"max": 7 + step})], [site(500)]).annual_rate
        for step in (-1e-5, 1e-5)
    )
    assert above == pytest.approx(below, rel=0.001)
