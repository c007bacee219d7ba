"""The outline of the world's land, for maps that need no tiles."""

import tomllib
from functools import cache
from importlib.resources import files

import numpy as np

from rupturedb.catalog.common.arrays import Floats

OUTLINE_CREDIT = "Coasts: Natural Earth, 1:110m, public domain."


@cache
def world_outline() -> tuple[Floats, ...]:
    """The coasts, each as rows of longitude and latitude in degrees, cut at the antimeridian.

    They are good to some tens of kilometres. Show `OUTLINE_CREDIT` with them.

    >>> world_outline()[0].shape[1]
    2
    """
    text = files(__package__).joinpath("world.toml").read_text("utf-8")
    return tuple(
        np.array(steps.split(), dtype=int).reshape(-1, 2).cumsum(axis=0) / 10
        for steps in tomllib.loads(text)["coasts"]
    )
