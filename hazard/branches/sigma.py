"""The sigma that hazard takes with a relation, and the samples of its coefficients."""

import numpy as np

from rupturedb.catalog.common.errors import InputError
from rupturedb.hazard.study.model import LEAST_SIGMA
from rupturedb.regressions.relations.relation import FORMS, Relation

# Where coefficient samples are ranked, so that a few of them span the fit's uncertainty evenly.
_RANKED_AT = {"M": 7.0, "A": 1000.0}
# Drawn sigmas are rounded to this, so that draws share their tables.
_SIGMA_STEP = 0.005


def hazard_sigma(relation: Relation, rule: str | float | None) -> tuple[float, str]:
    """The sigma to use, and where it comes from."""
    if rule is not None and not isinstance(rule, str):
        return rule, "set in the study"
    sigma, basis = relation.sigma or 0.0, "fitted"
    if rule != "fitted" and (relation.sigma_floor or 0) > sigma:
        sigma, basis = relation.sigma_floor or 0.0, "recommended floor"
    if sigma < LEAST_SIGMA:
        has = f"a sigma of only {sigma:.2g}" if sigma else "no sigma"
        raise InputError(f"{relation.name} has {has}. Set sigma under [model], as sigma = 0.2.")
    return sigma, basis


def coefficient_sample(
    relation: Relation, quantile: float, sigma_rule: str | float | None = 0.0
) -> tuple[Relation, float]:
    """The draw of the coefficients at this quantile of hazard, and the sigma to use with it.

    Draws are ranked one sigma above their median, so that a few of them span the doubt in both.
    """
    assert relation.draws is not None
    *coefficients, sigmas = relation.draws.T
    if sigma_rule is None or isinstance(sigma_rule, str):
        floor = 0 if sigma_rule == "fitted" else relation.sigma_floor or 0
        sigmas = np.maximum(np.round(sigmas / _SIGMA_STEP) * _SIGMA_STEP, max(floor, LEAST_SIGMA))
    else:
        sigmas = np.full(len(sigmas), sigma_rule)
    reference = relation.predictor.scaled(_RANKED_AT[relation.predictor.symbol])
    order = np.argsort(FORMS[relation.form].curve(reference, *coefficients) + sigmas)
    row = order[int(quantile * len(order))]
    return relation.drawn(row), float(sigmas[row])
