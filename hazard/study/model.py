"""The keys of a study's `[model]` table: its own, and those that the registry's models declare."""

import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator

from rupturedb.catalog.common.errors import checked_word, label, plain_word, unknown_name
from rupturedb.hazard.integral.exposure import LOCATIONS
from rupturedb.hazard.models.interface import Option
from rupturedb.hazard.models.registry import DISTRIBUTED, PRINCIPAL, PROCEDURES, model_options
from rupturedb.hazard.study.values import (
    Alternative,
    Choice,
    KeyProblem,
    checked_flag,
    checked_number,
)

# The grids hold their accuracy down to this sigma, which is below that of any real data.
LEAST_SIGMA = 0.05
SIGMA_RULES = ("recommended", "fitted")


def _name(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError("give a name in quotes, or a list of { value = ..., weight = ... }")
    return value.strip()


def _surface_rupture(value: Any) -> str | float:
    if isinstance(value, str) and not re.fullmatch(r"0?\.\d+", value.strip()):
        return _name(value)
    return checked_number(value, 0.001, 1, " (a probability), or the name of a model in quotes")


def _sigma(value: Any) -> str | float:
    if plain_word(value) in SIGMA_RULES:
        return plain_word(value)
    return checked_number(value, LEAST_SIGMA, 1, ' (log10 units), or "recommended" or "fitted"')


def _vertical_to_net(value: Any) -> str | float | bool:
    if plain_word(value) == "dip":
        return "dip"
    if plain_word(value) in ("true", "false", "yes", "no"):
        return checked_flag(value)
    return checked_number(value, 1, 10, ' (net over vertical), or true, false or "dip"')


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "principal": lambda value: checked_word(_name(value), "principal model", PRINCIPAL),
    "distributed": lambda value: checked_word(_name(value), "distributed model", DISTRIBUTED),
    "surface_rupture": _surface_rupture,
    "scaling": _name,
    "distributed_scaling": _name,
    "sigma": _sigma,
    "magnitude_area": _name,
    "procedure": lambda value: checked_word(_name(value), "procedure", PROCEDURES),
    "vertical_to_net": _vertical_to_net,
    "location": lambda value: checked_word(_name(value), "location", LOCATIONS),
}


def model_key_names() -> list[str]:
    """The models, for every fault. Where styles differ, put a style's keys in the fault's `model`.

    Every key but `location` may be a *tree*. A study that names no saved fit needs no catalog.

    Keys:
        principal, distributed: a displacement model; by default that of the fault's style.
        surface_rupture: a published model, a constant such as 0.85, or a curve saved by
            `fit-surface-rupture`.
        scaling: a saved or published relation of kind `md-m` or `ad-m`, for the models that take
            one. A mixture becomes two branches, at its fitted shares; `NAME:complete` is one
            alone. Of a fit with groups name one, as `NAME:reverse`. A fit with terms is refused.
        distributed_scaling: the relation off the trace; by default `scaling`. If that gives AD and
            the model needs MD: the relation with `md` for `ad` in its name, else the model's own,
            with a warning.
        sigma: of both, in log10 units: a number from 0.05 to 1, `fitted`, or by default
            `recommended`, the larger of the fitted one and its floor.
        magnitude_area: a relation of kind `m-a` or `a-m`, for floating ruptures and
            `max = "from-area"`; by default `wyss1979`.
        location: `probable`, the default, weighs principal against distributed displacement by the
            mapping error. `band` is all or nothing, and repeats a result of release 1.0.
        procedure: `equation`, the default; or `appendix-c`, the program of Moss et al. (2022),
            which needs `moss2022`, truncated-exponential magnitudes and sites placed by `x_over_l`.
        vertical_to_net: turns a vertical result into net slip, without scatter, and leaves any
            other alone. `true` divides by 0.6, the ratio of Moss et al. for reverse faults; `"dip"`
            divides by sin dip; a number from 1 to 10 multiplies. By default `false`.
    """
    return [*_CHECKS, *model_options()]


def check_model_value(key: str, value: Any) -> Any:
    """`value` as the models expect it; a ValueError if no model takes it for this key."""
    if key in _CHECKS:
        return _CHECKS[key](value)
    options = model_options()
    if key not in options:
        raise unknown_name("key", key, model_key_names())
    return option_value(options[key], value)


def option_value(options: list[Option], value: Any) -> Any:
    """The allowed value that `value` spells, or the name of a saved fit."""
    allowed = [item for option in options for item in option.allowed]
    if all(isinstance(item, bool) for item in allowed):
        return checked_flag(value)
    spellings = {plain_word(label(item)): item for item in allowed}
    if plain_word(label(value)) in spellings:
        return spellings[plain_word(label(value))]
    if any(option.fitted for option in options):
        return _name(value)
    raise unknown_name("value", label(value), spellings)


def _check_table(table: dict[str, Choice[Any]]) -> dict[str, Choice[Any]]:
    checked = {}
    for key, choice in table.items():
        try:
            alternatives = tuple(
                Alternative[Any](value=check_model_value(key, item.value), weight=item.weight)
                for item in choice.alternatives
            )
        except ValueError as error:
            raise KeyProblem(key, str(error)) from None
        if key == "location" and len(choice.values) > 1:
            raise KeyProblem(key, "takes one value, not a weighted list")
        checked[key] = choice.model_copy(update={"alternatives": alternatives})
    return checked


ModelKeys = Annotated[dict[str, Choice[Any]], AfterValidator(_check_table)]
